"""What `nusecho pipe` does to its result for other programs' scripts: SMILE's size and window, and hmsIST's -xc."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nusecho import Axis, InputError, Interferogram, Job

from ..filters.window import DEFAULT_Q, Apodization, Weights, first_point
from ..formats.nmrpipe.header import Header
from ..messages import log
from .pipe_flags import AXES, axis_keys, by_axis, no_effect

WINDOW_FLAGS = ("Apod", "Q1", "Q2", "Q3", "ELB", "GLB", "GOFF")
_USED_BY = {"SP": WINDOW_FLAGS, "EM": ("Apod", "Q1"), "GM": ("Apod", "Q1", "Q2", "Q3")}


def output_size(given: dict[str, Any], planes: Sequence[Interferogram]) -> list[int]:
    """Return the increments of the result on each axis, and say if that cuts off measured points."""
    grid, asked, smile = planes[0].schedule.grid, by_axis(given, "T"), given["like"] == "smile"
    for k, n in asked.items():
        if n and k >= len(grid):
            raise InputError(f"found a size for axis {AXES[k]}, but the schedule has {len(grid)} columns.")
    size = []
    for k, n in enumerate(grid):
        wanted = asked.get(k, 0)
        if smile and 0 < wanted < n:
            no_effect(given, [f"{AXES[k]}T"], f"as in SMILE, a size below the grid of {n} cuts nothing")
            wanted = 0
        size.append(wanted or (n + n // 2 if smile else n))
        lost = max(int(np.sum(plane.schedule.points[:, k] >= size[k])) for plane in planes)
        if lost:
            log.warning(f"-{AXES[k]}T {wanted} cuts off {lost} measured samples; the grid has {n} increments.")
    return size


def smile_windows(given: dict[str, Any], axes: Sequence[Axis], size: Sequence[int]) -> list[Apodization]:
    """Return the window of each axis, or none without -like smile. One that cannot work is refused here."""
    if given["like"] != "smile":
        no_effect(given, [*axis_keys(WINDOW_FLAGS), "scaling"], "only -like smile applies a window and a scale")
        return []
    if (given["scaling"] or 0) < 0:
        raise InputError(f"-scaling is {given['scaling']:g}; expected a positive factor, or 0 for none.")
    windows = []
    for name, axis, n in zip(AXES, axes, size, strict=False):
        kind = (given[f"{name}Apod"] or "SP").upper()
        unused = [name + suffix for suffix in WINDOW_FLAGS if suffix not in _USED_BY[kind]]
        no_effect(given, unused, f"the {kind} window has no such parameter")
        q = [given[f"{name}Q{number}"] for number in (1, 2, 3)]
        q = [default if value is None else value for value, default in zip(q, DEFAULT_Q[kind], strict=True)]
        broadening = [given[name + suffix] or 0.0 for suffix in ("ELB", "GLB", "GOFF")] if kind == "SP" else []
        windows.append(Apodization(kind, *q, *broadening))
        windows[-1].values(n, axis.sw, name)
        if kind == "SP" and windows[-1].goff and not windows[-1].glb:
            no_effect(given, [f"{name}GOFF"], f"it moves the Gaussian of -{name}GLB")
    return windows


def weights(
    given: dict[str, Any], windows: Sequence[Apodization], job: Job, header: Header, codes: Sequence[int]
) -> Weights | None:
    """Return the factors for the result, or None if it stays as it is. The header's words of the `codes` note them."""
    if not windows and not by_axis(given, "c"):
        return None
    factors = []
    for k, (axis, n) in enumerate(zip(job.axes, job.size, strict=True)):
        values, first = np.ones(n), by_axis(given, "c").get(k, 1.0)
        if windows:
            values, first = windows[k].values(n, axis.sw, AXES[k]), first * first_point(axis)
            windows[k].record(header, codes[k], first)
        values[0] *= first
        if windows and k == 0:
            values *= given["scaling"] or 1.0
        factors.append(tuple(values.tolist()))
    return Weights(tuple(factors))
