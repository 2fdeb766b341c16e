"""A first look at an experiment, before any reconstruction: its early samples, and the clearest peaks in them.

The highest point of a zero-filled plane is a real peak however sparse the sampling, so each direct point gives one.
The look is always at the whole stored range and with the same window, so that nothing that follows from it (the direct
phase, the sign, the checks of the axes) depends on what the user cuts out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from nusecho import Array, Axis, Schedule
from nusecho.formulas import parabola_vertex
from nusecho.processing import Transform, Window, in_stripes

from ..formats.common.strong_lines import is_prominent
from .direct import Direct, as_hypercomplex, kept_points, zero_filled_size
from .solvent import Solvent, earliest_samples

# The next four only bound the time of the look. First, the samples that are transformed along the direct axis.
_MOST_SAMPLES = 1024
# The direct points at which a plane is transformed.
_MOST_PLANES = 128
# The numbers in all those planes together.
_MOST_NUMBERS = 2**23
# The increments on each axis of a plane, where it has one, two and three axes.
_MOST_INCREMENTS = (1024, 64, 20)
# A peak has this many times the power of the noise, or five times its amplitude. Noise itself reaches about 8.
_ABOVE_NOISE = 25.0
# It also has this many times the median power of its own plane, which the artefacts of the gaps raise.
_ABOVE_PLANE = 10.0
# A second peak of a direct point counts for the sign if it has this share of the first one's power, or half its height.
_SECOND_PEAK = 0.25
# Between two peaks the energy dips to this share of the lower one. Noise on a flank does not make it dip so far.
_DIP = 0.8


@dataclass(frozen=True, eq=False)
class FirstLook:
    """The unphased complex spectra (direct points, samples, 2^d) of the early samples of the strongest plane.

    `places` are those of the direct points, from 0 at the left edge of the whole spectrum to 1 at the right.
    `stripes` are those of the solvent among them. `planes_differ` says that another plane of a series has the opposite
    sign.
    """

    spectra: Array
    schedule: Schedule
    places: Array
    stripes: tuple[tuple[int, int], ...]
    planes_differ: bool


def first_look(direct: Direct, solvent: Solvent) -> FirstLook:
    experiment = direct.experiment
    size = direct.size if experiment.transformed else zero_filled_size(experiment.points)
    keep = kept_points(direct.axis, size, None, experiment.stored[0].strip)
    unphased, places = replace(direct.axis, p0=0.0, p1=0.0), np.arange(size)[keep] / size
    plain = replace(direct, axis=unphased, size=size, weights=Window().values(experiment.points), keep=keep)
    by_time = earliest_samples(experiment.schedule, _MOST_SAMPLES)
    stripes = solvent.stripes(size, keep)
    stripes = () if in_stripes(stripes, len(places)).all() else stripes
    off_solvent = ~in_stripes(stripes, len(places))
    # The first four samples show which plane is the strongest, and whether another has a fifth of it, inverted.
    starts = np.array([plain.spectra(rows[by_time[:4]])[off_solvent].ravel() for rows in experiment.rows], complex)
    strengths = np.linalg.norm(starts, axis=1)
    lead = strengths.argmax()
    differ = bool(np.any((starts @ starts[lead].conj()).real < -0.2 * strengths[lead] ** 2))
    early = np.sort(by_time)
    spectra = plain.spectra(experiment.rows[lead, early], imaginary=True)
    if experiment.magnitude:
        spectra = as_hypercomplex(spectra, len(experiment.axes)).real
    elif not experiment.axes:
        spectra = spectra * np.array([1, 0], np.float32)
    return FirstLook(spectra / (abs(spectra).max() or 1.0), experiment.schedule[early], places, stripes, differ)


@dataclass(frozen=True, eq=False)
class Survey:
    """Peaks of the zero-filled spectrum. Each array has a row for each peak, and the direct dimension first.

    places     from 0 at the left edge of each axis to 1 at the right
    heights    the magnitudes
    values     the unphased hypercomplex spectrum at the top, with an axis (real, imaginary) for each dimension
    mirrored   for each indirect axis, the magnitude at the mirror image about the carrier, relative to the height
    highest    whether it stands out as the highest of its direct point; any other only helps to tell the sign
    steps      for each dimension, the distance in places at which two peaks are told apart

    `planes_differ` is that of the first look.
    """

    places: Array
    heights: Array
    values: Array
    mirrored: Array
    highest: Array
    steps: Array
    planes_differ: bool

    def only(self, keep: Array) -> "Survey":
        """Return some of the peaks."""
        names = ("places", "heights", "values", "mirrored", "highest")
        return replace(self, **{name: getattr(self, name)[keep] for name in names})

    def shifts(self, axes: Sequence[Axis]) -> Array:
        """Return the places in ppm on these whole axes; NaN on an axis without a scale."""
        shifts = np.full((len(self.places), len(axes)), np.nan)
        for k, axis in enumerate(axes):
            if axis.has_ppm_scale:
                shifts[:, k] = ppm_at(axis, self.places[:, k])
        return shifts

    def signs(self, axes: Sequence[Axis]) -> Array:
        """Return the sign that each peak has with the phases of these axes."""
        values = self.values
        for k, axis in enumerate([*axes, Axis()][: self.places.shape[1]]):
            angle = axis.phase_at(self.places[:, k])
            values = np.einsum("pc...,cp->p...", values, [np.cos(angle), -np.sin(angle)])
        return np.sign(values)


def ppm_at(axis: Axis, places: Array) -> Array:
    """Return the shifts of places on an axis that has a ppm scale."""
    return axis.sw_ppm * (0.5 - places) + cast(float, axis.center)


def from_center_or_edge(places: Array) -> Array:
    """Return the distance from the nearer of the carrier and the edges, where a signal without a frequency lies."""
    return abs((places + 0.25) % 0.5 - 0.25)


def survey(look: FirstLook, axes: Sequence[Axis], above_plane: float = _ABOVE_PLANE) -> Survey:
    """Find the clearest peaks. `axes` are the indirect ones, whose phases do not matter here."""
    d = look.schedule.ndim
    latest = look.schedule.points.max(axis=1)
    # However sparse the schedule is, the planes get 16 samples for each axis.
    early = latest < max(_MOST_INCREMENTS[d - 1], np.sort(latest)[: 16 * d][-1] + 1)
    schedule = Schedule(look.schedule.points[early], None, look.schedule.components[early])
    sizes = tuple(2 * n for n in schedule.grid)
    energy = np.sum(abs(look.spectra[:, early]) ** 2, axis=(1, 2), dtype=float)
    planes = max(4, min(_MOST_PLANES, _MOST_NUMBERS // math.prod(sizes) >> d))
    points = _candidates(energy, ~in_stripes(look.stripes, len(energy)))[:planes]
    unphased = tuple(replace(axis, p0=0.0, p1=0.0) for axis in axes) or (Axis(),)
    transform = Transform(unphased, (Window("cos"),) * d, sizes, "all")
    found, quiet = [], np.quantile(energy, 0.2)  # a fifth of the direct points are taken to hold only noise
    for point in points:
        fid = np.zeros((2, *sizes[::-1]), np.float32)
        values = look.spectra[point, early]
        fid.reshape(2, -1)[:, schedule.positions()] = values.real, values.imag
        # As (direct part, first axis, its part, second axis, its part, ...)
        spectrum = transform(fid).transpose(0, *range(d, 0, -1)).reshape(2, *(m for n in sizes for m in (n, 2)))
        power = np.square(spectrum.transpose(*range(0, 2 * d + 1, 2), *range(1, 2 * d, 2)), order="C")
        power = power.reshape(-1, *sizes).sum(axis=0)
        noise = power.mean() * quiet / energy[point]
        # The median of a tiny plane is that of the peak itself.
        lowest = max(_ABOVE_NOISE * noise, above_plane * np.median(power) * (power.size > 16))
        for rank, top in enumerate(_two_highest(power, lowest)):
            lines = [power[(*top[:k], slice(None), *top[k + 1 :])] for k in range(d)]
            direct = np.interp(point + _vertex(energy, point), np.arange(len(energy)), look.places)
            place = [direct, *((at + _vertex(line, int(at))) / len(line) for line, at in zip(lines, top, strict=True))]
            images = [line[-at] / line[at] for line, at in zip(lines, top, strict=True)]
            at_top = spectrum[(slice(None), *(index for at in top for index in (at, slice(None))))]
            found.append((place, math.sqrt(power[top]), at_top, np.sqrt(images), not rank))
    steps = np.array([2 * np.ptp(look.places) / len(look.places), *(1 / n for n in schedule.grid)])
    if not found and above_plane:  # in a crowd no peak stands out of its plane, but the highest still tell the sign
        crowded = survey(look, axes, 0.0)
        return replace(crowded, highest=np.zeros(len(crowded.heights), bool))
    if not found:
        shapes = [(0, d + 1), (0,), (0, *[2] * (d + 1)), (0, d)]
        places, heights, values, mirrored = (np.empty(shape) for shape in shapes)
        return Survey(places, heights, values, mirrored, np.empty(0, bool), steps, False)
    places, heights, values, mirrored, highest = (np.array(column) for column in zip(*found, strict=True))
    peaks = Survey(places, heights, values, mirrored, highest, steps, look.planes_differ)
    return peaks.only(_are_real(places[:, 1:], heights, steps[1:]))


def _are_real(places: Array, heights: Array, steps: Array) -> Array:
    """Tell the peaks from the other tops, by their places along the indirect axes."""
    # A top in line with one that is eight times as high is its tail or its ripple.
    in_line = np.all(abs(places[:, None] - places) < steps, axis=2)
    keep = ~np.any(in_line & (heights > 8 * heights[:, None]), axis=1)
    # What lies in the middle or on the edge of every indirect axis may be a steady solvent, or its tail.
    has_frequency = keep & np.any(from_center_or_edge(places) > steps, axis=1)
    return has_frequency if has_frequency.any() else keep


def _two_highest(power: Array, lowest: float) -> list[tuple[int, ...]]:
    """Return the highest point of a plane if it is above `lowest`, and a second that is apart and nearly as high."""
    first = tuple(map(int, np.unravel_index(power.argmax(), power.shape)))
    rest = power.copy()
    # A line and the other lines of its multiplet take about four increments' worth of points to either side.
    rest[np.ix_(*((at + np.arange(-8, 9)) % n for at, n in zip(first, power.shape, strict=True)))] = 0
    second = tuple(map(int, np.unravel_index(rest.argmax(), rest.shape)))
    has_second = rest[second] > max(lowest, _SECOND_PEAK * power[first])
    return [first, second][: (power[first] > lowest) + int(has_second)]


def _candidates(energy: Array, off_solvent: Array) -> Array:
    """Return the direct points at which the energy has a maximum, the strongest first and the solvent's left out."""
    padded = np.pad(energy, 2)
    is_top = (energy > 0) & (energy >= np.max([padded[k : k + len(energy)] for k in range(5)], axis=0))
    points = np.flatnonzero(is_top & off_solvent)
    points = points[np.argsort(-energy[points], kind="stable")][: 8 * _MOST_PLANES]  # most may be ripples
    return np.array([point for point in points.tolist() if is_prominent(energy, point, _DIP)], int)


def _vertex(power: Array, at: int) -> float:
    """Return how far the true top lies from a point, by a Gaussian through it and its neighbours."""
    before, top, after = np.log(power.take([at - 1, at, at + 1], mode="wrap").astype(float) + 1e-300)
    return float(parabola_vertex(before, top, after)[0])
