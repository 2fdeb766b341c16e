"""The stored processing that concerns the experiment as a whole, and the warning that names what is left out."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nusecho import Axis, InputError, Schedule
from nusecho.formats import Experiment
from nusecho.processing import first_point

from .recipe import Recipe

log = logging.getLogger("nusecho")


def magnitude_axes(experiment: Experiment, recipe: Recipe) -> list[bool]:
    """Return for each dimension, the direct one first, whether the spectrum is the magnitude along it."""
    direct, *indirect = (stored.magnitude for stored in experiment.stored)
    if experiment.magnitude:
        if recipe.magnitude is False or recipe.magnitude_along:
            log.warning("--real and --magnitude-along have no effect: QF data have only the magnitude on all axes.")
        return [True] * len(experiment.stored)
    if recipe.magnitude_along:
        if recipe.magnitude is not None:
            raise InputError("found --magnitude-along with --magnitude or --real; give one of them.")
        return [k in recipe.magnitude_along for k in range(len(experiment.stored))]
    if recipe.magnitude is not None:
        if not indirect and recipe.magnitude:
            raise InputError(
                "a series of 1D spectra has no indirect axis for --magnitude. Give --magnitude-along direct."
            )
        return [direct and recipe.magnitude, *[recipe.magnitude] * len(indirect)]
    # Who stored the magnitude along an indirect axis and no direct phase has never needed one.
    unphased = any(indirect) and experiment.direct.p0 is None and not recipe.touches_phase(0)
    return [direct or unphased, *indirect]


def with_indirect_shifts(experiment: Experiment) -> Experiment:
    """Return the experiment without the first increments that are stored to be dropped, or with a gap before them."""
    shifts = np.array([stored.shift for stored in experiment.stored[1:]])
    if not shifts.any():
        return experiment
    schedule = experiment.schedule
    keep = (schedule.points >= shifts).all(axis=1)
    moved = Schedule(schedule.points[keep] - shifts, (schedule.grid - shifts).tolist(), schedule.components[keep])
    return replace(experiment, schedule=moved, rows=experiment.rows[:, keep])


def warn_of_skipped_steps(experiment: Experiment, axes: Sequence[Axis], magnitudes: Sequence[bool]) -> None:
    """Name the stored steps that are not applied. `axes` have the phases that are, the direct one first."""
    where: dict[str, list[str]] = {}
    for k, (stored, axis) in enumerate(zip(experiment.stored, axes, strict=True)):
        if k and not magnitudes[k] and stored.first_point not in (None, first_point(axis)):
            log.info(
                f"the first point of indirect dimension {k} gets the factor {first_point(axis):g}, which suits its "
                f"phase, and not the stored {stored.first_point:g}."
            )
        for step in stored.skipped:
            where.setdefault(step, []).append(f"indirect {k}" if k else "direct")
    if where:
        named = "; ".join(f"{step} on {' and '.join(names)}" for step, names in where.items())
        log.warning(f"stored processing that is not applied: {named}.")
