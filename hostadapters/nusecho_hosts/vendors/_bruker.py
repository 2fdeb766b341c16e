"""Raw Bruker data: finding the files, and the order of the FIDs."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array, InputError, Schedule

from . import _bruker_axes as axes
from ._binary import FidFile
from ._experiment import Experiment, Sampling, as_far_as_recorded, uniform_rows
from ._jcamp import Parameters, file_name, read_parameters
from ._tppi import from_tppi

log = logging.getLogger("nusecho")


@dataclass(frozen=True)
class Folder:
    """An EXPNO folder, and the PROCNO folder whose parameters are used, if it has one."""

    expno: Path
    procno: Path | None

    @classmethod
    def around(cls, path: Path) -> "Folder | None":
        """Return the data set that a path to it, to its ser or to a PROCNO lies in."""
        path = path.absolute()
        if path.is_file() and path.name not in ("ser", "acqus", "2rr", "3rrr", "4rrrr", "procs"):
            return None
        inner = path if path.is_dir() else path.parent
        if inner.parent.name == "pdata":
            return cls(inner.parent.parent, inner) if (inner.parent.parent / "acqus").exists() else None
        inner = inner.parent if inner.name == "pdata" else inner
        if not (inner / "acqus").exists():
            return None
        found = [p for p in (inner / "pdata").glob("*") if p.name.isdigit() and (p / "procs").exists()]
        return cls(inner, min(found, key=lambda p: int(p.name), default=None))

    def parameters(self) -> dict[str, dict[str, Any]]:
        """Return the parameter files by name, as nmrglue does."""
        paths = [self.expno / file_name("acqu", k, status) for k in range(4) for status in (True, False)]
        paths += [self.procno / file_name("proc", k) for k in range(4)] if self.procno else []
        return {path.name: read_parameters(path) for path in paths if path.is_file()}


def ser_type(acqus: Parameters) -> "np.dtype[Any]":
    """Return the type of the numbers in ser."""
    return np.dtype("<>"[acqus.whole("BYTORDA", 0, 0, 1)] + ("i4", "f4", "f8")[acqus.whole("DTYPA", 0, 0, 2)])


def ser_stride(acqus: Parameters) -> int:
    """Return the bytes from one FID to the next: each starts on a multiple of 1024."""
    return -(-acqus.whole("TD", None, 4, 2**24) * ser_type(acqus).itemsize // 1024) * 1024


def read_bruker(folder: Folder, sampling: Sampling) -> Experiment:
    """Read a 2D to 4D experiment."""
    files, ser = folder.parameters(), folder.expno / "ser"
    acqus = Parameters("acqus", files["acqus"])
    if not ser.is_file():
        raise InputError(f"{folder.expno} has no ser file; expected the raw data of a 2D to 4D experiment.")
    stride, dtype, points = ser_stride(acqus), ser_type(acqus), acqus.whole("TD") // 2
    size, bare = ser.stat().st_size, 2 * points * dtype.itemsize
    promised = math.prod(Parameters(name, files[name]).whole("TD", 1) for name in _indirect(files))
    if size == promised * bare:
        stride = bare  # written by a program that does not pad
    source = FidFile(ser, dtype, points, stride, scale=2.0 ** acqus.whole("NC", 0, -200, 200))
    nuslist = folder.expno / "nuslist"
    experiment = bruker_experiment(files, source, size // stride, nuslist if nuslist.is_file() else None, sampling)
    return replace(experiment, files=(ser, nuslist, folder.expno / "acqus"))


def _indirect(files: Mapping[str, Any]) -> list[str]:
    there = sum(file_name("acqu", k) in files for k in (1, 2, 3))
    count = Parameters("acqus", files["acqus"]).whole("PARMODE", there, 0, 7) or there
    names = [file_name("acqu", k + 1) for k in range(count)]
    if not 1 <= count <= 3:
        raise InputError(f"acqus describes {count + 1}D data; expected 2D to 4D.")
    for name in names:
        if name not in files:
            raise InputError(f"acqus describes {count + 1}D data, but {name} is missing. Copy the whole folder.")
    return names


def bruker_experiment(
    files: Mapping[str, Any],
    fids: Callable[[Array], Array],
    present: int,
    nuslist: Schedule | Path | None,
    sampling: Sampling,
) -> Experiment:
    """Return the experiment that these parameter files describe. `present` counts the FIDs that are there."""
    acqu = [Parameters(name, files[name]) for name in ("acqus", *_indirect(files))]
    proc = [Parameters(name, files.get(name, {})) for name in (file_name("proc", k) for k in range(len(acqu)))]
    if acqu[0].whole("AQ_mod", 3) not in (1, 3):
        raise InputError("acqus: AQ_mod says that the FIDs are real (qf or qseq); expected complex ones.")
    modes = {k: axes.quadrature(acqu[k], proc[k]) for k in range(1, len(acqu))}
    sampled = [k for k, mode in modes.items() if mode != axes.QF] or list(modes)
    pseudo = [k for k in modes if k not in sampled]
    if len(pseudo) > 1:
        raise InputError("found two QF dimensions beside a phase-sensitive one; a series can have only one.")
    if pseudo:
        log.info(f"the QF dimension of {acqu[pseudo[0]].name} is taken as the planes of a series.")
    parts = 1 if modes[sampled[0]] == axes.QF else 2
    swapped = len(modes) == 2 and acqu[0].whole("AQSEQ", 0) == 1
    loops = tuple([*sampled, *pseudo].index(k) for k in (list(modes)[::-1] if swapped else modes))
    totals = {k: acqu[k].whole("TD", None, 1) for k in modes}
    if math.prod(totals.values()) > max(2**22, 16 * present):
        raise InputError(f"the parameters promise {math.prod(totals.values()):,} FIDs, but only {present} are there.")
    uniform = not _is_nus(acqu, nuslist, sampling, present, math.prod(totals.values()))
    if uniform:
        grid = [-(-totals[k] // parts) for k in sampled]
        schedule = Schedule.full(grid)
        rows = uniform_rows(grid, totals[pseudo[0]] if pseudo else 1, parts, loops)
    elif any(mode == axes.TPPI for mode in modes.values()):
        raise InputError("found non-uniform sampling with TPPI; only uniform TPPI data can be processed.")
    else:
        full = {k: _full_size(acqu[k], files) // (parts if k in sampled else 1) for k in modes}
        schedule, rows = _listed(nuslist, sampling, full, sampled, parts, loops, totals)
    if present > max(rows.max() + 1, math.prod(totals.values()) * uniform) and fids(np.array([rows.max() + 1])).any():
        raise InputError(
            f"ser holds {present} FIDs, but the {'parameters account' if uniform else 'schedule accounts'} for "
            f"only {rows.max() + 1}. Is it the right schedule? Give it with --schedule."
        )
    described = [axes.axis(acqu[0], proc[0], None), *(axes.axis(acqu[k], proc[k], modes[k]) for k in sampled)]
    points = acqu[0].whole("TD", None, 4, 2**24) // 2
    experiment = Experiment(
        fids=fids,
        points=points,
        rows=rows,
        schedule=schedule,
        direct=described[0],
        axes=tuple(described[1:]),
        mixing=tuple(axes.mixing(modes[k]) for k in sampled if parts == 2),
        stored=tuple(axes.stored(proc[k]) for k in (0, *sampled)),
        delay=axes.filter_delay(acqu[0]),
        magnitude=parts == 1,
        series=bool(pseudo),
        bruker={p.name: p.values for p in (acqu[0], *(acqu[k] for k in (*sampled, *pseudo)))},
        loops=loops,
    )
    experiment = as_far_as_recorded(experiment, present, sampling.count, uniform)
    return from_tppi(experiment, [modes[k] == axes.TPPI for k in sampled])


def _is_nus(
    acqu: list[Parameters], nuslist: Schedule | Path | None, sampling: Sampling, present: int, promised: int
) -> bool:
    """Tell whether the FIDs follow a schedule. NusAMOUNT, NusTD and a nuslist can all be left over."""
    if sampling.schedule is not None:
        return True
    if acqu[0].whole("FnTYPE", 0) == 2:
        if nuslist is None:
            raise InputError("acqus says FnTYPE 2 (non-uniform), but there is no nuslist. Give --schedule FILE.")
        return True
    if nuslist is None:
        return False
    try:
        listed = sampling.read(nuslist, None)
    except InputError:
        listed = None
    if listed and len(listed) * 2**listed.ndim in (promised, present) and listed.coverage < 1:
        raise InputError(
            f"acqus says uniform sampling (FnTYPE 0), but the nuslist beside it has {len(listed)} samples, just "
            "as many as were recorded. If it was used, give it with --schedule; if not, remove it from a copy."
        )
    log.warning("acqus says uniform sampling (FnTYPE 0), so the nuslist beside it is ignored.")
    return False


def _full_size(acqu: Parameters, files: Mapping[str, Any]) -> int:
    """Return the real points of the full grid, or 0 where the parameters do not tell."""
    setup = Parameters(acqu.name[:-1], files.get(acqu.name[:-1], {}))
    return acqu.whole("NusTD", 0) or setup.whole("TD", 0)


def _listed(
    nuslist: Schedule | Path | None,
    sampling: Sampling,
    full: Mapping[int, int],
    sampled: list[int],
    parts: int,
    loops: tuple[int, ...],
    totals: Mapping[int, int],
) -> tuple[Schedule, Array]:
    """Return the schedule and the FID numbers of a non-uniform experiment."""
    look = replace(sampling, offset=sampling.offset or 0).read(nuslist, None)
    assert look is not None
    pseudo = [k for k in full if k not in sampled]
    columns = sampled if look.ndim == len(sampled) else list(full)
    swapped = len(columns) == 2 and loops == (1, 0) and not pseudo
    if swapped:
        log.warning(
            "acqus has AQSEQ 312. The first column of the schedule and the faster of a sample's FIDs are taken to "
            "belong to acqu3s; --reverse changes the columns. Look at the self-check."
        )
        sampling = replace(sampling, reverse=not sampling.reverse)
    grid = [full[k] for k in columns]
    # Where the pulse program did the sampling by itself, the parameters know only the count of samples.
    fits = all(grid) and not (sampling.schedule is not None and math.prod(grid) == len(look))
    schedule = sampling.read(nuslist, grid if fits else None)
    assert schedule is not None
    if schedule.ndim != len(columns):
        raise InputError(f"the schedule has {schedule.ndim} columns, but the data have {len(columns)} indirect axes.")
    each = parts ** len(sampled)
    rows = np.arange(len(schedule) * each).reshape(1, -1, each)
    if swapped and parts == 2:
        rows = rows[..., [0, 2, 1, 3]]
    if not pseudo:
        return schedule, rows
    if columns == sampled:  # the planes are a loop of their own, inside or outside the sampled axis
        return schedule, uniform_rows([len(schedule)], totals[pseudo[0]], parts, loops)
    return _planes_of(schedule, rows[0], columns.index(pseudo[0]))


def _planes_of(schedule: Schedule, rows: Array, column: int) -> tuple[Schedule, Array]:
    """Split a schedule with a column for the planes of a series into one that they all share."""
    points, plane = np.delete(schedule.points, column, axis=1), schedule.points[:, column]
    lines = [np.flatnonzero(plane == p) for p in range(plane.max() + 1)]
    lines = [own[np.lexsort(points[own].T)] for own in lines]
    if any(not np.array_equal(points[own], points[lines[0]]) for own in lines):
        raise InputError(
            "the planes of this series were sampled at different increments. Convert it and use `nusecho pipe` "
            "with one -sample for each plane."
        )
    return Schedule(points[lines[0]], np.delete(schedule.grid, column).tolist()), rows[np.array(lines)]
