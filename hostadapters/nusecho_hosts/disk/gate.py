"""The one gate through which every command passes its outputs, before it starts to work.

An input is never replaced. Another file is replaced only on request, and a folder only if nusecho wrote it.
What passes is claimed, so that no other run writes it until this one leaves `locks.holding_outputs`.
"""

import os
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from nusecho import InputError

from ..messages import log
from . import locks

# This file marks a folder as written by nusecho.
RECORD = "nusecho.json"
# The bytes that a name may have: the usual limit, less what the temporary names add.
_LONGEST_NAME = 255 - len("..blocks")


def check_free(paths: Iterable[Path], overwrite: bool, inputs: Iterable[Path] = (), flag: str = "--overwrite") -> None:
    """Refuse files that may not be written, or cannot be."""
    paths, protected = list(paths), set(map(_real, inputs))
    _check_places(paths)
    files = {_real(path) for path in paths}
    if len(files) < len(paths):
        raise InputError("two outputs have the same name. Give each its own.")
    for path in paths:
        if _real(path) in protected:
            raise InputError(f"{path} is an input, and inputs are never changed. Choose another output name.")
        if path.is_dir():
            raise InputError(f"{path} is a folder; expected the name of a file to write.")
        if files.intersection(_real(path).parents):
            raise InputError(f"{path} would lie inside another output, which is a file. Choose another name.")
    locks.claim(paths)  # first, so that no other run can make a file after it was seen to be absent
    for path in paths:
        if path.is_file() and not overwrite:
            raise InputError(f"{path} exists. Give {flag} to replace it, or choose another name.")


def check_folder(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder that holds an input, or anything but an earlier result of ours, and that one unless asked."""
    _check_places([path])
    folder = _real(path)
    if any(_real(file).is_relative_to(folder) for file in inputs if not locks.is_lock_file(file)):
        raise InputError(f"{path} holds the input, which is never changed. Choose a new number.")
    locks.claim([path])
    has_content = not all(map(locks.is_lock_file, path.glob("*")))
    if path.is_file() or (has_content and not (path / RECORD).is_file()):
        raise InputError(f"{path} exists and was not written by nusecho, so it is never replaced. Choose a new number.")
    if (path / RECORD).is_file() and not overwrite:
        raise InputError(f"{path} exists. Give --overwrite to replace it, or choose a new number.")


def warn_of_suffix(path: Path, suffixes: Sequence[str], content: str) -> None:
    """Say so if a name promises another format than the `content` that it gets. Any text may be called .txt."""
    if path.suffix.lower() not in (*suffixes, ".txt", ""):
        log.warning(
            f"{path} is written as {content}, not in the format that {path.suffix} stands for. "
            f"Give it a name that ends in {' or '.join(suffixes)}."
        )


def check_room(path: Path, size: int) -> None:
    """Refuse at the start a job whose `size` bytes do not fit on the disk of `path`."""
    folder = _nearest_folder(path)
    free = shutil.disk_usage(folder).free
    if size > free:
        raise InputError(
            f"this job needs {size / 1e9:.2f} GB on disk, but {folder} has {free / 1e9:.2f} GB free. "
            "Choose another place, a narrower ppm range or smaller sizes."
        )


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _nearest_folder(path: Path) -> Path:
    return next(parent for parent in path.absolute().parents if os.path.lexists(parent))


def _check_places(paths: list[Path]) -> None:
    """Refuse names that no file can have, and try each folder that is to be written in."""
    for path in paths:
        if not path.absolute().name or max(len(os.fsencode(part)) for part in path.absolute().parts) > _LONGEST_NAME:
            raise InputError(f"{path} cannot be written: expected a name of 1 to {_LONGEST_NAME} bytes.")
    # A device such as /dev/stdout is written as it is.
    new = (path for path in paths if not os.path.exists(path) or path.is_file() or path.is_dir())
    for folder, path in {_nearest_folder(path): path for path in new}.items():
        try:
            _try_writing(folder)
        except OSError as error:
            raise InputError(f"{path} cannot be written in {folder}: {error.strerror}.") from None


def _try_writing(folder: Path) -> None:
    """Make one file and remove it. On Windows, `tempfile` would answer a denial by trying two billion other names."""
    trial = folder / f".{os.urandom(8).hex()}{locks.SUFFIX}"
    trial.touch(exist_ok=False)
    trial.unlink()
