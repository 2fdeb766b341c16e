"""A quick reconstruction of a few direct points, by which the indirect phases are read and tested."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._model.arrays import NOISE_POWER, Array, mean_power, pieces, ratio
from .._model.axis import Axis
from .._operator.zero_filled import fourier_operator
from .._plugins.problem import Problem
from .._plugins.subtraction import at_samples
from .._trust.held_out import folds_of, held_out
from ..descent import descend, falling, largest_correlation
from .mirrored_rows import without_mirrored_rows

# These bound the time, for one, two and three axes.
_INCREMENTS = (512, 64, 24)  # on each axis, unless too few samples lie within them
_CANDIDATES = (512, 48, 12)  # direct points that are looked at
_POINTS = (48, 8, 4)  # those of them that are reconstructed
# A peak of so many standard deviations shows its phase to 2 degrees, and a higher one is no better. Without this limit,
# the phases of some measured spectra move by 3 degrees or more.
_HIGH_ENOUGH = 30


def clearest_points(problem: Problem) -> Problem:
    """Return the early samples of the direct points whose peaks stand out best.

    The strongest ones would not do: t1 noise and crowding are strong too, but their power is not in a few peaks.
    """
    schedule, d = problem.schedule, problem.schedule.ndim
    power = mean_power(problem.data)
    ranked = np.argsort(-power, kind="stable")[: max(np.sum(power > NOISE_POWER), _POINTS[d - 1])]
    # Candidates from all levels of strength, more of them among the strong.
    ranks = np.unique((np.linspace(0, 1, _CANDIDATES[d - 1]) ** 2 * (len(ranked) - 1)).astype(int))
    grid = tuple(min(n, max(_INCREMENTS[d - 1], schedule._reach(32 * d * d))) for n in schedule.grid)
    strip = problem.take(ranked[ranks])._samples(np.max(schedule.points - grid, axis=1) < 0, grid)
    operator = fourier_operator(strip.schedule, strip.axes)
    parts = pieces(len(strip.data), operator.atoms)
    highest = np.concatenate([largest_correlation(operator, strip.data[some]) for some in parts]) / operator.gain
    concentration = ratio(highest**2, mean_power(strip.data))
    order = np.argsort(-np.minimum(highest, _HIGH_ENOUGH) * concentration, kind="stable")
    # Noise alone stays below 6 + d standard deviations.
    return strip.take(order[highest[order] > 6 + d][: _POINTS[d - 1]])


def filled(strip: Problem, axes: Sequence[Axis], echo: bool) -> Array:
    """Return an l1 reconstruction of the signal, with the echo of these axes or without any phase."""
    strip = replace(strip, axes=tuple(axes))
    fitted = without_mirrored_rows(strip) if echo else strip
    operator = fourier_operator(fitted.schedule, axes, echo)
    scale = np.maximum(largest_correlation(operator, fitted.data), 1e-9)[:, None]
    h, _ = descend(operator, fitted.data / scale, falling(start=1.0, end=0.02, steps=40))
    fid = operator.synthesize(h * scale)
    fid.reshape(len(fid), -1)[:, strip.schedule.rows()] = strip.data
    return fid


def miss(strip: Problem, axes: Sequence[Axis], echo: bool) -> float:
    """Return how far such a reconstruction misses held-out samples, relative to the signal."""
    total = 0.0
    for fold in folds_of(strip, 4 if len(axes) == 1 else 1):
        out = held_out(len(strip.schedule), fold)
        test, fid = strip._samples(out), filled(strip._samples(~out), axes, echo)
        error = at_samples(test, fid) - test.data
        total += float(np.sum(np.mean(error**2, axis=1) / np.mean(strip.data**2, axis=1)))
    return math.sqrt(total)
