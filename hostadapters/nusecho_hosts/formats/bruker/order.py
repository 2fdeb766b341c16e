"""The order of the FIDs in a ser: which increment, component and plane each one is."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from nusecho import Array, InputError, Schedule

from ..common.loops import uniform_rows
from ..common.quadrature import QF, SERIES, TPPI
from ..common.recorded import compact_or_expanded
from .acquisition import Acquisition, FnType
from .folder import indirect_dimensions

log = logging.getLogger("nusecho")


@dataclass(frozen=True, eq=False)
class FidOrder:
    """The FID numbers, (planes, samples, FIDs per sample), with their schedule and the FIDs that count.

    `sampled` and `planes` are the dimensions of the schedule's columns and of a series. `loops` is as for
    `uniform_rows`.
    """

    rows: Array
    schedule: Schedule
    filled: Array
    sampled: tuple[int, ...]
    planes: int | None
    loops: tuple[int, ...]


def find_order(acquisition: Acquisition, modes: Mapping[int, str]) -> FidOrder:
    """Return the order of an acquisition whose dimensions have these quadratures."""
    planes = next((k for k, mode in modes.items() if mode == SERIES), None)
    sampled = tuple(k for k in modes if k != planes)
    parts = 1 if QF in modes.values() or not sampled else 2
    if acquisition.listed is not None:
        if TPPI in modes.values() or not sampled:
            found = "TPPI" if sampled else "a series of 1D spectra"
            raise InputError(f"found non-uniform sampling with {found}, which can be processed only if uniform.")
        sampled = _listed_dimensions(acquisition, sampled, parts)
    axes = [*sampled, planes]
    loops = tuple(axes.index(k) for k in acquisition.loop_order() if k in axes)
    if acquisition.listed is None:
        return _uniform(acquisition, sampled, planes, parts, loops)
    return _non_uniform(acquisition, sampled, planes, parts, loops)


def _uniform(
    acquisition: Acquisition, sampled: tuple[int, ...], planes: int | None, parts: int, loops: tuple[int, ...]
) -> FidOrder:
    filled, dimensions = acquisition.filled, acquisition.dimensions
    by_points = acquisition.acqu(0).whole("FnTYPE", 0) == FnType.POINTS
    recorded = layout = {k: acquisition.recorded(k) for k in dimensions}
    planned = {k: acquisition.planned(k) or acquisition.full(k) for k in dimensions}
    if by_points and min(recorded.values()) == 1:  # the first dimension counts all FIDs, as under NUS
        recorded = layout = planned
    elif math.prod(planned.values()) == len(filled) and all(recorded[k] <= planned[k] for k in dimensions):
        layout = planned if len(dimensions) > 1 else recorded  # a status TD that was cut does not move the FIDs
    grid, count = [-(-layout[k] // parts) for k in sampled] or [1], layout[planes] if planes else 1
    rows = uniform_rows(grid, count, parts, loops if sampled else ())
    schedule = Schedule.full(grid)
    if by_points and sampled:
        rows = _adjacent(uniform_rows(grid, count, 1, loops), parts, len(sampled), loops)
    total = math.prod(recorded.values())
    if layout is not recorded or filled[total:].any():
        # A last FID that the status does not count may have fewer scans.
        counted = [max(1, recorded[k] // parts) for k in sampled] or [1]
        inside = (schedule.points < counted).all(axis=1)
        rows, schedule = rows[: recorded[planes] if planes else 1, inside], Schedule(schedule.points[inside])
        if filled.sum() > total:
            log.warning(f"ser holds {filled.sum()} FIDs, but the status TD counts {total}. The others are left out.")
    return FidOrder(rows, schedule, filled, sampled, planes, loops)


def _adjacent(samples: Array, parts: int, ndim: int, loops: tuple[int, ...]) -> Array:
    """Return the FID numbers where those of each of (planes, samples, 1) follow each other, in the loops' order."""
    within = uniform_rows([1] * ndim, 1, parts, [k for k in loops if k < ndim])[0]
    return samples * parts**ndim + within


