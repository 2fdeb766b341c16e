"""Sparse Bayesian reconstruction with a prior that is learned from the data and shared between direct points.

Each spectrum point is Gaussian with a variance w of its own, and the estimate is the posterior mean
h = w A' K^-1 y with K = A diag(w) A' + noise I. The atoms come with a few decay rates side by side, around the one
that the data show. The data are sharpened along the direct axis first (_neighbours), and w and the noise of each
direct point are those that make the data most probable (_evidence). The planes of a series share one prior.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from nusecho import Array, Needs, Problem, Solution, Solver, option

from ._covariance import Bank
from ._decay import decaying, estimate_decay
from ._evidence import Prior, group_size, learn
from ._neighbours import blur_matrix, estimate_blur, estimate_width

# The atoms' decay rates, as (factor, addition) on the data's, for one, two and three indirect dimensions.
T = dict(
    banks=(((0.7, 0), (1.5, 0.5), (4, 8)), ((0.8, 0),), ((0.8, 0),)), W=1.0, W0=0.8, nz=0.8, quiet=1.0, fin=40
)


@dataclass(frozen=True)
class Bayes(Solver):
    """Sparse Bayesian learning with a prior shared between direct points: the most faithful, with error bars."""

    name = "bayes"
    citation = "after Tipping, J. Mach. Learn. Res. 1, 211 (2001)"

    iterations: int = option(11, "Updates of the prior.", least=1, most=1000)
    decay: tuple[float, ...] | None = option(
        None, "Decay R of a typical line, exp(-R) at the end of the grid, per axis.", least=0, most=50
    )
    width: float | None = option(
        None,
        "Width over which neighbours share the prior; 0 for none.",
        unit="direct points",
        least=0,
        most=50,
    )
    sharpen: bool = option(True, "Narrow the lines along the direct axis while reconstructing.")
    oversampling: float | None = option(None, "Spectrum points per increment.", least=2, most=16)
    blur: tuple[float, ...] = field(default=(1.0,), repr=False)
    sharpened_noise: float = field(default=1.0, repr=False)

    def prepare(self, problem: Problem) -> Self:
        decay = estimate_decay(problem) if self.decay is None else self.per_axis("decay", len(problem.size))
        width = estimate_width(problem) if self.width is None else self.width
        blur = estimate_blur(problem, width) if self.sharpen else (1.0,)
        # The quietest direct points tell by how much sharpening raises the noise.
        rows = problem.data[:, :: -(-problem.data.shape[1] // 256)]
        size = len(rows) + 8 * len(blur)
        sharp = np.fft.irfft(
            np.fft.rfft(rows, size, axis=0) / np.fft.hfft(blur, size)[: size // 2 + 1, None], size, axis=0
        )
        before, after = (
            np.sort(np.mean(x[: len(rows)] ** 2, axis=1)[rows.any(axis=1)]) for x in (rows, sharp)
        )
        ratio = after[len(after) // 10] / before[len(before) // 10] if len(before) else 1.0
        return replace(self, decay=decay, width=width, blur=blur, sharpened_noise=float(ratio))

    def _bank(self, problem: Problem) -> Bank:
        rates = np.array(self.decay or (0.0,) * len(problem.size))
        members = T["banks"][len(problem.size) - 1]
        return Bank([decaying(problem, factor * rates + more, self.oversampling) for factor, more in members])

    def needs(self, problem: Problem) -> Needs:
        bank, width = self._bank(problem), (math.hypot(self.width * T["W"], T["W0"]) if self.width else 0.0)
        prior = 4 * len(bank.operators) * bank.cells
        memory = 6 * prior // group_size(width) + 16 * math.prod(2 * n for n in problem.size)
        halo = math.ceil((6 if bank.direct else 3) * width)
        points = max(128, 10 * halo) if bank.direct else max(8, 8 * halo)
        return Needs(
            points=min(points, max(2 * halo, 2**30 // memory - 2 * halo, 1)), memory=memory, halo=halo
        )

    def solve(self, problem: Problem) -> Solution:
        return self.solve_series([problem])[0]

    def solve_series(self, planes: Sequence[Problem]) -> list[Solution]:
        points, width = planes[0].points, (math.hypot(self.width * T["W"], T["W0"]) if self.width else 0.0)
        blur = blur_matrix(points, self.blur)
        sharpen = np.linalg.inv(blur).astype(np.float32)
        banks = {plane.schedule: self._bank(plane) for plane in planes}
        data = [sharpen @ plane.data for plane in planes]
        grouped = [
            (
                bank,
                np.stack(
                    [y for y, plane in zip(data, planes, strict=True) if plane.schedule == schedule], axis=1
                ),
            )
            for schedule, bank in banks.items()
        ]
        alive = np.any([_has_signal(banks[plane.schedule], plane.data) for plane in planes], axis=0)
        alive = (abs(points - points[:, None]) <= 2 * width) @ alive
        if not alive.any():
            empty = np.zeros((len(points), *(2 * n for n in planes[0].size[::-1])), np.float32)
            return [Solution(empty, error=lambda draw: empty) for _ in planes]
        least = T["nz"] * self.sharpened_noise
        prior = learn(grouped, points, alive, width, least, self.iterations)
        posteriors = [
            _Posterior(banks[p.schedule], prior, points, blur.astype(np.float32), least) for p in planes
        ]
        return [
            Solution(posterior.mean(y), history=prior.history, error=posterior.error)
            for posterior, y in zip(posteriors, data, strict=True)
        ]


def _has_signal(bank: Bank, data: Array) -> Array:
    """Tell the direct points that have more power, or a higher peak, than noise of unit variance would."""
    parts = bank.first.parts
    highest = np.array(
        [Bank(bank.operators[:1]).power(data[part, None]).max(axis=(1, 2)) for part in [slice(None)]][0]
    )
    peak = highest > T["quiet"] * (2 * math.log(bank.cells) + 2.5 * (parts - 1))
    return peak | (np.mean(data**2, axis=1) > 1 + 3 * math.sqrt(2 / bank.rows))


@dataclass(frozen=True)
class _Posterior:
    """The posterior of one plane. Its signals are blurred again along the direct axis."""

    bank: Bank
    prior: Prior
    points: Array
    blur: Array
    least: float

    def _parts(self) -> list[slice]:
        live = self.prior.weights.any(axis=1)
        step = max(1, 2**21 // (self.bank.cells * len(self.bank.operators)))
        edges = np.flatnonzero(np.diff(live, prepend=False, append=False)).reshape(-1, 2)
        return [
            slice(start, min(start + step, high)) for low, high in edges for start in range(low, high, step)
        ]

    def _empty(self) -> Array:
        return np.zeros((len(self.points), *(2 * n for n in self.bank.first.frame.size[::-1])), np.float32)

    def _estimate(self, w: Array, noise: Array, y: Array, tolerance: float) -> Array:
        return self.bank.synthesize(
            w, self.bank.solve(w, noise, y[:, None], steps=T["fin"], tolerance=tolerance).alpha
        )

    def _at(self, part: slice) -> tuple[Array, Array]:
        w, noise = self.prior.at(self.bank, part)
        return w, np.maximum(noise, self.least)

    def mean(self, y: Array) -> Array:
        signal = self._empty()
        for part in self._parts():
            signal[part] = self._estimate(*self._at(part), y[part], 3e-3)
        return np.tensordot(self.blur, signal, 1)

    def error(self, draw: int) -> Array:
        """Draw a truth and its measurements from the prior, and return what the estimate misses of it."""
        error = self._empty()
        for part in self._parts():
            w, noise = self._at(part)
            seeds = [[point, draw, 11] for point in self.points[part]]
            rngs = [np.random.default_rng([*seed, 99]) for seed in seeds]
            y = np.stack([rng.standard_normal(self.bank.rows) for rng in rngs]) * np.sqrt(noise)[:, None]
            for operator, h in self.bank.draw(w, seeds):
                y += operator.forward(h)
                error[part] += operator.synthesize(h)
            error[part] -= self._estimate(w, noise, y.astype(np.float32), 1e-2)
            # Noise beyond the thermal, such as t1 noise, is in the unmeasured points too.
            for own, rng, level in zip(error[part], rngs, np.sqrt(noise - self.least), strict=True):
                own += np.float32(level) * rng.standard_normal(own.shape, np.float32)
        return np.tensordot(self.blur, error, 1)
