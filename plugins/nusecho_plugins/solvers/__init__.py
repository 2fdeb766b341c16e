"""Solvers: one published method a file."""

from nusecho import Solver, hookimpl

from ._bayes import Bayes
from ._clean import Clean
from ._iht import Iht
from ._irls import Irls
from ._ist import Ist
from ._lowrank import Lowrank
from ._maxent import Maxent
from ._ml1r import Ml1r
from ._omp import Omp
from ._sift import Sift


@hookimpl
def nusecho_solvers() -> list[type[Solver]]:
    return [Bayes, Ist, Irls, Sift, Ml1r, Maxent, Iht, Omp, Clean, Lowrank]
