import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nusecho import Interferogram, Schedule
from nusecho import hypercomplex as hx
from nusecho.schedules import generate
from support import analytic

cases = given(st.lists(st.integers(1, 5), min_size=1, max_size=3), st.integers(0, 2**31))
quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def arrays(grid, seed, count):
    return np.random.default_rng(seed).standard_normal((count, *grid, 2 ** len(grid)))


def slow_product(x, y):
    """Units commute, and each that both have gives -1."""
    result = np.zeros(np.broadcast(x, y).shape)
    for a, b in itertools.product(range(x.shape[-1]), repeat=2):
        result[..., a ^ b] += (-1) ** (a & b).bit_count() * x[..., a] * y[..., b]
    return result


def slow_dft(x):
    """The sum of exp(-2 pi u k n / N) x[n] over all axes, term by term."""
    grid, basis, result = x.shape[:-1], np.eye(x.shape[-1]), np.zeros(x.shape)
    for k, n in itertools.product(np.ndindex(grid), repeat=2):
        term = x[n]
        for j, size in enumerate(grid):
            angle = -2 * np.pi * k[j] * n[j] / size
            term = slow_product(term, np.cos(angle) * basis[0] + np.sin(angle) * basis[1 << j])
        result[k] += term
    return result / math.sqrt(math.prod(grid))


@quick
@cases
def test_laws(grid, seed):
    x, y, z = arrays(grid, seed, 3)
    assert np.allclose(hx.multiply(x, y), slow_product(x, y))
    assert np.allclose(hx.multiply(x, y), hx.multiply(y, x))
    assert np.allclose(hx.multiply(hx.multiply(x, y), z), hx.multiply(x, hx.multiply(y, z)))
    assert np.allclose(hx.multiply(x, y + z), hx.multiply(x, y) + hx.multiply(x, z))
    assert np.allclose(hx.exp(x + y), hx.multiply(hx.exp(x), hx.exp(y)))
    basis = np.eye(x.shape[-1])
    assert np.allclose(
        hx.exp(0.3 * basis[len(basis) // 2]), np.cos(0.3) * basis[0] + np.sin(0.3) * basis[len(basis) // 2]
    )
    assert np.allclose(hx.dft(hx.dft(x), inverse=True), x)
    assert np.allclose(hx.dft(hx.multiply(x, y)), hx.convolve(hx.dft(x), hx.dft(y)))


@quick
@cases
def test_the_spectrum_of_the_samples_is_a_sum_of_convolutions(grid, seed):
    (data,) = arrays(grid, seed, 1)
    basis = np.eye(data.shape[-1])
    partial = generate(grid, "60%", "random", seed=seed, components=1)
    terms = [hx.convolve(hx.dft(data * unit), psf) for unit, psf in zip(basis, hx.psf_set(partial), strict=True)]
    assert np.allclose(hx.dft(hx.hadamard(data, hx.sampling_function(partial))), sum(terms))
    whole = Schedule(partial.points, grid)
    assert np.allclose(
        hx.dft(hx.hadamard(data, hx.sampling_function(whole))),
        hx.convolve(hx.dft(data), hx.psf_set(whole)[0]),
    )


@pytest.mark.parametrize("components", [None, 1])
@pytest.mark.parametrize("grid", [(9,), (4, 3), (2, 3, 2)])
def test_ratio_is_that_of_the_summed_squares(grid, components):
    schedule = generate(grid, "60%", "random", components=components)
    one = np.eye(2 ** len(grid))[0]
    masks = np.moveaxis(hx.sampling_function(schedule), -1, 0)
    power = sum(np.sum(slow_dft(mask[..., None] * one) ** 2, axis=-1) for mask in masks)
    assert np.allclose(hx.psf_power(schedule), power)
    assert hx.peak_to_sidelobe(schedule) == pytest.approx(power.flat[0] / power.flat[1:].max())
    assert hx.peak_to_sidelobe(Schedule.full(grid)) == math.inf


def test_partial_components_are_not_spent_on_those_that_are_zero_at_a_first_increment():
    schedule = generate((8, 8), "100%", components=2)
    phased = analytic((8, 8), [[0.3, 0.6]], [1.0])
    measured = Interferogram.from_grid(phased, Schedule(schedule.points, (8, 8))).data[0]
    on_an_edge = (schedule.points == 0).sum(axis=1) == 1
    assert abs(measured[on_an_edge][~schedule.components[on_an_edge]]).max() < 1e-6
