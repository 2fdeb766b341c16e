from dataclasses import dataclass

import numpy as np

from nusecho import Problem, Solution, Solver, option


@dataclass(frozen=True)
class Firm(Solver):
    """Iterative thresholding that leaves strong peaks whole."""

    name = "firm"

    iterations: int = option(200, "Number of iterations.", least=1)
    threshold: float = option(2.0, "Final threshold.", unit="noise", least=0.01)

    def solve(self, problem: Problem) -> Solution:
        operator, y = problem.operator(), problem.data
        h = np.zeros((len(y), operator.atoms), np.float32)
        last = self.threshold * operator.gain
        first = np.maximum(operator.modulus(operator.adjoint(y)).max(axis=1, keepdims=True), last)
        for step in range(1, self.iterations + 1):
            tau = first * (last / first) ** (step / self.iterations)
            h += operator.adjoint((y - operator.forward(h)) * operator.weights)
            h *= 1 - (tau / np.maximum(operator.modulus(h), tau)) ** 2
        return Solution(operator.synthesize(h))
