"""What a newcomer gets wrong at the command line costs no result, and is answered with the way to put it right."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support import NUSECHO, likeness

QUICK = ("--method", "ist", "--no-check", "--ppm", "9", "7")


def unread(*arguments):
    """Return the status of a command whose two streams go to a pipe that has lost its reader."""
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        return subprocess.run([NUSECHO, *map(str, arguments)], stdout=pipe, stderr=pipe).returncode


def test_the_work_goes_on_when_nobody_reads_its_messages(ok, hsqc):
    ok("process", hsqc, "-o", "read.ft2", *QUICK)
    assert unread("process", hsqc, "-o", "out.ft2", "--progress", "--workers", 2, *QUICK) == 0
    assert unread("batch", "data", "-o", "results", *QUICK) == 0
    assert [likeness("read.ft2", name) for name in ("out.ft2", "results/1.ft2")] == pytest.approx([1, 1])
    assert unread("process", hsqc, "-o", "out.ft2") == unread("process", "--no-such-flag") == 2


@pytest.mark.skipif(os.name != "posix", reason="it needs a shell that closes streams")
def test_the_work_goes_on_with_closed_streams(hsqc):
    subprocess.run(["sh", "-c", '"$@" >&- 2>&-', "sh", NUSECHO, "process", hsqc, "-o", "out.ft2", *QUICK], check=True)
    assert Path("out.ft2").exists()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("process --baseline data/1", "--baseline has taken data/1 for its value"),
        ("process --preview data/1", "--preview has taken data/1 for its value"),
        ("batch --baseline data", "--baseline has taken data for its value"),
        ("process data/1 --extend none", "expected a whole number of increments, or off"),
        ("process data/1 --p0 1=ninety", "expected degrees, or auto"),
        ("process data/1 --baseline F2=3", "F2 is direct"),
        ("process data/1 --baseline 2=3", "--baseline: found a setting for indirect dimension 2"),
        ("process data/1 --plane-values 0 0.5", "Join the values with commas"),
        ("process data/1 --plane-values 0uM,50uM", "Leave out any other unit"),
    ],
)
def test_a_refusal_says_what_to_type(refused, hsqc, line, words):
    refused(words, *line.split(), "-o", "out.ft2")


def test_an_experiment_that_baseline_takes_for_its_degree_is_named(run, ok, hsqc):
    for name in ("3", "4", "12"):
        shutil.copytree(hsqc, name)
    rest, words = ("-o", "out.ft2", "--overwrite", *QUICK), "so the data set {} is left out"
    assert words.format(3) in ok("process", "--baseline", 3, 4, *rest)
    assert "left out" not in ok("process", "--baseline=3", 4, *rest) + ok("process", 4, "--baseline", 3, *rest)
    status, _, messages = run("process", "--baseline", 12, 4, *rest)
    assert (status, messages.count("\n")) == (2, 1)
    assert "--baseline has taken 12 for its value" in messages


@pytest.mark.parametrize("flags", [("--plane-values", "0,1,2"), ("--fit", "decay")])
def test_values_that_do_not_suit_the_planes_are_refused_before_any_processing(run, hsqc, flags):
    shutil.copytree(hsqc, "data/2")
    status, _, messages = run("process", hsqc, "data/2", "-o", "out.ft3", *flags)
    assert (status, len(messages.splitlines())) == (2, 1)
    assert "--plane-values" in messages


def test_an_experiment_that_is_named_twice_gets_a_warning(ok, hsqc):
    shutil.copytree(hsqc, "data/2")
    assert "is named" not in ok("process", hsqc, "data/2", "-o", "two.ft3", *QUICK)
    assert "1 is named 2 times" in ok("process", hsqc, "data/2", "data/2/../1", "-o", "three.ft3", *QUICK)
