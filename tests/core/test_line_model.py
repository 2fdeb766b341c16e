"""The sum of lines that is fitted to a block, against the simulator and dense linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from nusecho import Axis, Schedule
from nusecho.lines._model import Model, _correlation, contract, product
from nusecho.lines._samples import Samples
from nusecho_plugins.representations.echo import Echo
from nusecho_plugins.representations.plain import Plain
from small_problems import bells, model_with, problem_of_lines, problem_with, rows_of, scattered
from support import distance

GRIDS = [(32,), (12, 9), (6, 7, 5)]
PLACES = np.array([[0.213, 0.661, 0.4], [0.52, 0.307, 0.85], [0.774, 0.83, 0.13]])
AXES = (Axis(p0=30, p1=180, alternate=True), Axis(p0=-70, negate=True), Axis(p1=-90, alternate=True, negate=True))


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("turn", range(3))
def test_typical_lines_are_the_simulators_on_each_planes_own_samples(grid, turn):
    d, axes = len(grid), (AXES * 2)[turn : turn + len(grid)]
    schedules, decay = [scattered(grid, 14, seed, partial=bool(seed)) for seed in range(2)], (0.5, 2.0, 1.0)[:d]
    planes = [problem_of_lines(schedule, PLACES[:, :d], np.eye(3), decay, axes=axes) for schedule in schedules]
    model = Model(samples := Samples(planes), decay, 1.0)
    atoms = model.atoms_of(model.lorentzians(PLACES[:, :d]))
    for k, plane in enumerate(planes):
        assert samples.as_measured(k, atoms) == pytest.approx(plane.data, abs=1e-5)
        assert samples.data[k] == pytest.approx(atoms * samples.mask[k], abs=1e-5)
    assert not samples.complete
    assert samples.share.sum() == pytest.approx(sum(s.components.mean(axis=1).sum() for s in schedules) / 2)


def test_a_known_coupling_is_part_of_every_line():
    schedule, axes = scattered((32,), 12), (Axis(sw=100.0),)
    doublet = problem_of_lines(schedule, [0.28, 0.32], [0.5, 0.5], axes=axes, representation=Echo(coupling=(4.0,)))
    model = Model(Samples([doublet]), (1.0,), 1.0)
    assert model.atoms_of(model.lorentzians(np.array([[0.3]]))) == pytest.approx(model.samples.data[0], abs=1e-5)


def test_without_an_echo_the_lines_start_at_time_zero_with_no_phase():
    problem = problem_of_lines(scattered((32,), 12), [0.3], [1], representation=Plain())
    model = Model(Samples([replace(problem, axes=(Axis(p0=40, p1=180),))]), (1.0,), 1.0)
    assert model.atoms_of(model.lorentzians(np.array([[0.3]]))) == pytest.approx(model.samples.data[0], abs=1e-5)


@pytest.mark.parametrize(("d", "k"), [(d, k) for d in (1, 2, 3) for k in range(d)])
def test_contracting_is_the_adjoint_of_the_product_in_one_factor(d, k):
    rng = np.random.default_rng(0)
    factors, rows = list(rng.standard_normal((d, 3, 2, 5))), rng.standard_normal((3, 5 * 2**d))
    seen = contract(rows, factors[:k] + factors[k + 1 :], k)
    assert np.sum(seen * factors[k], axis=(1, 2)) == pytest.approx(np.sum(rows * product(factors), axis=1))


def test_the_correlation_along_an_axis_counts_an_increment_as_often_as_it_is_sampled():
    model = Model(Samples([problem_with(np.zeros((1, 160)), scattered((12, 9), 40))]), (3.0, 3.0), 1.0)
    factor = model.factor(model.lorentzians(0.3 + PLACES[:, :2] / 8)[1], 1) / 10
    vectors = factor.reshape(3, -1)
    want = np.corrcoef(np.hstack([vectors, -vectors]))
    assert _correlation(factor, model.samples.axes[1]) == pytest.approx(want, abs=1e-5)


def crowded(count, noise=2.0):
    """Return a model of three overlapping lines in so many planes, which differ in their samples."""
    places, along = [[0.3, 0.5], [0.33, 0.55], [0.7, 0.2]], bells(14, [5, 6, 9]) * [9, -4, 1.5]
    schedules = [scattered((12, 9), 30, seed, partial=count > 1) for seed in range(count)]
    planes = [problem_of_lines(one, places, along, noise=noise, seed=k, first=50) for k, one in enumerate(schedules)]
    return model_with(planes, places, [5, 6, 9], [9, 4, 0.5])


@pytest.mark.parametrize("count", [1, 3])
def test_the_profiles_are_the_posterior_mean_of_each_plane_at_each_direct_point(count):
    model = crowded(count)
    noise, samples = model.noise, model.samples
    model.fit_profiles()
    for data, mask, profiles, residual in zip(samples.data, samples.mask, model.profiles, model.residual, strict=True):
        atoms = model.atoms * mask
        for p, y in enumerate(data):
            shared = model.variances[:, p, None] * atoms
            want = shared @ np.linalg.solve(atoms.T @ shared + noise[p] * np.eye(len(y)), y)
            assert profiles[:, p] == pytest.approx(want, abs=2e-3)
        assert residual == pytest.approx(data - profiles.T @ atoms, abs=1e-4)
    assert model.norms() == pytest.approx(np.mean([np.sum((model.atoms * m) ** 2, axis=1) for m in samples.mask], 0))


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize("width", [0.2, 1.0, 3.0])
def test_a_line_uses_up_a_number_at_each_direct_point_and_its_shape_once_in_a_line_width(count, width):
    along = np.column_stack([np.ones(12), np.eye(12)[3]]) * 1000
    planes = [problem_of_lines(Schedule.full((8, 4)), [[0.25, 0.5], [0.75, 0.5]], along, decay=0)] * count
    model = model_with(planes, [[0.25, 0.5], [0.75, 0.5]], [5, 3], [1e5, 1e5], decay=0, width=width)
    model.shapes[0].freedom[:] = 5, 2
    model.fit_profiles()
    shapes = 6 * max(2 * width, 1) / 12 + 3 * np.eye(12)[3]
    assert model.used == pytest.approx(2 + shapes / count, abs=0.01)


def test_a_profile_whose_prior_is_as_wide_as_the_noise_uses_up_half_a_number():
    planes = [problem_with(np.zeros((3, 32)), Schedule.full(16))]
    model = model_with(planes, [[0.3]], [1], [1], decay=0)
    model.variances = np.array([[1, 3, 1e-6]]) / 16
    model.fit_profiles()
    assert model.used == pytest.approx([1 / 2, 3 / 4, 0], abs=1e-4)


@pytest.mark.parametrize("count", [1, 3])
def test_the_noise_is_unbiased_although_the_lines_use_up_many_of_the_numbers(count):
    rng, schedule = np.random.default_rng(0), Schedule.full(10)
    planes = [problem_with(rng.normal(0, 3, (300, 20)), schedule) for _ in range(count)]
    assert Model(Samples(planes), (0.0,), 0.5).noise.mean() == pytest.approx(9, rel=0.05)
    model = model_with(planes, np.arange(8)[:, None] / 10, [0] * 8, [1e6] * 8, decay=0, width=0.5)
    assert model.noise.mean() == pytest.approx(9, rel=0.06)


def test_the_noise_is_at_least_that_of_the_problem_and_some_rows_always_count_as_free():
    model = crowded(1, noise=0)
    assert model.noise.tolist() == [1] * 14
    model.used = np.array([0, 30, 79, 90, 500])
    assert model.free_rows(100) == pytest.approx([100, 70, 21, 20, 20])


def test_keeping_some_lines_is_like_fitting_only_those():
    model = crowded(3, noise=0.1)
    model.keep(np.array([2, 0]))
    alone = model_with(model.samples.problems, [[0.7, 0.2], [0.3, 0.5]], [9, 5], [0.5, 9])
    for one in (model, alone) * 3:
        one.fit_profiles()
    assert len(model) == 2
    assert model.centres.tolist() == [9, 5]
    assert distance(model.profiles, alone.profiles) < 1e-3
    model.known = np.array([4])
    assert model.centres.tolist() == [4, 5]


def test_adding_a_line_leaves_the_earlier_ones_in_their_order():
    whole = crowded(1, noise=0.1)
    model = model_with(whole.samples.problems, [[0.3, 0.5]], [5], [9])
    model.add(model.lorentzians(np.array([[0.33, 0.55], [0.7, 0.2]])), np.array([6, 9]), np.array([4, 0.5]))
    model.fit_profiles()
    assert distance(model.profiles, whole.profiles) < 0.01


@pytest.mark.parametrize("width", [0.0, 1.0, 3.0])
def test_smoothing_keeps_a_constant_and_is_a_gaussian_a_little_narrower_than_a_line(width):
    smoothing = Model(Samples([problem_with(np.zeros((31, 8)), Schedule.full(4), first=7)]), (1.0,), width).smoothing
    assert smoothing @ np.ones(31) == pytest.approx(1)
    spread = np.sqrt(smoothing[15] @ (np.arange(31) - 15) ** 2)
    assert 0.75 * width <= spread <= 0.95 * width
    if width:
        assert smoothing[15] == pytest.approx(gaussian_filter1d(np.eye(31)[15], spread), abs=0.005)


def test_the_prior_of_a_profile_covers_its_line_and_falls_like_its_dispersive_part():
    planes = [problem_with(np.zeros((201, 8)), Schedule.full(4), first=30)]
    deviations = np.sqrt(model_with(planes, [[0.3], [0.6]], [100, 20], [5, 0], width=2.0).variances)
    assert deviations[0] == pytest.approx(deviations[0, ::-1])
    assert 1.2 < deviations[0, 100] / 5 < 2
    assert deviations[0, 150] / deviations[0, 200] == pytest.approx(2, rel=0.01)
    assert 2.2 < 100 * deviations[0, 200] / deviations[0, 100] < 3.2  # its half width
    assert 0 < deviations[1].max() < 1e-4


def test_the_prior_follows_a_profile_that_is_broad_but_not_one_that_is_noise():
    schedule, along = Schedule.full(16), np.column_stack([np.full(80, 6), 0.2 * np.eye(80)[40]])
    along[40, 0] = 7
    model = model_with(
        [problem_of_lines(schedule, [0.25, 0.75], along, 0, 2)] * 2, [[0.25], [0.75]], [40] * 2, [99] * 2, 0
    )
    model.improve()
    assert model.variances[0, :25].mean() == pytest.approx(36 - 4 / 16, rel=0.06)
    assert model.variances[0, model.centres[0]] > 1.4 * 49
    assert np.median(model.variances[1]) < 0.25 * 4 / 16


@pytest.mark.parametrize("noise", [1, 4])
def test_a_listed_line_keeps_its_height_near_its_centre_however_weak_it_is(noise):
    schedule = Schedule.full(64)
    rows = rows_of(schedule, [0.25, 0.5, 0.75], np.tile([0.01 * noise, 0.01 * noise, 1.4 * noise], (15, 1)), 0)
    model = model_with([problem_with(rows, schedule, first=9)], [[0.25], [0.5]], [7, 7], [1, 1], decay=0, width=2.0)
    model.known = np.array([7])
    model.improve()
    kept = model.variances / (model.variances + model.noise / model.norms()[:, None])
    assert kept[0, 4:11] == pytest.approx(30 / 31, abs=0.005)
    assert max(kept[0, :4].max(), kept[0, 11:].max(), kept[1].max()) < 0.05


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("count", [1, 2])
def test_a_few_steps_bring_overlapping_lines_to_their_frequencies_decays_and_heights(grid, count):
    d = len(grid)
    places, along = (
        np.array([[0.3, 0.5, 0.4], [0.3 + 1.5 / grid[0], 0.53, 0.45]])[:, :d],
        bells(12, [5, 6]) * [300, 200],
    )
    schedules = [scattered(grid, 24 * d, seed, partial=count > 1) for seed in range(count)]
    planes = [problem_of_lines(schedule, places, along, decay=[[0.6], [1.5]], axes=AXES[:d]) for schedule in schedules]
    model = model_with(planes, places + np.array([[0.1], [-0.08]]) / grid, [5, 6], [300, 200])
    for _ in range(10 if d == 1 else 6):
        model.improve()
    assert distance(model.profiles, np.array([along.T] * count)) < 0.03
    assert np.linalg.norm(model.residual) < 0.005 * np.linalg.norm(model.samples.data)
    for shapes, n, place in zip(model.shapes, grid, places.T, strict=True):
        assert shapes.frequency == pytest.approx(2 * np.pi * n * (0.5 - place), abs=0.1)


@pytest.mark.parametrize(("grid", "count", "width"), [((32,), 1, 0.5), ((12, 9), 1, 2.0), ((6, 7, 5), 3, 0.5)])
def test_the_covariance_of_a_shape_is_that_of_least_squares_at_the_noise_of_each_direct_point(grid, count, width):
    d, along = len(grid), bells(9, [4]) * 8
    planes = [problem_of_lines(scattered(grid, 20), PLACES[:1, :d], along)] * count
    model = model_with(planes, PLACES[:1, :d], [4], [99], width=width)
    model.noise = np.linspace(1, 5, 9, dtype=np.float32)
    heights = np.sum(model.profiles**2 / model.noise) / (2 * width)
    model._fit_shapes(d - 1, [np.ones((1, 1), np.float32)] * (d - 1))
    # Were the height the only unknown, its relative variance would be the inverse of the line's power over the noise.
    information = np.linalg.inv(model.shapes[-1].covariance[0, 0])[0, 0]
    assert information == pytest.approx(heights * np.sum(model.atoms**2), rel=0.01)


@pytest.mark.parametrize("grid", GRIDS[1:])
def test_one_step_on_an_axis_takes_out_a_small_error_of_two_lines_that_overlap_on_the_others(grid):
    d, along = len(grid), bells(12, [5, 6]) * [3000, -2000]
    places = np.array([[0.3, 0.5, 0.4], [0.3 + 2 / grid[0], 0.53, 0.45]])[:, :d]
    planes = [problem_of_lines(Schedule.full(grid), places, along)]
    model = model_with(planes, places, [5, 6], [3000, 2000])
    model.shapes[0].frequency[:] += 0.03, -0.02
    model.profiles *= 1.01
    model._rebuild()
    before = np.linalg.norm(model.residual)
    model._fit_shapes(0, list(map(_correlation, model._factors[1:], model.samples.axes[1:])))
    assert np.linalg.norm(model.residual) < 0.07 * before
