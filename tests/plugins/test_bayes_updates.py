"""The steps by which the default method learns its prior with conjugate gradients."""

import numpy as np
import pytest
from scipy.ndimage import convolve1d

from nusecho import Schedule
from nusecho_plugins.representations.echo import Echo
from nusecho_plugins.representations.plain import Plain
from nusecho_plugins.solvers.bayes import evidence
from nusecho_plugins.solvers.bayes.evidence import Prior, _across, _Fit, _replace_weak_draws, as_sources, first_sources
from nusecho_plugins.solvers.bayes.groups import Grouped, Groups
from nusecho_plugins.solvers.common.covariance import Bank
from small_problems import problem_with, rows_of, scattered
from support import distance


def bank_on(schedule, oversampling=2, representation=None, members=1):
    problem = problem_with(np.zeros((1, schedule.components.sum())), schedule, representation=representation)
    return Bank([problem.operator(oversampling)] * members, 0)


def groups_of(bank, *planes, width=0.0):
    count = len(planes[0])
    return Groups.of([(bank, np.float32(plane)) for plane in planes], np.arange(count), np.ones(count, bool), width)


@pytest.mark.parametrize("grid", [(5,), (4, 3), (2, 4, 3)])
def test_sharing_with_the_neighbours_is_a_periodic_convolution_along_each_axis(grid):
    bank = bank_on(Schedule.full(grid))
    want = np.random.default_rng(0).random((2, 3, *bank.first.cells[::-1]), np.float32)
    values = want.reshape(2, 3, -1).copy()
    for axis in range(2, want.ndim):
        want = convolve1d(want, [0.15, 0.7, 0.15], axis, mode="wrap")
    assert _across(bank, values, 0.15) == pytest.approx(want.reshape(2, 3, -1), rel=1e-5)


@pytest.mark.parametrize("oversampling", [2, 3, 4, 8])
def test_a_point_is_spread_over_a_sixth_of_the_resolution_but_keeps_at_least_half(oversampling):
    bank = bank_on(Schedule.full(10), oversampling)
    spread = _across(bank, np.eye(1, bank.cells, 5, np.float32))[0]
    deviation = np.sqrt(spread @ (np.arange(bank.cells) - 5) ** 2) / oversampling
    assert spread[5] == pytest.approx(0.5) if oversampling == 8 else deviation == pytest.approx(1 / 6, rel=0.06)


@pytest.mark.parametrize("grid", [(8,), (8, 7), (8, 7, 7)])
@pytest.mark.parametrize("members", [1, 2])
def test_the_factor_on_a_line_goes_from_a_number_to_its_inverse_and_is_halfway_at_twice_the_noise(grid, members):
    bank = bank_on(Schedule.full(grid), 1, Plain(), members)
    powers, noise = np.array([1e-4, 1, 2, 4, 1e4, 1e30]), np.array([3.0, 1, 5, 2, 7, 1])
    sources = np.zeros((6, members, bank.cells), np.float32)
    sources[..., 3] = (powers * noise / bank.first.parts / members)[:, None]
    w, variances = Prior(sources, noise, np.eye(6, dtype=np.float32), []).at(bank, slice(6))
    low, *between, high, highest = w[:, 0, 3] / _across(bank, sources)[:, 0, 3]
    assert (low * high, highest) == pytest.approx((1, high), rel=1e-3)
    assert np.array_equal(variances, noise)
    # The odds between the two ends are the square of that power, as for a Wiener filter.
    assert (np.array(between) - low) / (high - np.array(between)) == pytest.approx([1 / 4, 1, 4], rel=0.04)


