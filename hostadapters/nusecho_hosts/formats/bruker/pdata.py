"""A spectrum as processed Bruker data, in a new PROCNO."""

import math
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import InputError
from nusecho.echo import hilbert
from nusecho.formats import Experiment, Spectrum, Writer

from ..common.quadrature import STATES_TPPI
from .folder import expno_of
from .new_folder import our_files, staged_folder
from .processing import applied_parameters, copy_descriptions, scale_parameters, strip_points, write_processing
from .reader import origin_of, source_folder

# TopSpin scales a spectrum so that its highest point has this many bits.
_HIGHEST_POINT_BITS = 29


@dataclass(frozen=True)
class PdataWriter(Writer):
    """A new pdata/PROCNO for TopSpin: 2rr with its imaginary parts, 3rrr or 4rrrr. It needs Bruker data."""

    name = "bruker"
    folder = True
    imaginary = True

    def accepts(self, path: Path) -> bool:
        return not path.suffix and expno_of(path) is not None

    def files(self, path: Path, sizes: Sequence[int], experiment: Experiment) -> list[Path]:
        source_folder(experiment, path, f".ft{len(sizes)}")
        numbers = origin_of(experiment).numbers
        if list(numbers) != sorted(numbers):
            raise InputError(
                "processed Bruker data need the planes of a series on the slowest axis. Write .ft3 instead."
            )
        return our_files(path)

    def write(self, path: Path, result: Spectrum) -> None:
        assert result.experiment is not None
        source = source_folder(result.experiment, path, f".ft{len(result.sizes)}")
        with staged_folder(path) as folder:
            storage = _write_values(folder, result) | {"PPARMOD": len(result.sizes) - 1, "BYTORDP": 0, "DTYPP": 0}
            for k, (values, setup) in enumerate(_described(result, result.experiment)):
                write_processing(folder, source.procno, k, values | storage, setup)
            copy_descriptions(source.procno, folder)
        expno = expno_of(path)
        if expno and not (expno / "acqus").exists():  # TopSpin opens no PROCNO without the acquisition's parameters
            for file in source.expno.glob("acqu*"):
                shutil.copyfile(file, expno / file.name)


def _write_values(folder: Path, spectrum: Spectrum) -> dict[str, int]:
    """Write the points as untiled integers, and return the parameters that say how they are scaled."""
    ndim, parts = len(spectrum.sizes), [spectrum, *filter(None, [spectrum.imaginary])]
    top, bottom = 0.0, 0.0
    for chunk in (chunk for part in parts for chunk in part.vectors()):
        top, bottom = max(top, float(chunk.max())), min(bottom, float(chunk.min()))
    exponent = math.ceil(math.log2(max(top, -bottom, 1e-30))) - _HIGHEST_POINT_BITS
    # TopSpin's imaginary parts have the opposite sign to NMRPipe's.
    for part, letter, sign in zip(parts, "ri", (1.0, -1.0), strict=False):
        names = [f"2r{letter}", f"2i{letter}"] if spectrum.imaginary else [f"{ndim}{'r' * ndim}"]
        with ExitStack() as stack:
            files = [stack.enter_context((folder / name).open("wb")) for name in names]
            for chunk in part.vectors():
                real = chunk * sign * 2.0**-exponent
                for file, layer in zip(files, [real, -hilbert(real).imag] if len(files) > 1 else [real], strict=True):
                    # The largest float32 that an int32 can hold is 2^31 - 128.
                    file.write(np.clip(np.rint(layer), -(2**31) + 128, 2**31 - 128).astype("<i4").data)
    return {"NC_proc": exponent, "YMAX_p": round(top / 2.0**exponent), "YMIN_p": round(bottom / 2.0**exponent)}


def _described(spectrum: Spectrum, experiment: Experiment) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield for each dimension the status parameters of a spectrum, and what differs in the editable ones."""
    processing, quadrature = applied_parameters(experiment), (None, *experiment.quadrature)
    for k, size in enumerate(spectrum.sizes):
        values: dict[str, Any] = {"FT_mod": 0, "FTSIZE": size}
        if k < len(spectrum.axes):
            values = processing[k] | scale_parameters(spectrum.axes[k], size)
            values |= {"FT_mod": 4 if quadrature[k] == STATES_TPPI else 6, "FTSIZE": processing[k]["SI"]}
        values |= {"SI": size, "STSR": 0 if k else strip_points(experiment)[0], "STSI": size, "XDIM": size}
        yield values, {"SI": values["FTSIZE"], "STSI": size * (size < values["FTSIZE"])}
