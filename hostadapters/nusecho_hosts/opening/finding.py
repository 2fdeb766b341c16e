"""From a path to an experiment, or to a finished spectrum, through the reader that recognizes it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from nusecho import InputError, PluginError, Schedule
from nusecho.formats import Experiment, Sampling, Spectrum

from ..formats.common.loops import taken_apart
from ..formats.common.quadrature import SERIES
from ..messages import log
from .archive import archive_of, lacking_marks, unpacked
from .choosing import Formats, installed_formats, warn_of_unused_options
from .foreign import refuse_foreign
from .row_check import check_rows


@contextmanager
def open_experiment(path: Path, sampling: Sampling, formats: Formats | None = None) -> Iterator[Experiment]:
    """Give the experiment at a path, which may be or lie in an archive. Its FIDs can be read until the end."""
    formats = formats or installed_formats()[0]
    # A format of its own may be a zip file too.
    archive = archive_of(path) if formats.reader_for(path) is None else None
    if archive:
        with unpacked(path, archive, formats.readers) as inner:
            experiment = read_experiment(inner, sampling, formats)
            yield replace(experiment, files=(*experiment.files, archive))
    else:
        yield read_experiment(path, sampling, formats)


def read_experiment(path: Path, sampling: Sampling, formats: Formats | None = None) -> Experiment:
    """Read a data set, and see to it that what the user says of its sampling has an effect."""
    formats = formats or installed_formats()[0]
    reader = formats.reader_for(path) or _refuse(path, formats)
    warn_of_unused_options(formats.readers, [reader], f"the reader of {path} is {reader.name}")
    with reader.blamed():
        experiment = reader.read(path, sampling)
    if not isinstance(experiment, Experiment):
        raise PluginError(f"the reader {reader.name} must return an Experiment; found {experiment!r}.")
    experiment = checked_experiment(experiment, sampling, reader.name)
    files = [path, sampling.schedule, experiment.schedule_file, *([] if experiment.files else path.glob("*"))]
    return replace(experiment, files=(*experiment.files, *(f for f in files if isinstance(f, Path) and f.is_file())))


def checked_experiment(experiment: Experiment, sampling: Sampling, reader: str) -> Experiment:
    """Return what a reader gave with the turns and the count that the user asked for, and check its rows."""
    _warn_of_unused_sampling(experiment, sampling, reader)
    experiment = _with_turns(experiment, sampling)
    check_rows(experiment, sampling)
    if sampling.count and experiment.axes and len(experiment.schedule) > sampling.count:
        first = slice(sampling.count)
        experiment = replace(experiment, rows=experiment.rows[:, first], schedule=experiment.schedule[first])
    return experiment


def read_spectrum(path: Path, formats: Formats | None = None) -> Spectrum | None:
    """Return the finished spectrum at a path, or None if it is a file that no reader knows."""
    reader = (formats or installed_formats()[0]).reader_for(path)
    if reader is not None:
        with reader.blamed():
            if spectrum := reader.read_spectrum(path):
                return spectrum
    elif not path.exists():  # the name of a series of planes is that of no file
        raise InputError(f"{path} does not exist.")
    elif not path.is_dir():
        return None
    raise InputError(f"found no spectrum with {path}; expected a processed spectrum, or a peak list.")


def _with_turns(experiment: Experiment, sampling: Sampling) -> Experiment:
    """Take apart the spectra that the user says were recorded in turns, if the reader has not."""
    turns = sampling.turns or 1
    if turns == 1 and sampling.turn_length > 1:
        log.warning("--turn-length has no effect without --turns.")
    if turns > 1 and not experiment.axes:
        log.warning("--turns has no effect: each row of a series of 1D spectra is a spectrum of its own already.")
    if not experiment.axes or len(experiment.rows) % turns == 0:
        return experiment
    uniform = experiment.schedule == Schedule.full(experiment.schedule.grid)
    rows, schedule = taken_apart(experiment.rows, experiment.schedule, sampling, uniform)
    return replace(experiment, rows=rows, schedule=schedule)


def _warn_of_unused_sampling(experiment: Experiment, sampling: Sampling, reader: str) -> None:
    is_told = sampling.schedule is not None
    if is_told and experiment.schedule_file is None and not _follows(experiment.schedule, sampling):
        log.warning(f"--schedule has no effect: the reader {reader} takes the sampling from the data set.")
    elif experiment.schedule_file is None and not is_told and (sampling.offset is not None or sampling.reverse):
        reason = "the data are uniform, and " * (experiment.schedule.coverage == 1) + "no schedule is read"
        log.warning(f"--offset and --reverse have no effect: {reason}.")
    elif sampling.reverse and experiment.schedule.ndim == 1 and not experiment.series:
        log.warning("--reverse has no effect on a schedule of one column.")
    if set(sampling.quadrature.values()).isdisjoint([SERIES, *experiment.quadrature]) and sampling.quadrature:
        log.warning(f"--quadrature has no effect: the reader {reader} takes it from the data set.")


def _follows(schedule: Schedule, sampling: Sampling) -> bool:
    """Tell whether each column of a schedule can have come from the one that the user gave."""
    given = sampling.read(None, None)
    assert given is not None
    return all(any(np.isin(column, other).all() for other in given.points.T) for column in schedule.points.T)


def _refuse(path: Path, formats: Formats) -> NoReturn:
    """Say what a path is that no reader recognizes."""
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    refuse_foreign(path)
    marks = [reader.marks for reader in formats.readers if reader.marks]
    if path.is_file() and not any(path.name in names for names in marks):
        names = ", ".join(reader.name for reader in formats.readers)
        raise InputError(f"{path} is of no format that is known; expected one of {names}. See `nusecho plugins`.")
    inside = sorted(found.parent.name for names in marks for found in path.glob(f"*/{names[0]}"))
    inside += sorted(found.name for found in path.glob("*.[jJ][dD][fF]"))
    raise InputError(
        f"found {lacking_marks(formats.readers)} with {path}. "
        + (f"Give one of its experiments: {', '.join(inside[:8])}." if inside else "Give the experiment's folder.")
    )
