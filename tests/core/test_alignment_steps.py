"""Each step of a companion's alignment gives back what was put into signals that are made for it."""

from dataclasses import replace

import numpy as np
import pytest

from nusecho import Axis, Interferogram, Schedule
from nusecho._companion.alignment import (
    _at_samples,
    _envelopes,
    _offsets,
    _regression,
    _ridge,
    _weights,
    align,
    unaligned,
)
from nusecho.formats import Spectrum
from nusecho.hypercomplex import _complex
from nusecho.processing import Transform, Window
from stand_ins import CARBON, NITROGEN, PROTON, noisy, posed, profiles, scattered
from support import analytic, distance

GRIDS = [(40,), (14, 10), (8, 6, 7)]
NO_SOLVENT = np.zeros(60, bool)


def rotating(full, schedule):
    return _complex(Interferogram.from_grid(full, schedule).data)


def product_of(fids):
    """Return one direct point whose signal is the hypercomplex product of a complex one on each axis."""
    full = np.ones(1)
    for fid in fids[::-1]:
        full = np.multiply.outer(full, np.asarray(fid, complex).view(float))
    return full


def waves(grid, seed):
    rng = np.random.default_rng(seed)
    return [rng.uniform(0.5, 1, n) * np.exp(2j * np.pi * rng.random(n)) for n in grid]


def finished(fid, axes):
    values = Transform(axes, (Window("none"),) * len(axes))(fid)
    return Spectrum(np.moveaxis(values, 0, -1), (PROTON, *axes))


def test_three_axes_fall_apart_into_the_sums_and_differences_of_their_frequencies():
    schedule, fids = scattered((5, 4, 3), 20), waves((5, 4, 3), 0)
    x, y, z = (fid[column] for fid, column in zip(fids, schedule.points.T, strict=True))
    want = np.transpose([x * y * z, x * y.conj() * z, x * y * z.conj(), x * y.conj() * z.conj()])
    assert rotating(product_of(fids), schedule)[0] == pytest.approx(want)


@pytest.mark.parametrize("grid", GRIDS)
def test_a_factor_acts_on_the_complex_signals_as_it_does_along_its_own_axis(grid):
    schedule, fids, factors = scattered(grid, 20), waves(grid, 0), waves(grid, 1)
    want = rotating(product_of([a * b for a, b in zip(fids, factors, strict=True)]), schedule)
    assert rotating(product_of(fids), schedule) * _at_samples(factors, schedule.points) == pytest.approx(want)


def test_the_weights_make_strong_direct_points_alike_and_do_not_raise_empty_ones_or_the_solvent():
    signals = np.array([50, 3000, 0, 80])[:, None, None] * np.exp(1j * np.arange(24).reshape(4, 3, 2))
    assert _weights(signals, np.arange(4) == 3).ravel() == pytest.approx([1 / 50, 1 / 3000, 1, 0], rel=1e-3)


@pytest.mark.parametrize(
    ("grid", "ppm", "within"),
    [((40,), [2.71], 0.001), ((14, 10), [-2.6, 0.77], 0.007), ((8, 6, 7), [1.3, -2.7, 0.4], 0.05)],
)
@pytest.mark.parametrize(("moved", "sign", "start"), [(3, 1, 0), (-4, -1, 0.5)])
def test_the_offsets_are_found_far_more_finely_than_the_resolution(grid, ppm, within, moved, sign, start):
    axes = [replace(axis, p1=360 * start) for axis in (CARBON, NITROGEN, CARBON)[: len(grid)]]
    cycles, places = ppm / np.array([20, 30, 20][: len(grid)]), np.array([[0.3, 0.6, 0.45][: len(grid)]])
    problem = posed(analytic(grid, places - cycles, profiles(16, [8]), start=start), 30, axes)
    ours = _complex(problem.data.reshape(16, 30, -1))
    theirs = rotating(analytic(grid, places, sign * profiles(24, [12 + moved]), start=start), problem.schedule)
    found, frequencies = _offsets(ours, theirs, problem, problem.schedule.points)
    assert found == moved
    assert np.multiply(frequencies, [axis.sw_ppm for axis in axes]) == pytest.approx(ppm, abs=within)
    assert _offsets(ours, 0 * theirs, problem, problem.schedule.points) == (0, pytest.approx([0] * len(grid)))


