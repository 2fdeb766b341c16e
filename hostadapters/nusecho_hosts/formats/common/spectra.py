"""What the formats of finished spectra have in common."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nusecho import Array, Axis, InputError
from nusecho.formats import Spectrum

from .nuclei import nucleus_of


class DamagedSpectrum(InputError):
    """The path does hold a finished spectrum, but it cannot be read."""


def finished_spectrum(values: Array, axes: Sequence[Axis]) -> Spectrum:
    """Return the spectrum, with each common nucleus under its usual name. One with no negative point is a magnitude."""
    named = [replace(axis, label=nucleus.name) if (nucleus := nucleus_of(axis.label)) else axis for axis in axes]
    spectrum = Spectrum(values, named)
    spectrum.magnitude = bool(values.min() >= 0)
    return spectrum


def read_tiles(path: Path, start: int, dtype: str, sizes: Sequence[int], tiles: Sequence[int]) -> Array:
    """Return the array that a file holds in tiles from the byte `start` on. The slowest axis is first."""
    if min(*sizes, *tiles) < 1:
        raise DamagedSpectrum(f"{path} has the sizes {sizes} in tiles of {tiles}; expected positive numbers.")
    counts = [-(-size // tile) for size, tile in zip(sizes, tiles, strict=True)]
    expected = start + np.dtype(dtype).itemsize * math.prod(counts) * math.prod(tiles)
    if path.stat().st_size < expected:
        raise DamagedSpectrum(f"{path} has {path.stat().st_size:,} bytes, but its sizes need {expected:,}.")
    stored = np.memmap(path, dtype, "r", start, (*counts, *tiles))
    order = [k + offset for k in range(len(sizes)) for offset in (0, len(sizes))]
    values = np.array(stored.transpose(order), np.float32, order="C").reshape(np.multiply(counts, tiles))
    return values[tuple(map(slice, sizes))]
