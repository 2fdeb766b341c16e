"""Peak lists: NMRPipe .tab, Sparky .list and CSV."""

import csv
import os
import re
from dataclasses import dataclass

import numpy as np

from ._text import COMMENT, read_lines
from ._types import Array, InputError

_AXES = "xyza"
_HEIGHTS = ("height", "dataheight", "intensity", "amplitude")


@dataclass(frozen=True, eq=False)
class Peaks:
    """`ppm` is (peaks, dimensions), the direct dimension first and then the schedule's columns.

    `width` has the same shape and is the full width at half height in Hz, NaN where the list gives none.
    `height` is 1 where the list gives none.
    """

    ppm: Array
    width: Array
    height: Array


def read_peaks(path: str | os.PathLike[str]) -> Peaks:
    """Read a peak list whose header line names the columns, in any letter case.

    X_PPM, Y_PPM, ... with XW_HZ, ... count from the direct dimension, as in NMRPipe. w1, w2, ... with lw1, ...
    end with it, as in Sparky. The separator is blanks, tabs, commas or semicolons.
    """
    lines = read_lines(path)
    start = next((i for i, line in enumerate(lines) if _is_header(line)), None)
    if start is None:
        raise InputError(
            f"{path} has no line that names its columns. Expected X_PPM and Y_PPM (X is the direct "
            "dimension) or Sparky's w1 and w2."
        )
    separator = next((mark for mark in ";\t,|" if mark in lines[start].strip()), None)
    names = _names(lines[start], separator)
    places = [f"{axis}ppm" for axis in _AXES if f"{axis}ppm" in names]
    widths = [f"{place[0]}whz" for place in places]
    if not places:
        places = [f"w{k}" for k in range(4, 0, -1) if f"w{k}" in names]
        widths = [f"l{place}" for place in places]
    if len(places) < 2:
        raise InputError(f"{path}, line {start + 1}: expected the names of the columns, such as X_PPM Y_PPM.")
    wanted = [*places, *widths, next((name for name in _HEIGHTS if name in names), "height")]
    rows = []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _cells(line, separator)
        skipped = re.match(rf"\s*\"?({COMMENT}|(FORMAT|NULLVALUE|NULLSTRING|REMARK|DATA)\b)", line, re.IGNORECASE)
        if skipped or not any(cells) or _is_header(line):
            continue
        where = f"{path}, line {number}"
        if any(cells[len(names) :]) and separator == ",":
            raise InputError(f"{where}: found {len(cells)} fields for {len(names)} columns. Decimal commas?")
        row = dict(zip(names, cells, strict=False))
        rows.append([_number(row.get(name, ""), name, name in places, where) for name in wanted])
    if not rows:
        raise InputError(f"{path} names its columns but has no peaks.")
    table, n = np.array(rows), len(places)
    return Peaks(table[:, :n], table[:, n : 2 * n], np.nan_to_num(table[:, -1], nan=1.0))


def _is_header(line: str) -> bool:
    found = set(re.findall(r"(?<![a-z])([xy])[_ -]?\(?ppm|\bw([12])\b", line.lower()))
    return len(found) >= 2 and not re.match(r"\s*(REMARK|DATA)\b(?! height)", line, re.IGNORECASE)


def _cells(line: str, separator: str | None) -> list[str]:
    if not separator:
        return [cell.strip("\"'") for cell in line.split()]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def _names(line: str, separator: str | None) -> list[str]:
    line = re.sub(r"^\s*(vars\s+|#\s*)", "", line.lower())
    line = re.sub(r"(lw\d) *\(hz\)", r"\1", line).replace("data height", "height")
    return [re.sub(r"[^a-z0-9]", "", cell) for cell in _cells(line, separator)]


def _number(cell: str, name: str, required: bool, where: str) -> float:
    if not cell and not required:
        return np.nan
    try:
        value = float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"{where}: found {cell[:30]!r} in column {name}, expected a number.")
    return value
