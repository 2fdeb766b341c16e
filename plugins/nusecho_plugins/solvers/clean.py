"""CLEAN: take the highest peak out of the zero-filled spectrum a little at a time, together with its artefacts.

Problem   find a sparse h for which no point of the dirty spectrum  d = A' W (y - A h)  stands above the noise
Symbols   y the measured numbers, h the spectrum, A the operator, W its row weights, g the `gain`
Update    at the highest point j of |d|:  h_j <- h_j + g d_j / (A' W A)_jj
Stop      when no point of d is above `threshold`, or after `iterations` steps
Papers    Hogbom, Astron. Astrophys. Suppl. 15, 417 (1974)
          Coggins and Zhou, J. Biomol. NMR 42, 225 (2008)

Departures. The point-spread function is subtracted in time, not in the spectrum. The result is the signal of h, with
the measured points put back, so no restoring line shape is needed. The atoms decay a little.
"""

from dataclasses import dataclass

import numpy as np

from nusecho import Problem, Solution, option

from ..common.limits import MOST_FACTOR
from .common.base import OnAtoms


@dataclass(frozen=True)
class Clean(OnAtoms):
    """CLEAN: subtracts the point-spread function of the highest peak, a little at a time."""

    name = "clean"
    in_processes = True
    citation = "Coggins and Zhou, J. Biomol. NMR 42, 225 (2008)"

    gain: float = option(0.3, "Fraction of the highest point to take at each step.", least=1e-3, most=1)
    threshold: float = option(3.0, "Stop when no point is higher.", unit="noise", least=0, most=MOST_FACTOR)
    iterations: int = option(600, "Largest number of steps.", least=1, most=1e7)

    def solve(self, problem: Problem) -> Solution:
        operator, residual = self.operator(problem), problem.data.copy()
        h, unfinished = np.zeros((len(residual), operator.atoms), np.float32), np.arange(len(residual))
        level, history = (self.threshold + np.sqrt(operator.parts) - 1) * operator.gain, []
        for _ in range(self.iterations):
            dirty = operator.adjoint(residual[unfinished] * operator.weights)
            size = operator.modulus(dirty)
            top = size.max(axis=1, keepdims=True)
            taken = dirty * ((size == top) & (top > level))
            image = operator.forward(taken)
            # The step at which the highest point would be gone, times the gain.
            step = self.gain * np.sum(taken**2, axis=1) / np.maximum(image**2 @ operator.weights, 1e-30)
            h[unfinished] += step[:, None] * taken
            residual[unfinished] -= step[:, None] * image
            history.append(float(np.sqrt(np.mean(residual**2))))
            unfinished = unfinished[top[:, 0] > level]
            if not len(unfinished):
                break
        return self.solution(operator, h, history)
