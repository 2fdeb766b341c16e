"""Columns of a schedule that belong to other axes are found out, and uniform data are thinned for an extension."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from nusecho import Axis, Interferogram, Schedule
from nusecho._estimate.columns import warn_of_column_order
from nusecho._estimate.thinning import thinned
from nusecho.schedules import column_order
from nusecho_plugins.representations.echo import Echo
from stand_ins import noisy, posed, scattered
from support import analytic


def peaks(grid, points=6):
    places = np.random.default_rng(0).uniform(0.1, 0.4, (points, len(grid)))
    return noisy(analytic(grid, places, 30 * np.eye(points), decay=0.3))


def misread(full, order, samples=70, grid=None):
    """Return data whose schedule fits the axes only if its columns are taken in this order."""
    schedule = scattered(tuple(n // 2 for n in full.shape[:0:-1]), samples)
    wrong = Schedule(schedule.points[:, np.argsort(order)], grid or np.take(schedule.grid, np.argsort(order)))
    return Interferogram(Interferogram.from_grid(full, schedule).data, wrong)


def warnings_of(data, caplog):
    caplog.clear()
    warn_of_column_order(posed(data.to_grid(), data.schedule))
    return " ".join(caplog.messages)


@pytest.mark.parametrize("order", [(0, 1), (1, 0), *itertools.permutations(range(3))])
def test_the_order_of_the_columns_is_found_and_named_with_the_way_to_mend_it(order, caplog):
    data = misread(peaks((12, 12) if len(order) == 2 else (6, 6, 6)), order)
    assert column_order(data) == order
    warning = warnings_of(data, caplog)
    if order == tuple(sorted(order)):
        assert not warning
    else:
        assert f"in the order {', '.join('123'[k] for k in order)}. As it is" in warning
        assert ("--reverse" if order in [(1, 0), (2, 1, 0)] else "Write the schedule in that order") in warning


def test_columns_that_do_not_fit_the_grid_in_the_better_order_draw_other_advice(caplog):
    assert "do not fit the grid" in warnings_of(misread(peaks((16, 8)), (1, 0)), caplog)


def test_the_order_is_told_by_the_peaks_and_not_by_stronger_t1_noise_or_the_empty_points():
    full = noisy(np.zeros((200, 24, 24)))
    full[100:116] += peaks((12, 12), 16)
    full[40:43] *= 1000
    assert column_order(misread(full, (1, 0))) == (1, 0)


def test_the_order_is_told_by_the_clearer_half_of_the_direct_points():
    full = noisy(np.zeros((8, 24, 24)), 20)
    full[:3] = peaks((12, 12), 3)
    assert column_order(misread(full, (1, 0))) == (1, 0)


@pytest.mark.parametrize("seed", range(3))
def test_noise_and_zeros_leave_the_order_as_it_is(seed):
    assert column_order(misread(noisy(np.zeros((30, 24, 24)), seed, seed), (1, 0))) == (0, 1)


def test_the_order_is_found_on_a_large_sparse_grid_and_with_repeats():
    data = misread(peaks((90, 80), 2), (1, 0), 100)
    again = np.tile(np.arange(100), 2)
    assert column_order(replace(data, data=data.data[:, again], schedule=data.schedule[again])) == (1, 0)


def test_one_axis_magnitudes_partial_components_and_full_grids_are_not_questioned(caplog):
    data = misread(peaks((12, 12)), (1, 0))
    partial = replace(data, schedule=Schedule(data.schedule.points, (12, 12), np.arange(280).reshape(70, 4) > 0))
    assert column_order(replace(data, magnitude=True)) == column_order(partial) == (0, 1)
    assert column_order(misread(peaks((32,)), (0,), 9)) == (0,)
    assert not warnings_of(partial, caplog)
    assert not warnings_of(misread(peaks((12, 12)), (1, 0), 144), caplog)


@pytest.mark.parametrize(("count", "kept"), [(65, 64), (100, 64), (201, 100), (1000, 500)])
def test_thinning_keeps_the_first_increment_and_the_last_ones_and_ever_fewer_between(count, kept):
    shuffled = Schedule(np.random.default_rng(0).permutation(count))
    found = thinned(posed(np.repeat(np.arange(count), 2)[None], shuffled))
    increments = np.sort(found.schedule.points[:, 0])
    assert found.data[0, ::2].tolist() == found.schedule.points[:, 0].tolist()
    assert [len(increments), increments[0], *increments[-3:]] == [kept, 0, count - 3, count - 2, count - 1]
    assert np.diff(increments).max() <= 5
    if count > 65:
        assert np.all(np.diff(np.histogram(increments, 3)[0]) > 0)


def test_few_increments_several_axes_and_a_deconvolution_are_not_thinned():
    coupled = replace(posed(np.ones((1, 400)), None, [Axis(sw=1e4)]), representation=Echo(coupling=(9.0,)))
    for problem in (posed(np.ones((1, 128))), posed(np.ones((1, 20))), posed(np.ones((1, 40, 40))), coupled):
        assert thinned(problem) is problem
