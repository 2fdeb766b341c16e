"""A run that broke off goes on from its finished blocks only if they are those that it would make now."""

import resource
from pathlib import Path

import numpy as np
import pytest

from nusecho.files import format_schedule
from nusecho.schedules import generate
from nusecho_hosts.disk import scratch
from support import expanded, protein

SCHEDULE = generate((16, 16), 40)
FULL = protein((16, 16), points=300, peaks=40)
# With the noise and the phases given, the record of the job says nothing of its data.
LINES = {
    "pipe": "pipe -in in.ft1 -sample nuslist -method ist -set iterations=5 -noCheck -noise 0.01 -ov -out",
    "process": "process in.ft1 --schedule nuslist --method ist --set iterations=5 --no-check --noise 0.01 "
    "--p0 1=0 --p0 2=0 --overwrite -o",
}


def write(full=FULL, schedule=SCHEDULE):
    Path("nuslist").write_text(format_schedule(schedule))
    Path("in.ft1").write_bytes(expanded(full * schedule.mask()))


@pytest.fixture
def break_off(run):
    """Run a command line on a disk that fills up when the last blocks are still to come."""

    def break_off(*words):
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(0.9 * FULL.nbytes), limits[1]))
        try:
            status, _, messages = run(*words, "out.ft3")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert (status, "Traceback" in messages, Path("out.ft3").exists()) == (1, False, False), messages

    write()
    return break_off


@pytest.fixture
def goes_on(ok):
    """Run a command line, hold its result to that of a fresh run, and tell whether it went on from earlier blocks."""

    def goes_on(*words):
        messages = ok(*words, "out.ft3")
        ok(*words, "fresh.ft3")
        assert Path("out.ft3").read_bytes() == Path("fresh.ft3").read_bytes()
        return "going on from" in messages

    return goes_on


@pytest.mark.parametrize("command", LINES)
def test_the_same_run_goes_on(break_off, goes_on, command):
    break_off(*LINES[command].split())
    assert goes_on(*LINES[command].split())


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("pipe", "-set threshold=9"),
        ("pipe", "-xP0 20"),
        ("pipe", "-xc 0.5"),
        ("process", "--set threshold=9"),
        ("process", "--no-echo"),
        ("process", "--window 1=cos"),
        ("process", "--neg 2"),
        ("process", "--invert"),
        ("process", "--baseline 1=2"),
    ],
)
def test_other_flags_start_afresh(break_off, goes_on, command, flags):
    *words, output = LINES[command].split()
    break_off(*words, output)
    assert not goes_on(*words, *flags.split(), output)


@pytest.mark.parametrize("command", LINES)
@pytest.mark.parametrize("point", [0, -1])
def test_other_data_start_afresh(break_off, goes_on, command, point):
    break_off(*LINES[command].split())
    changed = FULL.copy()
    changed[point] *= -1
    write(changed)
    assert not goes_on(*LINES[command].split())


def test_other_contents_of_a_file_that_an_option_names_start_afresh(break_off, goes_on):
    words = LINES["pipe"].replace("-method ist -set iterations=5", "-method sift -set mask=mask.npy").split()
    masks = np.random.default_rng(0).random((2, 300, 32, 32)) < 0.02
    np.save("mask.npy", masks[0])
    break_off(*words)
    np.save("mask.npy", masks[1])
    assert not goes_on(*words)


def test_another_release_starts_afresh(break_off, goes_on, monkeypatch):
    break_off(*LINES["pipe"].split())
    monkeypatch.setattr(scratch, "version", lambda _: "another release")
    assert not goes_on(*LINES["pipe"].split())
