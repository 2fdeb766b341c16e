"""How far a phase is trusted, by where it came from, and what decides the sign. The rules hold for all vendors.

    given on the command line                  applied; a better one is suggested
    stored, and a spectrum was made with it    applied; a better one is suggested
    that of an axis which is transformed       the same
    stored otherwise                           gives way to a better estimate, which keeps its sign
    not stored                                 estimated, and the strong peaks are made positive

The core judges what is better; see `Settings.phases`. The direct phase is settled twice, by the same rules: roughly
from the samples, for the solver, and then from the finished spectrum. Only the last result is to be announced, so the
functions here return their warnings and do not log them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nusecho import Array, Axis
from nusecho.formats import Experiment
from nusecho.processing import PhaseReading

from ..messages import log
from .direct import Direct, asked_direct_axis
from .recipe import Recipe, pick
from .solvent import Solvent
from .survey import FirstLook, Survey, first_look

# A stored phase that is further off than this many degrees, either way up, says nothing of the sign.
STALE_PHASE_DEGREES = 60.0
# The sign is a guess where the peaks of the other sign have more than this share of the summed heights. Less than that
# may be artefacts or a few folded peaks.
_OTHER_SIGN_SHARE = 0.1
# Two readings of the same peaks differ in their agreement by up to about a tenth. This is far beyond that.
_CLEAR_GAIN_IN_AGREEMENT = 0.3


def policy(experiment: Experiment, recipe: Recipe, k: int) -> Literal["warn", "correct"]:
    """Return whether the phase of dimension k may be replaced. Giving p0 or p1 alone holds the other one."""
    is_trusted = recipe.touches_phase(k) or experiment.stored[k].phased or (experiment.transformed and not k)
    return "warn" if is_trusted else "correct"


def read_samples(direct: Direct, look: FirstLook) -> PhaseReading:
    """Return what the first look says of the direct phase."""
    if direct.magnitude:
        return PhaseReading()
    return PhaseReading.of_samples(look.spectra, look.schedule, look.places, direct.axis, look.stripes)


def without_stale_shift(direct: Direct, reading: PhaseReading, solvent: Solvent) -> Direct | None:
    """Return the processing without the stored shift of the FID, if the peaks have one phase only without it."""
    first, *others = direct.experiment.stored
    if not first.shift or first.phased or direct.magnitude:
        return None
    unshifted = replace(direct, experiment=replace(direct.experiment, stored=(replace(first, shift=0), *others)))
    agreement = read_samples(unshifted, first_look(unshifted, solvent)).agreement
    if agreement < reading.agreement + _CLEAR_GAIN_IN_AGREEMENT:
        return None
    log.warning(
        f"the stored shift of the FID by {first.shift} points (TDoff, lsfid) leaves the peaks without a common phase, "
        "which they have without it. So it is not applied."
    )
    return unshifted


def direct_phase(direct: Direct, reading: PhaseReading, recipe: Recipe) -> tuple[Axis, list[str]]:
    """Return the direct axis with its phase, and the warnings. Where the phase cannot be told, it stays None."""
    if direct.magnitude:
        return direct.axis, []
    axis, warnings = reading.settle(asked_direct_axis(direct.experiment, recipe), policy(direct.experiment, recipe, 0))
    unknown = (
        "the direct phase is not stored, and the peaks agree on none. Give --p0 direct=DEG, or for an HMBC "
        "--magnitude-along direct."
    )
    return axis, warnings + [unknown] * (axis.p0 is None)


@dataclass(frozen=True)
class Phases:
    """The `axes` of a spectrum, the direct one first, with their phases and the sign. `origins` say in a word where
    each phase came from."""

    axes: tuple[Axis, ...]
    origins: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that decides the phases. `indirect` are the axes with the phases that the job has settled."""

    direct: Direct
    recipe: Recipe
    reading: PhaseReading
    indirect: tuple[Axis, ...]
    magnitudes: tuple[bool, ...]
    peaks: Survey
    stripes: tuple[tuple[int, int], ...]

    def phases(self) -> Phases:
        experiment, recipe = self.direct.experiment, self.recipe
        direct, warnings = direct_phase(self.direct, self.reading, recipe)
        asked = [asked_direct_axis(experiment, recipe), *(recipe.axis(a, k) for k, a in enumerate(experiment.axes, 1))]
        origins = [
            "not needed" if self.magnitudes[k] else origin(recipe, k, asked[k], axis)
            for k, axis in enumerate((direct, *self.indirect))
        ]
        if experiment.transformed and 0 not in recipe.p0 and 0 not in recipe.p1:
            origins[0] = "as transformed"
        axes = [replace(direct, p0=direct.p0 or 0.0, p1=direct.p1 or 0.0), *self.indirect]
        if not any(self.magnitudes):
            turns, doubts = settle_sign(experiment, recipe, axes, self.peaks)
            axes = [turned(axis) if turn else axis for axis, turn in zip(axes, turns, strict=True)]
            warnings += doubts
        return Phases(tuple(axes), tuple(origins), tuple(warnings))


