"""The spectra that the viewer switches between, each packed to its share of the page."""

import base64
import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nusecho import Array
from nusecho.formats import Spectrum

from ..peaks.artefacts import SIGNIFICANCE
from ..pipeline.prepared import Prepared, Reconstruction
from .thinning import Grid, Projections

# The most points that a browser is given of a layer, and the most bytes after packing. In base64, and with 3 MB for the
# library and the rest, the page stays below 15 MB, which can be sent by mail.
_SPECTRUM = (2**25, 5_500_000)
_ZERO_FILLED = (2**23, 1_800_000)
_UNCERTAINTY = (2**22, 700_000)
# A value is stored as the whole number q in  unit sinh(q step) / step. So large values are kept to this share,
_RELATIVE_STEP = 0.01
# and small ones to the unit, which is this share of the noise.
_UNIT = 0.5
# If that takes too many bytes, values below so many times the noise are stored as zero. That is 99.7 % of the noise.
_BLANK_SIGMAS = 3.0
# The contours cover at most this share of a plot, so that the peaks of a crowded spectrum stay apart.
_MOST_COVERED = 0.15
# In a zero-filled spectrum they cover only this share, since artefacts are everywhere below it.
_MOST_COVERED_ZERO_FILLED = 0.01
# The projections may take this share of the bytes of a layer, which leaves most to its planes.
_PROJECTIONS_SHARE = 0.25
# However small its share, a projection gets these bytes, since zlib needs some even for a single point.
_FEWEST_BYTES = 100


