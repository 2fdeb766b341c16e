"""Whether an experiment can be a plane beside the first, and by how much its axes and its heights differ."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from nusecho import Axis, InputError
from nusecho.formats import Experiment

from ..formats.common.nuclei import nucleus_of, same_channel
from ..formats.common.referencing import checked_scales
from ..messages import log
from ..pipeline.deciding import axis_name
from ..pipeline.recipe import Recipe, pick

# Widths that agree to this share put no peak further from its place than a tenth of a point of 2,048.
_SAME_WIDTH = 1e-4
# Delays of the digital filter that agree to so many points give phases that agree to a third of a degree.
_SAME_DELAY_POINTS = 1e-3
# An axis is moved by at most this share of its width. What leaves it at one edge comes in at the other.
_LARGEST_MOVE = 0.1
# A move by less than this share of the width is a fiftieth of a point of 2,048, and is not made.
_SMALLEST_MOVE = 1e-5


@dataclass(frozen=True, eq=False)
class Member:
    """One of the experiments as it was read, and what the user calls it."""

    name: str
    experiment: Experiment

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The direct axis, and then the indirect ones."""
        return self.experiment.direct, *self.experiment.axes


def check_match(first: Member, other: Member) -> None:
    """Refuse an experiment that was not recorded like the first."""
    for member in (first, other):
        if member.experiment.series:
            raise InputError(f"{member.name} is a series already, so it cannot be one plane of another.")
    for what, ours, theirs in _differences(first, other):
        raise InputError(
            f"{first.name} and {other.name} cannot be one series, since they differ in {what}: {ours} and {theirs}. "
            "Process each by itself, perhaps with the other as its --companion."
        )


def _differences(first: Member, other: Member) -> Iterator[tuple[str, object, object]]:
    a, b = first.experiment, other.experiment
    if len(a.axes) != len(b.axes):
        yield "their dimensions", f"{len(first.axes)}D", f"{len(other.axes)}D"
    if a.transformed != b.transformed:
        states = ["transformed" if one.transformed else "FIDs" for one in (a, b)]
        yield "the direct dimension", states[0], states[1]
    for k, (ours, theirs) in enumerate(zip(first.axes, other.axes, strict=True)):
        name, nuclei = axis_name(k, ours), [nucleus_of(axis.label) for axis in (ours, theirs)]
        if all(nuclei) and nuclei[0] != nuclei[1]:
            yield "their nuclei", ours.label, theirs.label
        if not same_channel(ours.obs or 1.0, theirs.obs or 1.0):
            yield f"the frequency of {name}", f"{ours.obs or 0:.2f} MHz", f"{theirs.obs or 0:.2f} MHz"
        if not math.isclose(ours.sw or 0.0, theirs.sw or 0.0, rel_tol=_SAME_WIDTH):
            yield f"the width of {name}", f"{ours.sw or 0:g} Hz", f"{theirs.sw or 0:g} Hz"
        if k and a.quadrature[k - 1] != b.quadrature[k - 1]:
            yield f"the quadrature of {name}", a.quadrature[k - 1], b.quadrature[k - 1]
        if (ours.negate, ours.alternate) != (theirs.negate, theirs.alternate):
            yield f"the stored direction of {name}", _direction(ours), _direction(theirs)
    if a.schedule.grid != b.schedule.grid:
        yield "their grids", " x ".join(map(str, a.schedule.grid)), " x ".join(map(str, b.schedule.grid))
    if a.points != b.points:
        yield "the complex points of a FID", a.points, b.points
    if abs(a.delay - b.delay) > _SAME_DELAY_POINTS:
        yield "the delay of the digital filter", f"{a.delay:g} points", f"{b.delay:g} points"


def _direction(axis: Axis) -> str:
    return ("reversed" if axis.negate else "not reversed") + " with alternation" * axis.alternate


def moves(first: Member, other: Member, recipe: Recipe) -> tuple[float, ...]:
    """Return the share of its width by which each axis must move to the right, to lie on the ppm scale of the first.

    Each experiment has its own referencing. Where the user gives the centre, that is the first's and holds for all.
    """
    found = []
    scales = (checked_scales(member.axes, member.experiment.stored) for member in (first, other))
    for k, ((ours, _), (theirs, fault)) in enumerate(zip(*scales, strict=True)):
        name, is_given = axis_name(k, ours), pick(recipe.center, k, None) is not None
        if ours.sw is None or ours.obs is None or ours.center is None or theirs.center is None:
            found.append(0.0)
            continue
        if fault and not is_given:
            log.warning(f"{name}: {fault}")
        low, high = (member.experiment.stored[k].carrier for member in (other, first))
        by_carrier = (high - low) * 1e6 / ours.obs if low and high else None
        ppm = by_carrier if is_given and by_carrier is not None else ours.center - theirs.center
        share = ppm * ours.obs / ours.sw
        if abs(share) > _LARGEST_MOVE:
            raise InputError(
                f"{first.name} and {other.name} cannot be one series, since the centres of {name} are "
                f"{abs(ppm):.2f} ppm apart. They may differ by {_LARGEST_MOVE:.0%} of the width."
            )
        if abs(share) >= _SMALLEST_MOVE and by_carrier == 0:
            log.warning(
                f"the referencing of {name} differs by {-ppm:+.4f} ppm from that of {first.name}, at the same carrier. "
                f"Its peaks keep their own shifts. If only {first.name} is referenced rightly, give "
                f"--center {k or 'direct'}={ours.center:.4f}."
            )
        found.append(share if abs(share) >= _SMALLEST_MOVE else 0.0)
    return tuple(found)


def height_factors(members: list[Member]) -> list[float]:
    """Return the factors that give all the scans and the receiver gain of the first, and tell of them."""
    factors = [1.0] * len(members)
    named: list[list[str]] = [[] for _ in members]
    for what, words in (("scans", "number of scans"), ("gain", "receiver gain")):
        values = [getattr(member.experiment, what) for member in members]
        if all(values):
            factors = [factor * values[0] / value for factor, value in zip(factors, values, strict=True)]
            named = [[*texts, f"{what} {value:.6g}"] for texts, value in zip(named, values, strict=True)]
        else:
            lacking = ", ".join(member.name for member, value in zip(members, values, strict=True) if not value)
            log.warning(f"the {words} of {lacking} is not known, so the heights compare only if all had the same.")
    each = (
        f"{member.name} by {factor:.4g}" + f" ({', '.join(texts)})" * bool(texts)
        for member, factor, texts in zip(members, factors, named, strict=True)
    )
    log.info(f"the {len(members)} experiments are the planes of a series, and are multiplied: {'; '.join(each)}.")
    return factors
