"""Every flag of `pipe`, `expand` and `echo` has its effect, or the command says that it has none.

The flags come from the commands themselves, so a new one fails here until it has a case. A case gets one spelling
of its flag and a small 4D experiment, in which every per-axis flag has an axis.
"""

import os
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from nusecho.files import format_schedule
from nusecho.schedules import generate
from nusecho_hosts.cli import echo as _echo
from nusecho_hosts.cli import expand as _expand
from nusecho_hosts.cli import pipe as _pipe
from nusecho_hosts.cli.flag_table import EXPAND_FLAGS, PIPE_FLAGS
from support import distance, expanded, protein, stream, unstream

COMMANDS = {"pipe": _pipe.command, "expand": _expand.command, "echo": _echo.command}
GRID, SAMPLES, SW = (5, 4, 3), 30, 2000
FAST = ("-noCheck", "-method", "ist", "-set", "iterations=5")
LAST_COLUMN_FASTEST = [0, 4, 2, 6, 1, 5, 3, 7]
CASES = {}


def case(commands, flags):
    """Register a case. `*` stands for x, y and z."""

    def register(function):
        names = [flag.replace("*", axis) for flag in flags.split() for axis in "xyz"]
        CASES.update({(command, name): function for command in commands.split() for name in names})
        return function

    return register


class Trial:
    """Runs one command on the experiment, whose compact data are in the file `in`."""

    def __init__(self, command, run, monkeypatch):
        self.command, self.run, self.monkeypatch = command, run, monkeypatch
        self.schedule, self.full = generate(GRID, SAMPLES, shuffle=True), protein(GRID, points=4, peaks=2)
        self.points = self.schedule.points
        self.samples = self.full.reshape(4, -1)[:, self.schedule.positions()]
        assert (self.points.min(axis=0).tolist(), self.points.max(axis=0).tolist()) == ([0, 0, 0], [4, 3, 2])
        self.give(self.samples, self.points)

    def give(self, samples, points):
        """Write samples (direct points, samples, components) and their schedule."""
        np.savetxt("list", points, "%d")
        if self.command == "expand":
            raw = stream(samples.transpose(1, 2, 0), [2, 1, 3], [True, False, False], [False] * 3)
        else:
            raw = stream(samples, [1, 3, 2], [False] * 3, [False, False, True])
        Path("in").write_bytes(raw)

    def attempt(self, *flags, files=("-in", "in", "-sample", "list"), method=FAST):
        return self.run(self.command, *files, *(method if self.command == "pipe" else ()), *flags)

    def output(self, *flags, **how):
        status, out, self.messages = self.attempt(*flags, **how)
        assert status == 0, self.messages
        return out

    def values(self, *flags, **how):
        return unstream(self.output(*flags, **how))[1]

    def refusal(self, *flags, **how):
        status, out, messages = self.attempt(*flags, **how)
        assert (status, out) == (2, b"")
        return messages

    def says_no_effect(self, flag, *flags, **how):
        self.output(*flags, **how)
        return any(flag in line and "no effect" in line for line in self.messages.splitlines())

    def spy(self, name):
        """Return the list that gets the arguments of each call that `pipe` makes to a function."""
        calls, real = [], getattr(_pipe, name)

        def noted(*args, **keywords):
            calls.append((args, dict(keywords)))
            keywords.pop("cluster", None)
            return real(*args, **keywords)

        self.monkeypatch.setattr(_pipe, name, noted)
        return calls


def along(flag, factors):
    """Return factors for the increments of a flag's axis, ready to multiply (..., 2 n_z, 2 n_y, 2 n_x)."""
    return np.repeat(factors, 2).reshape(-1, *[1] * column(flag))


def column(flag):
    return "xyz".index(flag[1])


