"""A few neighbouring direct points form a group, which shares one prior and so one K."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from nusecho import Array

from ..common.covariance import Bank
from ..common.smoothing import smoothing

# A group is this many line widths long.
_GROUP = 1.5
# Inverting K takes the cube of its rows. So above this many, groups grow with the rows, to twice their length at most.
# At 400 rows, groups of twice the length had 4 % more error, and those of this rule none.
MANY_ROWS = 240


def group_size(width: float, bank: Bank) -> int:
    """Return how many direct points form a group, where the prior is shared over this width."""
    growth = min(max(bank.rows / MANY_ROWS, 1), 2) if bank.direct else 1
    return max(1, int(_GROUP * growth * width + 0.5))


@dataclass(frozen=True)
class Grouped:
    """The planes of one schedule: `y` is (groups, vectors, rows), of which `counts` in each group are measured."""

    bank: Bank
    y: Array
    counts: Array


@dataclass(frozen=True)
class Groups:
    """The groups that have signal. Group number n holds the direct points from n * `size` on.

    `points` are all direct points of the block, and `width` is that over which they share the prior.
    """

    numbers: Array
    planes: Sequence[Grouped]
    points: Array
    width: float
    _smoothings: dict[float | None, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, planes: Sequence[tuple[Bank, Array]], points: Array, alive: Array, width: float) -> Self:
        """Group data (direct points, vectors, rows), each with the bank of its schedule."""
        size = group_size(width, planes[0][0])
        numbers, member = np.unique(points // size, return_inverse=True)
        live = np.bincount(member, alive) > 0
        counts, grouped = np.bincount(member)[live].astype(np.float32), []
        for bank, data in planes:
            y = np.zeros((len(numbers), size, *data.shape[1:]), np.float32)
            y[member, points % size] = data
            grouped.append(Grouped(bank, y[live].reshape(len(counts), -1, bank.rows), counts * data.shape[1]))
        return cls(numbers[live], grouped, points, width)

    @property
    def size(self) -> int:
        return group_size(self.width, self.planes[0].bank)

    @property
    def centres(self) -> Array:
        return self.numbers * self.size + (self.size - 1) / 2

    @property
    def vectors(self) -> Array:
        """The number of measured vectors in each group."""
        return np.sum([plane.counts for plane in self.planes], axis=0)

    @property
    def energy(self) -> Array:
        """The mean squared length of those vectors."""
        return sum(np.sum(plane.y**2, axis=(1, 2)) for plane in self.planes) / self.vectors

    @property
    def level(self) -> Array:
        """The mean power of a row, smoothed over neighbouring groups."""
        return self.smoothing() @ self.energy / self.planes[0].bank.rows

    @property
    def _reach(self) -> float:
        """What is left of the width, since a group itself spans some."""
        return math.sqrt(max(self.width**2 - (self.size**2 - 1) / 12, 0))

    def take(self, groups: Array) -> Self:
        if len(groups) == len(self.numbers):
            return self
        planes = [Grouped(plane.bank, plane.y[groups], plane.counts[groups]) for plane in self.planes]
        return replace(self, numbers=self.numbers[groups], planes=planes, _smoothings={})

    def within(self, chosen: Array, distance: int) -> Array:
        """Tell the groups that lie within so many of a chosen one."""
        return np.any(abs(self.numbers[:, None] - self.numbers[chosen]) <= distance, axis=1)

    def smoothing(self, width: float | None = None) -> Array:
        """Return the matrix of a mean over neighbouring groups, by default S. Without sharing there is none."""
        if width not in self._smoothings:
            reach = (width or self._reach) * bool(self.width)
            self._smoothings[width] = smoothing(self.centres, self.centres, reach)
        return self._smoothings[width]

    def to_points(self) -> Array:
        """Return the weights (direct points, groups) of that mean at every direct point of a group."""
        return smoothing(self.points, self.centres, self._reach) * self._members()

    def interpolation(self) -> Array:
        """Return the weights (direct points, groups) of a linear interpolation."""
        weights = np.maximum(1 - abs(self.points[:, None] - self.centres) / self.size, 0) * self._members()
        return (weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)).astype(np.float32)

    def _members(self) -> Array:
        return np.isin(self.points // self.size, self.numbers)[:, None]
