"""A companion and a mirror image on the axes of the data, against the signal that the textbook formula gives there."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from nusecho import Axis, Interferogram, Job, Settings
from nusecho._companion.alignment import align, unaligned
from nusecho._companion.belief import RangeBelief, believed
from nusecho._companion.matching import matched_axes
from nusecho._companion.resampling import interpolation, waves
from nusecho._companion.symmetry import is_homonuclear, mirrored_signal
from nusecho._companion.use import for_plane
from nusecho._plugins.problem import Related
from nusecho._plugins.subtraction import confirmed
from nusecho.formats import Spectrum, Stored
from nusecho.processing import Transform, Window
from support import analytic, distance, problem_of, sampled, spectrum

PROTON = Axis(label="1H", sw=1200.0, obs=600.0, center=8.0)
NITROGEN = Axis(label="15N", sw=1824.0, obs=60.8, center=118.0)
CARBON = Axis(label="13C", sw=3018.0, obs=150.9, center=175.0)
NO_SOLVENT = np.zeros(80, bool)


def signal(grid, offsets=0.0, width=0.03, height=100, **shape):
    """Return a dozen peaks on 80 direct points. The offsets, the direct one first, and the width are in ppm."""
    rng, widths = np.random.default_rng(0), np.array([2, 30, 20][: len(grid) + 1])
    places = rng.uniform(0.2, 0.8, (12, len(widths))) - offsets / widths
    along = np.exp(-0.5 * ((np.arange(80)[:, None] / 80 - places[:, 0]) * 2 / width) ** 2)
    return analytic(grid, places[:, 1:], height * along * rng.uniform(0.5, 1, 12), **shape)


def finished(fid, axes):
    """Return the spectrum without a window."""
    return Spectrum(
        Transform(axes, (Window("none"),) * len(axes))(fid).transpose(*range(1, fid.ndim), 0), (PROTON, *axes)
    )


@pytest.mark.parametrize(("start", "phase"), [(0, 0), (0.5, 30)])
@pytest.mark.parametrize(("alternate", "negate"), [(False, False), (True, False), (False, True)])
def test_a_point_of_the_spectrum_becomes_the_wave_of_its_shift(start, phase, alternate, negate):
    axis = replace(NITROGEN, p0=-phase - 180 * start, p1=360 * start, alternate=alternate, negate=negate)
    other = Spectrum(np.zeros((50, 3)), (PROTON, replace(NITROGEN, sw=2432.0, center=121.0)))
    places = 0.5 - (other.ppm(1) - 118) / 30
    want = analytic((24,), places[:, None], np.eye(50), 0, start, phase).view(np.complex64)
    want = (want.conj() if negate else want) * (-1) ** (np.arange(24) * alternate)
    # Fifty real points over 40 ppm hold 25 increments, which last as long as 18.75 over 30 ppm.
    assert pytest.approx(want * (np.arange(24) + start < 18.75), abs=1e-5) == 50 * waves(axis, 24, other, 1).T


def test_a_known_window_is_undone():
    fid, window = analytic((32,), [[0.3]], [1]), Window("em:20")
    other = Spectrum(Transform((NITROGEN,), (window,))(fid).T, (PROTON, NITROGEN))
    other.experiment, other.record = SimpleNamespace(stored=[Stored(), Stored(window=window)]), {"size": [32]}
    assert 2 * waves(NITROGEN, 32, other, 1) @ other.planes(0, 1)[0] == pytest.approx(fid[0].view("c8"), abs=1e-4)


def test_the_direct_axis_is_interpolated_and_empty_outside():
    def line(ppm):
        return np.exp(-0.5 * ((ppm - 8.2) / 0.05) ** 2)

    other, shifts = Spectrum(np.zeros((4, 80)), (PROTON, NITROGEN)), np.linspace(9.5, 6.5, 333)
    assert interpolation(shifts, other) @ line(other.ppm(0)) == pytest.approx(line(shifts), abs=0.01)
    assert not interpolation(np.array([9.1, 6.9]), other).any()


@pytest.mark.parametrize(("grid", "samples"), [((64,), 20), ((20, 16), 60)])
@pytest.mark.parametrize("negate", [False, True])
def test_offsets_phases_decays_and_line_widths_are_matched(grid, samples, negate):
    axes, offsets = (NITROGEN, CARBON)[: len(grid)], np.array([0.075, -0.83, 0.41][: len(grid) + 1])
    companion = finished(signal(grid, -offsets, height=-3, decay=1.6, phase=12), axes)
    want = signal(grid, width=0.04, decay=0.8)
    want[..., 1::2] *= -1 if negate else 1
    problem = problem_of(want, samples, (replace(NITROGEN, negate=negate), *axes[1:]), PROTON)
    found = align(companion, problem, NO_SOLVENT)
    assert found.offsets == pytest.approx(offsets, abs=0.15)
    assert distance(found.signal, want) < 0.12
    assert found.explained == pytest.approx(1, abs=0.1)


def test_a_companion_with_half_the_peaks_explains_half_whatever_the_noise_and_the_solvent():
    rng, along = np.random.default_rng(0), np.exp(-0.5 * ((np.arange(80)[:, None] - np.arange(6, 64, 8)) / 1.5) ** 2)
    places, is_solvent = rng.uniform(0.2, 0.8, (8, 1)), np.arange(80) > 70
    full = analytic((128,), places, 5 * along, decay=0) + rng.normal(0, 1 + 50 * is_solvent[:, None], (80, 256))
    companion = finished(analytic((128,), places[::2], along[:, ::2], decay=0), (NITROGEN,))
    found = align(companion, problem_of(full, 100, (NITROGEN,), PROTON), is_solvent)
    assert found.explained == pytest.approx(0.5, abs=0.05)


def test_a_companion_without_phases_gets_the_power_of_the_data_above_their_noise():
    want = signal((64,), height=6)
    problem = problem_of(want + np.random.default_rng(0).normal(0, 1, want.shape), 48, (NITROGEN,), PROTON)
    assert distance(unaligned(finished(want / 50, (NITROGEN,)), problem, NO_SOLVENT).signal, want) < 0.15


def test_the_aligned_companion_is_given_back_on_the_scale_of_the_data():
    want = signal((64,), height=0.3)
    data = replace(sampled(want, 12, (NITROGEN,)), direct=PROTON)
    job = Job(data, Settings(companion=finished(7 * want, (NITROGEN,)), noise=0.003, check=False, phases="keep"))
    assert distance(job.companion_signal(20, 50), want[20:50]) < 0.05


def test_the_shifts_tell_two_axes_of_one_nucleus_apart():
    alpha, values = replace(CARBON, center=55.0), np.arange(24.0).reshape(2, 3, 4)
    found = matched_axes(Spectrum(values, (PROTON, replace(alpha, center=58.0), CARBON)), PROTON, (CARBON, alpha))
    assert [axis.center for axis in found.axes] == [8, 175, 58]
    assert np.array_equal(found.planes(1, 3), values[..., 1:3].transpose(2, 1, 0))


def test_what_is_subtracted_fades_evenly_across_the_edge_of_a_range():
    ranges = [
        RangeBelief(start=20 * k, stop=20 * k + 20, ppm=(0, 0), belief=belief, miss=1)
        for k, belief in enumerate(["heights", "positions", "none"])
    ]
    found = believed(np.zeros((60, 2)), ranges, 3)
    assert found.subtracted[:40] + found.subtracted[39::-1] == pytest.approx(1)
    assert np.flatnonzero(found.subtracted)[-1] == 19 + 3
    assert np.flatnonzero(found.expected)[-1] == 39 + 3


@pytest.mark.parametrize("subtracted", [0, 1])
def test_another_plane_expects_the_companion_at_its_own_height(subtracted):
    full = signal((32,))
    related = Related(full, np.full(80, 0.5), np.full(80, subtracted))
    found = for_plane(related, problem_of(-0.6 * full, 16), problem_of(2 * full, 16))
    assert found.expected == pytest.approx(0.3 * 0.5)
    assert found.subtracted == pytest.approx(-0.3 * subtracted)


@pytest.mark.parametrize("grid", [(64,), (20, 16)])
@pytest.mark.parametrize(("measured", "seen", "kept"), [(1, 0, 1), (0, 0, 0), (0.7, 0.7, 1), (0.15, 0.15, 0)])
def test_a_peak_is_subtracted_if_a_reconstruction_shows_it_or_the_samples_need_it(grid, measured, seen, kept):
    along = 50 * np.exp(-0.5 * ((np.arange(12)[:, None] - 6) / 1.3) ** 2)
    steady, doubtful = (analytic(grid, [[place] * len(grid)], along, decay=2) for place in (0.25, 0.75))
    got = confirmed(problem_of(steady + measured * doubtful, 16), steady + doubtful, steady + seen * doubtful)
    assert distance(got[4:9], (steady + kept * doubtful)[4:9]) < 0.1


@pytest.mark.parametrize(
    ("change", "is_it"),
    [({}, True), ({"center": 9.7}, True), ({"center": 10.5}, False), ({"obs": 564.6}, False), ({"sw": None}, False)],
)
def test_two_axes_are_homonuclear_if_they_share_the_nucleus_and_some_shifts(change, is_it):
    assert is_homonuclear(problem_of(signal((64,)), 16, (replace(PROTON, **change),), PROTON)) == is_it


def test_the_mirror_image_has_the_cross_peaks_but_no_diagonal_ridge_or_solvent():
    axis = replace(PROTON, sw=1440.0, center=8.1)
    direct, indirect = PROTON.ppm(160), axis.ppm(128)

    def peak(x, y):
        return np.exp(-0.5 * ((direct[:, None] - x) ** 2 + (indirect - y) ** 2) / 0.02**2)

    ridge = np.outer(abs(direct - 8.8) < 0.02, np.random.default_rng(0).choice([-40, 40], 128))
    first = 100 * peak(8.5, 7.4) - 50 * peak(7.7, 8.2) + 1000 * peak(8, 8) + ridge + 500 * peak(7.2, 8.6)
    problem = problem_of(np.full((160, 128), 1e3), 16, (axis,), PROTON)
    got = spectrum(mirrored_signal(first, problem, abs(direct - 7.2) < 0.1))
    want = peak(7.4, 8.5) + 0.5 * peak(8.2, 7.7)
    assert np.corrcoef(got.ravel(), want.ravel())[0, 1] > 0.9
    assert abs(got[want < 1e-6]).max() < 0.02 * got.max()
    # Where the samples are weak, it is no stronger than they are.
    weak = problem_of(np.full((160, 128), 0.01), 16, (axis,), PROTON)
    at_samples = Interferogram.from_grid(mirrored_signal(first, weak, direct < 0), weak.schedule).data
    assert np.sqrt(np.mean(at_samples**2, axis=(1, 2))).max() == pytest.approx(0.01, rel=1e-3)
