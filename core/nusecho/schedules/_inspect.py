"""Judging a schedule before the experiment."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._arguments import check_type, is_number, number_array, refusal
from .._model.arrays import Array
from .._model.errors import InputError
from .._model.schedule import Schedule
from ..hypercomplex import peak_to_sidelobe

# The point-spread function of this many grid points takes about 2 GB.
MAX_INSPECTED = 2**25


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """Figures of a schedule.

    coverage       the measured fraction of all components of the grid
    psr            the peak-to-sidelobe ratio of the point-spread power; infinite for full sampling
    largest_gap    for each axis, the longest run of increments that no sample has
    largest_hole   the greatest distance from a grid point to a sample, in increments along any one axis
    sensitivity    signal to noise against uniform sampling of the grid in the same time, for the decay given
    points_needed  a rough count for the peaks given: k ln(N / k) samples with all components
    """

    samples: int
    repeats: int
    coverage: float
    psr: float
    largest_gap: tuple[int, ...]
    largest_hole: int
    sensitivity: float | None
    points_needed: int | None
    warnings: tuple[str, ...]


def inspect(schedule: Schedule, *, decay: Sequence[float] | None = None, peaks: int | None = None) -> Inspection:
    """Judge a schedule. `decay` is the rate per increment on each axis, 1 / (T2 * spectral width).

    `peaks` is the number of peaks at the most crowded direct point.
    """
    check_type("schedule", schedule, Schedule)
    if peaks is not None and not (is_number(peaks) and peaks >= 0):
        raise refusal("peaks", peaks, "a number of peaks, at least 1")
    grid, points, total = schedule.grid, schedule.points, math.prod(schedule.grid)
    if total > MAX_INSPECTED:
        raise InputError(f"a grid of {total:,} increments is too large to inspect; the limit is {MAX_INSPECTED:,}.")
    from scipy.ndimage import distance_transform_cdt

    empty = np.ones(grid, bool)
    empty[tuple(points.T)] = False
    different = total - int(empty.sum())
    gaps = [np.diff(np.unique(column), prepend=-1, append=n) - 1 for column, n in zip(points.T, grid, strict=True)]
    sensitivity = None
    if decay is not None:
        rates = number_array("decay", decay, "a list with a rate for each axis")
        if rates.shape != (schedule.ndim,) or np.iscomplexobj(rates) or not np.all((rates >= 0) & (rates < math.inf)):
            raise refusal("decay", decay, f"a list of {schedule.ndim} decay rates, finite and not below 0")
        uniform = math.prod(np.exp(-rate * np.arange(n)).mean() for rate, n in zip(decay, grid, strict=True))
        sensitivity = float(np.average(np.exp(-points @ decay), weights=schedule.components.sum(axis=1)) / uniform)
    peaks = peaks and min(peaks, total)
    needed = min(total, math.ceil(peaks * max(math.log(total / peaks), 2))) if peaks else None
    psr = peak_to_sidelobe(schedule)
    return Inspection(
        samples=len(schedule),
        repeats=len(schedule) - different,
        coverage=schedule.coverage,
        psr=psr,
        largest_gap=tuple(int(lengths.max()) for lengths in gaps),
        largest_hole=int(distance_transform_cdt(empty).max()),
        sensitivity=sensitivity,
        points_needed=needed,
        warnings=tuple(_warnings(schedule, gaps, psr, needed, sensitivity)),
    )


def _warnings(
    schedule: Schedule, gaps: list[Array], psr: float, needed: int | None, sensitivity: float | None
) -> Iterator[str]:
    measured = schedule.coverage * math.prod(schedule.grid)
    if schedule.points.any(axis=1).all():
        yield "The origin is missing. It has the most signal, and the baseline and the phase rest on it."
    for k, (column, lengths, n) in enumerate(zip(schedule.points.T, gaps, schedule.grid, strict=True), 1):
        step = int(np.gcd.reduce(column - column.min()))
        if step > 1:
            yield (
                f"Column {k} moves only in steps of {step}, so every peak has aliases that no method can tell from it."
            )
        if lengths[-1] > n / 4:
            yield f"Column {k} ends at {column.max()} of {n - 1}, so its resolution is that of a smaller grid."
        if lengths[:-1].max() > max(n / 4, 4):
            yield f"Column {k} has a gap of {lengths[:-1].max()} increments, more than a quarter of the axis."
    if not schedule.components.any(axis=0).all():
        yield "Some component is never measured, so peaks cannot be told from their mirror images."
    if psr < 2:
        yield "The highest artefact has more than half the power of its peak. Take more points, or --best-of."
    if measured < min(12, math.prod(schedule.grid)):
        yield "With so few samples, only one or two peaks per direct point can be recovered."
    elif needed and measured < needed:
        yield f"That many peaks need roughly {needed} samples; this schedule amounts to {measured:.0f}."
    if sensitivity is not None and sensitivity < 0.9:
        yield "It is less sensitive than uniform sampling for this T2: too many samples lie late."
