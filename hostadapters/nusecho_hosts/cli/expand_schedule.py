"""From nusExpand.tcl's flags to the schedule and the grid. Here y is the first indirect dimension."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nusecho import InputError, Schedule
from nusecho.files import read_schedule

from ..filters.expand import Expansion
from ..formats.common.sizes import check_growth, span
from ..messages import log
from .pipe_flags import columns_of, is_keyword, no_effect, offsets_for

_SIZE_KEYS = ("yT", "zT", "aT")
_OFFSET_KEYS = ("offY", "offZ", "offA")
_USUAL_NAMES = ("nuslist", "sampling.sch")


def schedule_path(given: dict[str, Any], folder: Path) -> str:
    """Return the schedule that -sample names, or else the usual one in the input's folder or the working one."""
    names = given["sample"]
    if is_keyword(names, "none"):
        raise InputError("-sample None says that every point was measured. Such data need no expanding.")
    if len(names) > 1:
        log.info(f"-sample has no effect after its first use: expand reads one schedule, {names[0]}.")
    if names and not is_keyword(names, "auto"):
        return names[0]
    for path in (place / name for place in (folder, Path()) for name in _USUAL_NAMES):
        if path.is_file():
            log.info(f"the schedule is {path}.")
            return str(path)
    raise InputError("found no schedule. Give it with -sample FILE.")


def expansion(given: dict[str, Any], path: str, expanded_grid: Sequence[int] | None) -> Expansion:
    """Return what to put where. Data that are expanded already bring their own grid."""
    columns = columns_of(path)
    absent = [*_SIZE_KEYS[columns:], *_OFFSET_KEYS[columns:], *("qzSize", "qaSize")[columns - 1 :]]
    no_effect(given, absent, "the schedule has no such column")
    if columns == 1:
        no_effect(given, ["aqORD"] if given["aqORD"] else [], "with one column, the components have only one order")
        no_effect(given, ["rev", "reverse"], "the schedule has one column")
    listed = read_schedule(path, offset=_offsets(given, columns), reverse=given["reverse"] or given["rev"])
    if (given["count"] or 0) > len(listed):
        no_effect(given, ["count"], f"the schedule has only {len(listed)} samples")
    counted = listed[: given["count"] or None]
    if expanded_grid:
        sizes = zip(_SIZE_KEYS, expanded_grid, strict=False)
        no_effect(given, [key for key, n in sizes if given[key] != n], "expanded data keep their size")
    grid = expanded_grid or _grid(given, counted)
    check_growth(grid, span(listed), "the header" if expanded_grid else "-yT, -zT, -aT and the offsets")
    skipped = tuple(given["skip"] or ())
    if not set(skipped) <= set(range(len(counted))):
        raise InputError(f"-skip names {list(skipped)}, but the samples are numbered from 0 to {len(counted) - 1}.")
    if given["noavg"]:
        no_effect(given, ["avg"], "-noavg adds the repeats")
    return Expansion(
        schedule=Schedule(counted.points, grid, counted.components),
        listed=listed,
        skipped=skipped,
        swapped=bool(given["aqORD"]),
        summed=given["noavg"] and not given["noexpand"],
    )


def _offsets(given: dict[str, Any], columns: int) -> list[int] | None:
    """Return the offset of each column of the file, or None if no flag gives one."""
    single = [given[key] for key in _OFFSET_KEYS[:columns]]
    if not given["offset"] and all(value is None for value in single):
        return None
    offsets = offsets_for(columns, given["offset"] or [0])
    offsets += offsets[:1] * (columns - len(offsets))  # as in nusExpand.tcl, the first stands for those left out
    # -sampleReverse counts the offsets by the file's columns, and -rev by the axes.
    by_file_column = given["reverse"] and not given["rev"]
    by_axis = offsets[::-1] if by_file_column else offsets
    by_axis = [common if value is None else value for common, value in zip(by_axis, single, strict=True)]
    return by_axis[::-1] if given["reverse"] or given["rev"] else by_axis


def _grid(given: dict[str, Any], counted: Schedule) -> list[int]:
    """Return the grid. The script's conversion expects nusExpand.tcl's, which ends at the largest increment used."""
    reached = (counted.points.max(axis=0) + 1).tolist()
    for key, used, whole in zip(_SIZE_KEYS, reached, counted.grid, strict=False):
        if not given[key] and used < whole:
            log.warning(f"the first {len(counted)} samples reach {used} increments, not {whole}: -{key} is {used}.")
    return [given[key] or n for key, n in zip(_SIZE_KEYS, reached, strict=False)]
