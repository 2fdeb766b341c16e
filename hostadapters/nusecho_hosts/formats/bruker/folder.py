"""A Bruker data set on disk: its EXPNO, the PROCNO that counts, and their parameter files."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nusecho import InputError

from .jcamp import Parameters, file_name, read_parameters

log = logging.getLogger("nusecho")

_SPECTRA = ("2rr", "3rrr", "4rrrr")


@dataclass(frozen=True)
class Folder:
    """An EXPNO folder, and the PROCNO folder whose parameters are used, if it has one."""

    expno: Path
    procno: Path | None

    @classmethod
    def around(cls, path: Path) -> "Folder | None":
        """Return the data set that a path to it, to one of its main files or to a PROCNO lies in.

        Without a PROCNO in the path, it is the lowest that has the dimensions of the acquisition.
        """
        if path.is_file() and path.name not in ("ser", "fid", "acqus", "acqu2s", "procs", *_SPECTRA):
            return None
        found = map(cls._at, _whole_paths(path if path.is_dir() else path.parent))
        return next(filter(None, found), None)

    @classmethod
    def _at(cls, inner: Path) -> "Folder | None":
        """Return the data set of the whole path of an EXPNO, of its pdata, or of a PROCNO."""
        if inner.parent.name == "pdata":
            return cls(inner.parent.parent, inner) if (inner.parent.parent / "acqus").exists() else None
        expno = inner.parent if inner.name == "pdata" else inner
        if not (expno / "acqus").exists():
            return None
        procnos = [p for p in (expno / "pdata").glob("*") if p.name.isdigit() and (p / "procs").exists()]
        procnos.sort(key=lambda procno: int(procno.name))
        acquisition = cls(expno, None).parameters()
        fitting = (p for p in procnos if processing_files(acquisition | _read(p, "proc", (True,))))
        return cls(expno, next(fitting, procnos[0] if procnos else None))

    def parameters(self) -> dict[str, dict[str, Any]]:
        """Return the parameter files by name, as nmrglue does."""
        return _read(self.expno, "acqu", (True, False)) | (_read(self.procno, "proc", (True,)) if self.procno else {})

    @property
    def has_spectrum(self) -> bool:
        return self.procno is not None and any((self.procno / name).is_file() for name in _SPECTRA)


def names_procno(path: Path) -> bool:
    """Tell whether a path, which need not exist, names a folder in a pdata folder."""
    return expno_of(path) is not None


def expno_of(procno: Path) -> Path | None:
    """Return the EXPNO that a PROCNO lies in, or None if the path names no PROCNO."""
    return next((path.parent.parent for path in _whole_paths(procno) if path.parent.name == "pdata"), None)


def _whole_paths(path: Path) -> tuple[Path, Path]:
    """Return two absolute paths of one place, without "..": through its symbolic links, and with those resolved.

    The names of the folders tell what a path is, and either can have them: pdata may be a link to another disk, and
    a link of any name may lead to a PROCNO.
    """
    # The shell remembers through which links the user came to the working directory.
    shell = os.environ.get("PWD", "")
    is_current = os.path.isabs(shell) and os.path.exists(shell) and os.path.samefile(shell, os.curdir)
    typed = Path(shell, path) if is_current else path.absolute()
    whole = Path(typed.anchor)
    for name in typed.parts[1:]:
        if name != os.pardir:
            whole /= name
        else:  # as in the operating system, ".." after a link leads to the parent of its target
            whole = (Path(os.path.realpath(whole)) if whole.is_symlink() else whole).parent
    return whole, Path(os.path.realpath(whole))


def _read(folder: Path, stem: str, kinds: tuple[bool, ...]) -> dict[str, dict[str, Any]]:
    paths = [folder / file_name(stem, k, status) for k in range(4) for status in kinds]
    return {path.name: read_parameters(path) for path in paths if path.is_file()}


def parameters_of(files: Mapping[str, Any], stem: str, k: int, status: bool = True) -> Parameters:
    """Return one parameter file, which is empty where it is missing."""
    name = file_name(stem, k, status)
    return Parameters(name, files.get(name, {}))


def indirect_dimensions(files: Mapping[str, Any]) -> range:
    """Return the numbers of the indirect dimensions of the acquisition: 1 is that of acqu2s."""
    present = sum(file_name("acqu", k) in files for k in (1, 2, 3))
    return range(1, 1 + (parameters_of(files, "acqu", 0).whole("PARMODE", present, 0, 7) or present))


def is_single(files: Mapping[str, Any], k: int) -> bool:
    """Tell whether a dimension has just one FID, as in a plane of a 3D pulse program."""
    status, setup = (parameters_of(files, "acqu", k, kind) for kind in (True, False))
    if parameters_of(files, "acqu", 0).whole("FnTYPE", 0) in (1, 2):  # their status TD is 1 in any case
        return (setup.whole("TD", 0) or status.whole("NusTD", 0) or 2) == 1
    return status.whole("TD", 2) == 1


def processing_files(files: Mapping[str, Any]) -> dict[int, int] | None:
    """Return the number of the proc file for each indirect dimension in use, or None if the PROCNO does not fit."""
    dimensions = indirect_dimensions(files)
    used = [k for k in dimensions if not is_single(files, k)]
    there = [k for k in (1, 2, 3) if file_name("proc", k) in files]
    if parameters_of(files, "proc", 0).whole("PPARMOD", len(there)) < len(used):
        return None
    if set(used) <= set(there):
        return {k: k for k in used}
    return dict(zip(used, there, strict=True)) if len(used) == len(there) else None


def processing_parameters(files: Mapping[str, Any], where: str) -> dict[int, Parameters]:
    """Return the stored processing by dimension. A PROCNO of other dimensions, such as a projection, gives none."""
    numbers = processing_files(files)
    if numbers is None and "procs" in files:
        log.warning(
            f"{where} does not have the dimensions of the acquisition, so no stored processing and no referencing "
            "is used. Give the path of a PROCNO that has them."
        )
    found = {} if numbers is None else {0: 0} | numbers
    return {k: parameters_of(files if k in found else {}, "proc", found.get(k, k)) for k in range(4)}


def check_dimensions(files: Mapping[str, Any]) -> None:
    count = len(indirect_dimensions(files))
    if not 1 <= count <= 3:
        raise InputError(f"acqus describes {count + 1}D data; expected 2D to 4D.")
    for name in (file_name("acqu", k) for k in range(1, count + 1)):
        if name not in files:
            raise InputError(f"acqus describes {count + 1}D data, but {name} is missing. Copy the whole folder.")
