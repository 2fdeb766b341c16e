"""Finding lines in a residual, and the significance from which they count."""

import numpy as np
import pytest

from nusecho import Axis, Schedule
from nusecho.lines._model import Model
from nusecho.lines._samples import Samples
from nusecho.lines._search import Search, _size
from nusecho_plugins.representations.echo import Echo
from nusecho_plugins.representations.plain import Plain
from small_problems import bells, model_with, problem_of_lines, problem_with, rows_of, scattered
from support import distance

GRIDS = [(32,), (12, 9), (6, 7, 5)]
PLACES = np.array([[0.213, 0.661, 0.4], [0.52, 0.307, 0.85], [0.774, 0.83, 0.13]])


def search_in(planes, width=1.5, decay=1.0, strictness=1.0):
    model = Model(Samples(planes), (decay,) * planes[0].schedule.ndim, width)
    return model, Search(model, strictness)


def empty(grid, points=1, **more):
    return [problem_with(np.zeros((points, 4 * 2 ** len(grid))), scattered(grid, 4), **more)]


def false_tops(grid, threshold):
    """Return the number of tops of noise above a threshold at one direct point, by the theory of Gaussian fields."""
    return np.prod(grid) * (threshold**2 / (2 * np.pi)) ** ((len(grid) - 1) / 2) * np.exp(-(threshold**2) / 2)


@pytest.mark.parametrize("grid", [(200,), (40, 30), (20, 16, 12)])
def test_where_nothing_is_sure_one_direct_point_in_some_300_has_a_false_line(grid):
    thresholds = [search_in(empty(grid), strictness=factor)[1]._thresholds[0] for factor in (1, 1.3)]
    assert 290 < 1 / false_tops(grid, thresholds[0]) < 340
    assert thresholds[1] == pytest.approx(1.3 * thresholds[0])


@pytest.mark.parametrize(("width", "points", "each"), [(0.2, 60, 1), (2.0, 60, 4), (5.0, 3, 3)])
def test_among_many_sure_lines_about_one_in_seven_may_be_false(width, points, each):
    _, search = search_in(empty((200,), points, first=20), width)
    thresholds = search._thresholds_for(np.tile(np.arange(points), 2))
    assert false_tops((200,), thresholds) / (2 * each) == pytest.approx(1 / 6.6, rel=0.03)


def test_a_sure_line_lowers_the_threshold_over_a_few_line_widths():
    _, search = search_in(empty((200,), 201), 1.5)
    more = false_tops((200,), search._thresholds_for(np.array([100]))) - false_tops((200,), search._thresholds)
    assert more.argmax() == 100
    assert 10 < np.sqrt(more @ (np.arange(201) - 100) ** 2 / more.sum()) / 1.5 < 13


def test_only_a_line_that_is_clearly_above_its_threshold_helps_its_neighbours():
    def margins(first):
        planes = [problem_of_lines(Schedule.full(16), [0.3, 0.6], bells(9, [3, 5]))]
        search = Search(model_with(planes, [[0.3], [0.6]], [3, 5], [1, 1]), 1.0)
        return search.margins(search._thresholds[0] + np.array([first, -0.2]))

    assert margins(0.8) == pytest.approx([0.8, -0.2])
    assert np.all(margins(1.3) > [1.6, 0.1])


@pytest.mark.parametrize("prior", [1e-3, 1e3])
@pytest.mark.parametrize(("count", "representation", "numbers"), [(1, Echo(), 1), (3, Echo(), 3), (3, Plain(), 6)])
def test_the_significance_of_a_line_is_its_length_over_the_noise_whatever_its_prior(
    count, representation, numbers, prior
):
    schedule = Schedule.full(256)
    # The noise is the same at all direct points, so smoothing leaves it as it is, and it has no part along the line.
    noise = np.tile(rows_of(schedule, [0.75], [4 * 2**0.5], 0), (5, 1))
    line = rows_of(schedule, [0.25], np.full((5, 1), 2.0), 0)
    planes = [problem_with(line * (k + 1) + noise, schedule, representation=representation) for k in range(count)]
    model = model_with(planes, [[0.25]], [2], [1e3], decay=0)
    model.profiles *= min(prior, 1)
    model._subtract()
    deviation = np.sqrt(model.level(model.residual)[2])
    length = np.linalg.norm(line[0]) * np.linalg.norm(np.arange(1, count + 1))
    # The modulus of so many numbers of noise is about the root of their count.
    assert Search(model, 1.0).significance() == pytest.approx(length / deviation - (numbers**0.5 - 1), rel=0.005)


