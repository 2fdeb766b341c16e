"""Lists of the delays, counts or gradients of a series, as Bruker keeps them and as people type them."""

import os
import re
from pathlib import Path

from nusecho import InputError
from nusecho.files import read_lines
from nusecho.formats import PlaneValues

# What Bruker's lists hold, and in which unit.
LISTS = {"difflist": ("gradient", "G/cm"), "vdlist": ("delay", "s"), "vclist": ("count", "")}
# The power of ten by which a unit of time is below a second, by its first letter.
_DECIMAL_PLACES = {"": 0, "s": 0, "m": 3, "u": 6, "\u00b5": 6, "\u03bc": 6, "n": 9}
_VALUE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?) *(s|sec|[mun\u00b5\u03bc](?:s|sec)?)?")


def read_plane_values(path: Path) -> PlaneValues:
    """Read a file with a value on each line, or all on one. Its name may tell what they are."""
    lines = [re.sub(r"#.*|^\s*;.*", "", line).strip(" \t\xa0,;\"'") for line in read_lines(path)]
    cells = [(f"{path}, line {number}", line) for number, line in enumerate(lines, 1) if line]
    if len(cells) == 1:
        cells = [(cells[0][0], word) for word in _words(cells[0][1])]
    elif not any(re.search(r",(?!\d{3}\b)|\b0,", text) for _, text in cells):
        for place, text in cells:
            if "," in text:
                raise InputError(f"{place}: {text!r} may have a decimal comma or group thousands. Write it without.")
    kind = next((LISTS[name] for name in LISTS if name in path.name.lower()), None)
    return _parsed([(place, text.replace(",", ".")) for place, text in cells], kind, path.name)


def given_plane_values(text: str | os.PathLike[str], flag: str) -> PlaneValues:
    """Return the values in a file of that name, or those of a text such as 10ms,50ms,0.2s."""
    if isinstance(text, str) and _VALUE.fullmatch(text) and not os.path.isfile(text):
        raise InputError(f"{flag}: found only the value {text}. Join the values with commas and no blanks: 0,0.5,1.")
    if not isinstance(text, str) or os.path.isfile(text) or not re.match(r"\s*[-+]?\.?\d.*[,; ]", text):
        return read_plane_values(Path(text))
    words = _words(text)
    if len({word[-1].isalpha() for word in words}) > 1:
        raise InputError(f"{flag}: only some of {text!r} have a unit. Give one to each, or to none.")
    return _parsed([(flag, word) for word in words], None, flag)


def _words(line: str) -> list[str]:
    """Split a line before each number. Between semicolons or tabs, a comma is a decimal one."""
    if re.search(r"[;\t]", line):
        return [word.strip(" \"'").replace(",", ".") for word in re.split(r"[;\t]+", line.strip(" ;"))]
    return [word.strip(" \"'") for word in re.split(r"\s*,\s*|\s+(?=[-+.\d])", line.strip(" ,"))]


def _parsed(cells: list[tuple[str, str]], kind: tuple[str, str] | None, source: str) -> PlaneValues:
    values, has_unit = [], False
    for place, text in cells:
        found = _VALUE.fullmatch(text.replace("\xa0", " ").replace("\u2212", "-"))
        if not found or (found[2] and kind and kind[0] != "delay"):
            advice = (
                "Leave out any other unit." if found or _VALUE.match(text) else "In a file, put # before a heading."
            )
            raise InputError(
                f"{place}: found {text[:30]!r}, expected one number, and after a delay s, ms, us or ns. {advice}"
            )
        values.append(float(f"{float(found[1]) / 10 ** _DECIMAL_PLACES[(found[2] or '')[:1]]:.12g}"))
        has_unit |= bool(found[2])
    if not values:
        raise InputError(f"{source} holds no numbers; expected one for each plane.")
    return PlaneValues(tuple(values), *(kind or (LISTS["vdlist"] if has_unit else ("value", ""))), source)
