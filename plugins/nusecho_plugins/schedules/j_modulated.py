"""Random sampling matched to a signal that is modulated by a coupling.

Problem   Choose m increments where a doublet has signal, and none where virtual decoupling would divide by zero.
Symbols   p(t) = exp(-t / T2) |cos(pi J t)| the density, as a product over the axes; 0 where the cosine is below `drop`
Update    draw one of the remaining increments with a probability in proportion to p
Stop      at m samples
Paper     Jaravine, Ibraghimov and Orekhov, Nat. Methods 3, 605 (2006)

Departures. The increments near the zeros are ruled out, not merely rare, and the first is always taken.
"""

from dataclasses import dataclass

import numpy as np

from nusecho import Array, InputError, option

from ..common.limits import MOST_HERTZ
from ..common.unused import warn_unused
from .density import Weighted, as_points


@dataclass(frozen=True)
class JModulated(Weighted):
    """Like exponential times |cos(pi J t)|, and never near the zeros that virtual decoupling divides by."""

    name = "j-modulated"
    needs_sw = True
    citation = "Jaravine, Ibraghimov and Orekhov, Nat. Methods 3, 605 (2006)"

    j: tuple[float, ...] = option((35.0,), "The coupling per axis; 0 for none.", unit="Hz", least=0, most=MOST_HERTZ)
    drop: float = option(0.25, "Leave out increments where the cosine is smaller than this.", least=0, most=0.99)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any(self.j):
            warn_unused(self, ("drop", "sw") if self.t2 is None else ("drop",), "where j is 0 on every axis")

    def profiles(self, grid: tuple[int, ...]) -> list[Array]:
        pairs = zip(self.per_axis("j", len(grid)), self.times(grid, "the coupling"), strict=True)
        cosines = [abs(np.cos(np.pi * j * t)) for j, t in pairs]
        return [profile * c * (c >= self.drop) for profile, c in zip(super().profiles(grid), cosines, strict=True)]

    def points(self, grid: tuple[int, ...], count: int, rng: "np.random.Generator") -> Array:
        order = self.random_order(grid, rng)
        if len(order) < count:
            raise InputError(
                f"j-modulated: only {len(order)} increments lie away from the zeros, not {count}. "
                "Ask for fewer, or lower drop."
            )
        return as_points(order[:count], grid)
