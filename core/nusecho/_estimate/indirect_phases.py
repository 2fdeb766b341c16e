"""The phases of the indirect axes, from the NUS data themselves.

A phase-blind reconstruction of the strongest direct points gives peaks whose phases are read at their tops, and
fitted with the first-order phase of a start at zero, half or one dwell time. Where the peaks leave a doubt, held-out
samples decide, also between the echo and no echo. The usual case costs nothing: with a start at zero, all lines have
one angle at the first increment, so that increment alone can confirm a given phase.

The phases that a host applies and those of the echo are two things. A given phase that is wrong may have to be applied,
but the echo always gets the best one.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._model.arrays import NOISE_POWER
from .._model.axis import Axis
from .._model.errors import log
from .._phase.peak_phases import GOOD_AGREEMENT, PeakPhases
from .._phase.rule import Policy, choose_phase
from .._plugins.problem import Problem
from ..processing._stripes import Stripes, in_stripes
from .indirect_peaks import is_antiphase, peak_phases
from .quick_fill import clearest_points, miss

# From this error in degrees on, the echo does better with the estimate. Measured spectra give that to about 3 degrees
# (benchmarks/trust.py phases).
_NOTICEABLE = 3.0
# An error of so many degrees shows in a spectrum: it gives a Lorentzian a dispersive part of 9 % of its height.
_VISIBLE = 10.0
# Two phases predict held-out samples alike where their misses differ by less than this factor.
_ALIKE = 1.1


@dataclass(frozen=True)
class Settled:
    """The axes with the phases for a host to apply, and with those for the echo.

    Where no one phase fits, `echo` is None and `obstacle` says why. That `is_expected` of some kinds of experiment.
    """

    axes: tuple[Axis, ...]
    echo: tuple[Axis, ...] | None
    obstacle: str = ""
    is_expected: bool = False


def settle_phases(problem: Problem, stripes: Callable[[], Stripes], policies: Sequence[Policy]) -> Settled:
    """Estimate the phases that are absent, and test the given ones on each axis whose policy is not to keep them.

    The `stripes` of solvent are asked for only if there is such an axis.
    """
    given = problem.axes
    axes = tuple(replace(axis, p0=axis.p0 or 0.0, p1=axis.p1 or 0.0) for axis in given)
    is_kept = [
        policy == "keep" and None not in (axis.p0, axis.p1) for axis, policy in zip(given, policies, strict=True)
    ]
    if all(is_kept):
        return Settled(axes, axes)
    outside = np.flatnonzero(~in_stripes(stripes(), len(problem.data)))
    problem = problem.take(outside) if len(outside) else replace(problem, data=0 * problem.data)
    errors = [0.0 if kept else _error_at_time_zero(problem, k) for k, kept in enumerate(is_kept)]
    doubted = [k for k, error in enumerate(errors) if error is None]
    # Beside a very strong peak, even a degree leaves a dispersive tail that is higher than the weak peaks.
    best = [replace(a, p0=(a.p0 or 0.0) - e) if e else a for a, e in zip(axes, errors, strict=True)]
    absent = [k for k in doubted if given[k].p0 is None or given[k].p1 is None]
    if not doubted:
        return Settled(axes, tuple(best))

    def no_echo(obstacle: str, applied: Sequence[Axis] = axes) -> Settled:
        for k in absent:
            log.warning(
                f"the phase of {_name(given, k)} cannot be told: {obstacle}. It is taken as p0 {applied[k].p0:g}, "
                f"p1 {applied[k].p1:g}. Check it, and give --p0 {k + 1}=DEG (-{'xyz'[k]}P0 in pipe)."
            )
        return Settled(tuple(applied), None, obstacle)

    strip = clearest_points(problem)
    if not len(strip.data):
        return no_echo("no peak is strong enough") if absent else Settled(axes, axes)
    if any(is_antiphase(problem, k) for k in doubted):
        # The top of such a multiplet says nothing of its phase. Held-out samples can still confirm a given one.
        if not absent and miss(strip, best, True) < miss(strip, best, False):
            return Settled(axes, tuple(best))
        return replace(no_echo("the multiplets are antiphase, as in a COSY"), is_expected=True)
    found = peak_phases(strip)
    for k in doubted:
        best[k] = _fitted(strip, found[k], best, k, given[k])
    agreement = min(abs(found[k].resultant(best[k].p1 or 0.0)) for k in doubted)
    # The less the peaks agree, the better the echo must predict held-out samples to be used all the same.
    shared = agreement >= GOOD_AGREEMENT or miss(strip, best, False) >= (_ALIKE - agreement) * miss(strip, best, True)
    applied = list(axes)
    for k in doubted if shared else absent:
        applied[k], warnings = choose_phase(_name(given, k), given[k], best[k], found[k], policies[k], _VISIBLE)
        for warning in warnings:
            log.warning(warning)
    if not shared:
        return no_echo("the peaks do not share one phase", applied)
    for k in doubted:
        old, new = applied[k] if k in absent else axes[k], best[k]
        misfit = found[k].misfit(old.p0 or 0.0, old.p1 or 0.0, new.p1 or 0.0)
        if old.p1 == new.p1 and misfit < max(_NOTICEABLE, 2 * found[k].uncertainty(new.p1 or 0.0)):
            best[k] = old
        if k in absent and policies[k] != "correct":
            names = [name for name in ("p0", "p1") if getattr(given[k], name) is None]
            values = ", ".join(f"{name} {getattr(applied[k], name):g}" for name in names)
            log.info(f"the phase of {_name(given, k)} is estimated as {values}.")
    return Settled(tuple(applied), tuple(best))


def _name(axes: tuple[Axis, ...], k: int) -> str:
    return f"indirect axis {k + 1}" + f" ({axes[k].label})" * bool(axes[k].label)


def _error_at_time_zero(problem: Problem, k: int) -> float | None:
    """Return the error in degrees of a phase that leaves the first increment nearly real, as a start at zero must.

    It is 0 where it may be chance, and None where the first increment does not confirm the phase.
    """
    axis, schedule = problem.axes[k], problem.schedule
    first = (schedule.points[:, k] == 0) & schedule.components.all(axis=1)
    if axis.p0 is None or axis.p1 or not first.any():
        return None
    rows = problem.strongest(64).data
    pairs = rows[:, schedule._per_row(first)].reshape(-1, 2, 2**k).astype(float)
    turned = (pairs[:, 0] + (-1j if axis.negate else 1j) * pairs[:, 1]) * np.exp(1j * axis.phase_at(0))
    power, square = np.mean(abs(turned) ** 2), np.mean(turned**2)
    # Noise adds to the power but not to the square. What the signal adds beyond the square has another phase.
    out_of_phase = (power - abs(square)) / 2 - NOISE_POWER
    if abs(square) < max(3, np.mean(rows**2) / 2) or out_of_phase > math.tan(math.radians(_VISIBLE)) ** 2 * abs(square):
        return None
    error = float(np.angle(square, deg=True)) / 2
    if abs(error) >= _NOTICEABLE:
        return None
    # Each value counts by its power, and of neighbouring direct points only one in three as independent.
    level = turned * np.exp(-1j * math.radians(error))
    deviation = math.degrees(math.sqrt(3 * np.sum((level.real * level.imag) ** 2)) / np.sum(level.real**2))
    return round(error, 2) if abs(error) > 4 * deviation else 0.0


def _fitted(strip: Problem, peaks: PeakPhases, axes: list[Axis], k: int, given: Axis) -> Axis:
    """Return axis k with the best phases. Of first orders that fit alike, the given one or the smallest wins."""
    slopes = [given.p1 or 0.0, 0.0, 180.0, 360.0]
    fits = {slope: abs(peaks.resultant(slope)) for slope in slopes}
    top = max(fits, key=lambda slope: fits[slope])
    margin = math.sqrt(peaks.scatter(top))
    slopes = [slope for slope, fit in fits.items() if fit >= fits[top] - margin]
    # Few samples tilt the readings, so only held-out ones may speak against a given start. The true one can be any.
    if given.p1 is not None:
        slopes = list(dict.fromkeys([given.p1, *slopes, peaks.best_p1(top, 180)]))
    options = [replace(axes[k], p0=peaks.best_p0(slope), p1=slope) for slope in slopes]
    if len(options) > 1:
        misses = [miss(strip, [*axes[:k], option, *axes[k + 1 :]], True) for option in options]
        options = [option for option, missed in zip(options, misses, strict=True) if missed <= _ALIKE * min(misses)]
    if given.p1 is not None:
        return options[0]
    # Pulses of finite length can delay the start a little. Crowding tilts the readings the other way.
    p1 = peaks.best_p1(options[0].p1 or 0.0, 90)
    return replace(axes[k], p0=peaks.best_p0(p1), p1=p1) if p1 > (options[0].p1 or 0.0) else options[0]
