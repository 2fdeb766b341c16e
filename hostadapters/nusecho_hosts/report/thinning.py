"""Making a spectrum small enough for a page, without losing a peak: of each few points, the highest one is kept."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nusecho import Array

from ..disk.pieces import NUMBERS_PER_CHUNK
from ..pictures.plots import skyline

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
