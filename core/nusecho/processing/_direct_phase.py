"""The phase of the direct dimension, read from the symmetry of the strongest peaks.

A line or multiplet with the phase phi that is symmetric about x0 has S(x0 + x) = exp(2 i phi) conj(S(x0 - x)). So the
sum of S(x0 + x) S(x0 - x) has the angle 2 phi, and its size relative to the sum of |S|^2 says how symmetric the peak
is. Overlapping peaks are not, and count little.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._model.arrays import Array
from .._model.axis import Axis
from .._model.errors import log
from .._model.schedule import Schedule
from .._phase.line_shapes import is_antiphase, single_trace
from .._phase.peak_phases import GOOD_AGREEMENT, PeakPhases, top_angles
from .._phase.rule import Policy, choose_phase
from ._direct_traces import Planes, Traces, traces_of_samples, traces_of_spectrum
from ._stripes import Stripes, find_stripes

# The symmetry is taken over this many line widths on either side: enough for a multiplet, but not for its neighbours.
_SYMMETRY_REACH = 4
# A peak's weight is its height over its asymmetry. This much is added to the latter, so that no one peak decides.
_LEAST_ASYMMETRY = 0.005
# Below this agreement of the peaks there is no estimate. It is what chance gives to ten peaks of random phases.
_SOME_AGREEMENT = 0.3
# From this agreement on, which is a scatter of about 35 degrees, an estimate may speak against a stored phase.
_FAIR_AGREEMENT = 0.5
# From this many peaks on, chance does not explain that they disagree.
_ENOUGH_PEAKS = 10
# A larger error in degrees is worth a word. The phases that the owners of measured spectra chose are within 6, and
# the reading of a narrow range can be 3 from that of the whole.
_TOLERANCE = 9.0
# An estimate with a smaller standard deviation in degrees can be relied on, even if the peaks agree only fairly.
# Measured spectra that are thinned to a fifth need that.
_CERTAIN = 6.0


@dataclass(frozen=True)
class DirectPhase:
    """The correction p0 + p1 f in degrees that the data still need, known modulo 180.

    `agreement` is 1 where all peaks then are absorptive and near 0 where their phases are random.
    `misfit` is the typical phase error of a peak without the correction, in degrees.
    """

    p0: float
    p1: float
    agreement: float
    misfit: float


class PhaseReading:
    """What the strong peaks say of the direct phase. It is read from the samples, or from the finished spectrum.

    `place` is each direct point's position f, from 0 at the left edge of the whole spectrum to 1 at the right.
    `stripes` are those of `find_stripes`, and are passed over.
    """

    def __init__(self, _peaks: PeakPhases | None = None, _slope: float = 0.0) -> None:
        self._peaks, self._slope = _peaks, _slope

    @classmethod
    def of_samples(cls, data: Array, schedule: Schedule, place: Array, axis: Axis, stripes: Stripes) -> "PhaseReading":
        """Read unphased, complex (direct points, samples, 2^d). `axis` is the whole one, with the p1 to expect."""
        # A steep slope would skew each peak, so the known one is taken out for the reading.
        slope = np.radians(axis.p1 or 0.0) * place
        turned = data * np.exp(1j * slope).astype(np.complex64)[:, None, None] if axis.p1 else data
        traces = traces_of_samples(turned, schedule, _spacing(axis, place), stripes)
        return cls(_peak_phases(traces, place, slope) if traces else None, axis.p1 or 0.0)

    @classmethod
    def of_spectrum(
        cls, planes: Planes, shape: Sequence[int], ndim: int, place: Array, axis: Axis, stripes: Stripes
    ) -> "PhaseReading":
        """Read a real spectrum of `shape`, (direct points, [planes,] s_d, ..., s_1), with `ndim` indirect axes.

        `planes(start, stop)` returns some of its direct points. `axis` is the whole one, with the phases that it has.
        """
        traces = traces_of_spectrum(planes, shape, ndim, _spacing(axis, place), stripes)
        applied = axis.phase_at(place)
        return cls(_peak_phases(traces, place, applied) if traces else None, axis.p1 or 0.0)

    @property
    def uncertainty(self) -> float:
        """The standard deviation of the estimate in degrees; infinite where there is no peak."""
        return self._peaks.uncertainty(self._peaks.best_p1(self._slope, 360)) if self._peaks else np.inf

    @property
    def agreement(self) -> float:
        """It is 1 where one p0 and p1 suit all peaks, and near 0 where their phases are random or there is no peak."""
        return abs(self._peaks.resultant(self._peaks.best_p1(self._slope, 360))) if self._peaks else 0.0

    def settle(self, axis: Axis, policy: Policy) -> tuple[Axis, list[str]]:
        """Return the axis with the phases to apply to unphased data, and the warnings about them.

        `policy` is as `Settings.phases`. A phase stays None if it is absent and the peaks do not tell it.
        """
        peaks, absent = self._peaks, axis.p0 is None
        if peaks is None or (policy == "keep" and not absent and axis.p1 is not None):
            return axis, []
        p1 = peaks.best_p1(axis.p1 or 0.0, 360)
        agreement = abs(peaks.resultant(p1))
        if agreement < (_SOME_AGREEMENT if absent else _FAIR_AGREEMENT):
            doubt = (
                "the peaks share no one phase along the direct axis, so the one that is applied cannot be confirmed. "
                "Look at their shapes. For an HMBC, give --magnitude-along direct."
            )
            return axis, [doubt] * (not absent and not peaks.antiphase and peaks.count >= _ENOUGH_PEAKS)
        # Sampling artefacts scatter the readings at random, so many peaks that agree less well are as good as a few.
        reliable = agreement >= GOOD_AGREEMENT or (agreement >= _FAIR_AGREEMENT and peaks.uncertainty(p1) < _CERTAIN)
        best = replace(axis, p0=peaks.best_p0(p1, peaks.center), p1=p1)
        if absent and (peaks.antiphase or not reliable):
            held = best if axis.p1 is None else replace(axis, p0=peaks.best_p0(axis.p1, peaks.center))
            cause = "the multiplets are antiphase, as in a COSY" if peaks.antiphase else "the peaks do not agree well"
            doubt = f"the estimate of the direct phase is uncertain: {cause}. Check it, and give --p0 direct=DEG."
            return held, [doubt]
        return choose_phase("the direct axis", axis, best, peaks, policy if reliable else "warn", _TOLERANCE)


def estimate_direct_phase(data: Array, schedule: Schedule, place: Array) -> DirectPhase | None:
    """Estimate the phase of complex (direct points, samples, 2^d) data, or return None if they have no peaks.

    `place` is each direct point's position f, from 0 at the left edge of the whole spectrum to 1 at the right.
    """
    peaks = PhaseReading.of_samples(data, schedule, place, Axis(), find_stripes(data, schedule))._peaks
    if peaks is None:
        return None
    p1 = peaks.best_p1(0.0, 360)
    return DirectPhase(peaks.best_p0(p1, peaks.center), p1, abs(peaks.resultant(p1)), peaks.misfit(0, 0, p1))


def settle_direct_phase(data: Array, schedule: Schedule, place: Array, axis: Axis, policy: Policy) -> Axis:
    """Return the direct axis with the phases to apply to unphased data, which are as for `estimate_direct_phase`.

    `policy` is as `Settings.phases`. A phase stays None if it is absent and the peaks do not tell it.
    """
    reading = PhaseReading.of_samples(data, schedule, place, axis, find_stripes(data, schedule))
    axis, warnings = reading.settle(axis, policy)
    for warning in warnings:
        log.warning(warning)
    return axis


def _spacing(axis: Axis, place: Array) -> float | None:
    """Return the distance of the direct points in Hz, if it is known."""
    return axis.sw * float(place[1] - place[0]) if axis.sw and len(place) > 1 else None


def _peak_phases(traces: Traces, place: Array, applied: Array) -> PeakPhases:
    """Return the phases that the peaks had before the angles `applied` were given to the direct points."""
    middle, reach, heights = traces.sharp.shape[1] // 2, 2 * _SYMMETRY_REACH * traces.width, traces.heights
    angles, symmetry = _symmetry(traces.sharp[:, middle - reach : middle + reach + 1], traces.width)
    shapes = np.array([single_trace(one) for one in traces.whole]) * np.exp(-1j * applied[traces.points, None])
    antiphase = bool(heights @ is_antiphase(shapes) > heights.sum() / 2)
    # An antiphase multiplet that is broadened into one line is symmetric where it is dispersive.
    angles = angles - applied[traces.points] + antiphase * np.pi / 2
    weights = heights / (1 + _LEAST_ASYMMETRY - np.minimum(symmetry, 1))
    return PeakPhases(angles, place[traces.points], weights / weights.sum(), heights > 0.1, shapes, antiphase)


def _symmetry(traces: Array, width: int) -> tuple[Array, Array]:
    """Return the phase of the middle peak of each of (peaks, points, components), and its symmetry from 0 to 1."""
    count, x = traces.shape[1], np.arange(traces.shape[1])
    sums = np.arange(count - 2 * width - 2, count + 2 * width + 1)[:, None]  # twice each possible centre
    opposite = np.clip(sums - x, 0, count - 1)
    tapers = np.exp(-((1.5 * (x - sums / 2) / (_SYMMETRY_REACH * width)) ** 2))
    mirrored = (np.einsum("pxk,pxk->px", traces, traces.take(other, axis=1)) for other in opposite)
    products = np.transpose([product @ taper for product, taper in zip(mirrored, tapers, strict=True)])
    best = np.arange(len(traces)), np.clip(abs(products).argmax(axis=1), 1, len(sums) - 2)
    energy = np.sum(tapers[best[1]] * np.sum(abs(traces) ** 2, axis=2), axis=1)
    return top_angles(abs(products), products, best, 1)[0], abs(products[best]) / energy
