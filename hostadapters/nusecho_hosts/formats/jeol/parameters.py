"""What a .jdf file says of its experiment: the table of parameters, and the context that follows the data.

The context holds the text of the pulse program, the list of processing steps, and the parameters that are too long for
the table. Its layout is not published, so the two things that are taken from it are found by their own patterns.
"""

import math
import re
import struct

import numpy as np

from nusecho import Array

from ..common.parameters import positive
from .container import Header, Unit, text_of

# The table begins with four numbers, and then has a record for each parameter.
_TABLE_HEAD_BYTES = 16
# A record has a power of ten, the units, the value, the code of its type, and the name.
_RECORD = "4xh10s16si28s"
# The types that are read, by their codes, as `struct` writes them.
_VALUE_TYPES = {0: "16s", 1: "i", 2: "d"}
# A list of whole numbers in the context: its name, then the tag and length of a list, then a tag, a 1 and each number.
_NUS_LIST = re.compile(rb"Y_NUSLIST\x00\x00\x2b\x2a....((?:\x00\x00\x27\x1a\x00\x00\x00\x01....)+)", re.DOTALL)
# The processing steps are one run of text, in which each ends with a semicolon.
_TEXT_RUN = re.compile(rb"[ -~]{16,}")


class Parameters:
    """The parameters by their names in lower case. A number has no prefix, and stands with the code of its unit."""

    def __init__(self, header: Header) -> None:
        self.texts: dict[str, str] = {}
        self.numbers: dict[str, tuple[float, int]] = {}
        self.context = header.section(header.context)
        table, order = header.section(header.parameters), header.order
        record = struct.Struct(order + _RECORD)
        for start in range(_TABLE_HEAD_BYTES, len(table) - record.size + 1, record.size):
            power_of_ten, units, raw_value, kind, raw_name = record.unpack_from(table, start)
            if kind not in _VALUE_TYPES:
                continue
            name, unit = text_of(raw_name).lower(), Unit.of(units)
            (value,) = struct.unpack_from(order + _VALUE_TYPES[kind], raw_value)
            if isinstance(value, bytes):
                self.texts[name] = text_of(value)
            elif math.isfinite(number := value * unit.factor * float(f"1e{power_of_ten}")):
                self.numbers[name] = number, unit.base

    def text(self, name: str) -> str:
        """Return a text in lower case, or nothing if it is absent."""
        return self.texts.get(name, "").lower()

    def number(self, name: str, unit: int | None = None) -> float | None:
        """Return a number, unless it is absent or has another unit than the one named."""
        value, found = self.numbers.get(name, (None, unit))
        return value if unit in (None, found) else None

    def positive(self, name: str) -> float | None:
        return positive(self.number(name) or 0.0)

    def nus_list(self) -> Array | None:
        """Return the increments that the pulse program was to sample, counted from 0."""
        found, base = _NUS_LIST.search(self.context), self.number("nuslist_idx_base")
        if found is None:
            return None
        increments = np.frombuffer(found[1], ">i4")[2::3].astype(float)
        return increments - (min(1, increments.min()) if base is None else base)

    def steps(self) -> list[str]:
        """Return the names of the processing steps that Delta was to apply, such as fft and abs."""
        for run in _TEXT_RUN.findall(self.context):
            if b";[transpose];" in run.replace(b" ", b"").lower():
                return [step.partition(":")[0].strip() for step in run.decode().lower().split(";")]
        return []
