"""The shared formulas, against scipy and numpy."""

import nmrglue
import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

from nusecho import Axis
from nusecho.formulas import gaussian, logistic, parabola_vertex


def test_the_gaussian_is_the_normal_density_with_a_top_of_one():
    x = np.linspace(-40, 40, 81)
    assert gaussian(x, 2.5) == pytest.approx(norm.pdf(x, scale=2.5) / norm.pdf(0, scale=2.5), abs=1e-13)
    assert gaussian(x, 0) == pytest.approx(1.0 * (x == 0), abs=1e-13)


def test_the_logistic_function_does_not_overflow():
    x = np.array([-1e4, -3, 0, 0.5, 1e4])
    assert logistic(x) == pytest.approx(expit(x))


def test_the_phase_at_a_place_is_what_nmrglue_applies_there():
    turned = nmrglue.proc_base.ps(np.ones(16, complex), p0=25, p1=-130)
    assert np.exp(1j * Axis(p0=25, p1=-130).phase_at(np.arange(16) / 16)) == pytest.approx(turned)


def test_the_vertex_is_that_of_the_fitted_parabola():
    a, b, _ = np.polyfit([-1, 0, 1], values := np.array([2.0, 5.0, 4.5]), 2)
    assert parabola_vertex(*values) == pytest.approx((-b / (2 * a), -2 * a))


def test_a_flat_top_stays_where_it_is():
    assert parabola_vertex(*np.ones(3))[0] == 0
