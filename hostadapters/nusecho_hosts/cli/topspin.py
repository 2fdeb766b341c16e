"""`nusecho topspin`: set up the TopSpin commands."""

from pathlib import Path

import click

from ..topspin_scripts.install import find_home, install
from . import common_flags


@click.group()
def command() -> None:
    """Use nusecho from TopSpin."""


@command.command("install")
@click.option(
    "--home",
    type=common_flags.PATH,
    metavar="TOPSPIN",
    help="TopSpin's folder; by default the newest that is found.",
)
def _install(home: Path | None) -> None:
    """Put the commands nusecho, nusecho_schedule, nusecho_watch and nusecho3 where TopSpin looks for them."""
    for path in install(home or find_home()):
        click.echo(f"wrote {path}")
    click.echo("In TopSpin, open a NUS data set and type: nusecho")
