"""What a companion says of the prior: the variance that it expects at each point of the spectrum."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nusecho import Array, Operator, Schedule

from ..common.covariance import Bank
from .evidence import as_sources
from .groups import Groups


@functools.lru_cache(2)
def _of_all_increments(operator: Operator) -> Operator:
    """Return the operator whose adjoint is the spectrum of a whole signal, with a mild window."""
    frame = operator.frame
    window = tuple(np.sqrt(np.cos(np.pi / 2 * np.arange(n) / n)) for n in frame.size)
    return Operator(replace(frame, schedule=Schedule.full(frame.size), envelope=window), operator.real)


def expected_variances(bank: Bank, groups: Groups, signals: Sequence[Array]) -> Array:
    """Return (groups, bank, cells) from the companions of the planes, each (direct points, 2 n_d, ..., 2 n_1).

    Like the first sources, they are the cubed correlations, scaled to the energy that the signal has at the samples.
    """
    operator, frame = _of_all_increments(bank.first), bank.first.frame
    everywhere, sampled = operator.frame.schedule.rows(), frame.schedule.rows(frame.size)
    shapes, energies = np.zeros((len(groups.numbers), 1, bank.cells), np.float32), np.zeros(len(groups.numbers))
    for k, number in enumerate(groups.numbers):
        flat = np.concatenate([signal[groups.points // groups.size == number] for signal in signals])
        flat = flat.reshape(len(flat), -1)
        shapes[k] = operator.pool(operator.adjoint(flat[:, everywhere]) ** 2).sum(axis=0)
        energies[k] = np.sum(flat[:, sampled] ** 2) / len(flat)
    return as_sources(shapes.repeat(len(bank.operators), axis=1), energies / operator.parts)
