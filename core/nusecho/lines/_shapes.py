"""The shapes of the lines along one indirect axis, and the step that improves them.

With x the time as a share of the grid, a line is

    e(x) = exp(i phase + (i frequency - decay) x) (1 + sum_m c_m x^2 T_m(2 x - 1))

with Chebyshev polynomials T_m. The complex c_m are its envelope. Their prior is relative to the line's height, so a
weak line stays Lorentzian, and a strong one takes whatever shape the data show: Gaussian, two decays, a multiplet.
"""

import functools
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from .._conjugate_gradients import conjugate_gradients
from .._model.arrays import Array
from ..decay import FASTEST_DECAY
from ._samples import TimeAxis

TERMS = 6  # of the envelope
# The standard deviations of the priors. Frequency and decay are in radians and e-folds over the grid.
_PHASE_PRIOR = 0.03  # where the axis has a known phase: about 2 degrees
_DECAY_PRIOR = 0.8  # about a typical decay of 0; broader lines vary more
_REAL_PRIOR = 0.4  # of the first term of the envelope
_IMAGINARY_PRIOR = 0.1  # likewise; it is smaller, since only an asymmetric line needs these parts
_NEXT_TERM = 0.5  # the factor on these two from one term to the next, which favours smooth envelopes
_LISTED_PRIOR = 0.3  # of a frequency from a peak list: a twentieth of the resolution, which is 2 pi
_NO_PRIOR = 2.0  # a free parameter's steps are damped as if it had this one
# No parameter moves further in one step, since the linear model of a line does not reach further.
_LONGEST_STEP = 1.2
# The envelope makes up for the curvature of the exponential only in a step that changes frequency and decay by less
# than about this. If it always does, crowded 2D cases have 4 % more error.
_SHORT_STEP = 0.3
# Conjugate-gradient steps on the coupling between lines. More do not lower the error.
_STEPS = 6


def basis(x: Array) -> Array:
    """Return (2 + TERMS, times): 1, x, and the terms of the envelope. Beyond the grid they keep their last value."""
    x = np.clip(x, 0, 1)
    return np.vstack([x**0, x, x**2 * np.polynomial.chebyshev.chebvander(2 * x - 1, TERMS - 1).T])


@functools.cache
def _nodes() -> tuple[Array, Array, Array]:
    """Return some times, the basis there, and the matrix that takes values there to the terms of an envelope."""
    x = (1 - np.cos(np.linspace(0, np.pi, 3 * TERMS))) / 2
    return x, basis(x), np.linalg.pinv(basis(x)[2:])


@dataclass(frozen=True)
class Shapes:
    """The parameters of each line. `envelope` is (lines, TERMS).

    `freedom` is the number of them that the data determine. `covariance` is that of their errors in the `basis`,
    (lines, real or imaginary, terms, terms). `anchor` is the frequency where that is known, and otherwise NaN.
    """

    frequency: Array
    decay: Array
    phase: Array
    envelope: Array
    freedom: Array
    covariance: Array
    anchor: Array

    @classmethod
    def lorentzian(cls, frequency: Array, decay: float) -> Self:
        zeros = np.zeros(count := len(frequency))
        envelope, covariance = np.zeros((count, TERMS), complex), np.zeros((count, 2, 2 + TERMS, 2 + TERMS))
        return cls(frequency, zeros + decay, zeros, envelope, zeros + 1, covariance, zeros + np.nan)

    def __getitem__(self, lines: Array) -> Self:
        return type(self)(*(getattr(self, field.name)[lines] for field in fields(self)))

    def __add__(self, other: Self) -> Self:
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return type(self)(*map(np.concatenate, pairs))

    def carrier(self, x: Array) -> Array:
        """Return the exponential part, (lines, times). Beyond the grid nothing grows."""
        angle = self.phase[:, None] + self.frequency[:, None] * x
        angle = (angle - 2 * np.pi * np.rint(angle / (2 * np.pi))).astype(np.float32)
        fallen = self.decay[:, None] * np.where(self.decay[:, None] < 0, np.minimum(x, 1), x)
        values = np.empty(angle.shape, np.complex64)
        values.real, values.imag = np.cos(angle), np.sin(angle)
        values *= np.exp(-np.minimum(fallen, FASTEST_DECAY).astype(np.float32))
        return values

    def values(self, x: Array, terms: Array) -> Array:
        """Return e at the times x, where the `basis` is `terms`."""
        return self.carrier(x) * (1 + self.envelope.astype(np.complex64) @ terms[2:].astype(np.complex64))


