"""The inverses of many small positive definite matrices, real or complex, through their Cholesky factors.

With K = L L' and R the inverse of L, the inverse of K is R' R. R is built by halves, since products of stacked matrices
are faster than one call of LAPACK for each, and keep float32, which numpy's LAPACK does not.
"""

import numpy as np

from nusecho import Array

# Matrices up to this size are not halved any further. From 6 to 18 the time differs by a fifth.
_SMALLEST = 9
# From so many matrices on, eliminating in all of them at once is faster than LAPACK.
_MANY = 12
# Up to this size, one product gives the inverse as fast as the halves do.
_WHOLE = 64


def inverse_root(matrices: Array) -> Array:
    """Return R for each of (matrices, rows, rows)."""
    root = np.zeros_like(matrices)
    _fill(root, matrices)
    return root


def solved(root: Array, y: Array) -> Array:
    """Return the solutions of K x = y for (matrices, vectors, rows)."""
    return ((y @ root.swapaxes(1, 2)).conj() @ root).conj()


def inverse(root: Array) -> Array:
    """Return R' R. Taking R by halves spares most of the products with its zeros."""
    size = root.shape[1]
    if size <= _WHOLE:
        return _adjoint(root) @ root
    half, result = size // 2, np.empty_like(root)
    left, corner = root[:, :, :half], root[:, half:, half:]
    # Of a real matrix times its own transpose, numpy computes only one triangle.
    result[:, :half, :half] = left.conj().swapaxes(1, 2) @ left
    np.matmul(corner.conj().swapaxes(1, 2), left[:, half:], out=result[:, half:, :half])
    result[:, :half, half:] = result[:, half:, :half].conj().swapaxes(1, 2)
    result[:, half:, half:] = inverse(corner)
    return result


def _adjoint(matrices: Array) -> Array:
    return np.conjugate(matrices.swapaxes(1, 2), order="C")


def _fill(root: Array, matrices: Array) -> None:
    size = matrices.shape[1]
    if size <= _SMALLEST:
        root[:] = _eliminated(matrices) if len(matrices) >= _MANY else np.linalg.inv(np.linalg.cholesky(matrices))
        return
    half = size // 2
    top, bottom = root[:, :half, :half], root[:, half:, half:]
    _fill(top, matrices[:, :half, :half])
    beside = top @ matrices[:, :half, half:]
    below = _adjoint(beside)
    _fill(bottom, matrices[:, half:, half:] - below @ beside)
    np.matmul(bottom, -(below @ top), out=root[:, half:, :half])


def _eliminated(matrices: Array) -> Array:
    """Return R by Gaussian elimination, which turns [K, I] into [L', R]. The matrices lie along the last axis."""
    count, size, _ = matrices.shape
    both = np.zeros((size, 2 * size, count), matrices.dtype)
    both[:, :size] = matrices.transpose(1, 2, 0)
    for k in range(size):
        both[k, size + k] = 1
        row = both[k, k : size + k + 1]
        row *= row[0].real ** -0.5
        both[k + 1 :, k + 1 : size + k + 1] -= row[1 : size - k, None].conj() * row[1:]
    return both[:, size:].transpose(2, 0, 1)
