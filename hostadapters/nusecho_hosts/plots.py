"""Pictures of spectra and schedules. No window is ever opened."""

import base64
import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from nusecho import Array, Axis, InputError, Schedule
from nusecho.hypercomplex import psf_power

from .disk.staging import staged

POSITIVE, NEGATIVE = "#1f4e8c", "#d1495b"
# Each contour is this many times as high as the last, so that five of them span a factor of ten.
CONTOUR_FACTOR = 1.6


def figure(columns: int, rows: int = 1, width: float = 4.6, height: float = 4.2) -> tuple[Figure, list[Any]]:
    """Return a figure and its panels, row by row."""
    made = Figure(figsize=(columns * width, rows * height), layout="constrained")
    return made, list(made.subplots(rows, columns, squeeze=False).ravel())


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"cannot tell the format of the picture {path}: expected .png, .pdf or .svg.")


def save(made: Figure, path: Path) -> None:
    with staged(path) as (name,):
        made.savefig(name, format=path.suffix[1:].lower(), dpi=100)


def as_base64(made: Figure, dpi: int) -> str:
    """Return a figure as a PNG for a web page."""
    picture = io.BytesIO()
    made.savefig(picture, format="png", dpi=dpi, metadata={"Software": None})
    return base64.b64encode(picture.getvalue()).decode()


def skyline(values: Array, axes: tuple[int, ...]) -> Array:
    """Return the projection that keeps the value of the largest size, with its sign."""
    high, low = values.max(axis=axes), values.min(axis=axes)
    return np.where(high >= -low, high, low)


def as_high_as(zero_filled: Array, filled: Array) -> Array:
    """Return a zero-filled spectrum scaled to the peak heights of the reconstructed one."""
    filled = filled.astype(float)
    return zero_filled * (np.vdot(filled, filled) / (np.vdot(filled, zero_filled) or 1.0))


def contour_levels(plane: Array) -> Array:
    """Return levels from about five times the noise up, but from no less than 1/16 of the peaks nor above 1/3."""
    size = abs(plane)
    tops = np.sort(size.max(axis=1))
    # The highest tenth of the direct points may be solvent, and does not count.
    top = tops[int(0.9 * (len(tops) - 1))] or tops[-1] or 1.0
    low = min(max(7 * float(np.median(size)), top / 16), tops[-1] / 3) or top / 16
    return low * CONTOUR_FACTOR ** np.arange(12)


def scale(axis: Axis, size: int) -> tuple[Array, str]:
    """Return the values and the label of an axis: ppm where it is known, and points otherwise."""
    name = axis.label.replace("$", r"\$")
    if not axis.has_ppm_scale:
        return np.arange(size, 0.0, -1), f"{name} (points)"
    return axis.ppm(size), f"{name} (ppm)"


def draw_spectrum(panel: Any, plane: Array, axes: tuple[Axis, Axis], levels: Array, title: str) -> None:
    """Draw (x, y) as contours, the highest shifts at the left and at the bottom."""
    (x, x_label), (y, y_label) = map(scale, axes, plane.shape)
    if min(plane.shape) < 2:
        panel.plot(y, plane[0], color=POSITIVE)
        panel.set(xlim=(y[0], y[-1]), xlabel=y_label, title=title)
        return
    for sign, color in ((1, POSITIVE), (-1, NEGATIVE)):
        if (sign * plane).max() > levels[0]:
            panel.contour(x, y, sign * plane.T, levels, colors=color, linewidths=0.5)
    panel.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]), xlabel=x_label, ylabel=y_label, title=title)


def draw_schedule(left: Any, right: Any, schedule: Schedule) -> None:
    """Draw the samples, and the power of the point-spread function relative to its centre."""
    points, grid = schedule.points, schedule.grid
    power = psf_power(schedule)
    power = np.fft.fftshift(power / power.flat[0])
    if schedule.ndim == 1:
        left.vlines(points[:, 0], 0, schedule.components.sum(axis=1), color=POSITIVE, linewidth=1)
        left.set(xlim=(-1, grid[0]), xlabel="increment", ylabel="components", yticks=[0, 1, 2])
        right.plot(np.fft.fftshift(np.fft.fftfreq(grid[0])), power, color=POSITIVE, linewidth=1)
        right.set(xlabel="offset / spectral width", ylabel="relative power")
    else:
        colors = {"c": points[:, 2]} if schedule.ndim == 3 else {"color": POSITIVE}
        dots = left.scatter(points[:, 0], points[:, 1], s=8, **colors)
        left.set(xlim=(-1, grid[0]), ylim=(-1, grid[1]), xlabel="column 1", ylabel="column 2")
        if schedule.ndim == 3:
            left.figure.colorbar(dots, ax=left, label="column 3")
        decibels = 10 * np.log10(power.reshape(*grid[:2], -1).max(axis=2).T + 1e-12)
        image = right.imshow(decibels, origin="lower", extent=(-0.5, 0.5, -0.5, 0.5), vmin=-35, aspect="auto")
        right.set(xlabel="offset / spectral width 1", ylabel="offset / spectral width 2")
        right.figure.colorbar(image, ax=right, label="dB")
    left.set_title(f"{len(schedule)} samples, {schedule.coverage:.1%} of the grid")
    right.set_title("Point-spread function")
