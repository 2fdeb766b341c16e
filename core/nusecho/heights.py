"""Heights of peaks at known shifts, fitted to the measured samples: for relaxation, titration, CEST and NOE work."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import check_type, real_array, refusal
from ._engine.job import Job
from ._model.arrays import Array
from ._model.axis import Axis
from ._model.errors import InputError
from .decay import estimate_decay, estimate_width
from .lines import Lines
from .lines._known import fit_heights
from .processing import Transform

__all__ = ["Heights", "heights_at"]

# The length of a block in line widths. The time for a peak grows with it, but a short one would be mostly halo.
_BLOCK = 20
# The line widths on either side of a block, within which a neighbour still reaches its peaks.
_HALO = 6


@dataclass(frozen=True, eq=False)
class Heights:
    """`height` and its standard `deviation` are (peaks, planes). They are NaN for a peak outside the direct axis.

    `series_deviation` leaves out the error of the line shape, which changes all planes of a series by one factor. It is
    the one for a fit across the planes.
    """

    ppm: Array
    height: Array
    deviation: Array
    series_deviation: Array | None = None


def heights_at(job: Job, ppm: ArrayLike, transform: Transform | None = None) -> Heights:
    """Return the height that each peak alone would have in the job's spectrum, whatever its solver.

    `ppm` is (peaks, dimensions), the direct one first. A peak beyond an indirect axis is folded into it. Overlapping
    peaks are fitted together, and nothing is shrunk, so a height may be below the noise or of the wrong sign.
    """
    check_type("job", job, Job, "a Job, such as that of a Result")
    lead, shifts, transform = job._lead, _shifts(ppm), transform or Transform(job.axes)
    check_type("transform", transform, Transform)
    if len(transform.axes) != len(job.axes):
        raise InputError(f"transform has {len(transform.axes)} axes, but the job has {len(job.axes)}.")
    operator, total, d = lead.operator(), len(lead.data), len(lead.size)
    if shifts.shape[1] != d + 1:
        raise InputError(f"ppm: found peaks with {shifts.shape[1]} shifts each, but the data are {d + 1}D.")
    if not all(operator.real) or not Lines.can_model(operator):
        raise InputError("heights at known shifts need one phase on each axis, and the echo as the representation.")
    places = np.column_stack(
        [total * _place(lead.direct, shifts[:, 0], total)]
        + [_place(axis, column, 2) % 1 for axis, column in zip(transform.axes, shifts.T[1:], strict=True)]
    )
    inside = (places[:, 0] > -0.5) & (places[:, 0] < total - 0.5)
    if not inside.any():
        raise InputError("no listed peak lies within the direct dimension. Are the list's columns in order?")
    windows = [transform._window(k, n) for k, n in enumerate(job.size)]
    decay, width = estimate_decay(lead), estimate_width(lead)
    step, halo = (math.ceil(widths * max(width, 0.8)) for widths in (_BLOCK, _HALO))
    fitted = np.full((3, len(shifts), len(job._problems)), np.nan)
    block = np.where(inside, np.rint(places[:, 0]) // step, -1).astype(int)
    for number in np.unique(block[inside]):
        low, high = max(number * step - halo, 0), min((number + 1) * step + halo, total)
        near = np.flatnonzero(inside & (places[:, 0] > low - 0.5) & (places[:, 0] < high - 0.5))
        # A peak that is listed twice is fitted once.
        distinct, which = np.unique(places[near], axis=0, return_inverse=True)
        found = fit_heights([plane.take(slice(low, high)) for plane in job._problems], distinct, windows, decay, width)
        ours = block[near] == number
        fitted[:, near[ours]] = found[:, which.ravel()[ours]] * job.noise
    height, deviation, series_deviation = fitted
    for applied, used, place in zip(transform.axes, lead.axes, places.T[1:], strict=True):
        turn = applied.phase_at(place) - used.phase_at(place)
        height *= np.where(np.cos(turn) < 0, -1, 1)[:, None]
    return Heights(shifts, height, deviation, series_deviation)


def _shifts(ppm: ArrayLike) -> Array:
    """Return (peaks, dimensions). A peak without a direct shift counts as outside, so a list may have such gaps."""
    expected = "a table of chemical shifts with a row for each peak"
    shifts = np.atleast_2d(real_array("ppm", ppm, expected))
    if shifts.ndim != 2 or not shifts.size:
        raise refusal("ppm", ppm, expected)
    for peak in np.flatnonzero(np.isfinite(shifts[:, 0]) & ~np.isfinite(shifts).all(axis=1)):
        raise InputError(f"ppm: peak {peak + 1} has the shifts {shifts[peak].tolist()}; expected finite numbers.")
    return shifts


def _place(axis: Axis, shifts: Array, size: int) -> Array:
    """Return where shifts lie, from 0 at the left edge of an axis to 1 at the right."""
    return (axis.ppm(size)[0] - shifts) / axis.sw_ppm
