"""Testing on the data that rows which are said to be one uniform spectrum are one, whichever reader said so."""

import math

from nusecho.formats import Experiment, Sampling

from ..formats.common.loops import increment_steps
from ..formats.common.row_tests import evident_turns, paired_wrongly, scrambled_axes
from ..formats.common.strong_lines import lines_along, lines_of
from ..messages import log

# Of 9 crowded protein spectra, 7 failed the test of order when cut to 12 increments, 3 at 20, and none at 24 or 32.
_FEW_INCREMENTS = 24


def check_rows(experiment: Experiment, sampling: Sampling) -> None:
    """Warn if the rows along an axis are not successive increments, or if several spectra take turns in them."""
    if _has_wrong_pairs(experiment):
        log.warning(
            "the two FIDs of each increment are alike, so they belong to different planes, and this spectrum is wrong. "
            f"If the planes were recorded in turns, give --turns {sampling.turns or len(experiment.rows)} "
            f"--turn-length {2 if sampling.turn_length == 1 else 1}."
        )
        return
    if sampling.schedule is not None or experiment.schedule_file is not None:
        return
    lines = {k + 1: lines_along(experiment, k) for k in range(len(experiment.axes))}
    for k in lines if sampling.turns != 1 else ():
        if (turns := evident_turns(lines[k])) > 1:
            log.warning(_in_turns(experiment, k, turns, sampling.turns or 1))
            return
    if unordered := scrambled_axes(list(lines.values())):
        is_short = all(experiment.schedule.grid[k - 1] <= _FEW_INCREMENTS for k in unordered)
        cause = "A crowded spectrum with so few increments can look like this. Otherwise" if is_short else "Most likely"
        log.warning(
            f"the rows do not follow each other like the increments of a uniform experiment: along indirect dimension "
            f"{' and '.join(map(str, unordered))} the earlier ones do not predict the next. {cause} the pulse program "
            "sampled by a list of its own, and this spectrum is wrong. Give that list with --schedule."
        )


def _has_wrong_pairs(experiment: Experiment) -> bool:
    """Tell whether the planes of a series were taken apart with the wrong number of FIDs in a turn."""
    if not experiment.series or experiment.rows.shape[2] < 2:
        return False
    lines = lines_of(experiment.fids, experiment.rows[0, :, :2], transformed=experiment.transformed)
    return paired_wrongly(lines).evident


def _in_turns(experiment: Experiment, k: int, turns: int, given: int) -> str:
    found = f"{turns} spectra seem to take turns in the rows of indirect dimension {k}"
    if given > 1:
        return f"{found}, even after --turns {given}. Try --turns {given * turns}, or another --turn-length."
    # Between two FIDs of an outer axis lie all those of the inner ones.
    schedule, parts = experiment.schedule, min(2, experiment.rows.shape[2])
    steps = increment_steps(experiment.rows, schedule)
    length = math.prod(parts * n for n, step in zip(schedule.grid, steps, strict=True) if step < steps[k - 1])
    flags = f"--turns {turns}" + f" --turn-length {length}" * (length > 1)
    whole = f" (with --turn-length {2 * length} if a turn has both FIDs of an increment)" * (parts == 2)
    return (
        f"{found}, as in a heteronuclear NOE or IPAP, so this spectrum is wrong. Take them apart with {flags}{whole}. "
        "The modules of a NOAH run must be split in TopSpin instead. If it is one spectrum after all, give --turns 1."
    )
