"""The checks of a writer.

The format is unknown, so most of them change one thing in what is written, and see whether the files change. The
contents are judged only where they can be read: by an installed reader, as a table of text, or as floats.
"""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._model.arrays import Array
from .._model.axis import Axis
from .._model.errors import InputError
from .._model.schedule import Schedule
from .._registry.registry import registry
from ..formats import Experiment, Reader, Sampling, Spectrum, Writer
from ..processing import Window
from ._examples import AXIS, DISTINCT_AXES, GRIDS, doubts_from, require
from ._readers import file_hashes, highest_point

# The height of a known peak. It is larger than any shift or size, so that it can be picked out among the numbers.
_HEIGHT = 765432.0


def check_writer(writer: Writer, dimensions: Sequence[int], example: Path | None) -> list[str]:
    if example:
        experiments = [_reader_for(example).read(example, Sampling())]
    else:
        experiments = [_uniform(replace(AXIS, label="1H"), *(AXIS,) * ndim) for ndim in dimensions]
    for experiment in experiments:
        usual = _hashes(writer, experiment)
        require(usual == _hashes(writer, experiment), f"{writer.name}: a second run wrote other bytes")
        require(usual != _hashes(writer, _times(experiment, -1)), f"{writer.name} writes the same for other values")
        moved = _with_axis(experiment, 0, center=(experiment.direct.center or 0.0) + 1)
        require(usual != _hashes(writer, moved), f"{writer.name} does not keep the ppm scale")
    for experiment in experiments if example else [_uniform(*DISTINCT_AXES[: 1 + ndim]) for ndim in dimensions]:
        doubts = doubts_from(_lost_scales(writer, experiment), "on axes of different nuclei")
        if not writer.raw:
            doubts += doubts_from(_lost_values(writer, experiment), "on a spectrum with one strong peak")
            doubts += [] if example else doubts_from(_lost_planes(writer, experiment), "on a series")
        if doubts:
            return doubts
    return []


def _reader_for(path: Path) -> Reader:
    for name in registry().names(Reader):
        reader = registry().find(Reader, name)()  # type: ignore[type-abstract]
        if reader.recognizes(path):
            return reader
    raise InputError(f"no installed reader recognizes {path}.")


def _uniform(direct: Axis, *axes: Axis) -> Experiment:
    schedule = Schedule.full(GRIDS[len(axes)])
    fids = np.random.default_rng(0).standard_normal((len(schedule), 2**schedule.ndim, 40)).view(complex)
    return Experiment.from_array(fids, schedule, direct, axes)


def _times(experiment: Experiment, factor: float) -> Experiment:
    return replace(experiment, fids=lambda numbers: factor * experiment.fids(numbers))


def _with_axis(experiment: Experiment, dimension: int, **changes: float) -> Experiment:
    axes = [experiment.direct, *experiment.axes]
    axes[dimension] = replace(axes[dimension], **changes)  # type: ignore[arg-type]
    return replace(experiment, direct=axes[0], axes=tuple(axes[1:]))


def _lost_scales(writer: Writer, experiment: Experiment) -> Iterator[str]:
    usual, lost = _hashes(writer, experiment), []
    for k, axis in enumerate((experiment.direct, *experiment.axes)):
        changes = {"center": (axis.center or 0.0) + 1}
        # Raw data keep the width at which they were recorded, and a writer may copy it from the source.
        changes |= {} if writer.raw else {"sw": 2 * (axis.sw or 1.0)}
        for name, value in changes.items():
            if usual == _hashes(writer, _with_axis(experiment, k, **{name: value})):
                lost.append(f"{name} of {f'indirect axis {k}' if k else 'the direct axis'}")
    if lost:
        yield f"it does not keep every ppm scale: it writes the same for another {', '.join(lost)}."
    if usual == _hashes(writer, _times(experiment, 4)):
        yield "it writes the same for values that are four times as large, so the heights are lost."


def _lost_values(writer: Writer, experiment: Experiment) -> Iterator[str]:
    """Write a peak on a low background. It lies late on every axis, which a writer that stops early does not reach."""
    background = _as_spectrum(experiment)
    background = 1e-3 * _HEIGHT * background / abs(background).max()
    values = background.copy()
    values[tuple(n - 2 for n in values.shape)] = _HEIGHT
    known, given = Spectrum(values, (experiment.direct, *experiment.axes)), values.copy()
    with _written(writer, experiment, given) as (folder, path):
        if not np.array_equal(given, values):
            yield "it changes the values of the spectrum, from which the tables and the report are made afterwards."
        if file_hashes(folder) == _hashes(writer, experiment, background):
            yield "it writes the same with and without a strong peak near the end of the spectrum."
        elif fault := _misread(path, known) or _wrong_numbers(folder, known):
            yield f"a peak of height {_HEIGHT:g} at {highest_point(known)[0].round(3).tolist()} ppm {fault}."


