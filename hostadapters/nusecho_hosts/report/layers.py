"""The spectra that the viewer switches between, each packed to its share of the page."""

import base64
import math
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nusecho import Array
from nusecho.formats import Spectrum

from ..pipeline.prepared import Prepared, Reconstruction, Rows
from .thinning import Grid

# The most points that a browser is given, and the most bytes after packing. The library and the rest take 3 MB.
_SPECTRUM, _ZERO_FILLED, _UNCERTAINTY = (2**25, 5_500_000), (2**23, 1_800_000), (2**22, 700_000)
# A value is stored as the whole number q of  unit sinh(q STEP) / STEP: to within 1 %, or half the noise.
STEP, _UNIT = 0.01, 0.5
# Where that is too much, what is below so many times the noise is stored as zero, before any more is thinned.
_BLANK = 3.0
# Contours start at so many times the noise, and where no more than this share of the points is above them.
_ABOVE_NOISE, _MOST_COVERED, _MOST_ARTEFACTS = 5.0, 0.15, 0.01


@dataclass(frozen=True)
class Layer:
    """`values` are thinned by `steps`. `level` is that of the first contour, and below `blank` they count as zero."""

    name: str
    values: Array
    steps: tuple[int, ...]
    noise: float
    level: float
    blank: float = 0.0
    packed: bytes = b""

    def within(self, size: int, grid: Grid) -> "Layer":
        """Return the layer packed into at most so many bytes."""
        layer = self
        while len(packed := layer._packed()) > size:
            if not layer.blank and layer.noise * _BLANK < layer.level:
                layer = replace(layer, blank=layer.noise * _BLANK)
            else:
                steps = grid.steps_for(int(0.9 * layer.values.size * size / len(packed)), layer.steps)
                more = [new // old for new, old in zip(steps, layer.steps, strict=True)]
                layer = replace(layer, values=grid.thinned(layer.values, more), steps=steps)
        return replace(layer, packed=packed)

    def _packed(self) -> bytes:
        codes = np.zeros(self.values.shape, "<u2")
        for some, values in zip(np.array_split(codes, 16), np.array_split(self.values, 16), strict=True):
            size = np.rint(np.arcsinh(abs(values) / (_UNIT * self.noise) * STEP) / STEP) * (abs(values) >= self.blank)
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
            "step": STEP,
            "level": self.level,
            "floor": max(self.blank, min(self.noise, self.level / 2)),
            "top": float(abs(self.values).max()),
            "data": base64.b64encode(self.packed).decode(),
        }


def layers(spectrum: Spectrum, prepared: Prepared, noise: float, limit: float | None) -> list[Layer]:
    """Return the spectrum, and where they exist the zero-filled one, the standard deviation and the companion."""
    grid = _grid(spectrum, prepared)
    is_filled = isinstance(prepared, Reconstruction) and bool(spectrum.record["method"])
    steps = grid.steps_for(_SPECTRUM[0])
    values = grid.read(spectrum.planes, steps)
    level = min(max(limit or 0.0, _covering(values, _MOST_COVERED)), float(abs(values).max()) / 3)
    level = max(level, _ABOVE_NOISE * noise)
    found = [
        Layer("Reconstructed" if is_filled else "Spectrum", values, steps, noise, level).within(_SPECTRUM[1], grid)
    ]
    # The companion is on the scale of the spectrum only where changes were looked for. It shares its bytes.
    has_companion = (spectrum.record["companion"] or {}).get("changes") is not None
    share = _ZERO_FILLED[1] // (1 + has_companion)
    if is_filled:
        assert isinstance(prepared, Reconstruction)
        steps = grid.steps_for(_ZERO_FILLED[0])
        values = grid.read(lambda start, stop: prepared.zero_filled(start, stop, every_plane=True), steps)
        values *= prepared.zero_filling_factor
        rough = Layer("Zero-filled", values, steps, noise, max(level, _covering(values, _MOST_ARTEFACTS)))
        found.append(replace(rough, noise=max(noise, rough.level / 30)).within(share, grid))
    if spectrum.deviation:
        steps = grid.steps_for(_UNCERTAINTY[0])
        values = grid.read(spectrum.deviation.planes, steps)
        usual = _covering(values, 0.5) or noise
        doubt = Layer("Uncertainty", values, steps, usual, max(1.5 * usual, _covering(values, 0.03)))
        found.append(replace(doubt, noise=usual / 3).within(_UNCERTAINTY[1], grid))
    if has_companion:
        assert isinstance(prepared, Reconstruction)
        steps = grid.steps_for(_ZERO_FILLED[0])
        found.append(Layer("Companion", grid.read(prepared.companion, steps), steps, noise, level).within(share, grid))
    return found


def noise_of(spectrum: Spectrum, prepared: Prepared) -> float:
    """Return the noise that the samples put on a peak of full height."""
    if isinstance(prepared, Rows):
        return prepared.noise or 1.0
    assert isinstance(prepared, Reconstruction)
    return prepared.noise_on_a_peak or 1.0


def _grid(spectrum: Spectrum, prepared: Prepared) -> Grid:
    direct = max(1, prepared.direct.experiment.points * spectrum.sizes[0] // prepared.direct.size)
    indirect = prepared.job.size if isinstance(prepared, Reconstruction) else ()
    return Grid(prepared.shape, (direct, *[None] * spectrum.series, *indirect[::-1]))


def _covering(values: Array, share: float) -> float:
    """Return the size that this share of the points exceeds."""
    some = values.ravel()[np.random.default_rng(0).integers(values.size, size=2**16)]
    return float(np.quantile(abs(some), 1 - share))
