"""Stern and Hoch (2015): figures 1 to 3.

From the text: 1024 increments and spectrum points, noise of 0.1, aims of 0.001 and 0.4, no kernel, the first point
halved, and for ml1r only the samples below 512. The widths and heights of the lines are not given, and are scanned.
"""

import itertools

import numpy as np
from scipy.signal import find_peaks

import nusecho
from common import table
from nusecho.schedules import generate
from nusecho_hosts.plots import figure

from .setup import distance, filled, in_parallel, keep, lines, noise, real

N, NOISE, AIMS, SEEDS = 1024, 0.1, (1e-3, 0.4), range(8)
# The densities at which, as in the paper, 83 of 100 and 250 of 300 samples lie below 512.
DECAYS = {100: 3.3, 300: 4.0}
PLACES, BROAD = np.array([0.2, 0.35, 0.5, 0.62, 0.8]), 635
# The width of the broad line in points, and the amplitude of the strong ones.
SCAN = list(itertools.product((4, 7, 10, 20), (1, 3, 10)))
METHODS = ("IST", "MaxEnt", "ml1r", "IST, first point whole", "IST, 2048 points", "IST, ending on the data")


def signals(seed):
    clean = np.array([lines(N, PLACES, [a, a / 2, a / 10, a, a], [1.5, 1.5, 1.5, width, 1.5]) for width, a in SCAN])
    return clean, clean + NOISE * noise(N, seed)


def spectra(task):
    """Return the real spectrum of each signal. IST is run to its fixed point, the least l1 norm of the modulus."""
    method, aim, count, seed = task
    fids, schedule = signals(seed)[1], generate(N, count, "exponential", options={"decay": DECAYS[count]}, seed=seed)
    options = {"aim": aim / NOISE, "ending": "replace" if "data" in method else "threshold"}
    if method == "ml1r":
        early = nusecho.Schedule(schedule.points[schedule.points[:, 0] < N // 2], N // 2)
        return real(filled(fids[:, : N // 2], early, "ml1r", "echo", NOISE, mode="aim", warm=False, **options), N)
    fids[:, 0] /= 1 if "whole" in method else 2
    if method == "MaxEnt":
        return real(filled(fids, schedule, "maxent", "baseline", NOISE, default=1, **options), N, 1)
    way = "free extension" if "2048" in method else "baseline"
    return real(filled(fids, schedule, "ml1r", way, NOISE, mode="aim", iterations=30, **options), N, 1)


def judged(spectrum, truth, width):
    """Return whether the broad line is split, the error of its shape, and the artefacts over its height."""
    near = slice(BROAD - 3 * width // 2, BROAD + 3 * width // 2 + 1)
    is_split = len(find_peaks(spectrum[near], prominence=0.2 * spectrum[near].max())[0]) > 1
    empty = abs(np.arange(N)[:, None] - N * PLACES).min(axis=1) > 50
    return is_split, distance(spectrum[near], truth[near]), spectrum[empty].std() / truth[BROAD]


def draw(found, truths):
    which, near = SCAN.index((10, 10)), np.arange(BROAD - 30, BROAD + 31)
    picture, panels = figure(4, 3, 2.9, 1.9)
    for panel, (m, a, c) in zip(panels, np.ndindex(3, 2, 2), strict=True):
        panel.plot(near, truths[which, near], ":", color="C1")
        panel.plot(near, found[m, a, c, 0, which, near], linewidth=0.9)
        panel.set(xticks=[], yticks=[])
        panel.set_title(f"{METHODS[m]}, aim {AIMS[a]:g}, {list(DECAYS)[c]} samples", fontsize=10)
    keep(picture, "stern")


def stern():
    settings = (METHODS, AIMS, DECAYS, SEEDS)
    found = in_parallel(spectra, itertools.product(*settings)).reshape(*map(len, settings), len(SCAN), N)
    truths = real(signals(0)[0], N)
    draw(found, truths)
    figures = np.array([judged(found[at], truths[at[-1]], SCAN[at[-1]][0]) for at in np.ndindex(found.shape[:-1])])
    split, error, artefacts = figures.T.reshape(3, *found.shape[:-1])
    head = ["method", *(f"aim {aim:g}, {count}" for aim in AIMS for count in DECAYS)]
    for name, values in (("split", split.mean(axis=(3, 4))), *(
        (name, np.median(values, axis=(3, 4))) for name, values in (("shape error", error), ("artefacts", artefacts))
    )):  # fmt: skip
        print(name)
        table(head, ([method, *row.ravel()] for method, row in zip(METHODS, values, strict=True)))
    print(f"Split by IST alone: {np.sum(split[0] > split[2])}; by ml1r alone: {np.sum(split[2] > split[0])}.\n")
    print("At aim 0.001, over 100 and 300 samples: the share that is split, and the error of the shape")
    rows = (
        [*case, *(f"{split[m, 0, ..., k].mean():.0%}, {np.median(error[m, 0, ..., k]):.2f}" for m in (0, 2))]
        for k, case in enumerate(SCAN)
    )
    table(["width", "amplitude", "IST", "ml1r"], rows)
