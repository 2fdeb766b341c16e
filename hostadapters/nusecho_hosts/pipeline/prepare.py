"""From an experiment to all the decisions that its spectrum needs: phases, sign, sizes, and a job that is ready."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

from nusecho import Axis, InputError, Interferogram, Job, Schedule, Settings, signal_shape
from nusecho.formats import Experiment
from nusecho.processing import PhaseReading, Transform
from nusecho.schedules import column_order
from nusecho.series import frames

from ..formats.common.sizes import check_growth, span
from ..messages import log
from . import phasing
from .baselines import announce_indirect_baselines, with_baseline
from .deciding import announce, axis_name, check_axes
from .direct import Direct, plan_direct
from .noise import measure_noise
from .prepared import Joined, Reconstruction, Rows
from .recipe import Recipe, pick
from .reference import read_reference
from .sizes import Room, check_points, check_size, increments_of, indirect_size, warn_of_cut
from .solvent import Solvent, find_solvent, widened
from .stored_steps import indirect_window, magnitude_axes, with_indirect_shifts
from .stored_values import with_usable_values
from .survey import FirstLook, first_look, survey

_SPELLING = {"states": "States", "states-tppi": "States-TPPI", "tppi": "TPPI", "qf": "QF (magnitude)"}


class Several(Protocol):
    """Separate experiments that become the planes of a series."""

    def __len__(self) -> int: ...

    def job(self, lead: Direct, planes: list[Interferogram], settings: Settings) -> tuple[Job, tuple[Joined, ...]]: ...


def prepare(
    experiment: Experiment,
    recipe: Recipe,
    settings: Settings,
    *,
    reversible: bool = False,
    out: Path | None = None,
    will_finish: bool = False,
    several: Several | None = None,
) -> Reconstruction:
    """Process the direct dimension and set up the reconstruction, saying what is decided.

    A `reversible` one can be turned back into FIDs. A result that cannot fit beside `out` is refused first.
    A caller that `will_finish` the phases on the spectrum must call `finished`.
    Of `several` experiments, this is the first.
    """
    recipe = recipe.without_prediction() if reversible else recipe
    direct, magnitudes = _planned(_sampled(experiment), recipe, Room(reversible, out, settings.memory))
    experiment, grid = direct.experiment, direct.experiment.schedule.grid
    dimensions = range(1, len(grid) + 1)
    increments = increments_of(experiment, recipe)
    sizes = tuple(
        pick(recipe.size, k, 0) or indirect_size(experiment.stored[k].size, increments, k) for k in dimensions
    )
    check_growth(increments, grid, "--extend")
    each = math.prod(signal_shape(increments)) if reversible else math.prod(sizes)
    if recipe.frames:
        each *= 1 + max(len(experiment.schedule) - recipe.frames[0], 0) // max(recipe.frames[1], 1)
    check_size(direct, each * len(several) if several else each, out)
    for k, (size, n) in enumerate(zip(sizes, increments, strict=True), 1):
        check_points(size, n, f"indirect dimension {k}")
        warn_of_cut(k, span(experiment.schedule)[k - 1], n, size)
    reference = read_reference(recipe.reference) if recipe.reference else None
    windows = tuple(indirect_window(experiment, recipe, k, increments[k - 1]) for k in dimensions)
    first = _first_impression(direct, recipe, reversible)
    if will_finish and not any(magnitudes):
        announce_indirect_baselines(experiment, sizes)
    planes, times = _planes(first, recipe)
    policies = [phasing.policy(experiment, recipe, k) for k in dimensions]
    settings = replace(
        settings, size=increments, phases=policies if settings.phases in ("warn", "correct") else settings.phases
    )
    if several:
        job, joined = several.job(first.direct, planes, settings)
    else:
        job, joined = Job(planes if len(planes) > 1 or experiment.series or times else planes[0], settings), ()
    evidence = first.evidence(recipe, job.axes, magnitudes)
    phases = evidence.phases()
    # Of uniform data, the first look has seen all that the spectrum can show.
    is_rough = will_finish and not any(magnitudes) and any(plane.schedule.coverage < 1 for plane in job.planes)
    if not is_rough:
        announce(phases, magnitudes)
    check_axes(evidence, phases, reference)
    parts = tuple("magnitude" if magnitude else "real" for magnitude in magnitudes[1:])
    return Reconstruction(
        job=job,
        direct=first.direct,
        phases=phases,
        transform=Transform(phases.axes[1:], windows, sizes, parts),
        magnitudes=magnitudes,
        times=times,
        joined=joined,
        evidence=evidence if is_rough else None,
    )


def prepare_rows(experiment: Experiment, recipe: Recipe, settings: Settings, out: Path | None = None) -> Rows:
    """Process a series of 1D spectra, all with one phase."""
    if recipe.frames or any(recipe.extend.values()) or recipe.reference:
        raise InputError("a series of 1D spectra has no sampled axis for --frames, --extend or --reference.")
    direct, magnitudes = _planned(experiment, recipe, Room(out=out, memory=settings.memory))
    if settings != replace(Settings(), workers=settings.workers, memory=settings.memory, registry=settings.registry):
        log.warning("the flags of the method have no effect: a series of 1D spectra has nothing to fill in.")
    check_size(direct, 1, out)
    evidence = _first_impression(direct, recipe).evidence(recipe, (), magnitudes)
    direct, phases = evidence.direct, evidence.phases()
    announce(phases, magnitudes)
    check_axes(evidence, phases, None)
    spectra = direct.spectra(experiment.rows[:, 0])[..., 0]
    return Rows(spectra=spectra, direct=direct, phases=phases, transform=Transform((), (), ()), magnitudes=magnitudes)


def strongest_plane(experiment: Experiment, recipe: Recipe) -> Interferogram:
    """Return the interferogram of an experiment, or the strongest of a series, without setting up a job."""
    first = _first_impression(_planned(_sampled(experiment), recipe, Room())[0], recipe)
    for warning in phasing.direct_phase(first.direct, first.reading, recipe)[1]:
        log.warning(warning)
    return max(_planes(first, recipe)[0], key=lambda plane: np.linalg.norm(plane.data.astype(float)))


def _sampled(experiment: Experiment) -> Experiment:
    if not experiment.axes:
        raise InputError("these data are a series of 1D spectra, which has nothing to fill in. Write it as a spectrum.")
    return experiment


@dataclass(frozen=True, eq=False)
class _FirstImpression:
    """What the samples say before any reconstruction. `direct` has the phase with which the interferograms are made."""

    direct: Direct
    solvent: Solvent
    look: FirstLook
    reading: PhaseReading

    def evidence(self, recipe: Recipe, indirect: tuple[Axis, ...], magnitudes: tuple[bool, ...]) -> phasing.Evidence:
        peaks, stripes = survey(self.look, indirect), self.solvent.stripes(self.direct.size, self.direct.keep)
        return phasing.Evidence(self.direct, recipe, self.reading, indirect, magnitudes, peaks, stripes)


def first_reading(direct: Direct) -> tuple[Direct, Solvent, FirstLook, PhaseReading]:
    """Return the processing with the order of the columns settled, and the solvent, early samples and their phase."""
    solvent = find_solvent(direct)
    direct = _with_columns_settled(direct, solvent) if direct.experiment.columns_in_doubt else direct
    look = first_look(direct, solvent)
    return direct, solvent, look, phasing.read_samples(direct, look)


def _first_impression(direct: Direct, recipe: Recipe, reversible: bool = False) -> _FirstImpression:
    direct, solvent, look, reading = first_reading(direct)
    if unshifted := phasing.without_stale_shift(direct, reading, solvent):
        return _first_impression(unshifted, recipe, reversible)
    direct = replace(direct, axis=phasing.direct_phase(direct, reading, recipe)[0])
    # Raw output has the recorded FIDs as they are, so those that are filled in must have the same baseline.
    return _FirstImpression(direct if reversible else with_baseline(direct), solvent, look, reading)


def _planned(experiment: Experiment, recipe: Recipe, room: Room) -> tuple[Direct, tuple[bool, ...]]:
    """Say how the data are read. Return the direct processing without its phase, and the axes that are magnitudes."""
    experiment = with_usable_values(experiment, recipe, room)
    experiment = experiment if room.reversible else with_indirect_shifts(experiment)
    magnitudes = tuple(magnitude_axes(experiment, recipe))
    if experiment.delay >= experiment.points:
        raise InputError(f"the filter's delay (GRPDLY) exceeds the FID's {experiment.points} points.")
    axes = [
        f"{axis_name(k, axis)} {_SPELLING.get(quadrature, quadrature)}, {n} increments"
        for k, (axis, quadrature, n) in enumerate(
            zip(experiment.axes, experiment.quadrature, experiment.schedule.grid, strict=False), 1
        )
    ]
    planes = [f"a series of {len(experiment.rows)} {'planes' if axes else '1D spectra'}"] * experiment.series
    log.info(f"read as: {'; '.join(axes + planes)}.")
    return plan_direct(experiment, recipe, magnitudes[0], room.reversible), magnitudes


def _with_columns_settled(direct: Direct, solvent: Solvent) -> Direct:
    """Let the data decide the order of two columns that the format leaves open."""
    experiment, look = direct.experiment, first_look(direct, solvent)
    schedule = experiment.schedule
    if (schedule.points[:, ::-1] < schedule.grid).all() and column_order(
        Interferogram(look.spectra.real, look.schedule, magnitude=experiment.magnitude)
    ) == (1, 0):
        experiment = replace(experiment, schedule=Schedule(schedule.points[:, ::-1], schedule.grid))
    log.warning(
        "with AQSEQ 312 the faster of a sample's FIDs are taken to belong to acqu3s, and the schedule's columns are "
        "given to the axes that they fit. No measured example confirms this, so check that the axes are not swapped."
    )
    return replace(direct, experiment=experiment)


def planes_of(direct: Direct, solvent: Solvent, recipe: Recipe) -> list[Interferogram]:
    """Return the interferograms of an experiment, with their noise and their stripes of solvent."""
    experiment, noise = direct.experiment, measure_noise(direct.experiment)
    axes = tuple(recipe.axis(axis, k) for k, axis in enumerate(experiment.axes, 1))
    level, stripes = noise.after(direct), widened(solvent, direct, noise).stripes(direct.size, direct.keep)
    return [
        Interferogram(part, experiment.schedule, axes, direct.cut, experiment.magnitude, noise=level, stripes=stripes)
        for rows in experiment.rows
        for part in direct.interferograms(rows)
    ]


def _planes(first: _FirstImpression, recipe: Recipe) -> tuple[list[Interferogram], tuple[float, ...]]:
    """Return the interferograms for the engine, and the times of the frames if they are cut into such."""
    planes = planes_of(first.direct, first.solvent, recipe)
    if not recipe.frames:
        return planes, ()
    if first.direct.experiment.series:
        raise InputError("these data are a series already, so they cannot be cut into frames.")
    cut, times = zip(*(frames(part, *recipe.frames) for part in planes), strict=True)
    return [part for frame in zip(*cut, strict=True) for part in frame], tuple(times[0].tolist())