@pytest.mark.parametrize(
    ("label", "width", "near", "far"),
    [("1H", 10, 0.12, 0.6), ("hn", 10, -0.12, 0.6), ("", 10, 0.12, 0.6), ("13C", 40, 2.7, 3.7), ("13C", 4, 0.9, 1.5)],
)
def test_no_offset_is_found_beyond_what_the_referencing_of_the_nucleus_can_explain(label, width, near, far):
    def found(ppm):
        problem = posed(
            analytic((64,), [[0.5 - ppm / width]], [1]), None, [Axis(label=label, sw=width, obs=1, center=0)]
        )
        signals = (rotating(analytic((64,), [[f]], [1]), problem.schedule) for f in (0.5 - ppm / width, 0.5))
        return width * _offsets(*signals, problem, problem.schedule.points)[1][0]

    assert found(near) == pytest.approx(near, abs=0.002)
    assert abs(found(far)) < 0.85 * far


def fitted_envelopes(factors, schedule, scale=1.0, size=None, spoil=lambda ours: ours):
    fids = waves(schedule.grid, 0)
    theirs, ours = product_of(fids), scale * product_of([a * b for a, b in zip(fids, factors, strict=True)])
    problem = replace(posed(ours, schedule), size=size or schedule.grid)
    ours, theirs = spoil(rotating(ours, schedule)), rotating(theirs, schedule)
    return _envelopes(ours, theirs, np.ones((1, 1, 1)), problem, schedule.points)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("scale", [0.02, -7])
def test_another_decay_window_and_phase_are_found_on_each_axis_whatever_the_scale(grid, scale):
    shapes = [(-0.9, 0.3, 0.2, -0.3), (0.2, -0.7, -0.1, 0.25), (0.5, 0.3, 0.15, 0.1)]
    times = [np.arange(n) / n for n in grid]
    want = [np.exp(a * t + b * t**2 + 1j * (c + d * t)) for t, (a, b, c, d) in zip(times, shapes, strict=False)]
    found = fitted_envelopes(want, Schedule.full(grid), scale)
    assert np.concatenate(found) == pytest.approx(np.concatenate(want), rel=0.015)


def test_the_envelope_stays_as_it_is_beyond_the_last_sample():
    want = np.exp((0.8 + 0.5j) * np.arange(40) / 40)
    (found,) = fitted_envelopes([want], Schedule(np.arange(30), 40), size=(50,))
    assert found == pytest.approx(np.pad(want[:30], (0, 20), "edge"), rel=0.01)


def test_the_gain_is_bounded_alike_upwards_and_downwards():
    rising, falling = (fitted_envelopes([np.exp(r * np.arange(40) / 40)], Schedule.full(40))[0] for r in (3, -3))
    assert rising[-1] == pytest.approx(rising[-8])
    assert rising[-1] * falling[-1] == pytest.approx(1)
    assert 3 < abs(rising[-1]) < 8


@pytest.mark.parametrize("factor", [-2 + 1j, 0.01j + 0.01, 0])
def test_samples_at_which_the_companion_does_not_match_leave_the_envelope_alone(factor):
    want, spoilt = np.exp((0.3j - 0.5) * np.arange(40) / 40), np.where(np.arange(40) % 9 == 4, factor, 1)[:, None]
    (found,) = fitted_envelopes([want], Schedule.full(40), spoil=lambda ours: ours * spoilt)
    assert found == pytest.approx(want, rel=0.01)


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_the_ridge_is_weighted_least_squares_and_leaves_what_is_undetermined_to_the_free_coefficient(scale):
    design, values, trust = np.random.default_rng(0).normal(size=(3, 30, 2, 3))
    values, trust = values[..., 0], abs(trust[..., 0])
    want = np.linalg.lstsq((design * trust[..., None]).reshape(-1, 3), (values * trust).ravel())[0]
    assert _ridge(design, values, scale * trust, free=1) == pytest.approx(want, rel=1e-3)
    mean = np.average(values, weights=trust**2)
    assert _ridge(np.ones((30, 2, 3)), values, scale * trust, free=1) == pytest.approx([mean, 0, 0], abs=1e-8)
    assert _ridge(np.ones((30, 2, 2)), values, scale * trust, free=0) == pytest.approx([mean / 2] * 2, rel=1e-3)
    assert not _ridge(design, values, 0 * trust, free=1).any()


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_the_regression_is_least_squares_with_real_coefficients_and_shares_between_equal_signals(scale):
    rng = np.random.default_rng(0)
    signals, weights = scale * rng.normal(size=(8, 5, 12, 4)).view(complex), rng.uniform(0.1, 2, (5, 1, 1))
    *columns, target = (signals * weights**0.5).view(float).reshape(8, -1)
    want = np.linalg.lstsq(np.transpose(columns), target)[0]
    assert _regression(signals[:7], signals[7], weights) == pytest.approx(want, abs=5e-5)
    assert _regression(signals[[0, 0]], 3 * signals[0], weights) == pytest.approx([1.5, 1.5], rel=1e-3)
    assert not _regression(0 * signals[:2], signals[0], weights).any()


