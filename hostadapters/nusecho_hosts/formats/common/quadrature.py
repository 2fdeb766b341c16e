"""The ways in which an indirect dimension is recorded, by the names that `--quadrature` takes."""

import logging
from collections.abc import Collection

import numpy as np

from nusecho import Array, InputError
from nusecho.formats import Sampling

from .row_tests import oscillating, turning
from .strong_lines import Lines

log = logging.getLogger("nusecho")

STATES, STATES_TPPI, ECHO_ANTIECHO, TPPI, QF, SERIES = "states", "states-tppi", "echo-antiecho", "tppi", "qf", "series"
NAMES = (STATES, STATES_TPPI, ECHO_ANTIECHO, TPPI, QF, SERIES)
# Rows that clearly agree outweigh one hint of the parameters, but not two.
_CLEAR_ROWS = 1.5
# A few lines with a frequency among many without, as in a J-resolved spectrum, outweigh none but raise a doubt.
_MIXED_ROWS = 0.5
# Where nothing else tells, fewer rows than this are a series: no one records so short a frequency axis.
_FEWEST_INCREMENTS = 32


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


def series_or(other: str, lines: Lines, hints: int = 0) -> str:
    """Tell a series of 1D spectra from the increments of an axis with the `other` quadrature.

    `hints` is the number of parameters that speak for a series, less those that speak against it. Unless one side
    leads by a whole hint, the answer is a guess, and a warning says so.
    """
    votes = turning(lines) if other == QF else oscillating(lines)
    rows = -_CLEAR_ROWS if votes.confirmed else -_MIXED_ROWS if votes.several else _CLEAR_ROWS * votes.refuted
    lead = hints + rows
    is_series = (lead or votes.no - votes.yes or lines.steady or _FEWEST_INCREMENTS - lines.values.shape[2]) > 0
    if abs(lead) < 1:
        found = "are too weak or too mixed to tell"
        if abs(rows) == _CLEAR_ROWS:
            found = f"{'have a' if votes.confirmed else 'have no'} frequency along the rows, against the parameters"
        kind = "a series of 1D spectra" if is_series else "magnitude data" if other == QF else f"{other} data"
        log.warning(
            f"the parameters do not say what the rows are, and the lines {found}. They are taken as {kind}. "
            f"If not, give --quadrature {other if is_series else SERIES}."
        )
    return SERIES if is_series else other
