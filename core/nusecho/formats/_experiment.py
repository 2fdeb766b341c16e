"""A recorded experiment, in a form that no longer depends on the vendor."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import check_type, number_array, several
from .._model.arrays import Array
from .._model.axis import Axis
from .._model.errors import InputError
from .._model.schedule import Schedule
from ._stored import PlaneValues, Stored


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment:
    """The FIDs of an experiment, and where each belongs.

    fids         returns the FIDs with the given numbers, each of `points` values
    rows         those numbers, as (planes, samples, FIDs per sample); there is one plane unless it is a `series`
    axes         the sampled axes. A series of 1D spectra has none, and a schedule of one sample
    quadrature   for each axis "states" (the default), "states-tppi", "echo-antiecho", "tppi" or "qf", to be reported.
                 What counts is `mixing` and the axis's `alternate`; only "qf" also means one FID per sample
    mixing       for each axis, the complex matrix that turns the FIDs of an increment into cosine and sine
    stored       the stored processing, beginning with the direct dimension
    delay        the digital filter's, in points
    transformed  whether the FIDs are already real spectra
    schedule_file   the file that the schedule was read from
    columns_in_doubt   whether the format leaves the order of the schedule's columns open, so that the data decide
    plane_values   the delays, counts or gradients that a series stepped through, from its first plane on
    scans, gain  the scans that were added up in a FID, and the receiver's gain as a factor; None where unknown
    title        the user's own description
    files        the files of the data set, which no output may replace
    origin       what a format needs to write a data set like this one
    """

    fids: Callable[[Array], Array]
    points: int
    rows: Array
    schedule: Schedule
    direct: Axis
    axes: tuple[Axis, ...]
    quadrature: tuple[str, ...] = ()
    mixing: tuple[Array, ...] = ()
    stored: tuple[Stored, ...] = ()
    delay: float = 0.0
    series: bool = False
    transformed: bool = False
    schedule_file: Path | None = None
    columns_in_doubt: bool = False
    plane_values: PlaneValues | None = None
    scans: float | None = None
    gain: float | None = None
    title: str = ""
    files: tuple[Path, ...] = ()
    origin: object = None

    def __post_init__(self) -> None:
        usual = tuple("states-tppi" if axis.alternate else "states" for axis in self.axes)
        object.__setattr__(self, "quadrature", tuple(self.quadrature) or usual)
        object.__setattr__(self, "stored", tuple(self.stored) or (Stored(),) * (len(self.axes) + 1))
        object.__setattr__(self, "series", self.series or len(self.rows) > 1 or not self.axes)
        counts = {len(self.axes), len(self.quadrature), len(self.stored) - 1, self.schedule.ndim * bool(self.axes)}
        if np.ndim(self.rows) != 3 or self.rows.shape[1] != len(self.schedule) or len(counts) > 1:
            raise InputError(
                f"found rows of shape {np.shape(self.rows)}, {len(self.axes)} axes and {len(self.stored)} stored "
                f"dimensions for {self.schedule}; expected (planes, samples, FIDs per sample), "
                "and an axis for each column."
            )

    @classmethod
    def from_array(
        cls, fids: Array, schedule: Schedule, direct: Axis, axes: Sequence[Axis], **more: Any
    ) -> "Experiment":
        """Return the experiment of complex FIDs, ([planes,] samples, 2^d, points), in the order of the schedule.

        The 2^d FIDs of a sample are cosine and sine along each axis, the first changing fastest. An axis with a p0 and
        p1 of None has its phases estimated. The keywords are the other fields.
        """
        check_type("schedule", schedule, Schedule, "a Schedule, such as Schedule(increments, grid)")
        check_type("direct", direct, Axis)
        axes = several("axes", axes, Axis, "a list with an Axis for each column of the schedule")
        fids = number_array("fids", fids)
        if fids.ndim not in (3, 4) or not fids.size:
            raise InputError(
                f"found FIDs of shape {fids.shape}; expected ([planes,] samples, FIDs per sample, points)."
            )
        flat = fids.reshape(-1, fids.shape[-1])
        rows = np.arange(len(flat)).reshape(-1, *fids.shape[-3:-1])
        return cls(
            fids=flat.__getitem__,
            points=flat.shape[1],
            rows=rows,
            schedule=schedule,
            direct=direct,
            axes=tuple(axes),
            **more,
        )

    @property
    def magnitude(self) -> bool:
        """Whether the data are QF, so that they have no absorptive spectrum."""
        return "qf" in self.quadrature

    def components(self, rows: Array) -> Array:
        """Return the FIDs of (samples, FIDs per sample) as cosine and sine components."""
        fids = self.fids(rows.ravel()).reshape(*rows.shape, self.points)
        for bad in rows[~np.isfinite(fids).all(axis=-1)][:1]:
            raise InputError(f"FID {bad + 1} holds NaN or infinity; expected finite numbers. Is the file damaged?")
        return _mixed(fids, self.mixing)

    def recorded(self, components: Array) -> Array:
        """Undo `components`: return the FIDs as the spectrometer would have recorded them."""
        return _mixed(components, [np.linalg.pinv(matrix) for matrix in self.mixing])


def _mixed(fids: Array, mixing: Sequence[Array]) -> Array:
    """Apply one matrix per axis to (samples, FIDs per sample, points)."""
    samples, inner, points = len(fids), 1, fids.shape[-1]
    for matrix in mixing:
        if not np.array_equal(matrix, np.eye(2)):
            groups = fids.reshape(-1, matrix.shape[1], inner * points)
            fids = (matrix.astype(np.result_type(fids, np.complex64)) @ groups).reshape(samples, -1, points)
        inner *= len(matrix)
    return fids
