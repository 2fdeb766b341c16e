"""What the rows of a data set are, as the data themselves tell.

Along a uniform axis, a line of the direct dimension is a sum of decaying sinusoids. That holds in each FID of an
increment, and for any quadrature. Each other kind of rows departs from this model in its own way:

    a hidden schedule    Linear prediction from the earlier increments fails, although the line is strong.
    k spectra in turns   Only every k-th increment continues the line. So each peak of its periodogram has images, at
                         multiples of 1/k of the spectral width from it. And two like spectra fill an increment with
                         two like FIDs.
    a series             The line has no frequency: it keeps its phase, whatever its height.

In each test a line has one vote, or none if it is too weak to tell. benchmarks/rows.py holds the limits for schedules
and turns. Those for a series are judged, and held by tests/hosts/test_rows.py.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nusecho import Array

from .strong_lines import Lines

# Fewer increments cannot predict even two peaks of a line, and leave no room between the peaks of a periodogram.
_FEWEST_INCREMENTS = 12
# Two coefficients predict one peak, and the strongest 12 peaks hold most of the power even of a line in a NOESY.
_MOST_COEFFICIENTS = 24
# A prediction has succeeded if its error has less than this share of the power. In shuffled rows the share is about 1.
_PREDICTION_ERROR = 0.25
# A line is strong at this many times the power of the noise, or twice its amplitude. At 3, false warnings double.
_STRONG = 4.0
# The highest of many points is no accident at this many times the power of the noise. Of 256 points of noise, the
# highest has about ln(256), or 6 times, that power.
_SIGNIFICANT = 10.0
# The least power of an image, as a share of its peak. The artefacts of a phase cycle stay below it.
_WEAKEST_IMAGE = 0.01
# An image has a known place, so it may be lower than a significant peak. At 4, the benchmark finds fewer turns.
_IMAGE_OVER_BACKGROUND = 3.0
# Two like spectra give an image of tan(pi d)^2 times the power of a peak, where d is the peak's distance from the
# carrier as a share of the spectral width. Within this distance that is below 4 %, and may be overlooked.
_BLIND_ZONE = 1 / 16
# The right order of the rows raises the top of a periodogram by at least this factor. Lesser gains come by chance.
_HIGHER_TOP = 1.5
# Points of a periodogram for each increment, so that no peak falls between two of them.
_ZERO_FILL = 4
# More spectra than this are not looked for: they would leave too few increments to each.
_MOST_TURNS = 12
# A phase that moves by less than this many degrees from row to row may be the drift of an unlocked field.
_DRIFT_DEGREES = 10.0
# A recovery curve changes its sign once, and a nutation over 720 degrees this often. An increment's sinusoid goes on.
_SIGN_CHANGES = 4
# One or two lines may be a solvent and its artefacts, so it takes this many to raise a doubt that nothing else does.
_FEWEST_LINES = 3


@dataclass(frozen=True)
class Votes:
    """How many lines speak for a claim, and how many against it."""

    yes: int = 0
    no: int = 0

    @classmethod
    def of(cls, yes: Array, no: Array) -> "Votes":
        return cls(int(np.sum(yes)), int(np.sum(no)))

    @property
    def confirmed(self) -> bool:
        """Whether more than two thirds are for it, which settles a claim that the parameters make too."""
        return self.yes > 2 * self.no

    @property
    def opposite(self) -> "Votes":
        return Votes(self.no, self.yes)

    @property
    def refuted(self) -> bool:
        return self.opposite.confirmed

    @property
    def several(self) -> bool:
        return self.yes >= _FEWEST_LINES

    @property
    def evident(self) -> bool:
        """Whether several lines and more than three quarters are for it, so that it needs no other sign."""
        return self.several and self.yes > 3 * self.no


def scrambled(lines: Lines) -> Votes:
    """Are the rows other than successive increments?

    A line that is too weak to be predicted can still show by a narrow peak that they are in order.
    """
    if lines.values.shape[2] < _FEWEST_INCREMENTS or not len(lines.values):
        return Votes()
    power, error = _prediction(lines.values)
    # The noise enters the error once from the increment itself, and about once more from those that predict it.
    has_failed = (power > _STRONG * lines.noise) & (error - 2 * lines.noise > _PREDICTION_ERROR * power)
    in_order = (error < _PREDICTION_ERROR * power) | _has_narrow_peak(_periodogram(lines.values))
    return Votes.of(has_failed, in_order & ~has_failed)


def scrambled_axes(along: Sequence[Lines]) -> list[int]:
    """Return the axes, from 1, whose rows are evidently not in order. With more axes it takes more lines."""
    evident = {k: votes.yes for k, votes in enumerate(map(scrambled, along), 1) if votes.evident}
    return list(evident) if sum(evident.values()) >= _FEWEST_LINES * len(along) else []


def in_turns(lines: Lines, turns: int) -> Votes:
    """Do this many spectra take turns in the rows?"""
    if lines.values.shape[2] < max(_FEWEST_INCREMENTS, 4 * turns) or not len(lines.values):
        return Votes()
    spectrum = _periodogram(lines.values)
    size, place = spectrum.shape[1], _highest_peak(spectrum)
    half_steps = np.rint(np.arange(2 * turns) * size / (2 * turns)).astype(int)
    heights = np.take_along_axis(spectrum, (place[:, None] + half_steps) % size, axis=1)
    peak, images, between = heights[:, 0], heights[:, 2::2], heights[:, 1::2]
    image = np.sort(images, axis=1)[:, (turns - 2) // 2]  # more than half of them are at least so high
    background = np.maximum(np.median(between, axis=1), np.median(spectrum, axis=1))
    seen = image > np.maximum(_WEAKEST_IMAGE * peak, _IMAGE_OVER_BACKGROUND * background)
    absent = ~seen & (image < peak / _SIGNIFICANT) & (place / size > _BLIND_ZONE)
    if turns == 2:  # around a quarter of the width the one image is faint too, and lies on the peak's own mirror
        hidden, alike = abs(place / size - 1 / 4) < _BLIND_ZONE, _has_like_fids(lines)
        seen, absent = alike | (seen & ~hidden), absent & ~hidden & ~alike
    clear = peak > _SIGNIFICANT * background
    return Votes.of(clear & seen, clear & absent)


def evident_turns(lines: Lines) -> int:
    """Return how many spectra evidently take turns, or 1. Four spectra have the images of two as well."""
    return next((turns for turns in range(_MOST_TURNS, 1, -1) if in_turns(lines, turns).evident), 1)


def paired_wrongly(lines: Lines) -> Votes:
    """Are the two FIDs of an increment the same component of two like spectra? This holds under any schedule."""
    if lines.values.shape[2] < _FEWEST_INCREMENTS:
        return Votes()
    strong = np.mean(abs(lines.values) ** 2, axis=(1, 2)) > _STRONG * lines.noise
    alike = _has_like_fids(lines)
    return Votes.of(strong & alike, strong & ~alike)


def at_increments(lines: Lines, increments: Array) -> Votes:
    """Are the rows these increments, rather than successive ones? In the right places a line has the higher peak."""
    values = lines.values[:, :, : len(increments)]
    if not values.size:
        return Votes()
    count = values.shape[2]
    on_grid = np.zeros((*values.shape[:2], increments[:count].max() + 1), complex)
    np.add.at(on_grid.T, increments[:count], values.T)
    listed = _periodogram(on_grid).max(axis=1) * on_grid.shape[2] / count
    successive = _periodogram(values).max(axis=1)
    clear = np.maximum(listed, successive) > _SIGNIFICANT * lines.noise
    return Votes.of(clear & (listed > _HIGHER_TOP * successive), clear & (successive > _HIGHER_TOP * listed))


def turning(lines: Lines) -> Votes:
    """Does the phase turn from row to row, as in magnitude data?

    Where the constant part of a line keeps its phase, the rest may be jitter, and counts only if it has a narrow peak.
    """
    strong = _is_strong_in_all_rows(lines)
    if not strong.any():
        return Votes()
    changing, whole = lines.values[strong], (lines.values + lines.means)[strong]
    is_jitter = _keeps_phase(whole, lines.noise)
    if changing.shape[2] >= _FEWEST_INCREMENTS:
        is_jitter &= ~_has_narrow_peak(_periodogram(changing))
    kept = _keeps_phase(changing, lines.noise) | is_jitter
    steps = changing[:, 0, 1:] * changing[:, 0, :-1].conj()
    fast = np.sum(steps.imag**2, axis=1) > np.sin(np.radians(_DRIFT_DEGREES)) ** 2 * np.sum(abs(steps) ** 2, axis=1)
    return Votes.of(~kept & fast, kept)


def oscillating(lines: Lines) -> Votes:
    """Does the sign keep changing from row to row, as in phase-sensitive data?"""
    values = (lines.values + lines.means)[_is_strong_in_all_rows(lines), 0]
    clear = [line[abs(line) ** 2 > _SIGNIFICANT * lines.noise] for line in values]
    changes = np.array([np.sum((line[1:] * line[:-1].conj()).real < 0) for line in clear])
    return Votes.of(changes > _SIGN_CHANGES, changes <= _SIGN_CHANGES)


def _is_strong_in_all_rows(lines: Lines) -> Array:
    """Tell the lines whose mean power is no accident. That of noise scatters by 1/sqrt(rows)."""
    rows = max(1, lines.values.shape[2])
    return np.sum(abs(lines.values[:, 0]) ** 2, axis=1) > lines.noise * (rows + _SIGNIFICANT * np.sqrt(rows))


def _has_like_fids(lines: Lines) -> Array:
    """Tell the lines in which one FID of an increment predicts the other, as no cosine does its sine."""
    if lines.values.shape[1] != 2:
        return np.zeros(len(lines.values), bool)
    first, second = lines.values.swapaxes(0, 1)
    powers = np.sum(abs(first) ** 2, axis=1) * np.sum(abs(second) ** 2, axis=1)
    return abs(np.sum(first * second.conj(), axis=1)) ** 2 > (1 - _PREDICTION_ERROR) * powers


def _keeps_phase(values: Array, noise: float) -> Array:
    """Tell the lines whose mean of exp(2i phase) has a modulus nearer to 1, as in a series, than to 0."""
    return abs(np.sum(values[:, 0] ** 2, axis=1)) > np.sum(abs(values[:, 0]) ** 2 - noise, axis=1) / 2


def _prediction(values: Array) -> tuple[Array, Array]:
    """Return the mean power of each line, and that of the error of its linear prediction from earlier increments.

    The FIDs of an increment share real coefficients, of which there is one for at least three equations.
    """
    _, each, increments = values.shape
    order = min(_MOST_COEFFICIENTS, each * increments // (each + 3))
    windows = sliding_window_view(np.concatenate([values.real, values.imag], axis=1), order + 1, axis=2)
    equations = (windows - windows.mean(axis=2, keepdims=True)).reshape(len(values), -1, order + 1)
    # The last element of the triangular factor is the norm of the residual of least squares.
    residual = np.asarray(np.linalg.qr(equations, mode="r"))[:, -1, -1] ** 2
    count = each * (increments - order)
    return np.sum(equations[..., -1] ** 2, axis=1) / count, residual / (count - order)


def _periodogram(values: Array) -> Array:
    """Return (lines, frequencies), averaged over the FIDs of an increment and the two signs of a frequency."""
    power = np.mean(abs(np.fft.fft(values, _ZERO_FILL * values.shape[2])) ** 2, axis=1) / values.shape[2]
    return (power + np.roll(power[:, ::-1], 1, axis=1)) / 2


def _highest_peak(spectrum: Array) -> Array:
    """Return its place in each line, away from the centre and the edge, where solvent and axial peaks lie."""
    margin = 2 * _ZERO_FILL
    return margin + spectrum[:, margin : spectrum.shape[1] // 2 - margin + 1].argmax(axis=1)


def _has_narrow_peak(spectrum: Array) -> Array:
    """Compare the highest peak with the whole periodogram, and with a sixteenth of its width on either side."""
    size, place = spectrum.shape[1], _highest_peak(spectrum)[:, None]
    offsets = np.arange(2 * _ZERO_FILL, max(size // 16, 4 * _ZERO_FILL))
    beside = np.take_along_axis(spectrum, (place + np.r_[offsets, -offsets]) % size, axis=1)
    level = np.maximum(np.median(beside, axis=1), np.median(spectrum, axis=1))
    return np.take_along_axis(spectrum, place, axis=1)[:, 0] > _SIGNIFICANT * level
