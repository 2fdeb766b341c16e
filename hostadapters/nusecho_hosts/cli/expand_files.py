"""The files of `nusecho expand`: what kind the input is, and which files around it belong to the data set."""

from collections.abc import Iterable
from pathlib import Path

from nusecho import InputError

from ..filters.expand import RawFile
from ..formats.bruker.jcamp import Parameters, read_parameters
from ..formats.bruker.reader import SER_BLOCK, ser_stride, ser_type
from ..formats.common.dataset import first_bytes
from ..formats.nmrpipe.header import is_nmrpipe
from ..formats.nmrpipe.series import is_series
from ..formats.varian.reader import FILE_HEADER, fid_file

RAW_NAMES = {"bruker": "ser", "varian": "fid"}


def mode_of(path: Path) -> str:
    """Return the kind of a file. A ser has no header, so it is whatever the other two are not."""
    if is_series(path):
        return "pipe"
    with path.open("rb") as file:
        if is_nmrpipe(file.read(12)):
            return "pipe"
    try:
        fid_file(path)
    except InputError:
        return "bruker"
    return "varian"


def raw_file(mode: str, path: Path, name: str, acqus: Path) -> RawFile:
    """Return the layout of a fid, which its own header gives, or that of a ser, which `acqus` does."""
    if mode == "varian":
        fids = fid_file(path)
        return RawFile(path, name, fids.dtype, fids.stride, FILE_HEADER.size, fids.start - FILE_HEADER.size)
    if not acqus.is_file():
        raise InputError(f"{name} is taken as a Bruker ser, but {acqus} is missing. Give -acqus FILE, or -mode.")
    parameters = Parameters("acqus", read_parameters(acqus))
    return RawFile(path, name, ser_type(parameters), ser_stride(parameters))


def data_set_files(folders: Iterable[Path], outputs: Iterable[Path]) -> list[Path]:
    """Return those outputs that are files of a data set, where one of the folders is Bruker's or Varian's.

    Scripts also write their results into that folder, and -ov must be able to replace those.
    """
    data_sets = [f.resolve() for f in folders if (f / "acqus").is_file() or (f / "procpar").is_file()]
    files = []
    for output in outputs:
        path = output.resolve()
        is_processed = any(path.is_relative_to(folder / "pdata") for folder in data_sets)
        if path.is_file() and (is_processed or (path.parent in data_sets and not _is_result(path))):
            files.append(output)
    return files


def _is_result(path: Path) -> bool:
    """Tell whether an earlier run may have written a file: by its usual name, or because it holds FIDs."""
    if path.name in RAW_NAMES.values():
        return False
    if "_full" in path.name or path.suffix == ".fid" or mode_of(path) != "bruker":
        return True
    is_binary = b"\0" in first_bytes(path, SER_BLOCK)
    return is_binary and path.stat().st_size % SER_BLOCK == 0
