"""What a ser holds, by its parameters: the dimensions in use, their sizes and loops, and the schedule."""

import math
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.formats import Sampling

from ...messages import log
from ..common.quadrature import QF, SERIES
from ..common.recorded import check_stray_schedule
from ..common.sizes import promises_too_many
from ..common.strong_lines import NO_LINES, Lines, lines_of
from .program import Program

Nuslist = Schedule | Path | None


class FnType(IntEnum):
    """How the indirect dimensions are stepped through: the values of FnTYPE."""

    PLANES = 0
    POINTS = 1
    NON_UNIFORM = 2
    PROJECTION = 3


class Acquisition:
    """What was recorded. `dimensions` are the indirect ones with more than one FID; 1 is that of acqu2s.

    `filled` tells which of the `fids` hold data. `listed` is the schedule as it stands, or None for uniform sampling.
    The reader settles the rest step by step. `modes` has the quadrature of each dimension. `increments` is the grid
    where the pulse program did the sampling by itself, so that NusTD does not give it. While it `is_running`, more
    FIDs may follow.
    """

    def __init__(
        self, program: Program, fids: Callable[[Array], Array], filled: Array, sampling: Sampling, nuslist: Nuslist
    ) -> None:
        """Tell whether the FIDs follow a schedule. NusAMOUNT, NusTD and a nuslist can all be left over."""
        self.program, self.fids, self.filled, self.sampling, self.nuslist = program, fids, filled, sampling, nuslist
        self.files = files = program.files
        self.modes: dict[int, str] = {}
        self.increments, self.is_running = 0, False
        self.kind = kind = files.acqu().whole("FnTYPE", 0)
        dimensions = files.indirect_dimensions()
        if kind not in (FnType.PLANES, FnType.POINTS, FnType.NON_UNIFORM):
            raise InputError(
                f"acqus has FnTYPE {kind}{' (projection spectroscopy)' * (kind == FnType.PROJECTION)}; expected "
                "planes, points or non-uniform sampling on a grid (0, 1 or 2)."
            )
        promised = math.prod(map(self.recorded, dimensions))
        if promises_too_many(promised, len(filled)):
            raise InputError(f"the parameters promise {promised:,} FIDs, but only {len(filled)} are there.")
        used, listed = [k for k in dimensions if not files.is_single(k)], None
        if kind == FnType.NON_UNIFORM or sampling.schedule is not None:
            listed = sampling.look(nuslist)
            if listed is None:
                raise InputError("acqus says FnTYPE 2 (non-uniform), but there is no nuslist. Give --schedule FILE.")
            used = list(dimensions) if kind != FnType.NON_UNIFORM and listed.ndim > len(used) else used
        elif nuslist is not None:
            counts = {total // 2**d for total in (promised, len(filled)) for d in range(len(used) + 1)}
            counts -= {promised, len(filled)} if files.acqu(1).whole("FnMODE", 0) != 1 else set()
            if self.has_gaps:  # it was expanded, and the gaps speak for themselves
                counts = set()
            check_stray_schedule(nuslist, sampling, counts, f"acqus says uniform sampling (FnTYPE {kind})")
        sequence = files.acqu().whole("AQSEQ", 0)
        if sequence and (len(dimensions) == 3 or (len(dimensions) == 2 and sequence > 1)):
            log.warning(
                f"acqus has AQSEQ {sequence}, whose order of loops in {len(dimensions) + 1}D is not known here. It is "
                "read like AQSEQ 0, with acqu2s innermost. If that is wrong, the axes are scrambled: check them."
            )
        if not used:
            raise InputError("every indirect dimension has TD 1, so this is one FID; expected 2D to 4D data.")
        self.dimensions, self.listed = used, listed
        # The dimensions from the innermost loop outwards.
        self.loop_order = used[::-1] if (len(dimensions), sequence) == (2, 1) else used

    @property
    def sampled(self) -> list[int]:
        """The dimensions that have increments, in the order of the schedule's columns."""
        return [k for k, mode in self.modes.items() if mode != SERIES]

    @property
    def planes(self) -> int | None:
        """The dimension that counts the planes of a series."""
        return next((k for k, mode in self.modes.items() if mode == SERIES), None)

    @property
    def parts(self) -> int:
        """The FIDs of an increment."""
        return 1 if QF in self.modes.values() or not self.sampled else 2

    @property
    def loops(self) -> tuple[int, ...]:
        """The order of the loops as `uniform_rows` takes it."""
        axes = [*self.sampled, self.planes]
        return tuple(axes.index(k) for k in self.loop_order if k in axes)

    @property
    def has_gaps(self) -> bool:
        return not self.filled[: np.flatnonzero(self.filled)[-1]].all()

    def recorded(self, k: int) -> int:
        """Return the status TD of a dimension."""
        return self.files.acqu(k).whole("TD", None, 1)

    def planned(self, k: int) -> int:
        """Return the TD with which a dimension was set up, or 0 where the parameters do not tell."""
        return self.files.acqu(k, status=False).whole("TD", 0)

    def full(self, k: int) -> int:
        """Return the real points of the grid of a non-uniform dimension, or 0 where the parameters do not tell."""
        return self.files.acqu(k).whole("NusTD", 0) or self.planned(k)

    def source_of_full(self, k: int) -> str:
        """Name the parameter that gives the grid of a non-uniform dimension, with its value."""
        in_status = bool(self.files.acqu(k).whole("NusTD", 0))
        return f"{'NusTD' if in_status else 'TD'} {self.full(k)} in {self.files.acqu(k, in_status).name}"

    def inside(self, k: int) -> list[int]:
        """Return the dimensions whose loops run inside that of dimension k."""
        return self.loop_order[: self.loop_order.index(k)]

    def lines_along(self, k: int, parts: int, turns: int = 1, turn_length: int = 1) -> Lines:
        """Return the lines of the first spectrum along a dimension of nested loops, at the first FID of the others."""
        if len(self.dimensions) > 1 and self.kind != FnType.PLANES:
            return NO_LINES
        numbers = np.arange(self.recorded(k)) * math.prod(map(self.recorded, self.inside(k)))
        numbers = numbers[numbers <= np.flatnonzero(self.filled)[-1]]
        own = numbers[np.arange(len(numbers)) // turn_length % turns == 0]
        return lines_of(self.fids, own[: len(own) // parts * parts].reshape(-1, parts))
