"""Looking through a folder and below it for what may be an experiment."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from nusecho import InputError, PluginError

from .choosing import Formats


def search(folder: Path, formats: Formats, but: Path) -> Iterator[tuple[Path, list[Path] | None]]:
    """Yield each folder, with numbers in their order, and the files in it. `but` is not searched.

    A folder that a reader recognizes is an experiment as a whole, and has None for its files. So has one that cannot
    be looked into, so that it is reported and not passed over in silence.
    """
    seen, waiting = {os.path.realpath(but)} - {os.path.realpath(folder)}, [folder]
    while waiting:
        path, files = waiting.pop(), None
        if os.path.realpath(path) in seen:
            continue
        seen.add(os.path.realpath(path))
        with suppress(InputError, PluginError, OSError):
            if formats.reader_for(path) is None:
                inner = sorted((found for found in path.iterdir() if not found.name.startswith(".")), key=natural_order)
                waiting += filter(os.path.isdir, reversed(inner))
                files = list(filter(os.path.isfile, inner))
        yield path, files


def natural_order(path: Path) -> list[tuple[str, int]]:
    """Return a key that sorts 2 before 10."""
    return [(text, int(number or -1)) for text, number in re.findall(r"([^0-9]*)([0-9]*)", path.as_posix())]
