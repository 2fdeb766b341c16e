"""The data on which `nusecho.testing.check` tries a plugin have what it takes to show a fault."""

from itertools import combinations

import numpy as np
import pytest

from nusecho import InputError, Interferogram, Schedule
from nusecho.processing import Transform
from nusecho.scores import find_peaks
from nusecho.testing._examples import DISTINCT_AXES, GRIDS, distance, doubts_from, shuffled, two_peaks
from nusecho.testing._preprocessors import _SHIFTS, _known_peak


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_the_known_spectrum_has_two_decaying_peaks_of_opposite_sign_among_empty_direct_points(ndim):
    data, truth = two_peaks(ndim)
    assert len(set(data.schedule.grid)) == ndim
    assert data.schedule.coverage == pytest.approx(0.4, abs=0.02)
    assert not data.schedule.points[0].any()
    assert np.all(np.diff(data.schedule.numbers()) > 0)
    assert np.std(data.data - Interferogram.from_grid(truth, data.schedule).data) == pytest.approx(0.01, rel=0.1)
    spectrum = Transform(data.axes)(truth)
    filled = np.flatnonzero(spectrum.reshape(len(truth), -1).any(axis=1))
    assert 0 < filled[0] < 3 <= filled[-1] < len(truth) - 1  # a block of three points cuts the peaks in two
    profiles = [extreme(spectrum[filled].reshape(len(filled), -1), axis=1) for extreme in (np.max, np.min)]
    assert all(abs(one).min() > 0.25 * abs(one).max() for one in profiles)
    assert 0.4 < -profiles[1].min() / profiles[0].max() < 0.8
    assert profiles[0].argmax() == len(filled) // 2
    plane = abs(spectrum[filled[1]])
    tops = np.argwhere(find_peaks(plane, 0.4 * plane.max())) / plane.shape
    assert len(tops) == 2
    assert abs(tops[0] - tops[1]).min() > 0.25
    last, first = (np.linalg.norm(part) for part in (truth[..., -4:], truth[..., :4]))
    assert 0.3 < last / first < 0.9


def test_a_shift_tells_its_axis_and_the_axes_have_every_convention_between_them():
    ranges = [(axis.ppm(100).min(), axis.ppm(100).max()) for axis in DISTINCT_AXES]
    assert all(a[1] < b[0] or b[1] < a[0] for a, b in combinations(ranges, 2))
    indirect = DISTINCT_AXES[1:]
    assert {(axis.alternate, axis.negate) for axis in indirect} == {(True, True), (True, False), (False, True)}
    assert {axis.dwells(0) for axis in indirect} == {0, 0.5}
    assert two_peaks(3, indirect)[0].axes == indirect


@pytest.mark.parametrize("count", [1, 2, 30])
def test_a_shuffled_order_has_every_sample_once_and_the_first_first(count):
    order = shuffled(count).tolist()
    assert (order[0], sorted(order), order == sorted(order)) == (0, list(range(count)), count < 3)


def test_the_distance_is_relative_to_the_truth_and_does_not_overflow():
    assert distance(np.float32([3e30, 5e30]), np.float32([3e30, 4e30])) == pytest.approx(0.2)


@pytest.mark.parametrize(("error", "more"), [(InputError("no"), 0), (KeyError("k"), 1)])
def test_a_trial_keeps_its_doubts_when_the_plugin_refuses_and_adds_one_when_it_crashes(error, more):
    def trial():
        yield "first"
        raise error

    first, *others = doubts_from(trial(), "in this trial")
    assert (first, ["it fails in this trial" in doubt for doubt in others]) == ("first", [True] * more)


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_a_preprocessors_peak_lies_at_its_shifts_far_from_the_centre_and_does_not_decay(ndim):
    direct, *axes = DISTINCT_AXES[: 1 + ndim]
    data = _known_peak(Schedule.full(GRIDS[ndim]), tuple(axes), direct, 120)
    spectrum = Transform(data.axes, sizes=(64,) * ndim if ndim < 3 else (20,) * 3)(data.to_grid()[20:50])
    point, *top = np.unravel_index(spectrum.argmax(), spectrum.shape)
    assert direct.ppm(120)[20 + point] == pytest.approx(_SHIFTS["1H"])
    for axis, at in zip(axes, top[::-1], strict=True):
        assert axis.ppm(size := spectrum.shape[-1])[at] == pytest.approx(
            _SHIFTS[axis.label], abs=axis.sw_ppm / size / 2
        )
    for axis in (direct, *axes):
        assert 0.19 < abs(_SHIFTS[axis.label] - axis.center) / axis.sw_ppm < 0.31
    lengths = np.linalg.norm(data.data, axis=2)
    assert lengths[20 + point] == pytest.approx(1)
    # The points are 0.1 ppm apart, and the peak is 0.4 ppm wide.
    assert lengths[[18 + point, 22 + point]] == pytest.approx(0.5, abs=0.04)
    assert lengths[26 + point].max() < 0.01
