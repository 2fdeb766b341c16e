"""One dimension of an experiment: its ppm scale, its phases and its direction."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from .._arguments import check_switch, check_type, is_number, refusal, whole_number
from .arrays import Array
from .errors import InputError


@dataclass(frozen=True, kw_only=True)
class Axis:
    """What is known about one dimension.

    `sw` is the width in Hz of the points held, `obs` the frequency in MHz, and `center` the ppm of point
    size // 2 (the carrier, unless the axis was cut); None where unknown.
    `p0` and `p1` are the phases in degrees that NMRPipe's PS needs after FT; None asks for an estimate.
    `alternate` and `negate` say that FT still needs -alt and -neg.
    """

    label: str = ""
    sw: float | None = None
    obs: float | None = None
    center: float | None = None
    p0: float | None = 0.0
    p1: float | None = 0.0
    alternate: bool = False
    negate: bool = False

    def __post_init__(self) -> None:
        if self.label is None or is_number(self.label):
            object.__setattr__(self, "label", "" if self.label is None else str(self.label))
        check_type("the label of an axis", self.label, str, "text, such as '15N'")
        for name in ("sw", "obs", "center", "p0", "p1"):
            value = getattr(self, name)
            if value is None:
                continue
            if not isinstance(value, float | np.floating) and not is_number(value):
                raise refusal(f"axis {self.label!r}: {name}", value, "a number, or None where it is unknown")
            if not is_number(value) or (name in ("sw", "obs") and value <= 0):
                raise InputError(f"axis {self.label!r}: {name} is {value}, which no measurement has.")
        for name in ("alternate", "negate"):
            check_switch(f"axis {self.label!r}: {name}", getattr(self, name))

    @property
    def has_ppm_scale(self) -> bool:
        """Whether the width, the frequency and the centre are all known."""
        return None not in (self.sw, self.obs, self.center)

    @property
    def sw_ppm(self) -> float:
        """The width in ppm. Like `ppm`, it raises InputError if the axis has no ppm scale."""
        if not self.has_ppm_scale:
            raise InputError(f"axis {self.label!r} has no ppm scale: give its spectral width, frequency and centre.")
        return cast(float, self.sw) / cast(float, self.obs)

    def ppm(self, size: int) -> Array:
        """Return the chemical shift of each of `size` spectrum points, the highest first."""
        width, size = self.sw_ppm, whole_number("size", size)
        return cast(float, self.center) + width * (size // 2 - np.arange(size)) / size

    def phase_at(self, place: Array | float) -> Array:
        """Return p0 + p1 f in radians, for places f from 0 at the left edge to 1 at the right. None counts as 0."""
        return np.radians((self.p0 or 0.0) + (self.p1 or 0.0) * place)

    def dwells(self, increments: Array) -> Array:
        """Return the time of each increment in dwell times. A p1 of 180 means that the first lies at a half."""
        return increments + (self.p1 or 0.0) / 360
