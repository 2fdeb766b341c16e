"""Replay measured spectra through `watch`: where it stops, the true error there, and how good its forecast was.

Usage: python benchmarks/stopping.py [order] [replay] [seconds]

Each fully sampled spectrum is written as a Bruker folder with a progressive schedule, and its ser then grows by a
twentieth between two looks. The references are transformed already, so their FIDs are made by the inverse transform.
The noise of those is no longer white, so `watch` is told its level. The raw folders need neither. They are not
extended, since the full data could not be.
"""

import itertools
import math
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import nusecho
from common import QUICK, SHARED, cases, geometric_mean, run_parts, table
from nusecho.echo import hilbert
from nusecho.files import Peaks, format_schedule
from nusecho.formats import Sampling
from nusecho.processing import Transform, Window, inverse_fourier
from nusecho.schedules import generate
from nusecho.scores import score
from nusecho_hosts.formats.bruker.jcamp import Parameters
from nusecho_hosts.formats.bruker.new_folder import write_fids, write_parameters
from nusecho_hosts.opening.finding import read_experiment
from nusecho_hosts.pipeline.recipe import Recipe
from nusecho_hosts.trials.synthetic import acquisition, nus_parameters, write_synthetic
from nusecho_hosts.trials.undersample import write_bruker_subset
from nusecho_hosts.watching.follow import Ending, Watch

GOALS = (0.1, 0.05)
SEEDS = (1, 2, 3)
ORDERS = ("progressive", "shuffle")
# The factor by which the samples grow between two looks.
GROWTH = 1.05
# The share of the grid that is planned, for one and two axes.
PLANNED = ("75%", "25%")
# Raw folders, with the range of their peaks in ppm.
RAW = {
    "full-trosy": (10.0, 6.5),
    "full-sofast-hmqc": (10.0, 6.5),
    "full-half-dwell-hmqc": (9.0, 7.5),
    "full-edited-hsqc": (8.0, 0.5),
}


