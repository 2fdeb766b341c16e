"""The one-call interface for bare arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._data import Axis, Interferogram
from ._job import reconstruct
from ._schedule import Schedule
from ._types import Array, InputError


def fill(data: ArrayLike, schedule: Schedule | ArrayLike, *, axes: Sequence[Axis] = (), **settings: Any) -> Array:
    """Return the signal on the full grid, in the form in which it came. The keywords are those of `Settings`.

    With one sampled axis, `data` is complex (..., n): either the samples in the order of the schedule, or the
    whole grid with anything in its gaps. That axis may be the direct one, as for a FID recorded in chunks.
    With more, `data` is the whole grid, (..., 2 n_d, ..., n_1) if complex and (..., 2 n_d, ..., 2 n_1) if real.
    A leading axis counts the direct points. `schedule` may be a table of increments, or a boolean mask of one axis.
    """
    given = np.asarray(data)
    if not isinstance(schedule, Schedule):
        listed = np.asarray(schedule)
        schedule = (
            Schedule(np.flatnonzero(listed), len(listed))
            if listed.dtype == bool and listed.ndim == 1
            else Schedule(listed)
        )
    d, is_complex = schedule.ndim, np.iscomplexobj(given)
    if given.ndim not in (d, d + 1) or any(n % 2 for n in given.shape[-d : -1 if is_complex else None]):
        raise InputError(
            f"found data of shape {given.shape}; expected the direct points, if any, and then {d} sampled axes "
            "that are complex or have real and imaginary points alternating."
        )
    rows = np.ascontiguousarray(given).view(given.real.dtype) if is_complex else given
    rows = rows.reshape(-1, *rows.shape[-d:])
    grid = tuple(n // 2 for n in rows.shape[:0:-1])
    if d == 1 and grid[0] == len(schedule) != schedule.grid[0]:
        compact = Interferogram(rows.reshape(len(rows), -1, 2), schedule, tuple(axes))
    else:
        compact = Interferogram.from_grid(rows, Schedule(schedule.points, grid, schedule.components), axes)
    fid = reconstruct(compact, **settings).fid
    fid = fid.view(np.complex64) if is_complex else fid
    return fid if given.ndim > d else fid[0]
