"""Series of planes, and frames."""

from dataclasses import replace

import numpy as np
import pytest

from nusecho import InputError, Interferogram, Job, reconstruct
from nusecho.schedules import generate
from nusecho.series import frames
from support import analytic, error, protein, sampled, spectrum


def test_a_series_keeps_its_rates_with_a_schedule_for_each_plane():
    clean, rng = protein((64,), noise=0), np.random.default_rng(0)
    scales = np.exp(-np.arange(4) * 0.6)
    planes = [sampled((clean * s + 0.01 * rng.standard_normal(clean.shape)), seed=k) for k, s in enumerate(scales)]
    fid = reconstruct(planes).fid
    top = np.unravel_index(spectrum(clean).argmax(), (32, 128))
    heights = [spectrum(fid[:, k])[top] for k in range(4)]
    assert np.polyfit(np.arange(4), np.log(heights), 1)[0] == pytest.approx(-0.6, rel=0.02)


def test_a_series_may_begin_with_an_empty_plane():
    full = protein((64,))
    empty = np.random.default_rng(0).normal(0, 0.01, full.shape)
    assert error(reconstruct([sampled(empty), sampled(full)]).fid[:, 1], full) < 0.1


def test_frames_follow_a_growing_peak():
    schedule = generate(256, 128, "random", shuffle=True)
    data = Interferogram.from_grid(analytic((256,), [[0.25]], [1]), schedule)
    data = replace(data, data=data.data * np.linspace(1, 2, 128)[:, None])
    cut, times = frames(data, 32, 32)
    heights = spectrum(reconstruct(cut, check=False, phases="keep").fid[0]).max(axis=1)
    assert times.tolist() == [16, 48, 80, 112]
    assert heights / heights[0] == pytest.approx((1 + times / 128) / 1.125, rel=0.05)
    with pytest.raises(InputError, match="shuffled"):
        frames(sampled(protein((64,))), 8, 4)


@pytest.mark.parametrize("most", [32, 24])
def test_the_self_check_judges_the_plane_with_the_fewest_samples(most):
    signal = protein((32,))
    strong, sparse = (Interferogram.from_grid(k * signal, generate(32, n)) for k, n in ((3, most), (1, 10)))
    assert Job([strong, sparse]).check.samples == 10


def test_the_prior_of_a_3d_series_learns_from_the_schedules_of_all_planes():
    """A coarse grid leaves the lines out. What only the second plane has must come back there, and only there."""
    first = protein((16, 12), points=12, peaks=4, seed=1)
    second = first + protein((16, 12), points=12, peaks=3, seed=2)
    planes = [sampled(full, "35%", seed=seed) for seed, full in enumerate((first, second))]
    result = reconstruct(planes, options={"oversampling": 1.9}, representation="plain", check=False)
    assert not result.job.solver.with_lines
    assert max(error(result.fid[:, 0], first), error(result.fid[:, 1], second)) < 0.1
