"""Random 2D experiments of every kind, with their noiseless signals."""

import math
from dataclasses import dataclass

import numpy as np

from nusecho import Schedule
from nusecho.schedules import generate

POINTS = 192


@dataclass
class Experiment:
    """`signal` and `full` are complex, (direct points, increments); the second has noise of variance 1 in each part."""

    schedule: Schedule
    signal: np.ndarray
    full: np.ndarray
    tops: np.ndarray


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def envelopes(rng, count, x, decay, splitting):
    """Decays that are partly Gaussian or of two rates, with unresolved and resolved couplings."""
    rates = decay * rng.lognormal(0, rng.uniform(0.15, 0.6), (count, 1))
    rates += (rng.random((count, 1)) < rng.choice([0, 0.05, 0.2])) * log_uniform(rng, 2, 15, (count, 1))
    gaussian, fast = rng.choice([0, 0, 0.5, 1]), rng.choice([0, 0, 0, 0.2, 0.5])
    shape = (1 - fast) * np.exp(-rates * ((1 - gaussian) * x + gaussian * x**2)) + fast * np.exp(-4 * rates * x)
    for _ in range(rng.integers(1, 3)):
        shape = shape * np.cos(2 * np.pi * splitting * rng.uniform(0.3, 1.3, (count, 1)) * x)
    return shape


def heights(rng, systems, each, is_noesy):
    """Return (systems, each) heights in units of the noise of the spectrum, with their signs."""
    if is_noesy or (each > 1 and rng.random() < 0.7):  # a diagonal with cross peaks
        values = log_uniform(rng, 3, log_uniform(rng, 20, 500), (systems, each))
        values[:, 0] = values.max() * log_uniform(rng, 2, 60) * rng.lognormal(0, 0.5, systems)
    else:
        values = log_uniform(rng, 3.5, 500) * rng.lognormal(0, rng.uniform(0.25, 1.2), (systems, each))
        values *= np.where(
            rng.random(values.shape) < rng.choice([0, 0.3, 0.5]), log_uniform(rng, 0.01, 0.3, values.shape), 1
        )
    values *= np.where(rng.random(values.shape) < rng.choice([0, 0, 0, 0, 0.1, 0.5]), -1, 1)
    if each > 1 and rng.random() < 0.15:  # as in a ROESY
        values[:, 1:] *= -1
    return values * rng.choice([-1, 1])


def experiment(seed):
    rng = np.random.default_rng(seed)
    is_noesy = rng.random() < 0.3
    samples = int(rng.choice([40, 48, 64, 64, 80] if is_noesy else [8, 12, 16, 16, 20, 24, 24, 32, 32, 32, 40, 48, 64]))
    is_extended = rng.random() < 0.12  # to twice the increments, some of them from uniform data
    share = rng.choice([0.25, 0.5, 1]) if is_extended else log_uniform(rng, 0.1, 0.4)
    grid = min(128 if is_extended else 256, 8 * math.ceil(samples / share / 8))
    name = rng.choice(["poisson-gap", "exponential", "random"], p=[0.6, 0.35, 0.05])
    schedule = generate(grid, samples, str(name), seed=seed) if samples < grid else Schedule.full((grid,))
    n = 2 * grid if is_extended else grid

    acquired = int(POINTS / rng.choice([2, 2, 2.7, 4]))
    t, x = np.arange(acquired), np.arange(n) / grid
    window = np.cos(0.49 * np.pi * t / (acquired - 1)) ** rng.choice([1, 2, 2])
    window[0] /= 2
    direct_decay = log_uniform(rng, 1, 10)
    line_width = POINTS / acquired * (0.9 + direct_decay / 3.5)
    each = int(rng.choice([6, 8, 12] if is_noesy else [1, 1, 1, 2, 4, 6, 8, 8]))
    systems = max(2, round(log_uniform(rng, 0.04 if is_noesy else 0.015, 0.22) * samples * POINTS / line_width / each))
    count = systems * each

    centres = rng.normal(0.5, 0.22, (systems, 1)) if rng.random() < 0.3 else rng.uniform(0, 1, (systems, 1))
    along = np.exp(2j * np.pi * centres * t + 1j * rng.normal(0, rng.choice([0.01, 0.1]), (systems, 1)))
    along *= envelopes(rng, systems, t / acquired, direct_decay, rng.choice([0, 0.3, 0.6, 1.5]))
    profiles = np.repeat(np.fft.fft(along * window, POINTS).real, each, axis=0)
    profiles /= profiles.max(axis=1, keepdims=True)

    places = rng.normal(0, rng.uniform(0.08, 0.3), count) if rng.random() < 0.6 else rng.uniform(-0.45, 0.45, count)
    if rng.random() < 0.3:  # shoulders and satellites
        places[1::2] = places[::2][: count // 2] + rng.normal(0, 4 / grid, count // 2)
    decay = rng.choice([0.1, 1, 1, 1, 1, 1]) * log_uniform(rng, 0.5, 3.5)
    lines = np.exp(
        2j * np.pi * places[:, None] * np.arange(n) + 1j * rng.normal(0, rng.choice([0.003, 0.03]), (count, 1))
    )
    lines *= envelopes(rng, count, x, decay, rng.choice([0, 0, 0.15, 0.15, 0.3, 0.3, 0.8]))
    if rng.random() < 0.25:  # a resolved coupling, which all lines have or most of them
        coupling = log_uniform(rng, 0.6, 4) * rng.lognormal(0, rng.uniform(0.03, 0.3), (count, 1))
        lines *= np.cos(2 * np.pi * coupling * (rng.random((count, 1)) < rng.choice([0.6, 1, 1])) * x)
    amplitudes = heights(rng, systems, each, is_noesy).ravel() / np.sqrt(
        np.sum(np.exp(-2 * decay * x[schedule.points[:, 0]]))
    )
    signal = (profiles * amplitudes[:, None]).T @ lines

    if rng.random() < 0.15:  # the hump of a disordered part: very many weak lines
        many = np.exp(
            2j * np.pi * rng.normal(places[0], rng.uniform(0.03, 0.1), (80, 1)) * np.arange(n) - 3 * decay * x
        )
        shifts = rng.normal(0, 4 * line_width, 80).astype(int)
        height = amplitudes[0] / abs(amplitudes[0]) * np.median(abs(amplitudes)) * rng.uniform(0.05, 0.4)
        signal += height * np.array([np.roll(profiles[0], shift) for shift in shifts]).T @ many

    white = rng.standard_normal((2 * n, 2 * acquired)).view(complex)
    noise = np.ascontiguousarray(np.fft.fft(white * window, POINTS).real.T).view(complex) / np.linalg.norm(window)
    # t1 noise: every increment has a gain and a phase of its own.
    unsteady = rng.choice([0, 0, 0, 0.003, 0.01, 0.03]) * rng.standard_normal(2 * n).view(complex)
    tops = np.column_stack([profiles.argmax(axis=1), np.rint(2 * n * places).astype(int) % (2 * n)])
    return Experiment(schedule, signal, signal * (1 + unsteady) + noise, tops)
