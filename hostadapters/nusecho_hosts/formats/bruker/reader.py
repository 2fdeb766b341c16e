"""Raw Bruker data as an experiment."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.formats import Experiment, PlaneValues, Reader, Sampling, Spectrum

from ..common.binary import FidFile
from ..common.dataset import OneDimension, files_of, read_title
from ..common.parameters import positive
from ..common.quadrature import QF, from_tppi, mixing
from ..common.recorded import as_far_as_recorded, filled_fids
from ..common.turns import taken_apart, turn_axis
from . import axes
from .acquisition import Acquisition
from .folder import Folder, check_dimensions, indirect_dimensions, parameters_of, processing_parameters, read_processed
from .jcamp import Parameters, code_of
from .order import FidOrder, find_order
from .program import Program, stepped_through
from .quadratures import quadratures
from .stored import stored, with_stored_phases
from .turns import with_hidden_layout

# Every FID of a ser fills whole blocks of so many bytes.
SER_BLOCK = 1024


class Turns(NamedTuple):
    """How many spectra took turns, along which of the sampled axes, and with how many of its FIDs in a turn."""

    spectra: int = 1
    axis: int = 0
    fids: int = 1


@dataclass(frozen=True)
class Origin:
    """Where an experiment came from, for writing Bruker data like it.

    `numbers` are those of the parameter files of the direct axis, the sampled ones and the planes, and `loops` is
    as for `uniform_rows`. `solvent` is the width of the stored solvent filter, and `by_vclist` says that the vclist
    was the schedule.
    """

    files: Mapping[str, Any]
    numbers: tuple[int, ...]
    loops: tuple[int, ...]
    folder: Folder | None
    solvent: float
    turns: Turns
    by_vclist: bool

    @property
    def acqus(self) -> Parameters:
        return parameters_of(self.files, "acqu", 0)


def origin_of(experiment: Experiment) -> Origin:
    """Return the origin of an experiment that is known to be Bruker's."""
    assert isinstance(experiment.origin, Origin)
    return experiment.origin


def source_folder(experiment: Experiment, out: Path, ndim: int) -> Folder:
    """Return the data set whose parameter files a new Bruker folder `out` takes over."""
    if not isinstance(experiment.origin, Origin) or experiment.origin.folder is None:
        raise InputError(f"{out} names a Bruker folder, which needs Bruker data as the input. Write .ft{ndim}.")
    return experiment.origin.folder


def ser_type(acqus: Parameters) -> "np.dtype[Any]":
    """Return the type of the numbers in ser."""
    return np.dtype(acqus.number_type("BYTORDA", "DTYPA"))


