"""`nusecho compare`: how few points does an experiment need?"""

import math
from typing import Any

import click

from nusecho import DEFAULT_METHOD, Settings
from nusecho.schedules import DEFAULT_GENERATOR
from nusecho.scores import compressibility

from .. import _plots
from .._output import check_free, write_text
from ..pipeline._prepare import prepare
from ..trials._compare import FIGURES, Row, draw, run_trials
from ..trials._undersample import check_full
from ..vendors._experiment import Sampling
from ..vendors._read import read_experiment
from . import _flags, _reading

_KEPT = (0.003, 0.01, 0.03, 0.1)


def _words(values: tuple[str, ...]) -> list[str]:
    return [word.strip() for value in values for word in value.split(",") if word.strip()]


@click.command()
@click.argument("data", type=_flags.PATH)
@click.option("--method", "methods", multiple=True, default=[DEFAULT_METHOD], help="Solvers, with commas.")
@click.option("--representation", "representations", multiple=True, default=["echo"], help="echo, plain, or both.")
@click.option("--generator", "generators", multiple=True, default=[DEFAULT_GENERATOR], help="Generators, with commas.")
@click.option(
    "--points",
    "levels",
    multiple=True,
    default=["6%,12%,25%,50%"],
    show_default=True,
    help="Sampling levels.",
)
@click.option("--trials", default=3, type=click.IntRange(1), show_default=True, help="Schedules for each combination.")
@click.option("--set", "options", multiple=True, metavar="[METHOD.]KEY=VALUE", help="An option of a solver.")
@click.option("--goal", default=0.1, show_default=True, help="The relative error that is good enough.")
@click.option("--workers", type=click.IntRange(1), help="Threads; by default one per core.")
@click.option("--plot", type=_flags.PATH, help="Draw the figures against the sampling level.")
@click.option("--csv", type=_flags.PATH, help="Write the table as CSV.")
@_reading.recipe_flags
@_flags.overwrite
def command(**given: Any) -> None:
    """Undersample the fully sampled DATA again and again, and score each reconstruction against it."""
    names, options = _words(given["methods"]), _flags.assignments(given["options"])
    methods = [
        Settings(
            method=name,
            representation=representation,
            options={key: value for key, value in options.items() if key.split(".")[0] not in set(names) - {name}},
            workers=given["workers"],
        )
        for name in names
        for representation in _words(given["representations"])
    ]
    if given["plot"]:
        _plots.check_picture(given["plot"])
    experiment = read_experiment(given["data"], Sampling())
    check_full(experiment)
    check_free([path for path in (given["plot"], given["csv"]) if path], given["overwrite"], experiment.files)
    prepared = prepare(experiment, _reading.recipe(given), Settings())
    full, total = prepared.job.planes[0], math.prod(experiment.schedule.grid)
    lines = [["method", "representation", "generator", "points", *FIGURES]]
    rows: list[Row] = []
    for row in run_trials(
        full,
        prepared.transform,
        methods,
        _words(given["generators"]),
        _words(given["levels"]),
        given["trials"],
    ):
        rows.append(row)
        lines.append(
            [
                row.method,
                row.representation,
                row.generator,
                str(row.points),
                *(f"{v:.4g}" for v in row.figures.values()),
            ]
        )
        for line in lines[-2 if len(rows) == 1 else -1 :]:
            click.echo("".join(f"{cell:{15 if k in (1, 2) else 12}}" for k, cell in enumerate(line)).rstrip())
    click.echo(
        "\nError of the best k-term approximation, for k = " + ", ".join(f"{f:.1%}" for f in _KEPT) + " of the points:"
    )
    for name in ("plain",) if full.magnitude else ("echo", "plain"):
        errors = compressibility(full.to_grid(), prepared.transform.axes, _KEPT, echo=name == "echo")
        click.echo(f"{name:8}" + "".join(f"{error:8.3f}" for error in errors))
    best = min(
        (row for row in rows if row.worst <= given["goal"]),
        key=lambda row: (row.points, row.worst),
        default=None,
    )
    click.echo(
        f"\n{best.points} of {total} points kept the error below {given['goal']:g} in every trial "
        f"({best.method}, {best.generator})."
        if best
        else f"\nNo level kept the error below {given['goal']:g} in every trial."
    )
    if given["csv"]:
        write_text(given["csv"], "".join(",".join(line) + "\n" for line in lines))
    if given["plot"]:
        draw(rows, total, given["plot"])
