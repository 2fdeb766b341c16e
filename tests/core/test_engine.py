import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import nusecho
from nusecho import Axis, InputError, Interferogram, Job, Schedule, Settings, reconstruct
from nusecho.schedules import generate
from nusecho.series import frames
from support import analytic, distance, error, protein, spectrum

AUTO = Axis(p0=None, p1=None)


def sampled(full, points="30%", axes=(), **how):
    return Interferogram.from_grid(full, generate([n // 2 for n in full.shape[:0:-1]], points, **how), axes)


@pytest.mark.parametrize("method", ["bayes", "ist"])
@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_scaling_the_input_scales_the_output(method, scale):
    data = sampled(protein((64,)))
    scaled = reconstruct(replace(data, data=data.data * np.float32(scale)), method=method).fid
    assert distance(scaled / scale, reconstruct(data, method=method).fid) < 1e-3


def test_measured_points_come_back_bit_for_bit():
    data = sampled(protein((16, 12)))
    fid = reconstruct(data).fid
    assert np.array_equal(Interferogram.from_grid(fid, data.schedule).data, data.data)


@pytest.mark.parametrize("method", ["bayes", "ist"])
def test_extension_beyond_the_last_increment(method):
    full = protein((96,), noise=0.003, peaks=5)
    fid = reconstruct(sampled(full[:, :128], "50%"), method=method, size=[96]).fid
    assert distance(fid[:, 128:], full[:, 128:]) < 0.3


@pytest.mark.parametrize("points", [32, 1])
def test_noise_is_estimated_with_and_without_empty_direct_points(points):
    full = protein((128,), noise=0.05, peaks=3)
    full = full if points > 1 else full[[np.abs(full).max(axis=1).argmax()]]
    assert Job(sampled(full, "40%"), Settings(check=False)).noise == pytest.approx(0.05, rel=0.3)


def test_repeats_are_averaged_and_uniform_data_pass_through():
    data = Interferogram(np.array([[[1, 2], [5, 6], [3, 8]]]), Schedule([0, 1, 0]))
    result = reconstruct(data, phases="keep")
    assert result.fid.tolist() == [[2, 5, 5, 6]]
    assert result.job.record()["method"] is None


def test_zeros_give_zeros():
    assert not reconstruct(sampled(np.zeros((3, 64), np.float32))).fid.any()


def test_blocks_can_be_resumed_and_sent_to_any_executor():
    job = Job(sampled(protein((32,), points=300, peaks=40)), Settings(check=False))
    whole = job.run()
    with ThreadPoolExecutor(3) as pool:
        later = [block.data for block in job.blocks(start=job.block, executor=pool)]
    assert job.block < 300
    assert np.array_equal(np.concatenate(later), whole[job.block :])
    json.dumps(job.record(), allow_nan=False)


def test_memory_budget_sets_the_blocks_or_refuses():
    data = sampled(protein((32, 32), points=40))
    quick = {"method": "ist", "check": False}
    assert Job(data, Settings(memory=153_000_000, **quick)).block < Job(data, Settings(**quick)).block
    with pytest.raises(InputError, match=r"needs 0\.15 GB of memory, but the budget is 0\.10 GB"):
        Job(data, Settings(memory=100_000_000))


@pytest.mark.parametrize(("start", "phase"), [(0, 0), (0, 30), (0, 90), (0.5, 0), (0.5, -50)])
@pytest.mark.parametrize("grid", [(64,), (20, 24)])
def test_phases_and_half_dwell_are_estimated(grid, start, phase):
    data = sampled(protein(grid, peaks=16, start=start, phase=phase), axes=[AUTO] * len(grid))
    job = Job(data, Settings(method="ist", check=False))
    assert job.representation.name == "echo"
    for axis in job.axes:
        assert axis.p1 == 360 * start
        assert abs((axis.p0 + 180 * start + phase + 90) % 180 - 90) < 5


def test_a_wrong_phase_is_named_or_corrected(caplog):
    full = protein((64,), phase=40)
    kept = reconstruct(sampled(full, "20%"), check=False)
    assert "degrees off" in caplog.text
    corrected = reconstruct(sampled(full, "20%"), phases="correct")
    assert kept.job.axes[0].p0 == 0
    assert corrected.job.axes[0].p0 == pytest.approx(-40, abs=3)
    assert np.array_equal(corrected.fid, kept.fid)
    assert distance(kept.fid, full) < distance(reconstruct(sampled(full, "20%"), phases="keep").fid, full)


def test_a_slightly_wrong_phase_is_refined_for_the_echo_alone(caplog):
    job = Job(sampled(protein((64,), phase=7)))
    assert (job.axes[0].p0, caplog.text) == (0, "")
    assert job.record()["echo_phases"] == [[pytest.approx(-7, abs=2), 0]]


def test_a_right_phase_passes_in_silence(caplog):
    reconstruct(sampled(protein((64,), start=0.5), axes=[Axis(p0=-90, p1=180)]))
    assert not caplog.text


def test_mixed_phases_fall_back_to_plain(caplog):
    full = sum(protein((64,), points=64, peaks=6, seed=k, phase=phase) for k, phase in enumerate((0, 90, 45, 135)))
    result = reconstruct(sampled(full, "40%"))
    assert result.job.representation.name == "plain"
    assert "plain representation is used" in caplog.text
    assert distance(result.fid, full) < 0.15


def test_a_cosy_pattern_falls_back_to_plain(caplog):
    full = protein((64,), noise=0.002) * np.repeat(np.sin(np.pi * np.arange(64) / 64), 2)
    assert reconstruct(sampled(full), phases="correct").job.representation.name == "plain"
    assert "COSY" in caplog.text


@pytest.mark.parametrize("method", ["bayes", "ist", "clean"])
def test_the_verdict_follows_the_error(method):
    full = protein((128,), points=48, peaks=60)
    good, bad = (reconstruct(sampled(full, points), method=method) for points in (64, 9))
    assert error(good.fid, full) < 0.1
    assert good.job.check.verdict == "sound"
    assert error(bad.fid, full) > 0.3
    assert bad.job.check.verdict != "sound"


def test_random_phase_detection_leaves_no_mirror_peaks():
    full = analytic((24, 24), [[0.25, 0.25], [0.375, 0.75]], [1, 0.6])
    got = spectrum(reconstruct(sampled(full, "60%", components=1)).fid)[0]
    want = spectrum(full)[0]
    assert distance(got, want) < 0.05
    assert abs(got[[12, 36, 36, 36, 12, 12], [36, 12, 36, 30, 18, 30]]).max() < 0.01 * want.max()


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


def test_fill_closes_the_gaps_of_a_chunked_fid():
    t = np.arange(512)
    fid = sum(a * np.exp((2j * np.pi * f - 0.003) * t) for a, f in [(1, 0.11), (0.6, -0.23), (0.8, 0.31)])
    measured = np.repeat(generate(32, 14).mask()[::2], 16)
    given = np.where(measured, fid, np.nan)
    assert distance(nusecho.fill(given, measured), fid) < 0.05
    assert distance(nusecho.fill(fid[measured], Schedule(np.flatnonzero(measured), 512)), fid) < 0.05
    assert np.isnan(given).any()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "bays"}, "Did you mean bayes"),
        ({"options": {"iteratons": 3}}, "Did you mean iterations"),
        ({"options": {"iterations": "0"}}, "expected a whole number from 1"),
        ({"options": {"decay": "1,2"}}, "has 2 values"),
        ({"options": {"coupling": 35}}, "spectral width"),
        ({"size": [10**9]}, "cannot work"),
        ({"noise": -1}, "positive"),
    ],
)
def test_bad_settings_name_the_cause(settings, words):
    with pytest.raises(InputError, match=words):
        reconstruct(sampled(protein((32,))), **settings)
