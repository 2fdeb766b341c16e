"""Bringing a companion onto the data: its referencing, its decay and phases, and its line shape along the direct axis.

These are a dozen numbers for the whole spectrum, fitted to all samples. What differs from peak to peak is not fitted
here.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .._model.arrays import Array
from .._plugins.problem import Problem
from .._plugins.subtraction import at_samples
from ..decay import IN_PHASE, estimate_width
from ..formats import Spectrum
from ..hypercomplex import _complex
from .resampling import Resampling, interpolation, waves

# The offsets in ppm that are searched. Referencing to water moves 1H by a tenth of a ppm for ten degrees, and the two
# usual standards of 13C differ by 2.7 ppm.
_PROTON_OFFSET = 0.15
_OTHER_OFFSET = 3.0
# The earliest samples suffice for the offsets, and at most so many offsets are tried on an axis in each of two passes.
_SAMPLES = 192
_MOST_OFFSETS = (201, 33, 13)
# The line shape along the direct axis is matched by a filter with so many taps on either side, a line width apart.
_TAPS = 3
# The decay may differ by this factor at most, as where a window took the end of the companion's signal away.
_MOST_GAIN = 5.0
# The envelopes and the filter are fitted in turns, each time with new weights.
_ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Aligned:
    """The companion's `signal` on the grid of the data, in units of their noise.

    `offsets` were added to its shifts. They are in ppm, the direct one first. `explained` is its share of the
    power that the samples have above the noise.
    """

    signal: Array
    offsets: tuple[float, ...]
    explained: float = 1.0


def align(spectrum: Spectrum, problem: Problem, is_solvent: Array) -> Aligned:
    """Return the signal that the companion predicts for a whole problem. Both must have ppm scales."""
    direct, count = problem.direct, len(problem.data)
    spacing, tap = direct.sw_ppm / count, max(1, round(estimate_width(problem)))
    reach = min(math.ceil(_largest_offset(direct.label) / spacing), count)
    margin = reach + _TAPS * tap
    shifts = direct.ppm(count)[0] - spacing * np.arange(-margin, count + margin)
    resampling = _resampling(spectrum, problem, shifts)

    schedule = problem.schedule
    early = np.argsort((schedule.points / schedule.grid).sum(axis=1), kind="stable")[:_SAMPLES]
    positions, times = schedule.positions(problem.size)[early], schedule.points[early]
    theirs = np.concatenate([piece.reshape(len(piece), -1)[:, positions] for piece in resampling.pieces(spectrum)])
    theirs = _complex(theirs * schedule.components[early])
    ours = np.zeros((count, *schedule.components.shape), np.float32)
    ours[:, schedule.components] = problem.data
    ours = _complex(ours[:, early])
    # Each direct point counts by its amplitude, so that no one peak decides.
    weights = _weights(ours, is_solvent)

    moved, frequencies = _offsets(weights * ours, theirs[margin - reach : margin + count + reach], problem, times)
    factors = [
        np.exp(2j * np.pi * f * axis.dwells(np.arange(n)))
        for f, axis, n in zip(frequencies, problem.axes, problem.size, strict=True)
    ]
    starts = margin + moved + tap * np.arange(-_TAPS, _TAPS + 1)
    nearby = np.array([theirs[start : start + count] for start in starts])
    taps = (starts == margin + moved).astype(float)
    trust = weights
    for _ in range(_ROUNDS):
        matched = np.tensordot(taps, nearby, 1) * _at_samples(factors, times)
        factors = [
            old * more for old, more in zip(factors, _envelopes(ours, matched, trust, problem, times), strict=True)
        ]
        candidates = nearby * _at_samples(factors, times)
        taps = _regression(candidates, ours, trust)
        matched = np.tensordot(taps, candidates, 1)
        # Peaks that have moved would make the companion seem broad and low, so what differs counts less.
        trust = _weights(ours - matched, is_solvent)
    mixed = sum(value * resampling.direct[start : start + count] for value, start in zip(taps, starts, strict=True))
    shaped = tuple(factor[:, None] * wave for factor, wave in zip(factors, resampling.waves, strict=True))
    signal = Resampling(np.asarray(mixed), shaped).signal(spectrum)
    indirect = (f * axis.sw_ppm * (-1) ** axis.negate for f, axis in zip(frequencies, problem.axes, strict=True))
    offsets = (moved * spacing, *indirect)
    # Near time zero all peaks are in phase, so any two spectra are alike. The noise adds a power of 1 for each
    # component.
    weights = weights * ((times / schedule.grid).sum(axis=1) > IN_PHASE)[:, None]
    above_noise = np.sum(weights * (abs(ours) ** 2 - schedule.components[early].sum(axis=1)[:, None]))
    gained = np.sum(weights * (abs(ours) ** 2 - abs(ours - matched) ** 2))
    explained = float(gained / above_noise) if above_noise > 0 else 1.0
    return Aligned(signal, tuple(round(float(offset), 3) for offset in offsets), explained)


def unaligned(spectrum: Spectrum, problem: Problem, is_solvent: Array) -> Aligned:
    """Return the signal of a companion whose phases say nothing of the data's, with as much power as these have."""
    signal = _resampling(spectrum, problem, problem.direct.ppm(len(problem.data))).signal(spectrum)
    predicted = at_samples(problem, signal)
    ours, theirs = (np.mean(rows[~is_solvent].astype(float) ** 2, axis=1) for rows in (problem.data, predicted))
    signal *= np.sqrt(np.maximum(ours - 1, 0)).sum() / (np.sqrt(theirs).sum() or 1.0)
    return Aligned(signal, ())


