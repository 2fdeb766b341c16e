"""Values that several commands take on the command line."""

import re
import shlex
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from nusecho import InputError, Settings, registry

from ..disk.staging import printable
from ..messages import log
from .checking import NumberRange

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path)
overwrite = click.option("--overwrite", is_flag=True, help="Replace existing outputs.")
threshold = click.option(
    "--threshold", type=NumberRange(0, 100), metavar="PERCENT", help="List only peaks above this share of the tallest."
)


def joined(*decorators: Decorator) -> Decorator:
    """Join several flags into one decorator."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def command_line(words: Iterable[str]) -> str:
    """Return the line that gives nusecho these words."""
    return " ".join(map(_quoted, ["nusecho", *words]))


def _quoted(word: str) -> str:
    """Return a word as the shell reads it, whatever bytes it holds."""
    if printable(word) == word:
        return shlex.quote(word)
    return "$'" + printable(word.replace("\\", "\\\\").replace("'", "\\'")) + "'"


def settings(given: dict[str, Any]) -> Settings:
    """Return the settings that the method flags of `process` or `pipe` ask for."""
    if given["plain"] and given["representation"] not in ("echo", "plain"):
        log.warning(
            f"the representation {given['representation']} has no effect: without the echo it is the plain one."
        )
    return Settings(
        method=given["method"],
        options=assignments(given["options"]),
        representation="plain" if given["plain"] else given["representation"],
        preprocessors=given["steps"],
        noise=given["noise"],
        phases="keep" if given["unchecked"] else "warn",
        check=not given["unchecked"],
        # A command without the flag wants a quick answer, and the symmetry needs the whole spectrum first.
        symmetry=not given.get("asymmetric", True),
        workers=given["workers"] or None,
        memory=_memory(given["memory"]) or None,
    )


def assignments(pairs: Iterable[str]) -> dict[str, str]:
    """Return the options given as KEY=VALUE."""
    options = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"found the option {pair!r}, expected KEY=VALUE. `nusecho plugins` lists the keys.")
        options[key.strip()] = value.strip()
    return options


def set_files(given: dict[str, Any]) -> list[Path]:
    """Return the files that the values of --set name, which a plugin will read."""
    files: list[Path] = []
    for key, value in assignments(given["options"]).items():
        owner, _, name = key.replace("-", "_").rpartition(".")
        for entry in registry().entries:
            for option in entry.plugin.options():
                if option.kind is Path and option.name == name and owner in ("", entry.plugin.name.replace("-", "_")):
                    files += map(Path, value.split(",") if option.many else [value])
    return files


def _memory(text: str | None) -> int | None:
    """Return the bytes of a budget such as 4, 4G, 1.5GB or 500M. A bare number is gigabytes."""
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,15}(?:\.\d*)?|\.\d+) *(?:([MGT])B?)?", text.strip().upper())
    if not match:
        raise InputError(f"found the memory budget {text!r}, expected a size such as 4G or 500M.")
    return int(float(match[1]) * {"M": 1e6, "G": 1e9, "T": 1e12}[match[2] or "G"])
