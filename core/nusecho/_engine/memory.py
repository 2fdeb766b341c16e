"""How a job is cut into blocks, and how many run at once, within a memory budget."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

from .._model.errors import InputError
from .._parallel.workers import cores
from .._plugins.solver import Needs

# The interpreter, numpy and the operator's matrices, in bytes.
BASE_MEMORY = 150e6


def machine_memory() -> float:
    """Return the bytes that the machine, its container and the process's limit allow; infinity if none tells."""
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        return math.inf
    import resource  # where there is sysconf, there is this too

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    total = min(total, limit) if limit > 0 else total
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (ValueError, OSError):
        return total


@dataclass(frozen=True)
class MemoryPlan:
    """Direct points in a block and in its halo on either side, and the blocks that run at once."""

    points: int
    halo: int
    workers: int


def plan_memory(
    needs: Needs, total: int, held: int, output: int, workers: int | None, budget: float | None
) -> MemoryPlan:
    """Fit `total` direct points to the budget. `held` bytes are the input, `output` one point's result.

    Workers are given up before the block shrinks, and the block size depends on the budget alone, so that the
    result is the same for any number of workers.
    """
    limit = budget or machine_memory()
    room = limit - BASE_MEMORY - held

    def cost(points: int) -> int:
        # Each worker has one block in hand and one finished block waiting to be written.
        return min(points + 2 * needs.halo, total) * needs.memory + needs.fixed + 3 * points * output

    if cost(1) > room:
        raise InputError(
            f"this job needs {(BASE_MEMORY + held + cost(1)) / 1e9:.2f} GB of memory, but "
            f"{'the budget is' if budget else 'the machine has'} {limit / 1e9:.2f} GB. "
            "Allow more memory, or use a smaller size or another method."
        )
    points = max(1, min(needs.points, total))
    while cost(points) > room:
        points -= max(1, points // 8)
    count = math.ceil(total / points)
    count += count % 2 * (1 < count < total)  # cores come in pairs
    points = math.ceil(total / count)
    workers = int(min(workers or cores(), count, room / cost(points)))
    return MemoryPlan(points, needs.halo, workers)
