"""Orthogonal matching pursuit (OMP): add one spectrum point at a time, and refit all.

Problem   find a small set S of spectrum points for which  |y - A_S h|  is no more than noise
Symbols   y the measured numbers, A the operator, A_S its columns in S, h their heights, r = y - A_S h
Update    add to S the point where |A' r| is largest;  h = (A_S' A_S)^-1 A_S' y
Stop      when that largest value is below `threshold`, or S has `most` coefficients
Paper     Tropp and Gilbert, IEEE Trans. Inf. Theory 53, 4655 (2007), doi:10.1109/TIT.2007.909108

Departures. The paper takes a known number of steps. The fit here has a slight ridge, since neighbouring atoms of the
fine grid are nearly the same, and is updated a column at a time through the inverse of its Cholesky factor.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nusecho import Needs, Operator, Problem, Solution, option

from ..common.limits import MOST_FACTOR
from ..common.unused import warn_unused
from .common.base import OnAtoms

# It is added to the squared length, 1, of each column. Atoms that differ by less than 3 % then share their height.
_RIDGE = 1e-3


@dataclass(frozen=True)
class Omp(OnAtoms):
    """Orthogonal matching pursuit: greedy, and good for a few sharp lines."""

    name = "omp"
    in_processes = True
    citation = "Tropp and Gilbert, IEEE Trans. Inf. Theory 53, 4655 (2007)"

    threshold: float = option(3.5, "Stop when no correlation is higher.", unit="noise", least=0, most=MOST_FACTOR)
    most: int = option(
        300, "Most coefficients per direct point; never more than half the measurements.", least=1, most=1e4
    )

    def prepare(self, problem: Problem) -> Self:
        limit = problem.data.shape[1] // 2
        if self.most > limit:
            warn_unused(self, ("most",), f"above {limit}, which is half the measurements")
        return super().prepare(problem)

    def _count(self, operator: Operator) -> int:
        return max(1, min(self.most, operator.rows // 2) // operator.parts) * operator.parts

    def needs(self, problem: Problem) -> Needs:
        needs, operator = super().needs(problem), self.operator(problem)
        return replace(needs, memory=needs.memory + 16 * self._count(operator) * operator.rows)

    def solve(self, problem: Problem) -> Solution:
        operator, y = self.operator(problem), problem.data
        count, parts, rows = self._count(operator), operator.parts, np.arange(len(y))
        cells = np.arange(operator.atoms // parts)
        atoms_of = np.argsort(operator.spread(cells[None])[0], kind="stable").reshape(-1, parts)
        chosen, columns = np.zeros((len(y), count), int), np.zeros((len(y), count, operator.rows))
        root, fitted = np.zeros((len(y), count, count)), np.zeros((len(y), count))
        residual, history = y.astype(float), []
        for k in range(count):
            if k % parts == 0:
                power = operator.pool(operator.adjoint(residual.astype(np.float32) * operator.weights) ** 2)
                best = power.argmax(axis=1)
                unfinished = power[rows, best] > ((self.threshold + np.sqrt(parts) - 1) * operator.gain) ** 2
                history.append(float(np.sqrt(np.mean(residual**2))))
                if not unfinished.any():
                    break
            chosen[:, k] = atoms_of[best, k % parts]
            column = columns[:, k] = operator.columns(chosen[:, k]) * unfinished[:, None] / operator.gain
            overlap = root[:, :k, :k] @ (columns[:, :k] @ column[..., None])
            length = np.sqrt(np.sum(column**2, axis=1) + _RIDGE - np.sum(overlap**2, axis=(1, 2)))
            root[:, k, :k] = -(overlap.swapaxes(1, 2) @ root[:, :k, :k])[:, 0] / length[:, None]
            root[:, k, k] = 1 / length
            direction = (root[:, k, None, : k + 1] @ columns[:, : k + 1])[:, 0]
            amount = np.sum(direction * y, axis=1, keepdims=True)
            fitted += amount * root[:, k]
            residual -= amount * direction
        h = np.zeros((len(y), operator.atoms), np.float32)
        np.add.at(h, (rows[:, None], chosen), fitted / operator.gain)
        return self.solution(operator, h, history)
