"""The simulator, against the processing that is to undo its conventions."""

import numpy as np
import pytest

from nusecho import Axis, InputError, Schedule
from nusecho.processing import fourier
from nusecho.simulation import simulate
from support import analytic, distance

FULL, PLANE = Schedule.full(16), Schedule.full((4, 3))


@pytest.mark.parametrize("switches", [{}, {"alternate": True}, {"negate": True}])
@pytest.mark.parametrize(("p0", "p1"), [(None, None), (35, 0), (-50, 130)])
def test_a_steady_peak_becomes_one_real_point_after_the_transform_that_its_axis_asks_for(p0, p1, switches):
    axis = Axis(p0=p0, p1=p1, **switches)
    fid = simulate(FULL, [3 / 16], axes=[axis]).to_grid()[0].view(np.complex64)
    assert fourier(fid, axis, 16) == pytest.approx(16 * np.eye(16)[3], abs=1e-4)


def test_peaks_on_three_axes_are_the_textbooks_with_a_start_at_half_a_dwell():
    grid, places, amplitudes = (4, 5, 3), [[0.2, 0.7, 0.4], [0.9, 0.1, 0.55]], [[1, -2], [0.5, 3], [0, 1]]
    data = simulate(Schedule.full(grid), places, np.divide(2, grid), amplitudes, axes=[Axis(p0=-90, p1=180)] * 3)
    assert distance(data.to_grid(), analytic(grid, places, amplitudes, decay=2, start=0.5)) < 1e-6


def test_noise_has_its_deviation_depends_on_the_seed_alone_and_spares_missing_components():
    schedule = Schedule(np.arange(2000), None, np.tile([[1, 1], [1, 0]], (1000, 1)))
    first, again, other = (
        simulate(schedule, [0.3], amplitude=0, noise=3, **seed).data[0] for seed in ({}, {"seed": 0}, {"seed": 1})
    )
    assert first[schedule.components].std() == pytest.approx(3, rel=0.04)
    assert not first[~schedule.components].any()
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("place", [[0.1, 0.2, 0.3, 0.4], [[0.1], [0.2], [0.3], [0.4]], [[0.1, 0.2, 0.3, 0.4]]], ids=str)
def test_places_may_be_a_flat_list_a_column_or_with_one_axis_a_row(place):
    assert np.array_equal(simulate(FULL, place).data, simulate(FULL, np.ravel(place)).data)
    if np.shape(place) != (1, 4):
        assert np.array_equal(simulate(PLANE, place).data, simulate(PLANE, [[0.1, 0.2], [0.3, 0.4]]).data)


@pytest.mark.parametrize(
    "wrong",
    [
        {"place": [0.1, 0.2, 0.3]},
        {"place": [[0.1, 0.2, 0.3, 0.4]]},
        {"place": [[0.1, 0.2, 0.3]] * 2},
        {"decay": [0.1, 0.2, 0.3]},
        {"amplitude": [1, 2]},
        {"amplitude": np.zeros((0, 1))},
        {"axes": [Axis()]},
        {"axes": [Axis()] * 3},
        {"noise": -0.1},
        {"noise": "1"},
    ],
    ids=range(10),
)
def test_an_argument_that_does_not_fit_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        simulate(PLANE, **{"place": [[0.1, 0.2]]} | wrong)
