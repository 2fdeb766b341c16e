"""Quantile sampling.

Problem   Follow a density as closely as m samples can, without depending on a seed.
Symbols   p(t) = exp(-t / T2) the density, as a product over the axes (density.py)
Update    halve a region's weight across its longest side (`strata`); in each last region, take the centre of weight
Stop      at m regions
Paper     Craft, Sonstrom, Rovnyak and Rovnyak, J. Magn. Reson. 288, 109 (2018)

Departures. With several axes the regions come from repeated halving. There is no jitter, and no filling of the corner
or the edges, but the first increment is always taken.
"""

from dataclasses import dataclass

import numpy as np

from nusecho import Array

from .density import Weighted, strata


@dataclass(frozen=True)
class Quantile(Weighted):
    """The centres of regions of equal weight. It needs no seed, and aliases where the density is flat."""

    name = "quantile"
    citation = "Craft, Sonstrom, Rovnyak and Rovnyak, J. Magn. Reson. 288, 109 (2018)"

    def points(self, grid: tuple[int, ...], count: int, rng: "np.random.Generator") -> Array:
        regions = strata(self.density(grid), count)
        chosen = np.array(
            [cells[np.argmin(np.sum((cells - w @ cells / w.sum()) ** 2, axis=1))] for cells, w in regions]
        )
        chosen[0] = 0
        return chosen
