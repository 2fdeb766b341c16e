"""What a ser holds, by its parameters: the dimensions in use, their sizes and loops, and the schedule."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.formats import Sampling

from ..common.recorded import check_stray_schedule
from ..common.sizes import promises_too_many
from .folder import indirect_dimensions, is_single, parameters_of
from .jcamp import Parameters

log = logging.getLogger("nusecho")


class FnType(IntEnum):
    """How the indirect dimensions are stepped through: the values of FnTYPE."""

    PLANES = 0
    POINTS = 1
    NON_UNIFORM = 2
    PROJECTION = 3


@dataclass(frozen=True, eq=False)
class Acquisition:
    """What was recorded. `dimensions` are the indirect ones with more than one FID; 1 is that of acqu2s.

    `filled` tells the FIDs that hold data. `listed` is the schedule as it stands, or None for uniform sampling.
    `increments` is the grid where the pulse program did the sampling by itself, so that NusTD does not give it.
    While it `is_running`, more FIDs may follow.
    """

    files: Mapping[str, Any]
    dimensions: tuple[int, ...]
    filled: Array
    nuslist: Schedule | Path | None
    sampling: Sampling
    listed: Schedule | None
    increments: int = 0
    is_running: bool = False

    @classmethod
    def of(
        cls, files: Mapping[str, Any], filled: Array, nuslist: Schedule | Path | None, sampling: Sampling
    ) -> "Acquisition":
        """Tell whether the FIDs follow a schedule. NusAMOUNT, NusTD and a nuslist can all be left over."""
        kind, dimensions = parameters_of(files, "acqu", 0).whole("FnTYPE", 0), indirect_dimensions(files)
        if kind not in (FnType.PLANES, FnType.POINTS, FnType.NON_UNIFORM):
            raise InputError(
                f"acqus has FnTYPE {kind}{' (projection spectroscopy)' * (kind == FnType.PROJECTION)}; expected "
                "planes, points or non-uniform sampling on a grid (0, 1 or 2)."
            )
        promised = math.prod(parameters_of(files, "acqu", k).whole("TD", None, 1) for k in dimensions)
        if promises_too_many(promised, len(filled)):
            raise InputError(f"the parameters promise {promised:,} FIDs, but only {len(filled)} are there.")
        used, listed = [k for k in dimensions if not is_single(files, k)], None
        if kind == FnType.NON_UNIFORM or sampling.schedule is not None:
            listed = sampling.look(nuslist)
            if listed is None:
                raise InputError("acqus says FnTYPE 2 (non-uniform), but there is no nuslist. Give --schedule FILE.")
            used = list(dimensions) if kind != FnType.NON_UNIFORM and listed.ndim > len(used) else used
        elif nuslist is not None:
            counts = {total // 2**d for total in (promised, len(filled)) for d in range(len(used) + 1)}
            counts -= {promised, len(filled)} if parameters_of(files, "acqu", 1).whole("FnMODE", 0) != 1 else set()
            if not filled[: np.flatnonzero(filled)[-1]].all():  # it was expanded, and the gaps speak for themselves
                counts = set()
            check_stray_schedule(nuslist, sampling, counts, f"acqus says uniform sampling (FnTYPE {kind})")
        _warn_of_unknown_order(files)
        if not used:
            raise InputError("every indirect dimension has TD 1, so this is one FID; expected 2D to 4D data.")
        return cls(files, tuple(used), filled, nuslist, sampling, listed)

    def acqu(self, k: int, status: bool = True) -> Parameters:
        return parameters_of(self.files, "acqu", k, status)

    def recorded(self, k: int) -> int:
        """Return the status TD of a dimension."""
        return self.acqu(k).whole("TD", None, 1)

    def planned(self, k: int) -> int:
        """Return the TD with which a dimension was set up, or 0 where the parameters do not tell."""
        return self.acqu(k, status=False).whole("TD", 0)

    def full(self, k: int) -> int:
        """Return the real points of the grid of a non-uniform dimension, or 0 where the parameters do not tell."""
        return self.acqu(k).whole("NusTD", 0) or self.planned(k)

    def source_of_full(self, k: int) -> str:
        """Name the parameter that gives the grid of a non-uniform dimension, with its value."""
        key, file = ("NusTD", self.acqu(k)) if self.acqu(k).whole("NusTD", 0) else ("TD", self.acqu(k, status=False))
        return f"{key} {self.full(k)} in {file.name}"

    def loop_order(self) -> tuple[int, ...]:
        """Return the dimensions from the innermost loop outwards."""
        sequence, count = self.acqu(0).whole("AQSEQ", 0), len(indirect_dimensions(self.files))
        return self.dimensions[::-1] if (count, sequence) == (2, 1) else self.dimensions

    def fids_along(self, k: int) -> Array:
        """Return the recorded FIDs along a dimension of nested loops, at the first FID of the others."""
        if len(self.dimensions) > 1 and self.acqu(0).whole("FnTYPE", 0) != FnType.PLANES:
            return np.arange(0)
        inner = self.loop_order()[: self.loop_order().index(k)]
        numbers = np.arange(self.recorded(k)) * math.prod(map(self.recorded, inner))
        return numbers[numbers <= np.flatnonzero(self.filled)[-1]]


def _warn_of_unknown_order(files: Mapping[str, Any]) -> None:
    sequence, count = parameters_of(files, "acqu", 0).whole("AQSEQ", 0), len(indirect_dimensions(files))
    if sequence and (count == 3 or (count == 2 and sequence > 1)):
        log.warning(
            f"acqus has AQSEQ {sequence}, whose order of loops in {count + 1}D is not known here. It is read "
            "like AQSEQ 0, with acqu2s innermost. If that is wrong, the axes are scrambled: check them."
        )
