"""A sum of lines that is being fitted to a block: y_p = sum_k b_kp a_k + noise, at every direct point p.

a_k is the product of a line's shapes along the indirect axes, at the measured rows. Its profile b_k is free, under a
Gaussian prior that falls away from its centre as slowly as a dispersive line does. The profiles, and then the shapes
along each axis, are fitted in turn, as in multi-way decomposition.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._conjugate_gradients import conjugate_gradients
from .._model.arrays import Array, ratio
from ..formulas import gaussian
from ._samples import Samples, TimeAxis
from ._shapes import Shapes, basis, improve

# The prior of a profile is this many times as high as the line, so that it takes little from the line's top.
_PRIOR_HEIGHT = 1.5
# It is also this many times as wide as a typical line. With a 1 for either, the HNCO has 2 to 4 % more error.
_PRIOR_WIDTH = 1.3
# The smoothing along the direct axis, in line widths. With 1, crowded 2D cases have 8 % more error.
_SMOOTHING = 0.85
# The prior follows a profile that is broader still, where that has more than this many times the power of the noise.
_BY_CHANCE = 2.0
# Conjugate-gradient steps on the profiles, which go on from the last ones.
_STEPS = 8
# A narrower line is taken to have this width in direct points. It still lies within a single one.
_LEAST_WIDTH = 0.3
# Within so many widths of a listed line, its prior gains this many times the variance that the noise gives its height.
# That leaves 30 / 31 of the height to a line of any size (benchmarks/heights.py).
_LISTED_REACH = 1.5
_LISTED_VARIANCE = 30.0
# Two lines whose atoms have this correlation could each pass for the other.
ALIKE = 0.6
# Such lines overlap unless they are so many widths apart along the direct axis, where a Gaussian has faded away.
APART = 4.0


class Model:
    """The lines of a block.

    width       the standard deviation of a typical line along the direct axis, in points
    correlated  the number of direct points that count as one, since their noise is alike: a line's full width
    shapes      for each axis, the `Shapes` of all lines
    profiles    (planes, lines, direct points)
    atoms       (lines, rows)
    residual    what the lines leave of `samples.data`
    noise       its variance at each direct point, corrected for what the fit has used up; at least 1
    known       the centres of the first lines, where these were given; such lines are never dropped
    """

    atoms: Array
    residual: Array
    noise: Array
    _factors: list[Array]

    def __init__(self, samples: Samples, decay: Sequence[float], width: float) -> None:
        self.samples, self.decay, self.width = samples, decay, max(width, _LEAST_WIDTH)
        self.points = samples.problems[0].points
        self.terms = [basis(axis.x) for axis in samples.axes]
        self.shapes = self.lorentzians(np.zeros((0, len(decay))))
        self.profiles = np.zeros((len(samples.data), 0, len(self.points)), np.float32)
        self.variances, self.known = self.profiles[0], np.zeros(0, int)
        self.correlated = max(1.0, 2 * width)
        # Smoothing along the direct axis brings out weak lines. Its far tails are cut off.
        self.smoothing = gaussian(self.points[:, None] - self.points, _SMOOTHING * self.width).astype(np.float32)
        self.smoothing[self.smoothing < 0.01] = 0
        self.smoothing /= self.smoothing.sum(axis=1, keepdims=True)
        self.used = np.zeros(len(self.points))
        self._rebuild()
        self._measure_noise()

    def __len__(self) -> int:
        return self.profiles.shape[1]

    @property
    def centres(self) -> Array:
        centres = np.einsum("skp,skp->kp", self.profiles, self.profiles).argmax(axis=1)
        centres[: len(self.known)] = self.known
        return centres

    def factor(self, shapes: Shapes, k: int) -> Array:
        """Return the shapes along axis k at the samples, (lines, real or imaginary, samples)."""
        axis = self.samples.axes[k]
        values = shapes.values(axis.x, self.terms[k]) * axis.known.astype(np.complex64)
        return np.stack([values.real, values.imag], axis=1).take(axis.index, axis=2)

    def lorentzians(self, places: Array) -> list[Shapes]:
        """Return the shapes of typical lines at `places`, (lines, axes), which run from 0 to 1 along each axis."""
        along = zip(self.samples.axes, places.T, self.decay, strict=True)
        return [Shapes.lorentzian(2 * np.pi * axis.grid * (0.5 - place), rate) for axis, place, rate in along]

    def atoms_of(self, shapes: Sequence[Shapes]) -> Array:
        """Return the atoms of lines with these shapes along each axis."""
        return product([self.factor(along, k) for k, along in enumerate(shapes)])

    def add(self, shapes: Sequence[Shapes], centres: Array, heights: Array) -> None:
        """Add lines, of which the heights are only a guess."""
        self.shapes = [old + new for old, new in zip(self.shapes, shapes, strict=True)]
        self.variances = np.concatenate([self.variances, self._prior_variances(centres, heights**2)])
        self.profiles = np.pad(self.profiles, ((0, 0), (0, len(centres)), (0, 0)))
        self._rebuild()
        self.fit_profiles()

    def keep(self, lines: Array) -> None:
        self.shapes = [shapes[lines] for shapes in self.shapes]
        self.profiles, self.variances = self.profiles[:, lines], self.variances[lines]
        self._factors = [factor[lines] for factor in self._factors]
        self.atoms = self.atoms[lines]
        self._subtract()
        self.fit_profiles()

    def improve(self) -> None:
        """Fit the shapes along each axis, and then the profiles."""
        correlations = list(map(_correlation, self._factors, self.samples.axes)) if len(self.shapes) > 1 else []
        for k in range(len(self.shapes)):
            self._fit_shapes(k, correlations[:k] + correlations[k + 1 :])
        power = np.mean(self.profiles**2, axis=0)
        seen = power @ self.smoothing.T - _BY_CHANCE * self.noise / self.norms()[:, None]
        self.variances = np.maximum(self._prior_variances(self.centres, power.max(axis=1)), seen, dtype=np.float32)
        if count := len(self.known):
            # What a prior took from a known line, its neighbours would make up for.
            near = abs(self.points - self.points[self.known, None]) <= _LISTED_REACH * self.width
            self.variances[:count] += near * _LISTED_VARIANCE * self.noise / self.norms()[:count, None]
            self.variances[self._rivals() @ near.astype(np.float32) > 0] = 1e-12
        self.fit_profiles()

    def _rivals(self) -> Array:
        """Tell for (lines, known lines) whether the first could take the peak of the second, and so must keep out."""
        count, along_axes = len(self.known), map(_correlation, self._factors, self.samples.axes)
        distance = abs(self.points[self.centres, None] - self.points[self.known]) / self.width
        is_no_neighbour = (distance > APART) | ((distance < 1) & (np.arange(len(self)) >= count)[:, None])
        return is_no_neighbour & (abs(np.prod([one[:, :count] for one in along_axes], axis=0)) > ALIKE)

    def norms(self) -> Array:
        """Return the squared length of each atom over the rows of a mean plane."""
        measured = self.atoms if self.samples.complete else self.atoms * self.samples.mask.mean(axis=0)
        return np.maximum(np.vecdot(measured, self.atoms), 1e-12)

    def fit_profiles(self) -> None:
        """Solve (A A' + noise / variances) b = A y at every direct point."""
        samples, ridge = self.samples, (self.noise / self.variances).T.astype(np.float32)
        gram, norms = self.atoms @ self.atoms.T, self.norms()
        for profiles, residual, mask in zip(self.profiles, self.residual, samples.mask, strict=True):
            if not samples.complete:
                gram = (self.atoms * mask) @ self.atoms.T
            diagonal = np.diag(gram) + ridge
            gradient = residual @ self.atoms.T - ridge * profiles.T
            profiles += conjugate_gradients(
                lambda b, gram=gram: b @ gram + ridge * b,  # type: ignore[misc]
                lambda b, diagonal=diagonal: b / diagonal,  # type: ignore[misc]
                gradient, 0 * gradient, gradient.copy(), _STEPS, 0.01,
            ).T  # fmt: skip
        self._subtract()
        power = np.mean(self.profiles**2, axis=0)
        share = ratio(power, power.sum(axis=1, keepdims=True))
        shaping = sum(shapes.freedom for shapes in self.shapes) @ np.minimum(share * self.correlated, 1)
        self.used = np.sum(norms / (norms + ridge), axis=1) + shaping / len(self.profiles)
        self._measure_noise()

    def level(self, residual: Array) -> Array:
        """Return the variance of a residual at each direct point, corrected for what the fit has used up."""
        squares = np.einsum("spr,spr->p", residual, residual) / len(residual)
        return squares / self.free_rows(self.samples.mask.sum() / len(residual))

    def free_rows(self, rows: float) -> Array:
        """Return the degrees of freedom that the fit leaves of so many rows at each direct point: at least a fifth."""
        return np.maximum(rows - self.used, rows / 5)

    def _measure_noise(self) -> None:
        self.noise = np.maximum(self.level(self.residual), 1.0).astype(np.float32)

    def _prior_variances(self, centres: Array, powers: Array) -> Array:
        distance = (self.points - self.points[centres, None]) / (_PRIOR_WIDTH * self.width)
        return np.maximum(_PRIOR_HEIGHT**2 * powers[:, None] / (1 + distance**2), 1e-12).astype(np.float32)

    def _fit_shapes(self, k: int, correlations: list[Array]) -> None:
        axis, others = self.samples.axes[k], self._factors[:k] + self._factors[k + 1 :]
        flat = self.profiles.swapaxes(0, 1).reshape(len(self), -1)
        scaled = flat / np.tile(self.noise * np.float32(self.correlated), len(self.profiles))
        pull = contract(scaled @ self.residual.reshape(flat.shape[1], -1), others, k)
        pull = (pull.reshape(-1, pull.shape[-1]) @ axis.collect).reshape(len(self), 2, -1)
        along_direct = scaled @ flat.T
        strength = np.maximum(np.diag(along_direct), 1e-15)
        weight = math.prod((np.einsum("kcs,kcs->ks", factor, factor) for factor in others), start=self.samples.share)
        overlap = math.prod(correlations, start=along_direct / np.sqrt(strength[:, None] * strength))
        overlap[abs(overlap) < 1e-6] = 0  # their products would be subnormal numbers, which are slow
        self.shapes[k], growth = improve(
            self.shapes[k], axis, self.terms[k], self.decay[k],
            pull[:, 0] + 1j * pull[:, 1], (weight @ axis.collect) * strength[:, None], overlap,
        )  # fmt: skip
        self.profiles *= growth[:, None].astype(np.float32)
        self._factors[k] = self.factor(self.shapes[k], k)
        self.atoms = product(self._factors)
        self._subtract()

    def _rebuild(self) -> None:
        self._factors = [self.factor(shapes, k) for k, shapes in enumerate(self.shapes)]
        self.atoms = product(self._factors)
        self._subtract()

    def _subtract(self) -> None:
        self.residual = self.samples.data - self.profiles.swapaxes(1, 2) @ self.atoms
        if not self.samples.complete:
            self.residual *= self.samples.mask[:, None]


def product(factors: Sequence[Array]) -> Array:
    """Return the hypercomplex product of a factor for each axis, (lines, rows)."""
    atoms = factors[0]
    lines, _, samples = atoms.shape
    for factor in factors[1:]:
        atoms = (factor[:, :, None] * atoms[:, None]).reshape(lines, 2 * atoms.shape[1], samples)
    return atoms.reshape(lines, atoms.shape[1] * samples)


def contract(rows: Array, others: Sequence[Array], k: int) -> Array:
    """Sum (lines, rows) against the factors of all axes but k, to (lines, real or imaginary, samples)."""
    if not others:
        return rows.reshape(len(rows), 2, -1)
    shape = (len(rows), 2 ** (len(others) - k), 2**k, others[0].shape[-1])
    return np.einsum("kacbs,kabs->kcs", rows.reshape(*shape[:2], 2, *shape[2:]), product(others).reshape(shape))


def _correlation(factor: Array, axis: TimeAxis) -> Array:
    """Return that of the lines along one axis. The samples of an increment are alike there, so one stands for them."""
    _, first, counts = np.unique(axis.index, return_index=True, return_counts=True)
    vectors = (factor.take(first, axis=2) * np.sqrt(counts, dtype=np.float32)).reshape(len(factor), -1)
    gram = vectors @ vectors.T
    length = np.sqrt(np.maximum(np.diag(gram), 1e-15))
    return gram / length / length[:, None]
