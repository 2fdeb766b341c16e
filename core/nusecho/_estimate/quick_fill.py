"""A quick reconstruction of a few direct points, by which the indirect phases are read and tested."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._model.arrays import Array
from .._model.axis import Axis
from .._operator.operator import Frame, Operator
from .._plugins.problem import Problem
from .._trust.held_out import held_out
from ..descent import descend, falling, largest_correlation
from .mirrored_rows import without_mirrored_rows

# The power, in units of the noise's, that noise alone stays below in a direct point.
NOISE_POWER = 1.5
# A direct point with this many times the power of the noise has peaks that are clear enough to be phased.
CLEAR_POWER = 4.0
# The early increments and the direct points that are used, for one, two and three axes.
_INCREMENTS = (512, 64, 24)
_POINTS = (48, 8, 4)
_CANDIDATES = (512, 48, 12)


def clearest_points(problem: Problem) -> Problem:
    """Return the early samples of the direct points whose peaks stand out best.

    The strongest ones would not do: t1 noise and crowding are strong too, but their power is not in a few peaks.
    """
    schedule, d = problem.schedule, problem.schedule.ndim
    power = np.einsum("ij,ij->i", problem.data, problem.data) / problem.data.shape[1]
    ranked = np.argsort(-power, kind="stable")[: max(np.sum(power > NOISE_POWER), _POINTS[d - 1])]
    # Candidates from all levels of strength, more of them among the strong.
    strip = problem.take(
        ranked[np.unique((np.linspace(0, 1, _CANDIDATES[d - 1]) ** 2 * (len(ranked) - 1)).astype(int))]
    )
    needed = int(np.sort(schedule.points.max(axis=1))[: 32 * d * d][-1]) + 1
    grid = tuple(min(n, max(_INCREMENTS[d - 1], needed)) for n in schedule.grid)
    strip = strip._samples(np.max(schedule.points - grid, axis=1) < 0, grid)
    operator = _operator(strip, False)
    pieces = np.array_split(strip.data, min(len(strip.data), 1 + len(strip.data) * operator.atoms // 2**18))
    highest = np.concatenate([largest_correlation(operator, y) for y in pieces]) / operator.gain
    standing = highest / np.sqrt(np.mean(strip.data**2, axis=1) + 1e-9)
    order = np.argsort(-np.minimum(highest, 30) * standing**2, kind="stable")
    return strip.take(order[highest[order] > 6 + d][: _POINTS[d - 1]])


def filled(strip: Problem, axes: Sequence[Axis], echo: bool) -> Array:
    """Return an l1 reconstruction of the signal, with the echo of these axes or without any phase."""
    strip = replace(strip, axes=tuple(axes))
    fitted = without_mirrored_rows(strip) if echo else strip
    operator = _operator(fitted, echo)
    scale = np.maximum(largest_correlation(operator, fitted.data), 1e-9)[:, None]
    h, _ = descend(operator, fitted.data / scale, falling(1.0, 0.02, 40))
    fid = operator.synthesize(h * scale)
    fid.reshape(len(fid), -1)[:, strip.schedule.rows()] = strip.data
    return fid


def miss(strip: Problem, axes: Sequence[Axis], echo: bool) -> float:
    """Return how far such a reconstruction misses held-out samples, relative to the signal."""
    total = 0.0
    for fold in range(4 if len(axes) == 1 else 1):
        out = held_out(len(strip.schedule), fold)
        if out.any():
            test, fid = strip._samples(out), filled(strip._samples(~out), axes, echo)
            error = fid.reshape(len(fid), -1)[:, test.schedule.rows()] - test.data
            total += float(np.sum(np.mean(error**2, axis=1) / np.mean(strip.data**2, axis=1)))
    return math.sqrt(total)


def _operator(strip: Problem, echo: bool) -> Operator:
    d = len(strip.axes)
    cells = tuple((4 if echo and d == 1 else 2) * n for n in strip.size)
    flat = tuple(map(np.ones, strip.size))
    return Operator(
        Frame(schedule=strip.schedule, axes=strip.axes, size=strip.size, cells=cells, envelope=flat), [echo] * d
    )
