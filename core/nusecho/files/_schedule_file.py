"""Schedule files: one line per sample, one column per indirect dimension."""

import os
from collections.abc import Sequence

import numpy as np

from .._arguments import check_switch, check_type, number_array, refusal, whole_number
from .._model.arrays import Array
from .._model.errors import InputError, log
from .._model.schedule import Schedule, checked_grid, reversed_components
from ._schedule_table import LARGEST, VERSION, component_names, read_table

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
    `reverse` reverses the columns, and `count` keeps the first lines only. A last column of weights is left out.
    """
    check_switch("reverse", reverse)
    count = None if count is None else whole_number("count", count)
    if offset is not None:
        _check_offset(offset)
    sizes = None if grid is None else np.array(checked_grid(grid))
    points, components, lines = read_table(path, None if sizes is None else len(sizes))
    if count is not None and not 0 < count <= len(points):
        raise InputError(f"{path} has {len(points)} samples, so the first {count} cannot be taken.")
    ndim = points.shape[1]
    if sizes is not None and len(sizes) != ndim:
        hint = " If one column counts the lines or the scans, remove it." * (ndim == len(sizes) + 1)
        raise InputError(
            f"{path} has {ndim} columns, but the data have {len(sizes)} sampled dimensions. "
            f"Is it the schedule of this experiment?{hint}"
        )
    shift = np.atleast_1d(_origin(path, points, sizes, reverse) if offset is None else offset)
    if len(shift) not in (1, ndim):
        raise InputError(f"found {len(shift)} offsets for the {ndim} columns of {path}.")
    if abs(shift).max() > LARGEST:
        raise InputError(f"found the offset {offset}; expected the number from which {path} counts, such as 0 or 1.")
    points = points - shift
    if reverse:
        points, components = points[:, ::-1], reversed_components(components)
    if sizes is None:
        sizes = np.array(checked_grid(np.maximum(points.max(axis=0) + 1, 1)))
    for row, column in np.argwhere((points < 0) | (points > sizes))[:1]:
        swapped = points.min() >= 0 and np.all(points[:, ::-1] <= sizes)
        hint = f"The columns fit in reverse: give {_REVERSE}." if swapped else "Is it the right schedule and grid?"
        raise InputError(
            f"{path}, line {lines[row]}: increment {points[row, column]} is outside the grid "
            f"0-{sizes[column] - 1}. {hint if points[row, column] >= 0 else 'Is the offset right?'}"
        )
    grown = np.maximum(sizes, points.max(axis=0) + 1)
    if np.any(grown > sizes):
        log.warning(f"{path} runs one past its grid, which is taken as {' x '.join(map(str, grown))}.")
    return Schedule(points[:count], grown.tolist(), components[:count])


def _check_offset(offset: int | Sequence[int]) -> None:
    expected = "the whole number from which the schedule counts, such as 0 or 1"
    numbers = number_array("offset", offset, expected)
    if numbers.ndim > 1 or not numbers.size or np.iscomplexobj(numbers) or np.any(numbers != np.floor(numbers)):
        raise refusal("offset", offset, expected)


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


def format_schedule(schedule: Schedule, *, offset: int = 0) -> str:
    """Return the text of a schedule file, as Bruker, Varian and NMRPipe read it.

    A schedule with partial components gets a version line, and each sample names its components.
    """
    check_type("schedule", schedule, Schedule)
    _check_offset(offset)
    lines = [" ".join(map(str, point)) for point in (schedule.points + offset).tolist()]
    if not schedule.components.all():
        names = np.array(component_names(schedule.ndim))
        lines = [" ".join([line, *names[kept]]) for line, kept in zip(lines, schedule.components, strict=True)]
        lines.insert(0, f"# nusecho schedule {VERSION}")
    return "\n".join(lines) + "\n"
