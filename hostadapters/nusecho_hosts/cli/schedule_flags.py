"""The flags with which several commands get a schedule."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from nusecho import InputError, Schedule
from nusecho.files import read_schedule
from nusecho.schedules import DEFAULT_GENERATOR, generate

from . import common_flags
from .checking import warn_unused


class Listing(click.Command):
    """A command whose repeatable numeric flags take several numbers at once: --grid 64 32."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        lists = {name for p in self.params if p.multiple and p.type.name != "text" for name in p.opts}
        words: list[str] = []
        for word in args:
            if words[-2:-1] and words[-2] in lists and re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", word):
                words.append(words[-2])
            words.append(word)
        return super().parse_args(ctx, words)


grid_flag = click.option(
    "--grid", type=int, multiple=True, required=True, metavar="N [N ...]", help="Complex increments per axis."
)
flags = common_flags.joined(
    click.option("--schedule", type=common_flags.PATH, help="A schedule to use."),
    click.option("--offset", type=int, help="The number from which that schedule counts."),
    click.option("--reverse", is_flag=True, help="Reverse that schedule's columns."),
    click.option("--points", metavar="M|P%", help="Or: how many samples to choose."),
    click.option("--generator", default=DEFAULT_GENERATOR, show_default=True, help="The generator that chooses them."),
    click.option("--set", "options", multiple=True, metavar="KEY=VALUE", help="An option: `nusecho plugins NAME`."),
    click.option(
        "--seed", default=0, type=click.IntRange(0), show_default=True, help="The same seed gives the same result."
    ),
)


def inputs(given: dict[str, Any]) -> list[Path]:
    """Return the files that the flags name."""
    return [given["schedule"]] * bool(given["schedule"]) + common_flags.set_files(given)


def listed(given: dict[str, Any], grid: Sequence[int] | None) -> Schedule:
    """Return the schedule in the file that the flags name."""
    schedule = read_schedule(given["schedule"], grid, offset=given["offset"], reverse=given["reverse"])
    if schedule.ndim == 1:
        warn_unused(["reverse"], "on a schedule of one column")
    return schedule


def chosen(given: dict[str, Any], grid: Sequence[int], seeds_noise: bool = False) -> Schedule:
    """Return the schedule that the flags ask for. With `seeds_noise`, the seed has another use too."""
    if bool(given["schedule"]) == bool(given["points"]):
        raise InputError("expected either --schedule FILE or --points, such as --points 25%.")
    if given["schedule"]:
        schedule = listed(given, grid)
        unused = ["generator", "options"] + ["seed"] * (not seeds_noise)
        warn_unused(unused, "beside --schedule, which lists the samples already")
        return schedule
    warn_unused(["offset", "reverse"], "without --schedule")
    options = common_flags.assignments(given["options"])
    return generate(grid, given["points"], given["generator"], options=options, seed=given["seed"])
