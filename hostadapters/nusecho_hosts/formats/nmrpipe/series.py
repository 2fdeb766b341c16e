"""The names of a plane series, such as ft/test%03d.ft3.

A percent sign is also part of ordinary names (10%d2o, 5%dmso.ft2), so a field counts planes only by these rules:

- The file's own name must have a field, and no file of that very name may exist.
- 2D data need a zero-padded field. In 3D, a zero-padded field makes the others plain text.
- 4D data may number their cubes by a zero-padded field in a folder's name, unless that very folder exists.
"""

import math
import os
import re
from pathlib import Path

from nusecho import InputError

from .header import Header

_FIELD = re.compile(r"%\d{0,2}d")


def is_series(name: str | Path) -> bool:
    """Tell whether a name can stand for a plane series."""
    return _FIELD.search(Path(name).name) is not None and not os.path.isfile(name)


def _fields(name: str, ndim: int) -> list[re.Match[str]]:
    """Return the fields of a name that number the files of `ndim`-dimensional data."""
    if not is_series(name):
        return []
    start = name.rindex(Path(name).name)
    fields = list(_FIELD.finditer(name, start))
    padded = [field for field in fields if field[0].startswith("%0")]
    if ndim < 3 or (ndim == 3 and padded):
        return padded
    if ndim == 4 and len(fields) == 1:
        for field in _FIELD.finditer(name, 0, start):
            folder = name[: field.end()] + re.split(r"[/\\]", name[field.end() :])[0]
            if field[0].startswith("%0") and not os.path.isdir(folder):
                fields.insert(-1, field)
    return fields


class Series:
    """The files of `ndim`-dimensional data under a name. It is false where the name is that of a single file."""

    def __init__(self, name: str | Path, ndim: int) -> None:
        self._name = str(name)
        self._fields = _fields(self._name, ndim)
        if len(self._fields) > 2:
            raise InputError(f"{name} has {len(self._fields)} number fields; a plane series has one or two.")

    @classmethod
    def existing(cls, name: str | Path) -> "Series":
        """Return the reading of a name whose first file is there. The dimensions are known only from that file."""
        as_3d = cls(name, 3)
        if as_3d.file(0).exists():
            return as_3d
        as_4d = cls(name, 4)
        return as_4d if as_4d.file(0).exists() else as_3d

    def __bool__(self) -> bool:
        return bool(self._fields)

    def file(self, index: int, per_cube: int = 1) -> Path:
        """Return the file of a plane, counted from 0. Two fields number the cube and the plane within it."""
        numbers = divmod(index, per_cube) if len(self._fields) == 2 else (index,)
        name = self._name
        for field, number in zip(self._fields[::-1], numbers[::-1], strict=False):
            name = name[: field.start()] + field[0] % (number + 1) + name[field.end() :]
        return Path(name)


def file_names(name: str | Path, header: Header) -> list[Path]:
    """Return the files that data with this header take under a name or a %03d pattern."""
    series = Series(name, len(header.dimensions))
    if not series:
        return [Path(name)]
    outer = [dimension.numbers for dimension in header.dimensions[2:]] or [1]
    return [series.file(index, outer[0]) for index in range(math.prod(outer))]
