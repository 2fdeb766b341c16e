"""Scripts written for SMILE, hmsIST and nusExpand.tcl, with only the program's name changed."""

import os
import resource
import runpy
import shutil
import struct
import subprocess
import time
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

import support
from nusecho.schedules import generate
from nusecho_hosts.cli.flag_table import HMSIST, NUSEXPAND, SMILE, TABLE
from nusecho_hosts.formats.nmrpipe.stream import PipeStream, write
from support import distance, error, expanded, measured, protein, stream, unstream

IST = ("-method", "ist", "-noCheck")
PIPE = ("pipe", "-sample", "nuslist", "-in", "in.ft1", *IST)
# The flags that each program's help names.
HELP = {
    SMILE: "nDim nThread maxMem pseudoND xEA sample sampleCount sampleReverse sampleAverage sampleOffset xP0 xP1 xzf "
    "xzfSize xAlt xNeg xCT xT xApod xQ1 xQ2 xQ3 xELB xGLB xGOFF minTDL maxTDL xJ sigma nSigma thresh maxNPks "
    "fraction maxIter maxTime scaling log report",
    HMSIST: "in out sched dim xN yN zN autoN ref autoRef xc yc zc swap incr i_mult e_mult itr verb user residual log "
    "info",
    NUSEXPAND: "ndim mode type prof xSize qSize qzSize qaSize ySize hw pw skip defSign sign mask expand noexpand avg "
    "noavg sum verb noverb rev hasW yLoc zLoc aLoc wLoc sampleCount offY offZ offA off multW profW xT yT zT aT in "
    "out sample aqORD acqus acqu2s procpar",
}


@pytest.mark.parametrize("program", HELP)
def test_the_table_has_each_flag_of_the_help_once(program):
    names = [name for row in TABLE if program in row.programs for name in row.names]
    assert len(set(names)) == len(names)
    assert {f"-{name}" for name in HELP[program].split()} <= set(names)


def experiment(grid=(48,), **how):
    full, schedule = protein(grid, points=10, peaks=3), generate(grid, "50%", shuffle=True)
    np.savetxt("nuslist", schedule.points, "%d")
    Path("in.ft1").write_bytes(expanded(full * schedule.mask(), **how))
    return full, schedule


@pytest.fixture
def output(run):
    def output(*words):
        status, out, messages = run(*words)
        assert status == 0, messages
        return out

    return output


ONES = np.ones(72)


@pytest.mark.parametrize(
    ("flags", "window", "record"),
    [
        ("", ng.proc_base.sp(ONES, 0.5, 0.98, 1), [1, 0.5, 0.98, 1, -0.5, 0, 0, 0]),
        ("-xT 30 -xP1 46", ng.proc_base.sp(ONES, 0.5, 0.98, 1), [1, 0.5, 0.98, 1, 0, 0, 0, 0]),
        ("-xQ2 1.6", ng.proc_base.sp(ONES, 0.5, 1.6, 1), [1, 0.5, 1.6, 1, -0.5, 0, 0, 0]),
        (
            "-xELB 5 -xGLB 20 -xGOFF 0.3",
            ng.proc_base.sp(ng.proc_base.gm(ONES, -5 / 2000, 20 / 2000, 0.3), 0.5, 0.98, 1),
            [1, 0.5, 0.98, 1, -0.5, 5, 20, 0.3],
        ),
        ("-xApod EM -xQ1 10 -xELB 9", ng.proc_base.em(ONES, 10 / 2000), [2, 10, 0.98, 1, -0.5, 0, 0, 0]),
        ("-xApod GM", ONES, [3, 0, 0, 0, -0.5, 0, 0, 0]),
        (
            "-xApod gm -xQ1 5 -xQ2 20 -xQ3 0.2",
            ng.proc_base.gm(ONES, 5 / 2000, 20 / 2000, 0.2),
            [3, 5, 20, 0.2, -0.5, 0, 0, 0],
        ),
    ],
)
def test_smiles_window_and_its_record(output, flags, window, record):
    """The records are those that SMILE 2.1 writes for these flags."""
    full, schedule = experiment()
    dic, data = ng.pipe.read(output(*PIPE, "-like", "smile", *flags.split(), "-out", "stdout"))
    names = ("APODCODE", "APODQ1", "APODQ2", "APODQ3", "C1", "LB", "GB", "GOFF")
    assert [dic[f"FDF1{name}"] for name in names] == pytest.approx(record)
    taken = schedule.points[:, 0]
    want = full.view(np.complex64)[:, taken] * window[taken] * np.where(taken, 1, 1 + record[4])
    assert data.shape == (10, 72)
    assert distance(data[:, taken], want) < 1e-6


