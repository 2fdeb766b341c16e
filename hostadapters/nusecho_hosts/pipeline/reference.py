"""Checking the axes against a 2D spectrum or a peak list of the same sample.

Every pair of one of our peaks and one of the reference votes for the offsets that would bring them together, with each
axis as it is and mirrored. Shifts are compared modulo the width of an indirect axis, since peaks fold.
The limits are judged, and tests/hosts/test_axis_checks.py holds them with right, mirrored, moved and foreign spectra.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nusecho import Array, Axis, InputError
from nusecho.files import read_peaks
from nusecho.scores import find_peaks, noise_level

from ..messages import log
from ..opening.finding import read_spectrum
from .direction import advice, indirect_axis_name
from .recipe import Recipe
from .survey import Survey

# The peaks of the reference that are used: enough for the HSQC of a large protein, and a bound on the number of pairs.
_MOST_PEAKS = 400
# Two peaks match within these shares of the direct and of the indirect width: 0.02 ppm of 14 for 1H, and 0.25 of 32 for
# 15N. That allows for small changes of the sample, and keeps most neighbours apart.
_TOLERANCES = (0.0015, 0.008)
# On a narrow axis they still match within half the width of a usual line.
_HALF_LINE_HZ = 8.0
# The direct axes may be referenced differently by this share of the width. With more, chance matches multiply.
_LARGEST_DIRECT_OFFSET = 0.05
# A search over offsets always finds some gain, so an axis is doubted only if the match rises by this factor.
_CLEARLY_BETTER = 1.3


def read_reference(path: Path) -> Array:
    """Return the shifts of the reference's peaks, (peaks, dimensions) with the direct one first."""
    spectrum = read_spectrum(path)
    if spectrum is None:
        peaks = read_peaks(path)
        return peaks.ppm[np.argsort(-abs(peaks.height), kind="stable")[:_MOST_PEAKS]]
    if len(spectrum.sizes) != 2 or spectrum.series:
        raise InputError(f"{path} is {len(spectrum.sizes)}D; expected a 2D spectrum, or a peak list.")
    values, direct, indirect = spectrum.data, spectrum.ppm(0), spectrum.ppm(1)
    # The stripe of the solvent is stronger than any peak, but none of its tops stands out along it.
    level = 8 * np.maximum(noise_level(values), np.median(abs(values), axis=0))
    rows, columns = np.nonzero(find_peaks(values, level))
    heights = abs(values[rows, columns])
    if not len(heights):
        raise InputError(f"the reference {path} has no peak above 8 times its noise.")
    order = np.argsort(-heights)[:_MOST_PEAKS]
    # What has under 5 % of the height of the tenth highest peak may be an artefact.
    order = order[heights[order] > 0.05 * heights[order[:10]].min()]
    return np.column_stack([direct[columns[order]], indirect[rows[order]]])


@dataclass(frozen=True)
class _Match:
    """How well our peaks match when axis k is `mirrored` and then moved by `offsets` (direct, indirect) in ppm."""

    share: float
    k: int
    mirrored: bool
    offsets: tuple[float, float]


def compare_with_reference(peaks: Survey, axes: Sequence[Axis], reference: Array, recipe: Recipe) -> None:
    """Say whether the axes agree with the reference, and if not, what would make them. `axes` begin with the direct."""
    shifts, name = peaks.shifts(axes), recipe.reference
    scaled = [k for k in range(1, len(axes)) if np.isfinite(shifts[:, [0, k]]).all()]
    if len(shifts) < 2 or not scaled:
        log.warning(f"{name} is not compared: that needs two axes with ppm scales, and two clear peaks.")
        return
    for column in range(1, reference.shape[1]):
        theirs = reference[:, [0, column]]
        found = {k: _matches(peaks, axes, shifts, theirs, k) for k in _plausible(axes, scaled, theirs[:, 1])}
        best = max((match for matches in found.values() for match in matches), key=lambda match: match.share)
        as_it_is, moved, _ = found[best.k]
        best = next(match for match in (as_it_is, moved, best) if match.share * _CLEARLY_BETTER >= best.share)
        _say(best, best is as_it_is, as_it_is.share, axes, peaks.steps, recipe)


