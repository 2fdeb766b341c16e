"""NMRPipe-style flags, shared by the filters: single dashes, x for the first indirect dimension."""

import difflib
import re
from typing import Any

import click

from nusecho import InputError

from ..nmrpipe._filter import Request
from ._flags import Decorator, joined

AXES = "xyz"


class Filter(click.Command):
    """A command with whole-word flags after a single dash. An offset takes one number for each column."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        takes = {n: not getattr(p, "is_flag", False) for p in self.get_params(ctx) for n in p.opts}
        words: list[str] = []
        for word in args:
            is_value = bool(words) and takes.get(words[-1], False) and not (word in takes and words[-1] in LOOSE)
            if words[-2:-1] in (["-off"], ["-sampleOffset"]) and re.fullmatch(r"-?\d+", word):
                words[-1] += f",{word}"
            elif is_value or word in takes or not word.startswith("-"):
                words.append(word)
            else:
                raise click.NoSuchOption(word, possibilities=difflib.get_close_matches(word, takes), ctx=ctx)
        return super().parse_args(ctx, words)


# Other programs' flags that may come without a value.
LOOSE = ("-verb", "-report", "-autoN", "-user", "-ref")


def per_axis(suffix: str, help: str | None, **kwargs: Any) -> Decorator:
    """Declare -xSUFFIX, -ySUFFIX and -zSUFFIX. The help shows the first; without help all are hidden."""
    return joined(
        *(
            click.option(f"-{axis}{suffix}", f"{axis}{suffix}", help=help, hidden=axis != "x" or not help, **kwargs)
            for axis in AXES
        )
    )


def by_axis(given: dict[str, Any], suffix: str) -> dict[int, Any]:
    """Return the values of a per-axis flag by schedule column, where given."""
    values = {k: given.get(f"{axis}{suffix}") for k, axis in enumerate(AXES)}
    return {k: value for k, value in values.items() if value is not None and value is not False}


files = joined(
    click.option("-in", "source", metavar="FILE", help="A file or %03d series, instead of standard input."),
    click.option("-out", "target", metavar="FILE", help="A file or %03d series, instead of standard output."),
    click.option("-ov", is_flag=True, help="Replace an existing output."),
)
listing = joined(
    click.option("-sample", "-sched", "-vlist", "sample", multiple=True, metavar="FILE",
                 help="The schedule. A series may have one for each plane."),
    click.option("-sampleCount", "count", type=click.IntRange(0), help="Use only the first samples."),
    click.option("-sampleOffset", "-off", "offset", metavar="N...", help="Subtracted from the schedule's columns."),
    click.option("-sampleReverse", "reverse", is_flag=True, help="Reverse the schedule's columns."),
)  # fmt: skip
sampling = joined(
    listing,
    click.option("-layout", type=click.Choice(["expanded", "compact"]), help="Needed only where sizes cannot tell."),
    per_axis("N", "Complex points of the grid. Likewise -y..., -z... for all -x flags.", type=click.IntRange(0)),
)
phases = joined(
    per_axis("P0", "Zero-order phase that PS will apply, or auto.", metavar="DEG"),
    per_axis("P1", "First-order phase that PS will apply (180 for half dwell), or auto.", metavar="DEG"),
    per_axis("Alt", "FT will need -alt.", is_flag=True),
    per_axis("Neg", "FT will need -neg.", is_flag=True),
)


def axis_changes(given: dict[str, Any]) -> dict[int, dict[str, Any]]:
    """Return what the phase flags change in each axis."""
    changes: dict[int, dict[str, Any]] = {}
    for suffix, name in (("P0", "p0"), ("P1", "p1"), ("Alt", "alternate"), ("Neg", "negate")):
        for k, value in by_axis(given, suffix).items():
            try:
                value = value if value is True else None if value.lower() == "auto" else float(value)
            except ValueError:
                raise InputError(f"-{AXES[k]}{suffix}: found {value!r}, expected degrees or auto.") from None
            changes.setdefault(k, {})[name] = value
    for own in changes.values():
        if own.get("p0", 0) is None:
            own.setdefault("p1", None)
    # Scripts often give a phase of 0 for axes that the data do not have.
    return {k: own for k, own in changes.items() if any(value != 0 for value in own.values())}


def request(given: dict[str, Any], optional: bool = False) -> Request:
    """Return the request that the sampling and phase flags make. The schedule may be `optional`."""
    if not given["sample"] and not optional:
        raise InputError("found no schedule. Give it with -sample FILE.")
    try:
        offset = [int(word) for word in given["offset"].split(",")] if given["offset"] else None
    except ValueError:
        raise InputError(f"-sampleOffset: found {given['offset']!r}, expected whole numbers.") from None
    return Request(
        schedules=given["sample"],
        offset=offset,
        reverse=given["reverse"],
        count=given["count"] or None,
        layout=given.get("layout"),
        grid={k: n for k, n in by_axis(given, "N").items() if n},
        axes=axis_changes(given),
    )
