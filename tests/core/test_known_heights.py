"""Heights at known shifts and their deviations, where the truth and the noise are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from nusecho import Axis, Job, Settings
from nusecho.heights import heights_at
from nusecho.processing import Transform
from support import analytic, sampled

DIRECT, INDIRECT = Axis(sw=600.0, obs=600.0, center=8.0), Axis(sw=2000.0, obs=50.0, center=120.0)
POINTS, CENTRES = 240, np.arange(6, 240, 12)


def fitted(amplitudes, grid=(64,), axis=INDIRECT, centres=CENTRES, **shape):
    """Return the heights of lone peaks with these amplitudes (planes, peaks) over the noise, and the true ones."""
    rng, d = np.random.default_rng(0), len(grid)
    places = rng.uniform(0.1, 0.9, (len(CENTRES), d))
    along = np.exp(-0.5 * ((np.arange(POINTS)[:, None] - centres) / 1.5) ** 2)
    full = [analytic(grid, places, along * row, **shape) for row in amplitudes]
    noise = gaussian_filter1d(rng.standard_normal(np.shape(full)), 1.5, axis=1, mode="wrap")  # as a window leaves it
    planes = [replace(sampled(f, 32, (axis,) * d), direct=DIRECT) for f in full + noise / noise.std()]
    job = Job(planes, Settings(noise=1, check=False, phases="keep", method="ist"))
    found = heights_at(job, np.column_stack([8.5 - centres / POINTS, 140 - 40 * places]))
    lone = analytic(grid, [[0.5] * d], [1], **shape)
    return found, np.transpose(amplitudes) * Transform((axis,) * d)(lone).max()


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("grid", [(64,), (16, 12)])
@pytest.mark.parametrize(("amplitude", "bias"), [(1, 0.12), (8, 0.03), (300, 0.003)])
def test_heights_are_unbiased_and_scatter_by_their_deviations(grid, amplitude, bias):
    found, truth = fitted(amplitude * np.outer([1, 0.8, -0.6, 0.4], np.append(np.ones(16), [20] * 4)), grid)
    errors = (found.height - truth)[:16]
    scale = np.sum(found.height * truth, axis=1, keepdims=True) / np.sum(truth**2, axis=1, keepdims=True)
    between = (found.height - scale * truth)[:16] * np.sqrt(4 / 3)
    assert scale[:16].mean() == pytest.approx(1, abs=bias)
    # A strong peak's deviation is mostly an allowance for a wrong shape, and these shapes are right.
    assert (0.1 if amplitude > 100 else 0.7) < rms(errors / found.deviation[:16]) < 1.1
    assert 0.75 < rms(between / found.series_deviation[:16]) < 1.1


def test_a_peak_between_two_direct_points_has_its_full_height():
    found, truth = fitted(np.full((1, 20), 300), centres=CENTRES + np.linspace(-0.5, 0.5, 20))
    assert found.height == pytest.approx(truth, rel=0.015)


def test_a_phase_and_a_start_at_half_a_dwell_leave_the_heights_right():
    found, truth = fitted(np.full((1, 20), 100), axis=replace(INDIRECT, p0=-120, p1=180), start=0.5, phase=30)
    assert found.height == pytest.approx(truth, rel=0.01)
    assert np.array_equal(found.series_deviation, found.deviation)


@pytest.mark.parametrize("seed", range(6))
def test_two_resolved_peaks_with_one_indirect_shift_keep_their_own_heights_beside_an_unlisted_one(seed):
    """The two protons of an NH2 group give such a pair. They decay at different rates here."""
    rng, centres = np.random.default_rng(seed), np.array([8, 22, 26.5])
    places = rng.uniform(0.2, 0.8) + np.array([[0], [0], [0.004]])
    along = np.exp(-0.5 * ((np.arange(POINTS)[:, None] - centres) / 1.5) ** 2)
    amplitudes = np.array([[100, 100, 150], [80, 30, 90]])
    full = np.array([analytic((64,), places, along * row) for row in amplitudes])
    noise = gaussian_filter1d(rng.standard_normal(full.shape), 1.5, axis=1, mode="wrap")
    planes = [replace(sampled(f, 32, (INDIRECT,)), direct=DIRECT) for f in full + noise / noise.std()]
    job = Job(planes, Settings(noise=1, check=False, phases="keep", method="ist"))
    found = heights_at(job, np.column_stack([8.5 - centres / POINTS, 140 - 40 * places])[:2])
    truth = amplitudes.T[:2] * Transform((INDIRECT,))(analytic((64,), [[0.5]], [1])).max()
    assert found.height[0] == pytest.approx(truth[0], rel=0.06)
    # The second peak overlaps the unlisted one, and takes up a little of it.
    assert np.all(abs(found.height[1] - truth[1]) < 0.15 * truth[1, 0])
