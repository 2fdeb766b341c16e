"""Schuyler, Maciejewski, Stern and Hoch (2013): figure 2, one component of each of 64 increments."""

import numpy as np

from nusecho import Schedule
from nusecho import hypercomplex as hx
from nusecho_hosts.plots import figure

from .setup import keep

N = 64


def random_phase(seed, count=N):
    rng = np.random.default_rng(seed)
    return Schedule(rng.permutation(N)[:count], N, np.eye(2, dtype=bool)[rng.integers(2, size=count)])


def schuyler():
    t, schedule = np.arange(N), random_phase(0)
    data = (
        (np.exp((-2j * np.pi * 12 / N - 0.01) * t) + 1j * np.exp((2j * np.pi * 20 / N - 0.01) * t))
        .view(float)
        .reshape(N, 2)
    )
    terms = [hx.convolve(hx.dft(data * unit), psf) for unit, psf in zip(np.eye(2), hx.psf_set(schedule), strict=True)]
    direct = hx.dft(hx.hadamard(data, hx.sampling_function(schedule)))
    print(f"The sum of the convolutions is within {abs(sum(terms) - direct).max():.0e} of the transform.")
    for count in (N, 48, 32):
        ratios = [hx.peak_to_sidelobe(random_phase(seed, count)) for seed in range(2000)]
        print(f"{count} increments: ratios at 5, 50 and 95 % are", np.quantile(ratios, [0.05, 0.5, 0.95]).round(1))
    shown = {"full data": hx.dft(data), "real samples": terms[0], "imaginary samples": terms[1], "their sum": direct}
    picture, panels = figure(4, 1, 2.9, 2.0)
    for panel, (title, values) in zip(panels, shown.items(), strict=True):
        panel.plot(np.fft.fftshift(values, 0), linewidth=0.9)
        panel.set(title=title, xticks=[], yticks=[])
    keep(picture, "schuyler")
