"""The shape of the data's own lines along one indirect axis, for atoms that look like them.

Real lines are seldom Lorentzian. Unresolved couplings make them nearly Gaussian, and a resolved one makes a doublet.
Lorentzian atoms need many of the few rows to describe such a line, and then too few are left for the weak peaks.

A list of envelopes is tried on the strongest direct points. If a doublet explains clearly more of them with one atom
than any singlet does, the shape is that doublet. Otherwise it is a Gaussian, since the bank has Lorentzians already.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from nusecho import Array, Problem

# The decays that are tried, relative to that of a typical line. They are a factor of about two apart.
_DECAYS = (0.3, 0.6, 1.0)
# The modulations that are tried, in cycles over the grid: J times half the acquisition time. Neighbours differ by less
# than a line's width. Wider doublets are left to two atoms.
_MODULATIONS = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.4, 2.8, 3.3, 3.9, 4.6, 5.3, 6.0)
# Up to half a cycle, the two lines lie within one point of the plain transform, and make one peak.
_UNRESOLVED = 0.5
# A doublet must explain this many times as much as the best singlet, since two neighbouring peaks can pass for one.
# This and the next were chosen on seeds 3 to 6 of benchmarks/weak.py, and the rule was trained with them.
_DOUBLET_MARGIN = 1.15
# The decay of the Gaussian, relative to that of the Lorentzian that fits a typical line.
_GAUSSIAN_DECAY = 1.3
# The peaks that are asked: enough to outvote a few that overlap.
_PEAKS = 16


@dataclass(frozen=True)
class LineShape:
    """The envelope exp(-decay x) cos(2 pi modulation x), with x from 0 to 1 over the grid.

    A `gaussian` one has x^2 in its exponent.
    """

    decay: float = 0.0
    gaussian: bool = False
    modulation: float = 0.0

    def envelope(self, x: Array, narrowing: float = 1.0) -> Array:
        """Return the envelope at these shares of the grid, with the decay multiplied by `narrowing`."""
        return np.exp(-narrowing * self.decay * x ** (1 + self.gaussian)) * np.cos(2 * np.pi * self.modulation * x)


def estimate_shape(problem: Problem, decay: float) -> LineShape:
    """Return the shape of the strongest lines, given the decay of a typical one."""
    power = np.pad(np.einsum("ij,ij->i", problem.data, problem.data), 1)
    tops = np.flatnonzero((power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:]))
    data = problem.take(tops).strongest(_PEAKS).data
    # In units of the noise, so a point of mere noise counts for half as much as one with a peak.
    data = data / np.sqrt(np.mean(data**2, axis=1, keepdims=True) + 1)
    operator, schedule = problem.operator(), problem.schedule
    times = np.repeat(schedule.points[:, 0], schedule.components.sum(axis=1))
    kernel = operator.kernel[0][times] if operator.kernel else 1.0

    def explained(shape: LineShape) -> float:
        envelope = shape.envelope(times / schedule.grid[0])
        atom = envelope / (np.linalg.norm(envelope * kernel) + 1e-20)
        return float(operator.pool(operator.adjoint(data * atom.astype(np.float32)) ** 2).max(axis=1).sum())

    shapes = [LineShape(round(share * decay, 3), False, j) for share, j in itertools.product(_DECAYS, _MODULATIONS)]
    best = max(shapes, key=lambda shape: explained(shape) / (_DOUBLET_MARGIN if shape.modulation > _UNRESOLVED else 1))
    return best if best.modulation > _UNRESOLVED else LineShape(_GAUSSIAN_DECAY * decay, gaussian=True)
