"""Two filters that scipy.ndimage has too. Importing that would take as long as a whole short run."""

from collections.abc import Sequence

import numpy as np

from ._model.arrays import Array, fft
from .formulas import gaussian


def blurred(data: Array, sigma: float) -> Array:
    """Return complex data smoothed along their first axis, which is periodic, by a Gaussian of `sigma` points."""
    bell = gaussian(np.fft.fftfreq(len(data), 1 / len(data)), sigma)
    response = np.fft.fft(bell / bell.sum()).real.astype(np.float32)
    return np.fft.ifft(fft(data, axis=0) * response.reshape(-1, *[1] * (data.ndim - 1)), axis=0)


def highest_nearby(values: Array, reach: Sequence[int]) -> Array:
    """Return the highest value within so many points along each axis."""
    for axis, points in enumerate(reach):
        source = np.moveaxis(values, axis, 0)
        values = values.copy()
        target = np.moveaxis(values, axis, 0)
        for shift in range(1, points + 1):
            np.maximum(target[shift:], source[:-shift], out=target[shift:])
            np.maximum(target[:-shift], source[shift:], out=target[:-shift])
    return values
