"""The table of heights at the shifts of a peak list."""

import numpy as np

from nusecho import Array, InputError
from nusecho.files import Peaks
from nusecho.formats import Spectrum
from nusecho.heights import Heights

from ..messages import log
from .columns import Table, for_each_plane
from .listed import points_of

# A list that fits its spectrum has more than this share of its peaks clear of the noise in some plane.
_LEAST_SHARE_SEEN = 0.25
# A height is clear from so many standard deviations on, which noise reaches in one plane of 400.
_SEEN_SIGNIFICANCE = 3.0
# Fewer peaks than this may all be absent for a good reason, as in a test for a minor state.
_FEWEST_TO_JUDGE = 8
# A message names at most so many peaks, which fit on one line.
_MOST_NAMED = 5


def heights_in_rows(spectrum: Spectrum, ppm: Array, noise: float) -> Heights:
    """Return the heights in a series of 1D spectra, each at the top that lies uphill from its shift."""
    values, points = spectrum.planes(0, spectrum.sizes[0]), np.rint(points_of(ppm, spectrum)[:, 0])
    is_inside = (points >= 0) & (points < len(values))
    if not is_inside.any():
        raise InputError("no listed peak lies within the direct dimension.")
    power, tops = np.pad(np.sum(values.astype(float) ** 2, axis=1), 1), points[is_inside].astype(int)
    while (steps := np.array([0, -1, 1])[np.argmax([power[tops + k] for k in (1, 0, 2)], axis=0)]).any():
        tops += steps
    height = np.full((len(ppm), values.shape[1]), np.nan)
    height[is_inside] = values[tops]
    return Heights(ppm, height, 0 * height + noise, 0 * height + noise)


def warn_of_missing(found: Heights, peaks: Peaks) -> None:
    """Say if listed peaks could not be fitted, or if the list does not seem to belong to the spectrum."""
    is_inside = ~np.isnan(found.height[:, 0])
    if outside := int(np.sum(~is_inside)):
        names = [peaks.names[k] or f"peak {peaks.numbers[k]}" for k in np.flatnonzero(~is_inside)[:_MOST_NAMED]]
        log.warning(
            f"{outside} of the {len(found.ppm)} listed peaks lie outside the direct range, and get no height: "
            f"{', '.join(names)}{' and others' * (outside > _MOST_NAMED)}."
        )
    assert found.series_deviation is not None
    is_clear = np.any(abs(found.height) > _SEEN_SIGNIFICANCE * found.series_deviation, axis=1)[is_inside]
    if len(is_clear) >= _FEWEST_TO_JUDGE and is_clear.mean() <= _LEAST_SHARE_SEEN:
        log.warning(
            f"{np.sum(~is_clear)} of the {len(is_clear)} listed peaks have no height above the noise. Check the "
            "list's referencing, and the order of its columns where two axes have the same nucleus."
        )


def height_table(spectrum: Spectrum, peaks: Peaks, found: Heights) -> Table:
    """Return the columns by name. INDEX is the peak's number in its list, and a series has a row for each plane."""
    first = {"INDEX": np.array(peaks.numbers, int)}
    first |= {f"{letter}_PPM": ppm for letter, ppm in zip("XYZA", found.ppm.T, strict=False)}
    last = {"HEIGHT": found.height, "DHEIGHT": found.deviation}
    if spectrum.series and found.series_deviation is not None:
        last["DSERIES"] = found.series_deviation
    return for_each_plane(spectrum, first, last | {"ASS": np.array(peaks.names, str)})
