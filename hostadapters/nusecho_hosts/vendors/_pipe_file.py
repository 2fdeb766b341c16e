"""NMRPipe files as experiments: converted time-domain data, or an interferogram, in any axis order."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from nusecho import Array, InputError, Schedule

from ..nmrpipe._header import DELAY, DIRECT, INDIRECT, PHASE, Dimension
from ..nmrpipe._samples import check_gaps
from ..nmrpipe._stream import Reader
from ._experiment import Experiment, Sampling, Stored, as_far_as_recorded


def read_pipe(path: Path, sampling: Sampling) -> Experiment:
    """Read a file or a %03d series. Without a schedule, it is taken to be on its full grid."""
    reader = Reader(path)
    header, dimensions = reader.header, reader.dimensions
    indirect = sorted((d for d in dimensions if d.code != DIRECT and d.numbers > 1), key=lambda d: d.code)
    direct = next((d for d in dimensions if d.code == DIRECT), None)
    if dimensions != header.dimensions:
        raise InputError(f"{path} is one plane of a series. Give the whole series, with %03d in its name.")
    if direct is None or not indirect:
        raise InputError(f"{path} is one-dimensional; expected 2D to 4D data.")
    if any(d.frequency for d in indirect):
        raise InputError(f"{path} has an indirect axis in the frequency domain; expected the time domain.")
    if not direct.frequency and not direct.complex:
        raise InputError(f"{path} has real FIDs, or transposed magnitude data; expected complex FIDs along X.")
    numbers, fids = _vectors(reader, direct, indirect)
    look = replace(sampling, offset=sampling.offset or 0).read(None, None)
    sampled = [d for d in indirect if d.complex]
    magnitude = header.words[PHASE] == 0 and direct.complex and not sampled
    packed = look is not None and not sampled and look.ndim > 1 and indirect[0].size == 2**look.ndim
    if magnitude and not packed:
        sampled = indirect[:1]
    elif packed and look:
        sampled = [Dimension(code, 1, True, False) for code in INDIRECT[: look.ndim]]
    if not sampled:
        raise InputError(f"{path} has no complex indirect axis. Compact 3D and 4D data need --schedule.")
    grid = [d.size for d in sampled]
    compact = look is not None and (packed or (grid == [len(look)] and look.grid[0] > grid[0]))
    schedule = sampling.read(None, None if compact else grid) or Schedule.full(grid)
    magnitude = magnitude and not packed
    each = 1 if magnitude else 2**schedule.ndim
    order = [indirect.index(d) for d in indirect if d in sampled or packed]
    numbers = numbers.T.transpose(*order, *(k for k in range(len(indirect)) if k not in order)).T
    numbers = numbers.reshape(-1, math.prod(indirect[k].numbers for k in order))
    if compact:
        if numbers.shape[1] != len(schedule) * each:
            raise InputError(f"{path} has {numbers.shape[1] // each} samples, but the schedule has {len(schedule)}.")
        rows = numbers.reshape(len(numbers), -1, each)
    else:
        if np.any(schedule.points >= grid):
            raise InputError(f"the schedule reaches beyond the {grid} increments of {path}. Does it count from 1?")
        rows = numbers[:, schedule.points] if magnitude else numbers[:, schedule.positions(grid)]
        if look and not magnitude:
            seen = (numbers[0] > 0).reshape([2 * n for n in grid[::-1]])
            check_gaps(schedule, seen, (rows[0] > 0).any(axis=1), True)
    known = header.axis(direct)
    experiment = Experiment(
        fids=fids.__getitem__,
        points=direct.size,
        rows=rows,
        schedule=schedule,
        direct=known if direct.frequency else replace(known, p0=None, p1=None),
        axes=tuple(replace(header.axis(d), p0=None, p1=None) for d in sampled),
        stored=(Stored(),) * (len(sampled) + 1),
        delay=0.0 if direct.frequency else _pending_delay(fids, float(header.words[DELAY])),
        magnitude=bool(magnitude),
        series=len(rows) > 1,
        transformed=direct.frequency,
        files=tuple(reader.files),
    )
    return as_far_as_recorded(experiment, len(fids), sampling.count, uniform=look is None)


def _pending_delay(fids: Array, delay: float) -> float:
    """Return the filter's delay if it is still in the FIDs. The header keeps its value either way."""
    if not 4 <= delay < fids.shape[1] / 2:
        return 0.0
    power = np.sum(abs(fids[:256, : 2 * int(delay)].astype(complex)) ** 2, axis=0)
    return delay if power[: int(delay) // 2].mean() < power[int(delay) :].mean() / 2 else 0.0


def _vectors(reader: Reader, direct: Dimension, indirect: list[Dimension]) -> tuple[Array, Array]:
    """Return the direct vectors that hold data, after one of zeros, and the number of each grid point's vector."""
    dimensions = [d for d in reader.dimensions if d == direct or d in indirect]
    if reader.dimensions[0] == direct:
        chunks = reader.chunks(1)
    else:
        data = np.moveaxis(
            reader.read().reshape([d.numbers for d in dimensions[::-1]]), -1 - dimensions.index(direct), -1
        )
        chunks = iter([np.ascontiguousarray(data).reshape(-1, direct.numbers)])
    filled, kept = [], [np.zeros((1, direct.numbers), np.float32)]
    for chunk in chunks:
        filled.append(chunk.any(axis=1))
        kept.append(chunk[filled[-1]])
    held, others = np.concatenate(filled), [d for d in dimensions if d != direct]
    numbers = (np.cumsum(held) * held).reshape([d.numbers for d in others[::-1]])
    vectors = np.concatenate(kept)
    numbers = numbers.T.transpose([others.index(d) for d in indirect]).T
    return numbers, vectors.view(np.complex64) if direct.complex else vectors
