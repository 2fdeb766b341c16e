"""Varian's parameter file.

A parameter is a line with its name and ten attributes, the count of its values followed by those, and a line of
allowed values. Each text value ends its line, and may itself hold line breaks, quotes and any bytes.
"""

import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from nusecho import InputError

from ..common.dataset import decoded
from ..common.parameters import LARGEST_PARAMETER, a_number_from, number_or_nan

# No more is read, so that a wrong file cannot fill the memory.
_MAX_BYTES = 64 * 2**20
_HEADING = re.compile(rb"(?m)^(\S+) +(\d+) +(\d+)(?: +\S+){3}(?: +-?\d+){3} +(\d+) +\w+ *$")


def read_procpar(path: Path) -> dict[str, dict[str, Any]]:
    """Return the parameters in nmrglue's form: by name, their "values" as text, "active" and "subtype"."""
    with path.open("rb") as file:
        raw = re.sub(rb"\r\n?", b"\n", file.read(_MAX_BYTES)).removeprefix(b"\xef\xbb\xbf")
    fields = _HEADING.split(raw)[1:]
    parameters = {}
    for name, subtype, kind, active, body in zip(*[iter(map(decoded, fields))] * 5, strict=True):
        count, _, rest = body.strip().partition(" ")
        if kind == "2":
            texts = re.match(r'(?s)\s*"(.*)" *\n\d+(?: [^\n]*)?$', rest)
            values = [text.replace('\\"', '"') for text in re.split(r'" *\n"', texts[1])] if texts else []
        else:
            values = rest.split()[: int(count) if count.isdecimal() else 0]
        parameters[name] = {"values": values, "active": active, "subtype": subtype}
    if not parameters:
        raise InputError(f"{path} holds no parameters; expected the procpar that VnmrJ writes.")
    return parameters


class Procpar:
    """The values of the parameters. One that is switched off ("n" in VnmrJ) counts as absent.

    `doubts` are those of `Stored`, by dimension.
    """

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._parameters = parameters
        self.doubts: dict[int, list[tuple[str, str]]] = {k: [] for k in range(4)}

    def doubt(self, k: int, flag: str, message: str) -> None:
        if (flag, message) not in self.doubts[k]:
            self.doubts[k].append((flag, message))

    def all(self, name: str) -> list[str]:
        parameter = self._parameters.get(name, {})
        return [] if str(parameter.get("active")) == "0" else list(parameter.get("values", []))

    def subtype(self, name: str) -> str:
        return str(self._parameters.get(name, {}).get("subtype", ""))

    def text(self, name: str) -> str:
        return "".join(self.all(name)[:1])

    def parsed(self, name: str) -> float:
        """Return the number that a value stands for, or NaN."""
        value = number_or_nan(self.text(name))
        return value if abs(value) < LARGEST_PARAMETER else math.nan

    def number(self, name: str, default: float | None = None) -> float:
        """Return a number without which the data cannot be read."""
        value = self.parsed(name) if self.text(name) or default is None else default
        if math.isnan(value):
            raise InputError(f"procpar: {name} is {self.text(name)!r}; expected a number. Is the file complete?")
        return value

    def setting(self, name: str, k: int, flag: str = "", low: float = -LARGEST_PARAMETER) -> float | None:
        """Return a number of dimension k that `flag` can replace, or None if it is absent or cannot be understood."""
        if self.parsed(name) >= low:
            return self.parsed(name)
        if self.text(name):
            expected = a_number_from(low)
            self.doubt(k, flag, f"{name} in procpar is {self.text(name)!r}, and is not used; expected {expected}.")
        return None

    def choice(self, name: str, k: int, known: Collection[str]) -> str:
        """Return which of some words a parameter of dimension k is, in any case and with any number at its end."""
        word = self.text(name).strip().lower()
        for spelling in (word, word.rstrip("123"), {"yes": "y", "no": "n"}.get(word)):
            if spelling in known:
                return str(spelling)
        if word:
            self.doubt(
                k, "", f"{name} in procpar is {self.text(name)!r}, and is not used; expected {', '.join(known)}."
            )
        return ""


def numbered(name: str, k: int) -> str:
    """Return the name of ni, phase or CSdensity for indirect dimension k: the first has no number."""
    return name if k == 1 else f"{name}{k}"
