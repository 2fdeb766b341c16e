"""From an experiment to a job that is ready to run, and the transform that finishes its spectrum."""

import logging
import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array, Axis, InputError, Interferogram, Job, Settings
from nusecho.processing import Transform, Window
from nusecho.series import frames

from .._output import check_room
from ..vendors._experiment import Experiment
from ._direct import Direct, plan_direct
from ._recipe import Recipe, pick

log = logging.getLogger("nusecho")

MAX_SIZE = 2**22


@dataclass(frozen=True, eq=False)
class Prepared:
    """All that was decided. `phases` says where each indirect phase came from, `times` when each frame was recorded."""

    direct: Direct
    job: Job
    transform: Transform
    phases: tuple[str, ...]
    times: tuple[float, ...]

    def record(self) -> dict[str, Any]:
        """Return the ordinary processing, as plain data for JSON."""
        direct, transform = self.direct, self.transform
        return {
            "direct": asdict(direct.axis)
            | {
                "phases": direct.phases,
                "window": direct.window.text,
                "size": direct.size,
                "kept": [direct.keep.start, direct.keep.stop],
                "solvent": direct.solvent,
                "delay": direct.experiment.delay,
            },
            "indirect": [
                asdict(axis) | {"phases": origin, "window": window.text, "size": size}
                for axis, origin, window, size in zip(
                    transform.axes, self.phases, transform.windows or (), transform.sizes or (), strict=True
                )
            ],
            "part": transform.part,
            "frames": list(self.times),
        }


def interferograms(direct: Direct, recipe: Recipe) -> list[Interferogram]:
    """Return the planes of an experiment after the direct dimension."""
    experiment = direct.experiment
    axes = tuple(recipe.axis(axis, k) for k, axis in enumerate(experiment.axes, 1))
    return [
        Interferogram(direct.rows(rows), experiment.schedule, axes, direct.cut, experiment.magnitude)
        for rows in experiment.rows
    ]


def prepare(
    experiment: Experiment,
    recipe: Recipe,
    settings: Settings,
    *,
    reversible: bool = False,
    out: Path | None = None,
) -> Prepared:
    """Process the direct dimension and set up the reconstruction, saying which phases are used.

    A result that cannot fit beside `out` is refused first.
    """
    grid = experiment.schedule.grid
    recipe.check(len(grid))
    if not all(2 <= size <= MAX_SIZE for size in recipe.size.values()):
        raise InputError(f"found the sizes {list(recipe.size.values())}; expected 2 to {MAX_SIZE:,} points.")
    direct = plan_direct(experiment, recipe, reversible)
    dimensions = range(1, len(grid) + 1)
    increments = tuple(pick(recipe.extend, k, grid[k - 1]) for k in dimensions)
    sizes = tuple(pick(recipe.size, k, 0) or _size(experiment.stored[k].size, increments, k) for k in dimensions)
    if out:
        each = math.prod(2 * n for n in increments) if reversible else math.prod(sizes)
        check_room(out, 4 * len(experiment.rows) * (direct.keep.stop - direct.keep.start) * each)
    planes = interferograms(direct, recipe)
    times: tuple[float, ...] = ()
    if recipe.frames:
        if experiment.series:
            raise InputError("these data are a series already, so they cannot be cut into frames.")
        planes, centers = frames(planes[0], *recipe.frames)
        times = tuple(centers.tolist())
    settings = replace(
        settings,
        size=increments,
        phases=settings.phases if settings.phases == "keep" or any(map(recipe.gives_phase, dimensions)) else "correct",
    )
    job = Job(planes if experiment.series or recipe.frames else planes[0], settings)
    origins = [_origin(recipe, k, planes[0].axes[k - 1], job.axes[k - 1]) for k in dimensions]
    magnitude = experiment.magnitude or any(stored.magnitude for stored in experiment.stored)
    magnitude = experiment.magnitude or (magnitude if recipe.magnitude is None else recipe.magnitude)
    transform = Transform(
        job.axes,
        tuple(pick(recipe.window, k, experiment.stored[k].window or Window()) for k in dimensions),
        sizes,
        "magnitude" if magnitude else "real",
    )
    if experiment.magnitude:
        origins = ["not needed"] * len(grid)
    else:
        transform = _signed(transform, job, direct, origins)
        described = [
            ("direct", direct.axis, direct.phases),
            *zip(dimensions, transform.axes, origins, strict=True),
        ]
        log.info(
            "phases: " + "; ".join(f"{_name(k, a)} p0 {a.p0:.1f}, p1 {a.p1:.1f} ({o})" for k, a, o in described) + "."
        )
    return Prepared(direct, job, transform, tuple(origins), times)


