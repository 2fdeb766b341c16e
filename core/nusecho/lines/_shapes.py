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

from .._model.arrays import Array
from ..descent import conjugate_gradients
from ._samples import TimeAxis

TERMS = 6
# Prior standard deviations: of the phase in radians where it is known, of the decay about the typical one, of the
# first real and imaginary envelope terms, and the factor from one term to the next.
_PHASE, _DECAY, _REAL, _IMAGINARY, _NEXT = 0.03, 0.8, 0.4, 0.1, 0.5
# What has no prior is damped as if it had this one, and moves by at most the second number in a step.
_DAMPING, _LONGEST_STEP = 2.0, 1.2
_FASTEST_DECAY = 30.0
# The standard deviation of a known frequency, in radians over the grid: a twentieth of the resolution.
_KNOWN = 0.3
# Conjugate-gradient steps on the coupling between lines, and the change of rate up to which a step is nearly linear.
_COUPLING_STEPS, _LINEAR = 6, 0.3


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

    `freedom` is the number of them that the data determine, and `spread` (lines, real or imaginary, terms, terms) the
    covariance of their errors, in the `basis`. `anchor` is the frequency where that is known, and otherwise NaN.
    """

    frequency: Array
    decay: Array
    phase: Array
    envelope: Array
    freedom: Array
    spread: Array
    anchor: Array

    @classmethod
    def lorentzian(cls, frequency: Array, decay: float) -> Self:
        count = len(frequency)
        envelope, spread = np.zeros((count, TERMS), complex), np.zeros((count, 2, 2 + TERMS, 2 + TERMS))
        return cls(
            frequency, np.full(count, decay), np.zeros(count), envelope, np.ones(count), spread, np.full(count, np.nan)
        )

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
        values *= np.exp(-np.minimum(fallen, 30).astype(np.float32))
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
    spread = np.linalg.inv(alone + floor[..., None] * np.eye(count))
    inverse = spread.astype(np.float32)

    def precondition(values: Array) -> Array:
        return (inverse @ values.reshape(*precision.shape, 1)).ravel()

    gradient = (projected(carrier.conj() * pull) - offset).astype(np.float32).ravel()
    step = conjugate_gradients(
        times_hessian, precondition, gradient, 0 * gradient, gradient.copy(), _COUPLING_STEPS, 0.02
    )
    step = step.reshape(precision.shape).astype(float)
    freedom = np.sum(spread * alone, axis=(1, 2, 3)) - 1
    return _moved(shapes, step[:, 0] + 1j * step[:, 1], np.maximum(freedom, 0), spread)


def _prior(shapes: Shapes, phased: bool, typical: float) -> tuple[Array, Array]:
    """Return the prior's precision and its gradient, (lines, real or imaginary, terms)."""
    falling = _NEXT ** np.arange(TERMS)
    deviations = np.array([
        [_DAMPING, _DECAY * (1 + typical / 4), *(_REAL * falling)],
        [_PHASE if phased else _DAMPING, _DAMPING, *(_IMAGINARY * falling)],
    ])  # fmt: skip
    away = np.zeros((len(shapes.decay), *deviations.shape))
    away[:, 0, 1], away[:, 1, 0] = typical - shapes.decay, shapes.phase * phased
    away[:, 0, 2:], away[:, 1, 2:] = shapes.envelope.real, shapes.envelope.imag
    precision = np.broadcast_to(deviations**-2.0, away.shape).astype(np.float32)
    is_known = np.isfinite(shapes.anchor)
    precision[is_known, 1, 1], away[is_known, 1, 1] = _KNOWN**-2, (shapes.frequency - shapes.anchor)[is_known]
    return precision, precision * away


def _moved(shapes: Shapes, step: Array, freedom: Array, spread: Array) -> tuple[Shapes, Array]:
    """Add a step in the basis, and take its constant and linear terms into the height and the exponential."""
    x, terms, to_envelope = _nodes()
    longest = np.maximum(abs(step[:, 1:]).max(axis=1), 2 * abs(step[:, 0]))
    step = step / np.maximum(longest / _LONGEST_STEP, 1)[:, None]
    start = 1 + step[:, 0]
    decay = np.clip(shapes.decay - (step[:, 1] / start).real, -1, _FASTEST_DECAY)
    rate = shapes.decay - decay + 1j * (step[:, 1] / start).imag
    # A long step is far from linear, and is then better taken as one of frequency and decay alone.
    linear = 1 / (1 + (abs(rate) / _LINEAR) ** 2)[:, None]
    exact = (1 + shapes.envelope @ terms[2:] + step @ terms) / start[:, None] * np.exp(-rate[:, None] * x)
    envelope = linear * ((exact - 1) @ to_envelope) + (1 - linear) * (shapes.envelope + step[:, 2:] / start[:, None])
    moved = Shapes(
        shapes.frequency + rate.imag, decay, shapes.phase + np.angle(start), envelope, freedom, spread, shapes.anchor
    )
    return moved, abs(start)
