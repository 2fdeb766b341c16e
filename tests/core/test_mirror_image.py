"""The mirror image of a homonuclear spectrum, and whether the samples resemble it."""

from dataclasses import replace

import numpy as np
import pytest

from nusecho import Axis
from nusecho._companion.symmetry import _likeness_to_mirror_image, is_homonuclear, looks_symmetric, mirrored_signal
from stand_ins import PROTON, noisy, posed, profiles
from support import analytic, distance

PAIRS = np.array([[8.7, 7.5], [8.3, 7.8], [7.3, 8.1]])
NO_SOLVENT = np.zeros(128, bool)


def homonuclear(shifts, axis=PROTON, points=128, heights=50):
    """Return the problem of peaks at these (direct, indirect) shifts."""
    places = 0.5 - (shifts[:, 1:] - axis.center) / axis.sw_ppm
    along = heights * profiles(points, (9 - shifts[:, 0]) * points / 2, points / 100)
    return posed(noisy(analytic((48,), places, along)), 32, [axis])


@pytest.mark.parametrize("points", [64, 300])
@pytest.mark.parametrize("axis", [PROTON, replace(PROTON, sw=1680.0, center=8.2)])
def test_the_likeness_is_the_share_of_the_peaks_that_come_in_pairs(axis, points):
    found = [
        _likeness_to_mirror_image(homonuclear(np.vstack([PAIRS, PAIRS[:count, ::-1]]), axis, points))
        for count in (0, 1, 3)
    ]
    assert found == pytest.approx([0, 0.45, 0.85], abs=0.12)


def test_one_strong_peak_without_a_partner_does_not_hide_the_pairs():
    shifts = np.vstack([PAIRS, PAIRS[:, ::-1], [8.9, 7.1]])
    assert looks_symmetric(homonuclear(shifts, heights=np.append(np.full(6, 20), 2000)))
    assert not looks_symmetric(homonuclear(PAIRS))
    assert not looks_symmetric(homonuclear(shifts, replace(PROTON, obs=150.0, sw=300.0)))
    assert not looks_symmetric(posed(np.zeros((8, 96)), 32, [PROTON]))


@pytest.mark.parametrize(("center", "is_it"), [(9.85, True), (9.93, False), (6.15, True), (6.07, False)])
def test_the_axes_must_overlap_by_more_than_the_width_of_the_diagonal(center, is_it):
    assert is_homonuclear(posed(np.ones((200, 128)), 4, [replace(PROTON, center=center)])) == is_it


def test_one_direct_point_a_third_axis_or_no_scale_leave_no_diagonal():
    assert is_homonuclear(posed(np.ones((2, 128)), 4, [PROTON]))
    assert not is_homonuclear(posed(np.ones((1, 128)), 4, [PROTON]))
    assert not is_homonuclear(posed(np.ones((9, 128, 128)), 4, [PROTON] * 2))
    assert not is_homonuclear(posed(np.ones((9, 128)), 4, [PROTON], direct=Axis()))


def mirrored(first, data=1e6, axis=PROTON):
    problem = posed(np.full((len(first), 64), data), 16, [axis])
    return mirrored_signal(first, problem, np.zeros(len(first), bool))


def test_a_point_comes_back_across_the_diagonal_as_the_wave_of_its_direct_shift_with_the_phase_of_the_axis():
    first = np.zeros((128, 64))
    first[21, 50] = -3
    got = mirrored(first, axis=replace(PROTON, p0=-30))
    # It lies between the indirect points 10 and 11, and the direct axis is interpolated between those of the other.
    along = np.interp(np.arange(128), [98, 100, 102], [0, 1, 0])
    want = analytic((32,), [[10 / 64], [11 / 64]], along[:, None] * [1, 1], decay=0, phase=30)
    gain = np.vdot(got, want) / np.vdot(want, want)
    assert distance(got, gain * want) < 1e-5
    assert 2 < gain / (3 / 64) < 20


def test_a_coarse_direct_axis_loses_no_cross_peak():
    first = np.zeros((10, 64))
    first[2, 51] = 1
    got = mirrored(first)
    profile = np.fft.fftshift(np.fft.ifft(got[8].view(np.complex64) * np.append(0.5, np.ones(31)), 64)).real
    assert np.flatnonzero(got.any(axis=1)).tolist() == [8]
    assert np.flatnonzero(profile > profile.max() / 2).tolist() == list(range(10, 17))


def test_only_what_stands_out_of_its_ridge_and_lies_off_the_diagonal_is_mirrored():
    def mirrored_point(ridge, column, height):
        first = np.zeros((64, 64))
        first[20] = ridge * (-1) ** np.arange(64)
        first[20, column] = height
        return np.linalg.norm(mirrored(first))

    alone = mirrored_point(0, 50, 100)
    assert mirrored_point(0, 50, 300) == pytest.approx(3 * alone)
    assert mirrored_point(10, 50, 15) == 0
    assert 0.7 < mirrored_point(10, 50, 100) / alone < 0.9
    assert [mirrored_point(0, column, 100) / alone for column in (12, 15, 25, 28)] == pytest.approx([1, 0, 0, 1])
