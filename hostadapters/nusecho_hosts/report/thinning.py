"""Making a spectrum small enough for a page without losing a peak, from pieces so that it is never held whole.

Of each few points the highest one is kept, and so is the highest of all that lie behind a point of a projection.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from nusecho import Array

from ..disk.pieces import NUMBERS_PER_CHUNK
from ..plots import skyline

# A series loses planes only once its other axes are down to this many points for each recorded one, where lines merge.
_COARSEST_BEFORE_PLANES = 0.5


@dataclass(frozen=True)
class Grid:
    """The axes as `Spectrum.planes` has them. `recorded` are the complex points behind each, and None for a series."""

    sizes: tuple[int, ...]
    recorded: tuple[int | None, ...]

    def shape(self, steps: Sequence[int]) -> tuple[int, ...]:
        return tuple(-(-size // step) for size, step in zip(self.sizes, steps, strict=True))

    def steps_for(self, most: int, steps: Sequence[int] = ()) -> tuple[int, ...]:
        """Return how many points to join along each axis, to have at most so many. Zero filling goes first.

        With `steps`, return multiples of these.
        """
        first = tuple(steps) or (1,) * len(self.sizes)
        found = list(first)
        while math.prod(self.shape(found)) > most:
            fineness = [
                (size / recorded if recorded else _COARSEST_BEFORE_PLANES) / (step + more) * (size > step)
                for size, recorded, step, more in zip(self.sizes, self.recorded, found, first, strict=True)
            ]
            k = int(np.argmax(fineness))
            found[k] += first[k]
        return tuple(found)

    def thinned(self, values: Array, steps: Sequence[int]) -> Array:
        """Join points along the spectrum's axes, and leave out planes of a series."""
        for k, (step, recorded) in enumerate(zip(steps, self.recorded, strict=True)):
            if step > 1 and recorded is None:
                values = values.take(np.arange(0, values.shape[k], step), axis=k)
            elif step > 1:
                starts = np.arange(0, values.shape[k], step)
                ends = np.stack([extreme.reduceat(values, starts, axis=k) for extreme in (np.maximum, np.minimum)])
                values = skyline(ends, (0,))
        return values

    def read(self, planes: Callable[[int, int], Array], steps: Sequence[int]) -> Array:
        """Return the thinned spectrum, given a function that reads a range of its direct points."""
        result = np.zeros(self.shape(steps), np.float32)
        count, total = max(1, NUMBERS_PER_CHUNK // math.prod(self.sizes[1:]) // steps[0]) * steps[0], self.sizes[0]
        for start in range(0, total, count):
            piece = self.thinned(planes(start, min(start + count, total)), steps)
            result[start // steps[0] :][: len(piece)] = piece
        return np.nan_to_num(result, copy=False)


class Projections:
    """Skylines: of all the points behind one of a projection, that of the largest size is kept, with its sign.

    `values` has one for each pair of the grid's axes, with a length of 1 along the others. The planes of a series
    are in no pair, and a grid of two axes has no projections.
    """

    def __init__(self, grid: Grid, planes: Callable[[int, int], Array]) -> None:
        self._planes = planes
        spectral = [k for k, recorded in enumerate(grid.recorded) if recorded is not None]
        self.values = {
            pair: np.zeros([size if k in pair else 1 for k, size in enumerate(grid.sizes)], np.float32)
            for pair in (combinations(spectral, 2) if len(grid.sizes) > 2 else ())
        }

    def read(self, start: int, stop: int) -> Array:
        """Return some direct points as `planes` does, and add them to the projections."""
        piece = self._planes(start, stop)
        # Taking the first axis away costs the most, so the pairs share that step. A piece has few direct points.
        without = cache(lambda k: np.expand_dims(skyline(piece, (k,)), k))
        for pair, values in self.values.items():
            others = tuple(k for k in (*range(1, piece.ndim), 0) if k not in pair)
            new = np.expand_dims(skyline(without(others[0]), others), others)
            old = values[start:stop] if 0 in pair else values
            np.copyto(old, new, where=abs(new) > abs(old))
        return piece
