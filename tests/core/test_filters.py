"""Smoothing, running maxima, the solvent filter and the baseline, against scipy and fits made point by point."""

import numpy as np
import pytest
from scipy import ndimage, special

from nusecho import InputError
from nusecho._filters import blurred, highest_nearby
from nusecho.processing import Baseline, suppress_solvent
from nusecho.processing._baseline import _weights
from nusecho.processing._solvent import _filtered_step

X = np.linspace(-1, 1, 256)


def complex_noise(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2)).view(complex)[..., 0]


def peaks(*places):
    return sum(np.exp(-(((X - place) / 0.02) ** 2)) for place in places)


@pytest.mark.parametrize("shape", [(31,), (40, 3), (25, 2, 4)])
def test_blurring_is_scipys_periodic_gaussian_filter(shape):
    data = complex_noise(*shape)
    want = ndimage.gaussian_filter1d(data, 1.7, axis=0, mode="wrap", truncate=7)
    assert blurred(data, 1.7) == pytest.approx(want, abs=1e-5)


@pytest.mark.parametrize("reach", [(1, 0, 2), (3, 1, 1), (0, 9, 0)])
def test_the_highest_value_nearby_is_scipys_maximum_filter(reach):
    values = np.random.default_rng(0).standard_normal((12, 5, 7))
    want = ndimage.maximum_filter(values, [2 * points + 1 for points in reach], mode="nearest")
    assert np.array_equal(highest_nearby(values, reach), want)


@pytest.mark.parametrize(("count", "width"), [(40, 0.1), (31, 0.01), (63, 0.004), (20, 0.3)])
def test_the_solvent_is_a_straight_line_through_the_neighbours_of_each_point(count, width):
    fid, t = complex_noise(count), np.arange(count)
    # The weights are the transform of a Gaussian that has this full width at half its height.
    weights = np.exp(-((np.pi * width * (t[:, None] - t)) ** 2) / np.log(16))
    slow = [np.polyfit(t - now, fid, 1, w=np.sqrt(row))[1] for now, row in zip(t, weights, strict=True)]
    assert suppress_solvent(fid, width) == pytest.approx(fid - slow, abs=1e-7)


def test_a_band_wider_than_the_points_can_tell_still_leaves_the_edge_of_the_spectrum():
    edge = (-1.0 + 0j) ** np.arange(40)
    assert suppress_solvent(edge, 50)[10:30] == pytest.approx(edge[10:30], abs=0.02)


@pytest.mark.parametrize("delay", [0.3, 1.0, 5.0, 7.6, 19.5, 30.2])
def test_the_step_behind_a_digital_filter_is_a_sine_integral(delay):
    want = 0.5 + special.sici(np.pi * (np.arange(20) - delay))[0] / np.pi
    assert _filtered_step(20, delay) == pytest.approx(want, abs=1e-12)


@pytest.mark.parametrize(("delay", "start"), [(0.6, 1), (4.3, 5), (6.0, 6), (25.0, 18)])
def test_a_drifting_solvent_is_held_at_its_first_value_before_the_signal_starts(delay, start):
    t = np.arange(20)
    fid = np.outer([1, 2j], 3 - 0.1 * t)
    fid[:, :start] = complex_noise(2, start)
    solvent = np.outer([1, 2j], 3 - 0.1 * np.maximum(t, start)) * _filtered_step(20, delay)
    assert suppress_solvent(fid, 0.1, delay) == pytest.approx(fid - solvent, abs=1e-7)


@pytest.mark.parametrize("degree", [0, 1, 3])
@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12j])
def test_a_baseline_is_found_beneath_peaks_that_are_far_higher(degree, scale):
    rng = np.random.default_rng(degree)
    curves = np.array([np.polyval(rng.normal(0, 1, degree + 1), X) for _ in range(3)])
    spectra = scale * (curves + np.outer([300, -100, 50], peaks(-0.6, 0.1, 0.2)) + rng.normal(0, 0.01, (3, 256)))
    assert Baseline.of(spectra, degree)(spectra) / scale == pytest.approx(curves, abs=0.01)


def test_each_set_of_spectra_has_its_own_peaks_and_its_own_scale():
    curve = 1 - X + 2 * X**2
    spectra = np.array([[curve + 50 * peaks(-0.5)], [1e-9 * (curve - 80 * peaks(0.3, 0.7))]])
    assert Baseline.of(spectra, 2)(spectra)[:, 0] / [[1], [1e-9]] == pytest.approx(np.array([curve, curve]), abs=1e-4)


def test_a_point_weighs_by_the_inverse_of_its_variance_but_no_more_than_a_usual_one():
    variance = np.repeat([[0.5, 2, 2, 2, 8, 200], [3, 3, 3, 30, 3, 3]], 50, axis=1)
    want = np.array([[1, 1, 1, 1, 1 / 4, 1 / 100], [1, 1, 1, 1 / 10, 1, 1]])
    assert _weights(variance)[:, 25::50] == pytest.approx(want)
    assert _weights(variance[:, ::-1]) == pytest.approx(_weights(variance)[:, ::-1])


@pytest.mark.parametrize("count", [20, 256, 1024])
def test_one_high_point_lowers_the_weights_of_its_near_neighbours_only(count):
    variance = np.ones(count)
    variance[10] = 1e6
    lowered = np.flatnonzero(_weights(variance) < 0.5)
    assert lowered.mean() == 10
    assert max(3, count / 100) <= len(lowered) <= max(3, count / 50)


def test_a_baseline_of_a_few_points_goes_through_them_and_one_of_zeros_is_zero():
    three = np.array([[1.0, -2.0, 4.0]])
    assert Baseline.of(three, 2)(three) == pytest.approx(three)
    assert not Baseline.of(np.zeros((2, 30)), 2)(np.zeros((2, 30))).any()


@pytest.mark.parametrize("shape", [(30,), (4, 2), (5, 1), (0, 30), (4, 4, 2)])
def test_a_baseline_needs_spectra_with_more_points_than_its_degree(shape):
    with pytest.raises(InputError, match="found spectra of shape"):
        Baseline.of(np.ones(shape), 2)
