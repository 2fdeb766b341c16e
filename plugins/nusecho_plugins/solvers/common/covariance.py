"""Solving with K = sum_b A_b diag(w_b) A_b' + noise I, for the reweighted methods.

The A_b are a bank of operators, each scaled to columns of norm 1. Variances w are (groups, bank, spectrum points)
and right-hand sides (groups, vectors, rows): the vectors of a group share one K. Small problems along one axis are
solved directly, and all others by conjugate gradients.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nusecho import Array, Operator, signal_shape
from nusecho.descent import conjugate_gradients

from .cholesky import Cholesky, inverse_root

# Up to here, factorising K is faster than iterating.
_DIRECT_ROWS = 320
# While the trace of K is below this many times the noise, float32 inverts it to about a thousandth.
_RANGE_OF_FLOAT32 = 3e4
# Numbers in one piece of work: few enough for the cache, and enough that threads seldom wait for the interpreter.
_CACHE = 2**19
# The strongest atoms, which the preconditioner treats exactly; up to four times as many in large problems.
_RANK = 48


@dataclass(frozen=True)
class Solved:
    """`alpha` is K^-1 y. `diagonal` is pool(diag(A' K^-1 A)) and `trace` that of K^-1, where asked for."""

    alpha: Array
    diagonal: Array
    trace: Array


class Bank:
    """Operators with the same rows and spectrum points, side by side. Up to `direct_rows`, K is factorised."""

    def __init__(self, operators: Sequence[Operator], direct_rows: int = _DIRECT_ROWS) -> None:
        self.operators, self.first = operators, operators[0]
        self.scales = [np.float32(1 / max(operator.gain, 1e-20)) for operator in operators]
        self.rows, self.cells = self.first.rows, self.first.atoms // self.first.parts
        self.direct = len(self.first.cells) == 1 and self.rows <= direct_rows

    def chunks(self, groups: int, vectors: int) -> Iterator[slice]:
        """Yield ranges of groups whose work fits the cache."""
        size = self.rows**2 if self.direct else vectors * self.first.atoms
        step = max(1, _CACHE // size)
        return (slice(start, start + step) for start in range(0, groups, step))

    def correlations(self, alpha: Array) -> Iterator[Array]:
        """Yield A_b' alpha as (groups, vectors, atoms) for each operator."""
        flat = alpha.reshape(-1, self.rows)
        for operator, scale in zip(self.operators, self.scales, strict=True):
            yield operator.adjoint((flat * scale).astype(np.float32, copy=False)).reshape(*alpha.shape[:2], -1)

    def power(self, alpha: Array) -> Array:
        """Return pool((A' alpha)^2), summed over the vectors of each group, in the shape of w."""
        result = np.empty((len(alpha), len(self.operators), self.cells), np.float32)
        for part in self.chunks(*alpha.shape[:2]):
            for b, c in enumerate(self.correlations(alpha[part])):
                result[part, b] = self.first.pool(np.einsum("gva,gva->ga", c, c))
        return result

    def spectra(self, w: Array, alpha: Array) -> Iterator[tuple[Operator, Array]]:
        """Yield each operator with the coefficients w A' alpha of its scaled columns, (groups * vectors, atoms)."""
        for b, c in enumerate(self.correlations(alpha)):
            c *= self.first.spread(w[:, b])[:, None]
            yield self.operators[b], c.reshape(-1, self.first.atoms)

    def predict(self, w: Array, alpha: Array) -> Array:
        """Return (K - noise I) alpha."""
        parts = (op.forward(h) * scale for (op, h), scale in zip(self.spectra(w, alpha), self.scales, strict=True))
        return functools.reduce(np.add, parts).reshape(alpha.shape)

    def synthesize(self, w: Array, alpha: Array) -> Array:
        """Return the signal of w A' alpha on the whole grid, as (groups, vectors, 2 n_d, ..., 2 n_1)."""
        signal = np.zeros((*alpha.shape[:2], *signal_shape(self.first.frame.size)), np.float32)
        for part in self.chunks(*alpha.shape[:2]):
            for (operator, h), scale in zip(self.spectra(w[part], alpha[part]), self.scales, strict=True):
                signal[part] += operator.synthesize(h).reshape(signal[part].shape) * scale
        return signal

    def draw(self, w: Array, rngs: Sequence["np.random.Generator"], count: int) -> Iterator[tuple[Operator, Array]]:
        """Yield each operator with random coefficients of variance w, (groups * count, atoms), on its own scale."""
        for b, (operator, scale) in enumerate(zip(self.operators, self.scales, strict=True)):
            h = np.stack([unit_noise(rng, (count, operator.atoms)) for rng in rngs])
            h *= operator.spread(np.sqrt(w[:, b]) * scale)[:, None]
            yield operator, h.reshape(-1, operator.atoms)

    def solve(
        self,
        w: Array,
        noise: Array,
        y: Array,
        *,
        start: Array | None = None,
        steps: int = 60,
        tolerance: float = 1e-3,
        details: bool = False,
    ) -> Solved:
        """Solve K alpha = y. `details` asks for diagonal and trace, which only direct solves know."""
        alpha = np.empty(y.shape, float if self.direct else np.float32)
        diagonal, trace = np.empty(w.shape if details else 0, np.float32), np.empty(len(w))
        if not self.direct:
            for part in self.chunks(*y.shape[:2]):
                guess = None if start is None else start[part]
                alpha[part] = self._iterate(w[part], noise[part], y[part], guess, steps, tolerance)
            return Solved(alpha, diagonal, trace)
        squares, others = np.square(self.scales)[:, None], self.operators[1:]
        fits_float32 = w.sum(axis=(1, 2)) * self.first.parts < _RANGE_OF_FLOAT32 * noise
        for dtype, groups in ((np.float32, np.flatnonzero(fits_float32)), (float, np.flatnonzero(~fits_float32))):
            for some in (groups[part] for part in self.chunks(len(groups), 1)):
                matrix = self.first.gram(w[some] * squares, others, dtype, compact=True)
                np.einsum("gii->gi", matrix)[:] += noise[some, None]
                factors = Cholesky(matrix)
                alpha[some] = factors.solve(np.ascontiguousarray(y[some], dtype).view(matrix.dtype)).view(dtype)
                if details:
                    matrix = factors.inverse()
                    trace[some] = np.einsum("gii->g", matrix).real * (self.rows // matrix.shape[1])
                    diagonal[some] = self.first.gram_adjoint(matrix, others).reshape(len(some), *w.shape[1:]) * squares
        return Solved(alpha, diagonal, trace)

    def fit(self, w: Array, y: Array, start: Array | None) -> tuple[Array, float]:
        """Take one step of a reweighted method, with noise of variance 1. Return alpha and the size of the residual."""
        # Noise-free data would make the system singular in the precision at hand.
        noise = 1 + (1e-10 if self.direct else 1e-6) * w.sum(axis=(1, 2), dtype=float) / self.rows
        alpha = self.solve(w, noise, y, start=start, steps=15, tolerance=3e-3).alpha
        return alpha, float(np.sqrt(np.mean((alpha * noise[:, None, None]) ** 2)))

    def _iterate(self, w: Array, noise: Array, y: Array, start: Array | None, steps: int, tolerance: float) -> Array:
        level = noise[:, None, None].astype(np.float32)
        x = np.zeros_like(y, np.float32) if start is None else start.astype(np.float32)
        r = y.astype(np.float32) if start is None else y - self.predict(w, x) - level * x
        precondition = self._preconditioner(w, noise)
        return conjugate_gradients(lambda p: self.predict(w, p) + level * p, precondition, y, x, r, steps, tolerance)

    def _preconditioner(self, w: Array, noise: Array) -> Callable[[Array], Array]:
        """Return the inverse, up to a factor, of K with its strongest atoms exact and all others as white noise."""
        rank = max(1, min(max(_RANK, self.rows // 32), 4 * _RANK, self.rows // 4, self.first.atoms // 2))
        flat = np.concatenate([self.first.spread(w[:, b]) for b in range(w.shape[1])], axis=1)
        top = np.sort(np.argpartition(flat, -rank, axis=1)[:, -rank:], axis=1)
        strong = np.take_along_axis(flat, top, axis=1)
        member, atom = np.divmod(top, self.first.atoms)
        columns = np.empty((len(w), rank, self.rows), np.float32)
        for b, (operator, scale) in enumerate(zip(self.operators, self.scales, strict=True)):
            columns[member == b] = operator.columns(atom[member == b]) * scale
        columns *= np.sqrt(strong)[..., None]
        total = flat.sum(axis=1, dtype=float)
        level = noise + np.maximum((total - strong.sum(axis=1)) / self.rows, 1e-5 * total)
        # That K is U' U + level I for these columns U, and the Woodbury identity inverts it.
        inner = (columns @ columns.swapaxes(1, 2)).astype(float)
        np.einsum("gii->gi", inner)[:] += level[:, None]
        basis = inverse_root(inner).astype(np.float32) @ columns
        return lambda vectors: vectors - vectors @ basis.swapaxes(1, 2) @ basis


def unit_noise(rng: "np.random.Generator", shape: tuple[int, ...]) -> Array:
    """Return random signs. Only their variance matters here, and they are far cheaper than normal numbers."""
    count = math.prod(shape)
    bits = np.unpackbits(np.frombuffer(rng.bytes(-(-count // 8)), np.uint8), count=count)
    return (2 * bits.view(np.int8) - 1).astype(np.float32).reshape(shape)
