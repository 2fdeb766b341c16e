"""Peak lists: NMRPipe .tab, Sparky .list and CSV."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._model.arrays import Array
from .._model.errors import InputError, log
from ._peak_columns import Columns
from ._text import COMMENT, read_lines

# The first of these in which a peak has a value gives its height.
_HEIGHTS = ("height", "dataheight", "intensity", "amplitude", "fitheight")
# Likewise for its assignment,
_NAMES = ("assignment", "ass", "assign", "assignments", "name", "label", "residue", "res")
# and for its number. Text in one of these is an assignment too.
_NUMBERS = ("index", "number", "no", "nr", "num", "id", "peak", "peakid", "peakno", "peaknumber")
# What stands for "no value" in any list. An NMRPipe table may name more; -666 and * are its usual ones.
_NULLS = ("", "*", "-", "--", "?", "na", "n/a", "nan", "none", "null", "-666")
_KEYWORD = re.compile(r"\s*\"?(FORMAT|NULLVALUE|NULLSTRING|REMARK|DATA(?!\s+height))(?![\w-])", re.IGNORECASE)
_COMMENT = re.compile(rf"\s*\"?{COMMENT}")


@dataclass(frozen=True, eq=False)
class Peaks:
    """`ppm` is (peaks, dimensions), the direct dimension first and then the schedule's columns.

    `width` has the same shape and is the full width at half height in Hz, NaN where the list gives none.
    `height` is 1 where the list gives none. `names` are the assignments, empty for a peak without one. `numbers` are
    those that the list gives its peaks, or else they count its rows from 1.
    """

    ppm: Array
    width: Array
    height: Array
    names: tuple[str, ...] = ()
    numbers: tuple[int, ...] = ()


def read_peaks(path: str | os.PathLike[str], *, allow_1d: bool = False) -> Peaks:
    """Read a peak list whose header line names the columns, in any letter case.

    X_PPM, Y_PPM, ... with XW_HZ, ... count from the direct dimension, as in NMRPipe. w1, w2, ... with lw1, ...
    end with it, as in Sparky. Of different nuclei, such as 15N and 1H, the 1H is direct. The separator is blanks, tabs,
    commas or semicolons. With `allow_1d`, a list may have one shift for each peak.
    """
    lines = read_lines(path)
    nulls = {_comparable(null) for null in (*_NULLS, *_declared_nulls(lines))}
    peaks: dict[int, list[float]] = {}
    doubts: dict[str, list[int]] = {}
    labels: list[tuple[str, int | None, int]] = []
    fewest = 1 if allow_1d and not any(_is_header(line, 2) for line in lines) else 2
    for row, (number, line, columns) in enumerate(_rows(path, lines, doubts, fewest), 1):
        cells = columns.cells(line)
        try:
            doubt = _miscount(cells, columns)
            peak = _peak(cells, columns, nulls)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        if peaks and len(peak) != len(next(iter(peaks.values()))):
            raise InputError(f"{path}, line {number}: the peaks above have other dimensions. Give each list a file.")
        if np.isnan(peak[: len(columns.shifts)]).any():
            doubt = "a peak without a position is left out."
        else:
            peaks[number] = peak
            labels.append((*_label(cells, columns, nulls), row))
        if doubt:
            doubts.setdefault(doubt, []).append(number)
    if not peaks:
        raise InputError(f"{path} names its columns but has no peaks.")
    table = np.array(list(peaks.values()))
    ndim, heights = table.shape[1] // 2, table[:, -1]
    if 0 < np.isnan(heights).sum() < len(heights):
        doubts["a peak without a height gets the height 1."] = np.array(list(peaks))[np.isnan(heights)].tolist()
    for doubt, numbers in doubts.items():
        log.warning(f"{path}, line {numbers[0]}{f' and {len(numbers) - 1} more' * (len(numbers) > 1)}: {doubt}")
    names, given, rows = zip(*labels, strict=True)
    shown = rows if None in given else given
    return Peaks(table[:, :ndim], table[:, ndim:-1], np.nan_to_num(heights, nan=1.0), names, shown)


def _label(cells: list[str], columns: Columns, nulls: set[float | str]) -> tuple[str, int | None]:
    """Return the assignment of a row and its number. Sparky writes ?-? for a peak without an assignment."""
    row = {name: cell for name, cell in _by_name(cells, columns).items() if _comparable(cell) not in nulls}
    numbers = {name: _number(row[name]) for name in _NUMBERS if name in row}
    texts = [row[name] for name in (*_NAMES, *_NUMBERS) if name in row and numbers.get(name) is None]
    whole = (int(value) for value in numbers.values() if value is not None and value % 1 == 0 and abs(value) < 2**31)
    return next((" ".join(text.split()) for text in texts if text.strip("?- ")), ""), next(whole, None)


def _declared_nulls(lines: list[str]) -> list[str]:
    found = (re.match(r"\W*NULL(?:VALUE|STRING)[\s,;\"]+([^\s,;\"]+)", line, re.IGNORECASE) for line in lines)
    return [match[1] for match in found if match]


def _rows(
    path: object, lines: list[str], doubts: dict[str, list[int]], fewest: int
) -> Iterator[tuple[int, str, Columns]]:
    """Yield each line that should be a peak, with its number and the header in force. Joined lists have several."""
    start, columns = _first_header(path, lines, fewest)
    for number, line in enumerate(lines, 1):
        if number == start + 1 or _COMMENT.match(line) or not line.strip(" \t\xa0,;|\"'"):
            continue
        if _has_shifts(line, columns):
            if number > start:
                yield number, line, columns
            else:
                doubts.setdefault("what looks like a peak above the header is left out.", []).append(number)
        elif number > start and not _KEYWORD.match(line) and not re.fullmatch(r"[-=_+|\s]{4,}", line):
            if _is_header(line, fewest):
                columns = Columns.of(line)
            else:
                yield number, line, columns


def _first_header(path: object, lines: list[str], fewest: int) -> tuple[int, Columns]:
    """Return the header and its index. It is a comment only where no other line names the columns."""
    commented = None
    for index, line in enumerate(lines):
        if _is_header(line, fewest):
            if not _COMMENT.match(line):
                return index, Columns.of(line)
            commented = index
        elif commented is not None and not _COMMENT.match(line) and _has_shifts(line, Columns.of(lines[commented])):
            break
    if commented is not None:
        return commented, Columns.of(lines[commented])
    if any({"w1hz", "w2hz"} <= set(Columns.of(line).names) for line in lines if "hz" in line.lower()):
        raise InputError(f"{path} gives the positions in Hz only. Save it again with the columns w1 and w2, in ppm.")
    # Nuclei come last, since a title such as "1H 15N HSQC" names them too. They must stand right above their shifts.
    filled = [(index, line) for index, line in enumerate(lines) if line.strip(" \t,;|-=")]
    for (index, line), (_, below) in pairwise(filled):
        columns = Columns.of(line).by_nucleus()
        if not columns or len(columns.shifts) < fewest:
            continue
        # Only separators show which cell is missing, so without them the first row must be whole.
        is_whole = len(columns.cells(below)) == len(columns.names) and _has_shifts(below, columns)
        if is_whole or (columns.separator and _has_shifts(below, columns, any)):
            return index, columns
    raise InputError(
        f"{path} has no line that names its columns of shifts. Expected X_PPM and Y_PPM (X is the direct "
        "dimension), Sparky's w1 and w2, or different nuclei, such as 1H and 15N."
    )


def _is_header(line: str, fewest: int) -> bool:
    """Whether a line names at least so many shifts."""
    return (
        bool(re.search(r"ppm|w\d", line, re.I)) and not _KEYWORD.match(line) and len(Columns.of(line).shifts) >= fewest
    )


def _has_shifts(line: str, columns: Columns, of_them: Callable[[Iterator[bool]], bool] = all) -> bool:
    """Whether a line has numbers where all or any of the shifts belong, and is not one of NMRPipe's remarks."""
    if _KEYWORD.match(line) and columns.names[0] not in ("assignment", "ass", "user"):
        return False
    row = _by_name(columns.cells(line), columns)
    return of_them(_number(row.get(name, "")) is not None for name in columns.shifts)


