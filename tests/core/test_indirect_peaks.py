"""The quick reconstruction of a few direct points, and the phases that are read from its peaks."""

from dataclasses import replace

import numpy as np
import pytest

from nusecho import Axis, Schedule
from nusecho._estimate.indirect_peaks import _traces, is_antiphase, peak_phases
from nusecho._estimate.mirrored_rows import without_mirrored_rows
from nusecho._estimate.quick_fill import clearest_points, filled, miss
from nusecho._phase.line_shapes import lobes
from stand_ins import noisy, posed, scattered
from support import analytic, distance

PLACES = np.array([[0.203, 0.71, 0.34], [0.671, 0.32, 0.77]])


def turned(grid, places, amplitudes, degrees, **shape):
    """Return a signal that needs these zero-order phases on its axes."""
    full = analytic(grid, places, amplitudes, **shape)
    for k, angle in enumerate(degrees):
        rows = np.ascontiguousarray(np.moveaxis(full, -1 - k, -1), float).view(complex)
        full = np.moveaxis((rows * np.exp(-1j * np.radians(angle))).view(float), -1, -1 - k)
    return full


@pytest.mark.parametrize("grid", [(48,), (16, 12), (8, 7, 6)])
def test_each_axis_tells_its_own_phase_and_the_places_and_heights_of_the_peaks(grid):
    d, degrees = len(grid), [25, -40, 70][: len(grid)]
    full = turned(grid, PLACES[:, :d], [[90, -60]], degrees)
    for k, found in enumerate(peak_phases(posed(full, None, [Axis(p0=33, p1=180)] * d))):
        order = np.argsort(-found.weights)
        assert found.places[order] == pytest.approx(PLACES[:, k], abs=0.003)
        assert found.weights[order] == pytest.approx([0.6, 0.4], abs=0.03)
        assert found.best_p0(0) == pytest.approx(degrees[k], abs=1.5)
        assert found.clear.all()
        assert abs(found.traces).argmax(axis=1).tolist() == [found.traces.shape[1] // 2] * 2
        right, wrong = (lobes(found.traces * np.exp(1j * np.radians(degrees[k] + off))) for off in (0, 90))
        assert right.max() < 0.35 < 0.6 < wrong.min()


def test_every_direct_point_has_the_same_say_and_its_low_peaks_have_none():
    amplitudes = [[100, 0, 30], [0, 5, 0], [100, 0, 48]]
    (found,) = peak_phases(posed(analytic((64,), [[0.2], [0.4], [0.8]], amplitudes)))
    assert found.places == pytest.approx([0.2, 0.4, 0.2, 0.8], abs=0.002)
    assert found.weights == pytest.approx(np.array([1, 1, 1, 0.48]) / 3.48, abs=0.01)


def test_a_peak_of_zero_frequency_is_read_only_if_there_is_no_other():
    def places(*given):
        return peak_phases(posed(analytic((16, 12), given, 50 * np.eye(len(given)))))[0].places

    assert places([0.5, 0.5], [0.25, 0.5]) == pytest.approx([0.25], abs=0.002)
    assert places([0.5, 0.5]) == pytest.approx([0.5], abs=0.002)


def test_a_lone_peak_among_many_cannot_speak_for_its_range():
    places = np.array([*[0.2] * 11, 0.22, 0.26, 0.7, 0.71])[:, None]
    (found,) = peak_phases(posed(analytic((64,), places, 50 * np.eye(15))))
    assert found.clear.tolist() == [True] * 12 + [False, True, True]


@pytest.mark.parametrize("at", [1, 2])
def test_a_trace_runs_through_its_peak_and_around_the_edge_and_spans_the_same_line_widths_at_any_size(at):
    values = noisy(np.zeros((2, 128, 128, 2))).view(complex)
    index = (np.array([1]), np.array([3]), np.array([120]))
    line = values[1, :, 120, 0] if at == 1 else values[1, 3, :, 0]
    (trace,) = _traces(values, index, at, 64)
    assert abs(trace) == pytest.approx(abs(np.roll(line, len(trace) // 2 - index[at][0])[: len(trace)]))
    assert len(trace) - 1 == 2 * (_traces(values, index, at, 128).shape[1] - 1)
    assert _traces(values, index, at, 4).shape == (1, 129)


def multiplets(coupling, sw, increments=256, height=30, shape=np.sin):
    """Return a doublet with lines that are 5 Hz wide, and its axis."""
    seconds = np.arange(increments) / (sw or 4000)
    envelope = np.repeat(shape(np.pi * coupling * seconds) * np.exp(-np.pi * 5 * seconds), 2)
    return height * envelope * analytic((increments,), [[0.3]], [1], decay=0)


@pytest.mark.parametrize(("sw", "increments"), [(1000.0, 256), (9000.0, 512), (None, 256), (4000.0, 24)])
@pytest.mark.parametrize("coupling", [4, 18])
def test_a_doublet_is_antiphase_if_its_signal_grows_from_zero(sw, increments, coupling):
    for shape in (np.sin, np.cos):
        full = noisy(multiplets(coupling, sw, increments, 300, shape))
        assert is_antiphase(posed(full, increments // 2, [Axis(sw=sw)]), 0) == (shape is np.sin)


def test_a_signal_that_has_grown_within_a_few_milliseconds_is_no_cosy():
    assert not is_antiphase(posed(multiplets(60, 4000.0), None, [Axis(sw=4000.0)]), 0)


def test_only_the_axis_along_which_the_signal_grows_is_antiphase():
    full = np.einsum("pi,pj->pji", analytic((8,), [[0.2]], [1]), multiplets(10, None, 64, 300))
    assert [is_antiphase(posed(full, 200), k) for k in (0, 1)] == [False, True]


def steps(*pairs):
    """Return direct points that have one power above the noise at first, and another afterwards."""
    return posed(np.sqrt(1 + np.repeat(pairs, [16, 48], axis=1)))


def test_the_growth_is_that_of_the_clear_signal_above_the_noise_with_each_direct_point_counted_by_its_amplitude():
    assert is_antiphase(steps([3, 7]), 0)
    assert not is_antiphase(steps([4.4, 8]), 0)
    assert not is_antiphase(steps([0, 4]), 0)
    assert is_antiphase(steps([1e4, 1e4], *[[0, 100]] * 9), 0)
    assert not is_antiphase(steps([1e4, 1e4], *[[0, 100]] * 5), 0)


def test_without_early_samples_nothing_is_called_antiphase():
    assert not is_antiphase(posed(multiplets(7, None), Schedule(np.arange(40, 90), 256)), 0)


@pytest.mark.parametrize("grid", [(128,), (12, 12), (6, 6, 6)])
def test_the_clearest_points_are_those_of_lone_peaks_and_neither_crowds_nor_t1_noise_nor_noise(grid):
    d, rng = len(grid), np.random.default_rng(0)
    amplitudes = np.zeros((6, 3))
    amplitudes[[1, 2, 4]] = [[200, 200, 200], [20, 0, 0], [1.5, 0, 0]]
    full = analytic(grid, np.repeat([[0.25], [0.5], [0.75]], d, axis=1), amplitudes, decay=0)
    full += rng.normal(0, np.reshape([1, 1, 1, 1, 1, 1.3], (-1, *[1] * d)), full.shape)
    assert clearest_points(posed(full, 100)).points.tolist() in ([2, 1, 4], [2, 4, 1])


def test_of_equally_lone_peaks_the_higher_comes_first_and_more_axes_take_fewer_points():
    found = [
        clearest_points(posed(analytic(grid, [[0.25] * len(grid)], np.linspace(1.5, 3, 60)[:, None], decay=0))).points
        for grid in [(64,), (8, 8), (4, 4, 4)]
    ]
    assert [points[0] for points in found] == [59] * 3
    assert 60 > len(found[0]) > len(found[1]) > len(found[2])


@pytest.mark.parametrize(("sigmas", "count"), [(6, 0), (9.5, 1)])
@pytest.mark.parametrize("grid", [(64,), (8, 8), (4, 4, 4)])
def test_a_peak_that_noise_could_make_is_not_clear(grid, sigmas, count):
    full = analytic(grid, [[0.25] * len(grid)], [sigmas / 8], decay=0)
    assert len(clearest_points(posed(full)).data) == count


def test_a_clear_peak_is_found_among_many_stronger_points_of_t1_noise_and_more_of_plain_noise():
    full = noisy(np.zeros((900, 16, 16))) * np.repeat([9, 1], [30, 870])[:, None, None]
    full[500:510] += analytic((8, 8), [[0.25, 0.25]], np.linspace(5, 6, 10)[:, None], decay=0)
    assert set(clearest_points(posed(full)).points[:4]) <= set(range(500, 510))


@pytest.mark.parametrize(
    ("grid", "samples"), [((200, 100), 3000), ((200, 100), 300), ((40, 30, 30), 400), ((2000,), 600)]
)
def test_only_the_early_part_of_a_large_grid_is_used_but_with_enough_samples(grid, samples):
    problem = posed(analytic(grid, [[0.25] * len(grid)], [9]), samples)
    strip = clearest_points(problem)
    is_early = (problem.schedule.points < strip.size).all(axis=1)
    assert np.array_equal(strip.schedule.points, problem.schedule.points[is_early])
    assert 100 < len(strip.schedule) < samples
    assert np.all(np.less_equal(strip.size, grid))


@pytest.mark.parametrize("echo", [False, True])
def test_the_quick_fill_restores_strong_and_weak_direct_points_alike_and_keeps_the_samples(echo):
    full = analytic((64,), PLACES[:, :1], [[1e4, 5e3], [0.02, -0.01], [0, 0]], decay=0.5, phase=20)
    problem = posed(full, 28)
    got = filled(problem, [Axis(p0=-20)], echo)
    assert max(distance(got[k, :96], full[k, :96]) for k in (0, 1)) < 0.15
    assert np.array_equal(got[:, problem.schedule.mask()], full[:, problem.schedule.mask()])
    assert not got[2].any()


def test_the_quick_echo_is_not_thrown_by_a_distorted_first_point_near_time_zero():
    full = analytic((64,), PLACES[:, :1], [[1, 0.5]], start=0.02)
    distorted = full + 0.3 * (np.arange(128) == 1)
    clean, got = (filled(posed(data, 28), [Axis(p0=-3.6, p1=7.2)], True) for data in (full, distorted))
    assert got[:, 2:] == pytest.approx(clean[:, 2:], abs=1e-6)
    clean, got = (filled(posed(data, 28), [Axis(p0=-3.6, p1=7.2)], False) for data in (full, distorted))
    assert distance(got[:, 2:], clean[:, 2:]) > 1e-3


@pytest.mark.parametrize(("grid", "share"), [((80,), 1 / 2), ((10, 8), 1 / 8)])
def test_half_the_samples_are_held_out_along_one_axis_and_an_eighth_with_more(grid, share):
    # A reconstruction of a lone sample is nearly zero elsewhere, so each of these is missed whole or not at all.
    spikes = np.zeros((8, *(2 * n for n in grid[::-1])))
    problem = posed(spikes)
    problem.data[np.arange(8), np.arange(16, 24) * 2 ** len(grid)] = 5
    assert miss(problem, [Axis()] * len(grid), False) ** 2 == pytest.approx(8 * share * 8, rel=0.08)


@pytest.mark.parametrize("grid", [(128,), (24, 20)])
def test_the_miss_is_relative_to_each_direct_point_and_least_with_the_right_phase(grid):
    d = len(grid)
    full = analytic(grid, PLACES[:, :d], [[9, 5]], decay=0.5)
    right, wrong = (miss(posed(full, 60), [Axis(p0=p0)] * d, True) for p0 in (0, 60))
    assert right < 0.8 * wrong
    fourfold = np.concatenate([full, 8 * full, -full, full / 4])
    assert miss(posed(fourfold, 60), [Axis()] * d, True) == pytest.approx(2 * right, rel=1e-3)


@pytest.mark.parametrize(
    ("p0", "p1", "dropped"),
    [
        (0, 0, []),
        (-90, 180, []),
        (90, -180, []),
        (-65, 130, []),
        (-55, 110, [1]),
        (20, 10, [1]),
        (180, -10, [1]),
        (60, 10, [0]),
        (-100, 10, [0]),
        (55, -110, [1]),
        (65, -130, [0, 1]),
        (150, -300, [0, 1, 3]),
    ],
)
def test_the_echo_does_without_the_imaginary_part_near_time_zero_and_without_earlier_times(p0, p1, dropped):
    found = without_mirrored_rows(posed(np.arange(12.0)[None], None, [Axis(p0=p0, p1=p1)]))
    assert found.data[0].tolist() == found.schedule.rows().tolist() == [k for k in range(12) if k not in dropped]


@pytest.mark.parametrize("k", [0, 1, 2])
def test_only_the_axis_that_starts_near_time_zero_loses_its_first_imaginary_part(k):
    axes = [Axis(p1=20 * (j == k)) for j in range(3)]
    problem = posed(np.arange(4 * 6 * 8.0).reshape(1, 4, 6, 8), scattered((4, 3, 2), 20), axes)
    want = problem.schedule.mask()
    np.moveaxis(want, -1 - k, 0)[1] = False
    found = without_mirrored_rows(problem)
    assert np.array_equal(found.schedule.mask(), want)
    assert found.data[0].tolist() == found.schedule.rows().tolist()


def test_the_only_sample_is_kept_although_it_lies_before_time_zero():
    problem = replace(posed(np.ones((1, 8)), 1), axes=(Axis(p1=-200),))
    assert without_mirrored_rows(problem) is problem
