"""The least l1 norm of the real spectrum (ml1r), by the conjugate gradients of Stern and Hoch.

Problem   minimise  Q = tau S + C,  with  S = |h|_1  and  C = |y - A h|^2 / 2
Symbols   y the measured numbers, h the real spectrum, A the operator; the support is the n points where grad S is not 0
Update    A conjugate-gradient step on Q. Where h is zero, grad Q is zero if |grad C| <= tau, and otherwise grad S is
          -sign(grad C). A point that would change its sign is set to zero. A new support restarts the directions.
          At constant aim, tau falls by 0.8 whenever test < 0.01, until the rms residual is below `aim`. From then on,
          one step along grad C brings the residual to `aim`, and  tau = -sum(grad C grad S) / n.
Stop      when  test = sqrt(sum(grad Q^2) / n) / tau  is below `test`, as is the relative miss of the aim; or after
          `iterations` steps
Paper     Stern and Hoch, Magn. Reson. Chem. 53, 908 (2015), doi:10.1002/mrc.4287

Departures. The paper writes C as a root mean square but treats it as quadratic, as it is here. The search starts from
accelerated thresholding unless `warm` is off, and a step that would raise Q is halved. The atoms decay a little. With
the plain representation S is the l1 norm of the modulus, which is the paper's IST at its fixed point.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nusecho import Array, InputError, Operator, Problem, Solution, option
from nusecho.descent import descend, largest_correlation, soft

from ..common.limits import MOST_FACTOR
from ..common.unused import warn_unused
from .common.base import Thresholding

_DEFAULT_TAU = 1.0  # in units of the noise, like the threshold of `ist` in 2D
_TINY = 1e-300  # it stands in for zero in a divisor


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ij,ij->i", a, b)[:, None]


def _positive(operator: Operator, x: Array, tau: Array) -> Array:
    return np.maximum(x - tau, 0)


@dataclass(frozen=True)
class Ml1r(Thresholding):
    """Stern and Hoch's least l1 norm of the real spectrum, at constant tau or constant aim."""

    name = "ml1r"
    in_processes = True
    citation = "Stern and Hoch, Magn. Reson. Chem. 53, 908 (2015)"

    mode: str = option(
        "shared",
        "tau: constant tau. aim: constant aim. shared: find tau by aim on a few direct points, and apply it to all.",
        choices=("shared", "tau", "aim"),
    )
    tau: float | None = option(
        None,
        "The constant threshold: by default found by aim, or 1 with mode=tau.",
        unit="noise",
        least=1e-6,
        most=MOST_FACTOR,
    )
    aim: float = option(1.0, "Root-mean-square residual to end at.", unit="noise", least=1e-6, most=MOST_FACTOR)
    positive: bool = option(False, "Allow no negative peaks.")
    test: float = option(1e-4, "The test statistic at which a direct point has converged.", least=0, most=1)
    iterations: int = option(100, "Most conjugate-gradient steps; 30 times as many at constant aim.", least=1, most=1e6)
    warm: bool = option(True, "Start from accelerated thresholding instead of zero.")

    def prepare(self, problem: Problem) -> Self:
        solver = super().prepare(problem)
        operator = solver.operator(problem)
        if self.positive and operator.parts > 1:
            raise InputError("ml1r: only a real spectrum can be positive. Use the echo, with the right phase.")
        if self.mode == "aim":
            warn_unused(self, ("tau",), "at constant aim. Leave out mode=aim to use it")
            return solver
        if self.mode == "tau" or self.tau is not None:
            warn_unused(self, ("aim",), "at constant tau. Leave out tau and mode=tau to use it")
            return replace(solver, mode="tau", tau=self.tau or _DEFAULT_TAU)
        few = problem.strongest(32)
        few = few.take(np.s_[:: max(1, len(few.data) * operator.atoms // 2**14)])
        taus = replace(solver, mode="aim", test=0.01, iterations=40)._minimise(operator, few.data)[1]
        return replace(solver, mode="tau", tau=max(float(np.median(taus)) / operator.gain, 1e-6))

    def solve(self, problem: Problem) -> Solution:
        operator = self.operator(problem)
        h, _, history = self._minimise(operator, problem.data)
        return self.solution(operator, h, history)

    def _minimise(self, operator: Operator, y: Array) -> tuple[Array, Array, list[float]]:
        """Return the spectra, the tau of each, and the history of the residual."""
        by_aim = self.mode == "aim"
        first = 2 * self.aim if by_aim else self.tau or _DEFAULT_TAU
        h, tau = np.zeros((len(y), operator.atoms)), np.full((len(y), 1), first * operator.gain)
        if self.warm:
            thresholds = self.thresholds(operator, first, 80)
            h += descend(operator, y, thresholds, _positive if self.positive else soft)[0]
        elif by_aim:
            tau = np.maximum(0.8 * largest_correlation(operator, y)[:, None].astype(float), 1e-9)
        search = _Search(operator, y.astype(float), h, tau, self.positive)
        if by_aim:
            search.h[_dot(y, y)[:, 0] <= self.aim**2 * operator.rows] = 0
        spectra, taus, squares = h.copy(), tau.copy(), _dot(y, y)[:, 0].astype(float)
        at, history = np.arange(len(y)), []
        for _ in range(self.iterations * (30 if by_aim else 1)):
            test = search.look()
            squares[at] = _dot(search.residual, search.residual)[:, 0]
            history.append(float(np.sqrt(squares.mean() / operator.rows)))
            off = np.sqrt(squares[at] / operator.rows) / self.aim - 1
            done = test < self.test
            if by_aim:
                is_noise = (off < 0) & ~search.h.any(axis=1) & (squares[at] >= _dot(search.y, search.y)[:, 0])
                done = (done & (abs(off) < self.test)) | is_noise
            search.step()
            spectra[at[done]], taus[at[done]] = search.before[done], search.tau[done]
            if by_aim:
                search.steer(test, off, self.aim)
            if done.any():
                at = at[~done]
                search.keep(~done)
            if not len(at):
                break
        spectra[at], taus[at] = search.h, search.tau
        return spectra.astype(np.float32), taus, history


class _Search:
    """The state of the conjugate gradients of the direct points that have not yet converged."""

    _STATE = ("y", "h", "tau", "residual", "direction", "support", "size", "damping", "below")

    def __init__(self, operator: Operator, y: Array, h: Array, tau: Array, positive: bool) -> None:
        self.operator, self.positive = operator, positive
        self.y, self.h, self.tau, self.before = y, h, tau, h
        self.residual = y - operator.forward(h)
        self.direction, self.support = np.zeros_like(h), np.zeros(h.shape, bool)
        self.size, self.damping, self.below = np.ones_like(tau), np.ones_like(tau), np.zeros(len(y), bool)

    def keep(self, points: Array) -> None:
        for name in self._STATE:
            setattr(self, name, getattr(self, name)[points])

    def look(self) -> Array:
        """Find the gradient and the next direction, and return the test statistic."""
        operator = self.operator
        pull = operator.adjoint(self.residual)
        self.modulus, strength = operator.modulus(self.h), pull if self.positive else operator.modulus(pull)
        held = self.modulus > 0
        support = held | (strength > self.tau)
        self.signs = support * np.where(held, self.h, pull) / np.maximum(np.where(held, self.modulus, strength), _TINY)
        self.gradient = (self.tau * self.signs - pull) * support
        size = _dot(self.gradient, self.gradient)
        same = (support == self.support).all(axis=1, keepdims=True)
        self.direction = same * size / np.maximum(self.size, _TINY) * self.direction - self.gradient
        uphill = _dot(self.direction, self.gradient)[:, 0] >= 0
        self.direction[uphill] = -self.gradient[uphill]
        self.support, self.size = support, size
        return np.sqrt(size[:, 0] / np.maximum(support.sum(axis=1), 1)) / self.tau[:, 0]

    def step(self) -> None:
        """Go to the minimum along the direction."""
        operator, direction = self.operator, self.direction
        image = operator.forward(direction)
        curvature = _dot(image, image)
        if operator.parts > 1:  # the modulus curves across its own direction
            across = direction - self.signs * operator.spread(operator.pool(direction * self.signs))
            curvature += self.tau * _dot(across, across / np.where(self.modulus > 0, self.modulus, np.inf))
        moved = self._clipped(self.h - self.damping * _dot(self.gradient, direction) / (curvature + _TINY) * direction)
        residual = self.y - operator.forward(moved)
        lengthening = (operator.modulus(moved) - self.modulus).sum(axis=1, keepdims=True) / operator.parts
        worse = self.tau * lengthening + _dot(residual - self.residual, residual + self.residual) / 2 > 0
        self.before, self.h = self.h, np.where(worse, self.h, moved)
        self.residual = np.where(worse, self.residual, residual)
        self.damping = np.where(worse, self.damping / 2, 1.0)
        self.direction *= ~worse

    def _clipped(self, h: Array) -> Array:
        return h * (self.operator.spread(self.operator.pool(h * self.signs)) > 0)

    def steer(self, test: Array, off: Array, aim: float) -> None:
        """Change tau at the direct points that have converged well enough for their present one."""
        self.below |= off < 0
        lower = (test < 0.01) & ~self.below
        self.tau[lower] *= 0.8
        ready = (test < np.minimum(0.01, abs(off))) & self.below & self.h.any(axis=1)
        self.direction[lower | ready] = 0
        if ready.any():
            # One step along grad C to a residual of aim, or as near as that line comes.
            # Then tau = -sum(grad C grad S) / n.
            along = self.operator.adjoint(self.residual) * self.support
            image = self.operator.forward(along)
            a, b = _dot(image, image) + _TINY, _dot(image, self.residual)
            c = _dot(self.residual, self.residual) - aim**2 * self.operator.rows
            length = ready[:, None] * (b - np.sqrt(np.maximum(b * b - a * c, 0))) / a
            pull = self.operator.adjoint(self.residual - length * image)
            self.h = self._clipped(self.h + length * along)
            self.residual = self.y - self.operator.forward(self.h)
            found = _dot(pull, self.signs) / np.maximum(_dot(self.signs, self.signs), 1)
            self.tau = np.where(ready[:, None], np.clip(found, self.tau / 2, self.tau * 2), self.tau)
