"""Mayzel, Kazimierczuk and Orekhov (2014): figures 1, 2 and A1 to A4."""

import itertools
import tempfile
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter

import nusecho
from common import cases, spectrum, table
from nusecho.echo import mirror
from nusecho.schedules import generate
from nusecho.scores import find_peaks, noise_level
from nusecho_hosts.plots import POSITIVE, figure

from .setup import WAYS, as_published, in_parallel, keep

# Their HSQC: increments, 15N width in Hz, and the half width of a signal region along 1H in ppm.
INCREMENTS, WIDTH, HALF_PPM = 98, 98 / 0.034, 37.6 / 800
# Their schedules come from nussampler. Ours fall by this much over the grid, which is about as the signal does.
DENSITY = {"decay": 1}
# 0.25, 0.7 and 6.1 % of their HNCO's grid are 24, 66 and 578 samples.
SAMPLES = (24, 33, 47, 66, 94, 133, 188, 266, 376, 578)


def tops(truth):
    return find_peaks(truth, max(10 * noise_level(truth), 0.02 * truth.max())) & (truth > 0)


def scores(got, truth, peaks, reach):
    """Return their two measures: the correlation of the heights, and the RMSD around the peaks over the noise."""
    regions = maximum_filter(peaks, 2 * np.rint(reach).astype(int) + 1)
    rmsd = np.sqrt(np.mean((got - truth)[regions] ** 2)) / noise_level(truth)
    return np.corrcoef(got[peaks], truth[peaks])[0, 1], rmsd


