"""Where `nusecho.testing.check` draws its lines for methods: faults that are just large enough, and just too small."""

import warnings
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest

from nusecho import InputError, PluginError, Preprocessor, Schedule, Solution, Solver
from nusecho._operator.zero_filled import fourier_operator
from nusecho.testing import _generators, _solvers, check, check_adjoint
from nusecho.testing._examples import DISTINCT_AXES, GRIDS, two_peaks
from nusecho.testing._preprocessors import _alternates, _fault, _known_peak, check_preprocessor


def outcome(trial, *arguments, **more):
    """Return the fault that a check finds, or else its doubts, as one text."""
    try:
        return " ".join(trial(*arguments, **more) or ())
    except AssertionError as fault:
        return str(fault)


def says(text, words):
    return words in text if words else not text


@pytest.mark.parametrize("scale", [1e-5, 1.0, 1e5])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: 1.00001 * x, ""),
        (lambda x: 1.02 * x, "<A h, y>"),
        (lambda x: 0.98 * x, "<A h, y>"),
        (np.ravel, "shapes"),
    ],
)
def test_an_adjoint_may_be_off_by_rounding_on_any_scale_but_not_by_percents(scale, change, words):
    right = fourier_operator(Schedule.full(4))
    operator = SimpleNamespace(
        atoms=right.atoms,
        rows=right.rows,
        forward=lambda h: scale * right.forward(h),
        adjoint=lambda y: scale * change(right.adjoint(y)),
    )
    assert says(outcome(check_adjoint, operator), words)


@pytest.mark.parametrize(
    ("increments", "words"),
    [
        ([0, 1, 7], "only the first half of column 2"),
        ([0, 1, 8], ""),
        ([0, 3, 9], "multiples of 3 in column 2"),
        ([0, 2, 10], "multiples of 2 in column 2"),
        ([0, 10, 15, 9], ""),
        ([0, 11, 15, 9], "late increments of column 2"),
    ],
)
def test_a_schedule_must_reach_the_second_half_without_a_common_step_and_not_lie_late(increments, words, monkeypatch):
    points = np.column_stack([np.resize([0, 5, 6], len(increments)), increments])
    monkeypatch.setattr(_generators, "generate", lambda *_, **__: SimpleNamespace(points=points))
    assert says(outcome(_generators._poor_coverage, None, (10, 16)), words)


@pytest.mark.parametrize(
    ("error", "trials", "words"), [(InputError, 4, ""), (PluginError, 1, "fails for 35 of 15 x 7")]
)
def test_a_generator_is_asked_for_an_odd_grid_and_up_to_the_full_one(error, trials, words, monkeypatch):
    def generate(grid, count, plugin):
        asked.append((grid, count))
        raise error("no")

    asked = []
    monkeypatch.setattr(_generators, "generate", generate)
    assert says(outcome(_generators._other_sizes, None, (16, 8)), words)
    assert asked == [((15, 7), 35), ((16, 8), 96), ((16, 8), 127), ((16, 8), 128)][:trials]


def peak(ndim=1, **changes):
    direct, *axes = DISTINCT_AXES[: 1 + ndim]
    return _known_peak(Schedule.full(GRIDS[ndim]), tuple(replace(axis, **changes) for axis in axes), direct, 128)


@pytest.mark.parametrize(
    ("factor", "degrees", "words"),
    [
        (0.8, 0, ""),
        (1.2, 0, ""),
        (0.7, 0, "multiplied by 0.7"),
        (1.3, 0, "multiplied by 1.3"),
        (1, 27, ""),
        (1.1, 33, "its phase"),
        (3, 27, "its height"),
        (0.3, 33, "its phase"),
    ],
)
def test_a_preprocessor_may_miss_a_height_by_a_fifth_and_a_phase_by_under_30_degrees(factor, degrees, words):
    data = peak(p0=0.0)
    assert says(_fault(replace(data, data=factor * peak(p0=degrees).data)), words)


def test_the_factor_that_is_named_is_that_of_the_first_sample():
    data = peak()
    assert "multiplied by 2." in _fault(replace(data, data=data.data * np.arange(2, 66)[:, None]))


@pytest.mark.parametrize("scale", [0.01, 100])
@pytest.mark.parametrize(
    ("first", "second", "alternates"),
    [
        ([1, 1, 1, 1], [1, 1, 1], False),
        ([1, -1, 1, -1], [1, 1, 1], True),
        ([1, 1, 1, 1], [-1, 1, -1], True),
        ([1, 1, -1, -1], [-1, -1, -1], False),
        ([1, 0, -1, 0], [1, 1, 1], False),
        ([3, -3, -1, -1], [1, 2, 3], True),
    ],
)
def test_weights_alternate_if_neighbours_mostly_differ_in_sign_along_any_axis(first, second, alternates, scale):
    schedule = Schedule.full((4, 3))[::-1]
    weights = scale * np.take(first, schedule.points[:, 0]) * np.take(second, schedule.points[:, 1])
    assert _alternates(weights, schedule) is alternates


def pairs(data):
    """Return the two measurements of each increment, which follow each other."""
    if not np.array_equal(data.schedule.points[::2], data.schedule.points[1::2]):
        raise TypeError("expected each increment twice")
    return data.data[:, ::2], data.data[:, 1::2]


def once(data, values):
    return replace(data, data=values, schedule=data.schedule[::2])


