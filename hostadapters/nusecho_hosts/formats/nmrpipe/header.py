"""The 512-word NMRPipe header.

The four size words go by position (X, Y, Z, A). Every other word of an axis goes by its dimension code, where
2 is the direct dimension and 1, 3 and 4 are the indirect ones.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from nusecho import Array, Axis, InputError

from ...messages import log
from ..common.parameters import positive


class Word(IntEnum):
    """The places of the words that belong to no axis. NMRPipe's fdatap.h has these names, with FD before them."""

    MAGIC = 0
    FLTFORMAT = 1
    FLTORDER = 2
    DIMCOUNT = 9
    DIMORDER = 24  # the first of four
    DMXVAL = 40
    NUSDIM = 45
    PIPEFLAG = 57
    USER1 = 70  # the first of five that are free for any use
    QUADFLAG = 106
    SCALEFLAG = 250
    PHASE2D = 256  # FD2DPHASE
    FILECOUNT = 442
    SLICECOUNT0 = 443
    SLICECOUNT1 = 446
    CUBEFLAG = 447


class Phase2D(IntEnum):
    """The values of FD2DPHASE."""

    MAGNITUDE = 0
    TPPI = 1
    STATES = 2
    IMAGE = 3
    ARRAY = 4


HEADER_BYTES = 2048
DIRECT = 2
INDIRECT = (1, 3, 4)
# The value of FDFLTORDER, which shows the byte order.
_BYTE_ORDER_MARK = np.float32(2.345)
# A word is a float32, which holds every whole number up to this.
_LARGEST_WHOLE = 2**24
# A header that promises more numbers than this, or 4 TB, is taken to be damaged.
_MOST_NUMBERS = 2**40
# The words with the sizes of X, Y, Z and A, and those that hold text.
_SIZES = (99, 219, 15, 32)
_TEXT = (*range(16, 24), *range(286, 294), *range(297, 352), *range(464, 472))
# The words of F1, F2, F3 and F4.
_WORDS = {
    "label": (18, 16, 20, 22),
    "quad": (55, 56, 51, 54),
    "ft": (222, 220, 13, 31),
    "tdsize": (387, 386, 388, 389),
    "apod": (428, 95, 50, 53),
    "ftsize": (98, 96, 200, 201),
    "sw": (229, 100, 11, 29),
    "obs": (218, 119, 10, 28),
    "car": (67, 66, 68, 69),
    "center": (80, 79, 81, 82),
    "orig": (249, 101, 12, 30),
    "aqsign": (475, 64, 476, 477),
    "p0": (245, 109, 60, 62),
    "p1": (246, 110, 61, 63),
    "apodcode": (414, 413, 400, 405),
    "q1": (420, 415, 401, 406),
    "q2": (421, 416, 402, 407),
    "q3": (422, 417, 403, 408),
    "c1": (423, 418, 404, 409),
    "lb": (243, 111, 372, 373),
    "gb": (375, 374, 376, 377),
    "goff": (383, 382, 384, 385),
}
# The switches of an axis: NMRPipe's name for each, the codes that it defines, and what any other code is read as.
_SWITCHES = {
    "quad": ("QUADFLAG", (0, 1, 2), "complex"),
    "ft": ("FTFLAG", (0, 1), "the time domain"),
    "aqsign": ("AQSIGN", (0, 1, 2, 16, 17, 18), "needing neither alternation nor negation"),
}


def is_nmrpipe(start: bytes) -> bool:
    """Tell whether the first three words of a file are those of a header, in either byte order."""
    marks = [np.array(_BYTE_ORDER_MARK, f"{order}f4").tobytes() for order in "<>"]
    return start[:4] == bytes(4) and start[8:12] in marks


@dataclass(frozen=True)
class Dimension:
    """One axis as it lies in the stream. `size` counts complex points where it is `complex`."""

    code: int
    size: int
    complex: bool
    frequency: bool

    @property
    def numbers(self) -> int:
        return self.size * (1 + self.complex)


