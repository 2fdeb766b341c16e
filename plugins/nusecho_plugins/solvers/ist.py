"""Iterative soft thresholding (IST): the spectrum of the least l1 norm.

Problem   minimise  tau |h|_1 + (y - A h)' W (y - A h) / 2  at each direct point
Symbols   y the measured numbers, h the spectrum, A the operator, W its row weights, tau the `threshold`
Update    h <- soft(h + A' W (y - A h)),  where soft lowers the modulus of every point by tau, down to zero
Stop      when a step at the last tau changes h by less than `tolerance`, or after `iterations` steps
Papers    Stern, Donoho and Hoch, J. Magn. Reson. 188, 295 (2007), doi:10.1016/j.jmr.2007.07.008
          Hyberts et al., J. Biomol. NMR 52, 315 (2012), doi:10.1007/s10858-012-9611-z

Departures. tau falls from the largest correlation in the data, as in the second paper, but for all direct points
together; `continuation=no` fixes it, as in the first. The steps are accelerated (nusecho.descent). The atoms decay a
little, on a finer grid: `decay=0` and `oversampling` undo that.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nusecho import Problem, Solution, option
from nusecho.descent import descend

from ..common.limits import MOST_FACTOR
from .common.base import Thresholding, usual_momentum


@dataclass(frozen=True)
class Ist(Thresholding):
    """Iterative soft thresholding, accelerated: the least l1 norm, and the fastest method."""

    name = "ist"
    in_processes = True
    citation = "Stern, Donoho and Hoch, J. Magn. Reson. 188, 295 (2007)"

    iterations: int | None = option(None, "Largest number of iterations: 60, or 90 in 4D.", least=1, most=1e6)
    threshold: float | None = option(
        None, "Final threshold: 1, 1.5 or 2 in 2D, 3D or 4D.", unit="noise", least=1e-6, most=MOST_FACTOR
    )
    continuation: bool = option(True, "Lower the threshold step by step; otherwise it is fixed throughout.")
    tolerance: float = option(1e-4, "Relative change at which a direct point has converged.", least=0, most=1)

    def prepare(self, problem: Problem) -> Self:
        # With each axis there are more atoms to a measurement: more to fit noise with, and shorter steps.
        d = len(problem.size)
        iterations, threshold = self.iterations or (90 if d == 3 else 60), self.threshold or (1 + d) / 2
        return replace(super().prepare(problem), iterations=iterations, threshold=threshold)

    def solve(self, problem: Problem) -> Solution:
        assert self.threshold and self.iterations
        operator = self.operator(problem)
        thresholds = self.thresholds(operator, self.threshold, self.iterations)
        if not self.continuation:
            thresholds = np.full_like(thresholds, thresholds[-1])
        momentum = usual_momentum(problem) if self.continuation else 1.0
        h, history = descend(operator, problem.data, thresholds, tolerance=self.tolerance, momentum=momentum)
        return self.solution(operator, h, history)
