"""The ways in which an indirect dimension is recorded, by the names that `--quadrature` takes."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from nusecho import Array, InputError, signal_shape
from nusecho.formats import Experiment, Sampling

from ...messages import log
from .row_tests import oscillating, turning
from .strong_lines import Lines

STATES, STATES_TPPI, ECHO_ANTIECHO, TPPI, QF, SERIES = "states", "states-tppi", "echo-antiecho", "tppi", "qf", "series"
NAMES = (STATES, STATES_TPPI, ECHO_ANTIECHO, TPPI, QF, SERIES)
# The rows are weighed against the hints of the parameters. If they clearly agree, they outweigh one hint but not two.
_WEIGHT_OF_CLEAR_ROWS = 1.5
# A few lines with a frequency among many without, as in a J-resolved spectrum, outweigh none but raise a doubt.
_WEIGHT_OF_MIXED_ROWS = 0.5
# Where nothing else tells, fewer rows than this are a series: no one records so short a frequency axis.
_SHORTEST_FREQUENCY_AXIS = 32


def checked_quadrature(text: str) -> str:
    if text.lower() not in NAMES:
        raise InputError(f"--quadrature: found {text!r}, expected one of {', '.join(NAMES)}.")
    return text.lower()


def told_quadrature(sampling: Sampling, dimensions: Collection[int]) -> dict[int, str]:
    """Return what the user says of these dimensions. The key 0 stands for all of them."""
    told = sampling.quadrature
    for k in (k for k in told if k > 0 and k not in dimensions):
        raise InputError(f"found a quadrature for indirect dimension {k}, which these data do not have.")
    return {k: told.get(k) or told[0] for k in dimensions if k in told or 0 in told}


def mixing(name: str) -> Array:
    """Return the matrix from an increment's two FIDs to cosine and sine, for which TopSpin's phases hold."""
    return np.array([[1j, 1j], [-1, 1]]) if name == ECHO_ANTIECHO else np.eye(2)


def from_tppi(experiment: Experiment) -> Experiment:
    """Return the experiment with any TPPI axes, which were read as pairs of FIDs, rewritten as States.

    TPPI records one real FID every half dwell, Re((-i)^m s(m/2)). Its real transform holds the spectrum of s in the
    negative frequencies, and the first half of the inverse transform of those is s at whole dwells.
    """
    if TPPI not in experiment.quadrature:
        return experiment
    schedule, rows = experiment.schedule, experiment.rows
    if schedule.coverage < 1:
        raise InputError("found TPPI data with gaps; only complete, uniform TPPI data can be processed.")
    components = experiment.components(rows.reshape(-1, rows.shape[2]))
    fids = np.zeros((len(rows), rows[0].size, experiment.points), complex)
    fids[:, schedule.positions()] = components.reshape(*rows.shape, -1)
    fids = fids.view(np.float64).reshape(len(rows), *signal_shape(schedule.grid), -1)
    for k in (k for k, name in enumerate(experiment.quadrature) if name == TPPI):
        real = np.moveaxis(fids, -2 - k, -1).copy()
        n = real.shape[-1] // 2
        real[..., 0] /= 2
        spectrum = np.fft.fft(real, 4 * n)[..., 2 * n :]
        signal = np.fft.ifft(np.fft.ifftshift(spectrum, axes=-1))[..., :n]
        signal[..., 0] *= 2
        fids = np.moveaxis(np.ascontiguousarray(signal).view(np.float64), -1, -2 - k)
    converted = np.ascontiguousarray(fids).view(np.complex128).reshape(len(rows), rows[0].size, -1)
    flat = experiment.recorded(converted[:, schedule.positions()].reshape(components.shape)).reshape(rows.size, -1)
    return replace(experiment, fids=flat.__getitem__, rows=np.arange(rows.size).reshape(rows.shape))


def series_or(other: str, lines: Lines, hints: int = 0) -> str:
    """Tell a series of 1D spectra from the increments of an axis with the `other` quadrature.

    `hints` is the number of parameters that speak for a series, less those that speak against it. Unless one side
    leads by a whole hint, the answer is a guess, and a warning says so.
    """
    votes = turning(lines) if other == QF else oscillating(lines)
    if votes.confirmed:
        rows = -_WEIGHT_OF_CLEAR_ROWS
    elif votes.several:
        rows = -_WEIGHT_OF_MIXED_ROWS
    else:
        rows = _WEIGHT_OF_CLEAR_ROWS if votes.refuted else 0.0
    lead = hints + rows
    # A tie is broken by the count of the lines, then by a strong constant signal, and last by the number of rows.
    is_series = (lead or votes.no - votes.yes or lines.steady or _SHORTEST_FREQUENCY_AXIS - lines.values.shape[2]) > 0
    if abs(lead) < 1:
        found = "are too weak or too mixed to tell"
        if abs(rows) == _WEIGHT_OF_CLEAR_ROWS:
            found = f"{'have a' if votes.confirmed else 'have no'} frequency along the rows, against the parameters"
        kind = "a series of 1D spectra" if is_series else "magnitude data" if other == QF else f"{other} data"
        log.warning(
            f"the parameters do not say what the rows are, and the lines {found}. They are taken as {kind}. "
            f"If not, give --quadrature {other if is_series else SERIES}."
        )
    return SERIES if is_series else other
