"""Scores of a reconstructed spectrum against that of the full data, and the compressibility of a signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._filters import highest_nearby
from ._model.arrays import Array
from ._model.axis import Axis
from ._model.errors import InputError
from .processing import Transform, Window

__all__ = ["Scores", "compressibility", "find_peaks", "noise_level", "score"]

# The standard deviation of normal noise over the median of its size, which is its quantile at 3/4.
_SIGMA_PER_MEDIAN = 1.4826


@dataclass(frozen=True, kw_only=True)
class Scores:
    """How a spectrum differs from the reference, whose noise is sigma.

    error        relative L2 difference over the points where either is above 5 sigma
    rmsd         root-mean-square difference where the reference is above 5 sigma, in units of sigma
    correlation  of the heights at the reference's `peaks`: extremes above 10 sigma and 2 % of the largest
    lost         peaks that came back with less than half their height
    false        peaks by the same rule where the reference has less than a third of their height nearby
    """

    error: float
    rmsd: float
    correlation: float
    peaks: int
    lost: int
    false: int


def noise_level(spectrum: Array) -> float:
    """Return the standard deviation of the noise in a mostly empty real spectrum, from its median size."""
    return _SIGMA_PER_MEDIAN * float(np.median(abs(spectrum)))


def find_peaks(spectrum: Array, threshold: float | Array) -> Array:
    """Return a mask of the points whose size is above the threshold and not below that of any neighbour."""
    size = abs(spectrum)
    return (size > threshold) & (size == _nearby(size))


def _nearby(size: Array) -> Array:
    return highest_nearby(size, [1] * size.ndim)


def score(spectrum: Array, reference: Array) -> Scores:
    """Compare two real spectra of the same shape."""
    got, want = np.asarray(spectrum, float), np.asarray(reference, float)
    sigma = max(noise_level(want), 1e-7 * abs(want).max())
    level = max(10 * sigma, 0.02 * abs(want).max())
    peaks, strong = find_peaks(want, level), abs(want) > 5 * sigma
    if not peaks.any():
        raise InputError("the reference spectrum has no peak above 10 times its noise, so nothing to compare.")
    signal = strong | (abs(got) > 5 * sigma)
    a, b = (x[peaks] - (x[peaks].mean() if peaks.sum() > 1 else 0) for x in (got, want))
    return Scores(
        error=float(np.linalg.norm((got - want)[signal]) / np.linalg.norm(want[signal])),
        rmsd=float(np.sqrt(np.mean((got - want)[strong] ** 2)) / sigma),
        correlation=float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) or 1.0)),
        peaks=int(peaks.sum()),
        lost=int(np.sum(got[peaks] / want[peaks] < 0.5)),
        false=int(np.sum(find_peaks(got, level) & (_nearby(abs(want)) < abs(got) / 3))),
    )


def compressibility(fid: Array, axes: Sequence[Axis], fractions: Sequence[float], *, echo: bool) -> Array:
    """Return the relative error of the best k-term approximation of full (direct points, 2 n_d, ..., 2 n_1).

    k is each of `fractions` of the points of the twice zero-filled spectrum: the real one with the echo, the
    hypercomplex one without. The error is the l2 norm of all but the k largest points, over that of all
    (Golowicz et al., Sensors 20, 1325 (2020)).
    """
    spectrum = Transform(tuple(axes), (Window("none"),) * len(axes), None, "real" if echo else "magnitude")(fid)
    left = np.concatenate([[0.0], np.cumsum(np.sort(np.square(spectrum, dtype=float), axis=None))])
    return np.sqrt(left[np.round((1 - np.asarray(fractions)) * spectrum.size).astype(int)] / left[-1])