@dataclass
class Replay:
    """A folder whose ser can be set to any number of samples. `full` is the uniform experiment."""

    folder: Path
    full: object
    schedule: nusecho.Schedule
    recipe: Recipe
    noise: float | None = None

    def __post_init__(self):
        self.ser, self.prepared = (self.folder / "ser").read_bytes(), None

    def watch(self, goal):
        def keep(looks, prepared):
            self.prepared = prepared

        settings = nusecho.Settings(workers=1, noise=self.noise)
        return Watch(path=self.folder, recipe=self.recipe, settings=settings, until=goal, stall=math.inf, tell=keep)

    def poll(self, watch, samples):
        (self.folder / "ser").write_bytes(self.ser[: len(self.ser) // len(self.schedule) * samples])
        return watch.poll()

    def true_error(self):
        """Return the error of the last look's reconstruction, against the full data with the same processing."""
        job, direct = self.prepared.job, replace(self.prepared.direct, experiment=self.full)
        full = nusecho.Interferogram(direct.interferograms(self.full.rows[0])[0], self.full.schedule).to_grid()
        transform = Transform(job.axes, None, tuple(4 * n for n in job.size))
        return score(transform(job.run()), transform(full)).error


def write_reference(folder, case, schedule):
    """Write the samples of an interferogram as States data whose plain transform gives it back."""
    data, points = nusecho.Interferogram.from_grid(case.full, schedule).data, len(case.full)
    fids = inverse_fourier(hilbert(np.moveaxis(data, 0, -1).reshape(-1, points).astype(float)), nusecho.Axis(), 0.0)
    fids[:, 0] *= 2  # the processing halves it
    files = acquisition([nusecho.Axis(sw=1000.0, obs=100.0, center=10.0)] * (1 + schedule.ndim), points // 2 + 1)
    files = [files[0] | {"GRPDLY": 0}, *(file | {"FnMODE": 4} for file in files[1:])]
    for k, (status, setup) in enumerate(nus_parameters(schedule, 2)):
        write_parameters(folder, None, "acqu", k, files[k] | status, setup)
    write_fids(folder, Parameters("acqus", files[0]), lambda: [(np.arange(len(fids)), fids[:, : points // 2 + 1])])
    (folder / "nuslist").write_text(format_schedule(schedule))


def replays(scratch):
    for case in cases("1of4a") + cases("1of10a"):
        name, uniform = case.name.split(".")[0], nusecho.Schedule.full(case.schedule.grid)
        write_reference(scratch / name, case, uniform)
        full = read_experiment(scratch / name, Sampling())
        noise = nusecho.estimate_noise(nusecho.Interferogram.from_grid(case.full, uniform))
        recipe = Recipe(p0={-1: 0.0}, p1={-1: 0.0}, window={0: Window("none")}, size={0: len(case.full)})
        for seed in SEEDS:
            schedule = generate(uniform.grid, PLANNED[uniform.ndim - 1], seed=seed, progressive=True)
            write_reference(folder := scratch / f"{name}-{seed}", case, schedule)
            yield name, Replay(folder, full, schedule, recipe, noise)
    for name, ppm in RAW.items():
        full = read_experiment(SHARED / "data" / "bruker" / name, Sampling())
        for seed in SEEDS:
            schedule = generate(full.schedule.grid, PLANNED[0], seed=seed, progressive=True)
            write_bruker_subset(folder := scratch / f"{name}-{seed}", full, schedule)
            recipe = Recipe(ppm=ppm).without_prediction()
            yield name.removeprefix("full-") + " (raw)", Replay(folder, full, schedule, recipe)


def stops(run):
    """Yield for each goal the last look, the true error there, and the count that was forecast at half of the way.

    A stricter goal cannot be reached sooner, so its watch begins where that of the one before has ended.
    """
    samples = 8
    for goal in GOALS:
        watch = run.watch(goal)
        while not (ending := run.poll(watch, samples)):
            samples = min(math.ceil(GROWTH * samples), len(run.schedule))
        error, halfway = run.true_error(), run.watch(goal)
        run.poll(halfway, max(samples // 2, 8))
        yield (
            goal,
            ending == Ending.REACHED and samples < len(run.schedule),
            watch.looks[-1],
            error,
            halfway.looks[-1].needed,
        )


def replay():
    found = []

    def rows():
        with tempfile.TemporaryDirectory() as scratch:
            for name, run in replays(Path(scratch)):
                for goal, is_reached, look, error, forecast in stops(run):
                    found.append((goal, is_reached, look, error, forecast))
                    where = f"{look.samples / look.grid:.1%}" if is_reached else "not reached"
                    yield name, f"{goal:.0%}", where, look.error, error, look.samples, forecast or "never"

    table(["spectrum", "goal", "share of the grid", "estimate", "true error", "samples", "forecast at half"], rows())
    for goal in GOALS:
        runs = [run[1:] for run in found if run[0] == goal]
        stopped = [run[1:] for run in runs if run[0]]
        ratios = np.array([(forecast or math.inf) / look.samples for look, _, forecast in stopped])
        warned = [not forecast or forecast > look.planned for is_reached, look, _, forecast in runs if not is_reached]
        print(
            f"Goal {goal:.0%}: {len(stopped)} of {len(runs)} runs stopped, at a median of "
            f"{np.median([look.samples / look.grid for look, _, _ in stopped]):.0%} of the grid. The true error was "
            f"below 1.5 times the goal in {sum(error < 1.5 * goal for _, error, _ in stopped)}, and "
            f"{geometric_mean([error / goal for _, error, _ in stopped]):.2f} times the goal on average. The forecast "
            f"was {np.median(ratios):.2f} of the count in the median, within a factor of 1.5 in "
            f"{np.sum(abs(np.log(ratios)) < math.log(1.5))}, and within 2 in {np.sum(abs(np.log2(ratios)) < 1)}. "
            f"Of the {len(warned)} other runs, {sum(warned)} were forecast to fall short."
        )


def order():
    """The error of the first samples of half the grid, over that of a schedule that is made for just so many."""

    def rows():
        for case in cases("1of4a") + cases("1of10a"):
            grid, width = case.schedule.grid, 64 if case.schedule.ndim == 1 else 16
            sizes = np.linalg.norm(case.full.reshape(len(case.full), -1), axis=1)
            start = np.convolve(sizes, np.ones(width), "valid").argmax()
            fullest, ratios = replace(case, full=case.full[start : start + width]), []
            for seed, count in itertools.product(SEEDS, (16, 24, 32, 48) if len(grid) == 1 else (25, 50, 100, 200)):
                schedules = [generate(grid, "50%", seed=seed, **{name: True})[:count] for name in ORDERS]
                *stopped, planned = (
                    fullest.error(nusecho.reconstruct(replace(fullest, schedule=schedule).data, **QUICK).fid)
                    for schedule in [*schedules, generate(grid, count, seed=seed)]
                )
                ratios.append(np.divide(stopped, planned))
            yield case.name.split(".")[0], *map(geometric_mean, np.transpose(ratios))

    table(["spectrum", *ORDERS], rows())


def seconds():
    """The processor time of one look at simulated protein spectra, with 1024 direct points and no range cut out."""
    axes = [nusecho.Axis(sw=sw, obs=600.0, center=10.0) for sw in (8000.0, 2000.0, 2000.0, 2000.0)]

    def rows():
        for grid, samples, count in (((128,), 48, 150), ((48, 64), 400, 300), ((32, 32, 32), 1500, 1000)):
            rng, d = np.random.default_rng(0), 1 + len(grid)
            ppm = 10 + rng.uniform(-0.4, 0.4, (count, d)) * [axis.sw / axis.obs for axis in axes[:d]]
            peaks = Peaks(ppm=ppm, width=np.full((count, d), 20.0), height=rng.uniform(0.1, 1, count))
            with tempfile.TemporaryDirectory() as scratch:
                folder, schedule = Path(scratch, "1"), generate(grid, samples)
                write_synthetic(folder, acquisition(axes[:d], 1024), schedule, peaks, noise=0.5)
                began = time.process_time()
                Watch(path=folder, until=1e-6, tell=lambda looks, prepared: None).poll()
                yield f"{d}D", " x ".join(map(str, grid)), samples, time.process_time() - began

    table(["", "grid", "samples", "seconds"], rows())


if __name__ == "__main__":
    run_parts(order, replay, seconds)
