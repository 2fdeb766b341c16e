"""`nusecho pipe`: the reconstruction as an NMRPipe filter."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from nusecho import DEFAULT_METHOD, InputError, Interferogram, Job, Settings
from nusecho.formats import Spectrum

from ..disk.gate import check_free
from ..disk.scratch import Scratch, fingerprint
from ..filters.layout import Layout
from ..filters.phf import phf_header, phf_plane
from ..filters.request import read_stream
from ..formats.common.sizes import check_growth
from ..formats.nmrpipe.series import file_names
from ..formats.nmrpipe.stream import PipeStream, write
from ..messages import log
from ..running import run_blocks, run_to_disk
from . import common_flags
from . import pipe_flags as pipe
from .flag_table import PIPE_FLAGS
from .flag_types import options, refuse_or_ignore
from .pipe_window import WINDOW_FLAGS, output_size, smile_windows, weights


@click.command(cls=pipe.Filter)
@options(PIPE_FLAGS)
@pipe.layout_flag
@click.option("-method", default=DEFAULT_METHOD, show_default=True, help="The solver; see `nusecho plugins`.")
@click.option("-set", "options", multiple=True, metavar="KEY=VALUE",
              help="An option of a plugin. `nusecho plugins NAME` lists those of a method.")  # fmt: skip
@click.option("-noEcho", "plain", is_flag=True, help="Do without the virtual echo, and so without the phases.")
@click.option("-representation", default="echo", help="Another representation plugin.")
@click.option("-pre", "steps", multiple=True, metavar="NAME", help="A preprocessor to apply first.")
@click.option("-noise", type=float, help="Standard deviation of a measured number; by default estimated.")
@click.option("-noCheck", "unchecked", is_flag=True, help="Skip the test of the phases and the self-check.")
@click.option("-companion", type=common_flags.PATH, metavar="PATH", help="A related experiment or spectrum.")
@click.option("-noSymmetry", "asymmetric", is_flag=True, help="Do not use the symmetry of a homonuclear spectrum.")
@click.option("-cluster", metavar="ADDRESS", help="Send the blocks to this Dask scheduler.")
@click.option("-like", "-fn", "like", type=click.Choice(["smile", "hmsist"], case_sensitive=False),
              help="smile: extend by half and apply its window. hmsist: write a plane for phf2pipe.")  # fmt: skip
def command(**given: Any) -> None:
    """Fill in the missing points of an NMRPipe stream whose direct dimension is transformed.

    The result is in the time domain and in the convention of the input: no window and no phase is applied, and
    the measured points are unchanged. The flags of SMILE and hmsIST are accepted under their own names.
    """
    refuse_or_ignore(PIPE_FLAGS, given)
    settings = common_flags.settings(given)
    source, target = pipe.source_and_target(given)
    reader = PipeStream(source)
    layout, planes = read_stream(reader, pipe.request(given, reader))
    _check_dimensions(given, layout)
    size = output_size(given, planes)
    check_growth(size, layout.extent, "-xT, -yT and -zT")
    windows = smile_windows(given, planes[0].axes, size)
    as_phf = _is_for_phf2pipe(given, layout)
    header = phf_header(reader.header, size) if as_phf else layout.header(size)
    outputs = file_names(target, header) if target else []
    if target and reader.one_plane and outputs != [Path(target)] and (as_phf or layout.ndim < 3):
        raise InputError(f"{reader.name} is a single plane, but {target} names a series. Give -out a plain name.")
    with _companion(given["companion"], planes[0], size, settings) as (companion, files):
        inputs = pipe.input_files(given, [*reader.files, *files, *common_flags.set_files(given)], outputs)
        check_free(outputs, given["ov"], inputs, "-ov")
        job = Job(planes if layout.planes > 1 else planes[0], replace(settings, size=size, companion=companion))
    _name_idle_flags(given, layout, job)
    window = weights(given, windows, job, header, layout.codes)
    if target and layout.streams and not as_phf:
        scratch = Scratch(outputs[0], job.shape, fingerprint(job, window), 4 * math.prod(job.shape))
        run_to_disk(job, scratch, transform=window, cluster=given["cluster"])
        write(target, header, scratch.chunks())
        scratch.remove()
        return
    blocks = (block.data for block in run_blocks(job, transform=window, cluster=given["cluster"]))
    if as_phf:
        write(target, header, (phf_plane(fid, size) for fid in blocks))
    else:
        write(target, header, blocks if layout.streams else [layout.restored(np.concatenate(list(blocks)), header)])


def _companion(
    path: Path | None, data: Interferogram, size: Sequence[int], settings: Settings
) -> AbstractContextManager[tuple[Spectrum | None, tuple[Path, ...]]]:
    if path is None:
        return nullcontext((None, ()))
    from ..companions.reading import companion_spectrum
    from ..opening.choosing import installed_formats  # a plain pipe starts faster without the readers

    scale = data.direct.ppm(len(data.data)) if data.direct.has_ppm_scale else None
    ppm = None if scale is None else (float(scale[0]), float(scale[-1]))
    return companion_spectrum(path, data.direct, data.axes, size, ppm, settings, installed_formats()[0])


def _check_dimensions(given: dict[str, Any], layout: Layout) -> None:
    fits_smile = given["nDim"] in (None, 0, layout.ndim + 1, len(layout.reader.dimensions))
    if not fits_smile or given["dim"] not in (None, layout.ndim):
        raise InputError(f"-nDim or -dim does not fit a schedule of {layout.ndim} columns. Is it the right one?")


def _is_for_phf2pipe(given: dict[str, Any], layout: Layout) -> bool:
    """Tell whether to write hmsIST's own format, and tell the user of its loop over planes what to change if not."""
    like_hmsist = given["like"] == "hmsist"
    if layout.packed and layout.reader.one_plane:
        if not like_hmsist:
            log.warning(
                "this plane is written as ordinary hypercomplex data, which phf2pipe cannot read. "
                "Add -like hmsist to keep phf2pipe, or take phf2pipe out of the script."
            )
        return like_hmsist
    if like_hmsist:
        pipe.no_effect(given, ["like"], "only a single plane of compact 3D or 4D data is written for phf2pipe")
    if layout.packed and (like_hmsist or given["user"] is not None):
        log.info("the result is ordinary hypercomplex data. If phf2pipe follows, take it out of the script.")
    return False


