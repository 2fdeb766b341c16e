"""The data on which plugins are tried, and the two ways in which a check objects.

A fault goes through `require`. A doubt is a sentence that the check returns, and that becomes a warning.
"""

from collections.abc import Iterator

import numpy as np

from .._model.arrays import Array
from .._model.axis import Axis
from .._model.errors import InputError
from .._model.interferogram import Interferogram
from .._model.schedule import Schedule
from ..simulation import simulate

# The grid for one, two and three indirect dimensions. The sizes differ, so that swapped axes show.
GRIDS = {1: (64,), 2: (16, 12), 3: (8, 6, 7)}
AXIS = Axis(label="15N", sw=2000.0, obs=60.0, center=118.0, p0=20.0)
# A direct axis and three indirect ones that share no shift, so that a number tells its axis. Between them they have
# every convention: a phase, a first increment at half a dwell time, alternation and negation.
DISTINCT_AXES = (
    Axis(label="1H", sw=7200.0, obs=600.0, center=4.7),
    Axis(label="15N", sw=2000.0, obs=60.0, center=118.0, p0=-60.0, p1=180.0, alternate=True, negate=True),
    Axis(label="13C", sw=2400.0, obs=150.0, center=176.0, p0=50.0, alternate=True),
    Axis(label="31P", sw=2800.0, obs=243.0, center=-20.0, p0=110.0, negate=True),
)


def require(holds: object, message: str) -> None:
    if not holds:
        raise AssertionError(message)


def doubts_from(trial: Iterator[str], situation: str) -> list[str]:
    """Run a trial that a plugin may not be made for. It may refuse with InputError, but a crash is a doubt too."""
    doubts: list[str] = []
    try:
        doubts.extend(trial)
    except InputError:
        pass
    except Exception as error:
        doubts.append(f"it fails {situation}. If it is not made for that, refuse with InputError. The error: {error}")
    return doubts


def distance(got: Array, want: Array) -> float:
    """Return the relative L2 difference."""
    return float(np.linalg.norm(got.astype(float) - want) / np.linalg.norm(want.astype(float)))


def two_peaks(ndim: int, axes: tuple[Axis, ...] = ()) -> tuple[Interferogram, Array]:
    """Return 40 % of the samples of two peaks of opposite sign among empty direct points, and their true signal."""
    full, rng = Schedule.full(GRIDS[ndim]), np.random.default_rng(ndim)
    schedule = full[np.append(0, np.sort(rng.permutation(np.arange(1, len(full)))[: int(0.4 * len(full))]))]
    places, amplitudes = [[0.31, 0.62, 0.45][:ndim], [0.72, 0.28, 0.8][:ndim]], np.zeros((8, 2))
    amplitudes[2:5] = [[0.5, -0.2], [1.0, -0.6], [0.5, -0.6]]
    decay, axes = 0.7 / np.array(GRIDS[ndim]), axes or (AXIS,) * ndim
    data = simulate(schedule, places, decay, amplitudes, axes=axes, noise=0.01)
    return data, simulate(full, places, decay, amplitudes, axes=axes).to_grid()


def shuffled(count: int) -> Array:
    """Return an order of so many samples that is random but for the first, as that of an acquisition may be."""
    return np.append(0, 1 + np.random.default_rng(0).permutation(count - 1))