def _misread(path: Path, known: Spectrum) -> str:
    """Say what an installed reader makes of the known peak, if one reads the format and gets it wrong."""
    with suppress(InputError):
        if (spectrum := _reader_for(path).read_spectrum(path)) is not None:
            (shifts, steps), found = highest_point(known), highest_point(spectrum)[0]
            height = spectrum.data.flat[abs(spectrum.data).argmax()]
            if len(found) != len(shifts) or np.any(abs(found - shifts) > steps / 2) or not _is_height(height):
                return f"is read back with height {height:g} at {found.round(3).tolist()} ppm"
    return ""


def _wrong_numbers(folder: Path, known: Spectrum) -> str:
    """Say what is wrong with the known peak in files of floats, or in a table with a row of shifts for each point."""
    content = b"\n".join(file.read_bytes() for file in sorted(folder.rglob("*")) if file.is_file())
    for number_type in ("<f4", ">f4", "<f8", ">f8"):
        right, negated = (np.array(sign * _HEIGHT, number_type).tobytes() in content for sign in (1, -1))
        if right or negated:
            return "" if right else "is written with the other sign"
    lines = [] if b"\0" in content else content.splitlines()
    rows = [np.array(re.findall(rb"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", line), float) for line in lines]
    shifts, steps = highest_point(known)
    centres, widths = np.transpose([(axis.center, axis.sw_ppm) for axis in known.axes])
    table = [row for row in rows if len(row) == len(shifts) + 1 and _has_all(row, centres, widths / 2 + steps / 2)]
    if table and not any(_has_all(row, shifts, steps / 2) and _is_height(row).any() for row in table):
        return f"has no row in its table. The highest is {max(table, key=lambda row: abs(row).max()).tolist()}"
    return ""


def _has_all(row: Array, shifts: Array, tolerances: Array) -> bool:
    return bool((abs(row[:, None] - shifts) <= tolerances).any(axis=0).all())


def _is_height(values: Array) -> Array:
    return np.isclose(values, _HEIGHT, rtol=0.01)  # text may have as few as three digits


def _lost_planes(writer: Writer, experiment: Experiment) -> Iterator[str]:
    if len(experiment.axes) == 1:
        plane, series = _as_spectrum(experiment), replace(experiment, series=True)
        usual, *others = (np.stack([a * plane, b * plane]) for a, b in ((1, 1), (-1, 1), (1, -1)))
        if _hashes(writer, series, usual) in [_hashes(writer, series, other) for other in others]:
            yield "it leaves out a plane of a series. If the format holds only one spectrum, raise InputError."


def _as_spectrum(experiment: Experiment) -> Array:
    """Return the experiment's first FIDs as if they were the values of a spectrum."""
    values = experiment.fids(experiment.rows[0, :, 0]).real.astype(np.float32)
    return np.resize(values, (*experiment.schedule.grid[::-1], experiment.points))


def _hashes(writer: Writer, experiment: Experiment, values: Array | None = None) -> dict[Path, bytes]:
    with _written(writer, experiment, _as_spectrum(experiment) if values is None else values.copy()) as (folder, _):
        return file_hashes(folder)


@contextmanager
def _written(writer: Writer, experiment: Experiment, values: Array) -> Iterator[tuple[Path, Path]]:
    """Write a spectrum, or the experiment if the writer takes FIDs. Give the temporary folder and the output's name."""
    spectrum = Spectrum(values, (experiment.direct, *experiment.axes))
    sizes = zip(experiment.stored, spectrum.sizes, strict=False)
    stored = tuple(replace(old, size=n, window=Window(), strip=None) for old, n in sizes)
    spectrum.experiment = experiment = replace(experiment, stored=stored)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths = [*(folder / f"out{suffix}" for suffix in writer.suffixes), folder / "1", folder / "1/pdata/1"]
        path = next(filter(writer.accepts, paths), None)
        require(path, f"{writer.name} accepts none of its own suffixes")
        assert path is not None
        require(not writer.accepts(folder / "out.unheard-of"), f"{writer.name} accepts any name")
        promised = {file.relative_to(folder) for file in writer.files(path, spectrum.sizes, experiment)}
        writer.write(path, experiment if writer.raw else spectrum)
        written = set(file_hashes(folder))
        require(writer.folder or promised == written, f"{writer.name} wrote {written}, but named {promised}")
        yield folder, path
