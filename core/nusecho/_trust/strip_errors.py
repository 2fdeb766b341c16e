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

from .._model.arrays import TINY, Array, ratio
from .._plugins.problem import Problem
from .._plugins.solver import Solver, error_draws
from ..processing import Transform, Window
from .held_out import JUDGED, MOST_WIDENING, Method, Trial, folds_of, held_out, trial

# More of these no longer narrow the scatter of the estimate. They are for one, two and three axes.
_FOLDS = (3, 2, 1)  # the eighths that are held out in turn
_DRAWS = (4, 2, 1)  # the draws from the posterior for each
# A point of the spectrum belongs to a peak from this many standard deviations of the noise on, as in `scores`.
_PEAK_THRESHOLD = 5.0
# The share of the posterior variance outside the peaks that shows as lost or false ones. Along one axis most of it
# stays below the noise. With more axes the posterior is confined to a few lines, and all of it counts.
_SHARE_OUTSIDE_PEAKS = (0.25, 1.0, 1.0)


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
    noise, _ = _noise_of_spectrum(problem)

    def judge(fold: int, part: slice) -> tuple[_Sums, list[Array]]:
        tried = trial(method, seen, centres[part], fold)
        by_default = tried if default is method else trial(default, seen, centres[part], fold)
        middles = [tried.solution.signal[points[len(points) // 2]] for points in tried.judged]
        return _sums(problem, tried, by_default, default.solver, noise), middles

    folds, count = [], 0
    middles: list[Array] = []
    for fold in folds_of(seen, _FOLDS[problem.schedule.ndim - 1]):
        sums, signals = zip(*method.in_parts(seen, len(centres), functools.partial(judge, fold)), strict=True)
        folds.append(_Sums(*np.hstack(sums)))
        middles = middles or [signal for part in signals for signal in part]
        count += int(held_out(len(seen.schedule), fold).sum())
        yield _estimate(problem, folds, middles, count)


def _estimate(problem: Problem, folds: Sequence[_Sums], middles: list[Array], count: int) -> StripErrors:
    d, (noise, gaps) = problem.schedule.ndim, _noise_of_spectrum(problem)
    mean = _Sums(*np.mean(folds, axis=0))
    power, cells = np.maximum(mean.power, TINY), JUDGED[d - 1] * math.prod(2 * n for n in problem.size)
    thermal = np.where(mean.points > 0, mean.points * noise / power, 1.0)
    unpredicted = np.maximum(mean.default_miss - 1, 0) * cells * noise / power
    # Each strip counts by its amplitude, so that neither the weakest nor the strongest decides.
    weights = 1 / np.sqrt(1 + mean.expected_miss)
    least_miss = min(weights @ (mean.miss - 1), weights @ (mean.default_miss - 1))
    if mean.expected_miss.any():
        widened = np.clip(least_miss / (weights @ mean.expected_miss), 1, MOST_WIDENING) * mean.variance / power
    else:  # there is no posterior, so the gaps are taken to be missed like the held-out samples
        widened = gaps * unpredicted
    of_default = np.where(mean.points > 0, widened + gaps * thermal, 1.0)
    # If the default is right, the solver's extra miss equals its distance. Half of that is taken as proof.
    blame = ratio(2 * (weights @ (mean.miss - mean.default_miss)), weights @ mean.held_out_distance)
    return StripErrors(
        total=np.minimum(of_default + np.clip(blame, 0, 1) * mean.distance / power, 1),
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


def _sums(problem: Problem, tried: Trial, by_default: Trial, default: Solver, noise: float) -> _Sums:
    d, measured, transform = problem.schedule.ndim, problem.schedule.rows(problem.size), Transform(problem.axes)

    def spectra(signal: Array, at_samples: Array | float) -> Array:
        """Return (strips, points of the spectrum) of a signal, with these values at the samples."""
        fid = np.array(signal.reshape(-1, *signal.shape[2:]), np.float32, order="C")
        fid.reshape(len(fid), -1)[:, measured] = at_samples
        return transform(fid).reshape(len(signal), -1)

    signal = by_default.solution.signal[by_default.judged]
    spectrum = spectra(signal, problem.data[by_default.test.points[by_default.judged].ravel()])
    is_peak = abs(spectrum) > _PEAK_THRESHOLD * math.sqrt(noise)
    counts = np.where(is_peak, np.float32(1), np.float32(_SHARE_OUTSIDE_PEAKS[d - 1]))
    variance, expected, distance = np.zeros((3, len(signal)))
    for draw in error_draws(default, by_default.solution, _DRAWS[d - 1]) if by_default.solution.errors else ():
        variance += np.sum(counts * spectra(draw[by_default.judged], 0) ** 2, axis=1, dtype=float) / _DRAWS[d - 1]
        expected += np.mean(by_default.predicted(draw) ** 2, axis=(1, 2)) / _DRAWS[d - 1]
    if tried is not by_default:
        apart = spectra(tried.solution.signal[tried.judged] - signal, 0)
        is_either_peak = is_peak | (abs(spectrum + apart) > _PEAK_THRESHOLD * math.sqrt(noise))
        distance = np.sum(apart**2 * is_either_peak, axis=1, dtype=float)
    difference = tried.predicted(tried.solution.signal) - by_default.predicted(by_default.solution.signal)
    return _Sums(
        miss=tried.squared_miss().mean(axis=(1, 2)),
        default_miss=by_default.squared_miss().mean(axis=(1, 2)),
        expected_miss=expected,
        held_out_distance=np.mean(difference**2, axis=(1, 2)),
        power=np.sum(spectrum**2 * is_peak, axis=1, dtype=float),
        points=is_peak.sum(axis=1),
        variance=variance,
        distance=distance,
    )
