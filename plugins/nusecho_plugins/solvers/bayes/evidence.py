"""Learning the prior variances by maximising the evidence (sparse Bayesian learning).

With S a smoothing along the direct axis and the spectrum, and the sources u of the variances w = S(u):

    K = A diag(w) A' + noise I      c = A' K^-1 y      d = diag(A' K^-1 A)      u <- u S(c^2) / S(d)

Tipping, J. Mach. Learn. Res. 1, 211 (2001), has this update without S. Since w is smooth, a few neighbouring direct
points form a group that shares one K. Where K is too large to invert, d is the mean of (A' K^-1 v)^2 over draws
v ~ N(0, K); after smoothing, one fresh draw per group and iteration is enough. The noise is learned in the same way.
"""

import math
from dataclasses import dataclass

import numpy as np

from nusecho import Array

from ..common.covariance import Bank, unit_noise
from ..common.smoothing import along
from .groups import Grouped, Groups

# The constants of this folder were chosen on the references of docs/benchmarks.md, and on simulations.
# The first shares of the bank's members: broad atoms have to earn their place.
_FIRST_SHARES = (1.0, 0.3, 0.1, 0.7)
# The variances that a companion expects have this share of the first sources. From 0.5 to 0.9 the error on measured
# pairs is the same within 1 %.
_EXPECTED_SHARE = 0.8
# Where they have only this share of the data's energy, the companion has hardly a peak, and gets half of that.
_FAINT_COMPANION = 0.02
# The posterior mean shrinks weak peaks and fits a little noise. So the final variances are multiplied by a factor that
# goes from the inverse of this to this as a line's power passes twice the noise. A crowded 3D gains 3 % by it.
_CONTRAST = 4.0
# A line's power is gathered by three passes that each give this share to both neighbours.
_GATHERING = 0.3
# What a point keeps in three passes: it stays each time, or goes one step and back, in one of six ways.
_KEPT = (1 - 2 * _GATHERING) ** 3 + 6 * _GATHERING**2 * (1 - 2 * _GATHERING)
# One draw may put d far too low by chance, so a source grows by at most this factor in an iteration.
_MOST_GROWTH = 20
# An atom is weak while its variance times d is below the inverse of this, for each atom to an increment. Treating weak
# atoms apart lowers the error of a crowded 3D by 5 %.
_WEAK = 0.05
# The noise starts at this share of the power, so that the first steps fit only the strong peaks.
_FIRST_NOISE = 0.01
# For each row it stays above this share, which conjugate gradients in float32 can still resolve.
_PRECISION = 3e-7


@dataclass(frozen=True)
class Prior:
    """The sources and the noise variance of each group, and the weights that carry them to the direct points.

    `final` sources are the variances themselves.
    """

    sources: Array
    noise: Array
    weights: Array
    history: list[float]
    final: bool = False

    def at(self, bank: Bank, points: slice) -> tuple[Array, Array]:
        """Return w and the noise variance at some direct points."""
        weights = self.weights[points]
        w, noise = along(weights, self.sources), weights @ self.noise
        if self.final:
            return w, noise
        w = _across(bank, w)
        line = w.sum(axis=1, keepdims=True)
        for _ in range(3):
            line = _across(bank, line, _GATHERING)
        line *= (bank.first.parts / _KEPT ** len(bank.first.cells) / (2 * noise))[:, None, None]
        w *= _CONTRAST - (_CONTRAST - 1 / _CONTRAST) / (1 + np.minimum(line, 1e6) ** 2)
        return w, noise


def _across(bank: Bank, values: Array, share: float | None = None) -> Array:
    """Give a share of each spectrum point to its neighbours, by default about a sixth of a line's width."""
    cells, size = bank.first.cells, bank.first.frame.size
    grid = values.reshape(-1, *cells[::-1])
    for k, (m, n) in enumerate(zip(cells, size, strict=True)):
        side = min(0.2 * (m / (4 * n)) ** 2, 0.25) if share is None else share
        old, grid = np.moveaxis(grid, -1 - k, 0), grid * np.float32((1 - 2 * side) / side)
        new = np.moveaxis(grid, -1 - k, 0)
        for to, source in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:]), (0, -1), (-1, 0)):
            new[to] += old[source]
        grid *= np.float32(side)
    return grid.reshape(values.shape)


