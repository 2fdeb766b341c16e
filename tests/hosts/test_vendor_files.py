"""Bruker and Varian folders as they really are. The folders here are written from the formats' descriptions."""

import contextlib
import shutil
import time
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from folders import assert_one_peak, bruker, edit, varian
from nusecho import InputError
from nusecho.formats import Sampling
from nusecho_hosts.opening.finding import read_experiment
from support import distance, measured

IST = ("--method", "ist", "--no-check", "--set", "iterations=30")


@pytest.mark.parametrize("nus", [False, True])
@pytest.mark.parametrize("modes", [(1,), (4,), (5,), (6,), (6, 5), (4, 6), (1, 1)])
def test_every_quadrature(ok, modes, nus):
    bruker(modes, (24, 16)[: len(modes)], nus)
    ok("process", "1", "-o", "out.ft", *IST)
    assert_one_peak()


@pytest.mark.parametrize("modes", [(3,), (4, 3)])
def test_tppi(ok, modes):
    bruker(modes, (24, 16)[: len(modes)], nus=False)
    assert "TPPI" in ok("process", "1", "-o", "out.ft", *IST)
    assert_one_peak()


def test_the_other_loop_order_and_its_ser(ok):
    bruker((6, 5), (12, 8), nus=False, aqseq=1)
    ok("process", "1", "-o", "out.ft")
    assert_one_peak()
    ok("process", "1", "-o", "2")
    assert Path("2/ser").read_bytes() == Path("1/ser").read_bytes()


def test_nus_with_the_other_loop_order_is_read_as_announced(ok):
    bruker((6, 5), (24, 16), aqseq=1)
    np.fromfile("1/ser", "<i4").reshape(-1, 4, 256)[:, [0, 2, 1, 3]].tofile("1/ser")
    np.savetxt("1/nuslist", np.loadtxt("1/nuslist")[:, ::-1], "%d")
    assert "AQSEQ 312" in ok("process", "1", "-o", "out.ft", *IST)
    assert_one_peak()


@pytest.mark.parametrize("modes", [(6, 5), (1, 1)])
def test_a_3d_ser_of_ours_reads_as_uniform(ok, modes):
    bruker(modes, (12, 10))
    ok("process", "1", "-o", "2", *IST)
    ok("process", "2", "-o", "out.ft")
    ok("process", "1", "-o", "direct.ft", *IST)
    assert distance(assert_one_peak(), ng.pipe.read("direct.ft")[1]) < 0.08


@pytest.mark.parametrize("aqseq", [0, 1])
@pytest.mark.parametrize("nus", [False, True])
def test_a_pseudo_3d_series(ok, nus, aqseq):
    bruker((6,), (24,), nus, aqseq=aqseq, planes=(1, 0.5, 0.2))
    ok("process", "1", "-o", "out.ft3")
    heights = ng.pipe.read("out.ft3")[1].max(axis=(1, 2))
    assert heights / heights[0] == pytest.approx([1, 0.5, 0.2], abs=0.01)


def mc2():
    edit("1/acqu2s", "FnMODE= 5", "FnMODE= 0")


def latin_crlf():
    for path in Path("1").glob("acqu*"):
        path.write_bytes(b"$$ J\xfcrgen\r\n" + path.read_bytes().replace(b"\n", b"\r\n"))


def unpadded():
    np.fromfile("1/ser", "<i4").reshape(-1, 256)[:, :200].tofile("1/ser")


def read_only():
    for path in Path("1").rglob("*"):
        path.chmod(0o555)


@pytest.mark.parametrize(
    ("change", "path"),
    [
        (mc2, "1"),
        (latin_crlf, "1"),
        (unpadded, "1"),
        (read_only, "1/ser"),
        (lambda: bruker((5,), (24,), dtype=">i4"), "1"),
        (lambda: bruker((5,), (24,), dtype="<f8"), "1/pdata/1"),
        (lambda: Path("1/pdata/1").rename("1/pdata/2"), "1"),
    ],
)
def test_variants_give_the_same_spectrum(ok, change, path):
    bruker((5,), (24,))
    ok("process", "1", "-o", "usual.ft", *IST)
    change()
    ok("process", path, "-o", "out.ft", *IST)
    assert distance(assert_one_peak(), ng.pipe.read("usual.ft")[1]) < 1e-3


def test_without_pdata_the_phases_are_estimated(ok):
    bruker((6,), (24,))
    shutil.rmtree("1/pdata")
    assert ok("process", "1", "-o", "out.ft").count("(estimated)") == 2
    assert_one_peak()


def test_xwin_nmr_data_take_their_delay_from_the_table():
    assert read_experiment(measured("bruker/full-mqmas"), Sampling()).delay == ng.bruker.bruker_dsp_table[13][12]


