"""The self-check: hold out some measured samples, predict them from the others, and judge the miss."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Check:
    """How far to trust a reconstruction.

    `miss` is the root-mean-square error of the predicted samples in units of the noise, 1 at best.
    `error` is the relative error of the spectrum that this implies. `held_out` counts the samples.
    """

    verdict: Literal["sound", "doubtful", "too few samples"]
    miss: float
    error: float
    held_out: int

    def __str__(self) -> str:
        return (
            f"{self.verdict}: {self.held_out} held-out samples were missed by {self.miss:.1f} times the noise, "
            f"which implies an error of about {self.error:.0%} in the peaks"
        )
