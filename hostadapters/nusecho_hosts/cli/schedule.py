"""`nusecho schedule`: make a sampling schedule."""

from typing import Any

import click

from nusecho import InputError
from nusecho.files import format_schedule
from nusecho.schedules import DEFAULT_GENERATOR, generate

from ..disk.gate import check_free
from ..disk.staging import print_or_write
from . import common_flags
from .checking import LARGEST_NUMBER, warn_unused
from .schedule_flags import Listing, grid_flag


@click.command(cls=Listing)
@click.argument("generator", default=DEFAULT_GENERATOR)
@grid_flag
@click.option("--points", required=True, metavar="M|P%", help="How many samples.")
@click.option("--seed", default=0, show_default=True, help="The same seed gives the same schedule.")
@click.option("--set", "options", multiple=True, metavar="KEY=VALUE", help="An option: `nusecho plugins NAME`.")
@click.option(
    "--progressive",
    is_flag=True,
    help="An order in which every beginning of the list is a good schedule, so that the run can stop at any time.",
)
@click.option("--shuffle", is_flag=True, help="Random order, as time-resolved sampling needs. The origin stays first.")
@click.option("--best-of", default=1, metavar="K", help="Keep the best peak-to-sidelobe ratio of K schedules.")
@click.option(
    "--components",
    type=int,
    metavar="K",
    help="Measure K of the 2^d components; 1 is random phase detection.",
)
@click.option("--format", "form", type=click.Choice(["bruker", "varian", "nmrpipe"]), default="nmrpipe",
              help="Whose file this is. All three count from 0; only nmrpipe can name components.")  # fmt: skip
@click.option(
    "--offset", default=0, type=click.IntRange(-LARGEST_NUMBER, LARGEST_NUMBER), help="The number to count from."
)
@click.option("-o", "--out", type=common_flags.PATH, help="A file, instead of standard output.")
@common_flags.overwrite
def command(**given: Any) -> None:
    """Make a schedule with GENERATOR; `nusecho plugins` lists them."""
    options = common_flags.assignments(given["options"])
    if given["out"]:
        check_free([given["out"]], given["overwrite"], common_flags.set_files(given))
    else:
        warn_unused(["overwrite"], "without -o")
    schedule = generate(
        given["grid"],
        given["points"],
        given["generator"],
        options=options,
        **{name: given[name] for name in ("seed", "shuffle", "progressive", "components", "best_of")},
    )
    if given["form"] != "nmrpipe" and (given["offset"] or not schedule.components.all()):
        raise InputError(
            f"a {given['form']} list counts from 0 and has all components. Drop --offset and --components."
        )
    print_or_write(given["out"], format_schedule(schedule, offset=given["offset"]))
