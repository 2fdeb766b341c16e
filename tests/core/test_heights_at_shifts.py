"""How listed shifts become places, and how the peaks are shared out among blocks for the fit of their heights."""

from dataclasses import replace

import numpy as np
import pytest

from nusecho import InputError, Interferogram, Job, Settings, heights
from nusecho.heights import heights_at
from nusecho.processing import Transform
from stand_ins import CARBON, NITROGEN, PROTON, profiles, scattered
from support import analytic

POINTS = 200


def job_of(width=1.5, axes=(NITROGEN, CARBON), **settings):
    grid = (8, 6)[: len(axes)]
    full = analytic(grid, [[0.3] * len(grid)], 90 * profiles(POINTS, [100], width))
    plane = Interferogram.from_grid(full, scattered(grid, 6), axes, PROTON)
    return Job([plane, plane], Settings(noise=3, check=False, phases="keep", method="ist", **settings))


@pytest.fixture
def fits(monkeypatch):
    """Replace the fit by one that returns the direct place of each peak and then the others. It notes its calls."""
    calls = []

    def fit_heights(planes, places, windows, decay, width):
        calls.append((planes[0].points, places[:, 0]))
        return np.repeat(places.T[[0, 1, -1], :, None], len(planes), axis=2) / 3

    monkeypatch.setattr(heights, "fit_heights", fit_heights)
    return calls


def listed(points):
    return [(9 - point / 100, 120, 172) for point in points]


def test_shifts_become_places_and_fold_on_the_indirect_axes_alone(fits):
    shifts = [
        (8.5, 127, 170),
        (7.2, 139, 159),
        (9.004, 118, 175),
        (7.006, 103.3, 184),
        (9.006, 118, 175),
        (7.004, 118, 175),
    ]
    found = heights_at(job_of(), [*shifts, shifts[0], (np.nan, np.nan, 175)])
    want = [(50, 0.2, 0.75), (180, 0.8, 0.3), (-0.4, 0.5, 0.5), (199.4, 0.99, 0.05), *[[np.nan] * 3] * 2]
    got = np.transpose([found.height, found.deviation, found.series_deviation])
    assert got == pytest.approx(np.array([[*want, want[0], want[-1]]] * 2), nan_ok=True)
    assert all(len(set(places)) == len(places) for _, places in fits)


@pytest.mark.parametrize("width", [0.01, 1.5, 3])
def test_each_peak_is_fitted_with_all_its_neighbours_in_a_strip_that_holds_them(fits, width):
    places = np.arange(-0.33, POINTS - 0.5, 0.9)
    found = heights_at(job_of(width), listed(places))
    assert found.height[:, 0] == pytest.approx(places)
    for points, seen in fits:
        assert seen == pytest.approx(places[np.isin(np.rint(places), points)])
    unit = max(width, 0.8)
    assert 2 < POINTS / unit / len(fits) / 5 < 6
    for place in (0, 47, 48, 59, 60, 61, 119, 120, 199):
        fits.clear()
        heights_at(job_of(width), listed([place]))
        ((points, _),) = fits
        assert points[0] <= max(place - 4 * unit, 0)
        assert points[-1] >= min(place + 4 * unit, POINTS - 1)
        assert len(points) < 40 * unit


def test_a_height_comes_from_the_strip_in_which_its_peak_lies_far_from_the_ends(monkeypatch):
    def distance_from_the_ends(planes, places, *_):
        return abs(places[:, :1] - planes[0].points[[0, -1]]).min(axis=1, keepdims=True) / np.full((3, 1, 2), 3)

    monkeypatch.setattr(heights, "fit_heights", distance_from_the_ends)
    assert heights_at(job_of(1.5), listed(range(20, 180, 2))).height.min() > 4 * 1.5


@pytest.mark.parametrize(
    ("phases", "signs"),
    [((0, 0), [1, 1]), ((180, 0), [-1, -1]), ((70, 0), [1, 1]), ((-110, 0), [-1, -1]), ((0, 200), [1, -1])],
)
@pytest.mark.parametrize("d", [1, 2])
def test_a_height_has_the_sign_that_the_phases_of_the_transform_give_it(fits, phases, signs, d):
    axes = (replace(NITROGEN, p0=50), CARBON)[:d]
    applied = (replace(NITROGEN, p0=50 + phases[0], p1=phases[1]), CARBON)[:d]
    found = heights_at(job_of(axes=axes), np.array([(8.5, 127, 170), (8.2, 109, 170)])[:, : d + 1], Transform(applied))
    assert found.height[:, 0] == pytest.approx(np.multiply(signs, [50, 80]))
    assert found.deviation.min() > 0


@pytest.mark.parametrize(
    ("shifts", "more", "words"),
    [
        ([(8, 118)], {}, "2 shifts each, but the data are 3D"),
        ([(8, 118, 175, 4)], {}, "4 shifts each, but the data are 3D"),
        ([(118, 8, 175)], {}, "no listed peak lies within"),
        ([(8, 118, 175), (8, 118, 175), (8, np.nan, 175)], {}, "peak 3 has the shifts"),
        ([(8, 118, 175), (8, 118, np.inf)], {}, "peak 2 has the shifts"),
        ([[(8, 118, 175)]], {}, "a table of chemical shifts"),
        ([], {}, "a table of chemical shifts"),
        ([(8, 118, 175)], {"axes": 1}, "transform has 1 axes, but the job has 2"),
        ([(8, 118, 175)], {"axes": 3}, "transform has 3 axes, but the job has 2"),
        ([(8, 118, 175)], {"representation": "plain"}, "need one phase on each axis"),
    ],
)
def test_shifts_or_a_transform_that_do_not_fit_the_job_are_refused(shifts, more, words):
    job = job_of(representation=more.get("representation", "echo"))
    with pytest.raises(InputError, match=words):
        heights_at(job, shifts, Transform((NITROGEN,) * more.get("axes", 2)))