def _by_name(cells: list[str], columns: Columns) -> dict[str, str]:
    """Of two columns with one name the first counts: a later w1 is the end of some longer heading."""
    return dict(reversed(list(zip(columns.names, cells, strict=False))))


def _miscount(cells: list[str], columns: Columns) -> str | None:
    """Refuse a row whose shifts may lie in other cells than it seems. Return a doubt about its other cells."""
    found = f"found {len(cells)} fields for {len(columns.names)} columns."
    surplus = [cell for cell in cells[len(columns.names) :] if cell]
    if surplus and columns.separator == ",":
        raise InputError(f"{found} Decimal commas?")
    if any(_number(cell) is not None for cell in surplus):
        if columns.names[0] in columns.shifts and cells[0].isdigit():
            raise InputError(f"{found} If the first counts the peaks, name it in the header: INDEX.")
        return "there are more numbers than columns; the last are left out. Check that the header names them all."
    if len(cells) >= columns.filled or columns.separator:
        return None
    if columns.names[0] not in columns.shifts and re.fullmatch(r"-?\d+[.,]\d+", cells[0]):
        raise InputError(f"{found} Fill the empty cells, the first too; * stands for no value.")
    if set(columns.names) & {*_HEIGHTS, *columns.widths}:
        return "there are fewer cells than columns; the last are taken as empty. Write * in any other empty cell."
    return None


def _peak(cells: list[str], columns: Columns, nulls: set[float | str]) -> list[float]:
    """Return the shifts, the widths and the height of a row, with NaN where it has no value."""
    row = _by_name(cells, columns)
    # The shifts show the decimal mark. The other mark can then only group thousands.
    marks = {mark for name in columns.shifts for mark in ".," if mark in row.get(name, "")}
    grouping = {".": ",", ",": "."}[marks.pop()] if len(marks) == 1 else ""

    def value(name: str) -> float:
        cell, is_shift = row.get(name, ""), name in columns.shifts
        if _comparable(cell) in nulls and (cell or not is_shift):
            return np.nan
        if grouping and re.fullmatch(rf"[-+\u2212]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+([^\d{grouping}]\d+)?", cell):
            cell = cell.replace(grouping, "")
        number = _number(cell)
        if number is None or (number < 0 and name in columns.widths):
            expected = "a number" if number is None else "a width of at least 0"
            raise InputError(
                f"found {cell[:30]!r} in column {name}, expected {expected}. If the line is no peak, put # before it."
            )
        return number

    heights = (height for height in map(value, _HEIGHTS) if not np.isnan(height))
    return [*map(value, columns.shifts), *map(value, columns.widths), next(heights, np.nan)]


def _comparable(cell: str) -> float | str:
    """Return a cell in a form in which -666 equals -6.66e+02, and None equals none."""
    number = _number(cell)
    return cell.lower() if number is None else number


def _number(cell: str) -> float | None:
    try:
        value = float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return None
    return value if np.isfinite(value) else None
