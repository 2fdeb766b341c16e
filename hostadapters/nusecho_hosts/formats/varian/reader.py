"""Raw Varian and Agilent data as an experiment: fid, procpar and the schedule."""

import math
import struct
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.formats import Experiment, Reader, Sampling

from ...messages import log
from ..common.binary import FidFile
from ..common.dataset import OneDimension, files_of, read_title
from ..common.loops import taken_apart, uniform_rows
from ..common.parameters import positive
from ..common.quadrature import ECHO_ANTIECHO, QF, SERIES, STATES, STATES_TPPI, TPPI, from_tppi, told_quadrature
from ..common.recorded import as_far_as_recorded, check_stray_schedule, compact_or_expanded, filled_fids
from ..common.sizes import promises_too_many
from . import axes
from .order import Loops, arrayed_values, sparse_schedule
from .procpar import Procpar, numbered, read_procpar

# The header of a fid file, which begins with the count of its blocks. Each block has headers of its own, then a FID.
FILE_HEADER = struct.Struct(">6l2hl")
_BLOCK_HEADER = struct.Struct(">4hl4f")
# The names of the schedule: VnmrJ's and BioPack's, and those that MddNMR and NMRPipe users give it.
_SCHEDULES = ("sampling.sch", "nls.hdr_3", "nuslist")
# No receiver has more gain than this. Varian's end at 60 dB.
_MOST_DECIBELS = 120


