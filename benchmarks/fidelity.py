"""Every solver on the reference cases: error over the best other program's, and processor time.

Usage: python benchmarks/fidelity.py [METHOD[:plain|:baseline] ...] [peers] [halved] [series]
"""

import logging
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import nusecho
from common import VARIANTS, cases, geometric_mean, peer_errors, spectrum, table
from nusecho.scores import find_peaks, noise_level

METHODS = [
    "bayes",
    "bayes:plain",
    "lines",
    "ist",
    "ist:plain",
    "ist:baseline",
    "irls",
    "ml1r",
    "clean",
    "maxent",
    "lowrank",
    "lowrank:plain",
    "sift",
    "iht",
    "omp",
]
QUICK = {"check": False, "phases": "keep", "workers": 1}


def one(task):
    case, (method, _, representation) = task
    logging.disable(logging.WARNING)
    began = time.process_time()
    fid = nusecho.reconstruct(case.data, method=method, **VARIANTS[representation or "echo"], **QUICK).fid
    return time.process_time() - began, case.error(fid)


def row(pool, name):
    chosen = [case for case in cases() if "lowrank" not in name or case.schedule.ndim == 1]
    seconds, errors = np.transpose(list(pool.map(one, [(case, name.partition(":")) for case in chosen])))
    ratios, flat = (
        errors / [case.peer for case in chosen],
        np.array([case.schedule.ndim == 1 for case in chosen]),
    )
    return [
        name,
        *(f"{x:.2f}" for x in (geometric_mean(ratios), ratios.max())),
        *(f"{seconds[chosen].sum():.1f}" for chosen in (flat, ~flat)),
    ]


def peers(pool):
    """The mean error of the default method and of each other program, spectrum by spectrum."""
    every, errors = cases(), peer_errors()
    for case, (_, error) in zip(every, pool.map(one, [(case, ("bayes", "", "")) for case in every]), strict=True):
        errors[case.name] = {"bayes": error, **errors[case.name]}
    programs, rows = list(errors[every[0].name]), []

    def means(chosen, divisor):
        ratios = [[errors[c.name][name] / divisor(c) for c in chosen if name in errors[c.name]] for name in programs]
        return [geometric_mean(values) if values else "" for values in ratios]

    for name in sorted({case.name.split(".")[0] for case in every}):
        rows.append([name, *means([case for case in every if case.name.startswith(name)], lambda case: 1.0)])
    table(["spectrum", *programs], [*rows, ["mean ratio", *means(every, lambda case: case.peer)]])


def halved(pool):
    """The default method from half the samples of the other programs."""
    rows, every = [], {case.name: case for case in cases()}
    for name in sorted({name.split(".")[0] for name in every}):
        few, many = ("1of20", "1of10") if "hnco" in name else ("1of8", "1of4")
        ours = [error for _, error in pool.map(one, [(case, ("bayes", "", "")) for case in cases(f"{name}.{few}")])]
        theirs = geometric_mean([case.peer for case in cases(f"{name}.{many}")])
        rows.append([name, geometric_mean(ours), theirs, geometric_mean(ours) / theirs])
    rows.append(["geometric mean", "", "", geometric_mean([row[-1] for row in rows])])
    table(["spectrum", "bayes, half the samples", "best other program", "ratio"], rows)


def series():
    """A relaxation series from the ubiquitin reference: each peak decays at a rate of its own, with fresh noise."""
    from scipy.ndimage import distance_transform_edt

    case, other = cases("ubiquitin-hsqc.1of4")
    rng, n, delays = np.random.default_rng(0), case.schedule.grid[0], np.linspace(0, 0.16, 6)
    peaks = find_peaks(case.truth, max(10 * noise_level(case.truth), 0.1 * case.truth.max()))
    rates = np.where(peaks, rng.uniform(6, 12, peaks.shape), 0)
    nearest = rates[tuple(distance_transform_edt(~peaks, return_distances=False, return_indices=True))]
    fid = case.full.view(np.complex64) * np.append(0.5, np.ones(n - 1))
    real = np.fft.fftshift(np.fft.ifft(fid, 4 * n), -1).real
    noise, rows = nusecho.Job(case.data, nusecho.Settings(method="ist", **QUICK)).noise, []
    full = [2 * np.fft.fft(np.fft.ifftshift(real * np.exp(-nearest * t), -1))[:, :n].copy().view(float) for t in delays]
    full = [plane + noise * rng.standard_normal(plane.shape) for plane in full]
    results = {"all increments": full}
    for name, schedules in (
        ("25 %, one schedule", [case.schedule] * 6),
        ("25 %, two in turn", [case.schedule, other.schedule] * 3),
    ):
        results[name] = nusecho.reconstruct(list(map(nusecho.Interferogram.from_grid, full, schedules))).fid.swapaxes(
            0, 1
        )
    for name, planes in results.items():
        heights = np.array([spectrum(plane)[peaks] for plane in planes])
        fitted = np.array([-np.polyfit(delays, np.log(abs(series)), 1, w=abs(series))[0] for series in heights.T])
        rows.append([name, int(peaks.sum()), f"{np.median(abs(fitted / rates[peaks] - 1)):.1%}"])
    table(["series", "peaks", "median error of the rates"], rows)


if __name__ == "__main__":
    asked = sys.argv[1:] or [*METHODS, "peers", "halved", "series"]
    with threadpool_limits(1), ProcessPoolExecutor() as pool:
        names = [name for name in asked if name not in ("peers", "halved", "series")]
        if names:
            table(
                ["method", "mean ratio", "worst", "24 in 2D (s)", "2 in 3D (s)"],
                (row(pool, name) for name in names),
            )
        if "peers" in asked:
            peers(pool)
        if "halved" in asked:
            halved(pool)
    if "series" in asked:
        series()
