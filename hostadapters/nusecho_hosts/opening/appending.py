"""Further samples, written the way in which an experiment's own schedule is."""

import itertools

import numpy as np

from nusecho import Array, Schedule
from nusecho.files import format_schedule, read_schedule
from nusecho.formats import Experiment

from ..formats.common.dataset import delays
from ..messages import log


def lines_to_append(more: Schedule, measured: Schedule, experiment: Experiment) -> str:
    """Return the text of `more`. How the file has to be read is found by comparing it with the `measured` samples."""
    if experiment.schedule_file is None:
        return format_schedule(more)
    seconds = delays(experiment.schedule_file)
    rates = np.array([axis.sw or 1.0 for axis in experiment.axes])
    lines = read_schedule(experiment.schedule_file, offset=-1).points - 1 if seconds is None else seconds
    for order in itertools.permutations(range(more.ndim)) if lines.shape[1] == more.ndim else ():
        dwell = np.ones(more.ndim) if seconds is None else 1 / rates[list(order)]
        if found := _found_in(lines / dwell, measured.points[:, order]):
            offsets, unused = found
            if unused:
                log.warning(
                    f"the last {unused} samples of {experiment.schedule_file} have no FIDs in use. Put the new lines "
                    f"in their place, after sample {len(lines) - unused}, and the new FIDs after that sample's."
                )
            table = (more.points[:, order] + offsets) * dwell
            return "".join(" ".join(f"{value:.9g}" for value in row) + "\n" for row in table)
    log.warning(
        f"{experiment.schedule_file} has other columns than the sampled axes. The list has one for each, from 0."
    )
    return format_schedule(more)


def _found_in(lines: Array, points: Array) -> tuple[Array, int] | None:
    """Return what must be added to the points to make them lines of the file, in its order, or None if nothing does.

    With it comes the number of lines after the last of the points, which a run that was stopped did not reach.
    """
    for first in range(min(len(lines), 64)):  # the first lines may have been left out
        offsets = np.round(2 * (lines[first] - points[0])) / 2
        remaining = iter(np.round(lines[first:] - offsets).tolist())
        if all(point in remaining for point in points.tolist()):
            # Spectra in turns may each have a line for the last sample.
            return offsets, sum(line != points[-1].tolist() for line in remaining)
    return None