def test_each_axis_records_its_own_window(output):
    experiment((4, 4, 4))
    dic = ng.pipe.fdata2dic(unstream(output(*PIPE, "-like", "smile", "-yELB", 3, "-zApod", "GM", "-zP1", 180))[0])
    found = [[dic[f"FDF{code}{name}"] for name in ("APODCODE", "LB", "C1")] for code in (1, 3, 4, 2)]
    assert found == [[1, 0, -0.5], [1, 3, -0.5], [3, 0, 0], [0, 0, 0]]


def test_a_window_that_cannot_work(refused):
    experiment()
    refused("grows beyond measure", *PIPE, "-like", "smile", "-xELB", -1e6)
    refused("not a number", *PIPE, "-like", "smile", "-xQ1", "nan")
    experiment(more={229: 0})
    refused("needs a spectral width", *PIPE, "-like", "smile", "-xGLB", 5)


def test_cutting_measured_points_is_said(ok):
    _, schedule = experiment()
    assert f"-xT 30 cuts off {np.sum(schedule.points >= 30)} measured samples" in ok(*PIPE, "-xT", 30)
    assert "-xT has no effect" in ok(*PIPE, "-xT", 30, "-like", "smile")


def test_smiles_words_for_its_defaults(output):
    experiment()
    defaults = "-nDim 0 -off 0 0 -sampleCount Auto -xT 0 -nThread 0 -maxMem 0.0 -sigma 0.0 -maxTDL 4 -log -report"
    assert output(*PIPE, *defaults.split()) == output(*PIPE)


def test_uniform_data_are_extended_without_a_schedule(run):
    full = protein((48,), points=10, peaks=3)
    Path("in.ft1").write_bytes(expanded(full[:, :64]))
    flags = ("pipe", "-in", "in.ft1", "-sample", "None")
    fid = unstream(run(*flags, "-xT", 48)[1])[1]
    assert np.array_equal(fid[:, :64], full[:, :64])
    assert distance(fid[:, 64:], full[:, 64:]) < 0.3
    assert "nothing is missing" in run(*flags, "-method", "ist")[2]


def test_a_list_from_one_without_the_origin(output):
    full, schedule = experiment()
    points = schedule.points[schedule.points > 0]
    np.savetxt("nuslist", points + 1, "%d")
    Path("in.ft1").write_bytes(expanded(full.view(np.complex64)[:, points].copy().view(np.float32)))
    assert error(unstream(output(*PIPE, "-ref", 1, "-xN", 48, "-i_mult", 0.98, "-e_mult", 0.98))[1], full) < 0.2


@pytest.mark.parametrize("grid", [(12, 10), (6, 8, 5)])
def test_inside_hmsists_loop_over_planes(run, refused, grid):
    full, schedule = experiment(grid)
    samples = full.reshape(10, -1)[:, schedule.positions()]
    whole = stream(samples, [1, 3, 2], [False] * 3, [False, False, True], more={57: 0})
    Path("in.ft1").write_bytes(whole[:2048] + samples[5].tobytes())
    flags = (*PIPE, "-dim", len(grid), "-incr", 1, "-autoN", 1, "-user", 1)
    assert "Add -like hmsist to keep phf2pipe" in run(*flags)[2]
    refused("names a series", *flags, "-like", "hmsist", "-out", "t%03d.phf")

    # phf2pipe takes the grid from the user words, and a row of components for each increment, x changing fastest.
    _, out, messages = run(*flags, "-like", "hmsist")
    words, parts = np.frombuffer(out, "f4"), 2 ** len(grid)
    assert "warning" not in messages
    assert words[70 : 72 + len(grid)].tolist() == [254, len(grid), *grid]
    assert words[[99, 219, 15, 106, 57]].tolist() == [parts, np.prod(grid), 10, 1, 0]
    rows, fid = words[512:].reshape(*grid[::-1], parts), np.zeros_like(full[5])
    for part in range(parts):
        fid[tuple(slice(part >> k & 1, None, 2) for k in reversed(range(len(grid))))] = rows[..., part]
    assert error(fid[None], full[5:6]) < 0.25

    Path("in.ft1").write_bytes(whole)
    assert "If phf2pipe follows, take it out" in run(*flags)[2]


