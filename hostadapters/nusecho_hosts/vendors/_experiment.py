"""A recorded experiment, in a form that no longer depends on the vendor."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array, Axis, InputError, Schedule
from nusecho.files import read_schedule
from nusecho.processing import Window

log = logging.getLogger("nusecho")


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """What the user says of the schedule, which overrides what the data set holds."""

    schedule: Schedule | Path | None = None
    offset: int | None = None
    reverse: bool = False
    count: int | None = None

    def read(self, own: Schedule | Path | None, grid: Sequence[int] | None) -> Schedule | None:
        """Return the schedule in force. The spectrometer's own list counts from 0."""
        source = own if self.schedule is None else self.schedule
        if isinstance(source, Schedule):
            points = source.points[:, ::-1] if self.reverse else source.points
            if grid and len(grid) != source.ndim:
                raise InputError(f"the schedule has {source.ndim} columns, but the data have {len(grid)} sampled axes.")
            sizes = np.maximum(points.max(axis=0) + 1, grid or source.grid)
            return Schedule(points, sizes.tolist(), source.components)
        offset = self.offset or 0 if self.schedule is None else self.offset
        return read_schedule(source, grid, offset=offset, reverse=self.reverse) if source else None


@dataclass(frozen=True, kw_only=True)
class Stored:
    """The processing parameters that came with one dimension.

    `strip` is the part to keep, as fractions of the width. `points` limits the points used. `solvent` is the
    width of the solvent filter in ppm. `hint` is a zero-order phase that is stored but switched off.
    """

    window: Window | None = None
    size: int | None = None
    strip: tuple[float, float] | None = None
    points: int | None = None
    solvent: float | None = None
    magnitude: bool = False
    hint: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment:
    """The FIDs of an experiment, and where each belongs.

    `fids` returns the FIDs with the given numbers, each of `points` values. `rows` is (planes, samples, FIDs per
    sample) and holds those numbers; there is one plane unless the experiment is a `series`. `mixing` has for each
    axis the complex 2 x 2 matrix that turns its two FIDs into cosine and sine. `magnitude` (QF) data have one FID
    per sample. `delay` is the digital filter's, in points. `transformed` data are already real spectra.
    `stored` begins with the direct dimension.
    """

    fids: Callable[[Array], Array]
    points: int
    rows: Array
    schedule: Schedule
    direct: Axis
    axes: tuple[Axis, ...]
    mixing: tuple[Array, ...] = ()
    stored: tuple[Stored, ...] = ()
    delay: float = 0.0
    magnitude: bool = False
    series: bool = False
    transformed: bool = False
    files: tuple[Path, ...] = ()
    bruker: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    loops: tuple[int, ...] = ()

    def components(self, rows: Array) -> Array:
        """Return the FIDs of (samples, FIDs per sample) as cosine and sine components."""
        fids = self.fids(rows.ravel()).reshape(*rows.shape, self.points)
        for bad in rows[~np.isfinite(fids).all(axis=-1)][:1]:
            raise InputError(f"FID {bad + 1} holds NaN or infinity; expected finite numbers. Is the file damaged?")
        return mixed(fids, self.mixing)

    def recorded(self, components: Array) -> Array:
        """Undo `components`: return the FIDs as the spectrometer would have recorded them."""
        return mixed(components, [np.linalg.inv(matrix) for matrix in self.mixing])


def mixed(fids: Array, mixing: Sequence[Array]) -> Array:
    """Apply one 2 x 2 matrix per axis to (samples, FIDs per sample, points)."""
    for k, matrix in enumerate(mixing):
        if not np.array_equal(matrix, np.eye(2)):
            pairs = fids.reshape(-1, 2, 2**k * fids.shape[-1])
            fids = (matrix.astype(fids.dtype) @ pairs).reshape(fids.shape)
    return fids


def uniform_rows(grid: Sequence[int], planes: int, parts: int, loops: Sequence[int]) -> Array:
    """Return the FID numbers of a uniform experiment, (planes, samples, FIDs per sample).

    `loops` names the axes from the innermost loop outwards; the number after the last axis stands for the planes.
    Along an axis, the `parts` FIDs of an increment follow each other.
    """
    sizes = [parts * n for n in grid] + [planes]
    order = [*loops, *(k for k in range(len(sizes)) if k not in loops)]
    numbers = np.arange(math.prod(sizes)).reshape([sizes[k] for k in order], order="F").transpose(np.argsort(order)).T
    flat = numbers.reshape(planes, -1)
    return flat[:, Schedule.full(grid).positions()] if parts == 2 else flat[:, :, None]


def as_far_as_recorded(experiment: Experiment, present: int, count: int | None, uniform: bool) -> Experiment:
    """Leave out the samples that lie beyond the `present` FIDs or the first `count`, and the FIDs of zeros.

    A uniform grid then ends where the data do.
    """
    rows, schedule = experiment.rows, experiment.schedule
    if not schedule.components.all() and rows.max() >= present:
        raise InputError(
            "the schedule names partial components, but the data have no place for the unmeasured ones. "
            "Convert them with zeros in those places, and use `nusecho pipe`."
        )
    if count is not None and not 0 < count <= len(schedule):
        raise InputError(f"the experiment has {len(schedule)} samples, so the first {count} cannot be taken.")
    step = max(1, 2**21 // experiment.points)
    filled = np.zeros(max(present, int(rows.max()) + 1), bool)
    for start in range(0, present, step):
        numbers = np.arange(start, min(start + step, present))
        filled[numbers] = experiment.fids(numbers).any(axis=1)
    if not filled.any():
        raise InputError("found no FID with a signal: the data are empty or all zero. Was the experiment run?")
    keep = ((rows <= np.flatnonzero(filled)[-1]).all(axis=2) & filled[rows].any(axis=2)).all(axis=0)
    if not keep.any():
        raise InputError(f"found only {filled.sum()} FIDs with a signal, which make no whole sample.")
    if not keep[:count].all():
        log.warning(
            f"only {keep.sum()} of {len(keep)} samples were recorded in full, as in a run that was stopped early. "
            "The others are left out."
        )
    keep[count or len(keep) :] = False
    kept = schedule[keep]
    if uniform:
        kept = Schedule(kept.points, None, kept.components)
    return replace(experiment, rows=rows[:, keep], schedule=kept)
