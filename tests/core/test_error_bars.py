"""Error bars are as wide as the errors, where these are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import gmean, median_abs_deviation

from nusecho import Interferogram, Job, Schedule, Settings, Solution, Solver
from nusecho.scores import find_peaks
from support import choosing, reference, sampled, spectrum, with_error_bars

QUICK = {"check": False, "phases": "keep"}
NOISE = 0.02


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def white(deviation, shape, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, shape).astype(np.float32)


def zero_filled(full, claimed, order="C"):
    """Return the result and the error bars of a solver that leaves the gaps empty, and claims this error for them."""

    @dataclass(frozen=True)
    class ZeroFilling(Solver):
        name = "zero-filling"

        def solve(self, problem):
            shape = (len(problem.data), *full.shape[1:])
            return Solution(
                np.zeros(shape, np.float32),
                errors=lambda count: white(claimed / problem.noise, (count, *shape), seed=1).copy(order),
            )

    return with_error_bars(Job(sampled(full, "50%"), Settings(noise=NOISE, **choosing(ZeroFilling), **QUICK)))


@pytest.mark.parametrize("shape", [(60, 256), (20, 48, 48)])
@pytest.mark.parametrize("confidence", [1, 2, 6])
def test_the_bars_of_a_solver_that_is_too_confident_are_widened_to_its_errors(shape, confidence):
    full = white(1, shape)
    got, deviation = zero_filled(full, claimed=1 / confidence)
    gaps = got == 0
    assert np.mean(abs(full[gaps]) < 2 * deviation[gaps]) > 0.95
    assert rms(deviation[gaps]) < 2 * rms(full[gaps])


def test_two_deviations_cover_95_per_cent_although_they_come_from_few_draws(monkeypatch):
    monkeypatch.setattr("nusecho._engine.job.calibration", lambda method, problem: 1.0)
    full = white(1, (200, 256))
    got, deviation = zero_filled(full, claimed=1)
    assert np.mean((abs(full) < 2 * deviation)[got == 0]) == pytest.approx(0.95, abs=0.007)


def test_the_bars_of_a_cautious_solver_are_not_narrowed():
    got, deviation = zero_filled(white(1, (60, 256)), claimed=5)
    assert 5 < rms(deviation[got == 0]) < 10


@pytest.mark.parametrize(("shape", "order"), [((60, 256), "C"), ((20, 48, 48), "F")])
def test_a_measured_number_is_as_uncertain_as_its_noise(shape, order):
    got, deviation = zero_filled(white(1, shape), claimed=1, order=order)
    assert deviation[got != 0] == pytest.approx(NOISE, rel=1e-5)


@pytest.mark.parametrize("shape", [(400, 128), (400, 16, 24)])
@pytest.mark.parametrize(
    "transform",
    [None, spectrum, lambda fid: fid * np.linspace(0.1, 3, fid.shape[-1], dtype=np.float32)],
    ids=["none", "spectrum", "window"],
)
def test_the_bars_of_uniform_data_are_the_scatter_of_their_noise(shape, transform):
    data = Interferogram.from_grid(white(NOISE, shape), Schedule.full([n // 2 for n in shape[:0:-1]]))
    got, deviation = with_error_bars(Job(data, Settings(noise=NOISE, **QUICK)), transform)
    ratios = deviation[0] / got.std(axis=0)
    assert ratios.mean() == pytest.approx(1, abs=0.03)
    assert ratios.std() < 0.15


def test_the_heights_of_measured_peaks_scatter_by_their_error_bars():
    """With an eighth of the increments, the gaps make nearly all of the error."""
    scatters = []
    for name in ("acbp-hsqc", "sod1-hsqc", "savinase-hsqc", "ubiquitin-hsqc"):
        full, data = reference(name, "1of8a")
        (got, deviation), want = with_error_bars(Job(data, Settings(**QUICK)), spectrum), spectrum(full)
        peaks = find_peaks(want, 0.05 * want.max())
        scatters.append(median_abs_deviation((got - want)[peaks] / deviation[peaks], scale="normal"))
    assert 0.7 < gmean(scatters) < 1.1
