"""One block of direct points: the unit of work that goes to a worker, here or on a cluster."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._model.arrays import Array, signal_shape
from .._model.schedule import Schedule
from .._plugins.problem import Problem, Solution
from .._plugins.solver import Solver, error_draws, solve
from .._trust.calibration import DRAWS

# With 8 degrees of freedom, Student's t covers 95 % within 2.31. This factor lets two deviations do so.
_STUDENT = 1.15
# Draws of white noise through a transform.
_FEW_DRAWS = 3  # to tell whether it stays the same everywhere
_MANY_DRAWS = 48  # where it does not; they give its deviation to a tenth


@dataclass(frozen=True, eq=False)
class Block:
    """The result for the direct points from `start` on, one entry of `data` each.

    `deviation`, where asked for, is the standard deviation of every number in `data`.
    `history` is the solver's residual after each iteration, in units of the noise.
    """

    start: int
    data: Array
    deviation: Array | None = None
    history: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Spread:
    """What the error bars need: the factor for the solver's draws, and the variance of the noise in the result."""

    calibration: float
    noise_variance: Array | float


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """All that a worker needs for one block. The planes include the halo; `keep` selects the block itself.

    `measured` are the numbers of `schedules` for each plane, which can be more than its solver gets.
    """

    solver: Solver | None
    planes: Sequence[Problem]
    measured: Sequence[Array]
    schedules: Sequence[Schedule]
    keep: slice
    size: tuple[int, ...]
    series: bool
    transform: Callable[[Array], Array] | None
    spread: Spread | None

    def __call__(self) -> Block:
        first = self.planes[0]
        if self.solver:
            solutions = solve(self.solver, self.planes)
        else:
            shape = (len(first.data), *signal_shape(first.size))
            solutions = [Solution(np.zeros(shape, np.float32)) for _ in self.planes]
        data = list(map(self._filled, self.planes, solutions, self.schedules, self.measured))
        deviation = None
        if self.spread:
            deviation = self._joined(list(map(self._deviation, self.planes, solutions, self.schedules)))
        history = tuple(map(float, solutions[0].history))
        return Block(int(first.points[self.keep][0]), self._joined(data), deviation, history)

    def _joined(self, planes: list[Array]) -> Array:
        return np.stack(planes, axis=1) if self.series else planes[0]

    def _filled(self, plane: Problem, solution: Solution, schedule: Schedule, measured: Array) -> Array:
        fid = np.ascontiguousarray(solution.signal[self.keep] * plane.noise, np.float32)
        if solution.restore and plane.operator().kernel is None:
            fid.reshape(len(fid), -1)[:, schedule.rows(plane.size)] = measured
        return self._finished(fid)

    def _finished(self, fid: Array) -> Array:
        fid = fid[(slice(None), *(slice(n) for n in signal_shape(self.size)))]
        return self.transform(fid) if self.transform else fid

    def _deviation(self, plane: Problem, solution: Solution, schedule: Schedule) -> Array:
        """Return the spread about a full measurement: the posterior's in the gaps, and the noise everywhere."""
        assert self.spread is not None
        total: Array = np.zeros((), np.float32)
        for draw in error_draws(self.solver, solution, DRAWS) if self.solver else [0 * solution.signal]:
            error = np.array(draw[self.keep], np.float32)
            if solution.restore and plane.operator().kernel is None:
                error.reshape(len(error), -1)[:, schedule.rows(plane.size)] = 0
            total = total + self._finished(error) ** 2
        widening = (_STUDENT * self.spread.calibration) ** 2 / DRAWS
        return (np.sqrt(widening * total + self.spread.noise_variance) * plane.noise).astype(np.float32)


def transformed_noise(transform: Callable[[Array], Array] | None, size: Sequence[int]) -> Array | float:
    """Return the variance that a linear transform makes of white noise of variance 1 at one direct point."""
    if transform is None:
        return 1.0
    rng, shape = np.random.default_rng(2), signal_shape(size)
    # A short axis alone has too few points for a mean.
    count = max(_FEW_DRAWS, 2**15 // math.prod(shape))
    variance = np.mean(transform(rng.standard_normal((count, *shape), np.float32)) ** 2, axis=0)
    # A Fourier transform leaves it even, and the variances then scatter as chi-squared does.
    if variance.var() < 1.3 * 2 / count * variance.mean() ** 2:
        return float(variance.mean())
    draws = (transform(rng.standard_normal((1, *shape), np.float32))[0] ** 2 for _ in range(_MANY_DRAWS))
    return sum(draws) / _MANY_DRAWS
