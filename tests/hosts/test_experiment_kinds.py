"""Knowing what an experiment is: planes, series, expanded and stopped runs, every sparse form, and archives."""

import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from folders import DIRECT, OFFSETS, assert_one_peak, bruker, jcamp, set_parameters, varian, varian_fids, write_varian
from nusecho import Schedule
from nusecho.schedules import generate
from nusecho_hosts.formats.varian.procpar import read_procpar
from support import NUSECHO, distance, measured, opened, record, stream

IST = ("--method", "ist", "--no-check")
STATES = {"array": "phase", "phase": [1, 2]}
STATES_3D = {"array": "phase,phase2", "phase": [1, 2], "phase2": [1, 2]}


def ser():
    return np.fromfile("1/ser", "<i4").reshape(-1, 256)


@pytest.mark.parametrize("nus", [False, True])
@pytest.mark.parametrize("single", [2, 3])
def test_a_plane_of_a_3d_program_is_2d(ok, single, nus):
    bruker((6,), (24,), nus)
    if single == 2:
        Path("1/acqu2s").rename("1/acqu3s")
    jcamp(f"1/acqu{single}s", TD=1, NusTD=1, FnMODE=5, SW_h=900, SFO1=25)
    set_parameters("1/acqus", PARMODE=2)
    if nus:
        np.savetxt("1/nuslist", np.insert(np.loadtxt("1/nuslist", ndmin=2), single - 2, 0, axis=1), "%d")
    ok("process", "1", "-o", "out.ft", *IST)
    data = assert_one_peak()
    ok("process", "1", "-o", "2", *IST)
    ok("process", "2", "-o", "again.ft")
    assert data.ndim == 2
    assert distance(opened("again.ft")[0], data) < 0.05


@pytest.mark.parametrize("totals", [(24, 16), (384, 1)])
def test_uniform_data_recorded_point_by_point(ok, totals):
    bruker((6, 5), (12, 8), nus=False)
    ser()[Schedule.full((12, 8)).positions().ravel()].tofile("1/ser")
    set_parameters("1/acqus", FnTYPE=1)
    for name, total in zip(("acqu2s", "acqu3s"), totals, strict=True):
        set_parameters(f"1/{name}", TD=total)
    ok("process", "1", "-o", "out.ft")
    assert_one_peak()


def test_projections_are_refused_and_an_unknown_order_is_said(ok, refused):
    Path("p.tab").write_text("X_PPM Y_PPM Z_PPM A_PPM\n8 120 55 4\n")
    ok("simulate", "p.tab", "-o", "1", "--grid", 4, 4, 4, "--points", "50%")
    set_parameters("1/acqus", AQSEQ=2)
    assert "AQSEQ 2" in ok("process", "1", "-o", "out.ft4", "--ppm", 8.01, 7.99, *IST)
    set_parameters("1/acqus", FnTYPE=3)
    refused("projection", "process", "1", "-o", "new.ft4")


@pytest.mark.parametrize("total", [30, 31])
def test_fids_beyond_the_status_td_are_left_out(ok, total):
    bruker((6,), (24,), nus=False)
    ok("process", "1", "-o", "first.ft", "--first", 15)
    set_parameters("1/acqu2s", TD=total)
    assert f"status TD counts {total}" in ok("process", "1", "-o", "out.ft")
    assert np.array_equal(assert_one_peak(), opened("first.ft")[0])


@pytest.mark.parametrize("grid", [(24,), (12, 10)])
def test_an_expanded_ser_gives_the_same_spectrum(ok, grid):
    bruker((6, 5)[: len(grid)], grid)
    ok("process", "1", "-o", "compact.ft", *IST)
    full = np.zeros((np.prod(grid) * 2 ** len(grid), 256), "<i4")
    full[Schedule(np.loadtxt("1/nuslist"), grid).positions().ravel()] = ser()
    full.tofile("1/ser")
    assert "already expanded" in ok("process", "1", "-o", "out.ft", *IST)
    assert np.array_equal(opened("out.ft")[0], opened("compact.ft")[0])


def test_a_flag_gives_the_quadrature_and_the_record_names_it(ok, refused):
    bruker((6, 5), (12, 10))
    set_parameters("1/acqu2s", FnMODE=0)
    shutil.rmtree("1/pdata")
    refused("--quadrature 1=", "process", "1", "-o", "out.ft")
    assert "States-TPPI" in ok("process", "1", "-o", "out.ft", "--quadrature", "1=Echo-Antiecho", *IST)
    assert_one_peak()
    assert [axis["quadrature"] for axis in record("out.ft")["processing"]["indirect"]] == [
        "echo-antiecho",
        "states-tppi",
    ]


