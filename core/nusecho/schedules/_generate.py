"""Making a schedule: a generator chooses the increments, and the rest is the same for all of them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._arguments import check_switch, check_type, refusal, whole_number
from .._model.errors import InputError, PluginError, log
from .._model.schedule import Schedule, checked_grid
from .._plugins.kinds import Generator
from .._registry.registry import registry
from .._registry.settings import check_options, configure
from ..hypercomplex import peak_to_sidelobe
from ._progressive import progressive_order

DEFAULT_GENERATOR = "poisson-gap"
# The generators hold a few arrays of the whole grid, of 130 MB each at this size.
MAX_GENERATED = 2**24
# At a second for each FID, this many samples of a 3D experiment take seven weeks.
MAX_SAMPLES = 2**20
# These keep a slip from starting a search of hours.
MAX_CANDIDATES = 10_000  # the schedules to choose the best from
MAX_SEARCHED = 2**30  # their grid points together


def _count(points: int | str, total: int) -> int:
    text = str(points).strip()
    try:
        value = float(text.removesuffix("%").replace(",", ".")) * total / 100 if text.endswith("%") else int(text)
        count = max(round(value), int(value > 0))
    except (ValueError, OverflowError):
        raise InputError(f"found {text!r} points; expected a whole number or a percentage such as 25%.") from None
    if not 1 <= count <= total:
        raise InputError(f"{text} points cannot be chosen from a grid of {total}; expected 1 to {total}.")
    if count > MAX_SAMPLES:
        raise InputError(f"{count:,} samples are more than any experiment records; the limit is {MAX_SAMPLES:,}.")
    return count


def generate(
    grid: int | Sequence[int],
    points: int | str,
    generator: str | Generator = DEFAULT_GENERATOR,
    *,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    shuffle: bool = False,
    components: int | None = None,
    best_of: int = 1,
    progressive: bool = False,
) -> Schedule:
    """Return a schedule of exactly `points` different increments (a count, or text such as "25%"), the origin first.

    `components` keeps that many of the 2^d in each sample, at random; 1 is random phase detection.
    `best_of` makes that many schedules and keeps the one with the highest peak-to-sidelobe ratio.
    The samples are sorted, unless `shuffle` puts them in random order, or `progressive` in an order in which every
    beginning of the list is a good schedule too.
    """
    sizes = checked_grid(grid)
    total, parts = math.prod(sizes), 2 ** len(sizes)
    count = _count(points, total)
    if total > MAX_GENERATED:
        raise InputError(f"a grid of {total:,} increments is too large to choose from; the limit is {MAX_GENERATED:,}.")
    seed, best_of = whole_number("seed", seed), whole_number("best_of", best_of, least=1)
    kept = parts if components is None else whole_number("components", components, least=1)
    if kept > parts:
        raise refusal("components", components, f"1 to {parts}")
    check_switch("shuffle", shuffle)
    check_switch("progressive", progressive)
    if shuffle and progressive:
        raise InputError("shuffle and progressive are two orders of the same samples. Choose one of them.")
    check_options(options or {})
    if not isinstance(generator, str):
        check_type("generator", generator, Generator, "the name of a generator, or a Generator")
    if best_of > (most := min(MAX_CANDIDATES, MAX_SEARCHED // total)):
        raise InputError(
            f"the best of {best_of:,} schedules would take too long; expected at most {most:,} on this grid."
        )
    if count in (1, total) and (options or generator != DEFAULT_GENERATOR):
        which = "every increment" if count == total else "the origin alone"
        log.warning(f"the generator and its options have no effect, since the schedule has {which}.")
    if options and not isinstance(generator, str):
        log.warning("the options have no effect on a generator that is made already. Give its name instead.")
    if isinstance(generator, str):
        (generator,) = configure([registry().find(Generator, generator)], options or {})  # type: ignore[type-abstract]
    assert isinstance(generator, Generator)
    rng = np.random.default_rng(seed)
    best, is_random = _one(generator, sizes, count, kept, rng)
    if kept == parts and (count in (1, total) or not is_random):
        is_seed_unused = seed > 0 and not (shuffle or progressive)
        unused = ["the seed"] * is_seed_unused + ["taking the best of several"] * (best_of > 1)
        for name in unused:
            reason = "there is only one of that size" if count in (1, total) else f"{generator.name} is not random"
            log.warning(f"{name} has no effect on the schedule: {reason}.")
    if best_of > 1:
        others = (_one(generator, sizes, count, kept, rng)[0] for _ in range(best_of - 1))
        best = max(itertools.chain([best], others), key=peak_to_sidelobe)
    if progressive:
        return best[progressive_order(best.points, lambda k: _one(generator, sizes, k, parts, rng)[0].points, rng)]
    return best[np.append(0, 1 + rng.permutation(count - 1))] if shuffle else best


def _one(
    generator: Generator, grid: tuple[int, ...], count: int, kept: int, rng: "np.random.Generator"
) -> tuple[Schedule, bool]:
    """Return a schedule, and whether the generator drew any random numbers for it."""
    state = rng.bit_generator.state
    with generator.blamed():
        chosen = generator.points(grid, count, rng)
    is_random = rng.bit_generator.state != state
    try:
        numbers = np.unique(Schedule(chosen, grid).numbers())
    except InputError as error:
        raise PluginError(f"the generator {generator.name} returned no schedule: {error}") from None
    if len(numbers) != count or len(chosen) != count or numbers[0]:
        raise PluginError(f"the generator {generator.name} must return {count} different points with the origin.")
    points = np.transpose(np.unravel_index(numbers, grid, order="F"))
    ranks = rng.random((count, 2 ** len(grid)))
    # With the phase right, a component that is imaginary along an axis is zero at that axis's first increment.
    empty = (points == 0) @ (1 << np.arange(len(grid)))
    ranks += (empty[:, None] & np.arange(ranks.shape[1])) > 0
    return Schedule(points, grid, ranks.argsort(axis=1).argsort(axis=1) < kept), is_random
