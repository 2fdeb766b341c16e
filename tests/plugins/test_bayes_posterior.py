"""The default method's posterior across direct points, and what it expects from a companion."""

import numpy as np
import pytest

from nusecho import Schedule
from nusecho.simulation import simulate
from nusecho_plugins.representations.plain import Plain
from nusecho_plugins.solvers.bayes.evidence import Prior
from nusecho_plugins.solvers.bayes.expectation import expected_variances
from nusecho_plugins.solvers.bayes.groups import Groups
from nusecho_plugins.solvers.bayes.posterior import Posterior
from nusecho_plugins.solvers.common.covariance import Bank
from small_problems import problem_with, scattered
from support import distance


def bank_on(schedule, direct=False, **more):
    problem = problem_with(np.zeros((1, schedule.components.sum())), schedule, **more)
    return Bank([problem.operator(2)], 100 * direct)


def posterior_of(groups, direct, grid=(12,), blur=None, first=0, noise=(1.0, 1.0)):
    """Return a posterior whose direct points belong to these groups. A -1 marks one without signal."""
    bank, count = bank_on(scattered(grid, 6), direct), len(groups)
    sources = np.float32([[[30]], [[0.3]]]) * np.random.default_rng(0).random((2, 1, bank.cells), np.float32) ** 8
    prior = Prior(sources, np.array(noise), np.eye(3, 2, dtype=np.float32)[groups], [], final=direct)
    return Posterior(
        bank, prior, first + np.arange(count), np.eye(count, dtype=np.float32) if blur is None else blur, 1.0
    )


@pytest.mark.parametrize(("direct", "grid"), [(True, (12,)), (False, (12,)), (False, (4, 3))])
def test_the_blur_is_put_back_on_the_mean_and_on_each_error(direct, grid):
    groups, blur = [0, 0, -1, 1], np.random.default_rng(0).random((4, 4), np.float32)
    sharp, blurred = (posterior_of(groups, direct, grid, one) for one in (None, blur))
    y = np.random.default_rng(1).standard_normal((4, sharp.bank.rows), np.float32)
    assert distance(blurred.mean(y), np.tensordot(blur, sharp.mean(y), 1)) < 1e-5
    for one, other in zip(blurred.errors(3), sharp.errors(3), strict=True):
        assert distance(one, np.tensordot(blur, other, 1)) < 1e-5


@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize("count", [1, 2, 7])
def test_every_direct_point_has_its_own_draw_and_no_draw_comes_twice(direct, count):
    errors = np.array(list(posterior_of([0, 0, 0, -1, -1, -1, -1, 1, 1], direct).errors(count)))
    assert errors.shape == (count, 9, 24)
    assert not errors[:, 3:7].any()
    assert all(len(np.unique(draw, axis=0)) == 6 for draw in errors)
    assert all(len(np.unique(errors[:, point], axis=0)) == count for point in (0, 8))
    assert errors[:, :3].std() > 3 * errors[:, 7:].std()


@pytest.mark.parametrize("direct", [True, False])
def test_the_draws_of_a_direct_point_do_not_depend_on_the_block_it_lies_in(direct):
    whole, later = (
        np.array(list(posterior_of(*block, direct, first=first).errors(3)))
        for first, *block in ((4, [0, 0, 1, 1]), (6, [1, 1]))
    )
    assert distance(later, whole[:, 2:]) < 1e-4


@pytest.mark.parametrize("vectors", [1, 7000, 10**7])
def test_the_parts_cover_the_points_with_signal_once_and_in_bounded_pieces(vectors):
    groups = np.array([0, 0, -1, 0, 0, 1, 1, 1, 1, 1, -1, -1, 1])
    parts = posterior_of(groups, False)._parts(vectors)
    assert np.concatenate([np.arange(13)[part] for part in parts]).tolist() == np.flatnonzero(groups >= 0).tolist()
    # A few megabytes hold three direct points with 7000 vectors of 24 atoms.
    assert max(part.stop - part.start for part in parts) == {1: 7, 7000: 3, 10**7: 1}[vectors]


def test_draws_that_are_too_large_to_hold_together_come_in_batches_and_still_all_differ(monkeypatch):
    posterior, sizes = posterior_of([0], False), []

    class Large(np.ndarray):
        size = 7 * 10**6

    def empty(self, vectors):
        sizes.append(vectors)
        return np.zeros((1, vectors, 24), np.float32).view(Large if len(sizes) == 1 else np.ndarray)

    monkeypatch.setattr(Posterior, "_empty", empty)
    assert len(np.unique(list(posterior.errors(5)), axis=0)) == 5
    assert sizes == [1, 2, 2, 1]


@pytest.mark.parametrize(
    "more", [{}, {"representation": Plain()}, {"size": (11, 8)}], ids=["echo", "plain", "extended"]
)
def test_a_companion_is_expected_at_its_peaks_with_its_mean_energy_at_the_samples_of_each_group(more):
    schedule, points = scattered((8, 6), 12, partial=True), np.arange(3, 12)
    bank, places = bank_on(schedule, **more), [[0.5, 0.25], [0.5, 0.75]]
    groups = Groups.of([(bank, np.zeros((9, 1, bank.rows)))], points, points // 3 != 2, 2.0)
    heights = np.array([[1, 2, 3, 9, 9, 9, 0, 0, 0], [0, 0, 0, 9, 9, 9, 4, 0, 0]]).T
    full = Schedule.full(bank.first.frame.size)
    signals = [simulate(full, places, 0, factor * heights).to_grid() for factor in (1, -2)]
    expected = expected_variances(bank, groups, signals)
    unit = np.sum(simulate(schedule, places, 0, np.eye(2)).data ** 2, axis=(1, 2))
    assert bank.first.parts * expected.sum(axis=(1, 2)) == pytest.approx(unit * [14, 16] * 5 / 6, rel=1e-4)
    planes = expected.reshape(2, *bank.first.cells[::-1])
    tops = [np.unravel_index(plane.argmax(), plane.shape)[::-1] for plane in planes]
    assert np.divide(tops, bank.first.cells) == pytest.approx(np.array(places))


def test_the_window_on_a_companion_lowers_the_side_lobes_and_hardly_broadens_a_peak():
    bank = Bank([problem_with(np.zeros((1, 64)), Schedule.full(32)).operator(16)])
    groups = Groups.of([(bank, np.zeros((1, 1, 64)))], np.arange(1), np.ones(1, bool), 0.0)
    expected = expected_variances(bank, groups, [simulate(Schedule.full(32), [0.5]).to_grid()])[0, 0, 256:]
    line = np.cbrt(expected / expected[0])
    # Without a window, the first zero is half a resolution from the top, and the first lobe has 22 % of its height.
    zero = np.argmax(np.diff(line) > 0)
    assert 0.55 < zero / 16 < 0.7
    assert 0.08 < line[zero:].max() < 0.16
