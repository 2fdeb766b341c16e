"""The windows that SMILE applies to its result: NMRPipe's SP, EM and GM.

With t the time of a point, T that of the last one, and G(width, top) = exp(-(0.6 pi width (top T - t))^2):

    SP   sin(pi Q1 + pi (Q2 - Q1) t / T)^Q3  exp(-pi ELB t)  G(GLB, GOFF)
    EM   exp(-pi Q1 t)
    GM   exp(+pi Q1 t)  G(Q2, Q3)

The formulas, the defaults, the first point and the header's record agree with the output of SMILE 2.1.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from nusecho import Array, Axis, InputError

from ..formats.nmrpipe.header import Header

# SMILE's defaults for Q1 to Q3, and the code that it writes to the header for each window.
DEFAULT_Q = {"SP": (0.5, 0.98, 1.0), "EM": (0.5, 0.98, 1.0), "GM": (0.0, 0.0, 0.0)}
_APODCODE = {"SP": 1, "EM": 2, "GM": 3}
# NMRPipe's value for 1 / (2 sqrt(ln 2)).
_GAUSSIAN_WIDTH = 0.6
# SMILE halves the first point up to a first-order phase of this many degrees.
_HALVED_UP_TO_P1 = 45.0
# A window's top lies within this factor of 1, which leaves most of the range of float32 (1e38) to the data.
_LARGEST_FACTOR = 1e13


def first_point(axis: Axis) -> float:
    """Return SMILE's factor for the first point."""
    return 0.5 if abs(axis.p1 or 0.0) <= _HALVED_UP_TO_P1 else 1.0


@dataclass(frozen=True)
class Apodization:
    """The window of one axis. Widths are in Hz."""

    kind: str
    q1: float
    q2: float
    q3: float
    elb: float = 0.0
    glb: float = 0.0
    goff: float = 0.0

    def values(self, size: int, sw: float | None, axis_name: str) -> Array:
        """Return the window at `size` points, sampled at `sw` Hz."""
        lorentzian, gaussian, top = {
            "SP": (self.elb, self.glb, self.goff),
            "EM": (self.q1, 0.0, 0.0),
            "GM": (-self.q1, self.q2, self.q3),
        }[self.kind]
        if sw is None and (lorentzian or gaussian):
            raise InputError(f"the window of axis {axis_name} needs a spectral width; the header has none.")
        time = np.arange(size) / (sw or 1.0)
        with np.errstate(all="ignore"):
            from_top = top * time[-1] - time
            window = np.exp(-np.pi * lorentzian * time - (_GAUSSIAN_WIDTH * np.pi * gaussian * from_top) ** 2)
            if self.kind == "SP":
                sine = np.sin(np.pi * np.linspace(self.q1, self.q2, size))
                window *= (sine if self.q3.is_integer() else abs(sine)) ** self.q3
        if not 1 / _LARGEST_FACTOR < abs(window).max() < _LARGEST_FACTOR or (self.kind == "SP" and self.q3 < 0):
            raise InputError(
                f"the {self.kind} window of axis {axis_name} vanishes or grows beyond measure. "
                f"Check -{axis_name}Q1 to -{axis_name}Q3, -{axis_name}ELB and -{axis_name}GLB."
            )
        return window

    def record(self, header: Header, code: int, first: float) -> None:
        """Note the window and the factor of the `first` point in the header, where line-shape fitting reads them."""
        header.set(code, apodcode=_APODCODE[self.kind], q1=self.q1, q2=self.q2, q3=self.q3, c1=first - 1)
        header.set(code, lb=self.elb, gb=self.glb, goff=self.goff)


@dataclass(frozen=True)
class Weights:
    """Multiplies each axis of the filled signal by its factors."""

    in_processes: ClassVar[bool] = True

    factors: tuple[tuple[float, ...], ...]

    def __call__(self, fid: Array) -> Array:
        for k, along_axis in enumerate(self.factors):
            fid = fid * np.repeat(np.array(along_axis, np.float32), 2).reshape(-1, *[1] * k)
        return fid
