"""The one-call interface for bare arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import number_array, several
from .._model.arrays import Array
from .._model.axis import Axis
from .._model.errors import InputError, log
from .._model.interferogram import Interferogram
from .._model.schedule import Schedule
from .job import reconstruct

# Data read in the wrong order have a spectrum like noise. The right one is at least this much more concentrated.
_CLEARLY_SPARSER = 1.5
# Repeats of an increment agree where their difference has less than this share of their power; chance gives 1.
_REPEATS_DIFFER_BY = 0.25
_SCHEDULES = "a Schedule, a table of increments or a mask. A file is read by nusecho.files.read_schedule"


def fill(data: ArrayLike, schedule: Schedule | ArrayLike, *, axes: Sequence[Axis] = (), **settings: Any) -> Array:
    """Return the signal on the full grid, in the form in which it came. The keywords are those of `Settings`.

    With one sampled axis, `data` is complex (..., n): either the samples in the order of the schedule, or the
    whole grid with anything in its gaps. That axis may be the direct one, as for a FID recorded in chunks.
    With more, `data` is the whole grid, (..., 2 n_d, ..., n_1) if complex and (..., 2 n_d, ..., 2 n_1) if real.
    A leading axis counts the direct points. `schedule` may be a table of increments, or a boolean mask of one axis.
    Where there are as many samples as grid points, the data must show which of the two forms they have.
    """
    given, axes = number_array("data", data), several("axes", axes, Axis, "a list with an Axis for each sampled axis")
    if not isinstance(schedule, Schedule):
        schedule = _as_schedule(number_array("schedule", schedule, _SCHEDULES), given)
    d, is_complex = schedule.ndim, np.iscomplexobj(given)
    if (
        not given.size
        or given.ndim not in (d, d + 1)
        or any(n % 2 for n in given.shape[-d : -1 if is_complex else None])
    ):
        raise InputError(
            f"found data of shape {given.shape}; expected the direct points, if any, and then {d} sampled axes "
            "that are complex or have real and imaginary points alternating."
        )
    rows = np.ascontiguousarray(given).view(given.real.dtype) if is_complex else given
    rows = rows.reshape(-1, *rows.shape[-d:])
    grid = tuple(n // 2 for n in rows.shape[:0:-1])
    if d == 1 and _holds_samples(rows.reshape(len(rows), -1, 2), schedule):
        compact = Interferogram(rows.reshape(len(rows), -1, 2), schedule, tuple(axes))
    else:
        compact = Interferogram.from_grid(rows, Schedule(schedule.points, grid, schedule.components), axes)
    fid = reconstruct(compact, **settings).fid
    fid = fid.view(np.complex64) if is_complex else fid
    return fid if given.ndim > d else fid[0]


def _as_schedule(listed: Array, data: Array) -> Schedule:
    """Return the schedule that a table of increments or a mask stands for."""
    length = data.shape[-1] // (1 if np.iscomplexobj(data) else 2) if data.ndim else 0
    if listed.ndim == 1 and listed.dtype == bool:
        if length > len(listed):
            log.warning(f"the mask has {len(listed)} points and the data {length}; the rest is taken as not measured.")
        return Schedule(np.flatnonzero(listed), len(listed))
    if listed.ndim == 1 and len(listed) == length > 2 and np.isin(listed, (0, 1)).all():
        raise InputError("the schedule holds only 0 and 1. If it is a mask, make it boolean: mask.astype(bool).")
    return Schedule(listed)


def _holds_samples(data: Array, schedule: Schedule) -> bool:
    """Whether (direct points, n, 2) are the samples in the order of the schedule, rather than the whole grid."""
    n, increments = data.shape[1], schedule.points[:, 0]
    if n != len(schedule) or np.array_equal(increments, np.arange(n)):
        return False
    if n < schedule.grid[0]:
        return True
    # Repeats, or the order alone, set this schedule apart from the grid.
    gaps = np.setdiff1d(np.arange(n), increments)
    if not np.isfinite(data).all() or (len(gaps) and not data[:, gaps].any()):
        return False
    if n > schedule.grid[0]:
        return True
    values = data[..., 0].astype(float) + 1j * data[..., 1]
    as_samples, as_grid = (_concentration(samples, increments) for samples in (values, values[:, increments]))
    if max(as_samples, as_grid) > _CLEARLY_SPARSER * min(as_samples, as_grid):
        holds_samples = as_samples > as_grid
    elif _repeats_agree(values, increments):
        holds_samples = True
    else:
        raise InputError(
            f"the schedule has as many samples as its grid has points, {n}, and the data do not show whether they "
            "follow the one or the other. For samples, call reconstruct with an Interferogram. For the whole grid, "
            "give the schedule sorted and without repeats."
        )
    form = "the samples in the order of the schedule" if holds_samples else "the whole grid"
    log.warning(f"the schedule has as many samples as its grid has points. The data look like {form}, and are read so.")
    return holds_samples


def _concentration(samples: Array, increments: Array) -> float:
    """Return the sum of the squared power of the zero-filled spectrum, over the square of its sum."""
    fid = np.zeros((len(samples), len(increments)), complex)
    np.add.at(fid.T, increments, (samples / np.bincount(increments)[increments]).T)
    power = abs(np.fft.fft(fid, 2 * len(increments))) ** 2
    return float(np.sum(power**2) / (np.sum(power) ** 2 or 1.0))


def _repeats_agree(samples: Array, increments: Array) -> bool:
    order = np.argsort(increments, kind="stable")
    pairs = np.flatnonzero(np.diff(increments[order]) == 0)
    first, second = samples[:, order[pairs]], samples[:, order[pairs + 1]]
    return bool(np.sum(abs(first - second) ** 2) < _REPEATS_DIFFER_BY * np.sum(abs(first) ** 2 + abs(second) ** 2))