def test_a_final_prior_is_only_carried_to_the_direct_points():
    sources, weights = np.arange(8, dtype=np.float32).reshape(2, 1, 4), np.float32([[1, 0], [0.25, 0.75]])
    w, noise = Prior(sources, np.array([2.0, 6.0]), weights, [], final=True).at(None, slice(1, 2))
    assert (w.tolist(), noise.tolist()) == ([[[3, 4, 5, 6]]], [5])


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_the_first_sources_are_cubed_correlations_and_broad_atoms_start_lower(scale):
    power = np.float32(scale) * np.tile(np.float32([[1, 4, 9]]), (3, 4, 1))
    power[2] = 0
    sources = as_sources(power, np.array([5.0, 70.0, 1.0]))
    assert sources.sum(axis=(1, 2)) == pytest.approx([5, 70, 0])
    assert sources[:2] / sources[:2, :, :1] == pytest.approx(np.tile([1, 8, 27], (2, 4, 1)))
    narrow, broad, very_broad, own = sources[0, :, 0]
    assert narrow > own > broad > very_broad > 0.05 * narrow


def test_every_plane_has_its_part_in_the_first_sources_and_none_of_them_is_zero():
    schedule = Schedule.full(16)
    bank = bank_on(schedule)
    planes = [rows_of(schedule, [place], [[height], [0]], 0)[:, None] for place, height in ((0.25, 2), (0.75, 1))]
    sources = first_sources(groups_of(bank, *planes), None)
    assert sources[0, 0, 8] / sources[0, 0, 24] == pytest.approx(8, rel=1e-3)
    assert sources[0].sum() == pytest.approx(16 * (4 + 1) / 2)
    assert 0 < sources[1].min() <= sources[1].max() < 1e-9


def test_a_companion_has_most_of_the_first_sources_and_half_of_that_if_it_has_a_few_percent_of_the_energy():
    bank = bank_on(Schedule.full(16))
    groups = groups_of(bank, rows_of(Schedule.full(16), [0.25], np.full((4, 1), 5), 0)[:, None])
    expected = np.zeros((4, 1, 32), np.float32)
    expected[:, 0, 24] = np.array([100, 1, 0.02, 0]) * 16 * 25
    sources = first_sources(groups, expected)
    shares = sources[:, 0, 24] / (16 * 25)
    assert sources.sum(axis=(1, 2)) == pytest.approx(16 * 25)
    assert 0.5 < shares[0] < 0.9
    assert shares / shares[0] == pytest.approx([1, 1, 0.5, 0], abs=0.03)


@pytest.mark.parametrize(("oversampling", "representation"), [(2, Echo()), (3, Plain())])
def test_weak_atoms_must_explain_twice_the_noise_and_strong_ones_keep_their_draw(oversampling, representation):
    bank = bank_on(scattered((6, 4), 10), oversampling, representation)
    noise, w = np.array([[[2.0]], [[0.5]]]), np.zeros((2, 1, bank.cells), np.float32)
    known = bank.first.parts / noise  # d, where K is the noise alone
    w[..., 1:3] = np.array([1e9, 20 / oversampling**2]) / known

    def replaced(draw):
        drawn = np.full(w.shape, draw, np.float32)
        _replace_weak_draws(bank, w, drawn, bank.rows / noise.ravel())
        return drawn[..., :3]

    assert replaced(7)[..., :2] == pytest.approx(np.concatenate([2 * known, 7 + 0 * known], axis=2))
    assert (replaced(8) - replaced(7)).reshape(2, 3) == pytest.approx(np.tile([0, 1, 0.5], (2, 1)), abs=1e-5)
    # At that border an atom's own variance has halved its d, and the draw has half the say.
    assert replaced(0)[..., 2:] == pytest.approx(2 * known / 4)


