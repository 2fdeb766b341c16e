"""How a job is cut into blocks does not show in its result."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.ndimage import correlate1d

from nusecho import Job, Needs, Settings, Solution, Solver
from support import choosing, sampled

WEIGHTS = np.arange(1.0, 8.0)
FULL = np.random.default_rng(0).standard_normal((41, 32), np.float32)


@dataclass(frozen=True)
class Sharing(Solver):
    """Fill the gaps of each direct point with a weighted sum of the first number of it and of its neighbours."""

    name = "sharing"

    def needs(self, problem):
        return Needs(points=6, memory=1, halo=len(WEIGHTS) // 2)

    def solve(self, problem):
        sums = correlate1d(problem.data[:, 0], WEIGHTS, mode="constant")
        return Solution(np.outer(sums, np.ones(2 * problem.size[0], np.float32)))


@pytest.mark.parametrize(("start", "stop"), [(0, None), (4, 27), (12, 13)])
def test_a_solver_sees_its_neighbours_on_both_sides_of_every_block(start, stop):
    data = sampled(FULL, 6)
    job = Job(data, Settings(noise=0.5, check=False, phases="keep", **choosing(Sharing)))
    blocks = list(job.blocks(start=start, stop=stop))
    want = np.where(data.schedule.mask(), FULL, np.correlate(FULL[:, 0], WEIGHTS, "same")[:, None])
    assert job.block <= 6
    assert blocks[0].start == start
    assert np.concatenate([block.data for block in blocks]) == pytest.approx(want[start:stop], abs=1e-4)
