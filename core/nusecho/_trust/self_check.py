"""The self-check: a verdict for each range of the direct axis and for the whole, and the words in which it is told.

The direct axis is cut into ranges with equally many peaks. Each is judged by the error at its most crowded place.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from .._plugins.kinds import Solver
from .._plugins.problem import Problem
from ..decay import estimate_decay
from ..processing._stripes import Stripes, in_stripes
from .detection import Detection, Strip, detection_limit
from .held_out import around
from .ranges import Ranges, find_ranges
from .strip_errors import JUDGED, StripErrors, strip_errors

log = logging.getLogger("nusecho")

Verdict: TypeAlias = Literal["sound", "doubtful", "too few samples"]
Cause: TypeAlias = Literal["", "samples", "noise", "method"]

# The estimated errors up to which the whole is sound, and doubtful. A range is judged at its worst place, and so may
# have this many times as much. It counts for the whole if it has this share of the peaks.
SOUND, DOUBTFUL, _AT_WORST, _REAL_SHARE = 0.17, 0.35, 1.5, 0.05
# The number of ranges for one, two and three axes.
_RANGES = (8, 4, 3)
# A method drowns weak peaks if its miss is this many times the default one's, however right the strong peaks are.
_DROWNING = 8.0
# The message names at most so many stripes of solvent. The record has all.
_NAMED_STRIPES = 3
_ADVICE = {
    "samples": "There the samples do not determine the spectrum: peaks may be lost, false or of the wrong height. "
    "Record more; `nusecho extend` says which",
    "noise": "There the peaks are barely above the noise; more scans would help as much as more samples",
    "method": "There this method loses or distorts peaks, and the default one does not. Leave out the choice of method",
}


@dataclass(frozen=True, kw_only=True)
class RangeCheck:
    """The verdict on the direct points from `start` up to `stop`, which hold a `share` of the peaks.

    `ppm` are their first and last shift, if the axis has a scale. `error` is that at their most crowded place. Unless
    they are sound, `cause` says why: too few "samples", too much "noise", or a "method" worse than the default.
    """

    start: int
    stop: int
    ppm: tuple[float, float] | None
    share: float
    error: float
    verdict: Verdict
    cause: Cause = ""


@dataclass(frozen=True, kw_only=True)
class Check:
    """How far to trust a reconstruction. The verdict is no better than that of a range with a real share of peaks.

    `miss` is the root-mean-square error of the predicted samples in units of the noise, 1 at best.
    `error` is the relative error of the peaks that this implies, at most 1. `held_out` counts the samples.
    `ranges` cover the direct axis. The `stripes` of solvent in them were passed over; each is given by its first
    direct point and the one after its last. `solvent` has the first and the last shift of all these together.
    """

    verdict: Verdict
    miss: float
    error: float
    held_out: int
    ranges: tuple[RangeCheck, ...] = ()
    solvent: tuple[float, float] | None = None
    detection: Detection | None = None
    stripes: tuple[tuple[int, int], ...] = ()

    def __str__(self) -> str:
        size = "below 1%" if self.error < 0.01 else f"of about {self.error:.0%}"
        sentences = [self.verdict, f"Held-out samples imply an error {size} in the peaks"]
        for cause, advice in _ADVICE.items():
            if places := _places([found for found in self.ranges if found.cause == cause]):
                sentences += [f"Do not trust {places}", advice]
        if self.verdict != "sound" and not any(found.cause for found in self.ranges):
            sentences.append("Do not build on weak peaks, or on heights. More samples would help")
        if self.solvent or self.stripes:
            sentences.append(f"What lies at {self._solvent_place()} behaves like solvent, and was not judged")
        if self.detection:
            # Where the strong peaks are wrong, the limit for weak ones no longer holds.
            is_ruined = self.verdict == "too few samples"
            sentences.append(str(self.detection).replace("Peaks", "At best, peaks" if is_ruined else "Peaks"))
        return ". ".join(sentences)

    def _solvent_place(self) -> str:
        stripes = sorted(self.stripes) or [(0, 2)]
        first, last = stripes[0][0], stripes[-1][1] - 1
        widest = sorted(sorted(stripes, key=lambda stripe: stripe[0] - stripe[1])[:_NAMED_STRIPES])
        if not self.solvent:
            return "direct points " + ", ".join(f"{start + 1} to {stop}" for start, stop in widest)
        ends = np.interp(np.array(widest) - [0, 1], [first, last], self.solvent)
        return ", ".join(f"{left:.2f} to {right:.2f}" for left, right in ends) + " ppm"


def _places(ranges: list[RangeCheck]) -> str:
    """Name some ranges, with neighbours joined."""
    starts = [found for found in ranges if found.start not in [other.stop for other in ranges]]
    stops = [found for found in ranges if found.stop not in [other.start for other in ranges]]
    return ", ".join(
        f"{first.ppm[0]:.2f} to {last.ppm[1]:.2f} ppm"
        if first.ppm and last.ppm
        else f"direct points {first.start + 1} to {last.stop}"
        for first, last in zip(starts, stops, strict=True)
    )


def self_check(
    solver: Solver, problem: Problem, halo: int, default: Callable[[], tuple[Solver, int]] | None, stripes: Stripes
) -> Check:
    """Judge the reconstruction of a whole problem by a prepared solver, and warn unless it is sound.

    For another solver than the default one, `default` gives that one prepared, with its halo.
    """
    decay, d = estimate_decay(problem), problem.schedule.ndim
    is_solvent = in_stripes(stripes, len(problem.data))
    if is_solvent.all():  # the user has asked for just this range
        is_solvent, stripes = ~is_solvent, ()
    ranges = find_ranges(problem, decay, _RANGES[d - 1], is_solvent)
    found = strip_errors(solver, problem, halo, ranges.hardest)
    if not found.held_out:
        check = Check(verdict="too few samples", miss=0.0, error=1.0, held_out=0)
    else:
        judged = _range_checks(problem, ranges, found, default)
        error = math.sqrt(np.average(found.errors**2, weights=ranges.shares * found.signals**0.25))
        verdicts = [_verdict(error), *(one.verdict for one in judged if one.share >= _REAL_SHARE)]
        strips = list(map(Strip, ranges.hardest, found.middles, np.sqrt(np.maximum(found.misses, 1)), ranges.shares))
        points = around(ranges.hardest, JUDGED[d - 1], halo, len(problem.data))[1]
        check = Check(
            verdict=max(verdicts, key=get_args(Verdict).index),
            miss=round(math.sqrt(found.misses.mean()), 2),
            error=round(error, 3),
            held_out=found.held_out,
            ranges=judged,
            solvent=_shifts(problem, min(stripes)[0], max(stripes)[1]) if stripes else None,
            stripes=stripes,
            detection=detection_limit(solver, problem, points, strips, decay, ranges.tallest),
        )
    if check.verdict != "sound":
        log.warning(f"self-check: {check}.")
    return check


def _verdict(error: float) -> Verdict:
    return "sound" if error < SOUND else "doubtful" if error < DOUBTFUL else "too few samples"


def _shifts(problem: Problem, start: int, stop: int) -> tuple[float, float] | None:
    axis = problem.direct
    if None in (axis.sw, axis.obs, axis.center):
        return None
    ppm = axis.ppm(len(problem.data))
    return round(float(ppm[start]), 3), round(float(ppm[stop - 1]), 3)


def _range_checks(
    problem: Problem, ranges: Ranges, found: StripErrors, default: Callable[[], tuple[Solver, int]] | None
) -> tuple[RangeCheck, ...]:
    errors = found.errors
    is_bad, is_noisy = errors >= _AT_WORST * SOUND, found.from_noise + 0.5 / found.signals > found.from_gaps
    default_is_better, suspects = np.zeros(len(errors), bool), (is_bad & ~is_noisy) | (found.misses > _DROWNING**2)
    if default and suspects.any():
        solver, halo = default()
        other = strip_errors(solver, problem, halo, ranges.hardest[suspects])
        sees_far_more = _DROWNING**2 * np.maximum(other.misses, 1) < found.misses[suspects]
        default_is_better[suspects] = (other.errors < _AT_WORST * SOUND) & (is_bad[suspects] | sees_far_more)
    causes = np.select([default_is_better, ~is_bad, is_noisy], ["method", "", "noise"], "samples").tolist()
    return tuple(
        RangeCheck(
            start=start,
            stop=stop,
            ppm=_shifts(problem, start, stop),
            share=round(float(share), 3),
            error=round(float(error), 3),
            verdict=_verdict(max(error / _AT_WORST, SOUND if cause else 0.0)),
            cause=cause,
        )
        for start, stop, share, error, cause in zip(
            ranges.edges[:-1].tolist(), ranges.edges[1:].tolist(), ranges.shares, errors, causes, strict=True
        )
    )
