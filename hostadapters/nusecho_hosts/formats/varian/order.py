"""The order of the FIDs in a Varian fid, uniform or sparse.

The increments are the outer loops, ni3 the slowest. Inside them run the parameters of `array`, the last named fastest.
There are two generations of sparse sampling, and in either the schedule may leave some dimensions uniform:

    sampling='sparse'    ni is the grid. The schedule is the outermost loop.
    SPARSE='y'           BioPack: nimax is the grid, and each turn of the loops of ni, ni2, ... takes the next line.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.formats import Sampling

from ..common.dataset import delays
from .procpar import Procpar, numbered


@dataclass(frozen=True)
class Loops:
    """The indirect `dimensions` in use, from 1, and the sizes of the `arrays` inside them, the slowest first."""

    dimensions: tuple[int, ...]
    arrays: dict[str, int]

    @classmethod
    def of(cls, procpar: Procpar) -> "Loops":
        groups = [re.findall(r"\w+", group) for group in re.findall(r"\([^)]*\)|[^,]+", procpar.text("array"))]
        # A group in brackets steps together, and counts as its phase if it has one.
        names = [min(group, key=lambda name: not name.startswith("phase")) for group in groups if group]
        arrays = {name: len(procpar.all(name)) for name in names if len(procpar.all(name)) > 1}
        used = [k for k in (1, 2, 3) if max(_increments(procpar, k), _maximum(procpar, k)) > 1]
        return cls(tuple(used), arrays)

    def fids(self, k: int) -> int:
        """Return the FIDs of an increment of dimension k."""
        return self.arrays.get(numbered("phase", k), 1)

    def rows(self, samples: int, together: bool = False) -> Array:
        """Return (planes, samples, FIDs per sample). With `together`, all FIDs of an increment make one sample."""
        names = list(self.arrays)
        numbers = np.arange(samples * math.prod(self.arrays.values())).reshape(samples, *self.arrays.values())
        if together:
            return numbers.reshape(1, samples, -1)
        phases = [1 + names.index(numbered("phase", k)) for k in self.dimensions[::-1] if self.fids(k) > 1]
        others = [axis for axis in range(1, numbers.ndim) if axis not in phases]
        per_sample = math.prod(map(self.fids, self.dimensions))
        return numbers.transpose(*others, 0, *phases).reshape(-1, samples, per_sample)


def _increments(procpar: Procpar, k: int) -> int:
    return max(1, int(procpar.number(numbered("ni", k), 1)))


def _maximum(procpar: Procpar, k: int) -> int:
    """Return the grid of a dimension that BioPack samples sparsely, and 0 for any other."""
    maximum = int(procpar.number(numbered("ni", k) + "max", 0)) if procpar.text("SPARSE") == "y" else 0
    in_use = _increments(procpar, k) > 1 or numbered("phase", k) in re.findall(r"\w+", procpar.text("array"))
    return maximum if maximum > _increments(procpar, k) and in_use else 0


def says_sparse(procpar: Procpar) -> bool:
    return procpar.text("sampling") == "sparse" or any(_maximum(procpar, k) for k in (1, 2, 3))


def uniform_grid(procpar: Procpar, loops: Loops) -> list[int]:
    return [_increments(procpar, k) for k in loops.dimensions]


def sparse_schedule(procpar: Procpar, loops: Loops, listed: Path | None, sampling: Sampling) -> Schedule:
    """Return the increments of all dimensions in the order in which they were recorded."""
    dimensions, biopack = loops.dimensions, any(_maximum(procpar, k) for k in loops.dimensions)
    source = listed if sampling.schedule is None else sampling.schedule
    if source is None:
        raise InputError("procpar says that sampling was sparse, but there is no sampling.sch. Give --schedule.")
    seconds = delays(source) if isinstance(source, Path) else None
    look = sampling.look(listed) if seconds is None else Schedule(0 * seconds)
    assert look is not None
    columns = _sparse_dimensions(procpar, dimensions, look.ndim)
    grid = {k: _maximum(procpar, k) or _increments(procpar, k) for k in dimensions}
    if seconds is not None:
        steps = _on_grid(source, seconds * [procpar.number(f"sw{k}") for k in columns])
        sampling = replace(sampling, schedule=steps, offset=None)
    schedule = sampling.read(listed, [grid[k] for k in columns] if says_sparse(procpar) else None)
    assert schedule is not None
    counts = {k: _increments(procpar, k) for k in dimensions}
    lines = math.prod(counts[k] for k in columns)
    if biopack and 1 < lines < len(schedule):
        schedule = schedule[:lines]
    if columns == dimensions:
        return schedule
    regular = [k for k in dimensions if k not in columns]
    if biopack:
        turns = dict(zip(dimensions, Schedule.full([counts[k] for k in dimensions]).points.T, strict=True))
        line = np.ravel_multi_index([turns[k] for k in columns], [counts[k] for k in columns], order="F")
    else:
        *inner, line = Schedule.full([*(counts[k] for k in regular), len(schedule)]).points.T
        turns = dict(zip(regular, inner, strict=True))
    if line.max() >= len(schedule):
        raise InputError(f"{source} has {len(schedule)} samples, but procpar says that {lines} were recorded.")
    turns |= dict(zip(columns, schedule.points[line].T, strict=True))
    grid |= dict(zip(columns, schedule.grid, strict=True))
    return Schedule(np.transpose([turns[k] for k in dimensions]), [grid[k] for k in dimensions])


def _sparse_dimensions(procpar: Procpar, dimensions: Sequence[int], columns: int) -> tuple[int, ...]:
    """Return the dimensions that the columns of the schedule belong to."""
    choices = (
        list(dimensions),
        [k for k in dimensions if _maximum(procpar, k)],
        [k for k in dimensions if f"d{k + 1}" in procpar.all("CSpars")],
        [k for k in dimensions if procpar.text(numbered("CSdensity", k))],
    )
    for choice in (choice for choice in choices if len(choice) == columns):
        return tuple(choice)
    raise InputError(f"the schedule has {columns} columns, but the data have {len(dimensions)} indirect axes.")


def _on_grid(path: object, steps: Array) -> Schedule:
    tolerance = 0.2  # of a dwell time: delays are written with few digits, but whole and half steps must stay apart
    steps = steps - 0.5 * np.all(abs(steps % 1 - 0.5) < tolerance, axis=0)  # a list may start at half a dwell time
    if not np.all(abs(steps - steps.round()) < tolerance):
        raise InputError(f"{path} holds delays off the grid of 1/sw; only sampling on the grid is supported.")
    return Schedule(steps.round())
