"""The array type, and the shape in which a filled signal is held."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def signal_shape(size: Sequence[int]) -> tuple[int, ...]:
    """Return (2 n_d, ..., 2 n_1), the shape of one direct point with these increments on its indirect axes.

    The last schedule column comes first, and real and imaginary points alternate along every axis.
    """
    return tuple(2 * n for n in reversed(size))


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
