"""Which of a folder's NMRPipe files hold an experiment, going by their headers alone."""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from nusecho import InputError

from ..formats.common.dataset import first_bytes
from ..formats.nmrpipe.header import DIRECT, HEADER_BYTES, Header, Word, is_nmrpipe
from ..formats.nmrpipe.series import file_names

# The number of a series' first plane, such as 001, as the last number in a name. In 4D that of its cube may precede it.
_FIRST_PLANE = re.compile(r"(0{0,3}1)(?=\D*$)")
_FIRST_CUBE = re.compile(r"(0{1,3}1)(?=\D?%\d+d\D*$)")


def is_pipe_file(path: Path) -> bool:
    return is_nmrpipe(first_bytes(path))


def time_domain_data(files: Iterable[Path]) -> Iterator[Path]:
    """Yield those of some NMRPipe files, in the order of their numbers, that have indirect axes in the time domain.

    A series of planes is yielded once, with %03d in its name. A damaged file is yielded, to be refused by its reader.
    """
    in_series: set[Path] = set()
    broken_series: set[str] = set()
    for file in (file for file in files if file not in in_series):
        try:
            header = Header.parse(first_bytes(file, HEADER_BYTES), str(file))
        except InputError:
            yield file
            continue
        indirect = [axis for axis in header.dimensions if axis.code != DIRECT and axis.numbers > 1]
        if not indirect or any(axis.frequency for axis in indirect):
            continue
        if not _is_part(file, header):
            yield file
        elif series := _series_from(file, header):
            in_series.update(file_names(series, header))
            yield series
        elif (family := re.sub(r"\d+", "", file.name)) not in broken_series:
            broken_series.add(family)
            yield file


def _is_part(file: Path, header: Header) -> bool:
    whole = HEADER_BYTES + 4 * math.prod(axis.numbers for axis in header.dimensions)
    return len(header.dimensions) > 2 and not header.words[Word.PIPEFLAG] and file.stat().st_size < whole


def _series_from(first: Path, header: Header) -> Path | None:
    """Return the name of the series that begins with this file, if all its files are there."""

    def field(number: re.Match[str]) -> str:
        return f"%0{len(number[0])}d"

    # The suffix may hold a digit of its own, as .ft1 does.
    planes = _FIRST_PLANE.sub(field, first.stem)
    for stem in (planes, _FIRST_CUBE.sub(field, planes)):
        series = first.with_name(stem + first.suffix)
        if series != first and all(file.is_file() for file in file_names(series, header)):
            return series
    return None
