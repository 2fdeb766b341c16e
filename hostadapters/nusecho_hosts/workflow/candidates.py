"""The experiments of a batch: folders, single files, series of planes, and data sets in archives."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from nusecho import InputError, PluginError
from nusecho.formats import Reader, Sampling

from ..filters.files import is_pipe_file, time_domain_data
from ..messages import quiet
from ..opening.archive import data_sets_in, has_archive_name, is_single_file, unpacked
from ..opening.choosing import Formats
from ..opening.foreign import refuse_foreign

_SCHEDULE = "nuslist"


@dataclass(frozen=True)
class Candidate:
    """What `process` would be given. `obstacle` says why it is only named, and `archive` is the one it lies in."""

    path: Path
    schedule: Path | None = None
    obstacle: str = ""
    archive: Path | None = None


def candidates_in(source: Path, formats: Formats, but: Path) -> Iterator[Candidate]:
    """Yield the experiments in a folder and below it, except in `but`. Spectra and our own results are none.

    A folder that a reader recognizes is an experiment as a whole. So is one that cannot be looked into, so that it is
    reported and not passed over in silence.
    """
    seen, waiting = {os.path.realpath(but)} - {os.path.realpath(source)}, [source]
    while waiting:
        folder, inner = waiting.pop(), None
        if os.path.realpath(folder) in seen:
            continue
        seen.add(os.path.realpath(folder))
        with suppress(InputError, PluginError, OSError):
            if formats.reader_for(folder) is None:
                inner = sorted((path for path in folder.iterdir() if not path.name.startswith(".")), key=_natural_order)
        if inner is None:
            yield Candidate(folder)
        else:
            waiting += filter(os.path.isdir, reversed(inner))
            found = _among(filter(os.path.isfile, inner), formats)
            yield from sorted(found, key=lambda candidate: _natural_order(candidate.path))


def _natural_order(path: Path) -> list[tuple[str, int]]:
    """Return a key that sorts 2 before 10."""
    return [(text, int(number or -1)) for text, number in re.findall(r"([^0-9]*)([0-9]*)", path.as_posix())]


def _among(files: Iterable[Path], formats: Formats) -> Iterator[Candidate]:
    """Yield the experiments among the files of one folder."""
    converted = []
    for file in files:
        try:
            if is_pipe_file(file):
                converted.append(file)
            elif reader := formats.reader_for(file):
                if not _is_our_result(file) and not _is_spectrum(file, reader, formats):
                    yield Candidate(file)
            elif has_archive_name(file):
                yield from _in_archive(file, formats)
            else:
                refuse_foreign(file)
        except (InputError, PluginError, OSError) as error:
            yield Candidate(file, obstacle=str(error))
    data = list(time_domain_data(converted))
    for path in data:
        yield _with_schedule(path, is_alone=len(data) == 1)


def _in_archive(archive: Path, formats: Formats) -> Iterator[Candidate]:
    """Yield the data sets of an archive. One that is alone goes by the archive's name."""
    paths = data_sets_in(archive, formats.readers)
    for path in paths:
        obstacle = _obstacle(path, archive, formats) if is_single_file(path, formats.readers) else ""
        yield Candidate(path, None, obstacle, archive) if len(paths) > 1 else Candidate(archive, None, obstacle)


def _obstacle(path: Path, archive: Path, formats: Formats) -> str:
    """Return why a file in an archive is no experiment, if so. A processed JEOL file is named like a raw one."""
    with unpacked(path, archive, formats.readers) as copy:
        try:
            if not formats.reader_for(copy):
                refuse_foreign(copy)
        except InputError as error:
            return str(error).replace(str(copy), str(path))
    return ""


def _with_schedule(path: Path, is_alone: bool) -> Candidate:
    """An NMRPipe file does not hold its schedule. A plain nuslist is taken only if no other file can be its owner."""
    names = [f"{path.name}.{_SCHEDULE}", f"{path.stem}.{_SCHEDULE}", *[_SCHEDULE] * is_alone]
    for schedule in map(path.with_name, names):
        if schedule.is_file():
            return Candidate(path, schedule)
    return Candidate(path, obstacle=f"it has no schedule. If it is NUS, put its schedule beside it as {names[0]}.")


def _is_our_result(file: Path) -> bool:
    """Tell whether the record of a run that wrote this file lies beside it."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        return "nusecho" in json.loads(file.with_name(f"{file.name}.json").read_bytes())["versions"]
    return False


def _is_spectrum(file: Path, reader: Reader, formats: Formats) -> bool:
    """Tell whether a file is a finished spectrum and nothing else. Some formats hold the FIDs beside it."""
    if type(reader).read_spectrum is Reader.read_spectrum:  # this reader knows no spectra
        return False
    with quiet():
        with suppress(InputError, PluginError), reader.blamed():
            reader.read(file, Sampling())
            return False  # the file holds an experiment
        # The name saves reading a spectrum that may be large, and also tells one that is damaged.
        if any(file.suffix.lower() in writer.suffixes for writer in formats.writers if not writer.raw):
            return True
        with suppress(InputError, PluginError), reader.blamed():
            return reader.read_spectrum(file) is not None
    return False
