"""The flags that say how to read and process a recorded experiment, shared by the commands that take one."""

from collections.abc import Callable
from typing import Any

import click

from nusecho import DEFAULT_METHOD, InputError, Settings
from nusecho.formats import Sampling
from nusecho.processing import Window

from ..formats.common.quadrature import NAMES, checked_quadrature
from ..messages import log
from ..opening.choosing import Formats, installed_formats
from ..pipeline.recipe import EVERY, Recipe, baseline_degree, is_off, solvent_width
from . import common_flags
from .common_flags import PATH

DIMENSIONS = {"direct": 0, "1": 1, "2": 2, "3": 3}

sampling_flags = common_flags.joined(
    click.option("--schedule", type=PATH, help="The schedule, instead of the data set's own."),
    click.option("--offset", type=int, help="The number from which the schedule counts."),
    click.option("--reverse", is_flag=True, help="Reverse the schedule's columns."),
    click.option("--first", "count", type=int, metavar="K", help="Use only the first K samples."),
    click.option("--quadrature", multiple=True, metavar="[DIM=]NAME",
                 help=f"Where the files do not say it, or say it wrongly: {', '.join(NAMES)}."),
    click.option("--turns", type=click.IntRange(1), metavar="N",
                 help="N spectra were recorded in turns (interleaved), as in a heteronuclear NOE or IPAP: take them "
                      "apart into planes. 1 says that there is one spectrum, whatever the pulse program."),
    click.option("--turn-length", type=click.IntRange(1), default=1, metavar="FIDS",
                 help="The FIDs in each turn: 1, or 2 where a turn has both FIDs of an increment."),
)  # fmt: skip
recipe_flags = common_flags.joined(
    click.option("--ppm", nargs=2, type=float, metavar="LEFT RIGHT", help="The range of the direct dimension to keep."),
    click.option("--solvent", metavar="PPM|on|off", help="Width of the solvent filter."),
    click.option("--baseline", multiple=True, is_flag=False, flag_value="on", metavar="[[DIM=]DEGREE|on|off]",
                 help="Subtract a polynomial baseline; by default where one is stored."),
    click.option("--p0", multiple=True, metavar="[DIM=]DEG|auto",
                 help="Zero-order phase, as in NMRPipe. DIM is direct, or a schedule column 1, 2, 3; without it, all."),
    click.option("--p1", multiple=True, metavar="[DIM=]DEG|auto", help="First-order phase."),
    click.option("--window", multiple=True, metavar="[DIM=]WINDOW",
                 help="none, cos, cos2, sp:OFF,END,POW, em:LB, gm:LB,GB or vnmr:LB,SB,SBS,GF,GFS,AWC."),
    click.option("--size", multiple=True, metavar="[DIM=]N", help="Points of the spectrum."),
    click.option("--center", multiple=True, metavar="DIM=PPM", help="Chemical shift of the carrier."),
    click.option("--neg", multiple=True, type=click.Choice(list(DIMENSIONS)), help="Mirror an axis."),
    click.option("--alt", multiple=True, type=click.Choice(list(DIMENSIONS)), help="Swap the halves of an axis."),
)  # fmt: skip
extend_flag = click.option(
    "--extend",
    multiple=True,
    metavar="[DIM=]N|off",
    help="Increments to return; more than the grid extends. By default as many as the stored linear prediction gives.",
)
method_flags = common_flags.joined(
    click.option("--method", default=DEFAULT_METHOD, show_default=True, help="The solver; see `nusecho plugins`."),
    click.option("--set", "options", multiple=True, metavar="KEY=VALUE",
                 help="An option of a plugin. `nusecho plugins NAME` lists those of a method."),
    click.option("--no-echo", "plain", is_flag=True, help="Do without the virtual echo."),
    click.option("--representation", default="echo", metavar="NAME", help="Another representation plugin."),
    click.option("--pre", "steps", multiple=True, metavar="NAME", help="A preprocessor to apply first."),
    click.option("--noise", type=float, help="Standard deviation in the interferogram; by default estimated."),
    click.option("--no-check", "unchecked", is_flag=True, help="Skip the indirect phase test and the self-check."),
    click.option("--workers", type=click.IntRange(1), help="Cores to use; by default all."),
    click.option("--memory", metavar="SIZE", help="Memory budget, such as 4G."),
)  # fmt: skip
companion_flags = common_flags.joined(
    click.option("--companion", type=PATH, metavar="PATH",
                 help="A related experiment or spectrum, such as the last point of a titration. It saves samples."),
    click.option("--no-symmetry", "asymmetric", is_flag=True,
                 help="Do not let one side of a homonuclear spectrum say where the other has peaks."),
)  # fmt: skip


