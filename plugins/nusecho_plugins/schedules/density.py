"""The sampling density that most generators share: an exponential matched to the decay of the signal."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nusecho import Array, Generator, InputError, option

from ..common.unused import warn_unused

# In seconds. It keeps t / T2 finite, and leaves the same density as any shorter one.
_SHORTEST_T2 = 1e-30


@dataclass(frozen=True)
class Weighted(Generator):
    """A generator whose density falls as exp(-t / T2). One that `needs_sw` has a further option in seconds or Hz."""

    needs_sw: ClassVar[bool] = False

    decay: tuple[float, ...] = option(
        (2.0,),
        "The density falls to exp(-decay) over the grid, per axis; 0 for constant time.",
        least=0,
        most=50,
    )
    t2: tuple[float, ...] | None = option(
        None, "T2 per axis, instead of decay; 0 for constant time.", unit="s", least=0
    )
    sw: tuple[float, ...] | None = option(
        None, "Spectral width per axis, for options in seconds or Hz.", unit="Hz", least=1e-6
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.t2 is not None:
            warn_unused(self, ("decay",), "beside t2, which sets the density instead")
        elif not self.needs_sw:
            warn_unused(self, ("sw",), "without t2")

    def times(self, grid: tuple[int, ...], needed_by: str) -> list[Array]:
        """Return the time in seconds of each increment of each axis."""
        if self.sw is None:
            raise InputError(f"{self.name}: {needed_by} needs the spectral width. Set sw, in Hz.")
        return [np.arange(n) / sw for n, sw in zip(grid, self.per_axis("sw", len(grid)), strict=True)]

    def profiles(self, grid: tuple[int, ...]) -> list[Array]:
        """Return the density along each axis."""
        if self.t2 is None:
            rates = [rate * np.arange(n) / n for rate, n in zip(self.per_axis("decay", len(grid)), grid, strict=True)]
        else:
            pairs = zip(self.times(grid, "t2"), self.per_axis("t2", len(grid)), strict=True)
            rates = [t / max(t2, _SHORTEST_T2) if t2 else 0 * t for t, t2 in pairs]
        return [np.exp(-np.minimum(rate, 100)) for rate in rates]

    def density(self, grid: tuple[int, ...]) -> Array:
        """Return the density on the whole grid."""
        return functools.reduce(np.multiply.outer, self.profiles(grid))

    def random_order(self, grid: tuple[int, ...], rng: "np.random.Generator") -> Array:
        """Return the flat grid points with a density, drawn without replacement, the origin first."""
        density = self.density(grid).ravel()
        allowed = np.flatnonzero(density)
        waits = rng.exponential(size=len(allowed)) / density[allowed]
        waits[0] = 0
        return allowed[np.argsort(waits, kind="stable")]


def as_points(numbers: Array, grid: tuple[int, ...]) -> Array:
    return np.transpose(np.unravel_index(numbers, grid))


def shares(density: Array, count: int) -> Array:
    """Return the probability that each point is among `count`: proportional to the density, but at most 1."""
    ordered = np.sort(density, axis=None)[::-1]
    scales = (count - np.arange(count)) / np.cumsum(ordered[::-1])[::-1][:count]
    return np.minimum(density * scales[np.argmax(scales * ordered[:count] <= 1 + 1e-9)], 1)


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
