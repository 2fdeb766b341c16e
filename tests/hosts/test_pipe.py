import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

import nusecho
import support
from nusecho.files import format_schedule
from nusecho.schedules import generate
from support import distance, error, expanded, measured, protein, require, stream, unstream

GRIDS = [(48,), (12, 10), (6, 8, 5)]
IST = ("-method", "ist", "-noCheck")


def experiment(grid=(48,), points="40%", **how):
    full, schedule = protein(grid, points=10, peaks=3), generate(grid, points, shuffle=True, **how)
    Path("nuslist").write_text(format_schedule(schedule))
    return full, schedule


def compact(full, schedule):
    rows = full.reshape(len(full), -1)[:, schedule.positions()]
    return (
        expanded(rows.reshape(len(full), -1))
        if schedule.ndim == 1
        else stream(rows, [1, 3, 2], [False] * 3, [False, False, True])
    )


def sizes(grid):
    return [word for axis, n in zip("xyz", grid, strict=False) for word in (f"-{axis}N", n)]


@pytest.fixture
def piped(run):
    def piped(raw, *flags, command="pipe"):
        Path("in.ft1").write_bytes(raw)
        status, out, messages = run(command, "-sample", "nuslist", "-in", "in.ft1", *flags)
        assert status == 0, messages
        return out

    return piped


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("grid", GRIDS)
def test_expanded_streams(grid, order):
    full, schedule = experiment(grid)
    raw = expanded(full * schedule.mask(), order=order)
    done = support.nusecho("pipe", "-sample", "nuslist", stdin=raw)
    fid = unstream(done.stdout, order)[1]
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout[64:80] == raw[64:80]
    assert np.array_equal(fid[:, schedule.mask()], full[:, schedule.mask()])
    assert error(fid, full) < 0.15


@pytest.mark.parametrize("grid", GRIDS)
def test_compact_streams_give_the_same_with_a_right_header(piped, grid):
    full, schedule = experiment(grid)
    words, fid = unstream(piped(compact(full, schedule), *IST, *sizes(grid)))
    want_words, want = unstream(piped(expanded(full * schedule.mask()), *IST))
    assert np.array_equal(fid, want)
    telling = [
        9,
        24,
        25,
        26,
        27,
        99,
        219,
        106,
        55,
        56,
        51,
        54,
        57,
        256,
        428,
        387,
        80,
        249,
        *[15, 32][: len(grid) - 1],
    ]
    assert words[telling].tolist() == want_words[telling].tolist()


@pytest.mark.parametrize("grid", GRIDS[1:])
def test_one_plane_of_hmsists_layout(piped, grid):
    full, schedule = experiment(grid)
    raw = bytearray(compact(full, schedule))
    raw[57 * 4 : 58 * 4] = bytes(4)
    plane = len(raw[2048:]) // len(full)
    out = piped(raw[:2048] + raw[2048 + 5 * plane :][:plane], *sizes(grid))
    fid = np.frombuffer(out, "<f4")[512:].reshape(-1, 2, grid[0]).swapaxes(1, 2).reshape(full[5:6].shape)
    assert error(fid, full[5:6]) < 0.2


def test_extension_updates_the_header_as_nmrglue_reads_it(piped):
    full, schedule = experiment()
    dic, data = ng.pipe.read(piped(expanded(full * schedule.mask()), "-xT", 64, *IST))
    assert data.shape == (10, 64)
    assert [dic[f"FDF1{name}"] for name in ("APOD", "TDSIZE", "CENTER")] == [64, 64, 33]
    assert dic["FDF1ORIG"] == pytest.approx(5000 - 2000 * 31 / 64)


