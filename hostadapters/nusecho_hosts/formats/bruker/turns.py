"""Whether several spectra take turns in a ser: those of an inner loop, or the modules of a NOAH supersequence.

The parameters only claim so, since a data set that was split keeps its pulse program. The count of the FIDs settles it
under a schedule, and the rows themselves do in uniform data.
"""

import math
from dataclasses import replace

from nusecho import InputError

from ...messages import log
from ..common.loops import repeats_each_sample
from ..common.quadrature import TPPI
from ..common.row_tests import Votes, evident_turns, in_turns
from ..common.strong_lines import Lines
from .acquisition import Acquisition
from .program import records_pairs
from .vclist import read_vclist, settle_vclist

_HOW_TO_SPLIT = "Type splitx_au in TopSpin, and process each of the new EXPNOs (1001, 1002, ... for EXPNO 1)."


def settle_hidden_layout(acquisition: Acquisition) -> None:
    """Give the acquisition the schedule and the turns that its pulse program has made by itself."""
    if not acquisition.sampled:
        return
    if told := acquisition.sampling.turns:
        if "noah" in acquisition.program.name and told > 1:
            log.warning(f"all modules get the axes of one experiment, which are wrong for most. {_HOW_TO_SPLIT}")
        settle_vclist(acquisition, told)
        return
    k, count = _claim(acquisition)
    if count == 1:
        _check_modules(acquisition)
    settle_vclist(acquisition, count or 1)
    if count != 1:
        _settle_turns(acquisition, k, count)


def _claim(acquisition: Acquisition) -> tuple[int, int | None]:
    """Return a dimension, and how many spectra the program records in turns there; None if it does not tell."""
    sampled = [k for k in acquisition.loop_order if k != acquisition.planes]
    loops = {k: count for k, count in acquisition.program.inner_loops().items() if k in sampled and count != 0}
    # A program of such a name that has a dimension for its planes keeps the two spectra there.
    by_name = 2 if records_pairs(acquisition.program.name) and not acquisition.planes else 1
    return next(iter(loops.items()), (sampled[0], by_name))


def _settle_turns(acquisition: Acquisition, k: int, count: int | None) -> None:
    """Take the spectra apart, unless the data show that they have been split already."""
    listed, length = acquisition.listed, 1
    if listed is None:
        lines = _lines(acquisition, k)
        count = count or evident_turns(lines)
        votes = in_turns(lines, count) if count > 1 else Votes()
        length = math.prod(
            acquisition.recorded(inner) for inner in acquisition.inside(k) if inner != acquisition.planes
        )
    else:
        count = count or max(1, len(acquisition.filled) // _listed_fids(acquisition))
        votes = _by_count(acquisition, count)
    if listed and votes.refuted and count > 1 and repeats_each_sample(listed, count):
        if acquisition.sampling.schedule is None:  # one that the user has doubled is meant for the preprocessor
            log.warning(
                f"the pulse program records {count} spectra in turns, and the schedule has each line {count} times. "
                f"They are read as repeats of one spectrum, as the preprocessor ipap needs them. For {count} planes, "
                f"give --turns {count}."
            )
    elif _is_certain(votes.opposite, acquisition):
        log.info("the pulse program records spectra in turns, but these data hold only one: they have been split.")
    elif votes.no > votes.yes or count == 1:
        log.warning(
            "the pulse program records spectra in turns, but the data do not clearly show them, so the rows are taken "
            "as one spectrum. If they have not been split yet, give their number with --turns."
        )
    else:
        if not _is_certain(votes, acquisition):
            log.warning(
                f"the pulse program records {count} spectra in turns, so they are taken apart, but the data are too "
                "weak to confirm it. If they have been split already, give --turns 1."
            )
        log.info(
            f"the pulse program records {count} spectra in turns. They become planes, in the order of their turns."
        )
        acquisition.sampling = replace(acquisition.sampling, turns=count, turn_length=length)
        acquisition.listed = listed and acquisition.sampling.look(acquisition.nuslist)


def _check_modules(acquisition: Acquisition) -> None:
    """Refuse a NOAH run that has not been split. In a pseudo-3D experiment NBL counts the planes instead."""
    modules, k = acquisition.files.acqu().whole("NBL", 1), acquisition.dimensions[0]
    if modules < 2 or len(acquisition.dimensions) > 1:
        return
    is_counted = False
    if acquisition.listed is not None:
        votes = _by_count(acquisition, modules)
    else:
        lines, vclist = _lines(acquisition, k), read_vclist(acquisition.program)
        # Weak modules leave some of the images faint, so turns of any number confirm that there are modules.
        votes = in_turns(lines, found if (found := evident_turns(lines)) > 1 else modules)
        if vclist and not (votes.confirmed or votes.refuted):  # as a schedule, it shows the modules by its length
            one = acquisition.parts * len(vclist)
            is_counted = acquisition.recorded(k) == modules * one
            votes = Votes(no=1) if acquisition.recorded(k) == one else votes
    if votes.refuted:
        return
    advice = (
        f"The modules of a NOAH supersequence have axes of their own, so they must be split first. {_HOW_TO_SPLIT} "
        f"For spectra that share their axes, give --turns {modules}; for one spectrum, --turns 1."
    )
    if _is_certain(votes, acquisition) or is_counted or "noah" in acquisition.program.name:
        raise InputError(f"acqus has NBL {modules}: the FIDs of {modules} experiments take turns in ser. {advice}")
    log.warning(
        f"acqus has NBL {modules}, but the rows do not clearly show turns, and are taken as one spectrum. {advice}"
    )


def _is_certain(votes: Votes, acquisition: Acquisition) -> bool:
    """The count of the FIDs is certain by itself, but a single line can have an image by chance."""
    return votes.confirmed and (votes.yes > 1 or acquisition.listed is not None)


def _lines(acquisition: Acquisition, k: int) -> Lines:
    parts = 1 if acquisition.modes[k] == TPPI else acquisition.parts  # under TPPI each FID is a step in time
    return acquisition.lines_along(k, parts)


def _listed_fids(acquisition: Acquisition) -> int:
    """Return the number of FIDs that the schedule makes of one spectrum, or of one series."""
    listed, planes, sampled = acquisition.listed, acquisition.planes, len(acquisition.sampled)
    assert listed is not None
    own_loop = acquisition.recorded(planes) if planes and listed.ndim == sampled else 1
    return len(listed) * acquisition.parts**sampled * own_loop


def _by_count(acquisition: Acquisition, count: int) -> Votes:
    """Let the number of FIDs vote on whether there are so many spectra. That of a run which was cut short abstains."""
    filled, one = acquisition.filled, _listed_fids(acquisition)
    is_expanded = acquisition.has_gaps and filled.sum() <= one
    if is_expanded or (one in (len(filled), filled.sum()) and not acquisition.is_running):
        return Votes(no=1)
    return Votes(yes=int(filled.sum() > one or len(filled) == count * one))