def origin(recipe: Recipe, k: int, asked: Axis, used: Axis) -> str:
    """Return in a word where the phase of dimension k came from."""
    if used.p0 is None:
        return "unknown"
    if asked.p0 != used.p0 or (asked.p1 or 0.0) != (used.p1 or 0.0):
        return "estimated"
    return "given" if any(pick(phases, k, None) is not None for phases in (recipe.p0, recipe.p1)) else "stored"


def settle_sign(
    experiment: Experiment, recipe: Recipe, axes: Sequence[Axis], peaks: Survey
) -> tuple[list[bool], list[str]]:
    """Return for each dimension whether to turn it by 180 degrees, and any warning. `axes` have the phases found."""
    turns, doubt = [False] * len(axes), ""
    unsigned: list[int] = []
    for k, (axis, original) in enumerate(zip(axes, (experiment.direct, *experiment.axes), strict=True)):
        if experiment.transformed and not k:
            unsigned += [k] * (recipe.p0.get(0, 0.0) is None)
            continue
        if pick(recipe.p0, k, None) is not None:
            continue
        stored = recipe.oriented(original, k, 0.0 if k else experiment.delay)
        if (stored.p0, stored.p1) == (axis.p0, axis.p1) or (stored.p0 == axis.p0 and recipe.touches_phase(k)):
            continue
        likeness = _likeness(stored, axis, peaks.places[:, k], peaks.heights)
        # A direct phase of exactly zero is that of a data set which nobody has phased.
        if abs(likeness) < np.cos(np.radians(STALE_PHASE_DEGREES)) or (not k and not original.p0 and not original.p1):
            unsigned.append(k)
        else:
            turns[k] = likeness < 0
    if unsigned:
        signs = peaks.signs(axes) * (-1) ** sum(turns)
        balance, doubt = _vote(signs, peaks, axes)
        turns[unsigned[0]] = balance < 0
    turns[0] ^= recipe.invert
    return turns, [f"the sign of the spectrum is not stored, and is a guess: {doubt}. --invert turns it."] * bool(doubt)


def _likeness(stored: Axis, used: Axis, places: Array, heights: Array) -> float:
    """Return the mean cosine of the difference between two phases at the peaks, or 0 if none is stored."""
    if stored.p0 is None:
        return 0.0
    places, heights = (places, heights) if len(places) else (np.array([0.5]), np.ones(1))
    return float(np.average(np.cos(used.phase_at(places) - stored.phase_at(places)), weights=heights))


def _vote(signs: Array, peaks: Survey, axes: Sequence[Axis]) -> tuple[float, str]:
    """Return the sum of the signs weighted by the heights. Where the sign stays a guess, also say how it was made."""
    balance = float(signs @ peaks.heights / (peaks.heights.sum() or 1.0))
    if abs(balance) > 1 - 2 * _OTHER_SIGN_SHARE:
        return balance, "the planes differ in it, and the strongest is made positive" * peaks.planes_differ
    for name, are_positive in _usually_positive(peaks, axes):
        vote = float(signs[are_positive] @ peaks.heights[are_positive])
        if abs(vote) > _OTHER_SIGN_SHARE * peaks.heights.max(initial=0.0):
            return vote, f"what looks like {name} is made positive"
    return balance, "the stronger peaks are made positive" if len(signs) else "no peak is clear enough to tell it"


def _usually_positive(peaks: Survey, axes: Sequence[Axis]) -> Iterator[tuple[str, Array]]:
    """Yield the peaks that custom makes positive in a spectrum of these nuclei, if there is such a custom."""
    elements, shifts = ["".join(filter(str.isalpha, axis.label.upper()))[:1] for axis in axes], peaks.shifts(axes)
    if "C" not in elements[1:] or elements[0] != "H" or axes[elements.index("C")].p1 == 180:
        return
    carbon = shifts[:, elements.index("C")]
    if len(axes) == 2:  # in an edited HSQC, aromatic carbons and those of methyl groups are hardly ever CH2
        yield "CH and CH3", (carbon > 115) | ((shifts[:, 0] < 1.1) & (carbon < 25))
    elif "N" in elements:  # in an HNCACB, this range has most CA, and no CB but a few of serine
        yield "CA", (carbon > 50) & (carbon < 62)


def turned(axis: Axis) -> Axis:
    """Return the axis with the other sign."""
    return replace(axis, p0=round((axis.p0 or 0.0) % 360 - 180, 4))
