"""The output formats."""

import json
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from support import distance, measured, opened, topspins

IST = ("--method", "ist", "--no-check")


@pytest.mark.parametrize("ndim", [2, 3, 4])
def test_every_output_format_holds_the_same_spectrum(ok, ndim):
    rows = [["X_PPM", "Y_PPM", "Z_PPM", "A_PPM"], [8.6, 121, 176, 4.1], [7.9, 109, 172, 2.0]]
    Path("peaks.csv").write_text("\n".join(",".join(map(str, row[:ndim])) for row in rows))
    ok("simulate", "peaks.csv", "-o", "1", "--grid", *(9, 7, 5)[: ndim - 1], "--points", "60%")
    few_steps = ("--set", "iterations=3")
    for out in (f"out.ft{ndim}", "out.ucsf", "ft/out%03d.ft", "1/pdata/5"):
        ok("process", "1", "-o", out, "--ppm", 8.7, 7.8, "--size", "direct=64", "--size", "1=18", *IST, *few_steps)
    data, scales = opened(f"out.ft{ndim}")
    assert np.array_equal(ng.pipe.read("ft/out%03d.ft" if ndim > 2 else "ft/out001.ft")[1], data)
    if ndim == 4:
        stored = np.fromfile("1/pdata/5/4rrrr", "<i4") * 2.0 ** ng.bruker.read_jcamp("1/pdata/5/procs")["NC_proc"]
        assert distance(stored, data.ravel()) < 1e-6
        assert np.isclose(np.fromfile("out.ucsf", ">f4", offset=180 + 4 * 128).sum(dtype=float), data.sum(dtype=float))
        return
    dic, sparky = ng.sparky.read("out.ucsf")
    assert np.array_equal(sparky, data)
    processed, their_scales = topspins("1/pdata/5")
    assert distance(processed, data) < 1e-6
    for k in range(ndim):
        assert np.allclose(ng.sparky.make_uc(dic, sparky, k).ppm_scale(), scales[k], atol=1e-3)
        assert np.allclose(their_scales[k], scales[k], atol=1e-3)


def test_imaginary_parts_rephase_as_in_topspin(ok):
    folder = measured("bruker/full-ubiquitin-hsqc")
    same = ("--size", "direct=2048", "--size", "1=512", "--p1", "direct=-43.5", "--no-check", "--ppm", 13, -4)
    same += ("--extend", "off")
    ok("process", folder, "-o", "1/pdata/1", "--p0", "direct=155", *same)
    ok("process", folder, "-o", "turned.ft2", "--p0", "direct=125", "--p0", "1=-40", *same)
    rr, ir, ri, ii = (np.fromfile(f"1/pdata/1/2{part}", "<i4").reshape(512, 2048) for part in ("rr", "ir", "ri", "ii"))
    (c2, c1), (s2, s1) = np.cos(np.radians([30, 40])), np.sin(np.radians([30, 40]))
    rephased = c1 * (c2 * rr - s2 * ir) - s1 * (c2 * ri - s2 * ii)
    assert np.corrcoef(rephased[:, 300:750].ravel(), opened("turned.ft2")[0][:, 300:750].ravel())[0, 1] > 0.995


@pytest.mark.parametrize("name", ["full-half-dwell-hmqc", "full-magnitude-cosy", "full-mqmas"])
def test_a_uniform_ser_comes_back_as_it_was(ok, name):
    folder = measured(f"bruker/{name}")
    ok("process", folder, "-o", "2")
    points = ng.bruker.read_jcamp(str(folder / "acqus"))["TD"] // 2
    got, want = (ng.bruker.read(str(path), read_pulseprogram=False)[1][:, :points] for path in ("2", folder))
    assert np.array_equal(got, want)


@pytest.mark.parametrize(
    ("name", "ppm", "limit"), [("nus-ubiquitin-hsqc", (10, 6), 0.05), ("nus-magnitude-hmbc", (6, 0.5), 0.1)]
)
def test_our_ser_processed_as_uniform_gives_the_direct_route(ok, name, ppm, limit):
    folder, quick = measured(f"bruker/{name}"), (*IST, "--set", "iterations=25")
    ok("process", folder, "-o", "7", *quick)
    ok("process", "7", "-o", "again.ft2", "--ppm", *ppm, "--extend", "off")
    ok("process", folder, "-o", "direct.ft2", "--ppm", *ppm, "--extend", "off", *quick)
    assert json.loads(Path("again.ft2.json").read_text())["method"] is None
    assert not Path("7/nuslist").exists()
    assert distance(opened("again.ft2")[0], opened("direct.ft2")[0]) < limit
