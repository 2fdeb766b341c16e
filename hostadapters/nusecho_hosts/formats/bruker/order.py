"""The order of the FIDs in a ser: which increment, component and plane each one is."""

import math
from dataclasses import replace

import numpy as np

from nusecho import Array, InputError, Schedule

from ...messages import log
from ..common.loops import uniform_rows
from ..common.quadrature import TPPI
from ..common.recorded import compact_or_expanded
from .acquisition import Acquisition, FnType


def find_order(acquisition: Acquisition) -> tuple[Array, Schedule]:
    """Return the FID numbers, (planes, samples, FIDs per sample), and their schedule.

    The acquisition loses a dimension that its schedule shows to be unused, and a last FID that does not count.
    """
    if acquisition.listed is None:
        return _uniform(acquisition)
    if TPPI in acquisition.modes.values() or not acquisition.sampled:
        found = "TPPI" if acquisition.sampled else "a series of 1D spectra"
        raise InputError(f"found non-uniform sampling with {found}, which can be processed only if uniform.")
    _drop_unused_dimension(acquisition, acquisition.listed)
    return _non_uniform(acquisition, acquisition.listed)


def _uniform(acquisition: Acquisition) -> tuple[Array, Schedule]:
    sampled, planes, parts, loops = acquisition.sampled, acquisition.planes, acquisition.parts, acquisition.loops
    filled, dimensions, by_points = acquisition.filled, acquisition.dimensions, acquisition.kind == FnType.POINTS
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
    return rows, schedule


def _adjacent(samples: Array, parts: int, ndim: int, loops: tuple[int, ...]) -> Array:
    """Return the FID numbers where those of each of (planes, samples, 1) follow each other, in the loops' order."""
    within = uniform_rows([1] * ndim, 1, parts, [k for k in loops if k < ndim])[0]
    return samples * parts**ndim + within


def _drop_unused_dimension(acquisition: Acquisition, listed: Schedule) -> None:
    """Take a dimension out of the sampled ones if the schedule shows it to have a single FID."""
    sampled, parts = acquisition.sampled, acquisition.parts
    total = math.prod(map(acquisition.recorded, acquisition.dimensions))
    if len(sampled) == len(acquisition.dimensions) > 1 and total == len(listed) * parts ** (len(sampled) - 1):
        if listed.ndim == len(sampled):
            still = [k for k, column in zip(sampled, listed.points.T, strict=True) if not column.any()]
        else:
            still = [k for k in sampled[::-1] if acquisition.recorded(k) == 1] * (listed.ndim == len(sampled) - 1)
        if still:
            del acquisition.modes[still[0]]


def _non_uniform(acquisition: Acquisition, listed: Schedule) -> tuple[Array, Schedule]:
    sampled, planes, parts, loops = acquisition.sampled, acquisition.planes, acquisition.parts, acquisition.loops
    everything = acquisition.files.indirect_dimensions()
    # A schedule may have a column for the planes of a series, and one of zeros for a dimension that is not in use.
    choices = (sampled, list(acquisition.modes), list(everything))
    columns = next((choice for choice in choices if len(choice) == listed.ndim), None)
    if columns is None:
        raise InputError(f"the schedule has {listed.ndim} columns, but the data have {len(sampled)} indirect axes.")
    sizes = {k: acquisition.increments or acquisition.full(k) // parts for k in sampled}
    grid = [sizes.get(k, acquisition.full(k) if k == planes else 1) for k in columns]
    schedule = _schedule(acquisition, listed, grid, swapped=loops == (1, 0) and not planes)
    kept = [column for column, k in enumerate(columns) if k in acquisition.modes]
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
        acquisition.filled = filled[:total]  # it was stopped within a sample, whose last FID may have fewer scans
    return rows, schedule


def _schedule(acquisition: Acquisition, listed: Schedule, grid: list[int], swapped: bool) -> Schedule:
    """Read the schedule. With AQSEQ 312 its first column is taken for acqu3s, unless it fits only acqu2s."""
    sampling = acquisition.sampling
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
        sources = " and ".join(map(acquisition.source_of_full, acquisition.sampled))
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
