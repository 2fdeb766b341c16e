"""Signals, their lines and the artefacts in a peak table; and the peaks of a series, whatever their signs."""

import csv
from pathlib import Path

import numpy as np
import pytest

from nusecho import Axis
from nusecho.formats import Spectrum
from nusecho_hosts.peaks.columns import per_peak
from nusecho_hosts.peaks.table import peak_table, signal_table
from support import measured

# A point is 1 Hz along a proton axis, and 20 Hz along the others.
PROTON = Axis(label="1H", sw=800.0, obs=400.0, center=4.0)
CARBON = Axis(label="13C", sw=5120.0, obs=100.0, center=50.0)
NITROGEN = Axis(label="15N", sw=5120.0, obs=40.0, center=118.0)


def drawn(peaks, indirect=CARBON, seed=0):
    """Return Gaussians of 3 points at (direct point, indirect point, height) in noise of 1, and that deviation."""
    y, x = np.ogrid[: 800 if indirect is PROTON else 256, :800]
    values = np.random.default_rng(seed).normal(size=(y.size, x.size))
    for direct, other, height in peaks:
        values += height * np.exp(-4 * np.log(2) * ((x - direct) ** 2 + (y - other) ** 2) / 9)
    return Spectrum(values, (PROTON, indirect)), Spectrum(np.ones(values.shape), (PROTON, indirect))


def kinds(layers, threshold=0.0):
    table = peak_table(*layers, threshold)
    return {
        (round(x - 1), round(y - 1)): kind
        for x, y, kind in zip(*map(table.get, ("X_AXIS", "Y_AXIS", "KIND")), strict=True)
    }


def test_a_multiplet_is_one_signal_at_its_centre_with_its_whole_volume():
    quartet = [(200 + 7 * k, 60, height) for k, height in enumerate((300, 900, 900, 300))]
    # These lie 40 Hz further in the same row, and within a coupling in another row.
    layers = drawn([*quartet, (261, 60, 500), (205, 66, -700)])
    signals = signal_table(peak_table(*layers))
    assert signals["LINES"].tolist() == [1, 4, 1]
    assert signals["X_PPM"] == pytest.approx(5 - np.array([205, 210.5, 261]) / 400, abs=3e-4)
    assert signals["VOL"] / signals["VOL"][2] == pytest.approx([-1.4, 4.8, 1], rel=0.03)


def test_the_lines_of_an_antiphase_cross_peak_are_one_signal_and_two_amides_are_two():
    cross = [(300 + 8 * i, 500 + 8 * k, 400 * (-1) ** (i + k)) for i in (0, 1) for k in (0, 1)]
    assert sorted(kinds(drawn(cross, PROTON)).values()) == ["line", "line", "line", "signal"]
    assert set(kinds(drawn([(300, 50, 400), (314, 50, 300)], NITROGEN)).values()) == {"signal"}


def test_a_pair_about_a_strong_peak_is_marked_and_a_lone_weak_peak_in_its_row_is_not():
    pairs = [(250, 60, 100), (550, 60, -80), (400, 30, 60), (400, 90, 60)]
    found = kinds(drawn([(400, 60, 5000), *pairs, (700, 60, 200), (100, 200, 20)]))
    assert [found.pop(pair[:2]) for pair in pairs] == ["sideband"] * 4
    assert found == dict.fromkeys([(400, 60), (700, 60), (100, 200)], "signal")


def test_t1_noise_gives_no_signal_and_hides_no_strong_one():
    spectrum, deviation = drawn([(400, 60, 3000), (400, 120, -2000), (100, 200, 20)])
    ridge = np.random.default_rng(1).standard_t(4, 256) * 20
    spectrum.data[:] += np.outer(ridge, np.exp(-(((np.arange(800) - 400) / 2) ** 2)))
    found = kinds((spectrum, deviation))
    assert {place for place, kind in found.items() if kind == "signal"} == {(400, 60), (400, 120), (100, 200)}


def test_many_true_peaks_of_both_signs_in_one_column_are_no_ridge():
    cross = [(300, 40 + 70 * k + 8 * side, 500 * (-1) ** side) for k in range(9) for side in (0, 1)]
    assert sorted(kinds(drawn(cross, PROTON)).values()) == ["line"] * 9 + ["signal"] * 9


def test_the_threshold_keeps_a_multiplet_whole():
    peaks = [(100, 30, 1000), (300, 60, 120), (307, 60, 60), (500, 90, 80)]
    assert set(kinds(drawn(peaks), 10)) == {peak[:2] for peak in peaks[:3]}


@pytest.mark.parametrize("planes", [4, 40])
def test_a_peak_that_is_clear_in_any_plane_is_listed_once(planes):
    """One changes its sign, one is there only once, one only shows in the mean, and one is broad."""
    courses = np.array([np.linspace(-60, 60, planes), 9 * (np.arange(planes) == 2), np.full(planes, 9 / planes**0.5)])
    values = np.array(
        [drawn([(100 + 200 * k, 60, h) for k, h in enumerate(row)], seed=s)[0].data for s, row in enumerate(courses.T)]
    )
    y, x = np.ogrid[:256, :800]
    values += 80 * np.exp(-(((x - 700) / 12) ** 2) - ((y - 150) / 4) ** 2)
    table = peak_table(*(Spectrum(layer, (PROTON, CARBON)) for layer in (values, np.ones(values.shape))))
    assert sorted(per_peak(table)["X_AXIS"] - 1) == pytest.approx([100, 300, 500, 700], abs=2)
    assert table["HEIGHT"][planes : 2 * planes] == pytest.approx(courses[0], abs=4)


def test_orcinol_has_its_four_signals(ok):
    ok("process", measured("varian/nus-orcinol-hsqc"), "-o", "out.ft2", "--signals", "s.csv", "--peaks", "p.csv")
    signals, peaks = (list(csv.DictReader(Path(name).read_text().splitlines())) for name in ("s.csv", "p.csv"))
    signals.sort(key=lambda row: int(row["INDEX"]))
    assert [float(row["Y_PPM"]) for row in signals[:4]] == pytest.approx([21.6, 107.5, 100.2, 40.1], abs=0.4)
    # A few tops of the ridge at the shift of the hydroxyl protons stand too far out of it to be marked.
    assert len(signals) <= 8
    assert all(abs(float(row["HEIGHT"]) / float(signals[0]["HEIGHT"])) < 0.015 for row in signals[4:])
    assert sum(row["KIND"] == "sideband" for row in peaks) > 10
