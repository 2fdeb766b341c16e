"""The commutative hypercomplex algebra of multidimensional NMR, and the point-spread functions that it gives.

Schuyler, Maciejewski, Stern and Hoch, J. Magn. Reson. 227, 20 (2013), doi:10.1016/j.jmr.2012.11.019. A number of
H_d has the units u_1 ... u_d with u_i u_j = u_j u_i and u_i^2 = -1. It is stored along the last array axis as 2^d
real components, where bit k of a component's index says whether it has u_(k+1). Array axis k goes with that unit.

H_d is 2^(d-1) copies of the complex numbers, one for each choice of u_k = +-i with u_1 = i, and that is how the
products are computed.

Data T of which only some components c were sampled, by the function S, have the spectrum

    dft(hadamard(T, S)) = sum_c convolve(dft(T_c c), dft(S_c))
"""

import functools
import math

import numpy as np

from ._model.arrays import Array
from ._model.errors import InputError
from ._model.schedule import Schedule

__all__ = [
    "convolve",
    "dft",
    "exp",
    "hadamard",
    "multiply",
    "peak_to_sidelobe",
    "psf_power",
    "psf_set",
    "sampling_function",
]


def _order(x: Array) -> int:
    count = np.shape(x)[-1] if np.ndim(x) else 0
    if count < 2 or count & (count - 1):
        raise InputError(f"found {count} components along the last axis; expected 2, 4, 8, ...")
    return count.bit_length() - 1


def _images(d: int) -> Array:
    """Return the complex value of each basis element in each copy, (2^d, 2^(d-1))."""
    return functools.reduce(np.kron, [np.array([[1, 1], [1j, -1j]])] * (d - 1) + [np.array([[1], [1j]])])


def _complex(x: Array) -> Array:
    """Return hypercomplex numbers as their 2^(d-1) complex ones. The sign of u_2 changes fastest."""
    return np.asarray(x) @ _images(_order(x))


def _joined(z: Array) -> Array:
    return (z @ _images(z.shape[-1].bit_length()).conj().T).real / z.shape[-1]


def multiply(x: Array, y: Array) -> Array:
    """Return the product in which the units commute and square to -1, element by element."""
    if _order(x) != _order(y):
        raise InputError(f"cannot multiply numbers of H_{_order(x)} and H_{_order(y)}.")
    return _joined(_complex(x) * _complex(y))


def exp(x: Array) -> Array:
    """Return the exponential, element by element."""
    return _joined(np.exp(_complex(x)))


def dft(x: Array, axis: int | None = None, *, inverse: bool = False) -> Array:
    """Return f[k] = sum_n exp(-2 pi u k n / N) x[n] / sqrt(N) along one axis, whose unit is u, or along all."""
    result = np.asarray(x, float)
    for k in range(min(_order(x), result.ndim - 1)) if axis is None else [axis]:
        if not 0 <= k < min(_order(x), result.ndim - 1):
            raise InputError(f"an array of shape {result.shape} has no axis {k} with a unit of its own.")
        pairs = result.reshape(*result.shape[:-1], -1, 2, 2**k)
        z = (np.fft.ifft if inverse else np.fft.fft)(pairs[..., 0, :] + 1j * pairs[..., 1, :], axis=k, norm="ortho")
        result = np.stack([z.real, z.imag], axis=-2).reshape(result.shape)
    return result


def convolve(x: Array, y: Array) -> Array:
    """Return sum_n x[n] y[k - n] / sqrt(N), periodic over all array axes, whose sizes multiply to N."""
    axes = tuple(range(np.ndim(x) - 1))
    product = np.fft.fftn(_complex(x), axes=axes) * np.fft.fftn(_complex(y), axes=axes)
    return _joined(np.fft.ifftn(product, axes=axes)) / math.sqrt(math.prod(product.shape[:-1]))


def hadamard(x: Array, y: Array) -> Array:
    """Return the component-wise product, which is how partial components are sampled."""
    return np.asarray(x) * y


def sampling_function(schedule: Schedule) -> Array:
    """Return the sampling function S, (n_1, ..., n_d, 2^d): 1 at the measured components and 0 elsewhere."""
    function = np.zeros((*schedule.grid, 2**schedule.ndim))
    samples, components = np.nonzero(schedule.components)
    function[(*schedule.points[samples].T, components)] = 1
    return function


def psf_set(schedule: Schedule) -> Array:
    """Return the point-spread functions: the transform of each component of S, (2^d, n_1, ..., n_d, 2^d)."""
    function = sampling_function(schedule)
    one = np.eye(function.shape[-1])[0]
    return np.stack([dft(component[..., None] * one) for component in np.moveaxis(function, -1, 0)])


def psf_power(schedule: Schedule) -> Array:
    """Return the sum of the squares of all components of all point-spread functions, zero frequency first."""
    whole = bool(schedule.components.all())
    power = np.zeros(schedule.grid)
    for measured in schedule.components.T[: 1 if whole else None]:
        mask = np.zeros(schedule.grid)
        mask[tuple(schedule.points[measured].T)] = 1
        power += abs(np.fft.fftn(mask, norm="ortho")) ** 2
    for k in range(1, schedule.ndim):  # each copy of the complex numbers sees some axes reversed
        power = (power + np.roll(np.flip(power, k), 1, k)) / 2
    return power * (2**schedule.ndim if whole else 1)


def peak_to_sidelobe(schedule: Schedule) -> float:
    """Return the central power over the largest other one; infinite for full sampling."""
    power = psf_power(schedule).ravel()
    side = power[1:].max(initial=0.0)
    return float(power[0] / side) if side > 1e-20 * power[0] else math.inf
