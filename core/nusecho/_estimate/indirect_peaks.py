"""The phases and the line shapes of the main peaks along each indirect axis, from a reconstruction without phases."""

from dataclasses import replace

import numpy as np

from .._model.arrays import CLEAR_POWER, Array, mean_power
from .._phase.line_shapes import REACH, single_trace
from .._phase.peak_phases import RANGES, PeakPhases, top_angles
from .._plugins.problem import Problem
from ..processing import Transform
from ..processing._stripes import is_at_zero_frequency
from .quick_fill import filled

# The phase is read at the tops that have this share of the power of their direct point's highest. Lower ones may
# be side lobes, or what is left of the sampling artefacts.
_MAIN_PEAK = 0.15
# The signal of an antiphase multiplet grows as sin(pi J t). For J up to 20 Hz and lines up to 15 Hz wide, its power in
# the first 8 ms is at most 0.4 of that in the next 24. The power of any other signal falls, on average. That holds also
# for peaks of both signs, which cancel only at time zero. Without a scale, a usual spectral width is assumed.
_EARLY_SECONDS = 0.008
_GROWING = 0.5
_USUAL_SW = 4000.0


def peak_phases(strip: Problem) -> list[PeakPhases]:
    """Return the phases of the main peaks of each direct point, along each axis."""
    d = len(strip.size)
    axes = tuple(replace(axis, p0=0.0, p1=0.0) for axis in strip.axes)
    sizes = tuple((4 if d < 3 else 2) * n for n in strip.size)
    spectrum = Transform(axes, None, sizes, "all")(filled(strip, axes, False))
    split = spectrum.reshape(len(spectrum), *(m for n in sizes[::-1] for m in (n, 2))).astype(float)
    power = np.square(split).sum(axis=tuple(range(2, 2 * d + 1, 2)))
    relative = power / power.max(axis=tuple(range(1, d + 1)), keepdims=True)
    tops = relative > _MAIN_PEAK
    for at in range(1, d + 1):
        tops &= (power >= np.roll(power, 1, at)) & (power >= np.roll(power, -1, at))
    # A peak of zero frequency may be the steady tail of a solvent.
    is_moving = ~is_at_zero_frequency(np.argwhere(tops)[:, 1:], power.shape[1:])
    tops[tops] = is_moving | ~is_moving.any()
    index, weights = np.nonzero(tops), np.sqrt(relative[tops])
    weights /= weights.sum()
    found = []
    for k, at in enumerate(range(d, 0, -1)):
        others = tuple(2 * j - (j > at) for j in range(1, d + 1) if j != at)
        values = np.moveaxis(split, 2 * at, -1) @ [1, 1j]
        angles, shift = top_angles(power, np.square(values).sum(axis=others), index, at)
        places = (index[at] + shift) / power.shape[at]
        # A coupling along an indirect axis turns the phases of single peaks, so a range needs a tenth of them to count.
        nearby = (abs(places - places[:, None]) < 0.5 / RANGES) @ weights
        components = np.moveaxis(values, others, range(-len(others), 0)).reshape(*power.shape, -1)
        traces = _traces(components, index, at, strip.size[k])
        found.append(PeakPhases(angles, places, weights, nearby > 0.1, traces))
    return found


def _traces(components: Array, index: tuple[Array, ...], at: int, increments: int) -> Array:
    """Return the line shape of each peak along the dimension `at` of the spectrum."""
    size = components.shape[at]
    reach = min(size // 2, round(size * REACH / increments))
    around = [place[:, None] for place in index]
    around[at] = (around[at] + np.arange(-reach, reach + 1)) % size
    return np.array([single_trace(one) for one in components[tuple(around)]])


def is_antiphase(problem: Problem, k: int) -> bool:
    """Tell whether the signal grows slowly from zero along axis k, as in a COSY."""
    times = problem.schedule._per_row(problem.schedule.points[:, k])
    early = min(problem.schedule.grid[k] / 4, _EARLY_SECONDS * (problem.axes[k].sw or _USUAL_SW))
    parts = [problem.data[:, chosen] for chosen in (times < early, (times >= early) & (times < 4 * early))]
    if not all(part.size for part in parts):
        return False
    first, then = map(mean_power, parts)
    # Each direct point counts by its amplitude, so that no one peak decides. The noise has a power of 1.
    weights = (first + then > 2 * CLEAR_POWER) / np.sqrt(first + then + 1)
    return bool(weights @ (first - 1) < _GROWING * (weights @ (then - 1)))
