"""Problems for a solver that are built directly, and so take no time, and models of lines that hold the truth."""

import numpy as np

from nusecho import Axis, Problem, Schedule
from nusecho.lines._model import Model
from nusecho.lines._samples import Samples
from nusecho.simulation import simulate
from nusecho_plugins.representations.echo import Echo


def scattered(grid, samples, seed=0, partial=False):
    """Return a schedule of the origin and random increments. If `partial`, a third of the components are missing."""
    rng = np.random.default_rng(seed)
    numbers = np.append(0, 1 + rng.choice(np.prod(grid) - 1, samples - 1, replace=False))
    components = rng.random((samples, 2 ** len(grid))) > partial / 3
    components[~components.any(axis=1), 0] = True
    return Schedule(np.transpose(np.unravel_index(numbers, grid)), grid, components)


def bells(count, centres, width=1.5):
    """Return Gaussian profiles with a top of 1, (direct points, lines)."""
    return np.exp(-0.5 * ((np.arange(count)[:, None] - np.asarray(centres)) / width) ** 2)


def rows_of(schedule, places, along, decay=1.0, axes=()):
    """Return (direct points, rows) of lines with these profiles, which decay by so many e-folds over the grid."""
    return simulate(schedule, places, np.divide(decay, schedule.grid), along, axes=axes).data[:, schedule.components]


def problem_with(rows, schedule, axes=(), representation=None, first=0, size=None):
    """Return the problem of these rows, whose direct points are numbered from `first` on."""
    return Problem(
        data=np.asarray(rows, np.float32),
        noise=1.0,
        points=first + np.arange(len(rows)),
        schedule=schedule,
        axes=tuple(axes) or (Axis(),) * schedule.ndim,
        size=size or schedule.grid,
        direct=Axis(),
        direct_size=first + len(rows),
        representation=representation or Echo(),
    )


def problem_of_lines(schedule, places, along, decay=1.0, noise=0.0, seed=0, axes=(), **more):
    rows = rows_of(schedule, places, along, decay, axes)
    return problem_with(rows + np.random.default_rng(seed).normal(0, noise, rows.shape), schedule, axes, **more)


def model_with(planes, places, centres, heights, decay=1.0, width=1.5):
    """Return a model of the planes with typical lines at these places, whose profiles have been fitted."""
    model = Model(Samples(planes), (decay,) * planes[0].schedule.ndim, width)
    model.add(model.lorentzians(np.array(places, float)), np.array(centres), np.array(heights, float))
    return model
