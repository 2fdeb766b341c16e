"""The order of the FIDs in an experiment that is recorded in nested loops."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nusecho import Array, Schedule
from nusecho.formats import Experiment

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
