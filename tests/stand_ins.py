"""Problems that are posed directly, and solvers whose answers are known, for testing the steps of a job one by one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nusecho import Axis, Interferogram, Schedule, Solution, Solver
from nusecho._parallel.workers import Workers
from nusecho._plugins.problem import Problem
from nusecho._trust.held_out import Method
from nusecho_plugins.representations.echo import Echo

PROTON = Axis(label="1H", sw=1200.0, obs=600.0, center=8.0)
NITROGEN = Axis(label="15N", sw=1824.0, obs=60.8, center=118.0)
CARBON = Axis(label="13C", sw=3018.0, obs=150.9, center=175.0)


def scattered(grid, samples, seed=0):
    """Return a sorted schedule of the origin and further samples that are spread evenly at random."""
    everything = Schedule.full(grid)
    return everything[np.sort(np.append(0, 1 + np.random.default_rng(seed).permutation(len(everything) - 1))[:samples])]


def posed(full, samples=None, axes=(), direct=PROTON):
    """Return the problem of a signal whose noise is 1. `samples` is a schedule or a count, and by default all."""
    grid = tuple(n // 2 for n in np.shape(full)[:0:-1])
    schedule = samples if isinstance(samples, Schedule) else scattered(grid, samples)
    data = replace(Interferogram.from_grid(np.float32(full), schedule, axes), direct=direct)
    return Problem._of(data, data.data[:, schedule.components], data.axes, Echo())


def noisy(signal, deviation=1.0, seed=0):
    return signal + deviation * np.random.default_rng(seed).standard_normal(np.shape(signal))


def profiles(points, centres, width=1.3):
    """Return Gaussian lines along the direct axis, as (direct points, peaks)."""
    return np.exp(-0.5 * ((np.arange(points)[:, None] - np.asarray(centres)) / width) ** 2)


def answering(answer: Callable, halo=0):
    """Return a method whose solver is this function, from a problem to a signal or a solution."""

    @dataclass(frozen=True)
    class Answering(Solver):
        name = "answering"
        uses_companion = True

        def solve(self, problem):
            found = answer(problem)
            return found if isinstance(found, Solution) else Solution(np.float32(found))

    return Method(Answering(), halo, Workers())
