"""Telling what each top of a 1D or 2D spectrum is: a signal, a further line of its multiplet, a sideband or a ridge.

In 3D and 4D the lines are broader than the couplings and sidebands lie below the noise, so every top is a signal.
"""

import re

import numpy as np

from nusecho import Array, Axis
from nusecho.formats import Spectrum

from .artefacts import ARTEFACT_SHARE, SIGNIFICANCE, has_one_nucleus, noise_quantile, t1_noise
from .tops import Tops

SIGNAL, LINE, SIDEBAND, RIDGE = "signal", "line", "sideband", "ridge"

# A reconstruction gathers t1 noise into a few tops. In measured HSQCs they reach this many of its standard deviations.
_T1_NOISE_SIGNIFICANCE = 15.0
# The two sidebands of a pair, or the two signs of a ridge, are equally high to within this factor, noise included.
_MIRROR_FACTOR = 2.0
# The foot of a peak reaches this many widths. Without it, dips and shoulders are signals in half of the measured 2Ds.
_FOOT_WIDTHS = 4.0
# Half the largest one-bond coupling of a proton to 13C, in Hz. Without decoupling, no sideband lies further out.
_SATELLITE_HZ = 125.0
# The largest usual coupling between protons, in Hz: across a double bond, or within a CH2 group.
PROTON_COUPLING_HZ = 18.0
# The same for a proton on nitrogen, which has only vicinal neighbours.
_AMIDE_COUPLING_HZ = 10.0
# A multiplet reaches this many Hz from its highest line: a nonet with 7 Hz, or a doublet of triplets of 18 and 7 Hz.
_MULTIPLET_HZ = 32.0
# A line of a multiplet has at least this share of the height of its neighbour: the outermost one of a nonet.
_LOWEST_LINE_SHARE = 1 / 8
# Two tops have the same shift within this share of a line's width. A half joins separate peaks of a measured TROSY.
_SAME_SHIFT_WIDTHS = 1 / 3
# Lines of opposite sign cancel where they overlap, so their tops lie up to this many widths apart in a COSY.
_ANTIPHASE_WIDTHS = 2.0


def sort_tops(spectrum: Spectrum, deviation: Spectrum, tops: Tops) -> tuple[Array, Array]:
    """Return the kind of each top, and the index of its signal's highest line, which is -1 for an artefact."""
    kinds = np.full(len(tops), SIGNAL, "U8")
    if len(spectrum.axes) > 2 or not len(tops):
        return kinds, np.arange(len(tops))
    # The artefacts of a series are worst in its strongest plane.
    strongest = int(np.argmax(np.sum(tops.heights.astype(float) ** 2, axis=0)))
    values, noise = _plane(spectrum, strongest), float(np.median(_plane(deviation, strongest)))
    hertz = hertz_per_point(spectrum)
    if values.ndim == 2:
        kinds[_is_in_ridge(values, noise, tops, spectrum)] = RIDGE
    # Between like nuclei, and along the carbon axis of an HMBC, low true peaks are too many for a pair to tell.
    is_homonuclear = has_one_nucleus(spectrum)
    farthest = (_SATELLITE_HZ / hertz[0], 0) if is_homonuclear else (np.inf, 0 if spectrum.magnitude else np.inf)
    kinds[_is_sideband(values, noise, tops, farthest)] = SIDEBAND
    owners = _multiplets(tops, kinds, spectrum.axes, hertz)
    kinds[(owners >= 0) & (owners != np.arange(len(tops)))] = LINE
    return kinds, owners


def hertz_per_point(spectrum: Spectrum) -> Array:
    """Return the spacing along each axis. Where it is unknown it is infinite, so that no coupling spans a point."""
    return np.array([(axis.sw or np.inf) / size for axis, size in zip(spectrum.axes, spectrum.sizes, strict=False)])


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
    found = sizes < np.minimum(_T1_NOISE_SIGNIFICANCE * ridges, _MIRROR_FACTOR * opposite)
    for axis in (0, 1):
        crossed, which = np.unique(points[:, axis], return_inverse=True)
        traces = np.moveaxis(values, axis, 0)[crossed]
        levels = SIGNIFICANCE * np.median(abs(traces), axis=1) / noise_quantile(0.5, spectrum.magnitude)
        found |= sizes < np.minimum(levels, ARTEFACT_SHARE * abs(traces).max(axis=1))[which]
    return found


def _is_sideband(values: Array, noise: float, tops: Tops, farthest: tuple[float, float]) -> Array:
    """Tell the low tops that have a mirror image about a high peak in their row or their column.

    Modulation by decoupling, spinning or a coupling gives such pairs, and so does a cut FID. A true peak has no such
    partner but by chance. `farthest` is the distance along each axis, in points, up to which they are looked for.
    """
    found, heights, sizes = np.zeros(len(tops), bool), tops.extremes, abs(tops.extremes)
    for parent in np.flatnonzero(ARTEFACT_SHARE * sizes > sizes.min()):
        offsets, widths = abs(tops.places - tops.places[parent]), np.maximum(tops.widths[parent], 1)
        for axis in range(values.ndim):
            is_in_line = np.delete(offsets < widths / 2, axis, axis=1).all(axis=1)
            is_in_reach = offsets[:, axis] < max(_FOOT_WIDTHS * widths[axis], farthest[axis])
            low = np.flatnonzero(is_in_line & is_in_reach & (sizes < ARTEFACT_SHARE * sizes[parent]))
            mirrors = _mirror_images(values, tops[low], axis, tops.places[parent, axis], max(widths[axis] / 2, 1))
            has_mirror = mirrors > np.maximum(sizes[low], SIGNIFICANCE * noise) / _MIRROR_FACTOR
            # In the foot, a mirror image may be raised by the flank, and a dip needs none.
            is_in_foot = offsets[low, axis] < _FOOT_WIDTHS * widths[axis]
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
    step = is_split * (_AMIDE_COUPLING_HZ if "N" in elements else PROTON_COUPLING_HZ) / hertz
    owners = np.full(len(tops), -1)
    for highest in np.flatnonzero(kinds == SIGNAL):
        if owners[highest] >= 0:
            continue
        owners[highest], widths = highest, tops.widths[highest]
        # Only the cross peaks between protons have lines of both signs.
        antiphase = np.where(elements == ["H", "H"], np.maximum(step, _ANTIPHASE_WIDTHS * widths), -np.inf)
        in_phase = np.maximum(step, _SAME_SHIFT_WIDTHS * widths)
        reach = np.max([is_split * _MULTIPLET_HZ / hertz, in_phase, antiphase], axis=0)
        is_near = (abs(tops.places - tops.places[highest]) <= reach).all(axis=1)
        near, members = np.flatnonzero(is_near & (kinds != RIDGE) & is_split.any()), [highest]
        for member in members:
            steps = np.where(heights[near, None] * heights[member] > 0, in_phase, antiphase)
            is_next = (abs(tops.places[near] - tops.places[member]) <= steps).all(axis=1)
            is_high = abs(heights[near]) >= _LOWEST_LINE_SHARE * abs(heights[member])
            lines = near[is_next & is_high & (owners[near] < 0)]
            owners[lines] = highest
            members.extend(lines)
    return owners
