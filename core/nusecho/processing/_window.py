"""Window functions."""

import math
from dataclasses import dataclass

import numpy as np

from .._arguments import check_type
from .._model.arrays import Array
from .._model.errors import InputError

# How many numbers each kind of window takes.
_PARAMETERS = {"none": 0, "sp": 3, "em": 1, "gm": 2, "vnmr": 6}
_SHORT = {"cos": "sp:0.5,0.98,1", "cos2": "sp:0.5,0.98,2"}


@dataclass(frozen=True)
class Window:
    """A window, named by text.

    none, cos, cos2    no window, a cosine, its square; these two end at 0.98 pi
    sp:OFF,END,POW     NMRPipe's SP
    em:LB              exponential, LB in Hz
    gm:LB,GB           TopSpin's Lorentz-to-Gauss
    vnmr:LB,SB,SBS,GF,GFS,AWC    VnmrJ's weighting, in Hz and seconds; 0 for what is not used
    """

    text: str = "cos2"

    def __post_init__(self) -> None:
        check_type("the window", self.text, str, "text, such as 'cos2' or 'em:5'")
        self.parts()

    def parts(self) -> tuple[str, list[float]]:
        """Return the kind (none, sp, em, gm or vnmr) and its numbers."""
        text = self.text.strip().lower()
        kind, _, rest = _SHORT.get(text, text).partition(":")
        try:
            values = [float(word) for word in rest.split(",") if word]
        except ValueError:
            values = [math.nan]
        if _PARAMETERS.get(kind) != len(values) or not all(map(math.isfinite, values)):
            raise InputError(
                f"found the window {self.text!r}, expected none, cos, cos2, sp:OFF,END,POW, em:LB, gm:LB,GB or "
                "vnmr:LB,SB,SBS,GF,GFS,AWC."
            )
        if (kind == "gm" and values[1] <= 0) or (kind == "sp" and values[2] < 0):
            raise InputError(f"the last number of the window {self.text!r} must be positive.")
        return kind, values

    def values(self, count: int, sw: float | None = None) -> Array:
        """Return the window at `count` points, sampled at `sw` Hz."""
        kind, values = self.parts()
        n = np.arange(count)
        if kind == "none":
            return np.ones(count)
        if kind == "sp":
            off, end, power = values
            return abs(np.sin(np.pi * (off + (end - off) * n / max(count - 1, 1)))) ** power
        if sw is None:
            raise InputError(f"the window {self.text!r} needs the spectral width of its axis; found none.")
        rate = np.pi * values[0] * n / sw
        exponent = -rate * (1 - n / (2 * values[1] * count)) if kind == "gm" else -rate
        if exponent.max() > 30:
            raise InputError(f"the window {self.text!r} grows by more than 1e13. Check its line broadening.")
        return _vnmr(np.exp(exponent), n / sw, *values[1:]) if kind == "vnmr" else np.exp(exponent)


def _vnmr(decay: Array, t: Array, sb: float, sbs: float, gf: float, gfs: float, awc: float) -> Array:
    """Return (decay * sine bell + awc) * Gaussian, with a top of 1. A negative `sb` squares the sine bell."""
    window = decay
    if sb:
        angle = np.pi / 2 * (t - sbs) / abs(sb)
        window = window * (np.sin(angle) * ((angle > 0) & (angle < np.pi))) ** (2 if sb < 0 else 1)
    window = np.maximum(window + awc, 0) * (np.exp(-(((t - gfs) / gf) ** 2)) if gf else 1)
    if not window.any():
        raise InputError(f"the window with sb {sb:g}, sbs {sbs:g} and gf {gf:g} is zero throughout. Give another one.")
    return window / window.max()
