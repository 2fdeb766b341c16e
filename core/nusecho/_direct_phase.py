"""The phase of the direct dimension, read at the tops of the strongest peaks.

All indirect components share that phase, so this needs neither the indirect phases nor a reconstruction.
"""

from dataclasses import dataclass

import numpy as np

from ._data import Axis
from ._peak_phases import PeakPhases, top_angles
from ._schedule import Schedule
from ._transform import Transform
from ._types import Array
from ._window import Window

# The early increments that suffice to pull the peaks apart, for 1, 2 and 3 indirect dimensions.
_INCREMENTS = (256, 32, 8)
_PEAKS = 200


@dataclass(frozen=True)
class DirectPhase:
    """The correction p0 + p1 f in degrees that the data still need, known modulo 180.

    `agreement` is 1 where all peaks then are absorptive and near 0 where their phases are random.
    `misfit` is the typical phase error of a peak without the correction, in degrees.
    """

    p0: float
    p1: float
    agreement: float
    misfit: float


def estimate_direct_phase(data: Array, schedule: Schedule, place: Array) -> DirectPhase | None:
    """Estimate the phase of complex (direct points, samples, 2^d) data, or return None if they have no peaks.

    `place` is each direct point's position f, from 0 at the left edge of the whole spectrum to 1 at the right.
    """
    peaks = _peak_phases(data, schedule, place)
    if not len(peaks.angles):
        return None
    # A first order is taken only as far as the peaks are spread enough to show it.
    slopes = np.arange(-360.0, 361.0)
    gain = np.array([abs(peaks.resultant(slope)) for slope in slopes]) - abs(peaks.resultant(0))
    scatter = peaks.scatter(slopes[gain.argmax()]) / 2
    best = int(np.argmax(gain - scatter * (slopes / 90) ** 2))
    p1 = float(slopes[best]) if gain[best] > 0.06 + 6 * scatter else 0.0
    p0 = peaks.best_p0(p1, float(peaks.places @ peaks.weights))
    return DirectPhase(p0, p1, abs(peaks.resultant(p1)), peaks.misfit(0, 0, p1))


def _without_tails(data: Array) -> tuple[Array, int]:
    """Return the second difference along the direct axis over a line's width, and that width.

    The dispersive tails of a crowd of peaks would tilt the phases across it, just as a first order does. The
    difference removes them, and leaves the phase at the top of each line as it is.
    """
    data = data / (abs(data).max(initial=0.0) or 1.0)
    power = np.sum(abs(np.fft.fft(data[:, :64].reshape(len(data), -1), axis=0)) ** 2, axis=1)
    correlation = abs(np.fft.ifft(power))[: max(2, len(data) // 16)]
    width = int(np.argmax(correlation < 0.75 * correlation[0])) or len(correlation)
    return data - (np.roll(data, width, axis=0) + np.roll(data, -width, axis=0)) / 2, width


def _peak_phases(data: Array, schedule: Schedule, place: Array) -> PeakPhases:
    """Return the direct phase at the top of each strong peak."""
    from scipy.ndimage import maximum_filter

    d = schedule.ndim
    needed = int(np.sort(schedule.points.max(axis=1))[: 16 * d][-1]) + 1
    grid = tuple(min(n, max(_INCREMENTS[d - 1], min(needed, 2 * _INCREMENTS[d - 1]))) for n in schedule.grid)
    early = (schedule.points < grid).all(axis=1)
    positions = schedule.positions(grid)[early]
    transform = Transform((Axis(),) * d, (Window("cos"),) * d, grid, "all")
    power = np.zeros((len(data), *grid[::-1]), np.float32)
    square = np.zeros(power.shape, np.complex64)
    sharp, width = _without_tails(data[:, early])
    for start in range(0, len(data), 64):
        rows = sharp[start : start + 64]
        fid = np.zeros((len(rows), *(2 * n for n in grid[::-1])), np.complex64)
        fid.reshape(len(fid), -1)[:, positions] = rows
        spectrum = transform(fid.real) + 1j * transform(fid.imag)
        split = spectrum.reshape(len(fid), *(m for n in grid[::-1] for m in (n, 2)))
        parts = tuple(range(2, 2 * d + 1, 2))
        power[start : start + 64] = (abs(split) ** 2).sum(axis=parts)
        square[start : start + 64] = (split**2).sum(axis=parts)
    floor = np.median(power.reshape(len(power), -1), axis=1).reshape(-1, *[1] * d)
    tops = power == maximum_filter(power, (2 * width + 3, *[3] * d))
    tops &= power > 5 * np.maximum(floor, 3 * np.median(floor))
    # What is left of the solvent lies at the carrier, with a phase of its own.
    usable = abs(place - 0.5) > 0.02
    usable[[0, -1]] = False
    tops[~usable if tops[usable].any() else [0, -1]] = False
    # Take the strongest of the peaks that stand out at their direct point, which the solvent's stripe never does.
    standing = power / np.maximum(floor, np.median(floor) + 1e-30) - 5
    tops &= standing >= np.sort(standing[tops])[-20:].min(initial=np.inf) / 3
    index = tuple(own[np.argsort(-power[tops])[:_PEAKS]] for own in np.nonzero(tops))
    weights = power[index].astype(float)
    weights = np.minimum(weights, max(weights[:8].min(initial=np.inf), 0.25 * weights.max(initial=0)))
    return PeakPhases(top_angles(power, square, index, 0)[0], place[index[0]], weights / weights.sum())
