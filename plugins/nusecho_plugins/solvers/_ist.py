"""Iterative soft thresholding: minimise tau |h|_1 + |y - A h|^2_W / 2 for each direct point.

The threshold falls geometrically from the largest correlation in the data to its final value over four
fifths of the iterations (continuation), and the steps are accelerated; the published method has neither.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from nusecho import Problem, Solution, Solver, option

from ._proximal import descend, largest_correlation


@dataclass(frozen=True)
class Ist(Solver):
    """Iterative soft thresholding, accelerated: the least l1 norm, and the fastest method."""

    name = "ist"
    citation = "Stern, Donoho and Hoch, J. Magn. Reson. 188, 295 (2007)"

    iterations: int = option(100, "Largest number of iterations.", least=1, most=1e6)
    threshold: float = option(1.0, "Final threshold.", unit="noise", least=1e-6)
    continuation: bool = option(True, "Lower the threshold step by step; otherwise it is fixed throughout.")
    ending: str = option(
        "replace",
        "The last step: put the measured points back, or end on thresholding, at the true l1 optimum.",
        choices=("replace", "threshold"),
    )
    tolerance: float = option(1e-4, "Relative change at which a direct point has converged.", least=0, most=1)
    oversampling: float | None = option(None, "Spectrum points per increment.", least=2, most=16)
    start: float = field(default=0.0, repr=False)

    def prepare(self, problem: Problem) -> Self:
        operator = problem.operator(self.oversampling)
        strongest = problem.strongest(max(1, 2**16 // operator.atoms))
        return replace(self, start=float(largest_correlation(operator, strongest.data).max()) / operator.gain)

    def solve(self, problem: Problem) -> Solution:
        operator = problem.operator(self.oversampling)
        thresholds = np.full(self.iterations, self.threshold)
        if self.continuation and self.start > self.threshold:
            falling = int(0.8 * self.iterations)
            thresholds[:falling] = np.geomspace(self.start, self.threshold, falling + 1)[1:]
        h, history = descend(operator, problem.data, thresholds * operator.gain, tolerance=self.tolerance)
        return Solution(operator.synthesize(h), history=history, restore=self.ending == "replace")
