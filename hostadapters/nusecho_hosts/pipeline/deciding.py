"""The last decisions, once the peaks can be seen: whether the axes run the right way, and the final phases."""

from dataclasses import replace

import numpy as np

from nusecho import Array, Axis
from nusecho.formats import Spectrum
from nusecho.processing import PhaseReading

from ..messages import log
from .direction import check_directions, check_halves
from .phasing import Evidence, Phases
from .recipe import EVERY
from .reference import compare_with_reference
from .stored_steps import warn_of_skipped_steps

# A change of the phase by fewer degrees than this leaves lobes of under 1 %, and is not worth a pass over the spectrum.
_NEGLIGIBLE_DEGREES = 1.0


def check_axes(evidence: Evidence, phases: Phases, reference: Array | None) -> None:
    """Warn of flags and stored steps without effect, and of axes that run the wrong way."""
    recipe, magnitudes, axes = evidence.recipe, evidence.magnitudes, phases.axes
    peaks = evidence.peaks.only(evidence.peaks.highest)
    if any(magnitudes):
        # A phase for every dimension has an effect as long as one of them is no magnitude.
        given = {*recipe.p0, *recipe.p1}
        named = [k for k in range(len(axes)) if k in given or (EVERY in given and all(magnitudes))]
        unused = [f"--p0 and --p1 on {axis_name(k, axes[k])}" for k in named if magnitudes[k]]
        for flags in unused + ["--invert"] * recipe.invert:
            log.warning(f"{flags} cannot change a magnitude spectrum, and so has no effect.")
    else:
        check_halves(peaks, axes, recipe)
    warn_of_skipped_steps(evidence.direct.experiment, axes, magnitudes)
    check_directions(peaks, axes, recipe)
    if reference is not None:
        compare_with_reference(peaks, axes, reference, recipe)


def final_phases(evidence: Evidence, rough: Phases, spectrum: Spectrum) -> tuple[Phases, Array | None]:
    """Settle the phases again, on the spectrum that was made with the `rough` ones.

    Also return the angle in radians by which each of its direct points must still be turned, or None if none must.
    """
    places, shape = evidence.direct.places, (spectrum.sizes[0], *spectrum.sizes[:0:-1])
    reading = PhaseReading.of_spectrum(
        spectrum.planes, shape, len(evidence.indirect), places, rough.axes[0], evidence.stripes
    )
    if not reading.uncertainty < evidence.reading.uncertainty:  # as in a narrow range with few peaks
        return rough, None
    final = replace(evidence, reading=reading).phases()
    # The indirect axes can differ only by 180 degrees, which is the same turn along any axis.
    p0, p1 = _summed_phases(final) - _summed_phases(rough)
    degrees = (p0 + p1 * places + 180) % 360 - 180
    if abs(degrees).max() < _NEGLIGIBLE_DEGREES:
        return replace(final, axes=rough.axes), None
    return final, np.radians(degrees)


def _summed_phases(phases: Phases) -> Array:
    return np.sum([(axis.p0 or 0.0, axis.p1 or 0.0) for axis in phases.axes], axis=0)


def announce(phases: Phases, magnitudes: tuple[bool, ...]) -> None:
    """Say which phases the spectrum has, and what is doubtful about them."""
    for warning in phases.warnings:
        log.warning(warning)
    described = [
        f"{axis_name(k, axis)} "
        + ("magnitude" if magnitudes[k] else f"p0 {axis.p0:.1f}, p1 {axis.p1:.1f} ({phases.origins[k]})")
        for k, axis in enumerate(phases.axes)
    ]
    log.info(f"phases: {'; '.join(described)}.")


def axis_name(k: int, axis: Axis) -> str:
    return " ".join(filter(None, [f"indirect {k}" if k else "direct", axis.label]))
