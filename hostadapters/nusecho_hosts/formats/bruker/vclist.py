"""Non-uniform sampling that the pulse program does by itself: FnTYPE is 0, and the schedule is the `vclist`.

That file also holds the loop counts of a relaxation series, and is often left over. So it is taken for the schedule
only if it has a line for each recorded increment, and the parameters or the rows say that it is one.
"""

import numpy as np

from nusecho import InputError, Schedule
from nusecho.formats import Sampling

from ...messages import log
from ..common.quadrature import TPPI
from ..common.row_tests import at_increments, scrambled
from .acquisition import Acquisition
from .program import Program

# No experiment has more increments on an axis. A list that goes further counts something else.
_LONGEST_AXIS = 2**14
# NusAMOUNT goes stale. The grid that it gives is believed if the list reaches this share of it.
_LEAST_REACH = 0.75


def read_vclist(program: Program, offset: int | None = None) -> Schedule | None:
    """Return the list as a schedule, or None if there is none that can be one."""
    try:
        listed = Sampling(offset=offset).look(program.file("vclist"))
    except InputError:
        return None
    return listed if listed and max(listed.grid) <= _LONGEST_AXIS else None


def is_like_a_schedule(program: Program) -> bool:
    """Tell whether there is a list that begins at the origin and repeats no line, or that is said to be a schedule."""
    listed = read_vclist(program)
    if listed is None:
        return False
    return program.samples_by_itself or (listed.points.min() == 0 and len(np.unique(listed.points)) == len(listed))


def settle_vclist(acquisition: Acquisition, turns: int) -> None:
    """Make the vclist the schedule of the acquisition, if it is that. `turns` is the count that is claimed."""
    if acquisition.listed is not None:
        return
    program, sampling, parts = acquisition.program, acquisition.sampling, acquisition.parts
    listed, declared = read_vclist(program, sampling.offset), program.samples_by_itself
    if listed is None and not declared:
        return
    k, *further = acquisition.sampled
    increments = {n // parts for n in (acquisition.recorded(k), acquisition.planned(k))}
    turns = turns if sampling.turns or (listed and len(listed) * turns in increments) else 1
    lines = acquisition.lines_along(k, parts, turns, sampling.turn_length)
    is_usable = not further and acquisition.modes[k] != TPPI
    if listed and is_usable and listed.ndim == 1 and len(listed) * turns >= acquisition.recorded(k) // parts:
        if np.array_equal(listed.points[:, 0], np.arange(len(listed))):
            return
        votes, fits = at_increments(lines, listed.points[:, 0]), len(listed) * turns in increments
        if votes.evident or (votes.confirmed and fits) or (declared and not votes.refuted):
            _follow(acquisition, listed)
            return
        in_doubt = fits and not votes.refuted and is_like_a_schedule(program) and not scrambled(lines).refuted
    else:
        order = scrambled(lines)
        in_doubt = not order.refuted if declared else order.evident and not is_usable
    if in_doubt:
        _warn_of_doubt(listed, declared)


def _follow(acquisition: Acquisition, listed: Schedule) -> None:
    log.info(f"the pulse program did the sampling by itself: vclist is its schedule, with {len(listed)} samples.")
    if listed.points.min() > 0 and acquisition.sampling.offset is None:
        log.warning("vclist has no 0, but is taken to count from 0. If the program counts from 1, give --offset 1.")
    amount = acquisition.files.acqu().number("NusAMOUNT", 0.0)
    planned, reached = round(len(listed) * 100 / amount) if amount > 0 else 0, listed.grid[0]
    acquisition.increments = planned if _LEAST_REACH * planned <= reached <= planned else reached
    acquisition.nuslist = acquisition.program.file("vclist")
    acquisition.listed = acquisition.sampling.look(acquisition.nuslist)


def _warn_of_doubt(listed: Schedule | None, declared: bool) -> None:
    sign = (
        "ZGOPTNS or PULPROG says that the pulse program sampled by a list" if declared else "vclist may be a schedule"
    )
    obstacle = (
        "there is no vclist with a schedule"
        if listed is None
        else f"its {len(listed)} lines cannot be matched with the rows for certain"
    )
    log.warning(
        f"{sign}, but {obstacle}. The rows are taken as uniform. If they are not, give the list with --schedule, "
        "with a column for each indirect dimension."
    )
