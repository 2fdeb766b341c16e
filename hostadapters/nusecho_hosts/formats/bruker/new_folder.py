"""Writing new Bruker folders: parameter files, and a ser."""

import math
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array

from ...disk.gate import RECORD
from ...messages import log
from .jcamp import Parameters, edited, file_name, is_readable
from .reader import ser_stride, ser_type

# The files that nusecho writes into an EXPNO or a PROCNO. What else lies there is the user's.
_OUR_FILES = (
    *(RECORD, "ser", "nuslist", "2rr", "2ri", "2ir", "2ii", "3rrr", "4rrrr"),
    *(file_name(stem, k, status) for stem in ("acqu", "proc") for k in range(4) for status in (True, False)),
)


def our_files(folder: Path) -> list[Path]:
    """Return the files that nusecho may write into a Bruker folder."""
    return [folder / name for name in _OUR_FILES]


@contextmanager
def staged_folder(path: Path) -> Iterator[Path]:
    """Give a temporary folder, which takes the place of an earlier result of ours once the body has succeeded."""
    path = Path(os.path.realpath(path))  # files are moved into it, so the temporary folder has to be on its disk
    name = path.with_name(f".{path.name}.part")
    shutil.rmtree(name, ignore_errors=True)
    name.mkdir(parents=True)
    try:
        yield name
        (name / RECORD).write_text('{"format_version": 1}\n')
        _move_in(name, path)
    finally:
        shutil.rmtree(name, ignore_errors=True)


def _move_in(new: Path, path: Path) -> None:
    """Replace what nusecho wrote in a folder. A PROCNO in which the user has made a spectrum stays as it is."""
    if not path.exists():
        new.rename(path)
        return
    for old in path.iterdir():
        if old.name in _OUR_FILES and not (new / old.name).exists():
            old.unlink()
    for item in new.iterdir():
        target = path / item.name
        if item.is_dir() and any(target.glob("[1-4]r*")):
            log.warning(f"{target} holds a spectrum that was made from the earlier data. It is kept; process it again.")
        elif item.is_dir():
            _move_in(item, target)
        elif item.name in _OUR_FILES or not target.exists():
            item.replace(target)


def write_parameters(
    target: Path,
    source: Path | None,
    stem: str,
    k: int,
    values: Mapping[str, Any],
    setup: Mapping[str, Any] | None = None,
) -> None:
    """Write the status file of a dimension and its editable twin, which has the changes `setup` on top."""
    target.mkdir(parents=True, exist_ok=True)
    # As in TopSpin the status file comes last, since a later editable file counts as edited.
    for status, changes in ((False, {**values, **(setup or {})}), (True, values)):
        names = [file_name(stem, k, status), file_name(stem, k, not status)]
        template = next((source / name for name in names if source and is_readable(source / name)), None)
        (target / names[0]).write_text(edited(template, changes), encoding="latin-1", errors="replace", newline="\n")


def write_fids(folder: Path, acqus: Parameters, pieces: Callable[[], Iterable[tuple[Array, Array]]]) -> int:
    """Write a ser in the encoding of `acqus`, from pieces of (FID numbers, FIDs). Return its exponent NC."""
    dtype, stride, exponent = ser_type(acqus), ser_stride(acqus), acqus.whole("NC", 0, -200, 200)
    if dtype.kind == "i":
        largest = max(abs(np.ascontiguousarray(fids).view(float)).max() for _, fids in pieces())
        exponent = max(exponent, math.ceil(math.log2(max(largest, 1e-30) / (2**31 - 1))))
    with (folder / "ser").open("wb") as file:
        for numbers, fids in pieces():
            values = np.ascontiguousarray(fids).view(float) * 2.0**-exponent
            for number, row in zip(
                numbers, (np.rint(values) if dtype.kind == "i" else values).astype(dtype), strict=True
            ):
                file.seek(int(number) * stride)
                file.write(row.tobytes().ljust(stride, b"\0"))
    return exponent
