"""Faults of an axis that no parameter tells, but the places of the peaks do.

Each check needs clear evidence against the axis as it is and for the corrected one, so that a right spectrum passes.
What counts as clear is judged: laxer limits would warn of right spectra, and stricter ones miss wrong ones.
tests/hosts/test_axis_checks.py holds both sides on measured spectra.
"""

import itertools
import re
from collections.abc import Callable, Sequence

import numpy as np

from nusecho import Array, Axis

from ..formats.common.nuclei import CARBON, same_channel
from ..messages import log
from .recipe import Recipe
from .survey import Survey, from_center_or_edge, ppm_at

# The shift of a protonated carbon is roughly this many times that of its proton: 1 and 20 ppm in a methyl group, and
# 7 and 128 ppm in a benzene ring. The rule holds to about 1 ppm of the proton's shift.
_CARBON_PER_PROTON = 18.0
# The changes of an axis that a flag makes, as functions of the place of a peak.
_CORRECTIONS: dict[str, Callable[[Array], Array]] = {
    "--neg {0}": lambda place: 1 - place,
    "--alt {0}": lambda place: (place + 0.5) % 1,
    "--neg {0} --alt {0}": lambda place: (0.5 - place) % 1,
}


def check_directions(peaks: Survey, axes: Sequence[Axis], recipe: Recipe) -> None:
    """Warn of what looks wrong. `axes` begin with the whole direct one."""
    if not len(peaks.heights):
        return
    shifts = peaks.shifts(axes)
    doubled = [k for k in range(1, len(axes)) if _has_images(peaks, axes[k], k)]
    for k in doubled:
        log.warning(
            f"every peak has a mirror image along {indirect_axis_name(axes, k)}, so its quadrature is probably wrong. "
            f"Try --quadrature {k}=echo-antiecho, or states."
        )
    for j, k in itertools.combinations((k for k in range(len(axes)) if k not in doubled), 2):
        first, second = axes[j], axes[k]
        if not (first.obs and second.obs and np.isfinite(shifts[:, [j, k]]).all()):
            continue
        if same_channel(first.obs, second.obs):
            _check_diagonal(peaks, axes, shifts, j, k, recipe)
        elif not j and same_channel(second.obs, CARBON.ratio * first.obs):
            _check_carbons(peaks, axes, shifts, k, recipe)


def check_halves(peaks: Survey, axes: Sequence[Axis], recipe: Recipe) -> None:
    """With a half-dwell start, halves that have changed places have opposite signs."""
    signs = peaks.signs(axes)
    for k, axis in enumerate(axes[1:], 1):
        sides = np.sign(peaks.places[:, k] - 0.5)
        # The sign goes with the side for all but one peak in 13, and neither side is as empty as that.
        if axis.p1 == 180 and len(signs) > 12 and abs(np.mean(signs * sides)) > 0.85 > abs(np.mean(sides)):
            name = indirect_axis_name(axes, k)
            log.warning(f"the two halves of {name} have opposite signs. Try this: {advice(f'--alt {k}', recipe)}.")


def advice(flags: str, recipe: Recipe) -> str:
    """Return how to get the effect of some flags. A --neg or --alt that was given already must be left out."""
    given = [f"--{name} {k}" for name, axes in (("neg", recipe.neg), ("alt", recipe.alt)) for k in axes]
    each = re.split(r" (?=--)", flags)
    parts = {
        "leave out": [flag for flag in each if flag in given],
        "give": [flag for flag in each if flag not in given],
    }
    return " and ".join(f"{verb} {' '.join(some)}" for verb, some in parts.items() if some)


def indirect_axis_name(axes: Sequence[Axis], k: int) -> str:
    return f"indirect axis {k}" + f" ({axes[k].label})" * bool(axes[k].label)


def _has_images(peaks: Survey, axis: Axis, k: int) -> bool:
    """Tell whether over three quarters of the peaks have a mirror image of more than half their height."""
    if axis.sw and axis.obs and axis.sw < axis.obs:  # less than 1 ppm: a J axis is symmetric by nature
        return False
    # The carrier and the edge are their own images.
    apart = from_center_or_edge(peaks.places[:, k]) > 2 * peaks.steps[k]
    return bool(apart.sum() >= 2 and np.mean(peaks.mirrored[apart, k - 1] > 0.5) > 0.75)


def _check_diagonal(peaks: Survey, axes: Sequence[Axis], shifts: Array, j: int, k: int, recipe: Recipe) -> None:
    """Between two axes of one nucleus, the highest peak of a direct point mostly lies on the diagonal."""
    left, right = ppm_at(axes[k], np.array([0.0, 1.0]))
    near = (left - right) * max(1.5 * peaks.steps[k], 0.01)  # the resolution, or 1 % for multiplets and referencing
    inside = (shifts[:, j] < left) & (shifts[:, j] > right)
    along, places = shifts[inside, j], peaks.places[inside, k]

    def on_diagonal(places: Array) -> Array:
        return abs(ppm_at(axes[k], places) - along) < near

    for flags, correct in _CORRECTIONS.items():
        gained = on_diagonal(correct(places)) & ~on_diagonal(places)
        kept = on_diagonal(places) & ~on_diagonal(correct(places))
        # Peaks at one shift, such as the lines of a multiplet, may agree by chance, so it takes three shifts.
        shifts_gained = len(np.unique(np.round(along[gained] / (4 * near))))
        # Cross peaks can be the highest at many direct points, so the diagonal need not have the majority.
        if shifts_gained >= 3 and gained.sum() > max(0.4 * len(along), 4 * kept.sum()):
            either = f" (or the same for axis {j})" * bool(j)
            log.warning(
                f"the diagonal {'runs the wrong way' if '--neg' in flags else 'is off by half the width'} along "
                f"{indirect_axis_name(axes, k)}. {advice(flags.format(k), recipe).capitalize()}{either}."
            )
            return


def _check_carbons(peaks: Survey, axes: Sequence[Axis], shifts: Array, k: int, recipe: Recipe) -> None:
    """The shifts of a proton and its carbon rise together."""
    protons, carbons = shifts[:, 0], shifts[:, k]
    # The strong peaks count most, since solvents and artefacts follow no such rule.
    spread = np.cov(protons, carbons, aweights=peaks.heights, bias=True)
    # The protons must spread over half a ppm, and the correlation be below -0.5.
    if spread[0, 0] < 0.5**2 or spread[0, 1] >= -0.5 * np.sqrt(spread[0, 0] * spread[1, 1]):
        return

    def misfit(places: Array) -> float:
        return float(np.average(abs(ppm_at(axes[k], places) - _CARBON_PER_PROTON * protons), weights=peaks.heights))

    misfits = {flags: misfit(correct(peaks.places[:, k])) for flags, correct in _CORRECTIONS.items()}
    flags = min(misfits, key=lambda flags: misfits[flags])
    if misfits[flags] < min(_CARBON_PER_PROTON, misfit(peaks.places[:, k]) / 2):
        log.warning(
            f"the 13C shifts fall as the 1H shifts rise, so {indirect_axis_name(axes, k)} is probably "
            f"{'mirrored' if '--neg' in flags else 'off by half its width'}. "
            f"{advice(flags.format(k), recipe).capitalize()}."
        )
