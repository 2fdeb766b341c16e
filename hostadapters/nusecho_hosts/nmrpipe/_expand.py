"""Sorting the FIDs of a NUS experiment onto the full grid, and the mask of that grid, as nusExpand.tcl does."""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array, InputError, Schedule

from .._output import check_room, staged
from ._header import INDIRECT, PHASE, PIPE, Dimension
from ._stream import Reader, write


def _placed(records: Array, places: Array, total: int, skip: int = 0) -> Iterator[Array]:
    """Yield `total` records with each given one at its place, repeats averaged, and zeros elsewhere."""
    step = max(1, 2**22 // records.shape[1])
    for start in range(0, total, step):
        here = np.flatnonzero((places >= start) & (places < start + step))
        sums = np.zeros((min(step, total - start), records.shape[1]))
        np.add.at(sums[:, skip:], places[here] - start, records[here, skip:])
        sums /= np.maximum(np.bincount(places[here] - start, minlength=len(sums)), 1)[:, None]
        piece = (np.rint(sums) if records.dtype.kind == "i" else sums).astype(records.dtype)
        piece[:, :skip] = records[0, :skip]
        yield piece


def expand_raw(
    source: Path, target: Path, schedule: Schedule, recorded: int, dtype: "np.dtype[Any]", varian: bool
) -> None:
    """Expand a ser or a fid that holds `recorded` samples, of which the schedule may take the first."""
    parts, size = 2**schedule.ndim, source.stat().st_size - 32 * varian
    with source.open("rb") as file:
        head = file.read(32 * varian)
    if size <= 0 or size % (recorded * parts * (dtype.itemsize if varian else 256)):
        raise InputError(
            f"{source} has {size:,} bytes of data, which are not the {recorded * parts} FIDs that {recorded} samples "
            "have. Is it the right schedule? If the run was stopped early, give -sampleCount."
        )
    records = np.memmap(source, dtype, "r", len(head)).reshape(recorded * parts, -1)[: len(schedule) * parts]
    total, places = schedule.mask().size, schedule.positions().ravel()
    if varian:  # the FIDs of a sample stay together, in the order of the arrays
        samples = schedule.numbers()
        head, places = (
            struct.pack(">l", total) + head[4:],
            (parts * samples[:, None] + np.arange(parts)).ravel(),
        )
    check_room(target, total * records[0].nbytes)
    with staged(target) as (name,), name.open("wb") as file:
        file.write(head)
        for piece in _placed(records, places, total, 28 // dtype.itemsize * varian):
            file.write(piece.tobytes())


def expand_pipe(reader: Reader, target: str | None, schedule: Schedule, mask: bool, expanded: bool) -> None:
    """Expand converted data with the direct dimension on X, or write their mask of ones and zeros."""
    x, header = reader.dimensions[0], reader.header.copy()
    records = reader.read().reshape(-1, x.numbers)
    places, total = schedule.positions().ravel(), schedule.mask().size
    if x.code != 2 or (
        len(records) != total if expanded else len(records) < len(places) or len(records) % 2**schedule.ndim
    ):
        raise InputError(
            f"found {len(records)} vectors along F{x.code}; expected {total if expanded else len(places)} along the "
            "direct dimension (F2). Is it the right schedule?"
        )
    header.arrange([x, *(Dimension(code, n, True, False) for code, n in zip(INDIRECT, schedule.grid, strict=False))])
    header.words[[PIPE, PHASE]] = schedule.ndim > 1, 2
    for code, n in zip(INDIRECT, schedule.grid, strict=False):
        header.resize(code, n)
    records = (
        np.ones((len(places), x.numbers), np.float32) if mask else records[places if expanded else slice(len(places))]
    )
    measured = schedule.components.ravel()
    write(target, header, _placed(records[measured], places[measured], total))


def grid_of(reader: Reader) -> Sequence[int]:
    """Return the increments of data that are already expanded."""
    return [dimension.size for dimension in reader.dimensions[1:]]
