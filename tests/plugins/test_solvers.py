from dataclasses import replace
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest
from scipy.optimize import minimize

from nusecho import Axis, InputError, Interferogram, Schedule, reconstruct
from nusecho.schedules import generate
from nusecho_plugins.solvers.lowrank import _weights
from support import analytic, distance, error, protein, spectrum

METHODS = ["bayes", "lines", "ist", "irls", "sift", "ml1r", "maxent", "iht", "omp", "clean", "lowrank"]
AS_PUBLISHED = {"decay": 0, "oversampling": 2, "ending": "threshold"}
QUICK = {"check": False, "phases": "keep"}
NITROGEN, PROTON = Axis(sw=2000.0, obs=50.0, center=120.0), Axis(sw=1600.0, obs=500.0, center=8.0)


@pytest.mark.parametrize("representation", ["echo", "plain"])
@pytest.mark.parametrize("components", [2, 1])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_with_and_without_the_echo_and_with_partial_components(method, components, representation):
    full = protein((64,), points=16, peaks=3, noise=0.003)
    data = Interferogram.from_grid(full, generate(64, 48 // components, components=components))
    check = (components, representation) == (1, "echo")  # the trials take longer than the reconstruction
    assert error(reconstruct(data, method=method, representation=representation, check=check).fid, full) < 0.2


def small_problem():
    """Return noisy samples in units of the noise, and the matrix of the echo written out."""
    schedule = generate(16, 9)
    full = analytic((16,), [[0.27], [0.66]], [12, -7]) + np.random.default_rng(0).standard_normal(32, np.float32)
    angles = 2 * np.pi * np.outer(np.arange(16), 0.5 - np.arange(32) / 32)
    whole = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(32, 32) / 4
    return Interferogram.from_grid(full, schedule), whole, schedule.positions().ravel()


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("ist", {"threshold": 2, "iterations": 3000, "tolerance": 1e-7}),
        ("ist", {"threshold": 2, "iterations": 3000, "tolerance": 1e-7, "continuation": False}),
        ("ml1r", {"mode": "tau", "tau": 2, "iterations": 3000}),
        ("ml1r", {"mode": "tau", "tau": 2, "iterations": 3000, "warm": False}),
        ("ml1r", {"mode": "tau", "tau": 2, "iterations": 3000, "positive": True}),
    ],
)
def test_l1_methods_reach_the_optimum_that_scipy_finds(method, options):
    data, whole, rows = small_problem()
    matrix, y = whole[rows], data.data.ravel()
    weights = np.where(rows < 2, 0.5 if method == "ist" else 1, 1)
    tau = 2 * np.sqrt(len(rows) / 32)

    def objective(x):
        residual = y - matrix @ (x[:32] - x[32:])
        pull = matrix.T @ (weights * residual)
        return tau * x.sum() + weights @ residual**2 / 2, tau + np.concatenate([-pull, pull])

    bounds = [(0, None)] * 32 + [(0, 0 if options.get("positive") else None)] * 32
    x = minimize(objective, np.zeros(64), jac=True, bounds=bounds, options={"ftol": 1e-15, "gtol": 1e-10}).x
    fid = reconstruct(data, method=method, options=AS_PUBLISHED | options, noise=1, **QUICK).fid
    assert distance(fid[0], whole @ (x[:32] - x[32:])) < 2e-3


def test_maxent_reaches_the_optimum_that_scipy_finds():
    data, whole, rows = small_problem()
    matrix, y, weights = whole[rows], data.data.ravel(), np.where(rows < 2, 0.5, 1)
    gain = np.sqrt(len(rows) / 32)
    twice, tau = 2 * 0.5 * gain, gain / 2

    def objective(h):
        entropy = np.sum(h * np.arcsinh(h / twice) - np.hypot(h, twice))
        return tau * entropy + weights @ (y - matrix @ h) ** 2 / 2

    options = AS_PUBLISHED | {"lam": 2, "default": 0.5, "iterations": 1000}
    fid = reconstruct(data, method="maxent", options=options, noise=1, **QUICK).fid
    assert distance(fid[0], whole @ minimize(objective, np.zeros(32)).x) < 2e-3