@pytest.mark.parametrize(
    ("command", "flag"), [(name, flag) for name, c in COMMANDS.items() for p in c.params for flag in p.opts]
)
def test_a_flag_has_its_effect_or_says_that_it_has_none(command, flag, run, monkeypatch):
    trial = Trial(command, run, monkeypatch)
    rows = {"pipe": PIPE_FLAGS, "expand": EXPAND_FLAGS, "echo": ()}[command]
    row = next((row for row in rows if flag in row.names and row.treatment != "honoured"), None)
    if row is None:
        assert (command, flag) in CASES, "every flag needs a case in this file"
        CASES[command, flag](trial, flag)
        return
    words = [flag] if row.keywords.get("is_flag") else [flag, 7]
    if row.treatment == "ignored":
        assert trial.output() == trial.output(*words)
        assert f"ignored {flag}:" in trial.messages
    else:
        assert f"{flag} cannot be honoured. {row.meaning}" in trial.refusal(*words)
        assert row.unless is None or trial.output(flag, row.unless) == trial.output()


def test_no_case_outlives_its_flag():
    assert set(CASES) <= {(name, flag) for name, c in COMMANDS.items() for p in c.params for flag in p.opts}


@case("pipe expand echo", "-in")
def reads_a_file_or_standard_input(trial, flag):
    with open("in") as file:
        trial.monkeypatch.setattr("sys.stdin", file)
        assert trial.output(files=(flag, "stdin", "-sample", "list")) == trial.output()


@case("pipe expand echo", "-out -ov")
def writes_a_file_or_standard_output(trial, flag):
    want = trial.output()
    assert trial.output("-out", "stdout") == want
    assert sorted(os.listdir()) == ["in", "list"]
    Path("out").write_bytes(b"old")
    assert "Give -ov" in trial.refusal("-out", "out")
    assert (trial.output("-out", "out", "-ov"), Path("out").read_bytes()) == (b"", want)
    assert trial.says_no_effect("-ov", "-ov")


@case("pipe expand echo", "-sample -sched -vlist")
def reads_that_schedule(trial, flag):
    np.savetxt("other", trial.points[::-1], "%d")
    want = trial.output()
    trial.give(trial.samples[:, ::-1], trial.points)
    got = trial.output(files=("-in", "in", flag, "other"))
    assert distance(np.frombuffer(got, "f4")[512:], np.frombuffer(want, "f4")[512:]) < 1e-4


@case("pipe expand echo", "-sampleCount")
def takes_the_first_samples(trial, flag):
    whole, got = trial.output(), trial.output(flag, 25)
    assert trial.output(flag, "Auto") == whole != got
    trial.give(trial.samples[:, :25], trial.points[:25])
    assert got[2048:] == trial.output()[2048:]


@case("pipe expand echo", "-sampleOffset -off")
def subtracts_from_each_column(trial, flag):
    want = trial.output()
    trial.give(trial.samples, trial.points + np.array([2, -1, 1]))
    assert trial.output(flag, 2, -1, 1) == trial.output(flag, 2, -1, 1, 0) == want
    assert trial.says_no_effect("-sampleOffset", flag, 2, -1, 1, 5)


@case("pipe expand echo", "-sampleReverse")
@case("expand", "-rev")
def reverses_the_columns(trial, flag):
    want = trial.output()
    trial.give(trial.samples, trial.points[:, ::-1] + np.array([0, 0, 1]))
    assert trial.output(flag, "-off", *((1, 0, 0) if flag == "-rev" else (0, 0, 1))) == want


@case("pipe", "-ref -autoRef")
def counts_from_one(trial, flag):
    want = trial.output()
    trial.give(trial.samples, trial.points + 1)
    assert trial.output(flag, 1, "-autoN", 1) == want
    assert trial.values("-ref", 0).shape == (4, 8, 10, 12)
    assert trial.says_no_effect(flag, flag, 1, "-off", 1)
    assert trial.says_no_effect("-autoRef", "-autoRef", 1, "-ref", 1)


@case("pipe", "-autoN")
def takes_the_grid_from_the_schedule(trial, flag):
    assert trial.values(flag, 0, "-xN", 8).shape[-1] == 16
    assert trial.values(flag, 1, "-xN", 8).shape[-1] == 10
    assert "-xN has no effect" in trial.messages


@case("pipe", "-swap")
@case("expand", "-aqORD")
def takes_the_components_in_the_other_order(trial, flag):
    want = trial.output(flag, 0)
    trial.give(trial.samples[..., LAST_COLUMN_FASTEST], trial.points)
    assert trial.output(flag, 1) == want != trial.output()
    trial.give(trial.samples[:, :3, :2], [0, 1, 4])
    if trial.command == "pipe":
        Path("in").write_bytes(expanded(trial.samples[:, :3, :2].reshape(4, -1)))
    assert trial.says_no_effect(flag, flag, 1)