@pytest.mark.parametrize(("flags", "more"), [(("-xAlt", "-xNeg"), {}), ((), {475: 18})])
def test_phase_alternation_and_negation_stay_in_the_data(piped, flags, more):
    _, schedule = experiment(points="25%")
    plain = protein((48,), points=10, peaks=3, start=0.5, phase=35)
    full = (plain.view(np.complex64).conj() * (-1) ** np.arange(48)).astype(np.complex64).view(np.float32)
    fid = unstream(piped(expanded(full * schedule.mask(), more=more), "-xP0", -125, "-xP1", 180, *flags))[1]
    want = nusecho.fill(plain, schedule, axes=[nusecho.Axis(p0=-125, p1=180)])
    assert distance((fid.view(np.complex64).conj() * (-1) ** np.arange(48)).view(float), want) < 1e-2


def test_auto_phase_and_the_warning(run):
    _, schedule = experiment()
    Path("in.ft1").write_bytes(expanded(protein((48,), phase=-50) * schedule.mask()))
    for flags, words in ((("-xP0", "auto"), "estimated as p0 "), ((), "the data say p0 ")):
        messages = run("pipe", "-sample", "nuslist", "-in", "in.ft1", *flags)[2]
        assert float(messages.split(words)[1].split(",")[0]) == pytest.approx(50, abs=3)


def test_partial_components(piped):
    full, schedule = experiment((12, 10), "80%", components=1)
    fid = unstream(piped(expanded(full * schedule.mask())))[1]
    values = full.reshape(10, -1)[:, schedule.positions()[schedule.components], None]
    assert error(fid, full) < 0.15
    assert np.array_equal(
        unstream(piped(stream(values, [1, 3, 2], [False] * 3, [False, False, True]), *sizes((12, 10))))[1],
        fid,
    )


def test_untransposed_2d_data_stay_untransposed(piped):
    Path("nuslist").write_bytes(measured("nmrpipe/nus-hdac/ss_hdac.out").read_bytes())
    raw = measured("nmrpipe/nus-hdac/hdac_ex.ft1").read_bytes()
    dic, data = ng.pipe.read(piped(raw, "-xN", 192, "-xP0", "auto", "-method", "ist"))
    assert (data.shape, dic["FDF1APOD"]) == ((384, 408), 192)
    assert np.array_equal(data[2 * np.loadtxt("nuslist", int)], ng.pipe.read(raw)[1][::2])


@pytest.mark.parametrize("codes", [[1, 3, 2], [1, 2, 3]])
def test_a_series_with_a_schedule_for_each_plane(piped, codes):
    full, first = experiment()
    second = generate(48, 20, seed=5)
    Path("second").write_text(format_schedule(second))
    planes = np.stack([full * first.mask(), full * second.mask() / 2], axis=int(codes[2] == 2))
    fid = unstream(
        piped(stream(planes, codes, [True, False, False], [code == 2 for code in codes]), "-sample", "second")
    )[1]
    assert error(fid.take(1, axis=int(codes[2] == 2)), full / 2) < 0.1


@pytest.mark.parametrize(("grid", "pattern"), [((12, 10), "%03d"), ((6, 8, 5), "%03d"), ((6, 8, 5), "%02d_%03d")])
def test_plane_series_out_and_in(piped, run, grid, pattern):
    full, schedule = experiment(grid)
    raw = expanded(full * schedule.mask())
    piped(raw, "-out", f"ft/t{pattern}.ft1", *IST)
    again = run("pipe", "-sample", "nuslist", "-in", f"ft/t{pattern}.ft1", *IST)[1]
    assert len(os.listdir("ft")) == full[..., 0, 0].size
    assert again[2048:] == piped(raw, *IST)[2048:]


def test_a_stopped_run_leaves_out_its_zero_samples(run, piped):
    full, schedule = experiment()
    want = piped(expanded(full * schedule[:15].mask()), "-sampleCount", 15, *IST)
    assert run("pipe", "-sample", "nuslist", "-in", "in.ft1", *IST)[1] == want
    assert piped(compact(full, schedule[:15]), "-sampleCount", 15, "-xN", 48, *IST)[2048:] == want[2048:]
    assert piped(compact(full, schedule), "-sampleCount", 15, "-xN", 48, *IST)[2048:] == want[2048:]


