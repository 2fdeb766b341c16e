"""What many tests need: the measured data, and the command as users run it."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from nusecho import Axis, Entry, Interferogram, Job, Registry, Settings, Solver
from nusecho.files import read_schedule
from nusecho.schedules import generate
from nusecho.scores import find_peaks

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("NUSECHO_SHARED", ROOT.parent / "shared"))
NUSECHO = str(Path(sys.executable).with_name("nusecho"))


def require(present, reason):
    """Skip the test where something outside the project is absent. In CI that is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def measured(name):
    """Return the path of a measured data set."""
    path = SHARED / "data" / name
    require(path.exists(), f"the measured data set {name} is not beside the checkout")
    return path


def nusecho(*arguments, stdin=b"", **kwargs):
    """Run the installed command in a process of its own."""
    return subprocess.run([NUSECHO, *map(str, arguments)], input=stdin, capture_output=True, **kwargs)


def opened(path):
    """Return the values and ppm scales of an NMRPipe spectrum, as nmrglue reads them."""
    dic, data = ng.pipe.read(str(path))
    return data, [ng.pipe.make_uc(dic, data, k).ppm_scale() for k in range(data.ndim)]


def likeness(first, second):
    """Return the signed correlation of two NMRPipe spectra."""
    return np.corrcoef(opened(first)[0].ravel(), opened(second)[0].ravel())[0, 1]


def record(path="out.ft2"):
    return json.loads(Path(f"{path}.json").read_text())


def distance(got, want):
    return float(np.linalg.norm(np.asarray(got, complex) - want) / np.linalg.norm(np.asarray(want, complex)))


def analytic(grid, places, amplitudes, decay=1.0, start=0.0, phase=0.0):
    """Return (direct points, 2 n_d, ..., 2 n_1) from the textbook formula, without the package's simulator.

    A place is the position in NMRPipe's spectrum, from 0 at the left edge to 1 at the right.
    """
    lines = np.ones(len(places))
    for n, f in zip(grid[::-1], np.transpose(places)[::-1], strict=True):
        t = np.arange(n) + start
        fids = np.exp(2j * np.pi * np.outer(0.5 - f, t) - decay * t / n + 1j * np.radians(phase))
        lines = np.einsum("p...,pt->p...t", lines, fids.view(float))
    return np.tensordot(np.atleast_2d(amplitudes), lines, 1).astype(np.float32)


def protein(grid, points=32, peaks=10, noise=0.01, seed=0, **shape):
    """Return noisy full data whose peaks each span a few direct points, with empty ones at both ends."""
    rng = np.random.default_rng(seed)
    along = np.exp(-0.5 * ((np.arange(points)[:, None] - rng.uniform(0.3, 0.8, peaks) * points) / 1.3) ** 2)
    fid = analytic(grid, rng.uniform(0.1, 0.9, (peaks, len(grid))), along * rng.uniform(0.4, 1, peaks), **shape)
    return fid + np.float32(noise) * rng.standard_normal(fid.shape, np.float32)


def spectrum(fid):
    """Return the real spectrum by plain numpy: squared cosine, first point halved, twice the size."""
    for axis in range(1, fid.ndim):
        rows = np.moveaxis(fid, axis, -1)
        n = rows.shape[-1] // 2
        window = np.cos(0.49 * np.pi * np.arange(n) / (n - 1)) ** 2
        window[0] /= 2
        transformed = np.fft.ifft((rows[..., ::2] + 1j * rows[..., 1::2]) * window, 2 * n) * 2 * n
        fid = np.moveaxis(np.fft.fftshift(transformed, -1).real, -1, axis)
    return fid


def error(fid, full):
    return distance(spectrum(fid), spectrum(full))