@pytest.mark.parametrize("reverse", [False, True])
def test_the_data_settle_the_columns_of_aqseq_312(ok, reverse):
    bruker((6, 5), (20, 20), aqseq=1)
    ser().reshape(-1, 4, 256)[:, [0, 2, 1, 3]].tofile("1/ser")
    np.savetxt("1/nuslist", np.loadtxt("1/nuslist")[:, :: -1 if reverse else 1], "%d")
    ok("process", "1", "-o", "out.ft", *IST)
    assert_one_peak()


@pytest.mark.parametrize("vendor", ["varian", "nmrpipe"])
def test_other_vendors_series_of_1d_spectra(ok, vendor):
    heights = np.array([-0.8, -0.2, 0.5, 1])
    fids = heights[:, None] * DIRECT * np.exp(0.7j) + np.random.default_rng(0).normal(0, 1e-3, (4, 100))
    write_varian(fids.conj(), array="d2", d2=[0.1, 0.5, 1, 5], ni=0)
    Path("in.fid").write_bytes(stream(fids.view(float), [2, 1], [True, False], [False, False], more={256: 0}))
    ok("process", "v.fid" if vendor == "varian" else "in.fid", "-o", "out.ft2")
    data = opened("out.ft2")[0]
    assert data[:, data[-1].argmax()] / abs(data).max() == pytest.approx(heights, abs=0.01)


def test_varian_tppi(ok):
    m = np.arange(48)[:, None]
    factors = np.cos(2 * np.pi * OFFSETS[1] * m / 4000 + m * np.pi / 2) * np.exp(-0.025 * m)
    write_varian(factors * DIRECT.conj(), ni=48, phase=3, sw1=4000, axis="pp")
    assert "TPPI" in ok("process", "v.fid", "-o", "out.ft", "--size", 128)
    assert_one_peak(center=0)


@pytest.mark.parametrize(("weights", "sign"), [("1 0 0 1", -1), ("", -1), ("1 0 0 -1", 1)])
def test_the_direction_of_varian_magnitude_data(ok, weights, sign):
    factors = np.exp((sign * 2j * np.pi * OFFSETS[1] / 2000 - 0.05) * np.arange(24)[:, None])
    write_varian((factors * DIRECT).conj(), ni=24, phase=1, f1coef=weights)
    ok("process", "v.fid", "-o", "out.ft", "--size", 128)
    assert_one_peak(center=0)


@pytest.mark.parametrize("array", ["mult,phase", "phase"])
def test_sixteen_coefficients(ok, array):
    fids = varian_fids(np.arange(24)[:, None], gradient=True).reshape(24, 2, -1)
    fids = np.concatenate([fids, 9 * fids[::-1]], axis=1) if "mult" in array else fids
    write_varian(
        fids.reshape(-1, 100), ni=24, array=array, mult=[0, 2], phase=[1, 2], f1coef="1 0 1 0 0 0 0 0 0 -1 0 1 0 0 0 0"
    )
    ok("process", "v.fid", "-o", "out.ft", "--size", 128)
    assert assert_one_peak(center=0).ndim == 2


SOME = generate(16, 8, shuffle=True).points[:, 0].tolist()


@pytest.mark.parametrize(
    ("points", "values"),
    [
        ([(i, j) for j in SOME for i in range(10)], {"SPARSE": "y", "ni": 10, "nimax": 10, "ni2": 8, "ni2max": 16}),
        ([(i, j) for j in range(10) for i in SOME], {"SPARSE": "y", "ni": 8, "nimax": 16, "ni2": 10}),
        ([(i, j) for i in SOME for j in range(10)], {"sampling": "sparse", "ni": 16, "ni2": 10, "CSpars": "d2"}),
        ([(i, j) for j in SOME for i in range(10)], {"sampling": "sparse", "ni": 10, "ni2": 16, "CSdensity2": 50}),
    ],
)
def test_a_schedule_for_one_of_two_dimensions(ok, points, values):
    write_varian(varian_fids(points, "phase,phase2"), **STATES_3D, **values)
    np.savetxt("v.fid/sampling.sch", SOME, "%d")
    ok("process", "v.fid", "-o", "out.ft", "--size", 128, *IST)
    assert_one_peak(center=0)


@pytest.mark.parametrize(
    ("values", "gaps"),
    [({"sampling": "sparse"}, True), ({"sampling": "sparse"}, False), ({"SPARSE": "y", "nimax": 16}, False)],
)
def test_sparse_flags_on_data_of_full_size(ok, values, gaps):
    measured_ones = np.repeat(np.isin(np.arange(16), SOME) | (not gaps), 2)[:, None]
    write_varian(varian_fids(np.arange(16)[:, None]) * measured_ones, ni=16, **STATES, **values)
    np.savetxt("v.fid/sampling.sch", SOME, "%d")
    ok("process", "v.fid", "-o", "out.ft", "--size", 128, *IST)
    assert_one_peak(center=0)
    assert record("out.ft")["schedule"]["samples"] == (8 if gaps else 16)


