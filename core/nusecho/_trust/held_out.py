"""Trials in which a few narrow strips of direct points are reconstructed without an eighth of the samples."""

import math
from dataclasses import dataclass

import numpy as np

from .._model.arrays import Array
from .._plugins.calling import solve
from .._plugins.kinds import Solver
from .._plugins.problem import Problem, Solution


def held_out(samples: int, fold: int) -> Array:
    """Return the mask of every eighth sample. The first two are always kept, and so is the last."""
    mask = np.arange(samples) % 8 == (2, 6, 4, 0, 3, 7, 5)[fold % 7]
    mask[[0, -1]] = False
    return mask


@dataclass(frozen=True)
class Trial:
    """One fold: its solution, the direct points to judge as (strips, points), and the held-out numbers."""

    solution: Solution
    judged: Array
    test: Problem

    @property
    def points(self) -> Array:
        """The numbers of the judged direct points in the whole problem."""
        return self.test.points[self.judged]

    def predicted(self, signal: Array) -> Array:
        """Return what a signal says of the held-out numbers, as (strips, points, rows)."""
        schedule = self.test.schedule
        values = signal.reshape(len(signal), -1)[:, schedule.positions(self.test.size)]
        for kernel, column in zip(self.test.operator().kernel or (), schedule.points.T, strict=False):
            values = values * kernel[column, None]
        return values[:, schedule.components][self.judged].astype(float)

    def squared_miss(self) -> Array:
        return (self.predicted(self.solution.signal) - self.test.data[self.judged]) ** 2


def around(centres: Array, width: int, halo: int, total: int) -> tuple[Array, Array]:
    """Return the direct points to judge, (strips, width), and all that a solver needs to see for them."""
    judged = np.clip(centres[:, None] + np.arange(width) - width // 2, 0, total - 1)
    reach = np.arange(-math.ceil(halo / 3), math.ceil(halo / 3) + 1)
    return judged, np.unique(np.clip(judged[..., None] + reach, 0, total - 1))


def trial(
    solver: Solver, problem: Problem, halo: int, centres: Array, width: int, fold: int, halved: bool = False
) -> Trial | None:
    """Reconstruct the strips around some direct points without one eighth, if there are samples enough.

    If `halved`, the solver gets only every other one of the remaining samples.
    """
    ranks = np.argsort(np.argsort(problem.schedule.numbers()))
    out = held_out(len(ranks), fold)[ranks]
    if not out.any():
        return None
    judged, points = around(centres, width, halo, len(problem.data))
    strip, used = problem.take(points), ~out
    if halved:
        used[used] = np.argsort(np.argsort(ranks[used])) % 2 == 0
    return Trial(solve(solver, [strip._samples(used)])[0], np.searchsorted(points, judged), strip._samples(out))
