"""Finished spectra in Sparky's UCSF format. nmrglue's reader stops at 3D, so the format is read here."""

import math
from dataclasses import dataclass
from pathlib import Path

from nusecho import Axis, InputError
from nusecho.formats import Experiment, Reader, Sampling, Spectrum

from ..common.dataset import first_bytes
from ..common.parameters import positive
from ..common.spectra import DamagedSpectrum, finished_spectrum, read_tiles
from .header import AXIS_HEADER, FILE_HEADER, MAGIC, center_above_middle


@dataclass(frozen=True)
class SparkyReader(Reader):
    """A finished spectrum in Sparky's UCSF format, for --companion and --reference."""

    name = "sparky"

    def recognizes(self, path: Path) -> bool:
        return first_bytes(path).startswith(MAGIC)

    def read(self, path: Path, sampling: Sampling) -> Experiment:
        raise InputError(
            f"{path} is a finished spectrum in Sparky's format, which nusecho does not read as an experiment. "
            "Give the spectrometer's own folder, or the time-domain data in NMRPipe format."
        )

    def read_spectrum(self, path: Path) -> Spectrum:
        with path.open("rb") as file:
            _, count, components, *_ = FILE_HEADER.unpack(file.read(FILE_HEADER.size).ljust(FILE_HEADER.size, b"\0"))
            raw = file.read(count * AXIS_HEADER.size)
        if not 2 <= count <= 4 or components != 1 or len(raw) < count * AXIS_HEADER.size:
            raise DamagedSpectrum(f"{path} cannot be read as a real Sparky spectrum of 2 to 4 dimensions.")
        headers = list(AXIS_HEADER.iter_unpack(raw))
        sizes, tiles = [header[1] for header in headers], [header[3] for header in headers]
        values = read_tiles(path, FILE_HEADER.size + len(raw), ">f4", sizes, tiles)
        axes = [_axis(label, size, *scale) for label, size, _, _, *scale, _ in headers[::-1]]
        return finished_spectrum(values, axes[:-1] if axes[-1].label == "ID" else axes)


def _axis(label: bytes, size: int, obs: float, sw: float, middle: float) -> Axis:
    name = label.partition(b"\0")[0].decode("latin-1").strip()
    if not (positive(obs) and positive(sw) and math.isfinite(middle)):
        return Axis(label=name)
    return Axis(label=name, sw=sw, obs=obs, center=middle + center_above_middle(sw / obs, size))
