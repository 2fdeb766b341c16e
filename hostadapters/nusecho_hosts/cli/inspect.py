"""`nusecho inspect`: judge a sampling schedule."""

import json
import math
from dataclasses import asdict
from typing import Any

import click

from nusecho import InputError
from nusecho.schedules import inspect

from ..disk.gate import check_free
from . import common_flags
from .checking import LARGEST_NUMBER, NumberRange, warn_unused
from .schedule_flags import Listing, listed

_FORMAT_VERSION = 1
# In seconds. Anything shorter leaves the first increment alone with signal, just as this does.
_SHORTEST_T2 = 1e-30


@click.command(cls=Listing)
@click.argument("schedule", type=common_flags.PATH)
@click.option(
    "--grid",
    type=int,
    multiple=True,
    metavar="N [N ...]",
    help="Complex increments; by default the largest listed.",
)
@click.option("--offset", type=int, help="The number from which the schedule counts.")
@click.option("--reverse", is_flag=True, help="Reverse the schedule's columns.")
@click.option(
    "--t2",
    type=NumberRange(0),
    multiple=True,
    metavar="S [S ...]",
    help="T2 per axis; 0 for constant time.",
)
@click.option(
    "--sw",
    type=NumberRange(1e-6),
    multiple=True,
    metavar="HZ [HZ ...]",
    help="Spectral width per axis, for --t2.",
)
@click.option(
    "--peaks", type=click.IntRange(1, LARGEST_NUMBER), metavar="K", help="Peaks at the most crowded direct point."
)
@click.option("--json", "as_json", is_flag=True, help='Print JSON. An infinite "psr" is the text "Infinity".')
@click.option("--plot", type=common_flags.PATH, help="Draw the schedule and its point-spread function.")
@common_flags.overwrite
def command(**given: Any) -> None:
    """Report how good SCHEDULE is."""
    if given["plot"]:
        from .. import plots

        plots.check_picture(given["plot"])
        check_free([given["plot"]], given["overwrite"], [given["schedule"]])
    else:
        warn_unused(["overwrite"], "without --plot")
    schedule = listed(given, given["grid"] or None)
    t2, sw = given["t2"], given["sw"]
    if not t2:
        warn_unused(["sw"], "without --t2")
    if t2 and not len(t2) == len(sw) == schedule.ndim:
        raise InputError(f"expected {schedule.ndim} values each for --t2 and --sw; found {len(t2)} and {len(sw)}.")
    decay = [1 / (max(time, _SHORTEST_T2) * width) if time else 0.0 for time, width in zip(t2, sw, strict=False)]
    found = inspect(schedule, decay=decay or None, peaks=given["peaks"])
    if given["plot"]:
        figure, (left, right) = plots.figure(2)
        plots.draw_schedule(left, right, schedule)
        plots.save(figure, given["plot"])
    if given["as_json"]:
        values = {"format_version": _FORMAT_VERSION, "grid": schedule.grid, "sha256": schedule.digest} | asdict(found)
        values["psr"] = found.psr if found.psr < math.inf else "Infinity"
        click.echo(json.dumps(values, indent=1, allow_nan=False))
        return
    lines = {
        "samples": f"{found.samples} on {' x '.join(map(str, schedule.grid))}"
        + f", {found.repeats} repeated" * bool(found.repeats),
        "coverage": f"{found.coverage:.2%}",
        "peak-to-sidelobe ratio": f"{found.psr:.1f}",
        "largest gap": f"{', '.join(map(str, found.largest_gap))} increments",
        "farthest from a sample": f"{found.largest_hole} increments",
        "relative sensitivity": "give --t2 and --sw" if found.sensitivity is None else f"{found.sensitivity:.2f}",
        "samples needed": f"roughly {found.points_needed}" if found.points_needed else "give --peaks",
    }
    for name, text in [*lines.items(), *(("warning", text) for text in found.warnings)]:
        click.echo(f"{name:24}{text}")
