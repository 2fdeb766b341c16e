"""File formats as plugins: a `Reader` gives an `Experiment`, and a `Writer` takes a `Spectrum`."""

from ._experiment import Experiment
from ._kinds import Reader, Writer
from ._sampling import Sampling
from ._spectrum import Spectrum
from ._stored import PlaneValues, Stored

__all__ = ["Experiment", "PlaneValues", "Reader", "Sampling", "Spectrum", "Stored", "Writer"]
