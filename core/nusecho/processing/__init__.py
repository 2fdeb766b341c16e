"""Ordinary spectral processing: windows, Fourier transforms, the solvent, the baseline, and the direct phase."""

from ._baseline import Baseline
from ._direct_phase import DirectPhase, PhaseReading, estimate_direct_phase, settle_direct_phase
from ._solvent import suppress_solvent
from ._stripes import find_stripes, in_stripes, with_flanks
from ._transform import Transform, first_point, fourier, inverse_fourier
from ._window import Window

__all__ = [
    "Baseline",
    "DirectPhase",
    "PhaseReading",
    "Transform",
    "Window",
    "estimate_direct_phase",
    "find_stripes",
    "first_point",
    "fourier",
    "in_stripes",
    "inverse_fourier",
    "settle_direct_phase",
    "suppress_solvent",
    "with_flanks",
]
# The private modules that other folders of the core may import.
_OFFERED = ["_stripes"]
