"""NMRPipe files as experiments: converted time-domain data, or an interferogram, in any axis order."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nusecho import Array, InputError, Schedule, signal_shape
from nusecho.formats import Experiment, Reader, Sampling, Spectrum

from ..common.dataset import first_bytes
from ..common.loops import advice_on_count, taken_apart
from ..common.quadrature import (
    ECHO_ANTIECHO,
    QF,
    SERIES,
    STATES,
    STATES_TPPI,
    TPPI,
    from_tppi,
    mixing,
    series_or,
    told_quadrature,
)
from ..common.recorded import as_far_as_recorded, check_gaps, check_signal
from ..common.row_tests import scrambled
from ..common.spectra import DamagedSpectrum, finished_spectrum
from ..common.strong_lines import lines_of
from .header import DIRECT, INDIRECT, Dimension, Header, Phase2D, Word, is_nmrpipe
from .series import Series
from .stream import PipeStream, filled_vectors


@dataclass(frozen=True)
class PipeReader(Reader):
    """An NMRPipe file or %03d series: converted time-domain data, or an interferogram."""

    name = "nmrpipe"

    def recognizes(self, path: Path) -> bool:
        return is_nmrpipe(first_bytes(Series.existing(path).file(0)))

    def read(self, path: Path, sampling: Sampling) -> Experiment:
        return read_pipe(path, sampling)

    def read_spectrum(self, path: Path) -> Spectrum:
        stream = PipeStream(path)
        dimensions = [d for d in stream.dimensions if d.numbers > 1]
        # The direct axis is the first of a spectrum, and that of the planes of a series its last.
        ordered = sorted(dimensions, key=lambda d: (not d.frequency, d.code != DIRECT, d.code))
        axes = [stream.header.axis(d) for d in ordered if d.frequency]
        if len(axes) < max(2, len(ordered) - 1) or any(d.complex and not d.frequency for d in ordered):
            stream.close()
            raise InputError(f"{path} is not a finished spectrum of 2 to 4 dimensions.")
        try:
            values = stream.read().reshape([d.numbers for d in dimensions[::-1]])
        except InputError as error:
            raise DamagedSpectrum(str(error)) from None
        real = values[tuple(slice(None, None, 1 + d.complex) for d in dimensions[::-1])]
        return finished_spectrum(real.T.transpose([dimensions.index(d) for d in ordered]).T, axes)


def read_pipe(path: Path, sampling: Sampling) -> Experiment:
    """Read a file or a %03d series. Without a schedule, it is taken to be on its full grid."""
    reader = PipeStream(path)
    header, dimensions = reader.header, reader.dimensions
    indirect = sorted((d for d in dimensions if d.code != DIRECT and d.numbers > 1), key=lambda d: d.code)
    direct = next((d for d in dimensions if d.code == DIRECT), None)
    if reader.one_plane:
        raise InputError(f"{path} is one plane of a series. Give the whole series, with %03d in its name.")
    if direct is None or not indirect:
        raise InputError(f"{path} is one-dimensional; expected 2D to 4D data.")
    if any(d.frequency for d in indirect):
        raise InputError(f"{path} has an indirect axis in the frequency domain; expected the time domain.")
    if not direct.frequency and not direct.complex:
        raise InputError(f"{path} has real FIDs, or transposed magnitude data; expected complex FIDs along X.")
    numbers, fids = _vectors(reader, direct, indirect)
    check_signal(numbers > 0)
    look = sampling.look(None)
    columns, is_real = look.ndim if look else 0, not any(d.complex for d in indirect)
    packed = columns > 1 and is_real and indirect[0].size == 2**columns
    indirect_axes = [Dimension(code, 1, True, False) for code in INDIRECT[:columns]] if packed else indirect
    modes = _quadratures(header, direct, indirect_axes, sampling, fids)
    sampled = [d for d in indirect_axes if modes[d] != SERIES]
    if look and not sampled:
        raise InputError(f"{path} has no complex indirect axis, so the schedule cannot be its own.")
    if len(indirect_axes) - len(sampled) > 1 and not sampled:
        raise InputError(f"{path} has no complex indirect axis. Compact 3D and 4D data need --schedule.")
    magnitude = QF in modes.values()
    grid = [d.size if modes[d] == QF else d.numbers // 2 for d in sampled] or [1]
    order = [indirect.index(d) for d in indirect if d in sampled or packed]
    numbers = numbers.T.transpose(*order, *(k for k in range(len(indirect)) if k not in order)).T
    numbers = numbers.reshape(-1, math.prod(indirect[k].numbers for k in order))
    each = 1 if magnitude or not sampled else 2 ** (columns or len(grid))
    if look and not packed and len(grid) == 1:
        _check_count(path, look, numbers[0], each, fids, direct.frequency)
    is_in_turns = (sampling.turns or 1) > 1
    compact = look is not None and (packed or (grid == [len(look)] and (look.grid[0] > grid[0] or is_in_turns)))
    schedule = sampling.read(None, None if compact else grid) or Schedule.full(grid)
    places = _places(path, numbers, schedule, None if compact else grid, each)
    if look and not compact and not magnitude and not is_in_turns:
        held = numbers[0] > 0
        check_gaps(schedule, held.reshape(signal_shape(grid)), held[places[0]].any(axis=1), True)
    if sampled:
        places, schedule = taken_apart(places, schedule, sampling, uniform=look is None)
    rows = numbers.ravel()[places]
    known = header.axis(direct)
    experiment = Experiment(
        fids=fids.__getitem__,
        points=direct.size,
        rows=rows,
        schedule=schedule,
        direct=known if direct.frequency else replace(known, p0=None, p1=None),
        axes=tuple(replace(header.axis(d), p0=None, p1=None, alternate=modes[d] == STATES_TPPI) for d in sampled),
        quadrature=tuple(modes[d] for d in sampled),
        mixing=() if magnitude else tuple(mixing(modes[d]) for d in sampled),
        delay=0.0 if direct.frequency else _pending_delay(fids, float(header.words[Word.DMXVAL])),
        transformed=direct.frequency,
        schedule_file=sampling.schedule if isinstance(sampling.schedule, Path) else None,
        files=tuple(reader.files),
    )
    experiment = as_far_as_recorded(experiment, np.arange(len(fids)) > 0, sampling.count, uniform=look is None)
    return from_tppi(experiment)


def _places(path: Path, numbers: Array, schedule: Schedule, grid: list[int] | None, each: int) -> Array:
    """Return where the samples lie among the (planes, vectors) of a file: on this grid, or else one after another."""
    places = np.arange(numbers.size).reshape(numbers.shape)
    if grid is None:
        if numbers.shape[1] != len(schedule) * each:
            raise InputError(
                f"{path} has {numbers.shape[1] // each} samples, but the schedule has {len(schedule)}."
                + advice_on_count(numbers.shape[1], len(schedule) * each)
            )
        return places.reshape(len(places), -1, each)
    if np.any(schedule.points >= grid):
        raise InputError(f"the schedule reaches beyond the {grid} increments of {path}. Does it count from 1?")
    return places[:, schedule.numbers(grid), None] if each == 1 else places[:, schedule.positions(grid)]


def _check_count(path: Path, listed: Schedule, numbers: Array, each: int, fids: Array, transformed: bool) -> None:
    """Refuse 2D data with a multiple of the schedule's samples, unless they are the full grid that it picks from."""
    advice, increments = advice_on_count(len(numbers), len(listed) * each), len(numbers) // each
    if advice and numbers.all():
        lines = lines_of(fids.__getitem__, numbers.reshape(-1, each), transformed=transformed)
        if listed.grid[0] > increments + 1 or scrambled(lines).evident:
            raise InputError(f"{path} has {increments} samples, but the schedule has {len(listed)}.{advice}")


