"""The detection limit, measured on the data themselves: faint lines are added to the samples, and looked for again.

This is the in-situ ROC of Zambrello et al., J. Magn. Reson. 285, 37 (2017), cut down to a few strips. A line counts as
found if it comes back with half its height. The chance of that is taken to be a logistic function of the logarithm of
its height over the strip's own noise, which the held-out samples have told.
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
from ..processing import Window
from .held_out import Method, around
from .strip_errors import JUDGED

# The lines are so many times the strip's noise. A strip takes one for so many rows, within the bounds that follow.
_LOWEST, _HIGHEST = 2.5, 16.0
_ROWS_A_LINE, _FEWEST, _MOST = 40, 2, 12
# So many lines in so many strips tell the limit to about a tenth.
_ENOUGH = 24
_FEWEST_STRIPS = 4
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


@dataclass(frozen=True)
class Strip:
    """The direct point in the middle of a strip, its signal without added lines, and its noise, artefacts included."""

    centre: int
    signal: Array
    noise: float
    share: float


def detection_limit(
    method: Method, problem: Problem, strips: Sequence[Strip], decay: Sequence[float], tallest: float
) -> Detection:
    """Add lines to the strips, or to every other one if those take enough. `tallest` is in standard deviations."""
    operator, rng = decaying(problem, decay, _OVERSAMPLING), np.random.default_rng(0)
    count, width = int(np.clip(operator.rows // _ROWS_A_LINE, _FEWEST, _MOST)), max(estimate_width(problem), 0.1)
    tried = strips[::2] if len(strips[::2]) >= _FEWEST_STRIPS and count * len(strips[::2]) >= _ENOUGH else strips
    ladder = np.geomspace(_LOWEST, _HIGHEST, count * len(tried)).reshape(count, -1)
    heights = rng.permuted(ladder, axis=1).T
    # The first parts of the spectrum points are the absorptive ones.
    absorptive = np.unique(operator.spread(np.arange(operator.atoms // operator.parts)[None])[0], return_index=True)[1]
    atoms = rng.choice(absorptive, heights.shape)

    def judge(part: slice) -> Array:
        return _returned(method, problem, operator, width, tried[part], atoms[part], heights[part])

    return _fitted(
        heights.ravel(), np.concatenate(method.in_parts(problem, len(tried), judge)).ravel(), strips, tallest
    )


def _returned(
    method: Method,
    problem: Problem,
    operator: Operator,
    width: float,
    strips: Sequence[Strip],
    atoms: Array,
    heights: Array,
) -> Array:
    """Add atoms (strips, lines) of these heights to the samples, and return the share of each that comes back."""
    centres = np.array([strip.centre for strip in strips])
    _, points = around(centres, JUDGED[len(problem.size) - 1], method.halo, len(problem.data))
    block = problem.take(points)
    added = np.zeros_like(block.data)
    for strip, chosen, height in zip(strips, atoms, heights, strict=True):
        profile = np.exp(-0.5 * np.minimum(abs(points - strip.centre) / width, 10) ** 2)
        added += np.outer(profile, strip.noise * height / operator.gain @ operator.columns(chosen))
    (solution,) = solve(method.solver, [replace(block, data=block.data + added)])
    windows = [
        np.repeat(np.pad(Window().values(n), (0, size - n)), 2)
        for n, size in zip(problem.schedule.grid, problem.size, strict=True)
    ]
    window = functools.reduce(np.multiply.outer, windows[::-1]).astype(np.float32)
    returned = np.empty_like(heights)
    for k, strip in enumerate(strips):
        gained = (solution.signal[np.searchsorted(points, strip.centre)] - strip.signal) * window
        for line, atom in enumerate(atoms[k]):
            shape = operator.synthesize((np.arange(operator.atoms) == atom).astype(np.float32)[None])[0]
            amplitude = np.vdot(gained, shape) / np.vdot(shape * window, shape)
            returned[k, line] = amplitude * operator.gain / (strip.noise * heights[k, line])
    return returned


def _chance(heights: Array, half: Array | float) -> Array:
    """Return the chance that a line is found, if one of the height `half` is found every other time."""
    return (1 + np.tanh(np.log(heights / half) / (2 * _SOFTNESS))) / 2


def _fitted(heights: Array, returned: Array, strips: Sequence[Strip], tallest: float) -> Detection:
    candidates, found = np.geomspace(_LOWEST / 2, 2 * _HIGHEST, 100), returned > 0.5
    # One line in twenty is lost or found by an accident, such as lying on a strong peak.
    chances = 0.025 + 0.95 * _chance(heights, candidates[:, None])
    likelihood = np.prod(np.where(found, chances, 1 - chances), axis=1)
    half = math.exp(np.average(np.log(candidates), weights=likelihood))
    noises, shares = np.array([(strip.noise, strip.share) for strip in strips]).T
    levels = half * np.geomspace(noises.min(), 4 * noises.max(), 200)
    # So few lines leave that height in doubt, which the chance of being found takes in.
    in_strips = np.average(_chance(levels[:, None, None], noises[:, None] * candidates), 2, likelihood)
    sigmas = float(levels[np.argmax(np.average(in_strips, 1, shares) >= 0.95)])
    clear = returned[heights > min(1.5 * half, np.sort(heights)[-2] * 0.99)]
    bias = round(min(float(np.median(clear)) - 1, 0.0), 2)
    return Detection(
        limit=float(f"{sigmas / max(tallest, 1e-9):.3g}"), sigmas=round(sigmas, 1), bias=bias, lines=len(heights)
    )
