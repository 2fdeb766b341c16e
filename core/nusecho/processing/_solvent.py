"""The solvent filter: subtract the slowly varying part of each FID.

Marion, Ikura and Bax, J. Magn. Reson. 84, 425 (1989). Here the smoothing is a local straight-line fit with
Gaussian weights, which needs no special treatment of the ends, and the digital filter's onset is modelled.
"""

import math

import numpy as np

from .._model.arrays import Array

# So many nodes integrate sin(x) / x over one dwell time to 1e-14.
_NODES = 8


def suppress_solvent(fid: Array, width: float, delay: float = 0.0) -> Array:
    """Remove a band of `width` (a fraction of the spectral width) around the carrier, along the last axis.

    `delay` is the digital filter's, in points.
    """
    count = fid.shape[-1]
    start = min(math.ceil(delay), count - 2)
    n = count - start
    sigma = max(math.sqrt(2 * math.log(2)) / (math.pi * width), 1.0)
    size = 1 << (2 * count).bit_length()
    lag = np.fft.fftfreq(size, 1 / size) / sigma
    kernels = [np.fft.fft(np.exp(-(lag**2) / 2) * lag**power) for power in range(3)]
    signal, ones = np.fft.fft(fid[..., start:], size), np.fft.fft(np.ones(n), size)
    m0, m1, m2 = (np.fft.ifft(ones * kernel).real[:n] for kernel in kernels)
    y0, y1 = (np.fft.ifft(signal * kernel)[..., :n] for kernel in kernels[:2])
    slow = np.zeros(fid.shape, complex)
    slow[..., start:] = (m2 * y0 - m1 * y1) / (m0 * m2 - m1**2)
    if start:
        slow[..., :start] = slow[..., start : start + 1]
        slow *= _filtered_step(count, delay)
    return (fid - slow).astype(fid.dtype)


def _filtered_step(count: int, delay: float) -> Array:
    """Return what an ideal low-pass filter makes of a step at the time `delay`: a sine integral.

    It is summed from point to point by Gauss's rule, since importing scipy.special would take a tenth of a run.
    """
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    start = math.floor(delay)
    edges = np.append(np.arange(max(count, start + 1)) - delay, 0.0)
    lows, highs = np.append(edges[:-2], edges[start]), edges[1:]
    *between, to_step = np.sinc((lows + highs + np.outer(nodes, highs - lows)) / 2).T @ weights * (highs - lows) / 2
    integral = np.cumsum([0.0, *between])
    return 0.5 + (integral - integral[start] - to_step)[:count]
