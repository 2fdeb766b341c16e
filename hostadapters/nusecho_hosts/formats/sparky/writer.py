"""A spectrum in Sparky's UCSF format: big-endian tiles, the direct dimension last.

nmrglue's writer needs the whole spectrum in memory and stops at 3D, so the format is written here.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nusecho import Axis
from nusecho.formats import Spectrum, Writer

from .header import AXIS_HEADER, FILE_HEADER, MAGIC, center_above_middle

# The edges of a tile, by the number of axes. A tile has 8,192 points, or 32 kB.
_TILES = {2: (64, 128), 3: (8, 32, 32), 4: (1, 16, 16, 32)}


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
        length = FILE_HEADER.size + AXIS_HEADER.size * len(sizes) + 4 * math.prod(tiles) * math.prod(counts)
        with path.open("wb") as file:
            file.write(FILE_HEADER.pack(MAGIC, len(sizes), 1, 0, 2, min(length, 2**32 - 1)))
            for axis, n, tile in zip(axes, sizes, tiles, strict=True):
                sw, obs = axis.sw or float(n), axis.obs or 1.0
                center = (axis.center or 0.0) - center_above_middle(sw / obs, n)
                label = (axis.label or "X").encode("ascii", "replace")[:5]
                file.write(AXIS_HEADER.pack(label, n, n, tile, obs, sw, center, 0x80))
            for chunk in result.vectors(tiles[0] * math.prod(sizes[1:-1])):
                slab = chunk.reshape(-1, *sizes[1:])
                slab = np.pad(slab, [(0, -n % tile) for n, tile in zip(slab.shape, tiles, strict=True)])
                split = slab.reshape([m for n, tile in zip(slab.shape, tiles, strict=True) for m in (n // tile, tile)])
                order = [*range(0, split.ndim, 2), *range(1, split.ndim, 2)]
                file.write(np.ascontiguousarray(split.transpose(order), ">f4").data)
