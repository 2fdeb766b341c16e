"""Baseline correction: along the direct axis before the reconstruction, and along the indirect ones after it.

A direct baseline is a faint copy of every peak of the spectrum at each direct point. The solver would have to spend
samples on those copies, so they are taken out of the FIDs' spectra first.
"""

from dataclasses import replace

import numpy as np

from nusecho import Array, Axis
from nusecho.formats import Experiment, Stored
from nusecho.processing import Baseline, Transform

from ..messages import log
from .direct import Direct
from .recipe import dimension_name

# About so many points of spectra are looked at to learn where the direct peaks are, or are corrected at a time. That
# bounds the time and the memory, and is still 512 spectra of 2,048 points.
_MOST_POINTS = 2**20
# The points that a fit needs for each coefficient. With fewer, a peak cannot be told from the baseline.
_POINTS_PER_COEFFICIENT = 8


def with_baseline(direct: Direct) -> Direct:
    """Return the direct processing, which must have its phase, with the baseline correction that is stored."""
    experiment, stored = direct.experiment, direct.experiment.stored[0]
    if stored.baseline is None:
        return direct
    part = _span(stored, experiment.direct, direct.size)
    if not len(part):
        log.warning(
            "the stored range of the baseline (ABSF1, ABSF2) lies outside the direct axis, so none is corrected."
        )
        return direct
    # The samples are spread over all times and planes, so that every peak shows in some.
    rows = experiment.rows.reshape(-1, experiment.rows.shape[2])
    count = min(len(rows), max(1, _MOST_POINTS // (direct.size * rows.shape[1])))
    some = rows[np.linspace(0, len(rows) - 1, count).astype(int)]
    spectra = replace(direct, keep=slice(part.start, part.stop)).spectra(some).reshape(len(part), -1).T
    degree = _degree(stored.baseline, len(part))
    _announce(0, degree)
    baseline = Baseline.of(spectra if direct.magnitude else spectra.real, degree)
    return replace(direct, baseline=baseline, baseline_points=part)


def announce_indirect_baselines(experiment: Experiment, sizes: tuple[int, ...]) -> None:
    """Say what `subtract_indirect_baselines` will subtract from a spectrum with these indirect sizes."""
    for k, (stored, axis, size) in enumerate(zip(experiment.stored[1:], experiment.axes, sizes, strict=True), 1):
        if stored.baseline is not None and (points := len(_span(stored, axis, size))):
            _announce(k, _degree(stored.baseline, points))


def _announce(k: int, degree: int) -> None:
    flag = f"--baseline {k or 'direct'}=off"
    log.info(f"a baseline of degree {degree} is subtracted along {dimension_name(k)}. {flag} leaves that out.")


def subtract_indirect_baselines(block: Array, experiment: Experiment, transform: Transform) -> Array:
    """Correct the stored baselines of the indirect axes in some direct points of a real spectrum, in place."""
    for k, (stored, axis) in enumerate(zip(experiment.stored[1:], experiment.axes, strict=True), 1):
        if stored.baseline is None:
            continue
        vectors = np.moveaxis(block, -k, -1)
        # Where the imaginary points alternate with the real ones, only those are corrected, as in TopSpin.
        vectors = vectors[..., ::2] if transform.part == "all" else vectors
        part = _span(stored, axis, vectors.shape[-1])
        vectors = vectors[..., None, part.start : part.stop]
        step = max(1, _MOST_POINTS // max(vectors[0].size, 1))
        for start in range(0, len(vectors) if len(part) else 0, step):
            piece = vectors[start : start + step]
            piece -= Baseline.of(piece, _degree(stored.baseline, len(part)))(piece)
    return block


def _span(stored: Stored, axis: Axis, size: int) -> range:
    """Return the points within the stored range, on the scale with which it was stored."""
    if stored.baseline_range is None or not axis.has_ppm_scale:
        return range(size)
    scale = axis.ppm(size)
    # The limits are the shifts of points of the stored spectrum, which may have had another size.
    margin = (scale[0] - scale[-1]) / size
    low, high = sorted(stored.baseline_range)
    inside = np.flatnonzero((scale >= low - margin) & (scale <= high + margin))
    return range(inside[0], inside[-1] + 1) if len(inside) else range(0)


def _degree(asked: int, points: int) -> int:
    return min(asked, max(points // _POINTS_PER_COEFFICIENT - 1, 0))
