"""Iterative soft thresholding: minimise tau |h|_1 + |y - A h|^2_W / 2 for each direct point.

The threshold falls geometrically from the largest correlation in the data to its final value (continuation), the
steps are accelerated, and the atoms decay a little; the published method has none of the three.
"""

from dataclasses import dataclass

import numpy as np

from nusecho import Problem, Solution, option
from nusecho.descent import descend

from ._base import Thresholding


@dataclass(frozen=True)
class Ist(Thresholding):
    """Iterative soft thresholding, accelerated: the least l1 norm, and the fastest method."""

    name = "ist"
    citation = "Stern, Donoho and Hoch, J. Magn. Reson. 188, 295 (2007)"

    iterations: int = option(60, "Largest number of iterations.", least=1, most=1e6)
    threshold: float = option(1.0, "Final threshold.", unit="noise", least=1e-6)
    continuation: bool = option(True, "Lower the threshold step by step; otherwise it is fixed throughout.")
    tolerance: float = option(1e-4, "Relative change at which a direct point has converged.", least=0, most=1)

    def solve(self, problem: Problem) -> Solution:
        operator = self.operator(problem)
        thresholds = self.ladder(operator, self.threshold, self.iterations)
        if not self.continuation:
            thresholds = np.full_like(thresholds, thresholds[-1])
        # Under a falling threshold, full momentum overshoots and breaks broad lines into spikes.
        momentum = 0.85 if self.continuation else 1.0
        h, history = descend(operator, problem.data, thresholds, tolerance=self.tolerance, momentum=momentum)
        return self.solution(operator, h, history)
