"""Measured data, against what the vendors and NMRPipe make of them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from support import measured, opened, tops, topspins

IST = ("--method", "ist", "--no-check")


def assert_same_peaks(ours, theirs, count, points=1.0):
    """Each of their strongest peaks has one of ours with its sign within `points` on every axis."""
    (got, got_heights), (want, want_heights) = tops(*ours, 10 * count), tops(*theirs, count)
    steps = np.maximum(*([abs(scale[0] - scale[1]) for scale in side[1]] for side in (ours, theirs)))
    off = abs((want[:, None] - got) / steps).max(axis=2)
    assert off.min(axis=1).max() <= points + 0.05
    assert np.array_equal(np.sign(got_heights[off.argmin(axis=1)]), np.sign(want_heights))


@pytest.mark.parametrize(
    ("name", "r", "count"), [("half-dwell-hmqc", 0.98, 7), ("trosy", 0.99, 20), ("magnitude-cosy", 0.98, 9)]
)
def test_uniform_data_match_topspin(ok, name, r, count):
    folder = measured(f"bruker/full-{name}")
    ok("process", folder, "-o", "out.ft2")
    ours, theirs = opened("out.ft2"), topspins(folder / "pdata/1")
    assert np.corrcoef(ours[0].ravel(), theirs[0].ravel())[0, 1] >= r
    assert all(np.allclose(a, b, atol=1e-3) for a, b in zip(ours[1], theirs[1], strict=True))
    assert_same_peaks(ours, theirs, count)


def test_nus_ubiquitin_has_the_peaks_of_the_full_experiment(ok):
    for name in ("nus", "full"):
        messages = ok(
            "process",
            measured(f"bruker/{name}-ubiquitin-hsqc"),
            "-o",
            f"{name}.ft2",
            "--ppm",
            9.6,
            7.7,
            "--size",
            "direct=1024",
        )
        assert messages.count("(stored)") == 2
    assert_same_peaks(opened("nus.ft2"), opened("full.ft2"), 30, points=2)


def test_nus_edited_hsqc_and_hmbc_agree_on_the_compound(ok):
    ok("process", measured("bruker/nus-edited-hsqc"), "-o", "hsqc.ft2", "--ppm", 5.6, 3.2)
    ok("process", measured("bruker/nus-magnitude-hmbc"), "-o", "hmbc.ft2", "--ppm", 1.8, 1.5, *IST)
    (shifts, heights), (carbons, _) = tops(*opened("hsqc.ft2"), 8), tops(*opened("hmbc.ft2"), 12)
    assert heights.min() < 0 < heights.max()
    assert abs(carbons[:, :1] - shifts[:, 0]).min() < 0.3
    assert abs(carbons[:, 0] - 127.5).min() < 1.5


def test_varian_savinase_matches_nmrpipes_spectrum(ok):
    folder = measured("varian/full-savinase-hsqc")
    theirs, (protons, nitrogens) = opened(folder / "test.ft2")
    ok("process", folder, "-o", "out.ft2", "--size", "direct=2048", "--size", "1=256", "--window", "cos2")
    ours, (y, x) = opened("out.ft2")
    # Their script was given other carriers than procpar has, so the points are compared.
    assert (np.ptp(x), np.ptp(y)) == pytest.approx((np.ptp(protons), np.ptp(nitrogens)), rel=1e-3)
    amides = protons > 6.5
    assert_same_peaks((ours[:, amides], [y, x[amides]]), (theirs.T[:, amides], [y, x[amides]]), 30)


def test_varian_azithromycin_runs_the_right_way(ok):
    ok("process", measured("varian/full-azithromycin-tocsy/fid"), "-o", "tocsy.ft2", "--extend", "off")
    shifts, heights = tops(*opened("tocsy.ft2"), 4)
    assert np.allclose(shifts[:, 0], shifts[:, 1], atol=0.03)
    assert heights.min() > 0
    ok("process", measured("varian/full-azithromycin-hsqc"), "-o", "hsqc.ft2")
    assert np.corrcoef(tops(*opened("hsqc.ft2"), 15)[0].T)[0, 1] > 0.8


@pytest.mark.parametrize("name", ["bruker/full-half-dwell-hmqc", "varian/full-savinase-hsqc"])
def test_converted_data_give_the_spectrum_of_the_raw_ones(ok, name):
    same = (
        "--window",
        "cos2",
        "--size",
        "direct=2048",
        "--size",
        "1=256",
        "--solvent",
        "on",
        "--p0",
        "auto",
        "--center",
        "direct=4.7",
        "--ppm",
        9.5,
        6.5,
    )
    ok("process", measured(name), "-o", "raw.ft2", *same)
    ok("process", measured(name) / "test.fid", "-o", "converted.ft2", *same)
    assert abs(np.corrcoef(opened("raw.ft2")[0].ravel(), opened("converted.ft2")[0].ravel())[0, 1]) > 0.95


def test_half_dwell_is_recognised_in_undersampled_data(ok):
    ok("undersample", measured("bruker/full-half-dwell-hmqc"), "-o", "nus", "--points", "25%")
    ok("process", "nus", "-o", "out.ft2", "--p0", "1=auto", *IST)
    axis = json.loads(Path("out.ft2.json").read_text())["processing"]["indirect"][0]
    assert (axis["p1"], axis["phases"]) == (180, "estimated")
    assert axis["p0"] == pytest.approx(-90, abs=8)


@pytest.mark.parametrize(
    ("name", "grid", "peaks", "flags"),
    [
        (
            "3d-hnco",
            (48, 128),
            [[8.3, 110.0, 178.0], [8.25, 126.0, 171.5]],
            ("--ppm", 8.36, 8.2, "--size", "direct=2048"),
        ),
        (
            "4d-noesy",
            (65, 65, 65),
            [[0.8, 21.0, 1.9, 14.0], [0.8, 50.0, 7.0, 62.0]],
            ("--ppm", 0.83, 0.77, "--size", 65, "--size", "direct=512", "--set", "iterations=15"),
        ),
    ],
)
def test_simulated_peaks_around_real_parameters_land_at_their_ppm(ok, name, grid, peaks, flags):
    like = measured(f"bruker/parameters-{name}")
    header = ",".join(f"{axis}_PPM" for axis in "XYZA"[: len(grid) + 1])
    Path("peaks.csv").write_text("\n".join([header, *(",".join(map(str, peak)) for peak in peaks)]))
    ok("simulate", "peaks.csv", "-o", "1", "--like", like, "--schedule", like / "nuslist", "--grid", *grid)
    out = f"out.ft{len(grid) + 1}"
    ok("process", "1", "-o", out, *IST, *flags)
    data, scales = opened(out)
    found, heights = tops(data, scales, 2)
    steps = [abs(scale[0] - scale[1]) for scale in scales]
    assert abs((found[np.argsort(found[:, -2])] - np.array(peaks)[:, ::-1]) / steps).max() < 0.75
    assert heights.min() > 0
    shutil.rmtree("1")
