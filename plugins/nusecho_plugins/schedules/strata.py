"""Cutting the grid into regions that each deserve one sample."""

from collections.abc import Iterator

import numpy as np

from nusecho import Array

from .density import as_points, shares


def strata(density: Array, count: int) -> Iterator[tuple[Array, Array]]:
    """Yield the points and their weights in each of `count` compact regions. The first is the origin's."""
    cells = as_points(np.arange(density.size), density.shape).astype(np.int32)
    stack = [(cells, shares(density, count).ravel(), count)]
    while stack:
        points, weights, parts = stack.pop()
        if parts == 1:
            yield points, weights
            continue
        # Halve the weight across the longest side, leaving either half enough points.
        order = np.argsort(points[:, np.argmax(np.ptp(points, axis=0))], kind="stable")
        points, weights, half = points[order], weights[order], parts // 2
        sums = np.cumsum(weights)
        cut = int(np.searchsorted(sums - weights / 2, sums[-1] * half / parts))
        cut = min(max(cut, half), len(points) - (parts - half))
        stack += [(points[cut:], weights[cut:], parts - half), (points[:cut], weights[:cut], half)]
