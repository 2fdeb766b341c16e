"""How far a solver's error bars must be widened to match what it misses on held-out samples."""

import functools
import itertools
import math

import numpy as np

from .._model.arrays import NOISE_POWER, Array, equal_shares, mean_power, ratio
from .._plugins.problem import Problem
from .._plugins.solver import error_draws
from .held_out import MOST_WIDENING, Method, folds_of, trial

# The draws from the posterior that give a standard deviation, which is then itself uncertain by a quarter.
DRAWS = 8
# These trade the scatter of the factor against time, for one, two and three axes.
_FOLDS = (4, 1, 1)  # the eighths that are held out in turn
_STRIPS = (4, 6, 2)  # the strips for each
# Held-out samples were chosen as early and as dense as the others, so they are easier to predict than the gaps, by
# about this factor on the reference spectra (benchmarks/trust.py coverage).
_OPTIMISM = 1.4


def calibration(method: Method, problem: Problem) -> float:
    """Return the factor for the draws from the solver's posterior."""
    folds, strips = _FOLDS[problem.schedule.ndim - 1], _STRIPS[problem.schedule.ndim - 1]
    centres = _centres(problem, folds * strips)

    def judge(fold: int, part: slice) -> Array:
        """Return the squared miss at each direct point that is judged, and what the posterior expects it to be."""
        tried = trial(method, problem, centres[fold::folds][part], fold)
        if not tried.solution.errors:
            return np.empty((2, 0))
        draws = [tried.predicted(error) ** 2 for error in error_draws(method.solver, tried.solution, DRAWS)]
        return np.array([tried.squared_miss().mean(axis=2).ravel(), np.mean(draws, axis=(0, 3)).ravel()])

    found = [method.in_parts(problem, strips, functools.partial(judge, fold)) for fold in folds_of(problem, folds)]
    missed, spread = np.hstack([np.empty((2, 0)), *itertools.chain(*found)])
    if not len(missed):
        return 1.0
    weight = 1 / (1 + spread)
    return _OPTIMISM * math.sqrt(np.clip(ratio(weight @ (missed - 1), weight @ spread), 1, MOST_WIDENING))


def _centres(problem: Problem, count: int) -> Array:
    """Return so many direct points, spread evenly over the signal. The strongest fifth of it counts alike."""
    size = np.sqrt(np.maximum(mean_power(problem.data) - NOISE_POWER, 0)) + 1e-6
    return equal_shares(np.minimum(size, np.quantile(size[size >= min(size.max(), 1.0)], 0.8)), count)
