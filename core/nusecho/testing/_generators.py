"""The checks of a schedule generator."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .._model.errors import InputError, PluginError
from .._plugins.kinds import Generator
from ..schedules import generate
from ._examples import GRIDS, doubts_from, require

# The samples lie late if their mean is beyond this share of an axis. An even density gives 0.5, with a standard error
# of at most 0.02 in the trial below, and the mirror image of the usual density exp(-2 t) gives 0.62 or more.
_LATE = 0.57


def check_generator(plugin: Generator, ndim: int) -> list[str]:
    grid = GRIDS[ndim]
    # generate() itself refuses a wrong count, repeats, points off the grid and a missing origin.
    for points in (1, "10%", "50%"):
        same = generate(grid, points, plugin, seed=1) == generate(grid, points, plugin, seed=1)
        require(same, f"{plugin.name} gave two schedules for one seed; draw only from the generator that it is given")
    return [*doubts_from(_poor_coverage(plugin, grid), "with other seeds"), *_other_sizes(plugin, grid)]


def _poor_coverage(plugin: Generator, grid: tuple[int, ...]) -> Iterator[str]:
    """Find schedules that are valid, but from which no method recovers the spectrum well."""
    half = generate(grid, "50%", plugin).points
    quarters = np.concatenate([generate(grid, "25%", plugin, seed=seed).points for seed in range(16)])
    for k, size in enumerate(grid):
        column = f"column {k + 1} of the grid {grid}"
        if half[:, k].max() < size / 2:
            yield f"even with 50% of the increments it samples only the first half of {column}, which loses resolution."
        elif (step := np.gcd.reduce(quarters[:, k])) > 1:
            yield f"it takes only multiples of {step} in {column}, so a peak cannot be told from its aliases."
        elif quarters[:, k].mean() > _LATE * (size - 1):
            yield f"it prefers the late increments of {column}, where the signal is weakest. Is its density mirrored?"


def _other_sizes(plugin: Generator, grid: tuple[int, ...]) -> Iterator[str]:
    """Ask for a grid of odd sizes, and for the counts at which a generator runs out of candidates."""
    odd, total = tuple(n // 2 * 2 - 1 for n in grid), math.prod(grid)
    for sizes, count in ((odd, math.prod(odd) // 3), (grid, total * 3 // 4), (grid, total - 1), (grid, total)):
        try:
            with suppress(InputError):
                generate(sizes, count, plugin)
        except PluginError as error:
            yield (
                f"it fails for {count} of {' x '.join(map(str, sizes))} increments. If it is not made for that, "
                f"refuse with InputError. The error: {error}"
            )
            return
