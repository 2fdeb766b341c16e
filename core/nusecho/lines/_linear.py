"""The last step of a fit at known places: the heights of lines with given profiles and atoms, and their variances.

With profiles B (lines, direct points), atoms A (lines, rows) and weights W like B, the heights h of a plane y solve

    (W B' * A A') h = sum_p W_p * (A y_p)

where * multiplies element by element. The matrix depends only on the rows that a plane has, so planes share it.
"""

from dataclasses import dataclass

import numpy as np

from .._model.arrays import Array, ratio
from ..formulas import gaussian
from ._model import Model

# This share is added to the diagonal, so that lines that coincide halve their sum instead of having no solution.
_RIDGE = 1e-8


@dataclass(frozen=True)
class _Group:
    """The planes that have the same rows, with A, A A', and A y as (planes, lines, direct points)."""

    planes: Array
    mask: Array
    atoms: Array
    gram: Array
    correlations: Array

    def variances(self, inverse: Array, weights: Array, level: Array, correlation: Array) -> Array:
        """Return those of the heights, for errors with this variance at each direct point and this correlation."""
        spread = weights * np.sqrt(level)
        return np.sum(inverse @ (spread @ correlation @ spread.T * self.gram) * inverse, axis=1)


class LinearFit:
    """Fits the heights of a model's lines with these atoms, for any profiles."""

    def __init__(self, model: Model, atoms: Array) -> None:
        self._model, self._groups = model, []
        # At the origin the errors of all lines add up, and would lift or lower every height like a baseline.
        later = np.any([axis.index > 0 for axis in model.samples.axes], axis=0)
        masks = model.samples.mask * np.tile(later, 2 ** len(model.shapes))
        alike: dict[bytes, list[int]] = {}
        for plane, mask in enumerate(masks):
            alike.setdefault(mask.tobytes(), []).append(plane)
        for planes in alike.values():
            masked = (atoms * masks[planes[0]]).astype(float)
            correlations = masked @ model.samples.data[planes].swapaxes(1, 2)
            self._groups.append(_Group(np.array(planes), masks[planes[0]], masked, masked @ masked.T, correlations))

    def misfit(self, profiles: Array) -> float:
        """Return the variance that the fit with these profiles leaves, summed over direct points and planes."""
        total = 0.0
        for group in self._groups:
            _, matrix, right = self._equations(group, profiles)
            total += float(self._residual_variance(group, profiles, np.linalg.solve(matrix, right)).sum())
        return total

    def solved(self, profiles: Array) -> Array:
        """Return the heights, their variances, and the part of these that planes do not share: (3, lines, planes)."""
        model, found = self._model, np.zeros((3, len(profiles), len(self._model.profiles)))
        # The misfit of neighbouring direct points is correlated like the lines.
        like_lines = gaussian(model.points[:, None] - model.points, 2**0.5 * model.width)
        for group in self._groups:
            weights, matrix, right = self._equations(group, profiles)
            inverse = np.linalg.inv(matrix)
            found[0][:, group.planes] = heights = inverse @ right
            for plane, left in zip(group.planes, self._residual_variance(group, profiles, heights), strict=True):
                free = self._free_rows(plane) / model.samples.mask[plane].sum()
                found[1:, :, plane] = group.variances(inverse, weights, np.maximum(left, 1) / np.sqrt(free), like_lines)
            if len(group.planes) > 1:
                between = group.variances(inverse, weights, *self._between_planes(group.planes))
                found[2][:, group.planes] = between[:, None]
        return found

    def _equations(self, group: _Group, profiles: Array) -> tuple[Array, Array, Array]:
        """Return the weights, the matrix, and the right sides (lines, planes)."""
        # Each line is judged near its top, where a wrong width matters least.
        weights = profiles * abs(profiles) / self._model.noise
        matrix = weights @ profiles.T
        matrix *= group.gram
        diagonal = np.einsum("kk->k", matrix)
        diagonal += _RIDGE * np.maximum(diagonal, _RIDGE * diagonal.max()) + np.finfo(np.float32).tiny
        return weights, matrix, np.einsum("kp,skp->ks", weights, group.correlations)

    def _residual_variance(self, group: _Group, profiles: Array, heights: Array) -> Array:
        """Return the variance that these heights leave at each direct point, (planes, points)."""
        data = self._model.samples.data
        fits = ((profiles.T * column) @ group.atoms for column in heights.T)
        squares = [np.sum((group.mask * data[k] - fit) ** 2, axis=1) for k, fit in zip(group.planes, fits, strict=True)]
        return np.array(squares) / self._free_rows(group.planes[0])

    def _free_rows(self, plane: int) -> Array:
        """Return the rows of a plane that the model has not used up, at each direct point."""
        return self._model.free_rows(self._model.samples.mask[plane].sum())

    def _between_planes(self, planes: Array) -> tuple[Array, Array]:
        """Return the variance at each direct point, and the correlation between them, of what planes do not share.

        A wrong line shape leaves a residual that rises and falls with the signal from plane to plane. It changes all
        heights of a peak by one factor, and so no rate. That part is taken out, and the rest is measured.
        """
        model = self._model
        residual = model.residual[planes].swapaxes(0, 1).astype(float)
        signal = model.samples.data[planes].swapaxes(0, 1) - residual
        signal_by_plane = np.linalg.eigh(signal @ signal.swapaxes(1, 2))[1][..., -1:]
        residual -= signal_by_plane * (signal_by_plane.swapaxes(1, 2) @ residual)
        level = np.sum(residual**2, axis=(1, 2)) / (len(planes) - 1) / self._free_rows(planes[0])
        even = ratio(residual.reshape(len(residual), -1), np.sqrt(level)[:, None])
        products, points = even @ even.T, np.arange(len(even))
        by_lag = ratio(np.array([np.trace(products, lag) for lag in points]), np.trace(products))
        return np.maximum(level, 1), by_lag[abs(points[:, None] - points)]
