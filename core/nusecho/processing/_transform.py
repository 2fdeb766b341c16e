"""Fourier transforms in NMRPipe's convention: S[k] = sum x[n] exp(+2 pi i n (k - N/2) / N), highest ppm first."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._arguments import refusal, several, whole_number
from .._model.arrays import Array
from .._model.axis import Axis
from ._window import Window


def _ramp(axis: Axis, size: int, delay: float) -> Array:
    degrees = (axis.p0 or 0.0) + ((axis.p1 or 0.0) - 360 * delay) * np.arange(size) / size
    return np.exp(1j * np.radians(degrees))


def fourier(fid: Array, axis: Axis, size: int, delay: float = 0.0) -> Array:
    """Return the phased complex spectrum of `size` points along the last array axis.

    `delay` is the digital filter's, in points; its ramp starts at the left edge, as in TopSpin.
    """
    fid = np.asarray(fid, np.result_type(fid, np.complex64))[..., :size]
    fid = fid.conj() if axis.negate else fid
    n = np.arange(fid.shape[-1])
    shift = np.exp(-2j * np.pi * (n * (size // 2) % size) / size) * (1 - 2 * (n % 2) * axis.alternate)
    spectrum = np.fft.ifft(fid * shift.astype(fid.dtype), size)  # numpy keeps to float32 only if it scales
    spectrum *= (size * _ramp(axis, size, delay)).astype(fid.dtype)
    return spectrum


def inverse_fourier(spectrum: Array, axis: Axis, delay: float = 0.0) -> Array:
    """Undo `fourier`, returning as many points in time as the spectrum has."""
    size = spectrum.shape[-1]
    n = np.arange(size)
    fid = np.fft.fft(spectrum / _ramp(axis, size, delay), norm="forward")
    fid *= np.exp(2j * np.pi * (n * (size // 2) % size) / size) * (1 - 2 * (n % 2) * axis.alternate)
    return fid.conj() if axis.negate else fid


def first_point(axis: Axis) -> float:
    """Return the factor for the first point: 1/2, unless the first-order phase says that sampling began later."""
    return 0.5 if abs(axis.p1 or 0.0) < 90 else 1.0


@dataclass(frozen=True)
class Transform:
    """The indirect transforms, as a function from (direct points, 2 n_d, ..., 2 n_1) to the spectrum.

    Each tuple has one entry per schedule column. By default the windows are squared cosines and the sizes
    twice the increments. `part` is "real", "magnitude", or "all" to keep real and imaginary points alternating;
    or one of the first two for each axis.
    """

    in_processes: ClassVar[bool] = True

    axes: tuple[Axis, ...]
    windows: tuple[Window, ...] | None = None
    sizes: tuple[int, ...] | None = None
    part: str | tuple[str, ...] = "real"

    def __post_init__(self) -> None:
        count = len(several("axes", self.axes, Axis, "a tuple with an Axis for each column of the schedule"))
        for name, kind, one in (("windows", Window, "a Window"), ("sizes", object, "a number of points")):
            values, expected = getattr(self, name), f"a tuple with {one} for each of the {count} axes"
            if values is not None and 0 < len(several(name, values, kind, expected)) < count:
                raise refusal(name, values, expected)
        if self.sizes is not None:
            object.__setattr__(self, "sizes", tuple(whole_number("sizes", size, least=1) for size in self.sizes))
        expected = "real, magnitude or all, or a tuple with one of these for each axis"
        parts = [self.part] * count if isinstance(self.part, str) else several("part", self.part, str, expected)
        if len(parts) < count or not {"real", "magnitude", "all"}.issuperset(parts):
            raise refusal("part", self.part, expected)

    def __call__(self, fid: Array) -> Array:
        parts = (self.part,) * len(self.axes) if isinstance(self.part, str) else self.part
        for k, axis in enumerate(self.axes):
            rows = _as_complex(fid, k)
            size = self.sizes[k] if self.sizes else 2 * rows.shape[-1]
            window = self._window(k, rows.shape[-1])
            spectrum = fourier(rows[..., :size] * window.astype(np.float32), axis, size)
            fid = np.moveaxis(spectrum.real if parts[k] == "real" else spectrum.view(np.float32), -1, -1 - k)
        for k in reversed(range(len(self.axes))):
            if parts[k] == "magnitude":
                fid = np.moveaxis(abs(_as_complex(fid, k)), -1, -1 - k)
        return np.ascontiguousarray(fid)

    def _window(self, k: int, increments: int) -> Array:
        """Return the factors for so many increments of axis k, or for as many of them as its size takes."""
        count = min(increments, self.sizes[k]) if self.sizes else increments
        window = (self.windows[k] if self.windows else Window()).values(count, self.axes[k].sw)
        window[0] *= first_point(self.axes[k])
        return window


def _as_complex(values: Array, k: int) -> Array:
    """Return the real and imaginary points along axis k as complex ones, along the last array axis."""
    return np.ascontiguousarray(np.moveaxis(values, -1 - k, -1), np.float32).view(np.complex64)
