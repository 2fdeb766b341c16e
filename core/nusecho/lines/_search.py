"""Finding new lines in the residual, and telling which lines the data bear out."""

import math
from dataclasses import replace

import numpy as np

from .._model.arrays import Array, pieces
from .._operator.operator import Operator
from ..decay import decaying
from ..formulas import gaussian, parabola_vertex
from ._model import Model, contract, product
from ._shapes import Shapes

# A top below this share of the highest at its direct point may be a side lobe, and waits for a later round. Side lobes
# are higher with one axis than with two or three. A larger share takes more rounds.
_SIDE_LOBE = (0.6, 0.35, 0.35)
# A round adds at most so many lines at a direct point. Without a limit, the 4D case has 4 % more error.
_MOST_AT_A_POINT = 24
# The share of false lines that the threshold aims at.
_FALSE_DISCOVERY_RATE = 0.15
# An independent direct point is expected to have so many lines, besides those that are sure. Where none is, the two
# numbers together allow one false line in some 300 such points.
_LEAST_DENSITY = 0.02
# A line is sure if it is so many standard deviations above the threshold.
_SURE = 1.0
# Sure lines lower the threshold within so many independent direct points.
_NEARBY = 6
# The fit raises a top, so it is tried from this share of the threshold on. With 1, crowded 2D fits are 2-8 % worse.
_TRIED_FROM = 0.97
# Along each axis, a point of the spectrum reaches at least about this share of a top beside it.
_BETWEEN_POINTS = 0.93
# Smoothing along the direct axis leaves at least this share of the variance of the noise.
_SMOOTHED_NOISE = 0.3
# To save time, a direct point is searched again only once the variance of its residual has fallen to this share.
_SEARCH_AGAIN_AT = 0.9


