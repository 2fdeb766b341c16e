"""A NUS data set made from a full one."""

import shutil
from pathlib import Path

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.files import format_schedule
from nusecho.formats import Experiment

from ..disk.pieces import NUMBERS_PER_CHUNK
from ..disk.staging import write_text
from ..formats.bruker.axes import FNMODE
from ..formats.bruker.new_folder import staged_folder, write_fids, write_parameters
from ..formats.bruker.reader import origin_of, source_folder
from ..formats.common.quadrature import TPPI
from ..formats.nmrpipe.header import DIRECT, INDIRECT, Dimension, Header, Phase2D, Word
from ..formats.nmrpipe.stream import write
from .synthetic import nus_parameters


def check_full(experiment: Experiment) -> None:
    if experiment.schedule.coverage < 1 or experiment.series:
        raise InputError(
            f"expected one fully sampled experiment; found {'a series' if experiment.series else 'one with gaps'}."
        )


def _rows(experiment: Experiment, schedule: Schedule) -> Array:
    grid = experiment.schedule.grid
    where = np.empty(grid, np.int64)
    where[tuple(experiment.schedule.points.T)] = np.arange(len(experiment.schedule))
    return experiment.rows[0, where[tuple(Schedule(schedule.points, grid).points.T)]]


def write_bruker_subset(path: Path, experiment: Experiment, schedule: Schedule) -> None:
    """Write the scheduled FIDs as a NUS Bruker folder, with the processing parameters of the source."""
    source = source_folder(experiment, path, f"{path}.fid")
    if not schedule.components.all() or TPPI in experiment.quadrature:
        raise InputError("a Bruker folder cannot hold partial components or sampled TPPI. Write an NMRPipe .fid file.")
    origin, rows = origin_of(experiment), _rows(experiment, schedule).ravel()
    pieces = np.array_split(np.arange(len(rows)), 1 + 2 * len(rows) * experiment.points // NUMBERS_PER_CHUNK)
    with staged_folder(path) as folder:
        write_fids(folder, origin.files.acqu(), lambda: ((piece, experiment.fids(rows[piece])) for piece in pieces))
        (folder / "nuslist").write_text(format_schedule(schedule), newline="\n")
        changes = nus_parameters(schedule, 1 if experiment.magnitude else 2)
        modes = [{}, *({"FnMODE": FNMODE[name]} for name in experiment.quadrature)]
        for number, (status, setup), mode in zip(origin.numbers, changes, modes, strict=True):
            write_parameters(folder, source.expno, "acqu", number, status | mode, setup)
        for number in set(origin.files.indirect_dimensions()) - set(origin.numbers):
            write_parameters(folder, source.expno, "acqu", number, {"TD": 1, "NusTD": 1})
        (folder / "pdata" / "1").mkdir(parents=True)
        for file in source.procno.glob("proc*") if source.procno else ():
            shutil.copyfile(file, folder / "pdata" / "1" / file.name)


def subset_header(experiment: Experiment, schedule: Schedule) -> Header:
    """Return the header of the experiment as NMRPipe data on the full grid."""
    if experiment.magnitude:
        raise InputError("magnitude data can be undersampled only from a Bruker folder to a Bruker folder.")
    raw, header = not experiment.transformed, Header.blank()
    dimensions = [Dimension(DIRECT, experiment.points, raw, not raw)]
    dimensions += [Dimension(code, n, True, False) for code, n in zip(INDIRECT, schedule.grid, strict=False)]
    header.arrange(dimensions)
    for dimension, axis in zip(dimensions, (experiment.direct, *experiment.axes), strict=True):
        header.describe(dimension, axis, axis.label)
        header.set(dimension.code, aqsign=(2 * axis.alternate + 16 * axis.negate) * (dimension.code != DIRECT))
    header.words[[Word.PIPEFLAG, Word.PHASE2D, Word.DMXVAL]] = len(dimensions) > 2, Phase2D.STATES, experiment.delay
    return header


def write_pipe_subset(path: Path, listed: Path, experiment: Experiment, schedule: Schedule) -> None:
    """Write NMRPipe data on the full grid with zeros in the gaps, and the schedule beside them."""
    header, raw = subset_header(experiment, schedule), not experiment.transformed
    vectors = np.zeros((schedule.mask().size, experiment.points), np.complex64 if raw else np.float32)
    values = experiment.components(_rows(experiment, schedule))
    vectors[schedule.rows()] = (values.conj() if experiment.direct.negate else values)[schedule.components]
    write(path, header, [vectors.view(np.float32)])
    write_text(listed, format_schedule(schedule))
