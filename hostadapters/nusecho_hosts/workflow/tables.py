"""The tables of a run: its peaks and signals, the heights at listed shifts, and the rates of a series."""

from dataclasses import replace

import numpy as np

from nusecho import Array, InputError
from nusecho.files import Peaks
from nusecho.formats import Experiment, PlaneValues, Spectrum
from nusecho.heights import Heights, heights_at

from ..messages import log
from ..peaks.columns import Table, Tables, by_peak, per_peak
from ..peaks.listed import height_table, heights_in_rows, on_axes, warn_of_missing, with_assignments
from ..peaks.rates import check_fit, rate_table
from ..peaks.table import peak_table, signal_table
from ..peaks.writing import write_peaks
from ..pipeline.prepared import Prepared, Reconstruction, Rows
from .outputs import Outputs
from .request import Request


def plane_values(request: Request, prepared: Prepared) -> PlaneValues | None:
    """Return the value of each plane: the user's, the times of the frames, or those of the data set."""
    planes = prepared.sizes[-1] if len(prepared.sizes) > len(prepared.axes) else 0
    return _plane_values(request, prepared.direct.experiment, planes, prepared.times)


def check_planes(request: Request, experiment: Experiment) -> None:
    """Refuse values or a fit that do not suit the planes, before any work. Frames can only be counted later."""
    if request.recipe.frames:
        return
    planes = 1 + len(request.further) if request.further else len(experiment.rows) * experiment.series
    found = _plane_values(request, experiment, planes, ())
    if request.fit:
        check_fit(request.fit, found)


def _plane_values(
    request: Request, experiment: Experiment, planes: int, middles: tuple[float, ...]
) -> PlaneValues | None:
    found = experiment.plane_values
    if not planes:
        if request.plane_values or request.fit:
            raise InputError(
                f"{'--fit' if request.fit else '--plane-values'} needs a series, but this is one spectrum."
            )
        found = None
    elif request.plane_values:
        found = request.plane_values
        if len(found.values) != planes:
            raise InputError(f"{found.source} has {len(found.values)} values, but the series has {planes} planes.")
    elif middles:
        times = tuple(time * (request.seconds or 1) for time in middles)
        found = PlaneValues(times, "time", "s" if request.seconds else "samples", "--frames")
    elif found:
        found = replace(found, values=found.values[:planes]) if len(found.values) >= planes else None
    if request.loop_time:
        if not found or found.name not in ("count", "value"):
            raise InputError("--loop-time needs a count for each plane, from a vclist or from --plane-values.")
        found = PlaneValues(tuple(request.loop_time * count for count in found.values), "delay", "s", found.source)
    return found


def checked_for_tables(request: Request, prepared: Prepared) -> Request:
    """Refuse what no table can be made of, and return the request with its peak list on the axes of the data."""
    planes = plane_values(request, prepared)
    if planes:
        low, high = (f"{end(planes.values):g}" for end in (min, max))
        log.info(f"the planes have {planes.name}s from {low} to {f'{high} {planes.unit}'.strip()} ({planes.source}).")
    if request.fit:
        check_fit(request.fit, planes)
    if request.at is None:
        return request
    if isinstance(prepared, Reconstruction) and any(prepared.magnitudes):
        raise InputError("--at needs a phased spectrum. Use --peaks for this one.")
    axes = (prepared.direct_axis, *prepared.axes[1:])
    return replace(request, at=on_axes(request.at, axes, len(prepared.sizes) > len(axes)))


def fitted_heights(prepared: Prepared, ppm: Array) -> Heights | None:
    """Return the heights that the samples give at these shifts, with the sign of the spectrum. 1D spectra have none."""
    if not isinstance(prepared, Reconstruction):
        return None
    found = heights_at(prepared.job, ppm, prepared.transform)
    scales, in_series = prepared.scales, found.series_deviation
    height, deviation = prepared.sign * scales * found.height, scales * found.deviation
    return Heights(found.ppm, height, deviation, None if in_series is None else scales * in_series)