def acquired(mode, points):
    """Write compact data and their schedule into the working folder. Return the file's name."""
    points = np.array(points).reshape(len(points), -1)
    np.savetxt("nuslist", points, "%d")
    fids = np.random.default_rng(0).integers(1, 99, (len(points) * 2 ** points.shape[1], 256))
    name = {"bruker": "ser", "varian": "fid", "pipe": "test.fid"}[mode]
    Path("procpar" if mode == "varian" else "acqus").write_text("##TITLE= t\n##$TD= 256\n##END=\n")
    if mode == "varian":
        head = struct.pack(">6l2hl", len(fids), 1, 256, 4, 1024, 1052, 0, 5, 1)
        raw = head + np.hstack([np.ones((len(fids), 7)), fids]).astype(">i4").tobytes()
    else:
        raw = fids.astype("<i4").tobytes() if mode == "bruker" else stream(fids, [2, 1], [True, True], [False] * 2)
    Path(name).write_bytes(raw)
    return name


MODES = ["bruker", "varian", "pipe"]


@pytest.mark.parametrize("mode", MODES)
def test_expanding_without_a_mode_and_as_a_filter(output, mode):
    name = acquired(mode, [0, 5, 2])
    want = output("expand", "-in", name, "-out", "stdout")
    flags = ("-mode", mode, "-in", "stdin", "-out", "stdout", "-sample", "nuslist")
    assert support.nusecho("expand", *flags, stdin=Path(name).read_bytes()).stdout == want
    start, stride = {"bruker": (0, 1024), "varian": (32, 1052), "pipe": (2048, 1024)}[mode]
    before, after = (
        np.frombuffer(raw[start:], "u1").reshape(-1, 2, stride)[..., -1024:] for raw in (Path(name).read_bytes(), want)
    )
    assert np.array_equal(after[[0, 5, 2]], before)
    assert not after[[1, 3, 4]].any()
    assert not {"stdin", "stdout"} & set(os.listdir())


def test_the_usual_names_and_a_second_run(ok):
    folder = measured("bruker/nus-ubiquitin-hsqc")
    for name in ("ser", "acqus", "nuslist"):
        shutil.copyfile(folder / name, name)
    ok("expand", "-mode", "bruker")
    assert Path("ser_full").read_bytes() == (folder / "ser_full").read_bytes()
    for _ in range(2):
        ok("expand", "-mode", "bruker", "-out", "expanded", "-ov")


def test_the_grid_ends_at_the_largest_increment_that_counts(run):
    _, out, messages = run("expand", "-in", acquired("bruker", [0, 3, 9]), "-out", "stdout", "-sampleCount", 2)
    assert len(out) == 2 * 4 * 1024
    assert "reach 4 increments, not 10" in messages


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("points", "flags"),
    [
        ([0, 5, 2], ()),
        ([0, 3, 0, 1], ()),  # a repeat makes the samples as many as the grid has
        ([0, 4, 1, 2, 3], ("-sampleCount", 2)),
        ([[0, 0], [2, 1], [1, 1]], ()),
        ([[0, 0], [0, 0], [0, 0], [2, 1], [0, 0], [0, 0]], ()),
    ],
)
def test_expanded_data_are_not_expanded_again(ok, refused, mode, points, flags):
    ok("expand", "-in", acquired(mode, points), "-out", "once", *flags)
    refused("expanded already", "expand", "-in", "once", "-out", "twice", *flags)
    assert not Path("twice").exists()


def test_a_full_shuffled_schedule_is_a_doubt_that_is_said(ok):
    assert "sorted already" in ok("expand", "-in", acquired("bruker", [0, 2, 1]))


