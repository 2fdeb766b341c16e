"""One dimension of an experiment: its ppm scale, its phases and its direction."""

from dataclasses import dataclass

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

    def ppm(self, size: int) -> Array:
        """Return the chemical shift of each of `size` spectrum points, the highest first."""
        if self.sw is None or self.obs is None or self.center is None:
            raise InputError(f"axis {self.label!r} has no ppm scale: give its spectral width, frequency and centre.")
        size = whole_number("size", size)
        return self.center + self.sw / self.obs * (size // 2 - np.arange(size)) / size

    def dwells(self, increments: Array) -> Array:
        """Return the time of each increment in dwell times. A p1 of 180 means that the first lies at a half."""
        return increments + (self.p1 or 0.0) / 360