class Header:
    """A header in native byte order. `order` is the byte order of the stream that it came from."""

    def __init__(self, words: Array, order: str = "<") -> None:
        self.words, self.order = np.array(words, np.float32), order

    @classmethod
    def parse(cls, raw: bytes, name: str) -> "Header":
        """Read and check the first 2048 bytes of a stream."""
        if len(raw) < HEADER_BYTES:
            raise InputError(
                f"{name} has {len(raw)} bytes, expected NMRPipe data with a header of {HEADER_BYTES}. "
                "Did the step before it fail?"
            )
        order = ">" if np.frombuffer(raw, ">f4", 3)[Word.FLTORDER] == _BYTE_ORDER_MARK else "<"
        header = cls(np.frombuffer(raw, f"{order}f4", 512), order)
        header.words.view(np.uint32)[list(_TEXT)] = np.frombuffer(raw, "=u4", 512)[list(_TEXT)]
        w = header.words
        if w[Word.MAGIC] != 0 or w[Word.FLTORDER] not in (0, _BYTE_ORDER_MARK) or w[Word.DIMCOUNT] not in (1, 2, 3, 4):
            raise InputError(f"{name} has no NMRPipe header. Convert raw data with bruk2pipe or var2pipe first.")
        count = int(w[Word.DIMCOUNT])
        if count == 4 and w[_SIZES[3]] == 0:
            w[_SIZES[3]] = 1  # compact 4D data may be converted with -aN 0
        sizes = [float(w[word]) for word in _SIZES[:count]]
        if not all(1 <= n <= _LARGEST_WHOLE and n.is_integer() for n in sizes) or math.prod(sizes) > _MOST_NUMBERS:
            raise InputError(
                f"{name}: the header gives the sizes {' x '.join(f'{n:g}' for n in sizes)}; expected whole "
                f"numbers from 1 to {_LARGEST_WHOLE:,}, and at most {_MOST_NUMBERS:.1e} in all. Is it damaged?"
            )
        codes = w[Word.DIMORDER : Word.DIMORDER + count].tolist()
        if not set(codes) <= {1, 2, 3, 4} or len(set(codes)) < count:
            raise InputError(f"{name}: the header's axis order is {codes}; expected different codes from 1 to 4.")
        for dimension, size in zip(header.dimensions[2:], sizes[2:], strict=True):
            if dimension.complex and size % 2:
                raise InputError(f"{name}: a complex axis has {size:g} planes; expected an even number.")
        for fault in header._unknown_codes():
            log.warning(f"{name}: {fault}. Check the spectrum, and the script that converted the data.")
        return header

    def _unknown_codes(self) -> Iterator[str]:
        for code in (dimension.code for dimension in self.dimensions if dimension.size > 1):
            for word, (name, known, reading) in _SWITCHES.items():
                if self.get(word, code) not in known:
                    yield f"FDF{code}{name} has the unknown code {self.get(word, code):g}, and is read as {reading}"
        if len(self.dimensions) > 1 and float(self.words[Word.PHASE2D]) not in list(Phase2D):
            yield f"FD2DPHASE has the unknown code {self.words[Word.PHASE2D]:g}, and is read as States"
        for direct in (d for d in self.dimensions if d.code == DIRECT and not d.frequency):
            if not self.words[Word.DMXVAL] < direct.size / 2:
                yield f"the delay FDDMXVAL is {self.words[Word.DMXVAL]:g} of {direct.size} points, and is not removed"

    @classmethod
    def blank(cls) -> "Header":
        """Return the header of new, real data."""
        header = cls(np.zeros(512))
        header.words[[Word.FLTFORMAT, Word.FLTORDER]] = 0xEEEEEEEE, _BYTE_ORDER_MARK
        header.words[[Word.QUADFLAG, Word.PHASE2D, Word.FILECOUNT]] = 1, Phase2D.STATES, 1
        header.words[[*_WORDS["quad"], *_SIZES]] = 1
        return header

    def tobytes(self) -> bytes:
        """Return the header in its byte order. As in NMRPipe, the text is not swapped."""
        bits = self.words.view(np.uint32).astype(f"{self.order}u4")
        bits.view("=u4")[list(_TEXT)] = self.words.view(np.uint32)[list(_TEXT)]
        return bits.tobytes()

    def copy(self) -> "Header":
        return Header(self.words, self.order)

    def get(self, name: str, code: int) -> float:
        return float(self.words[_WORDS[name][code - 1]])

    def set(self, code: int, **values: float) -> None:
        for name, value in values.items():
            self.words[_WORDS[name][code - 1]] = value

    @property
    def dimensions(self) -> list[Dimension]:
        """The axes, the fastest first."""
        found: list[Dimension] = []
        for position in range(int(self.words[Word.DIMCOUNT])):
            code, size = int(self.words[Word.DIMORDER + position]), int(self.words[_SIZES[position]])
            is_complex = self.get("quad", code) != 1 and (size > 1 or position < 2)
            if position == 1 and found[0].complex and (self.words[Word.PHASE2D] == Phase2D.MAGNITUDE or size % 2):
                is_complex = False  # magnitude data have one complex pair, which X holds
            if is_complex and (position > 1 or (position == 1 and found[0].complex)):
                size //= 2
            found.append(Dimension(code, size, is_complex, self.get("ft", code) == 1))
        return found

    def arrange(self, dimensions: Sequence[Dimension]) -> None:
        """Set the order, sizes and kinds of the axes, the fastest first."""
        codes = [dimension.code for dimension in dimensions]
        self.words[Word.DIMORDER : Word.DIMORDER + 4] = codes + [code for code in (2, 1, 3, 4) if code not in codes]
        self.words[Word.DIMCOUNT] = len(dimensions)
        for position, dimension in enumerate(dimensions):
            counts_pairs = position == 0 or (position == 1 and not dimensions[0].complex)
            self.words[_SIZES[position]] = dimension.size if counts_pairs else dimension.numbers
            self.set(dimension.code, quad=not dimension.complex, ft=dimension.frequency)
        self.words[Word.QUADFLAG] = not any(dimension.complex for dimension in dimensions[:2])
        self.words[[Word.SCALEFLAG, Word.NUSDIM]] = 0
        if self.words[Word.SLICECOUNT0] or self.words[Word.SLICECOUNT1]:
            vectors = math.prod(dimension.numbers for dimension in dimensions[1:])
            self.words[[Word.SLICECOUNT1, Word.SLICECOUNT0]] = divmod(vectors, _LARGEST_WHOLE)

    def mark_as_stream(self, is_stream: bool = True) -> None:
        """Record that all data lie in one file. NMRPipe calls that a stream if they have more than one plane."""
        self.words[[Word.PIPEFLAG, Word.CUBEFLAG, Word.FILECOUNT]] = is_stream, 0, 1

    def resize(self, code: int, size: int) -> None:
        """Give an axis that still spans its whole spectral width a new number of points."""
        center = size // 2 + 1
        orig = self.get("car", code) * self.get("obs", code) - self.get("sw", code) * (size - center) / size
        self.set(code, tdsize=size, apod=size, center=center, orig=orig)

    def axis(self, dimension: Dimension) -> Axis:
        """Return what the header says of an axis."""
        code = dimension.code
        sw, obs = positive(self.get("sw", code)), positive(self.get("obs", code))
        center = self.get("car", code)
        if dimension.frequency and sw and obs:
            center = (self.get("orig", code) + sw * ((dimension.size - 1) // 2) / dimension.size) / obs
        word = _WORDS["label"][code - 1]
        label = self.words[word : word + 2].tobytes().split(b"\0")[0].decode("latin-1").strip()
        sign = 0 if dimension.frequency else self.get("aqsign", code)
        return Axis(
            label=label,
            sw=sw,
            obs=obs,
            center=center if math.isfinite(center) else None,
            alternate=sign in (1, 2, 17, 18),
            negate=sign in (16, 17, 18),
        )

    def describe(self, dimension: Dimension, axis: Axis, label: str) -> None:
        """Record the label, the ppm scale and the phases of an axis."""
        word = _WORDS["label"][dimension.code - 1]
        text = label.encode("ascii", "replace")[:8].ljust(8, b"\0")
        self.words.view(np.uint32)[word : word + 2] = np.frombuffer(text, np.uint32)
        self.set(dimension.code, sw=axis.sw or 1.0, obs=axis.obs or 1.0, car=axis.center or 0.0)
        self.resize(dimension.code, dimension.size)
        if dimension.frequency:
            self.set(dimension.code, ftsize=dimension.size, p0=axis.p0 or 0.0, p1=axis.p1 or 0.0)
