"""What more cores gain on full-size NOESYs, from the raw folder to the spectrum, and how much of a run stays serial.

Usage: python benchmarks/cores.py [gain] [serial] [long] [--other PYTHON]

PYTHON is the interpreter of an environment that has another release, which is then timed in the same run.
"""

import heapq
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import nusecho
from common import NUSECHO, SHARED, run_parts, table
from nusecho.files import Peaks
from nusecho.parallel import _MOST_THREADS
from nusecho.schedules import generate
from nusecho_hosts.trials.synthetic import acquisition, write_synthetic

OTHER = sys.argv.pop(sys.argv.index("--other") + 1) if "--other" in sys.argv else None
sys.argv = [word for word in sys.argv if word != "--other"]
PROTON = nusecho.Axis(sw=7200.0, obs=600.0, center=4.7, label="1H")
AMIDE = nusecho.Axis(sw=2000.0, obs=60.8, center=118.0, label="15N")
CARBON = nusecho.Axis(sw=3000.0, obs=150.9, center=20.0, label="13C")


@dataclass(frozen=True)
class Noesy:
    """A spin system has one strong peak and `others` weak ones. They share their direct and their last shift."""

    axes: tuple
    grid: tuple
    samples: int
    systems: int
    others: int
    ppm: tuple

    def write(self, folder):
        rng, each = np.random.default_rng(0), 1 + self.others
        axes, count = (PROTON, *self.axes), self.systems * each
        ppm = np.transpose([axis.center + rng.uniform(-0.42, 0.42, count) * axis.sw / axis.obs for axis in axes])
        ppm[:, 0] = rng.uniform(*sorted(self.ppm), self.systems).repeat(each)
        if len(axes) > 2:
            ppm[:, -1] = ppm[::each, -1].repeat(each)
        height = np.exp(rng.uniform(np.log(0.003), np.log(0.07), count))
        height[::each] = rng.lognormal(0, 0.4, self.systems)
        peaks = Peaks(ppm=ppm, width=18 * rng.lognormal(0, 0.3, ppm.shape), height=height)
        write_synthetic(folder, acquisition(axes, 1024), generate(self.grid, self.samples), peaks, noise=self.noise)

    @property
    def noise(self):
        """The weakest peaks have about four standard deviations."""
        return 0.003 / 4 * 0.3 ** len(self.grid) * np.sqrt(30 * self.samples)


CASES = {
    "2D": Noesy((PROTON,), (512,), 128, 300, 12, (10.0, 0.0)),
    "3D": Noesy((PROTON, AMIDE), (128, 40), 768, 150, 14, (10.0, 6.5)),
    "4D": Noesy((CARBON, PROTON, AMIDE), (32, 32, 32), 1000, 150, 10, (10.0, 6.5)),
}

# Runs a command with all tasks in turn, and prints the seconds of each, in one list for each set that could run at
# once.
TIMING = """
import json, sys, time
from nusecho_hosts.cli.startup import tune_process
tune_process()
from nusecho._parallel.workers import Workers
from nusecho_hosts.cli import main
sets, running = [], []
def results(workers, tasks):
    tasks = list(tasks)
    is_outer = not running and len(tasks) > 1
    sets.extend([[workers.as_processes, seconds := []]] * is_outer)
    for task in tasks:
        running.extend([task] * is_outer)
        began = time.process_time()
        result = task()
        seconds.append(time.process_time() - began)
        running[:] = [] if is_outer else running
        yield result
Workers.results = Workers.each = results
main(sys.argv[1:])
print(json.dumps([time.process_time(), sets]))
"""
# Prints the processor time and the scores of the crowded case with 1,024 increments.
LONG = """
import json, logging, sys, time
sys.path.insert(0, sys.argv[1])
import numpy as np, nusecho, weak_peaks
logging.disable()
case = weak_peaks.Case((1024,), 256, 200, 55, (), (2.5,), (0.5,), 3000, 12, (4, 100))
points, full, truth, _, tops = weak_peaks.simulate(case, int(sys.argv[2]))
data = nusecho.Interferogram.from_grid(full, nusecho.Schedule(points, case.grid))
began = time.process_time()
fid = nusecho.reconstruct(data, workers=1).fid
seconds, got = time.process_time() - began, weak_peaks.spectrum(fid)
error = np.linalg.norm(got - truth) / np.linalg.norm(truth)
print(json.dumps([seconds, float(error), weak_peaks.score(got, truth, tops)[0]]))
"""


def commands():
    """Yield the name of each case, and the words that process it."""
    for name, case in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder, out = Path(scratch, "1"), Path(scratch, f"out.ft{name[0]}")
            case.write(folder)
            yield name, ["process", folder, "-o", out, "--ppm", *map(str, case.ppm), "--overwrite"]


def printed(*command):
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def waited(*commands):
    """Return the seconds until these commands have all ended, if they start together."""
    began = time.perf_counter()
    runs = [subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for command in commands]
    if {run.wait() for run in runs} != {0}:
        sys.exit(f"this command failed: {commands[0]}")
    return time.perf_counter() - began


def gain():
    """The cores of a machine share its caches. So the most that it allows is the gain of two separate runs at once."""

    def row(name, words):
        cells = [name]
        for program in [NUSECHO, *([Path(OTHER).with_name("nusecho")] if OTHER else [])]:
            one, two = (waited([program, *words, "--workers", workers]) for workers in "12")
            cells += [one, two, one / two]
        outputs = [words[3].with_stem(stem) for stem in ("first", "second")]
        separate = waited(*([NUSECHO, *words, "--workers", "1", "-o", output] for output in outputs))
        return [*cells, 2 * cells[1] / separate]

    head = ["one worker (s)", "two (s)", "gain", *["other release: one", "two", "gain"] * bool(OTHER)]
    table(["case", *head, "gain of two separate runs"], (row(*command) for command in commands()))


def span(seconds, cores):
    """Return the time that these tasks take if each goes to the first core that is free."""
    busy = [0.0] * cores
    for task in seconds:
        heapq.heapreplace(busy, busy[0] + task)
    return max(busy)


def serial():
    def row(name, words):
        total, sets = printed(sys.executable, "-c", TIMING, *words)
        alone = total - sum(sum(seconds) for _, seconds in sets)
        ideal = [total / (alone + (total - alone) / cores) for cores in (16, 64)]
        real = [
            total / (alone + sum(span(seconds, cores if is_solver else _MOST_THREADS) for is_solver, seconds in sets))
            for cores in (16, 64)
        ]
        return [name, total, f"{alone / total:.1%}", *ideal, *real]

    head = ["case", "seconds", "serial", "leaves for 16 cores", "for 64", "with these tasks: 16", "64"]
    table(head, (row(*command) for command in commands()))


def long():
    def row(seed):
        runs = [printed(one, "-c", LONG, SHARED / "tools", str(seed)) for one in (sys.executable, OTHER) if one]
        cells = [f"{seconds:.1f} s, {error:.2%}, {found:.0%}" for seconds, error, found in runs]
        return [seed, *cells, *(other[0] / runs[0][0] for other in runs[1:])]

    table(["seed", "time, error, found", *["other release", "ratio"] * bool(OTHER)], map(row, (0, 1, 2)))


if __name__ == "__main__":
    run_parts(gain, serial, long)