def _name(k: object, axis: Axis) -> str:
    return " ".join(filter(None, ["direct" if k == "direct" else f"indirect {k}", axis.label]))


def _origin(recipe: Recipe, k: int, asked: Axis, used: Axis) -> str:
    return "estimated" if (asked.p0, asked.p1) != (used.p0, used.p1) else "given" if recipe.gives_phase(k) else "stored"


def _size(stored: int | None, increments: tuple[int, ...], k: int) -> int:
    """Return the stored size, unless it would cut off measured increments; or else about twice the increments."""
    n = increments[k - 1]
    if stored and stored >= n:
        return stored
    if stored:
        log.warning(f"the stored size {stored} of indirect dimension {k} is below its {n} increments, and is enlarged.")
    return 2 << (n - 1).bit_length() if len(increments) == 1 else -(-2 * n // 8) * 8


def _signed(transform: Transform, job: Job, direct: Direct, origins: list[str]) -> Transform:
    """Settle the sign that an estimated phase leaves open: by a stored phase, or else by the strong peaks."""
    stored, axes = direct.experiment.stored, list(transform.axes)
    estimated = [k for k, origin in enumerate(origins) if origin == "estimated"]
    for k in estimated:
        hint, p0 = stored[k + 1].hint, axes[k].p0 or 0.0
        if hint is not None and np.cos(np.radians(p0 + (axes[k].p1 or 0.0) / 2 - hint)) < -0.5:
            axes[k] = _turned(axes[k])
    unanchored = [k for k in estimated if stored[k + 1].hint is None]
    if unanchored or (direct.phases == "estimated" and stored[0].hint is None):
        places, signs = _peak_signs(job, tuple(axes))
        for k, axis in enumerate(axes):
            # With a half-dwell start, swapped halves have opposite signs.
            sides = np.sign(places[k] - 0.5)
            if axis.p1 == 180 and len(signs) > 20 and abs(np.mean(signs * sides)) > 0.85 > abs(np.mean(sides)):
                log.warning(
                    f"the two halves of indirect dimension {k + 1} have opposite signs. Does it need --alt {k + 1}?"
                )
        if signs.sum() < 0:
            k = (unanchored or [0])[0]
            axes[k] = _turned(axes[k])
    return replace(transform, axes=tuple(axes))


def _peak_signs(job: Job, axes: tuple[Axis, ...]) -> tuple[list[Array], Array]:
    """Return the places along each axis and the signs of the zero-filled tops that stand out best."""
    plane = job.planes[0]
    energy = np.einsum("ijk,ijk->i", plane.data, plane.data, dtype=np.float64)
    strongest = np.argsort(-energy)[: max(2, 2**22 // plane.schedule.mask().size)]
    rough = Transform(axes)(replace(plane, data=plane.data[strongest]).to_grid()).astype(float)
    flat = rough.reshape(len(rough), -1)
    at = abs(flat).argmax(axis=1)
    tops = flat[np.arange(len(flat)), at]
    best = np.argsort(-abs(tops) / (flat.std(axis=1) + 1e-30))[:64]
    index = np.unravel_index(at[best], rough.shape[1:])
    return [own / n for own, n in zip(index, rough.shape[1:], strict=True)][::-1], np.sign(tops[best])


def _turned(axis: Axis) -> Axis:
    return replace(axis, p0=round((axis.p0 or 0.0) % 360 - 180, 1))
