"""Whether a spectrum can be a companion of the data, and which of its axes is which."""

import itertools
import math
import re

import numpy as np

from .._model.arrays import Array
from .._model.axis import Axis
from .._model.errors import InputError
from ..formats import Spectrum

# A nucleus is told by its frequency relative to the direct one. 15N and 14N differ by 30 %, and 19F and 1H by 6 %.
_SAME_RATIO = 0.02
# The centres of two axes of one kind differ by less than this many ppm, and those of CA and CO by far more.
_SAME_KIND = 20


def matched_axes(companion: Spectrum, direct: Axis, axes: tuple[Axis, ...]) -> Spectrum:
    """Return the companion with its indirect axes in the order of the data's, or say why it cannot be one."""
    ours, theirs = (direct, *axes), companion.axes
    if companion.series or len(ours) != len(theirs):
        kind = "a series" if companion.series else f"{len(theirs)}D"
        raise InputError(f"the companion is {kind}, but it must be one {len(ours)}D spectrum like the data.")
    for name, some in (("companion", theirs), ("data", ours)):
        if not all(axis.has_ppm_scale for axis in some):
            raise InputError(
                f"a companion is matched by ppm, but an axis of the {name} has no width, frequency or centre."
            )
    orders = [(0, *rest) for rest in itertools.permutations(range(1, len(ours)))]
    fitting = [order for order in orders if all(_same_nucleus(ours, k, theirs, j) for k, j in enumerate(order))]
    if not fitting:
        raise InputError(
            f"the companion is of other nuclei: it has {_nuclei(theirs)}, and the data have {_nuclei(ours)}."
        )
    # Of two axes of one nucleus, such as CA and CO, the shifts tell which is which.
    our_centres, their_centres = (np.array([axis.center for axis in some]) for some in (ours, theirs))
    order = min(fitting, key=lambda order: round(abs(our_centres - their_centres.take(order)).sum() / _SAME_KIND))
    return companion if order == orders[0] else _Reordered(companion, order)


def _same_nucleus(ours: tuple[Axis, ...], k: int, theirs: tuple[Axis, ...], j: int) -> bool:
    if k:
        ratios = [(axes[at].obs or 1) / (axes[0].obs or 1) for axes, at in ((ours, k), (theirs, j))]
        return abs(math.log(ratios[0] / ratios[1])) < _SAME_RATIO
    named = [re.fullmatch(r"\d+([A-Z][a-z]?)|([A-Z][a-z]?)\d\d", axes[0].label) for axes in (ours, theirs)]
    return len({match[1] or match[2] for match in named if match}) < 2


def _nuclei(axes: tuple[Axis, ...]) -> str:
    return ", ".join(f"{axis.label or 'an axis'} at {axis.obs:.1f} MHz" for axis in axes)


class _Reordered(Spectrum):
    """A spectrum with its indirect axes in another order."""

    def __init__(self, source: Spectrum, order: tuple[int, ...]) -> None:
        super().__init__(
            np.broadcast_to(np.float32(0), [source.sizes[k] for k in order[::-1]]), [source.axes[k] for k in order]
        )
        self._source, self._order, self.magnitude = source, order, source.magnitude

    def planes(self, start: int, stop: int) -> Array:
        return self._source.planes(start, stop).transpose(0, *(len(self._order) - k for k in self._order[:0:-1]))
