"""The peak table: positions, widths, heights and their standard deviations, as NMRPipe .tab or CSV."""

import math
from pathlib import Path

import numpy as np

from nusecho import Array
from nusecho.scores import find_peaks

from .._output import write_text
from ._spectrum import Spectrum

# A peak is listed where its height is this many standard deviations from zero.
SIGNIFICANCE = 5.0


def peak_table(spectrum: Spectrum, deviation: Spectrum) -> dict[str, Array]:
    """Return the columns by name, the highest peak first. A series has a row for each peak and plane."""
    found = [_slab_peaks(spectrum, deviation, start, stop) for start, stop in spectrum.slabs()]
    places, widths, heights, errors = (np.concatenate(part) for part in zip(*found, strict=True))
    order = np.argsort(-abs(heights).max(axis=1), kind="stable")
    planes = heights.shape[1]
    table = {"INDEX": np.arange(1, len(order) + 1)}
    for k, (axis, size) in enumerate(zip(spectrum.axes, spectrum.sizes, strict=False)):
        name, at = "XYZA"[k], places[order, k]
        table[f"{name}_AXIS"] = at + 1
        table[f"{name}_PPM"] = np.interp(at, np.arange(size), axis.ppm(size))
        table[f"{name}W"] = widths[order, k]
        table[f"{name}W_HZ"] = widths[order, k] * (axis.sw or 0.0) / size
    table = {name: np.repeat(column, planes) for name, column in table.items()}
    if spectrum.series:
        table["PLANE"] = np.tile(np.arange(1, planes + 1), len(order))
    return table | {"HEIGHT": heights[order].ravel(), "DHEIGHT": errors[order].ravel()}


def _slab_peaks(spectrum: Spectrum, deviation: Spectrum, start: int, stop: int) -> tuple[Array, Array, Array, Array]:
    """Return places and widths in points, (peaks, axes), and heights and deviations, (peaks, planes)."""
    low = max(start - 1, 0)
    values, errors = (own.planes(low, stop + 1) for own in (spectrum, deviation))
    if not spectrum.series:
        values, errors = values[:, None], errors[:, None]
    mean = values.mean(axis=1)
    tops = find_peaks(mean, SIGNIFICANCE * errors.mean(axis=1) / math.sqrt(values.shape[1]))
    tops[: start - low] = tops[stop - low :] = False
    index = np.argwhere(tops)
    logs = np.log(np.maximum(abs(mean), 1e-30))
    places, widths = index.astype(float), np.zeros(index.shape)
    for k, step in enumerate(np.eye(mean.ndim, dtype=int)):
        # A parabola through the logarithms is a Gaussian through the three points at the top.
        before, top, after = (logs[tuple(np.clip(index + s * step, 0, np.array(mean.shape) - 1).T)] for s in (-1, 0, 1))
        curve = np.maximum(2 * top - before - after, 1e-6)
        places[:, k] += (after - before) / (2 * curve)
        widths[:, k] = np.sqrt(8 * math.log(2) / curve)
    places[:, 0] += low
    order = [0, *range(mean.ndim - 1, 0, -1)]
    heights, spreads = (np.moveaxis(own, 1, -1)[tops] for own in (values, errors))
    return places[:, order], widths[:, order], heights, spreads


def write_peaks(path: Path, table: dict[str, Array]) -> None:
    """Write CSV if the name ends in .csv, and an NMRPipe table otherwise."""
    formats = ["%5d" if name in ("INDEX", "PLANE") else "%+e" if "HEIGHT" in name else "%9.4f" for name in table]
    rows = [
        [form % value for form, value in zip(formats, row, strict=True)] for row in zip(*table.values(), strict=True)
    ]
    if path.suffix.lower() == ".csv":
        lines = [",".join(cell.strip().lstrip("+") for cell in row) for row in [list(table), *rows]]
    else:
        lines = ["VARS   " + " ".join(table), "FORMAT " + " ".join(formats), "", *map(" ".join, rows)]
    write_text(path, "\n".join(lines) + "\n")
