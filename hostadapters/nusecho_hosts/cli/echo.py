"""`nusecho echo`: the virtual echo alone, around another program's reconstruction."""

from dataclasses import replace
from typing import Any

import click
import numpy as np

from nusecho import Array, InputError, Interferogram, Schedule
from nusecho.echo import mirror, mirror_schedule, unmirror
from nusecho.files import format_schedule

from ..disk.gate import check_free
from ..disk.pieces import POINTS_PER_PIECE
from ..disk.staging import write_text
from ..filters.layout import Layout
from ..filters.request import read_stream
from ..formats.nmrpipe.header import Header
from ..formats.nmrpipe.series import file_names
from ..formats.nmrpipe.stream import PipeStream, write
from . import common_flags
from . import pipe_flags as pipe
from .flag_table import ECHO_FLAGS
from .flag_types import options


@click.command(cls=pipe.Filter)
@click.option("-inv", is_flag=True, help="Turn a filled echo back into a FID. Give the same phases as before.")
@options(ECHO_FLAGS)
@pipe.layout_flag
@click.option("-sampleOut", "listed", type=common_flags.PATH, help="Write the echo's schedule here.")
def command(**given: Any) -> None:
    """Mirror each indirect axis of a stream, so that its spectrum is sparser for any program.

    The echo has twice the increments, with time zero in the middle. Compact input gives compact output.
    """
    source, target = pipe.source_and_target(given)
    reader = PipeStream(source)
    is_sampled = bool(given["sample"]) and not given["inv"]
    request = pipe.request(given, reader) if is_sampled else pipe.uniform_request(given, reader)
    if given["inv"]:
        pipe.no_effect(given, ["sample", "listed", *pipe.axis_keys("N")], "-inv takes the filled echo as it is")
        request = replace(request, grid={})
    layout, planes = read_stream(reader, request, check=is_sampled)
    pipe.name_idle_file_flags(given, layout)
    absent = pipe.axis_keys(["N", *pipe.PHASE_FLAGS], pipe.AXES[layout.ndim :])
    pipe.no_effect(given, absent, "the data have no such axis")
    data, axes = planes[0], planes[0].axes
    if layout.planes > 1 or not layout.streams or data.magnitude:
        raise InputError("the echo needs phase-sensitive data with the direct dimension real and last. Put TP first.")
    grid = list(data.schedule.grid)
    sampled = tuple(range(1, len(grid) + 1))
    if given["inv"]:
        if any(n % 2 for n in grid):
            raise InputError(f"found {grid} increments; an echo has an even number. Was it extended?")
        header = layout.header([n // 2 for n in grid])
        pieces = (unmirror(np.fft.fftshift(data.to_grid(part), sampled), axes) for part in _parts(data))
    else:
        doubled = mirror_schedule(data.schedule, axes)
        centered = np.unique((doubled.points + grid) % doubled.grid, axis=0)
        schedule = Schedule(centered, doubled.grid)
        header = _compact_header(layout, len(schedule)) if layout.compact else layout.header(schedule.grid)

        def echo(part: slice) -> Array:
            signal = np.fft.fftshift(mirror(data.to_grid(part), axes, hypercomplex=True), sampled)
            return Interferogram.from_grid(signal, schedule).data if layout.compact else signal

        pieces = (echo(part) for part in _parts(data))
    outputs = file_names(target, header) if target else []
    listed = None if given["inv"] else given["listed"]
    if listed:
        if listed.resolve() in {path.resolve() for path in outputs}:
            raise InputError(f"-out and -sampleOut both name {listed}. Give each a file of its own.")
        outputs.append(listed)
    check_free(outputs, given["ov"], pipe.input_files(given, reader.files, outputs), "-ov")
    if listed:
        write_text(listed, format_schedule(schedule))
    write(target, header, pieces)


def _parts(data: Interferogram) -> list[slice]:
    step = max(1, POINTS_PER_PIECE // data.schedule.mask().size)
    return [slice(start, start + step) for start in range(0, len(data.data), step)]


def _compact_header(layout: Layout, samples: int) -> Header:
    header = layout.reader.header.copy()
    dimensions, at = header.dimensions, int(layout.packed)
    dimensions[at] = replace(dimensions[at], size=samples)
    header.arrange(dimensions)
    header.resize(dimensions[at].code, samples)
    return header
