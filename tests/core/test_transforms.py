"""Fourier transforms and windows, against sums that are written out, and against nmrglue."""

import nmrglue as ng
import numpy as np
import pytest
import scipy.signal

from nusecho import Axis, InputError
from nusecho.echo import hilbert
from nusecho.processing import Transform, Window, first_point, fourier, inverse_fourier
from support import analytic, distance


def random_fid(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("size", [7, 10, 15, 24])
@pytest.mark.parametrize("switches", [{}, {"alternate": True}, {"negate": True}])
def test_a_spectrum_of_any_size_is_the_plain_sum_over_the_points_that_fit(size, switches):
    fid, axis = random_fid(3, 10), Axis(p0=25, p1=-110, **switches)
    rows = (fid.conj() if axis.negate else fid)[:, :size].copy()
    if axis.alternate:
        rows[:, 1::2] *= -1
    waves = np.exp(-2j * np.pi * np.outer(np.arange(rows.shape[1]), size // 2 - np.arange(size)) / size)
    spectrum = fourier(fid, axis, size)
    assert distance(spectrum, ng.proc_base.ps(rows @ waves, 25, -110)) < 1e-6
    assert inverse_fourier(spectrum, axis)[:, :10] == pytest.approx(fid[:, :size])


@pytest.mark.parametrize("delay", [2, 6])
def test_the_delay_of_a_digital_filter_is_taken_out(delay):
    fid, axis = random_fid(12), Axis(p1=30)
    late = np.pad(fid, (delay, 0))
    assert fourier(late, axis, 32, delay) == pytest.approx(fourier(fid, axis, 32))
    assert inverse_fourier(fourier(fid, axis, 32), axis, delay)[: len(late)] == pytest.approx(late)


def test_a_phase_that_is_unknown_turns_nothing():
    fid = random_fid(8)
    assert fourier(fid, Axis(p0=None, p1=None), 8) == pytest.approx(fourier(fid, Axis(), 8))


@pytest.mark.parametrize("start", [0.0, 0.5])
def test_the_first_point_is_scaled_so_that_the_baseline_is_flat_and_zero(start):
    fid = analytic((128,), [[0.3]], [1], decay=6, start=start)
    spectrum = Transform((Axis(p0=-180 * start, p1=360 * start),))(fid)[0]
    assert abs(spectrum[200:]).max() < 0.03


@pytest.mark.parametrize(("p1", "like"), [(None, 0), (85, 0), (-85, 0), (95, 180), (-95, 180), (360, 180)])
def test_the_first_point_is_that_of_the_nearer_usual_start(p1, like):
    assert first_point(Axis(p1=p1)) == first_point(Axis(p1=like))


@pytest.mark.parametrize("sizes", [None, (16, 4, 5)])
def test_each_of_three_axes_has_its_own_window_phase_size_and_part(sizes):
    rng, counts = np.random.default_rng(0), (5, 6, 3)
    fids = [rng.standard_normal(2 * n) for n in counts]
    axes = (Axis(p0=20, sw=100.0), Axis(p0=-90, p1=180, sw=50.0), Axis(negate=True))
    windows, alone = (Window("em:5"), Window("cos"), Window("none")), []
    for fid, axis, window, size in zip(fids, axes, windows, sizes or (10, 12, 6), strict=True):
        points = fid.view(complex)[:size] * window.values(min(size, len(fid) // 2), axis.sw)
        points[0] /= 1 if axis.p1 else 2
        alone.append(fourier(points, axis, size))
    taken = {"real": np.real, "magnitude": abs, "all": lambda spectrum: spectrum.view(float)}
    for part in ("real", "magnitude", "all", ("magnitude", "real", "all"), ("real", "magnitude", "magnitude")):
        parts = [part] * 3 if isinstance(part, str) else part
        want = np.einsum("a,b,c->cba", *(taken[name](one) for name, one in zip(parts, alone, strict=True)))
        got = Transform(axes, windows, sizes, part)(np.einsum("a,b,c->cba", *fids)[None])
        assert got == pytest.approx(abs(want[None]) if "magnitude" in parts else want[None], abs=1e-4)


@pytest.mark.parametrize(
    "wrong",
    [
        {"windows": (Window(),)},
        {"sizes": (8,)},
        {"sizes": (8, 0)},
        {"part": ("real",)},
        {"part": "imaginary"},
        {"part": ("real", "imaginary")},
    ],
    ids=str,
)
def test_a_transform_needs_a_usable_value_for_each_axis(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Transform((Axis(), Axis()), **wrong)


def test_a_transform_takes_empty_tuples_for_its_defaults_and_ignores_surplus_entries():
    fid, axes = np.random.default_rng(0).standard_normal((1, 12)), (Axis(),)
    usual = Transform(axes, (Window("cos2"),), (12,))(fid)
    assert Transform(axes, (), ())(fid) == pytest.approx(usual)
    assert Transform(axes, (Window(), Window("none")), (12, 1), ("real", "all"))(fid) == pytest.approx(usual)


@pytest.mark.parametrize("count", [2, 3, 20])
@pytest.mark.parametrize("numbers", [(0.2, 0.9, 1.5), (0.3, 0.7, 0.5), (0.5, 1.0, 0)])
def test_a_sine_bell_is_nmrglues(count, numbers):
    want = ng.proc_base.sp(np.ones(count), *numbers)
    assert Window("sp:{},{},{}".format(*numbers)).values(count) == pytest.approx(want)


def test_a_window_of_one_point_is_the_start_of_a_longer_one():
    assert Window("sp:0.3,0.9,2").values(1) == pytest.approx(Window("sp:0.3,0.9,2").values(9)[:1])


@pytest.mark.parametrize("top", [0.1, 0.25, 0.6])
def test_lorentz_to_gauss_is_highest_at_its_share_of_the_time(top):
    assert Window(f"gm:-3,{top}").values(40, 100).argmax() == 40 * top


def test_a_sine_bell_of_vnmrj_has_one_lobe_and_a_negative_constant_cuts_its_feet():
    t = np.arange(60) / 1000
    lobe = np.where(abs(t - 0.025) < 0.01, np.cos(np.pi * (t - 0.025) / 0.02), 0)
    assert Window("vnmr:0,0.01,0.015,0,0,0").values(60, 1000) == pytest.approx(lobe, abs=1e-9)
    assert Window("vnmr:0,-0.01,0.015,0,0,0").values(60, 1000) == pytest.approx(lobe**2, abs=1e-9)
    assert Window("vnmr:0,0.01,0.015,0,0,-0.5").values(60, 1000) == pytest.approx(np.maximum(2 * lobe - 1, 0), abs=1e-9)
    broadened = lobe * Window("em:20").values(60, 1000)
    assert Window("vnmr:20,0.01,0.015,0,0,0").values(60, 1000) == pytest.approx(broadened / broadened.max(), abs=1e-9)


def test_a_long_sine_bell_of_vnmrj_is_a_quarter_wave_up_to_its_constant():
    assert Window("vnmr:0,3,0,0,0,0").values(4, 1) == pytest.approx([0, 1 / 2, 3**0.5 / 2, 1])


@pytest.mark.parametrize(
    ("text", "sw", "words"),
    [
        ("em:5", None, "needs the spectral width"),
        ("em:-1100", 1000, "grows by more than 1e13"),
        ("vnmr:0,0.001,5,0,0,0", 1000, "zero throughout"),
        ("gm:1,-0.5", 1000, "positive"),
        ("sp:0.5,1,-0.5", 1000, "positive"),
        ("em:1,2", 1000, "expected none"),
        ("none:1", 1000, "expected none"),
    ],
)
def test_a_window_that_cannot_serve_says_why(text, sw, words):
    with pytest.raises(InputError, match=words):
        Window(text).values(10, sw)


def test_a_window_may_grow_by_nearly_as_much_as_its_message_says():
    assert 5e12 < Window("em:-1040").values(10, 1000).max() < 1e13


@pytest.mark.parametrize("size", [15, 16])
def test_the_hilbert_transform_is_that_of_scipy_for_odd_and_even_sizes(size):
    real = random_fid(3, size).real
    assert distance(hilbert(real), scipy.signal.hilbert(real)) < 1e-6