def _name_idle_flags(given: dict[str, Any], layout: Layout, job: Job) -> None:
    """Say which flags have no effect on these data, or beside the other flags."""
    present, absent = pipe.AXES[: layout.ndim], pipe.AXES[layout.ndim :]
    suffixes = ["N", "T", "c", *pipe.PHASE_FLAGS, *(WINDOW_FLAGS if given["like"] == "smile" else ())]
    pipe.no_effect(given, pipe.axis_keys(suffixes, absent), "the data have no such axis")
    pipe.name_idle_file_flags(given, layout)
    if layout.planes == 1:
        pipe.no_effect(given, ["pseudoND"], "the data have no real indirect axis that could hold a series")
    if layout.ndim == 1 and given["swap"]:
        pipe.no_effect(given, ["swap"], "with one column, the components have only one order")
    if job.record()["method"] is None:
        log.info("nothing is missing, so the flags of the method and the phases have no effect on the signal.")
    elif not job.representation.phased:
        # The first-order phase also tells the time of the first point, which a window or a deconvolution needs.
        uses_start = given["like"] == "smile" or not job.keeps_data
        keys = pipe.axis_keys(["P0"] if uses_start else ["P0", "P1"], present)
        numbers = [key for key in keys if str(given[key]).lower() != "auto"]
        pipe.no_effect(given, numbers, "without the virtual echo no phase is needed")
