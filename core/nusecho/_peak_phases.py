"""The phases of peaks, read at their tops.

At the top of a line its dispersion vanishes, so the angle of the complex spectrum there is the line's phase, up to
sign. The angles of many peaks are then fitted by p0 + p1 f.
"""

import math
from dataclasses import dataclass

import numpy as np

from ._types import Array


@dataclass(frozen=True)
class PeakPhases:
    """The angles of some peaks along one axis, their places f from 0 to 1, and weights that add up to 1."""

    angles: Array
    places: Array
    weights: Array

    def resultant(self, p1: float) -> complex:
        """Return the mean of the doubled angles after p1. Its size is 1 where one p0 then suits all peaks."""
        return complex(np.exp(2j * (self.angles + math.radians(p1) * self.places)) @ self.weights)

    def best_p0(self, p1: float, pivot: float = 0.5) -> float:
        """Return the best zero-order phase for p1: modulo 180, the one that turns least at the place `pivot`."""
        turn = p1 * pivot - math.degrees(np.angle(self.resultant(p1))) / 2
        return round((turn + 90) % 180 - 90 - p1 * pivot, 1)

    def misfit(self, p0: float, p1: float, best_p1: float) -> float:
        """Return the typical error in degrees that these phases leave, beyond that of the best ones."""
        agreement = (self.resultant(p1) * np.exp(2j * math.radians(p0))).real
        return math.degrees(math.acos(np.clip(agreement / max(abs(self.resultant(best_p1)), 1e-9), -1, 1))) / 2

    def scatter(self, p1: float) -> float:
        """Return the variance that chance gives to the resultant."""
        return max(1 - abs(self.resultant(p1)) ** 2, 0.01) * float(np.sum(self.weights**2))


def top_angles(power: Array, squares: Array, index: tuple[Array, ...], axis: int) -> tuple[Array, Array]:
    """Return the angle at the true top of each peak, and how far that lies from its `index` along `axis`.

    `squares` holds the square of the complex spectrum, summed over any other components, and `power` its size.
    """
    moved = [(*index[:axis], (index[axis] + step) % power.shape[axis], *index[axis + 1 :]) for step in (-1, 0, 1)]
    before, top, after = (np.log(power[own] + 1e-30) for own in moved)
    shift = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-9)
    here, beside = squares[moved[1]], np.where(shift < 0, squares[moved[0]], squares[moved[2]])
    return (np.angle(here) + abs(shift) * np.angle(beside * here.conj())) / 2, shift
