"""The engine. Every host ends in a Job: it settles what the data must tell, then works through the blocks."""

import copy
import functools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments import check_switch, check_type, refusal, several, whole_number
from .._companion.use import CompanionUse
from .._estimate.columns import warn_of_column_order
from .._model.arrays import Array, signal_shape
from .._model.errors import log
from .._model.interferogram import Interferogram
from .._parallel.threads import in_order, one_blas_thread
from .._parallel.workers import Workers, allow_processes
from .._plugins.kinds import Plugin
from .._plugins.problem import Problem
from .._plugins.solver import Solver, solve
from .._registry.settings import DEFAULT_METHOD, Settings, settings_from
from .._trust.calibration import calibration
from .._trust.held_out import Method
from .._trust.self_check import Trials, run_trials, self_check
from .._trust.verdict import Check
from ..formats import Spectrum
from ..parallel import using
from ..processing import Transform
from ..processing._stripes import Stripes
from . import steps
from .blocks import Block, Spread, Task, transformed_noise


class Job:
    """A reconstruction that is ready to run, of one interferogram or of the planes of a series.

    Making it estimates the noise and the phases, prepares the solver and runs the self-check. Warnings go to
    the logger "nusecho". Afterwards these attributes say what will be done:

    planes    the interferograms after preprocessing, with repeats averaged
    axes      the indirect axes, with the phases to apply to the result
    size      the increments returned on each axis
    shape     the shape of the whole result: (direct points, [planes,] 2 n_d, ..., 2 n_1)
    noise     the standard deviation of a measured number
    check     the self-check, or None if it was not asked for or nothing is missing
    companion what became of the companion or of the symmetry, or None if there is neither
    solver, representation    the plugins, with their resolved options
    block     direct points in a block
    """

    def __init__(self, data: Interferogram | Sequence[Interferogram], settings: Settings | None = None) -> None:
        settings = settings if isinstance(settings, np.ndarray) else settings or Settings()
        check_type("settings", settings, Settings, "a Settings, such as Settings(method='ist')")
        solver, representation, preprocessors = settings._plugins()
        is_series = not isinstance(data, Interferogram)
        measurements = steps.preprocess(_planes(data), preprocessors)
        size, companion = steps.output_size(measurements, settings), steps.matched_companion(measurements, settings)
        with one_blas_thread:
            posed = steps.pose(measurements, size, representation, settings)
            complete = steps.is_complete(measurements, posed)
            # A first plan refuses what is far too large, before the time for the noise and the phases is spent.
            plan = steps.plan_blocks(measurements, posed, Solver.needs(solver, posed), settings)
            problems = steps.scale_to_noise(measurements, posed, settings.noise)
            if settings.check:
                warn_of_column_order(problems[measurements.checked])
            stripes = functools.cache(lambda: steps.stripes_of(measurements, problems[0].noise))
            problems, axes = steps.with_phases(measurements, problems, stripes, settings)
            whole = problems
            problems = problems if complete else steps.for_extension(measurements, problems, solver)
            lead = problems[measurements.lead]
            if complete:
                _warn_of_unused_method(solver, settings)
            else:
                solver, needs = steps.prepare_solver(solver, lead)
                plan = steps.plan_blocks(measurements, lead, needs, settings)

        self.planes, self.axes, self.size = measurements.planes, axes, size
        self.shape = (len(lead.data), *[len(problems)] * is_series, *signal_shape(size))
        self.noise, self.block = lead.noise, plan.points
        self.solver, self.representation = solver, lead.representation
        self._settings, self._preprocessors, self._measurements = settings, preprocessors, measurements
        self._problems, self._plan, self._is_series, self._complete = problems, plan, is_series, complete
        self.companion: CompanionUse | None = None
        self.check: Check | None = None
        if not complete:
            with one_blas_thread, using(settings.workers, settings.memory):
                self._try_out(whole, companion, stripes)

    @property
    def _lead(self) -> Problem:
        return self._problems[self._measurements.lead]

    @property
    def _method(self) -> Method:
        workers = Workers(self._plan.workers, allow_processes(self.solver, self.representation))
        return Method(self.solver, self._plan.halo, workers)

    def _try_out(self, whole: list[Problem], companion: Spectrum | None, stripes: Callable[[], Stripes]) -> None:
        """Decide by held-out samples what is used besides the data, and how far the result can be trusted.

        `whole` are the problems with all their samples.
        """
        settings, lead, method = self._settings, self._lead, self._method
        strongest, checked = self._measurements.lead, self._measurements.checked
        is_uniform = [plane.schedule.coverage == 1 for plane in self.planes]

        def tried(plane: int) -> Trials:
            problem, default = self._problems[plane], steps.default_method(method, lead, settings)
            return run_trials(replace(whole[plane], _related=problem._related), problem, method, default, stripes())

        may_mirror = not is_uniform[strongest] and steps.may_use_symmetry(lead, self.solver, settings)
        alone = tried(strongest) if may_mirror else None
        if companion or (alone and alone.error > steps.GOOD_WITHOUT_SYMMETRY):
            self._problems, self.companion = steps.with_companion(
                self._measurements, self._problems, companion, method, stripes(), self._spectrum_of
            )
        if settings.check and not (is_uniform[checked] and lead.size == lead.schedule.grid):
            trials = alone if alone and self._problems[checked] is lead else tried(checked)
            self.check = self_check(trials, is_uniform[checked])

    def _spectrum_of(self, problems: list[Problem]) -> Array:
        """Return the spectrum of the lead plane in units of the noise, if the job had these problems."""
        job = copy.copy(self)
        job._problems = problems
        transform = Transform(self._lead.axes, part="real" if self.representation.phased else "magnitude")
        spectrum = np.concatenate([block.data for block in job.blocks(transform=transform)]) / np.float32(self.noise)
        return spectrum[:, self._measurements.lead] if self._is_series else spectrum

    def companion_signal(self, start: int, stop: int) -> Array | None:
        """Return the aligned companion at some direct points, like the result of one plane, if any of it is used."""
        related = self._lead._related
        if related is None or self.companion is None or self.companion.symmetry:
            return None
        return related.signal[(slice(start, stop), *map(slice, signal_shape(self.size)))] * np.float32(self.noise)

    @property
    def keeps_data(self) -> bool:
        """Whether the result is the measured signal filled in, rather than a preprocessed or deconvolved one."""
        return not self._preprocessors and self._lead.operator().kernel is None

    def has_error_bars(self) -> bool:
        """Tell whether `blocks` can give the uncertainty. The solver is tried on one direct point to find out."""
        with one_blas_thread:
            return self._complete or bool(solve(self.solver, [self._lead.strongest(1)])[0].errors)

    def blocks(
        self,
        *,
        start: int = 0,
        stop: int | None = None,
        transform: Callable[[Array], Array] | None = None,
        uncertainty: bool = False,
        executor: Executor | None = None,
        slots: int | None = None,
    ) -> Iterator[Block]:
        """Yield the result in order, from direct point `start` up to `stop`. Few blocks are in memory at a time.

        `transform` is applied by the workers to each plane's filled (direct points, 2 n_d, ..., 2 n_1), and
        keeps the first axis. `uncertainty` adds the standard deviation of its result; it must then be linear.
        `executor` replaces the workers, and `slots` says how many blocks it can run at once.
        Each call is a pass of its own: leaving one early stops only its own work, and several may run at once.
        """
        start = whole_number("start", start)
        unbounded = stop is None or (isinstance(stop, float) and stop == np.inf)
        total = self.shape[0] if unbounded else min(whole_number("stop", stop), self.shape[0])
        slots = None if slots is None else whole_number("slots", slots)
        check_switch("uncertainty", uncertainty)
        if isinstance(transform, np.ndarray) or (transform and not callable(transform)):
            raise refusal("transform", transform, "a function of an array, such as a Transform")
        if executor is not None and not hasattr(executor, "submit"):
            raise refusal("executor", executor, "an Executor of concurrent.futures")
        workers = (executor and (self._settings.workers or slots)) or self._plan.workers

        def results() -> Iterator[Block]:  # it is a function of its own, so that bad arguments are refused at once
            if start >= total:
                return
            with one_blas_thread:
                spread = self._spread(transform) if uncertainty else None
                begins = range(start - start % self.block, total, self.block)
                tasks = [self._task(max(at, start), min(at + self.block, total), transform, spread) for at in begins]
                local = Workers(workers, allow_processes(self.solver, self.representation, transform))
                yield from in_order(tasks, executor, workers) if executor else local.results(tasks)

        return results()

    def _spread(self, transform: Callable[[Array], Array] | None) -> Spread:
        widening = 1.0 if self._complete else calibration(self._method, self._lead)
        return Spread(widening, transformed_noise(transform, self.size))

    def _task(self, begin: int, end: int, transform: Callable[[Array], Array] | None, spread: Spread | None) -> Task:
        low = max(0, begin - self._plan.halo)
        return Task(
            solver=None if self._complete else self.solver,
            planes=[problem.take(slice(low, end + self._plan.halo)) for problem in self._problems],
            measured=[rows[begin:end] for rows in self._measurements.rows],
            schedules=[plane.schedule for plane in self.planes],
            keep=slice(begin - low, end - low),
            size=self.size,
            series=self._is_series,
            transform=transform,
            spread=spread,
        )

    def run(self) -> Array:
        """Return the whole filled time domain, of shape `shape`."""
        fid = np.empty(self.shape, np.float32)
        for block in self.blocks():
            fid[block.start : block.start + len(block.data)] = block.data
        return fid

    def record(self) -> dict[str, Any]:
        """Return how the result is made, as plain data for JSON."""

        def described(plugin: Plugin) -> dict[str, Any]:
            entry = next(e for e in self._settings._registry._of_kind(type(plugin)) if e.plugin is type(plugin))
            options = {name: _plain_data(value) for name, value in plugin.values().items()}
            return {"name": plugin.name, "origin": entry.origin, "version": entry.version, "options": options}

        schedule = self.planes[0].schedule
        return {
            "method": None if self._complete else described(self.solver),
            "representation": described(self.representation),
            "preprocessors": [described(step) for step in self._preprocessors],
            "schedule": {"samples": len(schedule), "grid": schedule.grid, "sha256": self._measurements.digests},
            "size": self.size,
            "axes": [asdict(axis) for axis in self.axes],
            "echo_phases": [[axis.p0, axis.p1] for axis in self._problems[0].axes],
            "noise": self.noise,
            "block": self.block,
            "check": self.check and asdict(self.check),
            "companion": self.companion and asdict(self.companion),
        }


