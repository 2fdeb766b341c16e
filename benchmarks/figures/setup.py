"""What the papers' figures share: their way to reconstruct, simulated lines, and the pictures."""

import logging
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from PIL import Image

import nusecho
from common import QUICK
from nusecho_hosts.plots import save

# The representation and the spectrum points per increment. The papers compare the first with the last.
WAYS = {"baseline": ("plain", 1), "free extension": ("plain", 2), "echo": ("echo", 2)}


def as_published(data, method, way, noise=None, **options):
    """Return the filled signal, from atoms without decay."""
    representation, oversampling = WAYS[way]
    options |= {"decay": 0, "oversampling": oversampling}
    settings = {"method": method, "representation": representation, "options": options, "noise": noise}
    return nusecho.reconstruct(data, workers=1, **settings, **QUICK).fid


def filled(fids, schedule, method, way, noise=None, **options):
    """The same for complex signals (..., increments), each of which is a direct point."""
    data = nusecho.Interferogram.from_grid(np.atleast_2d(fids).copy().view(float), schedule)
    return as_published(data, method, way, noise, **options).view(np.complex64).reshape(np.shape(fids))


def lines(n, places, amplitudes, widths):
    """Return n points of Lorentzians. A place runs from 0 to 1, and a width is in points of an n-point spectrum."""
    rates = 2j * np.pi * (0.5 - np.asarray(places)) - np.pi * np.asarray(widths) / n
    return np.asarray(amplitudes) @ np.exp(np.outer(rates, np.arange(n)))


def noise(n, seed):
    return np.random.default_rng(seed).standard_normal(2 * n).view(complex)


def real(fids, size, first=0.5):
    """Return the real spectrum without a window."""
    scale = np.append(first, np.ones(np.shape(fids)[-1] - 1))
    return np.fft.fftshift(np.fft.ifft(fids * scale, size, norm="forward"), -1).real


def distance(got, want):
    return np.linalg.norm(got - want, axis=-1) / np.linalg.norm(want, axis=-1)


def in_parallel(function, tasks):
    with ProcessPoolExecutor(initializer=logging.disable, initargs=(logging.WARNING,)) as pool:
        return np.array(list(pool.map(function, tasks)))


def keep(picture, name):
    """Save a picture with few colours, which makes it small."""
    path = Path("build/papers", f"{name}.png")
    save(picture, path)
    Image.open(path).convert("RGB").quantize(32).save(path, optimize=True)