def stream(values, codes, complex_, frequency, order="<", more=()):
    """Return an NMRPipe stream, built word by word from the format's description.

    `values` has the slowest axis first, and real and imaginary points alternating. The others have the fastest first.
    """
    words = np.zeros(512, np.float32)
    words[[1, 2, 9, 57, 256, 15, 32, 442]] = 0xEEEEEEEE, 2.345, values.ndim, values.ndim > 2, 2, 1, 1, 1
    words[[55, 56, 51, 54]] = 1
    words[24:28] = [*codes, *(code for code in (2, 1, 3, 4) if code not in codes)]
    words[[106, 221]] = not any(complex_[:2]), codes[0] == 1 and values.ndim == 2
    for position, (code, n) in enumerate(zip(codes, values.shape[::-1], strict=True)):
        pairs = complex_[position] and (position == 0 or (position == 1 and not complex_[0]))
        words[(99, 219, 15, 32)[position]] = n // 2 if pairs else n
        words[(55, 56, 51, 54)[code - 1]] = not complex_[position]
        words[(222, 220, 13, 31)[code - 1]] = frequency[position]
        words[(428, 95, 50, 53)[code - 1]] = n // (1 + complex_[position])
    words[[229, 100, 11, 29, 218, 119, 10, 28, 67, 66, 68, 69]] = np.repeat([2000, 100, 50], 4)
    for word, value in dict(more).items():
        words[word] = value
    if complex_[0]:
        values = np.concatenate([values[..., ::2], values[..., 1::2]], axis=-1)
    header = bytearray(words.astype(f"{order}f4").tobytes())
    header[64:80] = b"HN\0\0\0\0\0\0N15\0\0\0\0\0"
    return bytes(header) + values.astype(f"{order}f4").tobytes()


def expanded(fid, **how):
    """Return a stream in SMILE's axis order."""
    d = fid.ndim - 1
    return stream(fid, [*(1, 3, 4)[:d], 2], [True] * d + [False], [False] * d + [True], **how)


def unstream(raw, order="<"):
    """Return the header words and the values of a stream in SMILE's axis order."""
    words = np.frombuffer(raw, f"{order}f4")
    outer = [int(words[word]) for word in (32, 15, 219)][4 - int(words[9]) :]
    return words[:512], words[512:].reshape(*outer, 2, int(words[99])).swapaxes(-1, -2).reshape(*outer, -1)


def sampled(full, points="30%", axes=(), **how):
    return Interferogram.from_grid(full, generate([n // 2 for n in full.shape[:0:-1]], points, **how), axes)


def reference(name, level):
    """Return a measured, fully sampled interferogram, and its samples on one of the schedules of the benchmarks."""
    full = unstream(measured(f"reference/{name}.ft1").read_bytes())[1]
    schedule = read_schedule(measured(f"reference/{name}.{level}.nuslist"), [n // 2 for n in full.shape[:0:-1]])
    return full, Interferogram.from_grid(full, schedule)


def choosing(solver):
    """Return the settings that choose a class of solver which is not installed."""
    known = Registry()
    known.entries = [*known.entries, Entry(solver, "solver", "test", "")]
    return {"method": solver.name, "registry": known}


def problem_of(full, samples, axes=(), direct=None, **how):
    """Return what a solver gets of data whose noise is 1."""
    seen = []

    @dataclass(frozen=True)
    class Looking(Solver):
        name = "looking"

        def prepare(self, problem):
            seen.append(problem)
            return self

        def solve(self, problem):
            raise NotImplementedError

    data = replace(sampled(full, samples, axes, **how), direct=direct or Axis())
    Job(data, Settings(noise=1, check=False, phases="keep", **choosing(Looking)))
    return seen[0]


def with_error_bars(job, transform=None):
    """Return the whole result of a job, and its standard deviation."""
    blocks = list(job.blocks(transform=transform, uncertainty=True))
    return np.concatenate([block.data for block in blocks]), np.concatenate([block.deviation for block in blocks])


def topspins(folder):
    dic, data = ng.bruker.read_pdata(str(folder))
    procs = [dic[name] for name in ("proc3s", "proc2s", "procs")[-data.ndim :]]
    return data, [p["OFFSET"] - np.arange(p["SI"]) * p["SW_p"] / p["SF"] / p["SI"] for p in procs]


def tops(data, scales, count):
    index = np.argwhere(find_peaks(data, 0))
    index = index[np.argsort(-abs(data[tuple(index.T)]))[:count]]
    return np.column_stack([scale[at] for scale, at in zip(scales, index.T, strict=True)]), data[tuple(index.T)]
