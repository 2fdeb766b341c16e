"""Means over neighbouring direct points, which hold the same lines."""

import math

import numpy as np

from nusecho import Array

# The smoothing has wings that stand for a line's Lorentzian tails. They have this share of its area.
_WINGS = 0.15
# They are this many times as wide as its middle. The trained rule of `bayes` rests on both values.
_WING_WIDTH = 3.0
# The rows of a banded matrix that are applied at a time.
_BAND = 10


def sharing_width(line_width: float | None) -> float:
    """Return the width over which direct points help each other: that of a line, and never much less than a point."""
    return math.hypot(line_width, 0.8) if line_width else 0.0


def smoothing(targets: Array, sources: Array, width: float) -> Array:
    """Return the weights of a mean over `sources` around each of `targets`: a Gaussian with wider wings."""
    distance = (targets[:, None] - sources) / max(width, 1e-3)
    squares = distance**2 - (distance**2).min(axis=1, keepdims=True)
    weights = (1 - _WINGS) * np.exp(-squares / 2) + _WINGS / _WING_WIDTH * np.exp(-squares / (2 * _WING_WIDTH**2))
    weights[weights < 2e-3] = 0
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def along(weights: Array, values: Array) -> Array:
    """Return weights @ values over the first axis. The weights lie in a band, so they are applied piece by piece."""
    flat = values.reshape(len(values), -1)
    result = np.empty_like(flat, shape=(len(weights), flat.shape[1]), order="C")
    for start in range(0, len(weights), _BAND):
        piece = weights[start : start + _BAND]
        used = np.flatnonzero(piece.any(axis=0))
        band = slice(used[0], used[-1] + 1) if len(used) else slice(0)
        np.matmul(piece[:, band], flat[band], out=result[start : start + _BAND])
    return result.reshape(len(weights), *values.shape[1:])
