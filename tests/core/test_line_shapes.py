"""The shape of a line along one axis, and the Gauss-Newton step on it, against dense least squares."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

from nusecho.decay import FASTEST_DECAY
from nusecho.lines._samples import TimeAxis
from nusecho.lines._shapes import TERMS, Shapes, _moved, _prior, basis, improve
from support import distance

X = np.arange(48) / 48


def values(shapes, x=X):
    return shapes.values(x, basis(x))


def time_axis(phased=True, known=1.0):
    return TimeAxis(X, np.ones(48, complex) * known, np.arange(48), np.eye(48), 48, phased)


def uneven_lines(size=0.05):
    rng = np.random.default_rng(0)
    envelope = size * rng.standard_normal((2, 2 * TERMS)).view(complex) / 2 ** np.arange(TERMS)
    lines = Shapes.lorentzian(np.array([20.0, 24.0]), 1.0)
    return replace(lines, decay=np.array([0.7, 1.6]), phase=np.array([0.02, -0.01]), envelope=envelope)


def test_the_terms_of_an_envelope_are_cosines_that_start_flat_and_stay_beyond_the_grid():
    angle = np.linspace(0, np.pi, 9)
    x = np.cos(angle / 2) ** 2
    assert basis(x)[2:] == pytest.approx(x**2 * np.cos(np.outer(np.arange(TERMS), angle)))
    assert basis(x)[:2] == pytest.approx(np.vander(x, 2, increasing=True).T)
    assert basis(np.array([-0.5, 1.5])) == pytest.approx(basis(np.array([0.0, 1.0])))


def test_a_new_line_is_a_plain_exponential_to_full_precision_on_a_long_grid():
    x, frequency = np.linspace(0, 2, 50), np.array([3.3, -40000.7])
    lines = Shapes.lorentzian(frequency, 1.3)
    assert values(lines, x) == pytest.approx(np.exp((1j * frequency[:, None] - 1.3) * x), abs=1e-6)
    assert lines.freedom.tolist() == [1, 1]  # its frequency
    assert not lines.covariance.any()
    assert np.isnan(lines.anchor).all()


def test_a_line_has_its_phase_and_its_envelope_and_does_not_grow_beyond_the_grid():
    x, lines = np.array([0, 0.5, 1, 3]), Shapes.lorentzian(np.zeros(4), 0)
    lines = replace(lines, decay=np.array([-0.5, 0.5, 500, 0]), phase=np.array([0, 0, 0, 1.0]))
    lines.envelope[3, 0] = 2j
    want = np.exp([[0, 0.25, 0.5, 0.5], [0, -0.25, -0.5, -1.5], [0, -99, -99, -99], [1j] * 4])
    want[3] *= [1, 1 + 0.5j, 1 + 2j, 1 + 2j]
    assert values(lines, x) == pytest.approx(want, abs=1e-6)
    assert abs(values(lines, x)).min() ** 2 > np.finfo(np.float32).tiny


def test_lines_can_be_joined_and_picked():
    first, second = uneven_lines(), Shapes.lorentzian(np.array([5.0]), 2.0)
    assert values((first + second)[np.array([2, 0])]) == pytest.approx(np.vstack([values(second), values(first)[0]]))


def moved(lines, step):
    return _moved(lines, step, lines.freedom, lines.covariance)


def test_a_short_step_changes_the_line_by_just_that_sum_of_terms():
    lines = uneven_lines(0.2)
    step = 0.01 * np.random.default_rng(1).standard_normal((2, 2 * (2 + TERMS))).view(complex)
    step[:, 0], step[:, 2] = (0.3 - 0.2j, -0.25 + 0.1j), (0.3j, -0.2)
    new, growth = moved(lines, step)
    assert growth[:, None] * values(new) == pytest.approx(
        values(lines) + lines.carrier(X) * (step @ basis(X)), abs=2e-4
    )


def test_a_step_in_frequency_and_decay_is_linear_if_short_and_exponential_if_long():
    lines, step = Shapes.lorentzian(np.zeros(3), 1.0), np.zeros((3, 2 + TERMS), complex)
    step[:, 0], step[:, 1] = 0.1, 1.1 * np.array([0.06, 0.3, 1.0]) * (0.6 + 0.8j)
    new, _ = moved(lines, step)
    rates = step[:, 1] / 1.1
    assert 1j * new.frequency - new.decay == pytest.approx(rates - 1)
    linear, exponential = 1 + rates[:, None] * X, np.exp(rates[:, None] * X)
    share = (values(new) * np.exp(X) - exponential)[:, -1] / (linear - exponential)[:, -1]
    assert share == pytest.approx([1, 0.5, 0], abs=0.09)


def test_a_long_step_adds_to_the_envelope_relative_to_the_new_height():
    lines, step = uneven_lines(), np.zeros((2, 2 + TERMS), complex)
    step[:, 0], step[:, 1], step[:, 3] = -0.5, 1j, 0.4
    change = moved(lines, step)[0].envelope - lines.envelope
    assert change == pytest.approx(np.tile(0.8 * np.eye(TERMS)[1], (2, 1)), abs=0.06)


@pytest.mark.parametrize("term", [0, 1, 2, TERMS + 1])
def test_a_step_that_is_far_too_long_is_cut_to_where_a_line_is_still_about_linear(term):
    lines, step = Shapes.lorentzian(np.zeros(2), 1.0), np.zeros((2, 2 + TERMS), complex)
    step[:, term] = -50, -3
    new, growth = moved(lines, step)
    assert values(new)[0] == pytest.approx(values(new)[1])
    if term:
        assert 0.8 < max(new.decay[0] - 1, abs(new.envelope).max()) < np.pi / 2
    else:  # the height neither vanishes nor changes its sign
        assert 0.3 < growth[0] < 0.6
        assert new.phase[0] == 0


def test_a_line_grows_by_at_most_an_e_fold_and_falls_no_faster_than_the_fastest():
    lines = replace(Shapes.lorentzian(np.zeros(2), 0), decay=np.array([-0.7, FASTEST_DECAY - 0.2]))
    assert moved(lines, np.outer([1, -1], np.eye(2 + TERMS)[1]) + 0j)[0].decay == pytest.approx([-1, FASTEST_DECAY])


@pytest.mark.parametrize("phased", [True, False])
@pytest.mark.parametrize("coupling", [0.0, 0.25])
def test_a_step_is_that_of_dense_least_squares_with_the_prior(phased, coupling):
    rng, lines, known = np.random.default_rng(2), uneven_lines(0.01), np.exp(0.4j) * np.cos(X)
    lines = replace(lines, decay=np.array([0.98, 1.05]), anchor=np.array([np.nan, 24.03]))
    weight, pull = rng.uniform(5, 30, (2, 48)), rng.normal(0, 0.5, (2, 96)).view(complex)
    overlap = np.array([[1, coupling], [coupling, 1]], np.float32)
    # The unknowns are the real and the imaginary coefficient of each term of each line.
    slopes = block_diag(*(np.vstack([basis(X), 1j * basis(X)]) * line for line in lines.carrier(X) * known))
    weighted = slopes * np.sqrt(weight).ravel()
    hessian = (weighted.conj() @ np.kron(overlap, np.eye(48)) @ weighted.T).real
    precision, offset = (part.ravel() for part in _prior(lines, phased, 1.0))
    step = np.linalg.solve(hessian + np.diag(precision), (slopes.conj() @ pull.ravel()).real - offset).reshape(2, 2, -1)
    want, height = moved(lines, step[:, 0] + 1j * step[:, 1])

    arguments = pull.astype(np.complex64), weight.astype(np.float32), overlap
    new, growth = improve(lines, time_axis(phased, known), basis(X), 1.0, *arguments)
    change = growth[:, None] * values(new) - values(lines)
    assert distance(change, height[:, None] * values(want) - values(lines)) < (0.03 if coupling else 0.002)
    if not coupling:
        covariance = np.linalg.inv(hessian + np.diag(precision))
        assert distance(block_diag(*new.covariance.reshape(4, 2 + TERMS, -1)), covariance) < 0.002
        # The height is counted with the profile.
        assert new.freedom == pytest.approx(np.diag(covariance @ hessian).reshape(2, -1).sum(axis=1) - 1, abs=0.01)


def without_data(lines, phased=True, typical=1.0):
    nothing = np.zeros((2, 48), np.float32)
    return improve(lines, time_axis(phased), basis(X), typical, nothing + 0j, nothing, np.eye(2, dtype=np.float32))[0]


@pytest.mark.parametrize("phased", [True, False])
def test_without_data_a_line_returns_to_the_typical_shape_and_to_its_listed_frequency(phased):
    lines = start = replace(uneven_lines(), anchor=np.array([20.4, np.nan]))
    for _ in range(3):
        lines = without_data(lines, phased, 1.2)
    assert lines.frequency == pytest.approx([20.4, 24], abs=0.01)
    assert lines.decay == pytest.approx(1.2, abs=1e-3)
    assert lines.phase == pytest.approx(0 if phased else start.phase, abs=1e-3)
    assert abs(lines.envelope).max() < 1e-3
    assert not lines.freedom.any()


def test_the_prior_favours_the_known_phase_the_listed_frequency_and_smooth_symmetric_lines():
    def deviations(phased=True, typical=0.0):
        lines = replace(uneven_lines(), anchor=np.array([20.0, np.nan]))
        return np.sqrt(np.einsum("kcii->kci", without_data(lines, phased, typical).covariance))

    listed, (real, imaginary) = deviations()
    assert 1 < np.degrees(imaginary[0]) < 3
    assert listed[1, 1] == pytest.approx(2 * np.pi / 20, rel=0.2)
    # What is free may move by more than a radian, but by less than half the resolution.
    assert all(1 < free < 2.5 for free in (real[0], imaginary[1], deviations(phased=False)[1, 1, 0]))
    assert 0.5 > real[2] > 2 * imaginary[2] > 0.1
    assert np.all(real[3:] < 0.7 * real[2:-1])
    assert imaginary[2:] / real[2:] == pytest.approx(imaginary[2] / real[2])
    # The decays of sharp lines differ by under an e-fold, and those of broad ones by about a quarter of themselves.
    assert 0.5 < real[1] < 1
    assert 0.22 < deviations(typical=20.0)[1, 0, 1] / 20 < 0.28


@pytest.mark.parametrize("strength", [1e6, 1e12])
@pytest.mark.parametrize(
    "shape", [np.exp(-2 * X**2), (np.exp(-4 * X) + np.exp(-X / 2)) / 2, np.cos(2 * X) * np.exp(-X)], ids=range(3)
)
def test_a_strong_line_takes_the_shape_that_the_data_show(shape, strength):
    truth, lines, height = shape * np.exp(31j * X), Shapes.lorentzian(np.array([30.0]), 1.0), 1.0
    for _ in range(8):
        pull = (strength * height * (truth - height * values(lines))).astype(np.complex64)
        weight = np.full((1, 48), strength * height**2, np.float32)
        lines, (growth,) = improve(lines, time_axis(), basis(X), 1.0, pull, weight, np.ones((1, 1), np.float32))
        height *= growth
    assert distance(height * values(lines)[0], truth) < 2e-3
