import numpy as np
import pytest

from nusecho import InputError, Interferogram, Schedule, reconstruct
from nusecho.hypercomplex import peak_to_sidelobe
from nusecho.schedules import generate, inspect, propose
from support import error, protein

NAMES = ["random", "exponential", "poisson-gap", "poisson-disk", "jittered", "quantile", "burst"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("grid", [(1,), (37,), (9, 14), (5, 1, 6)])
def test_exact_count_no_repeats_origin_first(name, grid):
    total = int(np.prod(grid))
    for count in {1, min(2, total), total // 3 + 1, max(total - 1, 1), total}:
        for shuffle in (False, True):
            schedule = generate(grid, count, name, seed=count, shuffle=shuffle)
            assert len(np.unique(schedule.points, axis=0)) == len(schedule) == count
            assert not schedule.points[0].any()
            assert shuffle or np.all(np.diff(schedule.numbers()) > 0)


def test_exponential_follows_t2_and_constant_time():
    points = generate((200, 200), 2000, "exponential", options={"t2": "0.02,0", "sw": 2000}).points
    assert points[:, 0].mean() == pytest.approx(40, rel=0.15)
    assert points[:, 1].mean() == pytest.approx(100, rel=0.05)


def test_j_modulated_leaves_out_the_zeros():
    points = generate(256, 100, "j-modulated", options={"j": 35, "sw": 4000}).points
    assert abs(np.cos(np.pi * 35 * points / 4000)).min() >= 0.25


def test_gap_controlled_generators_have_smaller_gaps_than_random():
    def gap(name, **options):
        return np.mean([inspect(generate(256, 64, name, options=options, seed=k)).largest_gap for k in range(8)])

    assert max(gap("poisson-gap", sine=0), gap("poisson-disk", decay=0), gap("jittered", decay=0)) < 0.7 * gap("random")


def test_sine_weighting_and_bursts():
    gaps = np.diff(generate(1024, 200).points.ravel())
    assert gaps[:50].mean() < gaps[-50:].mean() / 3
    assert np.mean(np.diff(generate(512, 64, "burst", options={"length": 4}).points.ravel()) == 1) >= 0.75


def test_best_of_raises_the_ratio():
    assert peak_to_sidelobe(generate(128, 24, "random", best_of=30)) > peak_to_sidelobe(generate(128, 24, "random"))


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        ((64, 65), {}, "cannot be chosen"),
        ((64, "0%"), {}, "cannot be chosen"),
        ((64, "many"), {}, "whole number or a percentage"),
        (((4000, 4000, 4000), 5), {}, "cannot work"),
        ((64, 8), {"components": 3}, "1 to 2"),
        ((64, 8, "poison-gap"), {}, "Did you mean poisson-gap"),
        ((64, 64, "j-modulated"), {"options": {"sw": 1000}}, "away from the zeros"),
        ((64, 8, "exponential"), {"options": {"t2": 0.1}}, "Set sw"),
    ],
)
def test_impossible_requests_are_refused(arguments, keywords, words):
    with pytest.raises(InputError, match=words):
        generate(*arguments, **keywords)


def test_inspection_figures_and_warnings():
    found = inspect(Schedule([2, 4, 8, 8, 20], 64), decay=[0.1], peaks=5)
    assert (found.repeats, found.coverage, found.largest_gap, found.largest_hole) == (1, 1 / 16, (43,), 43)
    assert found.sensitivity == pytest.approx(
        np.exp(-0.1 * np.array([2, 4, 8, 8, 20])).mean() / np.exp(-0.1 * np.arange(64)).mean()
    )
    assert all(words in " ".join(found.warnings) for words in ("origin", "steps of 2", "ends at 20"))


@pytest.mark.parametrize("grid", [(96,), (16, 16)])
def test_proposed_points_are_new_and_help(grid):
    full, first = protein(grid, points=48, peaks=50), generate(grid, 12)
    more = propose(Interferogram.from_grid(full, first), 12)
    both = Schedule(np.vstack([first.points, more.points]), grid)
    assert len(np.unique(both.points, axis=0)) == 24
    before, after = (error(reconstruct(Interferogram.from_grid(full, s), check=False).fid, full) for s in (first, both))
    assert after < 0.6 * before
