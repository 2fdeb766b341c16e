"""Bruker's parameter files. Only single values are read; an edit leaves every other line as it was."""

import contextlib
import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from nusecho import InputError
from nusecho.files import read_lines

from ..common.parameters import LARGEST_PARAMETER, a_number_from, number_or_nan

_EMPTY = "##TITLE= Parameter file\n##JCAMPDX= 5.0\n##DATATYPE= Parameter Values\n##ORIGIN= nusecho\n##END=\n"

_SWITCH = ("no n false off", "yes y true on")
_QUADRATURES = ("qf", "qseq", "tppi", "states", "states-tppi", "echo-antiecho", "qf(no-frequency)")
# The files hold the number of a choice, but other programs and people write the name that TopSpin shows for it.
_NAMES = {
    "AQ_mod": ("qf", "qsim", "qseq", "dqd"),
    "BC_mod": ("no", "single", "quad", "spol", "qpol", "sfil", "qfil"),
    "BYTORDA": ("little", "big"),
    "FnMODE": ("undefined", *_QUADRATURES),
    "MC2": _QUADRATURES,
    "ME_mod": ("no", "lpfr", "lpfc", "lpbr", "lpbc", "lpmifr", "lpmifc"),
    "PH_mod": ("no", "pk", "mc", "ps"),
    "PKNL": _SWITCH,
    "REVERSE": _SWITCH,
    "SYMM": ("no", "sym", "syma", "symj"),
    "TILT": _SWITCH,
    "WDW": ("no", "em", "gm", "sine", "qsine", "trap", "user", "sinc", "qsinc", "traf", "trafs"),
}
# The parameters without which the data can still be processed, each with its least value and the flag of `process`
# that takes its place. A choice has to be one of its _NAMES.
_DISPENSABLE: dict[str, tuple[float, str]] = {
    **dict.fromkeys(("SI", "FTSIZE"), (0, "size")),
    **dict.fromkeys(("STSR", "STSI"), (0, "ppm")),
    **dict.fromkeys(("WDW", "SSB", "GB"), (0, "window")),
    **dict.fromkeys(("PH_mod", "PHC0", "PHC1", "PKNL"), (-LARGEST_PARAMETER, "p0")),
    **dict.fromkeys(("BC_mod", "BCFW"), (0, "solvent")),
    **dict.fromkeys(("SW", "SW_h", "SW_p", "TDeff", "FCOR", "ME_mod", "NCOEF", "ABSG", "TILT", "SYMM"), (0, "")),
    "LPBIN": (0, "extend"),
    **dict.fromkeys(("FT_mod", "PPARMOD", "XDIM"), (0, "")),
    **dict.fromkeys(("SF", "BF1"), (1e-3, "center")),
    "O1": (-LARGEST_PARAMETER, "center"),
    "LB": (-LARGEST_PARAMETER, "window"),
    "COROFFS": (-LARGEST_PARAMETER, "solvent"),
    "REVERSE": (0, "neg"),
    "TDoff": (-LARGEST_PARAMETER, ""),
}
# The acquisition parameters that say how the FIDs lie in the ser, and that have a default.
_LAYOUT = (
    *("AQ_mod", "AQSEQ", "BYTORDA", "DECIM", "DIGMOD", "DSPFVS", "DTYPA"),
    *("FnMODE", "FnTYPE", "GRPDLY", "NBL", "NC", "NusTD", "PARMODE"),
)


def read_parameters(path: Path) -> dict[str, Any]:
    """Return the values as numbers, text without its brackets, or booleans."""
    values: dict[str, Any] = {}
    for line in read_lines(path):
        # A number with a gap in it stays whole, so that its first digits are not taken for it.
        if match := re.match(r"\s*##\$(\w+)\s*=\s*(<.*>|[^\s$]*(?:(?<=[\d.,]) +\d[^\s$]*)*)", line):
            value: Any = {"yes": True, "no": False}.get(match[2], match[2].strip("<>"))
            if not match[2].startswith("<") and isinstance(value, str):
                with contextlib.suppress(ValueError):
                    value = int(value) if re.fullmatch(r"-?\d{1,18}", value) else float(value)
            values[match[1]] = value
    if not values:
        raise InputError(f"{path} has no lines like '##$TD= 2048'; expected a Bruker parameter file.")
    return values


def is_readable(path: Path) -> bool:
    try:
        return path.is_file() and bool(read_parameters(path))
    except InputError:
        return False


def read_date(path: Path) -> float | None:
    """Return the time in seconds at which the file says that it was written. Unlike its own time, copying keeps it."""
    forms = {
        r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d+ [+-]\d{4}": "%Y-%m-%d %H:%M:%S.%f %z",
        r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [+-]\d{4}": "%Y-%m-%d %H:%M:%S %z",
        r"\w{3} \w{3} +\d+ \d\d:\d\d:\d\d \d{4}": "%a %b %d %H:%M:%S %Y",  # XWIN-NMR
    }
    text = "\n".join(read_lines(path))
    for pattern, form in forms.items():
        if match := re.search(rf"(?m)^\$\$ +({pattern})", text):
            with contextlib.suppress(ValueError):
                date = datetime.strptime(match[1], form)
                return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
    return None


