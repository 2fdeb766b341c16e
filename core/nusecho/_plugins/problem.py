"""What a solver is given, and what it returns."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .._model.arrays import Array
from .._model.axis import Axis
from .._model.interferogram import Interferogram
from .._model.schedule import Schedule
from .._operator.operator import Frame, Operator
from .kinds import Representation


class _OperatorCache(dict[Any, Operator]):
    """The operators built so far, which the blocks of one job share within a process."""

    def __reduce__(self) -> tuple[type["_OperatorCache"], tuple[()]]:
        return _OperatorCache, ()  # another process starts afresh


@dataclass(frozen=True, eq=False)
class Related:
    """The `signal` of a related spectrum on the whole grid, and two factors on it for each direct point.

    One gives the peaks that a solver is told are `expected`, and one what is `subtracted` before it sees the samples.
    """

    signal: Array
    expected: Array
    subtracted: Array

    def take(self, points: slice | Array) -> "Related":
        return Related(self.signal[points], self.expected[points], self.subtracted[points])

    def times(self, factors: Array) -> Array:
        return self.signal * factors.reshape(-1, *[1] * (self.signal.ndim - 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Some direct points to reconstruct.

    `data` is float32 (direct points, rows), in units of the noise: its standard deviation is 1, whatever the
    scale of the input, and `noise` is that unit on the input's scale. The rows are the measured components in
    the order of `schedule`, which has no repeats. `points` numbers these direct points among all
    `direct_size` of the axis `direct`. `size` is the number of increments to return along each of `axes`.
    """

    data: Array
    noise: float
    points: Array
    schedule: Schedule
    axes: tuple[Axis, ...]
    size: tuple[int, ...]
    direct: Axis
    direct_size: int
    representation: Representation
    _operators: _OperatorCache = field(default_factory=_OperatorCache, repr=False)
    _related: Related | None = field(default=None, repr=False)

    @classmethod
    def _of(cls, plane: Interferogram, rows: Array, axes: tuple[Axis, ...], representation: Representation) -> Self:
        """Return the problem of all direct points of a plane on its own grid, still on the scale of its `rows`."""
        return cls(
            data=rows,
            noise=1.0,
            points=np.arange(len(rows)),
            schedule=plane.schedule,
            axes=axes,
            size=plane.schedule.grid,
            direct=plane.direct,
            direct_size=len(rows),
            representation=representation,
        )

    @property
    def companion(self) -> Array | None:
        """The signal of a related spectrum, with the shape and the units of a solution, or None if there is none.

        Where its spectrum has peaks, that of `data` probably has some too, of either sign and about as high. A solver
        may ignore it: as far as the companion is believed, it has been subtracted from `data` and will be added back.
        """
        related = self._related
        return related.times(related.expected) if related and related.expected.any() else None

    def operator(self, oversampling: float | None = None, envelope: Sequence[Array] | None = None) -> Operator:
        """Return the representation's operator.

        The spectrum has `oversampling` times `size` points on each axis, by default 4, 3 or 2 for one, two or three
        axes. A real spectrum has at least 2. A complex one may have 1: the transform of the increments alone, with no
        free extension. `envelope` gives the atoms a shape in time, one array of `size` per axis.
        """
        factor = max(1.0 + self.representation.phased, oversampling or 5 - len(self.size))
        cells = self.size if factor == 1 else tuple(_fft_size(math.ceil(factor * n)) for n in self.size)
        shapes = tuple(map(np.ones, self.size) if envelope is None else map(np.asarray, envelope))
        key = (self.schedule, self.axes, self.representation, self.size, cells, *(s.tobytes() for s in shapes))
        operator = self._operators.get(key)
        if operator is None:
            frame = Frame(schedule=self.schedule, axes=self.axes, size=self.size, cells=cells, envelope=shapes)
            with self.representation.blamed():
                operator = self._operators[key] = self.representation.operator(frame)
        return self.operator(2, envelope) if factor < 2 and any(operator.real) else operator

    def take(self, points: slice | Array) -> "Problem":
        """Return the problem of some of these direct points."""
        related = self._related and self._related.take(points)
        return replace(self, data=self.data[points], points=self.points[points], _related=related)

    def _samples(self, keep: Array, grid: tuple[int, ...] | None = None) -> "Problem":
        """Return the problem of some of the samples, on a smaller grid if one is given."""
        schedule = self.schedule
        kept = Schedule(schedule.points[keep], grid or schedule.grid, schedule.components[keep])
        data = self.data[:, schedule._per_row(keep)]
        return replace(self, data=data, schedule=kept, size=grid or self.size, _operators=_OperatorCache())

    def strongest(self, count: int) -> "Problem":
        """Return the problem of the `count` strongest direct points."""
        energy = np.einsum("ij,ij->i", self.data, self.data)
        return self.take(np.sort(np.argsort(-energy, kind="stable")[:count]))


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer, in the units of its problem.

    `signal` is the model on the whole grid, as `Operator.synthesize` gives it. The engine puts the measured
    points back, unless `restore` is false. `history` is the root-mean-square residual after each iteration.
    A solver that knows its posterior sets `errors`: given a count, it yields that many draws of truth minus
    `signal`, each with its shape.
    """

    signal: Array
    history: Sequence[float] = field(default=(), kw_only=True)
    restore: bool = field(default=True, kw_only=True)
    errors: Callable[[int], Iterable[Array]] | None = field(default=None, kw_only=True)


def _fft_size(count: int) -> int:
    """Round a long axis up to a size that the FFT likes."""
    step = 1 << max(count.bit_length() - 4, 0) if count > 512 else 1
    return -(-count // step) * step
