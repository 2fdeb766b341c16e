"""Whether several spectra take turns in a ser: those of an inner loop, or the modules of a NOAH supersequence.

The parameters only claim so, since a data set that was split keeps its pulse program. The count of the FIDs settles it
under a schedule, and the rows themselves do in uniform data.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from nusecho import Array, InputError

from ..common.quadrature import QF, SERIES, TPPI
from ..common.row_tests import Votes, evident_turns, in_turns
from ..common.strong_lines import Lines, lines_of
from ..common.turns import first_spectrum, repeats_each_sample
from .acquisition import Acquisition
from .program import Program, records_pairs
from .vclist import read_vclist, with_vclist

log = logging.getLogger("nusecho")

Fids = Callable[[Array], Array]
_HOW_TO_SPLIT = "Type splitx_au in TopSpin, and process each of the new EXPNOs (1001, 1002, ... for EXPNO 1)."


def with_hidden_layout(acquisition: Acquisition, modes: Mapping[int, str], program: Program, fids: Fids) -> Acquisition:
    """Return the acquisition with the schedule and the turns that its pulse program has made by itself."""
    if set(modes.values()) == {SERIES}:
        return acquisition
    if acquisition.sampling.turns:
        if "noah" in program.name and acquisition.sampling.turns > 1:
            log.warning(f"all modules get the axes of one experiment, which are wrong for most. {_HOW_TO_SPLIT}")
        return with_vclist(acquisition, modes, program, fids, acquisition.sampling.turns)
    k, count = _claim(acquisition, modes, program)
    if count == 1:
        _check_modules(acquisition, modes, program, fids)
    acquisition = with_vclist(acquisition, modes, program, fids, count or 1)
    return acquisition if count == 1 else _with_turns(acquisition, modes, fids, k, count)


def _claim(acquisition: Acquisition, modes: Mapping[int, str], program: Program) -> tuple[int, int | None]:
    """Return a dimension, and how many spectra the program records in turns there; None if it does not tell."""
    sampled = [k for k in acquisition.loop_order() if modes[k] != SERIES]
    loops = {k: count for k, count in program.inner_loops().items() if k in sampled and count != 0}
    # A program of such a name that has a dimension for its planes keeps the two spectra there.
    by_name = 2 if records_pairs(program.name) and len(sampled) == len(modes) else 1
    return next(iter(loops.items()), (sampled[0], by_name))


def _with_turns(
    acquisition: Acquisition, modes: Mapping[int, str], fids: Fids, k: int, count: int | None
) -> Acquisition:
    """Take the spectra apart, unless the data show that they have been split already."""
    listed, length = acquisition.listed, 1
    if listed is None:
        lines = _lines(acquisition, modes, fids, k)
        count = count or evident_turns(lines)
        votes = in_turns(lines, count) if count > 1 else Votes()
        if len(acquisition.dimensions) > 1:
            inner = acquisition.loop_order()[: acquisition.loop_order().index(k)]
            length = int(np.prod([acquisition.recorded(other) for other in inner if modes[other] != SERIES]))
    else:
        count = count or max(1, len(acquisition.filled) // _listed_fids(acquisition, modes))
        votes = _by_count(acquisition, modes, count)
    if listed and votes.refuted and count > 1 and repeats_each_sample(listed, count):
        if acquisition.sampling.schedule is None:  # one that the user has doubled is meant for the preprocessor
            log.warning(
                f"the pulse program records {count} spectra in turns, and the schedule has each line {count} times. "
                f"They are read as repeats of one spectrum, as the preprocessor ipap needs them. For {count} planes, "
                f"give --turns {count}."
            )
        return acquisition
    if _is_certain(votes.opposite, acquisition):
        log.info("the pulse program records spectra in turns, but these data hold only one: they have been split.")
        return acquisition
    if votes.no > votes.yes or count == 1:
        log.warning(
            "the pulse program records spectra in turns, but the data do not clearly show them, so the rows are taken "
            "as one spectrum. If they have not been split yet, give their number with --turns."
        )
        return acquisition
    if not _is_certain(votes, acquisition):
        log.warning(
            f"the pulse program records {count} spectra in turns, so they are taken apart, but the data are too weak "
            "to confirm it. If they have been split already, give --turns 1."
        )
    log.info(f"the pulse program records {count} spectra in turns. They become planes, in the order of their turns.")
    sampling = replace(acquisition.sampling, turns=count, turn_length=length)
    return replace(acquisition, sampling=sampling, listed=listed and sampling.look(acquisition.nuslist))


def _check_modules(acquisition: Acquisition, modes: Mapping[int, str], program: Program, fids: Fids) -> None:
    """Refuse a NOAH run that has not been split. In a pseudo-3D experiment NBL counts the planes instead."""
    modules, k = acquisition.acqu(0).whole("NBL", 1), acquisition.dimensions[0]
    if modules < 2 or len(modes) > 1:
        return
    is_counted = False
    if acquisition.listed is not None:
        votes = _by_count(acquisition, modes, modules)
    else:
        lines, vclist = _lines(acquisition, modes, fids, k), read_vclist(program)
        # Weak modules leave some of the images faint, so turns of any number confirm that there are modules.
        votes = in_turns(lines, found if (found := evident_turns(lines)) > 1 else modules)
        if vclist and not (votes.confirmed or votes.refuted):  # as a schedule, it shows the modules by its length
            one = _parts(modes) * len(vclist)
            is_counted = acquisition.recorded(k) == modules * one
            votes = Votes(no=1) if acquisition.recorded(k) == one else votes
    if votes.refuted:
        return
    advice = (
        f"The modules of a NOAH supersequence have axes of their own, so they must be split first. {_HOW_TO_SPLIT} "
        f"For spectra that share their axes, give --turns {modules}; for one spectrum, --turns 1."
    )
    if _is_certain(votes, acquisition) or is_counted or "noah" in program.name:
        raise InputError(f"acqus has NBL {modules}: the FIDs of {modules} experiments take turns in ser. {advice}")
    log.warning(
        f"acqus has NBL {modules}, but the rows do not clearly show turns, and are taken as one spectrum. {advice}"
    )


def _is_certain(votes: Votes, acquisition: Acquisition) -> bool:
    """The count of the FIDs is certain by itself, but a single line can have an image by chance."""
    return votes.confirmed and (votes.yes > 1 or acquisition.listed is not None)


def _parts(modes: Mapping[int, str]) -> int:
    return 1 if QF in modes.values() else 2


def _lines(acquisition: Acquisition, modes: Mapping[int, str], fids: Fids, k: int) -> Lines:
    parts = 1 if modes[k] == TPPI else _parts(modes)  # under TPPI each FID is a step in time
    return lines_of(fids, first_spectrum(acquisition.fids_along(k), parts))


def _listed_fids(acquisition: Acquisition, modes: Mapping[int, str]) -> int:
    """Return the number of FIDs that the schedule makes of one spectrum, or of one series."""
    assert acquisition.listed is not None
    planes = [acquisition.recorded(k) for k, mode in modes.items() if mode == SERIES]
    sampled = len(modes) - len(planes)
    own_loop = planes[0] if planes and acquisition.listed.ndim == sampled else 1
    return len(acquisition.listed) * _parts(modes) ** sampled * own_loop


def _by_count(acquisition: Acquisition, modes: Mapping[int, str], count: int) -> Votes:
    """Let the number of FIDs vote on whether there are so many spectra. That of a run which was cut short abstains."""
    filled, one = acquisition.filled, _listed_fids(acquisition, modes)
    is_expanded = not filled[: np.flatnonzero(filled)[-1]].all() and filled.sum() <= one
    if is_expanded or (one in (len(filled), filled.sum()) and not acquisition.is_running):
        return Votes(no=1)
    return Votes(yes=int(filled.sum() > one or len(filled) == count * one))
