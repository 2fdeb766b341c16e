"""The solvent, found by its behaviour: a line of the direct axis that has no frequency along the indirect ones.

What is left of a suppressed solvent changes at random from FID to FID, about a mean that may be large. Once that mean
is taken away, its power is spread evenly over all frequencies and all times, and it is seen as a stripe. Real peaks
hold their power at a few frequencies. Where they are too many to show that, they still decay, and add up at time zero
or start from nothing. So each line is compared with white noise on the same schedule, and is solvent only if it is as
featureless as that. Neither the carrier nor any chemical shift plays a part.

In doubt a line counts as real. A stripe that is missed draws a needless warning, whereas real peaks that are taken for
solvent would go unjudged.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from .._model.arrays import CLEAR_POWER, Array, equal_shares, ratio
from .._model.schedule import Schedule
from .._operator.zero_filled import fourier_operator, highest_power

# The earliest samples suffice, and keep the test quick.
_MOST_SAMPLES = 256
# The strongest lines that are tested, for one, two and three indirect axes. Weaker stripes disturb nothing.
_MOST_LINES = (48, 16, 6)
# This share of the direct axis is taken to be empty. A larger one would count peaks as noise in a crowded spectrum.
_EMPTY_SHARE = 0.2
# A line reaches down to this share of its top's power, about a third of its height.
_FOOT = 0.1
# The direct points at which a line is tested. Their median counts. With three, measured stripes are missed or made up.
_POINTS_OF_A_LINE = 5
# A line that varies by less than this share of its power may also be a real one on the carrier that does not decay. The
# t1 noise of that is at most about a tenth of its height, or 1 % of its power.
_LEAST_VARYING_SHARE = 0.05
# Drift lets one frequency of a stripe hold this share of the power beyond chance. The measured stripes stay below 0.04.
_COHERENT_SHARE = 0.05
# A line must lie within the range of so many draws of white noise. With 100, a measured stripe of water is missed.
_DRAWS = 200
# With fewer samples than this, two real peaks can be as featureless as noise, and nothing is taken for solvent.
_FEWEST_SAMPLES = 14
# With fewer than these, four or five can. Only a strong line is then taken for solvent.
_ENOUGH_SAMPLES = 24
_STRONG = 0.25  # of the highest power, which is half the amplitude
# In a series of 1D spectra, a real line keeps its phase: the squares of its values add up to at least this share of
# their sizes. That allows a scatter of about 20 degrees.
_KEPT_PHASE = 0.8
# A stripe varies in up to so many patterns over the samples. The measured stripes of water need three to five.
_MOST_PATTERNS = 6
# Any signal has a share in each pattern by chance, so there is at most one for so many measured numbers.
_ROWS_FOR_A_PATTERN = 8
# A direct point is mostly steady, or mostly the flank of a stripe, with this share of its power: clearly over half.
_MOSTLY = 0.6

Stripes = tuple[tuple[int, int], ...]


def find_stripes(data: Array, schedule: Schedule | None) -> Stripes:
    """Return the start and the stop of each stripe of solvent among the direct points, the strongest first.

    `data` is (direct points, samples, 2^d components): real, or complex if the direct phase is still unknown.
    A series of 1D spectra has no schedule, and is complex (direct points, spectra). There the solvent is a line that
    does not keep its phase.
    """
    if schedule is None:
        return _lines_of_unsteady_phase(data)
    schedule, rows = _early_rows(data, schedule)
    if len(schedule) < _FEWEST_SAMPLES:
        return ()
    power = np.mean(rows**2, axis=1)
    lowest = _STRONG * power.max() if len(schedule) < _ENOUGH_SAMPLES else 0.0
    lines = list(itertools.islice(_lines(power, lowest), _MOST_LINES[schedule.ndim - 1]))
    if not lines:
        return ()
    is_featureless = _Featureless(schedule)
    tested = [(line, rows[line][equal_shares(power[line], _POINTS_OF_A_LINE)]) for line in lines]
    found = [(line, some) for line, some in tested if is_featureless(some)]
    if len(found) == len(lines):  # without any other line, a steady one is what was to be measured
        found = [(line, some) for line, some in found if is_featureless.varying_share(some) > _LEAST_VARYING_SHARE]
    return tuple((line.start, line.stop) for line, _ in found)


def in_stripes(stripes: Stripes, count: int) -> Array:
    """Tell which of so many direct points lie in a stripe."""
    inside = np.zeros(count, bool)
    for start, stop in stripes:
        inside[start:stop] = True
    return inside


def with_flanks(rows: Array, stripes: Stripes, noise: float) -> Stripes:
    """Return the stripes as far as their tails hold most of the signal of (direct points, rows).

    The data should be phased and real, since the tails of real peaks are then short. `noise` is that of one number.
    """
    inside = in_stripes(stripes, len(rows))
    if not inside.any():
        return ()
    scale = abs(rows).max() or 1.0
    rows, variance = rows / scale, (noise / scale) ** 2
    # The flanks of a stripe vary from sample to sample just as it does.
    count = min(_MOST_PATTERNS, rows.shape[1] // _ROWS_FOR_A_PATTERN)
    patterns = np.linalg.svd(rows[inside], full_matrices=False)[2][:count]
    alike = np.sum(abs(rows @ patterns.conj().T) ** 2, axis=1) - count * variance
    signal = np.sum(abs(rows) ** 2, axis=1) - rows.shape[1] * variance
    is_flank = (alike > _MOSTLY * signal) & (alike > CLEAR_POWER * count * variance)
    # A flank ends at the latest where another signal stands clear of the noise.
    barriers = np.flatnonzero(~inside & ~is_flank & (signal > CLEAR_POWER * rows.shape[1] * variance))
    found = []
    for between in np.split(np.arange(len(rows)), barriers):
        if inside[between].any():
            points = between[(inside | is_flank)[between]]
            found.append((int(points[0]), int(points[-1]) + 1))
    return tuple(found)


def is_at_zero_frequency(index: Array, sizes: Sequence[int]) -> Array:
    """Tell the peaks that lie in the middle or on the edge of every indirect axis, where a steady signal shows."""
    from_either = abs((index / sizes + 0.25) % 0.5 - 0.25)
    return np.all(from_either <= np.maximum(1 / np.array(sizes), 0.005), axis=1)


def _steady_signals(schedule: Schedule) -> Array:
    """Return an orthonormal basis of what is constant in each component, or alternates as the receiver's phase may."""
    samples, components = np.nonzero(schedule.components)
    signs = [(-1.0) ** (schedule.points[samples] @ way) for way in itertools.product((0, 1), repeat=schedule.ndim)]
    steady = np.array([sign * (components == c) for sign in signs for c in range(2**schedule.ndim)])
    values, vectors = np.linalg.eigh(steady @ steady.T)
    is_used = values > 1e-6
    return ((vectors[:, is_used] / np.sqrt(values[is_used])).T @ steady).astype(np.float32)