@case("pipe", "-sampleAverage")
@case("expand", "-avg -noavg -sum")
def combines_repeats(trial, flag):
    samples = trial.samples
    trial.give(np.concatenate([samples, 3 * samples[:, :1]], axis=1), [*trial.points, trial.points[0]])
    out = np.frombuffer(trial.output(flag), "f4")[512:]
    factor = 4 if flag in ("-noavg", "-sum") else 2
    assert np.isclose(out[:, None], factor * samples[2, 0], rtol=1e-6, atol=0).any(axis=0).all()


@case("pipe", "-nDim -dim")
@case("expand", "-ndim -xSize -xT -ySize -qSize -qzSize -qaSize -hw -pw -type")
def is_checked_against_the_data(trial, flag):
    right = {"-nDim": 4, "-dim": 3, "-ndim": 4, "-ySize": 8 * SAMPLES, "-hw": 512, "-pw": 0, "-type": "float"}
    assert trial.output(flag, right.get(flag, 2)) == trial.output(flag, "Auto") == trial.output()
    assert flag in trial.refusal(flag, "int" if flag == "-type" else 1)


@case("pipe", "-pseudoND")
def needs_a_series(trial, flag):
    assert trial.says_no_effect(flag, flag)
    schedule = generate(16, 8)
    Path("list").write_text(format_schedule(schedule))
    planes = np.stack([protein((16,), points=4) * schedule.mask()] * 3, axis=1)
    Path("in").write_bytes(stream(planes, [1, 3, 2], [True, False, False], [False, False, True]))
    assert not trial.says_no_effect(flag, flag, "-nDim", 3)
    assert trial.values(flag).all()


@case("pipe echo", "-layout")
def tells_the_order_of_2d_data(trial, flag):
    assert trial.says_no_effect(flag, flag, "expanded")
    fid = protein((4,), points=4)
    np.savetxt("list", [0, 2, 1, 3], "%d")
    Path("in").write_bytes(expanded(fid))
    want = trial.values(flag, "expanded")
    Path("in").write_bytes(expanded(fid[:, [0, 1, 4, 5, 2, 3, 6, 7]]))
    got = trial.values(flag, "compact")
    assert np.array_equal(got, want if trial.command == "pipe" else want[:, 2:])  # the echo has no first point


@case("pipe", "-*N -*T")
def sets_the_size(trial, flag):
    assert trial.values(flag, 7).shape[-1 - column(flag)] == 14


@case("echo", "-*N")
def moves_time_zero_to_the_middle_of_a_larger_grid(trial, flag):
    trial.output(flag, 7, "-sampleOut", "echolist")
    assert np.loadtxt("echolist")[:, column(flag)].mean() == 7


@case("pipe", "-*P0 -*P1 -*Alt -*Neg")
def describes_the_axis(trial, flag):
    name, words = {"P0": ("p0", [40]), "P1": ("p1", [180]), "Alt": ("alternate", []), "Neg": ("negate", [])}[flag[2:]]
    jobs, usual = trial.spy("run_blocks"), trial.values()
    got = trial.values(flag, *words)
    values = [getattr(axis, name) for axis in jobs[-1][0][0].axes]
    assert values == [(*words, True)[0] if k == column(flag) else 0 for k in range(3)]
    if words:  # Alternation and negation alone only move the peaks, which the method does not mind.
        assert distance(got, usual) > 1e-3
        assert trial.says_no_effect(flag, flag, *words, "-noEcho")
        assert distance(trial.values(flag, *words, "-noEcho"), trial.values("-noEcho")) < 1e-4


