"""From the blocks on disk to the finished spectrum, whose direct phase is read from the spectrum itself."""

import math
from dataclasses import replace

import numpy as np

from nusecho.echo import hilbert
from nusecho.formats import Spectrum
from nusecho.heights import Heights

from ..disk.scratch import Scratch
from ..pipeline.prepared import Prepared


def finished(
    prepared: Prepared, scratch: Scratch, parts: int, has_deviation: bool, heights: Heights | None
) -> tuple[Prepared, Spectrum, Heights | None]:
    """Settle the phases on the spectrum in a scratch. Return what is then decided, the spectrum, and its heights.

    The scratch holds the spectrum, in one part or as a real and an imaginary one, and perhaps its deviation.
    """
    prepared, angles = prepared.finished(prepared.spectrum_in(scratch, parts=parts))
    if angles is not None:
        is_cut, turn = len(angles) < prepared.direct.size, np.exp(1j * angles)
        # A turn leaves the deviation as it is: the imaginary part is as uncertain as the real one.
        scratch.change(lambda real: (hilbert(real, cut=is_cut) * turn).real, parts * math.prod(prepared.sizes[1:]))
        if heights and np.cos(angles).mean() < 0:
            heights = replace(heights, height=-heights.height)
    spectrum = prepared.spectrum_in(scratch, parts=parts)
    spectrum.deviation = prepared.spectrum_in(scratch, layer=1, parts=parts) if has_deviation else None
    spectrum.imaginary = prepared.spectrum_in(scratch, part=1, parts=parts) if parts == 2 else None
    return prepared, spectrum, heights
