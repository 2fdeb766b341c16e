"""The processing that nusecho applied, written as TopSpin's parameters."""

import shutil
from pathlib import Path
from typing import Any

from nusecho import Axis
from nusecho.formats import Experiment, Stored
from nusecho.processing import Window, first_point

from ..common.nuclei import zero_of
from .axes import frequencies
from .folder import processing_of
from .jcamp import Parameters, code_of, file_name, is_readable, read_parameters
from .new_folder import write_parameters
from .reader import origin_of
from .stored import OFFSET_MODES, Processing, solvent_filter

# Steps that a template may name, and that were not applied.
_NOT_DONE = {"TILT": False, "SYMM": 0, "ME_mod": 0, "TDeff": 0, "BC_mod": 0}
# A usual NCOEF for linear prediction. TopSpin predicts nothing without coefficients.
_USUAL_NCOEF = 32
# The ABSF1 and ABSF2 that stand for the whole axis.
_WHOLE_AXIS = (1000.0, -1000.0)


def applied_parameters(experiment: Experiment) -> list[dict[str, Any]]:
    """Return, for the direct and the sampled dimensions, the parameters with which TopSpin would do the same."""
    origin, axes = origin_of(experiment), (experiment.direct, *experiment.axes)
    dimensions = []
    for k, (axis, applied) in enumerate(zip(axes, experiment.stored, strict=True)):
        assert applied.window
        assert applied.size
        # QF data are transformed as a whole, and only the last dimension says that the magnitude is taken.
        is_inner_qf = experiment.magnitude and k < len(axes) - 1
        phases = {
            "PHC0": 0.0 - (axis.p0 or 0.0),
            "PHC1": 0.0 - (axis.p1 or 0.0),
            "PH_mod": code_of("PH_mod", "no" if is_inner_qf else "mc" if applied.magnitude else "pk"),
            "REVERSE": axis.negate != (k > 0 and experiment.magnitude),
        }
        source = processing_of(origin.files, origin.numbers[k])
        reference = {"SF": zero_of(frequencies(source.acqu)[0], axis.center or 0.0)}  # TopSpin references by SF
        sizes = {"SI": applied.size, "FCOR": first_point(axis)} | scale_parameters(axis, applied.size)
        values = phases | _window(applied.window) | sizes | _NOT_DONE | reference
        values["TDoff"] = applied.shift * (1 if k and experiment.magnitude else 2)
        left, right = (0.0, 0.0) if applied.baseline is None else applied.baseline_range or _WHOLE_AXIS
        values |= {"ABSG": applied.baseline or 0, "ABSF1": left, "ABSF2": right}
        if k and applied.prediction > 1:
            rows = origin.turns.recorded(experiment.schedule.grid)[k - 1] * (1 if experiment.magnitude else 2)
            coefficients = source.whole("NCOEF", 0) or _USUAL_NCOEF
            length = round(applied.prediction * rows)
            values |= {"ME_mod": code_of("ME_mod", "lpfc"), "NCOEF": coefficients, "LPBIN": length}
        if not k:
            values |= _direct_steps(applied, source, experiment.points)
        elif source.parsed("MC2") >= 0:
            values["MC2"] = int(source.parsed("MC2"))
        dimensions.append(values)
    return dimensions


def _direct_steps(applied: Stored, source: Processing, points: int) -> dict[str, Any]:
    """Return what was done to the FIDs. A solvent filter that is the source's keeps its kind."""
    used = applied.points or points
    values: dict[str, Any] = {"PKNL": True, "TDeff": 2 * used * (used < points)}
    mode, (width, offset) = source.choice("BC_mod"), solvent_filter(source)
    if not applied.solvent:
        mode = mode if mode in OFFSET_MODES else "quad"
        return values | {"BC_mod": code_of("BC_mod", mode if applied.offset else "no")}
    # On which side TopSpin puts a positive COROFFS is not documented, so the source's sign is the best one to keep.
    return values | {
        "BC_mod": code_of("BC_mod", mode if applied.solvent == width else "qfil"),
        "BCFW": applied.solvent,
        "COROFFS": offset if abs(offset) == abs(applied.solvent_offset) else applied.solvent_offset,
    }


def _window(window: Window) -> dict[str, Any]:
    kind, numbers = window.parts()
    if kind == "sp":
        start, _, power = numbers
        is_squared = power >= 1.5  # TopSpin has only the powers 1 and 2
        return {"WDW": code_of("WDW", "qsine" if is_squared else "sine"), "SSB": 1 / start if start else 0}
    if kind == "vnmr":
        return {"WDW": code_of("WDW", "user")}
    return {"WDW": code_of("WDW", "no" if kind == "none" else kind)} | dict(zip(("LB", "GB"), numbers, strict=False))


def scale_parameters(axis: Axis, size: int) -> dict[str, Any]:
    return {"OFFSET": float(axis.ppm(size)[0]), "SW_p": axis.sw, "AXNUC": axis.label or "off"}


def strip_points(experiment: Experiment) -> tuple[int, int]:
    """Return the first direct point that is kept and their number (STSR, STSI), which are 0 where all are."""
    applied = experiment.stored[0]
    (left, right), size = applied.strip or (0, 0), applied.size or 0
    return round(left * size), round((right - left) * size)


def write_processing(
    folder: Path, template: Path | None, k: int, values: dict[str, Any], setup: dict[str, Any]
) -> None:
    """Write procs and proc. TopSpin leaves what describes the result out of the editable file, and so do we."""
    editable = template / file_name("proc", k, status=False) if template else None
    typed = Parameters("proc", read_parameters(editable) if editable and is_readable(editable) else {})
    transform = typed.whole("FT_mod", 0)
    if template and not is_readable(template / file_name("proc", k)):
        values = {"FT_mod": 0} | values  # the editable file is the template then, and its FT_mod tells nothing
    unset = dict.fromkeys(("XDIM", "FTSIZE", "NC_proc", "YMAX_p", "YMIN_p"), 0)
    write_parameters(folder, template, "proc", k, values, unset | {"FT_mod": transform} | setup)


def copy_descriptions(source: Path | None, procno: Path) -> None:
    for name in ("title", "outd"):
        if source and (source / name).is_file():
            shutil.copyfile(source / name, procno / name)
