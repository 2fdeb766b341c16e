"""The result of the self-check, and the words in which it is told."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .._arguments import check_positive
from .detection import Detection
from .forecast import samples_needed

Verdict: TypeAlias = Literal["sound", "doubtful", "too few samples"]
Cause: TypeAlias = Literal["", "samples", "noise", "method", "t1 noise", "extension"]

# The message names at most so many stripes of solvent. The record has all.
_NAMED_STRIPES = 3
_ADVICE = {
    "samples": "the samples do not determine the spectrum: peaks may be lost, false or of the wrong height",
    "noise": "the peaks are barely above the noise; more scans would help as much as more samples",
    "t1 noise": "the signal fluctuates from one increment to the next (t1 noise), which more samples do not "
    "cure. Look at the lock, the temperature and the relaxation delay",
    "method": "this method loses or distorts peaks, and the default one does not. Leave out the choice of method",
    "extension": "the data do not determine the increments beyond the last one. Extend by fewer",
}


@dataclass(frozen=True, kw_only=True)
class RangeCheck:
    """The verdict on the direct points from `start` up to `stop`, which hold a `share` of the peaks.

    `ppm` are their first and last shift, if the axis has a scale. `error` is that at their most crowded place. Unless
    they are sound, `cause` says why: too few "samples", too much "noise" or "t1 noise", a "method" worse than the
    default, or too long an "extension" of uniform data.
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

    `error` is the estimated relative error of the peaks, at most 1, and `floor` the error that noise and t1 noise would
    leave with all `increments` measured. `more_samples` is about how many beyond the present `samples` would make it
    sound; None if it is sound, or if more would not. Unless it is sound, `cause` is that of most of the error.
    `miss` is the root-mean-square error of the predicted samples in units of the noise, 1 at best, and `held_out`
    counts these. `ranges` cover the direct axis. The `stripes` of solvent in them were passed over; each is given by
    its first direct point and the one after its last. `solvent` has the first and the last shift of all these together.
    """

    verdict: Verdict
    miss: float
    error: float
    held_out: int
    ranges: tuple[RangeCheck, ...] = ()
    solvent: tuple[float, float] | None = None
    detection: Detection | None = None
    stripes: tuple[tuple[int, int], ...] = ()
    cause: Cause = ""
    floor: float = 0.0
    samples: int = 0
    increments: int = 0
    more_samples: int | None = None

    def samples_for(self, goal: float) -> int | None:
        """Return about how many samples in all bring the error down to `goal`, or None if the noise is what limits."""
        check_positive("goal", goal)
        return samples_needed(goal, self.error, self.floor, self.samples, self.increments)

    def __str__(self) -> str:
        size = "below 1%" if self.error < 0.01 else f"about {self.error:.0%}"
        sentences = [self.verdict, f"The error of the peaks is estimated to be {size}"]
        for cause, advice in _ADVICE.items():
            if places := _places([found for found in self.ranges if found.cause == cause]):
                sentences += [f"Do not trust {places}", f"There {advice}"]
        if self.verdict != "sound" and not any(found.cause for found in self.ranges):
            sentences.append("Do not build on weak peaks, or on heights")
            sentences += [f"Mostly, {advice}" for cause, advice in _ADVICE.items() if cause == self.cause]
        if self.more_samples:
            sentences.append(f"About {self.more_samples} more samples would make it sound; `nusecho extend` says which")
        if self.solvent or self.stripes:
            sentences.append(f"What lies at {self._solvent_place()} behaves like solvent, and was not judged")
        # Where the strong peaks are wrong, a limit for weak ones means nothing.
        if self.detection and self.verdict != "too few samples":
            sentences.append(str(self.detection))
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
