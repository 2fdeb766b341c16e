"""`nusecho simulate`: make a NUS data set from a peak list."""

import math
from collections.abc import Sequence
from typing import Any

import click
import numpy as np

from nusecho import Array, Axis, InputError
from nusecho.files import Peaks, read_peaks

from ..disk.gate import check_folder
from ..formats.bruker.folder import Folder
from ..formats.bruker.jcamp import file_name
from ..formats.common.dataset import files_of
from ..formats.common.nuclei import nucleus_of
from ..formats.common.plane_values import given_plane_values
from ..trials.synthetic import acquisition, write_synthetic
from . import common_flags, schedule_flags
from .checking import NumberRange, warn_unused

# A larger data set is more likely a slip in --grid or --points than a wish.
_MOST_BYTES = 8e9
# This is far above any signal, and the squares of such noise still fit a float32.
_MOST_NOISE = 1e6


@click.command(cls=schedule_flags.Listing)
@click.argument("peaks", type=common_flags.PATH)
@click.option("-o", "--out", type=common_flags.PATH, required=True, help="The Bruker folder to write.")
@schedule_flags.grid_flag
@click.option("--nuclei", default="1H,15N,13C,1H", metavar="A,B,...", help="The nuclei, the direct one first.")
@click.option(
    "--field",
    default=600.0,
    type=NumberRange(1, 5000),
    show_default=True,
    help="The 1H frequency in MHz.",
)
@click.option("--like", type=common_flags.PATH, help="Or: a Bruker folder whose acquisition parameters to take.")
@click.option(
    "--noise",
    default=0.02,
    type=NumberRange(0, _MOST_NOISE),
    show_default=True,
    help="Relative to the highest peak's amplitude.",
)
@click.option("--delays", metavar="FILE|LIST", help="Write a relaxation series with these delays, such as 10ms,50ms.")
@click.option("--rates", default="10", show_default=True, metavar="R,R,...",
              help="The peaks' decay rates in 1/s, repeated as far as needed.")  # fmt: skip
@schedule_flags.flags
@common_flags.overwrite
def command(**given: Any) -> None:
    """Write the experiment that would give the peak list PEAKS, with its heights and line widths."""
    peaks, out = read_peaks(given["peaks"]), given["out"]
    source = Folder.around(given["like"]) if given["like"] else None
    if given["like"] and not source:
        raise InputError(f"--like: found no acqus with {given['like']}; expected a Bruker folder.")
    like = files_of(source.expno, source.procno) if source else ()
    check_folder(out, given["overwrite"], [given["peaks"], *schedule_flags.inputs(given), *like])
    if source:
        warn_unused(["nuclei", "field"], "beside --like, whose parameters give the nuclei and the field")
        stored = source.parameters()
        files = [stored[name] for name in (file_name("acqu", k) for k in range(4)) if name in stored]
    else:
        files = acquisition(_axes(peaks, given["nuclei"], given["field"]))
    delays, rates = _relaxation(given, peaks)
    grid, numbers = given["grid"], files[0].get("TD")
    sample_bytes = max(len(delays), 1) * 2 ** len(grid) * 8 * (numbers if isinstance(numbers, int) else 0)
    # Choosing a million samples takes a while, so their size is checked first.
    _check_size(_samples_asked(given["points"], grid) * sample_bytes)
    schedule = schedule_flags.chosen(given, grid, seeds_noise=given["noise"] > 0)
    _check_size(len(schedule) * sample_bytes)
    peaks.height[:] /= abs(peaks.height).max() or 1.0
    write_synthetic(
        out,
        files,
        schedule,
        peaks,
        noise=given["noise"],
        seed=given["seed"],
        template=source.expno if source else None,
        delays=delays,
        rates=rates,
    )


def _relaxation(given: dict[str, Any], peaks: Peaks) -> tuple[Sequence[float], Array | float]:
    """Return the delays of a series, if one is wanted, and the rate of each peak."""
    if not given["delays"]:
        warn_unused(["rates"], "without --delays")
        return (), 0.0
    if given["like"] or len(given["grid"]) > 1:
        raise InputError("--delays makes a series of 2D spectra, so it needs one --grid, and no --like.")
    delays = given_plane_values(given["delays"], "--delays").values
    try:
        rates = np.array(given["rates"].split(","), float)
    except ValueError:
        raise InputError(f"--rates: found {given['rates']!r}, expected numbers between commas.") from None
    if len(delays) < 2 or min(delays) < 0 or not np.all(np.isfinite(rates) & (rates >= 0)):
        raise InputError("a series needs at least two --delays, and neither these nor the --rates may be negative.")
    return delays, np.resize(rates, len(peaks.ppm))


def _axes(peaks: Peaks, names: str, field: float) -> list[Axis]:
    """Return axes of these nuclei that hold all the peaks, the direct one first."""
    labels, ndim = names.upper().split(","), peaks.ppm.shape[1]
    nuclei = [nucleus for label in labels[:ndim] if (nucleus := nucleus_of(label))]
    if len(nuclei) < ndim:
        raise InputError(f"--nuclei: expected {ndim} of 1H, 2H, 13C, 15N, 19F, 31P; found {names}.")
    if len(labels) > ndim:
        warn_unused(["nuclei"], f"beyond its first {ndim} names, since the peaks are {ndim}D")
    axes = []
    for nucleus, shifts in zip(nuclei, peaks.ppm.T, strict=True):
        obs = field * nucleus.ratio
        # The axis has a margin of 15 % on either side, and room for the width of a single peak.
        width, center = max(1.3 * np.ptp(shifts) * obs, 500.0), (shifts.min() + shifts.max()) / 2
        axes.append(Axis(label=nucleus.name, sw=float(width), obs=obs, center=float(center)))
    return axes


def _samples_asked(points: str | None, grid: Sequence[int]) -> float:
    """Return about how many samples --points stands for; 0 where it is wrong, which the generator will say."""
    try:
        total = math.prod(grid)
        count = float(points[:-1]) * total / 100 if points and points.endswith("%") else float(points or 0)
    except (ValueError, OverflowError):
        return 0
    return count if count <= total else 0


def _check_size(size: float) -> None:
    if size > _MOST_BYTES:
        raise InputError(
            f"these data would take {size / 1e9:,.0f} GB; the limit is {_MOST_BYTES / 1e9:.0f} GB. "
            "Ask for fewer --points or a smaller --grid."
        )
