"""One look at the samples so far: what the self-check says of them, and what that means for the goal."""

import math
from dataclasses import dataclass
from typing import Any

from nusecho import Check

# The version of the objects that `Look.record` gives.
_FORMAT_VERSION = 1


def meets(check: Check | None, goal: float) -> bool:
    """Tell whether an estimate is within the goal. Without a check, nothing was missing."""
    return check is None or (check.error <= goal and check.verdict != "too few samples")


@dataclass(frozen=True, kw_only=True)
class Look:
    """The `check` of so many `samples`, out of those `planned` on a `grid` of so many increments in all.

    `needed` is the count at which the `goal` is expected to be reached, or None where sampling is not what limits.
    `seconds` is the time of one sample, or 0 where that is unknown. `is_reached` says that the goal is met, and that
    this is no lucky estimate.
    """

    samples: int
    planned: int
    grid: int
    check: Check | None
    goal: float
    needed: int | None
    seconds: float
    is_reached: bool
    warnings: tuple[str, ...] = ()

    @property
    def verdict(self) -> str:
        return self.check.verdict if self.check else "sound"

    @property
    def error(self) -> float:
        return self.check.error if self.check else 0.0

    @property
    def detection_limit(self) -> float | None:
        """Where the strong peaks are wrong, a limit for weak ones means nothing, and there is none."""
        if self.check is None or self.check.detection is None or self.verdict == "too few samples":
            return None
        return self.check.detection.limit

    @property
    def more_samples(self) -> int | None:
        return None if self.needed is None else self.needed - self.samples

    @property
    def more_minutes(self) -> float | None:
        if self.more_samples is None or (self.more_samples and not self.seconds):
            return None
        return round(self.more_samples * self.seconds / 60, 2)

    @property
    def limited_by(self) -> str | None:
        """What keeps the error above the goal: "samples", "noise", "t1 noise" or "method"."""
        if self.is_reached or self.check is None:
            return None
        if self.check.cause == "method":
            return "method"
        if self.needed is not None:
            return "samples"
        return "t1 noise" if self.check.cause == "t1 noise" else "noise"

    def __str__(self) -> str:
        error = f"error about {self.error:.1%}" if self.check else "nothing is missing"
        parts = [f"{self.samples} of {self.planned} samples: {self.verdict}", error]
        if (limit := self.detection_limit) is not None:
            parts.append(f"detection limit {100 * limit:.2g}%" if limit < 0.99 else "any peak could be missing")
        elif self.check:
            parts.append("no detection limit yet")
        return f"{', '.join(parts)}; {self._outlook()}."

    def _outlook(self) -> str:
        goal = f"{100 * self.goal:.3g}%"
        if self.is_reached:
            return f"the goal of {goal} is reached"
        if self.limited_by == "method":
            return "the chosen method limits it, and the default one would do better"
        if self.needed is None:
            floor = self.check.floor if self.check else 0.0
            # The floor is the error with all samples. If it is this low, the gaps make over half of the squared error.
            if floor < self.error / math.sqrt(2):
                return f"more samples will help, but {self.limited_by} may set the limit before {goal}"
            return f"{self.limited_by}, not sampling, is what limits, so there is no forecast for {goal}"
        time = "" if self.more_minutes is None else f" ({math.ceil(self.more_minutes)} min)"
        more = f"about {self.more_samples} more {'sample' if self.more_samples == 1 else 'samples'}{time}"
        outlook = f"{more} will confirm {goal}" if meets(self.check, self.goal) else f"{goal} needs {more}"
        return outlook + ", which is more than the schedule has" * (self.needed > self.planned)

    def record(self) -> dict[str, Any]:
        """Return the look as plain data for JSON."""
        return {
            "format_version": _FORMAT_VERSION,
            "samples": self.samples,
            "planned": self.planned,
            "grid": self.grid,
            "verdict": self.verdict,
            "error": self.error,
            "detection_limit": self.detection_limit,
            "goal": self.goal,
            "reached": self.is_reached,
            "more_samples": self.more_samples,
            "more_minutes": self.more_minutes,
            "limited_by": self.limited_by,
            "warnings": self.warnings,
            "text": str(self),
        }
