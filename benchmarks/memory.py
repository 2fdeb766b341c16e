"""Peak memory and time of 4D runs on a real schedule with simulated signal, against the number of direct points.

Usage: python benchmarks/memory.py [METHOD:POINTS ...]

The memory is that of the command and its workers together, with the pages that they share counted once. It needs Linux.
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from common import NUSECHO, SHARED, compact_stream, table
from nusecho.files import read_schedule
from nusecho.simulation import simulate

LISTED = SHARED / "data" / "bruker" / "parameters-4d-noesy" / "nuslist"


def write_input(path, points):
    rng, peaks = np.random.default_rng(0), 5 * points
    along = np.exp(-0.5 * ((np.arange(points)[:, None] - rng.uniform(0, points, peaks)) / 1.2) ** 2)
    schedule = read_schedule(LISTED, offset=0)
    data = simulate(schedule, rng.uniform(0.1, 0.9, (peaks, 3)), 1 / 65, along * rng.uniform(0.2, 1, peaks), noise=0.05)
    path.write_bytes(compact_stream(data))


def memory(process):
    """Return the bytes of a process and its children. One that has just ended counts as none."""
    total = 0
    for one in (process, *process.children()):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += one.memory_full_info().pss
    return total


def run(method, points):
    with tempfile.TemporaryDirectory() as folder:
        write_input(Path(folder, "in.ft1"), points)
        command = [NUSECHO, "pipe", "-sample", LISTED, "-in", Path(folder, "in.ft1"), "-method", method]
        began, peak = time.perf_counter(), 0
        child = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while child.poll() is None:
            peak = max(peak, memory(child))
            time.sleep(0.05)
    if child.returncode:
        sys.exit(f"{method} failed")
    return [method, points, peak / 1e9, round(time.perf_counter() - began)]


if __name__ == "__main__":
    asked = [word.split(":") for word in sys.argv[1:] or ("bayes:60", "bayes:600")]
    table(["method", "direct points", "peak memory (GB)", "seconds"], (run(m, int(n)) for m, n in asked))
