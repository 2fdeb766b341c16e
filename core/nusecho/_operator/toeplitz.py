"""A diag(w) A' along one axis, from one transform of w: it is a Toeplitz plus a Hankel matrix.

For the complex samples z_a = g_a sum_j h_j phase_j exp(-2 pi i t_a j / cells) with independent h_j of variance w_j,

    T = E[z_a conj(z_b)] = g_a g_b F(w)[t_a - t_b]        H = E[z_a z_b] = g_a g_b F(w phase^2)[t_a + t_b]

and H vanishes for a complex spectrum. The covariances of the real (R) and imaginary (I) parts follow from

    (T + H) / 2 = RR + i IR        conj(T - H) / 2 = II + i RI

Only the pairs with t_a >= t_b are computed.
"""

from collections.abc import Sequence

import numpy as np

from .._model.arrays import Array, fft
from .._model.schedule import Schedule
from .factor import Factor


class _Lags:
    """The lag of each pair. It spreads the values at the lags over the pairs, with their gains, and sums them back."""

    def __init__(self, lags: Array, gains: Array) -> None:
        self._lags, self._order = lags, np.argsort(lags, kind="stable")
        self._used, self._starts = np.unique(lags[self._order], return_index=True)
        self._gains, self._sorted_gains = np.repeat(gains, 2, axis=1), np.repeat(gains[:, self._order], 2, axis=1)

    def spread(self, values: Array) -> Array:
        """Map (vectors, factors, lags) to (vectors, pairs)."""
        pairs = values.take(self._lags, axis=2).view(self._gains.dtype)
        return np.einsum("vfp,fp->vp", pairs, self._gains).view(values.dtype)

    def collect(self, pairs: Array, size: int) -> Array:
        """The adjoint of `spread`."""
        ordered = pairs.take(self._order, axis=1).view(self._gains.dtype)
        entries = (ordered[:, None] * self._sorted_gains).view(pairs.dtype)
        values = np.zeros((*entries.shape[:2], size), pairs.dtype)
        values[..., self._used] = np.add.reduceat(entries, self._starts, axis=2)
        return values


class _Pairs:
    """The pairs (a, b) of samples with t_a >= t_b, for factors that differ only in their gain, and the T of each.

    The schedule holds indices into the factors' times.
    """

    def __init__(self, factors: Sequence[Factor], schedule: Schedule, dtype: np.dtype) -> None:
        first, at = factors[0], schedule.points[:, 0]
        self.t, self.cells, self.dtype = first.times[at], first.cells, np.finfo(dtype).dtype
        self.a, self.b = np.nonzero(self.t[:, None] >= self.t)
        self.gains = np.array([f.gain[at[self.a]] * f.gain[at[self.b]] * f.parts / 2 for f in factors], self.dtype)
        self.differences = _Lags(self.t[self.a] - self.t[self.b], self.gains)
        # Without oversampling, the lags go beyond those of a real transform.
        self._wraps = 2 * np.ptp(self.t) >= self.cells
        self.lags = self.cells if self._wraps else self.cells // 2 + 1

    def transform(self, w: Array) -> Array:
        """Return F(w) at the lags."""
        return fft(w.astype(self.dtype, copy=False), half=not self._wraps)

    def transform_adjoint(self, lags: Array) -> Array:
        """The adjoint of `transform`. It changes its argument."""
        if self._wraps:
            return np.fft.ifft(lags).real * self.cells
        lags[..., 0] *= 2
        return np.fft.irfft(lags * (self.cells / 2), self.cells)


