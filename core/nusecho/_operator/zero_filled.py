"""The spectrum with zeros in the gaps of the schedule. It needs no phase, and its highest point is a real peak."""

import numpy as np

from .._model.arrays import Array
from .._model.axis import Axis
from .._model.schedule import Schedule
from .operator import Frame, Operator


def zero_filling(schedule: Schedule) -> Operator:
    """Return the operator whose adjoint is the hypercomplex spectrum, with two points for each increment."""
    grid = schedule.grid
    cells, flat = tuple(2 * n for n in grid), tuple(map(np.ones, grid))
    frame = Frame(schedule=schedule, axes=(Axis(),) * len(grid), size=grid, cells=cells, envelope=flat)
    return Operator(frame, [False] * len(grid))


def highest_power(operator: Operator, rows: Array) -> Array:
    """Return the power that the strongest frequency holds at each direct point of (direct points, rows)."""
    return np.array([operator.pool(operator.adjoint(row[None]) ** 2).max() for row in rows]) / operator.gain**2
