"""A related spectrum saves samples, and never puts a peak where the data have none."""

from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np
import pytest

from nusecho import Axis, InputError, Interferogram, Job, Registry, Settings, Solution, Solver, hookimpl, reconstruct
from nusecho.formats import Spectrum
from nusecho.processing import Transform
from nusecho.schedules import generate
from nusecho.scores import find_peaks
from nusecho.simulation import simulate
from support import analytic, distance, error, spectrum

PROTON = Axis(label="1H", sw=900.0, obs=600.0, center=8.0)
NITROGEN = Axis(label="15N", sw=1800.0, obs=60.8, center=118.0)
CARBON = Axis(label="13C", sw=1500.0, obs=150.9, center=175.0)


def peak_list(count=45, seed=0, axes=(NITROGEN,)):
    """Return the shifts (peaks, dimensions) and the heights."""
    rng = np.random.default_rng(seed)
    ppm = [axis.center + axis.sw / axis.obs * rng.uniform(-0.4, 0.4, count) for axis in (PROTON, *axes)]
    return np.transpose(ppm), rng.uniform(0.5, 1, count)


def signal(ppm, heights, axes=(NITROGEN,), grid=(96,), direct=PROTON, points=128, seed=0, start=0.0):
    """Return the full data. Lines have the same widths in ppm on any axes."""
    along = heights * np.exp(-0.5 * ((direct.ppm(points)[:, None] - ppm[:, 0]) / 0.018) ** 2)
    places = np.transpose([0.5 - (ppm[:, k] - a.center) * a.obs / a.sw for k, a in enumerate(axes, 1)])
    decay = 1.5 * grid[0] / 96 * (1800 / 60.8) / (axes[0].sw / axes[0].obs)
    fid = analytic(grid, places, along, decay=decay, start=start)
    return fid + np.float32(0.01) * np.random.default_rng(seed).standard_normal(fid.shape, np.float32)


def as_companion(fid, axes=(NITROGEN,), direct=PROTON):
    return Spectrum(np.moveaxis(Transform(tuple(axes))(fid), 0, -1), (direct, *axes))


