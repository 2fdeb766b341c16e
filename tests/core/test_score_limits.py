"""The scores of spectra on other scales, without noise, and with a single peak."""

import numpy as np
import pytest

from nusecho import Axis
from nusecho.scores import compressibility, find_peaks, score
from support import analytic


def on_a_floor(heights, sigma):
    """Return lone peaks in units of sigma, on a floor that has the median size of such noise."""
    values = np.full(100, 0.67449)
    values[10 : 10 + 5 * len(heights) : 5] = heights
    return sigma * values


@pytest.mark.parametrize("sigma", [1e-6, 0.3, 7, 1e6])
def test_the_scores_count_in_units_of_the_noise_whatever_the_scale(sigma):
    found = score(on_a_floor([90, 44, 4.5, 5.5, 12], sigma), on_a_floor([100, 40, 1, 1, 1], sigma))
    assert found.error == pytest.approx(np.linalg.norm([10, 4, 4.5, 11]) / np.linalg.norm([100, 40, 1, 1]))
    assert found.rmsd == pytest.approx(np.hypot(10, 4) / np.sqrt(2), rel=1e-4)
    assert (found.peaks, found.lost, found.false) == (2, 0, 1)


def test_a_reference_without_noise_is_scored_in_units_of_its_rounding():
    want = np.array([0, 0, 1, 0, 0, 0.5, 0, 0])
    scores = [score(scale * (want + 1e-6 * (want > 0)), scale * want).rmsd for scale in (1e-9, 1, 1e9)]
    assert scores == pytest.approx([scores[0]] * 3)
    assert 1 < scores[0] < 100


@pytest.mark.parametrize(("got", "correlation"), [([30], 1), ([-30], -1), ([0], 0), ([20, 30], -1), ([30, 30], 0)])
def test_one_peak_correlates_by_its_sign_and_two_by_their_order(got, correlation):
    assert score(on_a_floor(got, 1), on_a_floor([50, 40][: len(got)], 1)).correlation == pytest.approx(correlation)


def test_a_flat_floor_at_the_threshold_has_no_peaks():
    assert not find_peaks(np.zeros((3, 3)), 0).any()


def test_without_the_echo_the_compressibility_is_that_of_the_magnitude_spectrum():
    fid = analytic((16,), [[0.3]], [1], decay=3, phase=50)
    power = np.sort(abs(np.fft.fft(fid[0].view(np.complex64) * np.append(0.5, np.ones(15)), 32)) ** 2)
    want = [np.sqrt(power[:dropped].sum() / power.sum()) for dropped in (24, 0)]
    assert compressibility(fid, [Axis()], [1 / 4, 1], echo=False) == pytest.approx(want, rel=1e-4)
