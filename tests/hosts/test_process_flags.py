"""Every flag of `process`, `extend` and `compare` has its effect, or the command says that it has none."""

import contextlib
import hashlib
import shlex
import shutil
import time
from pathlib import Path

import click
import numpy as np
import pytest

from folders import set_parameters
from nusecho import Job
from nusecho_hosts.cli import _nusecho, main
from nusecho_hosts.cli import reading_flags as _reading

LINES = {
    "process": "process nus -o out/a.ft2 --ppm 8.7 8.5",
    "extend": "extend long -o out/a --ppm 8.7 8.5 --points 12",
    "compare": "compare full --ppm 8.7 8.5 --method ist --points 8 --trials 1",
}
# For each parameter, flags that change the result of all commands that have it.
CHANGES = {
    "method": "--method irls",
    "options": "--set iterations=2",
    "plain": "--no-echo",
    "representation": "--representation plain",
    "steps": "--pre narrow",
    "noise": "--noise 3e7",
    "schedule": "--schedule other.list",
    "offset": "--offset -1",
    "count": "--first 9",
    "turns": "--turns 2",
    "quadrature": "--quadrature echo-antiecho",
    "ppm": "--ppm 8.0 7.8",
    "solvent": "--solvent 1",
    "baseline": "--baseline direct=5",
    "p0": "--p0 direct=60",
    "p1": "--p1 direct=400",
    "window": "--window direct=none",
    "size": "--size direct=128",
    "center": "--center direct=8.7",
    "neg": "--neg direct",
    "alt": "--alt direct",
    "extend": "--extend 30",
    "magnitude": "--magnitude",
    "magnitude_along": "--magnitude-along direct",
    "invert": "--invert",
    "frames": "--frames 8 4",
    "uncertainty": "--uncertainty out/sd.ft2",
    "peaks": "--peaks out/p.tab",
    "signals": "--signals out/s.csv",
    "report": "--report out/r.html",
    "progress": "--progress",
    "at": "--at hsqc.tab",
    "points": "--points 7",
    "out": "-o out/b.ft2",
}
# The same for what needs other data or flags first.
SERIES = "process t2 -o out/a.ft3 --ppm 8.7 8.5 --method ist --at hsqc.tab"
CHANGES_AFTER = {
    ("process", "threshold"): (LINES["process"] + " --peaks out/p.tab", "--threshold 95"),
    ("process", "fit"): (SERIES, "--fit decay"),
    ("process", "rates"): (SERIES + " --fit decay", "--rates out/r.tab"),
    ("process", "plane_values"): (SERIES, "--plane-values 1,2"),
    ("process", "loop_time"): (SERIES + " --plane-values 1,2", "--loop-time 0.1"),
    ("process", "heights"): ("process nus -o out/a.ft2 --ppm 8.7 8.5 --at hsqc.tab", "--heights out/h.tab"),
    ("process", "reverse"): ("process cube -o out/a.ft3 --ppm 8.62 8.58 --method ist", "--reverse"),
    ("extend", "reverse"): ("extend cube --ppm 8.62 8.58 --points 6", "--reverse"),
    ("process", "turn_length"): (LINES["process"] + " --turns 2", "--turn-length 2"),
    ("extend", "turn_length"): (LINES["extend"] + " --turns 2", "--turn-length 2"),
    ("process", "preview"): ("process nus -o out/a.png --preview 8.6", "--preview 7.9"),
}
# Words that a command says with these flags, and not without them.
SAYS = {
    ("process", "companion"): ("--companion full", "the companion"),
    ("process", "reference"): ("--reference hsqc.tab", "agree with"),
    ("process", "memory"): ("--memory 1M", "the budget is"),
    ("extend", "memory"): ("--memory 1M", "the budget is"),
    ("extend", "method"): ("--method ist", "no posterior"),
    ("extend", "workers"): ("--workers 1", "--workers has no effect"),
    ("process", "cluster"): ("--cluster no-scheme://", "found no Dask scheduler"),
    ("process", "sample_time"): ("--sample-time 3", "--sample-time has no effect"),
}
# The result of each line, once it has been run.
WITHOUT_FLAGS = {}
OTHERWISE_TESTED = ("data", "overwrite", "unchecked", "workers", "asymmetric")


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    with contextlib.chdir(folder):
        Path("hsqc.tab").write_text("X_PPM Y_PPM HEIGHT\n8.6 121 1\n8.55 112 0.8\n7.9 109.5 0.7\n7.5 125 0.6\n")
        Path("hnco.tab").write_text("X_PPM Y_PPM Z_PPM\n8.6 121 176\n7.9 109.5 172\n")
        for line in (
            "schedule --grid 24 --points 12 --shuffle -o my.list",
            "schedule --grid 24 --points 12 --seed 5 -o other.list",
            "simulate hsqc.tab -o nus --grid 24 --schedule my.list",
            "simulate hsqc.tab -o t2 --grid 24 --points 12 --delays 0,0.1",
            "simulate hsqc.tab -o long --grid 96 --points 12",
            "simulate hsqc.tab -o full --grid 24 --points 100%",
            "simulate hnco.tab -o cube --grid 10 10 --points 30",
        ):
            assert main(line.split()) == 0
        assert main(["process", "full", "-o", "uniform"]) == 0
    return folder


@pytest.fixture(autouse=True)
def _inputs(_in_scratch, prepared):
    shutil.copytree(prepared, ".", dirs_exist_ok=True)


