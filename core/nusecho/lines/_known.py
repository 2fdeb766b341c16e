"""Heights of lines at known places, by plain least squares on the measured samples.

The known lines are first fitted like any others, with their frequencies held, together with the unlisted lines that the
search finds. That gives the strong ones their shapes. A weak one gets the typical shape, since a fitted one would
follow the noise and raise it. The heights then come from a linear fit of all lines, without a prior.

The constants were chosen on the references of benchmarks/heights.py, where two deviations cover 95 % of the heights.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._model.arrays import TINY, Array, ratio
from .._plugins.problem import Problem
from ..formulas import gaussian
from ._fit import add_in_rounds
from ._linear import LinearFit
from ._model import ALIKE, APART, Model
from ._samples import Samples
from ._search import Search
from ._shapes import Shapes, basis

# From this significance on a line keeps its fitted shape, and also its profile unless a known line overlaps it.
_STRONG = 12.0
# The relative error of a height that comes with the typical shape.
_TYPICAL_ERROR = 0.08
# That with a fitted shape that overlaps no other.
_FITTED_ERROR = 0.01
# The relative error of a fitted shape, which a line at nearly the same place takes for height.
_SHAPE_ERROR = 0.02
# The share of its overlap with a neighbour that goes into a line's height. With this, the errors of rates cover nine
# in ten in crowded simulated series; it was chosen on seeds 1 and 2 of benchmarks/rates.py.
_CROSSTALK = 0.12
# The known lines are improved so often before the search, lest it take their misfit for further lines.
_FIRST_STEPS = 4
# Lines that overlap along the direct axis get the one of these multiples of the typical width that fits best.
_WIDTHS = np.geomspace(0.6, 1.4, 13)


def fit_heights(
    planes: Sequence[Problem], places: Array, windows: Sequence[Array], decay: Sequence[float], width: float
) -> Array:
    """Return the heights in a block, their deviations, and those of a comparison between planes: (3, lines, planes).

    `places` is (lines, 1 + d): the direct point, with a fraction, and the place on each indirect axis from 0 to 1.
    A height is that of the line alone in a spectrum with these `windows`.
    """
    model, count = Model(Samples(planes), decay, width), len(places)
    shapes = [replace(along, anchor=along.frequency) for along in model.lorentzians(places[:, 1:])]
    centres = abs(model.points - places[:, :1]).argmin(axis=1)
    atoms = model.atoms_of(shapes)
    leaks = _leaks(places[:, 0], atoms, model.width)
    guesses = abs(np.einsum("skr,kr->sk", model.samples.data[:, centres], atoms)).max(axis=0) + 3
    model.add(shapes, centres, guesses / np.sum(atoms**2, axis=1))
    model.known = centres
    for _ in range(_FIRST_STEPS):
        model.improve()
    search = Search(model, 1.0)
    add_in_rounds(model, search)
    model.improve()

    is_typical = np.append(search.significance()[:count] < _STRONG, np.zeros(len(model) - count, bool))
    shapes = [_typical_where(is_typical, fitted, rate) for fitted, rate in zip(model.shapes, decay, strict=True)]
    atoms = model.atoms_of(shapes)
    overlap = np.pad(_overlap(model, places[:, 0], atoms), (0, len(model) - count))
    overlaps = overlap > ALIKE
    is_gaussian = is_typical | overlaps
    linear = LinearFit(model, atoms)
    profiles = _profiles(model, places[:, 0], is_typical, model.width)
    found = linear.solved(profiles)
    if np.any(overlaps & ~is_typical):
        # The fitted profiles of such neighbours share their sum at random, and one may be left so little that it counts
        # as weak. They still serve best for all other lines.
        widths = (_WIDTHS * model.width).tolist()
        gaussians = functools.cache(lambda k: _profiles(model, places[:, 0], is_gaussian, widths[k]))
        best = _lowest(lambda k: linear.misfit(gaussians(k)), len(widths))
        found[:, overlaps] = linear.solved(gaussians(best))[:, overlaps]
    unit = np.prod([_top(model, k, shapes[k], window) for k, window in enumerate(windows)], axis=0)
    heights, variances, between = found[:, :count]
    of_shape = np.where(is_gaussian, _TYPICAL_ERROR, _FITTED_ERROR + _TYPICAL_ERROR * overlap)[:count, None]
    leaked = np.transpose([np.max(abs(leaks * plane), axis=1) for plane in heights.T])
    variances += (of_shape * heights) ** 2 + leaked**2
    between = between + _crosstalk(leaks, profiles, atoms, found[0])[:, None] if len(planes) > 1 else variances
    deviations = np.sqrt([np.maximum(variances, between), between])
    return np.array([heights * unit[:count, None], *(deviations * abs(unit[:count, None]))])


def _lowest(misfit: Callable[[int], float], count: int) -> int:
    """Return the index at which a function with one minimum is lowest, by walking downhill from the middle."""
    misfit, best = functools.cache(misfit), count // 2
    for step in (1, -1):
        while 0 <= best + step < count and misfit(best + step) < misfit(best):
            best += step
    return best


def _crosstalk(leaks: Array, profiles: Array, atoms: Array, heights: Array) -> Array:
    """Return the variance of what its neighbours add to each known line by varying differently from plane to plane.

    The fitted shape of a line takes up a little of every line whose profile overlaps its own.
    """
    count, products = len(leaks), heights @ heights.T
    squares = np.maximum(np.diag(products), TINY)
    differing = np.maximum(squares - products[:count] ** 2 / squares[:count, None], 0)
    along_direct, along_others = (_correlations(lines, count) for lines in (abs(profiles), atoms))
    shares = (_CROSSTALK * along_direct * along_others) ** 2
    shares[:, :count] = np.maximum(shares[:, :count], leaks**2)
    return np.sum(shares * differing, axis=1)


def _correlations(lines: Array, count: int) -> Array:
    """Return those of the first `count` lines with all."""
    unit = ratio(lines, np.linalg.norm(lines, axis=1, keepdims=True))
    return unit[:count] @ unit.T


def _typical_where(is_typical: Array, fitted: Shapes, decay: float) -> Shapes:
    typical = Shapes.lorentzian(np.where(is_typical, fitted.anchor, fitted.frequency), decay)
    return (fitted + typical)[np.arange(len(is_typical)) + len(is_typical) * is_typical]


def _overlap(model: Model, centres: Array, atoms: Array) -> Array:
    """Return how much each known line is like the most similar one among its neighbours along the direct axis."""
    is_near = (abs(centres[:, None] - centres) < APART * model.width) & ~np.eye(len(centres), dtype=bool)
    return np.max(abs(_correlations(atoms[: len(centres)], len(centres))) * is_near, axis=1)


def _leaks(centres: Array, atoms: Array, width: float) -> Array:
    """Return for each pair of known lines the share of one's height that may go to the other: all, if they coincide."""
    along_direct = gaussian(centres[:, None] - centres, 2**0.5 * width)
    alike = (_correlations(atoms.astype(float), len(atoms)) * along_direct) ** 2 * (1 - np.eye(len(centres)))
    return _SHAPE_ERROR * alike / np.sqrt(np.maximum(1 - alike, _SHAPE_ERROR**2))


