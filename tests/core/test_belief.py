"""How far a companion is believed, judged with a solver whose misses with it and without it are prescribed."""

from dataclasses import replace

import numpy as np
import pytest

from nusecho._companion.alignment import Aligned
from nusecho._companion.belief import RangeBelief, _strips, believed, judge
from nusecho._companion.use import CompanionUse, _judged, use_companion
from nusecho.formats import Spectrum
from nusecho.processing import Transform, Window
from stand_ins import NITROGEN, PROTON, answering, noisy, posed, profiles
from support import analytic

POINTS = 240
NO_SOLVENT, IS_LEFT = np.zeros(POINTS, bool), np.arange(POINTS) < POINTS // 2


def prescribed(without, with_it, grid=(32,), samples=32):
    """Return a problem of evenly spaced peaks, its signal, and a method that misses each direct point by so much."""
    full = np.multiply.outer(10.0 * (np.arange(POINTS) % 10 == 5), np.ones([2 * n for n in grid[::-1]]))

    def answer(problem):
        miss = np.broadcast_to(without if problem.companion is None else with_it, POINTS)[problem.points]
        return (full[problem.points].T + miss).T

    return posed(full, samples), full, answering(answer)


def judged(without, with_it, as_a_whole=False, **how):
    problem, full, method = prescribed(without, with_it, **how)
    return judge(problem, full, ["positions"], method, NO_SOLVENT, as_a_whole)


@pytest.mark.parametrize("grid", [(32,), (8, 6), (4, 4, 4)])
@pytest.mark.parametrize(
    ("gain", "belief", "miss"), [(0.4, "positions", 0.4), (0.97, "positions", 0.97), (0.995, "none", 1), (2, "none", 1)]
)
def test_a_companion_is_believed_if_it_lowers_the_miss_by_more_than_chance_would(grid, gain, belief, miss):
    ranges = judged(3, 3 * gain, grid=grid)
    assert {(one.belief, one.miss) for one in ranges} == {(belief, miss)}
    assert [one.start for one in ranges] + [POINTS] == [0] + [one.stop for one in ranges]
    for one in ranges:
        assert one.ppm == pytest.approx((9 - one.start / 120, 9 - (one.stop - 1) / 120), abs=6e-4)


def test_each_range_is_judged_by_its_own_strips_and_drawn_towards_the_whole():
    ranges = judged(3, np.where(IS_LEFT, 0.3, 6))
    assert [one.belief for one in ranges] == ["positions"] * len(ranges)
    left, right, whole = ranges[0].miss, ranges[-1].miss, np.sqrt(0.1 * 2)
    assert 0.1 < 1.5 * left < whole < right / 1.5 < 2
    assert left * right == pytest.approx(whole**2, rel=0.01)
    assert [one.belief for one in judged(3, np.where(IS_LEFT, 1, 9))] == ["positions"] * 3 + ["none"] * 3


def test_the_verdict_does_not_depend_on_the_size_of_the_misses():
    without, with_it = np.where(IS_LEFT, 1, 4), np.where(IS_LEFT, 0.2, 3)
    assert judged(without / 4, with_it / 4) == judged(without * 64, with_it * 64)


def test_as_a_whole_any_gain_counts_and_each_strip_by_its_error():
    assert {(one.belief, one.miss) for one in judged(3, 3 * 0.995, True)} == {("positions", 0.995)}
    # Four parts of the error are halved, and one part is doubled.
    ranges = judged(np.where(IS_LEFT, 4, 1), 2, True)
    assert {(one.belief, one.miss) for one in ranges} == {("positions", round(0.5**0.8 * 2**0.2, 3))}
    assert {one.belief for one in judged(np.where(IS_LEFT, 4, 1), np.where(IS_LEFT, 8, 0.5), True)} == {"none"}


def test_perfect_predictions_with_and_without_a_companion_do_not_speak_for_it():
    assert {(one.belief, one.miss) for one in judged(0, 0)} == {("none", 1)}


def test_with_nothing_to_choose_between_the_solver_does_not_run():
    problem, full, _ = prescribed(1, 1)
    ranges = judge(problem, full, [], answering(lambda problem: 1 / 0), NO_SOLVENT, False)
    assert {(one.belief, one.miss) for one in ranges} == {("none", 1)}


def test_for_a_verdict_as_a_whole_fewer_folds_are_tried_the_more_samples_there_are():
    def folds(samples, as_a_whole):
        seen, (problem, full, _) = set(), prescribed(1, 1, (128,), samples)
        method = answering(lambda part: seen.add(part.schedule) or full[part.points])
        judge(problem, full, ["positions"], method, NO_SOLVENT, as_a_whole)
        return len(seen)

    assert 1 == folds(100, True) < folds(32, True) < folds(12, False) == folds(12, True) == folds(100, False)


