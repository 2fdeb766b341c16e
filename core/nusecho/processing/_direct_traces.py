"""The strong peaks of a data set, as traces along the direct axis: from the samples, or from the finished spectrum.

The samples are transformed with zeros in their gaps, which needs neither the indirect phases nor a reconstruction, but
leaves the artefacts of one peak on the others. The finished spectrum has none of these. It has lost its imaginary part,
which a Hilbert transform gives back.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._filters import blurred, highest_nearby
from .._model.arrays import PIECE_SIZE, Array, fft, pieces, ratio, signal_shape
from .._model.axis import Axis
from .._model.schedule import Schedule
from .._phase.line_shapes import REACH
from ..echo import hilbert
from ..parallel import side_by_side
from ._stripes import Stripes, in_stripes, is_at_zero_frequency, with_flanks
from ._transform import Transform
from ._window import Window

# The early increments that suffice to pull the peaks apart, for one, two and three axes. A sparse schedule gets up
# to twice as many.
_INCREMENTS = (256, 32, 8)
# More peaks than these no longer change the estimate.
_MOST_PEAKS = 200
# A Gaussian of this standard deviation in Hz merges a proton multiplet into one line. From 3 to 10 Hz, the phases of
# the measured spectra differ by less than 3 degrees.
_BROADENING = 6.0
# A peak of a finished spectrum is this many times as high as the median size of its plane: eight standard deviations.
_ABOVE_MEDIAN = 12.0
# The direct points, or the peaks, that a thread takes at a time. It does not change the result.
_AT_A_TIME = 64

# It returns the direct points from a start up to a stop, with that dimension first.
Planes = Callable[[int, int], Array]


@dataclass(frozen=True)
class Traces:
    """Some peaks at the direct `points`, with `heights` that are capped at 1 so that no one peak decides.

    `whole` and `sharp` are (peaks, points, hypercomplex components), with the top in the middle. `sharp` is the second
    difference over the `width` of a line. It is free of the dispersive tails of other peaks, which would tilt the
    phases across a crowd just as a first order does, and it leaves each line symmetric.
    """

    points: Array
    heights: Array
    whole: Array
    sharp: Array
    width: int


def traces_of_samples(data: Array, schedule: Schedule, hertz: float | None, stripes: Stripes) -> Traces | None:
    """Return the peaks of complex (direct points, samples, 2^d), whose points lie so many `hertz` apart."""
    d = schedule.ndim
    increments = int(np.clip(schedule._reach(16 * d), _INCREMENTS[d - 1], 2 * _INCREMENTS[d - 1]))
    grid = tuple(min(n, increments) for n in schedule.grid)
    is_early = (schedule.points < grid).all(axis=1)
    early = Schedule(schedule.points[is_early], grid)
    data, sharp, width = _broadened_and_sharp(data[:, is_early], hertz, stripes)
    index, heights = _tops(sharp, early, width, stripes)
    if not len(index):
        return None

    def through(tops: Array) -> Array:
        """Return (whole or sharp, peaks, points, components)."""
        traces = []
        for top in tops:
            near, mixing = _around(top[0], width, len(data)), _mixing(early, top[1:])
            traces.append([np.tensordot(values[near], mixing, ([1, 2], [0, 2])) for values in (data, sharp)])
        return np.swapaxes(traces, 0, 1)

    whole, narrow = np.hstack(list(side_by_side(through, np.array_split(index, -(-len(index) // _AT_A_TIME)))))
    heights = _capped(heights, is_at_zero_frequency(index[:, 1:], grid[::-1]))
    return Traces(index[:, 0], heights, whole, narrow, width)


def traces_of_spectrum(
    planes: Planes, shape: Sequence[int], ndim: int, hertz: float | None, stripes: Stripes
) -> Traces | None:
    """Return the peaks of a real spectrum of `shape`, whose last `ndim` axes are the indirect ones."""
    if shape[0] < 2 * REACH:  # too few direct points for a line shape
        return None
    count, numbers = shape[0], math.prod(shape[1:])
    parts = [(some.start, some.stop) for some in pieces(count, numbers, PIECE_SIZE)]
    places, heights = np.hstack(list(side_by_side(lambda piece: _highest_points(planes(*piece)), parts)))
    heights[in_stripes(stripes, count)] = 0
    points = np.flatnonzero((heights > 0) & (heights == highest_nearby(heights, [2])))
    points = points[np.argsort(-heights[points], kind="stable")[:_MOST_PEAKS]]
    if not len(points):
        return None
    places = places[points].astype(int)
    vectors = np.vstack(list(side_by_side(lambda piece: planes(*piece).reshape(-1, numbers)[:, places], parts)))
    vectors = hilbert(vectors / heights.max(), 0, cut=True)[..., None]
    whole, sharp, width = _broadened_and_sharp(vectors, hertz, stripes)
    # The top of a misphased line lies beside the highest point of its real part.
    peaks, nearby = np.arange(len(points)), np.clip(points[:, None] + np.arange(-width, width + 1), 0, count - 1)
    points = nearby[peaks, abs(sharp[nearby, peaks[:, None], 0]).argmax(axis=1)]
    around = np.array([_around(point, width, count) for point in points])
    is_steady = is_at_zero_frequency(np.transpose(np.unravel_index(places, shape[1:]))[:, -ndim:], shape[-ndim:])
    heights = abs(sharp[points, peaks, 0])
    if not heights.all():  # a range that is narrower than its lines shows no line shape
        return None
    whole, sharp = (values[around, peaks[:, None]] for values in (whole, sharp))
    return Traces(points, _capped(heights, is_steady), whole, sharp, width)


def _highest_points(planes: Array) -> Array:
    """Return the place and the size of the highest point at each direct point. The size is 0 unless it is a peak."""
    sizes = abs(planes.reshape(len(planes), -1))
    heights, typical = sizes.max(axis=1), np.median(sizes[:, :: 1 + sizes.shape[1] // 1021], axis=1)
    return np.array([sizes.argmax(axis=1), heights * (heights > _ABOVE_MEDIAN * typical)], float)


def _around(point: int, width: int, count: int) -> Array:
    return np.arange(point - REACH * width, point + REACH * width + 1) % count


def _broadened_and_sharp(data: Array, hertz: float | None, stripes: Stripes) -> tuple[Array, Array, int]:
    """Return the data with their multiplets merged, their second difference, and the width of a line."""
    data = (data / (abs(data).max(initial=0.0) or 1.0)).astype(np.complex64)
    if hertz:
        data = blurred(data, min(_BROADENING / hertz, len(data) / 64))
    some = data[:, :64].reshape(len(data), -1)
    width = _line_width(some * ~in_stripes(with_flanks(some, stripes, 0.0), len(some))[:, None])
    return data, data - (np.roll(data, width, axis=0) + np.roll(data, -width, axis=0)) / 2, width


def _line_width(rows: Array) -> int:
    """Return the distance in direct points over which (direct points, rows) keep a correlation of 0.75."""
    correlation = abs(np.fft.ifft(np.sum(abs(fft(rows, axis=0)) ** 2, axis=1)))[: max(2, len(rows) // 16)]
    return int(np.argmax(correlation < 0.75 * correlation[0])) or len(correlation)


def _tops(data: Array, schedule: Schedule, width: int, stripes: Stripes) -> tuple[Array, Array]:
    """Return the strong peaks of the zero-filled spectrum: their (direct, last axis, ..., first) and their heights."""
    d, grid = schedule.ndim, schedule.grid
    transform = Transform((Axis(),) * d, (Window("cos"),) * d, grid, "magnitude")

    def power_of(start: int) -> Array:
        rows = data[start : start + _AT_A_TIME]
        fid = np.zeros((len(rows), *signal_shape(grid)), np.complex64)
        fid.reshape(len(fid), -1)[:, schedule.positions()] = rows
        return transform(fid.real) ** 2 + transform(fid.imag) ** 2

    power = np.concatenate(list(side_by_side(power_of, range(0, len(data), _AT_A_TIME))))
    floor = np.median(power.reshape(len(power), -1), axis=1).reshape(-1, *[1] * d)
    if math.prod(grid) < 4:  # a single spectrum has no other increments to compare with
        floor = np.full_like(floor, 4 * np.median(floor))
    tops = power == highest_nearby(power, (width + 1, *[1] * d))
    # A peak has five times the median power of its direct point, and 15 times that of a usual one.
    tops &= power > 5 * np.maximum(floor, 3 * np.median(floor))
    tops[in_stripes(stripes, len(data))] = tops[[0, -1]] = False
    # Take the strongest of the peaks that stand out at their direct point, which t1 noise and artefacts do not.
    prominence = ratio(power, np.maximum(floor, np.median(floor))) - 5
    tops &= prominence >= np.sort(prominence[tops])[-20:].min(initial=np.inf) / 3
    order = np.argsort(-power[tops])[:_MOST_PEAKS]
    return np.argwhere(tops)[order], np.sqrt(power[tops][order].astype(float))


def _capped(heights: Array, is_steady: Array) -> Array:
    """Cap the heights at half the highest. A peak of zero frequency may be solvent, and counts at most as usual."""
    if not is_steady.all():
        heights = np.where(is_steady, np.minimum(heights, np.median(heights[~is_steady])), heights)
    return np.minimum(2 * heights / heights.max(), 1)


def _mixing(schedule: Schedule, top: Array) -> Array:
    """Return the matrices, one for each sample, whose sum over the samples is the hypercomplex spectrum at a top."""
    mixing: Array = np.ones((len(schedule), 1, 1))
    for n, times, point in zip(schedule.grid, schedule.points.T, top[::-1], strict=True):
        turn = Window("cos").values(n)[times] * np.exp(2j * np.pi * times * (point - n // 2) / n) / (1 + (times == 0))
        rotation = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
        mixing = np.einsum("abs,scd->sacbd", rotation, mixing).reshape(len(schedule), 2 * mixing.shape[1], -1)
    return mixing.astype(np.complex64)
