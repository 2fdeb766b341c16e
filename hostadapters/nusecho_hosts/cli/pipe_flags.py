"""NMRPipe-style flags, shared by the filters: single dashes, x for the first indirect dimension."""

import difflib
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from nusecho import InputError
from nusecho.files import read_schedule

from ..filters.layout import Layout
from ..filters.request import Request, full_schedule
from ..formats.nmrpipe.stream import PipeStream
from ..messages import log
from .flag_types import Numbers, is_given

AXES = "xyz"
PHASE_FLAGS = {"P0": "p0", "P1": "p1", "Alt": "alternate", "Neg": "negate"}
# The keys of the flags that say how to read a schedule.
SCHEDULE_KEYS = ("count", "offset", "reverse", "ref", "autoRef", "autoN", "swap", "layout")

layout_flag = click.option(
    "-layout", type=click.Choice(["expanded", "compact"]), help="Needed only where sizes cannot tell."
)


class Filter(click.Command):
    """A command with whole-word flags after a single dash. Some take several numbers, and some may lack a value."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = {name: p for p in self.get_params(ctx) if isinstance(p, click.Option) for name in p.opts}
        words: list[str] = []
        values: dict[click.Option, list[str]] = {}
        option, has_value = None, False
        for word in args:
            # Only an option whose value may be left out has a text for `flag_value`.
            is_value = option and not option.is_flag and not (word in options and option.flag_value == "1")
            if option and is_value and not has_value:
                words.append(word)
                values.setdefault(option, []).append(word)
                has_value = True
            elif option and isinstance(option.type, Numbers) and re.fullmatch(r"-?\d+", word):
                values[option][-1] = words[-1] = f"{words[-1]},{word}"
            elif word in options or not word.startswith("-"):
                words.append(word)
                option, has_value = options.get(word), False
            else:
                raise click.NoSuchOption(word, possibilities=difflib.get_close_matches(word, options), ctx=ctx)
        for option, found in values.items():
            if len(set(found)) > 1 and not option.multiple:
                log.warning(f"{option.opts[0]} is given more than once; only the last value, {found[-1]}, counts.")
        rest = super().parse_args(ctx, words)
        for key, keyword in (("source", "stdin"), ("target", "stdout")):
            if (ctx.params.get(key) or "").lower() == keyword:
                ctx.params[key] = keyword
        return rest


def source_and_target(given: dict[str, Any]) -> tuple[str | None, str | None]:
    """Return the names of -in and -out, with None for the standard streams."""
    source, target = given["source"], given["target"]
    return None if source == "stdin" else source, None if target == "stdout" else target


def no_effect(given: dict[str, Any], keys: Iterable[str], reason: str) -> None:
    """Say of the flags with these keys, where they were given, that they have no effect."""
    flags = {p.name: p.opts[0] for p in click.get_current_context().command.params}
    names = [flags[key] for key in keys if is_given(given.get(key))]
    if names:
        log.info(f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} no effect: {reason}.")


def axis_keys(suffixes: Iterable[str], axes: Iterable[str] = AXES) -> list[str]:
    """Return the keys of per-axis flags, such as xP0."""
    return [axis + suffix for suffix in suffixes for axis in axes]


def by_axis(given: dict[str, Any], suffix: str) -> dict[int, Any]:
    """Return the values of a per-axis flag by schedule column, where given."""
    return {k: given[key] for k, key in enumerate(axis_keys([suffix])) if is_given(given.get(key))}


def axis_changes(given: dict[str, Any]) -> dict[int, dict[str, Any]]:
    """Return what the phase flags change in each axis."""
    changes: dict[int, dict[str, Any]] = {}
    for suffix, name in PHASE_FLAGS.items():
        for k, value in by_axis(given, suffix).items():
            try:
                value = value if value is True else None if value.lower() == "auto" else float(value)
            except ValueError:
                raise InputError(f"-{AXES[k]}{suffix}: found {value!r}, expected degrees or auto.") from None
            changes.setdefault(k, {})[name] = value
    for change in changes.values():
        if change.get("p0", 0) is None:
            change.setdefault("p1", None)
    # Scripts often give a phase of 0 for axes that the data do not have.
    return {k: change for k, change in changes.items() if any(value != 0 for value in change.values())}


def is_keyword(names: Sequence[str], keyword: str) -> bool:
    """Tell whether -sample has this word, in upper or lower case, and not the name of a file."""
    return len(names) == 1 and names[0].lower() == keyword and not os.path.exists(names[0])


def offsets_for(columns: int, offsets: Sequence[int]) -> list[int]:
    """Return the offsets without those of columns that the schedule lacks: scripts give `-off 0 0` in 2D too."""
    surplus = offsets[columns:]
    if set(surplus) - {0, *offsets[:columns]}:
        log.info(f"-sampleOffset has no effect beyond its first {columns} values: the schedule has no more columns.")
    return list(offsets[:columns])


def request(given: dict[str, Any], reader: PipeStream) -> Request:
    """Return the request that the sampling and phase flags make."""
    if not given["sample"]:
        raise InputError("found no schedule. Give it with -sample FILE, or -sample None if every point was measured.")
    if is_keyword(given["sample"], "none"):
        return uniform_request(given, reader)
    grid = {k: n for k, n in by_axis(given, "N").items() if n}
    if given.get("autoN"):
        no_effect(given, [AXES[k] + "N" for k in grid], "-autoN 1 takes the grid from the schedule")
        grid = {}
    return Request(
        schedules=given["sample"],
        offset=_offset(given),
        reverse=given["reverse"],
        count=given["count"] or None,
        layout=given["layout"],
        swapped=bool(given.get("swap")),
        grid=grid,
        axes=axis_changes(given),
    )


def uniform_request(given: dict[str, Any], reader: PipeStream) -> Request:
    """Return the request for data in which every point was measured."""
    no_effect(given, SCHEDULE_KEYS, "no schedule is read")
    grid = {k: n for k, n in by_axis(given, "N").items() if n}
    return Request(schedules=[full_schedule(reader)], layout="expanded", grid=grid, axes=axis_changes(given))


def _offset(given: dict[str, Any]) -> list[int] | None:
    """Return what -sampleOffset, or else hmsIST's -autoRef or -ref, subtracts from the schedule's columns."""
    path, offsets, origin = given["sample"][0], given["offset"], given.get("ref")
    if offsets:
        no_effect(given, ["ref", "autoRef"], "-sampleOffset says where the schedule starts")
        return offsets_for(columns_of(path), offsets) if len(offsets) > 1 else offsets
    if given.get("autoRef") and given["autoN"]:
        no_effect(given, ["ref"], "-autoRef 1 takes the origin from the schedule")
        smallest = read_schedule(path, offset=0).points.min(axis=0).tolist()
        if len(set(smallest)) > 1:
            raise InputError(f"-autoRef: the columns of {path} start at {smallest}. Give -ref 0 or -ref 1 instead.")
        return smallest
    if given.get("autoRef"):
        no_effect(given, ["autoRef"], "it needs -autoN 1")
    return None if origin is None else [origin]


def columns_of(path: str) -> int:
    """Return the number of columns of a schedule, even of one that counts from -1."""
    return read_schedule(path, offset=-1).ndim


def input_files(given: dict[str, Any], files: Iterable[Path], outputs: Iterable[Path]) -> list[Path]:
    """Return the files that were read: those given, the schedules, and an output that is on standard input."""
    inputs = [*files, *map(Path, given["sample"])]
    if source_and_target(given)[0] is None:
        standard_input = os.fstat(0)
        inputs += [path for path in outputs if path.is_file() and os.path.samestat(path.stat(), standard_input)]
    return inputs


def name_idle_file_flags(given: dict[str, Any], layout: Layout) -> None:
    """Say if -ov has no file to replace, or -layout no choice to make."""
    if not source_and_target(given)[1] and not given.get("listed"):
        no_effect(given, ["ov"], "the output is no file")
    if layout.ndim > 1 and given["layout"] == ("expanded" if layout.compact else "compact"):
        no_effect(given, ["layout"], "the header of 3D and 4D data tells their layout, which is the other one")
