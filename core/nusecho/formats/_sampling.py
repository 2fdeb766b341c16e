"""What the user says of how an experiment was sampled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .._arguments import refusal, whole_number
from .._model.errors import InputError
from .._model.schedule import Schedule, reversed_components
from ..files import read_schedule

# Far more planes than any series has; it only keeps a slip from filling the memory.
_MOST_TURNS = 1024


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """What the user says of how the data were sampled, which overrides what the data set holds.

    `schedule`, `offset` and `reverse` are as for `nusecho.files.read_schedule`, and `count` keeps the first samples.
    `quadrature` names that of some indirect dimensions, counted from 1 in the order of the acquisition; 0 is all.
    `turns` is the number of spectra that were recorded in turns, such as 2 for a heteronuclear NOE, and `turn_length`
    the number of FIDs in a turn. They become the planes of a series. With 1 there are none, whatever the data set says.
    """

    schedule: Schedule | Path | None = None
    offset: int | None = None
    reverse: bool = False
    count: int | None = None
    quadrature: Mapping[int, str] = field(default_factory=dict)
    turns: int | None = None
    turn_length: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "turn_length", whole_number("turn_length", self.turn_length, 1))
        if self.turns is not None:
            object.__setattr__(self, "turns", whole_number("turns", self.turns, 1))
            if self.turns > _MOST_TURNS:
                raise refusal("turns", self.turns, f"at most {_MOST_TURNS} spectra")

    def read(self, recorded: Schedule | Path | None, grid: Sequence[int] | None) -> Schedule | None:
        """Return the schedule in force: the user's, or else that `recorded` with the data, which counts from 0.

        With `turns`, it has each sample once for every spectrum, as the recording does.
        """
        schedule, turns = self._as_listed(recorded, grid), self.turns or 1
        if schedule is None or np.array_equal(np.repeat(schedule.points[::turns], turns, axis=0), schedule.points):
            return schedule
        return schedule[np.repeat(np.arange(len(schedule)), turns)]

    def _as_listed(self, recorded: Schedule | Path | None, grid: Sequence[int] | None) -> Schedule | None:
        source = recorded if self.schedule is None else self.schedule
        if isinstance(source, Schedule):
            if self.reverse:
                source = Schedule(source.points[:, ::-1], source.grid[::-1], reversed_components(source.components))
            if grid and len(grid) != source.ndim:
                raise InputError(f"the schedule has {source.ndim} columns, but the data have {len(grid)} sampled axes.")
            sizes = np.maximum(source.points.max(axis=0) + 1, grid or source.grid)
            return Schedule(source.points, sizes.tolist(), source.components)
        offset = self.offset or 0 if self.schedule is None else self.offset
        return read_schedule(source, grid, offset=offset, reverse=self.reverse) if source else None

    def look(self, recorded: Schedule | Path | None) -> Schedule | None:
        """Return the schedule as it stands, to count its lines and columns before the grid is known."""
        return replace(self, offset=self.offset or 0).read(recorded, None)