@pytest.mark.parametrize("name", ["sampling.sch", "nls.hdr_3"])
def test_a_schedule_beside_data_without_a_sparse_flag(ok, refused, name):
    write_varian(varian_fids(np.array(SOME)[:, None]), ni=8, **STATES)
    np.savetxt(f"v.fid/{name}", SOME, "%d")
    refused(name, "process", "v.fid", "-o", "out.ft")
    ok("process", "v.fid", "-o", "out.ft", "--size", 128, "--schedule", f"v.fid/{name}", *IST)
    assert_one_peak(center=0)


def test_procpar_is_read_as_nmrglue_reads_it():
    path = measured("varian/full-hmbc") / "procpar"
    theirs = ng.varian.read_procpar(str(path))
    keys = ("values", "active", "subtype")
    assert read_procpar(path) == {name: {key: p[key] for key in keys} for name, p in theirs.items()}


def test_any_text_in_procpar_reaches_the_record(ok):
    varian((24,), "phase", "sampling")
    text = b'comment 2 2 8 0 0 2 1 0 1 64\n1 "50 \xb5M \\"wt\\"\n2 lines, C:\\"\n2 "a" "b" \n'
    Path("v.fid/procpar").write_bytes((text + Path("v.fid/procpar").read_bytes() + b"\n").replace(b"\n", b"\r\n"))
    ok("process", "v.fid", "-o", "out.ft", "--size", 128, "--report", "r.html", *IST)
    assert_one_peak(center=0)
    assert record("out.ft")["title"] == '50 \u00b5M "wt"\n2 lines, C:\\'
    assert "50 \u00b5M" in Path("r.html").read_text("utf-8")


def test_any_bytes_in_a_path_reach_the_record_and_the_command_repeats_the_run(ok):
    bruker((6,), (24,))
    name = os.fsdecode(b"J\xfcrgen's\x07 %d")
    Path("1").rename(name)
    ok("process", name, "-o", f"{name}.ft2", "--report", "r.html", "--overwrite", *IST)
    written = json.loads(Path(f"{name}.ft2.json").read_text())
    assert written["input"] == name
    assert "J\\xfcrgen" in Path("r.html").read_text("utf-8")
    Path(f"{name}.ft2").unlink()
    subprocess.run(["bash", "-c", written["command"].replace("nusecho", NUSECHO, 1)], check=True, capture_output=True)
    assert_one_peak(Path(f"{name}.ft2").read_bytes())


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_an_archive_just_works(ok, refused, kind):
    bruker((6,), (24,))
    ok("process", "1", "-o", "plain.ft", *IST)
    shutil.copytree("1", "sample/5")
    jcamp("sample/4/acqus", TD=200)  # a 1D experiment
    archive = shutil.make_archive("data", kind, ".", "sample")
    ok("process", archive, "-o", "out.ft", *IST)
    assert Path("out.ft").read_bytes() == Path("plain.ft").read_bytes()
    refused("is an input", "process", archive, "-o", "x.ft", "--report", archive, "--overwrite")
    shutil.copytree("1", "sample/6")
    shutil.make_archive("data", kind, ".", "sample")
    refused("sample/6", "process", archive, "-o", "x.ft")
    ok("process", f"{archive}/sample/6/pdata/1", "-o", "7", *IST)
    Path(archive).write_bytes(Path(archive).read_bytes()[:900])
    refused("cannot be unpacked", "process", archive, "-o", "x.ft")


def test_nothing_is_unpacked_outside_the_temporary_folder(ok, tmp_path, monkeypatch):
    bruker((6,), (24,))
    Path("temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    with zipfile.ZipFile("data.zip", "w") as archive:
        for path in Path("1").rglob("*"):
            archive.write(path, path.relative_to("1"))
        archive.writestr("../stray", "")
    ok("process", "data.zip", "-o", "out.ft", *IST)
    assert not list(Path("temporary").iterdir())


@pytest.mark.parametrize(
    ("name", "start", "words"),
    [
        ("a.jdf", b"JEOL.NMR", "JEOL"),
        ("a.txt", b"##TITLE= x", "JCAMP-DX"),
        ("a.ucsf", b"UCSF NMR", "finished spectrum"),
    ],
)
def test_other_formats_are_named(refused, name, start, words):
    Path(name).write_bytes(start + bytes(4000))
    refused(words, "process", name, "-o", "out.ft2")
