"""Low-rank Hankel completion. A sum of r decaying lines makes a Hankel matrix H[i, j] = x[i + j] of rank r.

Problem   minimise  tau^2 log det(H H' + eps I) + |y - A h|^2,  with the log det scaled to the grid of the spectrum
          The log det is a smooth count of the singular values of H above eps.
Symbols   y the measured numbers, h the spectrum, A the operator, x the signal of h, tau the `threshold`
Update    The log det lies below its tangent, which is a weighted norm of h. Minimising that gives

              w(f) = L / (e(f)' (H H' + eps I)^-1 e(f))        h = w A' (A w A' + tau^2 I)^-1 y

          where e(f) is the sinusoid of frequency f over the L rows of H.
Stop      after `iterations` updates, during which eps falls from the highest peak to below the noise
Papers    Qu, Mayzel, Cai, Chen and Orekhov, Angew. Chem. Int. Ed. 54, 852 (2015)
          Ongie and Jacob (2017), arXiv:1609.07429

Departures. Qu et al. minimise the nuclear norm, with a singular value decomposition at each step. The reweighting is
that of Ongie and Jacob: H runs over the whole period of x, so that H H' is the Toeplitz matrix of its autocorrelation.
With the echo, x includes its mirror image. Unlike in either paper, a part of the typical decay is divided out of x
first, and the matrices of neighbouring direct points stand side by side, since they hold the same lines.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nusecho import Array, InputError, Needs, Problem, Solution, option
from nusecho.decay import estimate_width

from ..common.limits import MOST_FACTOR
from ..common.unused import warn_unused
from .common.base import OnAtoms, falling_eps
from .common.covariance import Bank
from .common.smoothing import along, sharing_width, smoothing
from .common.typical import has_signal

# H has half as many rows as there are increments, but no more than this, since the time grows with their square.
_MOST_ROWS = 512
# The root of eps ends at this share of the threshold. It was chosen on half of the cases of benchmarks/fidelity.py.
_LAST_EPS = 0.2
# No w exceeds the power of the highest correlation by more than this, so that atoms cannot grow by cancelling.
_MOST_GROWTH = 100
# In line widths. A long block takes more memory, and a short one is mostly halo.
_HALO = 5
_BLOCK = 100


@dataclass(frozen=True)
class Lowrank(OnAtoms):
    """Low-rank Hankel completion: takes broad lines as easily as sharp ones. One indirect dimension only."""

    name = "lowrank"
    in_processes = True
    citation = "Qu, Mayzel, Cai, Chen and Orekhov, Angew. Chem. Int. Ed. 54, 852 (2015)"

    rank: int | None = option(None, "Most lines per direct point; by default the data tell.", least=1, most=_MOST_ROWS)
    iterations: int = option(8, "Number of reweightings.", least=1, most=1e5)
    threshold: float = option(1.0, "Weight of the rank against the data.", unit="noise", least=1e-3, most=MOST_FACTOR)
    width: float | None = option(
        None, "Line width over which neighbours help each other; 0 for none.", unit="direct points", least=0, most=50
    )

    def prepare(self, problem: Problem) -> Self:
        if len(problem.size) > 1:
            raise InputError(f"lowrank takes one indirect dimension; found {len(problem.size)}. Use bayes or ist.")
        if self.rank and self.rank > _rows(problem):
            warn_unused(self, ("rank",), f"above {_rows(problem)}, the highest rank on this grid")
        if len(problem.data) == 1:
            warn_unused(self, ("width",), "on a single direct point, which has no neighbours")
        return replace(super().prepare(problem), width=estimate_width(problem) if self.width is None else self.width)

    def needs(self, problem: Problem) -> Needs:
        reach, memory = sharing_width(self.width), 100 * self.operator(problem).atoms
        return Needs(points=round(_BLOCK * max(reach, 1)), halo=math.ceil(_HALO * reach), memory=memory, fixed=2**24)

    def solve(self, problem: Problem) -> Solution:
        bank, points, reach = Bank([self.operator(problem)]), problem.points, sharing_width(self.width)
        alive = np.any(abs(points[:, None] - points[has_signal(bank, problem.data, 1)]) <= 2 * reach, axis=1)
        h, history = np.zeros((len(points), bank.first.atoms), np.float32), list[float]()
        if alive.any():
            h[alive], history = self._reweighted(bank, problem.take(alive), reach)
        return self.solution(bank.first, h, history)

    def _reweighted(self, bank: Bank, problem: Problem, reach: float) -> tuple[Array, list[float]]:
        y, side_by_side = problem.data[:, None], smoothing(problem.points, problem.points, reach)
        power = bank.power(y)[:, 0]
        top = np.maximum(along(side_by_side, power.max(axis=1, keepdims=True)), self.threshold**2)
        power *= (bank.rows / bank.first.atoms) ** 2
        alpha, history = None, []
        for eps in falling_eps(top, _LAST_EPS * self.threshold, self.iterations):
            w = _weights(along(side_by_side, power).astype(float) + eps, _rows(problem))
            if self.rank:
                w = _highest_lines(w, self.rank)
            w = (np.minimum(w, _MOST_GROWTH * top) / self.threshold**2).astype(np.float32)[:, None]
            alpha, residual = bank.fit(w, y, alpha)
            power = (bank.power(alpha) * w * w)[:, 0]
            history.append(residual)
        assert alpha is not None
        return next(bank.spectra(w, alpha))[1] * bank.scales[0], history


def _rows(problem: Problem) -> int:
    return min((problem.size[0] + 1) // 2, _MOST_ROWS)


def _weights(power: Array, rows: int) -> Array:
    """Return w for spectra of this power.

    The inverse of a Toeplitz matrix follows from its prediction filter, which Levinson's recursion gives. So w takes
    two transforms (Musicus, IEEE Trans. Acoust. Speech Signal Process. 33 (1985)).
    """
    cells = power.shape[1]
    # The floor keeps the recursion stable on data without noise.
    correlation = np.fft.rfft(power + 1e-11 * power.mean(axis=1, keepdims=True))[:, :rows] / cells
    taps, innovation = np.zeros_like(correlation), correlation[:, 0].real.copy()
    taps[:, 0] = 1
    for order in range(1, rows):
        reflection = -np.einsum("ij,ij->i", taps[:, :order], correlation[:, order:0:-1]) / innovation
        taps[:, : order + 1] += reflection[:, None] * taps[:, order::-1].conj()
        innovation *= 1 - abs(reflection) ** 2
    plain, ramped = np.fft.ifft([taps, taps * (rows - 2 * np.arange(rows))], cells, norm="forward")
    inverse = (plain * ramped.conj()).real / (rows * innovation[:, None])
    return 1 / np.maximum(inverse, 1 / power.max(axis=1, keepdims=True))


def _highest_lines(w: Array, count: int) -> Array:
    """Keep the `count` highest lines, each from valley to valley, and make the rest as flat as noise."""
    valleys = (w < np.roll(w, 1, axis=1)) & (w <= np.roll(w, -1, axis=1))
    line = np.cumsum(valleys, axis=1) % np.maximum(valleys.sum(axis=1, keepdims=True), 1)
    tops, points = np.zeros_like(w), np.arange(len(w))[:, None]
    np.maximum.at(tops, (points, line), w)
    rest = tops[points, line] < np.sort(tops, axis=1)[:, -min(count, w.shape[1]), None]
    return np.where(rest, (np.sum(w * rest, axis=1) / np.maximum(rest.sum(axis=1), 1))[:, None], w)
