"""Learning the prior along one indirect axis, where K is small enough to invert.

The step is that of evidence.py, u <- u S(c^2) / S(d), with the correction of rule.py. That makes four steps do better
than nine or more plain ones. Groups with a large dynamic range go on for as long as their evidence grows.

benchmarks/rule/train.py differentiates `advance` and `posterior_mean` as they stand, so they keep to plain numpy.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from nusecho import Array

from ..common.covariance import Bank
from ..common.smoothing import along
from .evidence import Prior, first_noise, first_sources
from .features import evidence_for, features_of
from .groups import MANY_ROWS, Groups
from .line_shape import LineShape
from .rule import correct, shipped_weights

# Every group takes this many steps, which is the least that the rule was trained for.
_BASIC_STEPS = 4
# The next two were chosen on seeds 3 to 8 of benchmarks/weak.py. A group may take further steps if the power of its
# data is this many times that of the noise.
_LARGE_RANGE = 2500.0
# It has settled once a step adds less than this to the log evidence of a measured number. From 0.012 to 0.03, as many
# weak singlets are found, and 85 to 83 % of the doublets. With many rows a step costs more, and has to gain more.
_SETTLED = 0.02
# The width, in groups, over which the majority sign and the crowding of the spectrum are taken.
_WIDE = 5
# The noise stays above this share of the power, which float64 can still invert.
_PRECISION = 1e-9


@dataclass(frozen=True)
class State:
    """The prior of some groups while it is learned.

    The variances would be S(`sources`) exp(`final`) if learning stopped now. The `noise` variance stays above its
    `floor`. `missed` is the squared residual of a vector before the last step, and `gain` is what this step added to
    the log evidence of a measured number, to first order. `memory` is the rule's.
    """

    sources: Array
    final: Array
    noise: Array
    floor: Array
    missed: Array
    gain: Array
    memory: Array | None = None

    @classmethod
    def first(cls, groups: Groups, least: float, expected: Array | None) -> Self:
        floor, sources = least + _PRECISION * groups.level, first_sources(groups, expected)
        noise = first_noise(groups.level, floor)
        return cls(sources, np.zeros_like(sources), noise, floor, groups.energy.astype(float), np.ones_like(noise))

    def take(self, groups: Array) -> Self:
        return type(self)(*(values[groups] for values in vars(self).values()))

    def put(self, groups: Array, other: Self) -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine[groups] = theirs

    def variances(self, groups: Groups, expected: Array | None) -> Array:
        """Return the variances of the next step: the learned ones, and those that a companion has `expected`."""
        w = along(groups.smoothing(), self.sources)
        return w if expected is None else w + expected

    def prior(self, groups: Groups, expected: Array | None, history: list[float]) -> Prior:
        w = along(groups.smoothing(), self.sources) * np.exp(self.final)
        return Prior(w if expected is None else w + expected, self.noise, groups.interpolation(), history, final=True)


def learn_directly(groups: Groups, shape: LineShape, least: float, iterations: int, expected: Array | None) -> Prior:
    """Learn one prior for all planes. The noise variance is at `least` this.

    The variances that a companion has `expected` are added to the learned ones.
    """
    state, history, weights = State.first(groups, least, expected), [], shipped_weights()
    rows = groups.planes[0].bank.rows
    for step in range(iterations):
        if step < _BASIC_STEPS:
            state = advance(weights, groups, shape, state, state.variances(groups, expected))
        else:
            wanting = groups.level > _LARGE_RANGE * state.noise
            wanting &= state.gain > _SETTLED * max(rows / MANY_ROWS, 1)
            if not wanting.any():
                break
            # Their neighbours share the prior, and so change with them. The next ones only add their evidence.
            changing = groups.within(wanting, 1)
            active = np.flatnonzero(groups.within(changing, 1))
            w = state.variances(groups, expected)[active]
            new = advance(weights, groups.take(active), shape, state.take(active), w)
            state.put(changing, new.take(changing[active]))
        history.append(math.sqrt(np.average(state.missed, weights=groups.vectors) / rows))
    return state.prior(groups, expected, history)


def advance(weights: Mapping[str, Array], groups: Groups, shape: LineShape, state: State, w: Array) -> State:
    """Take one step from the variances w, with these weights of the rule."""
    near, far = groups.smoothing(groups.size), groups.smoothing(_WIDE * groups.size)
    evidence = evidence_for(groups, w, state.noise)
    features = features_of(groups, shape, evidence, w, state.noise, state.floor, far)
    change = correct(weights, features, state.memory, near, far)
    sources = state.sources * np.exp(change.sources) + np.float32(1e-12)  # subnormal numbers are slow
    slope = (evidence.found - evidence.expected) / 2
    gain = np.einsum("gbc,gbc->g", along(groups.smoothing(), sources - state.sources), slope)
    return State(
        sources=sources,
        final=change.final,
        noise=np.maximum(state.noise * np.exp(change.noise), state.floor),
        floor=state.floor,
        missed=evidence.missed * state.noise**2 / groups.vectors,
        gain=gain / (groups.vectors * groups.planes[0].bank.rows),
        memory=change.memory,
    )


def posterior_mean(bank: Bank, prior: Prior, y: Array) -> Array:
    """Return the signal at each direct point: the mean of those under the priors of the two nearest groups."""
    weights = prior.weights.T
    nearest = np.argsort(-weights, axis=1, kind="stable")[:, : np.count_nonzero(weights, axis=1).max()]
    alpha = bank.solve(prior.sources, prior.noise, y[nearest]).alpha
    signals = bank.synthesize(prior.sources, alpha * np.take_along_axis(weights, nearest, axis=1)[..., None])
    signal = np.zeros_like(signals, shape=(len(y), signals.shape[2]))
    for points, values in zip(nearest, signals, strict=True):
        signal[points] += values
    return signal
