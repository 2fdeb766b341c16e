"""Settling the phases of the indirect axes: by the first increment, by the peaks, and by held-out samples."""

import numpy as np
import pytest

from nusecho import Axis, Schedule
from nusecho._estimate import indirect_phases
from nusecho._estimate.indirect_phases import _error_at_time_zero, _fitted, settle_phases
from nusecho._phase.peak_phases import PeakPhases
from stand_ins import noisy, posed
from support import analytic


def starting(degrees, height=100.0, later=None, axis=None, points=40):
    """Return the problem of direct points whose first increment has these angles, with either sign."""
    values = np.full((points, 8), height if later is None else later, complex)
    values[:, 0] = height * np.exp(1j * np.radians(np.resize(degrees, points))) * (-1) ** (np.arange(points) // 2)
    return posed(values.view(float), None, [axis or Axis()])


@pytest.mark.parametrize(
    ("degrees", "axis", "error"),
    [
        (1.23, Axis(), 1.23),
        (-2.8, Axis(), -2.8),
        (3.3, Axis(), None),
        (-3.3, Axis(), None),
        (90, Axis(), None),
        (-38, Axis(p0=40), 2),
        (42, Axis(p0=40, negate=True), -2),
        (0, Axis(p0=None), None),
        (0, Axis(p1=180), None),
    ],
)
def test_the_first_increment_shows_a_small_error_and_leaves_a_large_one_in_doubt(degrees, axis, error):
    assert _error_at_time_zero(starting(degrees, axis=axis), 0) == error


@pytest.mark.parametrize(
    ("spread", "height", "confirms"), [(9, 100, True), (11, 100, False), (22, 3, True), (33, 3, False)]
)
def test_the_first_increment_confirms_nothing_if_its_angles_scatter_more_than_the_noise_explains(
    spread, height, confirms
):
    assert _error_at_time_zero(starting([spread, -spread], height), 0) == (0 if confirms else None)


@pytest.mark.parametrize(
    ("height", "later", "confirms"), [(2, 0, True), (1.5, 0, False), (100, 200, True), (100, 225, False)]
)
def test_a_first_increment_that_is_weak_beside_the_noise_or_the_later_ones_confirms_nothing(height, later, confirms):
    assert _error_at_time_zero(starting(0, height, later), 0) == (0 if confirms else None)


@pytest.mark.parametrize("height", [5, 1e4])
@pytest.mark.parametrize(("points", "spread", "error"), [(48, 1.8, 2), (48, 2.2, 0), (12, 0.9, 2), (12, 1.1, 0)])
def test_a_small_error_counts_only_beyond_four_standard_errors_of_every_third_point(height, points, spread, error):
    assert _error_at_time_zero(starting([2 + spread, 2 - spread], height, points=points), 0) == error


def test_each_axis_has_its_own_first_increment_and_needs_all_its_components():
    x, y, z = (analytic((4,), [[0.3]], [10], phase=degrees)[0] for degrees in (1, -2, 2.5))
    full = np.einsum("k,j,i->kji", z, y, x)[None]
    assert [_error_at_time_zero(posed(full), k) for k in range(3)] == [1, -2, 2.5]
    assert _error_at_time_zero(posed(x[None], Schedule([1, 2], 4)), 0) is None
    assert _error_at_time_zero(posed(x[None], Schedule([0, 1], 4, [[1, 0], [1, 1]])), 0) is None


def needing(p0, p1, places=None, scatter=0.0):
    """Return the readings of peaks that need these phases. Every other one is off by `scatter` to either side."""
    places = np.linspace(0.1, 0.9, 20) if places is None else np.asarray(places)
    angles = np.radians(scatter * (-1) ** np.arange(len(places)) - p0 - p1 * places)
    traces = np.exp(1j * angles)[:, None] / (1 + 1j * np.linspace(-32, 32, 129))
    return PeakPhases(angles, places, np.full(len(places), 1 / len(places)), np.ones(len(places), bool), traces)


@pytest.mark.parametrize(
    ("peaks", "given", "misses", "want"),
    [
        (needing(-70, 180), None, {}, (-70, 180)),
        (needing(-160, 360), None, {}, (-160, 360)),
        (needing(10, 40), None, {}, (10, 40)),
        (needing(-50, 140), None, {}, (-70, 180)),
        (needing(30, -40), None, {}, (10, 0)),
        # One group of peaks fits any start.
        (needing(20, 0, [0.5] * 8), None, {}, (20, 0)),
        (needing(20, 0, [0.5] * 8), None, {180: 0.95}, (20, 0)),
        (needing(20, 0, [0.5] * 8), None, {180: 0.8}, (-70, 180)),
        (needing(20, 0, [0.5] * 8), 100, {}, (-30, 100)),
        # Only held-out samples overrule a given start.
        (needing(-70, 180), 0, {180: 0.95}, (20, 0)),
        (needing(-70, 180), 0, {180: 0.8}, (-70, 180)),
        (needing(-10, 60), 0, {60: 0.8}, (-10, 60)),
    ],
)
def test_of_the_starts_that_fit_and_predict_alike_the_given_or_the_earliest_wins(
    monkeypatch, peaks, given, misses, want
):
    def miss(strip, axes, echo):
        assert (echo, [axis.label for axis in axes]) == (True, ["x", "y", "z"])
        return 5 * misses.get(round(axes[1].p1 / 10) * 10, 1)

    monkeypatch.setattr(indirect_phases, "miss", miss)
    found = _fitted(None, peaks, [Axis(label=name) for name in "xyz"], 1, Axis(p1=given))
    assert (found.p0, found.p1) == pytest.approx(want, abs=1.5)


@pytest.fixture
def settled(monkeypatch):
    """Settle one axis on these readings, where the echo misses held-out samples by so many times as much as none."""

    def settled(peaks, axis, policy="warn", echo_miss=1.0, antiphase=False):
        monkeypatch.setattr(indirect_phases, "peak_phases", lambda strip: [peaks])
        monkeypatch.setattr(indirect_phases, "is_antiphase", lambda problem, k: antiphase)
        monkeypatch.setattr(indirect_phases, "miss", lambda strip, axes, echo: 3 * (echo_miss if echo else 1))
        found = settle_phases(posed(analytic((16,), [[0.3]], [50], phase=77), None, [axis]), tuple, [policy])
        return [axes and (axes[0].p0, axes[0].p1) for axes in (found.axes, found.echo)] + [found.is_expected]

    return settled


@pytest.mark.parametrize(
    ("off", "scatter", "policy", "applied", "echo", "warns"),
    [
        (2, 0, "warn", 20, 20, False),
        (4, 0, "warn", 20, 24, False),
        (4, 18, "warn", 20, 20, False),
        (9, 18, "warn", 20, 29, False),
        (9, 0, "correct", 20, 29, False),
        (13, 0, "warn", 20, 33, True),
        (13, 0, "correct", 33, 33, True),
        (13, 0, "keep", 20, 20, False),
    ],
)
def test_the_echo_gets_a_noticeably_better_phase_and_the_user_hears_of_a_visible_error(
    settled, caplog, off, scatter, policy, applied, echo, warns
):
    assert settled(needing(20 + off, 0, scatter=scatter), Axis(p0=20), policy) == [(applied, 0), (echo, 0), False]
    assert ("degrees off" in caplog.text) == warns


@pytest.mark.parametrize(
    ("scatter", "echo_miss", "has_echo"),
    [(15, 99, True), (30, 1.5, True), (30, 1.9, False), (42, 0.9, True), (42, 1.1, False)],
)
def test_the_less_the_peaks_agree_the_better_the_echo_must_predict(settled, caplog, scatter, echo_miss, has_echo):
    peaks = needing(20, 0, [0.5] * 400, scatter)
    assert settled(peaks, Axis(p0=20), echo_miss=echo_miss) == [(20, 0), (20, 0) if has_echo else None, False]
    assert not caplog.text
    assert settled(peaks, Axis(p0=None), echo_miss=echo_miss)[0] == (20, 0)
    assert ("do not share one phase. It is taken as p0 20, p1 0. Check it, and give --p0 1=" in caplog.text) != has_echo


@pytest.mark.parametrize(
    ("axis", "policy", "words"),
    [
        (Axis(p0=None, p1=None, label="15N"), "keep", "indirect axis 1 (15N) is estimated as p0 -70, p1 180."),
        (Axis(p0=None, p1=180), "warn", "indirect axis 1 is estimated as p0 -70."),
        (Axis(p0=-70, p1=None), "warn", "indirect axis 1 is estimated as p1 180."),
        (Axis(p0=None, p1=None), "correct", None),
    ],
)
def test_what_is_absent_is_estimated_and_named(settled, caplog, axis, policy, words):
    assert settled(needing(-70, 180), axis, policy) == [(-70, 180), (-70, 180), False]
    assert caplog.messages == [f"the phase of {words}"] * bool(words)


def test_the_echo_takes_another_start_even_if_the_peaks_hardly_tell_it_from_the_given_one(settled, monkeypatch):
    for given, best in [(0, 180), (180, 0)]:
        monkeypatch.setattr(indirect_phases, "_fitted", lambda *_, p1=best: Axis(p0=-p1 / 2, p1=p1))
        found = settled(needing(0, 0, [0.5] * 8), Axis(p0=-given / 2, p1=given))
        assert found[:2] == [(-given / 2, given), (-best / 2, best)]


def test_a_phase_that_is_corrected_keeps_its_sign_only_for_the_host(settled):
    assert settled(needing(40, 0), Axis(p0=200), "correct")[:2] == [(220, 0), (40, 0)]


@pytest.mark.parametrize(("p0", "echo_miss", "has_echo"), [(20, 0.9, True), (20, 1.1, False), (None, 0.9, False)])
def test_for_antiphase_multiplets_held_out_samples_can_only_confirm_a_given_phase(settled, p0, echo_miss, has_echo):
    found = settled(None, Axis(p0=p0), echo_miss=echo_miss, antiphase=True)
    assert found == [(p0 or 0, 0), (20, 0) if has_echo else None, not has_echo]


def test_without_a_peak_a_given_phase_is_trusted_and_an_absent_one_is_asked_for(caplog):
    noise = noisy(np.zeros((4, 8, 8)))
    given = (Axis(p0=10), Axis(p0=20))
    assert settle_phases(posed(noise, None, given), tuple, ["warn"] * 2).echo == given
    assert not caplog.text
    assert settle_phases(posed(noise, None, (given[0], Axis(p0=None, p1=None))), tuple, ["warn"] * 2).echo is None
    (message,) = caplog.messages
    assert "axis 2 cannot be told: no peak is strong enough. It is taken as p0 0, p1 0" in message
    assert "--p0 2=DEG (-yP0 in pipe)" in message


def test_the_solvent_has_no_say_in_the_phase():
    full = np.concatenate([analytic((16,), [[0.3]], [height], phase=p) for height, p in [(900, 50), (50, -12)]])
    problem = posed(full, None, [Axis(p0=10)])
    found = settle_phases(problem, lambda: ((0, 1),), ["warn"])
    assert (found.axes[0].p0, found.echo[0].p0) == (10, 12)
    assert settle_phases(problem, lambda: ((0, 2),), ["correct"]).echo == problem.axes


def test_an_axis_that_is_kept_stays_while_the_other_is_refined():
    problem = posed(analytic((6, 6), [[0.3, 0.6]], [50], phase=2))
    assert [axis.p0 for axis in settle_phases(problem, tuple, ["keep", "warn"]).echo] == [0, -2]
