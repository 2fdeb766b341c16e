"""A finished spectrum as the signal that the experiment at hand would have recorded of it.

Each point of the spectrum becomes a wave with the frequency of its chemical shift. So any width, size and carrier will
do, and a peak outside the experiment's width folds, with the sign that its first-order phase gives it.
"""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._model.arrays import PIECE_SIZE, TINY, Array, pieces
from .._model.axis import Axis
from .._plugins.subtraction import LEAST_WINDOW
from ..formats import Spectrum
from ..scores import noise_level

# The bytes of a signal that is kept in memory and not on disk.
_IN_MEMORY = 2**28
# Noise is taken out of the spectrum below about so many standard deviations. It would only add to that of the data.
_NOISE_CUT = 1.3
# The interpolation along the direct axis uses so many points on either side (Lanczos).
_LOBES = 3


@dataclass(frozen=True, eq=False)
class Resampling:
    """The linear map from a spectrum to a signal.

    `direct` is (direct points of the signal, those of the spectrum). `waves` has a complex matrix (increments, points
    of the spectrum) for each indirect axis.
    """

    direct: Array
    waves: tuple[Array, ...]
    denoise: bool = True

    def pieces(self, spectrum: Spectrum) -> Iterator[Array]:
        """Yield the signal, as (some direct points, 2 n_d, ..., 2 n_1)."""
        floor = _NOISE_CUT * _noise_of(spectrum) if self.denoise else 0.0
        matrices = [np.stack([w.real, w.imag], axis=1).reshape(-1, w.shape[1]).astype(np.float32) for w in self.waves]
        for some in pieces(len(self.direct), math.prod(spectrum.sizes[1:]), PIECE_SIZE):
            weights = self.direct[some].astype(np.float32)
            used = np.flatnonzero(weights.any(axis=0))
            low, high = (used[0], used[-1] + 1) if len(used) else (0, 1)
            values = np.tensordot(weights[:, low:high], _without_noise(spectrum.planes(low, high), floor), 1)
            for k, matrix in enumerate(matrices):
                values = np.moveaxis(np.moveaxis(values, -1 - k, -1) @ matrix.T, -1, -1 - k)
            yield values

    def signal(self, spectrum: Spectrum) -> Array:
        """Return the whole signal. A large one lies in a temporary file."""
        shape = (len(self.direct), *(2 * len(w) for w in self.waves[::-1]))
        if 4 * math.prod(shape) <= _IN_MEMORY:
            signal = np.empty(shape, np.float32)
        else:
            with tempfile.TemporaryFile() as file:
                signal = np.asarray(np.memmap(file, np.float32, "w+", shape=shape))
        done = 0
        for piece in self.pieces(spectrum):
            signal[done : done + len(piece)] = piece
            done += len(piece)
        return signal


def interpolation(shifts: Array, spectrum: Spectrum) -> Array:
    """Return the weights (shifts, direct points) that give the spectrum at these shifts, and zero outside it."""
    scale = spectrum.ppm(0)
    spacing = abs(scale[0] - scale[-1]) / max(len(scale) - 1, 1) or 1.0
    distance = (shifts[:, None] - scale) / spacing
    return np.sinc(distance) * np.sinc(distance / _LOBES) * (abs(distance) < _LOBES)


def waves(axis: Axis, increments: int, spectrum: Spectrum, k: int) -> Array:
    """Return the signal on `axis` of each point of the spectrum along its dimension k, as (increments, points)."""
    own, size, t = spectrum.axes[k], spectrum.sizes[k], np.arange(increments)[:, None]
    places = 0.5 - (spectrum.ppm(k) - (axis.center or 0.0)) / axis.sw_ppm
    signal = np.exp(2j * np.pi * (0.5 - places) * t - 1j * axis.phase_at(places))
    # In dwell times of the spectrum. Beyond half its size, a real spectrum holds only the mirror image of its signal.
    times = axis.dwells(t) * own.sw_ppm / axis.sw_ppm
    signal *= (times < size / 2) * _undone_window(spectrum, k, times) / size
    signal *= (-1.0) ** (t * axis.alternate)
    return signal.conj() if axis.negate else signal


def _undone_window(spectrum: Spectrum, k: int, times: Array) -> Array | float:
    """Return the inverse of the spectrum's window at these times, if that is known."""
    window = spectrum.experiment.stored[k].window if spectrum.experiment else None
    if window is None or "size" not in spectrum.record:
        return 1.0
    count = min(spectrum.record["size"][k - 1], spectrum.sizes[k])
    values = window.values(count, spectrum.axes[k].sw)
    at_times = np.interp(times, spectrum.axes[k].dwells(np.arange(count)), values / values.max(), right=0)
    return 1 / np.maximum(at_times, LEAST_WINDOW)


def _noise_of(spectrum: Spectrum) -> float:
    """Return the noise of the quieter planes, which are free of t1 noise and of crowds."""
    points = np.unique(np.linspace(0, spectrum.sizes[0] - 1, 24).astype(int))
    return float(np.quantile([noise_level(spectrum.planes(point, point + 1)) for point in points], 0.3))


def _without_noise(planes: Array, floor: float) -> Array:
    """Return the spectrum with the gain of a Wiener filter, taken from the power near each point."""
    planes = np.asarray(planes, np.float32)
    unit = max(float(abs(planes).max()), floor) or 1.0  # in units of a simulation's noise, the peaks would overflow
    power = (planes / unit) ** 2
    for axis in range(1, planes.ndim):
        power = (np.roll(power, 1, axis) + 2 * power + np.roll(power, -1, axis)) / 4
    return planes * np.maximum(1 - (floor / unit) ** 2 / np.maximum(power, TINY), 0)
