"""Where the solvent lies: found once on the whole direct axis, for the phases, the sign and the self-check."""

from dataclasses import dataclass, replace

import numpy as np

from nusecho import Array, Schedule
from nusecho.processing import Window, find_stripes, with_flanks

from .direct import Direct, as_hypercomplex
from .noise import Noise

# The earliest samples, or the first spectra of a series, that are looked at. This bounds the time of the search.
_SOLVENT_SAMPLES = 256


@dataclass(frozen=True)
class Solvent:
    """The `edges` of each stripe, in a whole spectrum of so many `points`."""

    edges: tuple[tuple[int, int], ...]
    points: int

    def stripes(self, size: int, keep: slice) -> tuple[tuple[int, int], ...]:
        """Return the start and the stop of the stripes among the points that are kept of a spectrum of `size`."""
        edges = np.round(np.reshape(self.edges, (-1, 2)) / self.points * size).clip(keep.start, keep.stop) - keep.start
        return tuple((int(start), int(stop)) for start, stop in edges if start < stop)


def find_solvent(direct: Direct) -> Solvent:
    """Look for stripes in what the solvent filter leaves, with the same window and size whatever the user chose."""
    experiment = direct.experiment
    plain = _plain(replace(direct, axis=replace(direct.axis, p0=0.0, p1=0.0)))
    if not experiment.axes:
        return Solvent(find_stripes(plain.spectra(experiment.rows[:_SOLVENT_SAMPLES, 0])[..., 0], None), plain.size)
    early = np.sort(earliest_samples(experiment.schedule, _SOLVENT_SAMPLES))
    spectra = plain.spectra(experiment.rows[0, early])
    spectra = as_hypercomplex(spectra, len(experiment.axes)).real if experiment.magnitude else spectra
    return Solvent(find_stripes(spectra, experiment.schedule[early]), plain.size)


def widened(solvent: Solvent, direct: Direct, noise: Noise) -> Solvent:
    """Return the solvent with its flanks, which can reach into a range that is cut from the stripe itself."""
    if not solvent.edges:
        return solvent
    plain, early = _plain(direct), np.sort(earliest_samples(direct.experiment.schedule, _SOLVENT_SAMPLES))
    rows = plain.interferograms(direct.experiment.rows[0, early])[0][:, direct.experiment.schedule.components[early]]
    return Solvent(with_flanks(rows, solvent.stripes(plain.size, plain.keep), noise.after(plain)), plain.size)


def _plain(direct: Direct) -> Direct:
    size = direct.experiment.points
    return replace(direct, size=size, weights=Window().values(size), keep=slice(0, size), baseline=None)


def earliest_samples(schedule: Schedule, count: int) -> Array:
    """Return the numbers of so many samples, in the order of their largest increments."""
    return np.argsort(schedule.points.max(axis=1), kind="stable")[:count]
