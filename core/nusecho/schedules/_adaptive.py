"""Adaptive sampling: measure next where the posterior is least certain.

Draws of the posterior's error at the strongest direct points say how uncertain each unmeasured increment is. After
each choice the draws are conditioned on it, as in an ensemble Kalman filter, so that the next choice does not
measure the same thing again.
"""

import math
from dataclasses import replace

import numpy as np

from .._arguments import check_type, whole_number
from .._engine.job import Job
from .._model.arrays import Array
from .._model.errors import InputError
from .._model.interferogram import Interferogram
from .._model.schedule import Schedule
from .._plugins.solver import error_draws, solve
from .._registry.settings import Settings
from ..processing import Window

# Direct points, candidates and draws, for one, two and three axes. More of each choose better, but cost time and
# memory. benchmarks/schedules.py measures the gain with these.
_EFFORT = ((96, 1024, 96), (24, 2048, 64), (4, 4096, 32))


def propose(data: Interferogram, count: int, settings: Settings | None = None) -> Schedule:
    """Return the `count` increments to measure next, the most useful first."""
    count, settings = whole_number("count", count), settings or Settings()
    check_type("data", data, Interferogram)
    check_type("settings", settings, Settings)
    job = Job(data, replace(settings, check=False, size=None))
    problem, grid = job._lead, data.schedule.grid
    free = np.setdiff1d(np.arange(math.prod(grid)), np.ravel_multi_index(problem.schedule.points.T, grid))
    if not 1 <= count <= len(free):
        raise InputError(f"{count} more points cannot be chosen: {len(free)} of the grid are not yet measured.")
    points, most, draws = _EFFORT[len(grid) - 1]
    free = np.random.default_rng(0).permutation(free)[: max(most, 2 * count)]
    candidates = Schedule(np.transpose(np.unravel_index(free, grid)), grid)
    tops = problem.strongest(points).points
    with_neighbours = np.unique(np.clip(tops[:, None] + [-1, 0, 1], 0, len(problem.data) - 1))
    (solution,) = solve(job.solver, [problem.take(with_neighbours)])
    if not solution.errors:
        raise InputError(f"the solver {job.solver.name} has no posterior to choose by. Use the default method.")
    step = max(1, len(solution.signal) // points)
    drawn = error_draws(job.solver, solution, draws)
    errors = np.stack([one.reshape(len(one), -1)[::step, candidates.positions()] for one in drawn], axis=-1)
    # An error counts as much as a usual window lets it into the spectrum.
    windows = (Window("cos").values(n)[column] for n, column in zip(grid, candidates.points.T, strict=True))
    weight = math.prod(window**2 for window in windows)
    return candidates[_greedy(errors / np.float32(math.sqrt(draws)), np.asarray(weight), count)]


def _greedy(errors: Array, weight: Array, count: int) -> Array:
    """Choose from (direct points, candidates, components, draws), whose squares add up to the variance."""
    chosen: list[int] = []
    parts, draws = errors.shape[2:]
    for k in range(count):
        if k % max(1, draws // (2 * parts)) == 0:
            left = errors.copy()  # so few draws can tell only so many directions apart
        score = weight * (np.einsum("pcij,pcij->c", left, left) + 1e-9)
        score[chosen] = -1
        chosen.append(int(score.argmax()))
        for part in range(parts):
            seen = left[:, chosen[-1], part].copy()
            total = np.sum(seen**2, axis=1, keepdims=True) + 1
            left -= (left @ seen[:, None, :, None]) * (seen / (total + np.sqrt(total)))[:, None, None]
    return np.array(chosen)
