"""The steps by which a stripe of solvent is told from real peaks."""

import numpy as np
import pytest

from nusecho import Interferogram, Schedule
from nusecho.processing import find_stripes, in_stripes, with_flanks
from nusecho.processing._stripes import _early_rows, _Featureless, _lines, _steady_signals, is_at_zero_frequency
from nusecho.schedules import generate
from support import analytic


def rows_of(schedule, places, amplitudes, decay=1.0):
    data = Interferogram.from_grid(analytic(schedule.grid, places, amplitudes, decay), schedule).data
    return data[:, schedule.components]


def test_a_stripe_includes_its_start_but_not_its_stop():
    assert np.flatnonzero(in_stripes(((5, 7), (0, 1)), 9)).tolist() == [0, 5, 6]


@pytest.mark.parametrize(("size", "near"), [(32, [31, 0, 1, 15, 16, 17]), (500, [498, 499, 0, 1, 2, *range(248, 253)])])
def test_zero_frequency_is_the_middle_and_the_edge_with_their_neighbours(size, near):
    assert set(np.flatnonzero(is_at_zero_frequency(np.arange(size)[:, None], [size]))) == set(near)


def test_a_peak_is_at_zero_frequency_only_if_it_is_so_on_every_axis():
    index = np.array([[8, 32], [0, 33], [8, 20], [4, 32], [8, 8]])
    assert is_at_zero_frequency(index, (16, 64)).tolist() == [True, True, False, False, False]


@pytest.mark.parametrize(("grid", "count"), [((20,), 4), ((6, 5), 16), ((4, 3, 4), 64), ((7, 1), 8)])
def test_the_steady_signals_span_the_peaks_in_the_middle_and_on_the_edge(grid, count):
    schedule = Schedule.full(grid)
    basis = _steady_signals(schedule)
    assert basis @ basis.T == pytest.approx(np.eye(count), abs=1e-5)
    places = np.random.default_rng(0).choice([0, 0.5], (6, len(grid)))
    rows = Interferogram.from_grid(analytic(grid, places, np.arange(6), decay=0, phase=35), schedule).data.ravel()
    assert rows @ basis.T @ basis == pytest.approx(rows, abs=1e-4)


def test_lines_reach_to_their_feet_and_a_shoulder_is_no_line():
    power = np.ones(60)
    power[10:18] = 5, 200, 1000, 150, 60, 80, 20, 3
    power[30:33], power[:2], power[58:], power[45] = (30, 400, 50), (90, 20), (12, 50), 3
    found = [(line.start, line.stop) for line in _lines(power, 0.0)]
    assert found == [(11, 14), (31, 33), (0, 2), (58, 60)]
    assert len(list(_lines(power, 70.0))) == 3


def test_lines_are_found_where_they_cover_most_of_the_axis():
    power = np.tile([1.0, 100, 300, 100], 10)
    assert [line.start for line in _lines(power, 0.0)] == list(range(1, 40, 4))


def test_the_early_rows_are_distinct_and_turned_to_be_real():
    schedule = Schedule([[5, 0], [0, 0], [1, 3], [0, 0], [2, 2]], (9, 9))
    real = np.random.default_rng(0).standard_normal((3, 5, 4))
    early, rows = _early_rows(7 * real * np.exp(1j * np.array([0.4, -1.0, 1.4]))[:, None, None], schedule)
    assert early.points.tolist() == [[0, 0], [2, 2], [1, 3], [5, 0]]
    want = real[:, [1, 4, 2, 0]].reshape(3, -1)
    assert rows == pytest.approx(want / abs(want).max(), abs=1e-6)
    assert not _early_rows(0 * real, schedule)[1].any()


def test_the_shares_of_the_power_are_those_of_signals_whose_parts_are_known():
    test = _Featureless(schedule := Schedule.full(16))
    wave, other, steady = rows_of(schedule, [[0.25], [0.875], [0.5]], np.eye(3), decay=0)
    assert test.varying_share(np.array([3 * wave + 4 * steady])) == pytest.approx(9 / 25, abs=1e-5)
    assert test._top_shares(np.array([5 * wave, 2 * wave + other])) / test._top_shares(wave[None]) == pytest.approx(
        [1, 4 / 5], abs=1e-5
    )
    ramp = np.repeat(np.sqrt(np.arange(1, 17)), 2)
    assert test._early_shares(np.array([wave, ramp])) == pytest.approx(
        np.array([[1 / 16, 1 / 4, 1 / 2], [1 / 136, 10 / 136, 36 / 136]])
    )


