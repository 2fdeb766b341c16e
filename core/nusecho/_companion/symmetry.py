"""A homonuclear 2D spectrum as its own companion: a cross peak makes one likely on the other side of the diagonal.

The two sides differ in height, and a ridge of t1 noise has no mirror image. So the mirrored spectrum only ever says
where to expect peaks. No value is copied from it.
"""

import numpy as np

from .._model.arrays import Array, mean_power, ratio
from .._plugins.problem import Problem
from .._plugins.subtraction import at_samples
from ..formats import Spectrum
from ..processing import Transform
from .resampling import Resampling, waves

# Two axes are of one nucleus if their frequencies differ by less than this share. 19F is 6 % below 1H.
_SAME_NUCLEUS = 0.005
# Trying the symmetry takes the time of two more runs, so the spectrum must have this correlation with its mirror image.
# With 8 to 48 samples, measured TOCSYs and a NOESY had 0.26 or more, and four HSQCs with false axes 0.1 at most.
_LEAST_LIKENESS = 0.12
# The next three were chosen on a measured TOCSY and NOESY with 12 and 20 samples. Half or twice any of them changes the
# cross peaks that are missed by less than 2 in 100.
# What is below this many times the median size at its direct point is taken for noise, t1 noise or artefacts.
_RIDGE = 2.0
# The diagonal peaks reach so many increments' worth of resolution to either side.
_DIAGONAL = 3.0
# The mirror image is raised by this factor. A first result has weak peaks too low, and its window has taken their
# tails. But at no direct point is it raised beyond what the samples hold there.
_GAIN = 8.0


def looks_symmetric(problem: Problem) -> bool:
    """Tell whether the peaks seem to come in pairs, on the two sides of a diagonal."""
    return is_homonuclear(problem) and _likeness_to_mirror_image(problem) > _LEAST_LIKENESS


def is_homonuclear(problem: Problem) -> bool:
    """Tell whether there are two axes of one nucleus, whose shifts overlap."""
    direct, (first, *others) = problem.direct, problem.axes
    if others or len(problem.data) < 2 or not (direct.has_ppm_scale and first.has_ppm_scale):
        return False
    ours, theirs = direct.ppm(len(problem.data)), first.ppm(2 * problem.size[0])
    overlap = min(ours[0], theirs[0]) - max(ours[-1], theirs[-1])
    return abs((first.obs or 0) / (direct.obs or 1) - 1) < _SAME_NUCLEUS and overlap > _diagonal(problem)


def _likeness_to_mirror_image(problem: Problem) -> float:
    """Return the correlation of the zero-filled power spectrum with its mirror image at the diagonal."""
    fid = np.zeros((len(problem.data), 2 * problem.size[0]), np.float32)
    fid[:, problem.schedule.rows(problem.size)] = problem.data
    power = Transform(problem.axes, part="magnitude")(fid) ** 2
    # The artefacts of a direct point lie all along it, so only what differs from its mean says where the peaks are.
    mean = power.mean(axis=1, keepdims=True)
    contrast = ratio(power - mean, mean) * np.log1p(mean_power(problem.data), dtype=np.float32)[:, None]
    direct_ppm, indirect_ppm = problem.direct.ppm(len(power)), problem.axes[0].ppm(power.shape[1])
    is_near = abs(indirect_ppm[:, None] - direct_ppm) <= max(-np.diff(indirect_ppm)[0], -np.diff(direct_ppm)[0]) / 2
    shared = is_near.any(axis=1)
    square = is_near[shared].astype(np.float32) @ contrast[:, shared]
    return float(np.sum(square * square.T) / (np.sum(square**2) or 1.0))


def _diagonal(problem: Problem) -> float:
    """Return the distance in ppm to which the diagonal peaks reach."""
    return _DIAGONAL * problem.axes[0].sw_ppm / problem.size[0]


def mirrored_signal(spectrum: Array, problem: Problem, is_solvent: Array) -> Array:
    """Return the signal of the cross peaks of (direct points, indirect points), mirrored at the diagonal."""
    axis, count = problem.axes[0], len(problem.data)
    direct_ppm, indirect_ppm = problem.direct.ppm(count), axis.ppm(spectrum.shape[1])
    sizes = abs(spectrum) * ~is_solvent[:, None]
    sizes = np.maximum(sizes - _RIDGE * np.median(sizes, axis=1, keepdims=True), 0)
    sizes *= abs(direct_ppm[:, None] - indirect_ppm) > _diagonal(problem)
    # The direct axis has the finer points. Each indirect point takes the highest of those that it spans.
    step = abs(indirect_ppm[0] - indirect_ppm[1])
    mirrored = np.zeros((len(indirect_ppm), len(indirect_ppm)), np.float32)
    for point, shift in enumerate(indirect_ppm):
        near = abs(direct_ppm - shift) <= max(step, abs(direct_ppm[0] - direct_ppm[1]) / 2)
        mirrored[point] = sizes[near].max(axis=0, initial=0)
    source = Spectrum(mirrored, (axis, axis))
    along = np.maximum(1 - abs(direct_ppm[:, None] - indirect_ppm) / step, 0)
    signal = Resampling(along, (waves(axis, problem.size[0], source, 1),), denoise=False).signal(source)
    theirs, ours = (np.sqrt(mean_power(rows))[:, None] for rows in (at_samples(problem, signal), problem.data))
    return signal * np.minimum(_GAIN, ours / np.maximum(theirs, 1e-20)).astype(np.float32)
