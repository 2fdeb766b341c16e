"""Data on the full grid, compared with the schedule that is said to be theirs."""

import logging

import numpy as np

from nusecho import Array, InputError, Schedule

log = logging.getLogger("nusecho")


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
