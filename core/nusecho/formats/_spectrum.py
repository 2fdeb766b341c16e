"""A finished spectrum, as `process` returns it and as a writer gets it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._model.arrays import PIECE_SIZE, Array, pieces
from .._model.axis import Axis
from .._model.errors import InputError
from ._experiment import Experiment
from ._stored import PlaneValues


class Spectrum:
    """A real spectrum.

    data         ([planes,] s_d, ..., s_1, direct points), as nmrglue has it: the direct dimension is the last
    axes         the direct axis, and then those of the schedule's columns
    sizes        the points on each of `axes`, and then the number of planes if it is a series
    magnitude    whether it is the magnitude along any axis
    record       how it was made, as plain data for JSON
    experiment   the experiment that it was made from, with the phases and the processing that were applied
    deviation    the standard deviation of every point as a spectrum, where that was asked for
    heights      the `nusecho.heights.Heights` at the shifts that were asked for
    plane_values   the delays, counts or gradients of the planes of a series, where they are known
    rates        the table of a series' rates as its columns by name, where a fit was asked for
    imaginary    the imaginary part along the indirect axis of a 2D spectrum, for a writer that asks for it

    A writer's spectrum lies on disk. `data` then reads all of it, and `vectors` and `planes` a piece at a time.
    """

    magnitude: bool = False
    experiment: Experiment | None = None
    deviation: "Spectrum | None" = None
    imaginary: "Spectrum | None" = None
    heights: Any = None
    plane_values: PlaneValues | None = None
    rates: dict[str, Array] | None = None

    def __init__(self, data: Array, axes: Sequence[Axis]) -> None:
        if np.ndim(data) - len(axes) not in (0, 1):
            raise InputError(f"found {len(axes)} axes for a spectrum of shape {np.shape(data)}.")
        self._data, self.axes, self.sizes = np.asarray(data), tuple(axes), np.shape(data)[::-1]
        self.record: dict[str, Any] = {}

    def __repr__(self) -> str:
        labels = [*(axis.label or "?" for axis in self.axes), "planes"]
        return f"<Spectrum: {' x '.join(f'{n} {label}' for n, label in zip(self.sizes, labels, strict=False))}>"

    @property
    def data(self) -> Array:
        """The values, with the direct dimension last."""
        return self._data

    @property
    def series(self) -> bool:
        """Whether the slowest axis counts the planes of a series."""
        return len(self.sizes) > len(self.axes)

    def ppm(self, dimension: int = 0) -> Array:
        """Return the chemical shifts of the direct dimension (0), or of a schedule column (1 to 3)."""
        return self.axes[dimension].ppm(self.sizes[dimension])

    def vectors(self, unit: int = 1) -> Iterator[Array]:
        """Yield `data` as (some vectors, direct points), in order and in multiples of `unit` vectors."""
        vectors = self.data.reshape(-1, self.sizes[0])
        step = max(1, PIECE_SIZE // self.sizes[0] // unit) * unit
        return (vectors[start : start + step] for start in range(0, len(vectors), step))

    def planes(self, start: int, stop: int) -> Array:
        """Return some direct points, with that dimension first: (points, [planes,] s_d, ..., s_1)."""
        return np.moveaxis(self.data[..., start:stop], -1, 0)

    def slabs(self) -> Iterator[tuple[int, int]]:
        """Yield ranges of direct points that are small enough to hold."""
        return ((some.start, some.stop) for some in pieces(self.sizes[0], math.prod(self.sizes[1:]), PIECE_SIZE))
