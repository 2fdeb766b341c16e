"""The accelerated proximal-gradient loop (FISTA) that the thresholding methods share.

    x = z + A' W (y - A z)        h' = shrink(x, tau)        z = h' + momentum (h' - h)

Beck and Teboulle, SIAM J. Imaging Sci. 2, 183 (2009). Every direct point goes its own way: it joins once
the threshold has fallen to its largest correlation, and leaves when it has converged.
"""

from collections.abc import Callable

import numpy as np

from ._operator import Operator
from ._types import Array

__all__ = ["descend", "falling", "garrote", "largest_correlation", "soft"]

_Shrink = Callable[[Operator, Array, np.float32], Array]


def soft(operator: Operator, x: Array, tau: np.float32) -> Array:
    """Lower the modulus of each spectrum point by tau, in place."""
    if operator.parts == 1:
        x -= np.clip(x, -tau, tau)
    else:
        x *= 1 - tau / np.maximum(operator.modulus(x), tau)
    return x


def garrote(operator: Operator, x: Array, tau: np.float32) -> Array:
    """Like `soft` near the threshold, but leave strong points almost whole (Breiman's non-negative garrote)."""
    x *= 1 - (tau / np.maximum(operator.modulus(x), tau)) ** 2
    return x


def largest_correlation(operator: Operator, y: Array) -> Array:
    """Return for each direct point the threshold above which its spectrum is zero."""
    return operator.modulus(operator.adjoint(y * operator.weights)).max(axis=1)


def falling(start: float, end: float, steps: int) -> Array:
    """Return thresholds that fall geometrically from `start` over four fifths of the steps, and then stay at `end`."""
    thresholds = np.full(steps, end)
    if start > end:
        thresholds[: steps * 4 // 5] = np.geomspace(start, end, steps * 4 // 5 + 1)[1:]
    return thresholds


def descend(
    operator: Operator,
    y: Array,
    thresholds: Array,
    shrink: _Shrink = soft,
    *,
    tolerance: float = 0.0,
    accelerate: bool = True,
) -> tuple[Array, list[float]]:
    """Take one step for each of the falling thresholds; return the spectra and the residual's history.

    At the last threshold, a direct point stops when a step changes it by less than `tolerance` of its norm.
    """
    largest = largest_correlation(operator, y)
    order = np.argsort(-largest, kind="stable")
    largest, y = largest[order], y[order]
    result = np.zeros((len(y), operator.atoms), np.float32)
    h, ahead = np.zeros_like(result), np.zeros_like(result)
    age = np.zeros((len(y), 1), np.float32)
    misfit = np.einsum("ij,ij->i", y, y)
    at = np.arange(len(y))
    history = []
    for step, tau in enumerate(thresholds.astype(np.float32)):
        n = np.count_nonzero(largest > tau)
        if n:
            residual = y[:n] - operator.forward(ahead[:n])
            misfit[at[:n]] = np.einsum("ij,ij->i", residual, residual)
            residual *= operator.weights
            new = operator.adjoint(residual)
            new += ahead[:n]
            new = shrink(operator, new, tau)
            change = np.subtract(new, h[:n], out=ahead[:n])
            moving = None
            if tolerance and step % 5 == 4 and tau == np.float32(thresholds[-1]):
                moving = np.einsum("ij,ij->i", change, change) > tolerance**2 * np.einsum(
                    "ij,ij->i", new, new
                )
            change *= accelerate * age[:n] / (age[:n] + 3)
            change += new
            age[:n] += 1
            h[:n] = new
            if moving is not None and not moving.all():
                result[order[at[:n][~moving]]] = new[~moving]
                keep = np.flatnonzero(moving)
                h, ahead, y, age, largest, at = (a[keep] for a in (h, ahead, y, age, largest, at))
        history.append(float(np.sqrt(misfit.mean() / operator.rows)))
        if not len(at):
            break
    result[order[at]] = h
    return result, history