def bad_streams():
    full, schedule = protein((48,), points=10, peaks=3), generate(48, "40%", shuffle=True)
    blanked = full * schedule.mask()
    good, poisoned = expanded(blanked), blanked.copy()
    poisoned[3, 0] = np.nan
    yield good[:-100], "ends after"
    yield good[:1000], "header of 2048"
    yield good + bytes(8), "more than"
    yield b"##TITLE= " * 400, "no NMRPipe header"
    yield expanded(poisoned), "NaN"
    yield expanded(blanked, more={222: 1}), "frequency domain, expected the time"
    yield expanded(blanked, more={220: 0}), "direct dimension in the time domain"
    yield expanded(blanked, more={99: 1e12}), "sizes"
    yield expanded(blanked, more={99: 2**24, 219: 2**15}), "cannot work"
    yield expanded(full * generate(48, 19, seed=9).mask()), "does not fit the data"
    yield expanded(full[:, :24]), "-sampleCount 12"
    yield expanded(protein((6, 6))), "has 1 columns"


@pytest.mark.parametrize(
    ("raw", "words"), list(bad_streams()), ids=lambda value: value if isinstance(value, str) else ""
)
def test_input_that_cannot_work(refused, raw, words):
    experiment()
    Path("in.ft1").write_bytes(raw)
    began = time.perf_counter()
    refused(words, "pipe", "-sample", "nuslist", "-in", "in.ft1", "-out", "out.ft1")
    assert time.perf_counter() - began < 1
    assert sorted(os.listdir()) == ["in.ft1", "nuslist"]


@pytest.mark.parametrize(
    ("codes", "words"), [([2, 1, 3], "pipe2xyz -z"), ([3, 1, 2], "TP"), ([2, 1, 3, 4], "pipe2xyz -a")]
)
def test_a_wrong_axis_order_is_told_the_step_that_mends_it(refused, codes, words):
    experiment((4,) * (len(codes) - 1))
    Path("in.ft1").write_bytes(
        stream(np.ones((8,) * len(codes)), codes, [c != 2 for c in codes], [c == 2 for c in codes])
    )
    refused(words, "pipe", "-sample", "nuslist", "-in", "in.ft1")


def test_outputs_are_replaced_only_on_request(piped, refused):
    full, schedule = experiment()
    piped(expanded(full * schedule.mask()), "-out", "out.ft1", *IST)
    common = ("pipe", "-sample", "nuslist", "-in", "in.ft1", "-out")
    refused("Give -ov", *common, "out.ft1")
    refused("is an input", *common, "in.ft1", "-ov")
    refused("-xP0", *common, "new.ft1", "-xP00", "3")
    piped(expanded(2 * full * schedule.mask()), "-out", "out.ft1", "-ov", *IST)
    assert unstream(Path("out.ft1").read_bytes())[1][5, 0] == 2 * full[5, 0]


def test_a_closed_pipe_ends_quietly():
    _, schedule = experiment()
    Path("in.ft1").write_bytes(expanded(protein((48,), points=1000) * schedule.mask()))
    command = [support.NUSECHO, "pipe", "-sample", "nuslist", "-in", "in.ft1", *IST]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.read(100)
        child.stdout.close()
        assert child.stderr.read() == b""


