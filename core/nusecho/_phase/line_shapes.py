"""What the shapes of lines say of a phase, independently of the angles that are read from them.

A trace is the complex spectrum through one peak, with the top in its middle. It reaches `REACH` line widths to either
side, which holds the lobes that a wrong phase gives the line, and the other half of an antiphase doublet.
"""

import numpy as np

from .._model.arrays import Array, ratio

REACH = 16
# The lobes of a misphased line are deepest within this share of the trace from its middle, which is four line widths.
_NEAR = 1 / 8
# An antiphase multiplet starts from zero. Its signal at time zero is below this share of its highest, whereas that of
# an in-phase line is its highest.
_ANTIPHASE = 0.3


def single_trace(components: Array) -> Array:
    """Return the strongest real combination of (points, hypercomplex components), which keeps the phase."""
    near = components[_near_the_top(len(components))]
    return components @ np.linalg.eigh((near.conj().T @ near).real)[1][:, -1]


def is_antiphase(traces: Array) -> Array:
    """Tell for each of (peaks, points) whether the signal of its peak starts from zero, as in a COSY."""
    points = traces.shape[1]
    envelopes = abs(np.fft.fft(traces * np.hanning(points), 4 * points))
    return envelopes[:, 0] < _ANTIPHASE * envelopes.max(axis=1)


def lobes(traces: Array) -> Array:
    """Return for each phased trace the depth of the lobe of the other sign, as a share of the peak's height."""
    near = traces[:, _near_the_top(traces.shape[1])].real
    highest, lowest = near.max(axis=1), -near.min(axis=1)
    return ratio(np.minimum(highest, lowest), np.maximum(highest, lowest))


def _near_the_top(points: int) -> slice:
    reach = max(1, round(_NEAR * points))
    return slice(points // 2 - reach, points // 2 + reach + 1)
