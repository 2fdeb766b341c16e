"""Learning the prior along one indirect axis, where K is small enough to invert.

The step is that of evidence.py, u <- u S(c^2) / S(d), with the correction of rule.py. That makes four steps do better
than nine or more plain ones. Groups with a large dynamic range take further steps.
"""

import math
from dataclasses import dataclass

import numpy as np

from nusecho import Array

from ..common.covariance import Bank
from ..common.smoothing import along
from .evidence import Prior, first_noise, first_sources
from .groups import Groups
from .rule import correct

# Every group takes this many steps. It takes a further one for every factor of the second number by which the power of
# its data, over that of the noise, exceeds the third.
_BASIC_STEPS, _PER_STEP, _PLAIN_RANGE = 4, 1.4, 2500.0
# But it stops where its noise stays above this many times the least and falls by less than this factor: t1 noise.
_T1_NOISE, _SETTLED = 8.0, 0.75
# The width, in groups, over which the majority sign and the crowding of the spectrum are taken.
_WIDE = 5
# The noise stays above this share of the power, which float64 can still invert.
_PRECISION = 1e-9


@dataclass(frozen=True)
class Evidence:
    """Sums over the vectors of each group: of c^2 and d, (groups, bank, cells), of c, and of alpha^2 and trace K^-1."""

    found: Array
    expected: Array
    signed: Array
    missed: Array
    allowed: Array


def learn_directly(groups: Groups, least: float, iterations: int, expected: Array | None) -> Prior:
    """Learn one prior for all planes. The noise variance is at `least` this.

    The variances that a companion has `expected` are added to the learned ones.
    """
    rows = groups.planes[0].bank.rows
    level = groups.smoothing() @ groups.energy / rows
    floor = least + _PRECISION * level
    sources, noise = first_sources(groups, expected), first_noise(level, floor)
    final, history = np.zeros_like(sources), []
    missed, active = groups.energy.astype(float), np.arange(len(noise))
    judged, before = np.ones(len(noise), bool), noise
    for step in range(iterations):
        if step >= _BASIC_STEPS:
            wanting = level / noise > _PLAIN_RANGE * _PER_STEP ** (step - _BASIC_STEPS)
            wanting &= (noise < _T1_NOISE * floor) | (noise < _SETTLED * before)
            if not wanting.any():
                break
            # Their neighbours take part, since they share the prior, but keep what they have.
            judged = groups.within(wanting, 1)
            active = np.flatnonzero(groups.within(judged, 2))
        some, kept = groups.take(active), judged[active]
        w = along(some.smoothing(), sources[active])
        if expected is not None:
            w += expected[active]
        evidence = _evidence(some, w, noise[active])
        change = correct(*_features(some, evidence, w, noise[active], floor[active]), some.smoothing(some.size))
        missed[active] = evidence.missed * noise[active] ** 2 / some.vectors
        history.append(math.sqrt(np.average(missed, weights=groups.vectors) / rows))
        at, before = active[kept], noise.copy()
        sources[at] = sources[at] * np.exp(change.sources[kept]) + np.float32(1e-12)
        noise[at], final[at] = np.maximum(noise[at] * np.exp(change.noise[kept]), floor[at]), change.final[kept]
    w = along(groups.smoothing(), sources) * np.exp(final)
    return Prior(w if expected is None else w + expected, noise, groups.interpolation(), history, final=True)


def _evidence(groups: Groups, w: Array, noise: Array) -> Evidence:
    found, expected, signed = np.zeros_like(w), np.zeros_like(w), np.zeros_like(w)
    missed, allowed = np.zeros(len(w)), np.zeros(len(w))
    for plane in groups.planes:
        bank = plane.bank
        for part in bank.chunks(*plane.y.shape[:2]):
            solved, counts = bank.solve(w[part], noise[part], plane.y[part], details=True), plane.counts[part]
            for b, c in enumerate(bank.correlations(solved.alpha)):
                found[part, b] += bank.first.pool(np.einsum("gva,gva->ga", c, c))
                signed[part, b] += c.sum(axis=1) if bank.first.parts == 1 else 0
            # Rounding can take d of the strongest atoms to zero or below.
            smallest = (1e-7 * solved.trace / bank.rows).astype(np.float32)[:, None, None]
            expected[part] += np.maximum(solved.diagonal, smallest) * counts[:, None, None]
            missed[part] += np.sum(solved.alpha**2, axis=(1, 2))
            allowed[part] += solved.trace * counts
    return Evidence(found, expected, signed, missed, allowed)


def _features(groups: Groups, evidence: Evidence, w: Array, noise: Array, floor: Array) -> tuple[Array, Array, Array]:
    """Return what the rule sees, each scaled to about 1, and the steps of the evidence for sources and noise.

    They must stay those that the rule was trained on.
    """
    smooth, wide, bank = groups.smoothing(), groups.smoothing(_WIDE * groups.size), groups.planes[0].bank
    vectors, variance, parts = groups.vectors[:, None], noise.astype(np.float32)[:, None], bank.first.parts
    features = np.empty((len(w), 18, w.shape[2]), np.float32)
    # The step of the evidence, the share of each atom that the data determine, and the step without the neighbours.
    features[:, 0:3] = np.log(along(smooth, evidence.found) / along(smooth, evidence.expected) + 0.01)
    features[:, 3:6] = np.log(w * evidence.expected / (parts * vectors[..., None]) + 1e-4) / 3 + 1.5
    features[:, 6:9] = np.log(evidence.found / evidence.expected + 0.05) / 1.5
    # The variance over that of the noise, here and far along the direct axis.
    features[:, 9] = np.log(w.sum(axis=1) * (parts / variance) + 0.01) / 4
    features[:, 16] = 2 * along(wide, features[:, 9]) + 1
    # Whether the posterior mean has one sign among the neighbours, and whether that is the sign of most peaks.
    mean = np.einsum("gbc,gbc->gc", w, evidence.signed)
    sign = along(smooth, mean) / np.sqrt(along(smooth, mean * mean) + 4 * variance * vectors)
    cubed = sign * sign * sign
    majority = (wide @ cubed.sum(axis=1) / (wide @ abs(cubed).sum(axis=1) + 1))[:, None]
    features[:, 10], features[:, 11] = 3 * sign * majority, 3 * sign * sign
    features[:, 12] = 2 * majority * np.tanh(evidence.signed[:, 0] / np.sqrt(4 * evidence.expected[:, 0]))
    features[:, 17] = parts - 1
    # The share of the rows that the fit uses up, the step of the noise, and its height over its floor.
    noise_ratio = np.log(smooth @ evidence.missed / (smooth @ evidence.allowed) + 0.01)
    used = 0.5 - noise * evidence.allowed / groups.vectors / bank.rows
    features[:, 13:16] = np.column_stack([4 * used, noise_ratio, np.log(noise / floor) / 2])[..., None]
    return features, features[:, 0:3], noise_ratio


def posterior_mean(bank: Bank, prior: Prior, y: Array) -> Array:
    """Return the signal at each direct point: the mean of those under the priors of the two nearest groups."""
    weights = prior.weights.T
    nearest = np.argsort(-weights, axis=1, kind="stable")[:, : np.count_nonzero(weights, axis=1).max()]
    alpha = bank.solve(prior.sources, prior.noise, y[nearest]).alpha
    signals = bank.synthesize(prior.sources, alpha * np.take_along_axis(weights, nearest, axis=1)[..., None])
    signal = np.zeros((len(y), signals.shape[2]), np.float32)
    for points, values in zip(nearest, signals, strict=True):
        signal[points] += values
    return signal
