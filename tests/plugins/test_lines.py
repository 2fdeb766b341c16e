"""Lines off the grid, alone and within the default method, against analytic signals."""

from dataclasses import replace

import numpy as np
import pytest

from nusecho import Axis, Interferogram, Job, Schedule, Settings, reconstruct
from nusecho.schedules import generate, propose
from nusecho_plugins.solvers.bayes.solver import Bayes
from support import analytic, distance, error, problem_of, protein, sampled, spectrum, with_error_bars

QUICK = {"check": False, "phases": "keep"}
GRID = (32, 24)
BELL = np.exp(-0.5 * ((np.arange(12)[:, None] - 6) / 1.3) ** 2)


def noisy(signal, level):
    return signal + np.float32(level) * np.random.default_rng(0).standard_normal(signal.shape, np.float32)


@pytest.mark.parametrize("method", ["lines", "bayes"])
@pytest.mark.parametrize("grid", [GRID, (16, 12, 12)])
@pytest.mark.parametrize("gaussian", [0, 1.5])
def test_weak_peaks_of_both_signs_beside_one_a_thousand_times_as_high(method, grid, gaussian):
    d = len(grid)
    strong = analytic(grid, [[0.2137, 0.6611, 0.4333][:d]], 1000 * BELL)
    strong *= np.repeat(np.exp(-gaussian * (np.arange(grid[0]) / grid[0]) ** 2), 2)
    weak = analytic(grid, np.array([[0.52, 0.31, 0.8], [0.77, 0.83, 0.2]])[:, :d], BELL * [1, -1])
    fid = reconstruct(sampled(noisy(strong + weak, 0.1), 120), method=method, **QUICK).fid
    got, want = spectrum(fid - strong), spectrum(weak)
    for top in (want.argmax(), want.argmin()):
        assert got.flat[top] == pytest.approx(want.flat[top], rel=0.12)
    assert abs(got - want).max() < 0.3 * want.max()


@pytest.mark.parametrize("representation", ["echo", "plain"])
@pytest.mark.parametrize("components", [4, 2])
def test_phases_half_dwell_alternation_and_negation(representation, components):
    full = protein(GRID, points=16, peaks=4, noise=0.003, start=0.5, phase=30)
    full[:, 1::2] *= -1
    full *= np.repeat((-1.0) ** np.arange(GRID[0]), 2)
    axis = Axis(p0=-120, p1=180)
    data = sampled(full, 100, (replace(axis, alternate=True), replace(axis, negate=True)), components=components)
    assert distance(reconstruct(data, method="lines", representation=representation, **QUICK).fid, full) < 0.06


def test_a_kernel_is_taken_out_and_the_signal_extended():
    doublet = analytic(GRID, [[0.3 - 1 / 16, 0.6], [0.3 + 1 / 16, 0.6]], BELL * [0.5, 0.5], decay=0.5)
    data = sampled(noisy(doublet, 0.002), 150, (Axis(sw=1600.0), Axis(sw=1600.0)))
    fid = reconstruct(data, method="lines", options={"coupling": (200, 0)}, size=(64, 48), **QUICK).fid
    assert error(fid, analytic((64, 48), [[0.3, 0.6]], BELL, decay=1)) < 0.02


def test_a_series_has_one_shape_and_a_height_for_each_plane():
    heights = np.exp(-np.outer(np.arange(5), [0.3, 0.8]))
    full = [analytic(GRID, [[0.25, 0.5], [0.75, 0.25]], BELL * row) for row in heights]
    rng = np.random.default_rng(0)
    planes = [sampled(f + rng.normal(0, 0.03, f.shape), 60, seed=k % 2) for k, f in enumerate(full)]
    fid = reconstruct(planes, method="lines", **QUICK).fid
    found = np.array([spectrum(fid[:, k])[6, [24, 12], [16, 48]] for k in range(5)])
    assert found / found[0] == pytest.approx(heights, abs=0.012)


def test_no_seams_and_the_same_for_any_workers():
    full = protein(GRID, points=150, peaks=60, noise=0.003)
    one, three = (reconstruct(sampled(full, 120), method="lines", workers=n, **QUICK) for n in (1, 3))
    assert np.array_equal(one.fid, three.fid)
    seams = np.concatenate([np.arange(one.job.block, 150, one.job.block) + side for side in (-1, 0)])
    assert len(seams) >= 4
    assert error(one.fid[seams], full[seams]) < 1.5 * error(one.fid, full) < 0.05


