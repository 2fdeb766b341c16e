"""The self-check: a verdict for each range of the direct axis and for the whole.

The direct axis is cut into ranges with equally many peaks. Each is judged by the error at its most crowded place.
The constants were chosen on the reference spectra and the simulated bands of benchmarks/verdicts.py.
"""

import logging
import math
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from .._model.arrays import Array
from .._model.errors import log
from .._plugins.problem import Problem
from ..decay import estimate_decay
from ..processing._stripes import Stripes, in_stripes
from .detection import detection_limit
from .forecast import samples_needed
from .held_out import Method
from .ranges import HIGHEST_NOISE, Ranges, find_ranges
from .strip_errors import StripErrors, strip_errors
from .t1_noise import t1_noise_of
from .verdict import Cause, Check, RangeCheck, Verdict

# The whole is sound below this estimated error. A spectrum is ruined at an error of 0.3, and nine estimates in ten are
# above 0.17 / 0.3 of the truth.
SOUND = 0.17
# It is doubtful below this one, which is a little above the error of a ruined spectrum.
DOUBTFUL = 0.35
# A range is judged at its worst place, and so may have this many times as much.
_RANGE_ALLOWANCE = 1.5
# A range counts for the whole if it has this share of the peaks.
_LEAST_SHARE = 0.05
# The number of ranges for one, two and three axes. Each costs the time of a few direct points.
_RANGES = (8, 4, 3)
# A method hides weak peaks if its miss is this many times the default one's, however right the strong peaks are.
_MOST_MISS_RATIO = 8.0
# The advice aims at this share of the limit for "sound", since the next estimate will scatter by about a quarter.
_AIM = 0.8
# No further samples are held out once the error is this factor away from the limit, or its root after two folds. On
# the references and 60 simulated bands, further folds raised a low estimate by at most a quarter, and lowered a high
# one by at most a third.
_MARGIN = 2.0


@dataclass(frozen=True)
class Trials:
    """The `ranges` of a whole problem, and what was `found` in their strips, if there were samples to hold out.

    `seen` is the part of the problem that the solver gets.
    """

    problem: Problem
    seen: Problem
    method: Method
    default: Method
    stripes: Stripes
    decay: tuple[float, ...]
    ranges: Ranges
    found: StripErrors | None

    @property
    def error(self) -> float:
        """The estimated error of the whole."""
        return _overall(self.ranges, self.found.total) if self.found else 1.0


def run_trials(problem: Problem, seen: Problem, method: Method, default: Method, stripes: Stripes) -> Trials:
    """Hold out samples at the most crowded places of a whole problem."""
    decay, is_solvent = estimate_decay(problem), in_stripes(stripes, len(problem.data))
    if is_solvent.all():  # the user has asked for just this range
        is_solvent, stripes = ~is_solvent, ()
    ranges, found = find_ranges(problem, decay, _RANGES[problem.schedule.ndim - 1], is_solvent), None
    for folds, found in enumerate(strip_errors(problem, seen, ranges.hardest, method, default), 1):
        margin = _MARGIN ** (1 / folds)
        # The default's own error is worth knowing well, since the forecast rests on it.
        if _is_clearly_sound(found, margin) or (default is not method and _is_clearly_unsound(ranges, found, margin)):
            break
    return Trials(problem, seen, method, default, stripes, decay, ranges, found)


def self_check(trials: Trials, is_uniform: bool) -> Check:
    """Judge the reconstruction, or only the extension if all increments are measured. Warn unless it is sound."""
    schedule = trials.problem.schedule
    check = Check(
        verdict="too few samples",
        miss=0.0,
        error=1.0,
        held_out=0,
        samples=len(schedule),
        increments=math.prod(schedule.grid),
    )
    if trials.found:
        check = _judged(check, trials, trials.found, is_uniform)
    if check.verdict != "sound":
        # With all increments measured and the whole sound, one range is no reason to give up the extension.
        is_minor = is_uniform and check.error < SOUND
        log.log(logging.INFO if is_minor else logging.WARNING, f"self-check: {check}.")
    return check


def _weights(ranges: Ranges) -> Array:
    """Strong peaks decide the whole error, but a range's most crowded place overstates that of its other peaks."""
    return np.sqrt(ranges.shares * ranges.powers)


def _overall(ranges: Ranges, squared_errors: Array) -> float:
    return math.sqrt(np.average(squared_errors, weights=_weights(ranges)))


def _is_clearly_sound(found: StripErrors, margin: float) -> bool:
    """Tell whether every strip would be sound even with this many times its error and its miss."""
    return bool(margin * math.sqrt(found.total.max()) < SOUND and not _hides_weak_peaks(found, margin).any())


