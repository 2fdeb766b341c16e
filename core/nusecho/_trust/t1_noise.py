"""Telling t1 noise from too few samples. Both make held-out samples hard to predict.

t1 noise is a fluctuation of single increments, which no other sample can foresee. So it is the cause where the samples
are ample for the peaks and predict most of the signal, where what they miss is far above the thermal noise, and where
half of them predict about as well as all. In doubt the samples are blamed: recording more does no harm.
"""

import numpy as np

from .._model.arrays import Array, ratio
from .._plugins.problem import Problem
from .held_out import Method, squared_misses
from .ranges import Ranges
from .strip_errors import StripErrors

# With so many measured numbers for each strong peak, sampling is ample: a line has only three unknowns.
_ROWS_FOR_A_PEAK = 20.0
# With fewer samples than this, too few are held out to tell.
_FEWEST_SAMPLES = 20
# A smaller relative error is not worth the time of the trial.
_NEGLIGIBLE = 0.03
# A larger one means that the peaks themselves are not predicted, whatever the cause.
_UNPREDICTED = 0.6
# Peaks that are too weak to be found leave a squared miss of up to about this many times the thermal noise's.
_ABOVE_THERMAL = 6.0
# Half the samples raise the squared miss by less than this factor where t1 noise limits. Where sampling does, the error
# falls at least as fast as the samples grow, which is a factor of 4.
_MOST_LOSS_BY_HALVING = 2.5


def t1_noise_of(problem: Problem, ranges: Ranges, found: StripErrors, default: Method) -> Array:
    """Return for each range the squared error, relative to its peaks, that t1 noise would leave with all samples."""
    most = np.minimum(found.unpredicted, ratio(found.of_default, found.gaps))
    is_ample = (problem.data.shape[1] > _ROWS_FOR_A_PEAK * ranges.crowds) & (len(problem.schedule) >= _FEWEST_SAMPLES)
    is_part = (most > _NEGLIGIBLE**2) & (found.unpredicted < _UNPREDICTED**2)
    suspects = is_ample & is_part & (found.default_misses > _ABOVE_THERMAL)
    if suspects.any():
        misses = squared_misses(default, problem, ranges.hardest[suspects], fold=0, halved=True)
        # One strip has few held-out numbers, and an unstable experiment disturbs all its peaks. So all strips vote.
        ratios = (misses - 1) / np.maximum(found.first_misses[suspects] - 1, 0.1)
        suspects &= np.median(ratios) < _MOST_LOSS_BY_HALVING
    return most * suspects
