import itertools

import numpy as np
import pytest

from nusecho import Axis, Frame, Operator, Schedule
from nusecho.echo import hilbert, mirror, mirror_schedule, unmirror
from nusecho.processing import Transform, Window
from nusecho.schedules import generate
from nusecho.testing import check_adjoint
from support import analytic, distance

GRIDS = [(12,), (8, 6), (4, 6, 5)]
AXES = [
    Axis(),
    Axis(p0=-90, p1=180),
    Axis(p0=33, alternate=True, negate=True),
    Axis(p0=10, p1=77, negate=True),
]


def operator(schedule, axis, real=True, z=2):
    grid = schedule.grid
    frame = Frame(
        schedule=schedule,
        axes=(axis,) * len(grid),
        size=grid,
        cells=tuple(z * n for n in grid),
        envelope=tuple(map(np.ones, grid)),
    )
    return Operator(frame, [real] * len(grid))


@pytest.mark.parametrize(("real", "z"), [(True, 2), (False, 2), (False, 1)])
@pytest.mark.parametrize(("grid", "axis"), list(itertools.product([*GRIDS, (300,)], AXES)))
def test_products_columns_and_gram_are_one_matrix(grid, axis, real, z):
    rng = np.random.default_rng(0)
    op = operator(generate(grid, "50%", components=max(1, 2 ** len(grid) - 1), shuffle=True), axis, real, z)
    check_adjoint(op)
    matrix = op.columns(np.arange(op.atoms)).T.astype(float)
    h = rng.standard_normal((2, op.atoms), np.float32)
    assert distance(op.forward(h), h @ matrix.T) < 1e-5
    schedule = op.frame.schedule
    assert distance(op.synthesize(h).reshape(2, -1)[:, schedule.positions()[schedule.components]], h @ matrix.T) < 1e-5
    assert np.linalg.norm(matrix * np.sqrt(op.weights)[:, None], 2) < 1.01
    w = rng.random((1, op.atoms // op.parts))
    gram = op.gram(w)
    assert distance(gram[0], matrix * op.spread(w) @ matrix.T) < 1e-5
    assert distance(op.gram_adjoint(gram), op.pool(np.sum(matrix * (gram[0] @ matrix), axis=0)[None])) < 1e-5


@pytest.mark.parametrize("z", [1, 4])
@pytest.mark.parametrize("axis", AXES)
def test_the_compact_gram_is_the_real_one_on_pairs_of_numbers(axis, z):
    rng = np.random.default_rng(0)
    op = operator(generate(40, "50%", shuffle=True), axis, False, z)
    w, y = rng.random((3, 40 * z)), rng.standard_normal(op.rows)
    real, compact = op.gram(w), op.gram(w, compact=True)
    assert distance((compact @ y.view(complex)).view(float), real @ y) < 1e-9
    assert distance(op.gram_adjoint(compact), op.gram_adjoint(real)) < 1e-9


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("start", [0, 0.5])
def test_echo_spectrum_is_real_ordinary_and_that_of_the_operator(grid, start):
    d, axis = len(grid), Axis(p0=-25 - 180 * start, p1=360 * start)
    fid = analytic(grid, [[0.25, 0.7, 0.4][:d], [0.6, 0.3, 0.55][:d]], [1, -0.5], start=start, phase=25)
    echo = mirror(fid, [axis] * d)[0]
    found = np.fft.fftshift(np.fft.ifftn(echo)) * echo.size
    for k, n in enumerate(grid):
        found *= np.exp(1j * np.radians(360 * start * (np.arange(2 * n) / (2 * n) - 0.5))).reshape(-1, *[1] * k)
    assert abs(found.imag).max() < 1e-5 * abs(found.real).max()
    ordinary = Transform((axis,) * d, (Window("none"),) * d)(fid)[0]
    assert distance(found.real, 2**d * ordinary) < 1e-5
    full = Schedule.full(grid)
    op = operator(full, axis)
    h = op.adjoint(fid.ravel()[full.positions()].reshape(1, -1) * op.weights)
    assert distance(h.reshape(found.shape) * np.sqrt(np.prod(grid)) * 2**d, found.real) < 1e-5
    assert distance(op.synthesize(h), fid) < 1e-5


@pytest.mark.parametrize("hypercomplex", [False, True])
@pytest.mark.parametrize("grid", GRIDS)
def test_unmirror_undoes_mirror(grid, hypercomplex):
    fid = np.random.default_rng(1).standard_normal((2, *(2 * n for n in grid[::-1])))
    axes = [Axis(p0=40, p1=180, alternate=True, negate=True)] * len(grid)
    assert distance(unmirror(mirror(fid, axes, hypercomplex=hypercomplex), axes), fid) < 1e-6


def test_mirror_from_time_zero_and_from_half_a_dwell():
    fid = np.array([1 + 2j, 3 + 4j, 5 + 6j]).view(float)
    assert mirror(fid, [Axis()]).tolist() == [1, 3 + 4j, 5 + 6j, 0, 5 - 6j, 3 - 4j]
    assert mirror(fid, [Axis(p0=-90, p1=180)]).tolist() == [1 + 2j, 3 + 4j, 5 + 6j, 5 - 6j, 3 - 4j, 1 - 2j]


@pytest.mark.parametrize("axis", AXES[:2])
def test_mirrored_schedule_is_where_the_echo_has_data(axis):
    schedule = generate((6, 5), 9)
    fid = np.random.default_rng(2).uniform(1, 2, (10, 12)) * schedule.mask()
    held = np.argwhere(abs(mirror(fid, [axis] * 2)).T > 1e-9)
    assert np.array_equal(mirror_schedule(schedule, [axis] * 2).points, held)


@pytest.mark.parametrize("size", [64, 65])
def test_hilbert_restores_the_dispersion(size):
    fid = np.exp((0.7j - 0.1) * np.arange(30))
    fid[0] /= 2
    complex_spectrum = np.fft.fftshift(np.fft.ifft(fid, size))
    assert distance(hilbert(complex_spectrum.real), complex_spectrum) < 1e-12
