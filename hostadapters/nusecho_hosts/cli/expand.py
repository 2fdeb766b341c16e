"""`nusecho expand`: put NUS data on the full grid, or write their mask."""

import math
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from nusecho import InputError

from ..disk.gate import check_free
from ..filters.expand import Expansion, converted_fids, expand_raw, expanded_header, write_converted
from ..formats.nmrpipe.header import HEADER_BYTES
from ..formats.nmrpipe.series import file_names
from ..formats.nmrpipe.stream import PipeStream
from . import pipe_flags as pipe
from .expand_files import RAW_NAMES, data_set_files, mode_of, raw_file
from .expand_schedule import expansion, schedule_path
from .flag_table import EXPAND_FLAGS
from .flag_types import options, refuse_or_ignore

# nusExpand.tcl counts the sizes of headers in words of so many bytes.
_WORD = 4


@click.command(cls=pipe.Filter)
@options(EXPAND_FLAGS)
def command(**given: Any) -> None:
    """Sort the FIDs onto the grid with zeros in the gaps. The flags are nusExpand.tcl's; repeats are averaged.

    By default, -mode bruker turns ser into ser_full, -mode varian fid into fid_full, and -mode pipe is a filter.
    """
    refuse_or_ignore(EXPAND_FLAGS, given)
    if (given["target"] or "").lower() == "none":
        raise InputError("-out None would write nothing. Give the name of a file, or stdout.")
    given["source"] = given["source"] or RAW_NAMES.get(given["mode"])
    given["mode"] = mode = _mode(given)
    if mode != "pipe":
        given["target"] = given["target"] or f"{RAW_NAMES[mode]}_full"
    source, target = pipe.source_and_target(given)
    if not target:
        pipe.no_effect(given, ["ov"], "the output is no file")
    if mode != "bruker":
        pipe.no_effect(given, ["acqus"], "the input is no Bruker ser")
    if mode == "pipe":
        _expand_converted(given, source, target)
    elif given["mask"] or given["noexpand"]:
        raise InputError(f"-mode {mode} takes neither -mask nor -noexpand. For those, convert the data first.")
    elif source:
        _expand_raw(given, Path(source), source, target)
    else:
        if sys.stdin.isatty():
            raise InputError("found a terminal on standard input, expected raw data. Pipe them in or give -in FILE.")
        # The FIDs are taken in the order of the grid, which a pipe cannot give.
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "stdin")
            with copy.open("wb") as file:
                shutil.copyfileobj(sys.stdin.buffer, file)
            _check_mode(mode, copy, "the input")
            _expand_raw(given, copy, "the input", target)


def _mode(given: dict[str, Any]) -> str:
    """Return the kind of the input. Standard input is NMRPipe's unless -mode says otherwise."""
    source, mode = pipe.source_and_target(given)[0], given["mode"]
    if source is None or mode == "pipe":
        return mode or "pipe"
    if mode:
        _check_mode(mode, Path(source), source)
    # A named pipe can be read only once, so it is not looked into.
    return mode or ("pipe" if Path(source).is_fifo() else mode_of(Path(source)))


def _check_mode(mode: str, path: Path, name: str) -> None:
    found = mode_of(path)
    if found not in (mode, "bruker"):
        raise InputError(f"found -mode {mode}, but {name} has the header of -mode {found}. Give that instead.")


def _folder(given: dict[str, Any]) -> Path:
    """Return the folder of the input, which for standard input is the working one."""
    source = pipe.source_and_target(given)[0]
    return Path(source).parent if source else Path()


def _expand_raw(given: dict[str, Any], path: Path, name: str, target: str | None) -> None:
    schedule = schedule_path(given, _folder(given))
    plan = expansion(given, schedule, None)
    _check_outputs(given, [Path(target)] if target else [], [path, Path(schedule)])
    raw = raw_file(given["mode"], path, name, Path(given["acqus"] or _folder(given) / "acqus"))
    number_type = "int" if raw.dtype.kind == "i" else "float" if raw.dtype.itemsize == _WORD else "double"
    points = (raw.stride - raw.prefix) // raw.dtype.itemsize // 2
    found = {"type": number_type, "xSize": points, "qSize": 2, "ySize": raw.count}
    _check_description(given, plan, found | {"hw": raw.start // _WORD, "pw": raw.prefix // _WORD})
    expand_raw(raw, target, plan)


def _expand_converted(given: dict[str, Any], source: str | None, target: str | None) -> None:
    mask, expanded = given["mask"], given["noexpand"]
    if expanded:
        pipe.no_effect(given, ["expand", "noavg"], "-noexpand says that the FIDs are in their places")
    if given["aqORD"] and (mask or expanded):
        pipe.no_effect(given, ["aqORD"], "no FID changes its place")
    reader, schedule = PipeStream(source), schedule_path(given, _folder(given))
    x, *others = reader.dimensions
    plan = expansion(given, schedule, [dimension.size for dimension in others] if expanded else None)
    header = expanded_header(reader, plan.schedule)
    found = {"type": "float", "xSize": x.size, "qSize": 1 + x.complex, "ySize": math.prod(d.numbers for d in others)}
    _check_description(given, plan, found | {"hw": HEADER_BYTES // _WORD, "pw": 0})
    fids, rows = converted_fids(reader, plan, mask, expanded)
    _check_outputs(given, file_names(target, header) if target else [], [*reader.files, Path(schedule)])
    write_converted(target, header, plan, fids, rows)


def _check_description(given: dict[str, Any], plan: Expansion, found: dict[str, Any]) -> None:
    """Refuse a flag that describes the input otherwise than its own header or parameters do."""
    ndim = plan.schedule.ndim
    found = found | {"xT": found["xSize"], "ndim": ndim + 1} | dict.fromkeys(("qzSize", "qaSize")[: ndim - 1], 2)
    for key, value in found.items():
        if given[key] not in (None, "Auto", value):
            raise InputError(f"found -{key} {given[key]}, but the data have {value}. Correct it or leave it out.")


def _check_outputs(given: dict[str, Any], outputs: Sequence[Path], files: Sequence[Path]) -> None:
    parameters = [Path(given[key]) for key in ("acqus", "acqu2s", "procpar") if given[key]]
    # Converted planes lie in a folder of their own, within that of the data set.
    folders = [_folder(given), _folder(given).resolve().parent, files[0].resolve().parent]
    folders += [path.parent for path in parameters]
    inputs = pipe.input_files(given, [*files, *parameters, *data_set_files(folders, outputs)], outputs)
    check_free(outputs, given["ov"], inputs, "-ov")
