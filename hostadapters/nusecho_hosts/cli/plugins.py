"""`nusecho plugins`: what is installed, with its options."""

import inspect
import json
from typing import Any

import click

from nusecho import DEFAULT_METHOD, Entry, InputError, registry

_FORMAT_VERSION = 1


def _described(entry: Entry) -> dict[str, Any]:
    options = [
        {"name": o.name, "default": o.text(o.default), "expects": o.expects, "unit": o.unit, "help": o.help}
        for o in entry.plugin.options()
    ]
    return {
        "name": entry.plugin.name,
        "kind": entry.kind,
        "origin": entry.origin,
        "version": entry.version,
        "summary": (inspect.getdoc(entry.plugin) or "").partition("\n")[0],
        "citation": entry.plugin.citation,
        "options": options,
        "notes": entry.plugin.notes(),
    }


def _chosen(name: str | None) -> list[Entry]:
    entries = registry().entries
    chosen = [e for e in entries if name is None or name.lower() in (e.plugin.name.lower(), e.kind, f"{e.kind}s")]
    if not chosen:
        raise InputError(f"no plugin is named {name!r}. Known: {', '.join(sorted({e.plugin.name for e in entries}))}.")
    return chosen


@click.command()
@click.argument("name", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(name: str | None, as_json: bool) -> None:
    """List the installed plugins, their options, and those that failed to load.

    With a NAME, such as ist, or a kind, such as writer, only those are listed, with the values that each option takes.
    """
    plugins, failures = [_described(entry) for entry in _chosen(name)], registry().failures
    if as_json:
        listing = {"default": DEFAULT_METHOD, "plugins": plugins, "failures": failures}
        click.echo(json.dumps({"format_version": _FORMAT_VERSION} | listing, indent=1))
        return
    for plugin in plugins:
        default = ", the default" * (plugin["name"] == DEFAULT_METHOD)
        click.secho(plugin["name"], bold=True, nl=False)
        click.echo(f" ({plugin['kind']}{default}; {plugin['origin']} {plugin['version']})\n  {plugin['summary']}")
        if plugin["citation"]:
            click.echo(f"  Cite: {plugin['citation']}")
        for option in plugin["options"]:
            unit = f" [{option['unit']}]" if option["unit"] else ""
            click.echo(f"    {option['name'] + '=' + option['default']:24} {option['help']}{unit}")
            if name:
                click.echo(f"    {'':24} Takes {option['expects']}.")
        for note in plugin["notes"]:
            click.echo(f"  Note: {note}")
        click.echo()
    for failure in failures:
        click.echo(f"FAILED: {failure}")
