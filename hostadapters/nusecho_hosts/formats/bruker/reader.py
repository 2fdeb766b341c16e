"""Raw Bruker data as an experiment."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.formats import Experiment, PlaneValues, Reader, Sampling, Spectrum

from ..common.binary import FidFile
from ..common.dataset import OneDimension, files_of, read_title
from ..common.loops import taken_apart, turn_axis
from ..common.parameters import positive
from ..common.quadrature import QF, from_tppi, mixing
from ..common.recorded import as_far_as_recorded, filled_fids
from . import axes
from .acquisition import Acquisition, Nuslist
from .folder import Folder, ParameterFiles, check_dimensions, processing_parameters, read_processed
from .jcamp import Parameters, code_of
from .order import find_order
from .program import Program, stepped_through
from .quadratures import quadratures
from .stored import stored, with_stored_phases
from .turns import settle_hidden_layout

# Every FID of a ser fills whole blocks of so many bytes.
SER_BLOCK = 1024


class Turns(NamedTuple):
    """How many spectra took turns, along which of the sampled axes, and with how many of its FIDs in a turn."""

    spectra: int = 1
    axis: int = 0
    fids: int = 1

    def recorded(self, grid: Sequence[int]) -> list[int]:
        """Return the increments as TD counts them: those of all spectra on the axis where they take turns."""
        return [n * self.spectra if k == self.axis else n for k, n in enumerate(grid)]


@dataclass(frozen=True)
class Origin:
    """Where an experiment came from, for writing Bruker data like it.

    `numbers` are those of the parameter files of the direct axis, the sampled ones and the planes, and `loops` is
    as for `uniform_rows`. `by_vclist` says that the vclist was the schedule.
    """

    files: ParameterFiles
    numbers: tuple[int, ...]
    loops: tuple[int, ...]
    folder: Folder | None
    turns: Turns
    by_vclist: bool


def origin_of(experiment: Experiment) -> Origin:
    """Return the origin of an experiment that is known to be Bruker's."""
    assert isinstance(experiment.origin, Origin)
    return experiment.origin


def source_folder(experiment: Experiment, out: Path, instead: str) -> Folder:
    """Return the data set whose parameter files a new Bruker folder `out` takes over, or advise a name `instead`."""
    if not isinstance(experiment.origin, Origin) or experiment.origin.folder is None:
        raise InputError(f"{out} names a Bruker folder, which needs Bruker data as the input. Write {instead}.")
    return experiment.origin.folder


def ser_type(acqus: Parameters) -> "np.dtype[Any]":
    return np.dtype(acqus.number_type("BYTORDA", "DTYPA"))


