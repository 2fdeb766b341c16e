"""From an NMRPipe stream and the flags of `nusecho pipe` to interferograms."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nusecho import InputError, Interferogram, Schedule
from nusecho.files import read_schedule

from ..formats.common.sizes import check_growth, span
from ..formats.nmrpipe.stream import PipeStream
from ..messages import log
from .layout import Layout
from .samples import gather, is_compact

Source = Schedule | str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Request:
    """How to read a stream. `grid` and `axes` go by schedule column; `axes` holds changes to the header's."""

    schedules: Sequence[Source]
    offset: Sequence[int] | None = None
    reverse: bool = False
    count: int | None = None
    layout: str | None = None
    any_order: bool = False
    swapped: bool = False
    grid: Mapping[int, int] = field(default_factory=dict)
    axes: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)

    def schedule(self, source: Source, grid: Sequence[int] | None, offset: Sequence[int] | None) -> Schedule:
        if isinstance(source, Schedule):
            return source
        return read_schedule(source, grid, offset=offset, reverse=self.reverse)


def full_schedule(reader: PipeStream) -> Schedule:
    """Return the schedule of data in which every point was measured."""
    grid = [d.size for d in reader.dimensions if d.complex and not d.frequency] or [1]
    # The schedule takes memory in proportion to the grid, so the data must first bear out their header.
    if not reader.has_bytes(4 * math.prod(grid)):
        reader.close()
        raise InputError(
            f"{reader.name} ends before the {' x '.join(map(str, grid))} increments that its header promises. "
            "Did the step before it fail?"
        )
    return Schedule.full(grid)


def read_stream(reader: PipeStream, request: Request, check: bool = True) -> tuple[Layout, list[Interferogram]]:
    """Return the stream's layout and its planes. With `check`, samples of zeros are not taken as measured."""
    # A first look, as the file stands: the grid, which helps to tell its offset, depends on the layout.
    looks = [request.schedule(source, None, request.offset or [0]) for source in request.schedules]
    ndim, recorded = looks[0].ndim, len(looks[0])
    for column in (*request.grid, *request.axes):
        if column >= ndim:
            raise InputError(f"found settings for axis {'xyz'[column]}, but the schedule has {ndim} columns.")
    if request.count and request.count > recorded:
        raise InputError(f"the schedule has {recorded} samples, so the first {request.count} cannot be taken.")
    layout = Layout(reader, ndim, request.any_order)
    kept = looks if layout.sizes[0] == recorded else [look[: request.count] for look in looks]
    compact = layout.compact = is_compact(layout, kept, request.layout)
    known = dict(request.grid) if compact else dict(enumerate(layout.sizes)) | dict(request.grid)
    # With one axis, the sizes tell more of a mismatch than the schedule's reader can.
    fits = compact or ndim > 1 or max(look.grid[0] for look in looks) <= layout.sizes[0] + 1
    grid = [known[k] for k in range(ndim)] if len(known) == ndim and fits else None
    schedules = [request.schedule(source, grid, request.offset) for source in request.schedules]
    if fits:
        needed = [max(int(s.points[:, k].max()) + 1 for s in schedules) for k in range(ndim)]
        grid = [max(known.get(k, schedules[0].grid[k]), needed[k]) for k in range(ndim)]
        for k, n in request.grid.items():
            if n < grid[k] and len(known) < ndim:
                log.warning(f"-{'xyz'[k]}N is {n}, but the schedule needs {grid[k]} increments, which are taken.")
        layout.extent = [max(sizes) for sizes in zip(*map(span, looks), strict=True)] if compact else layout.sizes
        check_growth(grid, layout.extent, "-xN, -yN, -zN and -sampleOffset")
    schedules = [Schedule(s.points, grid, s.components)[: request.count] for s in schedules]
    axes = [replace(axis, **request.axes.get(k, {})) for k, axis in enumerate(layout.axes)]
    return layout, gather(layout, schedules, axes, recorded, check, request.swapped)
