import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from nusecho import Interferogram, Job, Settings, reconstruct
from nusecho.schedules import generate
from nusecho.scores import find_peaks, score
from nusecho_plugins.solvers.common.cholesky import Cholesky
from support import analytic, distance, error, protein, reference, spectrum, with_error_bars

QUICK = {"check": False, "phases": "keep"}


@pytest.mark.parametrize(
    ("name", "level", "peer"), [("sod1-hsqc", "1of4a", 0.1766), ("ubiquitin-hnco", "1of10a", 0.1881)]
)
def test_measured_data_beat_the_best_peer_and_the_echo_helps(name, level, peer):
    full, data = reference(name, level)
    found = [
        score(spectrum(reconstruct(data, **how, **QUICK).fid), spectrum(full)).error
        for how in ({}, {"method": "ist"}, {"method": "ist", "representation": "plain"})
    ]
    assert found[0] < 0.65 * peer
    assert found[0] < found[1] < found[2]


@pytest.mark.parametrize("grid", [(64,), (16, 16)])
def test_the_same_for_any_workers_and_without_seams(grid):
    full = protein(grid, points=300 if len(grid) == 1 else 100, peaks=60, noise=0.003)
    data = Interferogram.from_grid(full, generate(grid, "25%"))
    one, three = (reconstruct(data, workers=n, **QUICK) for n in (1, 3))
    assert np.array_equal(one.fid, three.fid)
    seam = one.job.block * round(0.55 * len(full) / one.job.block)
    middle = slice(seam - 25, seam + 25)
    fixed = one.job.solver.values()
    alone = reconstruct(Interferogram(data.data[middle], data.schedule), options=fixed, noise=one.job.noise, **QUICK)
    assert 0 < seam < len(full)
    assert error(one.fid[seam - 2 : seam + 2], full[seam - 2 : seam + 2]) < 1.3 * error(
        alone.fid[23:27], full[seam - 2 : seam + 2]
    )


def test_decay_and_width_come_from_the_data():
    for decay in (0, 3):
        solver = Job(Interferogram.from_grid(protein((64,), points=64, peaks=20, decay=decay), generate(64, 32))).solver
        assert solver.decay[0] == pytest.approx(decay, abs=0.4)
        assert solver.width == pytest.approx(1.3, abs=0.25)


@pytest.mark.parametrize("grid", [(128,), (1024,)])
def test_a_single_direct_point_with_both_signs(grid):
    full = analytic(grid, [[0.2], [0.33], [0.7]], [1, -2, 0.1])
    assert error(reconstruct(Interferogram.from_grid(full, generate(grid, "25%"))).fid, full) < 0.02


def test_a_crowded_range_without_empty_points_is_not_taken_for_noise():
    full, data = reference("sod1-hsqc", "1of4a")
    assert error(reconstruct(Interferogram(data.data[130:190], data.schedule)).fid, full[130:190]) < 0.1


def test_pure_noise_gives_no_peaks():
    noise = gaussian_filter1d(np.random.default_rng(0).standard_normal((200, 256), np.float32), 1, axis=0)
    result = reconstruct(Interferogram.from_grid(noise, generate(128, "25%")))
    assert abs(spectrum(result.fid)).max() < 4 * spectrum(noise).std()
    assert result.job.check.verdict != "sound"


def test_weak_peaks_keep_their_height():
    rng = np.random.default_rng(0)
    noise = gaussian_filter1d(rng.standard_normal((400, 256), np.float32), 1, axis=0)
    rows, cells = np.arange(5, 400, 10), rng.integers(20, 236, 40)
    peaks = analytic((128,), cells[:, None] / 256, np.exp(-0.5 * ((np.arange(400)[:, None] - rows) / 1.5) ** 2))
    full = noise + peaks * np.float32(14 * spectrum(noise).std() / spectrum(peaks).max())
    got = spectrum(reconstruct(Interferogram.from_grid(full, generate(128, "25%")), **QUICK).fid)
    assert np.median(got[rows, cells] / spectrum(full)[rows, cells]) == pytest.approx(1, abs=0.1)


def test_error_bars_cover_the_true_heights():
    full, data = reference("acbp-hsqc", "1of4a")
    got, deviation = with_error_bars(Job(data, Settings(**QUICK)), spectrum)
    want = spectrum(full)
    peaks = find_peaks(want, 0.05 * want.max())
    assert np.mean(abs(got - want)[peaks] < 2 * deviation[peaks]) > 0.9
    assert np.median(deviation[peaks] / abs(want[peaks])) < 0.03
    assert distance(got, spectrum(reconstruct(data, **QUICK).fid)) < 1e-6


@pytest.mark.parametrize(("grid", "samples"), [((64,), 19), ((400,), 240), ((7, 30), 40)])
def test_data_without_noise_whose_tails_underflow(grid, samples):
    full = protein(grid, points=40, peaks=1, noise=0)
    assert error(reconstruct(Interferogram.from_grid(full, generate(grid, samples))).fid, full) < 0.02


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize("rows", [3, 37, 130])
def test_stacked_matrices_are_inverted_as_by_lapack(rows, unit):
    a, b = np.random.default_rng(0).standard_normal((2, 3, rows, 2 * rows))
    columns = a + unit * b
    matrices, y = columns @ columns.conj().swapaxes(1, 2), columns[:, :, :3].swapaxes(1, 2)
    factors = Cholesky(matrices.copy())
    assert distance(factors.inverse(), np.linalg.inv(matrices)) < 1e-12
    assert distance(factors.solve(y), np.linalg.solve(matrices, y.swapaxes(1, 2)).swapaxes(1, 2)) < 1e-12


def with_envelope(envelope, seed=0):
    """Return full data in which strong and weak peaks share direct points, and all lines have this envelope."""
    rng = np.random.default_rng(seed)
    along = np.exp(-0.5 * ((np.arange(48)[:, None] - np.repeat(rng.uniform(4, 44, 6), 6)) / 1.3) ** 2)
    heights = np.tile([100, 1, 1, 1, 1, 1], 6) * rng.uniform(0.5, 1, 36)
    full = analytic((128,), rng.uniform(0.1, 0.9, (36, 1)), along * heights, decay=0)
    full *= np.repeat(envelope(np.arange(128) / 128), 2).astype(np.float32)
    return full + np.float32(0.05) * rng.standard_normal(full.shape, np.float32)


@pytest.mark.parametrize("cycles", [0, 1.5, 4])
def test_a_resolved_coupling_is_found_in_the_data(cycles):
    full = with_envelope(lambda x: np.exp(-x) * np.cos(2 * np.pi * cycles * x))
    solver = Job(Interferogram.from_grid(full, generate(128, 32)), Settings(**QUICK)).solver
    assert solver.shape.modulation == pytest.approx(cycles, abs=0.2)


@pytest.mark.parametrize(
    ("envelope", "most"),
    [(lambda x: np.exp(-2.5 * x**2), 0.035), (lambda x: np.exp(-x) * np.cos(3 * np.pi * x), 0.11)],
    ids=["Gaussian", "doublet"],
)
def test_lines_that_are_not_lorentzian_leave_room_for_the_weak_peaks(envelope, most):
    """With Lorentzian atoms alone, the weak heights are 5 and 15 % off."""
    full = with_envelope(envelope)
    got, want = spectrum(reconstruct(Interferogram.from_grid(full, generate(128, 32)), **QUICK).fid), spectrum(full)
    weak = find_peaks(want, 0.003 * want.max()) & (want < 0.02 * want.max())
    assert weak.sum() > 15
    assert np.median(abs(got[weak] / want[weak] - 1)) < most
