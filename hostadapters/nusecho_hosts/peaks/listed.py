"""The user's own peak list: the axes that its columns fit, the heights at its shifts, and its assignments."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from nusecho import Array, Axis, InputError
from nusecho.files import Peaks
from nusecho.formats import Spectrum
from nusecho.heights import Heights

from ..messages import log
from .columns import Table, by_peak, for_each_plane, per_peak
from .kinds import PROTON_COUPLING_HZ, SIGNAL, hertz_per_point

# The columns are reordered if that at least halves the distance by which they miss the axes. This is its square.
_REORDER_SHARE = 0.25
# A list that fits its spectrum has more than this share of its peaks clear of the noise in some plane.
_LEAST_SHARE_SEEN = 0.25
# A height is clear from so many standard deviations on, which noise reaches in one plane of 400.
_SEEN_SIGNIFICANCE = 3.0
# Fewer peaks than this may all be absent for a good reason, as in a test for a minor state.
_FEWEST_TO_JUDGE = 8
# A message names at most so many peaks, which fit on one line.
_MOST_NAMED = 5


def on_axes(peaks: Peaks, axes: Sequence[Axis], series: bool) -> Peaks:
    """Return the list with a column for each of the axes, of which the direct one is uncut, and each peak once."""
    count = peaks.ppm.shape[1]
    peaks = replace(peaks, numbers=peaks.numbers or tuple(range(1, len(peaks.ppm) + 1)))
    peaks = replace(peaks, names=peaks.names or ("",) * len(peaks.ppm))
    # The list of a series may have a row for each plane, and then a column that counts them.
    if series and count == len(axes) + 1 and np.all(peaks.ppm[:, -1] % 1 == 0):
        names = tuple(name.removeprefix("?-") if name.count("-") == count - 1 else name for name in peaks.names)
        peaks = _once_each(replace(peaks, ppm=peaks.ppm[:, :-1], width=peaks.width[:, :-1], names=names), names)
    elif count != len(axes):
        raise InputError(f"the list has peaks with {count} shifts each, but the data are {len(axes)}D.")
    elif series:
        peaks = _once_each(peaks, peaks.numbers)
    order = _best_order(peaks.ppm, axes)
    if order != sorted(order):
        went = (f"{np.nanmedian(peaks.ppm[:, k]):.1f} ppm to {axis.label}" for k, axis in zip(order, axes, strict=True))
        log.info(f"the list's columns are taken in the order that fits the axes: that around {', '.join(went)}.")
    peaks = replace(peaks, ppm=peaks.ppm[:, order], width=peaks.width[:, order])
    for axis, shifts in zip(axes[1:], peaks.ppm.T[1:], strict=True):
        if folded := int(np.sum(_outside(shifts, axis) > 0)):
            log.info(f"{folded} of the {len(shifts)} listed peaks lie beyond the {axis.label} axis, and are folded in.")
    return peaks


def _once_each(peaks: Peaks, labels: Sequence[object]) -> Peaks:
    rows = {(label, *ppm): k for k, (label, ppm) in reversed(list(enumerate(zip(labels, peaks.ppm, strict=True))))}
    kept = sorted(rows.values())
    names, numbers = tuple(peaks.names[k] for k in kept), tuple(peaks.numbers[k] for k in kept)
    return Peaks(peaks.ppm[kept], peaks.width[kept], peaks.height[kept], names, numbers)


def _outside(shifts: Array, axis: Axis) -> Array:
    """Return by how many ppm the shifts lie beyond an axis."""
    left, centre = axis.ppm(2)
    return np.maximum(abs(shifts - centre) - (left - centre), 0)


def _best_order(ppm: Array, axes: Sequence[Axis]) -> list[int]:
    """Return the column for each axis. Of orders that fit equally well, that which moves the fewest is taken."""
    given, ppm = list(range(len(axes))), ppm[np.isfinite(ppm).all(axis=1)]
    if not len(ppm):
        return given
    misses = np.array([np.median(_outside(ppm, axis), axis=0) ** 2 for axis in axes])
    # Nothing is folded along the direct axis, so its column must lie within it.
    orders = [list(order) for order in permutations(given) if not misses[0, order[0]]]
    ranked = [
        (misses[given, order].sum(), order[0] != 0, np.sum(np.not_equal(order, given)), order) for order in orders
    ]
    miss, *_, best = min(ranked, default=(np.inf, given))
    return best if miss < _REORDER_SHARE * np.trace(misses) else given


def points_of(ppm: Array, spectrum: Spectrum) -> Array:
    """Return shifts (peaks, axes) as points of the spectrum, folded into the indirect axes."""
    points = np.empty(ppm.shape)
    for k, (axis, size) in enumerate(zip(spectrum.axes, spectrum.sizes, strict=False)):
        points[:, k] = (axis.ppm(size)[0] - ppm[:, k]) / axis.sw_ppm * size
        points[:, k] = (points[:, k] + 0.5) % size - 0.5 if k else points[:, k]
    return points


def with_assignments(table: Table, peaks: Peaks, spectrum: Spectrum) -> Table:
    """Give each listed peak's assignment to the nearest row of a peak table, and its number as the column LISTED."""
    one, letters = per_peak(table), "XYZA"[: len(spectrum.axes)]
    places = np.column_stack([one[f"{letter}_AXIS"] - 1 for letter in letters])
    widths = np.column_stack([one[f"{letter}W"] for letter in letters])
    # A listed shift may miss its peak by a line width, or by half the splitting of a doublet.
    doublet = PROTON_COUPLING_HZ / 2 / hertz_per_point(spectrum)
    reach = np.maximum(np.median(widths, axis=0) if len(widths) else 0, np.maximum(doublet, 1))
    matches = _nearest(places / reach, points_of(peaks.ppm, spectrum) / reach)
    names, numbers = list(one["ASS"]), [""] * len(places)
    highest = dict(zip(one["SIGNAL"][one["KIND"] == SIGNAL], np.flatnonzero(one["KIND"] == SIGNAL), strict=True))
    for row, peak in matches.items():
        # The assignment of a multiplet goes to its highest line, which stands for it.
        first = int(highest.get(one["SIGNAL"][row], row))
        row = row if first in matches or numbers[first] else first
        names[row], numbers[row] = peaks.names[peak] or names[row], str(peaks.numbers[peak])
    planes = by_peak(table)["INDEX"].shape[1]
    columns = {"ASS": _unique(names, numbers), "LISTED": numbers}
    return table | {name: np.repeat(np.array(cells, str), planes) for name, cells in columns.items()}


