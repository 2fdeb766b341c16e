"""Finding the tops of a spectrum, its local maxima and minima, that stand out of its noise.

A series is searched in several views: the mean of its planes, which shows the weakest peaks, and each plane, which
shows those that change their sign or are there only once. A peak is taken from the view in which it is clearest.
"""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from nusecho import Array
from nusecho.formats import Spectrum
from nusecho.formulas import parabola_vertex
from nusecho.scores import find_peaks

from .artefacts import SIGNIFICANCE, has_one_nucleus, is_artefact, is_flank_noise, ridge_level, t1_noise
from .volumes import full_width, full_widths, safe_log, traces_through, views_of, volume_over_height

# Each plane gives the noise another chance to make a top, so a top of one plane needs a valley this much deeper.
_DEEPER_VALLEY = 2.0


@dataclass(frozen=True)
class Tops:
    """`places` and `widths` are (tops, axes) in points, the direct axis first, and the others (tops, planes)."""

    places: Array
    widths: Array
    heights: Array
    deviations: Array
    volumes: Array

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, which: Array) -> Self:
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))

    @property
    def extremes(self) -> Array:
        """The height of each top, with its sign, in the plane where it is furthest from zero."""
        return self.heights[np.arange(len(self)), abs(self.heights).argmax(axis=1)]


def find_tops(spectrum: Spectrum, deviation: Spectrum) -> Tops:
    """Return the tops that are neither ripples of a window, nor noise on a flank or in a ridge; the highest first."""
    found = [_slab_tops(spectrum, deviation, start, stop) for start, stop in spectrum.slabs()]
    index, heights, deviations, noise = (np.concatenate(part) for part in zip(*found, strict=True))
    traces = traces_through(spectrum, index)
    places, widths = _gaussians(index[:, 1:], traces)
    tops = Tops(places, widths, heights, deviations, heights * volume_over_height(spectrum, traces)[:, None])
    is_peak = ~is_flank_noise(traces, noise * np.where(index[:, 0] > 0, _DEEPER_VALLEY, 1))
    if spectrum.series:
        signal_to_noise = abs(traces[0, :, traces.shape[2] // 2]) / noise
        is_first = _is_clearest(index, full_widths(traces), np.where(is_peak, signal_to_noise, 0))
        tops, is_peak = tops[is_first], is_peak[is_first]
    tops = tops[is_peak & ~is_artefact(spectrum, tops.places, tops.extremes, tops.widths)]
    return tops[np.argsort(-abs(tops.extremes), kind="stable")]


def _slab_tops(spectrum: Spectrum, deviation: Spectrum, start: int, stop: int) -> tuple[Array, ...]:
    """Return the index of each top in `views_of`, its heights and deviations, and its view's noise."""
    low = max(start - 1, 0)
    values, errors = (layer.planes(low, stop + 1) for layer in (spectrum, deviation))
    views, noises = views_of(values, spectrum.series), views_of(errors, spectrum.series)
    if not spectrum.series:
        values, errors = values[:, None], errors[:, None]
    planes, found = values.shape[1], []
    for number, (view, noise) in enumerate(zip(views, noises, strict=True)):
        # A plane's own deviation rests on a few draws, and may be too low by chance.
        noise = np.maximum(noise, noises[0]) if number else noise / math.sqrt(planes)
        # The higher bar lets as little noise through in all the planes together as the usual one does in one.
        significance = math.sqrt(SIGNIFICANCE**2 + 2 * math.log(planes)) if number else SIGNIFICANCE
        level = significance * noise
        if spectrum.magnitude and view.ndim > 1:
            level = np.maximum(level, ridge_level(view, significance))
        elif view.ndim == 2:
            ridges = t1_noise(view, float(np.median(noise)), has_one_nucleus(spectrum))
            level = np.maximum(level, significance * ridges[:, None])
        tops = find_peaks(view, level)
        for along in (np.moveaxis(tops, k, 0) for k in range(view.ndim)):
            along[1:] &= ~along[:-1]  # a top that lies just between two points counts once
        tops[: start - low] = tops[stop - low :] = False
        index = np.argwhere(tops)
        index[:, 0] += low
        heights, spreads = (np.moveaxis(layer, 1, -1)[tops] for layer in (values, errors))
        index = np.insert(index, 0, number, axis=1)
        found.append((index, heights, spreads, noise[tops]))
    return tuple(np.concatenate(part) for part in zip(*found, strict=True))


def _gaussians(points: Array, traces: Array) -> tuple[Array, Array]:
    """Return the centre and the full width of the Gaussian through the three points at each top, as `Tops` has them."""
    middle, order = traces.shape[2] // 2, [0, *range(len(traces) - 1, 0, -1)]
    logs = safe_log(abs(traces[..., middle - 1 : middle + 2])).T
    offsets, curvature = parabola_vertex(*np.where(np.isnan(logs), logs[1], logs))  # beyond an edge it stays level
    return (points + offsets)[:, order], full_width(curvature)[:, order].astype(float)


def _is_clearest(index: Array, widths: Array, signal_to_noise: Array) -> Array:
    """Tell the tops that do not lie within the half height of a clearer one from another view."""
    from scipy.spatial import KDTree  # a run without a series need not wait for it

    views, points, is_first = index[:, 0], index[:, 1:], np.ones(len(index), bool)
    tree, reaches = KDTree(points), np.maximum(widths / 2, 1)
    for top in np.argsort(-signal_to_noise, kind="stable"):
        if is_first[top]:
            near = np.array(tree.query_ball_point(points[top], reaches[top].max(), p=np.inf))
            is_same = (abs(points[near] - points[top]) <= reaches[top]).all(axis=1) & (views[near] != views[top])
            is_first[near[is_same & (signal_to_noise[near] <= signal_to_noise[top])]] = False
    return is_first
