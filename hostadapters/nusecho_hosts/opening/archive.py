"""Data sets inside a zip or tar archive. A path may go on inside it, as in data.zip/ubiquitin/5."""

import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import Any

from nusecho import InputError
from nusecho.formats import Reader

from ..disk.gate import check_room
from ..formats.common.dataset import first_bytes

_TAR = (".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")


@dataclass(frozen=True)
class _Member:
    name: PurePosixPath
    size: int
    open: Callable[[], Any]


def archive_of(path: Path) -> Path | None:
    """Return the archive that a path names or leads into."""
    file = next((parent for parent in (path, *path.parents) if parent.is_file()), None)
    return file if file and (first_bytes(file, 4) == b"PK\x03\x04" or file.name.lower().endswith(_TAR)) else None


def has_archive_name(path: Path) -> bool:
    """Tell an archive by its name. An office document is a zip file too, but holds no experiment."""
    return path.name.lower().endswith((".zip", *_TAR))


def data_sets_in(archive: Path, readers: Sequence[Reader]) -> list[Path]:
    """Return the path of each data set in an archive, and refuse one that has none."""
    with _members(archive) as members:
        return [archive / found for found in _data_sets(archive, members, PurePosixPath(), readers)]


@contextmanager
def unpacked(path: Path, archive: Path, readers: Sequence[Reader]) -> Iterator[Path]:
    """Give the path of a temporary copy of the one data set that `path` names in an archive."""
    inner = PurePosixPath(*path.relative_to(archive).parts)
    with tempfile.TemporaryDirectory(prefix="nusecho-") as scratch:
        with _members(archive) as members:
            found = _data_set(archive, members, inner, readers)
            wanted = [member for member in members if member.name.is_relative_to(found)]
            check_room(Path(scratch, "data"), sum(member.size for member in wanted))
            for member in wanted:
                target = Path(scratch, member.name)
                target.parent.mkdir(parents=True, exist_ok=True)
                with member.open() as source, target.open("wb") as file:
                    shutil.copyfileobj(source, file)
        yield Path(scratch, inner if inner.is_relative_to(found) else found)


@contextmanager
def _members(archive: Path) -> Iterator[list[_Member]]:
    """Give the ordinary files of an archive, and refuse it if they cannot be listed or read."""
    try:
        if archive.name.lower().endswith(_TAR):
            with tarfile.open(archive) as tar:
                yield _usable(_Member(_name(m.name), m.size, partial(tar.extractfile, m)) for m in tar if m.isfile())
        else:
            with zipfile.ZipFile(archive) as zipped:
                files = [m for m in zipped.infolist() if not m.filename.endswith(("/", "\\"))]
                yield _usable(_Member(_name(m.filename), m.file_size, partial(zipped.open, m)) for m in files)
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, RuntimeError, NotImplementedError) as error:
        raise InputError(f"{archive} cannot be unpacked: {error}. Is it complete, and without a password?") from None


def _name(text: str) -> PurePosixPath:
    """Return a member's name as a relative path, also where Windows wrote it."""
    return PurePosixPath(re.sub(r"^(\w:)?/*", "", text.replace("\\", "/")))


def _usable(members: Iterable[_Member]) -> list[_Member]:
    """Leave out the files whose names lead out of the archive, and those that macOS adds."""
    return [member for member in members if not {"..", "__MACOSX"} & set(member.name.parts)]


def lacking_marks(readers: Sequence[Reader]) -> str:
    """Return the words for a folder in which no reader finds its file."""
    return " and ".join(f"no {reader.marks[0]} ({reader.name.capitalize()})" for reader in readers if reader.marks)


def is_single_file(path: PurePath, readers: Sequence[Reader]) -> bool:
    """Tell whether a name in an archive is that of a data set in one file."""
    return not path.name.startswith(".") and any(path.suffix.lower() in reader.suffixes for reader in readers)


def _data_sets(
    archive: Path, members: list[_Member], inner: PurePosixPath, readers: Sequence[Reader]
) -> list[PurePosixPath]:
    """Return the data sets at, above or below `inner`. Of folders, those with all their files, if there are any."""
    names, marks = {member.name for member in members}, [reader.marks for reader in readers if reader.marks]
    folders = {name.parent for name in names if any(name.name == files[0] for files in marks)}
    folders = {folder for folder in folders if folder.is_relative_to(inner) or inner.is_relative_to(folder)}
    whole = {folder for folder in folders if any({folder / file for file in files} <= names for files in marks)}
    single = {
        name
        for name in names
        if is_single_file(name, readers) and name.is_relative_to(inner) and folders.isdisjoint(name.parents)
    }
    if found := sorted((whole or folders) | single):
        return found
    suffixes = "".join(f" and no {suffix} file" for reader in readers for suffix in reader.suffixes)
    raise InputError(f"found {lacking_marks(readers)}{suffixes} in {archive / inner}. Unpack it and look.")


def _data_set(archive: Path, members: list[_Member], inner: PurePosixPath, readers: Sequence[Reader]) -> PurePosixPath:
    """Return the one data set. A single folder is the one, whatever files were packed beside it."""
    found = _data_sets(archive, members, inner, readers)
    folders = [name for name in found if not is_single_file(name, readers)]
    if len(folders) == 1:
        return folders[0]
    if len(found) > 1:
        choices = ", ".join(str(archive / name) for name in found[:8])
        raise InputError(f"{archive} holds {len(found)} experiments. Give one of them: {choices}.")
    return found[0]
