"""The error of the default method by generator on the reference spectra, and adaptive sampling against them.

Usage: python benchmarks/schedules.py [SEEDS]

To keep the run short, each spectrum is cut to the 64 direct points (12 in 3D) that hold the most signal.
"""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import nusecho
from common import cases, geometric_mean, spectrum, table
from nusecho.schedules import DEFAULT_GENERATOR, generate, propose
from nusecho.scores import noise_level

GENERATORS = ["poisson-gap", "poisson-disk", "jittered", "quantile", "exponential", "burst", "random"]
QUICK = {"check": False, "phases": "keep", "workers": 1}


def trial(task):
    whole, generator, level, seeds = task
    logging.disable(logging.WARNING)
    grid, width = whole.schedule.grid, 64 if whole.schedule.ndim == 1 else 12
    size = np.sqrt(np.sum(whole.full.reshape(len(whole.full), -1).astype(float) ** 2, axis=1))
    start = np.convolve(size, np.ones(width), "valid").argmax()
    case, sigma = replace(whole, full=whole.full[start : start + width]), noise_level(whole.truth)
    settings = nusecho.Settings(noise=nusecho.Job(whole.data, nusecho.Settings(method="ist", **QUICK)).noise, **QUICK)
    count, errors = int(np.prod(grid)) // level, []
    for seed in range(1 if generator == "quantile" else seeds):
        if generator == "adaptive":  # half from the default generator, and the rest in two rounds
            schedule = generate(grid, count // 2, DEFAULT_GENERATOR, seed=seed)
            for more in (count // 4, count - count // 2 - count // 4):
                added = propose(replace(case, schedule=schedule).data, more, settings)
                schedule = nusecho.Schedule(np.vstack([schedule.points, added.points]), grid)
        else:
            schedule = generate(grid, count, generator, seed=seed)
        got = spectrum(nusecho.Job(replace(case, schedule=schedule).data, settings).run())
        signal = np.maximum(abs(got), abs(case.truth)) > 5 * sigma
        errors.append(np.linalg.norm((got - case.truth)[signal]) / np.linalg.norm(case.truth[signal]))
    return geometric_mean(errors)


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 10
    spectra = cases("1of4a") + cases("1of10a")
    rows = []
    with threadpool_limits(1), ProcessPoolExecutor() as pool:
        for name in sys.argv[2:] or [*GENERATORS, "adaptive"]:
            eighth, quarter = (
                list(pool.map(trial, [(case, name, level, seeds) for case in spectra])) for level in (8, 4)
            )
            rows.append(
                [
                    name,
                    geometric_mean(eighth[:-1]),
                    geometric_mean(quarter[:-1]),
                    eighth[-1],
                    quarter[-1],
                    geometric_mean(eighth + quarter),
                ]
            )
    table(["generator", "2D, 1/8", "2D, 1/4", "3D, 1/8", "3D, 1/4", "all"], rows)
