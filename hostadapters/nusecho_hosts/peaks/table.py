"""The peak table, with a row for each top, and the table of signals, with a row for each multiplet."""

import numpy as np

from nusecho import Array
from nusecho.formats import Spectrum

from .columns import Table, by_peak, for_each_plane, per_peak
from .kinds import SIGNAL, sort_tops
from .tops import find_tops


def peak_table(spectrum: Spectrum, deviation: Spectrum, threshold: float = 0.0) -> Table:
    """Return the columns by name, the highest peak first. A series has a row for each peak and plane.

    FAINT is 1 for a peak below the detection limit. SIGNAL numbers the signals, and is 0 for an artefact. `threshold`
    is the per cent of the tallest peak that an artefact, or the highest line of a signal, must reach.
    """
    tops = find_tops(spectrum, deviation)
    kinds, owners = sort_tops(spectrum, deviation, tops)
    sizes = abs(tops.extremes)
    shares = sizes / sizes.max(initial=0)
    is_kept = 100 * np.where(owners < 0, shares, shares[owners]) >= threshold
    signals = np.where(owners < 0, 0, np.cumsum(kinds == SIGNAL)[owners])[is_kept]
    tops, limit = tops[is_kept], ((spectrum.record.get("check") or {}).get("detection") or {}).get("limit", 0.0)
    table: Table = {"INDEX": np.arange(1, len(tops) + 1)}
    for k, (axis, size) in enumerate(zip(spectrum.axes, spectrum.sizes, strict=False)):
        name, at = "XYZA"[k], tops.places[:, k]
        table[f"{name}_AXIS"] = at + 1
        table[f"{name}_PPM"] = np.interp(at, np.arange(size), axis.ppm(size))
        table[f"{name}W"] = tops.widths[:, k]
        table[f"{name}W_HZ"] = tops.widths[:, k] * (axis.sw or 0.0) / size
    last = {
        "HEIGHT": tops.heights,
        "DHEIGHT": tops.deviations,
        "VOL": tops.volumes,
        "ASS": np.array([f"peak{index}" for index in table["INDEX"]], str),
        "FAINT": (shares[is_kept] < limit).astype(int),
        "SIGNAL": signals,
        "KIND": kinds[is_kept],
    }
    return for_each_plane(spectrum, table, last)


def signal_table(peaks: Table, with_points: bool = False) -> Table:
    """Return a row for each signal of a peak table, from the highest direct shift down, and in its highest plane.

    Its shifts are the centre of gravity of its lines, and its volume is their sum. All else is its highest line's.
    `with_points` keeps the positions in points and the widths, which programs that fit line shapes start from.
    """
    one, each = per_peak(peaks), by_peak(peaks)
    highest, is_line = np.flatnonzero(one["KIND"] == SIGNAL), one["SIGNAL"] > 0

    def summed(values: Array) -> Array:
        sums = np.zeros((len(highest), *values.shape[1:]))
        np.add.at(sums, one["SIGNAL"][is_line] - 1, values[is_line])
        return sums

    weights, planes = abs(each["HEIGHT"]).max(axis=1), abs(each["HEIGHT"][highest]).argmax(axis=1)
    table = {name: cells[highest, planes] for name, cells in each.items() if name != "KIND"}
    table["INDEX"], table["LINES"] = table.pop("SIGNAL"), summed(np.ones(len(weights))).astype(int)
    table["VOL"] = summed(each["VOL"])[np.arange(len(planes)), planes]
    for name in one:
        if name.endswith(("_PPM", "_AXIS")):
            table[name] = summed(weights * one[name]) / summed(weights)
    order = np.argsort(-table["X_PPM"], kind="stable")
    left_out = () if with_points else ("_AXIS", "W", "W_HZ")
    return {name: cells[order] for name, cells in table.items() if not name.endswith(left_out)}
