"""What the user wants done differently from the stored processing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from nusecho import Axis, InputError
from nusecho.processing import Window

from ..formats.common.parameters import SOLVENT_PPM, number_or_nan

T = TypeVar("T")
# The key that stands for all dimensions.
EVERY = -1
# The highest degree of a baseline, as in TopSpin. A higher one begins to follow the peaks.
MAX_DEGREE = 5
# No axis may have more points. It only stops a mistyped size before it fills the memory.
MAX_SIZE = 2**22


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The mappings go by dimension: 0 is the direct one, 1 to 3 the schedule's columns, and EVERY all of them.

    A phase of None asks for an estimate. `neg` and `alt` reverse what the parameters say. `solvent` is the width
    of the solvent filter in ppm, 0 for none. `extend` gives the increments to return, with None for those of the grid.
    `baseline` is the degree of its polynomial, or else "on" or "off". `frames` is the number of
    samples in a frame of a time-resolved series, and the step between frames. `magnitude` says whether to take the
    magnitude along all indirect axes, and `magnitude_along` names exactly the dimensions instead. `invert` turns the
    sign of the spectrum. `reference` is a 2D spectrum or a peak list against which to check the axes.
    """

    p0: Mapping[int, float | None] = field(default_factory=dict)
    p1: Mapping[int, float | None] = field(default_factory=dict)
    window: Mapping[int, Window] = field(default_factory=dict)
    size: Mapping[int, int] = field(default_factory=dict)
    extend: Mapping[int, int | None] = field(default_factory=dict)
    baseline: Mapping[int, int | str] = field(default_factory=dict)
    center: Mapping[int, float] = field(default_factory=dict)
    neg: frozenset[int] = frozenset()
    alt: frozenset[int] = frozenset()
    ppm: tuple[float, float] | None = None
    solvent: float | None = None
    magnitude: bool | None = None
    magnitude_along: frozenset[int] = frozenset()
    invert: bool = False
    reference: Path | None = None
    frames: tuple[int, int] | None = None

    def check(self, ndim: int) -> None:
        """Refuse settings for dimensions that the data do not have, and sizes that no data could have."""
        for name in ("p0", "p1", "window", "size", "extend", "baseline", "center", "neg", "alt", "magnitude_along"):
            if (highest := max(getattr(self, name), default=0)) > ndim:
                raise InputError(
                    f"--{name.replace('_', '-')}: found a setting for indirect dimension {highest}, but the data have "
                    f"{ndim}. The numbers count only the indirect dimensions; the other is called direct."
                )
        if 0 in self.extend or any(n is not None and n < 1 for n in self.extend.values()):
            raise InputError("--extend expects a positive number of increments, or off, for an indirect dimension.")
        if not all(2 <= size <= MAX_SIZE for size in self.size.values()):
            raise InputError(f"found the sizes {list(self.size.values())}; expected 2 to {MAX_SIZE:,} points.")
        if max(filter(None, self.extend.values()), default=0) > MAX_SIZE:
            raise InputError(f"--extend asks for more than the {MAX_SIZE:,} points that an axis can have.")

    def without_prediction(self) -> "Recipe":
        """Return the recipe that extends only the axes for which it says so itself."""
        return replace(self, extend={EVERY: None, **self.extend})

    def touches_phase(self, k: int) -> bool:
        """Tell whether p0 or p1 of dimension k is given, or an estimate of it is asked for."""
        return any(key in phases for phases in (self.p0, self.p1) for key in (k, EVERY))

    def oriented(self, axis: Axis, k: int, delay: float = 0.0) -> Axis:
        """Return the axis of dimension k with its referencing and direction. The phases follow the peaks."""
        axis = replace(axis, center=pick(self.center, k, axis.center), alternate=axis.alternate != (k in self.alt))
        if k not in self.neg:
            return axis
        p0 = None if axis.p0 is None else (180 - axis.p0 - (axis.p1 or 0.0) + 360 * delay) % 360 - 180
        return replace(axis, negate=not axis.negate, p0=p0)

    def axis(self, axis: Axis, k: int, delay: float = 0.0) -> Axis:
        """Return the axis of dimension k with all overrides. `delay` is the digital filter's."""
        axis = self.oriented(axis, k, delay)
        return replace(axis, p0=pick(self.p0, k, axis.p0), p1=pick(self.p1, k, axis.p1))


def pick(values: Mapping[int, T], k: int, default: T) -> T:
    """Return the value for dimension k."""
    return values.get(k, values.get(EVERY, default))


def dimension_name(k: int) -> str:
    return f"indirect dimension {k}" if k else "the direct dimension"


def is_off(value: object) -> bool:
    return value is False or (isinstance(value, str) and value.lower() == "off")


def baseline_degree(value: object) -> int | str:
    """Return the degree of a baseline, given as such, or "on" or "off"."""
    text = {"true": "on", "false": "off"}.get(str(value).lower(), str(value).lower())
    if text not in ("on", "off", *map(str, range(MAX_DEGREE + 1))):
        raise InputError(f"--baseline: found {value!r}, expected on, off or a degree from 0 to {MAX_DEGREE}.")
    return int(text) if text.isdigit() else text


def solvent_width(value: str | float) -> float:
    """Return the width of the solvent filter in ppm, given as such, or as on or off."""
    switch = {"on": SOLVENT_PPM, "true": SOLVENT_PPM, "off": 0.0, "false": 0.0}
    width = number_or_nan(switch.get(str(value).lower(), value))
    if not 0 <= width < math.inf:
        raise InputError(f"--solvent: found {value!r}, expected on, off or a width in ppm.")
    return width
