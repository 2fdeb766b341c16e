"""The compact interferogram that every host hands to the engine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from .._arguments import check_switch, check_type, number_array, several
from .arrays import Array, signal_shape
from .axis import Axis
from .errors import InputError
from .schedule import Schedule


@dataclass(frozen=True, eq=False)
class Interferogram:
    """Measured samples after the transform of the direct dimension.

    `data` is real, (direct points, samples, 2^d components), in the order of the schedule.
    `axes` describes the schedule's columns and `direct` the direct dimension.
    `magnitude` marks QF data, whose two components are those of the direct dimension: they have no echo.

    A host that has seen more of the experiment than these direct points passes on what it found there. `noise` is the
    standard deviation of the thermal noise of a number, and `stripes` the start and the stop of each stripe of solvent
    among the direct points. What is None is found from the data.
    """

    data: Array
    schedule: Schedule
    axes: tuple[Axis, ...] = ()
    direct: Axis = field(default_factory=Axis)
    magnitude: bool = False
    noise: float | None = field(default=None, kw_only=True)
    stripes: tuple[tuple[int, int], ...] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        check_type("schedule", self.schedule, Schedule, "a Schedule, such as Schedule(increments, grid)")
        if self.direct is None:
            object.__setattr__(self, "direct", Axis())
        check_type("direct", self.direct, Axis)
        check_switch("magnitude", self.magnitude)
        axes = several("axes", self.axes, Axis, "a list with an Axis for each column of the schedule")
        object.__setattr__(self, "data", number_array("data", self.data))
        object.__setattr__(self, "axes", tuple(axes) or (Axis(),) * self.schedule.ndim)
        expected = self.schedule.components.shape
        if self.data.dtype.kind not in "iuf" or self.data.shape[1:] != expected or not len(self.data):
            raise InputError(
                f"found {self.data.dtype} data of shape {self.data.shape}; the schedule expects real data of "
                f"shape (direct points, {expected[0]}, {expected[1]}). Is it the schedule of this experiment?"
            )
        if len(self.axes) != self.schedule.ndim:
            raise InputError(f"found {len(self.axes)} axes for a schedule of {self.schedule.ndim} columns.")
        if self.noise is not None and not 0 <= self.noise < math.inf:
            raise InputError(f"the noise of an interferogram is {self.noise}; expected a standard deviation.")
        for point, values in enumerate(self.data):
            if not np.isfinite(values).all():
                sample = np.argwhere(~np.isfinite(values))[0, 0]
                raise InputError(
                    f"found NaN or infinity at direct point {point + 1}, sample {sample + 1}; expected "
                    "finite numbers. Check the conversion and the steps before the reconstruction."
                )

    @classmethod
    def from_grid(
        cls,
        fid: Array,
        schedule: Schedule,
        axes: Sequence[Axis] = (),
        direct: Axis | None = None,
        magnitude: bool = False,
    ) -> "Interferogram":
        """Take the scheduled samples from (direct points, 2 n_d, ..., 2 n_1), real and imaginary alternating."""
        check_type("schedule", schedule, Schedule, "a Schedule, such as Schedule(increments, grid)")
        fid, expected = number_array("fid", fid), signal_shape(schedule.grid)
        if fid.shape[1:] != expected:
            raise InputError(f"found a grid of shape {fid.shape[1:]}, but the schedule's is {expected}.")
        data = np.where(schedule.components, fid.reshape(len(fid), -1)[:, schedule.positions()], 0)
        return cls(data, schedule, cast(tuple[Axis, ...], axes), direct or Axis(), magnitude)

    def to_grid(self, points: slice = slice(None)) -> Array:
        """Return some direct points on the full grid, with zeros in the gaps and repeats averaged."""
        merged = replace(self, data=self.data[points]).averaged()
        schedule = merged.schedule
        fid = np.zeros((len(merged.data), math.prod(schedule.grid) * 2**schedule.ndim), np.float32)
        fid[:, schedule.rows()] = merged.data[:, schedule.components]
        return fid.reshape(-1, *signal_shape(schedule.grid))

    def averaged(self) -> "Interferogram":
        """Return the data with each repeated increment replaced by its mean."""
        schedule = self.schedule
        _, first, group = np.unique(schedule.numbers(), return_index=True, return_inverse=True)
        if len(first) == len(schedule):
            return self
        counts = np.zeros((len(first), 2**schedule.ndim), np.int64)
        np.add.at(counts, group, schedule.components)
        sums = np.zeros((len(self.data), *counts.shape), np.result_type(self.data, np.float32))
        np.add.at(sums.swapaxes(0, 1), group, (self.data * schedule.components).swapaxes(0, 1))
        sums /= np.maximum(counts, 1)
        noise = self.noise and self.noise * math.sqrt(np.mean(1 / counts[counts > 0]))
        return replace(
            self, data=sums, schedule=Schedule(schedule.points[first], schedule.grid, counts > 0), noise=noise
        )
