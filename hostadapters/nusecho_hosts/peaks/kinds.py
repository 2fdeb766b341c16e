"""Telling what each top of a 1D or 2D spectrum is: a signal, a further line of its multiplet, a sideband or a ridge.

In 3D and 4D the lines are broader than the couplings and sidebands lie below the noise, so every top is a signal.
"""

import re

import numpy as np

from nusecho import Array, Axis
from nusecho.formats import Spectrum

from .artefacts import MEDIAN_SIZE, has_one_nucleus, t1_noise
from .tops import SIGNIFICANCE, Tops

SIGNAL, LINE, SIDEBAND, RIDGE = "signal", "line", "sideband", "ridge"

# A reconstruction gathers t1 noise into a few tops. In measured HSQCs they reach this many of its standard deviations.
_RIDGE_TOPS = 15.0
# The median magnitude of complex noise, in standard deviations of one part: sqrt(2 ln 2).
_MEDIAN_MAGNITUDE = 1.177
# A sideband has at most this share of the height of its parent. Those of decoupling have a few per cent.
_HIGHEST_SIDEBAND = 0.1
# Its mirror image about the parent is as high to within this factor,
_MIRROR_FACTOR = 2.0
# and this many standard deviations from zero, which noise is at one point in a hundred.
_MIRROR_SIGNIFICANCE = 2.5
# The foot of a peak reaches this many of its widths. There a mirror image may lie on its flank, and a dip needs none.
_FOOT = 4.0
# Half the largest one-bond coupling of a proton to 13C, in Hz. Without decoupling, no sideband lies further out.
_SATELLITES = 125.0
# The largest usual coupling between protons, in Hz: across a double bond, or within a CH2 group.
_LARGEST_COUPLING = 18.0
# The same for a proton on nitrogen, which has only vicinal neighbours.
_AMIDE_COUPLING = 10.0
# A multiplet reaches this many Hz from its highest line: a nonet with 7 Hz, or a doublet of triplets of 18 and 7 Hz.
_WIDEST_MULTIPLET = 32.0
# A line of a multiplet has at least this share of the height of its neighbour: the outermost one of a nonet.
_LOWEST_LINE = 1 / 8
# Two tops have the same shift if they differ by less than this share of a line's width.
_SAME_SHIFT = 1 / 3
# Lines of opposite sign cancel where they overlap, so their tops lie up to this many widths apart for any coupling.
_ANTIPHASE = 2.0


def sort_tops(spectrum: Spectrum, deviation: Spectrum, tops: Tops) -> tuple[Array, Array]:
    """Return the kind of each top, and the index of its signal's highest line, which is -1 for an artefact."""
    kinds = np.full(len(tops), SIGNAL, "U8")
    if len(spectrum.axes) > 2 or not len(tops):
        return kinds, np.arange(len(tops))
    # The artefacts of a series are worst in its strongest plane.
    strongest = int(np.argmax(np.sum(tops.heights.astype(float) ** 2, axis=0)))
    values, noise = _plane(spectrum, strongest), float(np.median(_plane(deviation, strongest)))
    hertz = np.array([(axis.sw or np.inf) / size for axis, size in zip(spectrum.axes, spectrum.sizes, strict=False)])
    if values.ndim == 2:
        kinds[_is_in_ridge(values, noise, tops, spectrum)] = RIDGE
    # Between like nuclei, and along the carbon axis of an HMBC, low true peaks are too many for a pair to tell.
    farthest = (
        (_SATELLITES / hertz[0], 0) if has_one_nucleus(spectrum) else (np.inf, 0 if spectrum.magnitude else np.inf)
    )
    kinds[_is_sideband(values, noise, tops, farthest)] = SIDEBAND
    owners = _multiplets(tops, kinds, spectrum.axes, hertz)
    kinds[(owners >= 0) & (owners != np.arange(len(tops)))] = LINE
    return kinds, owners


def _plane(spectrum: Spectrum, number: int) -> Array:
    pieces = (spectrum.planes(start, stop) for start, stop in spectrum.slabs())
    return np.concatenate([piece[:, number].copy() if spectrum.series else piece for piece in pieces])


def _element(axis: Axis) -> str:
    """Return H for 1H, H1 and HN, and so on. An axis without a label is taken to be no proton."""
    return re.sub(r"[^A-Z]", "", axis.label.upper())[:1]


def _points(values: Array, tops: Tops) -> Array:
    return np.clip(np.rint(tops.places).astype(int), 0, np.array(values.shape) - 1)


