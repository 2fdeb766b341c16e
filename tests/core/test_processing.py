import nmrglue as ng
import numpy as np
import pytest
from scipy.special import sici

from nusecho import Axis, InputError, Schedule
from nusecho.processing import Transform, Window, estimate_direct_phase, fourier, inverse_fourier, suppress_solvent
from nusecho.scores import compressibility, score
from nusecho.simulation import simulate
from support import analytic, distance


def test_known_frequency_lands_on_its_point_with_its_height():
    axis = Axis(sw=1000.0, obs=100.0, center=5.0)
    spectrum = fourier(np.exp(2j * np.pi * 250 * np.arange(64) / 1000), axis, 64)
    assert axis.ppm(64)[abs(spectrum).argmax()] == pytest.approx(7.5)
    assert spectrum[16] == pytest.approx(64)


def test_transform_window_and_phase_are_nmrglues():
    fid = np.random.default_rng(0).standard_normal(64).view(complex)
    ours = fourier(fid * Window("sp:0.45,0.95,2").values(32), Axis(p0=20, p1=-70), 64)
    theirs = ng.proc_base.fft_positive(ng.proc_base.zf_size(ng.proc_base.sp(fid, 0.45, 0.95, 2), 64))
    assert distance(ours, ng.proc_base.ps(theirs, 20, -70)) < 1e-5
    axis = Axis(p0=20, p1=-70, alternate=True, negate=True)
    assert distance(inverse_fourier(fourier(fid, axis, 51, 3.3), axis, 3.3)[:32], fid) < 1e-9


@pytest.mark.parametrize("axis", [Axis(p0=30, p1=180), Axis(p0=-70, alternate=True, negate=True)])
def test_simulator_gives_an_absorptive_line_where_asked(axis):
    spectrum = Transform((axis,))(simulate(Schedule.full(64), [0.25], 0.05, axes=[axis]).to_grid())[0]
    assert spectrum.argmax() == 32
    assert distance(spectrum[22:32], spectrum[42:32:-1]) < 0.01


def test_simulator_agrees_with_the_formula():
    made = simulate(Schedule.full((6, 5)), [[0.2, 0.7]], [1 / 6, 1 / 5]).to_grid()
    assert distance(made, analytic((6, 5), [[0.2, 0.7]], [1])) < 1e-6


def test_solvent_filter_removes_the_carrier_and_spares_the_rest():
    n = np.arange(1024)
    peak, water = np.exp((1.5j - 0.004) * n), 500 * np.exp((0.002j - 0.003) * n)
    spectrum = abs(fourier(suppress_solvent(peak + water, 0.03) * Window().values(1024), Axis(), 1024))
    assert spectrum[500:524].max() < 0.02 * 500 * 200
    assert spectrum[200:330].max() == pytest.approx(
        abs(fourier(peak * Window().values(1024), Axis(), 1024)).max(), rel=0.05
    )


def test_direct_phase_is_found():
    rng, t = np.random.default_rng(3), np.arange(256)
    places = rng.uniform(0.05, 0.95, 30)
    direct = np.exp(2j * np.pi * (0.5 - places[:, None]) * t - 0.02 * t - 1j * np.radians(40 + 60 * places[:, None]))
    indirect = analytic((32,), rng.uniform(0, 1, (30, 1)), np.eye(30)).reshape(30, 32, 2)
    data = np.tensordot(fourier(direct * Window().values(256), Axis(), 1024), indirect, (0, 0))
    found = estimate_direct_phase(data, Schedule.full(32), np.arange(1024) / 1024)
    assert (found.p0, found.p1) == pytest.approx((40, 60), abs=5)


@pytest.mark.parametrize("text", ["hann", "sp:1", "em:x", "gm:1,0", "em:nan"])
def test_bad_window_is_refused(text):
    with pytest.raises(InputError, match="window"):
        Window(text)


def test_scores_count_lost_and_false_peaks():
    reference = np.random.default_rng(0).standard_normal((40, 40))
    reference[[5, 20, 30], [5, 20, 8]] = 100, 200, -300
    got = reference.copy()
    got[5, 5], got[10, 30] = 0, 100
    found = score(got, reference)
    assert (found.peaks, found.lost, found.false) == (3, 1, 1)
    assert found.error == pytest.approx(np.sqrt(2 / 14), abs=0.01)


def test_the_echo_is_more_compressible():
    fid = analytic((128,), [[0.3], [0.6]], [1, 1], decay=5)
    echo, plain = (compressibility(fid, [Axis()], [0.1, 1], echo=echo) for echo in (True, False))
    assert echo[0] < plain[0] / 3
    assert echo[1] == plain[1] == 0


@pytest.mark.parametrize("unknown", ["sw", "obs", "center"])
def test_a_ppm_scale_needs_the_width_the_frequency_and_the_centre(unknown):
    known = {"sw": 6000.0, "obs": 600.0, "center": 0.0}
    assert Axis(**known).has_ppm_scale
    assert Axis(**known).sw_ppm == 10
    axis = Axis(**known | {unknown: None})
    assert not axis.has_ppm_scale
    with pytest.raises(InputError, match="no ppm scale"):
        _ = axis.sw_ppm


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("em:7", lambda t: np.exp(-np.pi * 7 * t)),
        ("gm:-9,0.3", lambda t: np.exp(np.pi * 9 * t - np.pi * 9 * t**2 / (2 * 0.3 * 0.05))),
        ("cos", lambda t: np.cos(0.48 * np.pi * t / t[-1])),
        ("vnmr:4,0,0,0.02,0.01,0", lambda t: np.exp(-np.pi * 4 * t - ((t - 0.01) / 0.02) ** 2)),
        ("vnmr:0,0.015,0.005,0,0,0", lambda t: np.sin(np.pi * np.clip((t - 0.005) / 0.03, 0, 1))),
        ("vnmr:0,-0.05,-0.05,0,0,0.2", lambda t: np.cos(np.pi * t / 0.1) ** 2 + 0.2),
    ],
)
def test_windows_are_those_of_the_vendors_manuals(text, formula):
    want = formula(np.arange(50) / 1000)
    assert Window(text).values(50, 1000) == pytest.approx(want / want.max() if "vnmr" in text else want, abs=1e-9)


@pytest.mark.parametrize(("offset", "kept"), [(0, 0), (0.5, 0.5), (2, 1)])
def test_the_solvent_filter_halves_a_line_at_the_edge_of_its_band(offset, kept):
    line = np.exp(2j * np.pi * offset * 0.04 * np.arange(400))
    assert suppress_solvent(line, 0.04)[100:300] == pytest.approx(kept * line[100:300], abs=0.01)


@pytest.mark.parametrize("delay", [20.0, 20.4])
def test_the_solvent_filter_follows_the_onset_behind_a_digital_filter(delay):
    water = 0.5 + sici(np.pi * (np.arange(400) - delay))[0] / np.pi + 0j
    assert abs(suppress_solvent(water, 0.02, delay)).max() < 0.06
