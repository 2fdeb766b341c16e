"""A polynomial baseline, fitted without being told where the peaks are.

A spectrum y is taken as a polynomial B c, plus a rest whose variance v differs from point to point: it is that of the
noise between the peaks, and far more on them. The coefficients are those of weighted least squares,

    c = (B' W B)^-1 B' W y,    W = diag(1 / v),

and v is the square of what the last fit left, but at least its median. A few rounds of this maximise the likelihood.
Weights that fall faster than 1/v would let the fit cling to one quiet stretch, and run away elsewhere.

Spectra that have their peaks in the same places, such as those of all increments, share one set of weights. The
correction is then the same linear map for each of them. So it commutes with the indirect transforms, and cannot add
t1 noise as a separate fit to each FID would.
"""

from dataclasses import dataclass

import numpy as np

from .._arguments import number_array, whole_number
from .._model.arrays import Array
from .._model.errors import InputError

# The rounds of reweighting. Each lowers the pull of a peak by a large factor, and the fit has then come to rest.
_ROUNDS = 6
# The variance is averaged over this share of the points, about the foot of a line, so that one spectrum can tell it.
_SMOOTHING = 1 / 64


@dataclass(frozen=True, eq=False)
class Baseline:
    """The fit of a polynomial to spectra of one length. Calling it on (..., spectra, points) returns their baselines.

    `basis` is (points, degree + 1), and `projection`, (..., points, degree + 1), gives the coefficients.
    """

    basis: Array
    projection: Array

    @classmethod
    def of(cls, spectra: Array, degree: int) -> "Baseline":
        """Learn where the peaks are from real or complex (..., spectra, points), separately for each leading index."""
        spectra, degree = number_array("spectra", spectra), whole_number("degree", degree)
        if spectra.ndim < 2 or spectra.shape[-1] <= degree or not spectra.size:
            raise InputError(
                f"found spectra of shape {spectra.shape}; expected (..., spectra, points), with over {degree} points."
            )
        spectra = spectra / (abs(spectra).max(axis=(-2, -1), keepdims=True) + np.finfo(np.float32).tiny)
        basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, spectra.shape[-1]), degree)
        products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
        weights = np.ones((*spectra.shape[:-2], len(basis)))
        for _ in range(_ROUNDS):
            coefficients = (spectra * weights[..., None, :]) @ basis @ _inverse(weights @ products, degree)
            weights = _weights(np.mean(abs(spectra - coefficients @ basis.T) ** 2, axis=-2))
        return cls(basis, (weights[..., None] * basis) @ _inverse(weights @ products, degree))

    def __call__(self, spectra: Array) -> Array:
        return spectra @ self.projection @ self.basis.T


def _inverse(normal: Array, degree: int) -> Array:
    return np.linalg.pinv(normal.reshape(*normal.shape[:-1], degree + 1, degree + 1), hermitian=True)


def _weights(variance: Array) -> Array:
    reach = max(1, round(_SMOOTHING * variance.shape[-1] / 2))
    padded = np.pad(variance, [(0, 0)] * (variance.ndim - 1) + [(reach + 1, reach)], mode="edge")
    sums = np.cumsum(padded, axis=-1)
    smooth = sums[..., 2 * reach + 1 :] - sums[..., : -2 * reach - 1]
    # Data without noise still have the rounding of float32.
    noise = np.maximum(np.median(smooth, axis=-1, keepdims=True), np.finfo(np.float32).eps ** 2)
    return noise / np.maximum(smooth, noise)
