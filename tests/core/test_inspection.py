"""The figures and the warnings of schedules that are small enough to judge by eye."""

import numpy as np
import pytest

from nusecho import Schedule
from nusecho.schedules import inspect

GOOD = [0, 1, 2, 3, 5, 7, 8, 11, 14, 16, 19, 23, 26, 31]


def test_the_figures_of_a_plane():
    points = np.array([[0, 0], [1, 0], [1, 0], [5, 2], [7, 8]])
    found = inspect(Schedule(points, (8, 12)), decay=[0.2, 0.05], peaks=4)
    everywhere = np.argwhere(np.ones((8, 12)))
    signal = [np.mean(np.exp(-some @ [0.2, 0.05])) for some in (points, everywhere)]
    assert (found.samples, found.repeats, found.coverage, found.largest_gap) == (5, 1, 4 / 96, (3, 5))
    assert found.largest_hole == abs(everywhere[:, None] - points).max(axis=2).min(axis=1).max()
    assert found.sensitivity == pytest.approx(signal[0] / signal[1])
    assert found.points_needed == np.ceil(4 * np.log(96 / 4))


@pytest.mark.parametrize(("peaks", "needed"), [(10, 20), (20, 32), (500, 32), (0, None)])
def test_a_peak_needs_two_samples_at_least_and_no_crowd_more_than_the_grid(peaks, needed):
    assert inspect(Schedule(GOOD, 32), peaks=peaks).points_needed == needed


@pytest.mark.parametrize(
    ("schedule", "keywords", "words"),
    [
        (Schedule(GOOD, 32), {"decay": [0.1], "peaks": 5}, None),
        (Schedule(GOOD[1:], 32), {}, "origin is missing"),
        (Schedule(GOOD, 42), {}, None),
        (Schedule(GOOD, 43), {}, "Column 1 ends at 31 of 42"),
        (Schedule([*GOOD, 42], 43), {}, None),
        (Schedule([*GOOD, 44], 45), {}, "Column 1 has a gap of 12"),
        (Schedule(GOOD[:1] + GOOD[3:], 32), {}, None),
        (Schedule(GOOD[:1] + GOOD[4:], 32), {}, "so few samples"),
        (Schedule(GOOD, 32), {"peaks": 8}, "roughly 16 samples; this schedule amounts to 14"),
        (Schedule([0, *(31 - np.array(GOOD[:-1]))], 32), {"decay": [0.06]}, "less sensitive"),
        (Schedule.full(5), {}, None),
    ],
)
def test_each_fault_draws_its_own_warning_and_no_other(schedule, keywords, words):
    warnings = inspect(schedule, **keywords).warnings
    assert [words is not None and words in warning for warning in warnings] == [True] * bool(words), warnings


def test_aliases_are_named_with_their_column():
    warnings = " ".join(inspect(Schedule([(i, 3 * j) for i in range(6) for j in range(4)], (6, 10))).warnings)
    assert "Column 2 moves only in steps of 3" in warnings
    assert "Column 1" not in warnings
