"""The measured numbers of a block, laid out for the fit: every plane on the same samples, with a mask."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._model.arrays import Array
from .._plugins.problem import Problem


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """One indirect axis at the increments that any sample has.

    x            the time of each, as a share of the grid
    known        the complex factor that every line has there: the kernel and the phase of the axis
    index        the number of each sample's increment among them
    collect      the matrix (samples, increments) that sums over the samples of an increment
    grid, phased the increments of the whole grid, and whether the phase is known
    """

    x: Array
    known: Array
    index: Array
    collect: Array
    grid: int
    phased: bool


class Samples:
    """`data` is (planes, direct points, rows), and `mask` (planes, rows) is 1 where a plane has that row.

    The rows are (component, sample), with the alternation and the negation of the axes taken out.
    """

    def __init__(self, planes: Sequence[Problem]) -> None:
        first = planes[0]
        self.problems, operator, d = planes, first.operator(), first.schedule.ndim
        numbers = np.unique(np.concatenate([plane.schedule.numbers() for plane in planes]))
        increments = np.unravel_index(numbers, first.schedule.grid, order="F")
        signs = np.ones((2**d, len(numbers)), np.float32)
        self.axes = []
        for k, (axis, column, n) in enumerate(zip(first.axes, increments, first.schedule.grid, strict=True)):
            used, index = np.unique(column, return_inverse=True)
            x, known = self.times(k, used)
            known = known * (1.0 if operator.kernel is None else operator.kernel[k][used])
            collect = (index[:, None] == np.arange(len(used))).astype(np.float32)
            self.axes.append(TimeAxis(x, known, index, collect, n, operator.real[k]))
            signs[:, column % 2 * axis.alternate == 1] *= -1
            signs[(np.arange(2**d) >> k & 1) * axis.negate == 1] *= -1
        self._signs = signs.ravel()
        self._rows = []
        self.data = np.zeros((len(planes), len(first.data), signs.size), np.float32)
        self.mask = np.zeros((len(planes), signs.size), np.float32)
        for plane, data, mask in zip(planes, self.data, self.mask, strict=True):
            sample, component = np.nonzero(plane.schedule.components)
            rows = component * len(numbers) + np.searchsorted(numbers, plane.schedule.numbers())[sample]
            data[:, rows], mask[rows] = plane.data * self._signs[rows], 1
            self._rows.append(rows)
        self.complete = bool(self.mask.all())
        # The share of the components of each sample that was measured, over all planes.
        self.share = self.mask.reshape(-1, len(numbers)).mean(axis=0)

    def times(self, k: int, increments: Array) -> tuple[Array, Array]:
        """Return x at some increments of axis k, and the factor with which the axis's phases turn every line."""
        first = self.problems[0]
        axis, n = first.axes[k], first.schedule.grid[k]
        if not first.operator().real[k]:
            return increments / n, np.ones(len(increments), complex)
        return axis.dwells(increments) / n, np.full(len(increments), np.exp(-1j * axis.phase_at(0.5)))

    def as_measured(self, plane: int, values: Array) -> Array:
        """Return (some, rows) of the fit as the rows of that plane's problem."""
        rows = self._rows[plane]
        return values.take(rows, axis=1) * self._signs[rows]
