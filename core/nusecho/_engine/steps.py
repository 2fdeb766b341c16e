"""The steps that make a job ready. Each takes what the earlier ones returned, and returns a value of its own.

preprocess -> pose -> scale to the noise -> settle the phases -> prepare the solver -> plan the blocks
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._estimate.indirect_phases import settle_phases
from .._estimate.mirrored_rows import without_mirrored_rows
from .._estimate.noise import PRECISION, estimate_noise
from .._estimate.thinning import thinned
from .._model.arrays import Array, mean_power, signal_shape
from .._model.axis import Axis
from .._model.errors import InputError, PluginError
from .._model.interferogram import Interferogram
from .._model.schedule import checked_grid
from .._phase.rule import Policy
from .._plugins.kinds import Preprocessor, Representation
from .._plugins.problem import Problem
from .._plugins.solver import Needs, Solver
from .._registry.settings import DEFAULT_METHOD, Settings
from .._trust.held_out import Method
from ..processing._stripes import Stripes, find_stripes, with_flanks
from .memory import MemoryPlan, plan_memory

log = logging.getLogger("nusecho")

# A block holds the signal of a companion as it is, as the solver gets it, sharpened, and as it is subtracted.
_COMPANION_COPIES = 4


@dataclass(frozen=True, eq=False)
class Measurements:
    """The planes after preprocessing, with repeats averaged.

    `rows` holds the measured numbers of each as (direct points, rows). `digests` are the hashes of their schedules
    before the averaging. The `lead` plane, the strongest, stands for all: the first may well be empty.
    """

    planes: list[Interferogram]
    rows: list[Array]
    digests: list[str]
    lead: int


def preprocess(planes: Sequence[Interferogram], preprocessors: Sequence[Preprocessor]) -> Measurements:
    for preprocessor in preprocessors:
        planes = [_preprocessed(preprocessor, plane) for plane in planes]
    averaged = [plane.averaged() for plane in planes]
    if len({(len(plane.data), plane.schedule.grid) for plane in averaged}) != 1:
        raise InputError("the planes of a series must have the same direct points and the same grid.")
    if averaged[0].magnitude:
        averaged[0] = replace(averaged[0], axes=tuple(replace(axis, p0=0.0, p1=0.0) for axis in averaged[0].axes))
    rows = [_measured_rows(plane) for plane in averaged]
    lead = int(np.argmax([np.einsum("ij,ij->", numbers, numbers, dtype=float) / numbers.size for numbers in rows]))
    return Measurements(averaged, rows, [plane.schedule.digest for plane in planes], lead)


def _preprocessed(preprocessor: Preprocessor, plane: Interferogram) -> Interferogram:
    """Apply a preprocessor. What it makes of a known noise is seen by applying it again with more noise."""
    with preprocessor.blamed():
        result = preprocessor.apply(plane)
    if not isinstance(result, Interferogram):
        raise PluginError(f"the preprocessor {preprocessor.name} must return an Interferogram.")
    noise = None
    if plane.noise:
        added = plane.noise * np.random.default_rng(0).standard_normal(plane.data.shape, np.float32)
        with preprocessor.blamed():
            noisier = preprocessor.apply(replace(plane, data=plane.data + added))
        if noisier.data.shape == result.data.shape:
            noise = float(np.std((noisier.data - result.data)[:, result.schedule.components], dtype=float)) or None
    return replace(result, noise=noise, stripes=plane.stripes if len(result.data) == len(plane.data) else None)


def _measured_rows(plane: Interferogram) -> Array:
    """Return the measured numbers of each direct point. One layout in memory makes rounding the same for all hosts."""
    components = plane.schedule.components
    measured = plane.data if components.all() else plane.data[:, components]
    return np.ascontiguousarray(measured).reshape(len(measured), -1)


def output_size(measurements: Measurements, settings: Settings) -> tuple[int, ...]:
    """Return the increments to return on each axis."""
    schedule = measurements.planes[0].schedule
    size = checked_grid(schedule.grid if settings.size is None else settings.size)
    if len(size) != schedule.ndim:
        raise InputError(f"found {len(size)} output sizes for {schedule.ndim} indirect dimensions.")
    return size


def pose(measurements: Measurements, size: Sequence[int], representation: Representation) -> Problem:
    """Return the problem of the lead plane, still on the scale of the input and with the phases as given."""
    lead = measurements.planes[measurements.lead]
    return Problem(
        data=measurements.rows[measurements.lead],
        noise=1.0,
        points=np.arange(len(lead.data)),
        schedule=lead.schedule,
        axes=measurements.planes[0].axes,
        size=tuple(map(max, size, lead.schedule.grid)),
        direct=lead.direct,
        direct_size=len(lead.data),
        representation=representation,
    )


def is_complete(measurements: Measurements, posed: Problem) -> bool:
    """Tell whether there is nothing to fill in, to extend or to deconvolve."""
    uniform = all(plane.schedule.coverage == 1 for plane in measurements.planes)
    return uniform and posed.size == posed.schedule.grid and posed.operator().kernel is None


def scale_to_noise(measurements: Measurements, posed: Problem, given: float | None) -> list[Problem]:
    """Return the problem of every plane in units of the noise, which is estimated unless it is given or known."""
    highest = max(float(abs(rows).max()) for rows in measurements.rows)
    if given and highest and not 1e-12 < given / highest < 1e12:
        raise InputError(f"noise is {given:g}, but the data reach {highest:g}. Is it on their scale?")
    lead = measurements.planes[measurements.lead]
    least = PRECISION * math.sqrt(mean_power(posed.data).max())
    noise = given or max(lead.noise or estimate_noise(lead), least) or 1.0
    return [
        replace(posed, data=(rows / noise).astype(np.float32), noise=noise, schedule=plane.schedule)
        for plane, rows in zip(measurements.planes, measurements.rows, strict=True)
    ]


def stripes_of(measurements: Measurements, noise: float) -> Stripes:
    """Return the stripes of solvent with their flanks: those that the host has found, or else those seen here."""
    lead = measurements.planes[measurements.lead]
    if lead.stripes is not None:
        return lead.stripes
    return with_flanks(measurements.rows[measurements.lead], find_stripes(lead.data, lead.schedule), noise)


@dataclass(frozen=True)
class Phases:
    """The axes with the phases for a host to apply, those for the solver, and the representation that they allow."""

    applied: tuple[Axis, ...]
    for_solver: tuple[Axis, ...]
    representation: Representation


def find_phases(
    problem: Problem, stripes: Callable[[], Stripes], settings: Settings, magnitude: bool, complete: bool
) -> Phases:
    """Settle the phases. Where no one phase fits an axis, the echo gives way to the plain representation."""
    representation = problem.representation
    settled = settle_phases(problem, stripes, _policies(settings, problem, magnitude))
    if representation.phased and not settled.echo and not complete:
        log.log(
            logging.INFO if settled.is_natural else logging.WARNING,
            f"the virtual echo needs one phase per axis, but {settled.obstacle}. "
            "So the plain representation is used instead.",
        )
        representation = without_phase(representation, settings)
    return Phases(settled.axes, settled.echo or settled.axes, representation)


def with_phases(problem: Problem, phases: Phases) -> Problem:
    """Return the problem that the solver gets."""
    problem = replace(problem, axes=phases.for_solver, representation=phases.representation)
    return without_mirrored_rows(problem) if phases.representation.phased else problem


def for_extension(measurements: Measurements, problems: list[Problem], solver: Solver) -> list[Problem]:
    """Return the problems with only the samples that the default method needs, if it is to extend uniform data."""
    is_uniform = all(plane.schedule.coverage == 1 for plane in measurements.planes)
    return list(map(thinned, problems)) if is_uniform and solver.name == DEFAULT_METHOD else problems


def _policies(settings: Settings, problem: Problem, magnitude: bool) -> list[Policy]:
    """Return the policy of each axis. One for all is followed only where the echo or a host needs the phases."""
    asked, ndim = settings.phases, problem.schedule.ndim
    if magnitude or (asked == "warn" and not problem.representation.phased):
        return ["keep"] * ndim
    policies = [asked] * ndim if isinstance(asked, str) else list(asked)
    if len(policies) != ndim:
        raise InputError(f"found {len(policies)} values of phases for {ndim} indirect dimensions.")
    return policies


def without_phase(representation: Representation, settings: Settings) -> Representation:
    """Return the plain representation, with the options that it shares with this one."""
    plain = settings._registry.find(Representation, "plain")  # type: ignore[type-abstract]
    shared = {option.name for option in plain.options()}
    return plain(**{name: value for name, value in representation.values().items() if name in shared})


def prepare_solver(solver: Solver, problem: Problem) -> tuple[Solver, Needs]:
    """Return the solver with what it takes from the data, and how it wants its work cut up."""
    with solver.blamed():
        prepared = solver.prepare(problem)
        if not isinstance(prepared, Solver):
            raise PluginError(f"prepare of the solver {solver.name} must return the solver; found {prepared!r}.")
        return prepared, prepared.needs(problem)


def default_method(method: Method, problem: Problem, settings: Settings) -> Method:
    """Return the default method, whose posterior the self-check needs, or else the given one."""
    known = settings._registry
    if method.solver.name == DEFAULT_METHOD or DEFAULT_METHOD not in known.names(Solver):
        return method
    default, needs = prepare_solver(known.find(Solver, DEFAULT_METHOD)(), problem)  # type: ignore[type-abstract]
    return replace(method, solver=default, halo=needs.halo)


def plan_blocks(measurements: Measurements, problem: Problem, needs: Needs, settings: Settings) -> MemoryPlan:
    """Cut the direct points into blocks that fit the memory, for all planes together."""
    count = len(measurements.planes)
    held = 2 * sum(plane.data.nbytes for plane in measurements.planes)
    output = 4 * count * math.prod(signal_shape(problem.size))
    needs = replace(needs, memory=count * needs.memory + _COMPANION_COPIES * output * bool(settings.companion))
    return plan_memory(needs, len(problem.data), held, output, settings.workers, settings.memory)
