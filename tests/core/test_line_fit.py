"""What `nusecho.decay` and `nusecho.lines` tell a plugin of the data, where the lines are known."""

import numpy as np
import pytest

from nusecho.decay import decaying, direct_correlation, estimate_decay, estimate_width
from nusecho.lines import fit_lines
from support import analytic, problem_of, sampled

GRID, POINTS = (24, 20), np.arange(40)[:, None]
PLACES = np.array([[0.213, 0.661], [0.52, 0.307], [0.774, 0.83]])
ALONG = np.exp(-0.5 * ((POINTS - [8, 20, 32]) / 1.5) ** 2)


def noisy(signal, seed=0):
    return signal + np.random.default_rng(seed).standard_normal(signal.shape, np.float32)


@pytest.mark.parametrize("height", [6, 300])
def test_each_axis_has_its_own_decay_whatever_the_noise(height):
    full = analytic(GRID, PLACES, height * ALONG, decay=0.4) * np.repeat(np.exp(-0.8 * np.arange(24) / 24), 2)
    assert estimate_decay(problem_of(noisy(full), 200)) == pytest.approx((1.2, 0.4), abs=0.12)


@pytest.mark.parametrize("width", [0.8, 1.5, 3])
def test_the_width_along_the_direct_axis(width):
    along = 100 * np.exp(-0.5 * ((np.arange(120)[:, None] - [25, 60, 95]) / width) ** 2)
    problem = problem_of(noisy(analytic((32,), PLACES[:, :1], along)), 16)
    assert direct_correlation(problem, 6, 8, 0) == pytest.approx(np.exp(-((np.arange(6) / width / 2) ** 2)), abs=0.02)
    assert estimate_width(problem) == pytest.approx(width, rel=0.12)


def test_atoms_decay_by_the_rates_of_their_axes():
    operator = decaying(problem_of(noisy(analytic(GRID, PLACES, ALONG)), 50), (2.0, 0.5))
    signal = operator.synthesize(np.eye(1, operator.atoms, 77, np.float32))[0]
    envelope = np.sqrt(np.sum(signal.reshape(20, 2, 24, 2) ** 2, axis=(1, 3)))
    want = np.exp(-0.5 * np.arange(20)[:, None] / 20 - 2 * np.arange(24) / 24)
    assert envelope / envelope[0, 0] == pytest.approx(want, rel=1e-4)


@pytest.mark.parametrize(("grid", "samples"), [(GRID, 80), ((96,), 48)])
def test_known_lines_are_found_once_and_leave_the_noise(grid, samples):
    clean = analytic(grid, PLACES[:, : len(grid)], ALONG * [200, -30, 8])
    problem = problem_of(noisy(clean), samples)
    lines = fit_lines([problem], (1.0,) * len(grid), 1.5)
    at_samples = sampled(clean, samples).data.reshape(40, -1)
    assert len(lines) == 3
    assert lines.noise.mean() == pytest.approx(1.03, abs=0.06)
    assert lines.history[0] == pytest.approx(np.sqrt(np.mean(problem.data**2)), rel=0.02)
    # A least-squares fit takes up the noise of as many numbers as it has unknowns, and one with a prior less.
    taken_up = np.sum((lines.measured() - at_samples) ** 2)
    assert 0.5 < taken_up / (lines.load.sum() * problem.data.shape[1]) < 1.2
    # The matched filter sees a line with the length of its samples, and a little more from its neighbours.
    lengths = np.linalg.norm(at_samples[[32, 20, 8]], axis=1)
    assert np.sort(lines.significance) / lengths == pytest.approx(1.6, abs=0.4)


@pytest.mark.parametrize(("grid", "samples"), [(GRID, 80), ((96,), 48)])
def test_the_drawn_errors_of_lines_cover_the_true_ones_with_little_to_spare(grid, samples):
    clean = analytic(grid, PLACES[:, : len(grid)], ALONG * [200, -60, 20])
    true, drawn = [], []
    for seed in range(3):
        lines = fit_lines([problem_of(noisy(clean, seed), samples)], (1.0,) * len(grid), 1.5)
        true.append(lines.signal() - clean)
        drawn += lines.errors(6)
    assert 1 < np.std(drawn) / np.std(true) < 1.7


@pytest.mark.parametrize("moving", [0, 1])
def test_the_planes_of_a_series_share_a_profile_unless_the_peak_moves(moving):
    """One profile and a height for each of six planes take up far less of the noise than six profiles."""
    along = [20 * np.exp(-0.5 * ((POINTS - 15 - moving * k) / 1.5) ** 2) for k in range(6)]
    clean = np.array([analytic(GRID, PLACES[:1], profile) for profile in along])
    planes = [problem_of(noisy(plane, seed), 80) for seed, plane in enumerate(clean)]
    together = fit_lines(planes, (1.0, 1.0), 1.5)
    joint = np.sum((np.array([together.signal(k) for k in range(6)]) - clean) ** 2)
    alone = np.sum((np.array([fit_lines([plane], (1.0, 1.0), 1.5).signal() for plane in planes]) - clean) ** 2)
    assert joint < (1.1 if moving else 0.4) * alone


def test_the_planes_of_a_series_share_a_profile_only_as_far_as_the_noise_explains_their_difference():
    def errors(shift):
        """Return the error of the fit of 8 planes together and that of each alone, if the lines drift so far."""
        alongs = [0.6 * np.exp(-0.5 * ((POINTS - [8, 20, 32] - shift * k / 7) / 1.5) ** 2) for k in range(8)]
        truths = [analytic(GRID, PLACES, 3 * along) for along in alongs]
        planes = [problem_of(noisy(truth, seed), 160) for seed, truth in enumerate(truths)]
        together = fit_lines(planes, (1.5, 1.5), 1.5)
        fits = [together.signal(k) for k in range(8)], [fit_lines([one], (1.5, 1.5), 1.5).signal() for one in planes]
        return [np.linalg.norm(np.subtract(fit, truths)) for fit in fits]

    assert np.divide(*errors(0)) < 0.5
    assert np.divide(*errors(2)) < 1