@pytest.mark.parametrize(("moved", "width"), [(5, 1.3), (-5, 2.4)])
def test_a_companion_that_is_moved_and_narrower_is_matched_up_to_the_edges_of_the_direct_axis(moved, width):
    places, centres = np.array([[0.2], [0.7], [0.45], [0.8]]), np.array([14, 31, 47, 64])
    companion = finished(analytic((32,), places + 0.02, profiles(80, centres + moved, 0.8 * width)), (NITROGEN,))
    want = analytic((32,), places, 200 * profiles(80, centres, width))
    found = align(companion, posed(want, 24, [NITROGEN]), np.zeros(80, bool))
    assert found.offsets == pytest.approx((moved * 2 / 80, 0.6), abs=0.003)
    assert distance(found.signal, want) < 0.03


def test_a_strong_peak_that_has_moved_does_not_lower_or_broaden_the_others():
    places, heights = np.linspace(0.2, 0.8, 6)[:, None], profiles(60, [6, 15, 24, 33, 42, 52]) * [1, 1, 1, 1, 1, 3]
    want = analytic((32,), places + 0.03 * (np.arange(6) == 5)[:, None], 300 * heights)
    found = align(finished(analytic((32,), places, heights), (NITROGEN,)), posed(want, 24, [NITROGEN]), NO_SOLVENT)
    assert distance(found.signal[:46], want[:46]) < 0.05


@pytest.mark.parametrize("components", [4, 3])
def test_the_share_that_is_explained_leaves_out_the_noise_of_each_measured_component(components):
    schedule, axes = scattered((20, 16), 250), (NITROGEN, CARBON)
    mask = (np.arange(250)[:, None] + np.arange(4)) % 4 < components
    clean = analytic((20, 16), [[0.2, 0.7], [0.6, 0.3], [0.4, 0.5], [0.8, 0.6]], profiles(60, [9, 22, 36, 50], 2), 0)
    problem = posed(noisy(4 * clean), Schedule(schedule.points, (20, 16), mask), axes)
    assert align(finished(clean, axes), problem, NO_SOLVENT).explained == pytest.approx(1, abs=0.08)


def test_a_likeness_at_time_zero_alone_explains_nothing():
    places, heights = np.array([[0.1], [0.15]]), 30 * profiles(60, [20, 40], 2)
    ours, theirs = analytic((32,), places, heights), analytic((32,), places + 0.5, heights)
    ours[:, 0] *= 4
    theirs[:, 2:] *= 0.1
    assert align(finished(theirs, (NITROGEN,)), posed(ours, None, [NITROGEN]), NO_SOLVENT).explained < 0.05


def test_the_alignment_rests_on_the_samples_that_are_early_on_their_own_axes():
    grid, axes = (60, 8), (NITROGEN, CARBON)
    clean = analytic(grid, [[0.2, 0.7], [0.6, 0.3]], 50 * profiles(60, [20, 40], 2))
    is_late = np.add.outer(np.arange(16) // 2 / 8, np.arange(120) // 2 / 60) > 0.95
    found = align(finished(clean, axes), posed(np.where(is_late, -clean, clean), None, axes), NO_SOLVENT)
    assert distance(found.signal, clean) < 0.01


def test_what_is_explained_is_judged_by_the_samples_after_the_first_few_per_cent():
    shared, own = (analytic((128,), [[place]], 50 * profiles(60, [30], 2), decay=0) for place in (0.3, 0.7))
    problem = posed(shared + 3 * own * (np.arange(256) < 8), None, [NITROGEN])
    assert align(finished(shared, (NITROGEN,)), problem, NO_SOLVENT).explained > 0.95


def test_a_companion_is_not_rejected_for_data_that_have_no_signal():
    companion = finished(analytic((16,), [[0.3]], profiles(60, [30])), (NITROGEN,))
    found = align(companion, posed(np.zeros((60, 32)), 12, [NITROGEN]), NO_SOLVENT)
    assert (found.explained, found.offsets) == (1, (0, 0))
    assert not found.signal.any()


def test_the_scale_of_a_companion_without_phases_owes_nothing_to_the_solvent_or_the_noise():
    clean = analytic((64,), [[0.25]], np.sqrt(2) * np.repeat([0, 2, 5, 0], 15)[:, None], decay=0)
    is_solvent = np.arange(60) > 50
    data = np.hypot(np.sqrt(np.mean(clean**2, axis=1, keepdims=True)), 1 + 99 * is_solvent[:, None]) * np.ones(128)
    problem = posed(data, None, [NITROGEN])
    assert distance(unaligned(finished(clean / 9, (NITROGEN,)), problem, is_solvent).signal, clean) < 0.01
    assert not unaligned(finished(0 * clean, (NITROGEN,)), problem, is_solvent).signal.any()
