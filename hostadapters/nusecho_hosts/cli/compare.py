"""`nusecho compare`: how few points does an experiment need?"""

import logging
import math
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import click

from nusecho import DEFAULT_METHOD, InputError, Settings
from nusecho.formats import Sampling
from nusecho.schedules import DEFAULT_GENERATOR
from nusecho.scores import compressibility

from .. import plots
from ..disk.gate import check_free, warn_of_suffix
from ..disk.staging import write_text
from ..messages import listening
from ..opening.finding import open_experiment
from ..pipeline.prepare import prepare
from ..trials.compare import FIGURES, Row, draw, run_trials, trial_schedules
from ..trials.undersample import check_full
from . import common_flags, reading_flags
from .checking import NumberRange, warn_unused
from .compare_options import share_out

# The shares of a spectrum's points for which its compressibility is shown, in steps of half a decade.
_K_TERM_SHARES = (0.003, 0.01, 0.03, 0.1)
_HEADINGS = ["method", "representation", "generator", "points", *FIGURES]
# All schedules are made beforehand, so a slip in --trials would fill the memory.
_MOST_TRIALS = 1000


@click.command()
@click.argument("data", type=common_flags.PATH)
@click.option("--method", "methods", multiple=True, default=[DEFAULT_METHOD], help="Solvers, with commas.")
@click.option(
    "--representation",
    "representations",
    multiple=True,
    default=["echo"],
    help="echo, plain, or the papers' baseline: plain with oversampling=1. Several with commas.",
)
@click.option("--generator", "generators", multiple=True, default=[DEFAULT_GENERATOR], help="Generators, with commas.")
@click.option(
    "--points",
    "levels",
    multiple=True,
    default=["6%,12%,25%,50%"],
    show_default=True,
    help="Sampling levels.",
)
@click.option(
    "--trials",
    default=3,
    type=click.IntRange(1, _MOST_TRIALS),
    show_default=True,
    help="Schedules for each combination.",
)
@click.option(
    "--set", "options", multiple=True, metavar="[PLUGIN.]KEY=VALUE", help="An option of a solver or generator."
)
@click.option(
    "--goal", default=0.1, type=NumberRange(0), show_default=True, help="The relative error that is good enough."
)
@click.option("--workers", type=click.IntRange(1), help="Cores to use; by default all.")
@click.option("--plot", type=common_flags.PATH, help="Draw the figures against the sampling level.")
@click.option("--csv", type=common_flags.PATH, help="Write the table as CSV.")
@reading_flags.recipe_flags
@common_flags.overwrite
def command(**given: Any) -> None:
    """Undersample the fully sampled DATA again and again, and score each reconstruction against it."""
    options = common_flags.assignments(given["options"])
    methods, representations, generators, levels = (
        _words(given, name) for name in ("methods", "representations", "generators", "levels")
    )
    settings, generator_options = share_out(options, methods, representations, generators, given["workers"])
    outputs = _outputs(given)
    with open_experiment(given["data"], Sampling()) as experiment, _each_message_once():
        check_full(experiment)
        check_free(outputs, given["overwrite"], [*experiment.files, *common_flags.set_files(given)])
        grid, recipe = experiment.schedule.grid, reading_flags.recipe(given)
        reading_flags.warn_of_display_flags(recipe, windows_matter=True)
        schedules = trial_schedules(grid, generator_options, levels, given["trials"])
        if given["trials"] > 1 and all(len(set(made)) == 1 for made in schedules.values()):
            warn_unused(["trials"], "here: every trial has the same schedule")
        prepared = prepare(experiment, recipe.without_prediction(), Settings(workers=given["workers"]))
        full = prepared.job.planes[0]
        if full.magnitude and any(name.lower() == "echo" for name in representations):
            warn_unused(["representations"], "as echo on magnitude data, which always use the plain one")
        rows: list[Row] = []
        for row in run_trials(full, prepared.transform, settings, schedules):
            if not rows:
                _print(_HEADINGS)
            _print(_cells(row))
            rows.append(row)
    shares = ", ".join(f"{share:.1%}" for share in _K_TERM_SHARES)
    click.echo(f"\nError of the best k-term approximation, for k = {shares} of the points:")
    for name in ("plain",) if full.magnitude else ("echo", "plain"):
        errors = compressibility(full.to_grid(), prepared.transform.axes, _K_TERM_SHARES, echo=name == "echo")
        click.echo(f"{name:8}" + "".join(f"{error:8.3f}" for error in errors))
    click.echo(f"\n{_conclusion(rows, given['goal'], math.prod(grid))}")
    if given["csv"]:
        write_text(given["csv"], "".join(",".join(cells) + "\n" for cells in [_HEADINGS, *map(_cells, rows)]))
    if given["plot"]:
        draw(rows, math.prod(grid), given["plot"])


def _words(given: dict[str, Any], name: str) -> list[str]:
    words = [word.strip() for value in given[name] for word in value.split(",") if word.strip()]
    if not words:
        raise InputError(f"found no {name} to compare. Name at least one, or leave the flag out.")
    return words


def _outputs(given: dict[str, Any]) -> list[Path]:
    outputs = [path for path in (given["plot"], given["csv"]) if path]
    if given["plot"]:
        plots.check_picture(given["plot"])
    if given["csv"]:
        warn_of_suffix(given["csv"], [".csv"], "comma-separated text")
    if not outputs:
        warn_unused(["overwrite"], "without --plot or --csv")
    return outputs


def _each_message_once() -> AbstractContextManager[None]:
    """Keep the trials from repeating what the first of them has said."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        known = record.getMessage() in said
        said.add(record.getMessage())
        return not known

    return listening(is_new)


def _cells(row: Row) -> list[str]:
    return [row.method, row.representation, row.generator, str(row.points), *(f"{v:.4g}" for v in row.figures.values())]


def _print(cells: list[str]) -> None:
    click.echo("".join(f"{cell:{15 if k in (1, 2) else 12}}" for k, cell in enumerate(cells)).rstrip())


def _conclusion(rows: list[Row], goal: float, total: int) -> str:
    best = min((row for row in rows if row.worst <= goal), key=lambda row: (row.points, row.worst), default=None)
    if not best:
        return f"No level kept the error below {goal:g} in every trial."
    return (
        f"{best.points} of {total} points kept the error below {goal:g} in every trial "
        f"({best.method}, {best.generator})."
    )
