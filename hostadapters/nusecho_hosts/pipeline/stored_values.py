"""Checking the stored processing of any vendor. A value that cannot be used is replaced by a default, with a warning.

A bad stored value never stops a run; only a bad flag does. The warning names the flag that sets the value, and is left
out if the user has given that flag already.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from nusecho import Axis, InputError
from nusecho.formats import Experiment
from nusecho.processing import Window

from ..formats.common.parameters import SOLVENT_PPM
from ..formats.common.referencing import checked_scales, frequency_fault
from ..messages import log
from .recipe import EVERY, MAX_DEGREE, MAX_SIZE, Recipe, dimension_name, pick
from .sizes import Room, increments_of, largest_size
from .stored_steps import with_asked_baselines

# How each flag is written, with the dimension in the place of {}.
_USAGE = {
    "center": "--center {}=PPM",
    "size": "--size {}=POINTS",
    "ppm": "--ppm FROM TO",
    "window": "--window {}=NAME",
    "solvent": "--solvent",
    "p0": "--p0 {}=DEG",
    "neg": "--neg {}",
    "extend": "--extend {}=INCREMENTS",
    "baseline": "--baseline {}=DEGREE",
}
# A stored step has to leave so many points in time. Fewer cannot show both a frequency and a decay.
_FEWEST_POINTS = 4
# A window may span this factor between its start and its top. The arithmetic is float32, which has seven digits.
_DYNAMIC_RANGE = 1e6
# The largest factor for the first point. 0.5 and 1 are the usual ones, and a late first point calls for a little more.
_LARGEST_FIRST_POINT = 2.0
# A stored prediction may lengthen an axis by this factor, the most that is in common use. Twice is the rule.
_LONGEST_PREDICTION = 4


class _Dimension:
    """Dimension k of an `experiment`, whose stored processing a check may `correct`.

    `length` points go into the transform, and the signal begins at `start`, after any delay of the digital filter.
    A stored step has to leave `fewest` of them.
    """

    def __init__(self, experiment: Experiment, recipe: Recipe, k: int) -> None:
        self.experiment, self.recipe, self.k = experiment, recipe, k
        self.stored, self.axis = experiment.stored[k], (experiment.direct, *experiment.axes)[k]
        self.measured = experiment.schedule.grid[k - 1] if k else experiment.points
        self.length = increments_of(experiment, recipe)[k - 1] if k else self.measured
        if k and not pick(recipe.extend, k, None):
            self.length -= self.stored.shift
        self.size = pick(recipe.size, k, self.stored.size or 2 * self.length)
        self.start = 0 if k else math.ceil(experiment.delay)
        self.fewest = min(self.start + _FEWEST_POINTS, self.measured)

    def correct(self, flag: str, reason: str, **changes: Any) -> None:
        """Change some stored values, and warn with the reason. `flag` is the one that sets them, if any."""
        k, recipe, stored = self.k, self.recipe, list(self.experiment.stored)
        stored[k] = replace(stored[k], **changes)
        self.experiment = replace(self.experiment, stored=tuple(stored))
        by_dimension = ("center", "size", "window", "p0", "extend", "baseline")
        is_given = {name: not {k, EVERY}.isdisjoint(getattr(recipe, name)) for name in by_dimension}
        is_given |= {"ppm": recipe.ppm is not None, "solvent": recipe.solvent is not None, "neg": k in recipe.neg}
        if reason and not is_given.get(flag):
            name = dimension_name(k) + f" ({self.axis.label})" * bool(self.axis.label)
            has_flag = flag in _USAGE and not (k and flag in ("ppm", "solvent"))
            advice = f" To set it yourself, give {_USAGE[flag].format(k or 'direct')}." if has_flag else ""
            log.warning(f"{name}: {reason}{advice}")


def with_usable_values(experiment: Experiment, recipe: Recipe, room: Room | None = None) -> Experiment:
    """Return the experiment without the stored values that cannot be right, or are past our limits.

    The recipe is checked first, since the stored values are judged together with it.
    """
    recipe.check(len(experiment.axes))
    scales = checked_scales((experiment.direct, *experiment.axes), experiment.stored)
    direct, *indirect = (axis for axis, _ in scales)
    experiment = replace(experiment, direct=direct, axes=tuple(indirect))
    for k, (axis, fault) in enumerate(scales):
        faults = [*experiment.stored[k].doubts, ("center", fault)]
        if experiment.files or (axis.sw and axis.obs):  # arrays may come without scales
            faults.append(("", frequency_fault(axis, direct)))
        if experiment.files and axis.center is None:
            faults.append(("center", "no usable shift of the carrier is stored."))
        dimension = _Dimension(experiment, recipe, k)
        for flag, reason in faults:
            dimension.correct(flag, reason, doubts=())  # the reader's doubts are told only once
        for check in _INDIRECT_CHECKS if k else _DIRECT_CHECKS:
            dimension = _Dimension(dimension.experiment, recipe, k)  # its points follow from the earlier corrections
            check(dimension)
        experiment = dimension.experiment
    return _within(room or Room(), with_asked_baselines(experiment, recipe), recipe)


def _shift(dimension: _Dimension) -> None:
    stored, experiment, k = dimension.stored, dimension.experiment, dimension.k
    left = dimension.measured - abs(stored.shift)
    if k and stored.shift > 0:  # the samples count, less those that the shifts of the axes before have dropped
        points = experiment.schedule.points[:, :k]
        left = len(np.unique(points[(points >= [other.shift for other in experiment.stored[1 : k + 1]]).all(1), -1]))
    if stored.shift and left < dimension.fewest:
        reason = f"the stored shift of {stored.shift:,} points (TDoff, lsfid) does not fit the data"
        dimension.correct("", f"{reason}, and is not applied.", shift=0)


def _size(dimension: _Dimension) -> None:
    """An indirect size that is too small is enlarged later."""
    stored, smallest = dimension.stored, 1 if dimension.k else dimension.fewest
    if stored.size and not smallest <= stored.size <= min(largest_size(dimension.length), MAX_SIZE):
        reason = f"the stored size {stored.size:,} is out of all proportion to the {dimension.length:,} points in time."
        dimension.correct("size", f"{reason} The usual size is used.", size=None)


def _points(dimension: _Dimension) -> None:
    stored = dimension.stored
    if stored.points and stored.points < dimension.fewest + max(-stored.shift, 0):
        reason = f"the first {stored.points} points, which are stored as those to use (TDeff), hold no signal."
        dimension.correct("", f"{reason} All are used.", points=None)


def _strip(dimension: _Dimension) -> None:
    stored = dimension.stored
    left, right = stored.strip or (0, 1)
    # The first look at the data has twice the points of the FID, whatever the size.
    points = (right - left) * min(dimension.size, 2 * dimension.length)
    if (left, right) != (0, 1) and not (0 <= left < right <= 1 and points >= 1):
        reason = f"the stored strip from {left:.2%} to {right:.2%} of the width holds no point."
        dimension.correct("ppm", f"{reason} The whole width is kept.", strip=None)


def _window(dimension: _Dimension) -> None:
    stored, length = dimension.stored, dimension.length
    # Raw output takes the window over all points, and a spectrum over those that are used.
    counts = {length, min(length, dimension.size, (not dimension.k and stored.points) or length)}
    if stored.window and not all(_is_usable(stored.window, n, dimension.axis, dimension.start) for n in counts):
        reason = f"the stored window {stored.window.text} leaves nothing of the signal, or grows beyond all bounds."
        dimension.correct("window", f"{reason} A squared cosine is used.", window=None)


def _is_usable(window: Window, count: int, axis: Axis, start: int) -> bool:
    """Tell whether a window keeps a signal that begins at the point `start`."""
    if count < start + _FEWEST_POINTS:
        start, count = 0, max(count, _FEWEST_POINTS)
    try:
        with np.errstate(all="ignore"):
            weights = window.values(count, axis.sw)
    except InputError:
        return False
    kept = np.count_nonzero(weights[start:] > weights.max() / _DYNAMIC_RANGE)
    grows = window.parts()[0] in ("em", "gm") and weights.max() > _DYNAMIC_RANGE * weights[0]
    return bool(np.isfinite(weights).all() and kept > 1 and not grows)


def _first_point(dimension: _Dimension) -> None:
    stored = dimension.stored
    if stored.first_point is not None and not 0 < stored.first_point <= _LARGEST_FIRST_POINT:
        reason = f"the stored factor {stored.first_point:g} of the first point would shift the baseline."
        dimension.correct("", f"{reason} The one that suits the phase is used.", first_point=None)


def _filter(dimension: _Dimension) -> None:
    stored, axis = dimension.stored, dimension.axis
    if not (stored.solvent and axis.sw and axis.obs):
        return
    width = axis.sw / axis.obs
    if not abs(stored.solvent_offset) <= axis.sw / 2:
        reason = f"the stored solvent filter lies {stored.solvent_offset:,g} Hz from the carrier (COROFFS, sslsfrq)"
        dimension.correct("solvent", f"{reason}, outside the spectrum. None is used.", solvent=None, solvent_offset=0.0)
    elif not width / _DYNAMIC_RANGE < stored.solvent < width:
        usual = SOLVENT_PPM if width > SOLVENT_PPM else None
        reason = f"the stored solvent filter of {stored.solvent:.3g} ppm does not fit a spectrum of {width:.3g} ppm."
        instead = f"One of {usual:g} ppm is used." if usual else "None is used."
        dimension.correct("solvent", f"{reason} {instead}", solvent=usual)


def _prediction(dimension: _Dimension) -> None:
    stored, longest = dimension.stored, _LONGEST_PREDICTION * dimension.measured
    if not min(stored.prediction * dimension.measured, dimension.size) <= longest:
        reason = f"the stored prediction makes the signal {stored.prediction:.3g} times as long"
        instead = f"It ends at {longest:,} increments."
        dimension.correct("extend", f"{reason}, which no data can tell. {instead}", prediction=_LONGEST_PREDICTION)


def _baseline(dimension: _Dimension) -> None:
    stored = dimension.stored
    if stored.baseline is not None and not 0 <= stored.baseline <= MAX_DEGREE:
        reason = f"the stored baseline has the degree {stored.baseline}, and is not applied"
        dimension.correct("baseline", f"{reason}; expected 0 to {MAX_DEGREE}.", baseline=None)


_DIRECT_CHECKS = (_shift, _size, _points, _strip, _window, _first_point, _filter, _baseline)
_INDIRECT_CHECKS = (_shift, _size, _prediction, _window, _baseline)


def _within(room: Room, experiment: Experiment, recipe: Recipe) -> Experiment:
    """Let stored sizes that are too large together give way, the most inflated first, until the result fits."""
    while fault := room.fault(experiment, recipe):
        inflation = room.inflation(experiment, recipe)
        k = int(np.argmax(inflation))
        if inflation[k] <= 1:
            break
        dimension = _Dimension(experiment, recipe, k)
        reason = f"with the stored size {dimension.stored.size:,}, {fault}. The usual size is used."
        dimension.correct("size", reason, size=None)
        experiment = dimension.experiment
    return experiment
