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
        data, deviations = [], []
        for k, solution in enumerate(solutions):
            data.append(self._finished(k, solution, solution.signal[self.keep] * first.noise, self.measured[k]))
            if self.spread:
                deviations.append(self._deviation(k, solution, self.spread))
        deviation = self._joined(deviations) if self.spread else None
        history = tuple(map(float, solutions[0].history))
        return Block(int(first.points[self.keep][0]), self._joined(data), deviation, history)

    def _joined(self, planes: list[Array]) -> Array:
        return np.stack(planes, axis=1) if self.series else planes[0]

    def _finished(self, k: int, solution: Solution, signal: Array, at_samples: Array | float) -> Array:
        """Cut and transform a signal of plane k. Where the samples are restored, these values are written into it."""
        fid, plane = np.ascontiguousarray(signal, np.float32), self.planes[k]
        if solution.restore and plane.operator().kernel is None:
            fid.reshape(len(fid), -1)[:, self.schedules[k].rows(plane.size)] = at_samples
        fid = fid[(slice(None), *map(slice, signal_shape(self.size)))]
        return self.transform(fid) if self.transform else fid

    def _deviation(self, k: int, solution: Solution, spread: Spread) -> Array:
        """Return the spread about a full measurement: the posterior's in the gaps, and the noise everywhere."""
        draws = error_draws(self.solver, solution, DRAWS) if self.solver else [0 * solution.signal]
        total = sum(self._finished(k, solution, np.array(draw[self.keep]), 0) ** 2 for draw in draws)
        widening = (_STUDENT * spread.calibration) ** 2 / DRAWS
        return (np.sqrt(widening * total + spread.noise_variance) * self.planes[k].noise).astype(np.float32)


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
