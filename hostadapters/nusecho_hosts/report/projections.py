"""The projections of a spectrum on each pair of its axes, gathered from pieces so that it is never held whole."""

from collections.abc import Callable
from functools import cache
from itertools import combinations

import numpy as np

from nusecho import Array

from ..pictures.plots import skyline
from .thinning import Grid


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
