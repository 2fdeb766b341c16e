"""The rounds of the fit, and its result.

A round adds the highest tops of the residual's spectrum as lines, improves all lines, and drops those that the data no
longer bear out. The fit ends when a round changes little.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._model.arrays import Array, ratio, signal_shape
from .._operator.operator import Operator
from .._parallel.cancelling import raise_if_cancelled
from .._plugins.problem import Problem
from ..formulas import logistic
from ._model import Model
from ._samples import Samples
from ._search import Search
from ._shapes import Shapes, basis

# This only bounds the time. The fit ends earlier, with a round that raises the number of lines by less than the
# first factor, and lowers no direct point's residual variance by the second.
_MOST_ROUNDS = 24
_FEW_MORE_LINES = 1.03
_LITTLE_GAIN = 1.15
# The odds that a line is real are even at the threshold, and change by a factor of e within so many standard deviations
# of it. A sharp threshold has 1 % more error.
_SOFTNESS = 0.2
# To save time, a line is left out of a direct point where it is below this share of the noise of a sample.
_NEGLIGIBLE = 1e-4


def fit_lines(planes: Sequence[Problem], decay: Sequence[float], width: float, strictness: float = 1.0) -> "Lines":
    """Fit one set of lines to a block of one or several planes.

    `decay` and `width` are those of a typical line, as `nusecho.decay` estimates them. A line must stand out from the
    residual by a threshold at which few are chance, times `strictness`. Time and memory grow with the square of the
    number of lines, so a block should have some 50 to 100 direct points.
    """
    model = Model(Samples(planes), decay, width)
    search = Search(model, strictness)
    history = add_in_rounds(model, search)
    if len(model):
        model.improve()
    return Lines(model, search, history)


def add_in_rounds(model: Model, search: Search) -> list[float]:
    """Add lines until that gains little. Return the residual before each round."""
    history = []
    for _ in range(_MOST_ROUNDS):
        raise_if_cancelled()
        before, count = model.noise, len(model)
        history.append(float(np.sqrt(np.mean(before))))
        search.add_lines()
        if len(model):
            # Along one axis the lines overlap far more, and take longer to settle.
            for _ in range(2 if len(model.shapes) == 1 else 1):
                model.improve()
            is_real = search.margins(search.significance()) > 0
            is_real[: len(model.known)] = True
            if not is_real.all():
                model.keep(np.flatnonzero(is_real))
        if len(model) <= _FEW_MORE_LINES * count and np.max(before / model.noise) < _LITTLE_GAIN:
            break
    return history


class Lines:
    """The lines of a block.

    significance   the height of each, in standard deviations
    noise          at each direct point, the variance that they leave, in units of the problem's; at least 1
    load           at each direct point, the share of the measured numbers that they use up
    history        the root-mean-square residual before each round
    """

    def __init__(self, model: Model, search: Search, history: Sequence[float]) -> None:
        self._model, self.history = model, history
        self.noise, self.load = model.noise, model.used / model.samples.mask.sum(axis=1).mean()
        self.significance = search.significance()
        # A doubtful line keeps the share of its height with which it is real.
        real = logistic(search.margins(self.significance) / _SOFTNESS)
        self._spread = np.sqrt(1 / (model.norms()[:, None] / model.noise + 1 / model.variances))
        self._profiles = (_one_profile(model.profiles, self._spread) * real[:, None]).astype(np.float32)

    def __len__(self) -> int:
        return len(self._model)

    @staticmethod
    def can_model(operator: Operator) -> bool:
        """Tell whether this operator is a plain product of Fourier factors, as the lines take it to be."""
        return type(operator) is Operator

    def measured(self, plane: int = 0, shares: Array | float = 1.0) -> Array:
        """Return what the lines, each times its share, say of a plane's `Problem.data`."""
        profiles = self._profiles[plane].T * np.asarray(shares, np.float32)
        return self._model.samples.as_measured(plane, profiles @ self._model.atoms)

    def signal(self, plane: int = 0, shares: Array | float = 1.0) -> Array:
        """Return the lines on the whole grid. `shares` has a factor for each, or for each at each direct point."""
        profiles = self._profiles[plane].T * np.asarray(shares, np.float32)
        return self._summed(self._factors(self._model.shapes), profiles.T)

    def errors(self, count: int, plane: int = 0) -> Iterator[Array]:
        """Yield draws of the error of `signal`, from the uncertainty of the lines' profiles and shapes."""
        model, profiles = self._model, self._profiles[plane]
        rng = np.random.default_rng([model.points[0], plane, 3])
        roots = [np.linalg.cholesky(shapes.covariance) for shapes in model.shapes]
        factors, schedule = self._factors(model.shapes), model.samples.problems[plane].schedule
        for _ in range(count):
            drawn = [_drawn(shapes, root, rng) for shapes, root in zip(model.shapes, roots, strict=True)]
            moved = profiles + (self._spread * rng.standard_normal(profiles.shape)).astype(np.float32)
            both = [
                np.concatenate([_as_high(new, old, times), old])
                for new, old, times in zip(self._factors(drawn), factors, schedule.points.T, strict=True)
            ]
            yield self._summed(both, np.concatenate([moved, -profiles]))

    def _factors(self, shapes: Sequence[Shapes]) -> list[Array]:
        """Return the lines along each axis as the data have them, (lines, real and imaginary points in turn)."""
        problem, factors = self._model.samples.problems[0], []
        for k, (along, size, axis) in enumerate(zip(shapes, problem.size, problem.axes, strict=True)):
            increments = np.arange(size)
            x, turn = self._model.samples.times(k, increments)
            signs = 1 - 2 * (increments % 2) * axis.alternate
            values = along.values(x, basis(x)) * (turn * signs).astype(np.complex64)
            factors.append((values.conj() if axis.negate else values).view(np.float32))
        return factors

    def _summed(self, factors: list[Array], profiles: Array) -> Array:
        if len(factors) == 1:
            return profiles.T @ factors[0]
        signal = np.zeros((profiles.shape[1], *signal_shape(self._model.samples.problems[0].size)), np.float32)
        for heights, point in zip(profiles.T, signal, strict=True):
            lines = np.flatnonzero(abs(heights) > _NEGLIGIBLE)
            if len(lines):
                outer = heights[lines, None]
                for factor in factors[:0:-1]:
                    outer = (outer[:, :, None] * factor[lines, None]).reshape(len(lines), -1)
                np.matmul(outer.T, factors[0][lines], out=point.reshape(outer.shape[1], -1))
        return signal