@case("echo", "-*P0 -*P1 -*Alt -*Neg -inv")
def is_applied_before_mirroring_and_undone_after(trial, flag):
    words = [] if flag == "-inv" else [flag, *{"P0": [40], "P1": [180]}.get(flag[2:], [])]
    Path("in").write_bytes(expanded(trial.full))
    plain, echo = trial.output(files=("-in", "in")), trial.output(*words, files=("-in", "in"))
    assert (echo == plain) == (not words)
    Path("in").write_bytes(echo)
    after_time_zero = np.s_[:, 2:, 2:, 2:]
    assert distance(trial.values("-inv", *words)[after_time_zero], trial.full[after_time_zero]) < 1e-5
    for idle, *value in (["-sample"], ["-xN", 20], ["-sampleOut", "x"], ["-sampleCount", 3], ["-sampleReverse"]):
        assert trial.says_no_effect(idle, "-inv", *([idle, *value] if idle != "-sample" else []))


@case("echo", "-sampleOut")
def writes_the_schedule_of_the_echo(trial, flag):
    samples = np.frombuffer(trial.output(flag, "echolist"), "f4")[219]
    assert len(np.loadtxt("echolist")) == samples > SAMPLES
    assert "both name" in trial.refusal(flag, "same", "-out", "same")


@case("pipe", "-*Apod -*Q1 -*Q2 -*Q3 -*ELB -*GLB -*GOFF")
def shapes_the_window(trial, flag):
    axis, n, base = flag[:2], GRID[column(flag)] * 3 // 2, ng.proc_base
    ones = np.ones(n)
    usual = base.sp(ones, 0.5, 0.98, 1)
    words, window = {
        "Apod": (["EM"], base.em(ones, 0.5 / SW)),
        "Q1": ([0.3], base.sp(ones, 0.3, 0.98, 1)),
        "Q2": ([0.8], base.sp(ones, 0.5, 0.8, 1)),
        "Q3": ([2], base.sp(ones, 0.5, 0.98, 2)),
        "ELB": ([90], base.em(usual, 90 / SW)),
        "GLB": ([200], base.gm(usual, 0, 200 / SW, 0)),
        "GOFF": ([0.4, f"{axis}GLB", 200], base.gm(usual, 0, 200 / SW, 0.4)),
    }[flag[2:]]
    want = trial.values("-like", "smile") * along(flag, window / usual)
    assert distance(trial.values("-like", "smile", flag, *words), want) < 1e-5
    assert trial.says_no_effect(flag, flag, *words)
    if flag[2:] not in ("Apod", "Q1"):
        assert trial.says_no_effect(flag, "-like", "smile", f"{axis}Apod", "EM", flag, *words)


@case("pipe", "-*c")
def scales_the_first_point(trial, flag):
    factors = np.append(0.25, np.ones(GRID[column(flag)] - 1))
    assert np.array_equal(trial.values(flag, 0.25), trial.values() * along(flag, factors))


@case("pipe", "-scaling")
def scales_the_result(trial, flag):
    assert np.array_equal(trial.values("-like", "smile", flag, 2), 2 * trial.values("-like", "smile", flag, 0))
    assert trial.says_no_effect(flag, flag, 2)


@case("pipe", "-like -fn")
def imitates_a_program(trial, flag):
    assert trial.values(flag, "SMILE").shape == (4, 8, 12, 14)
    assert trial.says_no_effect("-like", flag, "hmsist")


@case("pipe", "-method -set -noEcho -representation -pre -noise")
def changes_the_reconstruction(trial, flag):
    words = {
        "-method": ["iht"],
        "-set": ["iterations=9"],
        "-representation": ["plain"],
        "-pre": ["narrow"],
        "-noise": [0.5],
    }.get(flag, [])
    method = ("-noCheck", "-method", "ist") if flag in ("-method", "-noise") else FAST
    assert distance(trial.values(flag, *words, method=method), trial.values(method=method)) > 1e-4


@case("pipe", "-noSymmetry")
def turns_the_symmetry_off(trial, flag):
    jobs = trial.spy("run_blocks")
    trial.output()
    trial.output(flag)
    assert [job._settings.symmetry for (job,), _ in jobs] == [True, False]


@case("pipe", "-companion")
def reads_a_companion(trial, flag):
    """Its gain is tested in test_companions.py."""
    assert "the companion cannot be used" in trial.refusal(flag, "nowhere")


@case("pipe", "-noCheck")
def skips_the_checks(trial, flag):
    jobs = trial.spy("run_blocks")
    trial.output(method=FAST[1:])
    trial.output(flag, method=FAST[1:])
    assert [job.check is None for (job,), _ in jobs] == [False, True]


