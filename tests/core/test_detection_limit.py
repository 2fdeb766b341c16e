"""The detection limit of solvers whose true limit is known, and the steps by which it is measured."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from nusecho._trust.detection import Detection, _amplitudes, _chance, _fitted, detection_limit
from nusecho.decay import decaying
from stand_ins import answering, posed, profiles
from support import analytic, spectrum


def ranges_of(count, shares=None, tallest=400.0):
    return SimpleNamespace(hardest=10 + 20 * np.arange(count), shares=shares or [1] * count, tallest=tallest)


def fitted(threshold, noises=(1.0,), returned=1.0, lines=96, **ranges):
    heights = np.geomspace(2.5, 16, lines)
    return _fitted(heights, returned * (heights > threshold), np.array(noises), ranges_of(len(noises), **ranges))


def test_the_chance_of_being_found_is_even_at_the_half_height_and_depends_on_the_ratio_alone():
    chances = _chance(np.array([1, 5, 6, 7.2, 36]), 6.0)
    assert chances + chances[::-1] == pytest.approx(1)
    assert chances[0] < 0.01 < 0.15 < chances[1] < 0.35
    assert _chance(np.array([50, 72]), 60.0) == pytest.approx(chances[[1, 3]])


@pytest.mark.parametrize("half", [4, 8])
def test_lines_at_the_limit_are_found_19_times_in_20(half):
    rng = np.random.default_rng(0)
    heights = np.geomspace(2.5, 16, 400)
    is_found = rng.random(400) < 0.025 + 0.95 * _chance(heights, half)
    found = _fitted(heights, np.where(is_found, 0.6, 0.4), np.array([3.0]), ranges_of(1))
    assert _chance(np.array(found.sigmas / 3), half) == pytest.approx(0.95, abs=0.02)
    assert found.limit == pytest.approx(found.sigmas / 400, rel=0.005)
    assert found.lines == 400


def test_the_limit_follows_the_noise_of_the_ranges_that_hold_the_peaks():
    quiet = fitted(6, [10.0]).sigmas
    assert fitted(9, [10.0]).sigmas == pytest.approx(1.5 * quiet, rel=0.02)
    assert fitted(6, [10.0, 50.0], shares=[0.999, 0.001]).sigmas == pytest.approx(quiet, rel=0.025)
    assert fitted(6, [10.0, 50.0], shares=[0.001, 0.999]).sigmas == pytest.approx(5 * quiet, rel=0.025)


def test_few_lines_leave_a_doubt_that_raises_the_limit():
    assert 1.05 < fitted(6.3, lines=6).sigmas / fitted(6.3).sigmas < 2


def test_one_accident_hardly_moves_the_limit():
    heights = np.geomspace(2.5, 16, 24)
    returned = 1.0 * (heights > 5)
    returned[-1] = 0
    assert _fitted(heights, returned, np.array([9.0]), ranges_of(1)).sigmas == pytest.approx(
        fitted(5, [9.0], lines=24).sigmas, rel=0.03
    )


def test_the_bias_is_the_loss_of_the_lines_well_above_the_limit_and_never_a_gain():
    heights = np.geomspace(2.5, 16, 96)
    assert fitted(8, returned=np.where(heights > 11, 0.87, 0.6)).bias == -0.13
    assert fitted(5, returned=1.3).bias == 0
    assert fitted(0, returned=np.append(np.full(94, 0.1), [0.2, 0.4])).bias == -0.7


@pytest.mark.parametrize(
    ("limit", "words"), [(0.0347, "above 3.5% of"), (0.9, "above 90% of"), (1, "Even a peak"), (3, "Even a peak")]
)
def test_the_limit_is_told_in_per_cent_of_the_tallest_peak(limit, words):
    assert words in str(Detection(limit=limit, sigmas=1, bias=0, lines=1))


@pytest.mark.parametrize(("grid", "size"), [((32,), (32,)), ((12, 8), (16, 9))])
def test_the_amplitude_of_a_line_is_read_without_its_neighbours_or_the_extension(grid, size):
    operator = decaying(replace(posed(np.zeros((1, *(2 * n for n in grid[::-1])))), size=size), [1.0] * len(grid), 2)
    atoms, h = np.array([operator.atoms // 5 + 3, operator.atoms * 2 // 3]), np.zeros((1, operator.atoms), np.float32)
    h[0, atoms] = 3, -5
    signal = operator.synthesize(h)[0]
    signal[..., 2 * grid[0] :] = 1e3
    assert _amplitudes(operator, signal, atoms) == pytest.approx([3, -5], abs=0.3)


def limit_of(threshold, misses, grid=(128,), count=8, keeps=1.0):
    """Return the limit of a solver that loses the peaks below so many standard deviations, and what it was given."""
    full = analytic(grid, [[0.3] * len(grid)], 90 * profiles(20 * count, 10 + 20 * np.arange(count), 2).sum(1)[:, None])
    problem, added = posed(full, 100 if len(grid) > 1 else None), {}
    operator = decaying(problem, [0.0] * len(grid), 2.15)

    def answer(block):
        left = block.data - problem.data[block.points]
        added.update(zip(block.points.tolist(), left.copy(), strict=True))
        h = np.zeros((len(left), operator.atoms), np.float32)
        for _ in range(14):  # matching pursuit
            scores = operator.adjoint(left - operator.forward(h)) / operator.gain
            at = np.arange(len(left)), abs(scores).argmax(axis=1)
            h[at] += scores[at] * (abs(scores[at]) > threshold) / operator.gain
        return full[block.points] + keeps * operator.synthesize(h)

    found = SimpleNamespace(misses=np.full(count, misses), middles=list(full[10::20]))
    return detection_limit(answering(answer, 6), problem, ranges_of(count), found, [0.0] * len(grid)), added


@pytest.mark.parametrize("grid", [(128,), (32, 24)])
@pytest.mark.parametrize(("threshold", "misses"), [(4.5, 0.2), (8, 1), (30, 25)])
def test_the_limit_lies_somewhat_above_the_threshold_of_a_solver(grid, threshold, misses):
    found, _ = limit_of(threshold, misses, grid, keeps=0.8)
    assert 1.15 < found.sigmas / threshold < 1.9
    assert found.bias == pytest.approx(-0.2, abs=0.07)


def test_the_lines_that_are_added_are_absorptive_and_as_wide_as_the_peaks():
    _, added = limit_of(5, 1)
    assert np.linalg.norm(added[12]) / np.linalg.norm(added[10]) == pytest.approx(np.exp(-0.5), abs=0.05)
    assert added[8] == pytest.approx(added[12], abs=1e-4)
    values = spectrum(added[10][None])
    assert values.min() > -0.1 * values.max()


@pytest.mark.parametrize(
    ("increments", "count", "strips"), [(16, 8, 8), (64, 8, 8), (128, 8, 4), (400, 8, 4), (400, 5, 5)]
)
def test_every_other_strip_is_spared_if_the_rest_take_enough_lines(increments, count, strips):
    found, added = limit_of(5, 1, (increments,), count)
    assert sum(centre in added for centre in range(10, 20 * count, 20)) == strips
    assert 16 <= found.lines <= 60
