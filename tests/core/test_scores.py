"""The scores by which the benchmarks judge a spectrum, on spectra whose scores can be worked out on paper."""

import numpy as np
import pytest

from nusecho import Axis, InputError
from nusecho.scores import compressibility, find_peaks, noise_level, score
from support import analytic

PLACES = np.arange(10, 90, 10)


def spectrum_of(heights):
    """Return lone peaks on a floor whose median size is that of normal noise with a standard deviation of 1."""
    values = np.full(100, 0.67449)
    values[PLACES[: len(heights)]] = heights
    return values


def test_the_noise_level_is_not_moved_by_peaks():
    values = np.random.default_rng(0).normal(0, 3, 40_000)
    values[::200] = 1e4
    assert noise_level(values) == pytest.approx(3, rel=0.02)


def test_a_peak_has_no_higher_neighbour_on_any_side():
    values = np.zeros((6, 7))
    values[[0, 1, 3, 3, 5], [0, 1, 3, 5, 6]] = 5, 4, -3, 2.5, 1.5
    assert np.argwhere(find_peaks(values, 2)).tolist() == [[0, 0], [3, 3], [3, 5]]


def test_each_score_follows_its_definition():
    want, got = np.array([200, -100, 50, 20, 5.5, 4.5, 4.5]), np.array([190, -104, 60, 18, 3, 2, 5.5])
    found = score(spectrum_of(got), spectrum_of(want))
    either = [0, 1, 2, 3, 4, 6]  # above 5 sigma
    assert found.error == pytest.approx(np.linalg.norm((got - want)[either]) / np.linalg.norm(want[either]))
    assert found.rmsd == pytest.approx(np.sqrt(np.mean((got - want)[:5] ** 2)), rel=1e-3)
    assert found.correlation == pytest.approx(np.corrcoef(got[:4], want[:4])[0, 1])


@pytest.mark.parametrize(
    ("want", "got", "peaks_lost_false"),
    [
        ([100, 10.5, 9.5], [100, 10.5, 0], (2, 0, 0)),
        ([1000, 21, 19], [1000, 21, 0], (2, 0, 0)),
        ([100, 40, 40, -40], [100, 21, 19, 40], (4, 2, 0)),
        ([100, 9, 9, 0, 0], [100, 26, 28, -10.5, 9.5], (1, 0, 2)),
    ],
)
def test_peaks_count_from_ten_sigma_and_two_per_cent(want, got, peaks_lost_false):
    found = score(spectrum_of(got), spectrum_of(want))
    assert (found.peaks, found.lost, found.false) == peaks_lost_false


def test_a_reference_without_a_peak_is_refused():
    with pytest.raises(InputError, match="no peak"):
        score(spectrum_of([9]), spectrum_of([9]))


def test_compressibility_is_the_error_without_the_smallest_points():
    fid = analytic((16,), [[0.3], [0.62]], [1, -0.4], decay=3)
    values = fid[0].view(np.complex64) * np.append(0.5, np.ones(15))
    power = np.sort(np.fft.fft(values, 32).real ** 2)
    want = [np.sqrt(power[:dropped].sum() / power.sum()) for dropped in (32, 28, 16)]
    assert compressibility(fid, [Axis()], [0, 1 / 8, 1 / 2], echo=True) == pytest.approx(want, rel=1e-4)