def _by_dimension(given: dict[str, Any], flag: str, convert: Callable[[str], Any], expected: str = "a value") -> Any:
    """Return the values of a flag that takes [DIM=]VALUE, by dimension."""
    found = {}
    for text in given.get(flag, ()):
        name, _, value = text.rpartition("=")
        if name and name.lower() not in DIMENSIONS:
            raise InputError(
                f"--{flag}: found {text!r}, expected a value, or DIM=VALUE with DIM one of direct, 1, 2, 3. "
                "In a 2D, F2 is direct and F1 is 1."
            )
        try:
            found[DIMENSIONS[name.lower()] if name else EVERY] = convert(value)
        except InputError:
            raise
        except ValueError:
            raise InputError(f"--{flag}: found {text!r}, expected {expected}.") from None
    return found


def _degrees(text: str) -> float | None:
    return None if text.lower() == "auto" else float(text)


def _increments(text: str) -> int | None:
    return None if is_off(text) else int(text)


def sampling(given: dict[str, Any]) -> Sampling:
    quadrature = _by_dimension(given, "quadrature", checked_quadrature)
    if 0 in quadrature:
        raise InputError("--quadrature is for the indirect dimensions: expected 1, 2 or 3, not direct.")
    quadrature = {0 if k == EVERY else k: name for k, name in quadrature.items()}
    names = ("schedule", "offset", "reverse", "count", "turns", "turn_length")
    return Sampling(quadrature=quadrature, **{name: given[name] for name in names})


def formats_and_settings(given: dict[str, Any]) -> tuple[Formats, Settings]:
    """Return the readers and writers with the values of --set that are theirs, and the settings with the others."""
    formats, options = installed_formats(common_flags.assignments(given["options"]))
    return formats, common_flags.settings(given | {"options": [f"{key}={value}" for key, value in options.items()]})


def warn_of_display_flags(recipe: Recipe, windows_matter: bool) -> None:
    """Name the flags that only change how a spectrum looks, for a command that writes none."""
    if any(k > 0 or not recipe.ppm for k in recipe.center):
        log.warning("--center has no effect here, but on the direct dimension beside --ppm.")
    if any(k > 0 for k in recipe.baseline):
        log.warning("--baseline has no effect here on an indirect dimension.")
    for flag, values in {} if windows_matter else {"--window": recipe.window, "--size": recipe.size}.items():
        if any(k > 0 for k in values):
            log.warning(f"{flag} has no effect here on an indirect dimension.")


def recipe(given: dict[str, Any]) -> Recipe:
    return Recipe(
        p0=_by_dimension(given, "p0", _degrees, "degrees, or auto"),
        p1=_by_dimension(given, "p1", _degrees, "degrees, or auto"),
        window=_by_dimension(given, "window", Window),
        size=_by_dimension(given, "size", int, "a whole number of points"),
        center=_by_dimension(given, "center", float, "a shift in ppm"),
        extend=_by_dimension(given, "extend", _increments, "a whole number of increments, or off"),
        baseline=_by_dimension(given, "baseline", baseline_degree),
        neg=frozenset(DIMENSIONS[name] for name in given["neg"]),
        alt=frozenset(DIMENSIONS[name] for name in given["alt"]),
        ppm=given["ppm"],
        solvent=None if given["solvent"] is None else solvent_width(given["solvent"]),
        magnitude=given.get("magnitude"),
        magnitude_along=frozenset(DIMENSIONS[name] for name in given.get("magnitude_along", ())),
        invert=given.get("invert", False),
        reference=given.get("reference"),
        frames=given.get("frames"),
    )