def _listed_dimensions(acquisition: Acquisition, sampled: tuple[int, ...], parts: int) -> tuple[int, ...]:
    """Return the dimensions that are sampled, without any that the schedule shows to have a single FID."""
    listed = acquisition.listed
    assert listed is not None
    total = math.prod(map(acquisition.recorded, acquisition.dimensions))
    if len(sampled) == len(acquisition.dimensions) > 1 and total == len(listed) * parts ** (len(sampled) - 1):
        if listed.ndim == len(sampled):
            still = [k for k, column in zip(sampled, listed.points.T, strict=True) if not column.any()]
        else:
            still = [k for k in sampled[::-1] if acquisition.recorded(k) == 1] * (listed.ndim == len(sampled) - 1)
        return tuple(k for k in sampled if k not in still[:1])
    return sampled


def _non_uniform(
    acquisition: Acquisition, sampled: tuple[int, ...], planes: int | None, parts: int, loops: tuple[int, ...]
) -> FidOrder:
    listed, everything = acquisition.listed, tuple(indirect_dimensions(acquisition.files))
    assert listed is not None
    # A schedule may have a column for the planes of a series, and one of zeros for a dimension that is not in use.
    choices = (sampled, tuple(sorted(filter(None, (*sampled, planes)))), everything)
    columns = next((choice for choice in choices if len(choice) == listed.ndim), None)
    if columns is None:
        raise InputError(f"the schedule has {listed.ndim} columns, but the data have {len(sampled)} indirect axes.")
    sizes = {k: acquisition.increments or acquisition.full(k) // parts for k in sampled}
    grid = [sizes.get(k, acquisition.full(k) if k == planes else 1) for k in columns]
    schedule = _schedule(acquisition, grid, sampled, swapped=loops == (1, 0) and not planes)
    kept = [column for column, k in enumerate(columns) if k in (*sampled, planes)]
    if len(kept) < len(columns):
        schedule = Schedule(schedule.points[:, kept], np.take(schedule.grid, kept).tolist())
    rows = _adjacent(np.arange(len(schedule)).reshape(1, -1, 1), parts, len(sampled), loops)
    if planes in columns:
        schedule, rows = _planes_of(schedule, rows[0], kept.index(columns.index(planes)))
    elif planes:  # the planes are a loop of their own, inside or outside the sampled axes
        count = acquisition.recorded(planes)
        plane = np.arange(count)[:, None, None]
        rows = rows * count + plane if loops[0] == len(sampled) else rows + rows.size * plane
    filled = acquisition.filled
    rows = compact_or_expanded("ser", rows, filled, schedule, lambda size: uniform_rows(size, len(rows), parts, loops))
    total = math.prod(map(acquisition.recorded, everything))
    if total < rows.size == rows.max() + 1 and not filled[total + rows.shape[2] :].any():
        filled = filled[:total]  # it was stopped within a sample, whose last FID may have fewer scans
    return FidOrder(rows, schedule, filled, sampled, planes, loops)


def _schedule(acquisition: Acquisition, grid: list[int], sampled: tuple[int, ...], swapped: bool) -> Schedule:
    """Read the schedule. With AQSEQ 312 its first column is taken for acqu3s, unless it fits only acqu2s."""
    sampling, listed = acquisition.sampling, acquisition.listed
    assert listed is not None
    # Where the pulse program did the sampling by itself, the parameters know only the count of samples.
    known = all(grid) and not (sampling.schedule is not None and math.prod(grid) == len(listed))
    if swapped and (sampling.reverse or not known or np.all(listed.points[:, ::-1] <= grid)):
        sampling = replace(sampling, reverse=not sampling.reverse)
    try:
        schedule = sampling.read(acquisition.nuslist, grid if known else None)
    except InputError as error:
        if not known or acquisition.increments:
            raise
        # The file has been read once without a grid, so the grid is what it does not fit.
        sources = " and ".join(map(acquisition.source_of_full, sampled))
        raise InputError(f"{error} The grid comes from {sources}.") from None
    assert schedule is not None
    return schedule


def _planes_of(schedule: Schedule, rows: Array, column: int) -> tuple[Schedule, Array]:
    """Split a schedule with a column for the planes of a series into one that they all share."""
    points, plane = np.delete(schedule.points, column, axis=1), schedule.points[:, column]
    lines = [np.flatnonzero(plane == p) for p in range(plane.max() + 1)]
    lines = [some[np.lexsort(points[some].T)] for some in lines]
    if any(not np.array_equal(points[some], points[lines[0]]) for some in lines):
        raise InputError(
            "the planes of this series were sampled at different increments. Convert it and use `nusecho pipe` "
            "with one -sample for each plane."
        )
    return Schedule(points[lines[0]], np.delete(schedule.grid, column).tolist()), rows[np.array(lines)]
