"""The steps that make a job ready, and the blocks that it hands out, with solvers that take no time."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest

from nusecho import (
    Axis,
    InputError,
    Interferogram,
    Job,
    Needs,
    Preprocessor,
    Schedule,
    Settings,
    Solution,
    Solver,
    fill,
)
from nusecho._engine import job as job_module
from nusecho._engine import steps
from nusecho._engine.blocks import transformed_noise
from nusecho._engine.fill import _concentration, _holds_samples, _repeats_agree
from nusecho.processing import Transform
from nusecho.series import frames
from stand_ins import noisy, scattered
from support import choosing


@dataclass(frozen=True)
class Numbering(Solver):
    """Fills the gaps with the number of the direct point, and notes the first and last one that it sees."""

    name = "numbering"
    uses_companion = True

    def needs(self, problem):
        return Needs(points=5, memory=1, halo=2)

    def solve(self, problem):
        signal = np.multiply.outer(problem.points, np.ones([2 * n for n in problem.size[::-1]])).astype(np.float32)
        return Solution(signal, history=problem.points[[0, -1]], errors=lambda count: [signal] * count)


QUICK = {"check": False, "phases": "keep", "noise": 2, "workers": 1, **choosing(Numbering)}
FULL = noisy(np.zeros((20, 16))).astype(np.float32)
DATA = Interferogram.from_grid(FULL, Schedule([0, 1, 3, 6], 8))
FILLED = np.where(DATA.schedule.mask(), FULL, 2 * np.arange(20)[:, None])


@pytest.mark.parametrize(
    ("start", "stop", "starts", "seen"),
    [
        (0, np.inf, [0, 5, 10, 15], [(0, 6), (3, 11), (8, 16), (13, 19)]),
        (7, 12, [7, 10], [(5, 11), (8, 13)]),
        (15, 99, [15], [(13, 19)]),
        (7, 7, [], []),
        (9, 7, [], []),
    ],
)
def test_a_part_of_the_result_keeps_to_the_blocks_of_the_whole_and_their_halo(start, stop, starts, seen):
    blocks = list(Job(DATA, Settings(**QUICK)).blocks(start=start, stop=stop))
    assert [block.start for block in blocks] == starts
    assert [block.history for block in blocks] == seen
    assert np.array_equal(
        np.concatenate([FILLED[:0], *(block.data for block in blocks)]), FILLED[start : min(stop, 20)]
    )


def test_the_deviation_adds_the_widened_draws_and_the_noise_in_squares_for_each_plane(monkeypatch):
    def deviation(widening):
        monkeypatch.setattr(job_module, "calibration", lambda method, problem: widening)
        job = Job([DATA, replace(DATA, schedule=Schedule([0, 2, 4, 7], 8))], Settings(**QUICK))
        return np.concatenate(
            [block.deviation for block in job.blocks(uncertainty=True, transform=lambda fid: 3 * fid)]
        )

    found = deviation(1.0)
    noise = found[0, 0, 0]
    drawn = np.sqrt(found**2 - noise**2) / (3 * 2)
    assert noise == pytest.approx(3 * 2, rel=0.02)
    assert np.flatnonzero(drawn[9, 1, ::2]).tolist() == [1, 3, 5, 6]
    assert drawn[:, 0, 4] == pytest.approx(np.arange(20) * drawn[1, 0, 4], rel=1e-4)
    assert 1 < drawn[1, 0, 4] < 1.3
    assert np.sqrt(deviation(2.5) ** 2 - noise**2) / (3 * 2) == pytest.approx(2.5 * drawn, rel=1e-4)


@pytest.mark.parametrize("size", [(256,), (40, 30), (200, 100)])
def test_the_noise_after_a_transform_is_one_number_if_it_is_even_and_otherwise_one_for_each_point(size):
    assert transformed_noise(None, size) == 1
    assert transformed_noise(lambda fid: 3 * np.diff(fid), size) == pytest.approx(18, rel=0.03)
    uneven = transformed_noise(lambda fid: fid * np.resize([1, 1.7], 2 * size[0]), size)
    assert [uneven[..., k::2].mean() for k in (0, 1)] == pytest.approx([1, 1.7**2], rel=0.15)
    assert uneven[..., ::2].std() < 0.3


@pytest.mark.parametrize("increments", [4, 8, 16, 32])
def test_the_noise_of_a_short_spectrum_is_the_summed_square_of_its_window(increments):
    window = np.append(0.5, np.cos(0.48 * np.pi * np.arange(1, increments) / (increments - 1)) ** 2)
    assert transformed_noise(Transform((Axis(),)), (increments,)) == pytest.approx(np.sum(window**2), rel=0.03)


@dataclass(frozen=True)
class Binning(Preprocessor):
    """Adds up so many neighbouring direct points."""

    name = "binning"
    count: int = 1

    def apply(self, data):
        return replace(data, data=data.data.reshape(-1, self.count, *data.data.shape[1:]).sum(axis=1))


def test_a_known_noise_follows_the_preprocessing_and_the_stripes_stay_only_with_their_points():
    plane = Interferogram.from_grid(noisy(np.zeros((400, 64)), 50), scattered((32,), 20))
    plane = replace(plane, noise=3.0, stripes=((2, 5),))
    same, binned = (steps.preprocess([plane], [Binning(count)]).planes[0] for count in (1, 4))
    assert (same.noise, binned.noise) == pytest.approx((3, 6), rel=0.03)
    assert (same.stripes, binned.stripes) == (((2, 5),), None)
    assert steps.preprocess([replace(plane, noise=None)], [Binning(4)]).planes[0].noise is None


def test_the_strongest_plane_leads_and_the_one_with_the_fewest_samples_is_checked():
    planes = [replace(DATA, data=size * DATA.data) for size in (1, 3, 2)]
    alike = steps.preprocess(planes, [])
    assert (alike.lead, alike.checked, alike.is_uniform) == (1, 1, False)
    planes[2] = Interferogram.from_grid(FULL, Schedule([0, 5], 8))
    assert steps.preprocess(planes, []).checked == 2
    with pytest.raises(InputError, match="same direct points"):
        steps.preprocess([DATA, replace(DATA, data=DATA.data[1:])], [])


def test_magnitude_data_have_no_phases():
    job = Job(replace(DATA, magnitude=True, axes=(Axis(p0=40, p1=None),)), Settings(**QUICK | {"phases": "correct"}))
    assert (job.axes, job.representation.name) == ((Axis(),), "plain")


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_given_noise_comes_before_a_known_one_and_must_be_on_the_scale_of_the_data(scale):
    def noise(given, known):
        data = replace(DATA, data=scale * DATA.data, noise=known * scale)
        return Job(data, Settings(**QUICK | {"noise": given and given * scale})).noise / scale

    assert [noise(5, 3), noise(None, 3), noise(1e-10, 3), noise(1e10, 3)] == pytest.approx([5, 3, 1e-10, 1e10])
    assert 1e-6 < noise(None, 1e-20) < 1e-4
    for given in (1e-14, 1e14):
        with pytest.raises(InputError, match="Is it on their scale"):
            noise(given, 3)


@pytest.mark.parametrize(("error", "miss", "mirrors"), [(0.005, 0.5, 0), (0.05, 0.999, 1), (0.05, 0.9, 2)])
def test_the_symmetry_is_tried_only_on_an_imperfect_result_and_again_only_after_a_gain(
    monkeypatch, error, miss, mirrors
):
    shown = []

    def use_symmetry(spectrum, problem, *_):
        shown.append(spectrum)
        related = steps.Related(np.ones((20, 16), np.float32), np.ones(20), np.zeros(20))
        return steps.CompanionUse(used=True, symmetry=True, miss=miss, offsets=(), ranges=(), checksum=0), related

    monkeypatch.setattr(steps, "looks_symmetric", lambda problem: True)
    monkeypatch.setattr(steps, "use_symmetry", use_symmetry)
    monkeypatch.setattr(steps, "mirrored_signal", lambda spectrum, *_: shown.append(spectrum) or 0 * FULL)
    monkeypatch.setattr(job_module, "run_trials", lambda *_: SimpleNamespace(error=error))
    job = Job([replace(DATA, data=DATA.data / 2), DATA], Settings(**QUICK))
    assert (len(shown), bool(job.companion), job.companion_signal(0, 5)) == (mirrors, mirrors > 0, None)
    for spectrum in shown:
        assert spectrum == pytest.approx(Transform(job.axes)(FILLED) / 2, abs=1e-3)


@pytest.mark.parametrize(
    ("shape", "dtype", "grid", "is_right"),
    [
        ((3, 6, 5), complex, (5, 3), True),
        ((6, 10), float, (5, 3), True),
        ((3, 4, 6, 5), complex, (5, 3, 2), True),
        ((5,), complex, (5,), True),
        ((3, 5, 5), complex, (5, 2), False),
        ((3, 6, 9), float, (4, 3), False),
        ((3, 5, 6, 5), complex, (5, 3, 2), False),
        ((3, 9), float, (4,), False),
        ((2, 3, 5), complex, (5,), False),
        ((10,), float, (5, 3), False),
        ((0, 5), complex, (5,), False),
    ],
)
def test_fill_returns_the_form_that_it_is_given_and_refuses_a_point_without_its_imaginary_part(
    shape, dtype, grid, is_right
):
    data = (noisy(np.zeros(shape)) * (1 + 2j if dtype is complex else 1)).astype(dtype)
    if not is_right:
        with pytest.raises(InputError, match="found data of shape"):
            fill(data, scattered(grid, 3), **QUICK)
        return
    got, mask = fill(data, scattered(grid, 3), **QUICK), scattered(grid, 3).mask()
    assert (got.shape, np.iscomplexobj(got)) == (shape, dtype is complex)
    assert got.view(np.float32)[..., mask] == pytest.approx(data.view(float)[..., mask])


@pytest.mark.parametrize("data", [np.ones(12), np.ones((3, 6), complex)])
def test_a_mask_is_held_against_the_complex_points_of_the_data(data, caplog):
    mask = np.array([1, 1, 0, 1, 0, 1])
    fill(data, mask > 0, **QUICK)
    fill(data, np.append(mask, 0) > 0, **QUICK)
    assert not caplog.text
    fill(data, mask[:5] > 0, **QUICK)
    assert "the mask has 5 points and the data 6" in caplog.text
    with pytest.raises(InputError, match="make it boolean"):
        fill(data, mask, **QUICK)
    assert fill(np.ones(2, complex), [0, 1], **QUICK).tolist() == [1, 1]
    assert fill(data, [0, 1], **QUICK).shape == data.shape


@pytest.mark.parametrize(
    ("values", "increments", "grid", "is_it"),
    [
        ([1, 2, 3], [0, 2, 4], 5, True),
        ([1, 2, 3], [0, 1, 2], 5, False),
        ([1, 2, 3, 4], [0, 2, 3], 4, False),
        ([1, 2], [0, 2, 3], 4, False),
        ([1, 2, 3, 4], [0, 1, 1, 2], 3, True),
        ([1, 2, 3, 0], [0, 1, 1, 2], 3, False),
        ([1, 2, np.nan, 4], [0, 1, 1, 3], 4, False),
    ],
)
def test_the_length_and_the_gaps_tell_samples_from_a_grid(values, increments, grid, is_it):
    assert _holds_samples(np.outer(values, [1, 1])[None], Schedule(increments, grid)) == is_it


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_concentration_is_one_over_the_points_of_a_flat_spectrum_and_repeats_do_not_change_it(scale):
    assert _concentration(scale * np.eye(3, 8) * 1j, np.arange(8)) == pytest.approx(1 / (3 * 16))
    wave = scale * np.exp(0.9j * np.arange(4))[None]
    repeats, padded = np.array([2, 0, 2, 1, 3, 2]), np.pad(wave, ((0, 0), (0, 2)))
    assert _concentration(wave[:, repeats], repeats) == pytest.approx(_concentration(padded, np.arange(6)))
    assert _concentration(0 * wave, np.arange(4)) == 0


@pytest.mark.parametrize("scale", [1e-3, 1e3])
@pytest.mark.parametrize(("noise", "agree"), [(0, True), (0.45, True), (0.75, False), (9, False)])
def test_repeats_agree_if_their_signal_is_well_above_the_noise(scale, noise, agree):
    increments = np.array([3, 0, 1, 3, 7, 0, 5, 1])
    samples = noisy(noisy(np.zeros((300, 8, 2)), seed=1)[:, increments], noise).view(complex)[..., 0]
    assert _repeats_agree(scale * samples, increments) == agree
    assert not _repeats_agree(samples, np.arange(8))


def test_noise_whose_repeats_agree_is_read_as_samples():
    increments = np.tile(np.arange(0, 64, 2) + (np.arange(32) == 31), 2)
    data = noisy(np.zeros((40, 64, 2)))[:, increments]
    assert _holds_samples(data, Schedule(increments, 64))


def shuffled(points):
    schedule = Schedule(points)
    return Interferogram(np.arange(len(points))[None, :, None] * np.ones(2**schedule.ndim), schedule)


@pytest.mark.parametrize(
    ("samples", "step", "starts"), [(3, 2, [0, 2, 4]), (4, 2, [0, 2]), (2, 1, range(6)), (7, 3, [0])]
)
def test_frames_begin_a_step_apart_and_none_is_cut_short(samples, step, starts):
    points = [0, 5, 2, 7, 1, 9, 4]
    found, middles = frames(shuffled(points), samples, step)
    taken = [list(range(start, start + samples)) for start in starts]
    assert [frame.data[0, :, 0].tolist() for frame in found] == taken
    assert [frame.schedule.points[:, 0].tolist() for frame in found] == np.take(points, taken).tolist()
    assert middles == pytest.approx(np.mean(taken, axis=1) + 0.5)


@pytest.mark.parametrize(("samples", "step"), [(1, 1), (5, 1), (2, 0)])
def test_frames_that_cannot_be_cut_are_refused(samples, step):
    assert len(frames(shuffled([0, 2, 1, 3]), 2, 1)[0]) == 3
    with pytest.raises(InputError, match="expected 2 to the 4 samples"):
        frames(shuffled([0, 3, 1, 2]), samples, step)


@pytest.mark.parametrize("points", [[0, 1, 1, 5], [(0, 0), (2, 0), (1, 1), (0, 2)], [(0, 0), (0, 2), (1, 1), (2, 0)]])
def test_a_schedule_that_is_sorted_along_any_axis_gives_only_one_frame_of_all_samples(points):
    assert len(frames(shuffled(points), 4, 1)[0]) == 1
    with pytest.raises(InputError, match="is sorted"):
        frames(shuffled(points), 3, 1)
