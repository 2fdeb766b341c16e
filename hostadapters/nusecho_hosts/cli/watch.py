"""`nusecho watch`: follow a running acquisition, and say when it has enough samples."""

import json
from dataclasses import replace
from typing import Any

import click

from nusecho import InputError

from ..disk.gate import check_free
from ..formats.common.parameters import number_or_nan
from ..messages import log
from ..pipeline.prepared import Reconstruction
from ..watching.follow import Ending, Watch
from ..watching.looks import Look
from . import common_flags, reading_flags
from .checking import LARGEST_NUMBER, NumberRange, warn_unused
from .common_flags import PATH
from .console import say

# The exit status by how the watch ends. 1 and 2 are those of errors.
_STATUS = {Ending.REACHED: 0, Ending.COMPLETE: 3, Ending.STALLED: 4}


@click.command()
@click.argument("folder", type=PATH)
@click.option("--every", type=NumberRange(0, LARGEST_NUMBER, min_open=True), default=60, show_default=True,
              metavar="SECONDS", help="How often to look for new samples.")  # fmt: skip
@click.option("--until", metavar="ERROR",
              help="End once the estimated error has fallen to this, such as 0.05 or 5%.")  # fmt: skip
@click.option("--stall", type=NumberRange(0, LARGEST_NUMBER, min_open=True), metavar="SECONDS",
              help="Give up after so long without a FID; by default five times the longest wait so far.")  # fmt: skip
@click.option("--while-running", is_flag=True,
              help="For a script that halts the run: end with 0 only if a further FID is seen to come.")  # fmt: skip
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object on each line.")
@click.option("--report", type=PATH, help="Keep an HTML page up to date, with the spectrum and the error.")
@reading_flags.method_flags
@reading_flags.sampling_flags
@reading_flags.recipe_flags
@reading_flags.extend_flag
@common_flags.overwrite
def command(**given: Any) -> int:
    """Follow the running Bruker or Varian acquisition in FOLDER, and say how many more samples it needs.

    It only reads, and takes one core unless --workers is given. The exit status is 0 once --until is reached, 3 if the
    acquisition comes to its end first, and 4 if it is stopped or stalls.
    """
    if given["unchecked"]:
        raise InputError("--no-check leaves nothing to watch: the verdict and the error come from the self-check.")
    _, settings = reading_flags.formats_and_settings(given)
    recipe, report = reading_flags.recipe(given), given["report"]
    warn_unused(["while_running"] * (not given["until"]), "without --until")
    if report:
        _check_report(given)
    else:
        warn_unused(["overwrite"], "without --report")
        reading_flags.warn_of_display_flags(recipe, windows_matter=False)

    def tell(looks: list[Look], prepared: Reconstruction) -> None:
        click.echo(json.dumps(looks[-1].record()) if given["as_json"] else str(looks[-1]))
        if report:
            _renew_report(given, looks, prepared)

    watch = Watch(
        path=given["folder"],
        sampling=reading_flags.sampling(given),
        recipe=recipe,
        settings=replace(settings, workers=settings.workers or 1),
        until=None if given["until"] is None else _goal(given["until"]),
        stall=given["stall"],
        while_running=given["while_running"],
        tell=tell,
    )
    ending = watch.follow(given["every"])
    log.info(ending.value + " before the goal was reached" * bool(watch.until and not watch.is_reached) + ".")
    return 0 if ending is Ending.COMPLETE and not watch.until else _STATUS[ending]


def _goal(text: str) -> float:
    goal = number_or_nan(text.strip().removesuffix("%").replace(",", ".")) / (100 if text.strip().endswith("%") else 1)
    if not 0 < goal <= 1:
        raise InputError(f"--until: found {text!r}, expected a fraction such as 0.05, or a percentage such as 5%.")
    return goal


def _check_report(given: dict[str, Any]) -> None:
    """The spectrometer has yet to write some of its files, so none of their names is free, whatever exists now."""
    report = given["report"]
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report: found {report}, expected a name that ends in .html.")
    inputs = [*filter(None, [given["schedule"]]), *common_flags.set_files(given)]
    check_free([report], given["overwrite"], inputs)


def _renew_report(given: dict[str, Any], looks: list[Look], prepared: Reconstruction) -> None:
    from ..watching.page import write_watch_page

    try:
        write_watch_page(given["report"], str(given["folder"]), looks, prepared)
    except OSError as error:  # on Windows, a browser that is reading the page keeps it from being replaced
        say(f"warning: {given['report']} could not be renewed, and shows an earlier look: {error.strerror}.")
