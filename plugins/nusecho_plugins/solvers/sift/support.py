"""Where a spectrum may have signal: around listed peaks, or where a mask or a reference spectrum says so."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nusecho import Array, InputError, Problem
from nusecho.files import read_peaks
from nusecho.scores import noise_level


@dataclass(frozen=True, eq=False)
class Boxes:
    """A box around each peak. Centres and half widths are (peaks, direct and indirect axes), as parts of the width."""

    centers: Array
    halves: Array

    @classmethod
    def read(cls, path: Path, problem: Problem, widths: tuple[float | None, ...]) -> "Boxes":
        """Read a peak list. An axis without a width in Hz gets twice each peak's own line width."""
        peaks, axes = read_peaks(path), (problem.direct, *problem.axes)
        if peaks.ppm.shape[1] != len(axes):
            raise InputError(f"{path} lists {peaks.ppm.shape[1]}D peaks, but the data are {len(axes)}D.")
        hertz = np.where([w is None for w in widths], 2 * peaks.width, [w or 0.0 for w in widths])
        if np.isnan(hertz).any():
            raise InputError(f"{path} gives no line widths in Hz. Set the options width and direct_width.")
        sizes = (problem.direct_size, *[2] * len(problem.axes))
        edges = np.array([(axis.ppm(n)[0], axis.sw, axis.obs) for axis, n in zip(axes, sizes, strict=True)])
        centers = (edges[:, 0] - peaks.ppm) * edges[:, 2] / edges[:, 1]
        if not np.any((centers[:, 0] >= 0) & (centers[:, 0] < 1)):
            raise InputError(f"no peak of {path} lies in the direct dimension's range. Are its columns in order?")
        return cls(centers, hertz / edges[:, 1] / 2)

    def at(self, problem: Problem, cells: tuple[int, ...]) -> Array:
        """Return the mask of some direct points, (points, cells of the last axis, ..., of the first)."""
        mask = np.zeros((len(problem.points), *cells[::-1]), bool)
        near = abs(problem.points / problem.direct_size - self.centers[:, :1]) <= np.maximum(
            self.halves[:, :1], 0.5 / problem.direct_size
        )
        for peak in np.flatnonzero(near.any(axis=1)):
            # A peak outside an indirect axis is aliased into it.
            inside = [
                abs((np.arange(m) / m - center + 0.5) % 1 - 0.5) <= max(half, 0.5 / m)
                for m, center, half in zip(cells, self.centers[peak, 1:], self.halves[peak, 1:], strict=True)
            ]
            mask[np.ix_(near[peak], *inside[::-1])] = True
        return mask


@dataclass(frozen=True, eq=False)
class Bitmap:
    """A mask (direct, last axis, ..., first) with the place of each of its points, as parts of our axes."""

    mask: Array
    places: tuple[Array, ...]

    @classmethod
    def read(cls, path: Path, problem: Problem, level: float | None) -> "Bitmap":
        """Read a mask, or a spectrum that is bright above `level` times its noise."""
        values, scales = _read_spectrum(path)
        axes = (problem.direct, *problem.axes[::-1])
        if values.ndim != len(axes) or np.iscomplexobj(values):
            raise InputError(f"{path} has the shape {values.shape}; expected a real {len(axes)}D spectrum.")
        places = [np.arange(n) / n for n in values.shape]
        for k, (axis, ppm) in enumerate(zip(axes, scales, strict=False)):
            places[k] = (axis.ppm(2 if k else problem.direct_size)[0] - ppm) / axis.sw_ppm
        mask = abs(values) > (0 if level is None else level * noise_level(values))
        if not mask.any():
            raise InputError(f"{path} leaves the whole spectrum dark. Is the level too high?")
        return cls(mask, tuple(places))

    def at(self, problem: Problem, cells: tuple[int, ...]) -> Array:
        """Return the mask of some direct points. What the file does not cover is dark."""
        wanted = [problem.points / problem.direct_size, *(np.arange(m) / m for m in cells[::-1])]
        mask = self.mask
        for k, (ours, theirs) in enumerate(zip(wanted, self.places, strict=True)):
            step = theirs[1] - theirs[0] if len(theirs) > 1 else math.inf
            index = np.floor((ours - theirs[0]) / step + 0.5).astype(int)
            covered = (index >= 0) & (index <= len(theirs))
            mask = mask.take(index, axis=k, mode="clip") & covered.reshape(-1, *[1] * (mask.ndim - 1 - k))
        return mask


def _read_spectrum(path: Path) -> tuple[Array, list[Array]]:
    """Return the values with the direct axis first, and the ppm scales unless it is a bare numpy array."""
    if not path.is_file():
        raise InputError(f"{path} does not exist.")
    try:
        if path.suffix.lower() == ".npy":
            return np.load(path), []
        import nmrglue

        reader = nmrglue.sparky if path.suffix.lower() == ".ucsf" else nmrglue.pipe
        dic, values = reader.read(str(path))
        scales = [reader.make_uc(dic, values, k).ppm_scale() for k in range(values.ndim)]
    except Exception as error:  # nmrglue has no error of its own for a damaged file
        raise InputError(f"{path} cannot be read as .npy, .ucsf or NMRPipe data: {error!r}") from None
    codes = dic.get("FDDIMORDER", [2, 1, 3, 4])[: values.ndim][::-1]
    order = sorted(range(values.ndim), key=lambda k: (codes[k] != 2, -codes[k]))
    return values.transpose(order), [scales[k] for k in order]
