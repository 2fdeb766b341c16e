"""The direct dimension: from FIDs to the rows of an interferogram, and back."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from nusecho import Array, Axis, InputError
from nusecho.echo import hilbert
from nusecho.processing import (
    Window,
    estimate_direct_phase,
    first_point,
    fourier,
    inverse_fourier,
    suppress_solvent,
)

from ..vendors._experiment import Experiment
from ._recipe import Recipe, pick

log = logging.getLogger("nusecho")

# A stored direct phase is clearly wrong where the peaks agree this well on one that differs by this many degrees.
AGREEMENT, MISFIT = 0.7, 15.0
# A window that has to be undone stays above this fraction of its top.
WINDOW_FLOOR = 0.03


@dataclass(frozen=True, eq=False, kw_only=True)
class Direct:
    """How the direct dimension is processed. `axis` spans the whole spectrum of `size` points; `keep` is the cut."""

    experiment: Experiment
    axis: Axis
    window: Window
    weights: Array
    size: int
    keep: slice
    solvent: float
    phases: str

    @property
    def cut(self) -> Axis:
        """The axis of the points that are kept."""
        count = self.keep.stop - self.keep.start
        if count == self.size or self.axis.sw is None:
            return self.axis
        center = float(self.axis.ppm(self.size)[self.keep.start + count // 2])
        return replace(self.axis, sw=self.axis.sw * count / self.size, center=center)

    def spectra(self, rows: Array) -> Array:
        """Return the complex spectra of (samples, FIDs per sample), as (direct points, samples, FIDs per sample)."""
        experiment, step = self.experiment, max(1, 2**20 // (self.size * rows.shape[1]))
        result = np.empty((self.keep.stop - self.keep.start, *rows.shape), np.complex64)
        for start in range(0, len(rows), step):
            fids = experiment.components(rows[start : start + step])
            if not experiment.transformed:
                if self.solvent:
                    width = self.solvent * (self.axis.obs or 0.0) / (self.axis.sw or 1.0)
                    fids = suppress_solvent(fids, width, experiment.delay)
                fids = fourier(fids[..., : len(self.weights)] * self.weights, self.axis, self.size, experiment.delay)
            result[:, start : start + step] = np.moveaxis(fids[..., self.keep], -1, 0)
        return result

    def rows(self, rows: Array) -> Array:
        """Return the real interferogram of these samples."""
        d = len(self.experiment.axes)
        result = np.empty((self.keep.stop - self.keep.start, len(rows), 2**d), np.float32)
        for start in range(0, len(rows), 256):
            spectra = self.spectra(rows[start : start + 256])
            if self.experiment.magnitude:
                # A plain complex signal, as the hypercomplex one whose imaginary units all act like i.
                spectra = spectra * np.array([(-1j) ** c.bit_count() for c in range(2**d)], np.complex64)
            result[:, start : start + 256] = spectra.real
        return result

    def fids(self, components: Array) -> Array:
        """Undo `rows` for (samples, 2^d, all direct points), and return the FIDs as they would be recorded."""
        experiment = self.experiment
        if experiment.transformed:
            return components
        spectra = components[:, :1] + 1j * components[:, 1:2] if experiment.magnitude else hilbert(components)
        fids = inverse_fourier(spectra, self.axis, experiment.delay)[..., : experiment.points]
        return experiment.recorded(fids / self.weights)


def plan_direct(experiment: Experiment, recipe: Recipe, reversible: bool) -> Direct:
    """Settle the direct processing. A `reversible` one keeps all that is needed to get FIDs back."""
    stored, points = experiment.stored[0], experiment.points
    axis = recipe.axis(experiment.direct, 0)
    window = pick(recipe.window, 0, stored.window or Window())
    size = pick(recipe.size, 0, stored.size or 2 << (points - 1).bit_length())
    solvent = (stored.solvent or 0.0) if recipe.solvent is None else recipe.solvent
    if experiment.transformed:
        if recipe.solvent or any(0 in own for own in (recipe.p0, recipe.p1, recipe.window, recipe.size, recipe.neg)):
            raise InputError("the direct dimension of these data is already transformed; only --ppm applies to it.")
        axis, size, window, solvent = replace(axis, p0=0.0, p1=0.0), points, Window("none"), 0.0
    elif reversible:
        size = max(size, 2 << (points - 1).bit_length()) if not experiment.magnitude else max(size, points)
    else:
        points = min(points, size, stored.points or points)
    if solvent:
        log.info(f"a solvent filter of {solvent:g} ppm is applied at {axis.ppm(size)[size // 2]:.2f} ppm.")
    weights = window.values(points, axis.sw)
    if reversible:
        weights = np.maximum(weights, WINDOW_FLOOR * weights.max())
    if experiment.delay < 1:
        weights[0] *= first_point(axis)
    keep = slice(0, size) if reversible else _kept(axis, size, recipe.ppm, stored.strip)
    origin = "as transformed" if experiment.transformed else "given" if recipe.gives_phase(0) else "stored"
    direct = Direct(
        experiment=experiment,
        axis=axis,
        window=window,
        weights=weights,
        size=size,
        keep=keep,
        solvent=solvent,
        phases=origin,
    )
    if experiment.magnitude:
        return replace(direct, axis=replace(axis, p0=0.0, p1=0.0), phases="not needed")
    return direct if experiment.transformed else _phased(direct)


def _kept(axis: Axis, size: int, ppm: tuple[float, float] | None, strip: tuple[float, float] | None) -> slice:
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


def _phased(direct: Direct) -> Direct:
    """Estimate the phase where it is absent, and replace a stored one that is clearly wrong."""
    experiment, axis = direct.experiment, direct.axis
    stored, schedule = experiment.stored[0], experiment.schedule
    absent = axis.p0 is None
    axis = replace(axis, p0=(stored.hint or 0.0) if axis.p0 is None else axis.p0, p1=axis.p1 or 0.0)
    # The estimate must not depend on the cut or on a window that spoils the line shape.
    size = 2 << (experiment.points - 1).bit_length()
    weights = Window().values(experiment.points)
    weights[0] *= 0.5 if experiment.delay < 1 else 1
    keep = _kept(axis, size, None, stored.strip)
    trial = replace(direct, axis=axis, size=size, weights=weights, keep=keep)
    early = np.sort(np.argsort(schedule.points.max(axis=1), kind="stable")[:1024])
    found = estimate_direct_phase(
        trial.spectra(experiment.rows[0, early]), schedule[early], np.arange(size)[keep] / size
    )
    if found is None or found.agreement < (0.3 if absent else AGREEMENT):
        if absent:
            log.warning("the direct phase is not stored, and the peaks agree on none. Give --p0 direct=DEG.")
        return replace(direct, axis=axis, phases="unknown" if absent else direct.phases)
    better = replace(axis, p0=round((axis.p0 or 0.0) + found.p0, 1), p1=round((axis.p1 or 0.0) + found.p1, 1))
    if absent:
        return replace(direct, axis=better, phases="estimated")
    if found.misfit < MISFIT:
        return direct
    log.warning(
        f"the {direct.phases} direct phase (p0 {axis.p0:.1f}, p1 {axis.p1:.1f}) is about {found.misfit:.0f} degrees "
        f"off; the data say p0 {better.p0:.1f}, p1 {better.p1:.1f}"
        + (", which is used." if direct.phases == "stored" else ".")
    )
    return replace(direct, axis=better, phases="estimated") if direct.phases == "stored" else direct
