"""The default method: lines off the grid where they suffice, and sparse Bayesian learning on the grid for all else.

Problem   Each spectrum point is Gaussian with a variance w of its own. Find the w and the noise that make the data most
          probable: minimise  log det K + y' K^-1 y,  where  K = A diag(w) A' + noise I.
          The result is the posterior mean  h = w A' K^-1 y.
Symbols   y the measured numbers, h the spectrum, A the operator, whose atoms decay like the data; S a smoothing along
          the direct axis and the spectrum, and u the sources of w = S(u)
Update    u <- u S(c^2) / S(d),  with  c = A' K^-1 y  and  d = diag(A' K^-1 A)    (evidence.py, one_axis.py)
Stop      after `iterations` updates. Along one axis after four, and more only where they gain evidence
Paper     Tipping, J. Mach. Learn. Res. 1, 211 (2001), doi:10.1162/15324430152748236

Departures. Neighbouring direct points and the planes of a series share w, and it is not iterated until most of it is
zero. The data are sharpened along the direct axis first (neighbours.py). Along one axis a trained rule corrects the
update (rule.py). division.py says where the lines of ../lines.py take over. A companion adds to w
(expectation.py).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from nusecho import Needs, Problem, Solution, option, signal_shape
from nusecho.decay import decaying
from nusecho.lines import fit_lines

from ...common.unused import warn_unused
from ..common.cholesky import Cholesky
from ..common.covariance import Bank
from ..common.oversampling import check_oversampling, oversampling_option
from ..common.smoothing import along
from ..common.typical import OnTypicalLines, as_solutions, has_signal, nothing
from .division import Division, lines_help
from .evidence import learn
from .expectation import expected_variances
from .groups import Groups, group_size
from .line_shape import LineShape, estimate_shape
from .neighbours import blur_matrix, estimate_blur, noise_gain
from .one_axis import learn_directly
from .posterior import Posterior

# Along one axis lines overlap, so narrow, broad and very broad Lorentzian atoms side by side pay. These are their decay
# rates, as (factor, addition) on the data's. A fourth kind of atom has the data's own shape (line_shape.py).
_RATES = ((0.45, 0.0), (1.5, 0.5), (4.0, 8.0))
# No atom can make a line narrower than itself. So that fourth kind, and the only kind with several axes, has this share
# of the decay of a typical line.
_NARROWING = 0.7
# Up to here, inverting the K of a group takes less time than conjugate gradients do.
_DIRECT_ROWS = 1024
# The variance of the noise may be learned down to this share of the engine's estimate, which errs on the high side.
_LEAST_NOISE = 0.55
# The line widths in a block along one axis: its halo is then a tenth of it, and a spectrum still makes several blocks.
_BLOCK = 128


@dataclass(frozen=True)
class Bayes(OnTypicalLines):
    """Lines off the grid, and sparse Bayesian learning for all else: the most faithful, with error bars."""

    name = "bayes"
    in_processes = True
    uses_companion = True
    citation = "after Tipping, J. Mach. Learn. Res. 1, 211 (2001)"

    iterations: int = option(12, "Most updates of the prior.", least=1, most=1000)
    sharpen: bool = option(True, "Narrow the lines along the direct axis while the prior is learned.")
    oversampling: float | None = oversampling_option()
    blur: tuple[float, ...] = field(default=(1.0,), repr=False)
    noise_gain: float = field(default=1.0, repr=False)
    with_lines: bool = field(default=False, repr=False)
    shape: LineShape = field(default=LineShape(), repr=False)

    def prepare(self, problem: Problem) -> Self:
        check_oversampling(self, self.oversampling, problem)
        if len(problem.data) == 1:
            warn_unused(self, ("width", "sharpen"), "on a single direct point, which has no neighbours")
        elif self.width == 0:
            warn_unused(self, ("sharpen",), "with width=0, which already leaves the lines as they are")
        solver = self._with_estimates(problem)
        # Lines know no grid, so they would undo the coarse one that was asked for.
        with_lines = not solver.empty and (self.oversampling or 2) >= 2 and lines_help(problem, solver._rates(problem))
        return replace(solver, with_lines=with_lines)

    def _with_estimates(self, problem: Problem) -> Self:
        """Return the solver that knows the lines of these data: their decay, shape and width."""
        solver = super().prepare(problem)
        blur = estimate_blur(problem, solver.width or 0.0) if self.sharpen else (1.0,)
        shape = estimate_shape(problem, *solver._rates(problem)) if len(problem.size) == 1 else LineShape()
        return replace(solver, blur=blur, noise_gain=noise_gain(problem, blur), shape=shape)

    def _bank(self, problem: Problem) -> Bank:
        rates = np.array(self._rates(problem))
        if len(rates) > 1:
            return Bank([decaying(problem, _NARROWING * rates, self.oversampling)])
        lorentzian = [decaying(problem, factor * rates + more, self.oversampling) for factor, more in _RATES]
        own = self.shape.envelope(np.arange(problem.size[0]) / problem.schedule.grid[0], _NARROWING)
        return Bank([*lorentzian, problem.operator(self.oversampling, [own])], _DIRECT_ROWS)

    def needs(self, problem: Problem) -> Needs:
        bank = self._bank(problem)
        size = group_size(self._reach, bank)
        # Copies of the prior for each group: the rule's layers count as those of some fifty.
        prior = (50 if bank.direct else 6) * 4 * len(bank.operators) * bank.cells // size
        memory = prior + 12 * math.prod(signal_shape(problem.size))
        # K, its inverse and the tables that make them come to some twenty matrices of float64.
        fixed = 2**25 + 24 * bank.first.atoms * (1 + size) + 160 * bank.rows**2 * bank.direct
        if self.with_lines:
            needs = super().needs(problem)
            return replace(needs, memory=needs.memory + memory, fixed=needs.fixed + fixed)
        halo = math.ceil((6 if len(problem.size) == 1 else 2.5) * self._reach)
        points = round(_BLOCK * max(self._reach, 1)) if bank.direct else max(8, 8 * halo)
        return Needs(points=points, memory=memory, halo=halo, fixed=fixed)

    def solve_series(self, planes: Sequence[Problem]) -> list[Solution]:
        if self.empty:
            return nothing(planes)
        if not self.with_lines:
            return self._under_prior(planes)
        lines = fit_lines(planes, self._rates(planes[0]), self.width or 0.0)
        division = Division.of(lines, planes, self._reach)
        if not len(division.points):
            return as_solutions(lines, len(planes))
        solutions = self._under_prior([division.remainder(k, plane) for k, plane in enumerate(planes)])
        return [division.joined(k, solution) for k, solution in enumerate(solutions)]

    def _under_prior(self, planes: Sequence[Problem]) -> list[Solution]:
        points = planes[0].points
        banks = {plane.schedule: self._bank(plane) for plane in planes}
        alive = np.any([has_signal(banks[plane.schedule], plane.data, 1) for plane in planes], axis=0)
        alive = np.any(abs(points[:, None] - points[alive]) <= 2 * self._reach, axis=1)
        if not alive.any():
            return nothing(planes)
        blur = blur_matrix(points, self.blur).astype(np.float32)
        sharpen = Cholesky(blur[None].astype(float)).inverse()[0].astype(np.float32)
        sharpen[abs(sharpen) < 1e-12] = 0  # subnormal numbers are slow
        data = [along(sharpen, plane.data) for plane in planes]
        alike = [
            (bank, np.stack([y for y, plane in zip(data, planes, strict=True) if plane.schedule == schedule], axis=1))
            for schedule, bank in banks.items()
        ]
        groups, is_direct = Groups.of(alike, points, alive, self._reach), all(bank.direct for bank in banks.values())
        companions = [along(sharpen, signal) for signal in (plane.companion for plane in planes) if signal is not None]
        expected = expected_variances(alike[0][0], groups, companions) if companions else None
        least = _LEAST_NOISE * self.noise_gain
        if is_direct:
            prior = learn_directly(groups, self.shape, least, self.iterations, expected)
        else:
            prior = learn(groups, least, self.iterations, expected)
        history = [residual / math.sqrt(self.noise_gain) for residual in prior.history]
        posteriors = [Posterior(banks[plane.schedule], prior, points, blur, self.noise_gain) for plane in planes]
        return [
            Solution(posterior.mean(y), history=history, errors=posterior.errors)
            for posterior, y in zip(posteriors, data, strict=True)
        ]
