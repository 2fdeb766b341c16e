"""The iterations that plugins may build on, against the textbook's."""

import numpy as np
import pytest

from nusecho import Axis, Frame, Operator
from nusecho.descent import conjugate_gradients, descend, falling, garrote, largest_correlation, soft
from nusecho.schedules import generate
from support import distance


def operator(real):
    frame = Frame(schedule=generate(16, 9), axes=(Axis(),), size=(16,), cells=(32,), envelope=(np.ones(16),))
    return Operator(frame, [real])


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize(("shrink", "power"), [(soft, 1), (garrote, 2)])
def test_a_point_shrinks_by_its_modulus(real, shrink, power):
    op = operator(real)
    x = np.random.default_rng(0).normal(0, 2, (3, op.atoms)).astype(np.float32)
    modulus = np.sqrt(op.spread(op.pool(x**2)))
    assert shrink(op, x.copy(), np.float32(1.5)) == pytest.approx(
        x * np.maximum(1 - (1.5 / modulus) ** power, 0), abs=1e-5
    )


@pytest.mark.parametrize("momentum", [0.0, 0.3, 1.0])
def test_the_steps_and_their_residuals_are_those_of_fista(momentum):
    op, thresholds = operator(real=True), np.linspace(0.8, 0.2, 7)
    matrix, y = op.columns(np.arange(op.atoms)).T, np.random.default_rng(0).normal(0, 3, (4, op.rows))
    h = z = np.zeros((4, op.atoms))
    residuals = []
    for k, tau in enumerate(thresholds):
        residual = y - z @ matrix.T
        x = z + (residual * op.weights) @ matrix
        h, before = np.sign(x) * np.maximum(abs(x) - tau, 0), h
        z = h + min(k / (k + 3), momentum) * (h - before)
        residuals.append(np.sqrt(np.mean(residual**2)))
    got, history = descend(op, y.astype(np.float32), thresholds, momentum=momentum)
    assert distance(got, h) < 1e-5
    assert history == pytest.approx(residuals, rel=1e-4)


def test_direct_points_that_join_late_or_stop_early_end_at_the_same_optimum():
    op, rng = operator(real=True), np.random.default_rng(0)
    y = (rng.standard_normal((5, op.rows)) * [[0.01], [1], [8], [0.7], [3]]).astype(np.float32)
    want, _ = descend(op, y, np.full(1500, 0.5))
    got, history = descend(op, y, np.append(falling(20, 0.5, 30), np.full(1500, 0.5)), tolerance=1e-4)
    assert len(history) < 1000
    assert op.forward(got) == pytest.approx(op.forward(want), abs=0.01)
    assert distance(descend(op, y, np.full(1, 0.5), start=want)[0], want) < 1e-3


def test_a_spectrum_is_empty_from_the_largest_correlation_on():
    op = operator(real=False)
    y = np.random.default_rng(0).standard_normal((3, op.rows), np.float32)
    for factor in (0.99, 1.01):
        spectra, _ = descend(op, y, np.tile(factor * largest_correlation(op, y), (2, 1)))
        assert spectra.any(axis=1).tolist() == [factor < 1] * 3


def test_thresholds_fall_by_a_constant_factor_and_then_stay():
    assert falling(256.0, 1.0, 10) == pytest.approx([128, 64, 32, 16, 8, 4, 2, 1, 1, 1])
    assert falling(0.5, 2.0, 3).tolist() == [2, 2, 2]


def test_conjugate_gradients_need_a_step_for_each_eigenvalue_and_stop_at_the_tolerance():
    rng, calls = np.random.default_rng(0), []
    basis, y = np.linalg.qr(rng.standard_normal((30, 30)))[0], rng.standard_normal((2, 30))

    def residual(eigenvalues, steps, tolerance):
        matrix = basis * eigenvalues @ basis.T
        calls.clear()
        x = conjugate_gradients(lambda p: calls.append(1) or p @ matrix, np.copy, y, 0 * y, y.copy(), steps, tolerance)
        return np.linalg.norm(y - x @ matrix, axis=1) / np.linalg.norm(y, axis=1)

    assert residual(np.repeat([0.01, 2, 50], 10), 3, 0).max() < 1e-8
    assert residual(np.linspace(1, 9, 30), 30, 0.01) == pytest.approx(0.007, abs=0.003)
    assert len(calls) < 9
