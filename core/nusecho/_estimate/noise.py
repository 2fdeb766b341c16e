"""The thermal noise of an interferogram.

Model    At a direct point,  y(t) = lines + rest + noise.  The lines are the peaks that stand out. The rest is the
         signal that does not, such as the flanks of other peaks, and it decays. The noise has one variance for all
         samples and all direct points.
Method   The earliest third of the samples, which has most of the signal, chooses the quietest direct points. Their
         lines are fitted and taken away, and the noise is what remains in the latest third. The two thirds have
         independent noise, so the choice does not favour the points at which the noise happens to be low.

t1 noise is in proportion to the signal. It is absent from the quietest points, and is no part of this estimate.
Where even those points are crowded beyond what the samples resolve, the estimate is too high, by up to four times.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._model.arrays import CACHE_SIZE, mean_power
from .._model.axis import Axis
from .._model.interferogram import Interferogram
from .._operator.operator import Frame, Operator
from .._plugins.kinds import Representation
from .._plugins.problem import Problem
from ..decay import estimate_decay
from ..lines import fit_lines

# float32 resolves no noise below this share of the strongest direct point, so noise-free data get this much.
PRECISION = 1e-5
# The share of the direct points that are the quietest. A solvent filter lowers the noise of fewer than half as many,
# so their median is not misled.
_QUIET_SHARE = 0.1
# So many of them give the noise to within about 5 %. On a large grid fewer do, and only those that fit the cache are
# used. That changes the noise of the cases of benchmarks/weak.py by at most 3 %.
_MOST_POINTS = 32


def estimate_noise(data: Interferogram) -> float:
    """Return the standard deviation of the thermal noise of one measured number, or 0 if all numbers are zero.

    Repeated samples are averaged first. Neither the phases nor the scale of the axes matter.
    """
    data, without_phases = data.averaged(), (Axis(),) * data.schedule.ndim
    problem = Problem._of(data, data.data[:, data.schedule.components], without_phases, _Hypercomplex())
    power = mean_power(problem.data)
    if not power.any():
        return 0.0
    unit, schedule = PRECISION * math.sqrt(power.max()), problem.schedule
    problem = problem.take(np.flatnonzero(power))
    problem = replace(problem, data=(problem.data / unit).astype(np.float32))

    times = schedule._per_row((schedule.points / schedule.grid).sum(axis=1))
    by_time, third = np.argsort(times, kind="stable"), math.ceil(len(times) / 3)
    earliest, latest = by_time[:third], by_time[-third:]
    quietest = np.argsort(np.sum(problem.data[:, earliest] ** 2, axis=1), kind="stable")
    quietest = quietest[: math.ceil(_QUIET_SHARE * len(quietest))]
    count = min(len(quietest), _MOST_POINTS, max(1, CACHE_SIZE // problem.operator().atoms))
    quiet = problem.take(np.sort(quietest[np.arange(count) * len(quietest) // count]))

    rough = max(math.sqrt(np.mean(quiet.data[:, latest] ** 2)), 1.0)
    decay = estimate_decay(replace(problem, data=problem.data / np.float32(rough)))
    lines = fit_lines([quiet], decay, width=0.0)
    remaining = np.mean((quiet.data - lines.measured())[:, latest] ** 2, axis=1)
    # The lines have taken their share of the noise with them.
    return unit * math.sqrt(max(np.median(remaining / np.maximum(1 - lines.load, 1 / len(times))), 1.0))


@dataclass(frozen=True)
class _Hypercomplex(Representation):
    """The ordinary spectrum with all its components. With it, the estimate does not depend on any installed plugin."""

    name = "hypercomplex"

    def operator(self, frame: Frame) -> Operator:
        return Operator(frame, [False] * len(frame.axes))
