"""`nusecho extend`: propose the next samples of a partly recorded experiment."""

from dataclasses import replace
from typing import Any

import click

from nusecho.files import format_schedule
from nusecho.schedules import propose

from .._output import check_free, print_or_write
from ..pipeline._direct import plan_direct
from ..pipeline._prepare import interferograms
from ..vendors._read import read_experiment
from . import _flags, _reading


@click.command()
@click.argument("data", type=_flags.PATH)
@click.option("--points", type=int, required=True, metavar="K", help="How many more samples.")
@click.option("-o", "--out", type=_flags.PATH, help="A file, instead of standard output.")
@_reading.method_flags
@_reading.sampling_flags
@_reading.recipe_flags
@_flags.overwrite
def command(**given: Any) -> None:
    """List the increments at which the reconstruction of DATA is least certain, to append to its schedule."""
    settings, recipe = _flags.settings(given), _reading.recipe(given)
    experiment = read_experiment(given["data"], _reading.sampling(given))
    check_free([given["out"]] if given["out"] else [], given["overwrite"], experiment.files)
    data = interferograms(plan_direct(experiment, recipe, reversible=False), recipe)[0]
    print_or_write(given["out"], format_schedule(propose(data, given["points"], replace(settings, phases="correct"))))