def difference_of_fids(data):
    in_turns = data.data.reshape(len(data.data), len(data.schedule) // 2, -1, 2)
    return once(data, in_turns[..., 0] - in_turns[..., 1])


CHANGES = {
    "difference": (lambda data: once(data, np.subtract(*pairs(data))), ""),
    "difference of FIDs": (difference_of_fids, ""),
    "half the difference": (lambda data: once(data, np.subtract(*pairs(data)) / 2), "in 2D, nothing is left"),
    "sum at full length": (lambda data: replace(data, data=2 * data.data), "in 2D, a peak does not keep its sign"),
    "offset": (lambda data: replace(data, data=data.data + 1e-4), "does not scale"),
    "clipped": (lambda data: replace(data, data=data.data.clip(-50, 50)), "does not scale"),
    "label lost": (lambda data: replace(data, direct=replace(data.direct, label="")), "lost the scale or the label"),
    "centre lost": (
        lambda data: replace(data, direct=replace(data.direct, center=None)),
        "lost the scale or the label",
    ),
    "crash": (lambda data: data if len(data.data) < 50 else 1 / 0, "fails on 2D data"),
    "array": (lambda data: data.data, "must return an Interferogram"),
}


@pytest.mark.parametrize(("change", "words"), CHANGES.values(), ids=CHANGES)
def test_a_preprocessor_may_subtract_repeats_but_must_be_linear_and_keep_the_axes(change, words):
    assert says(outcome(check_preprocessor, SimpleNamespace(name="mine", apply=change), 1), words)


@dataclass(frozen=True)
class Counting(Preprocessor):
    """It loses the peak with two or three indirect axes."""

    name = "counting"

    def apply(self, data):
        return replace(data, data=data.data * (data.schedule.ndim == 1))


@pytest.mark.parametrize(("dimensions", "told"), [({}, "in 3D"), ({"dimensions": [3, 1]}, "in 4D")])
def test_a_fault_is_told_once_with_the_first_dimension_that_shows_it(dimensions, told):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        check(Counting(), **dimensions)
    assert [str(warning.message) for warning in said] == [f"counting: {told}, nothing is left of a peak."]


@dataclass(frozen=True)
class Unused(Solver):
    name = "mine"

    def solve(self, problem):
        raise NotImplementedError


class Knowing:
    """Stands for the job of a method that knows the truth, and spoils it in one situation."""

    def __init__(self, situation, factor, plugin, data, workers=1, size=None):
        self.block, self._spoiled, self._factor, self._data, self._size = None, situation, factor, data, size
        self._situations = {"always", f"{workers} workers", *["extended"] * bool(size)}

    def run(self):
        if isinstance(self._data, list):
            return np.stack([self._one(plane, f"plane {k}") for k, plane in enumerate(self._data)], axis=1)
        return self._one(self._data, "blocks" if self.block and self.block < 4 else "alone")

    def _one(self, data, situation):
        known, truth = two_peaks(data.schedule.ndim, data.axes)
        scale = float(data.data[3, 0, 0]) / float(known.data[3, 0, 0])
        extreme = "small" if 0 < scale < 1e-4 else "large" if scale > 1e6 else ""
        if self._size:
            assert np.all(np.greater(self._size, data.schedule.grid))
            assert not data.data[-1].any()
            assert np.any(np.diff(data.schedule.numbers()) < 0)
            truth = np.pad(truth, [(0, 0)] + [(0, 2)] * data.schedule.ndim, constant_values=9)
        return truth * scale * (self._factor if self._spoiled in {*self._situations, situation, extreme} else 1)


@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize(
    ("situation", "factor", "words"),
    [
        ("always", 1.09, ""),
        ("always", 0.89, "mine, {}D: a known spectrum came back with an error of 0.110, above 0.1"),
        ("small", 1.0005, ""),
        ("small", 1.003, "does not scale"),
        ("large", 0.997, "does not scale"),
        ("2 workers", 1 + 1e-6, "with two workers"),
        ("blocks", 1.11, "from several blocks"),
        ("plane 0", 1.11, "first plane"),
        ("plane 1", 1.11, "second plane"),
        ("extended", 1.09, ""),
        ("extended", 1.11, "error of 0.110, above 0.1, on {}D data with other phases"),
    ],
)
def test_a_method_must_be_within_its_error_in_every_situation(situation, factor, words, ndim, monkeypatch):
    monkeypatch.setattr(_solvers, "_job", lambda *given, **more: Knowing(situation, factor, *given, **more))
    monkeypatch.setattr(_solvers, "_check_solution", lambda *_: [])
    assert says(outcome(_solvers.check_reconstruction, Unused(), ndim, 0.1), words.format(ndim + 1))


@pytest.mark.parametrize(
    ("spread", "offset", "words"),
    [
        (0.07, 0, ""),
        (15, 0, ""),
        (0.03, 0, "are 0.03 times the true ones"),
        (30, 0, "are 30 times the true ones"),
        (0, 0.1, "all draws of the error are the same"),
        (0.1, 0.45, ""),
        (0.1, 0.55, "nearer to the signal than to zero"),
    ],
)
def test_drawn_errors_must_be_errors_and_within_an_order_or_so_of_the_true_ones(spread, offset, words, monkeypatch):
    (data, truth), rng = two_peaks(1), np.random.default_rng(0)
    signal = truth / 0.01 + 3 * rng.choice([-1, 1], truth.shape)

    def errors(count):
        return [offset * signal + 3 * spread * rng.choice([-1, 1], truth.shape) for _ in range(count)]

    monkeypatch.setattr(_solvers, "solve", lambda *_: [Solution(signal, errors=errors)])
    job = SimpleNamespace(
        solver=Unused(), noise=0.01, _problems=[SimpleNamespace(data=data.data.reshape(8, -1) / 0.01)]
    )
    assert says(outcome(_solvers._check_solution, job, data, truth, "mine"), words)
