"""Finished spectra in Sparky's UCSF format: a header, one for each axis, and big-endian tiles. The direct axis is last.

nmrglue's reader and writer stop at 3D, and its writer needs the whole spectrum in memory, so both are written here.
"""

import math
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nusecho import Axis, InputError
from nusecho.formats import Experiment, Reader, Sampling, Spectrum, Writer

from .common.dataset import first_bytes
from .common.parameters import positive
from .common.spectra import DamagedSpectrum, finished_spectrum, read_tiles

_MAGIC = b"UCSF NMR"
# The magic, the number of axes and of components, the encoding, the version of the format, and the length of the file.
_FILE_HEADER = struct.Struct(">10s4B118xI44x")
# The nucleus, the points (twice), those of a tile, the frequency, the width, the shift of the middle, and flags.
_AXIS_HEADER = struct.Struct(">6s2x3I3f12xB83x")
# The edges of a tile, by the number of axes. A tile has 8,192 points, or 32 kB.
_TILES = {2: (64, 128), 3: (8, 32, 32), 4: (1, 16, 16, 32)}


def _center_above_middle(sw_ppm: float, size: int) -> float:
    """Return by how many ppm the centre of an `Axis` exceeds Sparky's middle: half a point, if the size is odd."""
    return sw_ppm * (size % 2) / (2 * size)


@dataclass(frozen=True)
class SparkyReader(Reader):
    """A finished spectrum in Sparky's UCSF format, for --companion and --reference."""

    name = "sparky"

    def recognizes(self, path: Path) -> bool:
        return first_bytes(path).startswith(_MAGIC)

    def read(self, path: Path, sampling: Sampling) -> Experiment:
        raise InputError(
            f"{path} is a finished spectrum in Sparky's format, which nusecho does not read as an experiment. "
            "Give the spectrometer's own folder, or the time-domain data in NMRPipe format."
        )

    def read_spectrum(self, path: Path) -> Spectrum:
        with path.open("rb") as file:
            _, count, components, *_ = _FILE_HEADER.unpack(file.read(_FILE_HEADER.size).ljust(_FILE_HEADER.size, b"\0"))
            raw = file.read(count * _AXIS_HEADER.size)
        if not 2 <= count <= 4 or components != 1 or len(raw) < count * _AXIS_HEADER.size:
            raise DamagedSpectrum(f"{path} cannot be read as a real Sparky spectrum of 2 to 4 dimensions.")
        headers = list(_AXIS_HEADER.iter_unpack(raw))
        sizes, tiles = [header[1] for header in headers], [header[3] for header in headers]
        values = read_tiles(path, _FILE_HEADER.size + len(raw), ">f4", sizes, tiles)
        axes = [_axis(label, size, *scale) for label, size, _, _, *scale, _ in headers[::-1]]
        return finished_spectrum(values, axes[:-1] if axes[-1].label == "ID" else axes)


def _axis(label: bytes, size: int, obs: float, sw: float, middle: float) -> Axis:
    name = label.partition(b"\0")[0].decode("latin-1").strip()
    if not (positive(obs) and positive(sw) and math.isfinite(middle)):
        return Axis(label=name)
    return Axis(label=name, sw=sw, obs=obs, center=middle + _center_above_middle(sw / obs, size))


@dataclass(frozen=True)
class SparkyWriter(Writer):
    """Sparky's UCSF format, which POKY and CcpNmr Analysis read too."""

    name = "sparky"
    suffixes = (".ucsf",)

    def write(self, path: Path, result: Spectrum) -> None:
        sizes = result.sizes[::-1]
        axes = (*result.axes, Axis(label="ID"))[: len(sizes)][::-1]
        tiles = [min(tile, n) for tile, n in zip(_TILES[len(sizes)], sizes, strict=True)]
        counts = [-(-n // tile) for n, tile in zip(sizes, tiles, strict=True)]
        length = _FILE_HEADER.size + _AXIS_HEADER.size * len(sizes) + 4 * math.prod(tiles) * math.prod(counts)
        with path.open("wb") as file:
            file.write(_FILE_HEADER.pack(_MAGIC, len(sizes), 1, 0, 2, min(length, 2**32 - 1)))
            for axis, n, tile in zip(axes, sizes, tiles, strict=True):
                sw, obs = axis.sw or float(n), axis.obs or 1.0
                center = (axis.center or 0.0) - _center_above_middle(sw / obs, n)
                label = (axis.label or "X").encode("ascii", "replace")[:5]
                file.write(_AXIS_HEADER.pack(label, n, n, tile, obs, sw, center, 0x80))
            for chunk in result.vectors(tiles[0] * math.prod(sizes[1:-1])):
                slab = chunk.reshape(-1, *sizes[1:])
                slab = np.pad(slab, [(0, -n % tile) for n, tile in zip(slab.shape, tiles, strict=True)])
                split = slab.reshape([m for n, tile in zip(slab.shape, tiles, strict=True) for m in (n // tile, tile)])
                order = [*range(0, split.ndim, 2), *range(1, split.ndim, 2)]
                file.write(np.ascontiguousarray(split.transpose(order), ">f4").data)
