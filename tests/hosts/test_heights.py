"""Heights at known shifts, and a peak table without artefacts."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nusecho import Axis, InputError, Job, Settings
from nusecho.heights import heights_at
from nusecho_hosts import process
from support import analytic, measured, opened, sampled, spectrum

DIRECT, INDIRECT = Axis(sw=640.0, obs=640.0, center=8.0), Axis(sw=2000.0, obs=50.0, center=120.0)


def table(name):
    return np.genfromtxt(name, delimiter=",", names=True, dtype=None, encoding="utf-8")


@pytest.mark.parametrize("grid", [(64,), (32, 16)])
def test_overlapping_peaks_of_a_series_get_the_height_that_each_has_alone(grid):
    d, rng = len(grid), np.random.default_rng(0)
    centres, places = (
        np.array([20, 20, 22.5, 45]),
        np.array([[0.25, 0.5], [0.25 + 1 / grid[0], 0.5], [0.25, 0.5], [0.75, 0.25]])[:, :d],
    )
    along, amplitudes = (
        np.exp(-0.5 * ((np.arange(64)[:, None] - centres) / 1.5) ** 2),
        np.array([[1, 0.6, 0.8, -0.3], [0.5, 0.6, 0.2, -0.1]]),
    )
    full = [analytic(grid, places, along * row) for row in amplitudes]
    planes = [replace(sampled(f + rng.normal(0, 0.01, f.shape), 32 * d, (INDIRECT,) * d), direct=DIRECT) for f in full]
    ppm = np.column_stack([8.5 - centres / 64, 140 - 40 * places])
    found = heights_at(Job(planes, Settings(check=False)), np.vstack([ppm, [3, *[120] * d]]))
    truth = amplitudes.T * spectrum(analytic(grid, [[0.5] * d], [1])).max()
    assert found.height[:4] == pytest.approx(truth, rel=0.12)
    assert np.all(abs(found.height[:4] - truth) < 3 * found.deviation[:4])
    assert np.isnan(found.height[4]).all()


def test_two_peaks_that_the_samples_cannot_tell_apart_get_a_deviation_that_says_so():
    full = analytic((64,), [[0.25]], np.exp(-0.5 * ((np.arange(64)[:, None] - 32) / 1.5) ** 2))
    data = sampled(full + np.random.default_rng(0).normal(0, 0.01, full.shape), 32, (INDIRECT,))
    found = heights_at(Job(replace(data, direct=DIRECT), Settings(check=False)), [[8, 130], [8, 130 + 1e-6]])
    assert np.all(found.deviation > 0.5 * abs(found.height))


@pytest.mark.parametrize("flags", [(), ("--invert",)])
def test_the_table_has_the_heights_of_the_spectrum_with_their_signs(ok, hsqc, flags):
    ok("process", hsqc, "-o", "out.ft2", "--at", "hsqc.tab", "--size", 2048, *flags)
    values, (indirect, direct) = opened("out.ft2")
    rows = table("out.ft2.heights.csv")
    seen = [values[abs(indirect - row["Y_PPM"]).argmin(), abs(direct - row["X_PPM"]).argmin()] for row in rows]
    assert rows["HEIGHT"] == pytest.approx(seen, rel=0.05)
    assert process(hsqc, at="hsqc.tab", size=2048, invert=bool(flags)).heights.height[:, 0] == pytest.approx(
        rows["HEIGHT"], rel=1e-5
    )


def test_lists_that_cannot_work(refused, hsqc):
    Path("far.tab").write_text("X_PPM Y_PPM\n20 120\n")
    refused("no listed peak lies within", "process", hsqc, "-o", "out.ft2", "--at", "far.tab")
    refused("needs a phased spectrum", "process", hsqc, "-o", "out.ft2", "--at", "hsqc.tab", "--magnitude")
    with pytest.raises(InputError, match="3 shifts each"):
        process(hsqc, at=[[8, 120, 175]])


@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (1, 0, 2), (2, 0, 1)])
def test_the_columns_of_a_list_go_to_the_axes_that_they_fit(ok, order, caplog):
    peaks = np.array([[8.6, 121, 56], [7.9, 109.5, 45], [8.2, 115, 62]])
    np.savetxt("hnca.tab", peaks, header="X_PPM Y_PPM Z_PPM", comments="")
    ok("simulate", "hnca.tab", "-o", "hnca", "--grid", 12, 12, "--points", 40)
    # One peak is listed at a shift from which it folds into the 13C axis, which is 1.3 times as wide as the peaks.
    listed = peaks + np.outer([0, 1, 0], [0, 0, -1.3 * 17])
    found = process("hnca", at=listed[:, order], method="ist", check=False, ppm=(8.7, 7.8), size={0: 256}).heights
    assert found.ppm == pytest.approx(listed)
    assert found.height == pytest.approx(found.height[0, 0], rel=0.1)
    assert ("order that fits" in caplog.text) == (order != (0, 1, 2))


def test_a_list_that_misses_the_peaks_gets_a_warning(ok, hsqc):
    Path("off.tab").write_text("X_PPM Y_PPM\n" + "".join(f"{7.3 + k / 20} 119\n" for k in range(9)))
    assert "have no height above the noise" in ok("process", hsqc, "-o", "out.ft2", "--at", "off.tab")


def test_the_ripples_of_a_window_are_no_peaks(ok, hsqc):
    Path("sharp.tab").write_text("X_PPM Y_PPM XW_HZ YW_HZ HEIGHT\n8.6 121 5 2 1\n7.9 109.5 5 2 0.05\n")
    ok("simulate", "sharp.tab", "-o", "sharp", "--grid", 48, "--points", 24, "--noise", 1e-3)
    ok("process", "sharp", "-o", "out.ft2", "--window", "cos", "--size", "1=256", "--peaks", "peaks.csv")
    rows = table("peaks.csv")
    # The ripples of this window are several per cent of the peak.
    assert rows["X_PPM"][abs(rows["HEIGHT"]) > 0.005 * rows["HEIGHT"].max()] == pytest.approx([8.6, 7.9], abs=0.01)


def test_two_clear_peaks_with_a_shallow_valley_are_both_listed(ok, demo):
    """The demo has such a pair at 8.73 ppm."""
    ok("process", "nusecho-demo/nus", "-o", "out.ft2", "--ppm", 10, 6.5, "--peaks", "peaks.csv")
    rows = table("peaks.csv")
    pair = rows[(abs(rows["X_PPM"] - 8.734) < 0.01) & (abs(rows["Y_PPM"] - 113.4) < 1)]
    assert sorted(pair["Y_PPM"]) == pytest.approx([113.23, 113.61], abs=0.06)


def test_orcinol_is_sound(ok):
    assert "self-check: sound" in ok("process", measured("varian/nus-orcinol-hsqc"), "-o", "out.ft2")
