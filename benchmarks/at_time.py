"""The processor time of `heights_at`, which `--at` runs, for more and more peaks, beside that of another release.

Usage: python benchmarks/at_time.py [PYTHON]

PYTHON is the interpreter of the environment that has the other release. The peaks are those of a 3D with 300 samples,
all in a strip of 0.3 ppm, or spread over a direct axis of 3 ppm.
"""

import logging
import subprocess
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

import nusecho
from nusecho.heights import heights_at
from nusecho.schedules import generate
from nusecho.simulation import simulate

GRID, SAMPLES = (32, 32), 300
# The standard deviation of a line along the direct axis, in points of 0.005 ppm.
WIDTH = 2.0
# With more peaks than this, release 0.2.0 takes many minutes.
MOST_FOR_OTHER = 1000
CASES = (("strip", 60, 90), ("strip", 60, 900), ("spread", 600, 90), ("spread", 600, 900), ("spread", 600, 9000))


def seconds(points, count):
    """Return the least time of some runs, and the median relative error of the heights."""
    logging.disable(logging.WARNING)
    rng, schedule = np.random.default_rng(count), generate(GRID, SAMPLES)
    centres, places = rng.uniform(2, points - 2, count), rng.uniform(0.1, 0.9, (count, 2))
    along = np.exp(-0.5 * np.minimum(abs(np.arange(points)[:, None] - centres) / WIDTH, 10) ** 2)
    indirect = nusecho.Axis(sw=100.0, obs=100.0, center=0.5)
    clean = simulate(schedule, places, np.full((count, 2), 1 / 32), along, axes=(indirect,) * 2)
    noisy = clean.data + rng.normal(0, 0.1, clean.data.shape).astype(np.float32)
    direct = nusecho.Axis(sw=points * 3.0, obs=600.0, center=8.0)
    data = nusecho.Interferogram(data=noisy, schedule=schedule, axes=clean.axes, direct=direct)
    job = nusecho.Job(data, nusecho.Settings(method="ist", check=False, phases="keep", noise=0.1))
    ppm, times = np.column_stack([np.interp(centres, np.arange(points), direct.ppm(points)), 1 - places]), []
    for _ in range(3 if count < 500 else 1):
        began = time.process_time()
        with threadpool_limits(1):
            heights = heights_at(job, ppm).height
        times.append(time.process_time() - began)
    return min(times), np.median(abs(heights / np.median(heights) - 1))


def measured(python, points, count):
    printed = subprocess.check_output([python, __file__, "--one", str(points), str(count)], text=True)
    return tuple(map(float, printed.split()))


def row(name, points, count):
    ours, error = measured(sys.executable, points, count)
    cells = [name, count, f"{ours:.2f}", f"{1000 * ours / count:.1f}", f"{error:.1%}"]
    if count > MOST_FOR_OTHER:
        return cells + [""] * 3 * len(sys.argv[1:2])
    for other, other_error in (measured(python, points, count) for python in sys.argv[1:2]):
        cells += [f"{other:.2f}", f"{other_error:.1%}", f"{other / ours:.1f}"]
    return cells


if __name__ == "__main__":
    if "--one" in sys.argv:
        print(*seconds(*map(int, sys.argv[2:])))
    else:
        from common import table

        others = ["other release, s", "its error", "ratio"] * (len(sys.argv) > 1)
        table(["peaks", "count", "seconds", "ms a peak", "error", *others], (row(*case) for case in CASES))
