from dataclasses import dataclass, replace

import numpy as np

from nusecho import Array, Frame, Generator, Interferogram, Operator, Preprocessor, Representation, option


@dataclass(frozen=True)
class FirstAxisEcho(Representation):
    """The echo along the first axis only, for data whose other phases are mixed."""

    name = "first-axis-echo"
    phased = True

    def operator(self, frame: Frame) -> Operator:
        return Operator(frame, real=[k == 0 for k in range(len(frame.axes))])


@dataclass(frozen=True)
class Drift(Preprocessor):
    """Make up for a sample that faded steadily during the run."""

    name = "drift"

    left: float = option(1.0, "The fraction of the signal that was left at the end.", least=0.01, most=1)

    def apply(self, data: Interferogram) -> Interferogram:
        return replace(data, data=data.data / np.linspace(1, self.left, len(data.schedule))[:, None])


@dataclass(frozen=True)
class Early(Generator):
    """Random, with a density that falls as 1 / t."""

    name = "early"

    def points(self, grid: tuple[int, ...], count: int, rng: np.random.Generator) -> Array:
        every = np.argwhere(np.ones(grid))
        return every[np.argsort(every.sum(axis=1) * rng.exponential(size=len(every)))[:count]]
