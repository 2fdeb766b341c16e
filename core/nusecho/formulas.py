"""Small formulas that the core, the plugins and the hosts share."""

import numpy as np

from ._model.arrays import Array

__all__ = ["gaussian", "logistic", "parabola_vertex"]

# From this many standard deviations on, a Gaussian stays at its value there, 1e-14. Its square is then still a normal
# float32, and arithmetic on subnormal numbers is slow.
_GAUSSIAN_REACH = 8


def gaussian(distance: Array, sigma: float) -> Array:
    """Return exp(-distance^2 / 2 sigma^2), but at least 1e-14. A `sigma` of 0 gives 1 at no distance only."""
    return np.exp(-0.5 * np.minimum(abs(distance) / max(sigma, 1e-9), _GAUSSIAN_REACH) ** 2)


def logistic(x: Array) -> Array:
    """Return 1 / (1 + exp(-x)), the probability whose odds have the logarithm x. It cannot overflow."""
    return (1 + np.tanh(x / 2)) / 2


def parabola_vertex(before: Array, top: Array, after: Array) -> tuple[Array, Array]:
    """Return where the parabola through the values at -1, 0 and 1 is highest, and its curvature, which is positive.

    The place is within half a point of 0, as it must be if `top` is the highest of the three. For the logarithms of a
    Gaussian, it is the exact centre, and the curvature is 1 / sigma^2.
    """
    curvature = np.maximum(2 * top - before - after, 1e-9)
    return np.clip((after - before) / (2 * curvature), -0.5, 0.5), curvature
