"""What neighbouring direct points have in common: the width of a line, and the blur that can be undone.

A peak spreads over several direct points, so each of them holds the flanks of many peaks. Undoing that blur before
the reconstruction, and redoing it afterwards, leaves fewer peaks in each. The blur is the data's own power spectrum
along the direct axis, so sharpening whitens them; it stops where there is nothing but noise to whiten.
"""

import numpy as np

from nusecho import Array, Problem
from nusecho.decay import direct_correlation

# The power to which the data are whitened. It and the next were chosen on the references of docs/benchmarks.md.
_WHITENING = 0.85
# Below this share of the highest power there is only noise to whiten.
_FLOOR = 0.01
# The rows that suffice for an estimate.
_ROWS = 512


def estimate_blur(problem: Problem, width: float) -> tuple[float, ...]:
    """Return the blur at 0, 1, 2, ... direct points from a line's centre. Its whole sum is 1."""
    lags = min(int(8 * width), len(problem.data) // 2)
    if lags < 2:
        return (1.0,)
    x = np.arange(lags) / lags  # scipy.signal has this window, but its import takes longer than a short run
    parzen = np.where(x < 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)
    power = np.maximum(np.fft.hfft(direct_correlation(problem, lags, 3 * width, 1) * parzen, 8 * lags), 0)
    blur = np.fft.irfft((power[: 4 * lags + 1] / power.max() + _FLOOR) ** (_WHITENING / 2))[:lags]
    # A cut must not bring the response near zero, or its inverse would ring.
    blur[0] += max(0.0, _FLOOR ** (_WHITENING / 2) - np.fft.hfft(blur, 8 * lags).min())
    return tuple((blur / np.fft.hfft(blur, 8 * lags).max()).tolist())


def noise_gain(problem: Problem, blur: tuple[float, ...]) -> float:
    """Return the factor by which sharpening raises the variance of the quietest direct points."""
    rows = problem.data[:, :: -(-problem.data.shape[1] // _ROWS)]
    size, filled = len(rows) + 8 * len(blur), rows.any(axis=1)
    response = np.fft.hfft(blur, size)[: size // 2 + 1, None]
    sharp = np.fft.irfft(np.fft.rfft(rows, size, axis=0) / response, size, axis=0)[: len(rows)]
    before, after = (np.sort(np.mean(data[filled] ** 2, axis=1)) for data in (rows, sharp))
    if not filled.any():
        return 1.0
    # Data without noise have next to nothing there, and no gain exceeds that at the floor.
    quiet_before, quiet_after = (float(power[len(power) // 10]) + 1e-3 for power in (before, after))
    return min(quiet_after / quiet_before, _FLOOR**-_WHITENING)


def blur_matrix(points: Array, blur: tuple[float, ...]) -> Array:
    """Return the blur among these direct points."""
    return np.append(blur, 0.0)[np.minimum(abs(points - points[:, None]), len(blur))]
