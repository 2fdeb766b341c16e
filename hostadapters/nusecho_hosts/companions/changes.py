"""The places at which the finished spectrum contradicts its companion: peaks that have moved, gone or come."""

from typing import Any

import numpy as np

from nusecho import Array
from nusecho.formats import Spectrum
from nusecho.processing import in_stripes
from nusecho.scores import find_peaks

from ..formats.common.strong_lines import is_prominent
from ..messages import log
from ..pipeline.prepared import Reconstruction

# A difference counts from so many standard deviations of the noise of the samples on. Noise alone reaches about 4.5.
_CHANGE_SIGNIFICANCE = 6.0
# It must also be this share of the highest value near it, as when a line has moved by half its width.
_SHARE_OF_PEAK = 0.4
# And it must be this share of the tallest peak, below which the two spectra differ by their artefacts.
_SHARE_OF_TALLEST = 0.02
# The record lists at most so many places, which are two for each amide of a protein of 250 residues.
_MOST_LISTED = 500
# The message names so many, which fit on one line.
_MOST_NAMED = 3


def companion_changes(spectrum: Spectrum, prepared: Reconstruction) -> list[dict[str, Any]] | None:
    """Return the tops of the difference, the largest first, and tell of them. Without a companion in use there is none.

    Each has its `ppm` with the direct axis first, the `height` of the spectrum there, and that of the `companion`.
    """
    job, use = prepared.job, prepared.job.companion
    if use is None or use.symmetry or not use.offsets or not use.used or spectrum.series or spectrum.magnitude:
        return None
    level, found, tallest = _CHANGE_SIGNIFICANCE * prepared.noise_on_a_peak, [], 0.0
    is_judged = ~in_stripes(job.check.stripes if job.check else (), spectrum.sizes[0])
    scale = _usual_ratio(spectrum, prepared, is_judged, level)
    for start, stop in spectrum.slabs():
        low, high = max(start - 1, 0), min(stop + 1, spectrum.sizes[0])
        ours, theirs = spectrum.planes(low, high), scale * prepared.companion(low, high)
        difference = ours - theirs
        index = np.argwhere(find_peaks(difference, level))
        index = index[(index[:, 0] + low >= start) & (index[:, 0] + low < stop) & is_judged[index[:, 0] + low]]
        for top in map(tuple, index):
            near = tuple(slice(max(at - 1, 0), at + 2) for at in top)
            is_clear = abs(difference[top]) > _SHARE_OF_PEAK * max(abs(ours[near]).max(), abs(theirs[near]).max())
            if is_clear and _stands_alone(difference, top):
                found.append(((top[0] + low, *top[:0:-1]), float(ours[top]), float(theirs[top])))
        tallest = max(tallest, float(abs(ours[is_judged[low:high]]).max(initial=0)))
    found = [(top, height, old) for top, height, old in found if abs(height - old) > _SHARE_OF_TALLEST * tallest]
    found.sort(key=lambda one: -abs(one[1] - one[2]))
    changes = []
    for top, height, old in found[:_MOST_LISTED]:
        ppm = [round(float(spectrum.ppm(k)[at]), 3) for k, at in enumerate(top)]
        changes.append({"ppm": ppm, "height": height, "companion": old})
    _announce(changes, len(found))
    return changes


def _usual_ratio(spectrum: Spectrum, prepared: Reconstruction, is_judged: Array, level: float) -> float:
    """Return the median height of the spectrum over that of the companion, at the companion's peaks that have stayed.

    The companion was fitted to all samples, so it has come out too low if many peaks have moved.
    """
    ratios = []
    for start, stop in spectrum.slabs():
        ours, theirs = (planes(start, stop)[is_judged[start:stop]] for planes in (spectrum.planes, prepared.companion))
        tops = find_peaks(theirs, level) if len(theirs) else np.zeros(0, int)
        ratios += (ours[tops] / theirs[tops]).tolist()
    stayed = [ratio for ratio in ratios if ratio > 1 - _SHARE_OF_PEAK]
    return float(np.median(stayed)) if stayed else 1.0


def _stands_alone(difference: Array, top: tuple[int, ...]) -> bool:
    """Tell a line from a ripple on it: along the direct axis, it falls to half its height before anything is higher."""
    beside = tuple(slice(max(at - 1, 0), at + 2) for at in top[1:])
    ridge = (difference[(slice(None), *beside)] / difference[top]).reshape(len(difference), -1).max(axis=1)
    return is_prominent(ridge, top[0], dip=0.5)


def _announce(changes: list[dict[str, Any]], count: int) -> None:
    if not count:
        log.info("the data contradict the companion nowhere, as far as these samples can tell.")
        return
    places = "; ".join(
        f"{', '.join(f'{shift:.2f}' for shift in one['ppm'])} ppm "
        f"({'higher' if abs(one['height']) > abs(one['companion']) else 'lower'})"
        for one in changes[:_MOST_NAMED]
    )
    log.info(f"the data contradict the companion at {count} place{'s' * (count > 1)}, most clearly at {places}.")
