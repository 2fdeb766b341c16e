"""The processing that TopSpin stored for one dimension.

It is there twice. What the user types goes to the editable file (proc, proc2, ...). Processing reads that, and writes
what it did to the status file (procs, proc2s, ...). So the editable file counts where it is the newer one.
"""

import math
from dataclasses import replace
from typing import Any

from nusecho import Axis
from nusecho.formats import Stored
from nusecho.processing import Window

from ...messages import log
from ..common.parameters import SOLVENT_PPM, steps_to_warn_of
from ..common.quadrature import QF
from . import axes
from .jcamp import Parameters, code_of

# The choices of PH_mod for a magnitude and for a power spectrum. The others are no and pk, for the phases.
MAGNITUDE_MODES = ("mc", "ps")
# The choices of BC_mod that subtract a constant, that filter the solvent by the width BCFW, and in any way.
OFFSET_MODES = ("single", "quad")
_WIDTH_MODES = ("sfil", "qfil")
_SOLVENT_MODES = ("spol", "qpol", *_WIDTH_MODES)
# The choices of ME_mod that predict backwards.
_BACKWARD_MODES = ("lpbr", "lpbc")
# The parameters that each choice of WDW reads.
_WINDOW_KEYS = {"em": ("LB",), "gm": ("LB", "GB"), "sine": ("SSB",), "qsine": ("SSB",)}
# TopSpin rounds the size of a strip up to a multiple of a tile, or of at most this (650 to 656, 1200 to 1216).
_STRIP_UNIT = 64
# Two files hold the same value if it agrees to this share. SF has all its digits, and the others have seven.
_SAME_FREQUENCY = 1e-10
_SAME_VALUE = 1e-6


class Processing(Parameters):
    """The processing parameters that count for the dimension of `acqu`. SI is the size of the whole transform.

    `typed` are those that differ from the last processing, and `source` is the editable file that they come from.
    """

    def __init__(self, status: Parameters, acqu: Parameters) -> None:
        super().__init__(status.name, status.values)
        self.acqu, self.source = acqu, ""
        self.typed: list[str] = []
        self.has_status = bool(status.values)
        if status.values:
            self.values = {**status.values, **self._whole_transform()}

    def _whole_transform(self) -> dict[str, int]:
        """After a strip, the status SI is the strip's size, FTSIZE the transform's, and SW_p the strip's width."""
        size, start, count = (self.whole(key, 0) for key in ("SI", "STSR", "STSI"))
        if not size or count != size:
            return {}
        whole, kept = self.whole("FTSIZE", 0), self.parsed("SW_p") / (axes.width(self.acqu) or math.nan)
        by_width = round(size / kept) if _SAME_VALUE < kept < 1 else 0
        is_uncut = not start and abs(kept - 1) < axes.SAME_WIDTH
        # SW_p can be left over too. It counts if it shows that nothing was cut, or gives a size that TopSpin has.
        if is_uncut or (by_width >= start + size and (by_width.bit_count() == 1 or whole < start + size)):
            by_width = size if is_uncut else by_width
            if whole > size and whole != by_width:
                self.doubt(
                    "size", f"FTSIZE in {self.name} is {whole:,}, but by SW_p it is {by_width:,}, which is used."
                )
            whole = by_width
        return {"SI": max(size, whole)}

    def edits(self, editable: Parameters) -> tuple[dict[str, Any], list[str]]:
        """Return the values of the editable file that processing would read, and those that would change the spectrum.

        The two files differ even where nothing was typed, so each value is compared by what it means.
        """
        keys = ["SF", "SI", "STSR", "STSI", "TDoff", "WDW", "PH_mod", "PHC0", "PHC1", "REVERSE"]
        keys += _WINDOW_KEYS.get(editable.choice("WDW", self.choice("WDW")), ())
        uncompared = ["ME_mod", "NCOEF", "LPBIN"]
        if self.acqu.name == "acqus":
            baseline = editable.choice("BC_mod", self.choice("BC_mod"))
            keys += ["TDeff", "PKNL", "BC_mod"]
            keys += ["COROFFS"] * (baseline in _SOLVENT_MODES) + ["BCFW"] * (baseline in _WIDTH_MODES)
        else:
            uncompared += ["TDeff", "FCOR", "BC_mod"]
        values = {key: value for key in keys + uncompared if (value := editable.setting(key)) is not None}
        is_new_offset = editable.choice("BC_mod") in OFFSET_MODES and self.choice("BC_mod") not in OFFSET_MODES
        # Digital quadrature detection leaves no offset, so TopSpin subtracts none.
        if is_new_offset and self.acqu.parsed("AQ_mod") == code_of("AQ_mod", "dqd"):
            values["BC_mod"] = 0
        if self._has_same_strip(values):
            del values["STSI"]
        changed = [key for key in keys if key in values and not self._means_the_same(key, values)]
        if not self.acqu.parsed("FnMODE") > 0 and self.acqu.name != "acqus" and "MC2" in editable.values:
            changed += ["MC2"] * (editable.parsed("MC2") != self.parsed("MC2"))
            return values | {"MC2": editable.values["MC2"]}, changed
        return values, changed

    def _has_same_strip(self, values: dict[str, float]) -> bool:
        if "STSI" not in values or any(values.get(key, 0) != self.whole(key, 0) for key in ("SI", "STSR")):
            return False
        rounding = self.whole("STSI", 0) - values["STSI"]
        tile = self.whole("XDIM", 0) * (self.whole("XDIM", 0) < self.whole("STSI", 0))
        return bool(values["STSI"]) and 0 <= rounding < max(_STRIP_UNIT, tile)

    def _means_the_same(self, key: str, values: dict[str, float]) -> bool:
        new, old = values[key], self.parsed(key) if key in self.values else 0.0
        if key in ("STSI", "TDeff"):  # 0 stands for all points
            sizes = values.get("SI", 0), self.whole("SI", 0)
            limits = sizes if key == "STSI" else [min(self.acqu.whole("TD"), 2 * size or math.inf) for size in sizes]
            new, old = (value * (value < limit) for value, limit in zip((new, old), limits, strict=True))
        return math.isclose(new, old, rel_tol=_SAME_FREQUENCY if key == "SF" else _SAME_VALUE)

    def take(self, editable: Parameters) -> None:
        """Let the values of the editable file count."""
        values, self.typed = self.edits(editable)
        self.values, self.source = {**self.values, **values}, editable.name
        self.doubts += editable.doubts


