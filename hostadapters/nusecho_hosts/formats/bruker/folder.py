"""A Bruker data set on disk: its EXPNO, the PROCNO that counts, their parameter files, and its finished spectrum."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nusecho import Axis, InputError
from nusecho.formats import Spectrum

from ...messages import log
from ..common.dataset import whole_paths
from ..common.nuclei import same_channel
from ..common.quadrature import QF, SERIES
from ..common.spectra import DamagedSpectrum, finished_spectrum, read_tiles
from .axes import CHANNELS, FNMODE
from .jcamp import Parameters, file_name, is_readable, read_date, read_parameters
from .stored import Processing

SPECTRA = ("2rr", "3rrr", "4rrrr")
# Beside its values, a processing file has under these keys the date in its text, and the time of its last change.
_DATE = "$date"
_CHANGED = "$changed"
# Copying a PROCNO gives its files times within so many seconds of each other, even with a large spectrum among them.
_COPYING_SECONDS = 300.0


class ParameterFiles(dict[str, Any]):
    """The parameter files of a data set by name, as nmrglue has them. One that is missing reads as empty.

    Dimension 0 is the direct one, and 1 is that of acqu2s.
    """

    def acqu(self, k: int = 0, status: bool = True) -> Parameters:
        name = file_name("acqu", k, status)
        return Parameters(name, self.get(name, {}), self)

    def proc(self, k: int = 0, status: bool = True) -> Parameters:
        name = file_name("proc", k, status)
        return Parameters(name, self.get(name, {}), self)

    def indirect_dimensions(self) -> range:
        present = sum(file_name("acqu", k) in self for k in (1, 2, 3))
        return range(1, 1 + (self.acqu().whole("PARMODE", present, 0, 7) or present))

    def is_single(self, k: int) -> bool:
        """Tell whether a dimension has just one FID, as in a plane of a 3D pulse program."""
        if self.acqu().whole("FnTYPE", 0) in (1, 2):  # their status TD is 1 in any case
            return (self.acqu(k, status=False).whole("TD", 0) or self.acqu(k).whole("NusTD", 0) or 2) == 1
        return self.acqu(k).whole("TD", 2) == 1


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
        if path.is_file() and path.name not in ("ser", "fid", "acqus", "acqu2s", "procs", "proc", *SPECTRA):
            return None
        found = map(cls._at, whole_paths(path if path.is_dir() else path.parent))
        return next(filter(None, found), None)

    @classmethod
    def _at(cls, inner: Path) -> "Folder | None":
        """Return the data set of the whole path of an EXPNO, of its pdata, or of a PROCNO."""
        if inner.parent.name == "pdata":
            return cls(inner.parent.parent, inner) if (inner.parent.parent / "acqus").exists() else None
        expno = inner.parent if inner.name == "pdata" else inner
        if not (expno / "acqus").exists():
            return None
        procnos = [p for p in (expno / "pdata").glob("*") if p.name.isdigit()]
        procnos = [p for p in procnos if (p / "procs").exists() or (p / "proc").exists()]
        procnos.sort(key=lambda procno: (not (procno / "procs").exists(), int(procno.name)))
        acquisition = _acquisition(expno)
        fitting = (p for p in procnos if processing_files(ParameterFiles(acquisition | _processing(p))))
        return cls(expno, next(fitting, procnos[0] if procnos else None))

    def parameters(self) -> ParameterFiles:
        return ParameterFiles(_acquisition(self.expno) | self.processing())

    def processing(self) -> dict[str, dict[str, Any]]:
        """Return the parameter files of the PROCNO alone."""
        files = _processing(self.procno) if self.procno else {}
        for path in _paths(self.procno, "proc") if self.procno else ():
            if path.name not in files:
                log.warning(f"{path} is empty or damaged, so its settings and its referencing are not used.")
        return files

    @property
    def has_spectrum(self) -> bool:
        return self.procno is not None and any((self.procno / name).is_file() for name in SPECTRA)


def expno_of(procno: Path) -> Path | None:
    """Return the EXPNO that a PROCNO lies in, or None if the path, which need not exist, names no PROCNO."""
    return next((path.parent.parent for path in whole_paths(procno) if path.parent.name == "pdata"), None)


def _paths(folder: Path, stem: str) -> list[Path]:
    paths = [folder / file_name(stem, k, status) for k in range(4) for status in (True, False)]
    return [path for path in paths if path.is_file()]


def _acquisition(expno: Path) -> dict[str, dict[str, Any]]:
    return {path.name: read_parameters(path) for path in _paths(expno, "acqu")}


def _processing(procno: Path) -> dict[str, dict[str, Any]]:
    return {
        path.name: read_parameters(path) | {_DATE: read_date(path), _CHANGED: path.stat().st_mtime}
        for path in filter(is_readable, _paths(procno, "proc"))
    }


def processing_files(files: ParameterFiles) -> dict[int, int] | None:
    """Return the number of the proc file for each indirect dimension in use, or None if the PROCNO does not fit."""
    used = [k for k in files.indirect_dimensions() if not files.is_single(k)]
    processed = [k for k in (1, 2, 3) if file_name("proc", k) in files]
    either = [k for k in (1, 2, 3) if k in processed or file_name("proc", k, status=False) in files]
    # A projection or a plane may keep the editable files of the spectrum that it was taken from.
    dimensions_processed = len(processed if "procs" in files and processed else either)
    if files.proc(status="procs" in files).whole("PPARMOD", dimensions_processed) < len(used):
        return None
    for there in (processed, either):
        if set(used) <= set(there):
            return {k: k for k in used}
        if len(used) == len(there):
            return dict(zip(used, there, strict=True))
    return None


def processing_parameters(files: ParameterFiles, where: str) -> dict[int, Processing]:
    """Return the stored processing by dimension. A PROCNO of other dimensions, such as a projection, gives none."""
    if processing_files(files) is None and ("procs" in files or "proc" in files):
        log.warning(
            f"{where} does not have the dimensions of the acquisition, so no stored processing and no referencing "
            "is used. Give the path of a PROCNO that has them."
        )
    return {k: processing_of(files, k) for k in range(4)}


def processing_of(files: ParameterFiles, k: int) -> Processing:
    """Return the last processing of a dimension, with what the user has typed since."""
    indirect = processing_files(files)
    numbers = {} if indirect is None else {0: 0} | indirect
    source, number = (files, numbers[k]) if k in numbers else (ParameterFiles(), k)
    status, editable = source.proc(number), source.proc(number, status=False)
    processing = Processing(status, files.acqu(k))
    is_newer = bool(editable.values) and (not status.values or _is_newer(editable.values, status.values))
    if is_newer:
        processing.take(editable)
    elif is_newer is None and (changed := processing.edits(editable)[1]):
        processing.doubt(
            "",
            f"{editable.name} differs from {status.name} in {', '.join(changed)}, and their dates leave open which is "
            f"the later one. {status.name} is used; to use the other, process the data in TopSpin first.",
        )
    return processing


def _is_newer(editable: Mapping[str, Any], status: Mapping[str, Any]) -> bool | None:
    """Tell whether the editable file was written after the status file. None leaves it open.

    TopSpin dates the files that it writes. Other programs do not, and a file's own time may be that of a copy.
    """
    later = editable.get(_CHANGED, 0.0) - status.get(_CHANGED, 0.0)
    if editable.get(_DATE) and status.get(_DATE):
        return True if editable[_DATE] > status[_DATE] else None if later > _COPYING_SECONDS else False
    return True if later > _COPYING_SECONDS else None if later > 0 else False


def check_dimensions(files: ParameterFiles) -> None:
    count = len(files.indirect_dimensions())
    if not 1 <= count <= 3:
        raise InputError(f"acqus describes {count + 1}D data; expected 2D to 4D.")
    for name in (file_name("acqu", k) for k in range(1, count + 1)):
        if name not in files:
            raise InputError(f"acqus describes {count + 1}D data, but {name} is missing. Copy the whole folder.")


def read_processed(folder: Folder) -> Spectrum:
    """Return the spectrum of a data set. Of several files, it is the one that has the stored sizes."""
    present = {d: folder.procno / name for d, name in enumerate(SPECTRA, 2) if folder.procno}
    present = {d: path for d, path in present.items() if path.is_file()}
    if not present:
        raise InputError(
            f"found no 2rr, 3rrr or 4rrrr in {folder.procno or folder.expno}; expected a processed spectrum."
        )
    try:
        return _spectrum(folder.parameters(), present)
    except InputError as error:
        raise DamagedSpectrum(f"the spectrum in {folder.procno} cannot be read: {error}") from None


def _spectrum(files: ParameterFiles, present: Mapping[int, Path]) -> Spectrum:
    procs = [files.proc(k) for k in range(4)]
    dtype = procs[0].number_type("BYTORDP", "DTYPP")
    fitting = (
        d
        for d, path in present.items()
        if path.stat().st_size == int(dtype[-1]) * math.prod(proc.whole("SI", 0) for proc in procs[:d])
    )
    ndim = next(fitting, max(present))
    sizes = [proc.whole("SI", None, 1) for proc in procs[:ndim]]
    tiles = [min(proc.whole("XDIM", 0, 0) or size, size) for proc, size in zip(procs, sizes, strict=False)]
    values = read_tiles(present[ndim], 0, dtype, sizes[::-1], tiles[::-1])
    values *= 2.0 ** procs[0].whole("NC_proc", 0, -90, 90)
    return finished_spectrum(
        values, [_spectrum_axis(files, k, sizes[k]) for k in range(ndim - _counts_planes(files, ndim - 1))]
    )


def _counts_planes(files: ParameterFiles, k: int) -> bool:
    """Tell whether a dimension is neither transformed nor recorded with a quadrature."""
    mode = files.acqu(k).whole("FnMODE", 0)
    return files.proc(k).parsed("FT_mod") == 0 and mode in (FNMODE[QF], FNMODE[SERIES])


def _spectrum_axis(files: ParameterFiles, k: int, size: int) -> Axis:
    """The nucleus is that of the channel with the axis's frequency, since AXNUC is often left over or absent."""
    proc, acqus = files.proc(k), files.acqu()
    sw, obs = proc.number("SW_p", None, 1e-6), proc.number("SF", None, 1e-3)
    names = [acqus.values.get(f"NUC{n}") for n in CHANNELS if same_channel(acqus.parsed(f"SFO{n}"), obs)]
    label = next((str(name) for name in (*names, proc.values.get("AXNUC")) if name and str(name).lower() != "off"), "")
    return Axis(label=label, sw=sw, obs=obs, center=proc.number("OFFSET") - sw / obs * (size // 2) / size)