def _weights(signals: Array, is_solvent: Array) -> Array:
    """Return the inverse amplitude of each direct point. On residuals, that leads to a fit of least absolute values."""
    return (~is_solvent / np.sqrt(np.mean(abs(signals) ** 2, axis=(1, 2)) + 1))[:, None, None]


def _resampling(spectrum: Spectrum, problem: Problem, shifts: Array) -> Resampling:
    along = [waves(axis, n, spectrum, k) for k, (axis, n) in enumerate(zip(problem.axes, problem.size, strict=True), 1)]
    return Resampling(interpolation(shifts, spectrum), tuple(along))


def _largest_offset(label: str) -> float:
    return _PROTON_OFFSET if label.strip("0123456789").upper().startswith("H") or not label else _OTHER_OFFSET


def _senses(ndim: int) -> Array:
    """Return the senses of rotation, (2^(d-1), d), of the signals into which `_complex` takes one apart."""
    return np.array([(1, *rest[::-1]) for rest in itertools.product((1, -1), repeat=ndim - 1)])


def _at_samples(factors: list[Array], times: Array) -> Array:
    """Return what a complex factor on each increment of each axis makes of those signals, as (samples, senses)."""
    result = np.ones((len(times), 2 ** (len(factors) - 1)), complex)
    for factor, column, senses in zip(factors, times.T, _senses(len(factors)).T, strict=True):
        result *= factor[column, None].real + 1j * senses * factor[column, None].imag
    return result


def _offsets(ours: Array, theirs: Array, problem: Problem, times: Array) -> tuple[int, list[float]]:
    """Return the direct points and the cycles for each dwell time by which the companion must move to match best."""
    count, reach, d = len(ours), (len(theirs) - len(ours)) // 2, times.shape[1]
    transformed = np.fft.fft(ours, len(theirs), axis=0).conj() * np.fft.fft(theirs, axis=0)
    products = np.fft.ifft(transformed, axis=0)[: len(theirs) - count + 1]
    best, moved = np.zeros(d), reach
    spans = np.array([min(_largest_offset(axis.label) / axis.sw_ppm, 0.25) for axis in problem.axes])
    dwells = np.transpose([axis.dwells(column) for axis, column in zip(problem.axes, times.T, strict=True)])
    for _ in range(2):
        steps = np.linspace(-1, 1, _MOST_OFFSETS[d - 1])
        tried = best + spans * np.array(list(itertools.product(steps, repeat=d)))
        turns = np.exp(2j * np.pi * np.einsum("ok,sk,ek->ose", tried, dwells, _senses(d)))
        scores = abs((products.reshape(len(products), -1) @ turns.reshape(len(tried), -1).T).real)
        moved, chosen = (
            map(int, np.unravel_index(scores.argmax(), scores.shape)) if scores.any() else (reach, len(tried) // 2)
        )
        best, spans = tried[chosen], spans * (steps[1] - steps[0])
    return moved - reach, best.tolist()


def _envelopes(ours: Array, theirs: Array, weights: Array, problem: Problem, times: Array) -> list[Array]:
    """Return for each axis the smooth gain and phase on each increment that make the companion like the data."""
    d, fractions = times.shape[1], times / problem.schedule.grid
    power = np.sum(weights * abs(theirs) ** 2, axis=0)
    ratios = np.sum(weights * ours * theirs.conj(), axis=0) / np.maximum(power, 1e-30)
    ratios *= np.sign(np.sum(power * ratios.real)) or 1.0
    trust = np.sqrt(power) * abs(ratios) * (ratios.real > 0)
    logarithms = np.log(np.where(trust > 0, ratios, 1))
    # The logarithm of the gain is a parabola along each axis, and the phase a straight line.
    gains = np.column_stack([np.ones(len(times)), fractions, fractions**2])[:, None].repeat(ratios.shape[1], axis=1)
    phases = np.concatenate([_senses(d) + 0 * fractions[:, None], _senses(d) * fractions[:, None]], axis=2)
    gain, phase = _ridge(gains, logarithms.real, trust, free=1)[1:], _ridge(phases, logarithms.imag, trust, free=0)
    result = []
    for k, (size, n) in enumerate(zip(problem.size, problem.schedule.grid, strict=True)):
        u = np.minimum(np.arange(size) / n, fractions[:, k].max())  # beyond the last sample, nothing is known of either
        growth = np.clip(gain[k] * u + gain[d + k] * u**2, -math.log(_MOST_GAIN), math.log(_MOST_GAIN))
        result.append(np.exp(growth + 1j * (phase[k] + phase[d + k] * u)))
    return result


def _ridge(design: Array, values: Array, trust: Array, free: int) -> Array:
    """Return weighted least-squares coefficients. All but the first `free` ones are drawn slightly towards zero."""
    rows, count = (design * trust[..., None]).reshape(-1, design.shape[2]), design.shape[2]
    normal = rows.T @ rows + np.diag(1e-4 * np.sum(trust**2) * (np.arange(count) >= free) + 1e-30)
    return np.linalg.solve(normal, rows.T @ (values * trust).ravel())


def _regression(candidates: Array, ours: Array, weights: Array) -> Array:
    """Return the real weights with which some signals add up best to the data."""
    rows = (candidates * np.sqrt(weights)).reshape(len(candidates), -1)
    normal = (rows @ rows.conj().T).real
    normal += (1e-4 * np.trace(normal) / len(normal) + 1e-30) * np.eye(len(normal))
    return np.linalg.solve(normal, (rows @ (ours * np.sqrt(weights)).ravel().conj()).real)