@dataclass(frozen=True)
class Layer:
    """`values` are thinned by `steps`. `level` is that of the first contour, and below `blank` they count as zero.

    `projections` are layers too, by the pair of axes that they keep. They are thinned on their own, and far less.
    """

    name: str
    values: Array
    steps: tuple[int, ...]
    noise: float = 1.0
    level: float = 0.0
    blank: float = 0.0
    packed: bytes = b""
    projections: Mapping[tuple[int, int], "Layer"] = field(default_factory=dict)

    def drawn_from(self, level: float, noise: float) -> "Layer":
        """Return the layer with its first contour and its noise. A projection gathers the artefacts of all planes."""
        projections = {
            pair: one.drawn_from(max(level, clear_level(one.values, 0.0)), noise)
            for pair, one in self.projections.items()
        }
        return replace(self, level=level, noise=noise, projections=projections)

    def within(self, size: int, grid: Grid) -> "Layer":
        """Return the layer packed into at most so many bytes."""
        for_each_point = _PROJECTIONS_SHARE * size / (sum(one.values.size for one in self.projections.values()) or 1)
        projections = {}
        for pair, one in self.projections.items():
            share = max(int(for_each_point * one.values.size), _FEWEST_BYTES)
            projections[pair] = one.within(share, replace(grid, sizes=one.values.shape))
            size -= len(projections[pair].packed)
        layer = replace(self, projections=projections)
        while len(packed := layer._packed()) > size:
            if not layer.blank and layer.noise * _BLANK_SIGMAS < layer.level:
                layer = replace(layer, blank=layer.noise * _BLANK_SIGMAS)
            else:  # aim a tenth lower, so that one round of thinning is mostly enough
                steps = grid.steps_for(int(0.9 * layer.values.size * size / len(packed)), layer.steps)
                more = [new // old for new, old in zip(steps, layer.steps, strict=True)]
                layer = replace(layer, values=grid.thinned(layer.values, more), steps=steps)
        return replace(layer, packed=packed)

    def _packed(self) -> bytes:
        codes = np.zeros(self.values.shape, "<u2")
        for some, values in zip(np.array_split(codes, 16), np.array_split(self.values, 16), strict=True):
            size = np.rint(np.arcsinh(abs(values) / (_UNIT * self.noise) * _RELATIVE_STEP) / _RELATIVE_STEP)
            size *= abs(values) >= self.blank
            some[:] = 2 * size + ((values < 0) & (size > 0))
        # All low bytes and then all high ones pack better than pairs.
        return zlib.compress(codes.reshape(-1, 1).view(np.uint8).T.tobytes(), 4)

    def for_the_script(self) -> dict[str, Any]:
        """The script counts the axes as `Spectrum.sizes` does, so it needs the stride of each."""
        order = [0, *range(self.values.ndim - 1, 0, -1)]
        return {
            "name": self.name,
            "shape": [self.values.shape[k] for k in order],
            "strides": [math.prod(self.values.shape[k + 1 :]) for k in order],
            "steps": [self.steps[k] for k in order],
            "unit": _UNIT * self.noise,
            "step": _RELATIVE_STEP,
            "level": self.level,
            "floor": max(self.blank, min(self.noise, self.level / 2)),
            "top": float(abs(self.values).max()),
            "data": base64.b64encode(self.packed).decode(),
            "projections": [
                {"pair": sorted(map(order.index, pair)), **one.for_the_script()}
                for pair, one in self.projections.items()
            ],
        }


def layers(spectrum: Spectrum, prepared: Prepared, limit: float | None) -> list[Layer]:
    """Return the spectrum, and where they exist the zero-filled one, the standard deviation and the companion."""
    grid, noise, is_filled = _grid(spectrum, prepared), prepared.noise_on_a_peak or 1.0, bool(spectrum.record["method"])
    result = _read("Reconstructed" if is_filled else "Spectrum", spectrum.planes, grid, _SPECTRUM[0])
    level = max(clear_level(result.values, limit or 0.0), SIGNIFICANCE * noise)
    found = [result.drawn_from(level, noise).within(_SPECTRUM[1], grid)]
    # The companion is on the scale of the spectrum only where changes were looked for. It shares its bytes.
    has_companion = (spectrum.record["companion"] or {}).get("changes") is not None
    share = _ZERO_FILLED[1] // (1 + has_companion)
    if is_filled and isinstance(prepared, Reconstruction):

        def zero_filled(start: int, stop: int) -> Array:
            return prepared.zero_filling_factor * prepared.zero_filled(start, stop, every_plane=True)

        unfilled = _read("Zero-filled", zero_filled, grid, _ZERO_FILLED[0])
        above_artefacts = max(level, _covering(unfilled.values, _MOST_COVERED_ZERO_FILLED))
        found.append(unfilled.drawn_from(above_artefacts, max(noise, above_artefacts / 30)).within(share, grid))
    if spectrum.deviation:
        deviation = _read("Uncertainty", spectrum.deviation.planes, grid, _UNCERTAINTY[0])
        usual = _covering(deviation.values, 0.5) or noise
        # The contours show only where the deviation is well above its median, and among the highest 3 %.
        unusual = max(1.5 * usual, _covering(deviation.values, 0.03))
        found.append(deviation.drawn_from(unusual, usual / 3).within(_UNCERTAINTY[1], grid))
    if has_companion and isinstance(prepared, Reconstruction):
        companion = _read("Companion", prepared.companion, grid, _ZERO_FILLED[0])
        found.append(companion.drawn_from(level, noise).within(share, grid))
    return found


def unpacked(layer: Mapping[str, Any]) -> Array:
    """Return the values of what `Layer.for_the_script` gave, with the axes as `Spectrum.planes` has them."""
    low, high = np.frombuffer(zlib.decompress(base64.b64decode(layer["data"])), np.uint8).reshape(2, -1)
    codes = high.astype(np.uint16) << 8 | low
    ranks, is_negative = np.divmod(np.arange(int(codes.max()) + 1), 2)
    values = (1 - 2 * is_negative) * layer["unit"] * np.sinh(ranks * layer["step"]) / layer["step"]
    direct, *others = layer["shape"]
    return values.astype(np.float32)[codes].reshape(direct, *others[::-1])


def _read(name: str, planes: Callable[[int, int], Array], grid: Grid, most: int) -> Layer:
    """Read a spectrum once. Return it thinned to at most so many points, with the projections of all its points."""
    steps, projections = grid.steps_for(most), Projections(grid, planes)
    values = grid.read(projections.read, steps)
    whole = {pair: Layer(name, one, (1,) * one.ndim) for pair, one in projections.values.items()}
    return Layer(name, values, steps, projections=whole)


def clear_level(values: Array, least: float) -> float:
    """Return a first contour from `least` up that leaves most of the plot clear, unless the peaks would go with it."""
    return min(max(least, _covering(values, _MOST_COVERED)), float(abs(values).max()) / 3)


def _grid(spectrum: Spectrum, prepared: Prepared) -> Grid:
    direct = max(1, prepared.direct.experiment.points * spectrum.sizes[0] // prepared.direct.size)
    return Grid(prepared.shape, (direct, *[None] * spectrum.series, *prepared.increments[::-1]))


def _covering(values: Array, share: float) -> float:
    """Return the size that this share of the points exceeds."""
    some = values.ravel()[np.random.default_rng(0).integers(values.size, size=2**16)]
    return float(np.quantile(abs(some), 1 - share))
