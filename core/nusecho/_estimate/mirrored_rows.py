"""The measured numbers that nearly coincide with their own mirror image in the virtual echo.

A first-order phase p1 means that sampling began at the time p1 / 360, in dwell times. At exactly zero, the signal has
no imaginary part, and the echo simply cannot fit one. Near zero it has a small one, which the echo can fit, but only by
a large change of the whole spectrum. A phase that is one degree off, or a first increment that the pulses have
distorted, then makes a solver that fits the samples closely add ten or a hundred times that error. The same holds for
a time before zero, which lies near the mirror image of a later one. These numbers tell the echo next to nothing, so
the solver does not get them. They are put back into the result like all measured ones.
"""

import math
from dataclasses import replace

import numpy as np

from .._model.schedule import Schedule
from .._plugins.problem import Problem

# From this time on, in dwell times, the echo amplifies an error of the imaginary part by less than about 2.3. That is
# one over the least singular value of its operator.
_EARLIEST_STABLE = 1 / 3


def without_mirrored_rows(problem: Problem) -> Problem:
    """Return the problem of the echo with the phases of its axes, without the numbers that would make it unstable."""
    schedule = problem.schedule
    used = schedule.components.copy()
    for k, axis in enumerate(problem.axes):
        if not (axis.p1 or 0.0) % 180:  # times and their mirror images then coincide, or lie a whole dwell apart
            continue
        times = axis.dwells(schedule.points[:, k])
        # Of cosine and sine, the one that is nearer to the real part in the middle of the spectrum stays.
        angle = axis.phase_at(0.5)
        is_sine = (np.arange(used.shape[1]) >> k & 1).astype(bool)
        is_imaginary = is_sine == (abs(math.cos(angle)) >= abs(math.sin(angle)))
        used &= ~((times < _EARLIEST_STABLE)[:, None] & (is_imaginary | (times <= -_EARLIEST_STABLE)[:, None]))
    kept = used.any(axis=1)
    if np.array_equal(used, schedule.components) or not kept.any():
        return problem
    data = np.ascontiguousarray(problem.data[:, used[schedule.components]])
    return replace(problem, data=data, schedule=Schedule(schedule.points[kept], schedule.grid, used[kept]))