class HermitianGram:
    """The summed covariance of the complex samples of a complex spectrum, which is T alone."""

    def __init__(self, factors: Sequence[Factor], schedule: Schedule, dtype: np.dtype) -> None:
        self._pairs = pairs = _Pairs(factors, schedule, dtype)
        a, b = (pairs.b, pairs.a) if factors[0].negate else (pairs.a, pairs.b)
        self._place = np.empty((len(pairs.t),) * 2, np.intp)
        self._place[b, a] = len(a) + np.arange(len(a))
        self._place[a, b] = np.arange(len(a))
        self._entry = a * len(pairs.t) + b
        self._repeats = np.where(pairs.t[a] == pairs.t[b], 2, 4).astype(pairs.dtype)

    def gram(self, w: Array) -> Array:
        """Return the matrices for variances (vectors, factors, cells)."""
        toeplitz = self._pairs.differences.spread(self._pairs.transform(w))
        return np.hstack([toeplitz, toeplitz.conj()]).take(self._place, axis=1)

    def adjoint(self, matrices: Array) -> Array:
        """Return what `ToeplitzGram.adjoint` does for the real form of Hermitian matrices."""
        entries = matrices.reshape(len(matrices), -1).take(self._entry, axis=1) * self._repeats
        return self._pairs.transform_adjoint(self._pairs.differences.collect(entries, self._pairs.lags))


class ToeplitzGram:
    """The summed covariance of the rows, in float32 or float64."""

    def __init__(self, factors: Sequence[Factor], schedule: Schedule, dtype: np.dtype) -> None:
        self._pairs = pairs = _Pairs(factors, schedule, dtype)
        first, t, a, b, cells = factors[0], pairs.t, pairs.a, pairs.b, pairs.cells
        self._real, self._negate = first.parts == 1, first.negate
        self._complex = np.result_type(dtype, np.complex64)
        self._phases = np.exp(-2j * (first.p0 + first.p1 * np.arange(cells) / cells)).astype(self._complex)
        # The transform of w itself then serves H too.
        self._flat = not first.p1 and 4 * t.max() < cells
        self._sums = _Lags((t[a] + t[b]) % cells, pairs.gains)
        # Where each entry of the matrix lies among (RR + i IR, II + i RI) of all pairs, as real numbers.
        place = np.empty((len(t), 2, len(t), 2), np.intp)
        for number, (row, column) in enumerate([(0, 0), (1, 0), (1, 1), (0, 1)]):
            among_pairs = np.arange(len(a)) + number // 2 * len(a)
            place[a, row, b, column] = place[b, column, a, row] = 2 * among_pairs + number % 2
        rows = np.flatnonzero(schedule.components)
        self._place = place.reshape(2 * len(t), -1)[rows[:, None], rows]
        self._repeats: Array = np.bincount(self._place.ravel(), minlength=4 * len(a)).astype(dtype)
        self._entry = np.zeros(4 * len(a), np.intp)
        self._entry[self._place.ravel()] = np.arange(self._place.size)

    def gram(self, w: Array) -> Array:
        """Return the matrices for variances (vectors, factors, cells)."""
        lags = self._pairs.transform(w)
        toeplitz = self._pairs.differences.spread(lags)
        hankel: Array | float = 0.0
        if self._real:
            sums = lags * self._phases[0] if self._flat else fft(w.astype(self._pairs.dtype) * self._phases)
            hankel = self._sums.spread(sums)
        pairs = np.empty((len(w), 2, toeplitz.shape[1]), self._complex)
        np.add(toeplitz, hankel, out=pairs[:, 0])
        np.subtract(toeplitz, hankel, out=pairs[:, 1])
        pairs[:, int(not self._negate)].imag *= -1
        return pairs.view(self._pairs.dtype).reshape(len(w), -1).take(self._place, axis=1)

    def adjoint(self, matrices: Array) -> Array:
        """The adjoint of `gram`, for symmetric matrices."""
        entries = matrices.reshape(len(matrices), -1).take(self._entry, axis=1) * self._repeats
        pairs = entries.view(self._complex).reshape(len(matrices), 2, -1)
        pairs[:, int(not self._negate)].imag *= -1
        first, second = pairs.swapaxes(0, 1)
        lags = self._pairs.differences.collect(first + second, self._pairs.lags)
        if not self._real:
            return self._pairs.transform_adjoint(lags)
        hankel = first - second
        if self._flat:
            sums = self._sums.collect(hankel, lags.shape[2]) * self._phases[0].conj()
            return self._pairs.transform_adjoint(lags + sums)
        sloped = np.fft.ifft(self._sums.collect(hankel, self._pairs.cells)) * self._phases.conj()
        return self._pairs.transform_adjoint(lags) + sloped.real * self._pairs.cells
