"""A simulated titration: how well the changes of the chemical shifts come out, with and without the companion.

Usage: python benchmarks/companions.py

The 15N HSQC has 110 peaks of 25 to 60 times the noise of a full measurement, on a grid of 128. From one point of the
titration to the next, a sixth of the peaks move by about two line widths, the others by a tenth of that, and a few
vanish. The companion is the previous point, measured in full. A peak's place is the top within one line width of the
true one.
"""

import logging
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import nusecho
from common import table
from nusecho.formats import Spectrum
from nusecho.processing import Transform
from nusecho.schedules import generate
from nusecho.simulation import simulate

PROTON = nusecho.Axis(label="1H", sw=2100.0, obs=600.0, center=8.2)
NITROGEN = nusecho.Axis(label="15N", sw=2000.0, obs=60.8, center=118.0)
PEAKS, GRID, POINTS, SIZE = 110, 128, 400, 1024
SAMPLES, SEEDS = (6, 8, 12, 16, 24, 32), (0, 1, 2)
# The line widths in points of the spectrum, and the weight of 15N in a combined change of shift.
WIDTHS, NITROGEN_WEIGHT = np.array([4, 12]), 0.14
PPM_FOR_A_POINT = np.array([PROTON.sw / PROTON.obs / POINTS, NITROGEN_WEIGHT * NITROGEN.sw / NITROGEN.obs / SIZE])
TRANSFORM = Transform((NITROGEN,), None, (SIZE,))


def recorded(places, heights, seed):
    along = heights / (1 + ((np.arange(POINTS)[:, None] - places[:, 0]) / 3.0) ** 2) ** 2
    full = nusecho.Schedule.full(GRID)
    return simulate(full, places[:, 1] / SIZE, np.full((PEAKS, 1), 2 / GRID), along, noise=0.09, seed=seed).to_grid()


def top_near(spectrum, place):
    """Return the place and the height of the highest point within a line width."""
    low, high = np.maximum(np.round(place) - WIDTHS, 0).astype(int), (np.round(place) + WIDTHS + 1).astype(int)
    near = spectrum[low[0] : high[0], low[1] : high[1]]
    return low + np.unravel_index(near.argmax(), near.shape), near.max()


def errors(task):
    """Return, without and with the companion, the errors in ppb of the peaks that moved, and those of the others."""
    samples, seed = task
    logging.disable(logging.WARNING)
    rng = np.random.default_rng(seed)
    before = np.clip(rng.normal(0.5, 0.17, (PEAKS, 2)), 0.1, 0.9) * (POINTS, SIZE)
    heights, moves, stays = rng.uniform(0.4, 1, PEAKS), rng.random(PEAKS) < 1 / 6, rng.random(PEAKS) > 0.04
    after = before + np.where(moves, 1.4, 0.14)[:, None] * WIDTHS * rng.standard_normal((PEAKS, 2))
    full = recorded(after, heights * stays, seed + 100)
    companion = Spectrum(TRANSFORM(recorded(before, heights, seed)).T, (PROTON, NITROGEN))
    data = nusecho.Interferogram.from_grid(full, generate(GRID, samples, seed=seed), (NITROGEN,), PROTON)
    truth, found = TRANSFORM(full), []
    for given in (None, companion):
        spectrum = TRANSFORM(nusecho.reconstruct(data, companion=given, check=False, workers=1).fid)
        apart = np.array([top_near(spectrum, place)[0] - top_near(truth, place)[0] for place in after])
        ppb = 1000 * np.linalg.norm(apart * PPM_FOR_A_POINT, axis=1)
        found += [ppb[moves & stays], ppb[~moves & stays]]
    return found


if __name__ == "__main__":
    rows = []
    with ProcessPoolExecutor() as pool:
        for samples in SAMPLES:
            runs = list(pool.map(errors, [(samples, seed) for seed in SEEDS]))
            rms = [np.sqrt(np.mean(np.concatenate(column) ** 2)) for column in zip(*runs, strict=True)]
            rows.append([samples, *(f"{rms[k]:.1f}" for k in (0, 2, 1, 3))])
    table(["samples", "moved: alone", "with the companion", "others: alone", "with the companion"], rows)
