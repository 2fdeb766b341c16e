"""The one rule that decides between a phase that came with the data and one that the peaks suggest, on any axis.

    keep       the phase is applied untested
    warn       it is applied, and a clearly better one is suggested
    correct    it gives way to one that is clearly better over the whole range, and keeps its sign

Better means that the peaks agree on it beyond chance, and that their lines are seen to improve with it.
Whatever the policy, a p0 or p1 that is absent is estimated, and the other one is then held.
"""

import math
from dataclasses import replace
from typing import Literal, TypeAlias

from .._model.axis import Axis
from .peak_phases import PeakPhases

Policy: TypeAlias = Literal["warn", "correct", "keep"]


def choose_phase(
    name: str, axis: Axis, best: Axis, peaks: PeakPhases, policy: Policy, tolerance: float
) -> tuple[Axis, list[str]]:
    """Return the axis with the phases to apply, and any warning. An error of up to `tolerance` degrees draws none."""
    p0, p1 = best.p0 or 0.0, best.p1 or 0.0
    if axis.p0 is None:
        if axis.p1 in (None, p1):
            return best, []
        axis, policy = replace(axis, p0=peaks.best_p0(axis.p1 or 0.0)), "keep" if policy == "keep" else "warn"
    assert axis.p0 is not None
    if axis.p1 is None:  # the p0 may have been meant for no slope at all
        axis = replace(axis, p1=p1 if peaks.agreement(axis.p0, p1) > peaks.agreement(axis.p0, 0.0) else 0.0)
    assert axis.p0 is not None and axis.p1 is not None
    misfit, old = peaks.misfit(axis.p0, axis.p1, p1), (axis.p0, axis.p1)
    if policy == "keep" or misfit <= tolerance + peaks.uncertainty(p1) or not peaks.improves(old, (p0, p1)):
        return axis, []
    turn = p0 - axis.p0 + (p1 - axis.p1) * peaks.center
    p0 -= 180 * round(turn / 180)  # of the two signs, the one that the peaks had
    p0 = round(math.fmod(p0, 360), 1)
    uneven = peaks.spoils(old, (p0, p1))
    warning = (
        f"the phase of {name} (p0 {axis.p0:.1f}, p1 {axis.p1:.1f}) is about {misfit:.0f} degrees off"
        f"{' for most peaks, though right for some' * uneven}; the data say p0 {p0:.1f}, p1 {p1:.1f}"
    )
    if policy == "correct" and not uneven:
        return replace(axis, p0=p0, p1=p1), [f"{warning}, which is used (or 180 degrees more, for the sign)."]
    return axis, [f"{warning}. To use that, give it (in a pipe, to PS too)."]