def with_stored_phases(axis: Axis, proc: Parameters, delay: float | None) -> Axis:
    """Return the axis with its stored phases, if it has any. `delay` is the digital filter's on the direct axis."""
    mode, p0, p1 = proc.choice("PH_mod", ""), 0.0 - proc.number("PHC0", 0.0), 0.0 - proc.number("PHC1", 0.0)
    # Phasing after the transform leaves PH_mod at 0. And pulse programs are written to need no indirect phase.
    if mode != "pk" and not (mode == "no" and (p0 or p1 or delay is None)):
        return axis
    if not _has_readable_phases(proc):
        return axis
    if delay and proc.setting("PKNL") == 0 and p1 < -180 * delay:
        p1 += 360 * delay  # without PKNL, PHC1 has to undo the filter's delay
    return replace(axis, p0=p0, p1=p1)


def _has_readable_phases(proc: Parameters) -> bool:
    return all(proc.setting(key) is not None for key in ("PHC0", "PHC1") if key in proc.values)


def stored(proc: Processing, has_spectrum: bool, is_cosy: bool, quadrature: str | None, increments: int) -> Stored:
    """Return the stored processing of an indirect dimension, or of the direct one where `quadrature` is None.

    `has_spectrum` says that one was made with the status parameters. Call it after the axis is read, for the doubts
    that this has raised.
    """
    if proc.typed:
        typed = ", ".join(f"{key} {proc.parsed(key):.12g}" for key in proc.typed)
        log.info(f"taken from {proc.source}, with which TopSpin has not yet processed: {typed}.")
    # No spectrum was made with a phase that has only been typed. But the peaks of a COSY have no one phase to judge by.
    was_used = has_spectrum and {"PH_mod", "PHC0", "PHC1"}.isdisjoint(proc.typed)
    phased = (was_used or is_cosy) and _has_readable_phases(proc)
    baseline, mode, each = proc.choice("BC_mod"), proc.choice("PH_mod"), 1 if quadrature == QF else 2
    window, strip, points = _window(proc), _strip(proc), proc.whole("TDeff", 0) // each or None
    prediction = proc.choice("ME_mod") if proc.whole("NCOEF", 1) else "no"
    is_forward = prediction not in ("no", *_BACKWARD_MODES)
    factor = _predicted(proc, each * increments) if is_forward and quadrature else 1.0
    degree, limits = _baseline(proc)
    harmless = {
        "linear prediction of the direct dimension (ME_mod)": is_forward and not quadrature,
        "symmetrisation (SYMM)": proc.whole("SYMM", 0) > 0,
        "BC_mod": bool(quadrature) and baseline != "no",
        "TDeff (all increments are used)": bool(quadrature) and (points or increments) < increments,
        "the strip (STSR, STSI)": bool(quadrature and strip),
    }
    serious = {
        "backward linear prediction (ME_mod)": prediction in _BACKWARD_MODES,
        "the tilt (TILT)": proc.whole("TILT", 0) > 0,
        "the power spectrum (PH_mod; the magnitude is taken)": mode == "ps",
    }
    solvent, solvent_offset = (None, 0.0) if quadrature else solvent_filter(proc)
    carrier, base = axes.frequencies(proc.acqu)
    proc.acqu.doubt_layout()
    return Stored(
        window=window,
        size=proc.whole("SI", 0) or None,
        strip=strip,
        points=points,
        shift=int(proc.whole("TDoff", 0) / each),
        offset=baseline in OFFSET_MODES,
        solvent=solvent,
        solvent_offset=solvent_offset,
        first_point=proc.setting("FCOR") if quadrature else None,
        magnitude=mode in MAGNITUDE_MODES,
        phased=phased and mode == "pk",
        skipped=steps_to_warn_of(proc.source or proc.name, harmless, serious),
        carrier=carrier,
        base=base,
        doubts=(*proc.acqu.doubts, *proc.doubts),
        prediction=factor,
        baseline=degree,
        baseline_range=limits,
    )


