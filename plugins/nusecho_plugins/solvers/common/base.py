"""What most solvers share: the operator with its decay, the ending, and the falling threshold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from nusecho import Array, Needs, Operator, Problem, Solution, Solver, option
from nusecho.decay import decaying, estimate_decay
from nusecho.descent import falling, largest_correlation

from ...common.unused import warn_unused
from .oversampling import check_oversampling, oversampling_option

# The decay of the atoms over that of a typical line. They must be narrower than the narrowest line, since only broader
# ones are sums of them. benchmarks/fidelity.py measures the solvers with this and their other defaults.
_DECAY_SHARE = 0.4
# Spectrum points per increment with two indirect axes, where the usual 3 would make half as many atoms again.
_OVERSAMPLING_3D = 2.4
# The eps of a reweighted method falls over this share of the iterations, and leaves the others to settle.
_FALLING_SHARE = 0.8


def usual_momentum(problem: Problem) -> float:
    """Return the most momentum that soft thresholding should have under a falling threshold.

    Along one axis, all of it would break broad lines into spikes. With several, so little is sampled that the steps are
    short, and need all of it.
    """
    return 0.85 if len(problem.size) == 1 else 1.0


def falling_eps(first: Array, last: float, iterations: int) -> Iterator[Array]:
    """Yield the square of eps for each iteration. It falls geometrically from `first` to the square of `last`."""
    for step in range(1, iterations + 1):
        fallen = min(step / (_FALLING_SHARE * iterations), 1.0)
        yield first ** (1 - fallen) * last ** (2 * fallen)


@dataclass(frozen=True)
class OnAtoms(Solver):
    """A solver with one set of atoms."""

    decay: tuple[float, ...] | None = option(
        None,
        "Decay R of the atoms, exp(-R) at the end of the grid, per axis; 0 as published.",
        least=0,
        most=50,
    )
    oversampling: float | None = oversampling_option()
    ending: str = option(
        "replace",
        "The last step: put the measured points back, or end on the model, as thresholding leaves it.",
        choices=("replace", "threshold"),
    )

    def solution(self, operator: Operator, h: Array, history: Sequence[float]) -> Solution:
        return Solution(operator.synthesize(h), history=history, restore=self.ending == "replace")

    def prepare(self, problem: Problem) -> Self:
        check_oversampling(self, self.oversampling, problem)
        if problem.operator().kernel is not None:
            warn_unused(self, ("ending",), "with a linewidth or coupling to take out: the result is always the model")
        found = self.decay or tuple(round(_DECAY_SHARE * rate, 2) for rate in estimate_decay(problem))
        return replace(self, decay=found)

    def needs(self, problem: Problem) -> Needs:
        needs = super().needs(problem)
        finer = max(1.0, self.operator(problem).atoms / problem.operator().atoms)
        return replace(needs, points=max(1, int(needs.points / finer)), memory=int(needs.memory * finer))

    def operator(self, problem: Problem) -> Operator:
        rates = self.per_axis("decay", len(problem.size)) if self.decay else (0.0,) * len(problem.size)
        return decaying(problem, rates, self.oversampling or (_OVERSAMPLING_3D if len(rates) == 2 else None))


@dataclass(frozen=True)
class Thresholding(OnAtoms):
    """A solver whose threshold falls from the largest correlation in the whole data set."""

    start: float = field(default=0.0, repr=False)

    def prepare(self, problem: Problem) -> Self:
        solver = super().prepare(problem)
        operator = solver.operator(problem)
        strongest = problem.strongest(max(1, 2**16 // operator.atoms))
        return replace(solver, start=float(largest_correlation(operator, strongest.data).max()) / operator.gain)

    def thresholds(self, operator: Operator, end: float, steps: int) -> Array:
        """Return the thresholds on the operator's scale, for an `end` in units of the noise."""
        return falling(self.start, end, steps) * operator.gain
