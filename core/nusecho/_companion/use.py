"""A companion from the user, or the spectrum's own mirror image: prepared, judged, and described."""

import math
import zlib
from dataclasses import dataclass, replace

import numpy as np

from .._model.arrays import Array
from .._plugins.problem import Problem, Related
from .._plugins.subtraction import at_samples
from .._trust.held_out import Method
from ..decay import estimate_width
from ..formats import Spectrum
from .alignment import Aligned, align, unaligned
from .belief import Belief, RangeBelief, believed, judge
from .symmetry import mirrored_signal

# The alignment has seen the held-out samples too, and finds some likeness in any spectrum. With 8 samples, an unrelated
# HSQC explained at most 0.05 of the signal that way in ten trials, and a related one 0.4 or more.
_BY_CHANCE = 0.12
# The numbers of a signal that go into its checksum.
_CHECKED = 2**20


@dataclass(frozen=True, kw_only=True)
class CompanionUse:
    """What became of a related spectrum: of the user's companion, or with `symmetry` of this one's mirror image.

    It is `used` if it helps anywhere. `miss` is the miss of held-out samples with it, relative to that without.
    `offsets` were added to its shifts, in ppm and the direct one first. `ranges` say how far it is believed where.
    `checksum` tells it from another one.
    """

    used: bool
    symmetry: bool
    miss: float
    offsets: tuple[float, ...]
    ranges: tuple[RangeBelief, ...]
    checksum: int

    def __str__(self) -> str:
        name = "the other side of the diagonal" if self.symmetry else "the companion"
        if not self.used:
            return f"{name} does not help to predict held-out samples, and is not used"
        gain = f"{1 - self.miss:.0%}" if self.miss < 0.99 else "slightly"
        sentences = [f"with {name}, the error in predicting held-out samples is {gain} smaller"]
        for belief, words in (("none", "It is not used"), ("positions", "Only the positions of its peaks are used")):
            places = [f"{one.ppm[0]:.2f} to {one.ppm[1]:.2f}" for one in self.ranges if one.belief == belief]
            if places and not self.symmetry:
                sentences.append(words + f" at {', '.join(places)} ppm" * (len(places) < len(self.ranges)))
        if any(self.offsets):
            sentences.append(f"Its shifts were moved by {', '.join(f'{value:+.3f}' for value in self.offsets)} ppm")
        return ". ".join(sentences)


def use_companion(
    companion: Spectrum, problem: Problem, method: Method, is_solvent: Array, magnitude: bool
) -> tuple[CompanionUse, Related]:
    """Align a companion with a whole problem, and judge it. Without phases, only its positions can be of use."""
    is_phased = not (magnitude or companion.magnitude or problem.operator().kernel)
    aligned = (align if is_phased else unaligned)(companion, problem, is_solvent)
    degrees: list[Belief] = ["positions"] if method.solver.uses_companion else []
    if is_phased:
        degrees.append("heights")
    if aligned.explained < _BY_CHANCE:
        degrees.clear()
    return _judged(aligned, degrees, problem, method, is_solvent, symmetry=False)


def use_symmetry(
    first_result: Array, problem: Problem, method: Method, is_solvent: Array
) -> tuple[CompanionUse, Related]:
    """Judge the mirror image of a first result, a spectrum (direct points, indirect points) in units of the noise."""
    mirrored = Aligned(mirrored_signal(first_result, problem, is_solvent), offsets=())
    return _judged(mirrored, ["positions"], problem, method, is_solvent, symmetry=True)


def _judged(
    aligned: Aligned, degrees: list[Belief], problem: Problem, method: Method, is_solvent: Array, symmetry: bool
) -> tuple[CompanionUse, Related]:
    signal = aligned.signal
    ranges = judge(problem, signal, degrees, method, is_solvent, as_a_whole=symmetry)
    miss = round(math.exp(np.mean(np.log([max(one.miss, 0.01) for one in ranges]))), 3)
    checksum = zlib.crc32(signal.ravel()[:: 1 + signal.size // _CHECKED].tobytes())
    use = CompanionUse(
        used=any(one.belief != "none" for one in ranges),
        symmetry=symmetry,
        miss=miss,
        offsets=aligned.offsets,
        ranges=ranges,
        checksum=checksum,
    )
    return use, believed(signal, ranges, 2 * estimate_width(problem))


def for_plane(related: Related, plane: Problem, lead: Problem) -> Related:
    """Return what was found for the lead plane of a series, on the scale of another plane."""
    if plane is lead:
        return related
    scales = []
    for problem in (plane, lead):
        if related.subtracted.any():
            predicted = at_samples(problem, related.signal)
            scales.append(float(np.vdot(predicted, problem.data)) / (float(np.vdot(predicted, predicted)) or 1.0))
        else:
            scales.append(math.sqrt(np.mean(problem.data**2)))
    scale = np.float32(scales[0] / (scales[1] or 1.0))
    return replace(related, expected=abs(scale) * related.expected, subtracted=scale * related.subtracted)