@pytest.mark.parametrize("grid", [(12,), (4, 3)])
def test_a_step_gives_the_squared_correlations_and_draws_of_what_chance_would_give(grid):
    bank, rng, count = bank_on(scattered(grid, 8)), np.random.default_rng(0), 400
    atoms = bank.first.columns(np.arange(bank.cells)) / bank.first.gain
    w, y = rng.uniform(0.01, 0.1, bank.cells).astype(np.float32), rng.normal(0, 3, (3, bank.rows)).astype(np.float32)
    w[[3, 17]] = 3e3, 500
    inverse = np.linalg.inv(atoms.T * w @ atoms + 4 * np.eye(bank.rows))
    fit = _Fit(Grouped(bank, np.tile(y, (count, 1, 1)), np.full(count, 3, np.float32)), np.arange(count))
    for step in (0, 1):
        found, by_chance, missed, allowed = fit.step(np.tile(w, (count, 1, 1)), np.full(count, 4.0), step)
        assert distance(found[0, 0], np.sum((y @ inverse @ atoms.T) ** 2, axis=0)) < 0.05
        assert missed[0] == pytest.approx(np.sum((y @ inverse) ** 2), rel=0.03)
        assert allowed.mean() == pytest.approx(3 * np.trace(inverse), rel=0.03)
        want = 3 * np.sum(atoms @ inverse * atoms, axis=1)
        if len(grid) > 1:
            want = np.where(w < 1, 2 * allowed.mean() / bank.rows, np.nan)
        assert np.nanmax(abs(by_chance.mean(axis=0)[0] / want - 1)) < 0.3


@pytest.fixture
def told(monkeypatch):
    """Let every step report the sums that the test gives for its plane. The list gets the w and noise of each step."""

    def told(*sums):
        seen, remaining = [], iter(sums)

        class Telling:
            def __init__(self, plane, numbers):
                self._sums = next(remaining)

            def step(self, w, noise, step):
                seen.append((w.copy(), noise))
                shapes = (w.shape, w.shape, len(w), len(w))
                return tuple(np.full(shape, value, np.float32) for shape, value in zip(shapes, self._sums, strict=True))

        monkeypatch.setattr(evidence, "_Fit", Telling)
        return seen

    return told


@pytest.mark.parametrize("companion", [False, True])
def test_each_update_multiplies_by_what_all_planes_found_over_what_chance_gives(told, companion):
    bank, y = bank_on(Schedule.full(8)), np.random.default_rng(0).normal(0, 30, (5, 2, 16))
    groups, expected = groups_of(bank, y, y), np.full((5, 1, 16), 700, np.float32) if companion else None
    seen = told((5, 3, 0.25, 1), (7, 1, 0.75, 1))
    prior, first = evidence.learn(groups, 0.1, 2, expected), first_sources(groups, expected)
    assert prior.sources == pytest.approx(9 * first + 700 * companion, rel=1e-4)
    assert seen[2][0] == pytest.approx(_across(bank, 3 * first + 700 * companion), rel=1e-4)
    start = seen[0][1]
    assert (start - 0.1) / np.mean(y**2, axis=(1, 2)) == pytest.approx(0.01, rel=0.5)
    assert prior.noise == pytest.approx(start / 4)
    # The residual of a vector is the noise variance times alpha, whose squares add up to 1 in each group.
    assert prior.history == pytest.approx(np.sqrt(np.mean(start**2) / (4 * 16)) * np.array([1, 0.5]), rel=1e-5)
    assert not prior.final


@pytest.mark.parametrize(("deviation", "least"), [(1, 0.6), (1e4, 0)])
def test_sources_grow_by_a_bounded_factor_never_vanish_and_the_noise_stays_resolvable(told, deviation, least):
    groups = groups_of(bank_on(Schedule.full(8)), np.full((1, 1, 16), deviation))
    told((np.arange(16) == 3, 0, 0, 1))
    prior, first = evidence.learn(groups, least, 1, None), first_sources(groups, None)
    assert 10 < prior.sources[0, 0, 3] / first[0, 0, 3] < 50
    assert np.finfo(np.float32).tiny < prior.sources[0, 0, 8] < 1e-9
    if least:
        assert prior.noise == pytest.approx(least, rel=1e-4)
    else:
        assert 1 < prior.noise / (16 * deviation**2) / np.finfo(np.float32).eps < 5
