"""The detection limit, measured on the data themselves: faint lines are added to the samples, and looked for again.

This is the in-situ ROC of Zambrello et al., J. Magn. Reson. 285, 37 (2017), cut down to a few strips. A line counts as
found if it comes back with half its height. The chance of that is taken to be a logistic function of the logarithm of
its height over the strip's own noise, which the held-out samples have told.

benchmarks/verdicts.py holds the limit against the peaks that are really found.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._model.arrays import Array
from .._operator.operator import Operator
from .._plugins.problem import Problem
from .._plugins.solver import solve
from ..decay import decaying, estimate_width
from ..formulas import gaussian, logistic
from ..processing import Window
from .held_out import Method, around
from .ranges import Ranges
from .strip_errors import StripErrors

# The heights of the lines, over the strip's noise.
_LOWEST = 2.5  # nearly always lost
_HIGHEST = 16.0  # always found
# A strip takes a line for so many rows. More would crowd it, and so raise the limit.
_ROWS_FOR_A_LINE = 40
_FEWEST_LINES = 2
_MOST_LINES = 12
# So many lines in so many strips tell the limit to about a tenth.
_ENOUGH_LINES = 24
_ENOUGH_STRIPS = 4
# Not a multiple of any solver's grid, so that the lines lie off it.
_OVERSAMPLING = 2.15
# The odds of being found change by a factor of e when the height changes by this share.
_SOFTNESS = 0.17


@dataclass(frozen=True, kw_only=True)
class Detection:
    """Peaks of the typical shape are found 19 times in 20 from `limit` on, a share of the tallest peak.

    `sigmas` is that height in standard deviations of the noise of the samples. `lines` were added to tell, and `bias`
    is the relative error of their heights. Real peaks of that size can lose 20 points more or less.
    """

    limit: float
    sigmas: float
    bias: float
    lines: int

    def __str__(self) -> str:
        if self.limit >= 1:
            return "Even a peak as high as the tallest could be missing"
        return f"Peaks above {100 * self.limit:.2g}% of the tallest are found 19 times in 20"


def detection_limit(
    method: Method, problem: Problem, ranges: Ranges, found: StripErrors, decay: Sequence[float]
) -> Detection:
    """Add lines to the strip of each range, or to every other one if those take enough."""
    operator, width, rng = decaying(problem, decay, _OVERSAMPLING), estimate_width(problem), np.random.default_rng(0)
    noises = np.sqrt(np.maximum(found.misses, 1))  # of each strip, with its artefacts
    count, strips = int(np.clip(operator.rows // _ROWS_FOR_A_LINE, _FEWEST_LINES, _MOST_LINES)), np.arange(len(noises))
    strips = strips[::2] if len(strips[::2]) >= max(_ENOUGH_STRIPS, _ENOUGH_LINES / count) else strips
    heights = rng.permuted(np.geomspace(_LOWEST, _HIGHEST, count * len(strips)).reshape(count, -1), axis=1).T
    # The first parts of the spectrum points are the absorptive ones.
    absorptive = np.unique(operator.spread(np.arange(operator.atoms // operator.parts)[None])[0], return_index=True)[1]
    atoms, amplitudes = rng.choice(absorptive, heights.shape), noises[strips, None] * heights / operator.gain

    def judge(part: slice) -> list[Array]:
        """Add the lines of some strips to the samples, and return the amplitude with which each comes back."""
        centres = ranges.hardest[strips[part]]
        _, points = around(problem, centres, method.halo)
        lines = np.einsum("sl,slr->sr", amplitudes[part], operator.columns(atoms[part]))
        block, added = problem.take(points), gaussian(points[:, None] - centres, width) @ lines
        (solution,) = solve(method.solver, [replace(block, data=block.data + added.astype(np.float32))])
        gained = solution.signal[np.searchsorted(points, centres)] - [found.middles[k] for k in strips[part]]
        return [_amplitudes(operator, signal, chosen) for signal, chosen in zip(gained, atoms[part], strict=True)]

    returned = np.concatenate(method.in_parts(problem, len(strips), judge)) / amplitudes
    return _fitted(heights.ravel(), returned.ravel(), noises, ranges)


def _amplitudes(operator: Operator, signal: Array, atoms: Array) -> Array:
    """Return the amplitude of each of these atoms in the signal of one direct point, as a usual window shows it."""
    sizes = zip(operator.frame.schedule.grid, operator.frame.size, strict=True)
    windows = [np.repeat(np.pad(Window().values(n), (0, size - n)), 2) for n, size in sizes]
    window = functools.reduce(np.multiply.outer, windows[::-1]).astype(np.float32)
    shapes = (operator.synthesize((np.arange(operator.atoms) == atom).astype(np.float32)[None])[0] for atom in atoms)
    weighted = signal * window
    return np.array([np.vdot(weighted, shape) / np.vdot(shape * window, shape) for shape in shapes])


def _chance(heights: Array, half: Array | float) -> Array:
    """Return the chance that a line is found, if one of the height `half` is found every other time."""
    return logistic(np.log(heights / half) / _SOFTNESS)


def _fitted(heights: Array, returned: Array, noises: Array, ranges: Ranges) -> Detection:
    candidates, found = np.geomspace(_LOWEST / 2, 2 * _HIGHEST, 100), returned > 0.5
    # One line in twenty is lost or found by an accident, such as lying on a strong peak.
    chances = 0.025 + 0.95 * _chance(heights, candidates[:, None])
    likelihood = np.prod(np.where(found, chances, 1 - chances), axis=1)
    half = math.exp(np.average(np.log(candidates), weights=likelihood))
    levels = half * np.geomspace(noises.min(), 4 * noises.max(), 200)
    # So few lines leave that height in doubt, which the chance of being found takes in.
    in_strips = np.average(_chance(levels[:, None, None], noises[:, None] * candidates), 2, likelihood)
    sigmas = float(levels[np.argmax(np.average(in_strips, 1, ranges.shares) >= 0.95)])
    # The bias is that of the lines well above the limit, or else of the two highest.
    clear = returned[heights >= min(1.5 * half, np.sort(heights)[-2])]
    bias = round(min(float(np.median(clear)) - 1, 0.0), 2)
    limit = float(f"{sigmas / max(ranges.tallest, 1e-9):.3g}")
    return Detection(limit=limit, sigmas=round(sigmas, 1), bias=bias, lines=len(heights))
