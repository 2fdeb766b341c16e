"""Solvers: one published method a file."""

from nusecho import Solver, hookimpl

from ._bayes import Bayes
from ._ist import Ist


@hookimpl
def nusecho_solvers() -> list[type[Solver]]:
    return [Bayes, Ist]
