"""How far a related spectrum is believed, range by range. Held-out samples decide.

There are three degrees. With "none" it is not used. With "positions" it only tells the solver where to expect peaks.
With "heights" it is also subtracted from the samples, so that the solver has to find only what has changed.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from .._model.arrays import Array, equal_shares, mean_power
from .._plugins.problem import Problem, Related
from .._trust.held_out import Method, folds_of, squared_misses
from ..decay import estimate_width

Belief: TypeAlias = Literal["none", "positions", "heights"]

# For each degree: the height of the peaks that the solver is told to expect, and the share that is subtracted. About
# half these heights raised the error on the measured pairs of docs/benchmarks.md by 4 %.
_SHARES: dict[Belief, tuple[float, float]] = {"none": (0.0, 0.0), "positions": (0.7, 0.0), "heights": (0.55, 1.0)}
# For one, two and three axes: the ranges, the strips that are tried in each, and the eighths that are held out in turn.
_RANGES = (6, 3, 2)
_STRIPS = (4, 2, 1)
_FOLDS = (4, 1, 1)
# Where all strips vote together, the folds need to hold out only an eighth of so many samples between them.
_AMPLE_SAMPLES = 48
# A range is judged by its own strips, and by the mean of all as if that were so many more.
_PULL = 4.0
# A degree must lower the squared miss by this factor to be preferred to a lower one. Chance gives about as much.
_MARGIN = 0.97


@dataclass(frozen=True, kw_only=True)
class RangeBelief:
    """How far the direct points from `start` up to `stop` believe a related spectrum.

    `ppm` are their first and last shift. `miss` is that of held-out samples, relative to the miss without it.
    """

    start: int
    stop: int
    ppm: tuple[float, float]
    belief: Belief
    miss: float


def believed(signal: Array, ranges: Sequence[RangeBelief], fading: float) -> Related:
    """Return what a problem gets of a signal. The shares change over about `fading` direct points."""
    shares = np.concatenate([np.tile(_SHARES[one.belief], (one.stop - one.start, 1)) for one in ranges])
    bell = np.hanning(2 * math.ceil(fading) + 3)[1:-1]
    padded = np.pad(shares, ((len(bell) // 2,) * 2, (0, 0)), "edge")
    expected, subtracted = (np.convolve(column, bell / bell.sum(), "valid") for column in padded.T)
    return Related(signal, expected.astype(np.float32), subtracted.astype(np.float32))


def judge(
    problem: Problem, signal: Array, degrees: Sequence[Belief], method: Method, is_solvent: Array, as_a_whole: bool
) -> tuple[RangeBelief, ...]:
    """Try these degrees of belief in a signal on held-out samples, and return the best for each range.

    `as_a_whole` is for what holds everywhere or nowhere. All ranges then get the same degree, for any gain at all.
    """
    d, count = problem.schedule.ndim, len(problem.data)
    edges, centres = _strips(problem, is_solvent, _RANGES[d - 1], _STRIPS[d - 1])
    tried: list[Belief] = ["none", *degrees]
    folds = _FOLDS[d - 1] if degrees else 0  # with nothing to choose between, nothing is reconstructed
    if as_a_whole:
        folds = min(folds, math.ceil(_AMPLE_SAMPLES / len(problem.schedule)))
    misses = []
    for degree in tried:
        shares = (np.full(count, share, np.float32) for share in _SHARES[degree])
        given = problem if degree == "none" else replace(problem, _related=Related(signal, *shares))
        squares = [squared_misses(method, given, centres.ravel(), k) for k in folds_of(problem, folds)]
        misses.append(np.mean(squares, axis=0) + 1e-30 if squares else np.ones(centres.size))
    logarithms = np.log(np.divide(misses, misses[0])).reshape(len(tried), *centres.shape)
    # A strip counts by its error, since there is little to gain or lose where that is small already.
    weights = np.sqrt(misses[0] / np.mean(np.sqrt(misses[0])) ** 2).reshape(centres.shape)
    sums = np.sum(weights * logarithms, axis=2)
    overall = sums.sum(axis=1) / weights.sum()
    scores = (sums + _PULL * overall[:, None]) / (weights.sum(axis=1) + _PULL)
    best = np.argmin(scores - math.log(_MARGIN) * np.arange(len(tried))[:, None], axis=0)
    if as_a_whole:
        best[:], scores[:] = overall.argmin(), overall[:, None]
    ppm = problem.direct.ppm(count).round(3).tolist()
    return tuple(
        RangeBelief(
            start=start,
            stop=stop,
            ppm=(ppm[start], ppm[stop - 1]),
            belief=tried[k],
            miss=round(math.exp(score[k] / 2), 3),
        )
        for (start, stop), k, score in zip(itertools.pairwise(edges.tolist()), best, scores.T, strict=True)
        if start < stop
    )


def _strips(problem: Problem, is_solvent: Array, ranges: int, strips: int) -> tuple[Array, Array]:
    """Return the edges of ranges with about equally much signal, and (ranges, strips) direct points on their peaks."""
    power = mean_power(problem.data)
    # The fourth root lets weak peaks count nearly as much as strong ones.
    amounts = np.maximum(power - 2, 0) ** 0.25 * ~is_solvent + 1e-9
    edges, centres = equal_shares(amounts, ranges, within=0.0), equal_shares(amounts, ranges * strips)
    reach = math.ceil(estimate_width(problem))
    nearby = np.clip(centres[:, None] + np.arange(-reach, reach + 1), 0, len(power) - 1)
    tops = nearby[np.arange(len(centres)), (power * ~is_solvent)[nearby].argmax(axis=1)]
    return np.append(edges, len(power)), tops.reshape(ranges, strips)
