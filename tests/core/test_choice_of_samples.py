"""Choosing samples: the count, the components and the best of several, and the next ones by a known posterior."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest

from nusecho import Generator, InputError, Interferogram, Schedule, Settings, Solution, Solver
from nusecho.hypercomplex import peak_to_sidelobe
from nusecho.schedules import generate, inspect, propose
from nusecho.schedules._adaptive import _greedy
from stand_ins import noisy, scattered
from support import choosing


@pytest.mark.parametrize(
    ("points", "count"), [("12.5%", 25), ("12,4 %", 25), ("0.01%", 1), ("100%", 200), (" 17 ", 17), (1, 1), (200, 200)]
)
def test_a_count_or_a_percentage_gives_so_many_points(points, count):
    assert len(generate((20, 10), points)) == count


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        *[({"points": points}, "cannot be chosen from a grid of 512") for points in (0, -3, 513, "0%", "-5%", "101%")],
        *[({"points": points}, "a whole number or a percentage") for points in ("many", 2.5, "inf%")],
        *[({name: 1.5}, "a whole number") for name in ("seed", "best_of", "components")],
        *[
            ({name: value}, f"{name} is {value}; expected")
            for name, value in [
                ("seed", -1),
                ("best_of", 0),
                ("best_of", -2),
                ("components", 0),
                ("components", -1),
                ("components", 9),
            ]
        ],
        ({"best_of": 10**6}, "would take too long"),
        ({"grid": (1000, 1000), "best_of": 5000}, "would take too long"),
        ({"grid": (4000, 4000), "points": "50%"}, "more than any experiment records"),
        ({"grid": (8000, 8000)}, "too large to choose from"),
    ],
)
def test_a_schedule_that_cannot_be_made_is_refused_with_the_reason(arguments, words):
    with pytest.raises(InputError, match=words):
        generate(**{"grid": (8, 8, 8), "points": 20} | arguments)


@pytest.mark.parametrize(
    ("points", "keywords", "warnings"),
    [
        (9, {"seed": 3, "best_of": 2}, []),
        (1, {}, []),
        (32, {"seed": 1, "components": 1}, []),
        (32, {"seed": 1, "shuffle": True}, []),
        (32, {"seed": 1, "progressive": True}, []),
        (32, {"seed": 1}, ["the seed has no effect on the schedule: there is only one"]),
        (1, {"best_of": 2}, ["taking the best of several has no effect on the schedule: there is only one"]),
        (32, {"generator": "random"}, ["since the schedule has every increment"]),
        (1, {"generator": "random"}, ["since the schedule has the origin alone"]),
    ],
)
def test_a_choice_without_effect_is_named(caplog, points, keywords, warnings):
    generate(32, points, **keywords)
    assert len(caplog.messages) == len(warnings)
    assert all(words in message for words, message in zip(warnings, caplog.messages, strict=True))


def test_the_best_of_more_schedules_is_never_worse():
    ratios = [peak_to_sidelobe(generate(64, 12, "random", best_of=count)) for count in (1, 2, 3, 5, 8, 30)]
    assert ratios == sorted(ratios)
    assert ratios[-1] > ratios[0]
    assert (
        len(
            {
                generate(64, 12, "random", seed=seed, best_of=2) == generate(64, 12, "random", seed=seed)
                for seed in range(8)
            }
        )
        == 2
    )


@pytest.mark.parametrize("best_of", [1, 2, 5])
def test_the_best_is_taken_of_exactly_so_many_schedules(best_of):
    made = []

    @dataclass(frozen=True)
    class Noting(Generator):
        name = "noting"

        def points(self, grid, count, rng):
            made.append(scattered(grid, count, rng.integers(1000)))
            return made[-1].points

    assert generate(64, 12, Noting(), best_of=best_of) == max(made, key=peak_to_sidelobe)
    assert len(made) == best_of


def test_every_repeat_of_a_sample_is_counted():
    assert inspect(Schedule([0, 0, 3, 0, 3, 3, 0], 4)).repeats == 5


@pytest.mark.parametrize("grid", [(40,), (9, 7), (5, 4, 4)])
def test_partial_components_are_spread_evenly_but_spare_those_that_are_zero_at_a_first_increment(grid):
    d = len(grid)
    # A signal with the right phase and no special frequency is zero only there.
    lines = [np.exp(0.37j * np.arange(n)).view(float) for n in grid]
    for kept in sorted({1, 2 ** (d - 1), 2**d - 1}):
        schedule = generate(grid, "100%", components=kept)
        full = np.prod(np.meshgrid(*lines[::-1], indexing="ij"), axis=0)
        has_signal = full.ravel()[schedule.positions()] != 0
        assert set(schedule.components.sum(axis=1)) == {kept}
        assert np.array_equal((schedule.components & has_signal).sum(axis=1), np.minimum(has_signal.sum(axis=1), kept))
        assert schedule.components[has_signal.all(axis=1)].mean(axis=0) == pytest.approx(kept / 2**d, abs=0.25)


def by_kalman(errors, weight, count):
    """Choose by the covariance matrix of each direct point, which a measurement with a noise of 1 updates."""
    points, candidates, parts, _ = errors.shape
    flat, chosen = errors.reshape(points, candidates * parts, -1), []
    covariance = flat @ flat.transpose(0, 2, 1)
    for _ in range(count):
        variance = weight * np.einsum("pii->i", covariance).reshape(candidates, parts).sum(axis=1)
        chosen.append(max(set(range(candidates)) - set(chosen), key=variance.__getitem__))
        rows = chosen[-1] * parts + np.arange(parts)
        cross = covariance[:, rows]
        covariance = covariance - cross.transpose(0, 2, 1) @ np.linalg.solve(cross[..., rows] + np.eye(parts), cross)
    return chosen


@pytest.mark.parametrize("parts", [2, 4])
@pytest.mark.parametrize("size", [0.03, 0.1, 3])
def test_each_choice_is_that_of_a_kalman_filter_which_starts_afresh_when_half_the_draws_are_used_up(parts, size):
    rng = np.random.default_rng(0)
    errors = size * rng.normal(size=(2, 120, parts, 6)) @ rng.normal(size=(6, 16 * parts)) / 4
    weight = rng.uniform(0.7, 1, 120)
    found = _greedy(errors, weight, 16).tolist()
    assert found[:8] == by_kalman(errors, weight, 8)
    assert found[8:] == by_kalman(errors, weight * ~np.isin(np.arange(120), found[:8]), 8)


def test_where_nothing_is_uncertain_the_weights_decide_and_no_sample_is_chosen_twice():
    assert _greedy(np.zeros((1, 4, 2, 2)), np.array([0.2, 0, 0.9, 0.5]), 4).tolist() == [2, 3, 0, 1]


def proposed(data, count, variance):
    """Return the proposal for a posterior with independent errors of this variance, and the points that are solved."""
    seen = []

    @dataclass(frozen=True)
    class Uncertain(Solver):
        name = "uncertain"

        def solve(self, problem):
            seen.extend(problem.points)
            shape = (len(problem.data), *variance.shape)
            return Solution(np.zeros(shape), errors=lambda count: noisy(np.zeros((count, *shape))) * np.sqrt(variance))

    return propose(data, count, Settings(noise=1, phases="keep", **choosing(Uncertain))).points.tolist(), seen


@pytest.mark.parametrize("grid", [(12,), (7, 5), (4, 3, 5)])
def test_with_like_errors_the_increments_are_proposed_as_a_window_lets_them_into_the_spectrum(grid):
    shape, schedule = [2 * n for n in grid[::-1]], scattered(grid, 4)
    free = [
        list(point) for point in itertools.product(*map(range, grid)) if list(point) not in schedule.points.tolist()
    ]
    found, _ = proposed(Interferogram.from_grid(np.ones((12, *shape)), schedule), len(free), np.full(shape, 1e-3))
    windows = np.prod(np.cos(0.48 * np.pi * np.array(found) / np.subtract(grid, 1)), axis=1)
    assert sorted(found) == free
    assert np.all(windows[1:] < 1.15 * windows[:-1])


@pytest.mark.parametrize(("factor", "first"), [(1.6, 1), (2.2, 5)])
def test_a_later_increment_comes_first_if_its_error_is_the_larger_one_after_the_window(factor, first):
    # The window has fallen to 0.73 at increment 5, which is half the power.
    variance = np.repeat([0, 1, 0, 0, 0, factor, 0, 0, 0, 0, 0], 2)
    assert proposed(Interferogram.from_grid(np.ones((9, 22)), Schedule([0, 3], 11)), 1, variance)[0] == [[first]]


@pytest.mark.parametrize(("size", "second"), [(0.2, 2), (3, 3)])
def test_one_sample_settles_an_error_that_it_shares_with_another_only_if_that_is_above_the_noise(size, second):
    @dataclass(frozen=True)
    class Sharing(Solver):
        name = "sharing"

        def solve(self, problem):
            def errors(count):
                draws = noisy(np.zeros((count, 8, 2, 2))) * [[size], [0.7 * size]]
                return np.pad(draws[:, :, [0, 0, 0, 1]].reshape(count, 8, 8), [(0, 0), (0, 0), (0, 72)])

            return Solution(np.zeros((8, 80)), errors=errors)

    data = Interferogram.from_grid(np.ones((8, 80)), Schedule([0], 40))
    assert propose(data, 2, Settings(noise=1, phases="keep", **choosing(Sharing))).points.tolist() == [[1], [second]]


def test_more_points_can_be_proposed_than_are_usually_looked_at(monkeypatch):
    data = Interferogram.from_grid(np.ones((1, 40)), Schedule([0], 20))
    monkeypatch.setattr("nusecho.schedules._adaptive._EFFORT", [(1, 4, 8)])
    assert len(np.unique(proposed(data, 9, np.ones(40))[0])) == 9


def test_the_strongest_direct_points_are_solved_with_their_neighbours():
    heights = 1 + 9 * np.isin(np.arange(40), [0, 11, 20, 39])
    data = Interferogram.from_grid(np.multiply.outer(heights, np.ones((4, 4, 4))), scattered((2, 2, 2), 3))
    assert proposed(data, 1, np.ones((4, 4, 4)))[1] == [0, 1, 10, 11, 12, 19, 20, 21, 38, 39]
    for count in (0, 6):
        with pytest.raises(InputError, match="5 of the grid are not yet measured"):
            proposed(data, count, np.ones((4, 4, 4)))


def test_partial_components_count_as_parts_of_a_sample_in_an_inspection():
    schedule = Schedule([0, 1, 3], 4, [[1, 1], [0, 1], [0, 1]])
    want = np.mean([1, 1, 0.5, 0.125]) / np.mean([1, 0.5, 0.25, 0.125])
    assert inspect(schedule, decay=[np.log(2)]).sensitivity == pytest.approx(want)
    assert inspect(schedule, decay=[0]).sensitivity == 1
    assert not any("never measured" in warning for warning in inspect(schedule).warnings)
    assert any("never measured" in warning for warning in inspect(schedule[1:]).warnings)


@pytest.mark.parametrize(
    ("points", "grid", "words", "is_said"),
    [
        ([3, 5, 9], 10, "steps of 2", True),
        ([2, 5, 11], 12, "steps of 3", True),
        ([2, 3, 6], 8, "steps of", False),
        ([0, 1, 6, 7], 8, "has a gap", False),
        ([0, 1, 7], 8, "has a gap of 5", True),
        ([6, 7, 8, 9], 10, "has a gap of 6", True),
        ([0, 1, 2, 3, 9], 12, "ends at", False),
        ([0, 1, 2, 3, 8], 12, "ends at", False),
        ([0, 1, 2, 3, 7], 12, "ends at 7 of 11", True),
        ([0, 2, 4, 6], 8, "highest artefact", True),
        ([0, 1, 2, 4, 5, 7], 8, "highest artefact", False),
        ([(0, 1), (1, 0), (1, 1)], (2, 2), "origin is missing", True),
    ],
)
def test_a_small_schedule_draws_a_warning_only_beyond_the_limit(points, grid, words, is_said):
    assert any(words in warning for warning in inspect(Schedule(points, grid)).warnings) == is_said


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        *[({"decay": decay}, "finite and not below 0") for decay in ([0.1], [0] * 3, [0, -0.1], [np.inf, 0])],
        *[({"decay": decay}, "2 decay rates") for decay in (0.1, [[0.1, 0.1]], [1j, 0])],
        ({"peaks": -1}, "at least 1"),
    ],
)
def test_an_inspection_refuses_rates_and_counts_that_cannot_be(keywords, words):
    with pytest.raises(InputError, match=words):
        inspect(scattered((6, 5), 9), **keywords)
