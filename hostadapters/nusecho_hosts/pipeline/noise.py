"""The thermal noise of an experiment, measured once on its raw FIDs and carried through the window.

The FIDs are transformed for this purpose alone, with no solvent filter and no cut, and with a Hann window. That window
starts from zero, so lines have no tails, and broad signals vanish: between the peaks there is nothing but noise.
"""

from dataclasses import dataclass

import numpy as np

from nusecho import Array, Axis, Interferogram, Schedule, estimate_noise
from nusecho.formats import Experiment
from nusecho.processing import fourier

from .direct import Direct, as_hypercomplex

# So many samples, spread over all times, give the noise to within 2 or 3 %.
_NOISE_SAMPLES = 192
# The receiver's filter lowers the noise within this share of the width from either edge.
_FILTER_EDGE = 0.1


@dataclass(frozen=True)
class Noise:
    """The standard `deviation` of a real number of the FIDs, and the `points` of a FID that hold noise.

    For data that are transformed already, it is that of a point of their spectra.
    """

    deviation: float
    points: slice

    def after(self, direct: Direct) -> float:
        """Return the standard deviation of a number of the interferograms that this processing makes."""
        if direct.experiment.transformed:
            return self.deviation
        return self.deviation * float(np.linalg.norm(direct.applied_weights[self.points]))


def measure_noise(experiment: Experiment) -> Noise:
    fids, schedule = _some_fids(experiment)
    if experiment.transformed:
        return Noise(estimate_noise(Interferogram(np.moveaxis(fids.real, -1, 0), schedule)), slice(None))
    # The digital filter delays the noise too, and a converter may have filled the end with zeros.
    recorded = slice(int(experiment.delay), int(np.flatnonzero(fids.any(axis=(0, 1))).max(initial=0)) + 1)
    spectra = _without_tails(fids[..., recorded])
    if experiment.magnitude:
        spectra = as_hypercomplex(spectra, len(experiment.axes))
    noise = estimate_noise(Interferogram(spectra.real, schedule))
    # A FID that was simulated or converted can have a delay and yet have noise from its first point on.
    return Noise(noise, slice(0, recorded.stop) if np.median(abs(fids[..., 0])) > noise / 2 else recorded)


def _some_fids(experiment: Experiment) -> tuple[Array, Schedule]:
    """Return (samples, components, points) of distinct samples from all times, and their schedule."""
    if not experiment.axes:  # the spectra of a series stand in for the samples
        fids = experiment.components(experiment.rows[:_NOISE_SAMPLES, 0])
        parts = [fids, 1j * fids] if np.iscomplexobj(fids) else [fids, 0 * fids]
        count = len(fids)
        return np.concatenate(parts, axis=1), Schedule(np.arange(count), count, [[True, np.iscomplexobj(fids)]] * count)
    schedule = experiment.schedule
    _, distinct = np.unique(schedule.numbers(), return_index=True)
    by_time = distinct[np.argsort((schedule.points[distinct] / schedule.grid).sum(axis=1), kind="stable")]
    samples = np.sort(by_time[np.unique(np.linspace(0, len(by_time) - 1, _NOISE_SAMPLES).astype(int))])
    return experiment.components(experiment.rows[0, samples]), schedule[samples]


def _without_tails(fids: Array) -> Array:
    """Return the spectra of (samples, components, points), direct points first, with the noise of the FIDs' numbers."""
    count = max(fids.shape[-1], 1)
    window = np.hanning(count + 2)[1:-1]
    spectra = fourier(fids * (window / np.linalg.norm(window)), Axis(), count)
    edge = int(_FILTER_EDGE * count)
    return np.moveaxis(spectra[..., edge : count - edge], -1, 0)
