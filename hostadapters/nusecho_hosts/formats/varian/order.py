"""The order of the FIDs in a Varian fid, uniform or sparse, and the values of the planes of a series.

The increments are the outer loops, ni3 the slowest. Inside them run the parameters of `array`, the last named fastest.
There are two generations of sparse sampling, and in either the schedule may leave some dimensions uniform:

    sampling='sparse'    ni is the grid. The schedule is the outermost loop.
    SPARSE='y'           BioPack: nimax is the grid, and each turn of the loops of ni, ni2, ... takes the next line.
"""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.formats import PlaneValues, Sampling

from ..common.dataset import delays
from ..common.parameters import number_or_nan
from .procpar import Procpar, numbered

# VnmrJ's subtype of a parameter that is a delay in seconds.
_DELAY = "3"


class Loops:
    """The indirect `dimensions` in use, from 1, and the sizes of the `arrays` inside them, the slowest first.

    `counts` are the values of ni, ni2 and ni3, and `maxima` the grids of the dimensions that BioPack samples sparsely.
    """

    def __init__(self, procpar: Procpar) -> None:
        groups = [re.findall(r"\w+", group) for group in re.findall(r"\([^)]*\)|[^,]+", procpar.text("array"))]
        # A group in brackets steps together, and counts as its phase if it has one.
        names = [min(group, key=lambda name: not name.startswith("phase")) for group in groups if group]
        self.arrays = {name: len(procpar.all(name)) for name in names if len(procpar.all(name)) > 1}
        self.counts = {k: max(1, int(procpar.number(numbered("ni", k), 1))) for k in (1, 2, 3)}
        self.maxima: dict[int, int] = {}
        for k, count in self.counts.items():
            maximum = int(procpar.number(numbered("ni", k) + "max", 0)) if procpar.text("SPARSE") == "y" else 0
            if maximum > count and (count > 1 or any(numbered("phase", k) in group for group in groups)):
                self.maxima[k] = maximum
        self.dimensions = [k for k, count in self.counts.items() if count > 1 or k in self.maxima]
        self.says_sparse = procpar.text("sampling") == "sparse" or bool(self.maxima)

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


def sparse_schedule(procpar: Procpar, loops: Loops, listed: Path | None, sampling: Sampling) -> Schedule:
    """Return the increments of all dimensions in the order in which they were recorded."""
    dimensions, counts, biopack = loops.dimensions, loops.counts, bool(loops.maxima)
    source = listed if sampling.schedule is None else sampling.schedule
    if source is None:
        raise InputError("procpar says that sampling was sparse, but there is no sampling.sch. Give --schedule.")
    seconds = delays(source) if isinstance(source, Path) else None
    look = sampling.look(listed) if seconds is None else Schedule(0 * seconds)
    assert look is not None
    columns, grid = _sparse_dimensions(procpar, loops, look.ndim), counts | loops.maxima
    if seconds is not None:
        steps = _on_grid(source, seconds * [procpar.number(f"sw{k}") for k in columns])
        sampling = replace(sampling, schedule=steps, offset=None)
    schedule = sampling.read(listed, [grid[k] for k in columns] if loops.says_sparse else None)
    assert schedule is not None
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


def _sparse_dimensions(procpar: Procpar, loops: Loops, columns: int) -> list[int]:
    """Return the dimensions that the columns of the schedule belong to."""
    choices = (
        loops.dimensions,
        list(loops.maxima),
        [k for k in loops.dimensions if f"d{k + 1}" in procpar.all("CSpars")],
        [k for k in loops.dimensions if procpar.text(numbered("CSdensity", k))],
    )
    for choice in (choice for choice in choices if len(choice) == columns):
        return choice
    raise InputError(f"the schedule has {columns} columns, but the data have {len(loops.dimensions)} indirect axes.")


def _on_grid(path: object, steps: Array) -> Schedule:
    tolerance = 0.2  # of a dwell time: delays are written with few digits, but whole and half steps must stay apart
    steps = steps - 0.5 * np.all(abs(steps % 1 - 0.5) < tolerance, axis=0)  # a list may start at half a dwell time
    if not np.all(abs(steps - steps.round()) < tolerance):
        raise InputError(f"{path} holds delays off the grid of 1/sw; only sampling on the grid is supported.")
    return Schedule(steps.round())


def arrayed_values(procpar: Procpar, loops: Loops, planes: int) -> PlaneValues | None:
    """Return the values of the one array that is no phase cycle, if there is one with a number for each plane."""
    names = [name for name in loops.arrays if not re.fullmatch(r"phase\d?", name)]
    # An array of pad holds the waits between the spectra of a kinetic run, and not their times.
    if len(names) != 1 or names[0] == "pad" or loops.arrays[names[0]] != planes:
        return None
    (name,) = names
    values = tuple(map(number_or_nan, procpar.all(name)))
    if not all(map(math.isfinite, values)):
        return None
    if name.startswith("gzlvl"):
        return PlaneValues(values, "gradient", "DAC", name)
    if procpar.subtype(name) == _DELAY:
        return PlaneValues(values, "delay", "s", name)
    return PlaneValues(values, "count" if name.startswith("ncyc") else "value", "", name)
