"""Judging the samples so far, and the rule by which a goal counts as reached.

An estimate scatters, and of many looks one would be lucky. So the goal must have held while the last tenth of the
samples came in: with all of them, without that tenth, and at every look in between. The rule goes by samples and not by
looks, so it is as strict when looks are frequent. A run that is complete has nothing left to stop, and its last
estimate decides.
"""

import math
from dataclasses import dataclass, field

from nusecho import Check, Settings

from ..messages import quiet
from ..pipeline.prepare import prepare
from ..pipeline.prepared import Reconstruction
from ..pipeline.recipe import Recipe
from .looks import Look, meets
from .recording import Progress

# The share of the samples with which the goal must be met already. benchmarks/stopping.py tests the rule.
_CONFIRMING_SHARE = 0.9


@dataclass
class Judge:
    """It remembers the checks of one run, by their count of samples."""

    recipe: Recipe
    settings: Settings
    goal: float
    _checks: dict[int, Check | None] = field(default_factory=dict)
    _was_reached: bool = False

    def look(self, progress: Progress, seconds_per_fid: float) -> tuple[Look, Reconstruction]:
        samples, planned = len(progress.recorded), progress.planned
        prepared = self._prepared(progress, samples)
        check = prepared.job.check
        is_final = progress.is_complete or check is None
        is_reached = meets(check, self.goal) and (
            is_final or self._was_reached or self._is_confirmed(progress, samples)
        )
        self._was_reached = is_reached
        look = Look(
            samples=samples,
            planned=len(planned.schedule),
            grid=math.prod(planned.schedule.grid),
            check=check,
            goal=self.goal,
            needed=samples if is_reached or check is None else self._needed(check, samples),
            seconds=seconds_per_fid * planned.rows[:, 0].size,
            is_reached=is_reached,
        )
        return look, prepared

    def _prepared(self, progress: Progress, samples: int) -> Reconstruction:
        prepared = prepare(progress.first(samples), self.recipe, self.settings)
        self._checks[samples] = prepared.job.check
        return prepared

    def _is_confirmed(self, progress: Progress, samples: int) -> bool:
        fewer = math.floor(_CONFIRMING_SHARE * samples)
        if not fewer or not all(meets(check, self.goal) for count, check in self._checks.items() if count >= fewer):
            return False
        if fewer not in self._checks:
            with quiet():
                self._prepared(progress, fewer)
        return meets(self._checks[fewer], self.goal)

    def _needed(self, check: Check, samples: int) -> int | None:
        """Return the count at which the rule is expected to find the goal reached."""
        if meets(check, self.goal):
            first_met = 1 + max((n for n, other in self._checks.items() if not meets(other, self.goal)), default=0)
        elif (expected := check.samples_for(self.goal)) is not None:
            first_met = max(expected, samples + 1)
        else:
            return None
        return max(math.ceil(first_met / _CONFIRMING_SHARE), samples + 1)
