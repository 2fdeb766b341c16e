"""Reading the direct phase from lines whose phase is known, and what is made of the reading."""

import numpy as np
import pytest

from nusecho import Axis, Schedule
from nusecho._phase.line_shapes import REACH
from nusecho._phase.peak_phases import PeakPhases
from nusecho.processing import PhaseReading, estimate_direct_phase, settle_direct_phase
from nusecho.processing._direct_phase import _peak_phases, _spacing, _symmetry
from nusecho.processing._direct_traces import Traces
from support import analytic


def line(x, width=2.0):
    return 1 / (1 - 1j * x / width)


def modulo_180(degrees):
    return (degrees + 90) % 180 - 90


@pytest.mark.parametrize("width", [1, 3, 5])
def test_a_symmetric_line_gives_its_phase_wherever_its_centre_lies_between_the_points(width):
    x, phases = np.arange(-8 * width, 8 * width + 1), np.array([0.3, -1.1, 0.8, 0.0, 1.3])
    centres = np.array([0, 0.2, -0.35, 0.9, -0.9]) * width
    traces = line(x - centres[:, None], 2 * width) * np.exp(1j * phases[:, None])
    angles, symmetry = _symmetry(traces[..., None] * [3, -1], width)
    assert angles == pytest.approx(phases, abs=0.02)
    assert symmetry == pytest.approx(1, abs=0.03 / width)


@pytest.mark.parametrize("width", [2, 3])
def test_a_near_neighbour_spoils_the_symmetry_but_a_distant_one_does_not(width):
    x = np.arange(-8 * width, 8 * width + 1) / width
    traces = np.array([np.exp(-(x**2)) + 0.7j * np.exp(-((x - apart) ** 2)) for apart in (2.5, -2.5, 4.5, 7)])
    symmetry = _symmetry(traces[..., None], width)[1]
    assert symmetry[0] == pytest.approx(symmetry[1])
    assert 0.7 < symmetry[0] < 0.9 < symmetry[2] < 0.99 < symmetry[3] <= 1


def traces_of(lines, heights, width=2):
    lines = np.array(lines)[..., None]
    return Traces(10 * np.arange(1, len(lines) + 1), np.array(heights), lines, lines, width)


@pytest.mark.parametrize("width", [1, 3])
def test_a_peak_weighs_by_its_height_and_far_less_if_it_overlaps_another(width):
    x, applied = np.arange(-REACH * width, REACH * width + 1) / width, np.linspace(0, 1, 101)
    pure = line(x) * np.exp(0.5j)
    lines = [pure, pure, pure, pure + 0.8 * line(x - 3), pure + 0.5 * line(x + 13, 0.3)]
    peaks = _peak_phases(traces_of(lines, [1, 0.5, 0.05, 1, 1], width), np.arange(101) / 200, applied)
    assert peaks.angles[:3] == pytest.approx([0.4, 0.3, 0.2], abs=1e-6)
    assert peaks.places == pytest.approx([0.05, 0.1, 0.15, 0.2, 0.25])
    assert peaks.weights.sum() == pytest.approx(1)
    assert peaks.weights[[1, 2, 4]] / peaks.weights[0] == pytest.approx([0.5, 0.05, 1], rel=0.03)
    assert 0.01 < peaks.weights[3] / peaks.weights[0] < 0.3
    assert peaks.clear.tolist() == [True, True, False, True, True]
    assert peaks.traces[1] ** 2 == pytest.approx((line(x) * np.exp(0.3j)) ** 2)


@pytest.mark.parametrize(("height", "antiphase"), [(0.3, False), (0.55, False), (0.65, True), (1.0, True)])
def test_the_multiplets_are_antiphase_if_those_with_most_of_the_height_are(height, antiphase):
    x = np.arange(-2 * REACH, 2 * REACH + 1)
    doublet, single = (1 / (2 - 1j * (x - 0.5)) - 1 / (2 - 1j * (x + 0.5))) * np.exp(0.4j), 1 / (2 - 1j * x)
    peaks = _peak_phases(traces_of([doublet, single, single], [height, 0.3, 0.3]), np.zeros(50), np.zeros(50))
    assert peaks.antiphase is antiphase
    assert modulo_180(np.degrees(peaks.angles[0 if antiphase else 1] - 0.4 * antiphase)) == pytest.approx(0, abs=0.1)


def test_the_spacing_of_the_points_is_known_only_with_a_spectral_width():
    place = np.array([0.25, 0.26, 0.3])
    assert _spacing(Axis(sw=800.0), place) == _spacing(Axis(sw=800.0), place[:2]) == pytest.approx(8)
    assert _spacing(Axis(), place) is _spacing(Axis(sw=800.0), place[:1]) is None


PLACE, CENTRES = np.arange(256) / 256, np.arange(24, 250, 30)


def lines_that_need(p0, p1):
    return line(np.arange(256)[:, None] - CENTRES) * np.exp(-1j * np.radians(p0 + p1 * PLACE))[:, None]


def samples_that_need(p0, p1):
    peaks = analytic((16,), np.linspace(0.12, 0.88, 8)[:, None], np.eye(8)).reshape(8, 16, 2)
    return np.tensordot(lines_that_need(p0, p1), peaks, 1) + np.random.default_rng(0).normal(0, 0.01, (256, 16, 2))


