"""`nusecho process`: from a recorded experiment to a finished spectrum."""

import os
from pathlib import Path
from typing import Any

import click

from nusecho import InputError
from nusecho.files import read_peaks

from ..formats.common.plane_values import given_plane_values
from ..messages import log
from ..peaks.rates import MODELS
from ..pipeline.recipe import baseline_degree
from ..workflow.request import Request
from ..workflow.run import run
from . import common_flags, reading_flags
from .checking import LARGEST_NUMBER, NumberRange, paths_as_values, warn_unused
from .common_flags import PATH
from .console import print_aside


@click.command()
@click.argument("data", type=PATH, nargs=-1, required=True)
@click.option("-o", "--out", required=True, type=PATH,
              help=".ft2, .ft3, .ft4, .ucsf, a %03d series, a new pdata/PROCNO, or a new EXPNO.")  # fmt: skip
@reading_flags.method_flags
@reading_flags.companion_flags
@reading_flags.sampling_flags
@reading_flags.recipe_flags
@reading_flags.extend_flag
@click.option("--magnitude/--real", default=None, help="Take the magnitude along the indirect axes, or the real part.")
@click.option("--magnitude-along", multiple=True, type=click.Choice(list(reading_flags.DIMENSIONS)),
              help="Take the magnitude along exactly these dimensions, such as direct for an HMBC.")  # fmt: skip
@click.option("--invert", is_flag=True, help="Turn the sign of the spectrum.")
@click.option("--reference", type=PATH, help="Check the axes against this 2D spectrum or peak list.")
@click.option(
    "--frames",
    nargs=2,
    type=int,
    metavar="SAMPLES STEP",
    help="Time-resolved: slide a window over the samples.",
)
@click.option(
    "--sample-time",
    type=NumberRange(0, LARGEST_NUMBER),
    metavar="SECONDS",
    help="Time of one sample, for the frames' times.",
)
@click.option("--uncertainty", type=PATH, help="Write the standard deviation of every point as a spectrum.")
@click.option("--peaks", type=PATH, multiple=True, help="Write a peak table with error bars: .tab, .csv or .list.")
@click.option("--signals", type=PATH, help="Write a row for each signal, without sidebands and ridges: .csv or .tab.")
@common_flags.threshold
@click.option("--at", type=PATH, metavar="PEAKLIST", help="Fit heights at these shifts, and write OUT.heights.csv.")
@click.option("--heights", type=PATH, help="Another name for the table of heights, .tab or .csv.")
@click.option("--fit", type=click.Choice(list(MODELS)), help="Fit each peak of a series, and write OUT.rates.csv.")
@click.option("--rates", type=PATH, help="Another name for the table of --fit, .tab or .csv.")
@click.option("--plane-values", metavar="FILE|LIST",
              help="The delays, counts or gradients of a series' planes, such as 10ms,50ms,0.2s.")  # fmt: skip
@click.option("--loop-time", type=NumberRange(0, LARGEST_NUMBER, min_open=True), metavar="SECONDS",
              help="Time of one loop, to turn the counts of a series into delays.")  # fmt: skip
@click.option("--report", type=PATH, help="Write an HTML page with a viewer, which works offline.")
@click.option("--preview", is_flag=False, flag_value="auto", metavar="[PPM]",
              help="Draw only one plane, by default the strongest, or the --ppm range, to OUT (.png).")  # fmt: skip
@click.option("--cluster", metavar="ADDRESS", help="Send the blocks to this Dask scheduler.")
@click.option("--progress", is_flag=True, help="Print 'progress DONE ALL' lines on standard output, for scripts.")
@common_flags.overwrite
@click.pass_obj
def command(arguments: list[str], /, **given: Any) -> None:
    """Reconstruct and transform DATA: a Bruker or Varian folder, also zipped, a JEOL file, or NMRPipe FIDs.

    Stored phases, windows and sizes are used unless overridden. Uniform data go through the same command.
    Several DATA become the planes of one series, scaled for their scans and receiver gains.
    A JSON record of the run is written beside the output.
    """
    _check_values_before_data(given["data"])
    formats, settings = reading_flags.formats_and_settings(given)
    warn_unused(["sample_time"] * (not given["frames"]), "without --frames")
    has_heights, values = given["at"] or given["fit"], given["plane_values"]
    warn_unused(["heights"] * (not has_heights), "without --at or --fit")
    warn_unused(["rates"] * (not given["fit"]), "without --fit")
    stem = given["out"].name.replace("%", "")
    heights, rates = (given[name] or given["out"].with_name(f"{stem}.{name}.csv") for name in ("heights", "rates"))
    request = Request(
        data=given["data"][0],
        further=given["data"][1:],
        out=given["out"],
        sampling=reading_flags.sampling(given),
        recipe=reading_flags.recipe(given),
        settings=settings,
        formats=formats,
        companion=given["companion"],
        inputs=(
            *common_flags.set_files(given),
            *filter(None, [given["reference"], given["at"]]),
            *([Path(values)] if values and os.path.isfile(values) else []),
        ),
        uncertainty=given["uncertainty"],
        peaks=given["peaks"],
        report=given["report"],
        signals=given["signals"],
        threshold=given["threshold"] or 0.0,
        at=read_peaks(given["at"], allow_1d=True) if given["at"] else None,
        heights=heights if has_heights else None,
        plane_values=given_plane_values(values, "--plane-values") if values else None,
        loop_time=given["loop_time"],
        fit=given["fit"],
        rates=rates if given["fit"] else None,
        overwrite=given["overwrite"],
        cluster=given["cluster"],
        seconds=given["sample_time"],
        command=common_flags.command_line(arguments),
    )
    warn_unused(["threshold"] * (not request.picks_peaks and not request.report), "without a peak table or a report")
    if given["preview"]:
        from ..workflow.preview import preview

        tables = ["peaks", "signals", "at", "fit", "plane_values", "loop_time"]
        warn_unused(
            ["uncertainty", *tables, "report", "cluster", "progress", "sample_time"], "with --preview, which only draws"
        )
        preview(request, given["preview"])
    else:
        run(request, (lambda done, total: print_aside(f"progress {done} {total}")) if given["progress"] else None)


def _check_values_before_data(data: tuple[Path, ...]) -> None:
    """Experiments have numbers for names, so in `--baseline 3 4 5` the 3 may be a degree or the first of three."""
    for flag, word, following in paths_as_values(click.get_current_context()):
        if following and Path(following) in data:
            taken = f"{flag} has taken {word} for its value, so the data set {word} is left out."
            advice = f"To process it too, put {flag} after the last data set."
            try:
                if flag == "--baseline":
                    baseline_degree(word.rpartition("=")[2])
            except InputError:
                raise InputError(f"{taken} {advice}") from None
            log.warning(f"{taken} {advice} If {word} is meant as the value, write {flag}={word}.")
