"""Jittered sampling.

Problem   Cover the grid evenly with m samples, without the aliases of a regular pattern.
Symbols   p(t) = exp(-t / T2) the density, as a product over the axes (density.py)
Update    halve a region's weight across its longest side (`strata`); in each last region, draw one increment by p
Stop      at m regions
Paper     Mitchell, Proc. SIGGRAPH 1987, 65, doi:10.1145/37402.37410

Departures. The regions have equal weight, not equal size. That of the first increment takes that one.
"""

from dataclasses import dataclass

import numpy as np

from nusecho import Array

from .density import Weighted, strata


@dataclass(frozen=True)
class Jittered(Weighted):
    """One random sample in each of many regions of equal weight: even coverage without a regular pattern."""

    name = "jittered"
    citation = "Mitchell, Proc. SIGGRAPH 1987, 65"

    def points(self, grid: tuple[int, ...], count: int, rng: "np.random.Generator") -> Array:
        regions = strata(self.density(grid), count)
        chosen = np.array([cells[np.argmax(weights / rng.exponential(size=len(cells)))] for cells, weights in regions])
        chosen[0] = 0
        return chosen
