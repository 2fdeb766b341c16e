"""When the peaks are evidence enough for a slope or a new phase, against the statistics of the textbook."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import linregress

from nusecho import Axis
from nusecho._phase.line_shapes import REACH, is_antiphase, lobes, single_trace
from nusecho._phase.peak_phases import PeakPhases, top_angles
from nusecho._phase.rule import choose_phase


def readings(degrees, places, weights=None):
    """Return Lorentzian peaks that need these phases."""
    angles, weights = -np.radians(degrees + 0 * places), np.ones(len(places)) if weights is None else weights
    traces = np.exp(1j * angles)[:, None] / (1 + 1j * np.linspace(-32, 32, 129))
    return PeakPhases(angles, places, weights / np.sum(weights), np.ones(len(places), bool), traces)


@pytest.mark.parametrize(("pairs", "scatter"), [(2, 3), (3, 5), (5, 9), (15, 14)])
def test_a_slope_is_taken_where_a_linear_regression_finds_it_highly_significant(pairs, scatter):
    places, verdicts = np.repeat(np.linspace(0.1, 0.9, pairs), 2), set()
    for slope in range(22, 70, 2):
        degrees = slope * places + scatter * (-1) ** np.arange(2 * pairs)
        fit = linregress(places, degrees)
        ratio, found = (fit.slope / fit.stderr) ** 2, readings(degrees, places).best_p1(0, 90)
        if not 8.5 < ratio < 13:
            assert found == pytest.approx(slope * (ratio > 10), abs=2)
            verdicts.add(bool(found))
    assert verdicts == {True, False} or pairs == 2


@pytest.mark.parametrize("center", [0.15, 0.5, 0.85])
@pytest.mark.parametrize(("slope", "counts"), [(44, False), (-44, False), (58, True), (-58, True)])
def test_a_slope_counts_by_how_far_it_turns_the_peaks_about_their_centre(center, slope, counts):
    places = center + np.resize([-0.1, 0.1], 200)
    assert readings((180 + slope) * places, places).best_p1(180, 90) == pytest.approx(180 + slope * counts, abs=1)


@pytest.mark.parametrize("slope", [-90, 90])
def test_a_slope_at_either_end_of_the_search_is_found(slope):
    places = np.linspace(0, 1, 300)
    assert readings(slope * places, places).best_p1(0, 90) == slope


def test_of_slopes_that_two_groups_of_peaks_fit_alike_the_least_wins():
    places = np.resize([0.25, 0.75], 12)
    assert readings(60 * places, places).best_p1(0, 500) == pytest.approx(60, abs=1)
    assert readings(250 * places, places).best_p1(0, 500) == pytest.approx(-110, abs=1)


def test_the_best_phase_is_given_to_a_tenth_of_a_degree_and_a_dispersive_one_is_wrong_by_a_right_angle():
    peaks = readings(12.34, np.array([0.2, 0.7]))
    assert peaks.best_p0(0) == 12.3
    assert [peaks.misfit(12.34 + off, 0, 0) for off in (0, 60, 90, 120)] == pytest.approx([0, 60, 90, 60], abs=1e-4)


@pytest.mark.parametrize("scatter", [8, 35])
def test_the_uncertainty_of_unequal_peaks_follows_the_scatter_of_the_estimate_also_where_they_agree_badly(scatter):
    rng, places = np.random.default_rng(0), np.linspace(0, 1, 150)
    trials = [readings(rng.normal(0, scatter, 150), places, places**2) for _ in range(120)]
    stated = np.mean([peaks.uncertainty(0) for peaks in trials])
    assert 0.65 < stated / np.std([peaks.best_p0(0) for peaks in trials]) < 1.1


def test_peaks_that_agree_perfectly_are_still_uncertain_and_those_that_cancel_say_nothing():
    assert 1 < readings(0, np.array([0.5])).uncertainty(0) < 4
    assert 90 < readings(np.array([0, 90]), np.array([0.5, 0.5])).uncertainty(0) < 1000


def spoilt(before, after, count=4, others=0.0, place=0.3):
    """Tell whether a new phase spoils a range of some peaks, while it leaves an error of `others` in all the rest."""
    degrees = np.append(np.full(count, before), before - after + others * (-1) ** np.arange(200))
    places = np.append(np.full(count, place), np.resize([0.1, 0.1, 0.7, 0.7], 200))
    peaks = replace(readings(degrees, places), clear=np.arange(len(places)) < count + 200 * (others == 0))
    return peaks.spoils((0, 0), (before - after, 0))


@pytest.mark.parametrize("place", [0.01, 0.3, 0.99])
@pytest.mark.parametrize(
    ("before", "after", "is_spoilt"),
    [(0, 10, False), (0, -14, True), (20, 29, False), (-20, 35, True), (20, 5, False), (30, 80, False)],
)
def test_a_range_is_spoilt_if_it_was_absorptive_and_gets_visibly_worse(before, after, is_spoilt, place):
    assert spoilt(before, after, place=place) == is_spoilt


@pytest.mark.parametrize(("count", "limit"), [(1, 60), (4, 30), (9, 20)])
def test_a_range_may_get_worse_by_two_standard_errors_of_its_readings(count, limit):
    assert [spoilt(0, factor * limit, count, others=30) for factor in (0.9, 1.1)] == [False, True]


def test_a_new_phase_improves_in_phase_lines_only():
    peaks = readings(np.array([10, 50]), np.array([0.1, 0.5]))
    assert peaks.improves((30, 0), (0, 100))
    assert not peaks.improves((0, 100), (30, 0))
    assert not peaks.improves((30, 0), (30, 0))
    assert not replace(peaks, antiphase=True).improves((30, 0), (0, 100))


@pytest.mark.parametrize("centre", [-0.3, 0.3, 18.7, 19.3])
def test_a_top_at_the_edge_of_the_spectrum_is_read_with_its_neighbour_from_the_other_edge(centre):
    line = np.exp(-0.4j) / (1 + 1j * ((np.arange(20) - centre + 10) % 20 - 10) / 3)
    values, top = np.outer([1, 2], line), round(centre)
    angles, shift = top_angles(abs(values) ** 2, values**2, (np.array([1]), np.array([top])), 1)
    assert (angles[0], top + shift[0]) == pytest.approx((-0.4, centre), abs=0.02)


@pytest.mark.parametrize("points", [65, 257])
@pytest.mark.parametrize(("widths", "is_lobe"), [(-5, False), (-3.5, True), (3.5, True), (5, False)])
def test_a_line_of_the_other_sign_is_a_lobe_only_within_a_few_line_widths(points, widths, is_lobe):
    x = np.linspace(-REACH, REACH, points)
    trace = 1.0 * (x == 0) - 0.4 * (x == widths) + 0j
    assert lobes(np.array([trace, -trace])) == pytest.approx(0.4 * is_lobe)
    assert lobes(np.array([[-0.2, 1, 0], [0, 1, -0.3]])) == pytest.approx([0.2, 0.3])


def test_the_trace_is_that_of_the_peak_in_the_middle_whatever_its_phase_on_the_other_axes():
    x = np.linspace(-REACH, REACH, 129)
    line, neighbour = np.exp(0.7j) / (1 + 2j * x), 9 * np.exp(-((x - 10) ** 2))
    found = single_trace(np.outer(line, [0.6, -0.8]) + np.outer(neighbour, [0.8, 0.6]))
    assert found * np.sign(found[64].real) == pytest.approx(line)


@pytest.mark.parametrize(("other", "is_it"), [(-1, True), (-0.8, True), (-0.3, False), (0, False)])
def test_a_doublet_is_antiphase_if_its_lines_nearly_cancel(other, is_it):
    x = np.linspace(-REACH, REACH, 129)
    assert is_antiphase(np.array([np.exp(-2 * (x - 2) ** 2) + other * np.exp(-2 * (x + 2) ** 2)]))[0] == is_it


def test_an_absent_zero_order_phase_is_estimated_for_the_slope_that_is_given():
    places = np.linspace(0.2, 0.4, 9)
    axis, _ = choose_phase(
        "it", Axis(p0=None, p1=100), Axis(p0=30, p1=60), readings(30 + 60 * places, places), "keep", 8
    )
    assert (axis.p0, axis.p1) == (18, 100)
    assert choose_phase("it", Axis(), Axis(p0=33.3), readings(33.3, places), "correct", 8)[0].p0 == 33.3