def _plausible(axes: Sequence[Axis], scaled: list[int], theirs: Array) -> list[int]:
    """Return the axes that come within a quarter of their width of the reference's median shift, or else all."""
    near = [k for k in scaled if abs(np.median(theirs) - (axes[k].center or 0.0)) < 0.75 * axes[k].sw_ppm]
    return near or scaled


def _tolerances(axes: Sequence[Axis], steps: Array, k: int) -> Array:
    half_lines = [_HALF_LINE_HZ / (axes[j].sw or 1.0) for j in (0, k)]
    shares = np.maximum(np.maximum(_TOLERANCES, half_lines), steps[[0, k]] / 2)
    return shares * [axes[0].sw_ppm, axes[k].sw_ppm]


def _matches(peaks: Survey, axes: Sequence[Axis], shifts: Array, theirs: Array, k: int) -> list[_Match]:
    """Return the match as it is, the best one with offsets, and the best one mirrored."""
    width, tolerances = axes[k].sw_ppm, _tolerances(axes, peaks.steps, k)
    # Weak peaks may be artefacts, and count less. The strong ones count alike, so that no single one decides.
    weights = np.minimum(peaks.heights, np.sort(peaks.heights)[-8:].mean() / 2)

    def wrapped(differences: Array) -> Array:
        return np.stack([differences[..., 0], (differences[..., 1] + width / 2) % width - width / 2], axis=-1)

    def match(differences: Array, mirrored: bool, offsets: Array) -> _Match:
        distances = np.sum((wrapped(differences - offsets) / tolerances) ** 2, axis=-1)
        share = float(np.average(np.exp(-distances.min(axis=1) / 2), weights=weights))
        return _Match(share, k, mirrored, (float(offsets[0]), float(offsets[1])))

    found = []
    for mirrored in (False, True):
        ours = shifts[:, [0, k]] * [1, -1] + [0, 2 * (axes[k].center or 0.0)] if mirrored else shifts[:, [0, k]]
        differences = wrapped(theirs - ours[:, None])
        votes = differences[abs(differences[..., 0]) < _LARGEST_DIRECT_OFFSET * axes[0].sw_ppm]
        candidates = [np.zeros(2), *_popular(votes, tolerances)]
        matches = [match(differences, mirrored, offsets) for offsets in candidates]
        found += [matches[0]] * (not mirrored) + [max(matches, key=lambda match: match.share)]
    return found


def _popular(votes: Array, tolerances: Array) -> list[Array]:
    """Return the centres of the fullest cells of votes, on four staggered grids, since an edge may split a cluster."""
    centres = []
    for corner in itertools.product((0, 0.5), repeat=2):
        cells = np.floor(votes / (2 * tolerances) + corner)
        _, members, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
        centres += [np.median(votes[members.ravel() == cell], axis=0) for cell in np.argsort(-counts)[:12]]
    return centres


def _say(match: _Match, unchanged: bool, before: float, axes: Sequence[Axis], steps: Array, recipe: Recipe) -> None:
    k, (direct, indirect), name = match.k, match.offsets, recipe.reference
    axis, tolerances = axes[k], _tolerances(axes, steps, k)
    where = indirect_axis_name(axes, k)
    if match.share < 0.45:  # even at best, most of the peaks have no partner
        log.warning(
            f"the peaks do not match {name} along {where}, however it is mirrored or moved. Is it the same sample?"
        )
        return
    changes = {"mirroring it": f"--neg {k}"} if match.mirrored else {}
    if abs(indirect) > axis.sw_ppm / 2 - 2 * tolerances[1]:
        changes["moving it by half its width"], indirect = f"--alt {k}", indirect % axis.sw_ppm - axis.sw_ppm / 2
    if abs(indirect) > tolerances[1]:
        changes[f"an offset of {indirect:+.2f} ppm"] = f"--center {k}={(axis.center or 0.0) + indirect:.2f}"
    if abs(direct) > tolerances[0]:
        changes[f"a direct offset of {direct:+.3f} ppm"] = f"--center direct={(axes[0].center or 0.0) + direct:.3f}"
    if unchanged or not changes:
        log.info(f"the direct axis and {where} agree with {name} (match {match.share:.0%}).")
    else:
        log.warning(
            f"the peaks disagree with {name} along {where}. The match rises from {before:.0%} to {match.share:.0%} "
            f"with {' and '.join(changes)}: {advice(' '.join(changes.values()), recipe)}."
        )