@pytest.mark.parametrize(
    ("method", "options", "aim"),
    [
        ("ml1r", {"mode": "aim", "aim": 1.5}, 1.5),
        ("ml1r", {"mode": "aim", "aim": 0.8, "warm": False}, 0.8),
        ("ml1r", {"mode": "shared", "aim": 1.5}, 1.5),
        ("maxent", {"aim": 1.5}, 1.5),
        ("maxent", {"lam": 1000, "iterations": 400}, 0),
    ],
)
@pytest.mark.parametrize("representation", ["echo", "plain"])
def test_constant_aim_ends_at_aim(method, options, aim, representation):
    data, _, rows = small_problem()
    data.data[0, 0, 1] = 0
    fid = reconstruct(
        data, method=method, representation=representation, options=AS_PUBLISHED | options, noise=1, **QUICK
    ).fid
    found = np.sqrt(np.mean((fid[0, rows] - data.data.ravel()) ** 2))
    assert found == pytest.approx(aim, abs=0.05 if options.get("mode") == "shared" else 0.01)


@pytest.mark.parametrize(
    ("method", "options"),
    [*((m, {"coupling": 125}) for m in ("bayes", "ist", "ml1r", "maxent")), ("bayes", {"decouple.j": 125})],
)
def test_a_decoupled_doublet_is_one_line(method, options):
    doublet = analytic((128,), [[0.3 - 1 / 32], [0.3 + 1 / 32]], [0.5, 0.5])
    data = Interferogram.from_grid(doublet, generate(128, 48), [NITROGEN])
    assert error(reconstruct(data, method=method, options=options).fid, analytic((128,), [[0.3]], [1])) < 0.05


@pytest.mark.parametrize("key", ["linewidth", "narrow.by"])
def test_a_line_width_is_taken_out(key):
    data = Interferogram.from_grid(analytic((128,), [[0.3]], [1], decay=3), generate(128, 48), [NITROGEN])
    fid = reconstruct(data, options={key: 2 * 2000 / 128 / np.pi}).fid
    assert error(fid, analytic((128,), [[0.3]], [1], decay=1)) < 0.05


@pytest.mark.parametrize(("take", "place"), [("sum", 0.28), ("difference", 0.32)])
def test_ipap_leaves_one_line_of_the_doublet(take, place):
    schedule, t = generate(64, 20), np.arange(64)
    signal = np.exp(2j * np.pi * 0.2 * t - t / 64)
    halves = [(signal * f(2 * np.pi * 0.02 * t))[schedule.points[:, 0]] for f in (np.cos, np.sin)]
    data = Interferogram(np.stack(halves, axis=1).view(float).reshape(1, 40, 2), schedule[np.repeat(np.arange(20), 2)])
    fid = reconstruct(data, options={"ipap.take": take, "ipap.phase": 90}).fid
    assert error(fid, analytic((64,), [[place]], [1])) < 0.05
    with pytest.raises(InputError, match="twice in a row"):
        reconstruct(Interferogram(data.data[:, ::2], schedule), preprocessors=["ipap"])


def two_peaks():
    along = np.exp(-0.5 * (np.arange(16)[:, None] - [5, 9]) ** 2)
    full = analytic((64,), [[0.25], [0.7]], along, decay=0.3) + np.random.default_rng(0).normal(0, 0.003, (16, 128))
    return full, Interferogram.from_grid(full, generate(64, 12), [NITROGEN], PROTON)


@pytest.mark.parametrize("source", ["peaks", "mask", "reference"])
def test_sift_takes_its_dark_regions_from_a_file(source):
    full, data = two_peaks()
    Path("peaks.list").write_text("Assignment w1 w2\nA 130.0 8.6\nB 112.0 7.8\n")
    np.save("mask.npy", abs(spectrum(full)) > 0.02 * spectrum(full).max())
    axes = [{"size": n, "sw": a.sw, "obs": a.obs, "car": a.center * a.obs} for a, n in ((NITROGEN, 128), (PROTON, 16))]
    udic = ng.fileiobase.create_blank_udic(2)
    for k, axis in enumerate(axes):
        udic[k].update(axis, complex=False, time=False, freq=True)
    ng.pipe.write("full.ft2", ng.pipe.create_dic(udic), spectrum(full).T.astype(np.float32))
    options = {
        "peaks": {"peaks": "peaks.list", "width": 70, "direct_width": 700},
        "mask": {"mask": "mask.npy"},
        "reference": {"reference": "full.ft2", "level": 20},
    }
    assert error(reconstruct(data, method="sift", options=options[source]).fid, full) < 0.1


def test_sift_warns_of_too_wide_a_support(caplog):
    Path("peaks.csv").write_text("X_PPM,Y_PPM,XW_HZ,YW_HZ\n8.6,130,300,400\n")
    reconstruct(two_peaks()[1], method="sift", options={"peaks": "peaks.csv"}, check=False)
    assert "more unknowns" in caplog.text