def ser_stride(acqus: Parameters) -> int:
    """Return the bytes from one FID to the next: each starts on a multiple of SER_BLOCK."""
    return -(-acqus.whole("TD", None, 4, 2**24) * ser_type(acqus).itemsize // SER_BLOCK) * SER_BLOCK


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
        return read_bruker(folder, sampling)

    def read_spectrum(self, path: Path) -> Spectrum:
        folder = Folder.around(path)
        assert folder is not None
        return read_processed(folder)


def read_bruker(folder: Folder, sampling: Sampling) -> Experiment:
    """Read a 2D to 4D experiment."""
    files, ser, nuslist = folder.parameters(), folder.expno / "ser", folder.expno / "nuslist"
    acqus = parameters_of(files, "acqu", 0)
    if not ser.is_file():
        is_1d = (folder.expno / "fid").is_file()
        error, found = (OneDimension, "holds a 1D experiment (fid)") if is_1d else (InputError, "has no ser file")
        raise error(f"{folder.expno} {found}; expected the raw data of a 2D to 4D experiment.")
    stride, dtype, points = ser_stride(acqus), ser_type(acqus), acqus.whole("TD") // 2
    size, bare = ser.stat().st_size, 2 * points * dtype.itemsize
    if size == bare * math.prod(parameters_of(files, "acqu", k).whole("TD", 1) for k in indirect_dimensions(files)):
        stride = bare  # written by a program that does not pad
    fids = FidFile(ser, dtype, points, stride, scale=2.0 ** acqus.whole("NC", 0, -200, 200))
    experiment = bruker_experiment(
        files, fids, size // stride, nuslist if nuslist.is_file() else None, sampling, folder
    )
    title = read_title(folder.procno / "title") if folder.procno else ""
    values = _plane_values(experiment, Program(files, folder.expno)) if experiment.series else None
    return replace(experiment, title=title, files=files_of(folder.expno, folder.procno), plane_values=values)


def _plane_values(experiment: Experiment, program: Program) -> PlaneValues | None:
    origin, planes = origin_of(experiment), len(experiment.rows)
    has_dimension = len(origin.numbers) > 1 + len(experiment.axes)
    if has_dimension and origin.turns.spectra > 1:
        return None
    planned = parameters_of(origin.files, "acqu", origin.numbers[-1]).whole("TD", planes) if has_dimension else planes
    return stepped_through(program, planes, planned, ["vclist"] * origin.by_vclist)


def bruker_experiment(
    files: Mapping[str, Any],
    fids: Callable[[Array], Array],
    present: int,
    nuslist: Schedule | Path | None,
    sampling: Sampling,
    folder: Folder | None = None,
    so_far: Array | None = None,
) -> Experiment:
    """Return the experiment that these parameter files describe. `present` counts the FIDs that are there.

    Of a running acquisition, `so_far` tells which of them hold data. The result then has all samples that are planned.
    """
    check_dimensions(files)
    acqu = [parameters_of(files, "acqu", k) for k in range(4)]
    complex_modes = [code_of("AQ_mod", name) for name in ("dqd", "qsim")]
    if acqu[0].whole("AQ_mod", complex_modes[0]) not in complex_modes:
        raise InputError("acqus: AQ_mod says that the FIDs are real (qf or qseq); expected complex ones.")
    points, delay = acqu[0].whole("TD", None, 4, 2**24) // 2, axes.filter_delay(acqu[0])
    filled = filled_fids(fids, present, points) if so_far is None else so_far
    acquisition = replace(Acquisition.of(files, filled, nuslist, sampling), is_running=so_far is not None)
    proc = processing_parameters(files, f"pdata/{folder.procno.name}" if folder and folder.procno else "procs")
    program = Program(files, folder.expno if folder else None)
    modes = quadratures(acquisition, proc, program, fids)
    acquisition = with_hidden_layout(acquisition, modes, program, fids)
    order, turns = _taken_apart(find_order(acquisition, modes), acquisition)
    # The peaks of a COSY have no one phase, so its stored phases cannot be judged by them.
    phased = bool(folder and folder.has_spectrum) or "cosy" in program.name
    described = [with_stored_phases(axes.axis(acqu[0], proc[0], None), proc[0], delay)]
    described += [with_stored_phases(axes.axis(acqu[k], proc[k], modes[k]), proc[k], None) for k in order.sampled]
    increments = dict(zip(order.sampled, order.schedule.grid, strict=False))
    if turns.spectra > 1:  # the stored parameters count the rows of all the spectra
        increments[order.sampled[turns.axis]] *= turns.spectra
    steps = tuple(stored(proc[k], phased, modes.get(k), increments.get(k, 0)) for k in (0, *order.sampled))
    is_listed, source = acquisition.listed is not None, sampling.schedule or acquisition.nuslist
    numbers = (0, *order.sampled, *filter(None, [order.planes]))
    experiment = Experiment(
        fids=fids,
        points=points,
        rows=order.rows,
        schedule=order.schedule,
        direct=described[0],
        axes=tuple(described[1:]),
        quadrature=tuple(modes[k] for k in order.sampled),
        mixing=tuple(mixing(modes[k]) for k in order.sampled if modes[k] != QF),
        stored=steps,
        delay=delay,
        series=order.planes is not None,
        schedule_file=source if is_listed and isinstance(source, Path) else None,
        columns_in_doubt=is_listed and order.loops == (1, 0) and not order.planes and not sampling.reverse,
        scans=positive(acqu[0].parsed("NS")),
        gain=positive(acqu[0].parsed("RG")),
        origin=Origin(
            files, numbers, order.loops, folder, steps[0].solvent or 0.0, turns, bool(acquisition.increments)
        ),
    )
    if so_far is not None:
        return experiment
    return from_tppi(as_far_as_recorded(experiment, order.filled, sampling.count, uniform=not is_listed))


def _taken_apart(order: FidOrder, acquisition: Acquisition) -> tuple[FidOrder, Turns]:
    """Return the order with a plane for each spectrum that takes turns, and how to put them together again."""
    sampling, uniform = acquisition.sampling, acquisition.listed is None
    if (sampling.turns or 1) == 1 or not order.sampled:
        return order, Turns()
    rows, schedule = taken_apart(order.rows, order.schedule, sampling, uniform)
    loops, parts = [k for k in order.loops if k < schedule.ndim], min(2, rows.shape[2])
    axis = turn_axis(order.rows, order.schedule, sampling.turn_length) if uniform else loops[0]
    inner = math.prod(parts * schedule.grid[k] for k in loops[: loops.index(axis)])
    turns = Turns(len(rows) // len(order.rows), axis, parts if sampling.turn_length >= parts * inner else 1)
    return replace(order, rows=rows, schedule=schedule), turns
