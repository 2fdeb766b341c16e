"""The checks of a preprocessor.

A preprocessor may weight, drop and combine samples, and it may move or turn a peak if it says so in the axes. So its
result is compared with the samples that a known peak has on the result's own schedule and axes. Each sample should be
those times a real weight.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._model.arrays import Array
from .._model.axis import Axis
from .._model.interferogram import Interferogram
from .._model.schedule import Schedule
from .._plugins.kinds import Preprocessor
from ..simulation import simulate
from ._examples import DISTINCT_AXES, GRIDS, doubts_from, require, shuffled, two_peaks

# The shifts of the known peak by the label of the axis. It lies about a quarter of each width from the centre, far
# from its mirror image and from what a solvent filter removes.
_SHIFTS = {"1H": 8.0, "15N": 125.0, "13C": 171.5, "31P": -16.5}
# A result may miss the peak's power, or its height, by this share. It leaves room for a filter or a baseline along the
# direct axis, and catches a phase of 30 degrees and a factor of 2.
_LATITUDE = 0.25


def check_preprocessor(plugin: Preprocessor, ndim: int) -> list[str]:
    data, _ = two_peaks(ndim)
    twice = np.repeat(np.arange(len(data.schedule)), 2)  # a preprocessor must expect repeated points
    data = replace(data, data=data.data[:, twice], schedule=data.schedule[twice])
    before = data.data.copy()
    result = plugin.apply(data)
    require(isinstance(result, Interferogram), f"{plugin.name} must return an Interferogram")
    require(np.array_equal(data.data, before), f"{plugin.name} changed its input")
    require(np.array_equal(plugin.apply(data).data, result.data), f"{plugin.name}: a second run gave other numbers")
    scaled = plugin.apply(replace(data, data=before * 1024)).data
    require(
        np.allclose(scaled, result.data * 1024, atol=1e-2), f"{plugin.name}: the output does not scale with the input"
    )
    return doubts_from(_doubts(plugin, ndim), f"on {ndim + 1}D data with ppm scales and samples in random order")


def _doubts(plugin: Preprocessor, ndim: int) -> Iterator[str]:
    full, (direct, *axes) = Schedule.full(GRIDS[ndim]), DISTINCT_AXES[: 1 + ndim]
    data = _known_peak(full[np.repeat(shuffled(len(full)), 2)], tuple(axes), direct, points=128)
    results = [plugin.apply(replace(data, data=data.data.copy()))]
    if not all(axis.has_ppm_scale and axis.label for axis in (results[0].direct, *results[0].axes)):
        yield "its result has lost the scale or the label of an axis. Make it with dataclasses.replace(data, ...)."
        return
    if len(results[0].schedule) < len(data.schedule):
        # It may add or subtract the repeats, as for IPAP. Then it has to pass one of them on if the other is empty,
        # whether whole samples or single FIDs take turns.
        once = data.data[:, ::2]
        for turns in (-2, -1):
            in_turns = np.stack([once, 0 * once], axis=turns).reshape(data.data.shape)
            results.append(plugin.apply(replace(data, data=in_turns)))
    faults = [_fault(result) for result in results]
    if all(faults):
        yield f"in {ndim + 1}D, {faults[0]}"
    if ndim == 1 and not plugin.apply(replace(data, magnitude=True)).magnitude:
        yield "its result has lost the mark of magnitude data. Make it with dataclasses.replace(data, ...)."


def _known_peak(schedule: Schedule, axes: tuple[Axis, ...], direct: Axis, points: int) -> Interferogram:
    """Return the samples of the peak at `_SHIFTS`, which is 0.4 ppm wide along the direct axis."""
    # An axis that has got a new label is known by its place.
    shifts = [
        _SHIFTS.get(axis.label, _SHIFTS[usual.label]) for axis, usual in zip(axes, DISTINCT_AXES[1:], strict=False)
    ]
    place = [(axis.ppm(2)[0] - shift) / axis.sw_ppm for axis, shift in zip(axes, shifts, strict=True)]
    line = np.exp(-(((direct.ppm(points) - _SHIFTS["1H"]) / 0.25) ** 2))
    return replace(simulate(schedule, [place], 0.0, line[:, None], axes=axes), direct=direct)


def _fault(result: Interferogram) -> str:
    """Say how a result differs from the known peak, or return nothing if it does not."""
    found = result.averaged()
    expected = _known_peak(found.schedule, found.axes, found.direct, len(found.data)).data.astype(float)
    power, products = (np.einsum("dsc,dsc->s", expected, values) for values in (expected, found.data))
    if not found.data.any():
        return "nothing is left of a peak."
    weights = products / np.maximum(power, np.finfo(np.float32).tiny)
    is_in_place = weights @ products > (1 - _LATITUDE) * np.sum(found.data.astype(float) ** 2)
    if not is_in_place or _alternates(weights, found.schedule):
        return (
            "a peak does not keep its shifts and its phase. If the data are mirrored, moved, turned or reordered on "
            "purpose, say so in the axes and the schedule of the result."
        )
    if not np.any(abs(weights - 1) < _LATITUDE):
        return f"a peak does not keep its sign and its height: the first sample is multiplied by {weights[0]:.3g}."
    return ""


def _alternates(weights: Array, schedule: Schedule) -> bool:
    """Tell whether the weights of neighbours mostly differ in sign, which swaps the halves of a spectrum."""
    on_grid = np.zeros(schedule.grid)
    on_grid[tuple(schedule.points.T)] = weights
    along_each_axis = (np.moveaxis(on_grid, k, 0) for k in range(schedule.ndim))
    return any(np.sum(values[1:] * values[:-1]) < 0 for values in along_each_axis)
