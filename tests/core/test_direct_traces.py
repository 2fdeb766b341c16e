"""The peaks that the direct phase is read from, in data whose peaks are known."""

import numpy as np
import pytest

from nusecho import Axis, Interferogram, Schedule
from nusecho._phase.line_shapes import REACH
from nusecho.processing import Transform, Window
from nusecho.processing._direct_traces import (
    _broadened_and_sharp,
    _capped,
    _highest_points,
    _line_width,
    _mixing,
    _tops,
    traces_of_samples,
    traces_of_spectrum,
)
from nusecho.schedules import generate
from support import analytic, distance

POINTS = np.arange(200)


def lorentzian(at, width=2.0):
    return 1 / (1 - 1j * (POINTS[:, None] - at) / width)


def samples_of(schedule, places, along, noise=1e-3):
    """Return complex (direct points, samples, components) of peaks with these profiles."""
    peaks = Interferogram.from_grid(analytic(schedule.grid, places, np.eye(len(places))), schedule).data
    data = np.tensordot(along, peaks, 1)
    return data + noise * np.random.default_rng(0).standard_normal((*data.shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize(("grid", "top"), [((9,), [2]), ((8, 5), [3, 6]), ((4, 3, 5), [1, 2, 3])])
def test_mixing_the_samples_gives_a_point_of_the_hypercomplex_spectrum(grid, top):
    schedule, d = generate(grid, 7), len(grid)
    data = np.random.default_rng(0).standard_normal((1, 7, 2**d))
    spectrum = Transform((Axis(),) * d, (Window("cos"),) * d, grid, "all")(Interferogram(data, schedule).to_grid())
    want = spectrum[0][tuple(slice(2 * point, 2 * point + 2) for point in top)].ravel()
    assert np.einsum("sab,sb->a", _mixing(schedule, np.array(top)), data[0]) == pytest.approx(want, abs=1e-5)


def test_heights_are_capped_at_half_the_highest_and_a_steady_peak_counts_as_a_usual_one():
    heights, is_first = np.array([100.0, 8, 2, 1, 3, 5]), np.arange(6) == 0
    assert _capped(heights, is_first) == pytest.approx([0.75, 1, 0.5, 0.25, 0.75, 1])
    for is_steady in (np.zeros(6, bool), np.ones(6, bool)):
        assert _capped(heights, is_steady) == pytest.approx([1, 0.16, 0.04, 0.02, 0.06, 0.1])


@pytest.mark.parametrize("sigma", [0.5, 2.3, 6.0, 8.8])
def test_the_width_of_a_gaussian_line_is_the_lag_at_which_a_quarter_of_its_correlation_is_lost(sigma):
    rows = np.exp(-0.5 * ((POINTS[:, None] - [60, 130]) / sigma) ** 2) * [1, 3j]
    assert _line_width(rows) == np.ceil(2 * sigma * np.sqrt(np.log(4 / 3)))


def test_a_line_that_fills_the_axis_has_a_width_whose_traces_still_fit():
    assert _line_width(np.ones((200, 2), complex)) == 200 // REACH
    assert _line_width(np.ones((8, 2), complex)) in (1, 2)


def test_sharpening_is_a_second_difference_over_the_width_of_a_line():
    data = 40 * lorentzian(90, 5.0)[..., None]
    whole, sharp, width = _broadened_and_sharp(data, None, ())
    assert whole == pytest.approx(data / 40, abs=1e-6)
    assert width == _line_width(data[:, 0]) > 2
    assert sharp[::width][1:-1] == pytest.approx(-np.diff(whole[::width], 2, axis=0) / 2, abs=1e-6)
    assert not _broadened_and_sharp(0 * data, None, ())[1].any()


def test_the_broadening_merges_a_proton_doublet_but_not_two_peaks():
    def maxima(hertz, split):
        data = np.zeros((512, 1, 1))
        data[[250, 250 + round(split / hertz)]] = 1
        line = _broadened_and_sharp(data, hertz, ())[0].real.ravel()
        return np.sum((line > 1e-3) & (line > np.roll(line, 1)) & (line > np.roll(line, -1)))

    assert [maxima(hertz, split) for hertz in (1.0, 2.5) for split in (10, 20)] == [1, 2, 1, 2]


@pytest.mark.parametrize("count", [100, 500])
def test_however_fine_the_points_are_a_broadened_line_stays_a_small_share_of_the_range(count):
    line = _broadened_and_sharp(np.eye(count, 1, -count // 2)[..., None], 0.01, ())[0].real.ravel()
    assert np.sqrt(line @ (np.arange(count) - count // 2) ** 2) / count == pytest.approx(1 / 64, rel=0.2)


def test_a_broad_stripe_does_not_set_the_width_of_the_lines():
    rng = np.random.default_rng(0)
    peaks = np.exp(-(((POINTS[:, None] - 40) / 2) ** 2)) * rng.standard_normal(32) + rng.normal(0, 0.01, (200, 32))
    water = 30 * np.exp(-(((POINTS[:, None] - 140) / 12) ** 2)) * rng.standard_normal(32)
    alone, passed_over, mixed = (
        _broadened_and_sharp(data[..., None], None, stripes)[2]
        for data, stripes in ((peaks, ()), (peaks + water, ((130, 150),)), (peaks + water, ()))
    )
    assert alone == passed_over < mixed


@pytest.mark.parametrize("size", [500, 5000])
def test_the_highest_point_of_a_plane_is_a_peak_only_far_above_the_noise(size):
    planes = np.random.default_rng(0).standard_normal((3, size // 50, 50))
    planes[0, 2, 3], planes[1, 4, 1], planes[2, 0, 7] = 10, -30, 6.5
    assert _highest_points(planes).tolist() == [[103, 201, 7], [10, 30, 0]]


@pytest.mark.parametrize("grid", [(16,), (8, 6)])
def test_the_tops_are_those_of_the_magnitude_spectrum_with_the_highest_first(grid):
    schedule, d = Schedule.full(grid), len(grid)
    places = np.array([[0.25, 0.5], [0.75, 1 / 3], [0.375, 2 / 3]])[:, :d]
    data = samples_of(schedule, places, lorentzian([150, 30, 70], 1.0) ** 3 * [3j, 2 - 2j, -2], noise=0.02)
    index, heights = _tops(data, schedule, 2, ())
    assert index[:3].tolist() == np.column_stack([[150, 30, 70], np.rint(places * grid)[:, ::-1]]).tolist()
    unit = np.prod([Window("cos").values(n) @ np.exp(-np.arange(n) / n) - 0.5 for n in grid])
    assert heights[:3] / unit == pytest.approx([3, 8**0.5, 2], rel=0.02)
    assert _tops(data, schedule, 2, ((25, 35),))[0][:2, 0].tolist() == [150, 70]


def test_noise_t1_noise_and_the_ends_of_the_range_have_no_tops():
    schedule, rng = Schedule.full(32), np.random.default_rng(1)
    assert traces_of_samples(samples_of(schedule, [[0.3]], 0 * lorentzian(0)), schedule, None, ()) is None
    data = samples_of(schedule, [[0.25]] * 3, np.eye(200)[:, [0, 100, 199]] * [1, 0.1, 1], noise=0.01)
    data[50] += rng.normal(0, 30, (32, 4)).view(complex)
    assert _tops(data, schedule, 1, ())[0][:, 0].tolist() == [100]


def test_of_two_tops_within_a_line_width_the_lower_is_dropped():
    schedule = Schedule.full(16)
    data = samples_of(schedule, [[0.25]] * 4, np.eye(200)[:, [50, 54, 120, 125]] * [4, 3, 2.5, 2], noise=0.05)
    assert _tops(data, schedule, 3, ())[0][:, 0].tolist() == [50, 120, 125]


def test_a_weak_top_is_passed_over_where_there_are_strong_ones_enough():
    schedule = Schedule.full(16)

    def count(strong, weak):
        along = np.eye(200)[:, 5::6][:, : strong + 1] * [weak, *[1] * strong]
        return len(_tops(samples_of(schedule, [[0.25]] * (strong + 1), along, noise=0.1), schedule, 1, ())[0])

    assert (count(5, 0.3), count(30, 0.3), count(30, 0.9)) == (6, 30, 31)


def test_a_single_spectrum_has_tops_where_it_stands_above_its_own_noise():
    data = samples_of(Schedule.full(1), [[0.5]] * 2, np.eye(200)[:, [40, 120]] * [12, 30], noise=0.6)
    assert _tops(data, Schedule.full(1), 1, ())[0][:, 0].tolist() == [120, 40]


@pytest.mark.parametrize(("grid", "samples"), [((32,), 24), ((600,), 90), ((10, 70), 300), ((5, 6, 20), 300)])
def test_a_trace_of_the_samples_is_the_line_of_its_peak(grid, samples):
    schedule, d = generate(grid, samples), len(grid)
    along = lorentzian([60, 140], 1.5) * [1j, 0.3]
    data = samples_of(schedule, np.array([[0.25, 0.3, 0.25], [0.75, 0.8, 0.75]])[:, :d], along)
    traces = traces_of_samples(data, schedule, None, ())
    assert traces.points[0] == 60
    assert 140 in traces.points
    assert traces.whole.shape[1:] == traces.sharp.shape[1:] == (2 * REACH * traces.width + 1, 2**d)
    whole, sharp, middle = traces.whole[0, :, 0], traces.sharp[0, :, 0], REACH * traces.width
    assert distance(whole / whole[middle], along[60 - middle : 61 + middle, 0] / 1j) < 0.05
    assert np.angle(whole[middle], deg=True) == pytest.approx(90, abs=1)
    assert sharp[middle] == pytest.approx(whole[middle] - whole[[middle - traces.width, middle + traces.width]].mean())


@pytest.mark.parametrize(("ndim", "size", "steps"), [(1, 1000, (1, 20, 60)), (2, 100, (1, 8, 20)), (3, 24, (1, 4, 8))])
def test_the_sparser_a_schedule_the_more_increments_are_read_up_to_twice_as_many(ndim, size, steps, monkeypatch):
    def tops(data, early, *_):
        read.append(early)
        return np.zeros((0, 1 + ndim), int), np.zeros(0)

    read = []
    monkeypatch.setattr("nusecho.processing._direct_traces._tops", tops)
    for step in steps:
        schedule = Schedule(step * Schedule.full((-(-size // step),) * ndim).points, (size,) * ndim)
        traces_of_samples(np.ones((4, len(schedule), 2**ndim), complex), schedule, None, ())
    dense, between, sparse = (early.grid[0] for early in read)
    assert 200 < dense**ndim < 1100
    assert dense < between < sparse == 2 * dense < size
    assert len(read[1]) >= 15 * ndim


@pytest.mark.parametrize(("place", "is_steady"), [([0.5, 0.5], True), ([0.0, 0.5], True), ([0.25, 0.5], False)])
def test_a_high_peak_of_the_samples_counts_less_only_at_zero_frequency(place, is_steady):
    schedule, along = Schedule.full((24, 12)), np.eye(200)[:, [50, 110, 160]] * [4, 1, 1]
    data = samples_of(schedule, [place, [0.25, 0.25], [0.75, 0.25]], along, noise=0.3)
    traces = traces_of_samples(data, schedule, None, ())
    assert traces.heights[np.isin(traces.points, [110, 160])] == pytest.approx(
        [1, 1] if is_steady else [0.5, 0.5], abs=0.08
    )


def spectrum_of(shape, peaks):
    """Return a real spectrum with lines, each given by its direct point, its other indices and its complex height."""
    spectrum = np.random.default_rng(0).normal(0, 1e-4, (200, *shape))
    for at, index, height in peaks:
        spectrum[:, *index] += (height * lorentzian(at, 1.5) ** 2).real[:, 0]
    return spectrum


def traces_of(spectrum, ndim, stripes=()):
    return traces_of_spectrum(lambda start, stop: spectrum[start:stop], spectrum.shape, ndim, None, stripes)


def test_a_trace_of_a_spectrum_gets_its_imaginary_part_back_and_its_true_top():
    heights = 8 * np.exp(1.2j), -3, 2
    spectrum = spectrum_of((6, 20), zip((50, 110, 160), ((1, 4), (2, 15), (4, 7)), heights, strict=True))
    traces = traces_of(spectrum, 2)
    assert traces.points[:3].tolist() == [50, 110, 160]
    assert traces.heights[:3] == pytest.approx([1, 0.75, 0.5], abs=0.06)
    middle = REACH * traces.width
    tops = traces.whole[:3, middle, 0]
    assert tops / abs(tops[0]) == pytest.approx(np.divide(heights, 8), abs=0.04)
    assert traces_of(spectrum, 2, ((40, 60),)).points[0] == 110


@pytest.mark.parametrize(("index", "ndim", "is_steady"), [((3, 10), 2, True), ((2, 10), 1, True), ((3, 5), 2, False)])
def test_a_high_peak_of_a_spectrum_counts_less_only_at_zero_frequency(index, ndim, is_steady):
    spectrum = np.zeros((200, 6, 20))
    for at, where, height in ((50, index, 10), (110, (1, 15), 1), (160, (1, 6), 1)):
        spectrum[at - 1 : at + 2, *where] = height * np.array([0.5, 1, 0.5])
    assert traces_of(spectrum, ndim).heights == pytest.approx([1, 1, 1] if is_steady else [1, 0.2, 0.2], abs=0.01)


def test_a_spectrum_of_noise_or_of_too_few_points_has_no_traces():
    assert traces_of(spectrum_of((40,), []), 1) is None
    line = spectrum_of((40,), [(15, (5,), 1)])
    assert traces_of(line[: 2 * REACH - 1], 1) is None
    assert traces_of(line[: 2 * REACH], 1).points[0] == 15
