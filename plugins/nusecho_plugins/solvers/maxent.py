"""Maximum entropy reconstruction, with the entropy of Hoch and Stern, which takes either sign and complex spectra.

Problem   minimise  -S(h) + lam (y - A h)' W (y - A h) / 2,  where
          -S(h) = sum |h| asinh(|h| / 2 default) - sqrt(|h|^2 + 4 default^2)
Symbols   y the measured numbers, h the spectrum, A the operator, W its row weights; `lam` and `default` are options
Update    x = h + A' W (y - A h),  and the new modulus m of each point solves  m + asinh(m / 2 default) / lam = |x|
Stop      after `iterations` steps. With an `aim`, lam is then changed until the rms residual is that aim to 0.1 %
Papers    Hoch and Stern, NMR Data Processing, Wiley-Liss (1996)
          Hoch et al., Acc. Chem. Res. 47, 708 (2014)

A large `lam` is the limit of the exact fit (MINT, forward maximum entropy).

Departures. The minimum is found by accelerated proximal steps with a rising lam, not by a gradient search. The atoms
decay a little.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from nusecho import Array, Operator, Problem, Solution, option
from nusecho.descent import descend, falling

from ..common.limits import MOST_FACTOR
from ..common.unused import warn_unused
from .common.base import Thresholding


def _entropic(default: float, operator: Operator, x: Array, tau: Array) -> Array:
    """Solve m + tau asinh(m / 2 default) = |x| for the new modulus, by Newton's method in that asinh."""
    size, twice = operator.modulus(x), np.float32(2 * default)
    angle = np.minimum(np.log1p(size / default), size / (tau + twice))
    for _ in range(4):
        grown = np.exp(angle)
        angle -= (default * (grown - 1 / grown) + tau * angle - size) / (default * (grown + 1 / grown) + tau)
    x *= np.maximum(size - tau * angle, 0) / np.maximum(size, 1e-30)
    return x


@dataclass(frozen=True)
class Maxent(Thresholding):
    """Maximum entropy, at constant lambda or constant aim, down to the exact fit of MINT."""

    name = "maxent"
    in_processes = True
    citation = "Hoch and Stern, NMR Data Processing, Wiley-Liss (1996)"

    lam: float = option(
        10.0,
        "Weight of the data against the entropy; 1000 fits exactly.",
        unit="1/noise",
        least=1e-6,
        most=1e6,
    )
    aim: float | None = option(
        None, "Residual to end at, instead of a constant lam.", unit="noise", least=1e-6, most=MOST_FACTOR
    )
    default: float = option(
        0.002, "The level below which the entropy is quadratic.", unit="noise", least=1e-4, most=1e4
    )
    iterations: int = option(80, "Iterations for one value of lam.", least=1, most=1e6)

    def prepare(self, problem: Problem) -> Self:
        if self.aim is not None:
            warn_unused(self, ("lam",), "beside aim, except as the value from which the search for aim starts")
        return super().prepare(problem)

    def solve(self, problem: Problem) -> Solution:
        operator, y = self.operator(problem), problem.data
        shrink = partial(_entropic, self.default * operator.gain)
        # The entropy's slope at the highest peak plays the part that 1 has in the l1 norm.
        first = self.start / max(np.arcsinh(self.start / self.default / 2), 1.0)
        thresholds = falling(first, 1 / self.lam, self.iterations) * operator.gain
        zeros = np.zeros((len(y), operator.atoms), np.float32)
        h, history = descend(operator, y, thresholds, shrink, start=zeros)
        if self.aim is None:
            return self.solution(operator, h, history)
        unfinished = np.flatnonzero(np.mean(y**2, axis=1) > self.aim**2)
        h[np.setdiff1d(np.arange(len(y)), unfinished)] = 0
        taus = np.full(len(y), thresholds[-1])
        for _ in range(40):
            if len(unfinished):
                off = np.sqrt(np.mean((y[unfinished] - operator.forward(h[unfinished])) ** 2, axis=1)) / self.aim
                unfinished, off = unfinished[abs(off - 1) > 1e-3], off[abs(off - 1) > 1e-3]
            if not len(unfinished):
                break
            # The residual grows at most in proportion to tau, so this step never overshoots.
            taus[unfinished] /= np.clip(off, 0.1, 10)
            steps = np.tile(taus[unfinished], (self.iterations // 2 + 1, 1))
            h[unfinished], more = descend(operator, y[unfinished], steps, shrink, start=h[unfinished])
            history += more[-1:]
        return self.solution(operator, h, history)
