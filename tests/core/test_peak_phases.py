"""The phases that are read from lines of a known phase, and the rule that applies them."""

from dataclasses import replace

import numpy as np
import pytest

from nusecho import Axis
from nusecho._phase.line_shapes import is_antiphase, lobes
from nusecho._phase.peak_phases import PeakPhases, top_angles
from nusecho._phase.rule import choose_phase
from nusecho.processing import PhaseReading, estimate_direct_phase
from nusecho.schedules import generate
from support import analytic

X = np.linspace(-16, 16, 257)


def lorentzian(x):
    return 1 / (1 + 1j * x)


def needing(p0, p1, count=40, scatter=0.0, seed=0, places=None):
    """Return peaks of either sign that need these phases, read with this error in degrees."""
    rng = np.random.default_rng(seed)
    places = np.linspace(0.1, 0.7, count) if places is None else places
    angles = np.radians(rng.normal(-p0 - p1 * places, scatter)) + np.pi * rng.integers(2, size=count)
    traces = np.exp(1j * angles)[:, None] * lorentzian(2 * X)
    return PeakPhases(angles, places, np.full(count, 1 / count), np.ones(count, bool), traces)


@pytest.mark.parametrize(("p0", "p1"), [(35, 0), (-80, 130), (100, -200)])
def test_a_straight_line_of_phases_is_found(p0, p1):
    peaks = needing(p0, p1)
    assert peaks.best_p1(0, 360) == pytest.approx(p1, abs=2)
    assert peaks.best_p0(p1) == pytest.approx(p0)
    assert (peaks.count, peaks.center) == pytest.approx((40, 0.4))
    assert [peaks.agreement(p0 + off, p1) for off in (0, 30, 90)] == pytest.approx([1, 0.5, -1])
    assert peaks.misfit(p0 - 25, p1, p1) == pytest.approx(25)


def test_of_two_signs_the_one_that_turns_least_at_the_pivot_is_taken():
    assert [needing(20, 120).best_p0(120, pivot) for pivot in (0.2, 0.8)] == [20, -160]


@pytest.mark.parametrize(("count", "scatter"), [(20, 6), (60, 15)])
def test_the_uncertainty_is_about_the_scatter_of_the_estimate_and_chance_makes_no_slope(count, scatter):
    readings = [needing(10, 0, count, scatter, seed) for seed in range(150)]
    stated = np.mean([peaks.uncertainty(0) for peaks in readings])
    assert 0.6 < stated / np.std([peaks.best_p0(0) for peaks in readings]) < 1.2
    assert np.mean([peaks.best_p1(0, 90) != 0 for peaks in readings]) < 0.03


@pytest.mark.parametrize(("p1", "found"), [(22, 0), (36, 36)])
def test_a_slope_counts_if_it_turns_the_typical_peak_by_five_degrees(p1, found):
    assert needing(0, p1).best_p1(0, 90) == pytest.approx(found, abs=1)


@pytest.mark.parametrize("centre", [9.7, 10.0, 10.4])
def test_the_phase_of_a_line_is_read_between_the_points(centre):
    line = np.exp(0.6j) * lorentzian((np.arange(20) - centre) / 3)
    angles, shift = top_angles(abs(line) ** 2, line**2, (np.array([10]),), 0)
    assert (angles[0], 10 + shift[0]) == pytest.approx((0.6, centre), abs=0.02)


@pytest.mark.parametrize("degrees", [40, 90, 220])
def test_a_misphased_lorentzian_has_a_lobe_of_the_squared_tangent_of_half_its_error(degrees):
    trace = np.exp(1j * np.radians(degrees)) * lorentzian(2 * X)
    assert lobes(trace[None])[0] == pytest.approx(np.tan(np.radians(degrees % 180) / 2) ** 2, rel=0.03)


def test_a_doublet_is_antiphase_if_its_lines_have_opposite_signs():
    doublets = [lorentzian(2 * X - 3) + sign * lorentzian(2 * X + 3) for sign in (1, -1)]
    assert is_antiphase(np.conj(doublets)).tolist() == [False, True]


