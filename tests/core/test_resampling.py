"""A finished spectrum becomes a signal: the linear map, the window that is undone, and the noise that is taken out."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from nusecho import Axis, InputError
from nusecho._companion import resampling
from nusecho._companion.matching import matched_axes
from nusecho._companion.resampling import Resampling, _noise_of, _without_noise, interpolation, waves
from nusecho.formats import Spectrum, Stored
from nusecho.processing import Transform, Window
from stand_ins import CARBON, NITROGEN, PROTON, noisy
from support import analytic, distance


@pytest.mark.parametrize("is_large", [False, True])
def test_the_signal_is_the_product_with_a_matrix_on_each_axis_also_in_pieces_and_on_disk(is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(resampling, "PIECE_SIZE", 2 * 7 * 6 * 5)
        monkeypatch.setattr(resampling, "_IN_MEMORY", 100)
    rng = np.random.default_rng(0)
    values, direct = rng.normal(size=(5, 6, 7, 9)), np.triu(np.tril(rng.normal(size=(9, 9)), -1), -3)
    direct[:2] = 0
    along = [rng.normal(size=(n, 2 * size)).view(complex) for n, size in [(3, 7), (4, 6), (2, 5)]]
    x, y, z = (np.ascontiguousarray(wave.T).view(float) for wave in along)
    got = Resampling(direct, tuple(along), denoise=False).signal(Spectrum(values, [Axis()] * 4))
    assert distance(got, np.einsum("pq,cbaq,ax,by,cz->pzyx", direct, values, x, y, z, optimize=True)) < 1e-6
    assert isinstance(got.base, np.memmap) == is_large


@pytest.mark.parametrize("points", [1, 2, 9])
def test_at_its_own_shifts_a_spectrum_is_interpolated_by_itself(points):
    spectrum = Spectrum(np.zeros((2, points)), (PROTON, NITROGEN))
    assert interpolation(spectrum.ppm(0), spectrum) == pytest.approx(np.eye(points), abs=1e-9)


def test_between_its_points_a_wave_is_interpolated_from_a_few_neighbours():
    spectrum = Spectrum(np.zeros((2, 40)), (PROTON, NITROGEN))
    shifts = np.linspace(8.5, 7.5, 77)
    weights = interpolation(shifts, spectrum)
    assert weights @ np.cos(25 * spectrum.ppm(0)) == pytest.approx(np.cos(25 * shifts), abs=0.02)
    assert np.count_nonzero(weights, axis=1).max() <= 8


def windowed(fid, axes, windows):
    """Return a spectrum that knows the windows with which it was made."""
    spectrum = Spectrum(np.moveaxis(Transform(axes, windows)(fid), 0, -1), (PROTON, *axes))
    spectrum.experiment = SimpleNamespace(stored=[Stored(), *(Stored(window=window) for window in windows)])
    spectrum.record = {"size": [n // 2 for n in fid.shape[:0:-1]]}
    return spectrum


def test_each_axis_has_its_own_window_undone_also_with_a_start_at_half_a_dwell():
    axes, grid = (replace(NITROGEN, p0=-90, p1=180), replace(CARBON, p0=-90, p1=180)), (20, 12)
    fid = analytic(grid, [[0.3, 0.6]], [1], start=0.5)
    spectrum = windowed(fid, axes, (Window("em:40"), Window("sp:0.5,0.85,1")))
    along = tuple(waves(axis, n, spectrum, k + 1) for k, (axis, n) in enumerate(zip(axes, grid, strict=True)))
    assert distance(4 * Resampling(np.eye(1), along, denoise=False).signal(spectrum), fid) < 1e-4


def test_the_window_of_a_wider_spectrum_is_undone_at_the_same_times_in_seconds():
    wide = replace(NITROGEN, sw=2 * NITROGEN.sw)
    spectrum = windowed(analytic((64,), [[0.4]], [1], decay=2), (wide,), (Window("em:30"),))
    want = analytic((32,), [[0.3]], [1], decay=2).view(np.complex64)[0]
    assert distance(2 * waves(NITROGEN, 32, spectrum, 1) @ spectrum.planes(0, 1)[0], want) < 1e-4


def test_the_end_of_a_window_is_not_raised_without_bound_and_an_unknown_window_stays():
    fid = analytic((32,), [[0.3]], [1], decay=0)
    spectrum = windowed(fid, (NITROGEN,), (Window("cos2"),))

    def envelope():
        return abs(2 * waves(NITROGEN, 32, spectrum, 1) @ spectrum.planes(0, 1)[0])

    assert envelope()[:24] == pytest.approx(1, abs=1e-4)
    assert envelope()[-1] < 0.05
    spectrum.record = {}
    assert envelope() == pytest.approx(np.cos(0.48 * np.pi * np.arange(32) / 31) ** 2, abs=1e-4)


def test_the_noise_is_that_of_the_planes_without_t1_noise():
    levels = np.where(np.arange(100) < 55, 40.0, 3.0)
    assert _noise_of(Spectrum(noisy(np.zeros((2000, 100))) * levels, [Axis()] * 2)) == pytest.approx(3, rel=0.04)
    assert _noise_of(Spectrum(noisy(np.zeros((2000, 1)), 3), [Axis()] * 2)) == pytest.approx(3, rel=0.06)


@pytest.mark.parametrize("shape", [(1, 6), (1, 4, 6)])
@pytest.mark.parametrize(("signal", "noise"), [(12, 5), (-3, 4), (0, 2), (0.3, 0)])
def test_an_even_spectrum_gets_the_gain_of_a_wiener_filter(shape, signal, noise):
    value = np.copysign(np.hypot(signal, noise), signal)
    want = value * signal**2 / (signal**2 + noise**2)
    assert _without_noise(np.full(shape, value), noise) == pytest.approx(np.full(shape, want), abs=1e-5)


def test_a_weak_point_is_kept_beside_a_peak_of_its_own_plane_and_nowhere_else():
    planes = np.full((2, 9, 9), 0.5)
    planes[0, 4, 4] = 1000
    beside = np.zeros(planes.shape)
    beside[0, 3:6, 3:6] = 1
    assert _without_noise(planes, 1.0) == pytest.approx(planes * beside, rel=1e-3)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_most_of_the_noise_is_taken_out_and_a_peak_keeps_its_height(scale):
    values = noisy(np.zeros((400, 3)))
    values[200] = 50
    identity = (np.eye(400) + 0j,)
    got = Resampling(np.eye(3), identity).signal(Spectrum(scale * values, [Axis()] * 2))[:, ::2] / scale
    assert got[:, 200] == pytest.approx(50, rel=0.005)
    assert 0.1 < got[:, :190].std() < 0.4


@pytest.mark.parametrize("tails", [1e-20, 1e-36, 0])
def test_a_simulated_spectrum_without_noise_stays_as_it_is_however_far_its_tails_fall(tails):
    values = np.full((16, 5), tails, np.float32)
    values[7, 2] = 1e6
    got = Resampling(np.eye(5), (np.eye(16) + 0j,)).signal(Spectrum(values, [Axis()] * 2))
    assert got[:, ::2] == pytest.approx(values.T)


def test_the_axes_of_a_4d_companion_are_put_into_the_order_of_the_data():
    values = np.arange(120.0).reshape(2, 3, 4, 5)
    companion = Spectrum(values, (PROTON, CARBON, PROTON, NITROGEN))
    found = matched_axes(companion, PROTON, (NITROGEN, CARBON, PROTON))
    assert (found.sizes, found.axes) == ((5, 2, 4, 3), (PROTON, NITROGEN, CARBON, PROTON))
    assert np.array_equal(found.planes(0, 5), np.einsum("nhcp->phcn", values))
    assert matched_axes(companion, PROTON, (CARBON, PROTON, NITROGEN)) is companion


@pytest.mark.parametrize(
    ("shape", "count", "words"), [((2, 2, 2), 1, "a series"), ((2, 2), 2, "2D, but it must be one 3D")]
)
def test_a_series_or_a_spectrum_of_fewer_dimensions_is_no_companion(shape, count, words):
    with pytest.raises(InputError, match=f"the companion is {words}"):
        matched_axes(Spectrum(np.zeros(shape), (PROTON, NITROGEN)), PROTON, (NITROGEN,) * count)


def test_two_axes_of_one_kind_keep_their_order_although_their_carriers_are_nearer_the_other_way():
    near = replace(CARBON, center=177.0)
    companion = Spectrum(np.zeros((2, 3, 4)), (PROTON, near, CARBON))
    assert matched_axes(companion, PROTON, (CARBON, near)) is companion


@pytest.mark.parametrize(
    ("direct", "obs", "fits"),
    [
        ("H1", 81.08, True),
        ("HN", 81.08, True),
        ("19F", 81.08, False),
        ("F19", 81.08, False),
        ("1H", 57.8, False),
        ("1H", 86.2, False),
    ],
)
def test_a_companion_may_come_from_another_field_but_not_from_other_nuclei(direct, obs, fits):
    companion = Spectrum(np.zeros((2, 3)), (replace(PROTON, label=direct, obs=800.0), replace(NITROGEN, obs=obs)))
    if fits:
        assert matched_axes(companion, PROTON, (NITROGEN,)) is companion
    else:
        with pytest.raises(
            InputError, match=f"it has {direct} at 800.0 MHz, 15N at {obs:.1f} MHz, and the data have 1H"
        ):
            matched_axes(companion, PROTON, (NITROGEN,))
