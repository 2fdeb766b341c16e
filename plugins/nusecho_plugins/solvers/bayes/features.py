"""What the data say about a prior along one axis, and how the trained rule (rule.py) is shown it.

The symbols are those of evidence.py. A change here needs new weights from benchmarks/rule/train.py.
"""

from dataclasses import dataclass

import numpy as np

from nusecho import Array

from ..common.smoothing import along
from .groups import Groups
from .line_shape import LineShape


@dataclass(frozen=True)
class Evidence:
    """Sums over the vectors of each group: of c^2 and d, (groups, bank, cells), of c, and of alpha^2 and trace K^-1."""

    found: Array
    expected: Array
    signed: Array
    missed: Array
    allowed: Array


@dataclass(frozen=True)
class Features:
    """The rule's inputs, each scaled to about 1: (groups, features, cells) and (groups, features).

    `step` and `noise_step` are the logarithms of the factors that the evidence asks for.
    """

    of_points: Array
    of_groups: Array
    step: Array
    noise_step: Array


def evidence_for(groups: Groups, w: Array, noise: Array) -> Evidence:
    """Return the evidence for the variances w and the noise, summed over all planes."""
    found, expected, signed = np.zeros_like(w), np.zeros_like(w), np.zeros_like(w)
    missed, allowed = np.zeros_like(noise), np.zeros_like(noise)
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


def features_of(
    groups: Groups, shape: LineShape, evidence: Evidence, w: Array, noise: Array, floor: Array, far: Array
) -> Features:
    """Return what the rule sees. `far` takes a mean over many neighbouring groups."""
    smooth, bank = groups.smoothing(), groups.planes[0].bank
    vectors, variance, parts = groups.vectors[:, None], noise.astype(np.float32)[:, None], bank.first.parts

    # For each member of the bank: the step of the evidence, the same without the neighbouring groups, and the share of
    # the atom that the data determine.
    step = np.log(along(smooth, evidence.found) / along(smooth, evidence.expected) + 0.01)
    own_step = np.log(evidence.found / evidence.expected + 0.05) / 1.5
    determined = np.log(w * evidence.expected / (parts * vectors[..., None]) + 1e-4) / 3 + 1.5

    # The variance over that of the noise.
    height = np.log(w.sum(axis=1) * (parts / variance) + 0.01) / 4
    # Whether the posterior mean has one sign among the neighbours, and whether that is the sign of most peaks.
    mean = np.einsum("gbc,gbc->gc", w, evidence.signed)
    sign = along(smooth, mean) / np.sqrt(along(smooth, mean * mean) + 4 * variance * vectors)
    cubed = sign * sign * sign
    majority = (far @ cubed.sum(axis=1) / (far @ abs(cubed).sum(axis=1) + 1))[:, None]
    single = np.stack([height, 3 * sign * majority, 3 * sign * sign], axis=1)
    # Whether the narrowest atom, and that of the data's own shape, would come out with that sign.
    outer = np.s_[:, :: w.shape[1] - 1]
    agreement = 2 * majority[..., None] * np.tanh(evidence.signed[outer] / np.sqrt(4 * evidence.expected[outer]))

    # For the whole group: the share of the rows that the fit uses up, and the step and the height of the noise.
    used = 1 - noise * evidence.allowed / groups.vectors / bank.rows
    noise_step = np.log(smooth @ evidence.missed / (smooth @ evidence.allowed) + 0.01)
    constants = (1.0, parts - 1.0, shape.gaussian, min(shape.modulation, 2.0), 32 / max(bank.rows, 16))
    heights = np.log(noise / floor) / 2, np.log(groups.level / noise + 0.1) / 3 - 1
    of_groups = [4 * used - 2, noise_step, *heights, *(np.full(len(w), x) for x in constants)]
    return Features(
        of_points=np.concatenate([step, own_step, determined, single, agreement], axis=1),
        of_groups=np.stack(of_groups, axis=1).astype(np.float32),
        step=step,
        noise_step=noise_step,
    )
