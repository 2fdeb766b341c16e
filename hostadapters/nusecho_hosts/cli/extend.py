"""`nusecho extend`: propose the next samples of a partly recorded experiment."""

from dataclasses import replace
from typing import Any

import click

from nusecho.schedules import propose

from ..disk.gate import check_free
from ..disk.staging import print_or_write
from ..opening.appending import lines_to_append
from ..opening.finding import open_experiment
from ..pipeline.prepare import strongest_plane
from . import common_flags, reading_flags
from .checking import warn_unused

# Each choice is weighed against all candidates, so the time grows with the square of their number.
_MOST_POINTS = 5000


@click.command()
@click.argument("data", type=common_flags.PATH)
@click.option(
    "--points", type=click.IntRange(1, _MOST_POINTS), required=True, metavar="K", help="How many more samples."
)
@click.option("-o", "--out", type=common_flags.PATH, help="A file, instead of standard output.")
@reading_flags.method_flags
@reading_flags.sampling_flags
@reading_flags.recipe_flags
@common_flags.overwrite
def command(**given: Any) -> None:
    """List the increments at which the reconstruction of DATA is least certain, to append to its schedule.

    They are written as that schedule is: with its offset, and its order of columns.
    """
    (formats, settings), recipe = reading_flags.formats_and_settings(given), reading_flags.recipe(given)
    warn_unused(["workers"], "here: the choice is made in one thread")
    warn_unused(["overwrite"] * (not given["out"]), "without --out")
    reading_flags.warn_of_display_flags(recipe, windows_matter=False)
    with open_experiment(given["data"], reading_flags.sampling(given), formats) as experiment:
        inputs = [*experiment.files, *common_flags.set_files(given)]
        check_free([given["out"]] if given["out"] else [], given["overwrite"], inputs)
        data = strongest_plane(experiment, recipe)
        more = propose(data, given["points"], settings if given["unchecked"] else replace(settings, phases="correct"))
        print_or_write(given["out"], lines_to_append(more, data.schedule, experiment))
