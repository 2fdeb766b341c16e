"""`nusecho_hosts.process`: the command of that name as a function."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nusecho import InputError, Registry, Settings
from nusecho.files import Peaks, read_peaks
from nusecho.formats import Experiment, PlaneValues, Sampling, Spectrum

from ..formats.common.plane_values import given_plane_values
from ..messages import log
from ..opening.choosing import installed_formats
from ..peaks.rates import MODELS
from ..pipeline.recipe import Recipe
from .keywords import converted, finite, grouped, path_of, recipe_from, refusal, sampling_from, switch
from .request import Request
from .run import running

_Name = str | os.PathLike[str]


def process(
    data: _Name | Experiment | Sequence[_Name | Experiment],
    out: _Name | None = None,
    *,
    at: _Name | ArrayLike | None = None,
    uncertainty: bool | _Name = False,
    overwrite: bool = False,
    peaks: _Name | Sequence[_Name] | None = None,
    report: _Name | None = None,
    heights: _Name | None = None,
    signals: _Name | None = None,
    threshold: float | None = None,
    plane_values: _Name | ArrayLike | PlaneValues | None = None,
    loop_time: float | None = None,
    fit: str | None = None,
    rates: _Name | None = None,
    sample_time: float | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **keywords: Any,
) -> Spectrum:
    """Return the spectrum of a recorded experiment, as `nusecho process` makes it, with its ppm scales and its record.

    `data` is a path, or an `Experiment` in memory, or a list of them, which become the planes of one series.
    With `out`, the spectrum and its record are also written there.
    `uncertainty` adds `Spectrum.deviation`, and `at`, a peak list or shifts (peaks, dimensions), `Spectrum.heights`.
    `fit`, "decay" or "recovery", adds `Spectrum.rates`. `peaks` (one name or several), `signals`, `report`, `heights`,
    `rates` and an `uncertainty` that is a name are files to write, with or without `out`. `progress` is called with the
    direct points that are done, and all. `threshold`, `plane_values`, `loop_time`, `sample_time` and `cluster` are as
    the flags. Messages go to the logger "nusecho". The other keywords are:

    schedule, offset, reverse, count, quadrature     as in `Sampling`; the schedule may be a list of increments
    p0, p1, window, size, extend, center    a value for all dimensions, or a dict by dimension: 0 is the direct one,
                                            and 1 to 3 are the schedule's columns. A phase of None is estimated
    baseline                                likewise: a degree, True or False. extend="off" leaves out stored prediction
    neg, alt, magnitude_along               a dimension, or several
    ppm, solvent, magnitude, invert, reference, frames     as the flags of these names
    companion, symmetry                     a related experiment as a path or a `Spectrum`; False for `--no-symmetry`
    method, options, representation, preprocessors, noise, phases, check, workers, memory, registry    as in `Settings`
    """
    named = process.__kwdefaults__ or ()
    for_sampling, for_recipe, for_settings = grouped(keywords, (Sampling, Recipe, Settings), named)
    first, *further = _experiments(data)
    if for_sampling and any(isinstance(one, Experiment) for one in (first, *further)):
        raise InputError(f"{', '.join(for_sampling)} say how to read a data set, but an Experiment is read already.")
    if progress is not None and not callable(progress):
        raise refusal("progress", progress, "a function of (done, all)")
    if cluster is not None and not isinstance(cluster, str):
        raise refusal("cluster", cluster, "the address of a Dask scheduler")
    if heights is not None and at is None and fit is None:
        raise InputError("heights names the table of the peaks given with `at`, but there are none.")
    if fit is not None and (not isinstance(fit, str) or fit not in MODELS):
        raise refusal("fit", fit, " or ".join(map(repr, MODELS)))
    if rates is not None and fit is None:
        raise InputError("rates names the table of a fit, but there is none. Give `fit` too.")
    options, registry = _options(for_settings), for_settings.get("registry")
    if registry is not None and not isinstance(registry, Registry):
        raise refusal("registry", registry, "a Registry")
    companion = None
    if not isinstance(for_settings.get("companion"), Spectrum | None):
        companion = path_of("companion", for_settings.pop("companion"), "a path, or a Spectrum")
    formats, for_settings["options"] = installed_formats(options, registry)
    recipe, is_file = recipe_from(for_recipe), isinstance(uncertainty, str | os.PathLike)
    request = Request(
        data=first,
        further=tuple(further),
        out=_output("out", out),
        sampling=sampling_from(for_sampling),
        recipe=recipe,
        settings=Settings(**for_settings),
        formats=formats,
        companion=companion,
        uncertainty=_output("uncertainty", uncertainty) if is_file else None,
        peaks=_tables(peaks),
        report=_output("report", report),
        at=None if at is None else _listed(at),
        signals=_output("signals", signals),
        threshold=_threshold(threshold),
        plane_values=None if plane_values is None else _plane_values(plane_values),
        loop_time=None if loop_time is None else _positive("loop_time", loop_time, "the seconds that one loop takes"),
        fit=fit,
        rates=_output("rates", rates),
        heights=_output("heights", heights),
        inputs=(*_files([*options.values(), at, plane_values]), *filter(None, [recipe.reference])),
        overwrite=switch("overwrite", overwrite),
        cluster=cluster,
        seconds=_seconds(sample_time, recipe),
    )
    if threshold is not None and not (request.picks_peaks or request.report):
        log.warning("threshold has no effect without a peak table or a report.")
    if request.out and formats.writer_for(request.out).raw:
        raise InputError(f"{out} names raw data, which are no spectrum. Use `nusecho process` or nusecho_hosts.glue.")
    with running(request, progress, uncertainty=is_file or switch("uncertainty", uncertainty)) as (record, on_disk):
        assert on_disk is not None
        spectrum = _in_memory(on_disk)
        spectrum.record, spectrum.deviation = record, on_disk.deviation and _in_memory(on_disk.deviation)
        spectrum.heights, spectrum.rates, spectrum.plane_values = on_disk.heights, on_disk.rates, on_disk.plane_values
    return spectrum


def _experiments(data: Any) -> list[Path | Experiment]:
    given = data if isinstance(data, list | tuple) and data else [data]
    expected = "a path, or an Experiment, or a list of them"
    return [one if isinstance(one, Experiment) else path_of("data", one, expected) for one in given]


def _in_memory(on_disk: Spectrum) -> Spectrum:
    spectrum = Spectrum(on_disk.data, on_disk.axes)
    spectrum.magnitude, spectrum.experiment = on_disk.magnitude, on_disk.experiment
    return spectrum


def _options(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    options = settings.get("options")
    if options is None or (isinstance(options, list | tuple) and not options):
        return {}
    if not isinstance(options, Mapping) or not all(isinstance(key, str) for key in options):
        raise refusal("options", options, "a dict by the options' names, such as {'iterations': 100}")
    return options


def _output(keyword: str, name: Any) -> Path | None:
    return None if name is None else path_of(keyword, name)


def _tables(peaks: Any) -> tuple[Path, ...]:
    names = peaks if isinstance(peaks, list | tuple) else [] if peaks is None else [peaks]
    return tuple(path_of("peaks", name, "the name of a table to write, or several") for name in names)


def _listed(at: Any) -> Peaks:
    if isinstance(at, str | os.PathLike):
        return read_peaks(path_of("at", at), allow_1d=True)
    expected = "a peak list, or a table of shifts with a row for each peak"
    shifts = converted("at", at, lambda rows: np.asarray(rows, float), expected)
    if shifts.ndim not in (1, 2) or not shifts.size:
        raise refusal("at", at, expected)
    shifts = np.atleast_2d(shifts)
    return Peaks(shifts, np.full(shifts.shape, np.nan), np.ones(len(shifts)))


def _threshold(threshold: Any) -> float:
    expected = "a per cent of the tallest peak, from 0 to 100"
    percent = 0.0 if threshold is None else converted("threshold", threshold, finite, expected)
    if not 0 <= percent <= 100:
        raise refusal("threshold", threshold, expected)
    return percent


def _plane_values(given: Any) -> PlaneValues:
    if isinstance(given, PlaneValues):
        return replace(given, source=given.source or "plane_values")
    if isinstance(given, str | os.PathLike):
        return given_plane_values(given, "plane_values")
    expected = "a file, or a number for each plane"
    return converted("plane_values", given, lambda values: PlaneValues(values, source="plane_values"), expected)


def _positive(keyword: str, value: Any, expected: str) -> float:
    seconds = converted(keyword, value, finite, expected)
    if seconds <= 0:
        raise refusal(keyword, value, "a positive number of seconds")
    return seconds


def _seconds(sample_time: Any, recipe: Recipe) -> float | None:
    if sample_time is None:
        return None
    seconds = _positive("sample_time", sample_time, "the seconds that one sample takes")
    if not recipe.frames:
        log.warning("sample_time has no effect without frames.")
    return seconds if recipe.frames else None


def _files(values: Iterable[Any]) -> list[Path]:
    """Return the files that some arguments name."""
    names = [one for value in values for one in (value if isinstance(value, tuple | list) else [value])]
    return [Path(name) for name in names if isinstance(name, str | os.PathLike) and os.path.isfile(name)]
