"""Where the lines suffice, and where the learned prior takes over.

With two or three indirect axes, lines are the better model wherever they leave little. Along one axis there are so few
rows that picking them goes astray in a crowd, and the prior does better. There they serve only sparse spectra with many
samples, where they are as good and far faster.

The prior is given all of a weak line and a small part of a strong one. So it fits them anew, together with what is
no line, without the dynamic range that would drown it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nusecho import Array, Problem, Solution
from nusecho.lines import Lines, fit_lines

# These limits were chosen on the references and the weak-peak cases of docs/benchmarks.md.
# Along one axis, lines are tried from so many rows on. With fewer, the prior is as fast.
_MANY_ROWS = 100
# They are tried at so many direct points, and are used if they fail at no more than a third of them.
_TRIED = 6
# The share of the rows that the lines' parameters may use up, along one axis and along several.
_MOST_LOAD = (0.12, 0.6)
# Lines fail where they leave more than this many times the variance of the noise.
_MOST_LEFT = 3.0
# But t1 noise of 4.5 % leaves this share of the power, and no method can fit it.
_T1_NOISE = 0.002
# Where the lines use up this share of the rows, what they leave is a crowd of weak peaks rather than t1 noise.
_CROWDED_LOAD = 0.18
# There they fail if they leave this many times the variance of the noise, whatever the power.
_MOST_LEFT_IN_A_CROWD = 10.0
# The prior gets so many standard deviations of each line's height. With none, a crowded 3D had 8 % more error.
_HEIGHT_FOR_THE_PRIOR = 40.0


def lines_help(problem: Problem, decay: Sequence[float]) -> bool:
    """Tell whether to fit lines at all."""
    if not Lines.can_model(problem.operator()):
        return False
    if len(problem.size) > 1:
        return True
    if problem.data.shape[1] < _MANY_ROWS:
        return False
    # The direct points are spread over the stronger half, where the time would go.
    order = np.argsort(-np.einsum("ij,ij->i", problem.data, problem.data), kind="stable")
    ranks = np.unique(np.linspace(0.02, 0.5, _TRIED) * (len(order) - 1) // 1).astype(int)
    trial = problem.take(np.sort(order[ranks]))
    return bool(np.mean(_failing(fit_lines([trial], decay, 0.0), [trial])) <= 1 / 3)


def _failing(lines: Lines, planes: Sequence[Problem]) -> Array:
    power = np.mean([np.mean(plane.data**2, axis=1) for plane in planes], axis=0)
    crowded = lines.load > _MOST_LOAD[len(planes[0].size) > 1]
    stalled = (lines.noise > _MOST_LEFT_IN_A_CROWD) & (lines.load > _CROWDED_LOAD)
    return crowded | stalled | (lines.noise > np.maximum(_MOST_LEFT, _T1_NOISE * power))


@dataclass(frozen=True)
class Division:
    """The `points` of a block that go to the prior, and the `weights` with which its result counts there.

    `shares` says how much of each line is taken out first.
    """

    lines: Lines
    points: Array
    weights: Array
    shares: Array

    @classmethod
    def of(cls, lines: Lines, planes: Sequence[Problem], reach: float) -> Self:
        numbers = planes[0].points
        distance = np.min(abs(numbers[:, None] - numbers[_failing(lines, planes)]), axis=1, initial=10**9)
        # The prior counts fully within a line's width, fades over the next, and sees one more.
        reach = max(reach, 0.1)
        points = np.flatnonzero(distance <= 3 * reach)
        weights = np.clip(2 - distance[points] / reach, 0, 1).astype(np.float32)
        shares = np.maximum(1 - _HEIGHT_FOR_THE_PRIOR / np.maximum(lines.significance, 1), 0)
        return cls(lines, points, weights.reshape(-1, *[1] * len(planes[0].size)), shares)

    def remainder(self, k: int, plane: Problem) -> Problem:
        """Return what the prior is to reconstruct of plane k."""
        return replace(plane, data=plane.data - self.lines.measured(k, self.shares)).take(self.points)

    def joined(self, k: int, remainder: Solution) -> Solution:
        """Return the solution of plane k, given that of its remainder."""
        shares = np.ones((len(self.lines.noise), len(self.lines)))
        shares[self.points] -= self.weights.reshape(-1, 1) * (1 - self.shares)
        signal = self.lines.signal(k, shares)
        signal[self.points] += self.weights * remainder.signal

        def errors(count: int) -> Iterator[Array]:
            assert remainder.errors is not None
            for error, other in zip(self.lines.errors(count, k), remainder.errors(count), strict=True):
                error[self.points] = np.sqrt(1 - self.weights) * error[self.points] + np.sqrt(self.weights) * other
                yield error

        return Solution(signal, history=[*self.lines.history, *remainder.history], errors=errors)