def improve(
    shapes: Shapes, axis: TimeAxis, terms: Array, typical: float, pull: Array, weight: Array, overlap: Array
) -> tuple[Shapes, Array]:
    """Take a Gauss-Newton step on all lines together. Return their shapes, and the factor for their heights.

    For a change de of the lines at the increments of this axis, half the misfit falls by

        Re sum conj(de) pull - Re sum conj(de_k) sqrt(weight_k) overlap_kl sqrt(weight_l) de_l / 2

    `overlap` (lines, lines) is their correlation along all other axes, the direct one too.
    """
    carrier, terms = shapes.carrier(axis.x) * axis.known.astype(np.complex64), terms.astype(np.float32)
    precision, offset = _prior(shapes, axis.phased, typical)
    weighted, complex_terms = carrier * np.sqrt(weight), terms.astype(np.complex64)
    conjugate = weighted.conj()

    def projected(values: Array) -> Array:
        sums = values @ complex_terms.T
        return sums.view(sums.real.dtype).reshape(len(sums), -1, 2).swapaxes(1, 2)

    def times_hessian(step: Array) -> Array:
        step = step.reshape(precision.shape)
        change = weighted * ((step[:, 0] + 1j * step[:, 1]) @ complex_terms)
        coupled = (overlap @ change.view(np.float32)).view(np.complex64)
        return (projected(conjugate * coupled) + precision * step).ravel()

    count = len(terms)
    alone = (abs(weighted) ** 2).astype(float) @ (terms[:, None] * terms).reshape(count**2, -1).T.astype(float)
    alone = alone.reshape(-1, 1, count, count)
    # The last term keeps the matrix within what float32 can apply.
    floor = precision + 1e-6 * alone[:, :, 0, :1]
    covariance = np.linalg.inv(alone + floor[..., None] * np.eye(count))
    inverse = covariance.astype(np.float32)

    def precondition(values: Array) -> Array:
        return (inverse @ values.reshape(*precision.shape, 1)).ravel()

    gradient = (projected(carrier.conj() * pull) - offset).astype(np.float32).ravel()
    step = conjugate_gradients(times_hessian, precondition, gradient, 0 * gradient, gradient.copy(), _STEPS, 0.02)
    step = step.reshape(precision.shape).astype(float)
    freedom = np.sum(covariance * alone, axis=(1, 2, 3)) - 1
    return _moved(shapes, step[:, 0] + 1j * step[:, 1], np.maximum(freedom, 0), covariance)


def _prior(shapes: Shapes, phased: bool, typical: float) -> tuple[Array, Array]:
    """Return the prior's precision and its gradient, (lines, real or imaginary, terms)."""
    falling = _NEXT_TERM ** np.arange(TERMS)
    deviations = np.array([
        [_NO_PRIOR, _DECAY_PRIOR * (1 + typical / 4), *(_REAL_PRIOR * falling)],
        [_PHASE_PRIOR if phased else _NO_PRIOR, _NO_PRIOR, *(_IMAGINARY_PRIOR * falling)],
    ])  # fmt: skip
    away = np.zeros((len(shapes.decay), *deviations.shape))
    away[:, 0, 1], away[:, 1, 0] = typical - shapes.decay, shapes.phase * phased
    away[:, 0, 2:], away[:, 1, 2:] = shapes.envelope.real, shapes.envelope.imag
    precision = np.broadcast_to(deviations**-2.0, away.shape).astype(np.float32)
    is_known = np.isfinite(shapes.anchor)
    precision[is_known, 1, 1], away[is_known, 1, 1] = _LISTED_PRIOR**-2, (shapes.frequency - shapes.anchor)[is_known]
    return precision, precision * away


def _moved(shapes: Shapes, step: Array, freedom: Array, covariance: Array) -> tuple[Shapes, Array]:
    """Add a step in the basis, and take its constant and linear terms into the height and the exponential."""
    x, terms, to_envelope = _nodes()
    longest = np.maximum(abs(step[:, 1:]).max(axis=1), 2 * abs(step[:, 0]))
    step = step / np.maximum(longest / _LONGEST_STEP, 1)[:, None]
    start = 1 + step[:, 0]
    decay = np.clip(shapes.decay - (step[:, 1] / start).real, -1, FASTEST_DECAY)
    rate = shapes.decay - decay + 1j * (step[:, 1] / start).imag
    linear = 1 / (1 + (abs(rate) / _SHORT_STEP) ** 2)[:, None]
    exact = (1 + shapes.envelope @ terms[2:] + step @ terms) / start[:, None] * np.exp(-rate[:, None] * x)
    envelope = linear * ((exact - 1) @ to_envelope) + (1 - linear) * (shapes.envelope + step[:, 2:] / start[:, None])
    frequency, phase = shapes.frequency + rate.imag, shapes.phase + np.angle(start)
    return Shapes(frequency, decay, phase, envelope, freedom, covariance, shapes.anchor), abs(start)
