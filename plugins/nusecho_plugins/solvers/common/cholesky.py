"""Solving with many small positive definite matrices, real or complex, through their Cholesky factors K = U' U.

The work is done by blocks, since products of stacked matrices are faster than one call of LAPACK for each, and keep
float32, which numpy's LAPACK does not.
"""

import functools
import itertools
import math

import numpy as np

from nusecho import Array

# A block has this many times the root of the rows. From 72 to 512 rows, that is within a tenth of the best time.
_BLOCK = 3.0
# Blocks up to this size are not halved any further. From 13 to 36 the time differs by a tenth.
_SMALLEST = 18


class Cholesky:
    """The factors of (matrices, rows, rows). The matrices are overwritten.

    Of U it keeps the blocks above the diagonal, and for each block on the diagonal the inverse R of its adjoint.
    """

    def __init__(self, matrices: Array) -> None:
        rows = matrices.shape[1]
        count = math.ceil(math.sqrt(rows) / _BLOCK)
        self._upper = upper = matrices
        self._blocks: list[tuple[slice, Array]] = []
        for start, stop in itertools.pairwise(rows * k // count for k in range(count + 1)):
            block = slice(start, stop)
            rest = upper[:, block, start:] - _adjoint(upper[:, :start, block]) @ upper[:, :start, start:]
            root = inverse_root(rest[..., : stop - start])
            np.matmul(root, rest[..., stop - start :], out=upper[:, block, stop:])
            self._blocks.append((block, root))

    def solve(self, y: Array) -> Array:
        """Return the solutions of K x = y for (matrices, vectors, rows), by substitution forwards and backwards."""
        x, upper = np.conjugate(y), self._upper
        for block, root in self._blocks:
            x[..., block] = (x[..., block] - x[..., : block.start] @ upper[:, : block.start, block]) @ _adjoint(root)
        for block, root in reversed(self._blocks):
            x[..., block] = (x[..., block] - x[..., block.stop :] @ _adjoint(upper[:, block, block.stop :])) @ root
        return x.conj()

    def inverse(self) -> Array:
        """Return the inverses. They grow from the last block to the first, as U K^-1 is lower triangular."""
        inverse = np.empty_like(self._upper)
        for block, root in reversed(self._blocks):
            later, adjoint = slice(block.stop, None), _adjoint(root)
            beside = -adjoint @ self._upper[:, block, later]
            np.matmul(beside, inverse[:, later, later], out=inverse[:, block, later])
            inverse[:, later, block] = _adjoint(inverse[:, block, later])
            inverse[:, block, block] = adjoint @ root + beside @ inverse[:, later, block]
        return inverse


def inverse_root(matrices: Array) -> Array:
    """Return the inverse of U' for each of some small matrices."""
    count, size, _ = matrices.shape
    if size <= _SMALLEST:
        # numpy cannot invert a triangle. But the lower factor of [[K, I], [I, c I]] has the inverse of U below U'.
        bordered = np.empty((count, 2 * size, 2 * size), np.result_type(matrices, float))
        bordered[:] = _border(size)
        bordered[:, :size, :size] = matrices
        return _adjoint(np.linalg.cholesky(bordered)[:, size:, :size].astype(matrices.dtype))
    half, root = size // 2, np.zeros_like(matrices)
    root[:, :half, :half] = top = inverse_root(matrices[:, :half, :half])
    beside = top @ matrices[:, :half, half:]
    below = _adjoint(beside)
    root[:, half:, half:] = bottom = inverse_root(matrices[:, half:, half:] - below @ beside)
    np.matmul(bottom, -(below @ top), out=root[:, half:, :half])
    return root


@functools.cache
def _border(size: int) -> Array:
    """Any c above the norm of K^-1 keeps the whole positive definite."""
    return np.kron([[0, 1], [1, 1e100]], np.eye(size))


def _adjoint(matrices: Array) -> Array:
    return matrices.swapaxes(1, 2).conj()
