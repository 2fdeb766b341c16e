"""Whole-process processor times and errors beside hmsIST and CAMERA, all on one core; and the speed of the engine.

Usage: python benchmarks/speed.py [peers] [folders] [workers] [long] [startup] [crossover]

NUSECHO_HMSIST and NUSECHO_CAMERA name the binaries istHMS and camera. NUSECHO_RELEASE names the command
nusecho of another release. One that is not set is left out.
"""

import math
import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import nusecho
from common import NUSECHO, QUICK, Case, cases, compact_stream, geometric_mean, run_parts, sizes, table, timed
from nusecho._operator import factor as _factor
from nusecho.files import format_schedule
from nusecho.schedules import generate
from nusecho.simulation import simulate
from nusecho_hosts.formats.nmrpipe.stream import PipeStream
from routine import folders


def ours(method, *flags, command=NUSECHO):
    def run(case, listed):
        output, seconds = timed(
            [command, "pipe", "-sample", listed, "-method", method, *flags, *sizes(case)], compact_stream(case.data)
        )
        return PipeStream(output).read(), seconds

    return run


def hmsist(case, listed):
    """Beyond 2D it takes one direct point at a time, and returns the components of each grid point in a row."""
    data, d = case.data, case.schedule.ndim
    command = [os.environ["NUSECHO_HMSIST"], "-dim", str(d), "-sched", listed, *sizes(case)]
    if d == 1:
        output, seconds = timed(command, compact_stream(data))
        return PipeStream(output).read(), seconds
    runs = [timed(command, compact_stream(replace(data, data=plane[None]))) for plane in data.data]
    rows = np.array([np.frombuffer(output, "<f4", offset=2048).reshape(-1, 2**d) for output, _ in runs])
    full = nusecho.Schedule.full(case.schedule.grid)
    return nusecho.Interferogram(rows, full).to_grid(), sum(seconds for _, seconds in runs)


def camera(case, listed):
    """Its default delta diverges on measured data, so it gets the noise and a delta to match."""
    d, sigma = case.schedule.ndim, nusecho.Job(case.data, nusecho.Settings(method="ist", **QUICK)).noise
    source, target = Path(listed).with_name("in.ft1"), Path(listed).with_name("out.ft1")
    source.write_bytes(compact_stream(case.data))
    delta = 0.01 * sigma / math.sqrt(math.prod(2 * n for n in case.schedule.grid))
    flags = {
        "-in": source,
        "-out": target,
        "-sched": listed,
        "-dims": d,
        "-threads": 1,
        "-sigma": sigma,
        "-delta": delta,
    }
    flags["-iters"] = 250 if d == 1 else 100
    _, seconds = timed([os.environ["NUSECHO_CAMERA"], *(str(w) for pair in flags.items() for w in pair), *sizes(case)])
    halves = np.fromfile(target, "<f4", offset=2048).reshape(*case.full.shape[:-1], 2, -1)
    return halves.swapaxes(-1, -2).reshape(case.full.shape), seconds


def simulated(name, grid, points, level, peaks):
    """Return a case whose peaks each span a few direct points."""
    rng = np.random.default_rng(0)
    along = np.exp(-0.5 * ((np.arange(points)[:, None] - rng.uniform(0, points, peaks)) / 1.2) ** 2)
    place, decay = rng.uniform(0.1, 0.9, (peaks, len(grid))), rng.uniform(0.5, 2, (peaks, len(grid))) / grid
    full = simulate(nusecho.Schedule.full(grid), place, decay, along * rng.uniform(0.2, 1, peaks), noise=0.03)
    return Case(name, full.to_grid(), generate(grid, level))


