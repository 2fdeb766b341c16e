"""A spectrum as an NMRPipe file or plane series, with the direct dimension on X."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from nusecho import Axis, InputError
from nusecho.formats import Experiment, Spectrum, Writer

from .header import DIRECT, INDIRECT, Dimension, Header, Phase2D, Word
from .series import file_names, is_series
from .stream import write


def spectrum_header(axes: Sequence[Axis], sizes: Sequence[int], magnitude: bool = False) -> Header:
    """Return the header of a real spectrum. A size without an axis is that of the planes of a series."""
    header = Header.blank()
    dimensions = [
        Dimension(c, n, False, k < len(axes)) for k, (c, n) in enumerate(zip((DIRECT, *INDIRECT), sizes, strict=False))
    ]
    header.arrange(dimensions)
    labels = [axis.label for axis in axes]
    for k, (dimension, axis) in enumerate(zip(dimensions, [*axes, Axis(label="ID")], strict=False)):
        # NMRPipe's tools find an axis by its label, so each has one of its own.
        label = axis.label if axis.label and labels.count(axis.label) < 2 else axis.label + "xyza"[k]
        header.describe(dimension, axis, label)
    header.words[[Word.PIPEFLAG, Word.PHASE2D]] = len(sizes) > 2, Phase2D.MAGNITUDE if magnitude else Phase2D.STATES
    return header


@dataclass(frozen=True)
class PipeWriter(Writer):
    """An NMRPipe file, or a series of planes if the name has a field such as %03d."""

    name = "nmrpipe"
    suffixes = (".ft", ".ft2", ".ft3", ".ft4")
    atomic = True

    def accepts(self, path: Path) -> bool:
        is_padded = re.search(r"%0\d+d", path.name) is not None
        return super().accepts(path) or is_padded or (bool(path.suffix) and is_series(path.name))

    def files(self, path: Path, sizes: Sequence[int], experiment: Experiment) -> list[Path]:
        named, ndim = path.suffix.lower().removeprefix(".ft"), len(sizes)
        # NMRPipe users also name a series after its transformed dimensions.
        if named in {"2", "3", "4"} - {str(ndim), str(1 + len(experiment.axes))} and not is_series(path.name):
            raise InputError(f"{path} names a {named}D spectrum, but the data are {ndim}D. Write .ft{ndim}.")
        return file_names(path, spectrum_header((), sizes))

    def write(self, path: Path, result: Spectrum) -> None:
        write(path, spectrum_header(result.axes, result.sizes, result.magnitude), result.vectors())
