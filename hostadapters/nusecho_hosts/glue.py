"""Reconstruction for nmrglue code: `dic, data` in and `dic, data` out. The inputs are never modified.

Each function takes the schedule as a file name, a list of increments or a `nusecho.Schedule`, and the keywords of
`nusecho.Settings`. `p0`, `p1`, `alt` and `neg` describe the indirect axes as NMRPipe's FT and PS will treat them,
with one value for all or one per schedule column. A phase of None is estimated.
"""

import copy
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nusecho import Array, Axis, InputError, Job, Schedule, Settings, signal_shape
from nusecho.formats import Experiment, Sampling

from .filters.request import Request, read_stream
from .formats.bruker.folder import ParameterFiles
from .formats.bruker.jcamp import file_name
from .formats.bruker.reader import bruker_experiment, origin_of
from .formats.bruker.ser import uniform_parameters, uniform_ser
from .formats.common.loops import in_pieces
from .formats.common.recorded import as_far_as_recorded, filled_fids
from .formats.nmrpipe.header import HEADER_BYTES
from .formats.nmrpipe.stream import PipeStream
from .formats.varian.reader import uniform_procpar, varian_experiment
from .pipeline.prepare import prepare
from .pipeline.recipe import Recipe
from .workflow.keywords import converted, grouped, path_of, phase, refusal, switch, whole
from .workflow.uniform import uniform_experiment

__all__ = ["bruker", "pipe", "universal", "varian"]

_Dic = dict[Any, Any]
_Source = Schedule | str | os.PathLike[str] | ArrayLike
_Phase = float | Sequence[float | None] | None
_Flag = bool | Sequence[bool]