@case("pipe", "-nThread -maxMem -cluster")
def reaches_the_engine(trial, flag):
    jobs, runs = trial.spy("Job"), trial.spy("run_blocks")
    assert trial.output() == trial.output(flag, 3)
    (_, settings), _ = jobs[-1]
    found = {"-nThread": settings.workers, "-maxMem": settings.memory, "-cluster": runs[-1][1]["cluster"]}
    assert found[flag] == {"-nThread": 3, "-maxMem": 3e9, "-cluster": "3"}[flag]


def on_the_grid(trial, *flags):
    """Return what `expand` writes as (direct numbers, 2 n_a, 2 n_z, 2 n_y), like the experiment's full data."""
    return np.moveaxis(trial.values(*flags), -1, 0)


@case("expand", "-mode -expand")
def expands(trial, flag):
    words = ["-mode", "pipe"] if flag == "-mode" else [flag]
    assert np.array_equal(on_the_grid(trial, *words), trial.full * trial.schedule.mask())
    assert "header of -mode pipe" in trial.refusal("-mode", "bruker")


@case("expand", "-yT -zT -aT")
def sets_the_grid(trial, flag):
    assert on_the_grid(trial, flag, 7).shape[-1 - "yza".index(flag[1])] == 14
    Path("in").write_bytes(trial.output())
    assert trial.says_no_effect(flag, "-noexpand", flag, 7)


@case("expand", "-offY -offZ -offA")
def subtracts_from_one_column(trial, flag):
    want = trial.output()
    trial.give(trial.samples, trial.points + 1 + np.eye(3, dtype=int)["YZA".index(flag[-1])])
    assert trial.output("-off", 1, flag, 2) == want


@case("expand", "-mask")
def writes_the_mask(trial, flag):
    assert np.array_equal(on_the_grid(trial, flag), np.ones_like(trial.full) * trial.schedule.mask())


@case("expand", "-noexpand")
def keeps_the_fids_in_place(trial, flag):
    Path("in").write_bytes(stream(np.moveaxis(trial.full, 0, -1), [2, 1, 3, 4], [True] * 4, [False] * 4))
    assert np.array_equal(on_the_grid(trial, flag), trial.full * trial.schedule.mask())


@case("expand", "-skip")
def leaves_out_samples(trial, flag):
    assert np.array_equal(on_the_grid(trial, flag, 0, 1), trial.full * trial.schedule[2:].mask())
    assert "numbered from 0 to 29" in trial.refusal(flag, 30)


@case("expand", "-acqus")
def reads_those_parameters(trial, flag):
    assert trial.says_no_effect(flag, flag, "other")
    Path("other").write_text("##TITLE= t\n##$TD= 256\n##END=\n")
    np.ones((SAMPLES * 8, 256), "<i4").tofile("in")
    assert "acqus is missing" in trial.refusal("-out", "stdout")
    assert np.frombuffer(trial.output(flag, "other", "-out", "stdout"), "<i4").sum() == SAMPLES * 8 * 256


@pytest.mark.parametrize(
    ("command", "words"),
    [
        *(("pipe", words) for words in ("-zP0 0", "-yT 0", "-yN 0", "-yc 0.5", "-like smile -yELB 3")),
        *(("expand", words) for words in ("-zT 8", "-offA 1", "-qzSize 2", "-sampleReverse", "-sampleCount 9")),
        ("echo", "-yP1 0"),
    ],
)
def test_flags_for_what_2d_data_lack(command, words, run, monkeypatch):
    trial, samples = Trial(command, run, monkeypatch), protein((3,), points=4)
    trial.give(samples.reshape(4, 3, 2), [0, 1, 4])
    if command != "expand":
        Path("in").write_bytes(expanded(samples))
    assert trial.says_no_effect([word for word in words.split() if word[0] == "-"][-1], *words.split())


def test_a_flag_that_is_given_twice(run, monkeypatch):
    trial = Trial("pipe", run, monkeypatch)
    assert trial.values("-xT", 6, "-xT", 7).shape[-1] == 14
    assert "-xT is given more than once" in trial.messages
