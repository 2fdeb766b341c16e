"""Write reference.md from the commands, the built-in plugins and the public names, and the tables of nmrpipe-flags.md.

Tests keep both current.
"""

import importlib
import inspect
import pkgutil
import re
from functools import cached_property
from pathlib import Path

import click

import nusecho
from nusecho_hosts.cli import _nusecho
from nusecho_hosts.cli.flag_table import HMSIST, NUSEXPAND, SMILE, TABLE

MODULES = ["nusecho", "nusecho_hosts", "nusecho_hosts.glue"]
MODULES += sorted(f"nusecho.{m.name}" for m in pkgutil.iter_modules(nusecho.__path__) if not m.name.startswith("_"))
# What most programs need, in the order in which they meet it.
FIRST = {
    "To process data": """
        nusecho_hosts.process nusecho.formats.Spectrum nusecho.fill nusecho.reconstruct nusecho.Interferogram
        nusecho.Schedule nusecho.Axis nusecho.Settings nusecho.Check nusecho.InputError nusecho.files.read_schedule
        nusecho.schedules.generate
    """,
    "To write a plugin": """
        nusecho.Solver nusecho.Problem nusecho.Operator nusecho.Solution nusecho.option nusecho.hookimpl
        nusecho.formats.Reader nusecho.formats.Writer nusecho.testing.check
    """,
}
WITHOUT_DOCSTRING = {"Array": "A numpy array.", "hookimpl": "Marks a function as the implementation of a hook."}
OPENING = """# Reference

This page lists the [commands](#commands) with their flags, the [plugins](#plugins) with their options, and all of the
[Python API](#python-api). `python docs/reference.py` writes it.

## The names to know first

Most Python programs need only these. [nmrglue.md](nmrglue.md) and [plugins.md](plugins.md) show them at work.
"""


def commands(group, parent):
    for name in group.list_commands(parent):
        command = group.get_command(parent, name)
        context = click.Context(command, parent, name)
        if isinstance(command, click.Group):
            yield from commands(command, context)
        else:
            given = [p.name.upper() for p in command.params if isinstance(p, click.Argument)]
            rows = [flag(p) for p in command.params if isinstance(p, click.Option) and not p.hidden]
            yield f"### {context.command_path}\n\n`{' '.join([context.command_path, *given])} [FLAGS]`\n"
            yield inspect.cleandoc(command.help) + "\n"
            yield "\n".join(["| Flag | Default | Meaning |", "| --- | --- | --- |", *rows]) + "\n"


def flag(option):
    value = "" if option.is_flag else option.metavar or "|".join(getattr(option.type, "choices", ())) or "VALUE"
    default = ",".join(option.default) if isinstance(option.default, list) else option.default
    default = "required" if option.required else default if type(default) in (str, int, float) else ""
    cells = [
        f"`{' '.join([', '.join(option.opts + option.secondary_opts), value]).strip()}`",
        str(default),
        option.help or "",
    ]
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def plugins():
    for entry in nusecho.registry().entries:
        if entry.origin == "nusecho":
            plugin = entry.plugin
            yield f"### {plugin.name}\n\n{entry.kind.capitalize()}. {summary(plugin)}\n"
            if plugin.citation:
                yield f"Cite: {plugin.citation}.\n"
            rows = [f"| `{o.name}` | {o.text(o.default)} | {o.unit} | {o.help} |" for o in plugin.options()]
            if rows:
                yield "\n".join(["| Option | Default | Unit | Meaning |", "| --- | --- | --- | --- |", *rows]) + "\n"


def summary(thing):
    return " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split()).replace("|", r"\|")


def arguments(function):
    """Return the signature without its annotations."""
    kept = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    kept = [p for p in kept if p.name != "self" and not p.name.startswith("_")]
    return re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(kept))).replace("<factory>", "...")


def first_names():
    for purpose, paths in FIRST.items():
        rows = [f"| {purpose} | What it is |", "| --- | --- |"]
        for path in paths.split():
            module, _, name = path.rpartition(".")
            described = WITHOUT_DOCSTRING.get(name) or summary(getattr(importlib.import_module(module), name))
            rows.append(f"| [`{path}`](#{module.replace('.', '')}) | {described} |")
        yield "\n".join(rows) + "\n"


def names(module):
    described = WITHOUT_DOCSTRING | {
        name: f"`{v!r}`" for name, v in vars(module).items() if name.startswith("DEFAULT_")
    }
    for name in module.__all__:
        thing = getattr(module, name)
        if not (inspect.isclass(thing) or inspect.isfunction(thing)) or name == "Array":
            yield f"| `{name}` | {described.get(name) or summary(thing)} |"
            continue
        is_error = inspect.isclass(thing) and issubclass(thing, Exception)
        yield f"| `{name}{'' if is_error else arguments(thing)}` | {summary(thing)} |"
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if not member.startswith("_") and isinstance(value, property | cached_property):
                yield f"| `{name}.{member}` | {summary(value)} |"
            elif not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, classmethod)):
                yield f"| `{name}.{member}{arguments(getattr(thing, member))}` | {summary(getattr(thing, member))} |"


def text():
    parts = [OPENING, *first_names(), "## Commands\n"]
    parts += commands(_nusecho, click.Context(_nusecho, info_name="nusecho"))
    parts += ["## Plugins\n", *plugins(), "## Python API\n\n`help(NAME)` has the details of each.\n"]
    for name in MODULES:
        module = importlib.import_module(name)
        parts.append(
            "\n".join([f"### {name}\n", summary(module), "\n| Name | What it is |\n| --- | --- |", *names(module)])
            + "\n"
        )
    return "\n".join(parts)


def flag_table(program):
    lines = [f"## {program}\n", "| Flag | Treatment | Meaning or reason |", "| --- | --- | --- |"]
    for row in TABLE:
        if program in row.programs:
            # A flag that each axis has is shown for the first, unless the axes are nusExpand.tcl's.
            names = row.names if program == NUSEXPAND else row.spelling.replace("{xyz}", "x").split()
            treatment = row.treatment + (f", unless `{row.unless}`" if row.unless else "")
            lines.append(f"| {', '.join(f'`{name}`' for name in names)} | {treatment} | {row.meaning} |")
    return "\n".join(lines) + "\n"


def with_flag_tables(page):
    """Return the page of other programs' flags with the tables at its end written anew."""
    return "\n".join([page.partition(f"\n## {SMILE}\n")[0], *map(flag_table, (SMILE, HMSIST, NUSEXPAND))])


if __name__ == "__main__":
    manual = Path(__file__).with_name("nmrpipe-flags.md")
    manual.write_text(with_flag_tables(manual.read_text(encoding="utf-8")), encoding="utf-8")
    Path(__file__).with_suffix(".md").write_text(text(), encoding="utf-8")
