import numpy as np

from nusecho import Interferogram, Schedule, reconstruct
from nusecho.schedules import propose
from support import error, protein


def error_of_proposed_over_random_points(seed):
    full, first = protein((64,), points=40, peaks=30, noise=0.003, seed=seed), [0, 1, 2, 3, 4, 30, 33, 37, 41, 50]
    more = propose(Interferogram.from_grid(full, Schedule(first, 64)), 6).points[:, 0]

    def error_with(added):
        data = Interferogram.from_grid(full, Schedule([*first, *added], 64))
        return error(reconstruct(data, check=False, phases="keep").fid, full)

    free, rng = np.setdiff1d(np.arange(64), first), np.random.default_rng(0)
    by_chance = [error_with(rng.choice(free, 6, replace=False)) for _ in range(5)]
    assert set(more) <= set(free)
    return error_with(more) / np.median(by_chance)


def test_proposed_points_help_more_than_random_ones():
    assert np.mean([error_of_proposed_over_random_points(seed) for seed in range(4)]) < 0.8
