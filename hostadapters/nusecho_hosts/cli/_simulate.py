"""`nusecho simulate`: make a NUS data set from a peak list."""

from typing import Any

import click
import numpy as np

from nusecho import Axis, InputError
from nusecho.files import read_peaks

from ..trials._synthetic import acquisition, write_synthetic
from ..vendors._bruker import Folder
from ..vendors._bruker_writer import check_new
from ..vendors._jcamp import file_name
from . import _choosing, _flags

# Frequencies relative to that of 1H.
_RATIOS = {"1H": 1.0, "2H": 0.153506, "13C": 0.251450, "15N": 0.101329, "19F": 0.940940, "31P": 0.404807}


@click.command(cls=_choosing.Listing)
@click.argument("peaks", type=_flags.PATH)
@click.option("-o", "--out", type=_flags.PATH, required=True, help="The Bruker folder to write.")
@click.option(
    "--grid", type=int, multiple=True, required=True, metavar="N [N ...]", help="Complex increments per axis."
)
@click.option("--nuclei", default="1H,15N,13C,1H", metavar="A,B,...", help="The nuclei, the direct one first.")
@click.option(
    "--field",
    default=600.0,
    type=click.FloatRange(1, 5000),
    show_default=True,
    help="The 1H frequency in MHz.",
)
@click.option("--like", type=_flags.PATH, help="Or: a Bruker folder whose acquisition parameters to take.")
@click.option(
    "--noise",
    default=0.02,
    type=click.FloatRange(0),
    show_default=True,
    help="Relative to the highest peak's amplitude.",
)
@_choosing.flags
@_flags.overwrite
def command(**given: Any) -> None:
    """Write the experiment that would give the peak list PEAKS, with its heights and line widths."""
    peaks, schedule = read_peaks(given["peaks"]), _choosing.chosen(given, given["grid"])
    source = Folder.around(given["like"]) if given["like"] else None
    if given["like"] and not source:
        raise InputError(f"--like: found no acqus with {given['like']}; expected a Bruker folder.")
    check_new(given["out"], given["overwrite"], source)
    if source:
        stored = source.parameters()
        files = [stored[name] for name in (file_name("acqu", k) for k in range(4)) if name in stored]
    else:
        nuclei = given["nuclei"].upper().split(",")[: peaks.ppm.shape[1]]
        if len(nuclei) < peaks.ppm.shape[1] or not set(nuclei) <= set(_RATIOS):
            raise InputError(
                f"--nuclei: expected {peaks.ppm.shape[1]} of {', '.join(_RATIOS)}; found {given['nuclei']}."
            )
        axes = []
        for label, shifts in zip(nuclei, peaks.ppm.T, strict=True):
            obs = given["field"] * _RATIOS[label]
            width, center = max(1.3 * np.ptp(shifts) * obs, 500.0), (shifts.min() + shifts.max()) / 2
            axes.append(Axis(label=label, sw=float(width), obs=obs, center=float(center)))
        files = acquisition(axes, 512)
    peaks.height[:] /= abs(peaks.height).max() or 1.0
    write_synthetic(
        given["out"],
        files,
        schedule,
        peaks,
        noise=given["noise"],
        seed=given["seed"],
        template=source.expno if source else None,
    )
