"""The flags with which several commands get a schedule."""

import re
from collections.abc import Sequence
from typing import Any

import click

from nusecho import InputError, Schedule
from nusecho.files import read_schedule
from nusecho.schedules import DEFAULT_GENERATOR, generate

from . import _flags


class Listing(click.Command):
    """A command whose repeatable numeric flags take several numbers at once: --grid 64 32."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        listed = {name for p in self.params if p.multiple and p.type.name != "text" for name in p.opts}
        words: list[str] = []
        for word in args:
            if words[-2:-1] and words[-2] in listed and re.fullmatch(r"-?[\d.]+(e-?\d+)?", word):
                words.append(words[-2])
            words.append(word)
        return super().parse_args(ctx, words)


flags = _flags.joined(
    click.option("--schedule", type=_flags.PATH, help="A schedule to use."),
    click.option("--points", metavar="M|P%", help="Or: how many samples to choose."),
    click.option("--generator", default=DEFAULT_GENERATOR, show_default=True, help="The generator that chooses them."),
    click.option("--set", "options", multiple=True, metavar="KEY=VALUE", help="An option of the generator."),
    click.option("--seed", default=0, show_default=True, help="The same seed gives the same result."),
)


def chosen(given: dict[str, Any], grid: Sequence[int]) -> Schedule:
    """Return the schedule that the flags ask for."""
    if bool(given["schedule"]) == bool(given["points"]):
        raise InputError("expected either --schedule FILE or --points, such as --points 25%.")
    if given["schedule"]:
        return read_schedule(given["schedule"], grid)
    options = _flags.assignments(given["options"])
    return generate(grid, given["points"], given["generator"], options=options, seed=given["seed"])