def test_the_mask_from_a_header_alone(output):
    whole = output("expand", "-in", acquired("pipe", [[0, 0], [2, 1], [1, 1]]))
    line = "expand -mask -noexpand -mode pipe -sampleCount 3 -avg -off 0 -in stdin -out mask/t%03d.fid -sample nuslist"
    assert support.nusecho(*line.split(), stdin=whole[:2048]).returncode == 0
    assert np.array_equal(ng.pipe.read("mask/t%03d.fid")[1], (ng.pipe.read(whole)[1] != 0) * (1 + 1j))


@pytest.mark.parametrize("mode", MODES)
def test_expanding_replaces_no_file_of_the_data_set(refused, mode):
    name = acquired(mode, [0, 5, 2])
    os.makedirs("pdata/1")
    Path("pdata/1/2rr").write_bytes(bytes(1024))
    Path("pulseprogram").write_text("go" * 512)
    for path in [path for path in Path().rglob("*") if path.is_file()]:
        refused("is an input", "expand", "-in", name, "-out", path, "-ov")


@pytest.mark.parametrize("command", ["pipe", "expand", "echo"])
def test_no_input_is_replaced(ok, refused, command):
    if command == "expand":
        ok("expand", "-in", acquired("pipe", [[0, 0], [2, 1]]), "-out", "in.ft1")
        flags = (command, "-sample", "nuslist", "-noexpand", "-ov")
    else:
        experiment((4, 4))
        flags = (command, "-sample", "nuslist", "-ov", *IST * (command == "pipe"))
    reader = PipeStream("in.ft1")
    write("t%03d.ft1", reader.header, [reader.read()])
    refused("is an input", *flags, "-in", "in.ft1", "-out", "nuslist")
    refused("is an input", *flags, "-in", "t%03d.ft1", "-out", "t%03d.ft1")
    refused("is an input", *flags, "-in", "t%03d.ft1", "-out", "t002.ft1")
    with open("in.ft1") as file:
        done = subprocess.run([support.NUSECHO, *flags, "-out", "in.ft1"], stdin=file, capture_output=True, text=True)
    assert "is an input" in done.stderr


@pytest.mark.parametrize("size", [10**5, 10**9, 10**30])
@pytest.mark.parametrize(
    "line",
    [
        *("pipe -xT N", "pipe -xN N", "pipe -like smile -xT N", "pipe -off -N", "pipe -sampleCount N", "pipe -nDim N"),
        *("echo -xN N", "echo -off -N", "expand -yT N", "expand -mask -yT N", "expand -offY -N", "expand -xSize N"),
    ],
)
def test_absurd_flags(run, line, size):
    command, *flags = [{"N": size, "-N": -size}.get(word, word) for word in line.split()]
    name = acquired("pipe", [0, 5, 2])
    if command != "expand":
        Path(name).write_bytes(expanded(protein((3,))))
    began = time.perf_counter()
    assert run(command, "-in", name, "-sample", "nuslist", *flags)[:2] == (2, b"")
    assert time.perf_counter() - began < 1


@pytest.mark.parametrize(
    ("line", "sizes"),
    [
        ("pipe -sample None", {99: 2**13, 219: 2**15}),
        ("echo -inv", {99: 2**13, 219: 2**15}),
        ("expand -mask -noexpand -out m%03d.fid", {219: 2**11, 15: 2**17}),
        ("expand -mask -noexpand", {99: 10**6}),
    ],
)
def test_absurd_headers_under_a_memory_cap(line, sizes):
    np.savetxt("nuslist", [[0, 0], [1, 1]], "%d")
    values = np.ones((4, 4, 4))
    header = stream(values, [2, 1, 3], [True] * 3, [False] * 3, more=sizes)[:2048]
    raw = header if line.startswith("expand") else expanded(values, more=sizes)
    done = support.nusecho(
        *line.split(),
        stdin=raw,
        timeout=10,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2),
    )
    assert (done.returncode, done.stdout) == (2, b""), done.stderr
    assert b"header" in done.stderr


def test_the_manuals_table_is_current():
    page = (support.ROOT / "docs/nmrpipe-flags.md").read_text(encoding="utf-8")
    with_tables = runpy.run_path(support.ROOT / "docs/reference.py")["with_flag_tables"]
    assert page == with_tables(page), "run: python docs/reference.py"
    assert "| `-xELB` | honoured |" in page