@pytest.mark.parametrize(
    ("given", "policy", "applied", "words"),
    [
        ((None, None), "keep", (30, 60), None),
        ((None, 0), "correct", (54, 0), "about 11 degrees off"),
        ((30, None), "keep", (30, 60), None),
        ((54, None), "keep", (54, 0), None),
        ((24, 60), "correct", (24, 60), None),
        ((0, 60), "keep", (0, 60), None),
        ((0, 60), "warn", (0, 60), "about 30 degrees off; the data say p0 30.0, p1 60.0. To use"),
        ((0, 60), "correct", (30, 60), "which is used"),
        ((180, 60), "correct", (210, 60), "which is used"),
        ((-40, -160), "warn", (-40, -160), "the data say p0 -150.0"),
    ],
)
def test_an_absent_phase_is_estimated_and_a_wrong_one_follows_the_policy(given, policy, applied, words):
    axis, warnings = choose_phase("it", Axis(p0=given[0], p1=given[1]), Axis(p0=30, p1=60), needing(30, 60), policy, 8)
    assert (axis.p0, axis.p1) == pytest.approx(applied)
    assert [words is not None and words in warning for warning in warnings] == [True] * bool(words), warnings


@pytest.mark.parametrize("clear", [True, False])
def test_a_phase_stays_if_the_clear_peaks_of_some_range_are_right_with_it(clear):
    peaks = needing(40, 0)
    is_right = peaks.places > 0.62
    peaks = replace(peaks, angles=np.where(is_right, 0, peaks.angles), clear=~is_right | clear)
    axis, (warning,) = choose_phase("it", Axis(), Axis(p0=40), peaks, "correct", 8)
    assert (axis.p0, "right for some" in warning) == ((0, True) if clear else (40, False))


PLACE = np.arange(1024) / 1024


def direct_data(grid, phases, coupling=0.0):
    """Return the complex samples of 24 lone lines that need these phases, or of antiphase doublets, and a schedule."""
    rng, t, centres = np.random.default_rng(0), np.arange(512)[:, None], np.linspace(0.1, 0.8, 24)
    fids = np.exp(2j * np.pi * (0.5 - centres) * t - t / 100 - 1j * np.radians(phases(centres)))
    fids *= 1j * np.sin(coupling * t) if coupling else 1 - (t == 0) / 2
    along = np.fft.fftshift(np.fft.ifft(fids, 1024, axis=0), axes=0) * rng.uniform(0.5, 1, 24)
    places, schedule = rng.uniform(0.1, 0.4, (24, len(grid))), generate(grid, "50%")
    real, imaginary = (analytic(grid, places, part).reshape(1024, -1) for part in (along.real, along.imag))
    return (real + 1j * imaginary)[:, schedule.positions()], schedule


@pytest.mark.parametrize("grid", [(32,), (8, 6)])
@pytest.mark.parametrize(("p0", "p1"), [(25, 0), (-60, 90)])
def test_the_direct_phase_is_read_to_a_degree_or_two(grid, p0, p1):
    found = estimate_direct_phase(*direct_data(grid, lambda f: p0 + p1 * f), PLACE)
    assert found.p0 + found.p1 * np.array([0.1, 0.8]) == pytest.approx(p0 + p1 * np.array([0.1, 0.8]), abs=2)
    assert found.agreement > 0.99
    assert found.misfit == pytest.approx(np.sqrt(np.mean((p0 + p1 * np.linspace(0.1, 0.8, 24)) ** 2)), abs=3)


@pytest.mark.parametrize("p1", [0, 70])
def test_a_finished_spectrum_tells_the_phase_of_its_data_whatever_has_been_applied(p1):
    data, _ = direct_data((32,), lambda f: 25 + p1 * f)
    applied = Axis(p0=-15, p1=p1)
    turned = (data * np.exp(1j * applied.phase_at(PLACE))[:, None, None]).real
    planes = np.random.default_rng(0).normal(0, 0.004 * turned.max(), (1024, 64)).astype(np.float32)
    planes[:, 20] += turned[:, 0, 0]
    reading = PhaseReading.of_spectrum(lambda a, b: planes[a:b], planes.shape, 1, PLACE, applied, ())
    axis, _ = reading.settle(Axis(p0=None, p1=None), "keep")
    assert (axis.p0, axis.p1) == pytest.approx((25, p1), abs=2)
    assert reading.agreement > 0.97
    assert reading.uncertainty < 2


@pytest.mark.parametrize(
    ("scatter", "coupling", "p0", "words"),
    [(0, 0.02, None, "antiphase"), (90, 0, 0.0, "share no one phase"), (0, 0, None, None), (0, 0, 25.0, None)],
)
def test_a_direct_phase_that_the_peaks_cannot_confirm_draws_a_warning(scatter, coupling, p0, words):
    data, schedule = direct_data((32,), lambda f: 25 + scatter * np.random.default_rng(1).normal(size=24), coupling)
    axis, warnings = PhaseReading.of_samples(data, schedule, PLACE, Axis(), ()).settle(Axis(p0=p0), "correct")
    assert [words is not None and words in warning for warning in warnings] == [True] * bool(words), warnings
    assert words or axis.p0 == pytest.approx(25, abs=2)
