"""Whether the columns of a schedule belong to the axes that they are taken for.

Each sample has a cosine and a sine along every axis. If the columns are swapped and these components are not, every
peak falls apart into two of half its power, at the swapped place and at its mirror image. So the order in which the
strongest direct points have the highest peaks is the right one.
"""

import itertools

import numpy as np

from .._model.arrays import Array, mean_power, ratio
from .._model.errors import log
from .._model.interferogram import Interferogram
from .._model.schedule import Schedule
from .._operator.zero_filled import fourier_operator, highest_power
from .._plugins.problem import Problem

# The right order gives a peak twice the power, and chance about the same. Another order wins above this ratio.
_CLEARLY_BETTER = 1.3
# The direct points that are tried, and the least increments on each axis, by the number of axes. They bound the time.
_POINTS = {2: 12, 3: 4}
_INCREMENTS = {2: 32, 3: 12}


def column_order(data: Interferogram) -> tuple[int, ...]:
    """Return the schedule column that fits each axis: (0, 1, ...), unless another order is clearly better."""
    if data.magnitude or not data.schedule.components.all():
        return tuple(range(data.schedule.ndim))
    return _best_order(data.data.reshape(len(data.data), -1), data.schedule)


def warn_of_column_order(problem: Problem) -> None:
    """Say so if another order of the columns explains the data clearly better."""
    schedule = problem.schedule
    if not schedule.components.all() or schedule.coverage == 1:
        return
    order = _best_order(problem.data, schedule)
    if order == tuple(sorted(order)):
        return
    if np.any(schedule.points[:, order] > schedule.grid):
        advice = "They do not fit the grid that way, so check the order of the FIDs within a sample, and the sizes."
    elif order == tuple(sorted(order))[::-1]:
        advice = "Give --reverse (-sampleReverse in pipe; expanded data must be expanded again)."
    else:
        advice = "Write the schedule in that order."
    log.warning(
        f"the schedule's columns explain the data clearly better in the order {', '.join(str(k + 1) for k in order)}. "
        f"As it is, every peak is likely to be split and misplaced. {advice}"
    )


def _best_order(rows: Array, schedule: Schedule) -> tuple[int, ...]:
    d = schedule.ndim
    if d == 1:
        return (0,)
    size = max(_INCREMENTS[d], schedule._reach(24 * d))
    _, samples = np.unique(schedule.numbers(), return_index=True)
    samples = samples[schedule.points[samples].max(axis=1) < size]
    # The very strongest may be the solvent's, so the points are spread over the upper tenth.
    ranks = np.linspace(0, 1, _POINTS[d]) ** 2 * min(len(rows) - 1, max(_POINTS[d], len(rows) // 10))
    points = np.argsort(-mean_power(rows), kind="stable")[np.unique(ranks.astype(int))]
    y = rows[points].reshape(len(points), len(schedule), -1)[:, samples].reshape(len(points), -1)
    y = ratio(y, np.linalg.norm(y.astype(float), axis=1, keepdims=True)).astype(np.float32)
    orders = list(itertools.permutations(range(d)))
    reordered = (Schedule(schedule.points[samples][:, order]) for order in orders)
    powers = np.array([highest_power(fourier_operator(one), y) for one in reordered])
    # The direct points with the clearest peak in any order say the most.
    clearest = np.argsort(-powers.max(axis=0))[: (len(points) + 1) // 2]
    gains = np.median(ratio(powers[:, clearest], powers[0, clearest]), axis=1)
    return orders[int(gains.argmax())] if gains.max() > _CLEARLY_BETTER else orders[0]