def _is_in_ridge(values: Array, noise: float, tops: Tops, spectrum: Spectrum) -> Array:
    """Tell the tops that the t1 noise of their column may have made, or a strong peak's trail along either axis."""
    points, sizes = _points(values, tops), abs(tops.extremes)
    opposite = np.where(tops.extremes > 0, -values.min(axis=1)[points[:, 0]], values.max(axis=1)[points[:, 0]])
    ridges = t1_noise(values, noise, has_one_nucleus(spectrum))[points[:, 0]]
    found = sizes < np.minimum(_RIDGE_TOPS * ridges, _MIRROR_FACTOR * opposite)
    for axis in (0, 1):
        crossed, which = np.unique(points[:, axis], return_inverse=True)
        traces = np.moveaxis(values, axis, 0)[crossed]
        levels = (
            SIGNIFICANCE * np.median(abs(traces), axis=1) / (_MEDIAN_MAGNITUDE if spectrum.magnitude else MEDIAN_SIZE)
        )
        found |= sizes < np.minimum(levels, _HIGHEST_SIDEBAND * abs(traces).max(axis=1))[which]
    return found


def _is_sideband(values: Array, noise: float, tops: Tops, farthest: tuple[float, float]) -> Array:
    """Tell the low tops that have a mirror image about a high peak in their row or their column.

    Modulation by decoupling, spinning or a coupling gives such pairs, and so does a cut FID. A true peak has no such
    partner but by chance. `farthest` is the distance along each axis, in points, up to which they are looked for.
    """
    found, heights, sizes = np.zeros(len(tops), bool), tops.extremes, abs(tops.extremes)
    for parent in np.flatnonzero(_HIGHEST_SIDEBAND * sizes > sizes.min()):
        offsets, widths = abs(tops.places - tops.places[parent]), np.maximum(tops.widths[parent], 1)
        for axis in range(values.ndim):
            is_in_line = np.delete(offsets < widths / 2, axis, axis=1).all(axis=1)
            is_in_reach = offsets[:, axis] < max(_FOOT * widths[axis], farthest[axis])
            low = np.flatnonzero(is_in_line & is_in_reach & (sizes < _HIGHEST_SIDEBAND * sizes[parent]))
            mirrors = _mirror_images(values, tops[low], axis, tops.places[parent, axis], max(widths[axis] / 2, 1))
            has_mirror = mirrors > np.maximum(sizes[low] / _MIRROR_FACTOR, _MIRROR_SIGNIFICANCE * noise)
            is_in_foot = offsets[low, axis] < _FOOT * widths[axis]
            found[low] |= is_in_foot & (has_mirror | (heights[low] * heights[parent] < 0))
            # Where a peak has such pairs, what is no higher in line with it cannot be told from them.
            pairs = low[~is_in_foot & has_mirror & (mirrors < _MIRROR_FACTOR * sizes[low])]
            found[low] |= sizes[low] <= sizes[pairs].max(initial=0)
    return found


def _mirror_images(values: Array, tops: Tops, axis: int, centre: float, tolerance: float) -> Array:
    """Return the largest size near the place that lies opposite each top along an axis."""
    points = np.arange(values.shape[axis])
    traces = (np.moveaxis(values, axis, -1)[tuple(np.delete(point, axis))] for point in _points(values, tops))
    near = (abs(points - (2 * centre - place)) <= tolerance for place in tops.places[:, axis])
    return np.array([abs(trace[is_near]).max(initial=0) for trace, is_near in zip(traces, near, strict=True)])


def _multiplets(tops: Tops, kinds: Array, axes: tuple[Axis, ...], hertz: Array) -> Array:
    """Give each signal, the highest first, the lines that can be reached from it in steps of a coupling."""
    elements, heights = [_element(axis) for axis in axes], tops.extremes
    is_split = np.array([element == "H" for element in elements]) & np.isfinite(hertz)
    step = is_split * (_AMIDE_COUPLING if "N" in elements else _LARGEST_COUPLING) / hertz
    owners = np.full(len(tops), -1)
    for highest in np.flatnonzero(kinds == SIGNAL):
        if owners[highest] >= 0:
            continue
        owners[highest], widths = highest, tops.widths[highest]
        # Only the cross peaks between protons have lines of both signs.
        antiphase = np.maximum(step, _ANTIPHASE * widths) if elements == ["H", "H"] else 0 * step - 1
        in_phase = np.maximum(step, _SAME_SHIFT * widths)
        reach = np.max([is_split * _WIDEST_MULTIPLET / hertz, in_phase, antiphase], axis=0)
        is_near = (abs(tops.places - tops.places[highest]) <= reach).all(axis=1)
        near, members = np.flatnonzero(is_near & (kinds != RIDGE) & is_split.any()), [highest]
        for member in members:
            steps = np.where(heights[near, None] * heights[member] > 0, in_phase, antiphase)
            is_next = (abs(tops.places[near] - tops.places[member]) <= steps).all(axis=1)
            lines = near[is_next & (owners[near] < 0) & (abs(heights[near]) >= _LOWEST_LINE * abs(heights[member]))]
            owners[lines] = highest
            members.extend(lines)
    return owners
