"""The virtual echo: with its phase known, a signal joined to its mirror image has a real spectrum.

    x_echo(t) = x(t)  for t >= 0,  and  conj(x(-t))  for t < 0

Problem   The dispersive part of a line falls only as 1 / offset, and so is not sparse. The echo's spectrum has none.
Symbols   h_j the real spectrum at f = j / cells, with cells >= 2 n for n increments; p0, p1 the phases; k a kernel
Model     x(t) = k(t) sum_j h_j exp(-i (p0 + p1 f)) exp(-2 pi i t (f - 1/2)),  and the product of these over the axes
Paper     Mayzel, Kazimierczuk and Orekhov, Chem. Commun. 50, 8947 (2014)

A representation has no update and no stopping rule; those are the solver's.

Departures. The mirrored signal is not built. The real spectrum is taken as the unknown, as by Stern and Hoch
(doi:10.1002/mrc.4287), which also allows any p1 and partial components. `nusecho.echo` builds it for other programs.
"""

from dataclasses import dataclass

from nusecho import Frame, Operator

from .kernel import WithKernel


@dataclass(frozen=True)
class Echo(WithKernel):
    """The virtual echo: a real, absorptive spectrum. It needs the phases, and fewer samples."""

    name = "echo"
    in_processes = True
    citation = "Mayzel, Kazimierczuk and Orekhov, Chem. Commun. 50, 8947 (2014)"
    phased = True

    def operator(self, frame: Frame) -> Operator:
        return Operator(frame, [True] * len(frame.axes), self.kernel(frame))
