"""Iteratively reweighted least squares (IRLS): the spectrum of the least lp norm, 0 <= p <= 1.

Problem   minimise  tau^2 / p sum ((|h|^2 + eps^2) / tau^2)^(p/2) + |y - A h|^2 / 2;  a logarithm for p = 0
Symbols   y the measured numbers, h the spectrum, A the operator with columns of norm 1, tau the `threshold`
Update    w = ((|h|^2 + eps^2) / tau^2)^(1 - p/2)        h = w A' (A w A' + I)^-1 y
Stop      after `iterations` updates
Paper     Kazimierczuk and Orekhov, Angew. Chem. Int. Ed. 50, 5556 (2011)

Departures. The weight of the norm is set by the noise. eps falls from the largest correlation of each direct point to a
tenth of tau, which keeps the non-convex problem out of poor minima. The atoms decay a little. Large systems are solved
by conjugate gradients.
"""

from dataclasses import dataclass, replace

import numpy as np

from nusecho import Needs, Problem, Solution, option

from ..common.limits import MOST_FACTOR
from .common.base import OnAtoms, falling_eps
from .common.covariance import Bank

# eps ends at this share of the threshold, where it is lost in the noise.
_LAST_EPS = 0.1


@dataclass(frozen=True)
class Irls(OnAtoms):
    """Iteratively reweighted least squares: the least lp norm, sparser than l1 for p below 1."""

    name = "irls"
    in_processes = True
    citation = "Kazimierczuk and Orekhov, Angew. Chem. Int. Ed. 50, 5556 (2011)"

    p: float = option(0.7, "The norm's exponent.", least=0, most=1)
    iterations: int = option(14, "Number of reweightings.", least=1, most=1e4)
    threshold: float = option(1.0, "Weight of the norm against the data.", unit="noise", least=1e-3, most=MOST_FACTOR)

    def needs(self, problem: Problem) -> Needs:
        return replace(super().needs(problem), fixed=2**24)

    def solve(self, problem: Problem) -> Solution:
        bank, y = Bank([self.operator(problem)]), problem.data[:, None]
        power = bank.power(y)
        top = np.maximum(power.max(axis=(1, 2), keepdims=True), self.threshold**2)
        power *= (bank.rows / bank.first.atoms) ** 2
        alpha, history = None, []
        for eps_squared in falling_eps(top, _LAST_EPS * self.threshold, self.iterations):
            w = ((power + eps_squared) / self.threshold**2) ** (1 - self.p / 2)
            alpha, residual = bank.fit(w, y, alpha)
            power = bank.power(alpha) * w * w
            history.append(residual)
        assert alpha is not None
        _, h = next(bank.spectra(w, alpha))
        return self.solution(bank.first, h * bank.scales[0], history)
