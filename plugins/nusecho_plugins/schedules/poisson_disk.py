"""Poisson-disk sampling, by throwing darts.

Problem   Choose m increments at random, no two of them closer than the local density calls for.
Symbols   q(t) the chance of an increment to be among the m (density.py), d the number of axes, r a radius
Update    visit the grid in random order, and take each increment that is at least  r q^(-1/d)  from all samples;
          after each pass, r <- 0.9 r
Stop      at m samples
Paper     Lagae and Dutre, Comput. Graph. Forum 27, 114 (2008), doi:10.1111/j.1467-8659.2007.01100.x

Departures. The darts land on the grid, the disks vary with the density, and the first increment is always taken.
"""

from dataclasses import dataclass

import numpy as np

from nusecho import Array

from .density import Weighted, as_points, shares


@dataclass(frozen=True)
class PoissonDisk(Weighted):
    """Random, but no two samples closer than the local density calls for."""

    name = "poisson-disk"
    citation = "Lagae and Dutre, Comput. Graph. Forum 27, 114 (2008)"

    def points(self, grid: tuple[int, ...], count: int, rng: "np.random.Generator") -> Array:
        spacing = np.minimum(shares(self.density(grid), count) ** (-1 / len(grid)), max(grid))
        # The distance from each grid point to the nearest sample, in units of the spacing there.
        clearance = np.full(grid, np.inf)
        order, radius = np.append(0, 1 + rng.permutation(clearance.size - 1)), 1.0
        chosen: list[int] = []
        flat, rulers = clearance.ravel(), [np.arange(n) for n in grid]
        while len(chosen) < count:
            for batch in np.array_split(order, 1 + len(order) // 512):
                for number in batch[flat[batch] >= radius]:
                    if flat[number] >= radius and len(chosen) < count:
                        chosen.append(number)
                        point = np.unravel_index(number, grid)
                        reach = int(1.5 * radius * spacing[point])
                        box = tuple(slice(max(k - reach, 0), k + reach + 1) for k in point)
                        squares = sum(np.ix_(*((rulers[k][side] - point[k]) ** 2 for k, side in enumerate(box))))
                        np.minimum(clearance[box], np.sqrt(squares) / spacing[box], out=clearance[box])
            radius *= 0.9
        return as_points(np.array(chosen), grid)
