"""Schedule files: one line per sample, one column per indirect dimension."""

import logging
import os
import re
from collections.abc import Sequence

import numpy as np

from ._schedule import Schedule, checked_grid
from ._text import COMMENT, read_lines
from ._types import Array, InputError

log = logging.getLogger("nusecho")

VERSION = 1
_OFFSET = "--offset {0} (-sampleOffset {0} in pipe, offset={0} in Python)"
_REVERSE = "--reverse (-sampleReverse in pipe, reverse=True in Python)"


def read_schedule(
    path: str | os.PathLike[str],
    grid: int | Sequence[int] | None = None,
    *,
    offset: int | Sequence[int] | None = None,
    reverse: bool = False,
    count: int | None = None,
) -> Schedule:
    """Read a schedule. The grid grows, with a warning, where an index lies just one past it.

    `offset` is subtracted from each column; without it, a list that may count from 0 or from 1 is refused.
    `reverse` reverses the columns, and `count` keeps the first lines only.
    """
    points, components, lines = _parse(path)
    if count is not None and not 0 < count <= len(points):
        raise InputError(f"{path} has {len(points)} samples, so the first {count} cannot be taken.")
    sizes = None if grid is None else np.array(checked_grid(grid))
    ndim = points.shape[1]
    if sizes is not None and len(sizes) != ndim:
        raise InputError(
            f"{path} has {ndim} columns, but the data have {len(sizes)} sampled dimensions. "
            "Is it the schedule of this experiment?"
        )
    shift = np.atleast_1d(_origin(path, points, sizes, reverse) if offset is None else offset)
    if len(shift) not in (1, ndim):
        raise InputError(f"found {len(shift)} offsets for the {ndim} columns of {path}.")
    points = points - shift
    if reverse:
        points = points[:, ::-1]
        components = components.reshape(-1, *[2] * ndim).transpose(0, *range(ndim, 0, -1))
    if sizes is None:
        sizes = np.array(checked_grid(np.maximum(points.max(axis=0) + 1, 1)))
    for row, column in np.argwhere((points < 0) | (points > sizes))[:1]:
        swapped = ndim > 1 and points.min() >= 0 and np.all(points[:, ::-1] <= sizes)
        hint = f"The columns fit in reverse: give {_REVERSE}." if swapped else "Is it the right schedule and grid?"
        raise InputError(
            f"{path}, line {lines[row]}: increment {points[row, column]} is outside the grid "
            f"0-{sizes[column] - 1}. {hint if points[row, column] >= 0 else 'Is the offset right?'}"
        )
    grown = np.maximum(sizes, points.max(axis=0) + 1)
    if np.any(grown > sizes):
        log.warning(f"{path} runs one past its grid, which is taken as {' x '.join(map(str, grown))}.")
    return Schedule(points[:count], grown.tolist(), components.reshape(len(points), -1)[:count])


def _origin(path: object, points: Array, sizes: Array | None, reverse: bool) -> int:
    """Return the number from which the list counts, where that is certain."""
    if points.min() <= 0:
        return 0
    if not (points == 1).all(axis=1).any():
        log.warning(f"{path} has no origin; it is taken to count from 0. If not, give {_OFFSET.format(1)}.")
        return 0
    if sizes is not None and np.any(points.max(axis=0) == (sizes[::-1] if reverse else sizes)):
        log.warning(f"{path} is taken to count from 1: it has no 0, and ends at the size of the grid.")
        return 1
    raise InputError(
        f"{path} starts at 1 and has no 0: it may count from 1, or from 0 without the origin. "
        f"Give {_OFFSET.format(1)} for the first, or an offset of 0 for the second."
    )


def _parse(path: str | os.PathLike[str]) -> tuple[Array, Array, list[int]]:
    """Return the points, their components and their line numbers."""
    points: list[list[int]] = []
    named: list[list[str]] = []
    lines: list[int] = []
    for number, line in enumerate(read_lines(path), 1):
        version = re.match(r"\W*nusecho schedule (\d+)", line, re.IGNORECASE)
        if version and int(version[1]) > VERSION:
            raise InputError(f"{path} has format version {version[1]}; this nusecho reads {VERSION}. Upgrade it.")
        line = re.split(rf"{COMMENT}|%|//|(?<![A-Z0])!", line, maxsplit=1)[0]
        if ";" in line:
            line = re.sub(r"(?<=\d),0+(?=\s*(;|$))", "", line)  # a spreadsheet's 12,00;3,00
        words = re.sub(r"[,;|\"'()\[\]]", " ", line).split()
        letters = [word.upper() for word in words if re.fullmatch("[RI]{1,3}", word, re.IGNORECASE)]
        numbers = words[: len(words) - len(letters)]
        if not words or (not points and re.match(r"[^\d\s#]*[^\W\d]", words[0]) and not _is_number(words[0])):
            continue  # a blank line, or a title above the table
        if not numbers or not all(_is_number(word) and float(word).is_integer() for word in numbers):
            raise InputError(f"{path}, line {number}: found {line.strip()[:40]!r}, expected whole increment numbers.")
        if points and len(numbers) != len(points[0]):
            raise InputError(
                f"{path}, line {number}: found {len(numbers)} columns, but line {lines[0]} has {len(points[0])}."
            )
        if len(numbers) > 3 or any(abs(float(word)) > 2**31 for word in numbers):
            raise InputError(
                f"{path}, line {number}: found {line.strip()[:40]!r}, expected one sample: "
                "1 to 3 increment numbers of ordinary size."
            )
        if any(len(word) != len(numbers) for word in letters):
            raise InputError(f"{path}, line {number}: a component needs one letter, R or I, for each column.")
        points.append([int(float(word)) for word in numbers])
        named.append(letters)
        lines.append(number)
    if not points:
        raise InputError(f"{path} has no samples; expected one line of increment numbers for each.")
    names = _component_names(len(points[0]))
    return np.array(points), np.array([[not own or name in own for name in names] for own in named]), lines


def _is_number(word: str) -> bool:
    return re.fullmatch(r"[+-]?\d+\.?\d*([eE][+-]?\d+)?|[+-]?(nan|inf)", word, re.IGNORECASE) is not None


def _component_names(ndim: int) -> list[str]:
    return ["".join("RI"[c >> k & 1] for k in range(ndim)) for c in range(2**ndim)]


def format_schedule(schedule: Schedule, *, offset: int = 0) -> str:
    """Return the text of a schedule file, as Bruker, Varian and NMRPipe read it.

    A schedule with partial components gets a version line, and each sample names its components.
    """
    lines = [" ".join(map(str, point)) for point in (schedule.points + offset).tolist()]
    if not schedule.components.all():
        names = np.array(_component_names(schedule.ndim))
        lines = [" ".join([line, *names[own]]) for line, own in zip(lines, schedule.components, strict=True)]
        lines.insert(0, f"# nusecho schedule {VERSION}")
    return "\n".join(lines) + "\n"
