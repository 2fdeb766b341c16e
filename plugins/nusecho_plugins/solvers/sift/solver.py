"""SIFT: the spectrum is zero in known dark regions, and the rest follows from the measured points.

Problem   minimise  |y - A h|^2  over the spectra h that are zero outside the support
Symbols   y the measured numbers, A the operator, w the variance that h may have: one value on the support, 0 elsewhere
Update    none. The fit is solved for directly:  h = w A' (A w A' + noise I)^-1 y
Stop      with several axes, when conjugate gradients have that to a thousandth, or after 100 steps
Paper     Matsuki, Eddy and Herzfeld, J. Am. Chem. Soc. 131, 4648 (2009)

Departures. The paper alternates between zeroing the dark regions and restoring the data, which tends to the same fit.
The ridge, noise / w, stands in for stopping that early. Where no support is given, a first pass of soft thresholding
finds one. That support also holds spikes beside strong peaks, so w then follows the heights of the first pass.
"""

import logging
import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from nusecho import Array, InputError, Operator, Problem, Solution, option
from nusecho.descent import descend
from nusecho.formulas import gaussian

from ...common.limits import MOST_FACTOR
from ...common.unused import warn_unused
from ..common.base import Thresholding, usual_momentum
from ..common.covariance import Bank
from .support import Bitmap, Boxes

log = logging.getLogger("nusecho")

# This share of the power lies in the dark regions after all, in the tails of the lines, and acts as noise.
_DARK_SHARE = 1e-4
# The steps of the first pass, as many as `ist` takes.
_STEPS = 60
# w over the squared heights of the first pass, which has shrunk them. It was chosen with benchmarks/fidelity.py.
_VARIANCE_FACTOR = 10.0


@dataclass(frozen=True)
class Sift(Thresholding):
    """SIFT: for known peak positions. Without any, it finds a support in the data."""

    name = "sift"
    in_processes = True
    citation = "Matsuki, Eddy and Herzfeld, J. Am. Chem. Soc. 131, 4648 (2009)"

    peaks: Path | None = option(None, "A peak list: NMRPipe .tab, Sparky .list or CSV.")
    width: tuple[float, ...] | None = option(
        None,
        "Full width kept around a peak, per indirect axis; by default twice its line width.",
        unit="Hz",
        least=0,
    )
    direct_width: float | None = option(None, "The same for the direct axis.", unit="Hz", least=0)
    mask: Path | None = option(None, "A spectrum that is zero where dark: NMRPipe, .ucsf or .npy.")
    reference: Path | None = option(None, "A spectrum that is below `level` where dark.")
    level: float = option(
        4.0, "The threshold on the reference, or on the first pass.", unit="noise", least=1e-3, most=MOST_FACTOR
    )
    support: Boxes | Bitmap | None = field(default=None, repr=False, compare=False)

    def prepare(self, problem: Problem) -> Self:
        if sum(path is not None for path in (self.peaks, self.mask, self.reference)) > 1:
            raise InputError("sift: found more than one of peaks, mask and reference; give one.")
        if not self.peaks:
            warn_unused(self, ("width", "direct_width"), "without a list of peaks. Set peaks")
        if self.peaks or self.mask:
            warn_unused(self, ("level",), "beside peaks or a mask, which say themselves where the signal is")
        solver, d = super().prepare(problem), len(problem.size)
        if self.peaks:
            widths = self.per_axis("width", d) if self.width else (None,) * d
            solver = replace(solver, support=Boxes.read(self.peaks, problem, (self.direct_width, *widths)))
        elif path := self.mask or self.reference:
            solver = replace(solver, support=Bitmap.read(path, problem, None if self.mask else self.level))
        if solver.support:
            _warn_if_too_wide(solver.support, problem, solver.operator(problem))
        return solver

    def _variances(self, problem: Problem, operator: Operator) -> tuple[Array, Array]:
        """Return w, for atoms of norm 1, and the noise of each direct point."""
        y = problem.data
        energy = np.sum(y**2, axis=1, dtype=float)
        in_the_dark = _DARK_SHARE * energy / operator.rows
        if self.support:
            bright = self.support.at(problem, operator.cells).reshape(len(y), -1)
            w = bright * (energy / np.maximum(operator.parts * bright.sum(axis=1), 1))[:, None]
            return w, 1 + in_the_dark
        h, _ = descend(operator, y, self.thresholds(operator, self.level, _STEPS), momentum=usual_momentum(problem))
        heights = _widened(np.sqrt(operator.pool(h * h)) * operator.gain, operator)
        left = np.mean((y - operator.forward(h)) ** 2, axis=1)
        return _VARIANCE_FACTOR * heights**2 / operator.parts, np.maximum(left, 1) + in_the_dark

    def solve(self, problem: Problem) -> Solution:
        operator = self.operator(problem)
        bank, (variances, noise) = Bank([operator]), self._variances(problem, operator)
        w = variances.astype(np.float32)[:, None]
        alpha = bank.solve(w, noise, problem.data[:, None], steps=100).alpha
        _, h = next(bank.spectra(w, alpha))
        return self.solution(operator, h * bank.scales[0], ())


def _widened(heights: Array, operator: Operator) -> Array:
    """Spread each spectrum point by a Gaussian of half the resolution, which ends at the whole resolution."""
    grid = heights.reshape(len(heights), *operator.cells[::-1])
    for k, (cells, increments) in enumerate(zip(operator.cells, operator.frame.schedule.grid, strict=True)):
        shifts = np.arange(-round(cells / increments), round(cells / increments) + 1)
        bell = gaussian(shifts * increments / cells, 0.5).astype(np.float32)
        spread, grid = grid / bell.sum(), np.zeros_like(grid)
        for weight, shift in zip(bell, shifts, strict=True):
            grid += weight * np.roll(spread, shift, -1 - k)
    return grid.reshape(len(heights), -1)


def _warn_if_too_wide(support: Boxes | Bitmap, problem: Problem, operator: Operator) -> None:
    # The spectrum has twice as many independent real numbers as increments on each axis.
    share = math.prod(2 * n / m for n, m in zip(problem.schedule.grid, operator.cells, strict=True))
    points = (problem.take(np.s_[k : k + 1]) for k in range(len(problem.data)))
    unknowns = share * np.array([support.at(point, operator.cells).sum() for point in points])
    if unknowns.max() > operator.rows:
        log.warning(
            f"sift: at {np.sum(unknowns > operator.rows)} direct points the support has more unknowns (up to "
            f"{unknowns.max():.0f}) than the {operator.rows} measurements. Narrow it, or use another method."
        )
