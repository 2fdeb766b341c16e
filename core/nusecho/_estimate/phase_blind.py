"""A problem that assumes no phase, for the estimates that come before the phases are known."""

from dataclasses import dataclass

import numpy as np

from .._model.axis import Axis
from .._model.interferogram import Interferogram
from .._operator.operator import Frame, Operator
from .._plugins.kinds import Representation
from .._plugins.problem import Problem


@dataclass(frozen=True)
class _Hypercomplex(Representation):
    """The ordinary spectrum with all its components. The estimates do not depend on any installed plugin."""

    name = "hypercomplex"

    def operator(self, frame: Frame) -> Operator:
        return Operator(frame, [False] * len(frame.axes))


def phase_blind_problem(data: Interferogram) -> Problem:
    """Return the problem of an interferogram without repeats, on the scale of its data."""
    return Problem(
        data=data.data[:, data.schedule.components],
        noise=1.0,
        points=np.arange(len(data.data)),
        schedule=data.schedule,
        axes=(Axis(),) * data.schedule.ndim,
        size=data.schedule.grid,
        direct=data.direct,
        direct_size=len(data.data),
        representation=_Hypercomplex(),
    )
