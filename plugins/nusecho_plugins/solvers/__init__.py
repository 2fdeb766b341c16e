"""Solvers: one published method a file."""

from nusecho import Solver, hookimpl

from ._ist import Ist


@hookimpl
def nusecho_solvers() -> list[type[Solver]]:
    return [Ist]
