"""Sorting the FIDs of a NUS experiment onto the full grid, and the mask of that grid, as nusExpand.tcl does."""

import math
import struct
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array, InputError, Schedule, signal_shape

from ..disk.gate import check_room
from ..disk.pieces import NUMBERS_PER_CHUNK
from ..disk.staging import staged
from ..formats.common.recorded import check_gaps
from ..formats.nmrpipe.header import DIRECT, INDIRECT, Dimension, Header, Phase2D, Word
from ..formats.nmrpipe.stream import PipeStream, filled_vectors, write
from ..messages import log
from .samples import swapped_components

# The most points of a FID in a header that comes without data, which could otherwise ask for a mask of any size.
_LONGEST_FID = 2**16


@dataclass(frozen=True, kw_only=True)
class Expansion:
    """What to put where.

    schedule   the samples that count, on the grid of the output
    listed     all lines of the schedule file, on their own grid
    skipped    the numbers of samples to leave out
    swapped    whether the last column changes fastest among the FIDs of a sample
    summed     whether repeats are added, rather than averaged
    """

    schedule: Schedule
    listed: Schedule
    skipped: tuple[int, ...] = ()
    swapped: bool = False
    summed: bool = False

    @property
    def parts(self) -> int:
        """The FIDs of a sample."""
        return 2**self.schedule.ndim

    @property
    def total(self) -> int:
        """The FIDs of the full grid."""
        return self.parts * math.prod(self.schedule.grid)

    @property
    def rows(self) -> Array:
        """(samples, parts): the number of each FID in the compact input."""
        order = swapped_components(self.schedule.ndim) if self.swapped else np.arange(self.parts)
        return self.parts * np.arange(len(self.schedule))[:, None] + order

    def placed(self, fids: Array, rows: Array, places: Array, prefix: int = 0) -> Iterator[Array]:
        """Yield the full grid in pieces, with `fids[rows]` at `places` and zeros elsewhere.

        The first `prefix` numbers of a FID are its header, which is copied from the first FID.
        """
        kept = self.schedule.components & ~np.isin(np.arange(len(self.schedule)), self.skipped)[:, None]
        rows, places = rows[kept], places[kept]
        step = max(1, NUMBERS_PER_CHUNK // fids.shape[1])
        for start in range(0, self.total, step):
            here = np.flatnonzero((places >= start) & (places < start + step))
            sums = np.zeros((min(step, self.total - start), fids.shape[1]))
            np.add.at(sums[:, prefix:], places[here] - start, fids[rows[here], prefix:])
            if not self.summed:
                sums /= np.maximum(np.bincount(places[here] - start, minlength=len(sums)), 1)[:, None]
            elif fids.dtype.kind == "i" and abs(sums).max() > np.iinfo(fids.dtype).max:
                raise InputError("the sum of the repeats is too large for the file's integers. Leave out -noavg.")
            piece = (np.rint(sums) if fids.dtype.kind == "i" else sums).astype(fids.dtype)
            piece[:, :prefix] = fids[0, :prefix]
            yield piece


@dataclass(frozen=True)
class RawFile:
    """A ser or a fid: a header of `start` bytes, then FIDs `stride` bytes apart, each with `prefix` bytes of header."""

    path: Path
    name: str
    dtype: "np.dtype[Any]"
    stride: int
    start: int = 0
    prefix: int = 0

    @property
    def count(self) -> int:
        """The FIDs in the file."""
        count, rest = divmod(self.path.stat().st_size - self.start, self.stride)
        if rest or count < 1:
            raise InputError(
                f"{self.name} has {self.path.stat().st_size:,} bytes, which are no whole number of FIDs of "
                f"{self.stride:,} bytes. Is it complete, and are the parameters its own?"
            )
        return count


def _places(schedule: Schedule, varian: bool) -> Array:
    """Return (samples, parts): where each FID lies on the grid. In a Varian fid those of a sample stay together."""
    parts = 2**schedule.ndim
    return parts * schedule.numbers()[:, None] + np.arange(parts) if varian else schedule.positions()


def _check_count(name: str, count: int, plan: Expansion, advice: str, padded: bool = False) -> None:
    """Refuse a number of FIDs that the schedule does not explain. `padded` data may have more."""
    samples = count // plan.parts
    if samples < len(plan.schedule):
        raise InputError(
            f"{name} holds {samples} samples, but the schedule has {len(plan.schedule)}. Is it the right one? "
            "If the run was stopped early, give -sampleCount."
        )
    if samples > len(plan.listed) and not padded:
        raise InputError(
            f"{name} holds {samples} samples, but the schedule has only {len(plan.listed)}. Either the data are "
            f"expanded already, or it is not their schedule. {advice}"
        )


def _check_compact(name: str, held: Array, plan: Expansion, varian: bool, advice: str) -> None:
    """Refuse data that are expanded already. `held` is true for each FID that is not all zero."""
    _check_count(name, len(held), plan, advice, padded=not held[plan.parts * len(plan.listed) :].any())
    filled = np.flatnonzero(held)
    samples = np.unique(filled // plan.parts)
    has_gaps = len(samples) > 0 and samples[-1] >= len(samples)
    if has_gaps and any(np.isin(filled, _places(s, varian)).all() for s in (plan.schedule, plan.listed)):
        raise InputError(f"{name} is expanded already: it has zeros wherever the schedule has no sample. {advice}")
    places = _places(plan.schedule, varian).ravel()
    if len(held) == len(np.unique(places)) == plan.total and np.any(np.diff(places) < 0):
        log.warning(f"the schedule fills the grid, so nothing shows whether {name} is sorted already. It must not be.")


def expand_raw(raw: RawFile, target: str | None, plan: Expansion) -> None:
    """Expand a ser or a fid into a file, or onto standard output (None)."""
    varian, prefix, advice = raw.start > 0, raw.prefix // raw.dtype.itemsize, "Expanded data are ready to convert."
    _check_count(raw.name, raw.count, plan, advice)
    fids = np.memmap(raw.path, raw.dtype, "r", raw.start).reshape(raw.count, -1)
    _check_compact(raw.name, np.asarray(fids[:, prefix:].any(axis=1)), plan, varian, advice)
    with raw.path.open("rb") as file:  # the first four bytes of a Varian header count the FIDs
        head = struct.pack(">l", plan.total) + file.read(raw.start)[4:] if varian else b""
    with ExitStack() as stack:
        output = sys.stdout.buffer
        if target:
            check_room(Path(target), plan.total * raw.stride)
            (name,) = stack.enter_context(staged(Path(target)))
            output = stack.enter_context(name.open("wb"))
        output.write(head)
        for piece in plan.placed(fids, plan.rows, _places(plan.schedule, varian), prefix):
            output.write(piece.tobytes())
        output.flush()


def expanded_header(reader: PipeStream, schedule: Schedule) -> Header:
    """Return the header of converted data on the schedule's grid."""
    x, header = reader.dimensions[0], reader.header.copy()
    if x.code != DIRECT:
        raise InputError(f"found F{x.code} along X, expected the direct dimension (F2). Expand before any TP.")
    header.arrange([x, *(Dimension(code, n, True, False) for code, n in zip(INDIRECT, schedule.grid, strict=False))])
    header.mark_as_stream(schedule.ndim > 1)
    header.words[Word.PHASE2D] = Phase2D.STATES
    for code, n in zip(INDIRECT, schedule.grid, strict=False):
        header.resize(code, n)
    return header


def converted_fids(reader: PipeStream, plan: Expansion, mask: bool, expanded: bool) -> tuple[Array, Array]:
    """Read converted data. Return FIDs, and (samples, parts) which of them belongs to each place of the schedule.

    For a mask the header is enough, as `xyz2pipe -noWr` sends it.
    """
    x, places = reader.dimensions[0], plan.schedule.positions()
    count, advice = math.prod(d.numbers for d in reader.dimensions[1:]), "For expanded data, give -noexpand."
    if expanded and count != plan.total:
        raise InputError(f"found {count} FIDs, but the grid of expanded data has {plan.total}. Are its axes complex?")
    ones = np.ones((1, x.numbers), np.float32), np.zeros_like(places)
    if mask and not reader.has_bytes(1):
        reader.close()
        if x.size > _LONGEST_FID:
            raise InputError(f"{reader.name}: the header gives FIDs of {x.size:,} points. Is it damaged?")
        if not expanded:
            _check_count(reader.name, count, plan, advice)
        return ones
    # A mask needs to know only which FIDs hold data.
    chunks = (np.asarray(chunk.any(axis=1, keepdims=True)) if mask else chunk for chunk in reader.chunks(1))
    numbers, fids = filled_vectors(chunks, 1 if mask else x.numbers)
    held = numbers > 0
    if not expanded:
        _check_compact(reader.name, held, plan, False, advice)
    elif held.any():
        seen = held.reshape(signal_shape(plan.schedule.grid))
        check_gaps(plan.schedule, seen, np.asarray(held[places].any(axis=1)), True)
    return ones if mask else (fids, numbers[places if expanded else plan.rows])


def write_converted(target: str | None, header: Header, plan: Expansion, fids: Array, rows: Array) -> None:
    """Write what `converted_fids` returned onto the full grid."""
    if target:
        check_room(Path(target), plan.total * fids[0].nbytes)
    write(target, header, plan.placed(fids, rows, plan.schedule.positions()))
