"""The typical decay and width of lines, and the noise, in signals that are made with known ones."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from nusecho import Axis, InputError, Interferogram, Schedule
from nusecho._estimate.noise import estimate_noise
from nusecho.decay import decaying, direct_correlation, estimate_decay, estimate_width
from nusecho_plugins.representations.echo import Echo
from stand_ins import noisy, posed, profiles, scattered
from support import analytic, distance


def decayed(grid, rates, heights):
    """Return direct points whose numbers have exactly the power of a decaying signal and of the noise."""
    times = np.indices([2 * n for n in grid]).T // 2 / grid
    return np.hypot(np.multiply.outer(heights, np.exp(-times @ rates)), 1)


@pytest.mark.parametrize(("grid", "rates"), [((64,), [1.37]), ((20, 12), [0.4, 1.25]), ((8, 6, 5), [0.9, 0, 0.31])])
@pytest.mark.parametrize("height", [6, 1e4])
def test_the_decay_of_each_axis_is_found_above_the_noise_also_with_partial_components(grid, rates, height):
    points, full = scattered(grid, 50).points, decayed(grid, rates, [height, 0, 2 * height])
    mask = np.random.default_rng(0).random((50, 2 ** len(grid))) < 0.6
    mask[:, 1] = True
    for schedule in (Schedule(points, grid), Schedule(points, grid, mask)):
        assert estimate_decay(posed(full, schedule)) == pytest.approx(rates, abs=0.001)


def test_noise_and_growing_signals_have_no_decay():
    assert estimate_decay(posed(noisy(np.zeros((9, 32, 32))))) == (0, 0)
    assert estimate_decay(posed(decayed((64,), [-1], [30]))) == (0,)


def test_the_decay_is_that_of_most_of_the_amplitude_and_not_of_one_strong_peak():
    def typical(strong, count):
        return estimate_decay(
            posed(np.concatenate([decayed((64,), [0], [strong]), decayed((64,), [1], [30] * count)]))
        )[0]

    assert typical(300, 200) > 0.8
    assert typical(3000, 10) < 0.1
    assert typical(200, 10) == pytest.approx(typical(2000, 100), abs=0.01)


def test_direct_points_with_little_more_than_noise_have_less_say_than_their_amplitude():
    weak, strong = decayed((64,), [0], [1.5] * 100), decayed((64,), [1], [30])
    assert estimate_decay(posed(np.concatenate([weak, strong])))[0] > 0.3


def test_the_lines_that_are_in_phase_at_time_zero_do_not_pass_for_a_decay():
    full = decayed((40, 40), [0.5, 1], [30])
    full[:, :4] *= 3
    full[:, :, :4] *= 3
    assert estimate_decay(posed(full, 200)) == (0.5, 1)
    assert estimate_decay(
        posed(full, Schedule([(0, 0), *((k, k * k % 31 + 3) for k in range(3, 40, 4))], (40, 40)))
    ) == (0.5, 1)
    # Where hardly any other sample is left, they must do.
    early = Schedule([(k, 0) for k in range(40)] + [(0, k) for k in range(1, 40)] + [(9, 9)], (40, 40))
    assert estimate_decay(posed(decayed((40, 40), [0.5, 1], [30]), early)) == (0.5, 1)


def test_a_signal_that_has_died_away_does_not_make_the_decay_endless():
    for height in (5, 1e4, 1e8):
        assert 0.2 < estimate_decay(posed(decayed((64,), [20], [height])))[0] < 5


def test_a_known_coupling_is_not_taken_for_a_decay():
    doublet = analytic((64,), [[0.3]], [900], decay=0.8) * np.repeat(np.cos(np.pi * 6 * np.arange(64) / 1000), 2)
    problem = posed(doublet, None, [Axis(sw=1000.0)])
    assert estimate_decay(replace(problem, representation=Echo(coupling=(6.0,)))) == (0.8,)
    assert estimate_decay(problem)[0] > 1.5


def test_the_atoms_decay_by_their_rate_over_the_grid_and_go_on_beyond_it():
    problem = replace(posed(np.zeros((1, 12, 20))), size=(15, 6))
    operator = decaying(problem, (2.0, 0.5), 3)
    atom = operator.synthesize(np.float32([np.arange(operator.atoms) == 100]))[0]
    size = np.linalg.norm(atom.reshape(6, 2, 15, 2), axis=(1, 3))
    assert distance(size / size[0, 0], np.exp(-0.5 * np.arange(6)[:, None] / 6 - 2 * np.arange(15) / 10)) < 1e-5
    assert operator.atoms == 45 * 18
    assert decaying(problem, (0, 0), 100).atoms > 1e5
    with pytest.raises(InputError, match="oversampling 1000 on 15 x 6 increments makes 90,000,000 unknowns"):
        decaying(problem, (0, 0), 1000)


@pytest.mark.parametrize("rows", [64, 2000])
@pytest.mark.parametrize("evening", [0, 1])
def test_smoothed_noise_is_correlated_like_its_filter(rows, evening):
    data = gaussian_filter1d(noisy(np.zeros((300, rows))), 2, axis=0, mode="wrap")
    want = np.exp(-(np.arange(7) ** 2) / (4 * 2**2))
    assert direct_correlation(posed(data), 7, 8, evening) == pytest.approx(want, abs=0.025)


@pytest.mark.parametrize("scale", [1, 1e3])
@pytest.mark.parametrize(("evening", "weight"), [(0, 81), (0.5, 9), (1, 1)])
def test_a_line_counts_by_its_power_its_amplitude_or_not_at_all_by_its_height(evening, weight, scale):
    # The higher line alternates from one direct point to the next, and the lower one does not.
    data = np.zeros((120, 4))
    data[20:30], data[80:90] = scale, 9 * scale * (-1.0) ** np.arange(10)[:, None]
    found = direct_correlation(posed(data), 2, 3, evening)
    alone = direct_correlation(posed(data[:60]), 2, 3, evening)[1]
    assert found == pytest.approx([1, alone * (1 - weight) / (1 + weight)], abs=1e-5)
    assert direct_correlation(posed(data[::-1]), 2, 3, evening) == pytest.approx(found)


def test_a_slow_change_of_the_height_is_evened_out_and_there_is_no_correlation_beyond_the_axis():
    data = np.exp(np.arange(200) / 20)[:, None] * np.ones(2)
    assert direct_correlation(posed(data), 101, 2, 1)[[50, 100]] == pytest.approx([0.75, 0.5], abs=0.01)
    assert direct_correlation(posed(np.ones((3, 2))), 6, 1, 0) == pytest.approx([1, 2 / 3, 1 / 3, 0, 0, 0])
    assert not direct_correlation(posed(np.zeros((3, 2))), 2, 1, 1).any()


@pytest.mark.parametrize("width", [0.8, 1.3, 2.5, 6])
def test_the_width_is_that_of_the_lines_and_not_of_the_hump_at_the_first_increments(width):
    data = gaussian_filter1d(noisy(np.zeros((1000, 64)), 50), width, axis=0, mode="wrap")
    data[:, :4] += 500
    assert estimate_width(posed(data)) == pytest.approx(width, rel=0.04)


def test_lines_of_one_point_have_no_width_and_a_flat_strip_is_as_wide_as_can_be_seen():
    assert estimate_width(posed(noisy(np.zeros((200, 64))))) == 0
    assert estimate_width(posed(np.ones((1, 64)))) == 0
    assert estimate_width(posed(np.ones((2000, 8)))) > 20
    assert estimate_width(posed(profiles(60, [30], 2) * np.ones(4))) == pytest.approx(2, rel=0.05)


def noise_of(full, samples):
    grid = tuple(n // 2 for n in full.shape[:0:-1])
    return estimate_noise(Interferogram.from_grid(full, scattered(grid, samples)))


@pytest.mark.parametrize("scale", [1e-15, 1, 1e15])
def test_the_noise_is_found_on_any_scale_beside_empty_direct_points_and_a_filtered_solvent(scale):
    full = noisy(np.zeros((400, 192))) * np.repeat([0, 0.1, 1, 20], [100, 3, 147, 150])[:, None]
    assert noise_of(scale * full, 90) / scale == pytest.approx(1, rel=0.07)


def test_a_signal_that_has_decayed_by_the_last_third_is_no_noise():
    rest = noisy(np.zeros((200, 40, 48)), 5, seed=1) * (np.add.outer(np.arange(40) / 40, np.arange(48) / 48) < 0.9)
    assert noise_of(noisy(rest), 150) == pytest.approx(1, rel=0.08)


def test_the_latest_samples_are_those_late_on_their_own_axes_although_one_axis_is_far_longer():
    times = np.add.outer(np.arange(8) // 2 / 4, np.arange(160) // 2 / 80)
    assert noise_of(noisy(noisy(np.zeros((200, 8, 160)), 5, seed=1) * (times < 0.95)), 200) == pytest.approx(
        1, rel=0.08
    )


def test_the_lines_of_the_quietest_points_take_no_noise_with_them():
    places = np.random.default_rng(0).uniform(0.1, 0.9, (300, 1))
    full = analytic((64,), places, 40 * np.repeat(np.eye(100), 3, axis=1), decay=0.5)
    assert noise_of(noisy(full, 0.5), 48) == pytest.approx(0.5, rel=0.12)


def test_data_without_noise_get_a_trace_of_it_and_zeros_get_none():
    full = analytic((32,), [[0.25]], [[3], [1e-7]], decay=0)
    assert 1e-6 < noise_of(full, 20) < 1e-4
    assert noise_of(0 * full, 20) == 0
