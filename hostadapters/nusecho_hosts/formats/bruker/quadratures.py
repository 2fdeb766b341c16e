"""The quadrature of each indirect dimension. Where the parameters only hint that it is a series, the rows are asked."""

from collections.abc import Mapping

from nusecho import InputError

from ..common.quadrature import QF, SERIES, series_or, told_quadrature
from . import axes
from .acquisition import Acquisition
from .folder import processing_files
from .jcamp import Parameters
from .stored import MAGNITUDE_MODES
from .vclist import is_like_a_schedule


def quadratures(acquisition: Acquisition, proc: Mapping[int, Parameters]) -> dict[int, str]:
    """Return the quadrature of each indirect dimension in use."""
    dimensions = acquisition.dimensions
    told = told_quadrature(acquisition.sampling, dimensions)
    if len(dimensions) == 1 and not told and acquisition.listed is None:
        return {k: _of_uniform_2d(acquisition, k, proc[k]) for k in dimensions}
    modes = {}
    for k in dimensions:
        modes[k] = told.get(k) or axes.quadrature(acquisition.files.acqu(k), proc[k], k)
        if k not in told and modes[k] == QF and acquisition.listed is None and _transformed(acquisition, k) is False:
            modes[k] = SERIES
    if set(modes.values()) - {QF, SERIES}:
        modes |= {k: SERIES for k, mode in modes.items() if mode == QF}
    if list(modes.values()).count(SERIES) > 1:
        raise InputError(
            "found two dimensions without quadrature (QF) that are not transformed; a series can have only one. "
            "If one of them is a frequency axis, give its --quadrature."
        )
    return modes


def _of_uniform_2d(acquisition: Acquisition, k: int, proc: Parameters) -> str:
    """A series of 1D spectra has FnMODE QF, as magnitude data do, or leaves it undefined, as old data do."""
    acqu, program, transformed = acquisition.files.acqu(k), acquisition.program, _transformed(acquisition, k)
    lengths = program.list_lengths()
    is_undefined = acqu.whole("FnMODE", 0) == 0
    may_be_series = transformed is False or (bool(lengths) and not transformed)
    mode = QF if is_undefined and may_be_series and "MC2" not in proc.values else axes.quadrature(acqu, proc, k)
    if mode != QF and not (is_undefined and may_be_series):
        return mode
    if mode == QF and is_like_a_schedule(program):
        lengths.pop("vclist")
    # A list with a value for each row is seldom left over, so it counts twice.
    has_list = not {acquisition.recorded(k), acquisition.planned(k) or None}.isdisjoint(lengths.values())
    for_series = 2 * has_list + (transformed is False)
    is_magnitude = bool(transformed) and proc.choice("PH_mod") in MAGNITUDE_MODES
    hints = for_series - bool(transformed) - is_magnitude - ("qf" in program.name)
    return series_or(mode, acquisition.lines_along(k, parts=1), hints)


def _transformed(acquisition: Acquisition, k: int) -> bool | None:
    """Tell whether TopSpin transformed a dimension along with the direct one; None if it transformed neither.

    Only the status files tell: the editable ones have an FT_mod of 0 or 4 whatever was done.
    """
    numbers = processing_files(acquisition.files)
    if numbers is None:
        return None
    direct, indirect = (acquisition.files.proc(n).whole("FT_mod", -1) for n in (0, numbers.get(k, k)))
    return True if indirect > 0 else False if indirect == 0 and direct > 0 else None