def pipe(
    dic: _Dic,
    data: Array,
    schedule: _Source,
    *,
    p0: _Phase = 0.0,
    p1: _Phase = 0.0,
    alt: _Flag = False,
    neg: _Flag = False,
    grid: Sequence[int] | None = None,
    **settings: Any,
) -> tuple[_Dic, Array]:
    """Fill in NMRPipe data whose direct dimension is transformed, compact or expanded, in any axis order."""
    import nmrglue

    _check_dictionary("dic", dic, ["FDDIMCOUNT"], "pipe.read")
    data = _data_array(data)
    values = np.concatenate([data.real, data.imag], axis=-1) if np.iscomplexobj(data) else data
    words = nmrglue.pipe.dic2fdata(dic).astype(np.float32)
    request = Request(schedules=[_schedule_source(schedule)], grid=_grid_by_column(grid), any_order=True)
    ndim = request.schedule(request.schedules[0], None, [0]).ndim
    phases = _for_each_axis("p0", p0, ndim, phase), _for_each_axis("p1", p1, ndim, phase)
    switches = _switches("alt", alt, ndim), _switches("neg", neg, ndim)
    changes = {
        k: {"p0": a, "p1": b} | {name: True for name, on in (("alternate", c), ("negate", d)) if on}
        for k, (a, b, c, d) in enumerate(zip(*phases, *switches, strict=True))
    }
    layout, planes = read_stream(
        PipeStream(words.tobytes() + values.astype(np.float32).tobytes()), replace(request, axes=changes)
    )
    job = Job(planes if layout.planes > 1 else planes[0], _settings_from(settings))
    header = layout.header(job.size)
    fid = job.run() if layout.streams else layout.restored(job.run(), header)
    fid = np.ascontiguousarray(fid).reshape(-1, *(d.numbers for d in header.dimensions[-2::-1]))
    result = nmrglue.pipe.fdata2dic(np.frombuffer(header.tobytes(), np.float32, HEADER_BYTES // 4))
    return result, fid.view(np.complex64) if header.dimensions[0].complex else fid


def _filled(experiment: Experiment, keywords: dict[str, Any]) -> Experiment:
    """Reconstruct raw data, and return the uniform experiment."""
    d = len(experiment.axes)
    if keywords.get("size") is None:
        keywords.pop("size", None)
    given: dict[str, Any] = {}
    for name, field, convert in (("p0", "p0", phase), ("p1", "p1", phase), ("size", "extend", whole)):
        if name in keywords:
            given[field] = dict(enumerate(_for_each_axis(name, keywords.pop(name), d, convert), 1))
    for name in ("alt", "neg"):
        given[name] = frozenset(k for k, on in enumerate(_switches(name, keywords.pop(name, False), d), 1) if on)
    prepared = prepare(experiment, Recipe(**given), _settings_from(keywords), reversible=True)
    flat = prepared.job.run().reshape(prepared.job.shape[0], -1)
    return uniform_experiment(prepared, lambda start, stop: flat[:, start:stop].T)


def bruker(dic: _Dic, data: Array, schedule: _Source | None = None, **keywords: Any) -> tuple[_Dic, Array]:
    """Turn what `nmrglue.bruker.read` gives for a NUS experiment into what it gives for a uniform one.

    The schedule is by default the dictionary's. Phases are by default the stored ones, checked against the data.
    `turns` and `turn_length` are as in `nusecho.formats.Sampling`. Spectra that took turns do so in the result too.
    """
    _check_dictionary("dic", dic, ["acqus"], "bruker.read")
    data = _data_array(data)
    fids, points = data.reshape(-1, data.shape[-1]), int(dic["acqus"]["TD"]) // 2
    if not np.iscomplexobj(fids) or fids.shape[1] < points:
        raise InputError(f"found {fids.dtype} FIDs of {fids.shape[1]} points; expected the {points} raw, complex ones.")
    nuslist = _schedule_source(dic["nuslist"]) if schedule is None and "nuslist" in dic else None
    turns = {name: keywords.pop(name) for name in ("turns", "turn_length") if name in keywords}
    sampling = Sampling(schedule=None if schedule is None else _schedule_source(schedule), **turns)
    experiment = bruker_experiment(
        ParameterFiles(dic), lambda rows: fids[rows, :points].astype(complex), len(fids), nuslist, sampling
    )
    uniform = _filled(experiment, keywords)
    result = copy.deepcopy({key: value for key, value in dic.items() if key != "nuslist"})
    changes = uniform_parameters(uniform)
    origin = origin_of(experiment)
    for number, values in zip(origin.numbers, changes, strict=True):
        for key in {file_name("acqu", number, status) for status in (True, False)} & set(result):
            result[key].update(values)
    full = np.zeros((*(changes[1 + k]["TD"] for k in origin.loops[::-1]), fids.shape[1]), complex)
    for numbers, some in uniform_ser(uniform):
        full.reshape(-1, fids.shape[1])[numbers, :points] = some
    result["FILE_SIZE"] = full.size * (16 if dic["acqus"].get("DTYPA") == 2 else 8)
    return result, full


def varian(dic: _Dic, data: Array, schedule: _Source, **keywords: Any) -> tuple[_Dic, Array]:
    """Turn what `nmrglue.varian.read(..., as_2d=True)` gives for a sparse experiment into a uniform one."""
    _check_dictionary("dic", dic, ["procpar"], "varian.read")
    data = _data_array(data)
    if np.ndim(data) != 2 or not np.iscomplexobj(data):
        raise InputError(f"found data of shape {np.shape(data)}; expected complex FIDs as read with as_2d=True.")
    sampling = Sampling(schedule=_schedule_source(schedule))
    experiment = varian_experiment(dic["procpar"], lambda rows: data[rows].astype(complex), data.shape, None, sampling)
    uniform = _filled(experiment, keywords)
    result = copy.deepcopy(dic)
    rows = uniform_procpar(result["procpar"], uniform.schedule.grid)
    full = np.zeros((rows.size, data.shape[1]), np.complex64)
    for numbers, some in in_pieces(uniform, rows):
        full[numbers] = some
    result["nblocks"] = len(full)
    return result, full


def _entries(udic: _Dic, data: Array) -> list[_Dic]:
    """Return the axes of a universal dictionary, the direct one first."""
    ndim = udic.get("ndim")
    if ndim not in (2, 3, 4) or data.ndim not in (2, ndim):
        raise InputError(f"found ndim {ndim} and data of shape {data.shape}; expected 2 to 4 axes in both.")
    entries = [udic.get(k, {}) for k in range(ndim)]
    for k, entry in enumerate(entries):
        missing = [key for key in ("label", "sw", "obs", "car", "freq", "encoding") if key not in entry]
        if missing or not entry["obs"]:
            raise InputError(f"axis {k} of the universal dictionary has no {', '.join(missing) or 'obs'}.")
    return entries[::-1]


def universal(udic: _Dic, data: Array, schedule: _Source, **keywords: Any) -> tuple[_Dic, Array]:
    """Fill in data that a universal dictionary describes, with the direct dimension last.

    That one holds real spectra, or complex FIDs without a filter delay. The indirect axes are expanded, with real
    and imaginary points alternating, or all FIDs follow each other in the order of the schedule.
    """
    _check_dictionary("udic", udic, ["ndim"], "bruker.guess_udic or the like")
    data = _data_array(data)
    entries = _entries(udic, data)
    if any(
        entry["freq"] or str(entry["encoding"]).lower() not in ("states", "states-tppi", "complex", "direct")
        for entry in entries[1:]
    ):
        raise InputError("expected indirect axes in the time domain with the encoding states or states-tppi.")
    raw, vectors_in = not entries[0]["freq"], data.reshape(-1, data.shape[-1])
    if np.iscomplexobj(data) != raw:
        raise InputError("expected complex FIDs or real spectra along the last axis. Drop the imaginary part with di.")
    listed = Sampling(schedule=_schedule_source(schedule)).read(None, None)
    assert listed is not None
    if listed.ndim != len(entries) - 1:
        raise InputError(
            f"the schedule has {listed.ndim} columns, but the dictionary has {len(entries) - 1} indirect axes."
        )
    rows = np.arange(listed.components.size).reshape(1, len(listed), -1)
    if rows.size != len(vectors_in) or (listed.coverage == 1 and np.ndim(data) > 2):
        if np.ndim(data) != len(entries) or any(n % 2 for n in data.shape[:-1]):
            raise InputError(
                f"found data of shape {data.shape}; expected {rows.size} vectors in the order of the schedule, or "
                f"{len(entries)} axes with real and imaginary points alternating on the indirect ones."
            )
        listed = Schedule(listed.points, [n // 2 for n in data.shape[-2::-1]], listed.components)
        rows = listed.positions()[None]
    axes = [
        Axis(
            label=e["label"],
            sw=e["sw"],
            obs=e["obs"],
            center=e["car"] / e["obs"],
            p0=None,
            p1=None,
            alternate=str(e["encoding"]).lower() == "states-tppi",
        )
        for e in entries
    ]
    experiment = Experiment(
        fids=vectors_in.__getitem__,
        points=data.shape[-1],
        rows=rows,
        schedule=listed,
        direct=replace(axes[0], alternate=False),
        axes=tuple(axes[1:]),
        transformed=not raw,
    )
    filled = filled_fids(experiment.fids, len(vectors_in), experiment.points)
    uniform = _filled(as_far_as_recorded(experiment, filled, None, uniform=False), keywords)
    size, result = uniform.schedule.grid, copy.deepcopy(udic)
    full = np.zeros((*signal_shape(size), data.shape[-1]), np.complex64 if raw else np.float32)
    for numbers, some in in_pieces(uniform, uniform.schedule.positions()):
        full.reshape(-1, data.shape[-1])[numbers] = some
    for k, n in enumerate(full.shape[:-1]):
        result[k]["size"] = n
    return result, full


def _check_dictionary(name: str, dic: Any, keys: Sequence[str], reader: str) -> None:
    if not isinstance(dic, Mapping) or any(key not in dic for key in keys):
        raise refusal(name, dic, f"the dictionary of nmrglue.{reader}, with {' and '.join(keys)}")


def _data_array(data: Any) -> Array:
    expected = "an array of numbers, as nmrglue reads it"
    values = converted("data", data, np.asarray, expected)
    if values.dtype.kind not in "iufc" or not values.ndim or not values.size:
        raise refusal("data", data, expected)
    return values


def _schedule_source(schedule: Any) -> Schedule | Path:
    if isinstance(schedule, str | os.PathLike):
        return path_of("schedule", schedule)
    if isinstance(schedule, Schedule):
        return schedule
    expected = "a file, a Schedule or a table of increments"
    if isinstance(schedule, Mapping):
        raise refusal("schedule", schedule, expected)
    # nmrglue reads a blank line of a nuslist as an empty tuple.
    return converted("schedule", schedule, lambda rows: Schedule([row for row in rows if np.size(row)]), expected)


def _for_each_axis(name: str, value: Any, ndim: int, convert: Callable[[Any], Any]) -> list[Any]:
    """Return a value for each sampled axis, given so or as one for all."""
    expected = "one value, or a list with one for each sampled axis"
    values = list(value) if converted(name, value, np.ndim, expected) else [value] * ndim
    if len(values) != ndim:
        raise InputError(f"{name}: found {len(values)} values, {values}, for {ndim} sampled axes.")
    return [converted(name, one, convert, expected) for one in values]


def _grid_by_column(grid: Any) -> dict[int, int]:
    expected = "a list with the increments of each sampled axis"
    if grid is None or (not np.iterable(grid) and not grid):
        return {}
    if isinstance(grid, Mapping | str):
        raise refusal("grid", grid, expected)
    return converted("grid", grid, lambda sizes: dict(enumerate(map(whole, sizes))), expected)


def _settings_from(keywords: Mapping[str, Any]) -> Settings:
    (known,) = grouped(keywords, [Settings], ["p0", "p1", "alt", "neg"], "this function")
    return Settings(**known)


def _switches(name: str, value: Any, ndim: int) -> list[bool]:
    return _for_each_axis(name, value, ndim, lambda one: switch(name, one))
