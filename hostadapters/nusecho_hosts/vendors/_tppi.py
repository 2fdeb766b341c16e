"""TPPI, rewritten as States.

TPPI records one real FID every half dwell, Re((-i)^m s(m/2)). Its real transform holds the spectrum of s in the
negative frequencies, and the first half of the inverse transform of those is s at whole dwells.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nusecho import InputError

from ._experiment import Experiment

log = logging.getLogger("nusecho")


def from_tppi(experiment: Experiment, tppi: Sequence[bool]) -> Experiment:
    """Return a uniform experiment whose marked axes, read as pairs of FIDs, are converted."""
    if not any(tppi):
        return experiment
    schedule, rows = experiment.schedule, experiment.rows
    if schedule.coverage < 1:
        raise InputError("found TPPI data with gaps; only complete, uniform TPPI data can be processed.")
    log.warning("TPPI: the direction of the axis is not tested against TopSpin. If it is mirrored, give --neg.")
    numbers = np.zeros((len(rows), rows[0].size), np.int64)
    numbers[:, schedule.positions()] = rows
    fids = (
        experiment.fids(numbers.ravel()).view(np.float64).reshape(len(rows), *(2 * n for n in schedule.grid[::-1]), -1)
    )
    for k in np.flatnonzero(tppi):
        real = np.moveaxis(fids, -2 - k, -1).copy()
        n = real.shape[-1] // 2
        real[..., 0] /= 2
        spectrum = np.fft.fft(real, 4 * n)[..., 2 * n :]
        signal = np.fft.ifft(np.fft.ifftshift(spectrum, axes=-1))[..., :n]
        signal[..., 0] *= 2
        fids = np.moveaxis(np.ascontiguousarray(signal).view(np.float64), -1, -2 - k)
    flat = np.ascontiguousarray(fids).reshape(numbers.size, -1).view(np.complex128)
    renumbered = np.arange(numbers.size).reshape(numbers.shape)[:, schedule.positions()]
    return replace(experiment, fids=flat.__getitem__, rows=renumbered)
