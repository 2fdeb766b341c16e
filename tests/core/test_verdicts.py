"""The verdicts, causes and forecasts that follow from given errors, by the rules of docs/trust.md."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from nusecho import Axis, Check
from nusecho._trust import self_check as module
from nusecho._trust.forecast import samples_needed
from nusecho._trust.ranges import Ranges
from nusecho._trust.self_check import Trials, _is_clearly_sound, _is_clearly_unsound, run_trials, self_check
from nusecho._trust.strip_errors import StripErrors
from nusecho._trust.t1_noise import t1_noise_of
from nusecho._trust.verdict import RangeCheck
from stand_ins import PROTON, answering, posed, profiles
from support import analytic

PROBLEM = posed(np.zeros((40, 4000)), 100)


def each(values):
    return np.broadcast_to(values, 2).astype(float)


def ranges_with(shares=0.5, powers=1, crowds=1, tops=100):
    return Ranges(np.array([0, 15, 40]), each(shares), each(powers), np.array([5, 30]), each(crowds), each(tops), 100.0)


def errors_of(total, of_default=None, thermal=0.0, unpredicted=0.0, misses=1, default_misses=None, gaps=0.8):
    """Return what was found in two strips. The arguments are not squared yet."""
    of_default, default_misses = total if of_default is None else of_default, default_misses or misses
    squares = (each(values) ** 2 for values in (total, of_default, thermal, unpredicted, misses, *[default_misses] * 2))
    return StripErrors(*squares, [], gaps, 12)


@pytest.fixture
def checked(monkeypatch):
    def checked(found, t1_noise=0.0, is_uniform=False, stripes=(), problem=PROBLEM, **ranges):
        monkeypatch.setattr(module, "detection_limit", lambda *arguments: None)
        monkeypatch.setattr(module, "t1_noise_of", lambda *arguments: each(t1_noise) ** 2)
        return self_check(Trials(problem, problem, None, None, stripes, (0,), ranges_with(**ranges), found), is_uniform)

    return checked


@pytest.mark.parametrize(
    ("errors", "shares", "verdicts"),
    [
        (0.16, 0.5, ["sound", "sound", "sound"]),
        (0.18, 0.5, ["doubtful", "sound", "sound"]),
        (0.34, 0.5, ["doubtful", "doubtful", "doubtful"]),
        (0.36, 0.5, ["too few samples", "doubtful", "doubtful"]),
        ([0.01, 0.25], [0.9, 0.1], ["sound", "sound", "sound"]),
        ([0.01, 0.26], [0.9, 0.1], ["doubtful", "sound", "doubtful"]),
        ([0.01, 0.52], [0.9, 0.1], ["doubtful", "sound", "doubtful"]),
        ([0.01, 0.53], [0.9, 0.1], ["too few samples", "sound", "too few samples"]),
        ([0.01, 0.3], [0.97, 0.03], ["sound", "sound", "doubtful"]),
    ],
)
def test_the_verdict_is_the_worst_of_the_whole_and_of_the_ranges_that_count(checked, errors, shares, verdicts):
    check = checked(errors_of(errors), shares=shares)
    assert [one.verdict for one in (check, *check.ranges)] == verdicts
    assert [one.cause for one in (check, *check.ranges)] == ["samples" * (name != "sound") for name in verdicts]
    assert (check.more_samples is None) == (check.verdict == "sound")


def test_the_figures_are_root_mean_squares_in_which_a_range_counts_by_its_summed_heights(checked):
    # Four peaks of height 1 weigh half as much as one of height 8.
    found = errors_of([0.3, 0.1234], thermal=[0.03, 0.05], misses=[1, 7.1])
    check = checked(found, t1_noise=[0.04, 0.12], shares=[0.8, 0.2], powers=[4, 64], stripes=((30, 33), (2, 6)))
    want = [np.sqrt(np.mean(np.square(values))) for values in ([0.3, 0.1234, 0.1234], [0.05, 0.13, 0.13])]
    assert (check.error, check.floor, check.miss) == pytest.approx([*np.round(want, 3), 5.07])
    assert (check.samples, check.increments, check.held_out) == (100, 2000, 12)
    assert [(one.start, one.stop, one.ppm, one.share, one.error) for one in check.ranges] == [
        (0, 15, (9, 8.3), 0.8, 0.3),
        (15, 40, (8.25, 7.05), 0.2, 0.123),
    ]
    assert check.solvent == (8.9, 7.4)
    assert checked(errors_of(1, thermal=3)).floor == 1
    assert checked(found, problem=replace(PROBLEM, direct=Axis())).ranges[0].ppm is None


@pytest.mark.parametrize(
    ("found", "more", "cause"),
    [
        (errors_of(0.3, 0.2), {}, "method"),
        (errors_of(0.3, 0.22), {}, "samples"),
        (errors_of(0.9, 0.24), {}, "method"),
        (errors_of(0.9, 0.27), {}, "samples"),
        (errors_of(0.05, misses=20, default_misses=2), {}, "method"),
        (errors_of(0.05, misses=13, default_misses=2), {}, ""),
        (errors_of(0.05, misses=7, default_misses=0.5), {}, ""),
        (errors_of(0.05, misses=10, default_misses=0.5), {}, "method"),
        (errors_of(0.3), {"tops": 8}, "noise"),
        (errors_of(0.3), {"tops": 12}, "samples"),
        (errors_of(0.3, gaps=0.25), {"t1_noise": 0.45}, "t1 noise"),
        (errors_of(0.3, gaps=0.25), {"t1_noise": 0.4}, "samples"),
        (errors_of(0.3), {"is_uniform": True}, "extension"),
    ],
)
def test_each_cause_is_named_where_it_makes_most_of_the_error(checked, found, more, cause):
    check = checked(found, **more)
    assert [one.cause for one in (check, *check.ranges)] == [cause] * 3
    assert cause != "method" or check.more_samples is None


def test_the_cause_of_the_whole_is_that_of_most_of_its_error(checked):
    assert checked(errors_of([0.3, 0.4]), tops=[5, 100]).cause == "samples"
    assert checked(errors_of([0.3, 0.4]), tops=[5, 100], powers=[9, 1]).cause == "noise"


def test_no_samples_are_promised_where_the_method_or_the_noise_limits_a_range_that_counts(checked):
    of_method = errors_of([0.5, 0.3], [0.5, 0.05])
    assert checked(of_method).more_samples is None
    assert checked(of_method, shares=[0.97, 0.03]).more_samples
    assert checked(errors_of([0.05, 0.4], thermal=[0, 0.36]), shares=[0.94, 0.06], powers=[1e4, 1]).more_samples is None
    assert checked(errors_of([0.05, 0.4], thermal=[0, 0.18]), shares=[0.94, 0.06], powers=[1e4, 1]).more_samples


@pytest.mark.parametrize("error", [0.18, 0.3, 0.9])
def test_the_samples_that_are_asked_for_bring_the_error_somewhat_below_the_limit(checked, error):
    check = checked(errors_of(error))
    assert check.samples_for(0.155) < check.samples + check.more_samples < check.samples_for(0.12)
    assert len(str(check.more_samples).strip("0")) <= 2
    # A range may have half as much again as the whole.
    crowded = checked(errors_of([0.001, 1.5 * error]), powers=[1e6, 1])
    assert crowded.more_samples == pytest.approx(check.more_samples, abs=1)


@pytest.mark.parametrize(
    ("errors", "is_uniform", "levels"),
    [
        (0.1, False, []),
        ([0, 0.3], False, [logging.WARNING]),
        ([0, 0.3], True, [logging.INFO]),
        (0.2, True, [logging.WARNING]),
    ],
)
def test_one_doubtful_range_is_no_warning_for_an_extension(checked, caplog, errors, is_uniform, levels):
    checked(errors_of(errors), is_uniform=is_uniform, powers=[100, 1])
    assert [record.levelno for record in caplog.records] == levels


def test_without_samples_to_hold_out_nothing_is_trusted(checked):
    check = checked(None)
    assert (check.verdict, check.error, check.miss, check.held_out, check.floor) == ("too few samples", 1, 0, 0, 0)
    assert Trials(PROBLEM, PROBLEM, None, None, (), (0,), ranges_with(), None).error == 1


@pytest.mark.parametrize("margin", [1.4, 3])
@pytest.mark.parametrize("factor", [0.95, 1.05])
def test_a_verdict_is_clear_if_it_would_stand_with_the_error_off_by_the_margin(margin, factor):
    assert _is_clearly_sound(errors_of([0, 0.17 * factor / margin]), margin) == (factor < 1)
    assert _is_clearly_sound(errors_of(0, misses=[1, 16 * factor / margin], default_misses=2), margin) == (factor < 1)
    assert _is_clearly_unsound(ranges_with(), errors_of(0.17 * factor * margin), margin) == (factor > 1)
    one_range = errors_of([0, 0.255 * factor * margin])
    assert _is_clearly_unsound(ranges_with([0.9, 0.1]), one_range, margin) == (factor > 1)
    assert not _is_clearly_unsound(ranges_with([0.97, 0.03]), one_range, margin)


@pytest.mark.parametrize(
    ("error", "is_default", "folds"),
    [
        (0.07, True, 1),
        (0.11, True, 2),
        (0.13, True, 3),
        (0.9, True, 3),
        (0.4, False, 1),
        (0.26, False, 2),
        (0.22, False, 3),
    ],
)
def test_the_nearer_the_error_is_to_the_limit_the_more_folds_are_tried(monkeypatch, error, is_default, folds):
    problem = posed(analytic((32,), [[0.3]], 20 * profiles(9, [4])), 16)
    monkeypatch.setattr(module, "find_ranges", lambda *arguments: ranges_with())
    monkeypatch.setattr(module, "strip_errors", lambda *_: (replace(errors_of(error), held_out=k) for k in (1, 2, 3)))
    trials = run_trials(problem, problem, "method", "method" if is_default else "default", ())
    assert (trials.found.held_out, trials.error) == (folds, pytest.approx(error))


def test_a_stripe_that_covers_all_direct_points_is_judged_like_peaks():
    full = analytic((32,), [[0.3]], 20 * profiles(9, [4]))
    problem, method = posed(full, 16), answering(lambda problem: full[problem.points])
    trials = run_trials(problem, problem, method, method, ((0, 9),))
    assert (trials.stripes, 4 in trials.ranges.hardest) == ((), True)
    assert run_trials(problem, problem, method, method, ((0, 2),)).stripes == ((0, 2),)


@pytest.mark.parametrize(
    ("changes", "want"),
    [
        ({}, [0.2, 0.2]),
        ({"of_default": 0.06}, [0.12, 0.12]),
        ({"unpredicted": [0.02, 0.04]}, [0, 0.04]),
        ({"unpredicted": [0.55, 0.65]}, [0.55, 0]),
        ({"misses": [2, 3], "halved": 3}, [0, 0.2]),
        ({"crowds": [8, 13]}, [0.2, 0]),
        ({"samples": 16}, [0, 0]),
        ({"samples": 24}, [0.2, 0.2]),
        ({"halved": 14}, [0.2, 0.2]),
        ({"halved": 19}, [0, 0]),
        # Only what lies above the noise can grow.
        ({"misses": 2.5, "halved": 3.7}, [0.2, 0.2]),
        ({"misses": 2.5, "halved": 3.85}, [0, 0]),
    ],
)
def test_t1_noise_is_a_miss_above_the_noise_that_ample_samples_leave_and_half_of_them_too(changes, want):
    given = {"total": 0.4, "unpredicted": 0.2, "misses": 10, "gaps": 0.25} | changes
    halved, crowds = given.pop("halved", 10), given.pop("crowds", 1)
    problem = posed(np.zeros((40, 256)), given.pop("samples", 100))

    def answer(part):
        assert len(part.schedule) < len(problem.schedule) / 2
        return np.full((len(part.data), 256), halved)

    found = t1_noise_of(problem, ranges_with(crowds=crowds), errors_of(**given), answering(answer))
    assert np.sqrt(found) == pytest.approx(want)


@pytest.mark.parametrize(("sampling", "left"), [(0.08, 0.04), (0.325, 0.1)])
def test_the_error_of_the_noise_stays_while_that_of_the_sampling_falls(sampling, left):
    floor = 0.9 * left
    found = samples_needed(np.hypot(left, floor), np.hypot(sampling, floor), floor, 500, 100_000)
    assert found == pytest.approx(1000, rel=0.04)


def test_a_goal_below_the_noise_is_promised_only_within_half_the_grid():
    assert samples_needed(0.1 * np.sqrt(0.53), 0.1 * np.sqrt(0.9), 0.1, 100, 1000) == pytest.approx(470, rel=0.02)
    assert samples_needed(0.1 * np.sqrt(0.47), 0.1 * np.sqrt(0.9), 0.1, 100, 1000) is None


def test_a_forecast_made_in_two_steps_is_that_made_in_one():
    for error, between, goal in [(0.5, 0.2, 0.06), (0.4, 0.07, 0.03)]:
        first = samples_needed(between, error, 0.02, 400, 8000)
        in_one = samples_needed(goal, error, 0.02, 400, 8000)
        assert samples_needed(goal, between, 0.02, first, 8000) == pytest.approx(in_one, rel=0.04)


def test_the_forecast_knows_that_the_error_vanishes_with_the_gaps():
    # From 40 % to 80 % of the grid, twice the samples halve the error, and a third of the gaps is left.
    assert samples_needed(0.06 / 2 / np.sqrt(3), 0.06, 0, 400, 1000) == pytest.approx(800, rel=0.01)
    assert samples_needed(1e-9, 0.06, 0, 400, 1000) == 1000
    assert samples_needed(0.05, 0.06, 0, 1000, 1000) is None
    assert samples_needed(0.05, 0.06, 0, 1200, 1000) is None
    assert samples_needed(0.06, 0.06, 0, 1000, 1000) == 1000


def told(**fields):
    return str(Check(**{"verdict": "sound", "miss": 1, "error": 0.05, "held_out": 9} | fields))


def test_the_widest_stripes_of_solvent_are_named_by_their_shifts_or_their_points():
    stripes = ((30, 36), (10, 14), (20, 21), (16, 19), (40, 42))
    shifts = PROTON.ppm(100)
    assert "at direct points 11 to 14, 17 to 19, 31 to 36 behaves" in told(stripes=stripes)
    assert "at 8.80 to 8.74, 8.68 to 8.64, 8.40 to 8.30 ppm behaves" in told(
        stripes=stripes, solvent=shifts[[10, 41]].tolist()
    )
    assert "at 4.90 to 4.60 ppm behaves" in told(solvent=(4.9, 4.6))


def test_the_message_gives_the_size_of_the_error_and_only_the_advice_that_applies():
    assert told(error=0.004) == "sound. The error of the peaks is estimated to be below 1%"
    assert told(error=0.012, detection="Peaks are found").endswith("about 1%. Peaks are found")
    general = told(verdict="too few samples", cause="noise", detection="Peaks are found")
    assert general.endswith(
        "or on heights. Mostly, the peaks are barely above the noise; more scans would help as much as more samples"
    )
    ranges = [
        RangeCheck(start=k, stop=k + 4, ppm=None, share=0.3, error=0.3, verdict="doubtful", cause="noise")
        for k in (3, 7, 15)
    ]
    local = told(verdict="doubtful", cause="noise", ranges=ranges, more_samples=14)
    assert "Do not trust direct points 4 to 11, direct points 16 to 19. There the peaks" in local
    assert "About 14 more samples" in local
    assert "Mostly" not in local
