"""Reading and writing NMRPipe data piece by piece: standard streams, files and %03d plane series.

In memory, real and imaginary points alternate along every axis. In the stream that is so for all but X, whose
real points come before its imaginary ones.
"""

import io
import math
import sys
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from nusecho import Array, InputError

from ...disk.pieces import NUMBERS_PER_CHUNK
from ...disk.staging import staged
from .header import HEADER_BYTES, Header, Word
from .series import Series, file_names


class PipeStream:
    """The data of a file, a series, bytes, or standard input (None).

    `dimensions` are the axes of what is really there. A single file of a series has only `one_plane`.
    """

    def __init__(self, source: str | Path | bytes | None) -> None:
        self.name = str(source) if isinstance(source, str | Path) else "the input"
        self.files: list[Path] = []
        self._series: Series | None = None
        if isinstance(source, str | Path):
            self._series = Series.existing(source)
            self.files = [self._series.file(0)]
            self._stream: IO[bytes] = self.files[0].open("rb")
            # Reading the data closes the file, but a caller may need only the header, or refuse what that says.
            weakref.finalize(self, self._stream.close)
        elif source is None and sys.stdin.isatty():
            raise InputError("found a terminal on standard input, expected NMRPipe data. Pipe them in or give -in.")
        else:
            self._stream = sys.stdin.buffer if source is None else io.BytesIO(source)
        self._held, self._count = b"", 0
        try:
            self.header = Header.parse(self._stream.read(HEADER_BYTES), self.name)
        except InputError:
            self.close()
            raise
        self.dimensions = self.header.dimensions
        self._plane = 4 * math.prod(dimension.numbers for dimension in self.dimensions[:2])
        self._total = 4 * math.prod(dimension.numbers for dimension in self.dimensions)
        if self._series:
            self._per_cube = self.dimensions[2].numbers if len(self.dimensions) > 2 else 1
            has_cubes = len(self.dimensions) == 4 and self.header.words[Word.CUBEFLAG] == 1
            self._per_file = self._plane * (self._per_cube if has_cubes else 1)
        elif self._total > self._plane and not self.header.words[Word.PIPEFLAG]:
            self._held = self._bytes(self._plane + 1)
            if len(self._held) == self._plane:
                self.dimensions[2:] = [replace(d, size=1, complex=False) for d in self.dimensions[2:]]
                self._total = self._plane
        self.one_plane = self.dimensions != self.header.dimensions

    def has_bytes(self, count: int) -> bool:
        """Tell whether so many bytes of data follow, without using them up."""
        ahead = self._bytes(count)
        self._held = ahead + self._held
        return len(self._held) >= count

    def close(self) -> None:
        if self.files:
            self._stream.close()

    def _bytes(self, count: int) -> bytes:
        """Return up to `count` bytes. Memory is taken as they arrive, whatever the header claims."""
        pieces, self._held = [self._held[:count]], self._held[count:]
        count -= len(pieces[0])
        while count:
            piece = self._stream.read(min(count, 4 * NUMBERS_PER_CHUNK))
            if not piece and not self._open_next():
                break
            pieces.append(piece)
            count -= len(piece)
        return b"".join(pieces)

    def _open_next(self) -> bool:
        if not self._series:
            return False
        if self.files[-1].stat().st_size != HEADER_BYTES + self._per_file:
            raise InputError(
                f"{self.files[-1]} has {self.files[-1].stat().st_size:,} bytes, expected "
                f"{HEADER_BYTES + self._per_file:,} for one plane of the series. Was it written to the end?"
            )
        if len(self.files) * self._per_file >= self._total:
            return False
        self.close()
        path = self._series.file(len(self.files), self._per_cube)
        if not path.is_file():
            raise InputError(f"{path} is missing: the header expects {self._total // self._per_file} files.")
        self.files.append(path)
        self._stream = path.open("rb")
        self._stream.seek(HEADER_BYTES)
        return True

    def chunks(self, inner: int) -> Iterator[Array]:
        """Yield the data as (some, numbers), where numbers are those of the `inner` fastest axes."""
        x = self.dimensions[0]
        width = 4 * math.prod(dimension.numbers for dimension in self.dimensions[:inner])
        try:
            while self._count < self._total:
                wanted = min(max(1, 4 * NUMBERS_PER_CHUNK // width) * width, self._total - self._count)
                raw = self._bytes(wanted)
                self._count += len(raw)
                if len(raw) < wanted:
                    raise InputError(
                        f"{self.name} ends after {self._count:,} bytes of data, but its header promises "
                        f"{self._total:,}. Did the step before it fail, or is the disk full?"
                    )
                data = np.frombuffer(raw, f"{self.header.order}f4").reshape(-1, 1 + x.complex, x.size)
                yield np.ascontiguousarray(data.swapaxes(1, 2), np.float32).reshape(-1, width // 4)
            if self._bytes(1):
                raise InputError(
                    f"{self.name} has more than the {self._total:,} bytes of data that its header promises. "
                    "Check the sizes in the conversion."
                )
        finally:
            self.close()

    def read(self) -> Array:
        """Return all data, the slowest axis first."""
        data = np.concatenate(list(self.chunks(1)))
        return data.reshape([dimension.numbers for dimension in self.dimensions[::-1]])


def filled_vectors(chunks: Iterable[Array], length: int) -> tuple[Array, Array]:
    """Return a number for each vector of the chunks, and the vectors that these numbers pick.

    Expanded data are mostly zeros, so only one vector of zeros is kept. It has the number 0.
    """
    filled, kept = [], [np.zeros((1, length), np.float32)]
    for chunk in chunks:
        filled.append(chunk.any(axis=1))
        kept.append(chunk[filled[-1]])
    is_filled = np.concatenate(filled)
    return np.cumsum(is_filled) * is_filled, np.concatenate(kept)


def encode(header: Header, data: Array) -> Array:
    """Return whole X vectors as they lie in a stream."""
    x = header.dimensions[0]
    vectors = data.reshape(-1, x.size, 1 + x.complex).swapaxes(1, 2)
    return np.ascontiguousarray(vectors, f"{header.order}f4").reshape(-1)


def write(name: str | Path | None, header: Header, chunks: Iterable[Array]) -> None:
    """Write chunks of whole X vectors to a file, a series, or standard output (None)."""
    pieces = (encode(header, chunk) for chunk in chunks)
    if name is None:
        for index, piece in enumerate(pieces):
            sys.stdout.buffer.write(b"" if index else header.tobytes())
            sys.stdout.buffer.write(piece.data)
        sys.stdout.buffer.flush()
        return
    paths = file_names(name, header)
    header, per_file = header.copy(), sys.maxsize
    if paths != [Path(name)]:
        header.words[[Word.PIPEFLAG, Word.CUBEFLAG, Word.FILECOUNT]] = 0, 0, len(paths)
        per_file = math.prod(dimension.numbers for dimension in header.dimensions[:2])
    with staged(*paths) as names:
        written = 0
        for piece in pieces:
            while len(piece):
                index, at = divmod(written, per_file)
                count = min(len(piece), per_file - at)
                with names[index].open("ab" if at else "wb") as file:
                    file.write(b"" if at else header.tobytes())
                    file.write(piece[:count].data)
                piece, written = piece[count:], written + count
