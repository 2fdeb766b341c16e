"""What the default method takes from neighbouring direct points: the blur, the groups, and the shape of the lines."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.linalg import toeplitz

from nusecho import Axis, Schedule
from nusecho_plugins.representations.echo import Echo
from nusecho_plugins.solvers.bayes import neighbours
from nusecho_plugins.solvers.bayes.groups import Groups, group_size
from nusecho_plugins.solvers.bayes.line_shape import LineShape, estimate_shape
from nusecho_plugins.solvers.bayes.neighbours import blur_matrix, estimate_blur, noise_gain
from small_problems import problem_with, rows_of, scattered


def response(half, frequencies):
    """Return the transform of a symmetric sequence, of which the half from its centre on is given."""
    return 2 * np.cos(np.outer(frequencies, np.arange(len(half)))) @ half - half[0]


def blur_for(correlation, width, points, monkeypatch):
    monkeypatch.setattr(neighbours, "direct_correlation", lambda _, lags, *__: correlation(np.arange(lags)))
    return np.array(estimate_blur(SimpleNamespace(data=range(points)), width))


@pytest.mark.parametrize(
    ("width", "points", "length"), [(0.2, 99, 1), (0.3, 99, 2), (2.0, 99, 16), (2.0, 13, 6), (2.0, 3, 1)]
)
def test_independent_points_have_no_blur_over_eight_widths_or_half_the_axis(width, points, length, monkeypatch):
    assert blur_for(lambda lag: 1.0 * (lag == 0), width, points, monkeypatch) == pytest.approx(np.eye(length)[0])


@pytest.mark.parametrize("falling", [0.4, 0.6, -0.5])
def test_sharpening_leaves_a_small_power_of_the_smoothed_spectrum_of_the_data(falling, monkeypatch):
    frequencies, x = np.linspace(0, np.pi, 33), np.arange(16) / 16
    # Parzen's window is the cubic B-spline.
    power = response(falling ** np.arange(16) * BSpline.basis_element([-1, -0.5, 0, 0.5, 1])(x), frequencies)
    blur = response(blur_for(lambda lag: falling**lag, 2.0, 99, monkeypatch), frequencies)
    (exponent, _), (misfit,), *_ = np.polyfit(np.log(power / power.max() + 0.01), np.log(blur**2), 1, full=True)
    assert blur.max() == pytest.approx(1)
    assert 0.7 < exponent < 0.95
    assert misfit < 1e-5


@pytest.mark.parametrize("correlation", [lambda lag: 1.0 + 0 * lag, lambda lag: np.exp(-(lag**2) / 16)], ids=range(2))
@pytest.mark.parametrize("width", [1.0, 2.0])
def test_where_the_data_have_no_power_sharpening_raises_the_noise_about_fiftyfold(correlation, width, monkeypatch):
    blur = tuple(blur_for(correlation, width, 99, monkeypatch))
    most = response(np.array(blur), np.linspace(0, np.pi, 99)).min() ** -2
    assert 40 < most < 55
    edge = np.outer((-1) ** np.arange(100), np.ones(4))
    assert noise_gain(SimpleNamespace(data=edge), (1.0, 0.499)) == pytest.approx(most, rel=0.1)


def test_one_strong_peak_does_not_decide_the_blur():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((400, 64)) + 1000 * np.exp(-(((np.arange(400)[:, None] - 200) / 4) ** 2))
    assert estimate_blur(problem_with(rows, Schedule.full(32)), 1.0)[1] < 0.15


@pytest.mark.parametrize("rows", [40, 1300])
def test_the_gain_is_that_of_the_quiet_direct_points_that_hold_anything(rows):
    blur, rng = (0.6, 0.2, 0.03), np.random.default_rng(0)
    data = rng.standard_normal((120, rows)) * np.linspace(1, 3, 120)[:, None]
    data[30:] += 99 * np.hanning(90)[:, None]
    data[50:90] = 0
    sharp = np.linalg.solve(toeplitz(np.pad(blur, (0, 197))), np.pad(data, ((40, 40), (0, 0))))[40:-40]
    before, after = (
        np.quantile(np.mean(one[data.any(axis=1)] ** 2, axis=1), 0.1, method="higher") for one in (data, sharp)
    )
    assert noise_gain(SimpleNamespace(data=data), blur) == pytest.approx(
        after / before, rel=1e-3 if rows < 99 else 0.08
    )


def test_data_without_noise_have_no_gain():
    peak = np.exp(-((np.arange(40.0)[:, None] - 20) ** 2) / 16) * [9, 4]
    assert noise_gain(SimpleNamespace(data=peak), (0.6, 0.2)) == pytest.approx(1, abs=1e-3)
    assert noise_gain(SimpleNamespace(data=0 * peak), (0.6, 0.2)) == 1


def test_the_blur_among_points_with_a_gap_is_a_part_of_that_among_all():
    points = np.array([3, 4, 6, 10])
    assert np.array_equal(blur_matrix(points, (5, 3, 1)), toeplitz([5, 3, 1, *[0] * 8])[np.ix_(points, points)])


def bank(rows=4, direct=True):
    return SimpleNamespace(rows=rows, direct=direct)


def test_a_group_spans_a_line_or_two_and_grows_to_twice_that_where_inverting_its_many_rows_takes_long():
    usual = group_size(40, bank())
    assert 40 < usual < 80
    assert [group_size(40, bank(rows)) / usual for rows in (200, 360, 500, 900)] == [1, 1.5, 2, 2]
    assert group_size(40, bank(900, direct=False)) == usual
    widths = np.array([0, 0.7, 1.4, 1.6, 2.4, 2.6, 7.4])
    assert [group_size(width * 40 / usual, bank()) for width in widths] == [1, 1, 1, 2, 2, 3, 7]


def groups_of(points, alive=None, width=2.0, planes=(1,)):
    """Return the groups of data that hold the number of their direct point."""
    data = [np.broadcast_to(np.float32(points)[:, None, None], (len(points), count, 4)) for count in planes]
    return Groups.of([(bank(), one) for one in data], points, points >= 0 if alive is None else alive, width)


def test_a_group_holds_all_vectors_of_its_direct_points_if_one_of_them_has_signal():
    points = np.arange(7, 20)
    groups = groups_of(points, np.isin(points, [7, 14, 15, 16, 19]), planes=(2, 3))
    assert (groups.numbers.tolist(), groups.centres.tolist()) == ([2, 4, 5, 6], [7, 13, 16, 19])
    assert (
        groups.planes[0].y[..., 0].tolist()
        == np.repeat([[0, 7, 8], [12, 13, 14], [15, 16, 17], [18, 19, 0]], 2, 1).tolist()
    )
    assert groups.vectors.tolist() == [10, 15, 15, 10]
    assert groups.energy == pytest.approx(
        [4 * np.mean(np.square(one)) for one in ([7, 8], [12, 13, 14], [15, 16, 17], [18, 19])]
    )
    groups.smoothing()
    some = groups.take(np.array([1, 3]))
    assert (some.centres.tolist(), some.vectors.tolist(), some.smoothing().shape) == ([13, 19], [15, 10], (2, 2))
    assert np.array_equal(some.energy, groups.energy[[1, 3]])
    assert groups.take(np.arange(4)) is groups
    assert groups.within(np.array([0]), 2).tolist() == [True, True, False, False]
    want = np.array(
        [[3, 0, 0, 0]] * 2 + [[0] * 4] * 3 + [[0, 3, 0, 0]] * 2 + [[0, 2, 1, 0], [0, 1, 2, 0], [0, 0, 3, 0]]
    )
    assert groups.interpolation()[:10] == pytest.approx(want / 3)


@pytest.mark.parametrize("width", [0.9, 1.2, 2.0, 6.0])
def test_a_groups_own_length_and_the_smoothing_together_have_the_width(width):
    groups = groups_of(np.arange(200), width=width)
    assert groups._reach**2 + np.var(np.arange(groups.size)) == pytest.approx(width**2)
    assert groups.smoothing() == pytest.approx(groups.smoothing(groups._reach))
    assert groups.smoothing(9.0)[20, 20] < groups.smoothing()[20, 20] < 1


def test_without_a_width_nothing_is_shared():
    groups = groups_of(np.arange(5), width=0.0)
    for weights in (groups.smoothing(), groups.smoothing(5.0), groups.to_points(), groups.interpolation()):
        assert np.array_equal(weights, np.eye(5))


SCHEDULE = scattered((64,), 40, partial=True)


def doublet(place, modulation, decay=2.0, schedule=SCHEDULE):
    return rows_of(schedule, [place - modulation / 64, place + modulation / 64], [0.5, 0.5], decay)[0]


def shape_of(*rows, apart=True, **more):
    rows = [one for row in rows for one in (row, 0 * row)[: 1 + apart]]
    return estimate_shape(problem_with(rows, SCHEDULE, **more), 2.0)


@pytest.mark.parametrize("modulation", [0.76, 1.0, 1.24, 1.5, 1.76, 2.0, 2.45, 2.8, 3.25, 3.9, 4.6, 5.3, 6.0])
def test_a_doublet_is_found_with_its_splitting_to_a_tenth_of_the_resolution(modulation):
    shape = shape_of(50 * doublet(0.25, modulation, 0.8))
    assert (shape.modulation, shape.gaussian) == (pytest.approx(modulation, abs=0.1), False)


@pytest.mark.parametrize("decay", [0.55, 1.15, 2.1])
def test_a_doublet_gets_about_its_own_decay(decay):
    problem = problem_with([50 * doublet(0.25, 2.0, decay, Schedule.full(64))], Schedule.full(64))
    assert estimate_shape(problem, 2.0).decay == pytest.approx(decay, rel=0.15)


@pytest.mark.parametrize("modulation", [0, 0.25, 0.45])
def test_one_peak_is_a_gaussian_that_falls_like_the_typical_line(modulation):
    shape, x = shape_of(50 * doublet(0.25, modulation, 0.6)), np.linspace(0, 1, 50)
    assert replace(shape, decay=0) == LineShape(gaussian=True)
    # The two envelopes cross in the second half of the grid.
    assert 0.65 < x[np.argmax(shape.envelope(x)[1:] < np.exp(-2 * x[1:]))] < 0.85


@pytest.mark.parametrize(("singlets", "doublets", "is_doublet"), [(1, 3, True), (3, 1, False), (5, 5, False)])
@pytest.mark.parametrize("louder", [0, 1])
def test_each_peak_has_one_vote_whatever_its_height_and_a_tie_is_no_doublet(singlets, doublets, is_doublet, louder):
    rows = [50 * 30**louder * doublet(0.25, 0)] * singlets + [1500 / 30**louder * doublet(0.5, 3.3)] * doublets
    assert (shape_of(*rows).modulation > 0) is is_doublet


def test_the_flanks_of_a_peak_and_points_below_the_noise_have_no_vote():
    singlet, split = doublet(0.25, 0), doublet(0.5, 3.3)
    broad = [height * singlet for height in (20, 40, 60, 80, 60, 40, 20, 0)]
    assert shape_of(90 * split, 0 * split, *broad, 50 * split, apart=False).modulation
    assert shape_of(50 * split, *[0.5 * singlet] * 8).modulation
    assert shape_of(*[90 * split] * 14, *[50 * singlet] * 30).modulation


def test_a_known_coupling_is_no_part_of_the_shape():
    known = {"axes": [Axis(sw=64.0)], "representation": Echo(coupling=(4.0,))}
    assert shape_of(50 * doublet(0.25, 2.0), **known).gaussian
    quartet = doublet(0.25 - 2 / 64, 1.25) + doublet(0.25 + 2 / 64, 1.25)
    assert shape_of(50 * quartet, **known).modulation == pytest.approx(1.25, abs=0.1)
