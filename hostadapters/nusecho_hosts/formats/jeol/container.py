"""The sections of a .jdf file: a header of fixed size, the lists of the axes, and the data.

The header and the lists are always big-endian. The header names the byte order of the parameters and the data.
Its arrays have an entry for each of eight axes, of which X is the direct one and Y the first indirect one.
"""

import struct
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nusecho import Array, InputError

from ..common.dataset import decoded, first_bytes

MAGIC = b"JEOL.NMR"
_HEADER_BYTES = 1360
# What the numbers along an axis are. Under real_complex, all such axes share one imaginary part.
_AXIS_TYPES = {1: "real", 2: "tppi", 3: "complex", 4: "real_complex", 5: "envelope"}
# The 2D layouts by their codes, with the edge of the square tiles in which they hold the data.
_TILE_EDGES = {2: 32, 12: 4}
_NUMBER_TYPES = {0: "f8", 1: "f4"}


class BaseUnit(IntEnum):
    """The codes of the units that matter here."""

    HERTZ = 13
    PPM = 26
    SECOND = 28


class Unit(NamedTuple):
    """`factor` is the value of the prefix, such as 0.001 for milli, and `base` the code of the unit without it."""

    factor: float
    base: int

    @classmethod
    def of(cls, raw: bytes) -> "Unit":
        # The upper half of the first byte is a signed number of thousandths: 1 is milli, and -1 is kilo.
        return cls(1000.0 ** -(int.from_bytes(raw[:1], "big", signed=True) >> 4), raw[1])


def text_of(raw: bytes) -> str:
    return decoded(raw.partition(b"\0")[0]).strip()


def _number(raw: bytes, code: str, start: int, index: int = 0) -> Any:
    """Return a number of the header, or one of an array of them."""
    return struct.unpack_from(f">{code}", raw, start + index * struct.calcsize(code))[0]


def _place(start: int, length: int) -> slice:
    return slice(start, start + length)


class Ruler:
    """One axis in the header. Of its `stored` points those from `first` to `last` are data, and the others padding.

    Their places run evenly from `start` to `stop`, in the `unit`, unless the axis has a list of them at `listed`.
    `frequency` is that of 0 ppm in MHz, and the carrier lies above it by the share `zero_point` of the width.
    """

    def __init__(self, raw: bytes, k: int) -> None:
        self.kind = _AXIS_TYPES.get(raw[24 + k], f"of the unknown type {raw[24 + k]}")
        self.unit = Unit.of(raw[_place(32 + 2 * k, 2)])
        self.stored: int = _number(raw, "I", 176, k)
        self.first: int = _number(raw, "I", 208, k)
        self.last: int = _number(raw, "I", 240, k)
        self.points = self.last - self.first + 1
        self.start: float = _number(raw, "d", 272, k)
        self.stop: float = _number(raw, "d", 336, k)
        has_list = (raw[172 + k // 2] >> (0 if k % 2 else 4)) & 15
        self.listed = _place(_number(raw, "I", 1220, k), _number(raw, "I", 1252, k)) if has_list else None
        self.title = text_of(raw[_place(808 + 32 * k, 32)])
        self.frequency: float = _number(raw, "d", 1064, k)
        self.zero_point: float = _number(raw, "d", 1128, k)
        self.is_reversed = bool(raw[1192 + k])


class Header:
    """`order` is the byte order as numpy writes it. `parameters` and `context` are places in the file."""

    def __init__(self, path: Path) -> None:
        raw = first_bytes(path, _HEADER_BYTES)
        if len(raw) < _HEADER_BYTES or raw[8] > 1 or not 1 <= raw[12] <= 8:
            raise InputError(f"{path} does not begin with the whole header of a JEOL file. Is it damaged?")
        self.path = path
        self.order = "><"[raw[8]]
        self.rulers = [Ruler(raw, k) for k in range(raw[12])]
        self.is_processed = self.rulers[0].unit.base in (BaseUnit.HERTZ, BaseUnit.PPM)
        shown_order = list(raw[_place(16, len(self.rulers))])
        self.is_transposed = shown_order != sorted(shown_order)
        self.number_type = raw[14] >> 6
        self.layout = raw[14] & 63
        self.title = text_of(raw[48:172])
        self.parameters = _place(_number(raw, "I", 1212), _number(raw, "I", 1216))
        self.context = _place(_number(raw, "Q", 1296), _number(raw, "I", 1304))
        self.data_start: int = _number(raw, "I", 1284)

    def section(self, place: slice) -> bytes:
        """Return some bytes of the file, or as many of them as it has."""
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            file.seek(min(place.start, size))
            return file.read(min(place.stop - place.start, size))

    def places(self, axis: int) -> Array | None:
        """Return the list of an axis without the prefix of its unit, or None if it has none."""
        ruler = self.rulers[axis]
        if ruler.listed is None:
            return None
        raw = self.section(ruler.listed)
        values = np.frombuffer(raw, ">f8", len(raw) // 8)
        return values[ruler.first : ruler.last + 1] * ruler.unit.factor


class TiledFids:
    """The FIDs of a 2D file, read on demand. `each` is their number for one point of Y.

    Each real or imaginary part is a matrix of its own, cut into square tiles that follow each other along X first.
    Delta's imaginary parts have the other sign than ours, on both axes.
    """

    def __init__(self, header: Header, each: int) -> None:
        self.header, self.each, path = header, each, header.path
        if header.layout not in _TILE_EDGES or header.number_type not in _NUMBER_TYPES:
            raise InputError(
                f"{path} has the layout {header.layout} and the number type {header.number_type}; expected the layout "
                "Two_D (2) or Small_Two_D (12), and floating-point numbers (0 or 1)."
            )
        edge = _TILE_EDGES[header.layout]
        for name, ruler in zip("XY", header.rulers, strict=True):
            if ruler.stored % edge or not ruler.first <= ruler.last < ruler.stored:
                raise InputError(
                    f"{path}: axis {name} uses the points {ruler.first} to {ruler.last} of {ruler.stored}, in tiles of "
                    f"{edge}, which cannot be. Is the file damaged?"
                )
        x, y = header.rulers
        self._dtype = np.dtype(header.order + _NUMBER_TYPES[header.number_type])
        needed = header.data_start + 2 * each * x.stored * y.stored * self._dtype.itemsize
        if (size := path.stat().st_size) < needed:
            raise InputError(f"{path} has {size:,} bytes, but its data end at {needed:,}. Was it copied in full?")

    def __call__(self, numbers: Array) -> Array:
        header, edge = self.header, _TILE_EDGES[self.header.layout]
        x, y = header.rulers
        shape = (self.each, 2, y.stored // edge, x.stored // edge, edge, edge)
        tiles = np.memmap(header.path, self._dtype, "r", header.data_start, shape)
        point, part = np.divmod(numbers, self.each)
        tile, row = np.divmod(point + y.first, edge)
        values = np.asarray(tiles[part, :, tile, :, row]).reshape(len(numbers), 2, x.stored)[..., x.first : x.last + 1]
        with np.errstate(invalid="ignore", over="ignore"):  # damaged numbers are reported with their FID
            values = values.astype(np.float64)
            return (values[:, 0] - 1j * values[:, 1]) * (1 - 2 * part)[:, None]
