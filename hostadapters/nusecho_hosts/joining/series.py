"""One job for several experiments.

All get the stored processing of the first. The engine has one noise for a whole series, so it is given each plane
scaled to the noise of the first, and the result is brought to heights that compare afterwards.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from nusecho import InputError, Interferogram, Job, Settings
from nusecho.formats import Experiment

from ..messages import listening, log, quiet
from ..pipeline.baselines import with_baseline
from ..pipeline.deciding import axis_name
from ..pipeline.direct import Direct
from ..pipeline.prepare import first_reading, planes_of
from ..pipeline.prepared import Joined
from ..pipeline.recipe import Recipe
from ..pipeline.stored_steps import with_indirect_shifts
from .matching import Member, check_match, height_factors, moves
from .phases import own_phase

# Moving an indirect axis needs its p1. An error in that may dephase the plane by this much, which leaves lobes of 2 %.
_HARMLESS_DEGREES = 2.0


@contextmanager
def about(name: str) -> Iterator[None]:
    """Say in each message of the block which experiment it is about, and in an error too."""

    def named(message: logging.LogRecord) -> bool:
        message.msg, message.args = f"in {name}, {message.getMessage()}", ()
        return True

    try:
        with listening(named):
            yield
    except InputError as error:
        if name in str(error).split():
            raise
        raise InputError(f"in {name}, {error}") from None


class Series:
    """Experiments that were recorded alike, by their names. Any that was not is refused."""

    def __init__(self, experiments: Sequence[tuple[str, Experiment]], recipe: Recipe) -> None:
        if recipe.frames:
            raise InputError("several experiments are a series already, so they cannot be cut into frames.")
        self._members, self._recipe = [Member(*named) for named in experiments], recipe
        first, *others = self._members
        for other in others:
            check_match(first, other)

    def __len__(self) -> int:
        return len(self._members)

    def job(self, lead: Direct, planes: list[Interferogram], settings: Settings) -> tuple[Job, tuple[Joined, ...]]:
        """Return the job of all planes, and what was done to each. `lead` made the `planes` of the first experiment."""
        first, noise = self._members[0], planes[0].noise
        every, joined, largest = list(planes), [], np.zeros(len(first.axes))
        for number, (member, factor) in enumerate(zip(self._members, height_factors(self._members), strict=True)):
            direct, shares, weight = lead, (0.0,) * len(first.axes), 1.0
            if number:
                with about(member.name):
                    shares = moves(first, member, self._recipe)
                    direct, own = self._planes(lead, member, shares)
                weight = noise / own[0].noise if noise and own[0].noise else factor
                every += [replace(plane, data=plane.data * np.float32(weight), noise=noise) for plane in own]
            largest = np.maximum(largest, np.abs(shares))
            joined.append(_described(member, lead, direct, shares, factor, weight))
        coverage = [member.experiment.schedule.coverage for member in self._members]
        if settings.check and min(coverage) < max(coverage):
            sparsest = self._members[np.argmin(coverage)]
            log.info(f"the self-check is that of {sparsest.name} alone, which has the fewest samples.")
        job = Job(every, settings)
        for k, (used, found) in enumerate(zip(planes[0].axes, job.axes, strict=True), 1):
            if largest[k] * abs((found.p1 or 0.0) - (used.p1 or 0.0)) > _HARMLESS_DEGREES:
                raise InputError(
                    f"the experiments differ in the centre of {axis_name(k, used)}, and to bring them to one its "
                    f"first-order phase must be known beforehand. Give --p0 {k}={found.p0:g} --p1 {k}={found.p1:g}."
                )
        return job, tuple(joined)

    def _planes(self, lead: Direct, member: Member, shares: tuple[float, ...]) -> tuple[Direct, list[Interferogram]]:
        """Return the direct processing of a further experiment, and its interferograms on the axes of the first."""
        first, model = self._members[0], lead.experiment
        if (shares[0] and model.transformed) or (any(shares[1:]) and not member.experiment.schedule.components.all()):
            raise InputError(
                f"{first.name} and {member.name} cannot be one series, since they differ in the centre of an axis "
                "that cannot be moved: it is transformed already, or has partial components."
            )
        experiment = replace(member.experiment, direct=model.direct, axes=model.axes, stored=model.stored)
        direct = replace(lead, experiment=with_indirect_shifts(experiment), baseline=None)
        direct, solvent, _, reading = first_reading(direct)
        direct = replace(direct, move=shares[0])
        direct = replace(direct, axis=own_phase(first, member, lead, direct, reading, self._recipe))
        with quiet():  # it has been said for the first
            direct = with_baseline(direct) if lead.baseline else direct
        return direct, [_moved(plane, shares[1:]) for plane in planes_of(direct, solvent, self._recipe)]


def _moved(plane: Interferogram, shares: Sequence[float]) -> Interferogram:
    """Return the interferogram whose peaks lie further to the right by a share of each indirect width."""
    data = plane.data
    for k, (axis, share) in enumerate(zip(plane.axes, shares, strict=True)):
        if share:
            angle = 2 * np.pi * share * axis.dwells(plane.schedule.points[:, k]) * (1 if axis.negate else -1)
            pairs = data.reshape(*data.shape[:2], -1, 2, 2**k)
            turned = (pairs[..., 0, :] + 1j * pairs[..., 1, :]) * np.exp(1j * angle)[:, None, None]
            data = np.stack([turned.real, turned.imag], axis=-2).reshape(data.shape).astype(np.float32)
    return replace(plane, data=data)


def _described(
    member: Member, lead: Direct, direct: Direct, shares: tuple[float, ...], factor: float, weight: float
) -> Joined:
    """Return what was done to an experiment, and tell of what the first did not get."""
    p0, p1 = (direct.axis.p0 or 0.0) - (lead.axis.p0 or 0.0), (direct.axis.p1 or 0.0) - (lead.axis.p1 or 0.0)
    p0 = (p0 + 180) % 360 - 180
    ppm = [
        -share * (axis.sw or 0.0) / (axis.obs or 1.0) or 0.0 for share, axis in zip(shares, member.axes, strict=True)
    ]
    if p0 or p1:
        log.info(f"in {member.name}, the direct phase differs from that of the first by p0 {p0:+.1f}, p1 {p1:+.1f}.")
    if any(shares):
        offsets = ", ".join(f"{offset:+.4f}" for offset in ppm)
        log.info(f"in {member.name}, the centres lie {offsets} ppm from those of the first, on whose axes it is put.")
    experiment = member.experiment
    return Joined(
        input=member.name,
        samples=len(experiment.schedule),
        scans=experiment.scans,
        gain=experiment.gain,
        factor=factor,
        noise=factor / weight,
        phase=(round(p0, 2), round(p1, 2)),
        offsets=tuple(round(offset, 6) for offset in ppm),
    )