def _quadratures(
    header: Header, direct: Dimension, indirect: list[Dimension], sampling: Sampling, fids: Array
) -> dict[Dimension, str]:
    """Return the quadrature of each indirect axis. The converter has already combined any echo and antiecho."""
    told, kind = told_quadrature(sampling, range(1, len(indirect) + 1)), header.words[Word.PHASE2D]
    modes = {d: (STATES_TPPI if header.axis(d).alternate else STATES) if d.complex else SERIES for d in indirect}
    is_real = not any(d.complex for d in indirect)
    if not told and direct.complex and is_real and kind in (Phase2D.MAGNITUDE, Phase2D.TPPI):
        # People convert a series of 1D spectra as magnitude data too.
        unsure = kind == Phase2D.MAGNITUDE and len(indirect) == 1 and sampling.schedule is None
        modes[indirect[0]] = TPPI if kind == Phase2D.TPPI else QF
        if unsure:
            rows = np.arange(1, len(fids))[:, None]
            modes[indirect[0]] = series_or(QF, lines_of(fids.__getitem__, rows, transformed=direct.frequency))
    for k, name in told.items():
        dimension = indirect[k - 1]
        if name in (ECHO_ANTIECHO, QF, TPPI) and not direct.complex:
            raise InputError(f"{name} needs the imaginary part of the direct dimension, which these data have lost.")
        if name in (QF, SERIES) and dimension.complex:
            raise InputError(f"indirect dimension {k} was converted as complex, so it cannot be {name}.")
        modes[dimension] = name
    if QF in modes.values() and set(modes.values()) - {QF, SERIES}:
        raise InputError("found qf beside a phase-sensitive dimension; expected all qf, or series.")
    return modes


def _pending_delay(fids: Array, delay: float) -> float:
    """Return the filter's delay if it is still in the FIDs. The header keeps its value either way.

    A FID that is still delayed starts with less than half the power that it has after the delay. Some hundred FIDs
    show that, but a delay of under 4 points is too short to tell.
    """
    if not 4 <= delay < fids.shape[1] / 2:
        return 0.0
    power = np.sum(abs(fids[:256, : 2 * int(delay)].astype(complex)) ** 2, axis=0)
    return delay if power[: int(delay) // 2].mean() < power[int(delay) :].mean() / 2 else 0.0


def _vectors(reader: PipeStream, direct: Dimension, indirect: list[Dimension]) -> tuple[Array, Array]:
    """Return `filled_vectors` along the direct axis, with their numbers in the shape of the indirect axes."""
    dimensions = [d for d in reader.dimensions if d == direct or d in indirect]
    if reader.dimensions[0] == direct:
        chunks = reader.chunks(1)
    else:
        data = reader.read().reshape([d.numbers for d in dimensions[::-1]])
        data = np.moveaxis(data, -1 - dimensions.index(direct), -1)
        chunks = iter([np.ascontiguousarray(data).reshape(-1, direct.numbers)])
    numbers, vectors = filled_vectors(chunks, direct.numbers)
    others = [d for d in dimensions if d != direct]
    numbers = numbers.reshape([d.numbers for d in others[::-1]])
    numbers = numbers.T.transpose([others.index(d) for d in indirect]).T
    return numbers, vectors.view(np.complex64) if direct.complex else vectors
