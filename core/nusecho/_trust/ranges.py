"""Cutting the direct axis into ranges with about equally many peaks, and finding the hardest place in each."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._filters import highest_nearby
from .._model.arrays import Array, pieces, ratio
from .._plugins.problem import Problem
from ..decay import decaying, estimate_width
from ..parallel import side_by_side

# A top counts as a peak from this many standard deviations on, which is about the highest that noise reaches.
HIGHEST_NOISE = 4.5
# It also has this share of the tallest, since lower ones may be its sampling artefacts.
_OF_TALLEST = 0.03
# And it stands so many standard deviations above the valleys on both sides. Without this rule, flanks count as peaks,
# and the detection limit comes out 4 % higher.
_PROMINENCE = 2.5
_VALLEY_REACH = 4  # in line widths
# To bound the time, the direct points that are looked at hold at most so many spectrum points together.
_MOST_ATOMS = 2**25


@dataclass(frozen=True)
class Ranges:
    """Range k has the direct points from `edges[k]` up to `edges[k + 1]`, and `shares[k]` of the peaks.

    `powers` is its signal. `hardest` is its most crowded direct point, which has about `crowds` peaks and whose
    highest top is `tops`. `tallest` is the highest top of all. These are in standard deviations of the noise.
    """

    edges: Array
    shares: Array
    powers: Array
    hardest: Array
    crowds: Array
    tops: Array
    tallest: float


def find_ranges(problem: Problem, decay: tuple[float, ...], count: int, is_solvent: Array) -> Ranges:
    """Return at most `count` ranges that cover the direct axis. The direct points of the solvent hold no peaks."""
    power = np.einsum("ij,ij->i", problem.data, problem.data, dtype=float)
    all_tops = _tops(problem, decay, power)
    tops = all_tops * ~is_solvent
    # The power over that of the highest peak is the number of peaks, where these are alike and few.
    signal = np.maximum(power - problem.data.shape[1], 0)
    crowds = np.maximum(signal / np.maximum(tops, 1) ** 2, 1)
    peaks = crowds * (tops > max(HIGHEST_NOISE, _OF_TALLEST * tops.max()))
    # A valley between peaks holds the flanks of many, but nobody reads a height there.
    width = estimate_width(problem)
    on_top = signal / np.maximum(highest_nearby(signal, [math.ceil(2 * max(width, 1))]), 1)
    crowding = np.convolve(peaks * signal**0.25, [1, 2, 1])[1:-1] * on_top
    peaks *= _near_a_peak(all_tops, width)
    if not peaks.any():
        peaks[tops.argmax()] = 1
    total = np.cumsum(peaks) / peaks.sum()
    edges = np.unique([0, *np.searchsorted(total, np.arange(1, count) / count) + 1, len(peaks)])
    shares = np.add.reduceat(peaks, edges[:-1]) / peaks.sum()
    edges, shares = np.append(edges[:-1][shares > 0], len(peaks)), shares[shares > 0]
    crowding = (crowding + 1) * (highest_nearby(peaks, [2]) > 0)
    hardest = np.array([start + crowding[start:stop].argmax() for start, stop in itertools.pairwise(edges)])
    powers = np.add.reduceat(signal * ~is_solvent, edges[:-1]) + 1
    return Ranges(edges, shares, powers, hardest, crowds[hardest], tops[hardest], float(tops.max()))


def _tops(problem: Problem, decay: tuple[float, ...], power: Array) -> Array:
    """Return the highest top of each direct point. On a large grid, some take the nearest one's share of the power."""
    operator = decaying(problem, decay, 2 if len(decay) > 1 else None)
    seen = np.arange(0, len(power), -(-len(power) * operator.atoms // _MOST_ATOMS))
    parts = [seen[some] for some in pieces(len(seen), operator.atoms)]

    def highest_of(some: Array) -> Array:
        return operator.pool(operator.adjoint(problem.data[some]) ** 2).max(axis=1)

    highest = np.concatenate(list(side_by_side(highest_of, parts)))
    share = ratio(highest / operator.gain**2, power[seen])
    return np.sqrt(np.interp(np.arange(len(power)), seen, share) * power)


def _near_a_peak(tops: Array, width: float) -> Array:
    """Tell the direct points within a line width of a maximum along the direct axis, and so leave out the flanks."""
    reach = math.ceil(max(width, 0.5))
    side = _VALLEY_REACH * reach
    windows = sliding_window_view(np.pad(tops, side), 2 * side + 1)
    valley = np.maximum(windows[:, :side].min(axis=1), windows[:, side + 1 :].min(axis=1))
    is_peak = (tops == highest_nearby(tops, [2 * reach])) & (tops > valley + _PROMINENCE)
    return highest_nearby(is_peak, [reach])
