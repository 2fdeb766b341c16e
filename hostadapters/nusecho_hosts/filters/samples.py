"""Taking the measured samples out of a stream, and making sure that the schedule is theirs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nusecho import Array, Axis, InputError, Interferogram, Schedule, signal_shape

from ..formats.common.recorded import check_gaps
from ..messages import log
from .layout import Layout


def is_compact(layout: Layout, schedules: Sequence[Schedule], told: str | None) -> bool:
    """Tell compact from expanded data by their sizes, unless `told`."""
    if layout.packed or layout.ndim > 1:
        return layout.packed
    if told:
        return told == "compact"
    size, points = layout.sizes[0], schedules[0].points[:, 0]
    if size == len(points) and np.array_equal(np.sort(points), np.arange(size)) and np.any(np.diff(points) < 0):
        raise InputError(
            "the schedule lists every increment once, out of order, so the data may be in its order or already "
            "sorted. Give -layout compact or -layout expanded."
        )
    return size == len(points) and (points.max() >= size or len(np.unique(points)) < size)


def gather(
    layout: Layout, schedules: Sequence[Schedule], axes: Sequence[Axis], recorded: int, check: bool, swapped: bool
) -> list[Interferogram]:
    """Read the stream and return one interferogram per plane. `recorded` counts the schedule's lines.

    Among the `swapped` components of a sample, the last column changes fastest.
    """
    if len(schedules) not in (1, layout.planes):
        raise InputError(f"found {len(schedules)} schedules for {layout.planes} planes; expected one, or one each.")
    compact = layout.compact
    schedules = list(schedules) * (layout.planes // len(schedules))
    places = [_compact(layout, s, recorded) if compact else _expanded(layout, s) for s in schedules]
    if swapped and layout.ndim > 1:
        if not layout.packed or layout.sizes[0] != 2**layout.ndim:
            raise InputError("-swap 1 needs compact data with all the components of a sample along X. Leave it out.")
        places = [place[:, swapped_components(layout.ndim)] for place in places]
    pieces: list[list[Array]] = [[] for _ in schedules]
    filled: Any = False
    for chunk in layout.chunks():
        if not compact and not np.isfinite(chunk).all():
            raise InputError("found NaN or infinity in the data, expected finite numbers. Check the steps before.")
        filled = filled | chunk.any(axis=0)
        for plane, place in enumerate(places):
            pieces[plane].append(chunk[:, plane][:, place])
    planes = []
    for plane, (schedule, place) in enumerate(zip(schedules, places, strict=True)):
        seen = filled[plane]
        measured: Any = (
            (seen[place] & schedule.components).any(axis=1) if check and seen.any() else np.ones(len(place), bool)
        )
        if not compact:
            check_gaps(schedule, seen.reshape(signal_shape(layout.sizes)), measured, not plane)
        if not measured.all():
            log.warning(
                f"{np.sum(~measured)} of the {len(schedule)} scheduled samples are all zero, as in a run that "
                "was stopped early. They are left out."
            )
        data = np.concatenate(pieces[plane])
        pieces[plane].clear()
        data = data if measured.all() else data[:, measured]
        direct = layout.reader.header.axis(layout.direct)
        planes.append(Interferogram(data, schedule[measured], tuple(axes), direct, layout.magnitude))
    return planes


def swapped_components(ndim: int) -> Array:
    """Return where each component of a sample lies if the last column changes fastest: RR, RI, IR, II."""
    return np.arange(2**ndim).reshape([2] * ndim).T.ravel()


def _compact(layout: Layout, schedule: Schedule, recorded: int) -> Array:
    """Return where each component of each sample lies in a compact plane."""
    parts, samples = layout.sizes if layout.packed else (2, layout.sizes[0])
    if samples < len(schedule) or samples not in (len(schedule), recorded):
        raise _mismatch(samples, schedule)
    first = parts * np.arange(len(schedule))[:, None]
    if parts == 2**schedule.ndim:
        return first + np.arange(parts)
    if np.all(schedule.components.sum(axis=1) == parts):
        return first + np.maximum(np.cumsum(schedule.components, axis=1) - 1, 0)
    raise InputError(
        f"found {parts} components in each sample, but a schedule of {schedule.ndim} columns expects "
        f"{2**schedule.ndim}. Convert compact data with -yN {2**schedule.ndim}."
    )


def _mismatch(samples: int, schedule: Schedule) -> InputError:
    return InputError(
        f"the data have {samples} increments, but the schedule has {len(schedule)} samples and reaches "
        f"{' '.join(map(str, schedule.points.max(axis=0)))}: expected one increment for each sample, or the whole "
        "grid. Is it the right schedule?"
        + (f" If the run was stopped early, give -sampleCount {samples}." if samples < len(schedule) else "")
    )


def _expanded(layout: Layout, schedule: Schedule) -> Array:
    if np.any(schedule.points >= layout.sizes):
        raise _mismatch(layout.sizes[0], schedule)
    return schedule.positions(layout.sizes)
