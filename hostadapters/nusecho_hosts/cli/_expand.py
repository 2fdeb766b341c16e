"""`nusecho expand`: put NUS data on the full grid, or write their mask."""

from pathlib import Path
from typing import Any

import click

from nusecho import InputError, Schedule
from nusecho.files import read_schedule

from .._output import check_free
from ..nmrpipe._expand import expand_pipe, expand_raw, grid_of
from ..nmrpipe._stream import Reader
from ..vendors._bruker import ser_stride, ser_type
from ..vendors._jcamp import Parameters, read_parameters
from ..vendors._varian import fid_file
from . import _flags
from . import _pipe_flags as pipe


@click.command(cls=pipe.Filter)
@click.option("-mode", type=click.Choice(["bruker", "varian", "pipe"]), default="bruker", help="The kind of input.")
@pipe.listing
@pipe.files
@_flags.joined(
    *(click.option(f"-{a}T", f"{a}T", type=int, help=f"Complex points of column {k}.") for k, a in enumerate("yza", 1))
)
@click.option("-mask", is_flag=True, help="Write 1 at the measured points and 0 elsewhere (-mode pipe).")
@click.option("-noexpand", is_flag=True, help="The input is already expanded (-mode pipe).")
@click.option("-avg", is_flag=True, hidden=True)
def command(**given: Any) -> None:
    """Sort the FIDs onto the grid with zeros in the gaps. The flags are nusExpand.tcl's; repeats are averaged."""
    request, source, target = pipe.request(given), given["source"], given["target"]
    listed = read_schedule(given["sample"][0], offset=request.offset, reverse=request.reverse)
    check_free(
        [Path(target)] if target else [],
        given["ov"],
        [Path(p) for p in (source, *given["sample"]) if p],
        "-ov",
    )
    grid = [given[f"{a}T"] or n for a, n in zip("yza", listed.grid, strict=False)]
    if given["mode"] == "pipe":
        reader = Reader(source)
        schedule = Schedule(listed.points, grid_of(reader) if given["noexpand"] else grid, listed.components)
        expand_pipe(reader, target, schedule[: request.count], given["mask"], given["noexpand"])
        return
    if not source or not target or given["mask"] or given["noexpand"]:
        raise InputError(
            f"-mode {given['mode']} needs -in and -out, and writes no mask. For that, convert the data first."
        )
    schedule, raw, varian = (
        Schedule(listed.points, grid)[: request.count],
        Path(source),
        given["mode"] == "varian",
    )
    if varian:
        fids = fid_file(raw)
        dtype, stride = fids.dtype, fids.stride
    else:
        acqus = Parameters("acqus", read_parameters(raw.with_name("acqus")))
        dtype, stride = ser_type(acqus), ser_stride(acqus)
    recorded = raw.stat().st_size // stride >> schedule.ndim
    if recorded not in range(len(schedule), len(listed) + 1):
        raise InputError(
            f"{raw} holds {recorded} samples, but the schedule has {len(schedule)}. Is it the right one? "
            "If the run was stopped early, give -sampleCount."
        )
    expand_raw(raw, Path(target), schedule, recorded, dtype, varian)
