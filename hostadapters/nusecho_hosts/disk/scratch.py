"""The finished blocks of a long run, kept on disk so that it can go on after a kill, and read back in any order.

The folder holds `data` (float32, one record per direct point) and `state.json` with the format version, a hash
of everything that decides the result, and the number of records that are safely written.
"""

import hashlib
import json
import math
import os
import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array, Axis, Job
from nusecho.formats import Spectrum
from nusecho.parallel import side_by_side

from ..messages import log
from .gate import check_room
from .pieces import NUMBERS_PER_CHUNK, POINTS_PER_PIECE
from .staging import write_text

_FORMAT_VERSION = 1
# The progress is saved this often, in seconds. A kill loses no more finished work than that, and each save waits for
# the disk.
_SYNC_SECONDS = 1.0


def fingerprint(job: Job, *more: Any) -> str:
    """Return a hash of the release, of a job's data and resolved options, and of what the host adds."""
    decisive = [version("nusecho"), job.record(), repr(job.solver), more]
    digest = hashlib.sha256(json.dumps(decisive, default=repr).encode())
    for plane in job.planes:
        digest.update(np.ascontiguousarray(plane.data).data)
    for value in job.solver.values().values():
        for path in value if isinstance(value, tuple) else [value]:
            if isinstance(path, Path) and path.is_file():
                digest.update(path.read_bytes())
    return digest.hexdigest()


class Scratch:
    """An array of `shape` in a folder beside `output`, filled along its first axis. `done` entries are there.

    `extra` is the number of bytes that the final output will need beside it.
    """

    def __init__(self, output: Path, shape: Sequence[int], key: str, extra: int) -> None:
        self.shape = tuple(shape)
        self._folder = output.with_name(f".{output.name}.blocks")
        self._path, self._key, self._width = self._folder / "data", key, math.prod(self.shape[1:])
        self.done = self._resumed()
        if not self.done:
            self.remove()
        check_room(output, 4 * self._width * (self.shape[0] - self.done) + extra)
        self._folder.mkdir(parents=True, exist_ok=True)
        self._path.touch()
        os.truncate(self._path, 4 * self._width * self.done)
        self._synced = time.monotonic()

    def _resumed(self) -> int:
        try:
            state = json.loads((self._folder / "state.json").read_text())
            done = min(int(state["done"]), self._path.stat().st_size // (4 * self._width))
            same = (state["version"], state["key"]) == (_FORMAT_VERSION, self._key)
        except (OSError, ValueError, KeyError, TypeError):
            return 0
        if same:
            log.info(f"going on from {done} of {self.shape[0]} direct points, which an earlier run finished.")
        return done if same else 0

    def append(self, records: Array) -> None:
        with self._path.open("ab") as file:
            file.write(np.ascontiguousarray(records, "<f4").data)
            self.done += len(records)
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                file.flush()
                os.fsync(file.fileno())
                self.save()

    def save(self) -> None:
        """Record how far the run has come."""
        state = {"version": _FORMAT_VERSION, "key": self._key, "done": self.done}
        write_text(self._folder / "state.json", json.dumps(state))
        self._synced = time.monotonic()

    def rows(self, start: int, stop: int) -> Array:
        """Return the entries from `start` up to `stop`."""
        count = (min(stop, self.shape[0]) - start) * self._width
        return np.fromfile(self._path, "<f4", count, offset=4 * start * self._width).reshape(-1, *self.shape[1:])

    def chunks(self) -> Iterator[Array]:
        """Yield all entries in order, a few at a time."""
        step = max(1, NUMBERS_PER_CHUNK // self._width)
        return (self.rows(start, start + step) for start in range(0, self.shape[0], step))

    def vectors(self, start: int, stop: int, unit: int = 1) -> Iterator[Array]:
        """Yield the flattened positions `start` to `stop` of the entries as (positions, direct points).

        Each chunk holds a multiple of `unit` positions.
        """
        step = max(1, NUMBERS_PER_CHUNK // self.shape[0] // unit) * unit

        def chunk(begin: int) -> Array:
            part = np.empty((self.shape[0], min(step, stop - begin)), "<f4")
            with self._path.open("rb", buffering=0) as file:
                for point, row in enumerate(part):
                    file.seek(4 * (point * self._width + begin))
                    file.readinto(row.data)
            return np.ascontiguousarray(part.T)

        return side_by_side(chunk, range(start, stop, step))

    def change(self, function: Callable[[Array], Array], stop: int) -> None:
        """Replace the flattened positions up to `stop` by a function of (positions, direct points).

        The result goes to a second file, so that a run which is killed meanwhile can still go on from the first.
        """
        changed, begin = self._folder / "changed", 0
        check_room(changed, self._path.stat().st_size)
        shutil.copyfile(self._path, changed)
        with changed.open("r+b") as file:
            for vectors in self.vectors(0, stop):
                pieces = side_by_side(function, np.array_split(vectors, 1 + vectors.size // POINTS_PER_PIECE))
                for point, row in enumerate(np.concatenate([piece.T for piece in pieces], axis=1, dtype="<f4").copy()):
                    file.seek(4 * (point * self._width + begin))
                    file.write(row.data)
                begin += len(vectors)
        self._path = changed

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


class ScratchSpectrum(Spectrum):
    """A finished spectrum in a scratch of (direct points, layers, [planes,] s_d, ..., s_1, parts).

    A second layer is the standard deviation, and a second part is imaginary along the first indirect axis.
    """

    def __init__(self, scratch: Scratch, axes: Sequence[Axis], layer: int = 0, part: int = 0) -> None:
        points, _, *others, self._parts = scratch.shape
        super().__init__(np.broadcast_to(np.float32(0), (*others, points)), axes)
        self._scratch, self._layer, self._part = scratch, layer, part

    @property
    def data(self) -> Array:
        return np.ascontiguousarray(np.moveaxis(self.planes(0, self.sizes[0]), 0, -1))

    def vectors(self, unit: int = 1) -> Iterator[Array]:
        count = self._parts * math.prod(self.sizes[1:])
        chunks = self._scratch.vectors(self._layer * count, (self._layer + 1) * count, self._parts * unit)
        return (chunk[self._part :: self._parts] for chunk in chunks)

    def planes(self, start: int, stop: int) -> Array:
        return self._scratch.rows(start, stop)[:, self._layer, ..., self._part]
