"""What `lines` and `bayes` share: the typical line of the data set, the test for an empty one, and their blocks."""

import functools
import itertools
import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from nusecho import Array, Needs, Problem, Solution, Solver, option, signal_shape
from nusecho.decay import decaying, estimate_decay, estimate_width
from nusecho.lines import Lines

from .covariance import Bank
from .smoothing import sharing_width

# A data set is empty if noise would reach all that it holds more than once in so many data sets.
_RARITY = 1000
# A block of lines has about this many line widths, and so many on either side. The time for a direct point grows with
# the lines in its block, and a shorter one would be mostly halo. On a 3D NOESY, 16 to 32 take the same time, and the
# least of these gives work to the most cores.
_BLOCK = 16
_HALO = 3
# Along one axis there are fewer lines, and a block is this many times as long.
_ONE_AXIS_FACTOR = 6
# The bytes that the filled signal of a block should not exceed, since a worker holds several copies of it.
_MOST_BYTES = 7.5e7


@dataclass(frozen=True)
class OnTypicalLines(Solver):
    """A solver that knows the decay and the width of a typical line."""

    decay: tuple[float, ...] | None = option(
        None, "Decay R of a typical line, exp(-R) at the end of the grid, per axis.", least=0, most=50
    )
    width: float | None = option(
        None, "Line width over which neighbours help each other; 0 for none.", unit="direct points", least=0, most=50
    )
    empty: bool = field(default=False, repr=False)

    def prepare(self, problem: Problem) -> Self:
        decay = estimate_decay(problem) if self.decay is None else self.per_axis("decay", len(problem.size))
        width = estimate_width(problem) if self.width is None else self.width
        # Where nothing in the whole data set rises above chance, whatever could be fitted is noise.
        bank, data = Bank([decaying(problem, decay)]), problem.data
        order = np.argsort(-np.einsum("ij,ij->i", data, data))
        pieces = (data[order[part]] for part in bank.chunks(len(data), 1))
        empty = not any(has_signal(bank, y, _RARITY * len(data)).any() for y in pieces)
        return replace(self, decay=decay, width=width, empty=empty)

    def solve(self, problem: Problem) -> Solution:
        return self.solve_series([problem])[0]

    @abstractmethod
    def solve_series(self, planes: Sequence[Problem]) -> list[Solution]:
        """Reconstruct one block of all planes together."""

    def _rates(self, problem: Problem) -> tuple[float, ...]:
        return self.decay or (0.0,) * len(problem.size)

    @property
    def _reach(self) -> float:
        return sharing_width(self.width)

    def needs(self, problem: Problem) -> Needs:
        signal, rows = 4 * math.prod(signal_shape(problem.size)), problem.data.shape[1]
        usual = max(24, round(_BLOCK * self._reach)) * (_ONE_AXIS_FACTOR if len(problem.size) == 1 else 1)
        points = min(usual, max(8, int(_MOST_BYTES // signal)))
        halo = min(math.ceil(_HALO * self._reach), max(points // 4, math.ceil(2 * self._reach)))
        # A direct point has up to some twenty lines, of which the fit holds ten copies.
        return Needs(points=points, halo=halo, memory=signal + 800 * rows, fixed=2**25 + 4 * signal)


def has_signal(bank: Bank, data: Array, rarity: float) -> Array:
    """Tell the direct points that have more power, or a higher peak, than noise reaches once in `rarity` points."""
    narrow, parts = Bank(bank.operators[:1]), bank.first.parts
    highest = np.concatenate([narrow.power(data[part, None]).max(axis=(1, 2)) for part in narrow.chunks(len(data), 1)])
    peak = highest > 2 * math.log(bank.cells * rarity) + 2.5 * (parts - 1)
    # The cube root of a mean of squares is nearly normal, with this deviation (Wilson and Hilferty).
    deviation, z = math.sqrt(2 / (9 * bank.rows)), math.sqrt(3**2 + 2 * math.log(rarity))
    return peak | (np.mean(data**2, axis=1) > (1 + z * deviation) ** 3)


def as_solutions(lines: Lines, planes: int) -> list[Solution]:
    """Return the lines alone as the solution of each plane."""
    return [
        Solution(lines.signal(k), history=lines.history, errors=functools.partial(lines.errors, plane=k))
        for k in range(planes)
    ]


def nothing(planes: Sequence[Problem]) -> list[Solution]:
    """Return a signal of zeros for each plane."""
    zeros = np.zeros((len(planes[0].points), *signal_shape(planes[0].size)), np.float32)
    return [Solution(zeros, errors=lambda count: itertools.repeat(zeros, count)) for _ in planes]
