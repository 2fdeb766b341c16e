"""An acquisition that may still be running, whoever's spectrometer makes it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from nusecho import Array, InputError
from nusecho.formats import Experiment, Sampling

from ..disk.pieces import NUMBERS_PER_CHUNK
from ..formats.common.binary import FidFile
from ..formats.common.quadrature import TPPI

# A whole FID of integers may end in so many zeros by chance: two complex points.
_CHANCE_ZEROS = 4

IN_PASSES = (
    "the scans are collected in several passes ({}), so all samples are there after the first. "
    "The watch ends then, and says nothing of the later passes."
)


@dataclass(frozen=True, eq=False)
class Written:
    """The FIDs that are on disk in full. `filled` tells for each of them whether it holds anything but zeros."""

    fids: FidFile
    filled: Array

    @classmethod
    def of(cls, fids: FidFile) -> "Written":
        """Count the FIDs in a file that grows, or that has its full size and zeros where nothing is written yet."""
        length = 2 * fids.points * fids.dtype.itemsize
        present = max(0, (fids.path.stat().st_size - fids.start - length) // fids.stride + 1)
        filled, step = np.zeros(present, bool), max(1, NUMBERS_PER_CHUNK // (2 * fids.points))
        with fids.path.open("rb") as file:
            file.seek(fids.start)
            for start in range(0, present, step):
                piece = np.zeros((min(step, present - start), fids.stride), np.uint8)
                file.readinto(piece.data)
                filled[start : start + step] = piece[:, :length].any(axis=1)
        numbers = np.flatnonzero(filled)
        if len(numbers) < 2:  # nothing tells whether a single FID is whole
            return cls(fids, filled[:0])
        # Noise fills a FID to its end. One that ends sooner than the first is still being written.
        first, newest = (len(np.trim_zeros(fid, "b")) for fid in fids(numbers[[0, -1]]).view(float))
        return cls(fids, filled[: numbers[-1 if newest >= first - _CHANCE_ZEROS else -2] + 1])

    def __len__(self) -> int:
        return len(self.filled)


class Progress:
    """The experiment as it is `planned`, and which of its samples are `recorded` in all planes, the earliest first.

    `is_complete` says that no further FID is to come.
    """

    def __init__(self, planned: Experiment, written: Written) -> None:
        if not planned.axes or TPPI in planned.quadrature:
            found = "TPPI data" if planned.axes else "a series of 1D spectra"
            raise InputError(f"found {found}, in which no samples can be filled in. So there is nothing to watch.")
        is_reached = (planned.rows < len(written)).all(axis=(0, 2))
        has_signal = written.filled[np.minimum(planned.rows, len(written) - 1)].any(axis=2).all(axis=0)
        by_time = np.argsort(planned.rows.max(axis=(0, 2)), kind="stable")
        self.planned, self.is_complete = planned, bool(is_reached.all())
        self.recorded = by_time[np.take(is_reached & has_signal, by_time)]

    def first(self, count: int) -> Experiment:
        """Return the experiment of the first samples, on the grid that is planned."""
        samples = self.recorded[:count]
        return replace(self.planned, rows=self.planned.rows[:, samples], schedule=self.planned.schedule[samples])


class Recording(ABC):
    """The folder of an acquisition. It serves for one poll, since any of its files may change or appear."""

    name: str

    @abstractmethod
    def written(self) -> Written:
        """Return the FIDs so far. Raise InputError or OSError if the files do not tell yet."""

    @abstractmethod
    def planned(self, written: Written, sampling: Sampling) -> Experiment:
        """Return the experiment with all the samples that it will have. Only those that are written can be read."""

    @abstractmethod
    def seconds_per_fid(self) -> float:
        """Return the time of the scans of a FID, from their relaxation delay and acquisition time; 0 if unknown."""
