"""Which peaks of a companion are subtracted from the samples, and added to the result afterwards.

Whatever is subtracted comes back, unless the samples can prove it wrong. Few samples often cannot, and a peak that has
moved or gone would then stand at its old place. So a peak is subtracted only on evidence, of which there are two kinds.
A reconstruction without the subtraction shows it. Or so little is left of the samples after the subtraction that its
absence could not hide there.
"""

import functools
import math

import numpy as np

from .._model.arrays import Array
from ..processing import Transform, Window, inverse_fourier
from .problem import Problem

# A peak is not subtracted if that reconstruction has less than the first share of its height, and fully from the second
# on. With few samples a true peak comes back at about 0.7. On measured pairs, these values cost 4 % in the error, and
# bring the peaks that wrongly return down to about those of a run without a companion.
_UNSEEN = 0.25
_SEEN = 0.55
# The standard deviations, in points of the spectrum, over which the heights are compared and a peak's power is
# gathered.
_TOP = 1.0
_WHOLE_PEAK = 3.0
# The window is undone only down to this share of its top.
LEAST_WINDOW = 0.1
# The numbers of a signal that are treated at a time.
_PIECE = 2**21


def confirmed(problem: Problem, signal: Array, without: Array) -> Array:
    """Return a companion's signal less the peaks for which there is no evidence. `without` is the reconstruction."""
    step = max(1, _PIECE // signal[0].size)
    pieces = (slice(start, start + step) for start in range(0, len(signal), step))
    return np.concatenate([_confirmed(problem.take(some), signal[some], without[some]) for some in pieces])


def at_samples(problem: Problem, signal: Array) -> Array:
    """Return the measured numbers that a signal on the whole grid predicts."""
    return signal.reshape(len(signal), -1)[:, problem.schedule.rows(problem.size)]


def _confirmed(problem: Problem, signal: Array, without: Array) -> Array:
    d, scale = len(problem.size), np.float32(abs(signal).max() or 1.0)
    transform = Transform(problem.axes, (Window("cos"),) * d)
    theirs, ours = transform(signal / scale).astype(float), transform(without / scale)
    neighbours = np.exp(-0.5 * np.minimum(abs(problem.points[:, None] - problem.points), 10) ** 2)

    def nearby(values: Array, sigma: float = 0.0) -> Array:
        """Return the sum over the neighbouring direct points, and over a Gaussian along each indirect axis."""
        values = np.tensordot(neighbours, values, 1)
        for axis in range(1, values.ndim if sigma else 0):
            offsets = range(-math.ceil(2.5 * sigma), math.ceil(2.5 * sigma) + 1)
            values = functools.reduce(
                np.add, (math.exp(-0.5 * (k / sigma) ** 2) * np.roll(values, k, axis) for k in offsets)
            )
        return values

    # The fourth power lets the top of a peak decide for its flanks.
    squares = theirs * theirs
    height = nearby(ours * theirs * squares, _TOP) / (nearby(squares * squares, _TOP) + 1e-60)
    predicted, along = at_samples(problem, signal), (-1, *[1] * d)
    share = nearby(squares, _WHOLE_PEAK) / (
        nearby(squares.reshape(len(squares), -1).sum(axis=1)).reshape(along) + 1e-60
    )
    power = share * nearby(np.mean(predicted**2, axis=1)).reshape(along)
    left = nearby(np.maximum(np.mean((problem.data - predicted) ** 2, axis=1) - 1, 0)).reshape(along)
    # A peak that had gone would leave its whole power. So it is certain where half of that is left, or less.
    evidence = np.maximum((height - _UNSEEN) / (_SEEN - _UNSEEN), 2 - 2 * left / (power + 1e-30))
    return signal - scale * _signal_of(problem, (1 - np.clip(evidence, 0, 1)) * theirs)


def _signal_of(problem: Problem, spectrum: Array) -> Array:
    """Undo the transform, of whose result only the real part was kept."""
    for k, (axis, n) in enumerate(zip(problem.axes, problem.size, strict=True)):
        fid = inverse_fourier(np.moveaxis(spectrum, -1 - k, -1), axis)[..., :n]
        fid *= 2 / np.maximum(Window("cos").values(n), LEAST_WINDOW)
        spectrum = np.moveaxis(np.ascontiguousarray(fid, np.complex64).view(np.float32), -1, -1 - k)
    return spectrum
