"""What the folders of all vendors have in common."""

import os
from pathlib import Path

import numpy as np

from nusecho import Array, InputError
from nusecho.files import read_lines

from ...disk.gate import RECORD

# Results that people keep inside a data set's folder. All its other files are the spectrometer's.
_RESULTS = (
    ".ft",
    ".ft1",
    ".ft2",
    ".ft3",
    ".ft4",
    ".fid",
    ".ucsf",
    ".json",
    ".html",
    ".tab",
    ".csv",
    ".list",
    ".nuslist",
)
_PICTURES = (".png", ".pdf", ".svg")


class OneDimension(InputError):
    """The data set is a single 1D spectrum. Among many experiments, that is no fault."""


def files_of(folder: Path, in_use: Path | None = None) -> tuple[Path, ...]:
    """Return the files of a data set, which are never replaced. Of our own PROCNOs only that `in_use` counts."""
    outer = [path for path in folder.iterdir() if path.suffix.lower() not in _RESULTS + _PICTURES]
    procnos = [procno for procno in folder.glob("pdata/*") if procno == in_use or not (procno / RECORD).is_file()]
    processed = [path for procno in procnos for path in procno.glob("*") if path.suffix.lower() not in _RESULTS]
    return tuple(path for path in outer + processed if path.is_file())


def whole_paths(path: Path) -> tuple[Path, Path]:
    """Return two absolute paths of one place, without "..": through its symbolic links, and with those resolved.

    The names of the folders tell what a path is, and either can have them: pdata may be a link to another disk, and
    a link of any name may lead to a PROCNO.
    """
    # The shell remembers through which links the user came to the working directory.
    shell = os.environ.get("PWD", "")
    is_current = os.path.isabs(shell) and os.path.exists(shell) and os.path.samefile(shell, os.curdir)
    typed = Path(shell, path) if is_current else path.absolute()
    whole = Path(typed.anchor)
    for name in typed.parts[1:]:
        if name != os.pardir:
            whole /= name
        else:  # as in the operating system, ".." after a link leads to the parent of its target
            whole = (Path(os.path.realpath(whole)) if whole.is_symlink() else whole).parent
    return whole, Path(os.path.realpath(whole))


def first_bytes(path: Path, count: int = 64) -> bytes:
    """Return the start of a file, by default enough to tell its format, or nothing if there is no such file."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(count)


def delays(path: Path) -> Array | None:
    """Return the table of a schedule of delays in seconds, or None for a list of increments."""
    try:
        table = np.array([words for line in read_lines(path) if (words := line.partition("#")[0].split())], float)
    except ValueError:
        return None
    # BioPack takes a list without a value above 3 for seconds, whatever CStype says.
    return table if table.ndim == 2 and np.all(abs(table) <= 3) and np.any(table != table.round()) else None


def read_title(path: Path) -> str:
    """Return the text with which the user described a data set, whatever bytes it holds."""
    return decoded(first_bytes(path, 2**16)).strip()


def decoded(raw: bytes) -> str:
    """Return UTF-8 text, or else Latin-1, which has a character for every byte."""
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("latin-1")