def _profiles(model: Model, centres: Array, is_gaussian: Array, width: float) -> Array:
    """Return the profile of each line with a top of 1: the fitted one, or a Gaussian of this width."""
    count = len(centres)
    profiles = np.linalg.svd(model.profiles.swapaxes(0, 1), full_matrices=False)[2][:, 0].astype(float)
    tops = profiles[np.arange(len(profiles)), model.centres]
    tops[:count] = _interpolated(profiles[:count], model.points, centres)
    profiles /= np.where(abs(tops) > 1e-9, tops, 1.0)[:, None]
    profiles[is_gaussian] = gaussian(model.points - centres[is_gaussian[:count], None], width)
    return profiles


def _interpolated(profiles: Array, points: Array, centres: Array) -> Array:
    """Return each profile at its centre, by Lagrange's cubic. A straight line would cut off the top of a narrow one."""
    distances = points - np.clip(centres, points.min(), points.max())[:, None]
    nearest = np.argsort(abs(distances), axis=1)[:, :4]
    x = np.take_along_axis(distances, nearest, axis=1)[:, None]
    is_other = ~np.eye(x.shape[2], dtype=bool)
    weights = np.prod(x / np.where(is_other, x - x.swapaxes(1, 2), 1), axis=2, where=is_other)
    return np.sum(weights * np.take_along_axis(profiles, nearest, axis=1), axis=1)


def _top(model: Model, k: int, shapes: Shapes, window: Array) -> Array:
    """Return the height of each line along axis k, after a window."""
    x, _ = model.samples.times(k, np.arange(len(window)))
    return replace(shapes, frequency=0 * shapes.frequency).values(x, basis(x)).real @ window
