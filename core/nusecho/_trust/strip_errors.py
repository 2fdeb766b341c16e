"""The error of a reconstruction in some narrow strips of direct points.

Model    The posterior of the default method knows where the gaps are, and how much they leave open. Held-out samples
         know how far that posterior is too confident. So the squared error of a strip is

             (calibration x posterior variance  +  noise in the gaps  +  distance of the solver) / power of the peaks

         all taken in the spectrum with a usual window. The distance is that from the default method's result: by
         Bayes' rule, another result has that much more error, unless held-out samples show that it knows better.
Method   The strips are reconstructed a few times, each time without another eighth of the samples. Each such fold gives
         a better estimate, so the caller can stop once its question is answered.

The constants were chosen on the references and on the simulated bands of seeds 0 to 49 (benchmarks/verdicts.py).
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._model.arrays import Array
from .._plugins.problem import Problem
from .._plugins.solver import Solver, error_draws
from ..processing import Transform, Window
from .held_out import Method, Trial, folds_of, held_out, trial

# For one, two and three axes: the direct points that are judged in a strip, the eighths that are held out in turn, and
# the draws from the posterior for each. More of any no longer narrow the scatter of the estimate.
JUDGED = (3, 1, 1)
_FOLDS = (3, 2, 1)
_DRAWS = (4, 2, 1)
# A point of the spectrum belongs to a peak from this many standard deviations of the noise on.
_PEAK = 5.0
# The share of the posterior variance outside the peaks that shows as lost or false ones. Along one axis most of it
# stays below the noise. With more axes the posterior is confined to a few lines, and all of it counts.
_OUTSIDE = (0.25, 1.0, 1.0)
# Held-out samples may widen the posterior's variance by up to this factor.
_MOST_CALIBRATION = 100.0


@dataclass(frozen=True)
class StripErrors:
    """For each strip, squared errors relative to its peaks, and mean squared misses in units of the noise.

    `total` is the error of the solver, and `of_default` that of the default method. `thermal` is what the noise would
    leave of it with all samples, and `unpredicted` what the held-out samples alone would say of that.
    `first_misses` are those of the default method in the first fold alone.
    `middles` are the solver's signals in the middle of the strips. `gaps` is the weight of the missing increments.
    """

    total: Array
    of_default: Array
    thermal: Array
    unpredicted: Array
    misses: Array
    default_misses: Array
    first_misses: Array
    middles: list[Array]
    gaps: float
    held_out: int


class _Sums(NamedTuple):
    """What one fold shows of each strip. The first four are means over the held-out numbers, the others sums over the
    spectrum. `points` counts those of its peaks."""

    miss: Array
    default_miss: Array
    expected_miss: Array
    held_out_distance: Array
    power: Array
    points: Array
    variance: Array
    distance: Array


def strip_errors(
    problem: Problem, seen: Problem, centres: Array, method: Method, default: Method
) -> Iterator[StripErrors]:
    """Judge the strips around some direct points, anew after each fold. With too few samples there is no fold.

    The solvers get only the samples of `seen`.
    """
    d, (noise, _) = problem.schedule.ndim, _noise_of_spectrum(problem)

    def judge(fold: int, part: slice) -> tuple[_Sums, list[Array]]:
        tried = trial(method, seen, centres[part], JUDGED[d - 1], fold)
        usual = tried if default is method else trial(default, seen, centres[part], JUDGED[d - 1], fold)
        middles = [tried.solution.signal[points[len(points) // 2]] for points in tried.judged]
        return _sums(problem, tried, usual, default.solver, noise), middles

    folds, count = [], 0
    middles: list[Array] = []
    for fold in folds_of(seen, _FOLDS[d - 1]):
        sums, signals = zip(*method.in_parts(seen, len(centres), functools.partial(judge, fold)), strict=True)
        folds.append(_Sums(*np.hstack(sums)))
        middles = middles or [signal for part in signals for signal in part]
        count += int(held_out(len(seen.schedule), fold).sum())
        yield _estimate(problem, folds, middles, count)


def _estimate(problem: Problem, folds: Sequence[_Sums], middles: list[Array], count: int) -> StripErrors:
    d, (noise, gaps) = problem.schedule.ndim, _noise_of_spectrum(problem)
    mean = _Sums(*np.mean(folds, axis=0))
    power, cells = np.maximum(mean.power, 1e-30), JUDGED[d - 1] * math.prod(2 * n for n in problem.size)
    thermal = np.where(mean.points > 0, mean.points * noise / power, 1.0)
    unpredicted = np.maximum(mean.default_miss - 1, 0) * cells * noise / power
    # Each strip counts by its amplitude, so that neither the weakest nor the strongest decides.
    weights = 1 / np.sqrt(1 + mean.expected_miss)
    least_miss = min(weights @ (mean.miss - 1), weights @ (mean.default_miss - 1))
    if mean.expected_miss.any():
        widened = np.clip(least_miss / (weights @ mean.expected_miss), 1, _MOST_CALIBRATION) * mean.variance / power
    else:  # there is no posterior, so the gaps are taken to be missed like the held-out samples
        widened = gaps * unpredicted
    of_default = np.where(mean.points > 0, widened + gaps * thermal, 1.0)
    # If the default is right, the solver's extra miss equals its distance. Half of that is taken as proof.
    is_wrong = 2 * (weights @ (mean.miss - mean.default_miss)) / max(weights @ mean.held_out_distance, 1e-30)
    return StripErrors(
        total=np.minimum(of_default + np.clip(is_wrong, 0, 1) * mean.distance / power, 1),
        of_default=np.minimum(of_default, 1),
        thermal=thermal,
        unpredicted=unpredicted,
        misses=mean.miss,
        default_misses=mean.default_miss,
        first_misses=folds[0].default_miss,
        middles=middles,
        gaps=gaps,
        held_out=count,
    )


def _noise_of_spectrum(problem: Problem) -> tuple[float, float]:
    """Return the variance of the noise in the spectrum of all increments, and the share of it that is in the gaps."""
    schedule, weights = problem.schedule, [Window().values(n) ** 2 for n in problem.size]
    total = math.prod(float(weight.sum()) for weight in weights)
    at_samples = np.prod([weight[column] for weight, column in zip(weights, schedule.points.T, strict=True)], axis=0)
    return total, max(1 - float(at_samples @ schedule.components.mean(axis=1)) / total, 0.0)


def _sums(problem: Problem, tried: Trial, usual: Trial, default: Solver, noise: float) -> _Sums:
    d, measured, transform = problem.schedule.ndim, problem.schedule.rows(problem.size), Transform(problem.axes)

    def spectra(signal: Array, at_samples: Array | float) -> Array:
        """Return (strips, points of the spectrum) of a signal, with these values at the samples."""
        fid = np.array(signal.reshape(-1, *signal.shape[2:]), np.float32)
        fid.reshape(len(fid), -1)[:, measured] = at_samples
        return transform(fid).reshape(len(signal), -1)

    signal = usual.solution.signal[usual.judged]
    spectrum = spectra(signal, problem.data[usual.points.ravel()])
    is_peak = abs(spectrum) > _PEAK * math.sqrt(noise)
    counts = np.where(is_peak, np.float32(1), np.float32(_OUTSIDE[d - 1]))
    variance, expected, distance = np.zeros((3, len(signal)))
    for draw in error_draws(default, usual.solution, _DRAWS[d - 1]) if usual.solution.errors else ():
        variance += np.sum(counts * spectra(draw[usual.judged], 0) ** 2, axis=1, dtype=float) / _DRAWS[d - 1]
        expected += np.mean(usual.predicted(draw) ** 2, axis=(1, 2)) / _DRAWS[d - 1]
    if tried is not usual:
        apart = spectra(tried.solution.signal[tried.judged] - signal, 0)
        distance = np.sum(
            apart**2 * (is_peak | (abs(spectrum + apart) > _PEAK * math.sqrt(noise))), axis=1, dtype=float
        )
    difference = tried.predicted(tried.solution.signal) - usual.predicted(usual.solution.signal)
    return _Sums(
        miss=tried.squared_miss().mean(axis=(1, 2)),
        default_miss=usual.squared_miss().mean(axis=(1, 2)),
        expected_miss=expected,
        held_out_distance=np.mean(difference**2, axis=(1, 2)),
        power=np.sum(spectrum**2 * is_peak, axis=1, dtype=float),
        points=is_peak.sum(axis=1),
        variance=variance,
        distance=distance,
    )
