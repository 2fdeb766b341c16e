"""Raw Varian and Agilent data: fid, procpar and sampling.sch."""

import logging
import math
import re
import struct
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array, Axis, InputError, Schedule
from nusecho.files import read_lines

from ._binary import FidFile
from ._experiment import Experiment, Sampling, Stored, as_far_as_recorded

log = logging.getLogger("nusecho")

_SUFFIXES = ("", "2", "3")
_STATES = "1 0 0 0 0 0 -1 0"
# The channels as (nucleus, frequency) parameters, by the letter that `axis` uses for them.
_CHANNELS = {"p": ("tn", "sfrq"), "d": ("dn", "dfrq"), "2": ("dn2", "dfrq2"), "3": ("dn3", "dfrq3")}


class _Procpar:
    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    def all(self, name: str) -> list[str]:
        return list(self._values.get(name, {}).get("values", []))

    def text(self, name: str) -> str:
        return "".join(self.all(name)[:1])

    def number(self, name: str, default: float | None = None) -> float:
        try:
            value = float(self.text(name) or default)  # type: ignore[arg-type]
        except (ValueError, TypeError):
            value = math.nan
        if not abs(value) < 1e12:
            raise InputError(f"procpar: {name} is {self.text(name)!r}; expected a number. Is the file complete?")
        return value


