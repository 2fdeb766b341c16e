"""Burst sampling: short runs of consecutive increments.

Problem   Choose m increments, with enough neighbouring pairs to keep aliases low.
Symbols   p(t) = exp(-t / T2) the density, as a product over the axes (density.py); b the `length` of a run
Update    draw a start by p among the remaining multiples of b along the first axis, and take b increments from there
Stop      at m samples, for which the last run is cut short
Papers    Mobli and Miljenovic, J. Magn. Reson. 300, 103 (2019)
          Maciejewski et al., J. Magn. Reson. 199, 88 (2009), doi:10.1016/j.jmr.2009.04.006

Departures. All runs have one length, lie along the first axis, and never overlap. The first increment is always taken.
"""

from dataclasses import dataclass

import numpy as np

from nusecho import Array, option

from .density import Weighted, as_points


@dataclass(frozen=True)
class Burst(Weighted):
    """Runs of consecutive increments along the first axis, which keep aliases low."""

    name = "burst"
    citation = "Mobli and Miljenovic, J. Magn. Reson. 300, 103 (2019)"

    length: int = option(3, "Increments in a run.", least=1, most=2**20)

    def points(self, grid: tuple[int, ...], count: int, rng: "np.random.Generator") -> Array:
        starts = as_points(self.random_order(grid, rng), grid)
        # Runs begin at multiples of their length, so that they never overlap.
        starts = starts[starts[:, 0] % self.length == 0][:count]
        runs = np.repeat(starts, min(self.length, grid[0]), axis=0)
        runs[:, 0] += np.tile(np.arange(min(self.length, grid[0])), len(starts))
        return runs[runs[:, 0] < grid[0]][:count]
