"""The verdict, and the detection limit."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from nusecho import (
    Axis,
    Check,
    Interferogram,
    Job,
    RangeCheck,
    Registry,
    Schedule,
    Settings,
    Solution,
    Solver,
    reconstruct,
)
from nusecho.schedules import generate
from nusecho.scores import score
from support import analytic, choosing, error, protein, sampled, spectrum


@pytest.mark.parametrize("method", ["bayes", "ist", "clean"])
def test_the_verdict_follows_the_error(method):
    full = protein((128,), points=48, peaks=60)
    good, bad = (reconstruct(sampled(full, points), method=method) for points in (64, 9))
    assert error(good.fid, full) < 0.1
    assert good.job.check.verdict == "sound"
    assert error(bad.fid, full) > 0.3
    assert bad.job.check.verdict != "sound"


@pytest.mark.parametrize(
    ("fluctuation", "true_error", "verdict"),
    [(0.21, 0.14, "sound"), (0.29, 0.2, "doubtful"), (0.45, 0.3, "doubtful"), (0.62, 0.4, "too few samples")],
)
def test_a_known_error_gets_the_verdict_of_the_manual(fluctuation, true_error, verdict):
    """Increments that fluctuate give an error that can be set at will, and that held-out samples measure well."""
    full = protein((128,), points=64, peaks=12) * np.random.default_rng(0).normal(1, fluctuation, 256)
    result = reconstruct(sampled(full, 48))
    assert score(spectrum(result.fid), spectrum(full)).error == pytest.approx(true_error, abs=0.015)
    assert result.job.check.error == pytest.approx(true_error, rel=0.12)
    assert result.job.check.verdict == verdict


def with_a_band(count):
    """Twenty lone peaks, and so many more within two direct points of point 100."""
    rng = np.random.default_rng(0)
    centres = np.append(np.linspace(8, 192, 20), rng.normal(100, 1, count))
    along = np.exp(-0.5 * ((np.arange(200)[:, None] - centres) / 1.3) ** 2) * rng.uniform(0.4, 1, len(centres))
    signal = analytic((128,), rng.uniform(0.1, 0.9, (len(centres), 1)), along)
    return signal + np.float32(0.01) * rng.standard_normal(signal.shape, np.float32)


def test_a_crowded_band_is_named_and_decides_the_verdict():
    full, proton = with_a_band(40), Axis(label="1H", sw=1200.0, obs=600.0, center=8.0)
    result = reconstruct(replace(sampled(full, 18), direct=proton))
    check = result.job.check
    assert error(result.fid[97:104], full[97:104]) > 0.3
    assert check.verdict != "sound"
    assert [one.stop for one in check.ranges[:-1]] == [one.start for one in check.ranges[1:]]
    assert (check.ranges[0].start, check.ranges[-1].stop) == (0, 200)
    bad = [one for one in check.ranges if one.cause]
    assert {one.cause for one in bad} == {"samples"}
    assert any(one.ppm[0] >= 8.0 >= one.ppm[1] for one in bad)
    assert f"Do not trust {bad[0].ppm[0]:.2f} to" in str(check)


@pytest.mark.parametrize(("count", "is_sound"), [(24, False), (128, True)])
def test_a_sorted_schedule_that_was_stopped_is_judged_by_what_lies_beyond_it(count, is_sound):
    full = protein((32, 40), points=32, peaks=24, noise=0.05)
    result = reconstruct(Interferogram.from_grid(full, generate((32, 40), 160)[:count]))
    assert error(result.fid, full) < 0.15 if is_sound else error(result.fid, full) > 0.3
    assert (result.job.check.verdict == "sound") == is_sound


def test_a_method_that_fails_where_the_default_does_not_is_told_so():
    data = sampled(protein((128,), points=48, peaks=40), 24)
    assert Job(data).check.verdict == "sound"
    assert "this method loses" in str(Job(data, Settings(method="omp")).check)


def test_a_method_that_drowns_weak_peaks_is_not_sound_although_the_strong_ones_are_right():
    full = protein((24, 20), points=24, peaks=6, noise=1e-4)
    result = reconstruct(sampled(full, 120), method="ist")
    assert error(result.fid, full) < 0.1
    assert result.job.check.verdict == "doubtful"
    assert "method" in [one.cause for one in result.job.check.ranges]


@pytest.mark.parametrize(("sigmas", "cause"), [(5.5, "noise"), (14, "samples")])
def test_the_noise_is_blamed_only_where_the_peaks_are_barely_above_it(sigmas, cause):
    """Both spectra have too many peaks for their samples. A peak shows in m samples with sqrt(m) times its height."""
    full = protein((128,), points=64, peaks=130, noise=0, decay=0)
    samples = sampled(full, 16)
    highest = abs(np.fft.fft(samples.to_grid().view(np.complex64), 1024).real).max() / np.sqrt(16)
    noisy = full * (sigmas / highest) + np.random.default_rng(1).standard_normal(full.shape)
    check = Job(sampled(noisy, 16), Settings(noise=1, phases="keep")).check
    assert check.cause == cause
    assert ("barely above the noise" in str(check)) == (cause == "noise")


@pytest.mark.parametrize("kept", [0.7, 1.0])
def test_the_bias_is_the_share_of_their_height_that_weak_peaks_lose(kept):
    default = Registry().find(Solver, "bayes")

    @dataclass(frozen=True)
    class Shrinking(default):
        name = "shrinking"

        def solve(self, problem):
            return Solution(kept * super().solve(problem).signal, restore=False)

    data = sampled(protein((128,), points=48, peaks=8, noise=0.05), 64)
    assert Job(data, Settings(**choosing(Shrinking))).check.detection.bias == pytest.approx(kept - 1, abs=0.1)


@pytest.mark.parametrize("grid", [(128,), (24, 20)])
def test_peaks_above_the_detection_limit_are_found_and_those_at_a_quarter_of_it_are_not(grid):
    rng, d = np.random.default_rng(1), len(grid)
    along = np.exp(-0.5 * ((np.arange(200)[:, None] - np.linspace(8, 192, 20)) / 1.3) ** 2)
    strong = analytic(grid, rng.uniform(0.1, 0.4, (20, d)), along)
    noisy = strong + np.float32(0.05) * rng.standard_normal(strong.shape, np.float32)
    limit = Job(sampled(noisy, 48 * d)).check.detection.limit
    for factor, least, most in ((1.3, 18, 20), (0.25, 0, 14)):
        weak = analytic(grid, rng.uniform(0.6, 0.9, (20, d)), along * factor * limit)
        got, want = (
            spectrum(fid)[np.linspace(8, 192, 20).round().astype(int)].reshape(20, -1)
            for fid in (reconstruct(sampled(noisy + weak, 48 * d)).fid - strong, weak)
        )
        assert least <= np.sum(got[range(20), want.argmax(axis=1)] > want.max(axis=1) / 2) <= most


@pytest.mark.parametrize("method", ["bayes", "ist"])
def test_missing_first_increments_are_known_to_leave_a_broad_hump_open(method):
    along = np.exp(-0.5 * ((np.arange(60)[:, None] - np.linspace(8, 52, 5)) / 1.3) ** 2)
    places = np.random.default_rng(0).uniform(0.1, 0.9, (2, 5, 1))
    full = analytic((128,), places[0], along) + analytic((128,), places[1], 8 * along, decay=12)
    full += np.float32(0.01) * np.random.default_rng(1).standard_normal(full.shape, np.float32)
    result = reconstruct(Interferogram.from_grid(full, Schedule([0, *range(26, 128, 5), 33, 49], 128)), method=method)
    assert error(result.fid, full) > 0.25
    assert result.job.check.verdict != "sound"


@pytest.mark.parametrize(("grid", "samples"), [((128,), 14), ((128,), 20), ((24, 20), 20)])
@pytest.mark.parametrize("method", ["bayes", "ist"])
def test_the_estimate_is_within_a_factor_of_two(grid, samples, method):
    full = protein(grid, points=64, peaks=60)
    result = reconstruct(sampled(full, samples), method=method)
    assert 0.5 < result.job.check.error / score(spectrum(result.fid), spectrum(full)).error < 2


def test_increments_that_fluctuate_are_not_blamed_on_the_number_of_samples():
    full = with_a_band(0) * (1 + np.random.default_rng(0).normal(0, 0.35, 256).astype(np.float32))
    check = Job(sampled(full, 32)).check
    assert check.cause == "t1 noise"
    assert sum(one.cause == "samples" for one in check.ranges) <= 1
    assert check.more_samples is check.samples_for(0.1) is None
    assert "t1 noise" in str(check)


def test_the_samples_that_are_asked_for_make_it_sound_and_a_third_of_a_far_forecast_is_too_few():
    full = protein((128,), points=64, peaks=110)
    check = Job(sampled(full, 16)).check
    assert f"About {check.more_samples} more samples" in str(check)
    assert Job(sampled(full, 16 + check.more_samples)).check.verdict == "sound"
    needed = check.samples_for(0.05)
    errors = [error(reconstruct(sampled(full, n), check=False).fid, full) for n in (needed // 3, needed)]
    assert errors[0] > 0.05
    assert errors[1] < 0.075


def test_no_number_of_samples_is_promised_below_the_noise():
    check = Job(sampled(protein((128,), points=48, peaks=6, noise=0.3), 48)).check
    assert check.samples_for(0.01) is None
    assert check.samples_for(0.9) == 48


@pytest.mark.parametrize(("peaks", "held_out"), [(6, 4), (200, 12)])
def test_further_samples_are_held_out_only_while_the_verdict_is_open(peaks, held_out):
    assert Job(sampled(protein((128,), points=32, peaks=peaks), 32)).check.held_out == held_out


def test_a_long_uniform_axis_is_extended_from_a_part_of_its_samples_and_keeps_all():
    full = protein((320,), peaks=12)
    result = reconstruct(Interferogram.from_grid(full[:, :320], Schedule.full(160)), size=(320,))
    used = result.job._lead.schedule.points[:, 0]
    assert len(used) == 80
    assert set(used) >= set(range(155, 160))
    assert np.array_equal(result.fid[:, :320], full[:, :320])
    assert np.std(result.fid[:, 320:] - full[:, 320:]) < 0.1 * np.std(full[:, 320:])
    assert (result.job.check.verdict, result.job.check.samples) == ("sound", 160)


@pytest.mark.parametrize(("peaks", "is_sound"), [(8, True), (200, False)])
def test_the_extension_of_uniform_data_is_judged(peaks, is_sound):
    full = protein((128,), points=32, peaks=peaks)
    result = reconstruct(Interferogram.from_grid(full[:, :64], Schedule.full(32)), size=(128,))
    assert (error(result.fid, full) < 0.1) if is_sound else (error(result.fid, full) > 0.25)
    assert result.job.check.cause == ("" if is_sound else "extension")


@pytest.mark.parametrize(("grid", "samples", "noise"), [((24, 20), 14, 0.05), ((128,), 24, 0.35)])
def test_few_samples_or_weak_peaks_are_not_taken_for_t1_noise(grid, samples, noise):
    check = Job(sampled(protein(grid, points=64, peaks=70, noise=noise), samples)).check
    assert check.verdict != "sound"
    assert "t1 noise" not in str(check)


@pytest.mark.parametrize(
    ("error", "goal", "factor"), [(0.08, 0.04, 2), (0.08, 0.02, 4), (0.325, 0.1, 2), (0.325, 0.05, 4), (0.05, 0.06, 1)]
)
def test_the_forecast_follows_the_rule_of_the_manual(error, goal, factor):
    """Twice the samples cut an error above 10 % to a third, and a smaller one to a half."""
    check = Check(verdict="sound", miss=1, error=error, held_out=9, samples=500, increments=100_000)
    assert check.samples_for(goal) == pytest.approx(500 * factor, rel=0.05)


def test_an_error_that_is_all_noise_falls_only_as_the_gaps_close():
    check = Check(
        verdict="sound", miss=1, error=0.1 * np.sqrt(0.9), floor=0.1, held_out=9, samples=100, increments=1000
    )
    assert check.samples_for(0.1 * np.sqrt(0.6)) == pytest.approx(400, rel=0.02)
    assert check.samples_for(0.1 * np.sqrt(0.4)) is None


@pytest.mark.parametrize(("grid", "samples"), [((128,), 48), ((24, 20), 120)])
def test_where_only_the_noise_limits_the_self_check_knows_its_size(grid, samples):
    clean = protein(grid, points=48, peaks=8, noise=0)
    noise = np.random.default_rng(1).normal(0, 0.1, clean.shape)
    check = Job(sampled(clean + noise, samples), Settings(phases="keep")).check
    signal, sigma = spectrum(clean), spectrum(noise).std()
    assert check.miss == pytest.approx(1.05, abs=0.15)
    assert check.floor == pytest.approx(sigma / np.sqrt(np.mean(signal[abs(signal) > 5 * sigma] ** 2)), rel=0.3)
    assert sum(one.share for one in check.ranges) == pytest.approx(1, abs=0.01)
    # The matched filter sees a lone peak with the length of its samples.
    tallest = np.linalg.norm(sampled(clean, samples).data.reshape(48, -1), axis=1).max() / 0.1
    assert check.detection.sigmas / check.detection.limit == pytest.approx(tallest, rel=0.3)
    assert 4 < check.detection.sigmas < 9


def test_the_message_joins_neighbouring_ranges_and_gives_each_cause_its_advice():
    causes = ["samples", "samples", "", "t1 noise", "samples"]
    ranges = tuple(
        RangeCheck(start=10 * k, stop=10 * k + 10, ppm=None, share=0.2, error=0.3, verdict="doubtful", cause=cause)
        for k, cause in enumerate(causes)
    )
    text = str(Check(verdict="doubtful", miss=2, error=0.214, held_out=9, ranges=ranges, stripes=((22, 25),)))
    assert "about 21%" in text
    assert "Do not trust direct points 1 to 20, direct points 41 to 50. There the samples" in text
    assert "Do not trust direct points 31 to 40. There the signal fluctuates" in text
    assert "What lies at direct points 23 to 25 behaves like solvent" in text