def fid_file(path: Path) -> FidFile:
    """Return the FIDs of a fid file, as its header describes them."""
    with path.open("rb") as file:
        head = file.read(32).ljust(32, b"\0")
    _, traces, count, width, _, stride, _, status, headers = struct.unpack(">6l2hl", head)
    if traces != 1 or width not in (2, 4) or count < 4 or stride != count * width + 28 * headers or headers < 0:
        raise InputError(f"{path} does not begin with the header of a Varian fid with one trace per block.")
    return FidFile(path, np.dtype(">f4" if status & 8 else f">i{width}"), count // 2, stride, 32 + 28 * headers)


def read_varian(folder: Path, sampling: Sampling) -> Experiment:
    """Read a 2D to 4D experiment from a .fid folder."""
    from nmrglue.fileio.varian import read_procpar

    try:
        values = read_procpar(str(folder / "procpar"))
    except (ValueError, IndexError) as error:
        raise InputError(f"{folder / 'procpar'} cannot be read ({error}). Is the file complete?") from None
    path = folder / "fid"
    fids = fid_file(path)
    listed = folder / "sampling.sch"
    present = (path.stat().st_size - 32) // fids.stride
    experiment = varian_experiment(values, fids, (present, fids.points), listed if listed.is_file() else None, sampling)
    return replace(experiment, files=(path, listed, folder / "procpar"))


def varian_experiment(
    values: Mapping[str, Any],
    fids: Callable[[Array], Array],
    shape: tuple[int, int],
    listed: Path | None,
    sampling: Sampling,
) -> Experiment:
    """Return the experiment that a procpar describes. `shape` is the count and the length of the FIDs."""
    procpar = _Procpar(values)
    sparse = procpar.text("sampling") == "sparse" or procpar.text("SPARSE") == "y" or sampling.schedule is not None
    arrays, used = _loops(procpar)
    if not used:
        raise InputError("procpar describes 1D data: no ni is above 1. Expected 2D to 4D.")
    lengths = [len(procpar.all(f"phase{s}")) if f"phase{s}" in arrays else 1 for s in used]
    if set(lengths) != {2} and any(f"phase{s}" in arrays for s in used):
        raise InputError(f"procpar: the phase arrays have the lengths {lengths}; expected 2 each, or none.")
    maximal = procpar.text("SPARSE") == "y"
    grid = [int(procpar.number(f"ni{s}max" if maximal else f"ni{s}")) for s in used]
    axes = [_axis(procpar, str(_SUFFIXES.index(s) + 1)) for s in used]
    if sparse:
        if listed is None and sampling.schedule is None:
            raise InputError("procpar says that sampling was sparse, but there is no sampling.sch. Give --schedule.")
        own = _delays(listed, axes) if listed and procpar.text("CStype") == "d" else listed
        said = maximal or procpar.text("sampling") == "sparse"
        schedule = sampling.read(own, grid if said else None)
        assert schedule is not None
    elif math.prod(grid) > max(2**22, 16 * shape[0]):
        raise InputError(f"procpar promises {math.prod(grid):,} increments, but fid holds {shape[0]} FIDs.")
    else:
        schedule = Schedule.full(grid)
    if schedule.ndim != len(used):
        raise InputError(f"the schedule has {schedule.ndim} columns, but the data have {len(used)} indirect axes.")
    rows = _fid_numbers(procpar, arrays, used, len(schedule))
    if shape[0] > rows.size:
        raise InputError(
            f"fid holds {shape[0]} FIDs, but {'the schedule' if sparse else 'procpar'} accounts for only "
            f"{rows.size}. Is it the right schedule?"
        )
    magnitude = lengths[0] == 1
    if magnitude:
        log.warning("the direction of a magnitude axis is not tested against VnmrJ. If it is mirrored, give --neg 1.")
    # Varian's direct dimension runs the other way round from Bruker's and NMRPipe's.
    direct = replace(_axis(procpar, ""), negate=True)
    experiment = Experiment(
        fids=fids,
        points=shape[1],
        rows=rows,
        schedule=schedule,
        direct=direct,
        axes=tuple(replace(axis, negate=magnitude and _is_p_type(procpar)) for axis in axes),
        mixing=() if magnitude else tuple(_mixing(procpar, f"f{_SUFFIXES.index(s) + 1}coef") for s in used),
        stored=(Stored(),) * (len(used) + 1),
        magnitude=magnitude,
        series=len(rows) > 1,
    )
    return as_far_as_recorded(experiment, shape[0], sampling.count, not sparse)


def _loops(procpar: _Procpar) -> tuple[list[str], list[str]]:
    """Return the arrayed parameters, the slowest first, and the suffixes of the indirect dimensions in use."""
    arrays = [group.strip("()").split(",")[0] for group in re.findall(r"\([^)]*\)|[^,]+", procpar.text("array"))]
    return arrays, [s for s in _SUFFIXES if f"phase{s}" in arrays or procpar.number(f"ni{s}", 0) > 1]


def uniform_procpar(values: dict[str, Any], grid: Sequence[int]) -> Array:
    """Change a procpar into that of a uniform experiment on this grid, and return its FID numbers."""
    procpar = _Procpar(values)
    arrays, used = _loops(procpar)
    rows = _fid_numbers(procpar, arrays, used, math.prod(grid))
    changes = {"sampling": "standard", "SPARSE": "n", "arraydim": rows.size} | {
        f"ni{s}": n for s, n in zip(used, grid, strict=True)
    }
    for name in changes.keys() & values.keys():
        values[name]["values"] = [str(changes[name])]
    return rows


def _is_p_type(procpar: _Procpar) -> bool:
    return procpar.text("f1coef").split() != ["1", "0", "0", "1"]


def _fid_numbers(procpar: _Procpar, arrays: list[str], used: list[str], samples: int) -> Array:
    """Return (planes, samples, FIDs per sample). Arrays run inside the increments, the last named fastest."""
    sizes = [max(1, len(procpar.all(name))) for name in arrays]
    numbers = np.arange(samples * math.prod(sizes)).reshape(samples, *sizes)
    phases = [1 + arrays.index(f"phase{s}") for s in used[::-1] if f"phase{s}" in arrays]
    others = [k for k in range(1, numbers.ndim) if k not in phases]
    return numbers.transpose(*others, 0, *phases).reshape(-1, samples, 2 ** len(phases))


def _mixing(procpar: _Procpar, name: str) -> Array:
    """The coefficients weigh Re A, Im A, Re B and Im B for the real part, and then for the imaginary part."""
    try:
        weights = np.array((procpar.text(name).strip() or _STATES).split(), float).reshape(2, 2, 2)
    except ValueError:
        weights = np.zeros((2, 2, 2))
    matrix = weights[..., 0] - 1j * weights[..., 1]
    if not abs(np.linalg.det(matrix)) > 1e-6:
        raise InputError(f"procpar: {name} is {procpar.text(name)!r}; expected 8 coefficients such as {_STATES}.")
    return matrix


def _axis(procpar: _Procpar, k: str) -> Axis:
    """Return the direct axis (k is empty), or an indirect one with its Varian number."""
    source = {"sfrq": "p", "dfrq": "d", "dfrq2": "2", "dfrq3": "3"}.get(procpar.text(f"refsource{k}"))
    letter = procpar.text("axis")[int(k) : int(k) + 1] if k else "p"
    nucleus, frequency = _CHANNELS.get(source or letter, _CHANNELS["p"])
    width, obs = procpar.number(f"sw{k}"), procpar.number(frequency, 0) or procpar.number("sfrq")
    reference = procpar.number(f"reffrq{k}", obs)
    reference = reference if abs(reference - obs) < 0.01 * obs else obs
    center = (width / 2 - procpar.number(f"rfl{k}", width / 2) + procpar.number(f"rfp{k}", 0)) / (reference or 1.0)
    label = re.sub(r"^([A-Za-z]+)(\d+)$", r"\2\1", procpar.text(nucleus))
    return Axis(label=label, sw=width, obs=reference, center=center, p0=None, p1=None)


def _delays(path: Path, axes: list[Axis]) -> Schedule:
    """Return the schedule of a list of delays in seconds."""
    try:
        seconds = np.array([line.split() for line in read_lines(path) if line.strip()], float)
        steps = seconds * [axis.sw for axis in axes]
    except ValueError:
        raise InputError(f"{path}: expected {len(axes)} delays in seconds on every line (CStype is d).") from None
    if not np.all(abs(steps - steps.round()) < 0.05):
        raise InputError(f"{path} holds delays off the grid of 1/sw; only sampling on the grid is supported.")
    return Schedule(steps.round())