@pytest.mark.parametrize(("p0", "p1"), [(25, 0), (-40, 0), (-100, 250)])
def test_the_estimate_has_the_phases_of_the_lines_and_says_how_far_off_they_are(p0, p1):
    found = estimate_direct_phase(samples_that_need(p0, p1), Schedule.full(16), PLACE)
    assert (found.p0, found.p1, found.agreement) == pytest.approx((p0, p1, 1), abs=1.5, rel=0)
    assert found.agreement > 0.999
    doubled = np.cos(2 * np.radians(p0 + p1 * PLACE[CENTRES])).mean()
    assert found.misfit == pytest.approx(np.degrees(np.arccos(doubled)) / 2, abs=3)


@pytest.mark.parametrize("p1", [0, -1500])
def test_a_steep_slope_that_is_known_does_not_skew_the_reading(p1, caplog):
    data, schedule = samples_that_need(30, p1), Schedule.full(16)
    settled = settle_direct_phase(data, schedule, PLACE, Axis(p0=None, p1=p1), "correct")
    assert (modulo_180(settled.p0), settled.p1) == pytest.approx((30, p1), abs=0.5)
    reading = PhaseReading.of_samples(data, schedule, PLACE, Axis(p1=p1), ())
    assert reading.agreement == pytest.approx(1, abs=1e-3)
    assert reading.uncertainty < 1
    assert not caplog.text
    assert settle_direct_phase(data, schedule, PLACE, Axis(p0=70, p1=p1), "warn").p0 == 70
    assert "about 40 degrees off" in caplog.text


@pytest.mark.parametrize("p1", [0, 700])
def test_a_finished_spectrum_tells_the_phase_that_it_should_have_had(p1):
    spectrum = (lines_that_need(20, 0) @ np.eye(8, 40, 5)).real
    axis = Axis(p0=15, p1=p1)
    reading = PhaseReading.of_spectrum(lambda start, stop: spectrum[start:stop], spectrum.shape, 1, PLACE, axis, ())
    assert reading.agreement > 0.99
    settled, _ = reading.settle(axis, "correct")
    assert (settled.p0, settled.p1) == pytest.approx((35, p1), abs=1.5)


def test_without_peaks_nothing_is_known_and_nothing_changes():
    reading, axis = PhaseReading(), Axis(p0=None, p1=None)
    assert (reading.uncertainty, reading.agreement, reading.settle(axis, "correct")) == (np.inf, 0, (axis, []))
    assert estimate_direct_phase(np.zeros((64, 16, 2), complex), Schedule.full(16), np.arange(64) / 64) is None


def reading_of(count, scatter=0, p1=0, antiphase=False):
    """Return a reading of peaks that need a p0 of 40. At each place one is `scatter` degrees off in each direction."""
    places = np.repeat(np.linspace(0.1, 0.8, count // 2), 2)
    angles = -np.radians(40 + p1 * places + np.resize([scatter, -scatter], count))
    traces = line(np.arange(-32, 33)) * np.exp(1j * angles[:, None])
    return PhaseReading(PeakPhases(angles, places, np.full(count, 1 / count), np.ones(count, bool), traces, antiphase))


@pytest.mark.parametrize(
    ("count", "scatter", "p0", "settled", "words"),
    [
        (8, 15, 0, 40, "which is used"),
        (8, 26, 0, 0, "To use that"),
        (100, 26, 0, 40, "which is used"),
        (20, 33, 0, 0, "share no one phase"),
        (8, 33, 0, 0, ""),
        (100, 0, 33, 33, ""),
        (100, 0, 28, 40, "about 12 degrees off"),
        (8, 15, None, 40, ""),
        (100, 26, None, 40, ""),
        (8, 26, None, 40, "do not agree well"),
        (400, 33, None, 40, "do not agree well"),
        (20, 40, None, None, ""),
    ],
)
def test_a_reading_is_trusted_as_far_as_its_peaks_are_many_and_agree(count, scatter, p0, settled, words):
    axis, warnings = reading_of(count, scatter).settle(Axis(p0=p0), "correct")
    assert (axis.p0, axis.p1) == (settled, 0)
    assert [words in warning for warning in warnings] == [True] * bool(words)


def test_phases_that_are_to_be_kept_are_not_judged_but_absent_ones_are_still_found():
    assert reading_of(20, 40).settle(Axis(), "keep") == (Axis(), [])
    assert reading_of(20).settle(Axis(p0=None), "keep") == (Axis(p0=40), [])
    assert reading_of(20, p1=50).settle(Axis(p0=40, p1=None), "keep") == (Axis(p0=40, p1=50), [])


def test_antiphase_multiplets_give_a_doubtful_phase_and_no_doubt_about_a_stored_one():
    reading = reading_of(20, p1=40, antiphase=True)
    for p1, want in ((None, Axis(p0=40, p1=40)), (0, Axis(p0=40 + 40 * 0.45, p1=0))):
        axis, (warning,) = reading.settle(Axis(p0=None, p1=p1), "correct")
        assert axis == want
        assert "antiphase" in warning
    assert reading_of(20, 40, antiphase=True).settle(Axis(), "correct") == (Axis(), [])
