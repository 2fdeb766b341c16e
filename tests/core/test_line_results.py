"""The rounds of the line fit, and the signal and the errors that it hands on."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from nusecho import Axis, Schedule
from nusecho.lines import Lines, fit_lines
from nusecho.lines._fit import _as_high, _drawn, _one_profile, add_in_rounds
from nusecho.lines._shapes import TERMS, Shapes
from nusecho.simulation import simulate
from small_problems import bells, model_with, problem_of_lines, problem_with, scattered
from support import distance

GRIDS = [(32,), (12, 9), (6, 7, 5)]
PLACES = np.array([[0.213, 0.661, 0.4], [0.52, 0.307, 0.85], [0.774, 0.83, 0.13]])
AXES = (Axis(p0=30, p1=180, alternate=True), Axis(p0=-70, negate=True), Axis(p1=-90, alternate=True, negate=True))


def lines_of(model, margins=99.0):
    """Return the lines of a model, which are so many standard deviations above their threshold."""
    margins = np.broadcast_to(margins, len(model))
    return Lines(model, SimpleNamespace(significance=lambda: margins + 5, margins=lambda z: z - 5), [])


@pytest.mark.parametrize("grid", GRIDS)
def test_the_signal_is_that_of_the_simulator_on_the_grid_and_beyond_it(grid):
    d, size, shares = len(grid), tuple(n + 3 for n in grid), np.array([1, 0.5, -2])
    along, axes = np.pad(bells(8, [1, 4, 6], 0.7), ((0, 1), (0, 0))) * [3, -1, 0.02], AXES[-d:]
    schedules = [scattered(grid, 20, seed, partial=True) for seed in range(2)]
    planes = [
        problem_of_lines(one, PLACES[:, :d], along * k, axes=axes, size=size) for k, one in enumerate(schedules, 1)
    ]
    model = model_with(planes, PLACES[:, :d], [1, 4, 6], [1e4] * 3)
    model.fit_profiles()
    lines = lines_of(model)
    want = simulate(Schedule.full(size), PLACES[:, :d], np.divide(1, grid), along * shares, axes=axes).to_grid()
    assert abs(lines.signal(shares=shares) - want).max() < 0.005
    assert abs(lines.signal(1, shares) - 2 * want).max() < 0.005
    assert distance(lines.signal(0, np.tile(shares, (9, 1))), want) < 0.005
    assert distance(lines.measured(), planes[0].data) < 0.005
    assert distance(lines.measured(1, 0.5), planes[1].data / 2) < 0.005


def test_a_doubtful_line_keeps_the_share_of_its_height_with_which_it_is_real():
    planes = [problem_of_lines(Schedule.full(16), np.arange(5) / 8, np.eye(5), decay=0)]
    model = model_with(planes, np.arange(5)[:, None] / 8, range(5), [1e4] * 5, decay=0)
    kept = lines_of(model, np.array([-1, -0.2, 0, 0.2, 1])).signal()[:, 0]
    assert kept == pytest.approx([0, 0.27, 0.5, 0.73, 1], abs=0.05)


def test_the_load_is_the_share_of_a_mean_planes_numbers_that_the_lines_use_up():
    planes = [problem_with(np.zeros((3, 2 * samples)), Schedule(np.arange(samples), 16)) for samples in (16, 4)]
    model = model_with(planes, [[0.25], [0.75]], [1, 1], [1e4, 1e4])
    assert lines_of(model).load == pytest.approx(2 / 20, rel=1e-3)


def test_a_line_of_a_series_loses_the_differences_that_noise_explains():
    rng = np.random.default_rng(0)
    truth = np.einsum("sk,pk->skp", rng.uniform(50, 100, (5, 2)), bells(400, [100, 300], 20))
    spread = np.outer([0.5, 2], np.ones(400))
    noisy = truth + spread * rng.standard_normal(truth.shape)
    left = np.linalg.norm(_one_profile(noisy, spread) - truth, axis=(0, 2)) / np.linalg.norm(noisy - truth, axis=(0, 2))
    assert left == pytest.approx(5**-0.5, rel=0.08)  # one profile takes up the noise of one plane


@pytest.mark.parametrize("planes", [2, 4])
def test_a_difference_between_the_profiles_of_planes_is_shrunk_as_by_james_and_stein(planes):
    shared, different = np.zeros((2, planes, 3, 9))
    shared[:, :, 0], different[0, :, 1], different[1, :, 1] = -100, [1, 6, 12], [-1, -6, -12]
    # The difference has the power of this noise, twice that, and eight times.
    spread = np.full((3, 9), 2 / (planes - 1) ** 0.5)
    want = shared + different * np.array([0, 1 / 2, 7 / 8])[:, None]
    assert _one_profile(shared + different, spread) == pytest.approx(want, abs=1e-9)
    assert np.array_equal(_one_profile(different[:1], spread), different[:1])


def test_a_drawn_shape_differs_from_the_old_one_in_all_but_its_height_at_the_samples():
    old, new = np.random.default_rng(0).standard_normal((2, 3, 14))
    increments = np.array([0, 2, 2, 5, 2])
    scaled = _as_high(new, old, increments)
    at_samples = [values.view(complex)[:, increments] for values in (old, scaled - old)]
    assert np.vecdot(*at_samples).real == pytest.approx(0, abs=1e-9)
    assert np.ptp((scaled - new) / old, axis=1) == pytest.approx(0, abs=1e-9)


def test_drawn_shapes_have_the_covariance_of_the_fit():
    rng, count = np.random.default_rng(0), 4000
    root = np.tril(rng.normal(0, 0.1, (2, 2 + TERMS, 2 + TERMS)))
    lines = replace(Shapes.lorentzian(np.full(count, 5.0), 2.0), phase=np.full(count, 0.4))
    lines.envelope[:] = 0.3 - 0.2j
    drawn = _drawn(lines, np.tile(root, (count, 1, 1, 1)), rng)
    change = np.column_stack([1j * (drawn.phase - 0.4), 1j * (drawn.frequency - 5) + 2 - drawn.decay])
    change = np.hstack([change, drawn.envelope - lines.envelope])
    covariance = root @ root.swapaxes(1, 2)
    assert change.imag.T @ change.imag / count == pytest.approx(covariance[1], abs=0.005)
    assert (change.real.T @ change.real / count)[1:, 1:] == pytest.approx(covariance[0, 1:, 1:], abs=0.005)
    wild = _drawn(lines, np.tile(100 * root, (count, 1, 1, 1)), rng)
    assert (wild.decay.min(), wild.decay.max()) == (1, 3)  # an e-fold either way


@pytest.mark.parametrize("grid", [(16,), (4, 4)])
def test_the_drawn_errors_of_a_profile_are_those_of_its_posterior(grid):
    d, along = len(grid), np.full((3, 1), 5.0)
    model = model_with([problem_of_lines(Schedule.full(grid), [[0.25] * d], along, 0)] * 2, [[0.25] * d], [1], [9], 0)
    for shapes in model.shapes:
        shapes.covariance[:] = 1e-12 * np.eye(2 + TERMS)
    model.noise, model.variances = np.array([1, 9, 16]), np.array([[1e6, 1e6, 1.5]])
    lines = lines_of(model)
    draws = np.array(list(lines.errors(300))).reshape(300, 3, -1)[..., 0]  # the first point of a line is its height
    assert np.sqrt(np.mean(draws**2, axis=0)) == pytest.approx([1 / 4, 3 / 4, 0.6**0.5], rel=0.1)
    assert np.array_equal(next(lines.errors(1)), next(lines.errors(5)))
    assert not np.allclose(next(lines.errors(1)), next(lines.errors(1, plane=1)), atol=1e-3)


class Scripted:
    """Stands for a model and its search. Each round gives it the next number of lines and variances of the noise."""

    def __init__(self, rounds, axes=2, margins=1.0, known=0):
        self._rounds, self._margins, self.shapes, self.known = iter(rounds), margins, [None] * axes, [0] * known
        self.count, self.noise, self.steps, self.kept = 0, np.array([1.0, 17.0]), 0, []

    def __len__(self):
        return self.count

    def add_lines(self):
        self.count, *noise = next(self._rounds)
        self.noise = np.array(noise)

    def improve(self):
        self.steps += 1

    def significance(self):
        return np.full(self.count, 5.0)

    def margins(self, significance):
        return significance - 5 + self._margins

    def keep(self, lines):
        self.kept.append(lines.tolist())


@pytest.mark.parametrize(
    ("second", "rounds"), [((102, 1, 6.5), 2), ((106, 1, 7), 3), ((100, 1, 5.5), 3), ((90, 1, 9), 2)]
)
@pytest.mark.parametrize(("axes", "steps"), [(1, 2), (2, 1), (3, 1)])
def test_the_rounds_go_on_while_they_bring_more_lines_or_lower_any_residual(second, rounds, axes, steps):
    fit = Scripted([(100, 1, 7), second, second], axes)
    history = add_in_rounds(fit, fit)
    assert (len(history), history[:2], fit.steps, fit.kept) == (rounds, [3, 2], rounds * steps, [])


def test_a_round_drops_the_lines_below_their_threshold_unless_they_are_listed():
    fit = Scripted([(5, 1, 17)] * 2, margins=np.array([-3, -0.1, 0.1, -2, 4]), known=1)
    add_in_rounds(fit, fit)
    assert fit.kept == [[0, 2, 4]] * 2


@pytest.mark.parametrize("grid", GRIDS)
def test_noise_has_no_lines_and_a_stricter_fit_leaves_out_a_weak_one(grid):
    d, schedule = len(grid), Schedule.full(grid)

    def fitted(length, **strictness):
        along = bells(9, [4]) * length / np.sqrt(np.prod(grid))
        problem = problem_of_lines(schedule, PLACES[:1, :d], along, decay=0, noise=1)
        return fit_lines([problem], (0.0,) * d, 1.5, **strictness)

    nothing = fitted(0)
    assert (len(nothing), len(nothing.history)) == (0, 1)
    assert not nothing.signal().any()
    assert (len(fitted(6)), len(fitted(6, strictness=2.5))) == (1, 0)
