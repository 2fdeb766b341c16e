"""The steps that make a job ready. Each takes what the earlier ones returned, and returns a value of its own.

preprocess -> pose -> scale to the noise -> settle the phases -> prepare the solver -> plan the blocks -> take in a
companion or the symmetry
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._companion.matching import matched_axes
from .._companion.symmetry import looks_symmetric, mirrored_signal
from .._companion.use import CompanionUse, for_plane, use_companion, use_symmetry
from .._estimate.indirect_phases import settle_phases
from .._estimate.mirrored_rows import without_mirrored_rows
from .._estimate.noise import PRECISION, estimate_noise
from .._estimate.thinning import thinned
from .._model.arrays import Array, mean_power, signal_shape
from .._model.axis import Axis
from .._model.errors import InputError, PluginError, log
from .._model.interferogram import Interferogram
from .._model.schedule import checked_grid
from .._phase.rule import Policy
from .._plugins.kinds import Preprocessor, Representation
from .._plugins.problem import Problem, Related
from .._plugins.solver import Needs, Solver
from .._registry.settings import DEFAULT_METHOD, Settings
from .._trust.held_out import Method
from ..formats import Spectrum
from ..processing._stripes import Stripes, find_stripes, in_stripes, with_flanks
from .memory import MemoryPlan, plan_memory

# A block holds the signal of a companion as it is, as the solver gets it, sharpened, and as it is subtracted.
_COMPANION_COPIES = 4
# Below this estimated error the symmetry is not tried. On a measured TOCSY, NOESY and COSY it found no further cross
# peak there, and in simulated NOESYs with a strong diagonal it made them worse.
GOOD_WITHOUT_SYMMETRY = 0.015
# Where the symmetry lowers the miss of held-out samples below this share, the better result is mirrored once more.
# The miss is mostly that of the diagonal, so a gain of 1 % is a large one for the cross peaks.
_WORTH_REPEATING = 0.99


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

    @property
    def checked(self) -> int:
        """The plane that the self-check judges. The lead says nothing of one with fewer samples, so it is that one."""
        coverage = [plane.schedule.coverage for plane in self.planes]
        return self.lead if min(coverage) == max(coverage) else int(np.argmin(coverage))

    @property
    def is_uniform(self) -> bool:
        return all(plane.schedule.coverage == 1 for plane in self.planes)


def preprocess(planes: Sequence[Interferogram], preprocessors: Sequence[Preprocessor]) -> Measurements:
    for preprocessor in preprocessors:
        planes = [_preprocessed(preprocessor, plane) for plane in planes]
    averaged = [plane.averaged() for plane in planes]
    if len({(len(plane.data), plane.schedule.grid) for plane in averaged}) != 1:
        raise InputError("the planes of a series must have the same direct points and the same grid.")
    if averaged[0].magnitude:
        averaged[0] = replace(averaged[0], axes=tuple(replace(axis, p0=0.0, p1=0.0) for axis in averaged[0].axes))
    rows = [_measured_rows(plane) for plane in averaged]
    lead = int(np.argmax([mean_power(numbers).mean() for numbers in rows]))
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


def matched_companion(measurements: Measurements, settings: Settings) -> Spectrum | None:
    """Return the companion with its axes in the order of the data's. One that does not fit them is refused."""
    first = measurements.planes[0]
    return settings.companion and matched_axes(settings.companion, first.direct, first.axes)


def pose(measurements: Measurements, size: Sequence[int], asked: Representation, settings: Settings) -> Problem:
    """Return the problem of the lead plane, still on the scale of the input and with the phases as given."""
    first, lead = measurements.planes[0], measurements.planes[measurements.lead]
    representation = _without_phase(asked, settings) if first.magnitude and asked.phased else asked
    problem = Problem._of(lead, measurements.rows[measurements.lead], first.axes, representation)
    return replace(problem, size=tuple(map(max, size, lead.schedule.grid)))


def is_complete(measurements: Measurements, posed: Problem) -> bool:
    """Tell whether there is nothing to fill in, to extend or to deconvolve."""
    return measurements.is_uniform and posed.size == posed.schedule.grid and posed.operator().kernel is None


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


def with_phases(
    measurements: Measurements, problems: list[Problem], stripes: Callable[[], Stripes], settings: Settings
) -> tuple[list[Problem], tuple[Axis, ...]]:
    """Return the problems that the solver gets, and the axes with the phases for a host to apply.

    Where no one phase fits an axis, the echo gives way to the plain representation.
    """
    problem, magnitude = problems[measurements.lead], measurements.planes[0].magnitude
    representation = problem.representation
    settled = settle_phases(problem, stripes, _policies(settings, problem, magnitude))
    if representation.phased and not settled.echo and not is_complete(measurements, problem):
        log.log(
            logging.INFO if settled.is_expected else logging.WARNING,
            f"the virtual echo needs one phase per axis, but {settled.obstacle}. "
            "So the plain representation is used instead.",
        )
        representation = _without_phase(representation, settings)
    problems = [replace(one, axes=settled.echo or settled.axes, representation=representation) for one in problems]
    return list(map(without_mirrored_rows, problems)) if representation.phased else problems, settled.axes


def for_extension(measurements: Measurements, problems: list[Problem], solver: Solver) -> list[Problem]:
    """Return the problems with only the samples that the default method needs, if it is to extend uniform data."""
    return list(map(thinned, problems)) if measurements.is_uniform and solver.name == DEFAULT_METHOD else problems


def _policies(settings: Settings, problem: Problem, magnitude: bool) -> list[Policy]:
    """Return the policy of each axis. One for all is followed only where the echo or a host needs the phases."""
    asked, ndim = settings.phases, problem.schedule.ndim
    if magnitude or (asked == "warn" and not problem.representation.phased):
        return ["keep"] * ndim
    policies = [asked] * ndim if isinstance(asked, str) else list(asked)
    if len(policies) != ndim:
        raise InputError(f"found {len(policies)} values of phases for {ndim} indirect dimensions.")
    return policies


def _without_phase(representation: Representation, settings: Settings) -> Representation:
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


def may_use_symmetry(lead: Problem, solver: Solver, settings: Settings) -> bool:
    """Tell whether the spectrum may serve as its own companion, mirrored at its diagonal."""
    return settings.symmetry and not settings.companion and solver.uses_companion and looks_symmetric(lead)


def with_companion(
    measurements: Measurements,
    problems: list[Problem],
    companion: Spectrum | None,
    method: Method,
    stripes: Stripes,
    spectrum_of: Callable[[list[Problem]], Array],
) -> tuple[list[Problem], CompanionUse]:
    """Return the problems with what a companion says of them, or else the symmetry, and how far that is believed.

    `spectrum_of` reconstructs the lead plane of some problems, in units of the noise.
    """
    lead = problems[measurements.lead]
    is_solvent = in_stripes(stripes, len(lead.data))
    is_solvent &= ~is_solvent.all()
    if companion:
        use, related = use_companion(companion, lead, method, is_solvent, measurements.planes[0].magnitude)
    else:
        use, related = use_symmetry(spectrum_of(problems), lead, method, is_solvent)
    log.log(logging.WARNING if companion and not use.used else logging.INFO, f"{use}.")
    if not use.used:
        return problems, use

    def knowing(related: Related) -> list[Problem]:
        return [replace(plane, _related=for_plane(related, plane, lead)) for plane in problems]

    if use.symmetry and use.miss < _WORTH_REPEATING:
        related = replace(related, signal=mirrored_signal(spectrum_of(knowing(related)), lead, is_solvent))
    return knowing(related), use
