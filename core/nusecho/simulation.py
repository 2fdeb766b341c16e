"""Synthetic data: sums of decaying sinusoids at known places."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import check_type, finite_array, random_numbers, refusal, several
from ._model.arrays import Array
from ._model.axis import Axis
from ._model.interferogram import Interferogram
from ._model.schedule import Schedule

__all__ = ["simulate"]


def simulate(
    schedule: Schedule,
    place: ArrayLike,
    decay: ArrayLike = 0.0,
    amplitude: ArrayLike = 1.0,
    *,
    axes: Sequence[Axis] = (),
    noise: float = 0.0,
    seed: int = 0,
) -> Interferogram:
    """Return the samples of a sum of peaks, as data that need the phases and signs of `axes`.

    `place` is (peaks, d): the position in each indirect spectrum, from 0 at the left edge to 1 at the right.
    `decay` is the rate per increment, in the same shape or one that broadcasts to it.
    `amplitude` is (peaks,) for one direct point, or (direct points, peaks).
    """
    check_type("schedule", schedule, Schedule)
    places, rates, weights = _peaks(schedule.ndim, place, decay, amplitude)
    expected = f"a list with an Axis for each of the schedule's {schedule.ndim} columns"
    axes = tuple(several("axes", axes, Axis, expected)) or (Axis(),) * schedule.ndim
    if len(axes) != schedule.ndim:
        raise refusal("axes", axes, expected)
    if isinstance(noise, str) or (finite_array("noise", noise) < 0).any():
        raise refusal("noise", noise, "a standard deviation of at least 0")
    signals: Array = np.ones((len(places), len(schedule), 1))
    for k, axis in enumerate(axes):
        n, f = schedule.points[:, k], places[:, k, None]
        p0, p1 = axis.p0 or 0.0, axis.p1 or 0.0
        angle = 2 * np.pi * n * (f - 0.5) + np.radians(p0 + p1 * f) + np.pi * n * axis.alternate
        x = np.exp((1j if axis.negate else -1j) * angle - rates[:, k, None] * axis.dwells(n))[..., None]
        signals = np.concatenate([signals * x.real, signals * x.imag], axis=-1)
    data = np.tensordot(weights, signals, 1)
    data += _spread("noise", noise, data.shape) * random_numbers(seed).standard_normal(data.shape)
    return Interferogram((data * schedule.components).astype(np.float32), schedule, axes)


def _peaks(ndim: int, place: ArrayLike, decay: ArrayLike, amplitude: ArrayLike) -> tuple[Array, Array, Array]:
    """Return the places and the decay rates as (peaks, d), and the amplitudes as (direct points, peaks)."""
    places, weights = finite_array("place", place), np.atleast_2d(finite_array("amplitude", amplitude))
    # With one axis, a row of places can only mean several peaks.
    if places.size % ndim or (ndim > 1 and places.ndim > 1 and places.shape[-1] not in (1, ndim)):
        raise refusal("place", place, f"{ndim} positions for each peak, one for each column of the schedule")
    places = places.reshape(-1, ndim)
    if not len(weights):
        raise refusal("amplitude", amplitude, "at least one direct point")
    return places, _spread("decay", decay, places.shape), _spread("amplitude", weights, (len(weights), len(places)))


def _spread(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    numbers = finite_array(name, values)
    try:
        return np.broadcast_to(numbers, shape)
    except ValueError:
        raise refusal(name, values, f"one number, or numbers that fit the shape {shape}") from None
