"""The noise level of an interferogram, from the measured samples alone."""

import math
from statistics import NormalDist

import numpy as np

from ._operator import Operator
from ._types import Array

# Noise-free data get a noise level of this fraction of their strongest direct point: float32 resolves no more.
FLOOR = 1e-5
QUANTILE = 0.2


def estimate_noise(data: Array, operator: Operator) -> float:
    """Return the standard deviation of one number in (direct points, rows), or 0 if all are zero.

    Most direct points of most spectra are empty, so a low quantile of their power gives the noise. Where even
    the weak ones hold peaks, these are fitted and the residual counts instead.
    """
    power = np.einsum("ij,ij->i", data, data, dtype=np.float64) / data.shape[1]
    if not power.any():
        return 0.0
    order = np.argsort(power, kind="stable")[np.count_nonzero(power == 0) :]
    at = int(QUANTILE * len(order))
    # That quantile of chi-squared over its degrees of freedom, after Wilson and Hilferty.
    spread = 2 / (9 * max(data.shape[1], 2))
    bias = (1 - spread + NormalDist().inv_cdf((at + 0.5) / len(order)) * math.sqrt(spread)) ** 3
    level = math.sqrt(power[order[at]] / bias)
    count = min(16, max(1, 2**15 // operator.atoms))
    weak = (data[order[max(0, at + 1 - count) : at + 1]] / level).astype(np.float32)
    return max(level * _unexplained(weak, operator), FLOOR * math.sqrt(power.max()))


def _unexplained(y: Array, operator: Operator) -> float:
    """Return the noise in vectors of about unit power, by the scaled lasso: threshold and noise fall together."""
    cells = operator.atoms / operator.parts
    universal = math.sqrt(2 * math.log(cells) + 2 * operator.parts) * operator.gain
    if np.median(operator.modulus(operator.adjoint(y * operator.weights)).max(axis=1)) < 1.1 * universal:
        return 1.0
    level = np.ones((len(y), 1), np.float32)
    h = ahead = np.zeros((len(y), operator.atoms), np.float32)
    for step in range(120):
        residual = y - operator.forward(ahead)
        if step % 4 == 3:
            # The lasso's degrees of freedom are its coefficients; neighbours on the fine grid count once.
            free = np.count_nonzero(h, axis=1) / 1.5 ** len(operator.cells)
            left = np.maximum(operator.rows - free, operator.rows / 4)
            found = np.sqrt((residual**2).sum(axis=1) / left, dtype=np.float32)[:, None]
            if step > 12 and np.all(found > 0.99 * level):
                break
            level = np.minimum(level, found)
        moved = ahead + operator.adjoint(residual * operator.weights)
        threshold = np.maximum(0.55 * universal * level, 1e-12)
        new = moved * (1 - threshold / np.maximum(operator.modulus(moved), threshold))
        h, ahead = new, new + np.float32(min(step / (step + 3), 0.85)) * (new - h)
    return float(np.median(level))
