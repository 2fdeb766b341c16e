"""The solvent is what behaves like it, and the noise is what no line explains."""

import numpy as np
import pytest

from nusecho import Axis, Interferogram, Job, Schedule, Settings, estimate_noise
from nusecho.processing import find_stripes, with_flanks
from nusecho.schedules import generate
from support import analytic, protein

POINTS = np.arange(120)


def line(at, width=1.5):
    return 1 / (1 + ((POINTS - at) / width) ** 2)


def thinned(full, samples=40, seed=0, **more):
    return Interferogram.from_grid(full.astype(np.float32), generate(full.shape[1] // 2, samples, seed=seed), **more)


def peaks_and_noise(places, rng):
    along = np.transpose([line(at) for at, _ in places])
    return analytic((96,), [[place] for _, place in places], along) + rng.normal(0, 0.01, (120, 192))


@pytest.mark.parametrize("at", [20, 60, 101])
def test_a_stripe_is_found_wherever_it_lies(at):
    rng = np.random.default_rng(at)
    water = np.outer(line(at), 3 + rng.normal(0, 2, 192))
    data = thinned(peaks_and_noise([(40, 0.3), (80, 0.7)], rng) + water)
    ((start, stop),) = find_stripes(data.data, data.schedule)
    assert at - 4 <= start < at < stop <= at + 5


@pytest.mark.parametrize(
    "places", [[(60, 0.5)], [(60, 0.0)], [(60, place) for place in np.random.default_rng(1).uniform(0.1, 0.9, 30)]]
)
def test_peaks_on_the_carrier_or_in_a_crowd_are_no_solvent(places):
    data = thinned(peaks_and_noise(places, np.random.default_rng(0)))
    assert find_stripes(data.data, data.schedule) == ()


def test_the_flanks_of_a_stripe_end_at_the_next_peak():
    rng = np.random.default_rng(0)
    data = thinned(peaks_and_noise([(30, 0.3)], rng) + np.outer(line(70), rng.normal(0, 20, 192)))
    ((start, stop),) = with_flanks(data.data.reshape(120, -1), find_stripes(data.data, data.schedule), 0.01)
    assert 32 < start < 55
    assert stop > 100


def test_a_stripe_decides_no_indirect_phase_and_is_not_judged():
    rng = np.random.default_rng(0)
    # The steady part of this water looks like a peak that is 70 degrees off.
    steady = np.tile([np.cos(1.2), np.sin(1.2)], 96)
    water = np.outer(line(60), 30 * (steady + rng.normal(0, 0.5, 192)))
    along = np.transpose([line(at) for at in (10, 20, 30, 100)])
    peaks = analytic((96,), [[0.2], [0.4], [0.65], [0.8]], along, phase=25) + rng.normal(0, 0.01, (120, 192))
    job = Job(thinned(peaks + water, axes=(Axis(p0=None, p1=0.0),)), Settings(method="ist"))
    assert job.axes[0].p0 == pytest.approx(-25, abs=4)
    assert any(start < 60 < stop for start, stop in job.check.stripes)
    assert "behaves like solvent" in str(job.check)


@pytest.mark.parametrize("places", [[22], [22, 100]])
def test_the_self_check_names_the_shifts_of_the_solvent(places):
    rng, proton = np.random.default_rng(0), Axis(sw=6000.0, obs=500.0, center=6.0)  # from 12 ppm down, in steps of 0.1
    water = sum(np.outer(abs(POINTS - at) <= 2, rng.normal(0, 2, 192)) for at in places)
    check = Job(thinned(peaks_and_noise([(50, 0.3), (70, 0.7)], rng) + water, direct=proton)).check
    named = ", ".join(f"{12.2 - at / 10:.2f} to {11.8 - at / 10:.2f}" for at in places)
    assert check.solvent == pytest.approx((12.2 - places[0] / 10, 11.8 - places[-1] / 10))
    assert f"What lies at {named} ppm behaves like solvent" in str(check)


@pytest.mark.parametrize(("grid", "samples"), [((96,), 32), ((96,), 96), ((20, 16), 80)])
def test_the_noise_is_found_although_no_direct_point_is_empty(grid, samples):
    rng = np.random.default_rng(0)
    along = np.exp(-0.5 * ((np.arange(200)[:, None] - np.linspace(0, 200, 60)) / 2.5) ** 2)
    full = analytic(grid, rng.uniform(0.1, 0.9, (60, len(grid))), along)
    full += rng.normal(0, 0.02, full.shape).astype(np.float32)
    schedule = Schedule.full(grid) if samples == np.prod(grid) else generate(grid, samples)
    assert estimate_noise(Interferogram.from_grid(full, schedule)) == pytest.approx(0.02, rel=0.15)


def test_t1_noise_is_no_part_of_the_noise():
    full = protein((96,), points=100, noise=0)
    rng = np.random.default_rng(0)
    unstable = full * (1 + rng.normal(0, 0.1, 192)) + rng.normal(0, 0.002, full.shape)
    assert estimate_noise(thinned(unstable)) == pytest.approx(0.002, rel=0.15)


def test_a_known_noise_is_used_unless_the_settings_give_one():
    data = thinned(protein((96,)))
    known = Interferogram(data.data, data.schedule, noise=0.05)
    assert Job(known, Settings(check=False)).noise == 0.05
    assert Job(known, Settings(check=False, noise=0.03)).noise == 0.03
