"""The small pictures in the index of a batch.

Each is drawn from the spectrum that a report holds. So it has the report's contours, needs little memory even for a 4D,
and can be made for a result of any format and of an earlier run.
"""

import base64
import io
import json
import math
import re
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from nusecho import Array

from .. import plots
from .layers import clear_level, unpacked
from .thinning import Grid

# The width and the height in inches. At 96 to an inch they are the pixels that style.css gives a thumbnail.
_INCHES = (2.5, 1.5)
# The left, bottom, width and height of the plot as shares of that, which leaves room for the shifts.
_FRAME = (0.125, 0.125, 0.855, 0.85)
# Twice the usual resolution of a screen, since most laptops have that.
_DPI = 192
# The cells along each axis. One is about two pixels wide, so that the narrowest peak can still be seen.
_CELLS = (110, 60)
# Few contours, far apart, since close ones would merge. The last is at a thousand times the first.
_CONTOURS = 4.0 ** np.arange(6)
# Enough colours for the edges of blue, red and black lines, at a third of the bytes of all colours.
_COLOURS = 32


def thumbnail(report: Path) -> str:
    """Return a PNG of the spectrum in a report, as base64. It is empty if the report is gone or has been replaced."""
    try:
        found = re.search(rb'<script id="view" type="application/json">(.*?)</script>', report.read_bytes())
        view = json.loads(found[1] if found else b"")
        axes, layer = view["axes"], view["layers"][0]
        values = unpacked(layer)
    except (OSError, ValueError, LookupError, TypeError, zlib.error):
        return ""
    plane, remark = _overview(values, axes, layer["steps"])
    steps = [math.ceil(size / most) for size, most in zip(plane.shape, _CELLS, strict=True)]
    plane = Grid(plane.shape, plane.shape).thinned(plane, steps)
    level = max(layer["level"], clear_level(plane, 0.0))
    return _drawn(plane, axes[:2], np.multiply(steps, layer["steps"][:2]), level, remark)


def _overview(values: Array, axes: list[dict[str, Any]], steps: list[int]) -> tuple[Array, str]:
    """Return what stands for a spectrum on its first two axes, and the words for that."""
    remarks = []
    if axes[-1]["series"]:
        strongest = int(np.argmax([np.square(plane, dtype=float).sum() for plane in values.swapaxes(0, 1)]))
        values = values[:, strongest]
        remarks.append(f"plane {strongest * steps[-1] + 1} of {axes[-1]['size']}")
    if values.ndim > 2:
        values = plots.skyline(values, tuple(range(1, values.ndim - 1)))
        remarks.append("projection")
    return values, ", ".join(remarks)


def _drawn(plane: Array, axes: list[dict[str, Any]], steps: Array, level: float, remark: str) -> str:
    """Draw a plane whose cells each hold `steps` points of the axes, the highest shifts at the left and the bottom."""
    figure = Figure(figsize=_INCHES)
    panel = figure.add_axes(_FRAME)
    # A cell that is barely above the first contour would get too small a ring to be seen.
    plane = np.where(abs(plane) > level, np.sign(plane) * np.maximum(abs(plane), 2 * level), plane)
    # A border of zeros closes the contours at the edges, also where an axis has a single point.
    plane = np.pad(plane, 1)
    x, y = (
        axis["first"] + axis["spacing"] * ((np.arange(size) - 0.5) * step - 0.5)
        for axis, size, step in zip(axes, plane.shape, steps, strict=True)
    )
    for sign, colour in ((1, plots.POSITIVE), (-1, plots.NEGATIVE)):
        if (sign * plane).max() > level:
            panel.contour(x, y, sign * plane.T, level * _CONTOURS, colors=colour, linewidths=0.5)
    x_ends, y_ends = ([axis["first"] + axis["spacing"] * end for end in (-0.5, axis["size"] - 0.5)] for axis in axes)
    panel.set(xlim=x_ends, ylim=y_ends)
    panel.tick_params(labelsize=7, length=2, pad=1)
    for ruler in (panel.xaxis, panel.yaxis):
        ruler.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    panel.text(0.02, 0.97, remark, transform=panel.transAxes, va="top", fontsize=7, color="dimgrey")
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=_DPI)
    Image.open(full).convert("RGB").quantize(_COLOURS, Image.Quantize.MAXCOVERAGE).save(small, "png", optimize=True)
    return base64.b64encode(small.getvalue()).decode()