def _one_profile(profiles: Array, spread: Array) -> Array:
    """Give a line of a series one profile and a height for each plane, as far as the noise explains the difference."""
    planes, lines, _ = profiles.shape
    if planes == 1 or not lines:
        return profiles
    left, values, right = np.linalg.svd(profiles.swapaxes(0, 1), full_matrices=False)
    shared = (values[:, :1, None] * left[:, :, :1] * right[:, :1]).swapaxes(0, 1)
    by_chance = (planes - 1) * np.sum(spread**2, axis=1)
    kept = np.maximum(1 - ratio(by_chance, np.sum(values[:, 1:] ** 2, axis=1)), 0)
    return shared + kept[:, None] * (profiles - shared)


def _as_high(new: Array, old: Array, increments: Array) -> Array:
    """Scale factors to be as high as the old ones at the sampled increments, since the height is the profile's."""
    weighted = old * np.repeat(np.bincount(increments, minlength=old.shape[1] // 2), 2).astype(np.float32)
    along = ratio(np.sum(weighted * new, axis=1), np.sum(weighted * old, axis=1))
    return new + (1 - along[:, None]) * old


def _drawn(shapes: Shapes, root: Array, rng: "np.random.Generator") -> Shapes:
    """Return the shapes with an error drawn from their covariance, whose Cholesky factor is `root`."""
    real, imaginary = (root @ rng.standard_normal((*root.shape[:-1], 1)))[..., 0].swapaxes(0, 1)
    rate = np.clip(real[:, 1], -1, 1) + 1j * imaginary[:, 1]
    return replace(
        shapes,
        frequency=shapes.frequency + rate.imag,
        decay=shapes.decay - rate.real,
        phase=shapes.phase + imaginary[:, 0],
        envelope=shapes.envelope + real[:, 2:] + 1j * imaginary[:, 2:],
    )
