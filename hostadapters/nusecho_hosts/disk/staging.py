"""Writing files safely: nothing half-written gets the final name."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .locks import claim, holding_outputs


@contextmanager
def staged(*paths: Path) -> Iterator[list[Path]]:
    """Give a temporary name for each path, and rename them all once the body has succeeded."""
    # A device such as /dev/stdout is written directly: renaming would replace it.
    names = [p if p.exists() and not p.is_file() else p.with_name(f".{p.stem}.part{p.suffix}") for p in paths]
    moves = [(name, path) for name, path in zip(names, paths, strict=True) if name != path]
    with holding_outputs():
        claim(paths)
        for folder in {path.parent for path in paths}:
            folder.mkdir(parents=True, exist_ok=True)
        try:
            yield names
            for name, path in moves:
                os.replace(name, path)
        finally:
            for name, _ in moves:
                name.unlink(missing_ok=True)


def print_or_write(path: Path | None, text: str) -> None:
    """Write text to a file, or to standard output where there is none."""
    if path:
        write_text(path, text)
    else:
        print(text, end="")


def printable(text: str) -> str:
    """Return text with control characters, and the bytes of a file name that are not UTF-8, written as \\xNN."""
    return re.sub("[\0-\x08\x0b-\x0c\x0e-\x1f\x7f\udc80-\udcff]", lambda found: f"\\x{ord(found[0]) & 0xFF:02x}", text)


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 text file through a temporary name."""
    with staged(path) as (name,):
        name.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
