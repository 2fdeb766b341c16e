"""The spectrum with zeros in the gaps of the schedule. It needs no phase, and its highest point is a real peak."""

from collections.abc import Sequence

import numpy as np

from .._model.arrays import Array
from .._model.axis import Axis
from .._model.schedule import Schedule
from .operator import Frame, Operator


def fourier_operator(schedule: Schedule, axes: Sequence[Axis] = (), echo: bool = False) -> Operator:
    """Return an operator without decay. Its adjoint is the hypercomplex spectrum, or with the `echo` the real one."""
    grid, d = schedule.grid, schedule.ndim
    cells, flat = tuple((4 if echo and d == 1 else 2) * n for n in grid), tuple(map(np.ones, grid))
    frame = Frame(schedule=schedule, axes=tuple(axes) or (Axis(),) * d, size=grid, cells=cells, envelope=flat)
    return Operator(frame, [echo] * d)


def highest_power(operator: Operator, rows: Array) -> Array:
    """Return the power that the strongest frequency holds at each direct point of (direct points, rows)."""
    return np.array([operator.pool(operator.adjoint(row[None]) ** 2).max() for row in rows]) / operator.gain**2
