"""The checks of solvers, representations, generators and preprocessors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._engine.job import Job
from .._model.arrays import Array
from .._model.interferogram import Interferogram
from .._operator.operator import Frame, Operator
from .._plugins.kinds import Generator, Plugin, Preprocessor, Representation
from .._plugins.solver import Solver, error_draws, solve
from .._registry.registry import Entry, Registry, registry
from .._registry.settings import Settings
from ..processing import Transform
from ..schedules import generate
from ._examples import GRIDS, distance, require, two_peaks

# Drawn errors may be this many times larger or smaller than the true ones, since the engine calibrates them.
_ERROR_LATITUDE = 20


def check_adjoint(operator: Operator) -> None:
    """Check the shapes of A h and A' y, and that <A h, y> = <h, A' y>."""
    rng = np.random.default_rng(0)
    h, y = (rng.standard_normal((3, n), np.float32) for n in (operator.atoms, operator.rows))
    forward, back = operator.forward(h), operator.adjoint(y)
    require(
        (forward.shape, back.shape) == (y.shape, h.shape),
        f"found the shapes {forward.shape} and {back.shape}",
    )
    left, right = np.vdot(forward, y), np.vdot(h, back)
    require(
        abs(left - right) < 1e-4 * np.linalg.norm(forward) * np.linalg.norm(y),
        f"<A h, y> = {left} but <h, A' y> = {right}",
    )


def check_reconstruction(plugin: Plugin, ndim: int, error: float) -> None:
    data, truth = two_peaks(ndim)
    where, spectrum = f"{plugin.name}, {ndim + 1}D", Transform(data.axes)

    def scaled(scale: float) -> Interferogram:
        return replace(data, data=data.data * np.float32(scale))

    def require_known(fid: Array, how: str) -> None:
        found = distance(spectrum(fid), spectrum(truth))
        require(found < error, f"{where}: a known spectrum came back{how} with an error of {found:.3f}, above {error}")

    if isinstance(plugin, Representation):
        size = data.schedule.grid
        cells, flat = tuple(2 * n for n in size), tuple(map(np.ones, size))
        frame = Frame(schedule=data.schedule, axes=data.axes, size=size, cells=cells, envelope=flat)
        check_adjoint(plugin.operator(frame))
    job = _job(plugin, data)
    fid = job.run()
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
        _check_errors(job, truth, where)


def _job(plugin: Plugin, data: Interferogram | Sequence[Interferogram], workers: int = 1) -> Job:
    """Return a job with this solver or representation, whether or not it is installed."""
    known, is_solver = Registry(), isinstance(plugin, Solver)
    others = [entry for entry in registry().entries if entry.plugin.name.lower() != plugin.name.lower()]
    known.entries = [*others, Entry(type(plugin), plugin._kind, "test", "")]
    settings = Settings(
        method=plugin.name if is_solver else "ist",
        representation="echo" if is_solver else plugin.name,
        options={f"{plugin.name}.{name}": value for name, value in plugin.values().items()},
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


def _check_errors(job: Job, truth: Array, where: str) -> None:
    (solution,) = solve(job.solver, job._problems)
    if solution.errors:
        draws = np.array(list(error_draws(job.solver, solution, 5)))
        require(np.ptp(draws, axis=0).any(), f"{where}: all draws of the error are the same")
        ratio = np.sqrt(np.mean(draws**2) / np.mean((truth / job.noise - solution.signal) ** 2))
        require(
            1 / _ERROR_LATITUDE < ratio < _ERROR_LATITUDE,
            f"{where}: the drawn errors are {ratio:.2g} times the true ones. Are they in units of the noise?",
        )


def check_generator(plugin: Generator, ndim: int) -> None:
    grid = GRIDS[ndim]
    # generate() itself refuses a wrong count, repeats, points off the grid and a missing origin.
    for points in (1, "10%", "50%"):
        same = generate(grid, points, plugin, seed=1) == generate(grid, points, plugin, seed=1)
        require(
            same,
            f"{plugin.name} gave two schedules for one seed; draw only from the generator that it is given",
        )


def check_preprocessor(plugin: Preprocessor, ndim: int) -> None:
    data, _ = two_peaks(ndim)
    twice = np.repeat(np.arange(len(data.schedule)), 2)  # a preprocessor must expect repeated points
    data = replace(data, data=data.data[:, twice], schedule=data.schedule[twice])
    before = data.data.copy()
    result = plugin.apply(data)
    require(isinstance(result, Interferogram), f"{plugin.name} must return an Interferogram")
    require(np.array_equal(data.data, before), f"{plugin.name} changed its input")
    require(
        np.array_equal(plugin.apply(data).data, result.data),
        f"{plugin.name}: a second run gave other numbers",
    )
    scaled = plugin.apply(replace(data, data=before * 1024)).data
    require(
        np.allclose(scaled, result.data * 1024, atol=1e-2),
        f"{plugin.name}: the output does not scale with the input",
    )
