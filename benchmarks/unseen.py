"""The default method on further measured spectra. They are no references, but were looked at too often to be blind.

Usage: python benchmarks/unseen.py

Each fully sampled folder is cut to the 200 neighbouring direct points with the most signal, and thinned by Poisson gap.
"""

import logging
from dataclasses import replace

import numpy as np

import nusecho
from common import SHARED, Case, geometric_mean, table
from nusecho.formats import Sampling
from nusecho.processing import Transform
from nusecho.schedules import generate
from nusecho.scores import score
from nusecho_hosts.opening.finding import read_experiment
from nusecho_hosts.pipeline.prepare import strongest_plane
from nusecho_hosts.pipeline.recipe import Recipe

FOLDERS = [
    *(f"bruker/full-{name}" for name in ("half-dwell-hmqc", "trosy", "sofast-hmqc", "edited-hsqc", "tppi-noesy")),
    *(f"varian/full-{name}" for name in ("azithromycin-hsqc", "edited-hsqc")),
]
LEVELS, POINTS = ("12.5%", "25%", "50%"), 200


def spectra():
    """Yield the name and the full interferogram of each, with its phases."""
    logging.disable(logging.WARNING)
    for name in FOLDERS:
        full = strongest_plane(read_experiment(SHARED / "data" / name, Sampling()), Recipe())
        power = np.sum(full.data.astype(float) ** 2, axis=(1, 2))
        level = np.log(power / np.median(power)).clip(0)
        level[abs(full.direct.ppm(len(level)) - 4.7) < 0.5] = -5  # water
        start = int(np.convolve(level, np.ones(POINTS), "valid").argmax()) if len(level) > POINTS else 0
        full = replace(full, data=full.data[start : start + POINTS])
        yield name, replace(full, axes=nusecho.Job(full, nusecho.Settings(phases="correct")).axes)


def sampled(full, level):
    return nusecho.Interferogram.from_grid(full.to_grid(), generate(full.schedule.grid, level), full.axes)


class PhasedCase(Case):
    """A case whose spectrum needs the phases of its axes."""

    def spectrum(self, fid):
        return Transform(self.axes, None, tuple(4 * n for n in self.schedule.grid))(fid)


def cases(level):
    return [
        PhasedCase(
            f"{name}, {level}", full.to_grid(), generate(full.schedule.grid, level), np.nan, full.direct, full.axes
        )
        for name, full in spectra()
    ]


def error(full, fid):
    transform = Transform(full.axes)
    return score(transform(fid), transform(full.to_grid())).error


if __name__ == "__main__":
    rows = [
        [
            name,
            *(
                error(full, nusecho.reconstruct(sampled(full, level), method=method).fid)
                for method in ("bayes", "ist")
                for level in LEVELS
            ),
        ]
        for name, full in spectra()
    ]
    rows.append(["geometric mean", *map(geometric_mean, np.array([row[1:] for row in rows]).T)])
    table(["spectrum", *(f"{method}, {level}" for method in ("bayes", "ist") for level in LEVELS)], rows)