def learn(groups: Groups, least: float, iterations: int, expected: Array | None) -> Prior:
    """Learn one prior for all planes, by conjugate gradients. The noise variance is at `least` this.

    The variances that a companion has `expected` are added to the learned ones.
    """
    bank, smooth = groups.planes[0].bank, groups.smoothing()
    fits = [_Fit(plane, groups.numbers) for plane in groups.planes]
    sources, level = first_sources(groups, expected), groups.level
    floor = least + _PRECISION * bank.rows * level
    noise, history = first_noise(level, floor), []
    for step in range(iterations):
        w = _across(bank, along(smooth, sources if expected is None else sources + expected))
        sums = fits[0].step(w, noise, step)
        for fit in fits[1:]:
            for total, more in zip(sums, fit.step(w, noise, step), strict=True):
                total += more
        found, by_chance, missed, allowed = sums
        del w, sums
        history.append(float(np.sqrt(np.sum(missed * noise**2) / groups.vectors.sum() / bank.rows)))
        found = _across(bank, along(smooth, found))
        by_chance = _across(bank, along(smooth, by_chance))
        found /= np.maximum(by_chance, 1e-30, out=by_chance)
        sources *= np.minimum(found, _MOST_GROWTH, out=found)
        np.maximum(sources, 1e-12, out=sources)  # subnormal numbers are slow
        del found, by_chance
        noise = np.maximum(noise * (smooth @ missed) / (smooth @ allowed), floor)
    return Prior(sources if expected is None else sources + expected, noise, groups.to_points(), history)


def first_noise(level: Array, floor: Array) -> Array:
    return (floor + _FIRST_NOISE * level).astype(float)


def first_sources(groups: Groups, expected: Array | None) -> Array:
    """Return the cubed correlations of the data, scaled to their energy. What is `expected` takes the greater share."""
    first, *others = groups.planes
    power = first.bank.power(first.y)
    for plane in others:
        power += plane.bank.power(plane.y)
    energy = groups.energy / first.bank.first.parts
    sources = as_sources(power, energy)
    if expected is not None:
        total = expected.sum(axis=(1, 2))
        share = (_EXPECTED_SHARE * total / (total + _FAINT_COMPANION * energy + 1e-30)).astype(np.float32)
        scale = (energy / np.maximum(total, 1e-12)).astype(np.float32)
        sources += share[:, None, None] * (expected * scale[:, None, None] - sources)
    return np.maximum(sources, 1e-12, out=sources)


def as_sources(power: Array, energy: Array) -> Array:
    """Turn squared correlations (groups, bank, cells) into cubed ones that add up to each group's energy, in place."""
    power /= np.maximum(power.max(axis=(1, 2), keepdims=True), 1e-30)
    power *= np.sqrt(power) * np.array(_FIRST_SHARES[: power.shape[1]], np.float32)[:, None]
    power *= (energy / np.maximum(power.sum(axis=(1, 2)), 1e-30))[:, None, None]
    return power


def _replace_weak_draws(bank: Bank, w: Array, drawn: Array, trace: Array) -> None:
    """Replace the drawn d of weak atoms by twice their known one, the mean diagonal of K^-1, in place.

    With several axes there are hundreds of atoms to a measurement. Left to chance, some of them would grow on noise;
    this way an atom has to explain twice the power of noise to stay.
    """
    mean = (trace / bank.rows * bank.first.parts)[:, None, None]
    weak = 1 / (1 + w * (mean * np.float32(_WEAK * bank.cells / math.prod(bank.first.frame.size))))
    drawn += weak * (2 * mean * weak - drawn)


class _Fit:
    """The planes of one schedule, with the last solution, from which the next starts."""

    def __init__(self, plane: Grouped, groups: Array) -> None:
        self._plane, self._rngs = plane, [np.random.default_rng(group) for group in groups]
        self._alpha: Array | None = None

    def step(self, w: Array, noise: Array, step: int) -> tuple[Array, Array, Array, Array]:
        """Return c^2 and d, and their counterparts for the noise, summed over each group."""
        bank, counts = self._plane.bank, self._plane.counts
        probe = np.stack([unit_noise(rng, (bank.rows,)) for rng in self._rngs]) * np.sqrt(noise)[:, None]
        for part in bank.chunks(len(w), 1):
            probe[part] += sum(operator.forward(h) for operator, h in bank.draw(w[part], self._rngs[part], 1))
        both = np.concatenate([self._plane.y, probe[:, None]], axis=1, dtype=np.float32)
        if self._alpha is not None:
            self._alpha[:, -1] = 0
        self._alpha = bank.solve(w, noise, both, start=self._alpha, steps=6 + step // 2, tolerance=0.02).alpha
        alpha, drawn = self._alpha[:, :-1], self._alpha[:, -1:]
        expected, allowed = bank.power(drawn), np.sum(drawn**2, axis=(1, 2))
        if len(bank.first.cells) > 1:
            _replace_weak_draws(bank, w, expected, allowed)
        expected *= counts[:, None, None]
        return bank.power(alpha), expected, np.sum(alpha**2, axis=(1, 2)), allowed * counts
