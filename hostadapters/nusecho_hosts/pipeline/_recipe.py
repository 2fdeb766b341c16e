"""What the user wants done differently from the stored processing."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from nusecho import Axis, InputError
from nusecho.processing import Window

T = TypeVar("T")
EVERY = -1


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The mappings go by dimension: 0 is the direct one, 1 to 3 the schedule's columns, and EVERY all of them.

    A phase of None asks for an estimate. `neg` and `alt` reverse what the parameters say. `solvent` is the width
    of the solvent filter in ppm, 0 for none. `extend` gives the increments to return. `frames` is the number of
    samples in a frame of a time-resolved series, and the step between frames.
    """

    p0: Mapping[int, float | None] = field(default_factory=dict)
    p1: Mapping[int, float | None] = field(default_factory=dict)
    window: Mapping[int, Window] = field(default_factory=dict)
    size: Mapping[int, int] = field(default_factory=dict)
    extend: Mapping[int, int] = field(default_factory=dict)
    center: Mapping[int, float] = field(default_factory=dict)
    neg: frozenset[int] = frozenset()
    alt: frozenset[int] = frozenset()
    ppm: tuple[float, float] | None = None
    solvent: float | None = None
    magnitude: bool | None = None
    frames: tuple[int, int] | None = None

    def check(self, ndim: int) -> None:
        """Refuse settings for dimensions that the data do not have."""
        named = [self.p0, self.p1, self.window, self.size, self.extend, self.center, self.neg, self.alt]
        highest = max((max(own, default=0) for own in named), default=0)
        if highest > ndim:
            raise InputError(f"found a setting for indirect dimension {highest}, but the data have {ndim}.")

    def gives_phase(self, k: int) -> bool:
        return pick(self.p0, k, None) is not None

    def axis(self, axis: Axis, k: int) -> Axis:
        """Return the axis of dimension k with the overrides."""
        p0 = pick(self.p0, k, axis.p0)
        p1 = None if p0 is None else axis.p1 or 0.0
        return replace(
            axis,
            p0=p0,
            p1=pick(self.p1, k, p1),
            center=pick(self.center, k, axis.center),
            negate=axis.negate != (k in self.neg),
            alternate=axis.alternate != (k in self.alt),
        )


def pick(values: Mapping[int, T], k: int, default: T) -> T:
    """Return the value for dimension k."""
    return values.get(k, values.get(EVERY, default))
