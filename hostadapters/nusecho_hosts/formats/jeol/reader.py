"""A raw 2D .jdf file as an experiment.

    the types of X and Y          the rows
    complex, complex              pairs of cosine and sine; with pn_type, of the P-type and the N-type signal
    real_complex, real_complex    one N-type FID for each increment, which gives a magnitude spectrum
    complex, real                 a series of 1D spectra, such as an inversion recovery

Under NUS the file has only the sampled rows, and Y has the list of their times. A series may list its delays so.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.formats import Experiment, PlaneValues, Reader, Sampling

from ...messages import log
from ..common.dataset import OneDimension, first_bytes
from ..common.loops import uniform_rows
from ..common.quadrature import ECHO_ANTIECHO, QF, SERIES, STATES, STATES_TPPI, series_or, told_quadrature
from ..common.recorded import as_far_as_recorded, compact_or_expanded, filled_fids
from ..common.sizes import check_growth
from ..common.strong_lines import lines_of
from . import axes
from .container import MAGIC, BaseUnit, Header, TiledFids
from .parameters import Parameters

# The FIDs for one point of Y, by the types of the two axes.
_FIDS_PER_POINT = {("complex", "complex"): 2, ("real_complex", "real_complex"): 1, ("complex", "real"): 1}
# From the P-type signal, cosine + i sine, and the negative of the N-type one, to cosine and sine.
_FROM_P_AND_N = np.array([[1, -1], [-1j, -1j]]) / 2
# A listed time may miss its increment by this share of the dwell time, which allows for the spectrometer's clock.
_GRID_TOLERANCE = 0.05
_CONVERT = "Convert it to NMRPipe format with delta2pipe, and give that file, with --schedule if it is NUS."


@dataclass(frozen=True)
class JeolReader(Reader):
    """A .jdf file of Delta with the FIDs of a 2D experiment."""

    name = "jeol"
    suffixes = (".jdf",)

    def recognizes(self, path: Path) -> bool:
        if not first_bytes(path).startswith(MAGIC):
            return False
        with suppress(InputError):  # what is wrong with the header is told when the file is read
            return not Header(path).is_processed
        return True

    def read(self, path: Path, sampling: Sampling) -> Experiment:
        header = Header(path)
        fids = TiledFids(header, _fids_per_point(header))
        parameters, (x, y) = Parameters(header), header.rulers
        filled = filled_fids(fids, fids.each * y.points, x.points)
        rows_of = partial(uniform_rows, planes=1, parts=fids.each, loops=())
        rows = rows_of([y.points])
        quadrature = _quadrature(header, parameters, fids, sampling)
        series = Experiment(
            fids=fids,
            points=x.points,
            rows=rows.reshape(-1, 1, 1),
            schedule=Schedule.full(1),
            direct=axes.axis(parameters, x, 0),
            axes=(),
            stored=(axes.stored(parameters, x, 0),),
            delay=axes.filter_delay(parameters) or 0.0,
            title=header.title,
            files=(path,),
        )
        if quadrature == SERIES:
            series = replace(series, plane_values=_delays(header, rows.size))
            return as_far_as_recorded(series, filled, sampling.count, uniform=True)
        schedule = _schedule(header, parameters, sampling)
        if schedule is not None:
            rows = compact_or_expanded(path.name, rows_of([len(schedule)]), filled, schedule, rows_of)
        if quadrature in (QF, ECHO_ANTIECHO):
            log.info(
                f"the direction of Y in JEOL's {quadrature} data is not confirmed by measured data. Check a known peak."
            )
        indirect = replace(axes.axis(parameters, y, 1), negate=quadrature == QF, alternate=quadrature == STATES_TPPI)
        experiment = replace(
            series,
            rows=rows,
            schedule=schedule or Schedule.full(y.points),
            axes=(indirect,),
            quadrature=(quadrature,),
            mixing=(_FROM_P_AND_N,) if quadrature == ECHO_ANTIECHO else (),
            stored=(*series.stored, axes.stored(parameters, y, 1, is_nus=schedule is not None)),
            series=False,
            schedule_file=sampling.schedule if isinstance(sampling.schedule, Path) else None,
        )
        return as_far_as_recorded(experiment, filled, sampling.count, uniform=schedule is None)


def _delays(header: Header, planes: int) -> PlaneValues | None:
    """Return the delays of a series, if Y lists a time for each plane."""
    times = header.places(1)
    is_time = header.rulers[1].unit.base == BaseUnit.SECOND
    if is_time and times is not None and len(times) == planes and 0 <= times.min() < times.max() < np.inf:
        return PlaneValues(tuple(float(f"{time:.12g}") for time in times), "delay", "s", "the list of Y")
    log.info("the file does not list a delay for each plane of its series. --plane-values gives their values.")
    return None


def _fids_per_point(header: Header) -> int:
    """Return the FIDs for one point of Y, and refuse the kinds of file for which there was nothing to test with."""
    path, kinds = header.path, tuple(ruler.kind for ruler in header.rulers)
    if len(kinds) == 1:
        raise OneDimension(f"{path} holds 1D data. Expected a 2D experiment.")
    if len(kinds) > 2:
        raise InputError(f"{path} holds {len(kinds)}D data, and of JEOL's files only 2D ones are read. {_CONVERT}")
    if header.is_transposed or header.rulers[0].unit.base != BaseUnit.SECOND:
        raise InputError(
            f"{path} has been transposed or processed in Delta: X is not the time of an FID. Give the raw file."
        )
    if (each := _FIDS_PER_POINT.get((kinds[0], kinds[1]))) is None:
        raise InputError(f"{path}: JEOL data whose X axis is {kinds[0]} and Y axis {kinds[1]} are not read. {_CONVERT}")
    return each


def _quadrature(header: Header, parameters: Parameters, fids: TiledFids, sampling: Sampling) -> str:
    y = header.rulers[1]
    possible = (STATES, STATES_TPPI, ECHO_ANTIECHO, SERIES) if fids.each == 2 else (QF, SERIES)
    if told := told_quadrature(sampling, [1]).get(1):
        if told not in possible:
            raise InputError(
                f"{header.path}: a Y axis that is {y.kind} cannot be {told}; expected {' or '.join(possible)}."
            )
        return told
    if y.unit.base != BaseUnit.SECOND and y.kind != "real":
        raise InputError(f"{header.path} has been processed in Delta: Y is not a time. Give the raw file.")
    if y.kind == "complex":
        is_p_and_n = "y" in parameters.text("pn_type").split() or "pn_to_shr" in parameters.steps()
        return ECHO_ANTIECHO if is_p_and_n else STATES
    if y.kind == "real_complex":
        return QF
    # A real axis with a spectral width may be a series or magnitude data, and the rows decide.
    if y.unit.base != BaseUnit.SECOND or not parameters.positive("y_sweep"):
        return SERIES
    return series_or(QF, lines_of(fids, np.arange(y.points)[:, None]), hints=1)


def _schedule(header: Header, parameters: Parameters, sampling: Sampling) -> Schedule | None:
    """Return the user's schedule or else the file's, or None if the sampling is uniform."""
    whole = parameters.positive("y_orig_points")
    if sampling.schedule is not None:
        return sampling.read(None, [round(whole)] if whole else None)
    rows, times = header.rulers[1].points, header.places(1)
    says_nus = parameters.text("sampling").startswith(("non", "nus"))
    if times is None and not says_nus and (whole or 0) <= (parameters.number("y_points") or rows):
        return None
    # The times are those of the rows, so they come before the list that the pulse program was given.
    sweep = axes.sweep(parameters, header.rulers[1], 1)
    for increments in (times * sweep if times is not None and sweep else None, parameters.nus_list()):
        if increments is not None and len(increments) >= rows and _are_on_a_grid(increments):
            points = np.rint(increments[:rows]).astype(int)
            grid = max(round(whole or 0), int(points.max()) + 1)
            check_growth([grid], [int(np.ptp(points)) + 1], f"y_orig_points in {header.path}")
            return Schedule(points[:, None], [grid])
    raise InputError(
        f"{header.path} is sampled non-uniformly, but has no list of its {rows} increments: neither the times of Y in "
        "whole steps of 1/y_sweep, nor y_nuslist. Give the schedule with --schedule."
    )


def _are_on_a_grid(increments: Array) -> bool:
    if not ((increments > -_GRID_TOLERANCE) & (increments < np.iinfo(np.int32).max)).all():
        return False
    return bool((abs(increments - np.rint(increments)) < _GRID_TOLERANCE).all() and np.rint(increments).any())
