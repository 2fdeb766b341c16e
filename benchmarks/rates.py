"""Rates from series: simulated NUS relaxation experiments at 25 %, and the measured inversion recovery.

Usage: python benchmarks/rates.py [simulated] [measured]

The simulation is written out here, and shares no code with the fit. Each peak has its own height, widths and rate.
"""

from dataclasses import dataclass

import nmrglue as ng
import numpy as np
from scipy.optimize import curve_fit

from common import SHARED, run_parts, table
from nusecho import Axis
from nusecho.formats import Experiment
from nusecho.schedules import generate
from nusecho_hosts import process

DIRECT, POINTS = Axis(label="1H", sw=2400.0, obs=600.0, center=8.3), 256
INDIRECT, GRID = Axis(label="15N", sw=1800.0, obs=60.8, center=118.0), 128
DELAYS = np.array([0.016, 0.128, 0.032, 0.192, 0.064, 0.096, 0.016, 0.256])
SEEDS = (11, 12, 13, 14)


@dataclass(frozen=True)
class Series:
    """`noise` is that of one point of an FID, in which the peaks start at 0.3 to 1."""

    name: str
    peaks: int
    noise: float
    model: str = "decay"
    listed: bool = True


CASES = (
    Series("60 peaks", 60, 0.3),
    Series("60 peaks, weak", 60, 1.5),
    Series("60 peaks, strong", 60, 0.05),
    Series("150 peaks", 150, 0.3),
    Series("150 peaks, strong", 150, 0.05),
    Series("60 peaks, no list", 60, 0.3, listed=False),
    Series("60 peaks, recovery", 60, 0.3, "recovery"),
)


def fitted(case, seed):
    """Return the true rate of each row of the table, its fitted rate, its error, and whether it has a note."""
    rng, schedule = np.random.default_rng(seed), generate(GRID, "25%", seed=seed)
    ppm = np.clip(rng.normal((8.3, 119), (0.6, 5), (case.peaks, 2)), (6.7, 105), (9.9, 131))
    widths, rates = rng.lognormal(np.log([20, 10]), 0.2, (case.peaks, 2)), rng.uniform(5, 20, case.peaks)
    course = np.exp(-np.outer(DELAYS, rates))
    heights = rng.uniform(0.3, 1, case.peaks) * (course if case.model == "decay" else 1 - 1.9 * course)
    direct, indirect = (
        np.exp(np.outer(2j * np.pi * (shifts - axis.center) * axis.obs - np.pi * width, steps / axis.sw))
        for axis, shifts, width, steps in zip(
            (DIRECT, INDIRECT), ppm.T, widths.T, (np.arange(POINTS), schedule.points[:, 0]), strict=True
        )
    )
    fids = np.einsum("pk,cks,kt->psct", heights, [indirect.real, indirect.imag], direct, optimize=True)
    fids += case.noise * (rng.normal(size=fids.shape) + 1j * rng.normal(size=fids.shape))
    experiment = Experiment.from_array(fids, schedule, DIRECT, [INDIRECT])
    found = process(experiment, at=ppm if case.listed else None, plane_values=DELAYS, fit=case.model, workers=1).rates
    places = np.column_stack([found["X_PPM"], found["Y_PPM"]])
    nearest = np.linalg.norm((places[:, None] - ppm) / (0.03, 0.3), axis=2).argmin(axis=1)
    return np.array([rates[nearest], found["RATE"], found["DRATE"], found["NOTE"] != ""])


def row(case):
    truth, rate, error, noted = np.hstack([fitted(case, seed) for seed in SEEDS])
    low, bias, high = np.nanquantile(rate / truth - 1, [0.25, 0.5, 0.75])
    # The error of the median follows from the scatter of the middle half.
    doubt, within = 0.93 * (high - low) / len(truth) ** 0.5, abs(rate - truth) < 2 * error
    shares = (np.nanmedian(error / truth), within.mean(), noted.mean())
    return [case.name, len(truth), f"{bias:+.2%} ± {doubt:.2%}", *(f"{share:.1%}" for share in shares)]


def simulated():
    table(["series", "rates", "bias", "usual error", "within two errors", "with a note"], map(row, CASES))


def measured():
    """Fit the rows of TopSpin's own 2rr with scipy, at the ten highest lines."""
    folder = SHARED / "data/bruker/series-inversion-recovery"
    ours = process(folder, fit="recovery").rates
    parameters, rows = ng.bruker.read_pdata(str(folder / "pdata/1"))
    procs, delays = parameters["procs"], [float(word.strip("s")) for word in (folder / "vdlist").read_text().split()]
    shifts = procs["OFFSET"] - np.arange(procs["SI"]) * procs["SW_p"] / procs["SF"] / procs["SI"]

    def compared(k):
        heights = rows[: len(delays), abs(shifts - ours["X_PPM"][k]).argmin()]
        (*_, t1), _ = curve_fit(lambda t, a, b, t1: a - b * np.exp(-t / t1), delays, heights / heights[0], (1, 2, 1))
        return [f"{ours['X_PPM'][k]:.3f}", f"{ours['TAU'][k]:.3f} ± {ours['DTAU'][k]:.3f}", f"{t1:.3f}"]

    table(["ppm", "T1 in s", "from the 2rr"], map(compared, range(10)))


if __name__ == "__main__":
    run_parts(simulated, measured)
