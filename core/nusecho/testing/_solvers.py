"""The checks of solvers and representations, which have to recover a known spectrum, and of their operators."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._engine.job import Job
from .._model.arrays import Array
from .._model.interferogram import Interferogram
from .._operator.operator import Frame, Operator
from .._operator.zero_filled import fourier_operator
from .._plugins.kinds import Plugin, Representation
from .._plugins.solver import Solver, error_draws, solve
from .._registry.registry import Entry, Registry, registry
from .._registry.settings import Settings
from ..processing import Transform
from ._examples import DISTINCT_AXES, distance, doubts_from, require, shuffled, two_peaks

# Drawn errors may be this many times larger or smaller than the true ones, since the engine calibrates them.
_ERROR_LATITUDE = 20
# The relative difference up to which two results are the same but for rounding: a thousand times that of float32.
_ROUNDING = 1e-4


def check_reconstruction(plugin: Plugin, ndim: int, error: float) -> list[str]:
    data, truth = two_peaks(ndim)
    where, spectrum = f"{plugin.name}, {ndim + 1}D", Transform(data.axes)

    def scaled(scale: float) -> Interferogram:
        return replace(data, data=data.data * np.float32(scale))

    def require_known(fid: Array, how: str) -> None:
        found = distance(spectrum(fid), spectrum(truth))
        require(found < error, f"{where}: a known spectrum came back{how} with an error of {found:.3f}, above {error}")

    doubts = check_operator(plugin, data) if isinstance(plugin, Representation) else []
    fid = _job(plugin, data).run()
    # Powers of two, since a greedy method may take another path after the least rounding.
    for scale in (2.0**-20, 2.0**30):
        got = _job(plugin, scaled(scale)).run()
        require(distance(got, fid * scale) < 1e-3, f"{where}: the output does not scale with the input")
    require_known(fid, "")
    one, two = (_in_blocks(_job(plugin, data, workers)) for workers in (1, 2))
    require(np.array_equal(one, two), f"{where}: a second run, with two workers, gave other numbers")
    require_known(one, " from several blocks")
    if isinstance(plugin, Solver):
        planes = _job(plugin, [scaled(-0.75), data]).run()
        require_known(planes[:, 0] / -0.75, " as the first plane of a series")
        require_known(planes[:, 1], " as the second plane of a series")
        doubts += _check_solution(_job(plugin, data), data, truth, where)
    situation = (
        f"on {ndim + 1}D data with other phases, alternation and negation, samples in random order, "
        "a direct point of zeros, and more increments to return than the grid has"
    )
    return doubts + doubts_from(_other_conventions(plugin, ndim, error, situation), situation)


def _other_conventions(plugin: Plugin, ndim: int, error: float, situation: str) -> Iterator[str]:
    data, truth = two_peaks(ndim, DISTINCT_AXES[1 : 1 + ndim])
    order = shuffled(len(data.schedule))
    data = replace(data, data=data.data[:, order], schedule=data.schedule[order])
    data.data[-1] = 0
    fid = _job(plugin, data, size=[n + 1 for n in data.schedule.grid]).run()
    spectrum = Transform(data.axes)
    found = distance(spectrum(fid[tuple(map(slice, truth.shape))]), spectrum(truth))
    if found >= error:
        yield f"a known spectrum came back with an error of {found:.3f}, above {error}, {situation}."


def _job(
    plugin: Plugin, data: Interferogram | Sequence[Interferogram], workers: int = 1, size: Sequence[int] | None = None
) -> Job:
    """Return a job with this solver or representation, whether or not it is installed."""
    known, is_solver = Registry(), isinstance(plugin, Solver)
    others = [entry for entry in registry().entries if entry.plugin.name.lower() != plugin.name.lower()]
    known.entries = [*others, Entry(type(plugin), plugin._kind, "test", "")]
    settings = Settings(
        method=plugin.name if is_solver else "ist",
        representation="echo" if is_solver else plugin.name,
        options={f"{plugin.name}.{name}": value for name, value in plugin.values().items()},
        size=size,
        phases="keep",
        check=False,
        workers=workers,
        registry=known,
    )
    return Job(data, settings)


def _in_blocks(job: Job) -> Array:
    """Run a job in blocks so small that each peak is cut in two."""
    job.block = 3
    return job.run()


def _check_solution(job: Job, data: Interferogram, truth: Array, where: str) -> list[str]:
    """Call the solver of a job that has not run, and check its draws of the error and what it leaves of its input."""
    (solution,) = solve(job.solver, job._problems)
    if solution.errors:
        draws = np.array(list(error_draws(job.solver, solution, 5)))
        require(np.ptp(draws, axis=0).any(), f"{where}: all draws of the error are the same")
        ratio = np.sqrt(np.mean(draws**2) / np.mean((truth / job.noise - solution.signal) ** 2))
        require(
            1 / _ERROR_LATITUDE < ratio < _ERROR_LATITUDE,
            f"{where}: the drawn errors are {ratio:.2g} times the true ones. Are they in units of the noise?",
        )
        require(
            distance(draws.mean(axis=0), solution.signal) > 0.5,
            f"{where}: the draws are nearer to the signal than to zero. Expected draws of the truth minus the signal",
        )
    if np.allclose(job._problems[0].data * job.noise, data.data.reshape(len(data.data), -1)):
        return []
    return ["it changes problem.data, which neighbouring blocks and later passes read too. Work on a copy."]


def check_adjoint(operator: Operator) -> None:
    """Check the shapes of A h and A' y, and that <A h, y> = <h, A' y>."""
    rng = np.random.default_rng(0)
    h, y = (rng.standard_normal((3, n), np.float32) for n in (operator.atoms, operator.rows))
    forward, back = operator.forward(h), operator.adjoint(y)
    require((forward.shape, back.shape) == (y.shape, h.shape), f"found the shapes {forward.shape} and {back.shape}")
    left, right = np.vdot(forward, y), np.vdot(h, back)
    require(
        abs(left - right) < _ROUNDING * np.linalg.norm(forward) * np.linalg.norm(y),
        f"<A h, y> = {left} but <h, A' y> = {right}",
    )


def check_operator(plugin: Representation, data: Interferogram) -> list[str]:
    """Check the operator that a representation makes for these data."""
    frame = fourier_operator(data.schedule, data.axes).frame
    check_adjoint(plugin.operator(frame))
    return doubts_from(_disagreements(plugin, frame), "in what other solvers than ist ask of an operator")


def _disagreements(plugin: Representation, frame: Frame) -> Iterator[str]:
    """Compare the forward product with the other forms of the same map, which some solvers use instead."""
    operator = plugin.operator(frame)
    if any(operator.real) and not plugin.phased:
        yield "its spectrum is real along an axis, which needs the phases. Set phased = True."
    atoms = np.linspace(0, operator.atoms - 1, 7).astype(int)
    spectra = (atoms[:, None] == np.arange(operator.atoms)).astype(np.float32)
    forward, signal = operator.forward(spectra), operator.synthesize(spectra)
    if distance(operator.columns(atoms), forward) > _ROUNDING:
        yield "the columns of its operator differ from the forward product of single atoms."
    at_samples = signal.reshape(len(atoms), -1)[:, frame.schedule.rows()]
    if operator.kernel is None and distance(at_samples, forward) > _ROUNDING:
        yield "at the samples, synthesize differs from forward, though the operator has no kernel."
    decaying = replace(frame, envelope=tuple(np.exp(-np.arange(n) / n) for n in frame.size))
    if distance(plugin.operator(decaying).synthesize(spectra), signal) < _ROUNDING:
        yield "it ignores frame.envelope, by which the default method gives its lines their width."