def result(run, line):
    """Return what a line prints, without the seconds of `compare`, and the files that it writes but for records."""
    shutil.rmtree("out", ignore_errors=True)
    status, out, messages = run(*shlex.split(line))
    assert (status, "no effect" in messages) == (0, False), messages
    files = [path for path in sorted(Path().glob("out/*")) if path.suffix != ".json"]
    return [row.split()[:9] for row in out.splitlines()], [(p, hashlib.md5(p.read_bytes()).digest()) for p in files]


def parameters(name):
    command = _nusecho.get_command(click.Context(_nusecho), name)
    shared = click.command()(_reading.recipe_flags(lambda: None))
    return [found.name for found in (shared if name == "compare" else command).params]


@pytest.mark.parametrize(("command", "name"), [(command, name) for command in LINES for name in parameters(command)])
def test_a_flag_has_its_effect(run, command, name):
    if (command, name) in SAYS:
        flags, words = SAYS[command, name]
        assert words not in run(*LINES[command].split())[2]
        assert words in run(*f"{LINES[command]} --overwrite {flags}".split())[2]
    elif name not in OTHERWISE_TESTED:
        line, flags = CHANGES_AFTER.get((command, name)) or (LINES[command], CHANGES[name])
        if line not in WITHOUT_FLAGS:
            WITHOUT_FLAGS[line] = result(run, line)
            assert result(run, line) == WITHOUT_FLAGS[line]
        assert result(run, f"{line} {flags}") != WITHOUT_FLAGS[line]


@pytest.mark.parametrize("command", ["process", "extend"])
def test_overwrite_no_check_and_workers(ok, refused, monkeypatch, command):
    seen, line, start = [], LINES[command].split(), Job.__init__
    monkeypatch.setattr(
        Job, "__init__", lambda job, data, settings: seen.append(settings) or start(job, data, settings)
    )
    ok(*line)
    refused("--overwrite", *line)
    ok(*line, "--overwrite", "--no-check", "--workers", 7)
    assert (seen[0].phases != "keep", seen[1].phases, seen[1].workers) == (True, "keep", 7)


@pytest.mark.parametrize(
    ("line", "flags"),
    [
        *(("process nus -o a.png --preview", f) for f in ("--peaks p.tab", "--report r.html", "--uncertainty s.ft2")),
        *(("process full -o a.ft2", f) for f in ("--method ist", "--set iterations=2", "--no-echo")),
        ("process uniform -o a.ft2", "--offset 1"),
        ("process nus -o a.ft2", "--reverse"),
        ("process nus -o a.ft2 --no-echo", "--representation mine"),
        *(("process nus -o a.ft2 --magnitude", flags) for flags in ("--invert", "--p0 1=30")),
        *((LINES["extend"], flags) for flags in ("--window 1=cos", "--size 1=64", "--center 1=100")),
        (LINES["compare"], "--center 1=100"),
    ],
)
def test_a_flag_without_effect_is_named(ok, line, flags):
    assert "no effect" in ok(*f"{line} {flags}".split())


@pytest.mark.parametrize(("offset", "reverse"), [(1, False), (0, True), (1, True)])
def test_extend_answers_as_the_users_list_is_written(run, offset, reverse):
    line, step = ["extend", "cube", "--ppm", 8.62, 8.58, "--points", 6], -1 if reverse else 1
    usual = np.loadtxt(run(*line)[1].splitlines())
    np.savetxt("mine", np.loadtxt("cube/nuslist")[:, ::step] + offset, "%d")
    mine = np.loadtxt(run(*line, "--schedule", "mine", "--offset", offset, *["--reverse"] * reverse)[1].splitlines())
    assert np.array_equal(mine, usual[:, ::step] + offset)


HUGE = "9" * 400
NARROW = ("--ppm", 8.7, 8.5)


@pytest.mark.parametrize(
    "flags",
    [
        *(f"{flag} {HUGE}" for flag in ("--size", "--extend", "--first", "--offset", "--memory")),
        *(
            "--size direct=4000000",
            "--size 1=4000000",
            "--extend 1000000",
            "--extend -5",
            "--extend direct=64",
            f"--frames {HUGE} 1",
        ),
        *("--p0 nan", "--center 1=inf", "--ppm nan nan", "--noise 1e-300", "--noise 1e300", "--solvent 1e300"),
        *("--set oversampling=1e9", "--window em:-1e300", "--sample-time nan"),
    ],
)
def test_absurd_flags_are_refused_at_once(run, flags):
    began = time.perf_counter()
    assert run("process", "nus", "-o", "a.ft", *flags.split())[0] == 2
    assert time.perf_counter() - began < 1


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("acqu2s", {"NusTD": 2000000}),
        ("acqus", {"GRPDLY": 9000}),
    ],
)
def test_absurd_parameters_are_refused_at_once(run, name, values):
    set_parameters(f"nus/{name}", **values)
    began = time.perf_counter()
    assert run("process", "nus", "-o", "a.ft2")[0] == 2
    assert time.perf_counter() - began < 1


@pytest.mark.parametrize("flag", ["--extend", "--size"])
def test_fewer_points_than_were_measured_are_warned_of(ok, hsqc, flag):
    assert f"{flag} 2 keeps only the first 2 of the" in ok("process", hsqc, "-o", "cut.ft2", *NARROW, flag, "1=2")
    assert "keeps only" not in ok("process", hsqc, "-o", "whole.ft2", *NARROW, flag, "1=128")
