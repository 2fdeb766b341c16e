"""How far a solver's error bars must be widened to match what it misses on held-out samples."""

import functools
import itertools
import math

import numpy as np

from .._model.arrays import Array
from .._plugins.problem import Problem
from .._plugins.solver import error_draws
from .held_out import Method, folds_of, trial

# For one, two and three axes: the eighths that are held out in turn, the strips for each, and the direct points that
# are judged in a strip.
_FOLDS, _STRIPS, _JUDGED = (4, 1, 1), (4, 6, 2), (3, 1, 1)
# Held-out samples were chosen as early and as dense as the others, so they are easier to predict than the gaps, by
# about this factor on the reference spectra.
_OPTIMISM = 1.4


def calibration(method: Method, problem: Problem) -> float:
    """Return the factor for the draws from the solver's posterior."""
    folds, strips, width = (values[problem.schedule.ndim - 1] for values in (_FOLDS, _STRIPS, _JUDGED))
    centres = _centres(problem, folds * strips)

    def judge(fold: int, part: slice) -> Array:
        """Return the squared miss at each direct point that is judged, and what the posterior expects it to be."""
        tried = trial(method, problem, centres[fold::folds][part], width, fold)
        if not tried.solution.errors:
            return np.empty((2, 0))
        draws = [tried.predicted(error) ** 2 for error in error_draws(method.solver, tried.solution, 8)]
        return np.array([tried.squared_miss().mean(axis=2).ravel(), np.mean(draws, axis=(0, 3)).ravel()])

    found = [method.in_parts(problem, strips, functools.partial(judge, fold)) for fold in folds_of(problem, folds)]
    missed, spread = np.hstack([np.empty((2, 0)), *itertools.chain(*found)])
    if not len(missed):
        return 1.0
    weight = 1 / (1 + spread)
    return _OPTIMISM * math.sqrt(np.clip(weight @ (missed - 1) / max(weight @ spread, 1e-9), 1, 100))


def _centres(problem: Problem, count: int) -> Array:
    """Return so many direct points, spread evenly over the signal."""
    power = np.einsum("ij,ij->i", problem.data, problem.data) / problem.data.shape[1]
    size = np.sqrt(np.maximum(power - 1.5, 0)) + 1e-6
    amount = np.cumsum(np.minimum(size, np.quantile(size[size >= min(size.max(), 1.0)], 0.8)))
    return np.searchsorted(amount, (np.arange(count) + 0.5) / count * amount[-1])
