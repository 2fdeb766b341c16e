"""The whole of `nusecho process`: check the outputs, reconstruct to disk, and write what was asked for."""

import json
import math
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from nusecho import InputError
from nusecho.formats import Experiment, Spectrum
from nusecho.parallel import using

from ..companions.changes import companion_changes
from ..companions.reading import companion_spectrum
from ..disk.locks import holding_outputs
from ..disk.scratch import Scratch, fingerprint
from ..disk.staging import write_text
from ..joining.series import Series, about
from ..messages import collected_warnings, log
from ..opening.finding import open_experiment
from ..pipeline.prepare import prepare, prepare_rows
from ..pipeline.prepared import Prepared, Reconstruction
from ..pipeline.recipe import pick
from ..pipeline.sizes import increments_of
from ..running import run_to_disk
from .outputs import Outputs, check_prepared, plan_outputs
from .record import make_record
from .request import Request
from .tables import check_planes, checked_for_tables, fitted_heights, make_tables, write_tables
from .uniform import uniform_experiment

# A report gets error bars unasked up to so many points, which covers a 2D of 4,096 x 4,096 but no large 3D.
_MOST_POINTS_FOR_ERROR_BARS = 2**24
# A callback, which is given the number of direct points that are done, and their total.
Progress = Callable[[int, int], None] | None


def run(request: Request, progress: Progress = None) -> dict[str, Any]:
    """Carry out a request, and return its record."""
    with running(request, progress) as (record, _):
        return record


@contextmanager
def running(
    request: Request, progress: Progress = None, uncertainty: bool = False
) -> Iterator[tuple[dict[str, Any], Spectrum | None]]:
    """Carry out a request. Give its record and its spectrum, which can be read until the end; raw data have none."""
    with ExitStack() as stack:
        stack.enter_context(holding_outputs())
        stack.enter_context(using(request.settings.workers, request.settings.memory))
        warnings = stack.enter_context(collected_warnings())
        request, experiment, several = stack.enter_context(opened(request))
        request = stack.enter_context(with_companion(request, experiment))
        outputs = plan_outputs(request, experiment)
        if not outputs.raw:
            check_planes(request, experiment)
        place = request.out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nusecho-")), "spectrum")
        prepared = _prepare(request, experiment, outputs.raw, place, several)
        request = request if outputs.raw else checked_for_tables(request, prepared)
        make_record(request, prepared, warnings)  # one that cannot be written is refused now
        check_prepared(request, outputs, prepared)
        spectrum, changes = None, None
        heights = fitted_heights(prepared, request.at.ppm) if request.at else None
        if outputs.raw:
            scratch = _write_uniform(request, outputs, prepared, progress)
        else:
            uncertainty = uncertainty or _wants_error_bars(request, prepared)
            imaginary = outputs.result is not None and outputs.result.writer.imaginary
            scratch, history = _reconstruct(request, prepared, place, uncertainty, imaginary, progress)
            prepared, is_inverted = prepared.finished(scratch)
            if heights and is_inverted:
                heights = replace(heights, height=-heights.height)
            spectrum = prepared.spectrum_in(scratch)
            changes = companion_changes(spectrum, prepared) if isinstance(prepared, Reconstruction) else None
            spectrum.record = make_record(request, prepared, warnings, changes)
            tables = make_tables(request, prepared, spectrum, heights)
            spectrum.record["warnings"] = list(warnings)
            outputs.write(spectrum)
            write_tables(request, outputs, spectrum, tables)
            if request.report:
                from ..report.page import write_report

                write_report(request.report, spectrum, prepared, history, tables)
        record = make_record(request, prepared, warnings, changes)
        if outputs.result:
            write_text(outputs.result.record, json.dumps(record, indent=1) + "\n")
        yield record, spectrum
        scratch.remove()


@contextmanager
def opened(request: Request) -> Iterator[tuple[Request, Experiment, Series | None]]:
    """Give the request with all its input files, its first experiment, and the series if there are several."""
    with ExitStack() as stack:
        experiments = []
        for number, data in enumerate((request.data, *request.further), 1):
            name = f"experiment {number}" if isinstance(data, Experiment) else str(data)
            if not isinstance(data, Experiment):
                with about(name) if request.further else nullcontext():
                    data = stack.enter_context(open_experiment(data, request.sampling, request.formats))
            experiments.append((name, data))
        _warn_of_repeats([data for data in (request.data, *request.further) if isinstance(data, Path)])
        files = [file for _, experiment in experiments[1:] for file in experiment.files]
        several = Series(experiments, request.recipe) if request.further else None
        yield replace(request, inputs=(*request.inputs, *files)), experiments[0][1], several


