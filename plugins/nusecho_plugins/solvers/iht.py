"""Iterative hard thresholding (IHT): few spectrum points, at their full height.

Problem   minimise  tau^2 |h|_0 + (y - A h)' W (y - A h),  where |h|_0 counts the points that are not zero
Symbols   y the measured numbers, h the spectrum, A the operator, W its row weights, tau the `threshold`
Update    h <- hard(h + A' W (y - A h)),  where hard keeps the points above tau whole and drops the others
Stop      after `iterations` steps
Paper     Blumensath and Davies, Appl. Comput. Harmon. Anal. 27, 265 (2009), doi:10.1016/j.acha.2009.04.002

Departures. The paper keeps a given number of points. Nobody knows that number for a spectrum, so a threshold falls from
the largest correlation to the noise instead. The steps have some momentum, and the atoms decay a little.
"""

from dataclasses import dataclass

from nusecho import Array, Operator, Problem, Solution, option
from nusecho.descent import descend

from ..common.limits import MOST_FACTOR
from .common.base import Thresholding

# The problem is not convex, so the full momentum of FISTA has no guarantee here.
_MOMENTUM = 0.5


def _hard(operator: Operator, x: Array, tau: Array) -> Array:
    x *= operator.modulus(x) > tau
    return x


@dataclass(frozen=True)
class Iht(Thresholding):
    """Iterative hard thresholding: no shrinkage of heights, but it needs well-separated lines."""

    name = "iht"
    in_processes = True
    citation = "Blumensath and Davies, Appl. Comput. Harmon. Anal. 27, 265 (2009)"

    iterations: int = option(60, "Number of iterations.", least=1, most=1e6)
    threshold: float = option(3.0, "Final threshold.", unit="noise", least=1e-6, most=MOST_FACTOR)

    def solve(self, problem: Problem) -> Solution:
        operator = self.operator(problem)
        thresholds = self.thresholds(operator, self.threshold, self.iterations)
        return self.solution(operator, *descend(operator, problem.data, thresholds, _hard, momentum=_MOMENTUM))