def _predicted(proc: Processing, recorded: int) -> float:
    """Return the factor by which the prediction lengthens an axis of so many real points.

    The status LPBIN is the number of points that came out. A typed one that would add none stands for twice the points.
    """
    length, used = proc.whole("LPBIN", 0), proc.whole("TDeff", 0)
    used = used if 0 < used < recorded else recorded
    if length <= (used if proc.source else 0):
        length = 2 * used
    return max(length / recorded, 1.0)


def _baseline(proc: Processing) -> tuple[int | None, tuple[float, float] | None]:
    """Return the degree and the range of the baseline correction that was run, if any.

    The abs commands are no part of the transform, so only the status file tells. Until one runs, it has zeros there.
    """
    degree, left, right = proc.whole("ABSG", 0), proc.parsed("ABSF1"), proc.parsed("ABSF2")
    if not proc.has_status or proc.whole("FT_mod", 0) <= 0 or not (degree or left > right):
        return None, None
    return degree, (left, right) if left > right else None


def _strip(proc: Parameters) -> tuple[float, float] | None:
    size, start, count = (proc.whole(key, 0) for key in ("SI", "STSR", "STSI"))
    if not size or not count or (not start and count >= size):
        return None
    if start + count > size:
        fault = f"the strip of {count:,} points from {start:,} (STSI, STSR) does not fit SI {size:,}"
        proc.doubt("ppm", f"{fault}. The whole width is kept.")
        return None
    return start / size, (start + count) / size


def solvent_filter(proc: Parameters) -> tuple[float | None, float]:
    """Return the width of the solvent filter in ppm, and its offset in Hz."""
    mode = proc.choice("BC_mod")
    # Where its place is unknown, the filter is better left out than put on the peaks at the carrier.
    if mode not in _SOLVENT_MODES or ("COROFFS" in proc.values and proc.setting("COROFFS") is None):
        return None, 0.0
    return (mode in _WIDTH_MODES and proc.number("BCFW", 0.0)) or SOLVENT_PPM, proc.number("COROFFS", 0.0)


def _window(proc: Parameters) -> Window | None:
    kind = proc.choice("WDW", "")
    if not kind or any(proc.setting(key) is None for key in _WINDOW_KEYS.get(kind, ()) if key in proc.values):
        return None
    if kind in ("sine", "qsine"):  # the bell is shifted by 180 degrees / SSB, if SSB is at least 2
        shift = proc.number("SSB", 0.0)
        return Window(f"sp:{1 / shift if shift >= 2 else 0:g},1,{2 if kind == 'qsine' else 1}")
    if kind == "gm" and proc.number("GB", 0.0) > 0:
        return Window(f"gm:{proc.number('LB', 0.0):g},{proc.number('GB'):g}")
    if kind in ("no", "em"):
        return Window(f"em:{proc.number('LB', 0.0):g}" if kind == "em" else "none")
    fault = "needs a GB above 0" if kind == "gm" else "is not built in"
    proc.doubt("window", f"the stored window WDW {code_of('WDW', kind)} {fault}. A squared cosine is used.")
    return None