@pytest.mark.parametrize("nus", [False, True])
@pytest.mark.parametrize("how", ["zeros", "half a group", "short"])
def test_a_run_stopped_early(ok, how, nus):
    total = bruker((6,), (24,), nus)
    ok("process", "1", "-o", "first.ft", "--first", 9, *IST)
    kept = Path("1/ser").read_bytes()[: 1024 * (18 + (how != "zeros")) + 100 * (how == "short")]
    Path("1/ser").write_bytes(kept if how == "short" else kept.ljust(1024 * total, b"\0"))
    assert "only 9 of" in ok("process", "1", "-o", "out.ft", *IST)
    assert np.array_equal(assert_one_peak(), ng.pipe.read("first.ft")[1])


def test_a_nuslist_beside_uniform_data(ok, refused):
    bruker((4,), (24,), nus=False)
    Path("1/nuslist").write_text("0\n1\n5\n")
    assert "is ignored" in ok("process", "1", "-o", "out.ft")
    assert_one_peak()
    bruker((4,), (24,))
    edit("1/acqus", "FnTYPE= 2", "FnTYPE= 0")
    refused("give it with --schedule", "process", "1", "-o", "new.ft")
    ok("process", "1", "-o", "new.ft", "--schedule", "1/nuslist")
    assert_one_peak("new.ft")


@pytest.mark.parametrize(
    ("path", "pattern", "replacement", "words"),
    [
        ("1/nuslist", r"\d+\n$", "", "accounts for only"),
        ("1/nuslist", r"\d+\n$", "400\n", "outside the grid"),
        ("1/nuslist", r"\n", " 0\n", "columns"),
        ("1/acqus", "TD= 200", "TD= 99999999999", "TD is"),
        ("1/acqus", "TD= 200", "TD= 16000000", "no FID"),
        ("1/acqus", r"##\$SFO1.*", "", "has no SFO1"),
        ("1/acqus", "NC= -2", "AQ_mod= 0", "real"),
        ("1/acqus", "NC= -2", "PARMODE= 2", "acqu3s is missing"),
        ("1/acqu2s", "NusTD= 48", "NusTD= 99999999", "cannot work"),
        ("1/acqu2s", "FnMODE= 4", "FnMODE= 2", "QSEQ"),
        ("1/acqu2s", "FnMODE= 4", "FnMODE= 3", "TPPI"),
    ],
)
def test_folders_that_cannot_work(refused, path, pattern, replacement, words):
    bruker((4,), (24,))
    edit(path, pattern, replacement)
    began = time.perf_counter()
    refused(words, "process", "1", "-o", "out.ft")
    assert time.perf_counter() - began < 1


def test_nan_in_a_ser_is_refused(refused):
    bruker((4,), (24,), dtype="<f8")
    values = np.fromfile("1/ser")
    values[3 * 256 + 7] = np.nan
    values.tofile("1/ser")
    refused("FID 4 holds NaN", "process", "1", "-o", "out.ft")


@pytest.mark.parametrize(
    ("grid", "array", "generation", "how"),
    [
        ((24,), "phase", "sampling", {}),
        ((24,), "phase", "biopack", {"gradient": True, "delays": True}),
        ((16, 12), "phase,phase2", "sampling", {"gradient": True}),
        ((16, 12), "phase2,phase", "biopack", {}),
    ],
)
def test_sparse_varian_folders(ok, grid, array, generation, how):
    varian(grid, array, generation, **how)
    ok("process", "v.fid", "-o", "out.ft", "--size", 128, *IST)
    assert_one_peak(center=0)


def test_expanding_a_varian_fid(ok):
    varian((24,), "phase", "sampling")
    ok(
        "expand",
        "-mode",
        "varian",
        "-in",
        "v.fid/fid",
        "-out",
        "fid_full",
        "-sample",
        "v.fid/sampling.sch",
        "-yT",
        24,
    )
    sparse, full = (ng.varian.read_fid(name, as_2d=True)[1] for name in ("v.fid/fid", "fid_full"))
    assert np.array_equal(full.reshape(24, 2, -1)[np.loadtxt("v.fid/sampling.sch", int)].reshape(sparse.shape), sparse)
    assert np.count_nonzero(full.any(axis=1)) == np.count_nonzero(sparse.any(axis=1))


@pytest.mark.parametrize("name", ["1/acqus", "1/acqu2s", "1/pdata/1/procs", "1/nuslist", "v.fid/procpar", "v.fid/fid"])
def test_damaged_files_are_read_or_refused(name):
    bruker((6,), (24,))
    varian((24,), "phase", "sampling")
    rng, raw, opened = np.random.default_rng(0), np.frombuffer(Path(name).read_bytes(), np.uint8), 0
    for _ in range(100):
        damaged = raw[: rng.integers(1, 3 * len(raw))].copy()
        damaged[rng.integers(min(len(damaged), 60 if name.endswith("/fid") else 10**6), size=2)] = rng.choice(
            [*b"0199-.e<= \n\0", 255], 2
        )
        Path(name).unlink()  # some file systems wait for the disk when a file is written over
        Path(name).write_bytes(damaged.tobytes())
        with contextlib.suppress(InputError):
            read_experiment(Path(name.split("/")[0]), Sampling())
            opened += 1
    # The data can do without their stored processing, so no damage to it is a reason to refuse them.
    assert opened == 100 if name.endswith("procs") else 0 < opened < 100
