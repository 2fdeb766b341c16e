"""The sampling schedule: which increments, and which of their components, were measured."""

import hashlib
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import number_array, refusal
from .arrays import Array, signal_shape
from .errors import InputError, log

# These limits only keep a mistyped size from filling the memory. No experiment comes near them.
MAX_INCREMENTS = 2**20
MAX_GRID = 2**27
MAX_AXES = 3


def checked_grid(grid: int | Sequence[int], name: str = "grid") -> tuple[int, ...]:
    """Return the grid as a tuple, or refuse it before any memory is taken. `name` is that of the argument."""
    expected = "a number of increments for each indirect dimension, such as (64,) or (40, 32)"
    if isinstance(grid, str | bytes | bool):
        raise refusal(name, grid, expected)
    try:
        sizes = tuple(map(int, np.atleast_1d(grid)))
    except (TypeError, ValueError, OverflowError):
        raise refusal(name, grid, expected) from None
    if not 1 <= len(sizes) <= MAX_AXES:
        raise InputError(f"{name}: found {len(sizes)} indirect dimensions, expected 1 to {MAX_AXES}.")
    if min(sizes) < 1 or max(sizes) > MAX_INCREMENTS or math.prod(sizes) > MAX_GRID:
        raise InputError(
            f"a {name} of {' x '.join(map(str, sizes))} increments cannot work: expected 1 to "
            f"{MAX_INCREMENTS:,} on an axis and at most {MAX_GRID:,} in all. "
            "Check the sizes and the schedule."
        )
    if any(isinstance(n, np.floating) and n % 1 for n in np.atleast_1d(grid)):
        log.warning(f"{name} is {grid}, which is rounded down to {' x '.join(map(str, sizes))}. Give whole numbers.")
    return sizes


def reversed_components(components: Array) -> Array:
    """Return the mask of components that goes with the reversed columns of a schedule: IR becomes RI."""
    ndim = components.shape[1].bit_length() - 1
    return components.reshape(-1, *[2] * ndim).transpose(0, *range(ndim, 0, -1)).reshape(components.shape)


class Schedule:
    """Sampled increments in the order of acquisition. A point may be repeated.

    `points` is (samples, d), counted from 0 in complex increments; column 0 is the first indirect dimension.
    `grid` is the full size of each column, by default the largest index plus one.
    `components` is (samples, 2^d) and true where a hypercomplex component was measured, by default
    everywhere. Bit k of a component's number is set where it is imaginary along column k: RR, IR, RI, II.
    """

    def __init__(
        self, points: ArrayLike, grid: int | Sequence[int] | None = None, components: ArrayLike | None = None
    ) -> None:
        given = number_array("points", points, "a schedule's table of whole increment numbers")
        given = given[:, None] if given.ndim == 1 else given
        if given.ndim != 2 or not given.size:
            raise InputError(
                f"the points of a schedule are a table of (samples, dimensions); found shape {given.shape}."
            )
        if given.dtype.kind not in "iuf" or not np.all((given == np.round(given)) & (abs(given) < 2**53)):
            raise InputError("a schedule holds whole increment numbers; found other values among its points.")
        self.points: Array = given.astype(np.int64)
        self.grid = checked_grid(np.maximum(self.points.max(axis=0) + 1, 1) if grid is None else grid)
        if len(self.grid) != self.points.shape[1]:
            raise InputError(
                f"the schedule has {self.points.shape[1]} columns, but the grid has {len(self.grid)} "
                "dimensions. Is it the schedule of this experiment?"
            )
        outside = np.argwhere((self.points < 0) | (self.points >= self.grid))
        if len(outside):
            row, column = outside[0]
            raise InputError(
                f"sample {row + 1}, column {column + 1}: increment {self.points[row, column]} is outside the "
                f"grid 0-{self.grid[column] - 1}. Does the schedule count from 1, or is the grid larger?"
            )
        shape = (len(self), 2**self.ndim)
        mask = np.ones(shape, bool) if components is None else number_array("components", components, "a boolean mask")
        self.components: Array = mask.astype(bool)
        if self.components.shape != shape or not self.components.any(axis=1).all():
            raise InputError(
                f"components: expected a component mask of shape {shape} with at least one component in each sample; "
                f"found shape {self.components.shape}."
            )
        self.points.flags.writeable = self.components.flags.writeable = False

    @classmethod
    def full(cls, grid: int | Sequence[int]) -> "Schedule":
        """Return uniform sampling of the grid, column 0 changing fastest."""
        sizes = checked_grid(grid)
        return cls(np.indices(sizes[::-1]).reshape(len(sizes), -1)[::-1].T, sizes)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, samples: slice | Array) -> "Schedule":
        """Return some of the samples, on the same grid."""
        points = self.points[samples]
        if points.ndim != 2:
            raise refusal("the index of a schedule", samples, "a slice or a list. For one sample, use its points")
        return Schedule(points, self.grid, self.components[samples])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<Schedule: {len(self)} samples on {' x '.join(map(str, self.grid))}>"

    @property
    def ndim(self) -> int:
        """The number of indirect dimensions."""
        return len(self.grid)

    @property
    def coverage(self) -> float:
        """The measured fraction of all components of the grid; 1 for uniform data."""
        measured = np.sort(self.rows())
        return float(1 + np.count_nonzero(np.diff(measured))) / (math.prod(self.grid) * 2**self.ndim)

    @property
    def digest(self) -> str:
        """A SHA-256 hash of the grid, the points in their order, and the components."""
        numbers = np.concatenate([[self.ndim], self.grid, self.points.ravel(), self.components.ravel()])
        return hashlib.sha256(numbers.astype("<i8").tobytes()).hexdigest()

    def positions(self, size: Sequence[int] | None = None) -> Array:
        """Return (samples, 2^d): where each component lies in a flattened (2 n_d, ..., 2 n_1) array."""
        index = np.zeros(self.components.shape, np.int64)
        for k, n in reversed(list(enumerate(size or self.grid))):
            index = index * 2 * n + 2 * self.points[:, k, None] + (np.arange(2**self.ndim) >> k & 1)
        return index

    def rows(self, size: Sequence[int] | None = None) -> Array:
        """Return the `positions` of the measured components alone, in the order of a problem's rows."""
        return self.positions(size)[self.components]

    def numbers(self, size: Sequence[int] | None = None) -> Array:
        """Return the place of each sample in the order of a uniform experiment, where column 0 changes fastest."""
        return self.points @ np.cumprod([1, *(size or self.grid)[:-1]])

    def mask(self) -> Array:
        """Return a boolean (2 n_d, ..., 2 n_1) array that is true at the measured components."""
        mask = np.zeros(signal_shape(self.grid), bool)
        mask.ravel()[self.rows()] = True
        return mask

    def _per_row(self, values: ArrayLike) -> Array:
        """Repeat a value of each sample for each of its measured components."""
        return np.repeat(values, self.components.sum(axis=1))

    def _reach(self, samples: int) -> int:
        """Return the increments on each axis within which so many of the earliest samples lie."""
        return int(np.sort(self.points.max(axis=1))[:samples][-1]) + 1