@cache
def hsqc():
    """Return our HSQC with their increments, width and range of 8.8 to 8.3 ppm; its peaks; and its noise."""
    (whole,) = cases("ubiquitin-hsqc.1of4a")
    whole = replace(whole, full=whole.full[:, : 2 * INCREMENTS], axes=(replace(whole.axes[0], sw=WIDTH),))
    ppm = whole.direct.ppm(len(whole.full))
    strip = np.flatnonzero((ppm < 8.8) & (ppm > 8.3))
    direct = replace(whole.direct, sw=whole.direct.sw * len(strip) / len(ppm), center=ppm[strip[len(strip) // 2]])
    at = np.nonzero(tops(whole.truth))
    listed = np.column_stack([ppm[at[0]], whole.axes[0].ppm(4 * INCREMENTS)[at[1]]])
    noise = nusecho.Job(replace(whole, schedule=nusecho.Schedule.full(INCREMENTS)).data).noise
    return replace(whole, full=whole.full[strip], direct=direct), listed, noise


def sift_spectrum(way, share, hertz, degrees, seed):
    case, listed, noise = hsqc()
    schedule = generate(INCREMENTS, int(share * INCREMENTS), "exponential", options=DENSITY, seed=seed)
    data = replace(case, schedule=schedule, axes=(replace(case.axes[0], p0=degrees),)).data
    with tempfile.TemporaryDirectory() as scratch:
        np.savetxt(Path(scratch, "peaks.csv"), listed, "%.4f", ",", header="X_PPM,Y_PPM", comments="")
        support = {"peaks": Path(scratch, "peaks.csv"), "width": hertz, "direct_width": 2 * HALF_PPM * case.direct.obs}
        return spectrum(as_published(data, "sift", way, noise, **support))


def sift_scores(task):
    case = hsqc()[0]
    reach = (HALF_PPM * case.direct.obs / case.direct.sw * len(case.full), 30 / WIDTH * 4 * INCREMENTS)
    return scores(sift_spectrum(*task), case.truth, tops(case.truth), reach)


def over(function, *values):
    """Return both measures for every combination of the values."""
    return in_parallel(function, itertools.product(*values)).reshape(*map(len, values), 2)


def contours(panel, plane, top, title):
    panel.contour(plane.T, 0.05 * top * 1.6 ** np.arange(7), colors=POSITIVE, linewidths=0.5)
    panel.set(title=title, xticks=[], yticks=[])


def samples_needed(counts, curves):
    """Return how many times the echo's samples each way needs for its RMSD, as a median over the lower half."""
    some = slice(len(counts) // 2)
    needed = [np.interp(-np.log(curves[-1][some]), -np.log(curve), np.log(counts)) for curve in curves]
    return [float(np.median(np.exp(logs) / counts[some])) for logs in needed]


def sift():
    ways, truth = list(WAYS), hsqc()[0].truth
    correlations = over(sift_scores, ways, [0.25], [60], [0], range(500))[:, 0, 0, 0, :, 0]
    degrees, shares, widths = (
        [0, 15, 30, 45, 60, 90],
        [0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.65, 0.8],
        [40, 60, 90, 130, 200],
    )
    phased = np.median(over(sift_scores, ["echo"], [0.25], [60], degrees, range(50))[0, 0, 0, :, :, 0], axis=1)
    rmsd = over(sift_scores, ways, shares, widths, [0], range(10))[..., 0, :, 1].mean(axis=-1)
    picture, panels = figure(3, 2, 3.8, 3.1)
    contours(panels[0], truth, truth.max(), "full data")
    for panel, way in zip(panels[1:], ("baseline", "echo"), strict=False):
        contours(panel, sift_spectrum(way, 0.25, 60, 0, 0), truth.max(), f"SIFT at 25 %, {way}")
    for way, values, curve in zip(ways, correlations, rmsd.min(axis=2), strict=True):
        panels[3].hist(values, np.linspace(0.7, 1, 46), histtype="step", label=way)
        panels[5].semilogy(100 * np.array(shares), curve, "o-")
    panels[3].set(xlabel="correlation of the heights", ylabel="schedules")
    panels[3].legend()
    panels[4].plot(degrees, phased, "o-", color="C2")
    panels[4].axhline(np.median(correlations[0]))
    panels[4].set(xlabel="uncorrected phase (degrees)", ylabel="correlation")
    panels[5].set(xlabel="sampled (%)", ylabel="RMSD / noise, at the best support")
    keep(picture, "mayzel-sift")
    print("SIFT with the echo at", degrees, "degrees:", phased.round(3))
    yield "SIFT at 25 %, 60 Hz: correlation", *np.median(correlations, axis=1)
    turned = np.median(over(sift_scores, ways, [0.25], [40], [90], range(50))[:, 0, 0, 0, :, 0], axis=1)
    yield "the same: RMSD", *rmsd[:, 2, 1]
    yield "the same: best support (Hz)", *np.take(widths, rmsd[:, 2].argmin(axis=1))
    yield "SIFT at 40 Hz and 90 degrees: correlation", *turned
    yield "SIFT: samples for the echo's RMSD", *samples_needed(np.array(shares), rmsd.min(axis=2))


@cache
def hnco():
    (case,) = cases("1of10a")
    noise = nusecho.Job(replace(case, schedule=nusecho.Schedule.full(case.schedule.grid)).data).noise
    return replace(case, full=case.full[14:30]), noise


def irls_spectrum(way, count, seed, p=0):
    """The paper prefers a non-convex norm, and does not give its p."""
    case, noise = hnco()
    schedule = generate(case.schedule.grid, count, "exponential", options=DENSITY, seed=seed)
    return spectrum(as_published(replace(case, schedule=schedule).data, "irls", way, noise, p=p, iterations=20))


def irls_scores(task):
    """The regions are 50 Hz on either side of a peak."""
    case = hnco()[0]
    axes = zip((case.direct, *case.axes[::-1]), (len(cases("1of10a")[0].full), *case.truth.shape[1:]), strict=True)
    return scores(irls_spectrum(*task), case.truth, tops(case.truth), [50 / axis.sw * n for axis, n in axes])


def irls():
    ways, truth = list(WAYS), hnco()[0].truth
    correlations = over(irls_scores, ways, [66], range(20))[:, 0, :, 0]
    rmsd = over(irls_scores, ways, SAMPLES, range(3))[..., 1].mean(axis=-1)
    picture, panels = figure(4, 1, 3.0, 3.1)
    draw = partial(contours, top=truth.max())
    draw(panels[0], truth.max(axis=0), title="full data")
    for panel, way in zip(panels[1:], ("baseline", "echo"), strict=False):
        draw(panel, irls_spectrum(way, 66, 0).max(axis=0), title=f"IRLS, 66 samples, {way}")
    for way, curve in zip(ways, rmsd, strict=True):
        panels[3].loglog(SAMPLES, curve, "o-", label=way)
    panels[3].minorticks_off()
    panels[3].set_xticks([30, 100, 300], [30, 100, 300])
    panels[3].set_yticks([2, 5, 10], [2, 5, 10])
    panels[3].set(xlabel="samples", ylabel="RMSD / noise")
    panels[3].legend()
    keep(picture, "mayzel-irls")
    yield "IRLS from 66 samples: correlation", *np.median(correlations, axis=1)
    yield "the same: RMSD", *rmsd[:, SAMPLES.index(66)]
    yield "IRLS: samples for the echo's RMSD", *samples_needed(np.array(SAMPLES), rmsd)
    convex = over(irls_scores, ways, SAMPLES, range(3), [1])[..., 0, 1].mean(axis=-1)
    yield "the same with p = 1", *samples_needed(np.array(SAMPLES), convex)


def echoes():
    """The spectra of a FID, its virtual echo and the true echo, against their formulas."""
    t, phase, w = np.arange(-256, 256), np.exp(0.15j * np.pi), 2 * np.pi * np.fft.fftshift(np.fft.fftfreq(512))
    true, line = np.exp(0.5j * t - 0.03 * abs(t)) * phase, 1 / (0.03 + 1j * (w - 0.5))
    signals = {
        "FID": (true * np.heaviside(t, 0.5), phase * line),
        "virtual echo": (np.fft.fftshift(mirror(true[256:].view(float), [nusecho.Axis()])), 2 * (phase * line).real),
        "true echo": (true, 2 * phase * line.real),
    }
    picture, panels = figure(3, 2, 3.8, 1.9)
    for k, (name, (signal, formula)) in enumerate(signals.items()):
        found = np.fft.fftshift(np.fft.fft(np.fft.ifftshift(signal)))
        print(f"{name}: within {abs(found - formula)[200:400].max() / abs(found).max():.1%} of the formula")
        panels[k].plot(t, signal.real, t, signal.imag, linewidth=0.8)
        panels[k + 3].plot(w[200:400], found.real[200:400], w[200:400], found.imag[200:400], linewidth=0.8)
        panels[k].set_title(name)
    keep(picture, "mayzel-echoes")


def mayzel():
    echoes()
    table(["measure", *WAYS], [*sift(), *irls()])
