"""Golowicz, Kasprzak and Kazimierczuk (2020): the simulations of figures 1 to 5.

From the text: the sizes, random schedules, 40 iterations of IRLS, and the echo only in figure 3. The lines' places,
widths and noise are not given. The paper judges by eye. Here the measure is the error of the unwindowed spectrum,
and in figure 4 whether the peaks can be told from the noise.
"""

import itertools

import numpy as np
from scipy.signal import find_peaks

import nusecho
from common import QUICK, table
from nusecho.schedules import generate
from nusecho_hosts.plots import figure

from .setup import WAYS, distance, filled, in_parallel, keep, lines, noise, real

SEEDS, WIDTH = range(40), 1.0
COUNTS = (512, 384, 256, 128, 64, 32)
# The noise of the full experiment in figure 4, for lines of amplitude 1.
NOISES = (1.5, 2.0, 2.5, 3.0)


def irls(fid, schedule, way, level):
    return real(filled(fid, schedule, "irls", way, level, iterations=40), 2 * len(fid))


def undersampled(clean, count, level, way, seed):
    """Return the reconstruction of a signal with noise, and the spectrum without."""
    fid = clean + level * noise(len(clean), seed)
    return irls(fid, generate(len(fid), count, "random", seed=seed), way, level), real(clean, 2 * len(fid))


def multiplets(task):
    collapsed, *rest = task
    places, amplitudes = [0.285, 0.3, 0.315, 0.6775, 0.6925, 0.7075, 0.7225], [2, 4, 2, 1, 3, 3, 1]
    clean = lines(512, [0.3, 0.7], [8, 8], WIDTH) if collapsed else lines(512, places, amplitudes, WIDTH)
    return undersampled(clean, 32, 0.05, *rest)


def dynamic_range(task):
    """Only the weak peaks are returned."""
    alone, *rest = task
    both = undersampled(lines(512, [0.2, 0.45, 0.75], [1, 0 if alone else 160, 1], WIDTH), 42, 0.02, *rest)
    return np.array(both)[:, np.r_[185:225, 748:788]]


def echo(task):
    """The paper zero-fills its plain signal, and does not say whether the zeros then count as measured."""
    way, seed = task
    clean = lines(256, [0.15, 0.3, 0.45, 0.6, 0.85], [1, 2, 3, 4, 5], WIDTH)
    if way in WAYS:
        return undersampled(clean, 48, 0.02, way, seed)
    fid, schedule = clean + 0.02 * noise(256, seed), generate(256, 48, "random", seed=seed)
    if way == "zeros as data":
        held = nusecho.Schedule(np.append(schedule.points, np.arange(256, 512)), 512)
        fid = filled(np.pad(fid, (0, 256)), held, "irls", "baseline", 0.02, iterations=40)[:256]
    else:
        options = {"decay": 0, "iterations": 40, "oversampling": 4}
        fid = nusecho.fill(fid, schedule, method="irls", representation=way[3:], options=options, noise=0.02, **QUICK)
    return real(fid, 512), real(clean, 512)


def matched(task):
    """A quarter of the increments get four times the scans, and so half the noise."""
    level, sampling, seed = task
    clean = lines(1024, [0.3, 0.7], [1, 1], 3)
    if sampling == "full":
        return real(clean + level * noise(1024, seed), 2048), real(clean, 2048)
    schedule = generate(1024, 256, "exponential", seed=seed, options={"decay": 3 * np.pi * (sampling == "matched")})
    return irls(clean + level / 2 * noise(1024, seed), schedule, "baseline", level / 2), real(clean, 2048)


def are_visible(spectrum):
    """Tell whether the two highest maxima, more than a line width apart, are the two peaks."""
    tops = find_peaks(spectrum, distance=12)[0]
    return bool(np.all(abs(np.sort(tops[np.argsort(spectrum[tops])[-2:]]) - 2048 * np.array([0.3, 0.7])) < 6))


def drifting(task):
    """The left peak moves by 0.05 points with each sample. It is compared with a peak at its mean place."""
    count, way, seed = task
    schedule, still = generate(512, count, "random", seed=seed, shuffle=True), lines(512, [0.3, 0.7], np.eye(2), WIDTH)
    t, fid = schedule.points[:, 0], still[1] + 0.01 * noise(512, seed)
    fid[t] += still[0, t] * np.exp(-2j * np.pi * 0.05 / 512 * (np.arange(count) - count / 2) * t)
    got = real(fid, 1024) if count == 512 else irls(fid, nusecho.Schedule(np.sort(t), 512), way, 0.01)
    return got, real(still.sum(axis=0), 1024)


def over(function, *values):
    """Return (*values, seeds, reconstruction or truth, points)."""
    found = in_parallel(function, itertools.product(*values, SEEDS))
    return found.reshape(*map(len, values), len(SEEDS), *found.shape[1:])


def errors(found):
    return np.median(distance(found[..., 0, :], found[..., 1, :]), axis=-1)


def golowicz():
    ways = list(WAYS)
    first, second = over(multiplets, (False, True), ways), over(dynamic_range, (False, True), ways)
    third, fifth = over(echo, ways), over(drifting, COUNTS, ways)
    fourth = over(matched, NOISES, ("full", "random", "matched"))
    names = ["1. multiplets", "1. pure shift", "2. beside the strong peak", "2. alone", "3. five lines"]
    rows = [*errors(first), *errors(second), errors(third), *errors(fifth)]
    names += [f"5. {count} samples" for count in COUNTS]
    table(["error", *ways], ([name, *row] for name, row in zip(names, rows, strict=True)))
    others = ("zeros as data", "4n plain", "4n echo")
    table(["error", *others], [["3. five lines", *errors(over(echo, others))]])
    visible = np.apply_along_axis(are_visible, -1, fourth[..., 0, :]).mean(axis=-1)
    table(
        ["4. noise", "full", "random", "matched"], ([level, *row] for level, row in zip(NOISES, visible, strict=True))
    )
    shown = {
        "1. multiplets, 32 of 512, free extension": first[0, 1], "pure shift": first[1, 1],
        "2. weak peaks beside one 160 times as high, 42 of 512, free extension": second[0, 1], "alone": second[1, 1],
        "3. baseline, 48 of 256": third[0], "virtual echo": third[2],
        "4. random, 256 of 1024": fourth[2, 1], "matched to the decay": fourth[2, 2],
        "5. a drifting peak, all 512": fifth[0, 0], "64 of 512": fifth[4, 0],
    }  # fmt: skip
    picture, panels = figure(2, 5, 5.4, 1.5)
    for panel, (title, trials) in zip(panels, shown.items(), strict=True):
        got, want = trials[np.argsort(distance(trials[:, 0], trials[:, 1]))[len(trials) // 2]]
        panel.plot(want, ":", color="C1")
        panel.plot(got, linewidth=0.7)
        panel.set(xticks=[], yticks=[])
        panel.set_title(title, fontsize=10)
    keep(picture, "golowicz")
