"""The phases of peaks along one axis, and the correction p0 + p1 f that suits them.

A line's phase is known only up to its sign, so all fits are of the doubled angles.
"""

import math
from dataclasses import dataclass

import numpy as np

from .._model.arrays import TINY, Array, ratio
from ..formulas import parabola_vertex
from .line_shapes import lobes

# From this `resultant` on, the peaks share one phase. They then scatter about it by 20 degrees or less.
GOOD_AGREEMENT = 0.75
# A first-order phase of its own must explain this many times the variance that chance would (an F ratio).
_SLOPE_SIGNIFICANCE = 10.0
# It must also turn the typical peak by so many degrees. Crowding alone tilts the readings of measured spectra by less.
_SLOPE_EFFECT = 5.0
# New phases are judged in this many ranges of the axis. They spoil a range whose error was below the first of these
# angles, if they raise it by the second: about what shows in a spectrum.
RANGES = 16
_ABSORPTIVE = 25.0
_WORSE = 12.0


@dataclass(frozen=True)
class PeakPhases:
    """The angles of some peaks in radians, their places f from 0 to 1, and weights that add up to 1.

    `clear` marks the peaks that can speak for their range of the axis. `traces` are their unphased line shapes, and
    `antiphase` says that most are antiphase multiplets. Phases are given and returned in degrees.
    """

    angles: Array
    places: Array
    weights: Array
    clear: Array
    traces: Array
    antiphase: bool = False

    def resultant(self, p1: float) -> complex:
        """Return the mean of the doubled angles after p1. Its size is 1 where one p0 then suits all peaks."""
        return complex(self._doubled(0.0, p1) @ self.weights)

    def agreement(self, p0: float, p1: float) -> float:
        """Return 1 where these phases make all peaks absorptive, and -1 where they make all dispersive."""
        return float(self._doubled(p0, p1).real @ self.weights)

    def _doubled(self, p0: float, p1: float) -> Array:
        return np.exp(2j * (self.angles + np.radians(p0 + p1 * self.places)))

    def best_p0(self, p1: float, pivot: float = 0.5) -> float:
        """Return the best zero-order phase for p1: modulo 180, the one that turns least at the place `pivot`."""
        turn = p1 * pivot - math.degrees(np.angle(self.resultant(p1))) / 2
        return round((turn + 90) % 180 - 90 - p1 * pivot, 1)

    def best_p1(self, usual: float, reach: float) -> float:
        """Return the first-order phase within `reach` of the usual one, unless the peaks agree with that."""
        steps = np.arange(-reach, reach + 1)
        doubled = 2 * (self.angles + np.radians(np.outer(usual + steps, self.places))).astype(np.float32)
        fits = np.hypot(np.cos(doubled) @ self.weights, np.sin(doubled) @ self.weights)
        gains = fits - fits[len(steps) // 2]
        # Where few groups of peaks fit several slopes alike, the least one wins.
        best = int(np.argmax(gains - self.scatter(usual + steps[gains.argmax()]) / 2 * (steps / 90) ** 2))
        # Even the best readings scatter by about 2 degrees, which leaves 0.003 unexplained.
        is_significant = gains[best] * (self.count - 2) > _SLOPE_SIGNIFICANCE * max(1 - fits[best], 0.003)
        effect = abs(steps[best]) * math.sqrt((self.places - self.center) ** 2 @ self.weights)
        return usual + float(steps[best]) if is_significant and effect > _SLOPE_EFFECT else usual

    @property
    def count(self) -> float:
        """The number of peaks of equal weight that would say as much."""
        return float(1 / np.sum(self.weights**2))

    @property
    def center(self) -> float:
        """The mean place of the peaks."""
        return float(self.places @ self.weights)

    def misfit(self, p0: float, p1: float, best_p1: float) -> float:
        """Return the typical error that these phases leave, beyond that of the best ones."""
        share = ratio(self.agreement(p0, p1), abs(self.resultant(best_p1)))
        return math.degrees(math.acos(np.clip(share, -1, 1))) / 2

    def scatter(self, p1: float) -> float:
        """Return the variance that chance gives to the resultant, for readings that scatter by 3 degrees or more."""
        return max(1 - abs(self.resultant(p1)) ** 2, 0.01) * float(np.sum(self.weights**2))

    def uncertainty(self, p1: float) -> float:
        """Return the standard deviation that chance gives to the best p0."""
        return math.degrees(math.sqrt(self.scatter(p1) / 2) / max(abs(self.resultant(p1)), 0.05)) / 2

    def improves(self, old: tuple[float, float], new: tuple[float, float]) -> bool:
        """Tell whether the lines are seen to have smaller lobes with the new (p0, p1) than with the old ones.

        An antiphase multiplet has lobes at any phase, and the deepest at the right one. So nothing improves it.
        """
        before, after = (
            lobes(self.traces * np.exp(1j * np.radians(p0 + p1 * self.places))[:, None]) @ self.weights
            for p0, p1 in (old, new)
        )
        return not self.antiphase and bool(after < before)

    def spoils(self, old: tuple[float, float], new: tuple[float, float]) -> bool:
        """Tell whether the new (p0, p1) make some range worse whose clear peaks the old ones left absorptive."""
        ranges = np.where(self.clear, np.floor(self.places * RANGES), -1)
        typical = float(abs(np.angle(self._doubled(*new), deg=True)) @ self.weights) / 2
        for number in np.unique(ranges[ranges >= 0]):
            weights = self.weights * (ranges == number)
            before, after = (abs(np.angle(self._doubled(*phases) @ weights, deg=True)) / 2 for phases in (old, new))
            # Each reading has its own error, which for a range of few peaks is as large as that of a typical one.
            chance = 2 * typical * np.linalg.norm(weights) / weights.sum()
            if before < _ABSORPTIVE and after > max(before + _WORSE, chance):
                return True
        return False


def top_angles(power: Array, squares: Array, index: tuple[Array, ...], axis: int) -> tuple[Array, Array]:
    """Return the angle at the true top of each peak, and how far that lies from its `index` along `axis`.

    At the top of a line its dispersion vanishes, so that angle is the line's phase. `squares` holds the square of
    the complex spectrum, summed over any other components, and `power` its size.
    """
    moved = [(*index[:axis], (index[axis] + step) % power.shape[axis], *index[axis + 1 :]) for step in (-1, 0, 1)]
    shift, _ = parabola_vertex(*(np.log(power[place] + TINY) for place in moved))
    here, beside = squares[moved[1]], np.where(shift < 0, squares[moved[0]], squares[moved[2]])
    return (np.angle(here) + abs(shift) * np.angle(beside * here.conj())) / 2, shift