def test_sift_finds_a_support_beside_a_peak_a_hundred_times_as_high():
    along = np.exp(-0.5 * (np.arange(16)[:, None] - [8, 8]) ** 2)
    strong, weak = (analytic((128,), [[0.253], [0.71]], along * heights, decay=2) for heights in ([1, 0], [0, 0.01]))
    noise = np.random.default_rng(0).normal(0, 3e-4, strong.shape)
    fid = reconstruct(Interferogram.from_grid(strong + weak + noise, generate(128, 32)), method="sift").fid
    assert error(fid, strong + weak) < 0.02
    assert spectrum(fid - strong)[:, 128:].max() == pytest.approx(spectrum(weak).max(), rel=0.15)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "lines"])
def test_the_baseline_is_a_transform_of_the_increments_alone(method):
    """A line on that grid comes back, and the echo has no room there."""
    full = analytic((64,), [[0.25]], [1], decay=0)
    data, options = Interferogram.from_grid(full, generate(64, 24)), {"oversampling": 1, "decay": 0}
    fid = reconstruct(data, method=method, representation="plain", options=options, noise=0.003, **QUICK).fid
    assert distance(fid, full) < 0.03
    with pytest.raises(InputError, match="the echo needs at least 2"):
        reconstruct(data, method=method, options=options, **QUICK)


def test_the_baseline_is_the_textbook_iteration():
    full, schedule = protein((64,), points=1, peaks=3, noise=0.01) * 100, generate(64, 24)
    y, at = full[0].astype(float).view(complex), schedule.points[:, 0]
    x = np.zeros(64, complex)
    for _ in range(20000):
        x[at] = y[at]
        points = np.fft.fft(x, norm="ortho")
        x = np.fft.ifft(points * np.maximum(1 - 3 * np.sqrt(24 / 64) / abs(points), 0), norm="ortho")
    options = AS_PUBLISHED | {"oversampling": 1, "threshold": 3, "iterations": 2000, "tolerance": 0}
    data = Interferogram.from_grid(full, schedule)
    fid = reconstruct(data, method="ist", representation="plain", options=options, noise=1, **QUICK).fid
    assert distance(fid[0], x.view(float)) < 2e-3


@pytest.mark.parametrize("method", ["ist", "irls", "sift", "lowrank"])
def test_the_echo_halves_the_error_of_the_baseline(method):
    full = protein((128,), points=32, peaks=12, noise=0.003)
    data = Interferogram.from_grid(full, generate(128, 32))
    baseline = reconstruct(data, method=method, representation="plain", options={"oversampling": 1}, **QUICK).fid
    assert error(reconstruct(data, method=method, **QUICK).fid, full) < 0.5 * error(baseline, full)


def test_the_weights_of_lowrank_are_those_of_the_hankel_matrix_written_out():
    power = np.random.default_rng(0).random((1, 24)) ** 4 + 0.01
    x = np.fft.fft(np.sqrt(power[0]), norm="ortho")
    hankel = x[(np.arange(6)[:, None] + np.arange(24)) % 24]
    waves = np.exp(-2j * np.pi * np.outer(np.arange(6), np.arange(24)) / 24)
    quadratic = np.einsum("if,ij,jf->f", waves.conj(), np.linalg.inv(hankel @ hankel.conj().T / 24), waves).real
    assert _weights(power, 6)[0] == pytest.approx(6 / quadratic)


def test_lowrank_takes_a_broad_line_beside_a_sharp_one_and_no_more_lines_than_its_rank():
    sharp, broad = analytic((128,), [[0.3]], [1], decay=0.5), analytic((128,), [[0.7]], [3], decay=12)
    data = Interferogram.from_grid(sharp + broad, generate(128, 40))
    every, one = (reconstruct(data, method="lowrank", options=given, noise=0.003).fid for given in ({}, {"rank": 1}))
    assert error(every, sharp + broad) < 0.05 < error(one, sharp + broad)


def test_lowrank_refuses_a_second_axis():
    data = Interferogram.from_grid(protein((8, 8)), generate((8, 8), 20))
    with pytest.raises(InputError, match="one indirect dimension"):
        reconstruct(data, method="lowrank")


def test_magnitude_data_never_use_the_echo():
    data = Interferogram.from_grid(protein((32,)), Schedule([0, 1, 2, 4, 7, 11, 16, 22, 29], 32))
    assert reconstruct(replace(data, magnitude=True), check=False).job.representation.name == "plain"
