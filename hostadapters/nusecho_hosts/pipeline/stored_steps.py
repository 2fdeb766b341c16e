"""The stored processing that concerns the experiment as a whole, and the warning that names what is left out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nusecho import Axis, InputError, Schedule
from nusecho.formats import Experiment
from nusecho.processing import Window, first_point

from ..formats.common.parameters import vnmr_window
from ..messages import log
from .recipe import MAX_DEGREE, Recipe, pick

# The degree of an indirect baseline for which none is given. What goes wrong there is the first increment, which makes
# an offset or a slope, and the few points of such an axis would let a higher degree follow the peaks.
_INDIRECT_BASELINE_DEGREE = 1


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


def with_asked_baselines(experiment: Experiment, recipe: Recipe) -> Experiment:
    """Return the experiment with the baselines that the user asks for in the place of the stored ones."""
    steps = list(experiment.stored)
    for k, stored in enumerate(experiment.stored):
        asked = pick(recipe.baseline, k, "")
        if isinstance(asked, int):
            steps[k] = replace(stored, baseline=asked)
        elif asked == "off":
            steps[k] = replace(stored, baseline=None)
        elif asked == "on" and stored.baseline is None:
            steps[k] = replace(stored, baseline=_INDIRECT_BASELINE_DEGREE if k else MAX_DEGREE)
    return replace(experiment, stored=tuple(steps))


def indirect_window(experiment: Experiment, recipe: Recipe, k: int, increments: int) -> Window:
    """Return the window of indirect dimension k, and say if the stored prediction lengthens that axis."""
    stored, measured = experiment.stored[k], experiment.schedule.grid[k - 1]
    if increments > measured and not pick(recipe.extend, k, None):
        log.info(
            f"indirect dimension {k} is extended from {measured} to {increments} increments, in the place of the "
            "stored linear prediction. --extend off leaves that out."
        )
    window = stored.window or Window()
    kind, numbers = window.parts()
    # VnmrJ's window is set in seconds, for the predicted length, and must end where the signal does.
    share = max(increments, measured) / (max(stored.prediction, 1) * measured)
    if kind == "vnmr" and share < 1:
        window = vnmr_window(numbers, share)
    return pick(recipe.window, k, window)


def warn_of_skipped_steps(experiment: Experiment, axes: Sequence[Axis], magnitudes: Sequence[bool]) -> None:
    """Name the stored steps that are not applied. `axes` have the phases that are, the direct one first."""
    where: dict[str, list[str]] = {}
    for k, (stored, axis) in enumerate(zip(experiment.stored, axes, strict=True)):
        if k and not magnitudes[k] and stored.first_point not in (None, first_point(axis)):
            log.info(
                f"the first point of indirect dimension {k} gets the factor {first_point(axis):g}, which suits its "
                f"phase, and not the stored {stored.first_point:g}."
            )
        if k and any(magnitudes) and stored.baseline is not None:
            log.info(f"the baseline of indirect dimension {k} is left as it is, since the spectrum is a magnitude.")
        for step in stored.skipped:
            where.setdefault(step, []).append(f"indirect {k}" if k else "direct")
    if where:
        named = "; ".join(f"{step} on {' and '.join(names)}" for step, names in where.items())
        log.warning(f"stored processing that is not applied: {named}.")
