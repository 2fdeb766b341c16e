"""The trained part of the prior's update along one axis: a small network, applied at every point of the spectrum.

It corrects the logarithm of the step that the evidence alone would take. It sees the features (features.py) of a point
and of its neighbours, all free of scale and sign, and what it remembers from the last step. A coarser layer looks
several line widths to either side, where the other lines of a multiplet are, and at the spectrum as a whole.

It only ever chooses variances. The signal is still the posterior mean given the measured points.
benchmarks/rule/train.py made the weights, from simulated spectra alone.
"""

import functools
import json
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nusecho import Array

from ..common.smoothing import along
from .features import Features

# The spectrum points that the coarse layer treats as one. By default they span one point of the plain transform.
_POOLED = 4
# How far the fine and the coarse layer look to either side, each in its own points.
_FINE_NEIGHBOURS = (1, 3)
_COARSE_NEIGHBOURS = (1, 2, 3, 4, 6)
# The largest change of a logarithm in one step. It keeps the first steps of training finite.
_LARGEST_STEP = 5.0
# The inputs that a layer takes at a time. They fill half of a usual second-level cache.
_CACHE = 2**17


@dataclass(frozen=True)
class Correction:
    """Logarithms of factors: for the sources and for the final variances, (groups, bank, cells), and for the noise.

    The next step gets the `memory` back.
    """

    sources: Array
    final: Array
    noise: Array
    memory: Array


def read_weights(path: Path) -> dict[str, Array]:
    """Return the weights that benchmarks/rule/train.py has written into a file."""
    return {name: np.array(values, np.float32) for name, values in json.loads(path.read_text(encoding="utf-8")).items()}


@functools.cache
def shipped_weights() -> dict[str, Array]:
    return read_weights(Path(__file__).with_name("rule.json"))


def correct(
    weights: Mapping[str, Array], features: Features, memory: Array | None, near: Array, far: Array
) -> Correction:
    """Return the steps. `near` and `far` take means over few and over many neighbouring groups."""
    hidden = weights["of_points"] @ features.of_points
    hidden += weights["of_groups"] @ features.of_groups[..., None]
    if memory is not None:
        hidden += weights["of_memory"] @ memory
    np.maximum(hidden, 0, out=hidden)
    cells = hidden.shape[2]

    padded = np.concatenate([hidden, hidden[..., : -cells % _POOLED]], axis=2) if cells % _POOLED else hidden
    pooled = functools.reduce(operator.add, (padded[..., k::_POOLED] for k in range(_POOLED))) / _POOLED
    distant = along(far, pooled)
    coarse = _layer(weights["coarse"], pooled, _COARSE_NEIGHBOURS, [along(near, pooled), distant])
    coarse += weights["of_whole"] @ np.sqrt(np.mean(distant * distant, axis=2) + 1e-3)[..., None]
    coarse += weights["coarse_bias"]
    context = weights["of_coarse"] @ np.maximum(coarse, 0, out=coarse) + weights["fine_bias"]

    fine = _layer(weights["fine"], hidden, _FINE_NEIGHBOURS, [along(near, hidden)])
    fine += np.repeat(context, _POOLED, axis=2)[..., :cells]
    output = weights["output"] @ np.maximum(fine, 0, out=fine) + weights["output_bias"]
    members = features.step.shape[1]
    for_sources, for_noise = weights["evidence"]
    steps = (
        for_sources * features.step + output[:, :members],
        output[:, members:-1],
        for_noise * features.noise_step + np.mean(output[:, -1], axis=1),
    )
    sources, final, noise = (np.clip(step, -_LARGEST_STEP, _LARGEST_STEP) for step in steps)
    return Correction(sources, final, noise, fine[:, : weights["of_memory"].shape[1]])


def _layer(weights: Array, values: Array, distances: tuple[int, ...], means: list[Array]) -> Array:
    """Apply the weights to the values, to the sum of the two at each distance, and to some means, side by side.

    The spectrum goes round at its edges. The work is done in pieces that stay in the processor's cache.
    """
    (groups, width, cells), most = values.shape, max(distances)
    before, after = (values[..., np.arange(start, start + most) % cells] for start in (-most, cells))
    result = np.empty_like(values, shape=(groups, len(weights), cells), order="C")
    step = max(1, _CACHE // (weights.shape[1] * cells))
    for part in (slice(start, start + step) for start in range(0, groups, step)):
        around = np.concatenate([before[part], values[part], after[part]], axis=2)
        inputs = np.empty_like(values, shape=(len(around), weights.shape[1] // width, width, cells), order="C")
        inputs[:, 0] = values[part]
        for slot, k in enumerate(distances, 1):
            np.add(around[..., most - k : -most - k], around[..., most + k : most + k + cells], out=inputs[:, slot])
        for slot, mean in enumerate(means, 1 + len(distances)):
            inputs[:, slot] = mean[part]
        np.matmul(weights, inputs.reshape(len(around), -1, cells), out=result[part])
    return result
