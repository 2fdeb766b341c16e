"""The typical line: its decay along each indirect axis, its width along the direct one, and atoms like it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ._model.arrays import Array
from ._model.errors import InputError
from ._operator.operator import Operator
from ._plugins.problem import Problem

__all__ = ["decaying", "direct_correlation", "estimate_decay", "estimate_width"]

# A solver holds about ten float32 copies of a spectrum, so one direct point of this many atoms takes 2.7 GB.
MAX_ATOMS = 2**26
# Near time zero all lines are in phase, which raises the power whatever their decay. This share of an axis is left out.
IN_PHASE = 0.03
# A line that falls by more than this over the grid is gone before the sampling can see it.
_FASTEST = 20
# The rows that suffice for the correlation along the direct axis, and the value at which its width is read.
_ROWS, _READ_AT = 512, 0.85
# Lines that are spread over half of an axis have fallen out of step after so many increments.
_IN_STEP = 2


def estimate_decay(problem: Problem) -> tuple[float, ...]:
    """Return for each axis the R of a typical line exp(-R t / grid); 0 for a constant-time axis."""
    schedule = problem.schedule
    counts = schedule.components.sum(axis=1)
    data = problem.strongest(max(16, 2**20 // problem.data.shape[1])).data
    power = np.add.reduceat(data.astype(float) ** 2, np.cumsum(counts) - counts, axis=1) / counts
    # Each direct point counts by its signal above the noise, but the strongest do not drown the others.
    level = power.mean(axis=1)
    weight = np.maximum(level - 1.5, 0) / (level + 4) ** 1.5
    if not weight.any():
        return (0.0,) * schedule.ndim
    envelope = weight @ power / weight.sum() - 1
    envelope = np.maximum(envelope, max(0.25, 1e-4 * envelope.max()))
    times = schedule.points / schedule.grid
    late = (times > IN_PHASE).all(axis=1)
    late |= late.sum() < 4 * schedule.ndim
    design = np.column_stack([-2 * times[late], np.ones(late.sum())])
    # A known kernel already accounts for a part of the decay.
    for kernel, column in zip(problem.operator().kernel or (), schedule.points.T, strict=False):
        envelope = envelope / np.maximum(kernel[column] ** 2, 0.02)
    rates = np.linalg.lstsq(design, np.log(envelope[late]), rcond=None)[0][:-1]
    return tuple(np.clip(rates, 0, _FASTEST).round(2).tolist())


def decaying(problem: Problem, rates: Sequence[float], oversampling: float | None = None) -> Operator:
    """Return the operator whose atoms decay by these rates over the grid."""
    if oversampling:
        usual = problem.operator()
        atoms = usual.parts * math.prod(oversampling * size for size in problem.size)
        if atoms > max(MAX_ATOMS, usual.atoms):
            raise InputError(
                f"oversampling {oversampling:g} on {' x '.join(map(str, problem.size))} increments makes "
                f"{atoms:,.0f} unknowns for each direct point; the limit is {MAX_ATOMS:,}. Lower it, or leave it out."
            )
    shapes = zip(rates, problem.size, problem.schedule.grid, strict=True)
    return problem.operator(oversampling, [np.exp(-rate * np.arange(size) / n) for rate, size, n in shapes])


def direct_correlation(problem: Problem, lags: int, reach: float, evening: float) -> Array:
    """Return the correlation of the data between direct points that lie 0, 1, 2, ... apart.

    So that no one peak decides, the data are first divided by their level within `reach`, to the power of `evening`.
    """
    data = problem.data[:, :: -(-problem.data.shape[1] // _ROWS)].astype(float)
    offsets = np.arange(-int(3 * reach) - 1, int(3 * reach) + 2)
    bell = np.exp(-0.5 * (offsets / reach) ** 2)
    level = np.convolve(np.mean(data**2, axis=1), bell / bell.sum())[offsets[-1] : -offsets[-1]]
    data /= np.maximum(level, 1e-3)[:, None] ** (evening / 2)
    values = np.array([np.vdot(data[lag:], data[: max(len(data) - lag, 0)]) for lag in range(lags)])
    return values / (values[0] or 1.0)


def estimate_width(problem: Problem) -> float:
    """Return the standard deviation, in direct points, of a Gaussian line that is correlated like the data.

    The first samples are left out. All lines are in phase there, and in a crowd they add up to one broad hump.
    """
    schedule = problem.schedule
    is_late = np.repeat((schedule.points >= _IN_STEP).any(axis=1), schedule.components.sum(axis=1))
    problem = replace(problem, data=problem.data * is_late) if is_late.any() else problem
    correlation = direct_correlation(problem, min(len(problem.data), 48), 8, 0.5)
    lag = int(np.argmax(correlation < _READ_AT)) or len(correlation) - 1
    if not lag or correlation[lag] < 0.05:
        return 0.0
    return round(min(lag / math.sqrt(-4 * math.log(min(correlation[lag], _READ_AT))), 30), 2)
