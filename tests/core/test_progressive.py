import numpy as np
import pytest
from scipy.spatial import KDTree

from nusecho import InputError, Interferogram, reconstruct
from nusecho.hypercomplex import peak_to_sidelobe
from nusecho.schedules import generate
from support import error, protein


@pytest.mark.parametrize("name", ["poisson-gap", "random", "poisson-disk", "jittered", "quantile", "burst"])
@pytest.mark.parametrize("grid", [(1,), (37,), (9, 14), (5, 1, 6)])
def test_only_the_order_changes(name, grid):
    total = int(np.prod(grid))
    for count in {1, min(2, total), total // 3 + 1, total}:
        plain, ordered = (generate(grid, count, name, components=1, progressive=order) for order in (False, True))
        assert not ordered.points[0].any()
        assert ordered[np.argsort(ordered.numbers())] == plain


def test_shuffle_gives_the_lists_of_the_releases():
    assert generate(64, 8, seed=3, shuffle=True).points.ravel().tolist() == [0, 58, 5, 2, 23, 9, 37, 14]


def test_two_orders_are_refused():
    with pytest.raises(InputError, match="Choose one"):
        generate(64, 8, shuffle=True, progressive=True)


def test_a_beginning_has_the_density_that_was_chosen():
    # Half of this grid cannot be as steep as the density, but its first samples can.
    options = {"t2": "0.01,0", "sw": 1000}
    first = generate((64, 64), "50%", "jittered", options=options, progressive=True).points[:100]
    assert first[:, 0].mean() == pytest.approx(1 / np.expm1(0.1), rel=0.15)
    assert first[:, 1].mean() == pytest.approx(31.5, rel=0.1)


@pytest.mark.parametrize("grid", [(512,), (32, 32), (12, 12, 12)])
def test_a_beginning_has_smaller_holes_than_a_shuffled_one_and_no_aliases(grid):
    everywhere = np.indices(grid).reshape(len(grid), -1).T

    def judged(**order):
        firsts = [generate(grid, "50%", "jittered", options={"decay": 0}, seed=k, **order)[:50] for k in range(6)]
        holes = [np.mean(KDTree(first.points).query(everywhere)[0] ** 4) for first in firsts]
        return np.mean(holes), np.mean([peak_to_sidelobe(first) for first in firsts])

    (holes, ratio), (holes_by_chance, ratio_by_chance) = judged(progressive=True), judged(shuffle=True)
    assert holes < 0.8 * holes_by_chance
    assert ratio > 0.8 * ratio_by_chance


def test_a_run_that_stops_early_is_about_as_good_as_one_planned_so():
    full = protein((96,), points=24, peaks=30)

    def mean_error(schedules):
        fids = [reconstruct(Interferogram.from_grid(full, s), check=False, phases="keep").fid for s in schedules]
        return np.exp(np.mean(np.log([error(fid, full) for fid in fids])))

    stopped = mean_error(generate(96, 48, seed=k, progressive=True)[:16] for k in range(8))
    assert stopped < 1.2 * mean_error(generate(96, 16, seed=k) for k in range(8))