def test_the_strips_lie_on_the_tops_of_weak_and_strong_peaks_and_not_on_noise_or_solvent():
    centres = np.array([20, 45, 70, 130, 150, 170])
    heights = profiles(POINTS, [*centres, 220], 2) * [40, 20, 40, 20, 40, 20, 900]
    full = noisy(analytic((64,), np.linspace(0.1, 0.9, 7)[:, None], heights, decay=0))
    edges, tops = _strips(posed(full), np.arange(POINTS) > 200, 3, 2)
    assert tops.tolist() == centres.reshape(3, 2).tolist()
    assert edges[[0, -1]].tolist() == [0, POINTS]
    assert np.searchsorted(centres, edges).tolist() == [0, 2, 4, 6]


def test_the_shares_are_whole_inside_a_range_and_fade_over_the_width_that_is_asked_for():
    ranges = [
        RangeBelief(start=start, stop=stop, ppm=(0, 0), belief=belief, miss=1)
        for start, stop, belief in [(0, 13, "heights"), (13, 40, "none"), (40, 61, "positions")]
    ]
    found = believed(np.zeros((61, 2)), ranges, 4.5)
    assert found.subtracted[:8] == pytest.approx(1)
    assert np.all(np.diff(found.subtracted[7:19]) < 0)
    assert not found.subtracted[18:].any()
    assert not found.expected[18:35].any()
    assert 0 < found.expected[0] < found.expected[45] == pytest.approx(found.expected[-1]) != 0
    assert found.expected[-1] < 1


def test_the_use_of_a_companion_sums_up_its_ranges_and_tells_one_signal_from_another():
    problem, full, method = prescribed(3, np.where(IS_LEFT, 1, 9))

    def use_of(signal, degrees):
        return _judged(Aligned(signal, (0.1, 2.0)), degrees, problem, method, NO_SOLVENT, False)[0]

    use, other = use_of(full, ["positions"]), full.copy()
    other[1, 1] = 7
    assert (use.used, use.symmetry, use.offsets) == (True, False, (0.1, 2.0))
    assert use.miss == pytest.approx(np.sqrt(use.ranges[0].miss), abs=0.002)
    assert not use_of(full, []).used
    assert use.checksum == use_of(full.copy(), []).checksum != use_of(other, []).checksum


@pytest.mark.parametrize(
    ("data_magnitude", "its_magnitude", "place", "belief"),
    [
        (False, False, 0.3, "heights"),
        (True, False, 0.3, "none"),
        (False, True, 0.3, "none"),
        (False, False, 0.8, "none"),
    ],
)
def test_only_a_related_companion_with_phases_is_subtracted(data_magnitude, its_magnitude, place, belief):
    full = analytic((32,), [[0.3]], 50 * profiles(24, [12], 3))
    values = Transform((NITROGEN,), (Window("none"),))(analytic((32,), [[place + 0.02]], profiles(24, [12], 3)))
    companion, method = Spectrum(values.T, (PROTON, NITROGEN)), answering(lambda problem: 0 * full[problem.points])
    companion.magnitude = its_magnitude
    use, related = use_companion(companion, posed(full, 16, [NITROGEN]), method, np.zeros(24, bool), data_magnitude)
    assert {one.belief for one in use.ranges} == {belief}
    assert related.subtracted == pytest.approx(float(belief == "heights"))
    assert belief == "none" or use.offsets == pytest.approx((0, 0.6), abs=0.01)
    assert bool(use.offsets) != (data_magnitude or its_magnitude)


@pytest.mark.parametrize("uses_companion", [True, False])
def test_the_positions_of_a_magnitude_spectrum_are_tried_only_for_a_solver_that_reads_them(uses_companion):
    problem, _, method = prescribed(3, 1)
    type(method.solver).uses_companion = uses_companion
    companion = Spectrum(np.outer(np.arange(64) == 20, np.ones(POINTS)), (PROTON, NITROGEN))
    use, _ = use_companion(companion, replace(problem, axes=(NITROGEN,)), method, NO_SOLVENT, True)
    assert use.used == uses_companion


def use_with(*beliefs, **changes):
    ranges = tuple(
        RangeBelief(start=k, stop=k + 1, ppm=(9 - k, 8.5 - k), belief=belief, miss=1)
        for k, belief in enumerate(beliefs)
    )
    return replace(
        CompanionUse(used=True, symmetry=False, miss=0.75, offsets=(0, 0), ranges=ranges, checksum=0), **changes
    )


@pytest.mark.parametrize(
    ("use", "ending"),
    [
        (use_with("heights"), "with the companion, the error in predicting held-out samples is 25% smaller"),
        (use_with("heights", miss=0.997), "is slightly smaller"),
        (use_with("none", used=False), "the companion does not help to predict held-out samples, and is not used"),
        (use_with("none", "heights", "none"), "smaller. It is not used at 9.00 to 8.50, 7.00 to 6.50 ppm"),
        (use_with("heights", "positions"), "smaller. Only the positions of its peaks are used at 8.00 to 7.50 ppm"),
        (use_with("positions", "positions"), "smaller. Only the positions of its peaks are used"),
        (use_with("positions", symmetry=True), "diagonal, the error in predicting held-out samples is 25% smaller"),
        (use_with("heights", offsets=(0, -0.25)), "smaller. Its shifts were moved by +0.000, -0.250 ppm"),
    ],
)
def test_the_message_says_what_a_companion_gains_and_where_it_is_doubted(use, ending):
    assert str(use).endswith(ending)