class Search:
    """It remembers the direct points at which nothing was found, and leaves them out until their residual changes."""

    def __init__(self, model: Model, strictness: float) -> None:
        self._model, self._ndim, self._strictness = model, len(model.shapes), strictness
        problems = model.samples.problems
        self._operators = [decaying(problem, model.decay) for problem in problems]
        # The power of so many numbers is summed, which raises the modulus of noise by this much.
        self._bias = math.sqrt(len(problems) * self._operators[0].parts) - 1
        self._stride = max(1, int(model.width))
        self._done_at = np.where(model.points % self._stride, 0, np.inf)
        if not self._done_at.any():
            self._done_at[:] = np.inf
        self._thresholds = self._thresholds_for(np.zeros(0, int))

    def _thresholds_for(self, centres: Array) -> Array:
        """Return at each direct point the significance from which few lines are chance, given those that are sure.

        The more peaks there are nearby, the more likely a top is one too, as in the control of false discoveries.
        """
        model = self._model
        near = gaussian(model.points[:, None] - model.points, _NEARBY * model.correlated)
        density = near @ np.bincount(centres, minlength=len(near)) / near.sum(axis=1) * min(model.correlated, len(near))
        odds = math.prod(axis.grid for axis in model.samples.axes) / (
            _FALSE_DISCOVERY_RATE * (density + _LEAST_DENSITY)
        )
        # The tops of a smooth Gaussian field above z number about z^(d - 1) exp(-z^2 / 2) for each of its cells.
        z = np.sqrt(2 * np.log(odds))
        return self._strictness * np.sqrt(2 * np.log(odds * (z / np.sqrt(2 * np.pi)) ** (self._ndim - 1)))

    def margins(self, significance: Array) -> Array:
        """Return by how many standard deviations each line of this significance is above its threshold."""
        centres = self._model.centres
        self._thresholds = self._thresholds_for(centres[significance > self._thresholds[centres] + _SURE])
        return significance - self._thresholds[centres]

    def significance(self) -> Array:
        """Return the height of each line over the standard deviation that the residual gives it."""
        model, centres = self._model, self._model.centres
        smooth = model.smoothing @ model.residual
        norms = model.norms()
        heights = np.einsum("skp,kp->sk", model.profiles, model.smoothing[centres])
        heights += np.einsum("skr,kr->sk", smooth[:, centres], model.atoms) / norms
        return np.sqrt(np.sum(heights**2, axis=0) * norms / self._variance(smooth)[centres]) - self._bias

    def _variance(self, smooth: Array) -> Array:
        return np.maximum(self._model.level(smooth), _SMOOTHED_NOISE)

    def add_lines(self) -> None:
        """Add the tops of the residual's spectrum to the model."""
        model = self._model
        smooth = model.smoothing @ model.residual
        variance, least = self._variance(smooth), self._thresholds * _TRIED_FROM + self._bias
        wanted = np.flatnonzero(variance < _SEARCH_AGAIN_AT * self._done_at)
        parts = [wanted[some] for some in pieces(len(wanted), self._operators[0].atoms)]
        found = [self._tops(smooth[:, points], points, (least * np.sqrt(variance))[points]) for points in parts]
        self._done_at[wanted] = variance[wanted]
        if not any(len(centres) for centres, _, _ in found):
            return
        centres, places, sizes = map(np.concatenate, zip(*found, strict=True))
        shapes = model.lorentzians(places)
        atoms = self._phased(shapes, smooth, centres)
        power = np.sum((atoms @ smooth.swapaxes(1, 2)) ** 2, axis=0)
        chosen = self._best_of_neighbours(power, centres, places, sizes)
        norms = atoms[chosen] ** 2 @ model.samples.mask.mean(axis=0)
        heights = np.sqrt(power[chosen, centres[chosen]] / len(smooth)) / norms
        self._done_at[centres[sizes > (least[centres] + _SURE) * np.sqrt(variance[centres])]] = np.inf
        if len(chosen):
            model.add([shape[chosen] for shape in shapes], centres[chosen], heights)

    def _tops(self, rows: Array, points: Array, threshold: Array) -> tuple[Array, Array, Array]:
        """Return the direct point, the place on each axis and the size of the tops above the threshold."""
        cells = self._operators[0].cells
        size = _size(self._operators, [self._model.samples.as_measured(s, plane) for s, plane in enumerate(rows)])
        threshold = np.maximum(threshold, _SIDE_LOBE[self._ndim - 1] * size.max(axis=1))
        is_high = size > (_BETWEEN_POINTS**self._ndim * threshold[:, None]).astype(np.float32)
        row, cell = np.divmod(np.flatnonzero(is_high), size.shape[1])
        top, is_top, places = size[row, cell], np.ones(len(row), bool), []
        height = top.copy()
        for k, count in enumerate(cells):
            stride = math.prod(cells[:k])
            at = cell // stride % count
            before, after = (size[row, cell + ((at + side) % count - at) * stride] for side in (-1, 1))
            is_top &= (top >= before) & (top > after)
            shift, _ = parabola_vertex(before, top, after)
            height *= 1 + shift * (after - before) / (4 * top)
            places.append((at + shift) / count)
        found = np.flatnonzero(is_top & (height > threshold[row]))
        found = found[np.lexsort((-height[found], row[found]))]
        found = found[np.arange(len(found)) - np.searchsorted(row[found], row[found]) < _MOST_AT_A_POINT]
        return points[row[found]], np.transpose(places)[found], height[found]

    def _phased(self, shapes: list[Shapes], smooth: Array, centres: Array) -> Array:
        """Give new lines the phases that the residual shows, on the axes without a known one. Return their atoms."""
        model = self._model
        factors = [model.factor(shape, k) for k, shape in enumerate(shapes)]
        free = [k for k, axis in enumerate(model.samples.axes) if not axis.phased]
        if free:
            rows = smooth[np.einsum("spr,spr->sp", smooth, smooth).argmax(axis=0)[centres], centres]
        for k in free * min(len(free), 2):
            seen, (real, imaginary) = contract(rows, factors[:k] + factors[k + 1 :], k), factors[k].swapaxes(0, 1)
            turn = np.angle(np.sum((seen[:, 0] + 1j * seen[:, 1]) * (real - 1j * imaginary), axis=1))
            shapes[k] = replace(shapes[k], phase=shapes[k].phase + turn)
            factors[k] = model.factor(shapes[k], k)
        return product(factors)

    def _best_of_neighbours(self, power: Array, centres: Array, places: Array, sizes: Array) -> Array:
        """Return the tops that are also tops along the direct axis, and not the same peak as a higher one."""
        model, rows = self._model, np.arange(len(centres))
        beside = abs(model.points - model.points[centres, None]) <= self._stride
        # A top that lies between two of the searched points belongs to the nearer one; if it is a tie, to both.
        searched = beside & (model.points % self._stride == 0)
        chosen = np.flatnonzero(power[rows, centres] >= 0.999 * np.max(power * searched, axis=1))
        grid = np.array([axis.grid for axis in model.samples.axes])
        apart = abs((places[chosen, None] - places[chosen] + 0.5) % 1 - 0.5) * grid
        same = (apart.max(axis=2, initial=0) < 1) & beside[chosen][:, centres[chosen]]
        return chosen[~np.any(same & (sizes[chosen] > sizes[chosen, None]), axis=1)]


def _size(operators: list[Operator], planes: list[Array]) -> Array:
    """Return the modulus of the spectrum over all planes, on a scale where noise of variance 1 keeps that."""
    spectra = (
        operator.adjoint(rows / np.float32(operator.gain)) for operator, rows in zip(operators, planes, strict=True)
    )
    if len(planes) * operators[0].parts == 1:
        spectrum = next(spectra)
        return np.abs(spectrum, out=spectrum)
    return np.sqrt(sum(operators[0].pool(spectrum**2) for spectrum in spectra))