def fid_file(path: Path) -> FidFile:
    """Return the FIDs of a fid file, as its header describes them."""
    with path.open("rb") as file:
        head = file.read(FILE_HEADER.size).ljust(FILE_HEADER.size, b"\0")
    _, traces, count, width, _, stride, _, status, headers = FILE_HEADER.unpack(head)
    prefix, is_float = _BLOCK_HEADER.size * headers, status & 8
    if traces != 1 or width not in (2, 4) or count < 4 or stride != count * width + prefix or headers < 0:
        raise InputError(f"{path} does not begin with the header of a Varian fid with one trace per block.")
    return FidFile(path, np.dtype(">f4" if is_float else f">i{width}"), count // 2, stride, FILE_HEADER.size + prefix)


@dataclass(frozen=True)
class VarianReader(Reader):
    """A .fid folder of VnmrJ, with its fid and procpar."""

    name = "varian"
    marks = ("procpar", "fid")

    def recognizes(self, path: Path) -> bool:
        return path.exists() and (self._folder(path) / "procpar").is_file()

    def read(self, path: Path, sampling: Sampling) -> Experiment:
        folder = self._folder(path)
        parameters, fids = read_procpar(folder / "procpar"), fid_file(folder / "fid")
        present = (fids.path.stat().st_size - FILE_HEADER.size) // fids.stride
        experiment = varian_experiment(parameters, fids, (present, fids.points), schedule_in(folder), sampling)
        title = read_title(folder / "text") or Procpar(parameters).text("comment")
        return replace(experiment, title=title, files=files_of(folder))

    def _folder(self, path: Path) -> Path:
        return path.parent if path.name in self.marks and path.is_file() else path


def schedule_in(folder: Path) -> Path | None:
    return next((folder / name for name in _SCHEDULES if (folder / name).is_file()), None)


def varian_experiment(
    parameters: Mapping[str, Any],
    fids: Callable[[Array], Array],
    shape: tuple[int, int],
    listed: Path | None,
    sampling: Sampling,
    so_far: Array | None = None,
) -> Experiment:
    """Return the experiment that a procpar describes. `shape` is the count and the length of the FIDs.

    Of a running acquisition, `so_far` tells which of them hold data. The result then has all samples that are planned.
    """
    procpar = Procpar(parameters)
    loops = Loops(procpar)
    if not loops.dimensions and not loops.arrays:
        raise OneDimension("procpar describes 1D data: no ni is above 1, and nothing is arrayed. Expected 2D to 4D.")
    filled = filled_fids(fids, *shape) if so_far is None else so_far
    told = told_quadrature(sampling, loops.dimensions)
    modes = {k: told.get(k) or _quadrature(procpar, loops, k) for k in loops.dimensions}
    _check_quadratures(modes, loops)
    together = _combines_arrays(procpar, loops) and not told
    schedule, rows, uniform = _samples(procpar, loops, together, filled, listed, sampling)
    if not modes or SERIES in modes.values():
        modes, schedule, rows = {}, Schedule.full(1), np.arange(rows.size).reshape(-1, 1, 1)
    else:
        rows, schedule = taken_apart(rows, schedule, sampling, uniform)
    if TPPI in modes.values():
        schedule, rows = _paired(schedule, rows, [mode == TPPI for mode in modes.values()], uniform)
    increments = dict(zip(modes, schedule.grid, strict=False))
    each = rows.shape[2] if len(modes) == 1 else 2
    source = sampling.schedule or listed
    experiment = Experiment(
        fids=fids,
        points=shape[1],
        rows=rows,
        schedule=schedule,
        direct=axes.axis(procpar, 0, None),
        axes=tuple(axes.axis(procpar, k, mode) for k, mode in modes.items()),
        quadrature=tuple(modes.values()),
        # Under TPPI the pulse advances as for phase=2, so every second FID has the sign that States gives it.
        mixing=tuple(
            axes.mixing(procpar, k, each, STATES if mode == TPPI else told.get(k))
            for k, mode in modes.items()
            if mode != QF
        ),
        stored=tuple(axes.stored(procpar, k, increments.get(k, shape[1])) for k in (0, *modes)),
        plane_values=arrayed_values(procpar, loops, len(rows)),
        scans=positive(procpar.parsed("nt")),
        gain=_gain(parameters),
        schedule_file=source if isinstance(source, Path) and not uniform else None,
    )
    if so_far is not None:
        return experiment
    return from_tppi(as_far_as_recorded(experiment, filled, sampling.count, uniform))


def _gain(parameters: Mapping[str, Any]) -> float | None:
    """Return the receiver's gain as a factor. A `gain` that is switched off holds the decibels of autogain."""
    decibels = Procpar({"gain": {**parameters.get("gain", {}), "active": 1}}).parsed("gain")
    return 10 ** (decibels / 20) if abs(decibels) <= _MOST_DECIBELS else None


def _quadrature(procpar: Procpar, loops: Loops, k: int) -> str:
    if loops.fids(k) == 1:
        return TPPI if procpar.number(numbered("phase", k), 0) == 3 else QF
    weights = procpar.text(f"f{k}coef").split()
    return ECHO_ANTIECHO if sum(weight.strip("+-0.") != "" for weight in weights) > 2 else STATES


def _check_quadratures(modes: Mapping[int, str], loops: Loops) -> None:
    for k, mode in modes.items():
        if (mode in (STATES, STATES_TPPI, ECHO_ANTIECHO)) != (loops.fids(k) > 1):
            raise InputError(f"procpar: {numbered('phase', k)} has {loops.fids(k)} values, which cannot be {mode}.")
    if len(modes) > 1 and (SERIES in modes.values() or (QF in modes.values() and set(modes.values()) != {QF})):
        lengths = [loops.fids(k) for k in modes]
        raise InputError(f"procpar: the phase arrays have the lengths {lengths}; expected 2 each, or none.")


def _combines_arrays(procpar: Procpar, loops: Loops) -> bool:
    """Tell whether the coefficients of a 2D experiment weigh the FIDs of its other arrays too."""
    if len(loops.dimensions) != 1 or loops.fids(loops.dimensions[0]) == 1:
        return False
    return len(procpar.text(f"f{loops.dimensions[0]}coef").split()) == 4 * math.prod(loops.arrays.values())


def _samples(
    procpar: Procpar, loops: Loops, together: bool, filled: Array, listed: Path | None, sampling: Sampling
) -> tuple[Schedule, Array, bool]:
    """Return the schedule, the FID numbers, and whether the sampling is uniform."""
    grid, per_sample = [loops.counts[k] for k in loops.dimensions] or [1], math.prod(loops.arrays.values())
    if loops.dimensions and (loops.says_sparse or sampling.schedule is not None):
        schedule = sparse_schedule(procpar, loops, listed, sampling)
        whole = math.prod(schedule.grid)
        fills_the_grid = len(filled) == per_sample * whole and filled.reshape(whole, -1).any(axis=1).all()
        if not fills_the_grid or len(schedule) == whole:
            compact = loops.rows(len(schedule), together)
            rows = compact_or_expanded("fid", compact, filled, schedule, lambda n: loops.rows(math.prod(n), together))
            return schedule, rows, False
        log.warning(
            "procpar says that sampling was sparse, but fid has data on the whole grid. It is taken as uniform."
        )
        grid = list(schedule.grid)
    elif listed:
        check_stray_schedule(listed, sampling, [len(filled) // per_sample], "procpar does not say sparse sampling")
    if promises_too_many(math.prod(grid) * per_sample, len(filled)):
        raise InputError(f"procpar promises {math.prod(grid):,} increments, but fid holds {len(filled)} FIDs.")
    if len(filled) > math.prod(grid) * per_sample:
        raise InputError(f"fid holds {len(filled)} FIDs, but procpar accounts for only {math.prod(grid) * per_sample}.")
    return Schedule.full(grid), loops.rows(math.prod(grid), together), True


def _paired(schedule: Schedule, rows: Array, tppi: Sequence[bool], uniform: bool) -> tuple[Schedule, Array]:
    """Return the order in which each two increments of a TPPI axis make one."""
    if not uniform:
        raise InputError("found non-uniform sampling with TPPI, which can be processed only if uniform.")
    d, parts = schedule.ndim, [1 if is_tppi else 2 for is_tppi in tppi]
    numbers = rows.reshape(len(rows), *schedule.grid[::-1], *parts[::-1])
    numbers = numbers.transpose(0, *(axis for k in range(1, d + 1) for axis in (k, k + d)))
    grid = [n * part // 2 for n, part in zip(schedule.grid, parts, strict=True)]
    numbers = numbers.reshape(len(rows), *(n * part for n, part in zip(schedule.grid[::-1], parts[::-1], strict=True)))
    numbers = numbers[(slice(None), *(slice(2 * n) for n in grid[::-1]))]
    return Schedule.full(grid), numbers.ravel()[uniform_rows(grid, len(rows), 2, ())]


def uniform_procpar(parameters: dict[str, Any], grid: Sequence[int]) -> Array:
    """Change a procpar into that of a uniform experiment on this grid, and return its FID numbers."""
    procpar = Procpar(parameters)
    loops = Loops(procpar)
    rows = loops.rows(math.prod(grid), _combines_arrays(procpar, loops))
    changes = {"sampling": "standard", "SPARSE": "n", "arraydim": rows.size} | {
        numbered("ni", k): n for k, n in zip(loops.dimensions, grid, strict=True)
    }
    for name in changes.keys() & parameters.keys():
        parameters[name]["values"] = [str(changes[name])]
    return rows