def thinned(full, samples, axes=(NITROGEN,)):
    return Interferogram.from_grid(full, generate([n // 2 for n in full.shape[:0:-1]], samples), axes, PROTON)


def errors(full, data, companion, **settings):
    alone, helped = (reconstruct(data, companion=one, **settings) for one in (None, companion))
    return error(alone.fid, full), error(helped.fid, full), helped


@pytest.mark.parametrize("method", ["bayes", "ist"])
def test_a_relaxation_plane_needs_few_samples_beside_its_reference(method):
    ppm, heights = peak_list()
    full = signal(ppm, heights * np.random.default_rng(1).uniform(0.5, 0.7, len(ppm)))
    alone, helped, result = errors(full, thinned(full, 7), as_companion(signal(ppm, heights, seed=1)), method=method)
    assert helped < 0.55 * alone
    assert result.job.companion.miss < 0.7
    assert 0.4 < result.job.check.error / helped < 2.5


def test_other_widths_carriers_signs_and_an_offset_in_the_referencing_do_not_matter():
    ppm, heights = peak_list()
    wide, direct = replace(NITROGEN, sw=2000.0, obs=50.66, center=120.0), replace(PROTON, sw=1000.0, obs=500.0)
    other = -3 * signal(ppm + np.array([0.05, -1.2]), heights, (wide,), (140,), direct, 256, seed=1)
    full = signal(ppm, heights)
    alone, helped, result = errors(full, thinned(full, 7), as_companion(other, (wide,), direct))
    assert helped < 0.5 * alone
    assert result.job.companion.offsets == pytest.approx((-0.05, 1.2), abs=0.03)


@pytest.mark.parametrize("start", [0.0, 0.5])
def test_peaks_that_fold_in_the_data_are_folded_with_their_sign(start):
    ppm, heights = peak_list()
    narrow = replace(NITROGEN, sw=900.0, center=115.0, p0=-180 * start, p1=360 * start)
    full = signal(ppm, heights, (narrow,), (48,), start=start)
    result = reconstruct(thinned(full, 6, (narrow,)), companion=as_companion(signal(ppm, heights, seed=1)))
    assert distance(Transform((narrow,))(result.fid), Transform((narrow,))(full)) < 0.15


def test_a_peak_that_has_moved_or_gone_does_not_come_back_at_its_old_place():
    ppm, heights = peak_list()
    before = signal(ppm, heights, seed=1)
    ppm[:5, 1] += 2.0
    heights[5:10] = 0
    full = signal(ppm, heights)
    got, want, old = map(spectrum, (reconstruct(thinned(full, 9), companion=as_companion(before)).fid, full, before))
    gone = (old > 0.3 * old.max()) & (want < 0.1 * old)
    assert gone.sum() > 20
    assert np.mean(got[gone] > old[gone] / 2) < 0.05


def test_an_unrelated_companion_is_not_used():
    full = signal(*peak_list())
    alone, helped, result = errors(full, thinned(full, 14), as_companion(signal(*peak_list(seed=5))))
    assert helped == alone
    assert not result.job.companion.used


def test_three_dimensions_in_another_order():
    axes, grid = (NITROGEN, CARBON), (20, 16)
    ppm, heights = peak_list(150, axes=axes)
    full = signal(ppm, heights, axes, grid, points=64)
    swapped = as_companion(signal(ppm, heights, axes, grid, points=64, seed=1).swapaxes(1, 2), axes[::-1])
    alone, helped, _ = errors(full, thinned(full, 7, axes), swapped, check=False)
    assert helped < 0.6 * alone


def test_a_series_gets_the_companion_on_the_scale_of_each_plane():
    ppm, heights = peak_list()
    planes = [signal(ppm, scale * heights, seed=k) for k, scale in enumerate((1.0, -0.5))]
    result = reconstruct([thinned(plane, 7) for plane in planes], companion=as_companion(signal(ppm, heights, seed=5)))
    assert max(error(result.fid[:, k], plane) for k, plane in enumerate(planes)) < 0.15


def test_a_strangers_solver_gains_by_the_subtraction():
    @dataclass(frozen=True)
    class Nothing(Solver):
        """Leave the gaps empty."""

        name = "nothing"

        def solve(self, problem):
            return Solution(np.zeros((len(problem.data), 2 * problem.size[0]), np.float32))

    ppm, heights = peak_list(15)
    full, registry = signal(ppm, heights), Registry()
    stranger = ModuleType("stranger")
    stranger.nusecho_solvers = hookimpl(lambda: [Nothing])
    registry.register(stranger)
    companion = as_companion(signal(ppm, heights, seed=1))
    alone, helped, _ = errors(full, thinned(full, 12), companion, method="nothing", registry=registry, check=False)
    assert helped < 0.3 * alone


def test_a_companion_of_other_nuclei_or_dimensions_is_refused_by_name():
    full = signal(*peak_list())
    data = thinned(full, 12)
    with pytest.raises(
        InputError, match=r"other nuclei: it has 1H at 600.0 MHz, 13C at 150.9 MHz, and the data .* 15N"
    ):
        Job(data, Settings(companion=as_companion(full, (CARBON,))))
    with pytest.raises(InputError, match="the companion is 3D"):
        Job(data, Settings(companion=Spectrum(np.ones((4, 4, 4)), (PROTON, NITROGEN, CARBON))))
    with pytest.raises(InputError, match="an axis of the data has no width"):
        Job(replace(data, direct=Axis()), Settings(companion=as_companion(full)))


def test_the_other_side_of_the_diagonal_helps_and_can_be_turned_off():
    axis, rng = replace(PROTON, sw=1800.0), np.random.default_rng(0)
    shifts = np.linspace(6.7, 9.3, 24)
    pairs = np.array([(a, b) for a in (2, 9, 15, 21) for b in range(24) if abs(a - b) > 1 and rng.random() < 0.5])
    index = np.concatenate([pairs, pairs[:, ::-1], np.transpose([range(24)] * 2)])
    heights = np.concatenate([rng.uniform(0.1, 0.3, 2 * len(pairs)), np.ones(24)])
    along = heights * np.exp(-0.5 * ((axis.ppm(256)[:, None] - shifts[index[:, 0]]) / 0.018) ** 2)
    full = analytic((128,), 0.5 - (shifts[index[:, 1:]] - 8) / 3, along) + rng.normal(0, 0.003, (256, 256))
    data = Interferogram.from_grid(full.astype(np.float32), generate(128, 12), (axis,), axis)
    with_it, without = (reconstruct(data, symmetry=switch, check=False) for switch in (True, False))
    assert with_it.job.record()["companion"]["symmetry"]
    assert without.job.companion is None
    assert error(with_it.fid, full) < 0.7 * error(without.fid, full)
    # The two sides of a pair have independent heights here, and each keeps its own.
    tops = tuple(np.round([(9.5 - shifts[index[:, k]]) / 3 * 256 for k in (0, 1)]).astype(int)[:, : 2 * len(pairs)])
    more = reconstruct(Interferogram.from_grid(full.astype(np.float32), generate(128, 22), (axis,), axis), check=False)
    assert more.job.companion.used
    got, want = (spectrum(fid)[tops] for fid in (more.fid, full))
    towards_the_other = np.roll(want, len(pairs)) - want
    assert (got - want) @ towards_the_other < 0.3 * towards_the_other @ towards_the_other


def test_no_time_is_spent_on_the_symmetry_of_peaks_that_come_in_no_pairs():
    data = thinned(signal(*peak_list()), 12)
    assert reconstruct(replace(data, axes=(PROTON,)), check=False, phases="keep").job.companion is None


def test_t1_noise_makes_no_cross_peak():
    axis, rng, shifts = replace(PROTON, sw=1800.0), np.random.default_rng(0), np.linspace(6.8, 9.2, 9)
    along = np.exp(-0.5 * ((axis.ppm(256)[:, None] - shifts) / 0.018) ** 2)
    lines = [analytic((128,), [[0.5 - (shift - 8) / 3]], along[:, [k]]) for k, shift in enumerate(shifts)]
    full = sum(lines) + 20 * lines[4] * (1 + rng.normal(0, 0.1, 256)) + rng.normal(0, 0.003, (256, 256))
    data = Interferogram.from_grid(full.astype(np.float32), generate(128, 20), (axis,), axis)
    got, want = spectrum(reconstruct(data, check=False).fid), spectrum(full)
    away = abs(axis.ppm(256) - 8) > 0.15
    assert abs(got - want)[away].max() < 0.05 * abs(want[~away][:, away]).max()


def test_weak_peaks_that_have_moved_by_one_line_width_do_not_return():
    returned = 0
    for seed in range(3):
        ppm, heights = peak_list(seed=seed)
        moved = ppm + (np.arange(len(ppm)) % 4 == 0)[:, None] * np.array([0.0, 0.5])
        before, full = signal(ppm, 0.04 * heights, seed=9), signal(moved, 0.04 * heights)
        got = spectrum(reconstruct(thinned(full, 8), companion=as_companion(before), check=False).fid)
        old, want = spectrum(before), spectrum(full)
        gone = find_peaks(old, 0.3 * old.max()) & (want < 0.25 * old)
        assert gone.sum() > 4
        returned += np.sum(got[gone] > old[gone] / 2)
    assert returned <= 1


@pytest.mark.parametrize("points", [1, 2, 3])
@pytest.mark.parametrize(("grid", "samples"), [(16, 8), (4, 2)])
def test_a_homonuclear_strip_of_few_direct_points_keeps_its_peak(points, grid, samples):
    axis = Axis(sw=1000.0, obs=100.0, center=0.0)
    data = simulate(generate(grid, samples), [0.25], 0.0, np.ones((points, 1)), axes=(axis,), noise=0.05)
    fid = reconstruct(replace(data, direct=axis), noise=0.05, phases="keep").fid
    assert Transform((axis,), None, (64,))(fid).argmax(axis=1) == pytest.approx([16] * points, abs=2)