def _planes(data: Interferogram | Sequence[Interferogram]) -> list[Interferogram]:
    if isinstance(data, Interferogram):
        return [data]
    expected = "an Interferogram, or a list of them for a series. For a bare array, use fill"
    planes = several("data", data, Interferogram, expected)
    if not planes:
        raise refusal("data", data, expected)
    return planes


def _plain_data(value: Any) -> Any:
    """Return an option's value with its paths as text."""
    if isinstance(value, tuple):
        return tuple(map(_plain_data, value))
    return str(value) if isinstance(value, Path) else value


def _warn_of_unused_method(solver: Solver, settings: Settings) -> None:
    chosen = (settings.method.lower(), solver.values(), settings.representation.lower())
    if chosen != (DEFAULT_METHOD, type(solver)().values(), "echo"):
        log.warning("the method, its options and the representation have no effect: no point is missing.")
    if settings.companion:
        log.warning("the companion has no effect: no point is missing.")


@dataclass(frozen=True, eq=False)
class Result:
    """The filled time domain `fid`, of shape `job.shape`, and the `job` that says how it was made."""

    fid: Array
    job: Job


def reconstruct(data: Interferogram | Sequence[Interferogram], **settings: Any) -> Result:
    """Fill in the missing points of an interferogram or a series. The keywords are those of `Settings`."""
    job = Job(data, settings_from(settings))
    return Result(job.run(), job)
