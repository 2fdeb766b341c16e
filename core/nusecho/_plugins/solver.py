"""What a solver must do, and the calls that hold it to that contract."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from .._model.arrays import CACHE_SIZE, Array, signal_shape
from .._model.errors import InputError, PluginError
from .kinds import Plugin
from .problem import Problem, Solution
from .subtraction import confirmed, for_evidence, remainder


@dataclass(frozen=True, kw_only=True)
class Needs:
    """How a solver wants its work cut up.

    `points` is the number of direct points in a block, and `halo` the number of neighbours that it must see
    on either side. `memory` is its working memory for one direct point, and `fixed` that of a block of any
    size, in bytes.
    """

    points: int
    memory: int
    halo: int = 0
    fixed: int = 0


@dataclass(frozen=True)
class Solver(Plugin):
    """Finds the signal between the measured points. Blocks run at the same time, so it keeps no state.

    One that reads `Problem.companion` says so with `uses_companion`.
    """

    _kind = "solver"
    uses_companion: ClassVar[bool] = False

    def prepare(self, problem: Problem) -> Self:
        """See all direct points once, and return the solver with what it takes from them filled in.

        This is the place to refuse a problem with InputError, and to warn.
        """
        return self

    def needs(self, problem: Problem) -> Needs:
        """Return the block size and memory for this problem. By default a block fits the processor's cache."""
        atoms, output = problem.operator().atoms, math.prod(signal_shape(problem.size))
        # A thresholding loop holds about ten float32 copies of the spectrum, and three of the signal.
        return Needs(points=max(1, CACHE_SIZE // atoms), memory=4 * (10 * atoms + 3 * output))

    @abstractmethod
    def solve(self, problem: Problem) -> Solution:
        """Reconstruct one block."""

    def solve_series(self, planes: Sequence[Problem]) -> list[Solution]:
        """Reconstruct one block of every plane of a series. By default they are independent."""
        return [self.solve(plane) for plane in planes]


def solve(solver: Solver, planes: Sequence[Problem]) -> list[Solution]:
    """Run a solver on one block of each plane. With a companion it runs again, on what that leaves unexplained."""
    if not any(plane._related and plane._related.subtracted.any() for plane in planes):
        return _checked_solutions(solver, planes)
    solutions = _checked_solutions(solver, [for_evidence(plane) for plane in planes])
    known = [
        confirmed(plane, related.times(related.subtracted), solution.signal)
        for plane, solution in zip(planes, solutions, strict=True)
        if (related := plane._related)
    ]
    del solutions
    remaining = [remainder(plane, signal) for plane, signal in zip(planes, known, strict=True)]
    return [
        replace(solution, signal=solution.signal + signal)
        for solution, signal in zip(_checked_solutions(solver, remaining), known, strict=True)
    ]


def _checked_solutions(solver: Solver, planes: Sequence[Problem]) -> list[Solution]:
    with solver.blamed():
        solutions = solver.solve_series(planes) if len(planes) > 1 else [solver.solve(planes[0])]
    if not isinstance(solutions, Sequence) or len(solutions) != len(planes):
        raise PluginError(
            f"the solver {solver.name} must return a list with a Solution for each of {len(planes)} planes."
        )
    for plane, solution in zip(planes, solutions, strict=True):
        shape = (len(plane.data), *signal_shape(plane.size))
        if not isinstance(solution, Solution) or np.shape(solution.signal) != shape:
            raise PluginError(f"the solver {solver.name} must return a Solution with a signal of shape {shape}.")
        if not np.isfinite(solution.signal).all():
            raise PluginError(
                f"the solver {solver.name} returned NaN or infinity near direct point {plane.points[0] + 1}. "
                "Try another method, and tell the solver's author."
            )
    return list(solutions)


def error_draws(solver: Solver, solution: Solution, count: int) -> Iterator[Array]:
    """Yield `count` draws from a solution's posterior, and hold them to the contract."""
    if not solution.errors:
        raise InputError(f"the solver {solver.name} gives no error bars. Use the default method.")
    drawn = 0
    with solver.blamed():
        for draw in solution.errors(count):
            if np.shape(draw) != solution.signal.shape or not np.isfinite(draw).all():
                raise PluginError(f"the solver {solver.name} must draw finite errors of shape {solution.signal.shape}.")
            drawn += 1
            yield draw
    if drawn != count:
        raise PluginError(f"the solver {solver.name} was asked for {count} draws of its error, but gave {drawn}.")
