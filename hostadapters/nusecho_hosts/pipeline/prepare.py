"""From an experiment to all the decisions that its spectrum needs: phases, sign, sizes, and a job that is ready."""

import logging
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from nusecho import InputError, Interferogram, Job, Schedule, Settings, signal_shape
from nusecho.formats import Experiment
from nusecho.processing import Transform, Window
from nusecho.schedules import column_order
from nusecho.series import frames

from ..formats.common.sizes import check_growth, span
from . import phasing
from .deciding import axis_name, decide
from .direct import Direct, plan_direct
from .empty_range import noise_of_cut_range
from .prepared import Reconstruction, Rows
from .recipe import Recipe, pick
from .reference import read_reference
from .sizes import Room, check_points, check_size, indirect_size, warn_of_cut
from .stored_steps import magnitude_axes, with_indirect_shifts
from .stored_values import with_usable_values
from .survey import FirstLook, first_look

log = logging.getLogger("nusecho")

_SPELLING = {"states": "States", "states-tppi": "States-TPPI", "tppi": "TPPI", "qf": "QF (magnitude)"}


def prepare(
    experiment: Experiment,
    recipe: Recipe,
    settings: Settings,
    *,
    reversible: bool = False,
    out: Path | None = None,
) -> Reconstruction:
    """Process the direct dimension and set up the reconstruction, saying what is decided.

    A `reversible` one can be turned back into FIDs. A result that cannot fit beside `out` is refused first.
    """
    experiment = with_usable_values(_sampled(experiment), recipe, Room(reversible, out, settings.memory))
    experiment = experiment if reversible else with_indirect_shifts(experiment)
    magnitudes, grid = magnitude_axes(experiment, recipe), experiment.schedule.grid
    direct = _planned(experiment, recipe, magnitudes[0], reversible)
    dimensions = range(1, len(grid) + 1)
    increments = tuple(pick(recipe.extend, k, grid[k - 1]) for k in dimensions)
    sizes = tuple(
        pick(recipe.size, k, 0) or indirect_size(experiment.stored[k].size, increments, k) for k in dimensions
    )
    check_growth(increments, grid, "--extend")
    each = math.prod(signal_shape(increments)) if reversible else math.prod(sizes)
    if recipe.frames:
        each *= 1 + max(len(experiment.schedule) - recipe.frames[0], 0) // max(recipe.frames[1], 1)
    check_size(direct, each, out)
    for k, (size, n) in enumerate(zip(sizes, increments, strict=True), 1):
        check_points(size, n, f"indirect dimension {k}")
        warn_of_cut(k, span(experiment.schedule)[k - 1], n, size)
    reference = read_reference(recipe.reference) if recipe.reference else None
    direct, look = _phased(direct, recipe)
    planes, times = _planes(direct, recipe)
    policies = [phasing.policy(experiment, recipe, k) for k in dimensions]
    settings = replace(
        settings, size=increments, phases=policies if settings.phases in ("warn", "correct") else settings.phases
    )
    if settings.noise is None and not settings.preprocessors and not any("." in key for key in settings.options):
        settings = replace(settings, noise=noise_of_cut_range(direct))  # a preprocessor may change the noise
    job = Job(planes if len(planes) > 1 or experiment.series or times else planes[0], settings)
    axes, decided = decide(direct, look, job.axes, recipe, magnitudes, reference)
    windows = tuple(pick(recipe.window, k, experiment.stored[k].window or Window()) for k in dimensions)
    parts = tuple("magnitude" if magnitude else "real" for magnitude in magnitudes[1:])
    return Reconstruction(job=job, transform=Transform(axes, windows, sizes, parts), times=times, **decided)


def prepare_rows(experiment: Experiment, recipe: Recipe, settings: Settings, out: Path | None = None) -> Rows:
    """Process a series of 1D spectra, all with one phase."""
    if recipe.frames or recipe.extend or recipe.reference:
        raise InputError("a series of 1D spectra has no sampled axis for --frames, --extend or --reference.")
    experiment = with_usable_values(experiment, recipe, Room(out=out, memory=settings.memory))
    magnitudes = magnitude_axes(experiment, recipe)
    direct = _planned(experiment, recipe, magnitudes[0], reversible=False)
    if settings != replace(Settings(), workers=settings.workers, memory=settings.memory, registry=settings.registry):
        log.warning("the flags of the method have no effect: a series of 1D spectra has nothing to fill in.")
    check_size(direct, 1, out)
    direct, look = _phased(direct, recipe)
    _, decided = decide(direct, look, (), recipe, magnitudes, None)
    return Rows(spectra=direct.spectra(experiment.rows[:, 0])[..., 0], transform=Transform((), (), ()), **decided)


def strongest_plane(experiment: Experiment, recipe: Recipe) -> Interferogram:
    """Return the interferogram of an experiment, or the strongest of a series, without setting up a job."""
    experiment = with_indirect_shifts(with_usable_values(_sampled(experiment), recipe))
    direct, _ = _phased(_planned(experiment, recipe, magnitude_axes(experiment, recipe)[0], False), recipe)
    return max(_planes(direct, recipe)[0], key=lambda plane: np.linalg.norm(plane.data.astype(float)))


def _sampled(experiment: Experiment) -> Experiment:
    if not experiment.axes:
        raise InputError("these data are a series of 1D spectra, which has nothing to fill in. Write it as a spectrum.")
    return experiment


def _phased(direct: Direct, recipe: Recipe) -> tuple[Direct, FirstLook]:
    direct = _with_columns_settled(direct) if direct.experiment.columns_in_doubt else direct
    look = first_look(direct)
    return phasing.with_direct_phase(direct, look, recipe), look


def _planned(experiment: Experiment, recipe: Recipe, magnitude: bool, reversible: bool) -> Direct:
    """Say how the data are read, and return the direct processing without its phase."""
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
    return plan_direct(experiment, recipe, magnitude, reversible)


def _with_columns_settled(direct: Direct) -> Direct:
    """Let the data decide the order of two columns that the format leaves open."""
    experiment, look = direct.experiment, first_look(direct)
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


def _planes(direct: Direct, recipe: Recipe) -> tuple[list[Interferogram], tuple[float, ...]]:
    """Return the interferograms for the engine, and the times of the frames if they are cut into such."""
    experiment = direct.experiment
    axes = tuple(recipe.axis(axis, k) for k, axis in enumerate(experiment.axes, 1))
    planes = [
        Interferogram(part, experiment.schedule, axes, direct.cut, experiment.magnitude)
        for rows in experiment.rows
        for part in direct.interferograms(rows)
    ]
    if not recipe.frames:
        return planes, ()
    if experiment.series:
        raise InputError("these data are a series already, so they cannot be cut into frames.")
    cut, times = zip(*(frames(part, *recipe.frames) for part in planes), strict=True)
    return [part for frame in zip(*cut, strict=True) for part in frame], tuple(times[0].tolist())