@pytest.mark.parametrize("method", ["lines", "bayes"])
def test_pure_noise_gives_no_lines(method):
    data = sampled(noisy(np.zeros((60, 48, 64), np.float32), 1), 120)
    assert np.array_equal(reconstruct(data, method=method, **QUICK).fid, data.to_grid())


def test_what_is_no_line_goes_to_the_prior():
    rng = np.random.default_rng(0)
    crowd = analytic(GRID, rng.normal(0.5, 0.07, (400, 2)), BELL * rng.uniform(0.3, 1, 400), decay=0.5)
    full = noisy(crowd, 0.01)
    errors = [error(reconstruct(sampled(full, 110), method=name, **QUICK).fid, full) for name in ("bayes", "lines")]
    assert errors[0] < 0.5 * errors[1]


def test_where_the_prior_takes_over_from_the_lines_its_errors_do_too():
    rng = np.random.default_rng(0)
    crowd = analytic(GRID, rng.normal(0.5, 0.07, (400, 2)), 100 * BELL * rng.uniform(0.3, 1, 400), decay=0.5)
    problem = problem_of(noisy(crowd, 1), 110)
    solution = Bayes().prepare(problem).solve(problem)
    drawn, true = np.array(list(solution.errors(4)))[:, 4:9], (solution.signal - crowd)[4:9]
    # So crowded a posterior is too confident, which the engine corrects by held-out samples.
    assert 0.2 < drawn.std() / true.std() < 2


def test_lines_keep_their_height_where_they_pass_from_the_fit_to_the_prior():
    """Two ridges run along the direct axis, through a crowd that is no sum of a few lines and out of it again."""
    rng, points = np.random.default_rng(0), np.arange(40)[:, None]
    along = np.exp(-0.5 * ((points - 20) / 2) ** 2) * rng.uniform(0.3, 1, 400)
    crowd = analytic(GRID, rng.normal(0.5, 0.07, (400, 2)), along, decay=0.5)
    ridges = analytic(GRID, [[0.125, 0.125], [0.875, 0.875]], np.ones((40, 2)) * [8, 0.5])
    full = noisy(crowd + ridges, 0.01)
    result = reconstruct(sampled(full, 130), options={"width": 2}, noise=0.01, **QUICK)
    got, want = (spectrum(fid)[:, [6, 42], [8, 56]] for fid in (result.fid, full))
    beside_the_crowd = abs(points[:, 0] - 20) > 3
    assert got[:, 0] == pytest.approx(want[:, 0], rel=0.01)
    assert got[beside_the_crowd, 1] == pytest.approx(want[beside_the_crowd, 1], rel=0.04)
    assert error(result.fid[18:23], full[18:23]) < 0.04


def test_error_bars_cover_the_true_heights_and_guide_further_samples():
    clean = protein(GRID, points=80, peaks=60, noise=0)
    full = noisy(clean, 0.1)
    data = sampled(full, 150)
    got, deviation = with_error_bars(Job(data, Settings(**QUICK)), spectrum)
    want = spectrum(full)
    peaks = want > 0.3 * want.max()
    assert 0.9 < np.mean(abs(got - want)[peaks] < 2 * deviation[peaks]) < 0.998
    assert len(Schedule(np.vstack([data.schedule.points, propose(data, 10).points]), GRID).mask().nonzero()[0]) == 640


@pytest.mark.parametrize("grid", [(128,), GRID])
def test_the_noise_is_found_beneath_peaks_at_every_direct_point(grid):
    rng = np.random.default_rng(0)
    tails = 300 / (1 + (np.arange(24)[:, None] - rng.uniform(0, 24, 5)) ** 2)
    full = noisy(analytic(grid, rng.uniform(0.1, 0.9, (5, len(grid))), tails), 0.1)
    data = Interferogram.from_grid(full, generate(grid, 64 * len(grid)))
    assert Job(data, Settings(**QUICK)).noise == pytest.approx(0.1, rel=0.2)