def test_the_filter_imports_nothing_slow():
    full, schedule = experiment()
    done = support.nusecho(
        "pipe",
        "-sample",
        "nuslist",
        stdin=expanded(full * schedule.mask()),
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert "numpy" in imported
    assert not imported & {"scipy", "nmrglue", "matplotlib", "tqdm"}


def tcsh(script):
    require(shutil.which("tcsh"), "tcsh is not installed")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    Path("script.com").write_text(script)
    done = subprocess.run(["tcsh", "-f", "script.com"], capture_output=True, text=True, env=os.environ | {"PATH": path})
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_smiles_line_in_tcsh(piped):
    full, schedule = experiment((12, 10))
    Path("nuslist").write_text(format_schedule(schedule, offset=1))
    plain = unstream(piped(expanded(full * schedule.mask()), "-off", 1, 1, "-xT", 18, "-yT", 15))[1]
    messages = tcsh(
        "cat in.ft1 \\\n"
        "| nusecho pipe -like smile -nDim 3 -sample nuslist -off 1 1 -nThread 2 -maxIter 800 -report 1 \\\n"
        "  -nSigma 5 -xP0 0 -xP1 0 -yP0 0 -yP1 0 -zP0 0 -xQ3 2 -xCT 12 -maxMem 2 \\\n| cat > out.ft1\n"
    )
    x, y = (
        np.repeat(ng.proc_base.sp(np.append(0.5, np.ones(n - 1)), 0.5, 0.98, power), 2)
        for n, power in ((18, 2), (15, 1))
    )
    assert distance(unstream(Path("out.ft1").read_bytes())[1], plain * x * y[:, None]) < 1e-5
    assert messages.count("ignored") == 1


def test_hmsists_line_in_tcsh(piped):
    full, schedule = experiment()
    want = piped(compact(full, schedule), "-xN", 48)
    tcsh("cat in.ft1 | nusecho pipe -dim 1 -incr 1 -xN 48 -user 1 -itr 400 -verb 1 -ref 0 -vlist nuslist > out.ft1\n")
    assert Path("out.ft1").read_bytes() == want


@pytest.mark.parametrize("layout", ["expanded", "compact"])
@pytest.mark.parametrize("grid", GRIDS[:2])
def test_the_echo_filter_lends_the_echo_to_a_program_without_it(piped, grid, layout):
    _, schedule = experiment(grid, "25%")
    full = protein(grid, points=10, peaks=4 * len(grid) ** 3, decay=1, noise=0.001, phase=20)
    raw = compact(full, schedule) if layout == "compact" else expanded(full * schedule.mask())
    other = "-method ist -noEcho -noCheck -noise 0.001 -set decay=0"
    phases = " ".join(f"-{axis}P0 -20" for axis in "xy"[: len(grid)])
    built_in = unstream(piped(raw, *other.replace("-noEcho", phases).split(), *sizes(grid)))[1]
    given, doubled = (" ".join(map(str, sizes([factor * n for n in grid]))) for factor in (1, 2))
    tcsh(
        f"nusecho echo -sample nuslist -sampleOut echolist {given} {phases} < in.ft1 > echo.ft1\n"
        f"nusecho pipe -sample echolist -off 0 {doubled} {other} < echo.ft1 | nusecho echo -inv {phases} > out.ft1\n"
    )
    assert error(unstream(Path("out.ft1").read_bytes())[1], full) < 1.25 * error(built_in, full) < 0.5


def test_expanding_matches_nusexpand(ok):
    folder = measured("bruker/nus-ubiquitin-hsqc")
    ok(
        "expand",
        "-mode",
        "bruker",
        "-sampleCount",
        36,
        "-off",
        0,
        "-in",
        folder / "ser",
        "-out",
        "ser_full",
        "-sample",
        folder / "nuslist",
    )
    assert Path("ser_full").read_bytes() == (folder / "ser_full").read_bytes()


def test_expanding_and_masking_converted_data(piped):
    _, schedule = experiment((5, 4))
    fids = np.random.default_rng(0).uniform(1, 2, (len(schedule), 4, 6))
    flags = ("-mode", "pipe", "-yT", 5, "-zT", 4)
    out = piped(stream(fids, [2, 1, 3], [True, False, False], [False] * 3), *flags, command="expand")
    data = ng.pipe.read(out)[1]
    y, z = schedule.points[3]
    assert np.allclose(data[2 * z + 1, 2 * y], fids[3, 2].view(complex))
    mask = ng.pipe.read(piped(out, "-mode", "pipe", "-mask", "-noexpand", command="expand"))[1]
    assert np.array_equal(mask, (data != 0) * (1 + 1j))
