"""Telling the tops that are no peaks: ripples of a window, noise on the flank of a peak, and ridges of t1 noise."""

import numpy as np

from nusecho import Array
from nusecho.formats import Spectrum

# A top is a ripple up to this many times the height that the window gives one there, since noise adds to it.
_RIPPLE = 2.0
# A valley is real from this many standard deviations on. The second number suffices if the top is higher by the third
# than the far flank of its neighbour.
_VALLEY, _SHALLOW, _CLEAR = 3.0, 1.0, 5.0
# The tops of a ridge are below this share of the highest peak at their direct position, where there is one.
_LOW = 0.1
# A ridge has at least so many low tops of either sign in 2D,
_FEW = 3
# and so many in 3D and 4D, where more true peaks share a direct position.
_MANY = 8
# In 2D, a column with t1 noise swings this many times to either side, which a few peaks of both signs do not.
_SWINGS = 4
# It is also this much noisier than the thermal noise, which a column of 64 independent points seldom is by chance.
_NOISIER = 1.5
# Normal noise is above so many standard deviations at one point in twenty.
_ONE_IN_TWENTY = 1.645
# The median size of normal noise, in standard deviations.
MEDIAN_SIZE = 0.6745
# The lower quartile of the magnitude of complex noise, in standard deviations of one part: sqrt(-2 ln 0.75).
_NOISE_QUARTILE = 0.76


def is_artefact(spectrum: Spectrum, places: Array, heights: Array, widths: Array) -> Array:
    """Judge tops at `places` (tops, axes) in points, the direct axis first, with their widths in that shape."""
    found = np.zeros(len(places), bool)
    if spectrum.experiment is None or not len(places):
        return found
    lobes = _side_lobes(spectrum)
    for top in np.argsort(-abs(heights), kind="stable"):
        if not found[top]:
            distances = abs(places - places[top])
            # Along the other axes, a ripple lies within the peak's own width.
            reach = [
                np.where(distance <= max(width, 2) / 2, 1.0, lobe[np.minimum(distance.astype(int), len(lobe) - 1)])
                for lobe, distance, width in zip(lobes, distances.T, np.minimum(widths[top], 8), strict=True)
            ]
            level = np.prod(reach, axis=0)
            found |= (level < 1) & (abs(heights) < np.minimum(_RIPPLE * level, 0.5) * abs(heights[top]))
    if len(spectrum.axes) < 3 and has_one_nucleus(spectrum):
        return found  # the true cross peaks of a NOESY or a COSY are low and have both signs
    return found | _in_ridge(places[:, 0], heights, widths[:, 0], _FEW if len(spectrum.axes) == 2 else _MANY)


def has_one_nucleus(spectrum: Spectrum) -> bool:
    """Tell whether all axes have the same frequency. That of 19F is 6 % below that of 1H."""
    frequencies = [axis.obs or 1.0 for axis in spectrum.axes]
    return max(frequencies) < 1.01 * min(frequencies)


def t1_noise(values: Array, noise: float, is_crowded: bool) -> Array:
    """Return the standard deviation of the t1 noise in each column of a phased (direct points, s_1), or 0 for none.

    Peaks cover little of a column, or have one sign, so the lower of the two tails of its values is that of the noise.
    In a spectrum that `is_crowded` with peaks of both signs, such as a COSY, the noise must also fill half the column.
    """
    low, high = np.quantile(values, [0.05, 0.95], axis=1, keepdims=True)
    level = np.minimum(-low, high)
    swings = np.min([np.sum(np.diff(sign * values > level, axis=1), axis=1) / 2 for sign in (1, -1)], axis=0)
    deviation = level[:, 0] / _ONE_IN_TWENTY
    if is_crowded:
        deviation = np.minimum(deviation, np.median(abs(values), axis=1) / MEDIAN_SIZE)
    return np.where((swings >= _SWINGS) & (deviation > _NOISIER * noise), deviation, 0.0)


def ridge_level(magnitudes: Array, significance: float) -> Array:
    """Return for each direct point the height that its t1 noise reaches in a magnitude spectrum.

    There a ridge has one sign, and so shows only by raising the whole trace.
    """
    others = tuple(range(1, magnitudes.ndim))
    noise = np.quantile(magnitudes, 0.25, axis=others, keepdims=True) / _NOISE_QUARTILE
    return np.minimum(significance * noise, _LOW * magnitudes.max(axis=others, keepdims=True))


def is_bump(traces: Array, deviations: Array) -> Array:
    """Tell the tops that noise makes on the flank of a peak: along some axis, no real valley parts them from it."""
    middle = traces.shape[2] // 2
    relative = traces / traces[..., middle, None]
    found, noise = np.zeros(traces.shape[1], bool), deviations / abs(traces[..., middle])
    for side in (relative[..., middle + 1 :], relative[..., middle - 1 :: -1]):
        beyond = np.maximum.accumulate(side > 1, axis=2)
        valley = np.min(side, axis=2, where=~beyond & np.isfinite(side), initial=1.0)
        needed = np.where(1 - _far_flank(side, beyond) > _CLEAR * noise, _SHALLOW, _VALLEY)
        found |= np.any(beyond[..., -1] & (1 - valley < needed * noise), axis=0)
    return found


def _far_flank(side: Array, beyond: Array) -> Array:
    """Return the height at twice the distance of the next higher top, or NaN if the trace ends before that.

    A line is symmetric, so this is what that top alone gives at the start of the trace.
    """
    is_past_top = beyond[..., :-1] & (side[..., 1:] < side[..., :-1])
    distance = np.where(is_past_top.any(axis=2), is_past_top.argmax(axis=2) + 1, side.shape[2])
    padded = np.concatenate([side, np.full_like(side, np.nan)], axis=2)
    return np.take_along_axis(padded, 2 * distance[..., None] - 1, axis=2)[..., 0]


def _side_lobes(spectrum: Spectrum) -> list[Array]:
    """Return for each axis the highest side lobe of a line without decay, from each distance in points on."""
    experiment, lobes = spectrum.experiment, []
    assert experiment is not None
    counts = (experiment.stored[0].points or experiment.points, *experiment.schedule.grid[: len(experiment.axes)])
    for k, (axis, applied, count) in enumerate(
        zip((experiment.direct, *experiment.axes), experiment.stored, counts, strict=True)
    ):
        if applied.window is None or applied.size is None or (experiment.transformed and not k):
            lobes.append(np.zeros(1))
            continue
        window = applied.window.values(min(round(count * applied.prediction), applied.size), axis.sw)
        window[0] /= 2
        response = np.fft.rfft(window, 4 * applied.size).real / window.sum()
        response[: np.argmax(np.diff(abs(response)) > 0)] = 0  # the main lobe
        lobes.append(np.maximum.accumulate(abs(response)[::-1])[::-1][::4])
    return lobes


def _in_ridge(direct: Array, heights: Array, widths: Array, needed: int) -> Array:
    """Tell the low tops of both signs that share the direct position of a strong peak."""
    found, size = np.zeros(len(direct), bool), abs(heights)
    reach = max(float(np.median(widths)), 1.5)
    for position in np.unique(np.rint(direct)):
        here = abs(direct - position) <= reach
        low = here & (size < _LOW * size[here].max())
        rarer = min((size[low & (sign * heights > 0)] for sign in (1, -1)), key=len)
        if len(rarer) >= needed and 4 * len(rarer) >= low.sum():
            found |= low & (size <= 2 * np.sort(rarer)[-2])
    return found
