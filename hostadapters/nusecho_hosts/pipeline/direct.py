"""The direct dimension: from FIDs to the rows of an interferogram, and back."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nusecho import Array, Axis, InputError
from nusecho.echo import hilbert
from nusecho.formats import Experiment
from nusecho.parallel import side_by_side
from nusecho.processing import Baseline, Window, first_point, fourier, inverse_fourier, suppress_solvent

from ..disk.pieces import POINTS_PER_PIECE
from ..messages import log
from .recipe import Recipe, pick

# A window that has to be undone stays above this share of its top. Undoing it then magnifies errors at most 33-fold.
_WINDOW_FLOOR = 0.03
# The solvent lies on the side of the carrier that has this many times the power of the other, or twice its height.
_STRONGER_SIDE = 4.0
# So many samples or FIDs are enough for a rough look at the signal: at its place in time, or at the solvent's side.
_FEW_SAMPLES = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Direct:
    """How the direct dimension is processed. `axis` spans the whole spectrum of `size` points; `keep` is the cut.

    `solvent` is the width of the solvent filter in ppm, and `solvent_offset` its frequency in the FIDs in Hz.
    With `magnitude`, the imaginary part is kept to the end, as a second interferogram.
    `baseline` is subtracted at the `baseline_points`. The spectra `move` to the right by this share of the width.
    `origin` is the time in points, from the start of the signal, at which the phases of the spectra are taken.
    """

    experiment: Experiment
    axis: Axis
    window: Window
    weights: Array
    size: int
    keep: slice
    solvent: float
    solvent_offset: float
    magnitude: bool
    baseline: Baseline | None = None
    baseline_points: range = range(0)
    move: float = 0.0
    origin: float = 0.0

    @property
    def cut(self) -> Axis:
        """The axis of the points that are kept."""
        count = self.keep.stop - self.keep.start
        if count == self.size or self.axis.sw is None:
            return self.axis
        center = float(self.axis.ppm(self.size)[self.keep.start + count // 2])
        return replace(self.axis, sw=self.axis.sw * count / self.size, center=center)

    @property
    def parts(self) -> int:
        """The interferograms that one plane of the experiment becomes. QF data hold both parts in one."""
        return 1 + (self.magnitude and not self.experiment.magnitude)

    @property
    def places(self) -> Array:
        """The place of each point that is kept, from 0 at the left edge of the whole spectrum to 1 at the right."""
        return np.arange(self.size)[self.keep] / self.size

    def spectra(self, rows: Array, imaginary: bool = False) -> Array:
        """Return the complex spectra of (samples, FIDs per sample), as (direct points, samples, components).

        Data that are transformed already and have lost their imaginary part get it back if `imaginary` asks for it.
        """
        return np.concatenate(list(self._pieces(rows, imaginary)), axis=1)

    def _pieces(self, rows: Array, imaginary: bool) -> Iterator[Array]:
        """Yield the spectra of a few samples at a time. Only this thread reads, since a reader need not allow more."""
        experiment, step = self.experiment, max(1, POINTS_PER_PIECE // (self.size * rows.shape[1]))

        def piece(fids: Array) -> Array:
            spectra = self._rephased(fids, imaginary) if experiment.transformed else self._transformed(fids)
            if self.baseline:
                spectra, part = spectra.astype(complex), slice(self.baseline_points.start, self.baseline_points.stop)
                spectra[..., part] -= self.baseline(spectra[..., part])
            return np.moveaxis(spectra[..., self.keep], -1, 0).astype(np.complex64, order="C")

        return side_by_side(piece, (experiment.components(rows[k : k + step]) for k in range(0, len(rows), step)))

    def _rephased(self, spectra: Array, imaginary: bool) -> Array:
        angles = self.axis.phase_at(np.arange(self.size) / self.size)
        if not np.iscomplexobj(spectra) and (imaginary or angles.any()):
            spectra = hilbert(spectra, cut=True)
        return spectra * np.exp(1j * angles) if angles.any() else spectra

    def _transformed(self, fids: Array) -> Array:
        stored, delay = self.experiment.stored[0], self.experiment.delay
        if stored.offset:  # as the vendors do, from the end of the FID, where the signal has decayed
            fids = fids - fids[..., -max(1, fids.shape[-1] // 4) :].mean(axis=-1, keepdims=True)
        fids = _shifted(fids, stored.shift)
        if self.solvent:
            hertz = np.array([self.solvent * (self.axis.obs or 0.0), self.solvent_offset])
            width, offset = hertz / (self.axis.sw or 1.0)
            to_carrier = np.exp(-2j * np.pi * offset * np.arange(fids.shape[-1]))
            fids = suppress_solvent(fids * to_carrier, width, delay) / to_carrier
        if self.move:  # the phases turn with the time from the start of the signal, so the peaks keep theirs
            angle = 2 * np.pi * self.move * (self.axis.dwells(np.arange(fids.shape[-1])) - delay)
            fids = fids * np.exp(1j * angle if self.axis.negate else -1j * angle)
        return fourier(fids[..., : len(self.weights)] * self.applied_weights, self.axis, self.size, delay + self.origin)

    @property
    def applied_weights(self) -> Array:
        """The window with the factor of the first point, which a digital filter has applied already."""
        first = self.experiment.stored[0].first_point or (first_point(self.axis) if self.experiment.delay < 1 else 1.0)
        return np.append(first * self.weights[0], self.weights[1:])

    def interferograms(self, rows: Array) -> Array:
        """Return the real interferograms of these samples, as (parts, direct points, samples, 2^d)."""
        d = len(self.experiment.axes)
        result = np.empty((self.parts, self.keep.stop - self.keep.start, len(rows), 2**d), np.float32)
        start = 0
        for spectra in self._pieces(rows, imaginary=False):
            spectra = as_hypercomplex(spectra, d) if self.experiment.magnitude else spectra
            for part, values in zip(result, (spectra.real, spectra.imag), strict=False):
                part[:, start : start + spectra.shape[1]] = values
            start += spectra.shape[1]
        return result

    def fids(self, components: Array) -> Array:
        """Undo `interferograms` for (parts, samples, 2^d, all direct points): the FIDs as they would be recorded."""
        experiment, real = self.experiment, components[0]
        if experiment.transformed:
            return real
        if experiment.magnitude:
            spectra = real[:, :1] + 1j * real[:, 1:2]
        else:
            spectra = real + 1j * components[1] if self.parts == 2 else hilbert(real)
        fids = inverse_fourier(spectra, self.axis, experiment.delay + self.origin)[..., : experiment.points]
        return experiment.recorded(_shifted(fids / self.applied_weights, -experiment.stored[0].shift))


def zero_filled_size(points: int) -> int:
    """Return the first power of two that is at least twice the points."""
    return 2 << (points - 1).bit_length()


def as_hypercomplex(spectra: Array, ndim: int) -> Array:
    """Return QF spectra such that their real part is the hypercomplex signal whose imaginary units all act like i."""
    return spectra * np.array([(-1j) ** c.bit_count() for c in range(2**ndim)], np.complex64)


def _shifted(fids: Array, points: int) -> Array:
    """Move the FIDs to the left by so many points, or to the right, with zeros for what is missing."""
    if not points:
        return fids
    source = np.arange(fids.shape[-1]) + points
    return fids.take(source, axis=-1, mode="clip") * ((source >= 0) & (source < fids.shape[-1]))


def asked_direct_axis(experiment: Experiment, recipe: Recipe) -> Axis:
    """Return the direct axis with the user's overrides.

    One that is transformed already has its stored phases behind it, and takes only those that are given for it alone.
    """
    axis = recipe.axis(experiment.direct, 0, experiment.delay)
    return replace(axis, p0=recipe.p0.get(0, 0.0), p1=recipe.p1.get(0, 0.0)) if experiment.transformed else axis


def _solvent_offset(experiment: Experiment, width: float) -> float:
    """Return the frequency in the FIDs of a stored solvent filter that is `width` Hz wide.

    The vendors do not document the sign of the offset, so the filter goes to the side with the stronger signal.
    """
    offset, sw = abs(experiment.stored[0].solvent_offset), experiment.direct.sw
    if not offset or sw is None:
        return 0.0
    fids = experiment.fids(experiment.rows.ravel()[:_FEW_SAMPLES])
    power, hertz = np.sum(abs(np.fft.fft(fids)) ** 2, axis=0), np.fft.fftfreq(experiment.points, 1 / sw)
    reach = max(width / 2, sw / experiment.points)
    below, above = (power[abs(hertz - side * offset) <= reach].sum() for side in (-1, 1))
    if offset > reach and max(below, above) < _STRONGER_SIDE * min(below, above):
        log.warning(
            f"the stored solvent filter lies {offset:g} Hz from the carrier (COROFFS, sslsfrq), but the data do not "
            "show on which side. It takes away the stronger signal. If that is no solvent, give --solvent off."
        )
    return offset if above > below else -offset


def plan_direct(experiment: Experiment, recipe: Recipe, magnitude: bool, reversible: bool) -> Direct:
    """Settle the direct processing, but for its phase. A `reversible` one keeps all that is needed to get FIDs back."""
    stored, points = experiment.stored[0], experiment.points
    axis = asked_direct_axis(experiment, recipe)
    window = pick(recipe.window, 0, stored.window or Window())
    size = pick(recipe.size, 0, stored.size or zero_filled_size(points))
    solvent = (stored.solvent or 0.0) if recipe.solvent is None else recipe.solvent
    if experiment.transformed:
        settings = (recipe.window, recipe.size, recipe.neg, recipe.alt)
        if recipe.solvent or magnitude or any(0 in setting for setting in settings):
            raise InputError(
                "the direct dimension of these data is already transformed; only --ppm and the phases apply to it."
            )
        size, window, solvent = points, Window("none"), 0.0
    elif reversible:
        size = max(size, zero_filled_size(points)) if not experiment.magnitude else max(size, points)
    else:
        points = min(points, size, stored.points or points)
    if solvent * (axis.obs or 0.0) > (axis.sw or 0.0):
        raise InputError(f"a solvent filter of {solvent:g} ppm is wider than the spectrum. Give a smaller --solvent.")
    offset = _solvent_offset(experiment, solvent * (axis.obs or 0.0)) if solvent else 0.0
    if solvent:
        shift = axis.ppm(size)[size // 2] + (-offset if axis.negate else offset) / (axis.obs or 1.0)
        log.info(f"a solvent filter of {solvent:.2g} ppm is applied at {shift:.2f} ppm.")
    weights = window.values(points, axis.sw)
    if reversible:
        weights = np.maximum(weights, _WINDOW_FLOOR * weights.max())
    keep = slice(0, size) if reversible else kept_points(axis, size, recipe.ppm, stored.strip)
    direct = Direct(
        experiment=experiment,
        axis=replace(axis, p0=0.0, p1=0.0) if magnitude else axis,
        window=window,
        weights=weights,
        size=size,
        keep=keep,
        solvent=solvent,
        solvent_offset=offset,
        magnitude=magnitude,
    )
    return replace(direct, origin=_middle_of_signal(direct)) if magnitude else direct


def _middle_of_signal(direct: Direct) -> float:
    """Return the origin that gives neighbouring direct points the same phase, which a magnitude spectrum does not show.

    Its usual windows put the signal in the middle of the FID, so that the phase turns by up to 180 degrees from point
    to point. A solver could then not see that neighbours hold the same lines.
    """
    rows = direct.experiment.rows[0]
    some = rows[:: -(-len(rows) // _FEW_SAMPLES)]
    spectra = replace(direct, keep=slice(0, direct.size)).spectra(some).astype(complex)
    return float(np.angle(np.vdot(spectra[:-1], spectra[1:]))) * direct.size / (2 * np.pi)


def kept_points(axis: Axis, size: int, ppm: tuple[float, float] | None, strip: tuple[float, float] | None) -> slice:
    if ppm is None:
        return slice(*(round(edge * size) for edge in strip or (0, 1)))
    scale = axis.ppm(size)
    inside = np.flatnonzero((scale >= min(ppm)) & (scale <= max(ppm)))
    if not len(inside):
        raise InputError(
            f"no point lies between {max(ppm):g} and {min(ppm):g} ppm: the direct dimension runs from "
            f"{scale[0]:.2f} to {scale[-1]:.2f} ppm."
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)