def ser_stride(acqus: Parameters) -> int:
    """Return the bytes from one FID to the next: each starts on a multiple of SER_BLOCK."""
    return -(-acqus.whole("TD", None, 4, 2**24) * ser_type(acqus).itemsize // SER_BLOCK) * SER_BLOCK


def ser_fids(files: ParameterFiles, ser: Path, may_grow: bool = False) -> FidFile:
    """Return the FIDs of a ser. Other programs than TopSpin may not pad them, which the size of the file shows."""
    acqus = files.acqu()
    stride, dtype, points = ser_stride(acqus), ser_type(acqus), acqus.whole("TD") // 2
    bare = 2 * points * dtype.itemsize
    total = math.prod(files.acqu(k).whole("TD", 1) for k in files.indirect_dimensions())
    # A ser that grows can pass through that size as well, but has zeros after its first FID.
    if ser.stat().st_size == bare * total and (not may_grow or np.fromfile(ser, np.uint8, stride)[bare:].any()):
        stride = bare
    return FidFile(ser, dtype, points, stride, scale=2.0 ** acqus.whole("NC", 0, -200, 200))


@dataclass(frozen=True)
class BrukerReader(Reader):
    """An EXPNO of TopSpin with its ser, or a path to one of its PROCNOs, whose processing is then used."""

    name = "bruker"
    marks = ("acqus", "ser")

    def recognizes(self, path: Path) -> bool:
        return path.exists() and Folder.around(path) is not None

    def read(self, path: Path, sampling: Sampling) -> Experiment:
        folder = Folder.around(path)
        assert folder is not None
        files, ser = folder.parameters(), folder.expno / "ser"
        if not ser.is_file():
            is_1d = (folder.expno / "fid").is_file()
            error, found = (OneDimension, "holds a 1D experiment (fid)") if is_1d else (InputError, "has no ser file")
            raise error(f"{folder.expno} {found}; expected the raw data of a 2D to 4D experiment.")
        fids, program = ser_fids(files, ser), Program(files, folder.expno)
        present = ser.stat().st_size // fids.stride
        experiment = bruker_experiment(files, fids, present, program.file("nuslist"), sampling, folder)
        return replace(experiment, plane_values=_plane_values(experiment, program)) if experiment.series else experiment

    def read_spectrum(self, path: Path) -> Spectrum:
        folder = Folder.around(path)
        assert folder is not None
        return read_processed(folder)


def _plane_values(experiment: Experiment, program: Program) -> PlaneValues | None:
    origin, planes = origin_of(experiment), len(experiment.rows)
    has_dimension = len(origin.numbers) > 1 + len(experiment.axes)
    if has_dimension and origin.turns.spectra > 1:
        return None
    planned = origin.files.acqu(origin.numbers[-1]).whole("TD", planes) if has_dimension else planes
    return stepped_through(program, planes, planned, ["vclist"] * origin.by_vclist)


def bruker_experiment(
    files: ParameterFiles,
    fids: Callable[[Array], Array],
    present: int,
    nuslist: Nuslist,
    sampling: Sampling,
    folder: Folder | None = None,
    so_far: Array | None = None,
) -> Experiment:
    """Return the experiment that these parameter files describe. `present` counts the FIDs that are there.

    Of a running acquisition, `so_far` tells which of them hold data. The result then has all samples that are planned.
    """
    check_dimensions(files)
    acqus, procno = files.acqu(), folder.procno if folder else None
    complex_modes = [code_of("AQ_mod", name) for name in ("dqd", "qsim")]
    if acqus.whole("AQ_mod", complex_modes[0]) not in complex_modes:
        raise InputError("acqus: AQ_mod says that the FIDs are real (qf or qseq); expected complex ones.")
    points, delay = acqus.whole("TD", None, 4, 2**24) // 2, axes.filter_delay(acqus)
    filled = filled_fids(fids, present, points) if so_far is None else so_far
    program = Program(files, folder.expno if folder else None)
    acquisition = Acquisition(program, fids, filled, sampling, nuslist)
    acquisition.is_running = so_far is not None
    proc = processing_parameters(files, f"pdata/{procno.name}" if procno else "procs")
    acquisition.modes = modes = quadratures(acquisition, proc)
    settle_hidden_layout(acquisition)
    rows, schedule, turns = _taken_apart(acquisition, *find_order(acquisition))
    sampled, planes, loops = acquisition.sampled, acquisition.planes, acquisition.loops
    direct = with_stored_phases(axes.axis(proc[0].acqu, proc[0], None), proc[0], delay)
    indirect = [with_stored_phases(axes.axis(proc[k].acqu, proc[k], modes[k]), proc[k], None) for k in sampled]
    increments = dict(zip(sampled, turns.recorded(schedule.grid), strict=False))
    has_spectrum, is_cosy = bool(folder and folder.has_spectrum), "cosy" in program.name
    is_listed, source = acquisition.listed is not None, sampling.schedule or acquisition.nuslist
    experiment = Experiment(
        fids=fids,
        points=points,
        rows=rows,
        schedule=schedule,
        direct=direct,
        axes=tuple(indirect),
        quadrature=tuple(modes[k] for k in sampled),
        mixing=tuple(mixing(modes[k]) for k in sampled if modes[k] != QF),
        stored=tuple(stored(proc[k], has_spectrum, is_cosy, modes.get(k), increments.get(k, 0)) for k in (0, *sampled)),
        delay=delay,
        series=planes is not None,
        schedule_file=source if is_listed and isinstance(source, Path) else None,
        columns_in_doubt=is_listed and loops == (1, 0) and not planes and not sampling.reverse,
        scans=positive(acqus.parsed("NS")),
        gain=positive(acqus.parsed("RG")),
        title=read_title(procno / "title") if procno else "",
        files=files_of(folder.expno, procno) if folder else (),
        origin=Origin(files, (0, *sampled, *filter(None, [planes])), loops, folder, turns, acquisition.increments > 0),
    )
    if acquisition.is_running:
        return experiment
    return from_tppi(as_far_as_recorded(experiment, acquisition.filled, sampling.count, uniform=not is_listed))


def _taken_apart(acquisition: Acquisition, rows: Array, schedule: Schedule) -> tuple[Array, Schedule, Turns]:
    """Return the order with a plane for each spectrum that takes turns, and how to put them together again."""
    sampling, uniform, parts = acquisition.sampling, acquisition.listed is None, acquisition.parts
    if (sampling.turns or 1) == 1 or not acquisition.sampled:
        return rows, schedule, Turns()
    apart, shared = taken_apart(rows, schedule, sampling, uniform)
    loops = [k for k in acquisition.loops if k < shared.ndim]
    axis = turn_axis(rows, schedule, sampling.turn_length) if uniform else loops[0]
    inner = math.prod(parts * shared.grid[k] for k in loops[: loops.index(axis)])
    return apart, shared, Turns(len(apart) // len(rows), axis, parts if sampling.turn_length >= parts * inner else 1)
