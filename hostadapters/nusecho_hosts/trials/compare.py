"""Resampling trials: how well do methods and generators recover a fully sampled experiment?"""

import itertools
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from nusecho import Interferogram, Schedule, Settings, reconstruct
from nusecho.processing import Transform
from nusecho.schedules import generate
from nusecho.scores import score

from .. import plots

# The plain representation on a transform of the increments alone, against which the papers measure the echo.
BASELINE = "baseline"
BASELINE_OPTIONS = {"oversampling": 1}
# The figures of a trial, with their labels in a plot.
FIGURES = {
    "error": "relative error",
    "correlation": "peak-height correlation",
    "rmsd": "RMSD in signal regions / noise",
    "lost": "lost peaks",
    "false": "false peaks",
    "seconds": "seconds",
}


@dataclass(frozen=True)
class Row:
    """The mean of each of FIGURES over the trials of one combination, and the worst error."""

    method: str
    representation: str
    generator: str
    points: int
    figures: dict[str, float]
    worst: float


def trial_schedules(
    grid: Sequence[int], generators: Mapping[str, Mapping[str, str]], levels: Sequence[str], trials: int
) -> dict[tuple[str, str], list[Schedule]]:
    """Return the schedules of the trials for each generator and level. `generators` has the options of each."""
    schedules: dict[tuple[str, str], list[Schedule]] = {key: [] for key in itertools.product(generators, levels)}
    for seed in range(trials):  # outermost, so that a mistyped level or option is refused at once
        for (name, level), made in schedules.items():
            made.append(generate(grid, level, name, options=generators[name], seed=seed))
    return schedules


def run_trials(
    full: Interferogram,
    transform: Transform,
    methods: Sequence[Settings],
    schedules: Mapping[tuple[str, str], Sequence[Schedule]],
) -> Iterator[Row]:
    """Yield a row for each combination. All methods get the same schedules."""
    fid = full.to_grid()
    reference = transform(fid)
    for settings, (generator, level) in itertools.product(methods, schedules):
        found = []
        for schedule in schedules[generator, level]:
            data = Interferogram.from_grid(fid, schedule, transform.axes, full.direct, full.magnitude)
            began = time.perf_counter()
            result = reconstruct(data, **vars(replace(settings, check=False, phases="keep")))
            seconds = time.perf_counter() - began
            found.append(asdict(score(transform(result.fid), reference)) | {"seconds": seconds})
        means = {name: float(np.mean([scores[name] for scores in found])) for name in FIGURES}
        worst = max(scores["error"] for scores in found)
        name, options = result.job.representation.name, result.job.solver.values()
        is_baseline = name == "plain" and BASELINE_OPTIONS.items() <= options.items()
        yield Row(settings.method, BASELINE if is_baseline else name, generator, len(schedule), means, worst)


def draw(rows: Sequence[Row], total: int, path: Path) -> None:
    """Plot each figure against the sampling level."""
    figure, panels = plots.figure(3, 2, 4.2, 3.4)
    for name, group in itertools.groupby(rows, lambda row: f"{row.method}, {row.representation}, {row.generator}"):
        curve = sorted(group, key=lambda row: row.points)
        sampled = [100 * row.points / total for row in curve]
        for panel, (key, label) in zip(panels, FIGURES.items(), strict=True):
            panel.plot(sampled, [row.figures[key] for row in curve], "o-", label=name)
            panel.set(xlabel="sampled (%)", ylabel=label)
    panels[0].legend(fontsize=8)
    plots.save(figure, path)
