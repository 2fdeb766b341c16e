"""The strongest lines of the direct dimension, followed from FID to FID. The tests of the rows look only at these.

Each line counts once, however strong or wide it is. So a solvent is one line among many, wherever it lies.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nusecho import Array
from nusecho.formats import Experiment

# The three sizes only bound the cost of a test, to some hundredths of a second.
_MOST_LINES = 40
_MOST_INCREMENTS = 256
_MOST_POINTS = 2**20
# A maximum is a line of its own if the power dips to this share of it on the way to any higher one. The noise on the
# flank of a line, averaged over the FIDs, makes smaller ripples.
_DIP = 2 / 3
# The quantile of the power along the direct axis that is taken for the noise. It lies below the lines of a crowded
# spectrum, and above the edges, which the receiver's filter has lowered.
_NOISE_QUANTILE = 0.25


@dataclass(frozen=True, eq=False)
class Lines:
    """The lines that change most from increment to increment.

    `values` is (lines, FIDs per increment, increments), less their `means`: a constant is the same in any order of the
    rows, and may be a solvent that covers all else. `noise` is the mean power of the noise in a value, and `steady`
    says that the largest constant exceeds all that changes.
    """

    values: Array
    means: Array
    noise: float
    steady: bool


NO_LINES = Lines(np.zeros((0, 1, 0), complex), np.zeros((0, 1, 1), complex), 0.0, False)


def lines_of(fids: Callable[[Array], Array], numbers: Array, *, transformed: bool = False) -> Lines:
    """Return the lines of the FIDs with these numbers, (increments, further axes..., FIDs per increment).

    The further axes are transformed, which separates the peaks of a line and lifts them out of the noise.
    """
    if not numbers.size:
        return NO_LINES
    points = fids(numbers.ravel()[:1]).shape[1]
    numbers = numbers[: _increments_that_fit(numbers[0].size * points)]
    spectra = fids(numbers.ravel())
    spectra = np.where(np.isfinite(spectra), spectra, 0)  # damaged numbers are reported when the FIDs are processed
    spectra = (spectra / (abs(spectra).max() or 1.0)).astype(np.complex64).reshape(*numbers.shape, points)
    if not transformed:
        spectra = np.fft.fft(spectra * np.cos(np.linspace(0, np.pi / 2, points, dtype=np.float32)) ** 2)
    for axis in range(1, numbers.ndim - 1):
        spectra = np.fft.fft(spectra, axis=axis)
    spectra = spectra.reshape(len(numbers), -1, numbers.shape[-1], points).swapaxes(1, 2)
    mean = spectra.mean(axis=0, keepdims=True)
    spectra = spectra - mean
    power = np.mean(abs(spectra) ** 2, axis=(0, 1), dtype=float)
    columns = _maxima(power.max(axis=0))
    values, means = (part[:, :, power.argmax(axis=0)[columns], columns].T.astype(complex) for part in (spectra, mean))
    return Lines(values, means, float(np.quantile(power, _NOISE_QUANTILE)), bool(abs(mean).max() ** 2 > power.max()))


def lines_along(experiment: Experiment, axis: int) -> Lines:
    """Return the lines along an axis of the first plane. There are none where the first increments have gaps."""
    schedule, sample_size = experiment.schedule, experiment.rows.shape[2] * experiment.points
    increments = min(schedule.grid[axis], _increments_that_fit(sample_size))
    others = int(max(1, _MOST_POINTS / (increments * sample_size)) ** (1 / max(1, schedule.ndim - 1)))
    # Of the other axes the last increment is left out, since a run may have been stopped within it.
    block = [increments if k == axis else min(others, max(1, n - 1)) for k, n in enumerate(schedule.grid)]
    inside = np.flatnonzero((schedule.points < block).all(axis=1))
    samples = np.full(block, -1)
    samples[tuple(schedule.points[inside].T)] = inside
    if samples.min() < 0:
        return NO_LINES
    numbers = experiment.rows[0, np.moveaxis(samples, axis, 0)]
    return lines_of(experiment.fids, numbers, transformed=experiment.transformed)


def _increments_that_fit(points: int) -> int:
    return min(_MOST_INCREMENTS, max(1, _MOST_POINTS // points))


def _maxima(power: Array) -> Array:
    """Return the places of the highest maxima that stand apart from each other."""
    tops = np.flatnonzero((power > np.roll(power, 1)) & (power >= np.roll(power, -1)))
    highest = tops[np.argsort(-power[tops])][: 4 * _MOST_LINES]  # some of them will be ripples
    periodic = np.tile(power, 3)
    found = [top for top in highest if is_prominent(periodic, len(power) + top, _DIP)]
    return np.array(found[:_MOST_LINES], int)


def is_prominent(values: Array, point: int, dip: float) -> bool:
    """Tell a top from a ripple on a flank: on the way to any higher point, the values fall to the share `dip` of it."""
    for side in (values[point:], values[point::-1]):
        higher = np.flatnonzero(side > side[0])
        if len(higher) and side[: higher[0]].min() > dip * side[0]:
            return False
    return True
