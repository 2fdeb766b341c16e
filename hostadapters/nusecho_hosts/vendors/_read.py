"""Telling the kind of a data set from what is there."""

from pathlib import Path

from nusecho import InputError

from ..nmrpipe._stream import is_series
from ._bruker import Folder, read_bruker
from ._experiment import Experiment, Sampling
from ._pipe_file import read_pipe
from ._varian import read_varian


def read_experiment(path: Path, sampling: Sampling) -> Experiment:
    """Read a Bruker folder, a Varian folder, or an NMRPipe file or series."""
    if is_series(path) and not path.exists():
        return read_pipe(path, sampling)
    if not path.exists():
        raise InputError(f"{path} does not exist.")
    if folder := Folder.around(path):
        return read_bruker(folder, sampling)
    inner = path.parent if path.name in ("fid", "procpar") else path
    if (inner / "procpar").is_file():
        return read_varian(inner, sampling)
    if path.is_file() and path.name not in ("ser", "fid"):
        return read_pipe(path, sampling)
    inside = sorted(found.parent.name for found in path.glob("*/acqus"))
    raise InputError(
        f"found no acqus (Bruker) and no procpar (Varian) with {path}. "
        + (f"Give one of its experiments: {', '.join(inside[:8])}." if inside else "Give the experiment's folder.")
    )
