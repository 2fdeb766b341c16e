"""Learning the prior variances by maximising the evidence (sparse Bayesian learning).

With S a smoothing along the direct axis and the spectrum, and the sources u of the variances w = S(u):

    K = A diag(w) A' + noise I      c = A' K^-1 y      d = diag(A' K^-1 A)      u <- u S(c^2) / S(d)

Tipping, J. Mach. Learn. Res. 1, 211 (2001), has this update without S. Since w is smooth, a few neighbouring direct
points form a group that shares one K. Where K is too large to invert, d is the mean of (A' K^-1 v)^2 over draws
v ~ N(0, K), of which one per group is enough after smoothing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nusecho import Array

from ._covariance import Bank
from ._neighbours import smoothing

T = dict(
    dec=1.0,
    fs=0.2,
    start=0.1,
    floor=0.0,
    learn=1,
    init=(1, 0.3, 0.1),
    p0=1.5,
    pw=0.9,
    steps=6,
    tol=0.02,
    ds=0,
    share=0.0,
    kappa=1.0,
    fresh=1,
    zero=1,
)


@dataclass(frozen=True)
class Prior:
    """The variances and noise of each group, and the weights that carry them to the direct points."""

    sources: Array
    noise: Array
    weights: Array
    history: list[float]

    def at(self, bank: Bank, points: slice) -> tuple[Array, Array]:
        """Return w and the noise variance at some direct points."""
        weights = self.weights[points]
        return _across(bank, _along(weights, self.sources)), weights @ self.noise


def group_size(width: float) -> int:
    return max(1, int(T["dec"] * width + 0.5))


def _along(weights: Array, values: Array) -> Array:
    return (weights @ values.reshape(len(values), -1)).reshape(len(weights), *values.shape[1:])


def _across(bank: Bank, values: Array, side: float | None = None) -> Array:
    """Smooth over neighbouring spectrum points, so that a line between two of them is not lost."""
    cells, size = bank.first.cells, bank.first.frame.size
    grid = values.reshape(-1, *cells[::-1])
    for k, (m, n) in enumerate(zip(cells, size, strict=True)):
        share = np.float32(min(T["fs"] * (m / (4 * n)) ** 2, 0.25) if side is None else side)
        if share:
            beside = np.roll(grid, 1, -1 - k)
            beside += np.roll(grid, -1, -1 - k)
            beside *= share / (1 - 2 * share)
            beside += grid
            beside *= 1 - 2 * share
            grid = beside
    return grid.reshape(values.shape)


def learn(
    planes: Sequence[tuple[Bank, Array]],
    points: Array,
    alive: Array,
    width: float,
    least: float,
    iterations: int,
) -> Prior:
    """Learn one prior for data (direct points, vectors, rows), each with the bank of its schedule.

    Direct points that are not `alive` get no signal. The noise variance is learned too, and is at `least` this.
    """
    size, first = group_size(width), planes[0][0]
    groups, member = np.unique(points // size, return_inverse=True)
    centers = groups * size + (size - 1) / 2
    reach = math.sqrt(max(width**2 - (size**2 - 1) / 12, 0))
    live = np.bincount(member, alive) > 0
    weights = smoothing(points, centers, reach if width else 0)[:, live]
    smooth = smoothing(centers, centers, reach)[live][:, live]
    counts = np.bincount(member)[live].astype(np.float32)
    fits = []
    for bank, data in planes:
        grouped = np.zeros((len(groups), size, *data.shape[1:]), np.float32)
        grouped[member, points % size] = data
        fits.append(
            _Fit(
                bank, grouped[live].reshape(len(counts), -1, bank.rows), counts * data.shape[1], groups[live]
            )
        )
    vectors = sum(fit.counts for fit in fits)
    energy = sum(np.sum(fit.y**2, axis=(1, 2)) for fit in fits) / vectors
    sources = sum(fit.bank.power(fit.y) for fit in fits)
    sources /= np.maximum(sources.max(axis=(1, 2), keepdims=True), 1e-30)
    sources **= np.float32(T["p0"])
    sources *= np.float32(T["init"][: sources.shape[1]])[:, None]
    sources *= (energy / first.first.parts / np.maximum(sources.sum(axis=(1, 2)), 1e-30))[:, None, None]
    level = smooth @ energy / first.rows
    least = least + max(T["floor"] ** 2, 1e-6) * level
    noise = least + T["start"] ** 2 * level
    history = []
    for step in range(iterations):
        w = _across(first, _along(smooth, sources))
        found, expected, missed, allowed = fits[0].step(w, noise, step)
        for fit in fits[1:]:
            more = fit.step(w, noise, step)
            found, expected, missed, allowed = (
                a + b for a, b in zip((found, expected, missed, allowed), more, strict=True)
            )
        history.append(float(np.sqrt(np.sum(missed * noise**2) / vectors.sum() / first.rows)))
        del w
        found = _across(first, _along(smooth, found))
        expected = _across(first, _along(smooth, expected))
        found /= np.maximum(expected, 1e-30, out=expected)
        sources *= found if first.direct else np.minimum(found, 30, out=found) ** np.float32(T["pw"])
        if T["kappa"] != 1:
            sources *= np.float32(T["kappa"])
        np.maximum(sources, 1e-12, out=sources)  # subnormal numbers are slow
        if T["learn"]:
            noise = np.maximum(noise * (smooth @ missed) / (smooth @ allowed), least)
    return Prior(sources, noise, weights, history)


class _Fit:
    """The data of one schedule, (groups, vectors, rows), of which `counts` in each group are measured."""

    def __init__(self, bank: Bank, y: Array, counts: Array, groups: Array) -> None:
        self.bank, self.y, self.counts, self._groups = bank, y, counts, groups
        self._alpha: Array | None = None

    def step(self, w: Array, noise: Array, step: int) -> tuple[Array, Array, Array, Array]:
        """Return c^2 and d, and their counterparts for the noise, summed over each group."""
        bank = self.bank
        if bank.direct:
            solved = bank.solve(w, noise, self.y, details=True)
            alpha, expected, allowed = solved.alpha, solved.diagonal, solved.trace
        else:
            probe = np.stack(
                [
                    np.random.default_rng([g, 7, step * T["fresh"]]).standard_normal(bank.rows)
                    for g in self._groups
                ]
            )
            probe *= np.sqrt(noise)[:, None]
            for part in bank.chunks(len(w), 1):
                probe[part] += sum(
                    op.forward(h)
                    for op, h in bank.draw(w[part], [[g, step * T["fresh"]] for g in self._groups[part]])
                )
            both = np.concatenate([self.y, probe[:, None]], axis=1, dtype=np.float32)
            self._alpha = bank.solve(
                w, noise, both, start=self._alpha, steps=T["steps"], tolerance=T["tol"]
            ).alpha
            alpha, drawn = self._alpha[:, :-1], self._alpha[:, -1:]
            expected, allowed = bank.power(drawn), np.sum(drawn**2, axis=(1, 2))
            for _ in range(T["ds"]):
                expected = _across(bank, expected, 0.3)
        expected *= self.counts[:, None, None]
        return bank.power(alpha), expected, np.sum(alpha**2, axis=(1, 2)), allowed * self.counts
