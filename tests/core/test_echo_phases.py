"""The echo with a start at any time, with wrong phases, and with peaks of both signs."""

import numpy as np
import pytest

from nusecho import Axis, Interferogram, Job, Settings, reconstruct
from nusecho.schedules import generate
from support import analytic, distance, protein


def error(full, axis, **settings):
    data = Interferogram.from_grid(full, generate(64, 24), axes=(axis,))
    return distance(reconstruct(data, **settings).fid, full)


@pytest.mark.parametrize("method", ["ist", "irls"])
@pytest.mark.parametrize("p1", [-40, 10, 25, 100, 250])
def test_the_echo_is_stable_with_a_start_at_any_time(method, p1):
    full = protein((64,), points=16, peaks=14, start=p1 / 360)
    full[:, :2] *= 1.1  # pulses distort the first increment, and the phase is 2 degrees off
    axis = Axis(p0=2 - p1 / 2, p1=p1)
    echo, plain = (error(full, axis, method=method, representation=name, check=False) for name in ("echo", "plain"))
    assert echo < 1.3 * plain


@pytest.mark.parametrize(("true", "given"), [(0, 30), (0, 90), (0, -60), (70, 0), (120, 0), (180, 40)])
def test_a_wrong_first_order_phase_does_not_make_the_echo_worse_than_plain(true, given):
    full = protein((64,), points=24, peaks=14, start=true / 360)
    axis = Axis(p0=-given / 2, p1=given)
    assert error(full, axis, method="ist") < error(full, axis, method="ist", representation="plain")


def test_measured_numbers_that_the_solver_does_not_get_are_put_back():
    full = protein((64,), points=8, start=0.05)
    schedule = generate(64, 24)
    result = reconstruct(Interferogram.from_grid(full, schedule, axes=(Axis(p0=-9.0, p1=18.0),)), check=False)
    assert np.array_equal(result.fid[:, schedule.rows()], full[:, schedule.rows()])


def test_peaks_that_cancel_at_time_zero_are_no_cosy(caplog):
    rng = np.random.default_rng(0)
    along = np.exp(-0.5 * ((np.arange(40)[:, None] - np.linspace(5, 35, 6)) / 1.3) ** 2)
    places = np.concatenate([rng.uniform(0.2, 0.35, (6, 1)), rng.uniform(0.55, 0.85, (6, 1))])
    full = analytic((48,), places, np.hstack([along, -along]), phase=35) + rng.normal(0, 0.01, (40, 96))
    data = Interferogram.from_grid(full, generate(48, 24), axes=(Axis(sw=1e4, p0=None, p1=0.0),))
    job = Job(data, Settings(method="ist"))
    assert job.axes[0].p0 == pytest.approx(-35, abs=4)
    assert job.representation.name == "echo"
    assert "COSY" not in caplog.text


def test_antiphase_multiplets_draw_no_advice(caplog):
    rng = np.random.default_rng(0)
    along = np.exp(-0.5 * ((np.arange(40)[:, None] - np.linspace(5, 35, 6)) / 1.3) ** 2)
    middles, half = rng.uniform(0.1, 0.9, (6, 1)), 3.5 / 6000
    full = analytic((110,), [*(middles - half), *(middles + half)], np.hstack([along, -along]), start=0.2)
    full += rng.normal(0, 0.003, full.shape).astype(np.float32)
    axis = Axis(sw=6000.0, p0=-36.0, p1=72.0)
    job = Job(Interferogram.from_grid(full, generate(110, 30), axes=(axis,)), Settings(method="ist", phases="correct"))
    assert job.axes == (axis,)
    assert "degrees off" not in caplog.text