def _nearest(found: Array, listed: Array) -> dict[int, int]:
    """Pair points that are at most 1 apart along every axis, the closest first. Return the listed by the found."""
    from scipy.spatial import KDTree  # a run without a list need not wait for it

    usable = np.flatnonzero(np.isfinite(listed).all(axis=1))
    near = KDTree(found).query_ball_point(listed[usable], 1, p=np.inf)
    pairs = [(row, int(peak)) for peak, rows in zip(usable, near, strict=True) for row in rows]
    matches: dict[int, int] = {}
    taken = set()
    for row, peak in sorted(pairs, key=lambda pair: float(np.sum((found[pair[0]] - listed[pair[1]]) ** 2))):
        if row not in matches and peak not in taken:
            matches[row] = peak
            taken.add(peak)
    return matches


def _unique(names: list[str], numbers: list[str]) -> list[str]:
    """Number the repeats of a name, as peakipy needs. The user's own names come first."""
    seen: Counter[str] = Counter()
    unique = list(names)
    for row in sorted(range(len(names)), key=lambda row: not numbers[row]):
        seen[names[row]] += 1
        unique[row] += f"_{seen[names[row]]}" * (seen[names[row]] > 1)
    return unique


def heights_in_rows(spectrum: Spectrum, ppm: Array, noise: float) -> Heights:
    """Return the heights in a series of 1D spectra, each at the top that lies uphill from its shift."""
    values, points = spectrum.planes(0, spectrum.sizes[0]), np.rint(points_of(ppm, spectrum)[:, 0])
    is_inside = (points >= 0) & (points < len(values))
    if not is_inside.any():
        raise InputError("no listed peak lies within the direct dimension.")
    power, tops = np.pad(np.sum(values.astype(float) ** 2, axis=1), 1), points[is_inside].astype(int)
    while (steps := np.array([0, -1, 1])[np.argmax([power[tops + k] for k in (1, 0, 2)], axis=0)]).any():
        tops += steps
    height = np.full((len(ppm), values.shape[1]), np.nan)
    height[is_inside] = values[tops]
    return Heights(ppm, height, 0 * height + noise, 0 * height + noise)


def warn_of_missing(found: Heights, peaks: Peaks) -> None:
    """Say if listed peaks could not be fitted, or if the list does not seem to belong to the spectrum."""
    is_inside = ~np.isnan(found.height[:, 0])
    if outside := int(np.sum(~is_inside)):
        names = [peaks.names[k] or f"peak {peaks.numbers[k]}" for k in np.flatnonzero(~is_inside)[:_MOST_NAMED]]
        log.warning(
            f"{outside} of the {len(found.ppm)} listed peaks lie outside the direct range, and get no height: "
            f"{', '.join(names)}{' and others' * (outside > _MOST_NAMED)}."
        )
    assert found.series_deviation is not None
    is_clear = np.any(abs(found.height) > _SEEN_SIGNIFICANCE * found.series_deviation, axis=1)[is_inside]
    if len(is_clear) >= _FEWEST_TO_JUDGE and is_clear.mean() <= _LEAST_SHARE_SEEN:
        log.warning(
            f"{np.sum(~is_clear)} of the {len(is_clear)} listed peaks have no height above the noise. Check the "
            "list's referencing, and the order of its columns where two axes have the same nucleus."
        )


def height_table(spectrum: Spectrum, peaks: Peaks, found: Heights) -> Table:
    """Return the columns by name. INDEX is the peak's number in its list, and a series has a row for each plane."""
    first = {"INDEX": np.array(peaks.numbers, int)}
    first |= {f"{letter}_PPM": ppm for letter, ppm in zip("XYZA", found.ppm.T, strict=False)}
    last = {"HEIGHT": found.height, "DHEIGHT": found.deviation}
    if spectrum.series and found.series_deviation is not None:
        last["DSERIES"] = found.series_deviation
    return for_each_plane(spectrum, first, last | {"ASS": np.array(peaks.names, str)})