def make_tables(request: Request, prepared: Prepared, spectrum: Spectrum, heights: Heights | None) -> Tables:
    """Return the tables, and give the spectrum its heights and rates. `heights` are those fitted at the list."""
    spectrum.plane_values = plane_values(request, prepared)
    listed, peaks = request.at, _peaks(request, prepared, spectrum)
    if listed:
        if isinstance(prepared, Rows):
            heights = heights_in_rows(spectrum, listed.ppm, prepared.noise_on_a_peak)
        assert heights is not None
        warn_of_missing(heights, listed)
        peaks = peaks and with_assignments(peaks, listed, spectrum)
    elif request.fit:
        assert peaks is not None
        listed, heights = _own_list(prepared, peaks)
    tables = Tables(peaks, height_table(spectrum, listed, heights) if listed and heights else None)
    if request.fit and tables.heights and spectrum.plane_values:
        tables = replace(tables, rates=rate_table(tables.heights, spectrum.plane_values, request.fit))
    spectrum.heights, spectrum.rates = heights, tables.rates
    return tables


def _peaks(request: Request, prepared: Prepared, spectrum: Spectrum) -> Table | None:
    """Return the peak table, if it is needed. A report without error bars has the peaks above the noise."""
    has_scales = all(axis.has_ppm_scale for axis in spectrum.axes)
    if not (request.picks_peaks or (request.report and has_scales)):
        return None
    if spectrum.deviation and not spectrum.series:
        return peak_table(spectrum, spectrum.deviation, request.threshold)
    noise = prepared.noise_on_a_peak or 1.0
    each = noise * (prepared.relative_noise if isinstance(prepared, Reconstruction) else np.ones(1))
    levels = each.astype(np.float32).reshape(-1, *[1] * (len(spectrum.sizes) - 1))
    even = Spectrum(np.broadcast_to(levels, spectrum.sizes[::-1]), spectrum.axes)
    table = peak_table(spectrum, spectrum.deviation or even, request.threshold)
    if not spectrum.series:
        return table
    if isinstance(prepared, Reconstruction) and prepared.joined:
        # Separate experiments differ in their schedules or in their peaks, and so each has errors of its own.
        return table | {"DSERIES": table["DHEIGHT"]}
    # Planes with one schedule share most of the error of the reconstruction, so between them the noise is what counts.
    return table | {"DSERIES": np.full(len(table["INDEX"]), noise)}


def _own_list(prepared: Prepared, table: Table) -> tuple[Peaks, Heights]:
    """Return the lines of a peak table's signals as a list, with the best heights that can be had for them.

    A reconstruction lowers weak peaks, which would make a decay too fast. So their heights are fitted to the samples.
    """
    is_line = per_peak(table)["SIGNAL"] > 0
    one, each = ({name: cells[is_line] for name, cells in split(table).items()} for split in (per_peak, by_peak))
    ppm = np.column_stack([cells for name, cells in one.items() if name.endswith("_PPM")])
    peaks = Peaks(ppm, np.nan * ppm, one["HEIGHT"], tuple(one["ASS"]), tuple(one["INDEX"]))
    if not len(ppm):
        log.warning("the series has no peak to fit. Give the shifts of weak ones with --at.")
    elif isinstance(prepared, Reconstruction):
        try:
            if not any(prepared.magnitudes) and (fitted := fitted_heights(prepared, ppm)):
                return peaks, fitted
        except InputError as error:
            log.info(str(error))
        log.warning("the rates come from the heights in the spectrum, since it is not phased. Trust only strong peaks.")
    return peaks, Heights(ppm, each["HEIGHT"], each["DHEIGHT"], each["DSERIES"])


def write_tables(request: Request, outputs: Outputs, spectrum: Spectrum, tables: Tables) -> None:
    # A Sparky spectrum has an axis for the planes, with 1 ppm to a plane, so the list that goes with it needs one too.
    planes, is_sparky = spectrum.sizes[-1], outputs.result and outputs.result.writer.name == "sparky"
    plane_shifts = planes // 2 - np.arange(planes, dtype=float) if spectrum.series and is_sparky else None
    for path in request.peaks:
        assert tables.peaks is not None
        write_peaks(path, tables.peaks, plane_shifts)
    if request.signals and tables.peaks:
        write_peaks(request.signals, signal_table(tables.peaks, with_points=request.signals.suffix.lower() != ".csv"))
    for name, table in ((request.heights, tables.heights), (request.rates, tables.rates)):
        if name and table:
            write_peaks(name, table)
