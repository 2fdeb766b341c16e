"""Products with a Kronecker product of factors, cut down to the rows of a schedule that indexes their times."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .._model.arrays import Array, signal_shape
from .._model.schedule import Schedule
from .factor import Factor


def expand(factors: Sequence[Factor], h: Array) -> Array:
    """Apply the factors, the slowest axis first: its product is the largest, and a single one per direct point."""
    inner = h.shape[1]
    for factor in factors[:0:-1]:
        inner //= factor.matrix.shape[1]
        h = factor.matrix @ h.reshape(-1, factor.matrix.shape[1], inner)
    return factors[0].forward(h.reshape(-1, inner))


class DenseProduct:
    """Computes all increments that any sample has along each axis, and picks the samples."""

    def __init__(self, factors: Sequence[Factor], schedule: Schedule) -> None:
        self._factors, self._rows = factors, schedule.rows()
        self._size = math.prod(signal_shape(schedule.grid))
        self._all = np.array_equal(self._rows, np.arange(self._size))

    def forward(self, h: Array) -> Array:
        return self._picked(expand(self._factors, h).reshape(len(h), -1))

    def adjoint(self, y: Array) -> Array:
        x = self._first_adjoint(y)
        inner = x.shape[1]
        for factor in self._factors[1:]:
            x = factor.matrix.T @ x.reshape(-1, len(factor.matrix), inner)
            inner *= x.shape[1]
        return x

    def _picked(self, x: Array) -> Array:
        return x if self._all else x.take(self._rows, axis=1)

    def _first_adjoint(self, y: Array) -> Array:
        x = y
        if not self._all:
            x = np.zeros((len(y), self._size), y.dtype)
            x[:, self._rows] = y
        return self._factors[0].adjoint(x.reshape(-1, 2 * len(self._factors[0].times)))


class LineProduct(DenseProduct):
    """For three axes: after the slowest one, computes only the lines along the first that hold a sample."""

    def __init__(self, factors: Sequence[Factor], schedule: Schedule) -> None:
        n1, n2, n3 = schedule.grid
        pairs, line = np.unique(schedule.points[:, 2] * n2 + schedule.points[:, 1], return_inverse=True)
        edges = np.searchsorted(pairs // n2, np.arange(n3 + 1))
        middle = factors[1].matrix.reshape(n2, 2, -1)
        # A slab has the lines of one increment of the slowest axis: (its real or imaginary part, pairs, 2).
        self._slabs = [
            (slice(4 * low, 4 * high), middle[pairs[low:high] % n2].reshape(2 * (high - low), -1))
            for low, high in itertools.pairwise(edges)
        ]
        low, count = (values[schedule.points[:, 2], None] for values in (edges, np.diff(edges)))
        c = np.arange(8)
        number = 4 * low + (c >> 2) * 2 * count + 2 * (line[:, None] - low) + (c >> 1 & 1)
        self._rows = (number * 2 * n1 + 2 * schedule.points[:, :1] + (c & 1))[schedule.components]
        self._factors, self._all = factors, False
        self._lines, self._size = 4 * len(pairs), 8 * n1 * len(pairs)

    def forward(self, h: Array) -> Array:
        first, middle, last = self._factors
        planes = last.matrix @ h.reshape(len(h), last.matrix.shape[1], -1)
        planes = planes.reshape(len(h), len(self._slabs), 2, middle.matrix.shape[1], -1)
        lines = np.empty((len(h), self._lines, planes.shape[-1]), planes.dtype)
        for k, (where, matrix) in enumerate(self._slabs):
            np.matmul(matrix, planes[:, k], out=lines[:, where].reshape(len(h), 2, len(matrix), -1))
        return self._picked(first.forward(lines.reshape(-1, lines.shape[-1])).reshape(len(h), -1))

    def adjoint(self, y: Array) -> Array:
        _, middle, last = self._factors
        lines = self._first_adjoint(y).reshape(len(y), self._lines, -1)
        planes = np.empty((len(y), len(self._slabs), 2, middle.matrix.shape[1], lines.shape[-1]), lines.dtype)
        for k, (where, matrix) in enumerate(self._slabs):
            np.matmul(matrix.T, lines[:, where].reshape(len(y), 2, len(matrix), -1), out=planes[:, k])
        return last.matrix.T @ planes.reshape(len(y), len(last.matrix), -1)