def peers():
    programs = {"bayes": ours("bayes"), "ist": ours("ist"), "ist, -noCheck": ours("ist", "-noCheck")}
    if release := os.environ.get("NUSECHO_RELEASE"):
        programs |= {f"{method} of the other release": ours(method, command=release) for method in ("bayes", "ist")}
        timed([release, "plugins"])
    for name, run in (("hmsIST", hmsist), ("CAMERA", camera)):
        if os.environ.get(f"NUSECHO_{name.upper()}"):
            programs[name] = run
        else:
            print(f"{name} is left out: NUSECHO_{name.upper()} does not name its binary.")
    everything = [*cases(), simulated("4D", (32, 32, 32), 4, "2%", 40)]
    rows = []
    timed([NUSECHO, "plugins"])  # this compiles the modules
    with tempfile.TemporaryDirectory() as folder:
        listed = str(Path(folder, "nuslist"))
        for d in (1, 2, 3):
            found = {name: [] for name in programs}
            for case in (case for case in everything if case.schedule.ndim == d):
                Path(listed).write_text(format_schedule(case.schedule))
                for name, run in programs.items():
                    fid, seconds = run(case, listed)
                    found[name].append((case.error(fid), seconds))
            cells = [
                f"{sum(s for _, s in runs):.1f} s, {geometric_mean([e for e, _ in runs]):.3f}"
                for runs in found.values()
            ]
            rows.append([f"{len(found['ist'])} in {d + 1}D", *cells])
    table(["cases", *(f"{name}: time, error" for name in programs)], rows)


def best_of(count, work):
    times = []
    for _ in range(count):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def workers():
    (case,) = cases("1of10")
    data = replace(case.data, data=np.tile(case.data.data, (8, 1, 1)))
    square = np.ones((2000, 2000), np.float32)
    with threadpool_limits(1):
        peak = 2 * 2000**3 / best_of(3, lambda: square @ square) / 1e9
    rows = []
    for method in ("ist", "bayes"):
        one, two = (
            best_of(
                3 if method == "ist" else 1,
                nusecho.Job(data, nusecho.Settings(method=method, workers=n, **QUICK)).run,
            )
            for n in (1, 2)
        )
        rows.append([method, one, two, one / two])
    table(["384 HNCO planes", "one worker (s)", "two (s)", "gain"], rows)
    job = nusecho.Job(
        data,
        nusecho.Settings(method="ist", workers=1, options={"continuation": False, "tolerance": 0}, **QUICK),
    )
    (m1, m2), (n1, n2) = [3 * n for n in job.size], [2 * len(np.unique(c)) for c in case.schedule.points.T]
    work = 2 * 2 * (n2 * m2 * m1 + n2 * m1 * n1) * job.solver.iterations * len(data.data)
    print(f"ist on one core: {work / best_of(3, job.run) / 1e9:.0f} GFLOP/s; a float32 matrix product: {peak:.0f}.\n")


def long():
    rows = []
    for n in (512, 1024, 2048, 4096, 8192):
        case = simulated("long", (n,), 96, "25%", 150)
        began = time.perf_counter()
        fid = nusecho.reconstruct(case.data, workers=1, **QUICK).fid
        each = (time.perf_counter() - began) / 96
        rows.append([n, 1e3 * each, 1e9 * each / (n * math.log2(n)), case.error(fid)])
    table(["increments", "ms per direct point", "ns / (n log2 n)", "error"], rows)


def startup():
    data = simulate(generate(16, 8), [0.3])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "nuslist").write_text(format_schedule(data.schedule))
        command = [NUSECHO, "pipe", "-sample", str(Path(folder, "nuslist")), "-xN", "16"]
        pipe = min(timed(command, compact_stream(data))[1] for _ in range(9))
    bare = min(timed([sys.executable, "-c", "import numpy"])[1] for _ in range(9))
    print(f"importing numpy: {bare:.2f} s; a whole pipe run on one short vector: {pipe:.2f} s.\n")


def crossover():
    rows, usual = [], _factor.FFT_ROWS
    for n in (128, 256, 512, 1024, 2048):
        schedule = generate(n, "25%")
        frame = nusecho.Frame(
            schedule=schedule, axes=(nusecho.Axis(),), size=(n,), cells=(4 * n,), envelope=(np.ones(n),)
        )
        operator, h, row = (
            nusecho.Operator(frame, [True]),
            np.ones((2**16 // n, 4 * n), np.float32),
            [2 * len(schedule)],
        )
        for _factor.FFT_ROWS in (10**9, 0):
            with threadpool_limits(1):
                row.append(1e3 * best_of(20, lambda operator=operator, h=h: operator.adjoint(operator.forward(h))))
        rows.append(row)
    _factor.FFT_ROWS = usual
    table(["rows", "matrix product (ms)", "FFT (ms)"], rows)


if __name__ == "__main__":
    run_parts(peers, folders, workers, long, startup, crossover)
