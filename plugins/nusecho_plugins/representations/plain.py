"""The plain representation: a hypercomplex spectrum, whose sparsity is that of its modulus.

Problem   Where the phase is unknown or differs between peaks, each spectrum point needs all its 2^d components.
Symbols   h_j the complex spectrum at f = j / cells, for n increments; k a kernel
Model     x(t) = k(t) sum_j h_j exp(-2 pi i t (f - 1/2)),  and the product of these over the axes, each with its own i
Paper     Schuyler, Maciejewski, Stern and Hoch, J. Magn. Reson. 227, 20 (2013), doi:10.1016/j.jmr.2012.11.019

A representation has no update and no stopping rule; those are the solver's.

Departures. The ordinary transform has cells = n, which `oversampling=1` gives. By default there are 2 n or more. The
signal is then free beyond its last increment, and a sparse solver fills that room with a mirror image by itself.
"""

from dataclasses import dataclass

from nusecho import Frame, Operator

from .kernel import WithKernel


@dataclass(frozen=True)
class Plain(WithKernel):
    """The ordinary hypercomplex spectrum. It needs no phase."""

    name = "plain"
    in_processes = True

    def operator(self, frame: Frame) -> Operator:
        return Operator(frame, [False] * len(frame.axes), self.kernel(frame))
