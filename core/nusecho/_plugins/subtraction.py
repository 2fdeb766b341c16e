"""Which peaks of a companion are subtracted from the samples, and added to the result afterwards.

Whatever is subtracted comes back, unless the samples can prove it wrong. Few samples often cannot, and a peak that has
moved or gone would then stand at its old place. So a peak is subtracted only on evidence, of which there are two kinds.
A reconstruction without the subtraction shows it. Or so little is left of the samples after the subtraction that its
absence could not hide there.
"""

import math
from dataclasses import replace

import numpy as np

from .._model.arrays import Array, mean_power, pieces
from ..processing import Transform, Window, inverse_fourier
from .problem import Problem

# The first reconstruction expects the companion's peaks at this share of their usual height. Told their whole height,
# it showed some that had gone. With this share the error on the measured pairs is 4 % higher, and those stay away.
_FOR_EVIDENCE = 0.4
# A peak is not subtracted if that reconstruction has less than this share of its height.
_UNSEEN = 0.25
# It is subtracted whole from this share on, since with few samples a true peak comes back at about 0.7. Higher limits
# raised the error on the measured pairs of docs/benchmarks.md, and kept no further peak from returning.
_SEEN = 0.55
# A peak is also certain if the subtraction leaves less than this share of its power. One that had gone would leave all
# of it, but one that has moved by a line width leaves little at the early samples: with a half, such peaks returned.
_LEFT_BY_A_MOVE = 1 / 8
# The power, over that of the noise, that can be left unnoticed: the scatter of a variance from some twenty numbers.
_HIDDEN_IN_NOISE = 0.3
# The standard deviations, in points of the spectrum, over which the heights are compared and a peak's power is
# gathered.
_TOP = 1.0
_WHOLE_PEAK = 3.0
# The window is undone only down to this share of its top.
LEAST_WINDOW = 0.1
# The numbers of a signal that are treated at a time.
_PIECE = 2**21


def for_evidence(problem: Problem) -> Problem:
    """Return the problem of the first reconstruction, which must not simply repeat what it is to confirm."""
    related = problem._related
    assert related
    expected = related.expected * (1 - np.float32(1 - _FOR_EVIDENCE) * related.subtracted.clip(0, 1))
    return replace(problem, _related=replace(related, expected=expected))


def remainder(problem: Problem, known: Array) -> Problem:
    """Return the problem without a known signal. The less is left, the lower are the peaks that a solver expects."""
    related = problem._related
    assert related
    data, neighbours = problem.data - at_samples(problem, known), _gaussian(problem.points, _WHOLE_PEAK)
    left = neighbours @ np.maximum(mean_power(data) - 1, _HIDDEN_IN_NOISE)
    whole = neighbours @ mean_power(at_samples(problem, related.signal))
    # A few peaks have most of what is left, so twice the mean is allowed for.
    most = np.where(related.subtracted == 0, np.inf, 2 * np.sqrt(left / (whole + 1e-30)))
    expected = np.minimum(related.expected, most).astype(np.float32)
    return replace(problem, data=data, _related=replace(related, expected=expected))


def confirmed(problem: Problem, signal: Array, without: Array) -> Array:
    """Return a companion's signal less the peaks for which there is no evidence. `without` is the reconstruction."""
    parts = pieces(len(signal), signal[0].size, _PIECE)
    return np.concatenate([_confirmed(problem.take(some), signal[some], without[some]) for some in parts])


def at_samples(problem: Problem, signal: Array) -> Array:
    """Return the measured numbers that a signal on the whole grid predicts."""
    return signal.reshape(len(signal), -1)[:, problem.schedule.rows(problem.size)]


def _confirmed(problem: Problem, signal: Array, without: Array) -> Array:
    d, scale = len(problem.size), np.float32(abs(signal).max() or 1.0)
    transform = Transform(problem.axes, (Window("cos"),) * d)
    theirs, ours = transform(signal / scale).astype(float), transform(without / scale)
    neighbours = _gaussian(problem.points, _TOP)

    def nearby(values: Array, sigma: float = 0.0) -> Array:
        """Return the sum over the neighbouring direct points, and over a Gaussian along each indirect axis."""
        values = np.tensordot(neighbours, values, 1)
        for axis in range(1, values.ndim if sigma else 0):
            offsets = range(-math.ceil(2.5 * sigma), math.ceil(2.5 * sigma) + 1)
            values = np.asarray(sum(math.exp(-0.5 * (k / sigma) ** 2) * np.roll(values, k, axis) for k in offsets))
        return values

    # The fourth power lets the top of a peak decide for its flanks.
    squares = theirs * theirs
    height = nearby(ours * theirs * squares, _TOP) / (nearby(squares * squares, _TOP) + 1e-60)
    predicted, along = at_samples(problem, signal), (-1, *[1] * d)
    share = nearby(squares, _WHOLE_PEAK) / (
        nearby(squares.reshape(len(squares), -1).sum(axis=1)).reshape(along) + 1e-60
    )
    power = share * nearby(mean_power(predicted)).reshape(along)
    excess = np.maximum(mean_power(problem.data - predicted) - 1, 0)
    left = nearby(excess + _HIDDEN_IN_NOISE).reshape(along)
    evidence = np.maximum((height - _UNSEEN) / (_SEEN - _UNSEEN), 2 - left / (_LEFT_BY_A_MOVE * power + 1e-30))
    return signal - scale * _signal_of(problem, (1 - np.clip(evidence, 0, 1)) * theirs)


def _gaussian(points: Array, sigma: float) -> Array:
    """Return the weights of a sum over neighbouring direct points, kept clear of subnormal numbers."""
    return np.exp(-0.5 * np.minimum(abs(points[:, None] - points) / sigma, 10) ** 2)


def _signal_of(problem: Problem, spectrum: Array) -> Array:
    """Undo the transform, of whose result only the real part was kept."""
    for k, (axis, n) in enumerate(zip(problem.axes, problem.size, strict=True)):
        fid = inverse_fourier(np.moveaxis(spectrum, -1 - k, -1), axis)[..., :n]
        fid *= 2 / np.maximum(Window("cos").values(n), LEAST_WINDOW)
        spectrum = np.moveaxis(np.ascontiguousarray(fid, np.complex64).view(np.float32), -1, -1 - k)
    return spectrum
