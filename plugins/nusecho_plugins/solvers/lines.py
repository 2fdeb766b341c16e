"""Peaks as separable lines off the grid. `nusecho.lines` has the fit.

Problem   minimise  sum_p |y_p - sum_k b_kp a_k|^2 / noise_p + priors
Symbols   y_p the measured numbers at direct point p; b_k the profile of line k along the direct axis; a_k its shape:
          along each indirect axis a decaying sinusoid, times an envelope that a strong line may shape freely
Update    A round adds lines at the tops of the residual's spectrum, takes a Gauss-Newton step on the shapes along each
          axis, solves for the profiles, and drops the lines that are no longer significant.
Stop      when a round adds few lines and lowers the residual little
Paper     Orekhov and Jaravine, Prog. Nucl. Magn. Reson. Spectrosc. 59, 271 (2011), doi:10.1016/j.pnmrs.2011.02.002

Departures. The model is that of multi-dimensional decomposition, whose shapes are free. Here priors draw each shape
towards a Lorentzian, and the number of lines is found from the data. What is no line is left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from nusecho import InputError, Problem, Solution, option
from nusecho.lines import Lines, fit_lines

from ..common.unused import warn_unused
from .common.typical import OnTypicalLines, as_solutions, nothing


@dataclass(frozen=True)
class LineFit(OnTypicalLines):
    """Lines off the grid alone: weak peaks beside strong ones, in 3D, 4D and sparse 2D spectra. With error bars."""

    name = "lines"
    in_processes = True
    citation = "after Orekhov and Jaravine, Prog. Nucl. Magn. Reson. Spectrosc. 59, 271 (2011)"

    strictness: float = option(
        1.0, "Factor on the significance that a line needs, at which few are chance.", least=0.7, most=1000
    )

    def prepare(self, problem: Problem) -> Self:
        if not Lines.can_model(problem.operator()):
            raise InputError(f"lines cannot follow the representation {problem.representation.name}. Use bayes.")
        if len(problem.data) == 1:
            warn_unused(self, ("width",), "on a single direct point, which has no neighbours")
        return super().prepare(problem)

    def solve_series(self, planes: Sequence[Problem]) -> list[Solution]:
        if self.empty:
            return nothing(planes)
        lines = fit_lines(planes, self._rates(planes[0]), self.width or 0.0, self.strictness)
        return as_solutions(lines, len(planes))
