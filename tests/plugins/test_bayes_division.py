"""Where the default method trusts its lines, and how it joins them with the result of the prior."""

from types import SimpleNamespace

import numpy as np
import pytest

from nusecho import Schedule, Solution
from nusecho_plugins.solvers.bayes import division
from nusecho_plugins.solvers.bayes.division import Division, _failing, lines_help
from small_problems import problem_with, scattered


def plane_of(amplitudes, grid=(4, 3), samples=2, **more):
    return problem_with(
        np.outer(amplitudes, np.resize([1, -1], samples * 2 ** len(grid))), scattered(grid, samples), **more
    )


@pytest.mark.parametrize(
    ("grid", "load", "left", "power", "fails"),
    [
        ((9,), 0.1, 1, 10, False),
        ((9,), 0.15, 1, 10, True),
        ((4, 3), 0.5, 1, 10, False),
        ((4, 3), 0.7, 1, 10, True),
        ((4, 3, 2), 0.5, 2.5, 10, False),
        ((4, 3), 0.01, 3.5, 10, True),
        ((4, 3), 0.1, 0.04**2 * 1e5, 1e5, False),
        ((4, 3), 0.1, 0.05**2 * 1e5, 1e5, True),
        ((4, 3), 0.25, 7, 1e5, False),
        ((4, 3), 0.25, 15, 1e5, True),
    ],
)
def test_lines_fail_where_they_use_up_the_rows_or_leave_more_than_noise_and_t1_noise(grid, load, left, power, fails):
    planes = [plane_of([np.sqrt(share * power), 0], grid) for share in (0.2, 1.8)]
    assert _failing(SimpleNamespace(load=np.array([load, 0]), noise=np.array([left, 1])), planes).tolist() == [
        fails,
        False,
    ]


@pytest.mark.parametrize(
    ("grid", "samples", "failures", "helps"),
    [((4, 3), 2, 6, True), ((99,), 45, 0, False), ((99,), 50, 0, True), ((99,), 60, 2, True), ((99,), 60, 3, False)],
)
def test_along_one_axis_lines_need_many_rows_and_must_do_at_two_thirds_of_the_points(
    grid, samples, failures, helps, monkeypatch
):
    def fit_lines(planes, decay, width):
        count = len(planes[0].data)
        return SimpleNamespace(load=1.0 * (np.arange(count) < failures), noise=np.ones(count))

    monkeypatch.setattr(division, "fit_lines", fit_lines)
    assert lines_help(plane_of(np.arange(40), grid, samples), (1.0,)) is helps


def test_the_lines_are_tried_on_single_points_all_over_the_stronger_half(monkeypatch):
    tried = []
    monkeypatch.setattr(division, "fit_lines", lambda *given: tried.append(given) or SimpleNamespace(load=0, noise=1))
    ranks = np.random.default_rng(0).permutation(101)
    lines_help(plane_of(200 - ranks, (99,), 60), (1.0,))
    (((trial,), _, width),) = tried
    chosen = np.sort(ranks[trial.points])
    assert (width, chosen[-1], trial.points.tolist()) == (0, 50, sorted(trial.points))
    assert 0 < chosen[0] < 4
    assert np.diff(chosen) == pytest.approx(10, abs=1)


class TwoLines:
    """Two lines at each of 30 direct points, which leave too much at the `failing` ones."""

    history = (9.0, 5.0)

    def __init__(self, failing, significance=(400.0, 12.0)):
        self.load, self.noise = np.zeros(30), np.where(np.isin(np.arange(30), failing), 50.0, 1.0)
        self.significance = np.array(significance)
        self._signals = np.random.default_rng(0).standard_normal((2, 30, 2, 4, 4))

    def __len__(self):
        return 2

    def signal(self, plane, shares=1.0):
        return np.einsum("pk,pk...->p...", np.broadcast_to(shares, (30, 2)), self._signals[plane])

    def measured(self, plane, shares=1.0):
        return self.signal(plane, shares).reshape(30, -1)[:, Schedule.full((2, 2)).rows()]

    def errors(self, count, plane):
        return (np.random.default_rng(k).normal(0, 2 + plane, (30, 4, 4)) for k in range(count))


PLANE = problem_with(np.zeros((30, 16)), Schedule.full((2, 2)), first=50)


@pytest.mark.parametrize(
    ("failing", "reach", "points", "weights"),
    [
        ([], 2.0, [], []),
        ([4, 20], 0.0, [4, 20], [1, 1]),
        ([4], 0.3, [4], [1]),
        ([10], 2.0, range(4, 17), [0, 0, 0, 0.5, 1, 1, 1, 1, 1, 0.5, 0, 0, 0]),
        ([0], 1.6, range(5), [1, 1, 0.75, 0.125, 0]),
    ],
)
def test_the_prior_counts_fully_within_a_width_of_a_failure_fades_over_the_next_and_sees_a_third(
    failing, reach, points, weights
):
    found = Division.of(TwoLines(failing), [PLANE], reach)
    assert (found.points.tolist(), found.weights.shape) == (list(points), (len(weights), 1, 1))
    assert found.weights.ravel() == pytest.approx(weights)


def test_the_prior_gets_all_of_a_weak_line_and_the_same_few_dozen_deviations_of_any_strong_one():
    significance = np.array([-3, 0, 15, 100, 5000])
    shares = Division.of(TwoLines([], significance), [PLANE], 1.0).shares
    left = ((1 - shares) * significance)[3:]
    assert not shares[:3].any()
    assert left[0] == pytest.approx(left[1])
    assert 25 < left[0] < 60


@pytest.mark.parametrize("plane", [0, 1])
def test_the_joined_signal_is_the_lines_and_as_much_as_the_prior_counts_of_what_they_miss(plane):
    lines, missed = TwoLines([10, 25]), np.random.default_rng(1).standard_normal((30, 4, 4))
    found, rows = Division.of(lines, [PLANE], 1.6), PLANE.schedule.rows()
    problem = problem_with((lines.signal(plane) + missed).reshape(30, -1)[:, rows], PLANE.schedule, first=50)
    remainder = found.remainder(plane, problem)
    assert np.array_equal(remainder.points, 50 + found.points)
    exact = remainder.data[:, np.argsort(rows)].reshape(-1, 4, 4)  # every increment is measured
    joined, weights = found.joined(plane, Solution(exact, history=[3.0])), np.zeros((30, 1, 1))
    weights[found.points] = found.weights
    assert joined.signal == pytest.approx(lines.signal(plane) + weights * missed, abs=1e-5)
    assert joined.history == [9, 5, 3]


def test_the_variance_of_the_joined_errors_is_the_weighted_mean_of_the_two():
    found, rng = Division.of(TwoLines([0]), [PLANE], 1.6), np.random.default_rng(1000)
    remainder = Solution(np.zeros((5, 4, 4)), errors=lambda count: rng.normal(0, 6, (count, 5, 4, 4)))
    variances = np.var(list(found.joined(1, remainder).errors(200)), axis=(0, 2, 3))
    assert variances[:7] == pytest.approx(np.interp([1, 1, 0.75, 0.125, 0, 0, 0], [0, 1], [9, 36]), rel=0.08)