def test_a_line_without_noise_has_the_significance_that_smoothed_noise_would_leave_it():
    problem = problem_of_lines(Schedule.full(64), [0.25], bells(21, [10]) * 10, 0)
    model = model_with([problem], [[0.25]], [10], [10], decay=0)
    smoothed = np.linalg.norm((model.smoothing @ problem.data)[10])
    assert 0.2 < (smoothed / Search(model, 1.0).significance()[0]) ** 2 < 0.4


@pytest.mark.parametrize(("count", "representation", "numbers"), [(1, Echo(), 1), (3, Echo(), 3), (2, Plain(), 8)])
def test_each_number_of_a_spectrum_of_noise_has_a_power_of_one(count, representation, numbers):
    operators = [empty((12, 9), representation=representation)[0].operator()] * count
    size = _size(operators, list(np.random.default_rng(0).standard_normal((count, 400, 16), np.float32)))
    assert size.min() >= 0
    assert np.mean(size**2) == pytest.approx(numbers, rel=0.05)


def tops_of(grid, places, along, threshold, decay=1.0, **more):
    model, search = search_in([problem_of_lines(Schedule.full(grid), places, along, decay, **more)], decay=decay)
    return search._tops(model.residual, 10 + np.arange(len(along)), np.full(len(along), threshold))


@pytest.mark.parametrize("grid", GRIDS)
def test_a_top_has_the_place_and_the_height_of_its_line_between_the_points_of_the_spectrum(grid):
    places = np.random.default_rng(0).uniform(0, 1, (12, len(grid)))
    places[0], places[1] = 0.001, 0.999
    length = np.linalg.norm(rows_of(Schedule.full(grid), places[:1], [1]))
    points, found, heights = tops_of(grid, places, np.diag(np.resize([1.0, -1.0], 12)), 0.0, representation=Plain())
    assert points.tolist() == list(range(10, 22))
    assert abs((found - places + 0.5) % 1 - 0.5).max(axis=0) * grid == pytest.approx(0, abs=0.04)
    assert heights / heights.mean() == pytest.approx(1, abs=0.04)
    assert heights.mean() / length == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("grid", GRIDS)
def test_a_line_counts_from_the_threshold_on_wherever_it_lies(grid):
    places = np.random.default_rng(0).uniform(0, 1, (12, len(grid)))
    length = np.linalg.norm(rows_of(Schedule.full(grid), places[:1], [1]))
    counts = [len(tops_of(grid, places, np.eye(12), f * length, representation=Plain())[0]) for f in (0.93, 1.02)]
    assert counts == [12, 0]


@pytest.mark.parametrize(("grid", "count"), [((32,), 2), ((12, 8), 3), ((8, 8, 8), 3)])
def test_a_top_that_may_be_a_side_lobe_waits_and_the_others_come_by_height(grid, count):
    places = np.outer([0.125, 0.375, 0.625, 0.875], np.ones(len(grid)))
    _, found, _ = tops_of(grid, places, [[0.45, -1, 0.28, 0.75]], 0.0, decay=0)
    assert found == pytest.approx(places[[1, 3, 0][:count]], abs=0.01)


def test_a_round_takes_a_few_dozen_of_the_highest_tops_at_each_direct_point():
    heights = np.linspace(1, 0.7, 64)
    points, found, _ = tops_of((256,), np.arange(64) / 64, [heights, heights[::-1]], 0.0, decay=0)
    count = len(points) // 2
    assert 12 <= count <= 36
    assert points.tolist() == [10] * count + [11] * count
    assert np.rint(64 * found[:, 0]) % 64 == pytest.approx([*range(count), *range(63, 63 - count, -1)])


@pytest.mark.parametrize("grid", GRIDS)
def test_a_new_line_takes_the_phases_of_the_strongest_plane_where_the_axes_have_none(grid):
    d, schedule = len(grid), scattered(grid, 25)
    turned = [[Axis(p0=p0) for p0 in phases[:d]] for phases in ((10, 20, 30), (70, -50, 130))]
    rows = [rows_of(schedule, PLACES[:2, :d], k * np.eye(2), axes=axes) for k, axes in enumerate(turned, 1)]
    model, search = search_in([problem_with(one, schedule, representation=Plain()) for one in rows])
    shapes = model.lorentzians(PLACES[1::-1, :d])
    atoms = search._phased(shapes, model.residual, np.array([1, 0]))
    assert distance(model.samples.as_measured(1, atoms), rows[1][::-1] / 2) < 1e-3
    assert model.atoms_of(shapes) == pytest.approx(atoms)


