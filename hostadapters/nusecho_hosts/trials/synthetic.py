"""A peak list, written as the Bruker experiment that would have given it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array, Axis, InputError, Schedule
from nusecho.files import Peaks, format_schedule
from nusecho.simulation import simulate

from ..formats.bruker import axes as bruker
from ..formats.bruker.jcamp import Parameters, file_name
from ..formats.bruker.new_folder import staged_folder, write_fids, write_parameters
from ..formats.common.nuclei import frequency_of
from ..formats.common.quadrature import ECHO_ANTIECHO, QF, STATES, STATES_TPPI, mixing

# The width of a line for which the list gives none, about that of an amide proton in a small protein.
_LINE_WIDTH_HZ = 15.0
# The amplitude of a peak of height 1. It is large, so that rounding to a ser of integers does not matter.
_AMPLITUDE = 1e6


def acquisition(axes: Sequence[Axis], points: int = 512) -> list[dict[str, Any]]:
    """Return the parameters of a States-TPPI experiment with a digital filter. The direct axis comes first."""
    files: list[dict[str, Any]] = []
    for axis in axes:
        assert axis.sw and axis.obs and axis.center is not None
        carrier = frequency_of(axis.center, axis.obs)
        frequencies = {"BF1": axis.obs, "SFO1": carrier, "O1": axis.center * axis.obs}
        widths = {"SW_h": axis.sw, "SW": axis.sw / carrier}
        files.append(frequencies | widths | {"NUC1": axis.label, "FnMODE": bruker.FNMODE[STATES_TPPI] if files else 0})
    files[0] |= {"TD": 2 * points, "PARMODE": len(axes) - 1, "AQ_mod": 3, "DTYPA": 2, "BYTORDA": 0, "NC": 0}
    # The filter's delay is that of a current console. A very short FID has no room for it.
    files[0] |= {"GRPDLY": 68.0 if points > 255 else 0.0, "DSPFVS": 21, "DECIM": 1}
    files[0] |= {"NS": 1, "RG": 1, "AQSEQ": 0, "PULPROG": "simulated"}
    return files


def nus_parameters(schedule: Schedule, parts: int) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Return, for each dimension, what TopSpin's status and set-up files say of non-uniform sampling."""
    fids = [len(schedule) * parts**schedule.ndim] + [1] * (schedule.ndim - 1)
    direct = {"FnTYPE": 2, "AQSEQ": 0, "NusAMOUNT": round(100 * schedule.coverage, 2)}
    return [(direct, {})] + [
        ({"TD": td, "NusTD": parts * n}, {"TD": parts * n}) for td, n in zip(fids, schedule.grid, strict=True)
    ]


def write_synthetic(
    path: Path,
    files: Sequence[Mapping[str, Any]],
    schedule: Schedule,
    peaks: Peaks,
    *,
    noise: float,
    seed: int = 0,
    template: Path | None = None,
    delays: Sequence[float] = (),
    rates: Array | float = 0.0,
) -> None:
    """Write a NUS folder with all phases zero. `noise` is relative to the amplitude of a peak of height 1.

    With `delays` it is a series with a plane for each, in which the peaks decay at their `rates`.
    """
    acqu = [Parameters(file_name("acqu", k), values) for k, values in enumerate(files)]
    none = Parameters("procs", {})
    modes = [bruker.quadrature(acqu[k], none, k) for k in range(1, len(acqu))]
    if not set(modes) <= {STATES, STATES_TPPI, ECHO_ANTIECHO} or not schedule.components.all():
        raise InputError("only States, States-TPPI and echo-antiecho experiments with all components are simulated.")
    if not peaks.ppm.shape[1] == len(acqu) == schedule.ndim + 1:
        raise InputError(
            f"found {peaks.ppm.shape[1]}D peaks and a grid of {schedule.ndim} axes; a {len(acqu)}D experiment has "
            f"{len(acqu)}D peaks and {len(acqu) - 1} indirect axes."
        )
    axes = [bruker.axis(file, none, mode) for file, mode in zip(acqu, [None, *modes], strict=True)]
    center, sw, obs = np.array([(axis.center, axis.sw, axis.obs) for axis in axes], float).T
    place = 0.5 - (peaks.ppm - center) * obs / sw
    decay = np.pi * np.nan_to_num(peaks.width, nan=_LINE_WIDTH_HZ) / sw
    delay = bruker.filter_delay(acqu[0])
    t = np.arange(acqu[0].whole("TD", None, 4, 2**24) // 2) - delay
    direct = np.exp(-2j * np.pi * (place[:, :1] - 0.5) * t - decay[:, :1] * abs(t) + 1j * np.pi * delay)
    direct *= _AMPLITUDE * peaks.height[:, None] * (np.clip(t + 0.5, 0, 1) if delay else 1)
    unmixing: Array = np.eye(1)
    for mode in modes:
        unmixing = np.kron(np.linalg.inv(mixing(mode)).astype(complex), unmixing)
    # Echo and antiecho are added later, which raises their noise by the square root of 2.
    deviation = _AMPLITUDE * noise / math.sqrt(2) ** modes.count(ECHO_ANTIECHO)

    def pieces() -> Iterator[tuple[Array, Array]]:
        # The noise is seeded by the piece, so another size of piece would give other data for the same seed.
        parts, step = 2**schedule.ndim, max(1, 2**20 // (len(t) + len(place)) >> schedule.ndim)
        for plane, seconds in enumerate(delays or [0.0]):
            relaxed = (direct.T * np.exp(-rates * seconds)).T
            for start in range(0, len(schedule), step):
                some, first = schedule[start : start + step], plane * len(schedule) + start
                indirect = simulate(some, place[:, 1:], decay[:, 1:], np.eye(len(place)), axes=axes[1:]).data
                fids = (unmixing @ np.tensordot(indirect, relaxed, (0, 0))).reshape(-1, len(t))
                normal = np.random.default_rng([seed, first]).standard_normal((len(fids), 2 * len(t))).view(complex)
                yield first * parts + np.arange(len(fids)), fids + deviation * normal

    with staged_folder(path) as folder:
        changes = nus_parameters(schedule, 2)
        changes[0][0]["NC"] = write_fids(folder, acqu[0], pieces)
        (folder / "nuslist").write_text(format_schedule(schedule), newline="\n")
        if delays:
            changes[0][0].update(PARMODE=len(files), VDLIST="simulated")
            write_parameters(folder, None, "acqu", len(files), {"TD": len(delays), "FnMODE": bruker.FNMODE[QF]})
            write_parameters(folder / "pdata" / "1", None, "proc", len(files), {"PH_mod": 0})
            (folder / "vdlist").write_text("".join(f"{seconds:.9g}\n" for seconds in delays), newline="\n")
        for k, (status, setup) in enumerate(changes):
            write_parameters(folder, template, "acqu", k, status if template else {**files[k], **status}, setup)
            phased = {"PH_mod": 1, "PHC0": 0, "PHC1": 0, "SF": float(obs[k])}
            write_parameters(folder / "pdata" / "1", None, "proc", k, phased)
