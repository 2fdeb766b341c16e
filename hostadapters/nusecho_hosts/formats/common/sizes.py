"""Refusing sizes that are out of all proportion to the data, before they take memory or time."""

import math
from collections.abc import Sequence

from nusecho import InputError, Schedule

from ...disk.pieces import NUMBERS_PER_CHUNK

# How many times the extent of the data a grid may be on one axis: far more than any method can predict.
_MOST_GROWTH_PER_AXIS = 16
# The same for all axes together, which lets each of three axes be predicted to four times its length.
_MOST_GROWTH = 4**3
# A grid of up to this many increments in all is cheap, however little of it was measured.
_SMALL_GRID = 2**12


def span(schedule: Schedule) -> list[int]:
    """Return the increments from the smallest to the largest of each column. No offset changes them."""
    return (schedule.points.max(axis=0) - schedule.points.min(axis=0) + 1).tolist()


def promises_too_many(promised: int, present: int) -> bool:
    """Tell whether the parameters promise more FIDs than a run that was stopped early can explain.

    A count whose FID numbers make a single chunk costs little, and always passes.
    """
    return promised > max(NUMBERS_PER_CHUNK, _MOST_GROWTH_PER_AXIS * present)


def check_growth(grid: Sequence[int], extent: Sequence[int], cause: str) -> None:
    """Refuse a grid that is far larger than the extent of the data. `cause` names what the user should check."""
    axes_fit = all(n <= _MOST_GROWTH_PER_AXIS * measured for n, measured in zip(grid, extent, strict=False))
    if math.prod(grid) > _SMALL_GRID and not (axes_fit and math.prod(grid) <= _MOST_GROWTH * math.prod(extent)):
        raise InputError(
            f"a grid of {' x '.join(map(str, grid))} increments cannot work: the data span "
            f"{' x '.join(map(str, extent))}. Expected at most {_MOST_GROWTH_PER_AXIS} times that on an axis and "
            f"{_MOST_GROWTH} times in all. Check {cause}."
        )
