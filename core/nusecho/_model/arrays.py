"""The array type, and the shape in which a filled signal is held, and some operations on arrays."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# The float32 numbers in 1 MB, which fit a core's second-level cache.
CACHE_SIZE = 2**18
# The numbers of a large spectrum that are held at a time: 16 MB, little beside the interpreter's own memory.
PIECE_SIZE = 2**22
# The `mean_power` of noise of variance 1 stays below this, which is four deviations above 1 for 128 numbers.
NOISE_POWER = 1.5
# From this many times the power of the noise on, which is twice its amplitude, a signal is clear.
CLEAR_POWER = 4.0
# It stands in for zero in a divisor or a logarithm. float32 still holds it and its inverse.
TINY = 1e-30


def signal_shape(size: Sequence[int]) -> tuple[int, ...]:
    """Return (2 n_d, ..., 2 n_1), the shape of one direct point with these increments on its indirect axes.

    The last schedule column comes first, and real and imaginary points alternate along every axis.
    """
    return tuple(2 * n for n in reversed(size))


def pieces(count: int, size: int, most: int = CACHE_SIZE) -> list[slice]:
    """Cut `count` items of `size` numbers into pieces of at most `most` numbers, or of one item."""
    step = max(1, most // size)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def equal_shares(amounts: Array, count: int, within: float = 0.5) -> Array:
    """Cut a row of amounts into `count` equal shares. Return the index at the middle of each, or else `within` it."""
    total = np.cumsum(amounts)
    return np.searchsorted(total, (np.arange(count) + within) / count * total[-1])


def ratio(above: Array | float, below: Array | float) -> Array:
    """Divide by what is not negative, such that 0 / 0 is 0."""
    return above / np.maximum(below, TINY)


def mean_power(rows: Array) -> Array:
    """Return the mean square of each row, in double precision and without a copy of the rows."""
    return np.einsum("ij,ij->i", rows, rows, dtype=float) / rows.shape[1]


def fft(values: Array, size: int | None = None, axis: int = -1, *, half: bool = False) -> Array:
    """Return numpy's `fft`, or with `half` its `rfft`.

    Numpy computes a transform that needs no scaling in float64 whatever its input, which takes twice as long.
    """
    result = (np.fft.rfft if half else np.fft.fft)(values, size, axis, norm="forward")
    result *= size or values.shape[axis]
    return result
