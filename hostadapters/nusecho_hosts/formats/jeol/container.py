"""The sections of a .jdf file: a header of fixed size, the lists of the axes, and the data.

The header and the lists are always big-endian. The header names the byte order of the parameters and the data.
Its arrays have an entry for each of eight axes, of which X is the direct one and Y the first indirect one.
"""

import struct
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nusecho import Array, InputError

from ..common.dataset import decoded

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


@dataclass(frozen=True)
class Ruler:
    """One axis in the header. Of its `stored` points those from `first` to `last` are data, and the others padding.

    Their places run evenly from `start` to `stop`, in the `unit`, unless the axis has a list of them at `listed`.
    `frequency` is that of 0 ppm in MHz, and the carrier lies above it by the share `zero_point` of the width.
    """

    kind: str
    unit: Unit
    stored: int
    first: int
    last: int
    start: float
    stop: float
    listed: slice | None
    title: str
    frequency: float
    zero_point: float
    is_reversed: bool

    @property
    def points(self) -> int:
        return self.last - self.first + 1


@dataclass(frozen=True)
class Header:
    """`order` is the byte order as numpy writes it, and the slices are places in the file."""

    path: Path
    order: str
    rulers: tuple[Ruler, ...]
    is_transposed: bool
    number_type: int
    layout: int
    title: str
    parameters: slice
    context: slice
    data_start: int

    @property
    def is_processed(self) -> bool:
        return any(ruler.unit.base in (BaseUnit.HERTZ, BaseUnit.PPM) for ruler in self.rulers[:1])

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


def text_of(raw: bytes) -> str:
    return decoded(raw.partition(b"\0")[0]).strip()


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        raw = file.read(_HEADER_BYTES)
    if len(raw) < _HEADER_BYTES or raw[8] > 1 or not 1 <= raw[12] <= 8:
        raise InputError(f"{path} does not begin with the whole header of a JEOL file. Is it damaged?")

    def number(code: str, start: int, index: int = 0) -> Any:
        return struct.unpack_from(f">{code}", raw, start + index * struct.calcsize(code))[0]

    def place(start: int, length: int) -> slice:
        return slice(start, start + length)

    def ruler(k: int) -> Ruler:
        has_list = (raw[172 + k // 2] >> (0 if k % 2 else 4)) & 15
        return Ruler(
            kind=_AXIS_TYPES.get(raw[24 + k], f"of the unknown type {raw[24 + k]}"),
            unit=Unit.of(raw[place(32 + 2 * k, 2)]),
            stored=number("I", 176, k),
            first=number("I", 208, k),
            last=number("I", 240, k),
            start=number("d", 272, k),
            stop=number("d", 336, k),
            listed=place(number("I", 1220, k), number("I", 1252, k)) if has_list else None,
            title=text_of(raw[place(808 + 32 * k, 32)]),
            frequency=number("d", 1064, k),
            zero_point=number("d", 1128, k),
            is_reversed=bool(raw[1192 + k]),
        )

    dimensions = raw[12]
    shown_order = list(raw[place(16, dimensions)])
    return Header(
        path=path,
        order="><"[raw[8]],
        rulers=tuple(map(ruler, range(dimensions))),
        is_transposed=shown_order != sorted(shown_order),
        number_type=raw[14] >> 6,
        layout=raw[14] & 63,
        title=text_of(raw[48:172]),
        parameters=place(number("I", 1212), number("I", 1216)),
        context=place(number("Q", 1296), number("I", 1304)),
        data_start=number("I", 1284),
    )


@dataclass(frozen=True)
class TiledFids:
    """The FIDs of a 2D file, read on demand. `each` is their number for one point of Y.

    Each real or imaginary part is a matrix of its own, cut into square tiles that follow each other along X first.
    Delta's imaginary parts have the other sign than ours, on both axes.
    """

    header: Header
    each: int

    def __post_init__(self) -> None:
        header, path = self.header, self.header.path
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
        needed = header.data_start + 2 * self.each * x.stored * y.stored * self._dtype.itemsize
        if (size := path.stat().st_size) < needed:
            raise InputError(f"{path} has {size:,} bytes, but its data end at {needed:,}. Was it copied in full?")

    @property
    def _dtype(self) -> "np.dtype[Any]":
        return np.dtype(self.header.order + _NUMBER_TYPES[self.header.number_type])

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
