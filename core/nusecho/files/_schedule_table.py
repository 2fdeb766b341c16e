"""The table in a schedule file: telling its samples from titles and comments, and its increments from weights."""

import os
import re
from dataclasses import dataclass

import numpy as np

from .._model.arrays import Array
from .._model.errors import InputError, log
from .._model.schedule import MAX_AXES
from ._text import COMMENT, read_lines

VERSION = 1  # of the format with components
LARGEST = 2**31  # a number beyond a 32-bit integer is no increment
# A column of ones is no axis, once it has this many lines.
_ENOUGH_ONES = 3
# Words that begin with a digit and are no numbers: a nucleus, perhaps with its atom (13CA); 3D; 1st; a date.
_TITLE_WORD = re.compile(r"(1H|2H|13C|15N|19F|31P|[1-4]D).*|1st|2nd|3rd|\d+([-/.])\d+\2\d+", re.IGNORECASE)
# What may have been meant as a number, or stands where one is missing.
_LOOK_ALIKE = re.compile(r"[\dOoIl]+|NA|None|null")


@dataclass(frozen=True)
class _Line:
    """A line with something on it. `words` leaves out the comment and the names of the `components`."""

    number: int
    text: str
    words: list[str]
    components: list[str]

    @property
    def is_numeric(self) -> bool:
        return bool(self.words) and all(map(_is_number, self.words))


def read_table(path: str | os.PathLike[str], ndim: int | None) -> tuple[Array, Array, list[int]]:
    """Return the increments, their components and their line numbers. `ndim` is the number of axes, if known."""
    lines = _lines(path)
    start = next((k for k, line in enumerate(lines) if line.is_numeric and not _is_percentage(line)), len(lines))
    samples = lines[start:]
    if not samples:
        last = f" Line {lines[-1].number} is {lines[-1].text[:40]!r}." if lines else ""
        raise InputError(f"{path} has no samples; expected one line of increment numbers, and no more, for each.{last}")
    width = len(samples[0].words)
    for line in lines[:start]:
        _check_title(path, line, width)
    for line in samples:
        if not line.is_numeric:
            raise _refusal(path, line, "whole increment numbers. If the line is no sample, put # before it")
        if len(line.words) != width:
            raise InputError(
                f"{path}, line {line.number}: found {len(line.words)} columns, "
                f"but line {samples[0].number} has {width}."
            )
    values = np.array([line.words for line in samples], float)
    if _ends_in_weights(samples, values, ndim):
        values, weights = values[:, :-1], values[:, -1]
        if np.ptp(weights):
            log.warning(f"{path}: the last column is taken as weights. They are not applied: all samples count alike.")
        else:
            log.info(f"{path}: the last column is taken as weights, which are all the same.")
    _check_increments(path, samples, values)
    names = component_names(values.shape[1])
    components = [[not line.components or name in line.components for name in names] for line in samples]
    return values.astype(np.int64), np.array(components), [line.number for line in samples]


def component_names(ndim: int) -> list[str]:
    """Return RR, IR, RI, II and their like, in the order of a schedule's components."""
    return ["".join("RI"[c >> k & 1] for k in range(ndim)) for c in range(2**ndim)]


def _lines(path: str | os.PathLike[str]) -> list[_Line]:
    lines = []
    for number, text in enumerate(read_lines(path), 1):
        version = re.match(r"\W*nusecho schedule (\d+)", text, re.IGNORECASE)
        if version and int(version[1]) > VERSION:
            raise InputError(f"{path} has format version {version[1]}; this nusecho reads {VERSION}. Upgrade it.")
        bare = re.split(rf"{COMMENT}|%|//|(?<![A-Z0])!", text, maxsplit=1)[0]
        if re.search(r"\d[;\s]+\d", bare):
            bare = re.sub(r"(?<=\d),(?=\d)", ".", bare)  # beside another separator, a comma is a decimal mark
        elif ";" in bare:
            bare = re.sub(r"(?<=\d),0+(?=\s*(;|$))", "", bare)  # a spreadsheet's 12,00;
        words = re.sub(r"[,;|\"'()\[\]]", " ", bare).split()
        count = len(words)
        while count and re.fullmatch("[RI]{1,3}", words[count - 1], re.IGNORECASE):
            count -= 1
        if words and not version:
            lines.append(_Line(number, text.strip(), words[:count], [word.upper() for word in words[count:]]))
    return lines