def _is_clearly_unsound(ranges: Ranges, found: StripErrors, margin: float) -> bool:
    """Tell whether the whole, or a range that counts, would not be sound even with so many times less error."""
    worst = math.sqrt(found.total[ranges.shares >= _LEAST_SHARE].max(initial=0))
    return max(_overall(ranges, found.total), worst / _RANGE_ALLOWANCE) > margin * SOUND


def _judged(check: Check, trials: Trials, found: StripErrors, is_uniform: bool) -> Check:
    """Return the check with the errors, the verdicts, the forecast and the detection limit."""
    problem, ranges, stripes = trials.problem, trials.ranges, trials.stripes
    t1_noise = t1_noise_of(trials.seen, ranges, found, trials.default)
    errors, floors = np.sqrt(found.total), np.sqrt(np.minimum(found.thermal + t1_noise, 1))
    error, floor = _overall(ranges, errors**2), _overall(ranges, floors**2)
    main_causes = _main_causes(ranges, found, t1_noise, is_uniform)
    causes = np.where((errors >= _RANGE_ALLOWANCE * SOUND) | _hides_weak_peaks(found), main_causes, "").astype(object)
    judged = tuple(_range_check(problem, ranges, k, float(errors[k]), cause) for k, cause in enumerate(causes))
    counts = ranges.shares >= _LEAST_SHARE
    verdicts = [_verdict(error), *(one.verdict for one in judged if one.share >= _LEAST_SHARE)]
    verdict = max(verdicts, key=get_args(Verdict).index)
    parts = [(error, floor), *zip(errors[counts] / _RANGE_ALLOWANCE, floors[counts] / _RANGE_ALLOWANCE, strict=True)]
    needed = [samples_needed(_AIM * SOUND, now, least, check.samples, check.increments) for now, least in parts]
    cause = max(main_causes, key=lambda name: _weights(ranges) @ (found.total * (main_causes == name)))
    would_help = verdict != "sound" and None not in needed and cause != "method" and "method" not in causes[counts]
    return replace(
        check,
        verdict=verdict,
        miss=round(math.sqrt(found.misses.mean()), 2),
        error=round(error, 3),
        held_out=found.held_out,
        ranges=judged,
        cause="" if verdict == "sound" else cause,
        floor=round(floor, 3),
        more_samples=_rounded(max(filter(None, needed)) - check.samples) if would_help else None,
        solvent=_shifts(problem, min(stripes)[0], max(stripes)[1]) if stripes else None,
        stripes=stripes,
        detection=detection_limit(trials.method, problem, ranges, found, trials.decay),
    )


def _range_check(problem: Problem, ranges: Ranges, k: int, error: float, cause: Cause) -> RangeCheck:
    start, stop = ranges.edges[k : k + 2].tolist()
    verdict = _verdict(max(error / _RANGE_ALLOWANCE, SOUND if cause else 0.0))
    ppm, share = _shifts(problem, start, stop), round(float(ranges.shares[k]), 3)
    return RangeCheck(start=start, stop=stop, ppm=ppm, share=share, error=round(error, 3), verdict=verdict, cause=cause)


def _hides_weak_peaks(found: StripErrors, margin: float = 1.0) -> Array:
    return margin**2 * found.misses > _MOST_MISS_RATIO**2 * np.maximum(found.default_misses, 1)


def _main_causes(ranges: Ranges, found: StripErrors, t1_noise: Array, is_uniform: bool) -> Array:
    """Return for each range the cause of most of its error."""
    default_does_better = (found.of_default < found.total / 2) | _hides_weak_peaks(found)
    causes = {
        "method": default_does_better & (found.of_default < (_RANGE_ALLOWANCE * SOUND) ** 2),
        "noise": ranges.tops < 2 * HIGHEST_NOISE,
        "t1 noise": found.gaps * t1_noise > found.of_default / 2,
        "extension": np.full(len(t1_noise), is_uniform),
    }
    return np.select(list(causes.values()), list(causes), "samples").astype(object)


def _verdict(error: float) -> Verdict:
    return "sound" if error < SOUND else "doubtful" if error < DOUBTFUL else "too few samples"


def _rounded(count: int) -> int:
    """Return a count of at least 1 with two significant digits."""
    return int(float(f"{max(count, 1):.2g}"))


def _shifts(problem: Problem, start: int, stop: int) -> tuple[float, float] | None:
    axis = problem.direct
    if not axis.has_ppm_scale:
        return None
    ppm = axis.ppm(len(problem.data))
    return round(float(ppm[start]), 3), round(float(ppm[stop - 1]), 3)
