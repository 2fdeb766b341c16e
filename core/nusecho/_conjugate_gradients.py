"""Preconditioned conjugate gradients for K x = y, with K symmetric and positive definite.

Hestenes and Stiefel, J. Res. Natl. Bur. Stand. 49, 409 (1952), doi:10.6028/jres.049.044. Many systems are solved at
once, the last array axis being that of the vectors. Each stops by itself, so its result does not depend on the others.
"""

from collections.abc import Callable

import numpy as np

from ._model.arrays import Array, ratio

LinearMap = Callable[[Array], Array]
# Ten times the rounding of float32. With less curvature than this, K looks singular, and a step would fly off.
_LEAST_CURVATURE = 1e-6


def conjugate_gradients(
    times_k: LinearMap, precondition: LinearMap, y: Array, x: Array, r: Array, steps: int, tolerance: float
) -> Array:
    """Improve, in place, a first guess x whose residual is r = y - K x, and return it.

    It ends after `steps`, or once r is `tolerance` of y, both measured with the preconditioner.
    """
    p = precondition(r)
    rz, enough = _dot(r, p), tolerance**2 * _dot(y, precondition(y))
    for _ in range(steps):
        unfinished = rz > np.maximum(enough, 1e-25)
        if not unfinished.any():
            break
        kp = times_k(p)
        curvature = _dot(p, kp)
        unfinished &= curvature > _LEAST_CURVATURE * rz
        alpha = ratio(unfinished * rz, curvature)
        x += alpha * p
        r -= alpha * kp
        z = precondition(r)
        rz, previous = _dot(r, z), rz
        beta = ratio(unfinished * rz, previous)
        p = unfinished * z + beta * p
    return x


def _dot(a: Array, b: Array) -> Array:
    return np.vecdot(a, b)[..., None]