def _warn_of_repeats(paths: list[Path]) -> None:
    for path, count in Counter(path.resolve() for path in paths).items():
        if count > 1:
            log.warning(f"{path} is named {count} times, so as many planes of the series hold the same data.")


@contextmanager
def with_companion(request: Request, experiment: Experiment) -> Iterator[Request]:
    """Give the request with the spectrum of its companion in the settings."""
    if request.companion is None:
        yield request
        return
    if not experiment.axes:
        raise InputError("a series of 1D spectra has nothing to fill in, and so no use for a companion.")
    data = experiment.direct, experiment.axes, increments_of(experiment, request.recipe), request.recipe.ppm
    with companion_spectrum(request.companion, *data, request.settings, request.formats) as (spectrum, files):
        settings = replace(request.settings, companion=spectrum)
        yield replace(request, settings=settings, inputs=(*request.inputs, *files))


def _prepare(request: Request, experiment: Experiment, raw: bool, place: Path, several: Series | None) -> Prepared:
    if not experiment.axes and not raw:
        if request.cluster:
            log.warning("--cluster has no effect: a series of 1D spectra has nothing to fill in.")
        return prepare_rows(experiment, request.recipe, request.settings, place)
    prepared = prepare(
        experiment, request.recipe, request.settings, reversible=raw, out=place, will_finish=not raw, several=several
    )
    if prepared.job.check and prepared.job.check.verdict == "sound":
        log.info(f"self-check: {prepared.job.check}.")
    return prepared


def _wants_error_bars(request: Request, prepared: Prepared) -> bool:
    """A report shows them too, if the method has any and they cost only seconds."""
    if request.uncertainty or request.picks_peaks:
        return True
    if not request.report or math.prod(prepared.sizes) > _MOST_POINTS_FOR_ERROR_BARS:
        return False
    return not isinstance(prepared, Reconstruction) or prepared.job.has_error_bars()


def _write_uniform(request: Request, outputs: Outputs, prepared: Prepared, progress: Progress) -> Scratch:
    """Reconstruct, and write the FIDs of the uniform experiment."""
    assert isinstance(prepared, Reconstruction)
    assert outputs.result is not None
    job, stored = prepared.job, prepared.direct.experiment.stored[0]
    scratch = Scratch(outputs.result.path, job.shape, fingerprint(job), 8 * math.prod(job.shape))
    run_to_disk(job, scratch, cluster=request.cluster, progress=progress)
    uniform = uniform_experiment(prepared, lambda start, stop: np.concatenate(list(scratch.vectors(start, stop))))
    # The direct size and range in use here only serve the way back to FIDs. The new data set keeps the user's.
    size = pick(request.recipe.size, 0, stored.size or prepared.direct.size)
    direct = replace(uniform.stored[0], size=size, strip=stored.strip)
    outputs.result.write(replace(uniform, stored=(direct, *uniform.stored[1:])))
    return scratch


def _reconstruct(
    request: Request, prepared: Prepared, place: Path, uncertainty: bool, imaginary: bool, progress: Progress
) -> tuple[Scratch, tuple[float, ...]]:
    """Reconstruct and transform into a scratch beside `place`. Return that, and the solver's history."""
    axes, sizes, magnitude = prepared.axes, prepared.sizes, any(prepared.magnitudes)
    parts = 2 if imaginary and len(axes) == len(sizes) == 2 and not magnitude else 1
    transform = replace(prepared.transform, part="all") if parts == 2 else prepared.transform
    shape = (sizes[0], 1 + uncertainty, *sizes[:0:-1], parts)
    if isinstance(prepared, Reconstruction):
        baselines = [(stored.baseline, stored.baseline_range) for stored in prepared.applied.stored]
        key = fingerprint(prepared.job, transform, prepared.sign, uncertainty, baselines, *prepared.joined)
        cluster = request.cluster
    else:
        key, cluster = uuid4().hex, None
    scratch = Scratch(place, shape, key, 4 * math.prod(shape) * parts)
    history = run_to_disk(
        prepared, scratch, transform=transform, uncertainty=uncertainty, cluster=cluster, progress=progress
    )
    return scratch, history
