"""Which of the FIDs in a file are measurements: stopped runs, expanded files, and schedules that may be left over."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.formats import Experiment, Sampling
from nusecho.parallel import side_by_side

from ...disk.pieces import POINTS_PER_PIECE
from ...messages import log
from .loops import advice_on_count
from .sizes import check_growth, span


def filled_fids(fids: Callable[[Array], Array], present: int, points: int) -> Array:
    """Return for each of the FIDs that are present whether it holds anything but zeros."""
    pieces = np.array_split(np.arange(present), 1 + present * points // POINTS_PER_PIECE)
    filled = np.concatenate(
        [np.zeros(0, bool), *side_by_side(lambda some: fids(some).any(axis=1), filter(len, pieces))]
    )
    check_signal(filled)
    return filled


def check_signal(filled: Array) -> None:
    if not filled.any():
        raise InputError("found no FID with a signal: the data are empty or all zero. Was the experiment run?")


def compact_or_expanded(
    name: str, compact: Array, filled: Array, schedule: Schedule, uniform: Callable[[tuple[int, ...]], Array]
) -> Array:
    """Return the FID numbers of the samples: the `compact` ones, unless the file holds more FIDs than these.

    It may then have been expanded onto the grid, whose FID numbers `uniform` gives for any size.
    """
    if not filled[compact.max() + 1 :].any():
        return compact
    samples = len(filled) // (compact.size // len(schedule))
    smallest = tuple((schedule.points.max(axis=0) + 1).tolist())
    for grid in (schedule.grid, smallest):
        if np.prod(grid) > 2 * samples:  # the file is far too short for it
            continue
        rows = uniform(grid)[:, schedule.numbers(grid)]
        if rows.max() < len(filled) and not np.delete(filled, rows.ravel()).any():
            log.info(f"{name} is already expanded, with zeros in the gaps of the schedule.")
            return rows
    found, expected = int(np.flatnonzero(filled)[-1]) + 1, int(compact.max()) + 1
    raise InputError(
        f"{name} holds {found} FIDs, but the schedule accounts for only {expected}. "
        f"Is it the right schedule? Give it with --schedule.{advice_on_count(found, expected)}"
    )


def check_stray_schedule(listed: Schedule | Path, sampling: Sampling, samples: Iterable[int], claim: str) -> None:
    """Warn of a schedule beside data that `claim` to be uniform, or refuse them if it has as many `samples`."""
    name = listed.name if isinstance(listed, Path) else "nuslist"
    try:
        schedule = sampling.read(listed, None)
    except InputError:
        schedule = None
    if schedule and len(schedule) in samples and schedule != Schedule.full(schedule.grid):
        raise InputError(
            f"{claim}, but the {name} beside it has {len(schedule)} samples, just as many as were recorded. "
            "If it was used, give it with --schedule; if not, remove it from a copy."
        )
    log.warning(f"{claim}, so the {name} beside it is ignored.")


def as_far_as_recorded(experiment: Experiment, filled: Array, count: int | None, uniform: bool) -> Experiment:
    """Leave out the samples that lie beyond the `filled` FIDs or the first `count`, and the FIDs of zeros.

    A uniform grid then ends where the data do, and a series with its last whole plane.
    """
    rows, schedule = experiment.rows, experiment.schedule
    check_growth(schedule.grid, span(schedule), "the schedule, and the sizes in the parameters")
    if not schedule.components.all() and rows.max() >= len(filled):
        raise InputError(
            "the schedule names partial components, but the data have no place for the unmeasured ones. "
            "Convert them with zeros in those places, and use `nusecho pipe`."
        )
    reached = (rows <= np.flatnonzero(filled)[-1]).all(axis=2)
    whole = reached & np.append(filled, False)[np.minimum(rows, len(filled))].any(axis=2)
    if reached[0].all() and not reached.all() and not reached[-1, : len(schedule) // 2 + 1].all():
        planes = int(np.argmin(reached.all(axis=1)))
        log.warning(f"only {planes} of {len(rows)} planes were recorded in full. The others are left out.")
        rows, whole = rows[:planes], whole[:planes]
    if not experiment.axes:
        return replace(experiment, rows=rows[: _checked(count, len(rows), "rows")])
    keep = whole.all(axis=0)
    if not keep.any():
        raise InputError(f"found only {filled.sum()} FIDs with a signal, which make no whole sample.")
    if not keep[: _checked(count, len(keep), "samples")].all():
        stopped = keep[: keep.sum()].all()
        log.warning(
            f"only {keep.sum()} of {len(keep)} samples were recorded in full, as in a run that was stopped early. "
            "The others are left out."
            if stopped
            else f"only {keep.sum()} of {len(keep)} samples hold more than zeros. The others are taken as not measured."
        )
    keep[count or len(keep) :] = False
    kept = schedule[keep]
    if uniform and keep[: keep.sum()].all():
        kept = Schedule(kept.points, None, kept.components)
    return replace(experiment, rows=rows[:, keep], schedule=kept)


def _checked(count: int | None, total: int, what: str) -> int | None:
    if count is not None and not 0 < count <= total:
        raise InputError(f"the experiment has {total} {what}, so the first {count} cannot be taken.")
    return count


def check_gaps(schedule: Schedule, seen: Array, measured: Array, say: bool) -> None:
    """Compare the points of an expanded grid that hold data with those that the schedule names."""
    held = seen.reshape([m for n in seen.shape for m in (n // 2, 2)]).any(axis=tuple(range(1, 2 * seen.ndim, 2))).T
    listed = np.zeros_like(held)
    listed[tuple(schedule.points.T)] = True
    unlisted = int(np.sum(held & ~listed))
    if unlisted and not measured.all():
        found = {tuple(point) for point in np.argwhere(held).tolist()}
        hints = {
            "They fit with -sampleOffset 1.": schedule.points - 1,
            "They fit with an offset of one less: see -sampleOffset.": schedule.points + 1,
            "They fit with -sampleReverse.": schedule.points[:, ::-1],
        }
        hint = next((h for h, p in hints.items() if found <= set(map(tuple, p.tolist()))), "Is it the right schedule?")
        raise InputError(
            f"the schedule does not fit the data: {np.sum(~measured)} of its samples are zero there, and "
            f"{unlisted} points outside it are not. {hint}"
        )
    if unlisted and say:
        log.warning(
            f"{unlisted} of {held.size} increments hold data but are not in the schedule. They are taken as unmeasured."
        )
