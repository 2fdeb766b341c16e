"""The operator A that maps a spectrum to the measured numbers: all that a solver sees of a representation.

In d dimensions A is the Kronecker product of one factor per axis, cut down to the sampled rows; the 2^d
hypercomplex components are simply rows. With a real spectrum this is the virtual echo (Mayzel et al.,
Chem. Commun. 50, 8947 (2014); Stern and Hoch, doi:10.1002/mrc.4287). factor.py has the atoms.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._model.arrays import Array, signal_shape
from .._model.axis import Axis
from .._model.schedule import Schedule
from .._parallel.cancelling import raise_if_cancelled
from .factor import Factor
from .kronecker import DenseProduct, LineProduct, expand
from .toeplitz import HermitianGram, ToeplitzGram


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame:
    """What a representation builds its operator from. Each tuple has one entry per schedule column.

    `size` is the number of increments to synthesize and `cells` the number of spectrum points: at least twice
    as many, unless a solver asks an unphased representation for fewer. `envelope` holds the decay that the solver
    gives its atoms, at each of `size` increments.
    """

    schedule: Schedule
    axes: tuple[Axis, ...]
    size: tuple[int, ...]
    cells: tuple[int, ...]
    envelope: tuple[Array, ...]


class Operator:
    """A linear map from (direct points, atoms) to (direct points, rows), in float32.

    `real` says for each axis whether the spectrum is real (the echo) or complex along it. `kernel` is a known
    modulation of the measured signal on each axis, which `synthesize` leaves out: it is deconvolved.

    `atoms` and `rows` are the two sizes. `parts` coefficients make one hypercomplex spectrum point, of which
    there are `cells` along each axis.
    """

    def __init__(self, frame: Frame, real: Sequence[bool], kernel: Sequence[Array] | None = None) -> None:
        schedule = frame.schedule
        self.frame, self.real, self.cells = frame, tuple(real), frame.cells
        self.kernel = None if kernel is None else tuple(kernel)
        shapes = frame.envelope
        if kernel is not None:
            shapes = tuple(envelope * known for envelope, known in zip(shapes, kernel, strict=True))
        used = [np.unique(column, return_inverse=True) for column in schedule.points.T]
        times = [times for times, _ in used]
        self._factors = list(map(Factor, frame.axes, frame.cells, real, times, shapes))
        self._pruned = Schedule(np.transpose([at for _, at in used]), None, schedule.components)
        self._product = (LineProduct if schedule.ndim == 3 else DenseProduct)(self._factors, self._pruned)
        self.parts = math.prod(factor.parts for factor in self._factors)
        self.atoms = self.parts * math.prod(self.cells)
        self._split = tuple(n for factor in self._factors[::-1] for n in (factor.parts, factor.cells))
        self.rows = int(schedule.components.sum())
        self._toeplitz_grams: dict[tuple[object, ...], ToeplitzGram | HermitianGram] = {}

    def forward(self, h: Array) -> Array:
        """Return A h: the measured numbers that the spectra predict."""
        raise_if_cancelled()  # so a cancelled job stops within an iteration of any solver
        return self._product.forward(h)

    def adjoint(self, y: Array) -> Array:
        """Return A' y: the correlation of the measured numbers with every atom."""
        return self._product.adjoint(y).reshape(len(y), self.atoms)

    def synthesize(self, h: Array) -> Array:
        """Return the signal on the whole grid, (direct points, 2 n_d, ..., 2 n_1)."""
        return expand(self._full_factors, h).reshape(len(h), *signal_shape(self.frame.size))

    def modulus(self, h: Array) -> Array:
        """Return, for each coefficient, the modulus of the spectrum point that it is a part of."""
        return np.abs(h) if self.parts == 1 else self.spread(np.sqrt(self.pool(h * h)))

    def pool(self, values: Array) -> Array:
        """Sum (direct points, atoms) over the parts of each spectrum point; the last axis's cells come first."""
        if self.parts == 1:
            return values
        split = values.reshape(len(values), *self._split)
        return split.sum(axis=tuple(range(1, split.ndim, 2))).reshape(len(values), -1)

    def spread(self, values: Array) -> Array:
        """Give each coefficient the value of its spectrum point: the adjoint of `pool`."""
        if self.parts == 1:
            return values
        cells = values.reshape(len(values), *(m for n in self.cells[::-1] for m in (1, n)))
        return np.broadcast_to(cells, (len(values), *self._split)).reshape(len(values), self.atoms)

    def columns(self, atoms: Array) -> Array:
        """Return the columns of A for an integer array of atoms, with shape (*atoms.shape, rows)."""
        result = np.ones((*np.shape(atoms), self.rows), np.float32)
        samples, components = np.nonzero(self._pruned.components)
        for k, factor in enumerate(self._factors):
            row = 2 * self._pruned.points[samples, k] + (components >> k & 1)
            atoms, index = np.divmod(atoms, factor.parts * factor.cells)
            result *= factor.columns(index).take(row, axis=-1)
        return result

    def gram(self, w: Array, others: Sequence["Operator"] = (), dtype: type = float, *, compact: bool = False) -> Array:
        """Return A diag(spread(w)) A' as (direct points, rows, rows). It is fast for one axis, more so in np.float32.

        With `others`, which differ from this operator only in their envelope, w is (direct points, operators, spectrum
        points), and the result is the sum over all of them. With `compact`, a complex spectrum along one axis with
        whole samples gives complex matrices of half the size. They act on the measured numbers taken in pairs.
        """
        raise_if_cancelled()
        w = w.reshape(len(w), 1 + len(others), -1)
        if len(self.cells) == 1:
            is_compact = compact and self.parts == 2 and self._pruned.components.all()
            return self._toeplitz(others, np.result_type(dtype, np.complex64 if is_compact else dtype)).gram(w)
        dense = np.concatenate([operator._dense for operator in (self, *others)])
        return np.stack([(dense.T * self.spread(weights).ravel()) @ dense for weights in w], dtype=dtype)

    def gram_adjoint(self, matrices: Array, others: Sequence["Operator"] = ()) -> Array:
        """Return pool(diag(A' B A)) for each symmetric B, or compact Hermitian one, in the shape of the w of `gram`."""
        if len(self.cells) == 1:
            diagonals = self._toeplitz(others, np.result_type(matrices, np.float32)).adjoint(matrices)
        else:
            dense = np.stack([operator._dense for operator in (self, *others)])
            diagonals = np.stack([self.pool(np.sum(dense @ matrix * dense, axis=2)) for matrix in matrices])
        return diagonals if others else diagonals[:, 0]

    def _toeplitz(self, others: Sequence["Operator"], dtype: np.dtype) -> ToeplitzGram | HermitianGram:
        key, kind = (dtype, *others), HermitianGram if dtype.kind == "c" else ToeplitzGram
        if key not in self._toeplitz_grams:
            self._toeplitz_grams[key] = kind([op._factors[0] for op in (self, *others)], self._pruned, dtype)
        return self._toeplitz_grams[key]

    @cached_property
    def _dense(self) -> Array:
        return self.columns(np.arange(self.atoms)).astype(float)

    @cached_property
    def weights(self) -> Array:
        """Row weights W such that the norm of A' W A is at most 1: h += A' W (y - A h) is a safe step.

        Without kernel and envelope, A' W is the pseudo-inverse of A.
        """
        at = self._pruned.points.T
        weights = math.prod(factor.weights[t] for factor, t in zip(self._factors, at, strict=True))
        return self._pruned._per_row(weights).astype(np.float32)

    @cached_property
    def gain(self) -> float:
        """The standard deviation of a coefficient of A' y where y is noise of standard deviation 1."""
        at = self._pruned.points.T
        power = math.prod(f.gain[t] ** 2 / 2 for f, t in zip(self._factors, at, strict=True))
        return math.sqrt(np.sum(power * self._pruned.components.sum(axis=1)))

    @cached_property
    def _full_factors(self) -> list[Factor]:
        frame = self.frame
        return list(map(Factor, frame.axes, frame.cells, self.real, map(np.arange, frame.size), frame.envelope))
