"""`nusecho pipe`: the reconstruction as an NMRPipe filter."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from nusecho import DEFAULT_METHOD, Array, Axis, InputError, Job

from .._output import check_free
from .._running import run_blocks, run_to_disk
from .._scratch import Scratch, fingerprint
from ..nmrpipe._filter import read_stream
from ..nmrpipe._stream import Reader, file_names, write
from . import _flags
from . import _pipe_flags as pipe

log = logging.getLogger("nusecho")

# What tunes SMILE's and hmsIST's own algorithms has no meaning here.
_TUNING = ("nSigma", "thresh", "maxIter", "scaling", "report", "itr", "incr", "user", "ref", "verb", "level")
_SILENT = ("autoN",)


def _foreign(name: str) -> _flags.Decorator:
    loose: dict[str, Any] = {"is_flag": False, "flag_value": "1"} if f"-{name}" in pipe.LOOSE else {}
    return click.option(f"-{name}", name, hidden=True, **loose)


@click.command(cls=pipe.Filter)
@pipe.sampling
@pipe.files
@click.option("-method", default=DEFAULT_METHOD, show_default=True, help="The solver; see `nusecho plugins`.")
@click.option("-set", "options", multiple=True, metavar="KEY=VALUE", help="An option of a plugin.")
@click.option("-noEcho", "plain", is_flag=True, help="Do without the virtual echo, and so without the phases.")
@click.option("-representation", default="echo", help="Another representation plugin.")
@click.option("-pre", "steps", multiple=True, metavar="NAME", help="A preprocessor to apply first.")
@pipe.per_axis("T", "Complex points to return; more than the grid extends the signal.", type=click.IntRange(0))
@pipe.phases
@click.option("-noise", type=float, help="Standard deviation of a measured number; by default estimated.")
@click.option("-noCheck", "unchecked", is_flag=True, help="Skip the test of the phases and the self-check.")
@click.option("-nThread", "workers", type=click.IntRange(0), help="Threads; by default one per core.")
@click.option("-maxMem", "memory", metavar="GB", help="Memory budget.")
@click.option("-cluster", metavar="ADDRESS", help="Send the blocks to this Dask scheduler.")
@click.option("-like", "-fn", "like", type=click.Choice(["smile", "hmsist"], case_sensitive=False),
              help="smile: extend by half, apply SP (-xQ1, -xQ2, -xQ3) and scale the first point.")  # fmt: skip
@click.option("-nDim", "ndim", type=int, hidden=True)
@click.option("-dim", "columns", type=int, hidden=True)
@click.option("-sampleAverage", "-pseudoND", "implied", is_flag=True, hidden=True)
@_flags.joined(*map(_foreign, _TUNING + _SILENT))
@_flags.joined(*(pipe.per_axis(suffix, None, type=float) for suffix in ("Q1", "Q2", "Q3", "zf", "CT")))
@_flags.joined(pipe.per_axis("Apod", None), pipe.per_axis("EA", None, is_flag=True))
def command(**given: Any) -> None:
    """Fill in the missing points of an NMRPipe stream whose direct dimension is transformed.

    The result is in the time domain and in the convention of the input: no window and no phase is applied, and
    the measured points are unchanged. The flags of SMILE and hmsIST are accepted under their own names.
    """
    _notice(given)
    settings, request = _flags.settings(given), pipe.request(given)
    reader = Reader(given["source"])
    layout, planes = read_stream(reader, request)
    grid, target, smile = planes[0].schedule.grid, given["target"], given["like"] == "smile"
    if given["ndim"] not in (None, len(grid) + 1, len(reader.dimensions)) or given["columns"] not in (
        None,
        len(grid),
    ):
        raise InputError(f"-nDim or -dim does not fit a schedule of {len(grid)} columns. Is it the right one?")
    sizes = pipe.by_axis(given, "T")
    if any(n and k >= len(grid) for k, n in sizes.items()):
        raise InputError(f"found a size for axis {pipe.AXES[max(sizes)]}, but the schedule has {len(grid)} columns.")
    size = [sizes.get(k) or (n + n // 2 if smile else n) for k, n in enumerate(grid)]
    header = layout.header(size)
    if target:
        check_free(file_names(target, header), given["ov"], [*reader.files, *map(Path, given["sample"])], "-ov")
    job = Job(planes if layout.planes > 1 else planes[0], replace(settings, size=size))
    window = _smile_window(given, job.axes, size) if smile else None
    if target and layout.streams:
        key = fingerprint(job, window)
        scratch = Scratch(file_names(target, header)[0], job.shape, key, 4 * math.prod(job.shape))
        run_to_disk(job, scratch, transform=window, cluster=given["cluster"])
        write(target, header, scratch.chunks())
        scratch.remove()
    else:
        blocks = (block.data for block in run_blocks(job, transform=window, cluster=given["cluster"]))
        write(
            target,
            header,
            blocks if layout.streams else [layout.restored(np.concatenate(list(blocks)), header)],
        )


def _notice(given: dict[str, Any]) -> None:
    if pipe.by_axis(given, "EA"):
        raise InputError("-xEA is for SMILE's random-quadrature data. Here, name the components in the schedule.")
    unused = ["zf", "CT"] + ["Apod", "Q1", "Q2", "Q3"] * (given["like"] != "smile")
    names = [name for name in _TUNING if given[name] is not None]
    names += [pipe.AXES[k] + suffix for suffix in unused for k in pipe.by_axis(given, suffix)]
    if names:
        log.info(f"ignored {', '.join('-' + name for name in names)}: they tune another program's algorithm.")


@dataclass(frozen=True)
class _Windowed:
    """Multiplies each axis of the filled signal by its factors."""

    factors: tuple[tuple[float, ...], ...]

    def __call__(self, fid: Array) -> Array:
        for k, own in enumerate(self.factors):
            fid = fid * np.repeat(np.array(own, np.float32), 2).reshape(-1, *[1] * k)
        return fid


def _smile_window(given: dict[str, Any], axes: Sequence[Axis], size: Sequence[int]) -> _Windowed:
    from nusecho.processing import Window, first_point

    factors = []
    for k, (axis, n) in enumerate(zip(axes, size, strict=True)):
        kind = pipe.by_axis(given, "Apod").get(k, "SP")
        if kind.upper() != "SP":
            raise InputError(f"-{pipe.AXES[k]}Apod is {kind}; only SP is built in. Drop -like and apply it after.")
        q = [pipe.by_axis(given, name).get(k, usual) for name, usual in (("Q1", 0.5), ("Q2", 0.98), ("Q3", 1))]
        values = Window("sp:{},{},{}".format(*q)).values(n)
        values[0] *= first_point(axis)
        factors.append(tuple(values.tolist()))
    return _Windowed(tuple(factors))
