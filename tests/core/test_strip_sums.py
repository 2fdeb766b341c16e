"""What held-out samples show of a strip and of a posterior, for solvers whose errors are prescribed."""

from dataclasses import replace

import numpy as np
import pytest

from nusecho import Axis, Schedule, Solution
from nusecho._trust.calibration import _centres, calibration
from nusecho._trust.held_out import around, folds_of, squared_misses, trial
from nusecho._trust.strip_errors import _estimate, _noise_of_spectrum, _Sums, _sums, strip_errors
from nusecho.processing import Transform
from nusecho_plugins.representations.echo import Echo
from stand_ins import answering, noisy, posed, profiles, scattered
from support import analytic, distance

GRIDS = [(48,), (12, 10), (6, 5, 4)]


def claiming(signal, error=None):
    """Return a method that answers with this signal, and whose posterior has this error with either sign."""

    def answer(problem):
        errors = error is not None and (lambda count: [(-1) ** k * error[problem.points] for k in range(count)])
        return Solution(np.float32(signal[problem.points]), errors=errors or None)

    return answering(answer)


def empty(grid, points=9):
    return np.zeros((points, *(2 * n for n in grid[::-1])))


@pytest.mark.parametrize(
    ("halo", "seen"), [(0, [0, 1, 9, 10, 11, 18, 19]), (4, [*range(4), *range(7, 14), *range(16, 20)])]
)
def test_a_strip_has_some_neighbours_on_either_side_and_ends_with_the_axis(halo, seen):
    judged, points = around(posed(empty((8,), 20)), np.array([0, 10, 19]), halo)
    assert (judged.tolist(), points.tolist()) == ([[0, 0, 1], [9, 10, 11], [18, 19, 19]], seen)
    assert around(posed(empty((3, 3, 3), 20)), np.array([7]), 0)[0].tolist() == [[7]]


@pytest.mark.parametrize(("samples", "count"), [(3, 0), (4, 1), (6, 2), (8, 3), (10, 4)])
def test_only_folds_that_hold_out_a_sample_are_tried(samples, count):
    assert len(folds_of(posed(empty((16,)), samples), 4)) == count


@pytest.mark.parametrize("samples", [20, 200, 700])
def test_each_strip_gets_its_own_miss_however_the_work_is_divided(samples):
    full, centres = empty((40, 20), 30), np.array([1, 5, 8, 13, 21, 22, 29])
    method = claiming(full + np.arange(30)[:, None, None])
    assert squared_misses(method, posed(full, samples), centres, 0) == pytest.approx(centres**2)


def test_a_deconvolved_signal_is_coupled_again_before_it_is_held_against_the_samples():
    singlet, coupling = analytic((32,), [[0.3]], np.ones((3, 1))), np.cos(np.pi * 35 * np.arange(32) / 1000)
    problem = posed(singlet * np.repeat(coupling, 2), 24, [Axis(sw=1000.0)])
    problem = replace(problem, representation=Echo(coupling=(35.0,)))
    assert trial(claiming(singlet), problem, np.array([1]), 0).squared_miss().max() < 1e-10