def edited(template: Path | None, values: Mapping[str, Any]) -> str:
    """Return the text of a parameter file, or of an empty one, with these values set."""
    text = "\n".join(read_lines(template)) if template and template.is_file() else _EMPTY
    text = text.partition("##END=")[0].rstrip("\n") + "\n"
    for name, value in values.items():
        line = f"##${name}= <{value}>" if isinstance(value, str) else f"##${name}= {_word(value)}"
        old = re.search(rf"(?m)^[ \t]*##\${name}[ \t]*=.*$", text)
        text = text[: old.start()] + line + text[old.end() :] if old else f"{text}{line}\n"
    return text + "##END=\n"


class Parameters:
    """The values of one file, with errors that name it. `files` are all those of its data set, by name.

    A dispensable parameter that cannot be understood counts as absent, and is noted in `doubts`, as `Stored` has them.
    """

    def __init__(self, name: str, values: Mapping[str, Any], files: Mapping[str, Any] | None = None) -> None:
        self.name, self.values, self.files = name, values, files or {}
        self.doubts: list[tuple[str, str]] = []

    def doubt(self, flag: str, message: str) -> None:
        if (flag, message) not in self.doubts:
            self.doubts.append((flag, message))

    def setting(self, key: str) -> float | None:
        """Return a dispensable parameter, or None if it is absent or cannot be understood."""
        if key not in self.values:
            return None
        (low, flag), value, names = _DISPENSABLE[key], self.parsed(key), _NAMES.get(key)
        if value in range(len(names)) if names else low <= value < LARGEST_PARAMETER:
            return value
        expected = a_number_from(low)
        if names:
            expected = "yes or no" if names == _SWITCH else f"a choice from 0 to {len(names) - 1}"
        self.doubt(flag, f"{key} in {self.name} is {self._shown(key)}, and is not used; expected {expected}.")
        return None

    def choice(self, key: str, default: str = "no") -> str:
        """Return a dispensable choice by the name that TopSpin shows for it, such as qsine for a WDW of 4."""
        value = self.setting(key)
        return default if value is None else _NAMES[key][int(value)]

    def number(
        self, key: str, default: float | None = None, low: float = -LARGEST_PARAMETER, high: float = LARGEST_PARAMETER
    ) -> float:
        if key in _DISPENSABLE and default is not None:
            value = self.setting(key)
            return default if value is None else value
        written, value = self.values.get(key), self.parsed(key)
        if written is None or written == "":
            if default is None:
                raise InputError(f"{self.name} has no {key}. Is the file complete?")
            return default
        if isinstance(written, bool) and math.isnan(value):
            value = float(written)
        if not low <= value <= high:
            raise InputError(f"{self.name}: {key} is {self._shown(key)}; expected a number from {low:g} to {high:g}.")
        return value

    def doubt_layout(self) -> None:
        """Note where `number` has to guess how the FIDs are laid out: for a value that is empty, or is yes or no."""
        for key in (key for key in _LAYOUT if key in self.values and math.isnan(self.parsed(key))):
            self.doubt("", f"{key} in {self.name} is {self._shown(key)}; expected a number. Check the spectrum.")

    def whole(self, key: str, default: int | None = None, low: int = -1, high: int = 2**27) -> int:
        return int(self.number(key, default, low, high))

    def number_type(self, byte_order: str, kind: str) -> str:
        """Return, as numpy writes it, the type of the numbers in a data file that these two parameters describe."""
        return "<>"[self.whole(byte_order, 0, 0, 1)] + ("i4", "f4", "f8")[self.whole(kind, 0, 0, 2)]

    def parsed(self, key: str) -> float:
        """Return the number that a value stands for, or NaN."""
        word = _word(self.values.get(key)).strip().lower()
        for number, spellings in enumerate(_NAMES.get(key, ())):
            if word in spellings.split():
                return number
        return number_or_nan(word)

    def _shown(self, key: str) -> str:
        value = self.values[key]
        return repr(value) if isinstance(value, str) else _word(value)


def _word(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


def code_of(key: str, name: str) -> int:
    """Return the number that a file holds for a choice. It undoes `Parameters.choice`."""
    return _NAMES[key].index(name)


def file_name(stem: str, dimension: int, status: bool = True) -> str:
    """Return acqus, acqu2s, ... or procs, proc2s, ... for the direct dimension (0) and the indirect ones."""
    return f"{stem}{dimension + 1 if dimension else ''}{'s' * status}"
