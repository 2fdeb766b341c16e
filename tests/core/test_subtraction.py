"""What is subtracted of a companion, and what a solver is then told to expect."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from nusecho import Axis
from nusecho._plugins import subtraction
from nusecho._plugins.problem import Related
from nusecho._plugins.subtraction import _gaussian, _signal_of, confirmed, for_evidence, remainder
from nusecho.processing import Transform, Window
from stand_ins import noisy, posed, profiles
from support import analytic, distance

SIGNAL = analytic((32,), [[0.25]], np.full((6, 1), 100 * np.sqrt(2)), decay=0)  # its root mean square is 100


def knowing(data, signal=SIGNAL, expected=0.6, subtracted=1.0):
    shares = (np.broadcast_to(np.float32(share), len(data)) for share in (expected, subtracted))
    return replace(posed(data), _related=Related(signal, *shares))


def test_the_first_reconstruction_expects_less_only_as_far_as_the_companion_is_subtracted():
    found = for_evidence(knowing(SIGNAL, subtracted=[0, 0.5, 1, 3, -1, 0]))._related.expected / 0.6
    lowered = found[2]
    assert 0.2 < lowered < 0.6
    assert found == pytest.approx([1, (1 + lowered) / 2, lowered, lowered, 1, 1])


def test_the_peaks_that_are_expected_in_the_remainder_are_in_proportion_to_what_is_left_above_the_noise():
    def expected(left, scale=1):
        problem = knowing(scale * SIGNAL + np.hypot(left, 1), scale * SIGNAL)
        found = remainder(problem, scale * SIGNAL)
        assert found.data == pytest.approx(np.hypot(left, 1), rel=1e-3)
        return found._related.expected * 100 * scale

    factor = expected(10)[0] / 10
    assert 1 < factor < 2.5
    assert expected(1.5) == pytest.approx(1.5 * factor, rel=1e-3)
    assert expected(10, scale=7) == pytest.approx(10 * factor, rel=1e-3)
    assert expected(80) == pytest.approx(60)
    # What hides in the noise is still expected.
    assert expected(0) == pytest.approx(expected(0.2))
    assert 0.3 < expected(0)[0] / factor < 1


def test_where_nothing_is_subtracted_or_predicted_the_expectation_stays():
    found = remainder(knowing(SIGNAL, subtracted=[0, 0, 1, 1, -1, 0.5]), SIGNAL)._related.expected
    assert found[:2] == pytest.approx(0.6)
    assert found[2:].max() < 0.05
    assert remainder(knowing(SIGNAL, 0 * SIGNAL), 0 * SIGNAL)._related.expected == pytest.approx(0.6)


def test_neighbours_are_weighted_by_their_distance_on_the_whole_axis():
    points = np.array([3, 4, 9, 10, 500])
    weights = _gaussian(points, 2.5)
    assert weights == pytest.approx(norm.pdf(points[:, None], points, 2.5) / norm.pdf(0, 0, 2.5), abs=1e-15)
    assert weights.min() > np.finfo(np.float32).tiny


@pytest.mark.parametrize("grid", [(24,), (12, 10), (6, 5, 4)])
@pytest.mark.parametrize("start", [0, 0.5])
def test_the_real_spectrum_gives_its_signal_back_but_for_the_end_of_the_window(grid, start):
    axes = (Axis(p0=-180 * start, p1=360 * start),) * len(grid)
    fid = analytic(grid, [[0.3, 0.6, 0.8][: len(grid)]], [[1], [-2]], start=start)
    got = _signal_of(posed(fid, None, axes), Transform(axes, (Window("cos"),) * len(grid))(fid))
    early = (slice(None), *(slice(2 * n - 4) for n in grid[::-1]))
    assert distance(got[early], fid[early]) < 1e-5
    assert np.all(abs(got) < abs(fid) + 1e-5)


def kept(grid=(48,), height=50, seen=0.0, unexplained=0.0, other=0.0):
    """Return the share of a peak that is confirmed, if a reconstruction shows a share of it and the samples have it.

    They also have a signal of this size that is not the companion's, and both have an `other` peak.
    """
    along, d = height * profiles(9, [4], 1.5), len(grid)
    peak, steady = (analytic(grid, [[place] * d], along, decay=2) for place in (0.25, 0.7))
    problem = posed(
        peak + other * steady + unexplained * np.sqrt(np.mean(peak**2, axis=tuple(range(1, d + 1)), keepdims=True))
    )
    got = confirmed(problem, peak + other * steady, seen * peak + other * steady) - other * steady
    return np.vdot(got[4], peak[4]) / np.vdot(peak[4], peak[4])


@pytest.mark.parametrize("grid", [(48,), (16, 12)])
@pytest.mark.parametrize("height", [3, 1e8])
def test_a_peak_is_subtracted_the_more_the_higher_a_reconstruction_shows_it(grid, height):
    shares = [kept(grid, height, seen, unexplained=30) for seen in (-1, 0.2, 0.35, 0.4, 0.45, 0.65, 3)]
    assert shares[:2] + shares[-2:] == pytest.approx([0, 0, 1, 1], abs=0.01)
    assert 0.15 < shares[2] < shares[3] - 0.1 < shares[4] - 0.2 < 0.65
    assert shares[3] == pytest.approx((shares[2] + shares[4]) / 2, abs=1e-3)


@pytest.mark.parametrize("grid", [(48,), (16, 12)])
def test_an_unseen_peak_is_subtracted_only_if_far_less_than_its_power_is_left(grid):
    shares = [kept(grid, 1e4, unexplained=size) for size in (0, 0.25, 0.4, 0.6)]
    assert shares[:2] + shares[3:] == pytest.approx([1, 1, 0], abs=0.04)
    assert 0.2 < shares[2] < 0.8
    # Its own power counts, and not that of a stronger peak at the same direct point.
    assert kept(grid, 1e4, unexplained=0.6, other=3) == pytest.approx(0, abs=0.1)
    assert kept(grid, 1e4, unexplained=0.2, other=3) == pytest.approx(1, abs=0.05)


def test_an_unseen_peak_that_could_hide_in_the_noise_is_not_subtracted():
    def kept_in_noise(size):
        peak = SIGNAL * size / 100
        return np.vdot(confirmed(posed(peak + 1), peak, 0 * peak), peak) / np.vdot(peak, peak)

    assert [kept_in_noise(size) for size in (0.8, 2.2)] == pytest.approx([0, 1], abs=0.05)


def test_the_evidence_is_the_same_for_a_spectrum_that_is_mirrored_or_moved():
    def confirmed_at(places):
        signal, shown = (
            analytic((32,), np.array(places)[:, None], 9 * profiles(5, [2, 2]) * h) for h in ([1, 0.6], [1, 0])
        )
        return confirmed(posed(shown), signal, shown).view(np.complex64)

    found = confirmed_at([0.3, 0.36])
    assert distance(confirmed_at([0.7, 0.64]), found.conj()) < 1e-4
    assert distance(confirmed_at([0.8, 0.86]), found * (-1) ** np.arange(32)) < 1e-4
    assert distance(found, analytic((32,), [[0.3]], 9 * profiles(5, [2])).view(np.complex64)) < 0.2


def test_a_large_signal_is_confirmed_in_pieces_and_an_empty_one_stays_empty(monkeypatch):
    monkeypatch.setattr(subtraction, "_PIECE", 2 * 64)
    shown = SIGNAL * np.repeat([1, 0, 1], 2)[:, None]
    assert distance(confirmed(posed(noisy(shown)), SIGNAL, shown)[:, :56], shown[:, :56]) < 1e-3
    assert not confirmed(posed(SIGNAL), 0 * SIGNAL, SIGNAL).any()
