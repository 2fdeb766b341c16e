"""How often the test of the rows warns: on right data, and on copies with a hidden schedule or with spectra in turns.

    python benchmarks/rows.py

Its limits were chosen on the measured spectra at the even places of `measured()`. The others, and the simulations
of this seed, served only to choose between a few variants of the test.
"""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from common import SHARED
from nusecho import Array, Axis, Schedule
from nusecho.formats import Experiment, Sampling
from nusecho.schedules import generate
from nusecho_hosts.formats.common.row_tests import evident_turns, scrambled_axes
from nusecho_hosts.formats.common.strong_lines import lines_along
from nusecho_hosts.opening.finding import read_experiment

SIMULATIONS = 1000


def measured() -> list[Experiment]:
    data = SHARED / "data"
    patterns = ("bruker/full*", "varian/full*", "companions/titration-11", "companions/sod1*", "reference/*.ft1")
    paths = [path for pattern in patterns for path in data.glob(pattern)]
    return [read_experiment(p, Sampling()) for p in sorted([*paths, data / "nmrpipe/full-ubiquitin-hnco/spec%03d.ft1"])]


def simulated(rng: np.random.Generator) -> Experiment:
    """Return 2D or 3D data, sparse to crowded and clean to noisy, often with t1 noise and an erratic solvent."""
    grid = [int(rng.choice([16, 32, 64, 128, 256]))] if rng.random() < 0.8 else rng.integers(12, 40, 2).tolist()
    peaks, points, t = int(np.exp(rng.uniform(0, np.log(1000)))), Schedule.full(grid).points, np.arange(256)
    signal = np.exp(rng.normal(0, 1, peaks)) * np.ones((len(points), 1, 1))
    for k, n in enumerate(grid):
        decay = np.exp(rng.uniform(np.log(0.2), np.log(20))) / n
        along = np.exp((2j * np.pi * rng.uniform(-0.5, 0.5, peaks) - decay) * points[:, k, None, None])
        signal = np.concatenate([signal * along.real, signal * along.imag], axis=1)
    direct = np.exp((2j * np.pi * rng.uniform(-0.4, 0.4, (peaks, 1)) - rng.uniform(0.005, 0.05)) * t)
    fids = (signal * (1 + rng.choice([0, 0.03, 0.2]) * rng.standard_normal((*signal.shape[:2], 1)))) @ direct
    solvent = rng.choice([0, 10, 300]) * (
        1 + rng.uniform(0, 1) * rng.standard_normal((*fids.shape[:2], 2)).view(complex)
    )
    fids += solvent * np.exp((2j * np.pi * rng.uniform(-0.4, 0.4) - 0.02) * t)
    fids += np.exp(rng.uniform(np.log(0.001), np.log(10))) * rng.standard_normal((*fids.shape[:2], 512)).view(complex)
    return Experiment.from_array(fids, Schedule.full(grid), Axis(), [Axis()] * len(grid))


def rearranged(experiment: Experiment) -> Iterator[tuple[str, Experiment]]:
    """Yield the experiment, and wrong ones that are made of its FIDs."""

    def uniform(fids: Array, grid: list[int]) -> Experiment:
        flat = fids.reshape(-1, experiment.points)
        rows = np.arange(len(flat)).reshape(1, -1, experiment.rows.shape[2])
        return replace(experiment, fids=flat.__getitem__, rows=rows, schedule=Schedule.full(grid))

    yield "right", experiment
    grid, rows = experiment.schedule.grid, experiment.rows[0]
    fids = experiment.fids(rows.ravel()).reshape(*rows.shape, -1)
    for share in (2, 4) if len(grid) == 1 else (2,):
        smaller = [max(16, n // share) if len(grid) == 1 else n // share for n in grid]
        samples = generate(grid, int(np.prod(smaller)), shuffle=True).numbers(grid)
        yield f"1/{share ** len(grid)} of the increments, shuffled", uniform(fids[samples], smaller)
        yield f"1/{share ** len(grid)} of the increments, sorted", uniform(fids[np.sort(samples)], smaller)
    if len(grid) == 1:
        yield "2 in turns, FID by FID", uniform(np.stack([fids, 0.75 * fids], 2), [2 * grid[0]])
        yield "2 in turns, by increments", uniform(np.stack([fids, 0.75 * fids], 1), [2 * grid[0]])
        modules = [fids, 0.5 * fids[::-1], 0.3 * np.roll(fids, 7, 0)]
        yield "3 unlike modules", uniform(np.stack(modules, 2), [3 * grid[0]])


def warns(experiment: Experiment) -> bool:
    lines = [lines_along(experiment, k) for k in range(len(experiment.axes))]
    return any(evident_turns(some) > 1 for some in lines) or bool(scrambled_axes(lines))


def main() -> None:
    logging.getLogger("nusecho").setLevel(logging.ERROR)
    real, rng = measured(), np.random.default_rng(3)
    for title, experiments in (("measured, used for the limits", real[::2]), ("measured, others", real[1::2])):
        results = defaultdict(list)
        for name, experiment in (pair for one in experiments for pair in rearranged(one)):
            results[name].append(warns(experiment))
        print(title, *(f"\n    {name}: {sum(some)} of {len(some)}" for name, some in results.items()))
    print(f"simulated, right: {sum(warns(simulated(rng)) for _ in range(SIMULATIONS))} of {SIMULATIONS}")
    start = time.process_time()
    for experiment in real:
        warns(experiment)
    print(f"processor time for a measured data set: {(time.process_time() - start) / len(real):.3f} s")


if __name__ == "__main__":
    main()
