"""The samples from which uniform data are extended.

The time of a solver grows with the cube of its samples, but a prediction needs few of the early ones: they repeat what
their neighbours say. So it gets all of the last increments, and ever fewer towards the first. The others are put back
into the result like all measured ones.
"""

import numpy as np

from .._plugins.problem import Problem

# Half of the increments are kept, but at least so many. On the 2D references the error of the extension is then within
# a few per cent of that from all increments (benchmarks/finish.py extension).
_FEWEST_SAMPLES = 64


def thinned(problem: Problem) -> Problem:
    """Return the problem of a uniform one that is to be extended along one axis. Any other is returned as it is."""
    schedule, count = problem.schedule, len(problem.schedule)
    kept = max(_FEWEST_SAMPLES, count // 2)
    if schedule.ndim > 1 or kept >= count or problem.operator().kernel is not None:
        return problem
    # One sample is drawn from each of some runs, whose lengths fall evenly to 1.
    edges = np.cumsum([0, *np.linspace(2 * count / kept - 1, 1, kept)]).round().astype(int)
    ranks = np.random.default_rng(0).integers(edges[:-1], edges[1:])
    ranks[0] = 0
    return problem._samples(np.isin(np.argsort(np.argsort(schedule.numbers())), ranks))
