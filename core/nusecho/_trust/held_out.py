"""Trials in which a few narrow strips of direct points are reconstructed without an eighth of the samples."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._model.arrays import Array
from .._parallel.workers import Workers
from .._plugins.problem import Problem, Solution
from .._plugins.solver import Solver, solve

T = TypeVar("T")

# A task takes as many strips as have so many measured numbers between them. With fewer, a solver's fixed costs would
# outweigh what more workers gain. The number of workers has no say, so it cannot change the result.
_ROWS_OF_A_TASK = 1024
# The neighbouring direct points that are judged in a strip. Along one axis a single one holds too few numbers.
JUDGED = (3, 1, 1)
# Held-out samples may widen the variance of the posterior by up to this factor. Beyond it, the posterior says nothing.
MOST_WIDENING = 100.0


@dataclass(frozen=True)
class Method:
    """A prepared solver, the neighbours that it must see on either side of a direct point, and who runs it."""

    solver: Solver
    halo: int
    workers: Workers

    def in_parts(self, problem: Problem, strips: int, judge: Callable[[slice], T]) -> list[T]:
        """Return what `judge` makes of each part of so many strips. The parts are done side by side."""
        step = max(1, _ROWS_OF_A_TASK // problem.data.shape[1])
        return list(self.workers.each([functools.partial(judge, slice(k, k + step)) for k in range(0, strips, step)]))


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

    def predicted(self, signal: Array) -> Array:
        """Return what a signal says of the held-out numbers, as (strips, points, rows)."""
        schedule = self.test.schedule
        values = signal.reshape(len(signal), -1)[:, schedule.positions(self.test.size)]
        for kernel, column in zip(self.test.operator().kernel or (), schedule.points.T, strict=False):
            values = values * kernel[column, None]
        return values[:, schedule.components][self.judged].astype(float)

    def squared_miss(self) -> Array:
        return (self.predicted(self.solution.signal) - self.test.data[self.judged]) ** 2


def around(problem: Problem, centres: Array, halo: int) -> tuple[Array, Array]:
    """Return the direct points to judge, (strips, points), and all that a solver needs to see for them."""
    width, total = JUDGED[problem.schedule.ndim - 1], len(problem.data)
    judged = np.clip(centres[:, None] + np.arange(width) - width // 2, 0, total - 1)
    reach = np.arange(-math.ceil(halo / 3), math.ceil(halo / 3) + 1)
    return judged, np.unique(np.clip(judged[..., None] + reach, 0, total - 1))


def folds_of(problem: Problem, count: int) -> list[int]:
    """Return those of the first `count` folds that hold out any sample."""
    return [fold for fold in range(count) if held_out(len(problem.schedule), fold).any()]


def trial(method: Method, problem: Problem, centres: Array, fold: int, halved: bool = False) -> Trial:
    """Reconstruct the strips around some direct points without the samples of a fold.

    If `halved`, the solver gets only every other one of the remaining samples.
    """
    ranks = np.argsort(np.argsort(problem.schedule.numbers()))
    out = held_out(len(ranks), fold)[ranks]
    judged, points = around(problem, centres, method.halo)
    strip, used = problem.take(points), ~out
    if halved:
        used[used] = np.argsort(np.argsort(ranks[used])) % 2 == 0
    (solution,) = solve(method.solver, [strip._samples(used)])
    return Trial(solution, np.searchsorted(points, judged), strip._samples(out))


def squared_misses(method: Method, problem: Problem, centres: Array, fold: int, halved: bool = False) -> Array:
    """Return the mean squared miss of each strip in such a trial."""

    def judge(part: slice) -> Array:
        return trial(method, problem, centres[part], fold, halved).squared_miss().mean(axis=(1, 2))

    return np.concatenate(method.in_parts(problem, len(centres), judge))
