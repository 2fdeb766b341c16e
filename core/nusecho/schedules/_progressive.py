"""An order of acquisition in which every beginning of a schedule is a good schedule itself.

Problem   Order the m samples of a schedule so that the first k resemble what its generator chooses for k, for every k.
Symbols   S the samples that have their place, at first the origin alone; T the generator's own choice of k samples
Update    k <- 1.2 k. Pair each sample of S with one of T nearby. Those of T that are left over lie in the holes of S:
          for each of them, append the nearest sample of the schedule that has no place yet
Stop      at m samples

Only the generator is asked, so this serves any density and any number of axes, and the whole list keeps its samples.
A golden-ratio sequence would be simpler, but it is nearly periodic where the density is flat, which makes aliases.
"""

import math
from collections.abc import Callable

import numpy as np

from .._model.arrays import Array

# The factor by which the list grows in a step. Within a step the order is random, so at most a sixth of a beginning is.
_GROWTH = 1.2


def progressive_order(points: Array, choose: Callable[[int], Array], rng: "np.random.Generator") -> Array:
    """Return the order in which to record `points`, whose first is the origin. `choose(k)` makes a schedule of k."""
    order = np.zeros(1, int)
    while len(order) < len(points):
        count = math.ceil(_GROWTH * len(order))
        waiting = np.setdiff1d(np.arange(len(points)), order)
        if count < len(points):
            wanted = choose(count)
            holes = np.delete(wanted, _partners(points[order], wanted, rng), axis=0)
            waiting = waiting[_partners(holes, points[waiting], rng)]
        order = np.append(order, rng.permutation(waiting))
    return order


def _partners(points: Array, candidates: Array, rng: "np.random.Generator") -> Array:
    """Return a different one of the candidates for each point. Where two want the same, the nearer one gets it."""
    from scipy.spatial import KDTree  # slow to import, and nothing else needs it

    # On a grid many distances are equal. This settles such ties at random, so that no direction is preferred.
    places = points + rng.uniform(-1e-3, 1e-3, points.shape)
    partners, single, free = np.zeros(len(points), int), np.arange(len(points)), np.arange(len(candidates))
    while len(single):
        distances, nearest = KDTree(candidates[free]).query(places[single])
        by_distance = np.argsort(distances)
        taken, first = np.unique(nearest[by_distance], return_index=True)
        partners[single[by_distance[first]]] = free[taken]
        single, free = np.delete(single, by_distance[first]), np.delete(free, taken)
    return partners
