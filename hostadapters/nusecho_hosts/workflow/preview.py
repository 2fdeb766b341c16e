"""A quick look at one plane, or a narrow range, before a long run."""

import time
from dataclasses import dataclass, replace

import numpy as np

from nusecho import Array, Axis, InputError

from .. import plots
from ..disk.gate import check_free
from ..formats.common.parameters import number_or_nan
from ..messages import log
from ..pipeline.prepare import prepare
from ..pipeline.prepared import Reconstruction
from .request import Request
from .run import opened, with_companion


@dataclass(frozen=True, eq=False)
class View:
    """A plane to draw, zero filled and reconstructed, from so many direct `points`. `span` names their shifts."""

    zero_filled: Array
    filled: Array
    axes: tuple[Axis, Axis]
    points: int
    span: str


def preview(request: Request, where: str) -> None:
    """Reconstruct the direct points around `where`, a chemical shift or "auto", and draw them to the output."""
    assert request.out is not None
    plots.check_picture(request.out)
    with opened(request) as (read, experiment, several), with_companion(read, experiment) as full:
        check_free([request.out], request.overwrite, [*experiment.files, *full.inputs])
        settings = replace(full.settings, check=request.settings.check and len(experiment.axes) < 3, symmetry=False)
        prepared = prepare(experiment, request.recipe, settings, several=several)
    began = time.perf_counter()
    view, check = quick_view(prepared, where, whole=bool(request.recipe.ppm) and where == "auto"), prepared.job.check
    log.info(f"{view.points} of {prepared.job.shape[0]} direct points took {time.perf_counter() - began:.1f} s.")
    figure, panels = plots.figure(2, 1, 5.6, 5.0)
    planes = {"Zero-filled": view.zero_filled, "Reconstructed": view.filled}
    for panel, (title, plane) in zip(panels, planes.items(), strict=True):
        plots.draw_spectrum(panel, plane, view.axes, plots.contour_levels(view.filled), title)
    figure.suptitle(f"Preview at {view.span} ppm" + (f"; self-check: {check.verdict}" if check else ""))
    plots.save(figure, request.out)


def quick_view(prepared: Reconstruction, where: str, whole: bool) -> View:
    """Reconstruct the direct points around `where`, or the `whole` range."""
    job, direct, transform = prepared.job, prepared.axes[0], prepared.transform
    total, d = job.shape[0], len(job.size)
    shifts = plots.scale(direct, total)[0]
    center = _center(where, shifts, job.planes[0].data)
    reach = total if whole else 48 if d == 1 else 0  # a 2D gets a strip that is several lines wide, a 3D one plane
    start, stop = max(center - reach, 0), min(center + reach + 1, total)
    filled = np.concatenate([block.data for block in prepared.blocks(start=start, stop=stop)])
    filled = filled.reshape(len(filled), -1, *filled.shape[-d:])[:, 0]
    zero_filled = plots.as_high_as(prepared.zero_filled(start, stop), filled)
    if d == 1:
        middle = None if direct.center is None else float(shifts[start + (stop - start) // 2])
        strip = replace(direct, sw=direct.sw and direct.sw * (stop - start) / total, center=middle)
        axes = (strip, transform.axes[0])
    else:
        axes = (transform.axes[0], transform.axes[1])
        zero_filled, filled = (plots.skyline(view, tuple(range(d - 1))).T for view in (zero_filled, filled))
    span = f"{shifts[start]:.3f}" + f" to {shifts[stop - 1]:.3f}" * (stop - start > 1)
    return View(zero_filled, filled, axes, stop - start, span)


def _center(where: str, shifts: Array, data: Array) -> int:
    if where == "auto":
        # The solvent's stripe is often stronger still, so the strongest 4 % of the points are passed over.
        energy = np.einsum("ijk,ijk->i", data, data, dtype=float)
        return int(np.argsort(-energy)[len(energy) // 25])
    shift = number_or_nan(where)
    if not shifts[-1] <= shift <= shifts[0]:
        raise InputError(f"--preview: found {where!r}, expected a shift from {shifts[-1]:.2f} to {shifts[0]:.2f} ppm.")
    return int(np.argmin(abs(shifts - shift)))
