"""From the blocks on disk to the finished spectrum, whose direct phase is read from the spectrum itself."""

import math
from dataclasses import dataclass, replace

import numpy as np

from nusecho import Array
from nusecho.echo import hilbert
from nusecho.formats import Spectrum
from nusecho.heights import Heights

from ..disk.scratch import Scratch
from ..disk.spectrum import ScratchSpectrum
from ..pipeline.prepared import Prepared


@dataclass(frozen=True)
class Layers:
    """What a scratch holds: the spectrum, in one part or as a real and an imaginary one, and perhaps its deviation."""

    has_deviation: bool
    parts: int


def finished(
    prepared: Prepared, scratch: Scratch, layers: Layers, heights: Heights | None
) -> tuple[Prepared, Spectrum, Heights | None]:
    """Settle the phases on the spectrum in a scratch. Return what is then decided, the spectrum, and its heights."""
    prepared, angles = prepared.finished(_spectrum(prepared, scratch, layers))
    if angles is not None:
        is_cut = len(angles) < prepared.direct.size
        # A turn leaves the deviation as it is: the imaginary part is as uncertain as the real one.
        scratch.change(lambda real: _turned(real, angles, is_cut), layers.parts * math.prod(prepared.sizes[1:]))
        if heights and np.cos(angles).mean() < 0:
            heights = replace(heights, height=-heights.height)
    return prepared, _spectrum(prepared, scratch, layers), heights


def _turned(real: Array, angles: Array, is_cut: bool) -> Array:
    """Return (vectors, direct points) with each direct point turned by its angle in radians."""
    return (hilbert(real, cut=is_cut) * np.exp(1j * angles)).real


def _spectrum(prepared: Prepared, scratch: Scratch, layers: Layers) -> Spectrum:
    def view(layer: int, part: int) -> Spectrum:
        spectrum = ScratchSpectrum(scratch, prepared.axes, prepared.sizes, layer, part, layers.parts)
        spectrum.magnitude, spectrum.experiment = any(prepared.magnitudes), prepared.applied
        return spectrum

    spectrum = view(0, 0)
    spectrum.deviation = view(1, 0) if layers.has_deviation else None
    spectrum.imaginary = view(0, 1) if layers.parts == 2 else None
    return spectrum
