"""The steps of the self-check, on data for which their answers are known."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from nusecho import Axis, Solution, Solver
from nusecho._companion.belief import judge
from nusecho._parallel.workers import Workers
from nusecho._trust.held_out import Method, trial
from nusecho._trust.ranges import find_ranges
from nusecho._trust.strip_errors import strip_errors
from support import analytic, problem_of, protein, sampled, spectrum


def knowing(truth, claimed=None):
    """Return a solver that answers with a given signal, and claims this error for it."""

    @dataclass(frozen=True)
    class Knowing(Solver):
        name = "knowing"

        def solve(self, problem):
            signal, rng = truth[problem.points].astype(np.float32), np.random.default_rng(problem.data.shape)
            errors = claimed and (lambda count: rng.normal(0, claimed, (count, *signal.shape)))
            return Solution(signal, errors=errors, history=problem.schedule.numbers())

    return Knowing()


@pytest.mark.parametrize("grid", [(128,), (16, 12)])
def test_the_folds_hold_out_other_samples_each_and_never_show_them_to_the_solver(grid):
    full = protein(grid, points=8)
    problem, method = problem_of(full, 64, shuffle=True), Method(knowing(full), 0, Workers())
    numbers, folds = np.sort(problem.schedule.numbers()), []
    for fold in range(7):
        tried, halved = (trial(method, problem, np.array([0, 5]), fold, half) for half in (False, True))
        folds.append(tried.test.schedule.numbers())
        assert sorted([*tried.solution.history, *folds[-1]]) == numbers.tolist()
        assert sorted(halved.solution.history) == sorted(tried.solution.history)[::2]
        assert tried.test.points[tried.judged].tolist() == ([[0, 0, 1], [4, 5, 6]] if len(grid) == 1 else [[0], [5]])
        assert not tried.squared_miss().any()
    assert {len(fold) for fold in folds} <= {7, 8}
    assert len(set(np.concatenate(folds))) == sum(map(len, folds))
    assert not set(numbers[[0, 1, -1]]) & set(np.concatenate(folds))


@pytest.mark.parametrize("grid", [(256,), (24, 20)])
def test_the_ranges_share_the_peaks_and_their_hardest_place_is_the_crowded_one(grid):
    centres, counts = np.arange(10, 160, 20), [1, 3, 1, 3, 3, 1, 3, 1]
    along = np.exp(-0.5 * ((np.arange(200)[:, None] - np.repeat([*centres, 185], [*counts, 1])) / 1.3) ** 2)
    places = (np.arange(17)[:, None] * [0.29, 0.41][: len(grid)] + 0.1) % 1
    full = analytic(grid, places, along * np.append(np.full(16, 20), 900), decay=0)
    problem = problem_of(full + np.random.default_rng(0).normal(0, 1, full.shape), 120)
    found = find_ranges(problem, (0.0,) * len(grid), 4, np.arange(200) > 170)
    assert found.hardest.tolist() == [30, 70, 90, 130]
    assert (found.edges[0], found.edges[-1]) == (0, 200)
    assert found.shares == pytest.approx(1 / 4, abs=0.06)
    assert found.crowds == pytest.approx(3.5, abs=1.2)
    assert [*found.tops, found.tallest] == pytest.approx([20 * np.sqrt(120)] * 5, rel=0.2)
    assert found.powers.sum() == pytest.approx(np.sum(sampled(full, 120).data[:170] ** 2), rel=0.02)


@pytest.mark.parametrize(("grid", "samples"), [((512,), 200), ((32, 24), 300)])
@pytest.mark.parametrize(("wrong_by", "claimed"), [(0, 0.01), (2, 2), (2, 0.7), (2, None)])
def test_the_error_of_a_strip_is_the_true_one_whatever_the_solver_claims(grid, samples, wrong_by, claimed):
    """Every point of this spectrum is a peak, so that all of the error counts."""
    rng = np.random.default_rng(0)
    clean = rng.normal(0, 60, (12, *(2 * n for n in grid[::-1])))
    full, answer = clean + rng.normal(0, 1, clean.shape), clean + rng.normal(0, wrong_by, clean.shape)
    problem, method = problem_of(full, samples), Method(knowing(answer, claimed), 0, Workers())
    *_, found = strip_errors(problem, problem, np.array([1, 4, 7, 10]), method, method)
    got, want = spectrum(np.where(problem.schedule.mask(), full, answer)), spectrum(full)
    assert found.misses.mean() == pytest.approx(1 + wrong_by**2, rel=0.1)
    assert found.thermal.mean() == pytest.approx(1 / 60**2, rel=0.15)
    assert found.total.mean() == pytest.approx(np.sum((got - want) ** 2) / np.sum(want**2), rel=0.2)


@pytest.mark.parametrize(("of_default", "of_solver"), [(0, 3), (3, 0)])
def test_another_solver_is_blamed_for_its_distance_from_the_default_only_if_it_predicts_worse(of_default, of_solver):
    rng = np.random.default_rng(0)
    clean, wrong, noise = rng.normal(0, [[[60]], [[1]], [[1]]], (3, 12, 1024))
    problem = problem_of(clean + noise, 200)
    default, other = (Method(knowing(clean + size * wrong, 0.4), 0, Workers()) for size in (of_default, of_solver))
    *_, found = strip_errors(problem, problem, np.array([1, 4, 7, 10]), other, default)
    assert found.total.mean() / (found.gaps / 60**2) == pytest.approx(1 + of_solver**2, rel=0.2)


def test_the_error_of_a_strip_takes_in_the_increments_beyond_the_grid():
    clean, wrong, noise = np.random.default_rng(0).normal(0, [[[60]], [[2]], [[1]]], (3, 12, 1024))
    problem = replace(problem_of((clean + noise)[:, :256], 112), size=(512,))
    method, is_measured = Method(knowing(clean + wrong, 2), 0, Workers()), np.pad(problem.schedule.mask(), (0, 768))
    *_, found = strip_errors(problem, problem, np.array([1, 4, 7, 10]), method, method)
    missed = np.sum(spectrum((wrong - noise) * ~is_measured) ** 2) / np.sum(spectrum(clean) ** 2)
    assert found.total.mean() == pytest.approx(missed, rel=0.2)


def test_a_perfect_companion_lowers_the_miss_from_the_signal_to_the_noise():
    signal = analytic((128,), [[0.3]], np.full((60, 1), 8), decay=0)
    full = signal + np.random.default_rng(0).normal(0, 1, signal.shape)
    problem = problem_of(full, 64, direct=Axis(sw=600.0, obs=600.0, center=8.0))
    ranges = judge(problem, signal, ["heights"], Method(knowing(0 * signal), 0, Workers()), np.zeros(60, bool), False)
    assert {one.belief for one in ranges} == {"heights"}
    assert [one.miss for one in ranges] == pytest.approx([1 / full.std()] * len(ranges), rel=0.1)
