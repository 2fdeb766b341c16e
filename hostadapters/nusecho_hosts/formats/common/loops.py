"""The order of the FIDs: in nested loops, and of spectra in turns, such as the two of a heteronuclear NOE.

With `count` spectra and `length` FIDs in a turn, FID j of spectrum t is number

    (j // length * count + t) * length + j % length

of the recording. A reader first lays out all FIDs as if they were one spectrum, with `count` times the increments on
one axis, or with each sample of the schedule `count` times in a row.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.formats import Experiment, Sampling

from ...disk.pieces import POINTS_PER_PIECE


def uniform_rows(grid: Sequence[int], planes: int, parts: int, loops: Sequence[int]) -> Array:
    """Return the FID numbers of a uniform experiment, (planes, samples, FIDs per sample).

    `loops` names the axes from the innermost loop outwards; the number after the last axis stands for the planes.
    Along an axis, the `parts` FIDs of an increment follow each other.
    """
    sizes = [parts * n for n in grid] + [planes]
    order = [*loops, *(k for k in range(len(sizes)) if k not in loops)]
    numbers = np.arange(math.prod(sizes)).reshape([sizes[k] for k in order], order="F").transpose(np.argsort(order)).T
    flat = numbers.reshape(planes, -1)
    return flat[:, Schedule.full(grid).positions()] if parts == 2 else flat[:, :, None]


def in_pieces(experiment: Experiment, places: Array) -> Iterator[tuple[Array, Array]]:
    """Yield some of the `places`, which have the shape of the experiment's rows, and the FIDs that belong there."""
    step, numbers, places = max(1, POINTS_PER_PIECE // experiment.points), experiment.rows.ravel(), places.ravel()
    for start in range(0, len(numbers), step):
        yield places[start : start + step], experiment.fids(numbers[start : start + step])


def taken_apart(rows: Array, schedule: Schedule, sampling: Sampling, uniform: bool) -> tuple[Array, Schedule]:
    """Return the rows with a plane for each spectrum that takes turns, and the schedule that they share.

    If the rows have planes already, the spectra of each follow each other.
    """
    count, length = sampling.turns or 1, sampling.turn_length
    if count == 1:
        return rows, schedule
    axis = turn_axis(rows, schedule, length) if uniform else None
    kept, grid = _one_of_listed(rows, schedule, count) if axis is None else _one_of_uniform(schedule, count, axis)
    one = rows[:, kept]
    if one[0].size % length:
        raise InputError(f"each of the {count} spectra has {one[0].size} FIDs, which make no turns of {length}.")
    place = _ranks(one[0])
    turn = np.arange(count)[:, None, None]
    recorded = np.sort(rows.reshape(len(rows), -1), axis=1)
    apart = recorded[:, (place // length * count + turn) * length + place % length]
    return apart.reshape(-1, *one.shape[1:]), Schedule(schedule.points[kept], grid, schedule.components[kept])


def turn_axis(rows: Array, schedule: Schedule, length: int) -> int:
    """Return the uniform axis whose size counts all spectra: the innermost loop that is longer than a turn."""
    extents = increment_steps(rows, schedule) * schedule.grid
    longer = [k for k, extent in enumerate(extents) if extent > length]
    if not longer:
        raise InputError(f"--turn-length is {length}, but the whole experiment has only {rows[0].size} FIDs.")
    return min(longer, key=extents.__getitem__)


def increment_steps(rows: Array, schedule: Schedule) -> Array:
    """Return for each uniform axis how many FIDs of a plane lie from one of its increments to the next."""
    is_second = (schedule.points[:, None, :] == np.eye(schedule.ndim, dtype=int)).all(axis=2)
    return _ranks(rows[0])[:, 0] @ is_second


def advice_on_count(found: int, expected: int) -> str:
    """Return a sentence for the message that there are more FIDs than the schedule has, if turns can explain it."""
    times = found // expected
    if times < 2 or found % expected:
        return ""
    return f" That is {times} times as many: if {times} spectra were recorded in turns, give --turns {times}."


def _ranks(numbers: Array) -> Array:
    """Return the place of each FID in the order of their recording."""
    return np.argsort(np.argsort(numbers, axis=None)).reshape(numbers.shape)


def _one_of_uniform(schedule: Schedule, count: int, axis: int) -> tuple[Array, list[int]]:
    """Return the samples and the grid of one spectrum. A 2D run may end within an increment."""
    grid = list(schedule.grid)
    if grid[axis] < count or (grid[axis] % count and len(grid) > 1):
        raise InputError(
            f"the {grid[axis]} increments of indirect dimension {axis + 1} cannot be shared by {count} spectra in "
            "turns. Check --turns and --turn-length."
        )
    grid[axis] //= count
    return np.flatnonzero(schedule.points[:, axis] < grid[axis]), grid


def _one_of_listed(rows: Array, schedule: Schedule, count: int) -> tuple[Array, list[int]]:
    """Return the samples and the grid of one spectrum. The size of one axis may or may not count all spectra."""
    if not repeats_each_sample(schedule, count) or len(np.unique(rows)) < rows.size:
        raise InputError(
            f"{count} spectra in turns need {count} times the FIDs of the schedule, in its order and without gaps. "
            "If the data are expanded already, leave out the schedule: the zeros are taken as not measured."
        )
    grid, reach = list(schedule.grid), schedule.points.max(axis=0)
    for axis in [k for k, n in enumerate(grid) if reach[k] < n // count][:1]:
        grid[axis] //= count
    return np.arange(0, len(schedule), count), grid


def repeats_each_sample(schedule: Schedule, count: int) -> bool:
    """Tell whether a schedule has each of its lines so many times in a row."""
    return np.array_equal(np.repeat(schedule.points[::count], count, axis=0), schedule.points)
