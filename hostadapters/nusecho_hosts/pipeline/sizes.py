"""The sizes of a spectrum: the usual ones, and those that cannot work."""

import logging
from pathlib import Path

from nusecho import InputError

from ..disk.gate import check_room
from .direct import Direct

log = logging.getLogger("nusecho")

MAX_SIZE = 2**22
# An axis may have this many points whatever was measured, and otherwise this many for each measured one.
_ANY_SIZE, _MOST_ZERO_FILLING = 2**14, 64


def check_size(direct: Direct, each: int, out: Path | None) -> None:
    """Refuse a result of `each` numbers for every direct point and plane that cannot fit, or is out of proportion."""
    if out:
        check_room(out, 4 * len(direct.experiment.rows) * (direct.keep.stop - direct.keep.start) * each)
    check_points(direct.size, direct.experiment.points, "the direct dimension")


def largest_size(measured: int) -> int:
    """Return the most points that a spectrum may have along an axis with so many measured points."""
    return max(_ANY_SIZE, _MOST_ZERO_FILLING * measured)


def check_points(size: int, measured: int, name: str) -> None:
    if size > largest_size(measured):
        raise InputError(
            f"a size of {size:,} points for the {measured:,} of {name} cannot work; expected at most "
            f"{_MOST_ZERO_FILLING} times as many. Give a smaller --size."
        )


def warn_of_cut(k: int, measured: int, increments: int, size: int) -> None:
    """Say so if the increments to return or the size of indirect dimension k drop measured ones."""
    if min(increments, size) < measured:
        flag, kept = ("--extend", increments) if increments <= size else ("--size", size)
        log.warning(
            f"{flag} {kept} keeps only the first {kept} of the {measured} increments of indirect dimension {k}, "
            "which broadens the peaks. It takes a number of points, not a factor."
        )


def indirect_size(stored: int | None, increments: tuple[int, ...], k: int) -> int:
    """Return the stored size, unless it would cut off measured increments; or else about twice the increments."""
    n = increments[k - 1]
    if stored and stored >= n:
        return stored
    if stored:
        log.warning(f"the stored size {stored} of indirect dimension {k} is below its {n} increments, and is enlarged.")
    return 2 << (n - 1).bit_length() if len(increments) == 1 else -(-2 * n // 8) * 8
