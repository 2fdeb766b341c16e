"""A file of FIDs at regular distances, read on demand."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array


@dataclass(frozen=True)
class FidFile:
    """FIDs of `points` complex values, real and imaginary alternating, `stride` bytes apart from byte `start` on."""

    path: Path
    dtype: "np.dtype[Any]"
    points: int
    stride: int
    start: int = 0
    scale: float = 1.0

    def __call__(self, numbers: Array) -> Array:
        values = np.zeros((len(numbers), 2 * self.points), self.dtype)
        with self.path.open("rb") as file:
            for row, number in zip(values, numbers.tolist(), strict=True):
                file.seek(self.start + number * self.stride)
                file.readinto(row.view(np.uint8).data)
        with np.errstate(invalid="ignore", over="ignore"):  # damaged numbers are reported with their FID
            return np.multiply(values, self.scale, dtype=np.float64).view(np.complex128)
