"""Taking a known modulation k(t) out of the measured points: y k / (k^2 + floor^2), a division that stays bounded.

The representations' options `coupling` and `linewidth` do the same inside the operator.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nusecho import Array, InputError, Interferogram, Preprocessor, option

from ..common.limits import MOST_HERTZ
from ..common.unused import warn_unused


def _divided(
    data: Interferogram, values: tuple[float, ...], shape: Callable[[Array], Array], floor: float
) -> Interferogram:
    """Divide by `shape`, a function of value times time, along each axis whose value in Hz is not zero."""
    factors = np.ones(len(data.schedule))
    for axis, value, column in zip(data.axes, values, data.schedule.points.T, strict=True):
        if value:
            if axis.sw is None:
                raise InputError("a linewidth or coupling in Hz needs the spectral width of its axis; found none.")
            k = shape(value * axis.dwells(column) / axis.sw)
            factors *= k * (1 + floor**2) / (k**2 + floor**2)
    return replace(data, data=(data.data * factors[:, None]).astype(np.float32))


@dataclass(frozen=True)
class Decouple(Preprocessor):
    """Collapse doublets by dividing by cos(pi J t); samples near its zeros are left to the solver."""

    name = "decouple"
    citation = "Golowicz, Kasprzak and Kazimierczuk, Sensors 20, 1325 (2020), section 3.3"

    j: tuple[float, ...] = option((35.0,), "The coupling, per axis; 0 for none.", unit="Hz", least=0, most=MOST_HERTZ)
    floor: float = option(0.05, "Regularises the division.", least=1e-6, most=1)
    drop: float = option(0.25, "Leave out samples where the cosine is smaller than this.", least=0, most=0.9)

    def apply(self, data: Interferogram) -> Interferogram:
        couplings = self.per_axis("j", data.schedule.ndim)
        if not any(couplings):
            warn_unused(self, ("floor", "drop"), "where j is 0 on every axis")
        result = _divided(data, couplings, lambda x: np.cos(np.pi * x), self.floor)
        keep = np.ones(len(data.schedule), bool)
        for axis, j, column in zip(data.axes, couplings, data.schedule.points.T, strict=True):
            keep &= abs(np.cos(np.pi * j * axis.dwells(column) / (axis.sw or 1.0))) >= self.drop
        if not keep.any():
            raise InputError("decouple: every sample lies near a zero of the cosine. Check j, or lower drop.")
        return replace(result, data=result.data[:, keep], schedule=data.schedule[keep])


@dataclass(frozen=True)
class Narrow(Preprocessor):
    """Narrow every line by dividing by an exponential decay. It raises the noise of late samples."""

    name = "narrow"

    by: tuple[float, ...] = option(
        (5.0,), "Lorentzian width to take out, per axis; 0 for none.", unit="Hz", least=0, most=MOST_HERTZ
    )
    floor: float = option(0.05, "Regularises the division.", least=1e-6, most=1)

    def apply(self, data: Interferogram) -> Interferogram:
        if not any(self.by):
            warn_unused(self, ("floor",), "where by is 0 on every axis")
        return _divided(data, self.per_axis("by", data.schedule.ndim), lambda x: np.exp(-np.pi * x), self.floor)