def _lines_of_unsteady_phase(spectra: Array) -> Stripes:
    spectra = spectra / (abs(spectra).max() or 1.0)
    power, in_phase = np.sum(abs(spectra) ** 2, axis=1), abs(np.sum(spectra**2, axis=1))
    lines = list(itertools.islice(_lines(power, 0.0), _MOST_LINES[0]))
    noise = np.quantile(power, _EMPTY_SHARE)
    turning = [line for line in lines if in_phase[line].sum() < _KEPT_PHASE * np.sum(power[line] - 2 * noise)]
    # Where most lines turn, the field or the sample has drifted.
    return tuple((line.start, line.stop) for line in turning) if 2 * len(turning) <= len(lines) else ()


def _early_rows(data: Array, schedule: Schedule) -> tuple[Schedule, Array]:
    """Return the earliest distinct samples, and their real numbers as (direct points, rows)."""
    _, distinct = np.unique(schedule.numbers(), return_index=True)
    early = distinct[np.argsort(schedule.points[distinct].max(axis=1), kind="stable")[:_MOST_SAMPLES]]
    rows = data[:, early][:, schedule.components[early]]
    rows = rows / (abs(rows).max() or 1.0)
    if np.iscomplexobj(rows):  # each direct point is turned so that its real part is the largest
        rows = (rows * np.exp(-0.5j * np.angle(np.sum(rows**2, axis=1, keepdims=True)))).real
    return Schedule(schedule.points[early], None, schedule.components[early]), rows.astype(np.float32)


def _lines(power: Array, lowest: float) -> Iterator[slice]:
    """Yield the clear lines whose power is above `lowest`, the strongest first, without mere shoulders."""
    remaining, lowest = power.copy(), max(lowest, CLEAR_POWER * np.quantile(power, _EMPTY_SHARE))
    while remaining.max() > lowest:
        top = int(remaining.argmax())
        feet = np.concatenate([[-1], np.flatnonzero(power < _FOOT * power[top]), [len(power)]])
        after = np.searchsorted(feet, top)
        line = slice(int(feet[after - 1]) + 1, int(feet[after]))
        if power[line].max() <= power[top]:
            yield line
        remaining[line] = 0


class _Featureless:
    """Tells whether some direct points, (points, rows), vary like white noise on this schedule."""

    def __init__(self, schedule: Schedule) -> None:
        self._operator = fourier_operator(schedule)
        self._steady, samples = _steady_signals(schedule), np.nonzero(schedule.components)[0]
        # The first sample, and the earliest quarter and half of them.
        times = (schedule.points / schedule.grid).sum(axis=1)[samples]
        self._early = np.array([times <= np.quantile(times, share) for share in (0, 0.25, 0.5)], np.float32)
        noise = self._varying(np.random.default_rng(0).standard_normal((_DRAWS, len(samples)), np.float32))
        self._usual_top = float(np.median(self._top_shares(noise[: 2 * _POINTS_OF_A_LINE + 1])))
        early = self._early_shares(noise)
        self._usual_early = early.min(axis=0), early.max(axis=0)

    def __call__(self, rows: Array) -> bool:
        varying = self._varying(rows)
        if np.median(self._top_shares(varying)) >= self._usual_top + _COHERENT_SHARE:
            return False
        # Only a crowd of real peaks is still in question, and that is not mostly steady.
        early, (low, high) = np.median(self._early_shares(varying), axis=0), self._usual_early
        return bool(self.varying_share(rows) < 1 - _MOSTLY or np.all((low <= early) & (early <= high)))

    def varying_share(self, rows: Array) -> float:
        """Return the share of the power that is not steady."""
        return float(ratio(np.sum(self._varying(rows) ** 2), np.sum(rows**2)))

    def _varying(self, rows: Array) -> Array:
        return rows - rows @ self._steady.T @ self._steady

    def _top_shares(self, rows: Array) -> Array:
        """Return the share of each direct point's power that its strongest frequency holds."""
        return ratio(highest_power(self._operator, rows), np.sum(rows**2, axis=1))

    def _early_shares(self, rows: Array) -> Array:
        return ratio(rows**2 @ self._early.T, np.sum(rows**2, axis=1, keepdims=True))
