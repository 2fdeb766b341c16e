"""The virtual echo as a signal, for solvers that know nothing of it.

Mayzel, Kazimierczuk and Orekhov, Chem. Commun. 50, 8947 (2014). A hypercomplex FID of n increments per axis becomes
a plain complex signal of 2 n: the FID s, then its conjugate mirror image.

    from time zero        Re s[0], s[1], ..., s[n-1], 0, conj s[n-1], ..., conj s[1]
    from half a dwell     s[0], s[1], ..., s[n-1], conj s[n-1], ..., conj s[0]

Its d-dimensional Fourier transform is 2^d times the ordinary real spectrum.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ._model.arrays import Array, fft
from ._model.axis import Axis
from ._model.errors import InputError
from ._model.schedule import Schedule

__all__ = ["hilbert", "mirror", "mirror_schedule", "unmirror"]


def mirror(fid: Array, axes: Sequence[Axis], *, hypercomplex: bool = False) -> Array:
    """Return the complex echo of (..., 2 n_d, ..., 2 n_1), real and imaginary alternating, in the same shape.

    `axes` has one entry per schedule column. Each axis's alternation, negation and zero-order phase are applied
    first. Its p1 is 0, or 180 for a half-dwell start, which the echo's spectrum then still needs as -90, 180.
    With `hypercomplex` each axis keeps its own imaginary unit, and the echo is real, (..., 4 n_d, ..., 4 n_1).
    """
    echo = np.asarray(fid, np.result_type(fid, np.float32))
    for k, axis in enumerate(axes):
        rows = np.moveaxis(echo, -1 - k, -1)
        ahead = np.stack(_turned(rows[..., ::2], rows[..., 1::2], axis, 1), axis=-1)
        back = ahead[..., ::-1, :] * np.array([1, -1], np.float32)
        if not _half_dwell(axis):
            ahead[..., 0, 1] = 0
            back = np.concatenate([0 * back[..., :1, :], back[..., :-1, :]], axis=-2)
        echo = np.moveaxis(np.concatenate([ahead, back], axis=-2).reshape(*rows.shape[:-1], -1), -1, -1 - k)
    return echo if hypercomplex else _one_unit(echo, len(axes))


def _one_unit(signal: Array, ndim: int) -> Array:
    """Return the plain complex signal in which every imaginary unit is i: (R1 + i I1) (R2 + i I2) ..."""
    for k in range(ndim):
        rows = np.moveaxis(signal, -1 - k, -1)
        signal = np.moveaxis(rows[..., ::2] + 1j * rows[..., 1::2], -1, -1 - k)
    return signal


def unmirror(echo: Array, axes: Sequence[Axis]) -> Array:
    """Undo `mirror` in either form, averaging the two halves. An imaginary part at time zero stays lost."""
    fid = echo if np.iscomplexobj(echo) else _one_unit(echo, len(axes))
    for k, axis in enumerate(axes):
        rows = np.moveaxis(fid, -1 - k, -1)
        n = rows.shape[-1] // 2
        ahead, back = rows[..., :n], rows[..., -np.arange(n) - _half_dwell(axis)]
        pairs = np.stack(_turned((ahead + back) / 2, (ahead - back) / 2j, axis, -1), axis=-1)
        fid = np.moveaxis(pairs.reshape(rows.shape), -1, -1 - k)
    return fid.real


def mirror_schedule(schedule: Schedule, axes: Sequence[Axis]) -> Schedule:
    """Return the sampled points of the echo, sorted, on the doubled grid."""
    if not schedule.components.all():
        raise InputError("the mirrored signal needs every component of a sample; found partial components.")
    size = 2 * np.array(schedule.grid)
    back = (size - schedule.points - [_half_dwell(axis) for axis in axes]) % size
    corners = itertools.product((False, True), repeat=schedule.ndim)
    points = np.vstack([np.where(corner, back, schedule.points) for corner in corners])
    return Schedule(np.unique(points, axis=0), size.tolist())


def hilbert(real: Array, axis: int = -1, *, cut: bool = False) -> Array:
    """Return the complex spectrum, in NMRPipe's convention, whose real part along `axis` is given.

    It is exact for a FID that starts at time zero with a real point and was zero-filled at least twice.
    A spectrum that was `cut` from a wider one does not go on at its other end. It is taken to fade away instead.
    """
    if cut:
        rows, count = np.moveaxis(real, axis, -1), real.shape[axis]
        before = count // 2
        after = (2 << count.bit_length()) - count - before  # a power of two suits the FFT
        padded = np.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(before, after)], "linear_ramp")
        return np.moveaxis(hilbert(padded)[..., before : before + count], -1, axis)
    size = real.shape[axis]
    fid = fft(np.moveaxis(np.real(real), axis, -1), half=True)
    fid[..., 1 : (size + 1) // 2] *= 2
    return np.moveaxis(np.fft.ifft(fid, size), -1, axis)


def _half_dwell(axis: Axis) -> bool:
    if axis.p0 is None or axis.p1 not in (0, 180):
        raise InputError(f"the mirrored signal needs a known p0, and a p1 of 0 or 180; found {axis.p0} and {axis.p1}.")
    return axis.p1 == 180


def _turned(cos: Array, sin: Array, axis: Axis, way: int) -> tuple[Array, Array]:
    """Apply (way 1) or undo (way -1) the axis's negation, alternation and phase at the carrier."""
    angle = way * np.radians((axis.p0 or 0.0) + 90 * _half_dwell(axis))
    sign = 1 - 2 * axis.alternate * (np.arange(cos.shape[-1], dtype=np.float32) % 2)
    c, s = float(np.cos(angle)) * sign, float(np.sin(angle)) * sign
    before, after = (-1 if axis.negate and way == side else 1 for side in (1, -1))
    return c * cos - s * sin * before, (s * cos + c * sin * before) * after
