"""The direct phase of an experiment that joins the first. All share the indirect phases."""

import cmath
import math
from dataclasses import replace

import numpy as np

from nusecho import Axis, InputError
from nusecho.processing import PhaseReading

from ..messages import log
from ..pipeline.deciding import axis_name
from ..pipeline.direct import Direct
from ..pipeline.phasing import STALE_PHASE_DEGREES, turned
from ..pipeline.recipe import Recipe, pick
from .matching import Member

# Phases that differ by more degrees than this are no matter of taste or noise. It costs a peak 6 % of its height.
_SAME_PHASE = 20.0
# The share of the direct points that count as strong. The amides take about a fifth of a usual width.
_STRONG_SHARE = 0.1
# From this length of their mean vote on, those points agree on a phase. Chance gives about 0.3 to ten separate peaks.
_CLEAR_LIKENESS = 0.5


def own_phase(
    first: Member, other: Member, lead: Direct, direct: Direct, reading: PhaseReading, recipe: Recipe
) -> Axis:
    """Return the direct axis of `other`, whose samples gave the `reading`. `lead` is the processing of the first.

    It has the phase of the first, plus any difference between two stored phases with which spectra were made. Without
    such a difference, and unless the user gave the phase, a clearly better estimate takes its place.
    """
    if lead.magnitude or lead.axis.p0 is None or lead.experiment.transformed:
        return lead.axis
    is_given = pick(recipe.p0, 0, None) is not None
    p0, p1 = (0.0, 0.0) if is_given else _stored_difference(first, other, recipe)
    start = replace(lead.axis, p0=lead.axis.p0 + p0, p1=(lead.axis.p1 or 0.0) + p1)
    is_held = bool(is_given or p0 or p1)
    axis, warnings = reading.settle(start, "warn" if is_held else "correct")
    # Few samples often leave a phase in doubt. The likeness to the first experiment then confirms it, or tells a better
    # one. It does not decide alone, since peaks that have all moved a little look like a change of phase.
    relative = _relative_phase(lead, replace(direct, axis=axis))
    apart = (math.degrees(cmath.phase(relative)) + 90) % 180 - 90
    is_confirmed = bool(relative) and abs(apart) < _SAME_PHASE
    doubts = [] if is_confirmed else warnings
    if doubts and axis == start and not is_held and abs(relative) > _CLEAR_LIKENESS:
        axis, doubts = replace(axis, p0=round((axis.p0 or 0.0) - apart, 1)), []
    for doubt in doubts:
        log.warning(doubt)
    middle = lead.places.mean()
    likeness = math.cos(axis.phase_at(middle) - start.phase_at(middle))
    if abs(likeness) < math.cos(math.radians(STALE_PHASE_DEGREES)):
        likeness = relative.real
        log.warning(
            f"the direct phase is far from that of {first.name}, so the sign of this plane is a guess: "
            f"it is made that of {first.name}. To set it, process both with the vendor's program first."
        )
    return turned(axis) if likeness < 0 else axis


def _stored_difference(first: Member, other: Member, recipe: Recipe) -> tuple[float, float]:
    """Return what the stored phases of `other` add to the direct p0 and p1. Only those of a spectrum are believed."""
    total = np.zeros(2)
    for k, axes in enumerate(zip(first.axes, other.axes, strict=True)):
        ours, theirs = (recipe.oriented(axis, k) for axis in axes)
        is_phased = first.experiment.stored[k].phased and other.experiment.stored[k].phased
        if not is_phased or ours.p0 is None or theirs.p0 is None or (k and recipe.touches_phase(k)):
            continue
        p0, p1 = theirs.p0 - ours.p0, (theirs.p1 or 0.0) - (ours.p1 or 0.0)
        if not k:
            total += p0, p1
            continue
        half_turns = round(p0 / 180)
        if max(abs(p0 - 180 * half_turns), abs(p0 + p1 - 180 * half_turns)) > _SAME_PHASE:
            raise InputError(
                f"{first.name} and {other.name} cannot be one series, since they differ in the stored phases of "
                f"{axis_name(k, ours)}: p0 {ours.p0:g}, p1 {ours.p1 or 0:g} and "
                f"p0 {theirs.p0:g}, p1 {theirs.p1 or 0:g}. "
                f"If one pair suits both, give it with --p0 {k}=DEG and --p1 {k}=DEG."
            )
        total[0] += 180 * (half_turns % 2)
    return float(total[0]), float(total[1])


def _relative_phase(lead: Direct, direct: Direct) -> complex:
    """Return a number whose angle is the phase of an experiment less that of the first; 0 if they share no sample.

    It is read from their earliest common sample. Each strong direct point has one vote, so that the solvent, whose
    phase is its own, cannot decide.
    """
    numbers = [one.experiment.schedule.numbers() for one in (lead, direct)]
    common, *samples = np.intersect1d(numbers[0], numbers[1], return_indices=True)
    if not len(common):
        return 0j
    ours, theirs = (
        replace(one, keep=slice(0, one.size), baseline=None).spectra(one.experiment.rows[0, at[:1]])[:, 0]
        for one, at in zip((lead, direct), samples, strict=True)
    )
    products = np.sum(theirs * ours.conj().astype(complex), axis=1)
    strong = products[abs(products) >= np.quantile(abs(products), 1 - _STRONG_SHARE)]
    return complex(np.exp(1j * np.angle(strong)).mean())
