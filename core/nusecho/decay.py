"""The typical line: its decay along each indirect axis, its width along the direct one, and atoms like it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ._model.arrays import CLEAR_POWER, NOISE_POWER, Array
from ._model.errors import InputError
from ._operator.operator import Operator
from ._plugins.problem import Problem
from .formulas import gaussian

__all__ = ["decaying", "direct_correlation", "estimate_decay", "estimate_width"]

# A solver holds about ten float32 copies of a spectrum, so one direct point of this many atoms takes 2.7 GB.
MAX_ATOMS = 2**26
# Near time zero all lines are in phase, which raises the power whatever their decay. This share of an axis is left out.
IN_PHASE = 0.03
# The highest R. Such a line is gone within a tenth of the grid, and exp(-R) squared is still a normal float32.
FASTEST_DECAY = 30.0
# At most so many rows go into the correlation along the direct axis. That bounds the time.
_MOST_ROWS = 512
# The width is read where that correlation has fallen to this. Further out it tells of neighbours rather than lines.
_WIDTH_READ_AT = 0.85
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
    weight = np.maximum(level - NOISE_POWER, 0) / (level + CLEAR_POWER) ** 1.5
    if not weight.any():
        return (0.0,) * schedule.ndim
    envelope = weight @ power / weight.sum() - 1
    # What is lost in the noise, or is below 1 % of the first amplitude, must not pull at the logarithm.
    envelope = np.maximum(envelope, max(0.25, 1e-4 * envelope.max()))
    times = schedule.points / schedule.grid
    late = (times > IN_PHASE).all(axis=1)
    late |= late.sum() < 4 * schedule.ndim
    design = np.column_stack([-2 * times[late], np.ones(late.sum())])
    # A known kernel already accounts for a part of the decay. Near its zeros, the data say nothing of the rest.
    for kernel, column in zip(problem.operator().kernel or (), schedule.points.T, strict=False):
        envelope = envelope / np.maximum(kernel[column] ** 2, 0.02)
    rates = np.linalg.lstsq(design, np.log(envelope[late]), rcond=None)[0][:-1]
    return tuple(np.clip(rates, 0, FASTEST_DECAY).round(2).tolist())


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

    So that no one peak decides, the data are first divided by their amplitude within `reach` direct points, to the
    power of `evening`. That leaves them as they are for 0, and makes all equally strong for 1.
    """
    data = problem.data[:, :: -(-problem.data.shape[1] // _MOST_ROWS)].astype(float)
    offsets = np.arange(-int(3 * reach) - 1, int(3 * reach) + 2)
    bell = gaussian(offsets, reach)
    level = np.convolve(np.mean(data**2, axis=1), bell / bell.sum())[offsets[-1] : -offsets[-1]]
    data /= np.maximum(level, 1e-3)[:, None] ** (evening / 2)
    values = np.array([np.vdot(data[lag:], data[: max(len(data) - lag, 0)]) for lag in range(lags)])
    return values / (values[0] or 1.0)


def estimate_width(problem: Problem) -> float:
    """Return the standard deviation, in direct points, of a Gaussian line that is correlated like the data.

    The first samples are left out. All lines are in phase there, and in a crowd they add up to one broad hump.
    """
    is_late = problem.schedule._per_row((problem.schedule.points >= _IN_STEP).any(axis=1))
    problem = replace(problem, data=problem.data * is_late) if is_late.any() else problem
    correlation = direct_correlation(problem, lags=min(len(problem.data), 48), reach=8, evening=0.5)
    lag = int(np.argmax(correlation < _WIDTH_READ_AT)) or len(correlation) - 1
    if not lag or correlation[lag] < 0.05:  # neighbours are independent
        return 0.0
    return round(min(lag / math.sqrt(-4 * math.log(min(correlation[lag], _WIDTH_READ_AT))), 30), 2)
