"""One axis of the operator: from the spectrum to real and imaginary points in time.

With f = j / cells the position of spectrum point j from the left edge, atom j is the signal

    x[t] = k[t] exp(-i (p0 + p1 f)) exp(-2 pi i t (f - 1/2))

which NMRPipe's FT and PS turn into an absorptive line at j. Alternation and negation are part of the
atoms, so the data stay as they came. A real axis has one coefficient per atom, a complex axis two.
"""

import math
from functools import cached_property

import numpy as np

from .._model.arrays import Array
from .._model.axis import Axis

# Above this many rows an FFT is faster than a float32 matrix product (benchmarks/speed.py crossover).
FFT_ROWS = 192


class Factor:
    """The map of one axis from parts * cells coefficients to (real, imaginary) pairs at `times`.

    It is scaled so that with k = 1 a row has norm 1, except on a real axis at time zero.
    """

    def __init__(self, axis: Axis, cells: int, real: bool, times: Array, kernel: Array) -> None:
        self.cells, self.times, self.negate = cells, times, axis.negate
        self.parts = 1 if real else 2
        self.p0, self.p1 = (math.radians(p or 0.0) if real else 0.0 for p in (axis.p0, axis.p1))
        sign = 1.0 if axis.alternate else 1.0 - 2.0 * (times % 2)
        self.gain: Array = kernel[times] * sign * math.sqrt(2 / (self.parts * cells))
        self._real_gain = (self.gain * np.exp(-1j * self.p0)).astype(np.complex64)
        self._short = 2 * len(times) <= FFT_ROWS

    def _atoms(self, j: Array, count: int | None = None) -> Array:
        """Return the complex atoms j at the first `count` times, (*j.shape, times), before negation."""
        circle = np.exp(-2j * np.pi * np.arange(self.cells) / self.cells)
        return self.gain[:count] * circle[j[..., None] * self.times[:count] % self.cells] * self._phases[j, None]

    def columns(self, coefficients: Array) -> Array:
        """Return the columns of these coefficients, (*coefficients.shape, 2 times)."""
        return self._transposed[coefficients] if self._short else self._columns(coefficients)

    def _columns(self, coefficients: Array) -> Array:
        part, j = np.divmod(coefficients, self.cells)
        atoms = (self._atoms(j) * np.where(part, 1j, 1)[..., None]).astype(np.complex64)
        return (atoms.conj() if self.negate else atoms).view(np.float32)

    @cached_property
    def _phases(self) -> Array:
        return np.exp(-1j * (self.p0 + self.p1 * np.arange(self.cells) / self.cells))

    @cached_property
    def matrix(self) -> Array:
        """The map as a (2 times, parts * cells) matrix."""
        return np.ascontiguousarray(self._transposed.T)

    @cached_property
    def _transposed(self) -> Array:
        return self._columns(np.arange(self.parts * self.cells))

    @cached_property
    def weights(self) -> Array:
        """A weight for each time, such that the weighted rows have a norm of at most 1."""
        start = self.p1 / (2 * np.pi)
        weights = np.ones(len(self.times))
        if self.parts == 1:
            # The echo holds time zero once and every other time twice.
            weights[abs(self.times + start) < 0.25] = 0.5
            if start < 0 or abs(2 * start - round(2 * start)) > 1e-6:
                # Only here do rows overlap their mirror images, and only the early ones.
                early = self._atoms(np.arange(self.cells), 64 + 2 * int(abs(start))).T
                early = early * np.sqrt(weights[: len(early), None])
                rows = np.vstack([early.real, early.imag])
                weights /= max(1.0, np.linalg.eigvalsh(rows @ rows.T)[-1])
        return weights / max(1.0, (self.gain**2).max() * self.parts * self.cells / 2)

    def forward(self, h: Array) -> Array:
        """Map (vectors, parts * cells) to (vectors, 2 times)."""
        if self._short:
            return h @ self._transposed
        # Numpy keeps to float32 only in a transform that it scales.
        if self.parts == 1 and not self.p1:
            signal = np.fft.rfft(h, norm="forward")[:, self.times] * (self._real_gain * self.cells)
        else:
            spectrum = h if self.parts == 1 else h[:, : self.cells] + 1j * h[:, self.cells :]
            signal = np.fft.fft(spectrum * self._phases.astype(np.complex64), norm="forward")[:, self.times]
            signal *= (self.gain * self.cells).astype(np.float32)
        signal = signal.conj() if self.negate else signal
        return np.ascontiguousarray(signal).view(signal.real.dtype)

    def adjoint(self, y: Array) -> Array:
        """Map (vectors, 2 times) to (vectors, parts * cells)."""
        if self._short:
            return y @ self.matrix
        signal = np.ascontiguousarray(y).view(np.result_type(y, np.complex64))
        signal = signal.conj() if self.negate else signal
        if self.parts == 1 and not self.p1:
            half = np.zeros((len(y), self.cells // 2 + 1), signal.dtype)
            half[:, self.times] = signal * (self._real_gain.conj() * (self.cells / 2))
            half[:, 0] *= 2
            return np.fft.irfft(half, self.cells)
        full = np.zeros((len(y), self.cells), signal.dtype)
        full[:, self.times] = signal * (self.gain * self.cells)
        spectrum = np.fft.ifft(full) * self._phases.conj().astype(np.complex64)
        return np.hstack([spectrum.real, spectrum.imag][: self.parts])
