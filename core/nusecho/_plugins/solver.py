"""Calling a solver, and holding it to its contract."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._model.arrays import Array, signal_shape
from .._model.errors import InputError, PluginError
from .kinds import Solver
from .problem import Problem, Solution
from .subtraction import at_samples, confirmed


def solve(solver: Solver, planes: Sequence[Problem]) -> list[Solution]:
    """Run a solver on one block of each plane. With a companion it runs again, on what that leaves unexplained."""
    solutions = _checked_solutions(solver, planes)
    if not any(plane._related and plane._related.subtracted.any() for plane in planes):
        return solutions
    known = [
        confirmed(plane, related.times(related.subtracted), solution.signal)
        for plane, solution in zip(planes, solutions, strict=True)
        if (related := plane._related)
    ]
    del solutions
    remaining = [replace(p, data=p.data - at_samples(p, signal)) for p, signal in zip(planes, known, strict=True)]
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
