"""What the user says of how an experiment was sampled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .._model.errors import InputError
from .._model.schedule import Schedule
from ..files import read_schedule


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """What the user says of how the data were sampled, which overrides what the data set holds.

    `schedule`, `offset` and `reverse` are as for `nusecho.files.read_schedule`, and `count` keeps the first samples.
    `quadrature` names that of some indirect dimensions, counted from 1 in the order of the acquisition; 0 is all.
    """

    schedule: Schedule | Path | None = None
    offset: int | None = None
    reverse: bool = False
    count: int | None = None
    quadrature: Mapping[int, str] = field(default_factory=dict)

    def read(self, recorded: Schedule | Path | None, grid: Sequence[int] | None) -> Schedule | None:
        """Return the schedule in force: the user's, or else that `recorded` with the data, which counts from 0."""
        source = recorded if self.schedule is None else self.schedule
        if isinstance(source, Schedule):
            points = source.points[:, ::-1] if self.reverse else source.points
            if grid and len(grid) != source.ndim:
                raise InputError(f"the schedule has {source.ndim} columns, but the data have {len(grid)} sampled axes.")
            sizes = np.maximum(points.max(axis=0) + 1, grid or source.grid)
            return Schedule(points, sizes.tolist(), source.components)
        offset = self.offset or 0 if self.schedule is None else self.offset
        return read_schedule(source, grid, offset=offset, reverse=self.reverse) if source else None

    def look(self, recorded: Schedule | Path | None) -> Schedule | None:
        """Return the schedule as it stands, to count its lines and columns before the grid is known."""
        return replace(self, offset=self.offset or 0).read(recorded, None)
