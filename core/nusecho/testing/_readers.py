"""The checks of a reader."""

import hashlib
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._model.arrays import Array
from .._model.axis import Axis
from .._model.errors import InputError
from .._model.interferogram import Interferogram
from .._model.schedule import Schedule
from ..formats import Experiment, Reader, Sampling, Spectrum
from ..processing import Transform, Window, fourier
from ._examples import doubts_from, require

# A direct axis of fewer ppm than this has a wrong unit: 12 ppm at 600 MHz become 0.02 if the width is given in ppm.
_NARROWEST_PPM = 0.1


def file_hashes(path: Path) -> dict[Path, bytes]:
    """Return a hash of each file at or below a path."""
    files = [file for file in (path, *path.rglob("*")) if file.is_file()]
    return {file.relative_to(path): hashlib.sha256(file.read_bytes()).digest() for file in files}


def check_reader(reader: Reader, example: Path, peak: Sequence[float] | None) -> list[str]:
    name, before = reader.name, file_hashes(example)
    require(reader.recognizes(example), f"{name} does not recognize {example}")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "notes").write_text("This is no experiment.")
        for other in (Path(folder), Path(folder, "notes"), Path(folder, "absent")):
            require(not reader.recognizes(other), f"{name} takes anything for its own format, such as {other}")
    (found, values), (_, again) = (_read(reader, example) for _ in range(2))
    require(values.any(), f"{name} gave nothing but zeros")
    require(np.array_equal(values, again), f"{name}: a second reading gave other numbers")
    require(file_hashes(example) == before, f"{name} changed {example}")
    axes = found.axes if isinstance(found, Spectrum) else (found.direct, *found.axes)
    doubts = list(_doubtful_scales(axes))
    if peak is not None:
        require(all(axis.has_ppm_scale for axis in axes), f"{name} gives an axis no ppm scale, so no peak has shifts")
        require(len(peak) == len(axes), f"{name} gave {len(axes)} axes, but the peak has {len(peak)} shifts")
        shifts, steps = highest_point(found if isinstance(found, Spectrum) else _power_spectrum(found, values))
        require(
            np.all(abs(shifts - peak) < 2 * steps), f"{name}: the highest peak lies at {shifts.round(3)}, not {peak}"
        )
    if isinstance(found, Experiment):
        doubts += doubts_from(_doubtful_fids(found, values), "when it is asked for only some of the FIDs")
        doubts += doubts_from(_ignored_schedule(reader, example, found.schedule), "when the user gives a schedule")
    return doubts


def _read(reader: Reader, example: Path) -> tuple[Experiment | Spectrum, Array]:
    """Return the experiment and the FIDs of its first plane, or else the finished spectrum and its values."""
    try:
        experiment = reader.read(example, Sampling())
    except InputError:
        with suppress(InputError):
            if (spectrum := reader.read_spectrum(example)) is not None:
                return spectrum, spectrum.data
        raise
    require(isinstance(experiment, Experiment), f"{reader.name} must return an Experiment")
    return experiment, experiment.components(experiment.rows[0])


def _doubtful_scales(axes: Sequence[Axis]) -> Iterator[str]:
    if not all(axis.has_ppm_scale for axis in axes):
        yield "an axis has no ppm scale. Give it sw, obs and center, if the format holds them."
    elif axes[0].sw_ppm < _NARROWEST_PPM:
        yield f"the direct axis is {axes[0].sw_ppm:.2g} ppm wide. Expected sw in Hz and obs in MHz."


def _doubtful_fids(experiment: Experiment, fids: Array) -> Iterator[str]:
    """`fids` are (samples, components, points)."""
    if not np.allclose(experiment.components(experiment.rows[0, -1:]), fids[-1:], atol=1e-5 * abs(fids).max()):
        yield "the last FIDs differ when they are read alone. Does `fids` return those with the given numbers?"
    if len(fids) > 1 and np.all(fids == fids[:1]):
        yield "all samples have the same FIDs."
    measured = [fids[:, k] for k in range(fids.shape[1]) if experiment.schedule.components[:, k].any()]
    if len({part.tobytes() for part in measured if part.any()}) < len(measured) and _oscillates(fids.T):
        yield "a component is empty or repeats another, so each peak has a mirror image along an indirect axis."
    if not experiment.transformed:
        if not fids.imag.any() and _oscillates(fids):
            yield "the FIDs have no imaginary part, so each peak has a mirror image along the direct axis."
        first, *_, last = np.array_split(fids[..., int(experiment.delay) :], 4, axis=-1)
        if np.linalg.norm(last) > 2 * np.linalg.norm(first):
            yield "the FIDs grow instead of decaying. Do they run backwards in time?"


def _oscillates(signals: Array) -> bool:
    """Tell whether signals change sign along the last axis. A made-up peak on the carrier does not, and has no sine."""
    return bool(np.any((signals * signals[..., :1].conj()).real < 0))


def _ignored_schedule(reader: Reader, example: Path, recorded: Schedule) -> Iterator[str]:
    """Give the reader a schedule in which one sample lies in a gap of the recorded one."""
    full = Schedule.full(recorded.grid)
    for gap in np.setdiff1d(full.numbers(), recorded.numbers())[:1]:
        points = np.where((recorded.numbers() == recorded.numbers()[-1])[:, None], full.points[gap], recorded.points)
        if reader.read(example, Sampling(schedule=Schedule(points, recorded.grid))).schedule == recorded:
            yield "it ignores a schedule that the user gives. Take the schedule from sampling.read(recorded, grid)."


def _power_spectrum(experiment: Experiment, fids: Array) -> Spectrum:
    """Return the squared magnitude of the zero-filled spectrum, which needs no phases."""
    if not experiment.transformed:
        fids = fourier(
            fids * Window().values(experiment.points), experiment.direct, experiment.points, experiment.delay
        )
    if experiment.magnitude:
        fids = fids * np.array([(-1j) ** c.bit_count() for c in range(2 ** len(experiment.axes))])[:, None]
    transform = Transform(experiment.axes, None, experiment.schedule.grid, "magnitude")
    power: Any = sum(
        transform(Interferogram(np.moveaxis(part, -1, 0), experiment.schedule).to_grid()).astype(float) ** 2
        for part in (fids.real, fids.imag)
    )
    return Spectrum(np.moveaxis(power, 0, -1), (experiment.direct, *experiment.axes))


def highest_point(spectrum: Spectrum) -> tuple[Array, Array]:
    """Return the shifts of the point that is furthest from zero, and the ppm between two points on each axis."""
    top = np.unravel_index(abs(spectrum.data).argmax(), spectrum.data.shape)[::-1]
    shifts = [spectrum.ppm(k)[top[k]] for k in range(len(spectrum.axes))]
    return np.array(shifts), np.array([axis.sw_ppm / n for axis, n in zip(spectrum.axes, spectrum.sizes, strict=False)])
