"""The volume of a peak: the sum, over the points of the spectrum, of a Gaussian with its top and its widths.

Along one axis the Gaussian is exp(slope n - curvature n^2 / 2) at n points from the highest one. For a narrow line
it goes through the top and its two neighbours. On a broad line those three differ by little more than the noise,
so it goes through the top and the flanks at half height instead.
"""

import math

import numpy as np

from nusecho import Array
from nusecho.formats import Spectrum
from nusecho.formulas import parabola_vertex

# The flanks are looked for so many points to either side: several widths of a line, even after much zero filling.
_REACH = 64
# A line with less curvature than this is broad: over 3.3 points at half height.
_BROAD_CURVATURE = 0.5
# A flank that is this much wider than the other runs into another peak. Noise alone makes them differ less.
_OVERLAP_RATIO = 1.5
# With more curvature than this a Gaussian is summed point by point. With less, its integral is within 1e-4 of that.
_STEEP_CURVATURE = 2.0
# It stands for zero in a logarithm or a divisor, and is still a normal float32.
_TINY = 1e-30


def safe_log(values: Array) -> Array:
    return np.log(np.maximum(values, _TINY))


def full_width(curvature: Array) -> Array:
    """Return the width at half height of a Gaussian, in points."""
    return np.sqrt(8 * math.log(2) / curvature)


def volume_over_height(spectrum: Spectrum, traces: Array) -> Array:
    """Return that ratio for the peaks that have these traces."""
    sums = np.transpose([_gaussian_sum(*_gaussian(along)) for along in traces])
    return np.minimum(sums, _sizes(spectrum)).prod(axis=1)


def _sizes(spectrum: Spectrum) -> tuple[int, ...]:
    return spectrum.sizes[0], *spectrum.sizes[len(spectrum.axes) - 1 : 0 : -1]


def full_widths(traces: Array) -> Array:
    """Return the width at half height in points, (peaks, axes), of the peaks that have these traces."""
    return np.transpose([np.minimum(full_width(_gaussian(along)[1]), 2 * _REACH) for along in traces])


def views_of(values: Array, series: bool) -> list[Array]:
    """Return a piece of `Spectrum.planes` as it is searched: itself, or of a series the mean and then each plane."""
    return [values.mean(axis=1), *np.moveaxis(values, 1, 0)] if series else [values]


def traces_through(spectrum: Spectrum, index: Array) -> Array:
    """Return (axes, peaks, points) through each top along each axis; NaN beyond the edge.

    A row of `index` is the number of a view, and then the top's place in the order of `Spectrum.planes`.
    """
    offsets, sizes, tops = np.arange(-_REACH, _REACH + 1), _sizes(spectrum), index[:, 1:]
    traces = np.full((len(sizes), len(tops), len(offsets)), np.nan, np.float32)
    for start, stop in spectrum.slabs():
        is_near = (tops[:, 0] >= start - _REACH) & (tops[:, 0] < stop + _REACH)
        for number, view in enumerate(views_of(spectrum.planes(start, stop), spectrum.series)):
            near = np.flatnonzero(is_near & (index[:, 0] == number))
            for axis, step in enumerate(np.eye(len(sizes), dtype=int)):
                points = tops[near, None] + offsets[:, None] * step - start * np.eye(len(sizes), dtype=int)[0]
                peak, point = np.nonzero(((points >= 0) & (points < view.shape)).all(axis=2))
                traces[axis, near[peak], point] = view[tuple(points[peak, point].T)]
    return traces


def _gaussian(traces: Array) -> tuple[Array, Array]:
    """Return the slope and the curvature for each of the traces, which have their tops in the middle."""
    logs = safe_log(traces.astype(float) / traces[:, _REACH, None])
    left, right = logs[:, _REACH - 1 :: -1], logs[:, _REACH + 1 :]
    # At an edge of the spectrum, the line is taken to be symmetric.
    left, right = np.where(np.isnan(left), right, left), np.where(np.isnan(right), left, right)
    left, right = np.nan_to_num(left), np.nan_to_num(right)
    center, curvature = parabola_vertex(left[:, 0], np.zeros(len(logs)), right[:, 0])
    narrower, wider = np.sort([_flank_width(left, -center), _flank_width(right, center)], axis=0)
    width = np.where(wider > _OVERLAP_RATIO * narrower, narrower, (narrower + wider) / 2)
    curvature = np.where(curvature < _BROAD_CURVATURE, width**-2.0, curvature)
    return center * curvature, curvature


def _flank_width(logs: Array, center: Array) -> Array:
    """Return the standard deviation of the Gaussian through the top and the first point below half of it."""
    below = logs < np.log(0.5)
    point = np.where(below.any(axis=1), below.argmax(axis=1), logs.argmin(axis=1))
    drop = np.maximum(-logs[np.arange(len(logs)), point], _TINY)
    return np.sqrt(np.maximum((point + 1 - center) ** 2 - center**2, _TINY) / (2 * drop))


def _gaussian_sum(slope: Array, curvature: Array) -> Array:
    n = np.arange(-4, 5)[:, None]  # a steep one is below 1e-7 at the next point
    integral = np.sqrt(2 * np.pi / curvature) * np.exp(slope**2 / (2 * curvature))
    return np.where(curvature > _STEEP_CURVATURE, np.exp(slope * n - curvature * n**2 / 2).sum(axis=0), integral)
