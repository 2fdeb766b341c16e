"""The sizes of a spectrum: the usual ones, and those that cannot work."""

import math
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from nusecho import InputError
from nusecho.formats import Experiment

from ..disk.gate import check_room
from ..messages import log
from .direct import Direct, zero_filled_size
from .recipe import MAX_SIZE, Recipe, pick

# An axis may have this many points whatever was measured: more than any spectroscopist gives an axis of a 2D.
_ALWAYS_ALLOWED_SIZE = 2**14
# Otherwise it may have this many for each measured one. Two hold all that was measured, and the rest interpolate.
_MOST_ZERO_FILLING = 64
# A spectrum of up to this many bytes is written in seconds, however far it is zero filled.
_SMALL_SPECTRUM_BYTES = 2**30
# The disk holds a result this many times: as finished blocks, and as the output.
_COPIES_ON_DISK = 2
# The memory holds the interferogram, and the spectrum of one direct point, at least this many times: the engine
# keeps a scaled copy. It is the least, so that a stored size which can work is not given up.
_COPIES_IN_MEMORY = 2
# The numbers are float32.
_BYTES_PER_NUMBER = 4


@dataclass(frozen=True)
class Room:
    """What a result has to fit: the disk of `out`, and `memory` bytes. A `reversible` one is raw data."""

    reversible: bool = False
    out: Path | None = None
    memory: int | None = None

    def inflation(self, experiment: Experiment, recipe: Recipe) -> list[float]:
        """Return for each dimension how many times the usual size its stored one is, or 1 where that is not used."""
        increments = increments_of(experiment, recipe)
        usual = [zero_filled_size(experiment.points), *(_usual_size(increments, k + 1) for k in range(len(increments)))]
        return [
            1.0 if pick(recipe.size, k, 0) or (k and self.reversible) else (stored.size or size) / size
            for k, (stored, size) in enumerate(zip(experiment.stored, usual, strict=True))
        ]

    def fault(self, experiment: Experiment, recipe: Recipe) -> str:
        """Return why the result does not fit, if so. It is a rough reckoning, made before anything is planned."""
        increments, planes = increments_of(experiment, recipe), len(experiment.rows)
        points = self._direct_points(experiment, recipe)
        each = planes * math.prod(
            2 * n if self.reversible else pick(recipe.size, k, experiment.stored[k].size or _usual_size(increments, k))
            for k, n in enumerate(increments, 1)
        )
        result = _BYTES_PER_NUMBER * points * each
        if result > _SMALL_SPECTRUM_BYTES and math.prod(self.inflation(experiment, recipe)) > _MOST_ZERO_FILLING:
            return f"the result would take {result / 1e9:,.1f} GB, nearly all of it zero filling"
        if self.out:
            folder = next(parent for parent in self.out.absolute().parents if os.path.isdir(parent))
            if _COPIES_ON_DISK * result > shutil.disk_usage(folder).free:
                return f"the result of {result / 1e9:,.2f} GB would not fit on the disk while it is made"
        needed = _COPIES_IN_MEMORY * _BYTES_PER_NUMBER * (points * experiment.rows.size + each)
        if needed > (self.memory or _physical_memory()):
            return f"the job would need about {needed / 1e9:,.2f} GB, which is more than the memory"
        return ""

    def _direct_points(self, experiment: Experiment, recipe: Recipe) -> float:
        """Return about how many direct points are kept."""
        stored, axis = experiment.stored[0], experiment.direct
        if experiment.transformed:
            return experiment.points
        size = pick(recipe.size, 0, stored.size or zero_filled_size(experiment.points))
        left, right = stored.strip or (0, 1)
        if recipe.ppm and axis.sw and axis.obs:
            left, right = 0, min(abs(recipe.ppm[0] - recipe.ppm[1]) * axis.obs / axis.sw, 1)
        return size if self.reversible else size * (right - left)


def increments_of(experiment: Experiment, recipe: Recipe) -> tuple[int, ...]:
    """Return the increments to reconstruct on each axis: those asked for, or else those of the stored prediction.

    As in the vendors' programs, a prediction ends where the size of the spectrum would cut it off.
    """
    increments = []
    for k, (stored, n) in enumerate(zip(experiment.stored[1:], experiment.schedule.grid, strict=False), 1):
        predicted = round(min(pick(recipe.size, k, stored.size) or MAX_SIZE, stored.prediction * n))
        increments.append(pick(recipe.extend, k, max(predicted, n)) or n)
    return tuple(increments)


def _physical_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf
        return math.inf


def check_size(direct: Direct, each: int, out: Path | None) -> None:
    """Refuse a result of `each` numbers for every direct point and plane that cannot fit, or is out of proportion."""
    if out:
        kept = direct.keep.stop - direct.keep.start
        check_room(out, _BYTES_PER_NUMBER * len(direct.experiment.rows) * kept * each)
    check_points(direct.size, direct.experiment.points, "the direct dimension")


def largest_size(measured: int) -> int:
    """Return the most points that a spectrum may have along an axis with so many measured points."""
    return max(_ALWAYS_ALLOWED_SIZE, _MOST_ZERO_FILLING * measured)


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
    return _usual_size(increments, k)


def _usual_size(increments: tuple[int, ...], k: int) -> int:
    """Return twice the increments, rounded up: to a power of two, or with more axes only to a multiple of 8."""
    n = max(increments[k - 1], 1)
    return zero_filled_size(n) if len(increments) == 1 else -(-2 * n // 8) * 8