@pytest.mark.parametrize(
    ("centres", "places", "chosen"),
    [
        ([4, 6], [[0.3, 0.5], [0.36, 0.59]], [1]),
        ([4, 4], [[0.99, 0.5], [0.02, 0.5]], [1]),
        ([4, 8], [[0.3, 0.5], [0.3, 0.5]], [0, 1]),
        ([4, 6], [[0.3, 0.5], [0.4, 0.5]], [0, 1]),
        ([4, 6], [[0.3, 0.5], [0.3, 0.63]], [0, 1]),
        ([4, 6], [[0.2, 0.5], [0.7, 0.5]], [0, 1]),
    ],
)
def test_of_two_tops_within_a_resolution_and_a_line_width_only_the_higher_is_a_line(centres, places, chosen):
    _, search = search_in(empty((12, 9), 12), 2.5)
    found = search._best_of_neighbours(np.ones((2, 12)), np.array(centres), np.array(places), np.array([5.0, 6.0]))
    assert found.tolist() == chosen


def test_a_top_belongs_to_the_searched_point_that_is_nearest_to_its_centre():
    _, search = search_in(empty((32,), 20, first=1), 3.0)  # the points 2, 5, 8, ... of this block are searched
    power = bells(20, [8, 9, 9.5, 9.6, 6.4, 14], 3.0).T + 2 * np.eye(20)[14]
    found = search._best_of_neighbours(power, np.full(6, 8), np.arange(6)[:, None] / 6, np.ones(6))
    assert found.tolist() == [0, 1, 2]


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(("count", "width"), [(1, 1.0), (3, 2.0)])
def test_a_round_adds_each_line_once_with_about_its_height(grid, count, width, monkeypatch):
    d, along = len(grid), bells(44, [7, 21, 35], width) * [30, -20, 8]
    planes = [problem_of_lines(Schedule.full(grid), PLACES[:, :d], along, first=5, axes=[Axis(p0=20)] * d)] * count
    model, search = search_in(planes, width)
    monkeypatch.setattr(model, "add", lambda *line: added.append(line))
    added = []
    search.add_lines()
    ((shapes, centres, heights),) = added
    assert centres.tolist() == [7, 21, 35]
    assert heights == pytest.approx(abs(np.diag((model.smoothing @ along)[centres])), rel=0.02)
    assert distance(model.atoms_of(shapes), model.atoms_of(model.lorentzians(PLACES[:, :d]))) < 0.15


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize("noise", [1, 5])
@pytest.mark.parametrize(("margin", "lines"), [(-0.4, 0), (-0.05, 1)])
def test_a_line_is_tried_from_just_below_the_threshold_on(count, noise, margin, lines):
    schedule, impulse = Schedule.full(1024), np.eye(1, 2048, 1) * noise * 2048**0.5  # it has no real spectrum
    threshold = search_in([problem_with(impulse, schedule)])[1]._thresholds[0]
    height = (threshold + margin + count**0.5 - 1) * noise / np.sqrt(1024 * count) * 1.005
    model, search = search_in(
        [problem_with(impulse + rows_of(schedule, [0.25], [height], 0), schedule)] * count, decay=0
    )
    search.add_lines()
    assert len(model) == lines


def test_a_block_that_is_narrower_than_a_line_is_searched_too():
    model, search = search_in([problem_of_lines(Schedule.full(64), [0.3], [[9], [8]], first=5)], width=4.0)
    search.add_lines()
    assert len(model) >= 1


def test_a_direct_point_is_searched_again_only_if_its_residual_has_fallen_or_it_had_a_sure_line(monkeypatch):
    schedule, searched = Schedule.full(64), []
    rows = np.random.default_rng(0).normal(0, 3, (8, 128)) + rows_of(schedule, [0.3], 9 * np.eye(8)[:, [6]])
    model, search = search_in([problem_with(rows, schedule)], width=0.0)
    tops = search._tops
    monkeypatch.setattr(search, "_tops", lambda *given: searched.append(given[1].tolist()) or tops(*given))
    monkeypatch.setattr(model, "add", lambda *_: None)
    search.add_lines()
    model.residual[0, 1:4] *= np.float32([[0.97], [0.92], [1.5]])
    search.add_lines()
    assert searched == [list(range(8)), [2, 6]]