@pytest.mark.parametrize("grid", [(48,), (24, 20)])
def test_the_noise_of_the_spectrum_and_its_share_in_the_gaps_are_those_of_simulated_noise(grid):
    points = scattered(grid, np.prod(grid) // 2).points
    schedule = Schedule(points, grid, (np.arange(len(points))[:, None] + np.arange(2 ** len(grid))) % 4 > 0)
    noise, transform = noisy(empty(grid, 60_000 // np.prod(grid))), Transform((Axis(p1=180),) * len(grid))
    whole, in_gaps = (transform(part).var() for part in (noise, noise * ~schedule.mask()))
    assert _noise_of_spectrum(posed(noise, schedule)) == pytest.approx((whole, in_gaps / whole), rel=0.02)
    assert _noise_of_spectrum(posed(noise))[1] == pytest.approx(0, abs=1e-12)


def sums_of(full, default, solver=None, samples=30):
    problem, centres = posed(full, samples), np.array([2, 6])
    by_default = trial(default, problem, centres, 0)
    tried = trial(solver, problem, centres, 0) if solver else by_default
    return _sums(problem, tried, by_default, default.solver, 4.0), problem


@pytest.mark.parametrize("grid", GRIDS)
def test_the_misses_of_a_fold_are_the_mean_squares_of_the_errors_that_were_put_in(grid):
    full, size = empty(grid), np.where(np.arange(9) < 4, 1.0, 10).reshape(-1, *[1] * len(grid))
    sums, _ = sums_of(full, claiming(full + 3 * size, full + 5 * size), claiming(full - 4 * size))
    found = [sums.default_miss, sums.expected_miss, sums.miss, sums.held_out_distance]
    assert np.sqrt(found) == pytest.approx(np.outer([3, 5, 4, 7], [1, 10]))


@pytest.mark.parametrize("grid", GRIDS)
def test_the_peaks_of_a_strip_are_the_points_above_five_deviations_with_the_samples_put_back(grid):
    full = analytic(grid, [[0.3] * len(grid)], np.full((9, 1), -9))
    sums, problem = sums_of(full, claiming(np.where(scattered(grid, 30).mask(), 77, full)))
    values, width = Transform(problem.axes)(full)[0], 3 if len(grid) == 1 else 1
    peak = values[abs(values) > 5 * 2]
    assert sums.points.tolist() == [width * len(peak)] * 2
    assert sums.power == pytest.approx(width * np.sum(peak**2), rel=1e-4)
    assert not np.any([sums.variance, sums.distance, sums.expected_miss])


@pytest.mark.parametrize("grid", GRIDS)
def test_the_variance_is_that_of_the_gaps_and_along_one_axis_counts_less_outside_the_peaks(grid):
    error, everywhere = noisy(empty(grid)), noisy(empty(grid), 1e6, seed=1)
    (on_peaks, problem), (outside, _) = (sums_of(full, claiming(full, error)) for full in (everywhere, empty(grid)))
    power = np.sum(Transform(problem.axes)(error * ~problem.schedule.mask()).reshape(9, -1) ** 2, axis=1)
    want = [power[1:4].sum(), power[5:8].sum()] if len(grid) == 1 else power[[2, 6]]
    assert on_peaks.variance == pytest.approx(want, rel=1e-3)
    assert outside.variance / want == pytest.approx(0.3 if len(grid) == 1 else 1, abs=0.15 if len(grid) == 1 else 1e-3)


def test_the_distance_of_a_solver_takes_in_the_peaks_that_it_loses_or_invents_but_not_its_ripple():
    grid = (12, 10)
    true, false = (analytic(grid, [[place] * 2], np.full((9, 1), 4)) for place in (0.25, 0.75))
    gaps, transform = ~scattered(grid, 9).mask(), Transform((Axis(),) * 2)
    for wrong in (false, -true):
        sums, _ = sums_of(true, claiming(true), claiming(true + wrong), samples=9)
        before, after = transform(true)[0], transform(true + wrong * gaps)[0]
        counts = np.maximum(abs(before), abs(after)) > 5 * 2
        assert sums.distance == pytest.approx(np.sum((after - before)[counts] ** 2), rel=1e-4)


def estimated(**changes):
    """Return the errors of two strips in units of the share of the noise, and the share of the gaps."""
    problem = posed(empty((48,)), 12)
    noise, _ = _noise_of_spectrum(problem)
    given = {"miss": 1, "default_miss": 1, "expected_miss": 1, "power": 1e6 * noise, "points": 10} | changes
    given |= {name: np.multiply(given.get(name, 0), noise) for name in ("variance", "distance")}
    return _estimate(problem, [_Sums(*(np.broadcast_to(given.get(name, 0), 2) for name in _Sums._fields))], [], 0)


@pytest.mark.parametrize(
    ("miss", "default_miss", "expected", "factor"),
    [
        (5, 5, 4, 1),
        (2, 2, 4, 1),
        (13, 13, 4, 3),
        (13, 21, 4, 3),
        (21, 13, 4, 3),
        ([1, 71], [1, 71], [3, 35], 17.5 / 11),
    ],
)
def test_the_posterior_is_widened_by_as_much_as_the_better_method_misses_more_than_it_expects(
    miss, default_miss, expected, factor
):
    found = estimated(miss=miss, default_miss=default_miss, expected_miss=expected, variance=70)
    assert 1e6 * found.thermal == pytest.approx(10)
    assert 1e6 * found.of_default == pytest.approx(70 * factor + 10 * found.gaps)


def test_a_posterior_is_not_widened_without_bound():
    far, further = (estimated(miss=miss, default_miss=miss, variance=1).of_default for miss in (1e4, 1e5))
    assert far == pytest.approx(further)


def test_without_a_posterior_the_gaps_are_missed_like_the_held_out_samples():
    found = estimated(default_miss=[0.5, 8], expected_miss=0)
    # A strip has three direct points, and each of them 96 points of the spectrum.
    assert 1e6 * found.unpredicted == pytest.approx([0, 7 * 3 * 96])
    assert 1e6 * found.of_default == pytest.approx(found.gaps * np.array([10, 10 + 7 * 3 * 96]))


@pytest.mark.parametrize(("extra", "blamed"), [(-3, 0), (0, 0), (2, 0.4), (5, 1), (30, 1)])
def test_a_solver_is_blamed_for_all_its_distance_once_half_of_it_shows_as_a_further_miss(extra, blamed):
    found = estimated(miss=6 + extra, default_miss=6, held_out_distance=10, distance=500)
    assert 1e6 * (found.total - found.of_default) == pytest.approx(500 * blamed, abs=1e-6)


def test_the_error_is_at_most_one_and_is_one_for_a_strip_without_peaks():
    found = estimated(points=[0, 1], variance=[0, 1e7], miss=9, held_out_distance=1, distance=1e7)
    assert [*found.total, *found.of_default, found.thermal[0]] == [1] * 5
    assert estimated(points=[0, 1]).of_default.round(3).tolist() == [1, 0]


def test_each_fold_adds_its_samples_to_the_count_and_its_misses_to_the_mean():
    full, sizes = empty((64,)), iter([2, 4, 6])
    problem = posed(full, 49)
    method = answering(lambda part: full[part.points] + next(sizes) * part.points[:, None] / 4)
    found = list(strip_errors(problem, problem, np.array([4]), method, method))
    assert [one.held_out for one in found] == [6, 12, 18]
    assert [one.misses[0] / found[0].misses[0] for one in found] == pytest.approx([1, 10 / 4, 56 / 3 / 4])
    assert found[-1].first_misses == found[0].misses
    assert distance(found[-1].middles, np.full((1, 128), 2)) == 0


def calibrated(grid, missed, claimed):
    full = empty(grid, 32) + 50
    missed, claimed = (np.reshape(size, (-1, *[1] * len(grid))) + 0 * full for size in (missed, claimed))
    return calibration(claiming(full + missed, claimed), posed(full, 40))


@pytest.mark.parametrize("grid", GRIDS)
def test_error_bars_are_widened_by_the_miss_beyond_the_noise_over_the_one_that_is_claimed(grid):
    honest = calibrated(grid, np.hypot(3, 1), 3)
    assert 1 < honest < 2
    assert calibrated(grid, np.hypot(1.5, 1), 0.5) == pytest.approx(3 * honest, rel=1e-4)
    assert calibrated(grid, 1, 3) == pytest.approx(honest)
    assert calibrated(grid, 50, 1) == pytest.approx(calibrated(grid, 500, 1))


def test_a_strong_direct_point_has_no_more_say_in_the_calibration_than_a_weak_one():
    claimed, factors = np.repeat([30, 3000], 16), np.repeat([7, 1], 16)
    found = calibrated((12, 10), claimed * factors, claimed)
    assert found == pytest.approx(5 * calibrated((12, 10), 1, 3), rel=0.01)


def test_without_a_posterior_or_a_fold_nothing_is_calibrated():
    full = empty((16,))
    assert calibration(claiming(full), posed(full, 12)) == calibration(claiming(full, full + 1), posed(full, 3)) == 1


def test_the_calibration_looks_at_the_signal_by_its_amplitude_but_not_only_at_the_strongest_peak():
    size = np.repeat([0, 10, 0, 30, 1e4, 0], [50, 60, 40, 35, 5, 10])
    counts = np.histogram(
        _centres(posed(np.outer(np.hypot(size, 1), np.ones(8))), 60), [0, 50, 110, 150, 185, 190, 200]
    )
    assert counts[0].tolist() == [0, 20, 0, 35, 5, 0]
    assert _centres(posed(np.ones((40, 8))), 4) == pytest.approx([5, 15, 25, 35], abs=1)
    assert set(_centres(posed(np.ones((40, 8)) + 9 * profiles(40, [30], 0.1)), 4)) == {30}