def test_the_earliest_samples_are_counted_in_shares_of_each_axis():
    schedule = Schedule([[0, 0], [0, 2], [10, 0], [30, 0], [39, 3]], (40, 4))
    shares = _Featureless(schedule)._early_shares(np.repeat(np.eye(5), 4, axis=1))
    assert shares.tolist() == [[1, 1, 1], [0, 0, 1], [0, 1, 1], [0, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("envelope", "steady", "wave", "is_featureless"),
    [
        (0, 0, 0, True),
        (0, 0, 0.15, True),
        (0, 0, 0.9, False),
        (0, 5, 0.9, False),
        (1.0, 0, 0, False),
        (-1.0, 0, 0, False),
        (1.0, 0.6, 0, False),
        (1.0, 2.5, 0, True),
    ],
)
def test_noise_is_featureless_unless_it_has_a_frequency_or_decays_or_grows(envelope, steady, wave, is_featureless):
    schedule = Schedule.full(100)
    noise = np.random.default_rng(1).standard_normal((5, 200)) * np.exp(-envelope * np.linspace(-0.5, 0.5, 200))
    rows = noise + rows_of(schedule, [[0.5], [0.3]], [[steady, wave]], decay=0)
    assert _Featureless(schedule)(rows.astype(np.float32)) is is_featureless


def stripes_of(samples, water, peak=1.0, steady=0.0, grid=(64,)):
    schedule, rng = generate(grid, samples), np.random.default_rng(2)
    data = rng.normal(0, 1e-3, (40, samples * 2 ** len(grid)))
    data[10:12] += rows_of(schedule, [[0.3] * len(grid)], [[peak]], decay=0)
    data[25:28] += rng.normal(0, water, (3, data.shape[1])) + steady
    return find_stripes(data.reshape(40, samples, -1), schedule)


@pytest.mark.parametrize(
    ("samples", "water", "found"), [(10, 2, False), (18, 2, True), (18, 0.45, True), (18, 0.2, False), (30, 0.2, True)]
)
def test_the_fewer_the_samples_the_stronger_a_stripe_must_be(samples, water, found):
    assert stripes_of(samples, water) == ((25, 28),) * found


@pytest.mark.parametrize("grid", [(12, 10), (6, 5, 4)])
def test_a_stripe_is_found_with_several_indirect_axes(grid):
    assert stripes_of(40, 1.0, grid=grid) == ((25, 28),)


@pytest.mark.parametrize(("water", "peak", "found"), [(0.1, 1, True), (0.1, 0, False), (0.4, 0, True)])
def test_a_steady_line_is_solvent_only_beside_another_line(water, peak, found):
    assert stripes_of(40, water, peak, steady=1.0) == ((25, 28),) * found


@pytest.mark.parametrize(
    ("scatters", "found"),
    [([0, 90, 10], [1]), ([0, 12, 0], []), ([0, 30, 0], [1]), ([90, 0], [0]), ([90, 90, 0], []), ([90], [])],
)
def test_in_a_series_of_1d_spectra_the_solvent_is_the_rare_line_whose_phase_scatters(scatters, found):
    rng = np.random.default_rng(0)
    spectra = rng.standard_normal((60, 200, 2)).view(complex)[..., 0]
    for k, scatter in enumerate(scatters):
        spectra[10 * k + 5 : 10 * k + 7] += 30 * np.exp(1j * (k + 1 + np.radians(rng.normal(0, scatter, 200))))
    assert find_stripes(1e-25 * spectra, None) == tuple((10 * k + 5, 10 * k + 7) for k in found)


@pytest.mark.parametrize(("degrees", "found"), [(15, False), (22, True)])
def test_a_weaker_line_of_a_series_is_judged_by_the_same_scatter_as_the_highest(degrees, found):
    spectra = np.zeros((60, 2), complex)
    spectra[10], spectra[40] = 1, 0.3 * np.exp(1j * np.radians([degrees, -degrees]))
    assert find_stripes(spectra, None) == ((40, 41),) * found


def test_the_noise_on_a_weak_line_of_a_series_is_not_taken_for_a_scatter_of_its_phase():
    spectra = np.random.default_rng(0).standard_normal((60, 400, 2)).view(complex)[..., 0]
    spectra[[10, 40]] += [[2.7], [50]]
    spectra[[9, 11]] = 0
    assert find_stripes(spectra, None) == find_stripes(0 * spectra, None) == ()


@pytest.mark.parametrize("unit", [1e-3, 1e4])
@pytest.mark.parametrize(
    ("like", "unlike", "stop"),
    [
        (20, 0, 31),
        (1, 0, 31),
        (0.3, 0, 31),
        (0, 0, 31),
        (0, 1.2, 31),
        (0, 2.5, 25),
        (8, 5, 31),
        (5, 5, 25),
        (9, 9, 25),
        (30, 30, 25),
        (80, 80, 25),
    ],
)
def test_a_flank_goes_on_until_another_signal_stands_clear_of_the_noise(unit, like, unlike, stop):
    rng = np.random.default_rng(0)
    pattern, other = np.linalg.qr(rng.standard_normal((200, 2)))[0].T * 200**0.5
    rows = rng.standard_normal((40, 200))
    rows[18:31] += np.outer([2, 9, 90, 200, 90, 9, 2, like, 0, 0, 0, 0, 2], pattern)
    rows[25] += unlike * other
    assert with_flanks(unit * rows, ((20, 23),), unit) == ((18, stop),)


def test_a_flank_must_stand_clear_of_the_noise_and_may_follow_any_pattern_of_its_stripe():
    patterns = np.linalg.qr(np.random.default_rng(0).standard_normal((40, 5, 2)).view(complex)[..., 0])[0].T
    rows = np.zeros((30, 40), complex)
    rows[10:15] = patterns * [[900], [800], [700], [600], [500]]
    rows[[8, 9, 15, 16]] = patterns[[0, 4, 3, 1]] * 3 * np.sqrt([[20], [30], [40], [15]])
    assert with_flanks(rows, ((10, 15),), 3.0) == ((9, 16),)
    assert with_flanks(rows, (), 3.0) == ()
    assert with_flanks(0 * rows, ((10, 15),), 3.0) == ((10, 15),)


def test_two_stripes_with_a_peak_between_them_stay_apart():
    rows = np.zeros((20, 16))
    rows[[4, 5, 14, 15], 0], rows[10, 5], rows[4, 1] = [50, 9, 9, 50], 30, 40
    assert with_flanks(rows, ((15, 16), (4, 5)), 1.0) == ((4, 6), (14, 16))
