"""The ranges of the direct axis, for peaks whose number and heights are known."""

import numpy as np
import pytest

from nusecho._trust import ranges as module
from nusecho._trust.ranges import _near_a_peak, _tops, find_ranges
from stand_ins import noisy, posed, profiles
from support import analytic


def ranges_of(centres, sigmas, count=4, points=120, width=1.3, solvent=(), noise=1.0):
    """Return the ranges of peaks that have so many standard deviations in the matched filter."""
    places = (np.arange(len(centres))[:, None] * 37 + 16) % 128 / 128
    full = analytic((256,), places, profiles(points, centres, width) * sigmas / 16, decay=0)
    return find_ranges(posed(noisy(full, noise)), (0.0,), count, np.isin(np.arange(points), solvent))


def test_the_crowd_is_the_number_of_like_peaks_and_the_top_their_height_over_the_noise():
    found = ranges_of([20, 50, 50, 50, 90, 90], 60, count=12)
    assert set(found.hardest) >= {20, 50, 90}
    for centre, count in [(20, 1), (50, 3), (90, 2)]:
        k = found.hardest.tolist().index(centre)
        assert (found.crowds[k], found.tops[k]) == pytest.approx((count, 60), rel=0.08)
    assert found.shares.sum() == pytest.approx(1)
    assert found.shares.min() > 0


def test_weak_peaks_have_the_same_share_as_strong_ones_and_the_edges_lie_between_them():
    centres = np.arange(10, 120, 20)
    found = ranges_of(centres, np.array([300, 100, 100, 100, 100, 300]), count=3, width=0.01)
    assert found.shares == pytest.approx(np.diff(np.searchsorted(centres, found.edges)) / 6, abs=0.02)
    assert len(found.shares) == 3
    assert found.tallest == pytest.approx(300, rel=0.02)
    assert found.powers.sum() == pytest.approx(2 * 300**2 + 4 * 100**2, rel=0.03)


@pytest.mark.parametrize(
    ("tallest", "other", "counts"), [(20, 12, True), (20, 1, False), (1000, 45, True), (1000, 20, False)]
)
def test_a_top_in_the_noise_or_among_the_artefacts_of_the_tallest_is_no_peak(tallest, other, counts):
    found = ranges_of([30, 80], np.array([tallest, other]), width=0.01)
    assert found.hardest.tolist() == [30, 80][: 1 + counts]
    assert found.edges.tolist() == ([0, 31, 120] if counts else [0, 120])


def test_the_solvent_neither_holds_peaks_nor_hides_them():
    found = ranges_of([30, 80], np.array([5000, 20]), width=0.01, solvent=[30])
    assert found.hardest.tolist() == [80]
    assert found.tallest == pytest.approx(20, rel=0.15)
    assert found.powers < 5000


def test_data_without_a_peak_are_one_range():
    found = ranges_of([30], 3.0, width=0.01, noise=0)
    assert (found.edges.tolist(), found.shares.tolist(), found.crowds.tolist()) == ([0, 120], [1], [1])
    assert abs(found.hardest[0] - 30) <= 2
    assert found.powers > 0


def test_the_hardest_place_is_the_most_crowded_top_and_of_equal_ones_the_strongest():
    def hardest(centres, sigmas):
        return ranges_of(centres, np.array(sigmas), count=1, noise=0.5).hardest.tolist()

    assert hardest([30, 80, 80, 80], [200, 70, 70, 70]) == [80]
    assert hardest([30, 80, 80], [900, 60, 60]) == [30]
    assert hardest([30, 30, 80, 80], [60, 60, 90, 90]) == [80]
    # Between two peaks their flanks are equally high, which looks like a crowd.
    assert hardest([40, 44], [100, 110]) == [44]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("width", [1.3, 3])
def test_the_flank_of_a_strong_peak_is_not_the_hardest_place_although_a_crowd_lies_on_it(width, order):
    centres = 60 + order * round(2 * width) * np.array([0, 1, 1, 1, 1])
    found = ranges_of(centres, np.array([600, *[100] * 4]), count=1, width=width, noise=0)
    assert abs(found.hardest[0] - 60) <= width


def test_a_crowd_beyond_the_flank_of_a_strong_peak_is_the_hardest_place():
    assert ranges_of([50, *[60] * 4], np.array([600, *[100] * 4]), count=1, noise=0).hardest.tolist() == [60]


def test_the_solvent_has_no_top_where_all_peaks_are_weak():
    assert ranges_of([30, 80], np.array([50, 0.5]), width=0.01, solvent=[30], noise=0).tallest == pytest.approx(0.5)


@pytest.mark.parametrize(("width", "reach"), [(0, 1), (1.6, 2), (3, 3)])
def test_the_points_within_a_line_width_of_a_top_are_near_a_peak(width, reach):
    tops = 3 + profiles(100, [0, 40, 70, 99], max(width, 0.5)) @ [30, 4, 1.5, 9]
    want = abs(np.arange(100)[:, None] - [0, 40, 99]).min(axis=1) <= reach
    assert _near_a_peak(tops, width).tolist() == want.tolist()


@pytest.mark.parametrize("direction", [1, -1])
def test_a_ripple_on_a_plateau_or_a_shoulder_beside_a_top_is_no_peak(direction):
    def peaks(tops):
        return np.flatnonzero(_near_a_peak(np.array(tops, float)[::direction], 1)[::direction]).tolist()

    assert peaks([0] * 5 + [21] + [20] * 9) == []
    assert peaks([0] * 5 + [21, 20, 19, 18, 0] + [0] * 5) == [4, 5, 6]
    assert peaks([0] * 5 + [30, 0, 20] + [0] * 5) == [4, 5, 6]
    assert peaks([0] * 5 + [30, 0, 0, 20] + [0] * 5) == [4, 5, 6, 7, 8, 9]


@pytest.mark.parametrize("grid", [(64,), (10, 8)])
@pytest.mark.parametrize("looked_at", [40, 7])
def test_the_top_of_a_lone_line_is_the_length_of_its_samples_also_where_few_points_are_looked_at(
    grid, looked_at, monkeypatch
):
    problem = posed(analytic(grid, [[0.25] * len(grid)], 1 + 50 * profiles(40, [17]), decay=1.5), 30)
    monkeypatch.setattr(module, "_MOST_ATOMS", looked_at * 320)
    lengths = np.linalg.norm(problem.data, axis=1)
    assert _tops(problem, (1.5,) * len(grid), lengths**2) == pytest.approx(lengths, rel=1e-3)
