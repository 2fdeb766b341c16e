"""Conjugate gradients, against the minimum over a Krylov space."""

import numpy as np
import pytest

from nusecho.descent import conjugate_gradients


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("steps", [1, 2, 4])
def test_each_step_gives_the_best_solution_in_the_space_of_the_preconditioned_residuals(steps, scale):
    rng = np.random.default_rng(0)
    root, diagonal, y, start = rng.standard_normal((12, 12)), rng.uniform(1, 9, 12), *scale * rng.normal(0, 1, (2, 12))
    matrix = root @ root.T + np.diag(diagonal)
    residual = y - matrix @ start
    space = np.array(
        [np.linalg.matrix_power(matrix / diagonal[:, None], k) @ (residual / diagonal) for k in range(steps)]
    )
    want = start + np.linalg.solve(space @ matrix @ space.T, space @ residual) @ space
    got = conjugate_gradients(lambda p: p @ matrix, lambda r: r / diagonal, y, start, residual, steps, 1e-9)
    assert got / scale == pytest.approx(want / scale, abs=1e-8)


@pytest.mark.parametrize("scale", [1e-4, 1.0, 1e4])
def test_a_system_that_looks_singular_or_is_solved_stays_while_the_others_go_on(scale):
    y, curvature = np.full((4, 1), scale), np.array([[1e-8], [1e-4], [4], [4]])
    start = np.array([[0], [0], [0], [0.249 * scale]])
    got = conjugate_gradients(lambda p: p * curvature, np.copy, y, start, y - curvature * start, 3, 0.01)
    assert got.ravel() / scale == pytest.approx([0, 1e4, 0.25, 0.249])


def test_nothing_is_multiplied_once_every_residual_is_zero():
    zeros = np.zeros((2, 3))
    assert not conjugate_gradients(None, np.copy, zeros, zeros.copy(), zeros.copy(), 5, 0.0).any()
