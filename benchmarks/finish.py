"""The stored steps that finish a spectrum: the extension in the place of linear prediction, and the baseline.

Usage: python benchmarks/finish.py [topspin] [extension] [baseline]
"""

from dataclasses import replace

import nmrglue
import numpy as np

import nusecho
import unseen
from common import QUICK, SHARED, cases, geometric_mean, run_parts, table
from nusecho.formats import Sampling
from nusecho.processing import Baseline, Transform
from nusecho.schedules import generate
from nusecho.scores import find_peaks, noise_level, score
from nusecho_hosts import process
from nusecho_hosts.opening.finding import read_experiment
from nusecho_hosts.pipeline.prepare import strongest_plane
from nusecho_hosts.pipeline.recipe import Recipe

PREDICTED = ("half-dwell-hmqc", "trosy", "magnitude-cosy", "sofast-hmqc")
# The fully sampled folders that get a rolling baseline, with the direct range that has their peaks.
ROLLED = {
    "bruker/full-ubiquitin-hsqc": (9.6, 6.6),
    "bruker/full-trosy": (9.6, 6.6),
    "bruker/full-edited-hsqc": (5.0, 0.5),
    "varian/full-edited-hsqc": (5.5, 1.0),
}
SHARES = (0.0625, 0.125, 0.25, 0.5)
# The factors for the first points of each FID, as a receiver gives them that has not yet settled.
SETTLING = (3.0, 0.5)


def topspin():
    """The correlation with TopSpin's own spectrum, away from the water, whose filter is not ours."""
    rows = []
    for name in PREDICTED:
        folder = SHARED / "data" / "bruker" / f"full-{name}"
        theirs = nmrglue.bruker.read_pdata(str(folder / "pdata/1"), bin_files=["2rr"])[1]
        rows.append([name])
        for flags in ({"extend": "off", "baseline": False}, {"baseline": False}, {}):
            ours = process(folder, check=False, **flags)
            dry = abs(ours.axes[0].ppm(ours.sizes[0]) - 4.7) > 0.6
            rows[-1].append(f"{np.corrcoef(ours.data[:, dry].ravel(), theirs[:, dry].ravel())[0, 1]:.3f}")
    table(["spectrum", "neither", "extension", "extension and baseline"], rows)


def extended(case, factor, level):
    """Return the error of extending the first increments to all, and which peak heights the error bars cover."""
    grid = case.schedule.grid
    schedule = generate([n // factor for n in grid], level)
    start = case.full[(slice(None), *(slice(2 * n) for n in schedule.grid[::-1]))]
    data = nusecho.Interferogram.from_grid(start, schedule, case.axes)
    job = nusecho.Job(data, nusecho.Settings(size=grid, **QUICK))
    blocks = list(job.blocks(transform=case.spectrum, uncertainty=True))
    got, deviation = (np.concatenate([getattr(block, name) for block in blocks]) for name in ("data", "deviation"))
    peaks = find_peaks(case.truth, max(10 * noise_level(case.truth), 0.02 * abs(case.truth).max()))
    return score(got, case.truth).error, abs(got - case.truth)[peaks] <= 2 * deviation[peaks]


def extension():
    rows = []
    for name, chosen in {"references": cases("1of4a") + cases("1of10a"), "unseen": unseen.cases("50%")}.items():
        for factor, level in ((2, "100%"), (2, "50%"), (4, "100%")):
            errors, covered = zip(*(extended(case, factor, level) for case in chosen), strict=True)
            shares = [peaks.mean() for peaks in covered]
            coverage = f"{np.concatenate(covered).mean():.0%} ({min(shares):.0%} to {max(shares):.0%})"
            rows.append([name, f"1/{factor}", level, geometric_mean(errors), coverage])
    table(["spectra", "first increments", "sampled", "error", "within two deviations"], rows)


def rolling(experiment):
    """Return the experiment with wrong first points in each FID, which make its baseline roll."""
    factors, first = np.ones(experiment.points), int(np.ceil(experiment.delay))
    factors[first : first + len(SETTLING)] = SETTLING
    return replace(experiment, fids=lambda numbers: experiment.fids(numbers) * factors)


def mean_errors(full, truth, shown, after=None):
    """Return the mean error of three schedules at each of the SHARES, within the direct points `shown`."""
    errors = []
    for share in SHARES:
        found = []
        for seed in range(3):
            schedule = generate(full.schedule.grid, f"{100 * share}%", seed=seed)
            data = nusecho.Interferogram.from_grid(full.to_grid(), schedule, full.axes)
            spectrum = Transform(full.axes)(nusecho.reconstruct(data, **QUICK).fid)
            spectrum = spectrum - after(spectrum.T).T if after else spectrum
            found.append(score(spectrum[shown], truth[shown]).error)
        errors.append(np.mean(found))
    return np.array(errors)


def baseline():
    """The same linear correction is made before the reconstruction or after it, and held against the full data's."""
    rows = []
    for name, (left, right) in ROLLED.items():
        experiment = read_experiment(SHARED / "data" / name, Sampling())
        experiment = replace(experiment, stored=(replace(experiment.stored[0], strip=None), *experiment.stored[1:]))
        recipe = Recipe(size={0: 512}, baseline={0: "off"})
        clean = strongest_plane(experiment, recipe)
        recipe = replace(recipe, p0={0: clean.direct.p0}, p1={0: clean.direct.p1})
        axes = nusecho.Job(clean, nusecho.Settings(phases="correct")).axes
        rolled, before = (
            replace(strongest_plane(rolling(experiment), replace(recipe, baseline={0: degree})), axes=axes)
            for degree in ("off", 5)
        )
        shown = (clean.direct.ppm(512) < left) & (clean.direct.ppm(512) > right)
        truth, as_rolled = (Transform(axes)(full.to_grid()) for full in (before, rolled))
        fit = Baseline.of(rolled.data.reshape(512, -1).T, 5)
        early, late = mean_errors(before, truth, shown), mean_errors(rolled, truth, shown, fit)
        never = mean_errors(rolled, truth, shown)
        # The share at which the later correction reaches the error that the earlier one has at an eighth.
        needed = np.exp(np.interp(-np.log(early[1]), -np.log(late), np.log(SHARES)))
        height = abs(as_rolled - truth)[shown].max() / abs(truth[shown]).max()
        cells = [f"{a:.3f}, {b:.3f}, {c:.3f}" for a, b, c in zip(early, late, never, strict=True)]
        rows.append([name, f"{height:.1%}", *cells[1:3], f"{needed / SHARES[1]:.2f}"])
    table(
        ["spectrum", "baseline", "1/8: before, after, never", "1/4: before, after, never", "samples, after / before"],
        rows,
    )


if __name__ == "__main__":
    run_parts(topspin, extension, baseline)
