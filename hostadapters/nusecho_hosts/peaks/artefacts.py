"""Telling the tops that are no peaks: ripples of a window, noise on the flank of a peak, and ridges of t1 noise.

The limits here and in kinds.py are matters of judgement: each trades artefacts in the table against weak peaks lost
from it. Where one cites measured spectra, it says what happens to their tables without it.
"""

import math
from statistics import NormalDist

import numpy as np

from nusecho import Array
from nusecho.formats import Spectrum

from ..formats.common.nuclei import same_channel

# A height counts from this many standard deviations on. Normal noise gets there at one point in two million.
SIGNIFICANCE = 5.0
# The artefacts of a peak stay below this share of its height. The sidebands of decoupling have a few per cent.
ARTEFACT_SHARE = 0.1
# A top is a ripple up to this many times the window's side lobe there. With 1, a measured HMBC gains 39 rows.
_RIPPLE_MARGIN = 2.0
# The standard deviations by which the valley between two peaks must be lower than the smaller. Noise seldom gives 3.
_VALLEY_DEPTH = 3.0
# Less is enough if the smaller is significantly higher than the flank of the larger alone would make it.
_SHALLOW_VALLEY_DEPTH = 1.0
# The tops of either sign that make a ridge in 2D. With the number for 3D, a measured edited HSQC gains 121 rows.
_RIDGE_TOPS_2D = 3
# In 3D and 4D, more true peaks of both signs share a direct position, as the four of an HNCACB do.
_RIDGE_TOPS_3D = 8
# A column with t1 noise swings this often to either side, which a few peaks do not. Else an HMQC loses 14 signals.
_FEWEST_SWINGS = 4
# Its noise is also this many times the thermal noise, which a column of 64 independent points seldom is by chance.
_T1_NOISE_RATIO = 1.5


def noise_quantile(share: float, magnitude: bool = False) -> float:
    """Return the size, in standard deviations, below which this share of normal or of Rayleigh noise lies."""
    return math.sqrt(-2 * math.log(1 - share)) if magnitude else NormalDist().inv_cdf((1 + share) / 2)


def is_artefact(spectrum: Spectrum, places: Array, heights: Array, widths: Array) -> Array:
    """Judge tops at `places` (tops, axes) in points, the direct axis first, with their widths in that shape."""
    found = np.zeros(len(places), bool)
    if spectrum.experiment is None or not len(places):
        return found
    lobes = _side_lobes(spectrum)
    for top in np.argsort(-abs(heights), kind="stable"):
        if not found[top]:
            distances = abs(places - places[top])
            # Along the other axes, a ripple lies within the peak's own width, taken as 2 to 8 points.
            reach = [
                np.where(distance <= max(width, 2) / 2, 1.0, lobe[np.minimum(distance.astype(int), len(lobe) - 1)])
                for lobe, distance, width in zip(lobes, distances.T, np.minimum(widths[top], 8), strict=True)
            ]
            level = np.prod(reach, axis=0)
            found |= (level < 1) & (abs(heights) < np.minimum(_RIPPLE_MARGIN * level, 0.5) * abs(heights[top]))
    if len(spectrum.axes) < 3 and has_one_nucleus(spectrum):
        return found  # the true cross peaks of a NOESY or a COSY are low and have both signs
    needed = _RIDGE_TOPS_2D if len(spectrum.axes) == 2 else _RIDGE_TOPS_3D
    return found | _in_ridge(places[:, 0], heights, widths[:, 0], needed)


def has_one_nucleus(spectrum: Spectrum) -> bool:
    """Tell whether all axes have the same frequency."""
    frequencies = [axis.obs or 1.0 for axis in spectrum.axes]
    return same_channel(max(frequencies), min(frequencies))


def t1_noise(values: Array, noise: float, is_crowded: bool) -> Array:
    """Return the standard deviation of the t1 noise in each column of a phased (direct points, s_1), or 0 for none.

    Peaks cover little of a column, or have one sign, so the lower of the two tails of its values is that of the noise.
    In a spectrum that `is_crowded` with peaks of both signs, such as a COSY, the noise must also fill half the column.
    """
    low, high = np.quantile(values, [0.05, 0.95], axis=1, keepdims=True)
    level = np.minimum(-low, high)
    swings = np.min([np.sum(np.diff(sign * values > level, axis=1), axis=1) / 2 for sign in (1, -1)], axis=0)
    deviation = level[:, 0] / noise_quantile(0.9)  # nine tenths lie between the two tails
    if is_crowded:
        deviation = np.minimum(deviation, np.median(abs(values), axis=1) / noise_quantile(0.5))
    return np.where((swings >= _FEWEST_SWINGS) & (deviation > _T1_NOISE_RATIO * noise), deviation, 0.0)


def ridge_level(magnitudes: Array, significance: float) -> Array:
    """Return for each direct point the height that its t1 noise reaches in a magnitude spectrum.

    There a ridge has one sign, and so shows only by raising the whole trace.
    """
    others = tuple(range(1, magnitudes.ndim))
    noise = np.quantile(magnitudes, 0.25, axis=others, keepdims=True) / noise_quantile(0.25, magnitude=True)
    return np.minimum(significance * noise, ARTEFACT_SHARE * magnitudes.max(axis=others, keepdims=True))


def is_flank_noise(traces: Array, deviations: Array) -> Array:
    """Tell the tops that noise makes on the flank of a peak: along some axis, no real valley parts them from it."""
    middle = traces.shape[2] // 2
    relative = traces / traces[..., middle, None]
    found, noise = np.zeros(traces.shape[1], bool), deviations / abs(traces[..., middle])
    for side in (relative[..., middle + 1 :], relative[..., middle - 1 :: -1]):
        beyond = np.maximum.accumulate(side > 1, axis=2)
        valley = np.min(side, axis=2, where=~beyond & np.isfinite(side), initial=1.0)
        needed = np.where(1 - _far_flank(side, beyond) > SIGNIFICANCE * noise, _SHALLOW_VALLEY_DEPTH, _VALLEY_DEPTH)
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
        response = np.fft.rfft(window, 4 * applied.size).real / window.sum()  # a lobe's top lies between points
        response[: np.argmax(np.diff(abs(response)) > 0)] = 0  # the main lobe
        lobes.append(np.maximum.accumulate(abs(response)[::-1])[::-1][::4])
    return lobes


def _in_ridge(direct: Array, heights: Array, widths: Array, needed: int) -> Array:
    """Tell the low tops of both signs that share the direct position of a strong peak.

    The rarer sign must have `needed` tops, and a quarter of all. The ridge reaches to twice the second highest of them.
    """
    found, size = np.zeros(len(direct), bool), abs(heights)
    reach = max(float(np.median(widths)), 1.5)  # at least the neighbouring points
    for position in np.unique(np.rint(direct)):
        here = abs(direct - position) <= reach
        low = here & (size < ARTEFACT_SHARE * size[here].max())
        rarer = min((size[low & (sign * heights > 0)] for sign in (1, -1)), key=len)
        if len(rarer) >= needed and 4 * len(rarer) >= low.sum():
            found |= low & (size <= 2 * np.sort(rarer)[-2])
    return found
