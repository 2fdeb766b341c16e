"""The parts of the fit at known places, and its linear step, against dense least squares and Monte Carlo."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from nusecho import Axis, Schedule
from nusecho.lines._known import (
    _crosstalk,
    _interpolated,
    _leaks,
    _lowest,
    _overlap,
    _profiles,
    _typical_where,
    fit_heights,
)
from nusecho.lines._linear import LinearFit
from nusecho.lines._shapes import Shapes
from small_problems import bells, model_with, problem_of_lines, problem_with, rows_of, scattered


def turned(*degrees):
    """Return vectors of different lengths in these directions."""
    return np.array([[np.cos(a), np.sin(a)] for a in np.radians(degrees)]) * np.arange(2, 2 + len(degrees))[:, None]


@pytest.mark.parametrize("bottom", [-3, 0, 1, 5.6, 6.4, 7, 12, 20])
def test_walking_downhill_ends_at_the_lowest_index_without_trying_them_all(bottom):
    tried = []
    assert _lowest(lambda k: tried.append(k) or (k - bottom) ** 2, 13) == np.clip(round(bottom), 0, 12)
    assert len(tried) == len(set(tried)) <= 8


def test_a_cubic_is_interpolated_exactly_from_its_four_nearest_points_and_held_beyond_the_ends():
    points, centres = np.arange(10, 22), np.array([10.4, 15.7, 16.0, 20.9, 7.0, 30.0])
    cubic = np.polynomial.Polynomial([3, -2, 0.5, 0.1])
    inside = np.clip(centres, 10, 21)
    profiles = np.where(abs(points - inside[:, None]).argsort().argsort() < 4, cubic(points), 1e3)
    assert _interpolated(profiles, points, centres) == pytest.approx(cubic(inside))


def test_a_weak_line_gets_the_typical_shape_at_its_listed_frequency():
    fitted = replace(Shapes.lorentzian(np.array([1.0, 2, 3]), 4.0), anchor=np.array([1.5, 2.5, np.nan]))
    shapes = _typical_where(np.array([False, True, False]), fitted, 0.7)
    assert (shapes.frequency.tolist(), shapes.decay.tolist()) == ([1, 2.5, 3], [4, 0.7, 4])


def test_the_overlap_of_a_line_is_its_likeness_to_the_most_similar_known_neighbour():
    atoms = turned(0, 120, 80, 80, 0)  # the last is not a known line
    overlap = _overlap(SimpleNamespace(width=2.5), np.array([20.0, 22, 31.5, 42]), atoms)
    assert overlap == pytest.approx([0.5, *np.cos(np.radians([40, 40])), 0])


def test_lines_that_coincide_may_leak_all_their_height_and_unlike_ones_none():
    leaks = _leaks(np.array([5.0, 5, 5, 90]), turned(30, 210, 120, 30), 2.0)
    assert leaks == pytest.approx(np.pad(1 - np.eye(2), (0, 2)), abs=1e-6)


def test_a_leak_depends_on_the_angle_between_the_whole_lines_and_grows_as_they_close():
    def leak(apart, degrees):
        return _leaks(np.array([20.0, 20 + apart]), turned(0, degrees), 1.5)[0, 1]

    first, second = bells(50, [20, 22.5]).T
    assert leak(2.5, 0) == pytest.approx(leak(0, np.degrees(np.arccos(first @ second / (first @ first)))))
    # An error of some 2 % in a shape is magnified by the inverse of the sine of a small angle.
    assert leak(0, 3) == pytest.approx(2 * leak(0, 6), rel=0.02)
    assert 0.01 < leak(0, 3) * np.sin(np.radians(3)) < 0.03
    assert leak(0, 80) < 1e-3


def test_crosstalk_comes_from_the_part_of_a_neighbour_that_varies_differently():
    def crosstalk(heights, leak=0.0, along_direct=0, along_others=0):
        leaks = leak * (1 - np.eye(len(heights) - 1))
        profiles, atoms = turned(0, -along_direct, 90)[:3], turned(0, along_others, 90)
        return _crosstalk(leaks, profiles, atoms, np.array(heights, float))[0]

    own, other, unlisted = [2, 2, 0], [1, -1, 0], [0, 0, 70]
    full = crosstalk([own, other, unlisted])
    assert 0.08 < np.sqrt(full) / np.linalg.norm(other) < 0.16
    assert crosstalk([own, [6, 6, 0], unlisted]) == pytest.approx(0, abs=1e-9)
    assert crosstalk([own, [9, 3, 0], unlisted]) == pytest.approx(9 * full)
    assert crosstalk([own, other, unlisted], along_direct=60, along_others=45) == pytest.approx(full / 8)
    assert crosstalk([own, other, unlisted], leak=0.3) == pytest.approx(0.3**2 * np.dot(other, other))


def test_each_profile_has_a_top_of_one_and_is_the_fitted_one_or_a_gaussian():
    fitted = bells(20, [4.4, 9, 15], 2.0).T
    profiles = np.array([fitted * [[3], [-2], [5]], fitted * [[1], [4], [-2]]])
    model = SimpleNamespace(profiles=profiles, points=np.arange(30, 50), centres=np.array([4, 9, 15]))
    found = _profiles(model, np.array([34.4, 39.3]), np.array([False, True, False]), 1.2)
    assert found == pytest.approx(np.array([fitted[0], bells(20, [9.3], 1.2)[:, 0], fitted[2]]), abs=0.005)


PLACES, ALONG = np.array([[0.3, 0.5], [0.34, 0.55], [0.7, 0.2]]), bells(16, [6, 7.5, 10]) * [1, 1, -1]


def linear_fit(planes):
    model = model_with(planes, PLACES, [6, 8, 10], [50] * 3)
    return model, LinearFit(model, model.atoms)


def test_exact_heights_are_found_in_planes_with_different_samples_whatever_the_origin_holds():
    heights = np.array([[30, 20, -10], [5, 8, 2], [1, -7, 40]])
    schedules = [scattered((12, 9), 25, seed, partial=True) for seed in (0, 1, 0)]
    planes = [problem_of_lines(one, PLACES, ALONG * row) for one, row in zip(schedules, heights, strict=True)]
    for plane in planes:
        plane.data[:, : plane.schedule.components[0].sum()] += 100
    _, fit = linear_fit(planes)
    assert fit.solved(ALONG.T)[0] == pytest.approx(heights.T, abs=1e-3)
    assert fit.misfit(ALONG.T) == pytest.approx(0, abs=1e-6)


def test_lines_that_coincide_halve_their_sum():
    model, _ = linear_fit([problem_of_lines(scattered((12, 9), 25), PLACES[:1], 8 * ALONG[:, :1])])
    assert LinearFit(model, model.atoms[[0, 0]]).solved(ALONG.T[[0, 0]])[0] == pytest.approx(4, rel=1e-3)


def test_a_direct_point_counts_by_its_noise_and_by_how_near_it_is_to_the_top():
    along = np.array([[7.0], [-4], [5]])
    model = model_with([problem_of_lines(Schedule.full(16), [0.3], along)], [[0.3]], [0], [9])
    model.noise, profile = np.array([1, 4, 2]), np.array([1, -0.5, 0.25])
    weights = np.sqrt(abs(profile) / model.noise)
    want = np.linalg.lstsq((weights * profile)[:, None], weights * along[:, 0], rcond=None)[0]
    assert LinearFit(model, model.atoms).solved(profile[None])[0, 0] == pytest.approx(want, rel=1e-5)


def series_with_noise(schedules, heights, noise, smoothing):
    rng, planes = np.random.default_rng(0), []
    for schedule, row in zip(schedules, heights, strict=True):
        white = rng.standard_normal((64, schedule.components.sum()))
        smooth = gaussian_filter1d(white, smoothing, axis=0, mode="wrap")
        rows = rows_of(schedule, PLACES, ALONG * row) + noise * smooth[:16] / smooth.std()
        planes.append(problem_with(rows, schedule, first=40))
    return planes


@pytest.mark.parametrize(("smoothing", "is_like_the_lines"), [(1.5, True), (0.4, False)])
def test_the_heights_of_many_planes_scatter_by_their_variances(smoothing, is_like_the_lines):
    heights = np.outer(np.linspace(1, 3, 150), [30, 20, -10])
    noise = np.linspace(2, 6, 16)[:, None]
    _, fit = linear_fit(series_with_noise([scattered((12, 9), 25)] * 150, heights, noise, smoothing))
    found, variances, between = fit.solved(ALONG.T)
    scatter = np.mean((found - heights.T) ** 2, axis=1)
    assert between[:, 7] / scatter == pytest.approx(1, abs=0.25)
    assert bool(np.all(abs(variances.mean(axis=1) / scatter - 1) < 0.25)) is is_like_the_lines
    assert fit.misfit(ALONG.T) == pytest.approx(150 * np.sum(noise**2), rel=0.05)


@pytest.mark.parametrize("width", [1.0, 2.5])
def test_the_variance_of_a_height_is_that_under_noise_which_is_blurred_like_the_lines(width):
    profile = bells(40, [20], width)
    model = model_with([problem_of_lines(Schedule.full(17), [0.25], profile, decay=0)], [[0.25]], [20], [9], 0, width)
    model.used = np.zeros(40)
    blur = gaussian_filter1d(np.eye(40), width, axis=0)
    # The fit is linear, so its answer to each source of the noise adds to the variance.
    answers = profile[:, 0] ** 2 @ blur / np.linalg.norm(blur[20]) / np.sum(profile**3)
    assert LinearFit(model, model.atoms).solved(profile.T)[1, 0, 0] == pytest.approx(answers @ answers / 16, rel=1e-3)


def test_the_variances_of_clean_data_are_those_of_the_problems_noise_and_grow_as_rows_are_used_up():
    planes = [problem_of_lines(Schedule.full(17), [0.25], [[k]], decay=0) for k in (3, 5)]
    model = model_with(planes, [[0.25]], [0], [99], decay=0)
    fit = LinearFit(model, model.atoms)
    model.used = np.zeros(1)
    assert fit.solved(np.ones((1, 1)))[1, 0] == pytest.approx(1 / 16, rel=1e-4)
    model.used += 34 * 3 / 4
    assert fit.solved(np.ones((1, 1)))[1, 0] == pytest.approx(2 / 16, rel=1e-4)


@pytest.mark.parametrize("count", [2, 4])
def test_a_misfit_that_follows_the_signal_is_no_error_between_planes(count):
    schedule, rng = Schedule.full(400), np.random.default_rng(0)
    signal = rows_of(schedule, [0.25, 0.75], np.tile([20, 8], (3, 1)), 0)
    planes = [
        problem_with(signal * k + rng.normal(0, [[0.1], [2], [3]], (3, 800)), schedule) for k in range(1, count + 1)
    ]
    model = model_with(planes, [[0.25]], [0], [999], decay=0)
    level, correlation = LinearFit(model, model.atoms)._between_planes(np.arange(count))
    assert level == pytest.approx([1, 4, 9], rel=0.1)
    assert correlation == pytest.approx(np.eye(3), abs=0.08)


WINDOW = np.cos(np.linspace(0, 1.5, 32)) * 2


def heights_of(places, amplitudes, decay=1.0, width=1.5, listed=None):
    """Return the fit to lines without noise, (direct point, place), and their heights after `WINDOW`."""
    places, amplitudes = np.array(places), np.atleast_2d(amplitudes)
    along = bells(24, places[:, 0] - 10, width)
    planes = [problem_of_lines(Schedule.full(32), places[:, 1], along * row, decay, first=10) for row in amplitudes]
    truth = amplitudes.T * (np.exp(-decay * np.arange(32) / 32) @ WINDOW)
    return fit_heights(planes, places[:listed], [WINDOW], (1.0,), 1.5), truth[:listed]


def test_a_strong_line_keeps_its_own_shape_and_is_good_to_about_a_percent():
    (heights, deviations, between), truth = heights_of([[20.3, 0.3], [22, 0.8]], [3000, -2000], decay=2.5, width=2.2)
    assert heights == pytest.approx(truth, rel=0.005)
    assert deviations / abs(truth) == pytest.approx(0.013, abs=0.005)
    assert np.array_equal(between, deviations)


def test_a_weak_line_has_the_typical_shape_and_the_error_of_that_beside_its_noise():
    found = [heights_of([[21.5, 0.3]], [[amplitude], [amplitude]]) for amplitude in (0.0, 1.0)]
    (((_, noise, _), _), ((heights, deviations, between), truth)) = found
    assert heights == pytest.approx(truth, rel=1e-3)
    assert np.sqrt(deviations**2 - noise**2) / truth == pytest.approx(0.08, abs=0.03)
    assert np.all(between <= deviations)


@pytest.mark.parametrize(("amplitude", "is_fitted"), [(1.3, False), (4, True)])
def test_only_a_line_far_above_the_noise_shows_that_it_is_broader_than_the_typical_one(amplitude, is_fitted):
    (heights, _, _), truth = heights_of([[21, 0.3]], [amplitude], width=3.0)
    assert bool(abs(heights / truth - 1).max() < 0.04) is is_fitted


@pytest.mark.parametrize("width", [1.1, 1.5, 1.95])
def test_strong_lines_that_overlap_along_the_direct_axis_get_the_width_that_fits(width):
    (heights, deviations, _), truth = heights_of([[19, 0.3], [22.5, 0.3], [28, 0.8]], [900, 400, 500], width=width)
    assert heights == pytest.approx(truth, rel=0.04)
    shares = (deviations / truth)[:, 0]
    assert shares[2] < 0.02 < 0.05 < shares[:2].min() <= shares[:2].max() < 0.12


@pytest.mark.parametrize("amplitude", [10, 100])
def test_a_strong_line_does_not_take_the_height_of_a_neighbour_with_the_same_indirect_shift(amplitude):
    (heights, _, _), truth = heights_of([[19, 0.3], [22.5, 0.3]], [amplitude, 0.3 * amplitude])
    assert heights == pytest.approx(truth, rel=0.03)


def test_the_error_of_a_fitted_shape_grows_with_its_overlap():
    shares = []
    for apart in (0.03, 0.5):
        (heights, deviations, _), truth = heights_of([[19, 0.3], [23, 0.3 + apart]], [3000, 3000])
        assert abs(heights - truth).max() < deviations.min()
        shares.append(deviations[0, 0] / truth[0, 0])
    atoms = rows_of(Schedule.full(32), [0.3, 0.33], np.eye(2))
    assert 0.05 < (shares[0] - shares[1]) / abs(np.corrcoef(np.hstack([atoms, -atoms]))[0, 1]) < 0.11


def test_two_listed_lines_at_one_place_are_as_uncertain_as_they_are_high():
    (heights, deviations, between), truth = heights_of([[21, 0.3], [21, 0.3]], [[300, 100], [60, 20]])
    assert heights == pytest.approx(np.tile(truth.mean(axis=0), (2, 1)), rel=0.01)
    assert deviations == pytest.approx(heights, rel=0.02)
    assert between.max() < 0.01 * heights.max()


def test_an_unlisted_neighbour_is_fitted_too_and_disturbs_a_rate_only_if_it_has_another():
    places = [[21, 0.3], [22, 0.37]]
    (heights, _, alike), truth = heights_of(places, [[300, 900], [100, 300]], listed=1)
    (_, deviations, unlike), _ = heights_of(places, [[300, 300], [100, 900]], listed=1)
    assert heights == pytest.approx(truth, rel=0.03)
    assert np.all(unlike > 10 * alike)
    assert np.all(deviations >= unlike)


def test_the_height_with_two_axes_is_the_product_of_their_windowed_sums():
    axes, windows = (Axis(p0=20, p1=180), Axis(negate=True)), [np.linspace(1, 0, 12), np.full(9, 3.0)]
    plane = problem_of_lines(scattered((12, 9), 40), PLACES[:1], -500 * bells(12, [5.5]), (0.5, 2.0), axes=axes)
    heights, deviations, _ = fit_heights([plane], np.array([[5.5, *PLACES[0]]]), windows, (1.0, 1.0), 1.5)
    sums = np.exp(-0.5 * (np.arange(12) + 0.5) / 12) @ windows[0], np.exp(-2 * np.arange(9) / 9) @ windows[1]
    assert heights == pytest.approx(-500 * np.prod(sums), rel=0.015)
    assert deviations > 0