def _is_percentage(line: _Line) -> bool:
    """Whether a line begins like "25% sampled", which would otherwise be an increment and a comment."""
    return re.match(r"\W*[1-9][\d.,]* ?% *[^\W\d]|\W*[1-9][\d.,]*%", line.text) is not None and len(line.words) == 1


def _check_title(path: object, line: _Line, width: int) -> None:
    """Let a line above the table pass as its title. One that may be a damaged sample gets a warning, or is refused."""
    words = line.words or line.components
    numbers = sum(map(_is_number, words))
    times = [word.lower() for word in words if re.fullmatch("t[123]", word, re.IGNORECASE)]
    if times != sorted(times):
        log.warning(f"{path}: the title has {' '.join(times)}, but the first column is taken as the first dimension.")
    if re.match(r"[-+.]?\d|#|[-+]?(nan|inf)$", words[0], re.IGNORECASE) and not _TITLE_WORD.fullmatch(words[0]):
        # "600 MHz HNCO" is a title, but "0 0 origin" and "0 O" are not.
        is_prose = any(re.fullmatch(r"[^\W\d]{3,}", word) and not _is_number(word) for word in words)
        if not _is_percentage(line) and (numbers == width or len(words) <= width or not is_prose):
            raise _refusal(path, line, "whole increment numbers. If the line is a title, put # before it")
    elif numbers != width and not (len(words) == width and (numbers or any(map(_LOOK_ALIKE.fullmatch, words)))):
        return
    log.warning(f"{path}, line {line.number}: {line.text[:40]!r} is taken as a title. If it is a sample, mend it.")


def _ends_in_weights(samples: list[_Line], values: Array, ndim: int | None) -> bool:
    """Whether the last column is one of weights. It must show that, since it could be another experiment's axis."""
    last, width = values[:, -1], values.shape[1]
    if width < 2 or not np.isfinite(last).all() or last[0] <= 0 or last.min() < 0:
        return False
    if np.any(last != np.round(last)):
        return True
    has_point = np.array([[re.search("[.eE]", word) is not None for word in line.words] for line in samples])
    is_written_apart = bool(has_point[:, -1].all() and not has_point[:, :-1].any())
    is_constant = not np.ptp(last)
    if width == ndim:
        return is_written_apart and is_constant
    if ndim is not None or width > MAX_AXES:
        return is_written_apart or is_constant
    return is_written_apart or (is_constant and last[0] == 1 and len(last) >= _ENOUGH_ONES)


def _check_increments(path: object, samples: list[_Line], values: Array) -> None:
    for row in np.flatnonzero((~np.isfinite(values) | (values != np.round(values))).any(axis=1))[:1]:
        raise _refusal(path, samples[row], "whole increment numbers")
    for row in np.flatnonzero((abs(values) > LARGEST).any(axis=1) | (values.shape[1] > MAX_AXES))[:1]:
        raise _refusal(path, samples[row], f"one sample: 1 to {MAX_AXES} increment numbers of ordinary size")
    for line in samples:
        if any(len(name) != values.shape[1] for name in line.components):
            raise InputError(f"{path}, line {line.number}: a component needs one letter, R or I, for each column.")


def _refusal(path: object, line: _Line, expected: str) -> InputError:
    return InputError(f"{path}, line {line.number}: found {line.text[:40]!r}, expected {expected}.")


def _is_number(word: str) -> bool:
    return re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(nan|inf)", word, re.IGNORECASE) is not None
