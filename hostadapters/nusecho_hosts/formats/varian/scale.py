"""The ppm scale of one dimension: its channel, its width and its referencing, each of which procpar holds twice."""

import math

from nusecho import Axis, InputError

from ..common.nuclei import CARBON, PROTON, REFERENCING_PPM, mass_first, nucleus_of, same_channel, shift_of, zero_of
from ..common.parameters import WIDTH_BY_TIME_TOLERANCE
from .procpar import Procpar

# A channel goes by the name of its frequency. These are the names of the nuclei, and the letters that `axis` uses.
OBSERVE = "sfrq"
_NUCLEI = {OBSERVE: "tn", "dfrq": "dn", "dfrq2": "dn2", "dfrq3": "dn3"}
_LETTERS = {"p": OBSERVE, "d": "dfrq", "1": "dfrq", "2": "dfrq2", "3": "dfrq3"}
# The 1H shift of the carrier where its offset tof is 0. It was 4.99 to 5.00 ppm on four magnets and three solvents.
_PROTON_PPM_AT_TOF_0 = 5.0
# rfl and reffrq gave a direct 1H scale to within 0.003 ppm of each other, and no 1H standard is this many ppm off.
_SAME_PROTON_SCALE = 0.5


def channel(procpar: Procpar, k: int) -> str | None:
    """Return the channel of a dimension, or None for an axis in Hz that does not say whose it is.

    `refsource` names it, so does a letter of `axis`, and `reffrq` is near its frequency. Any of them can be left over,
    most often from a homonuclear experiment, so a vote for the observe channel counts least.
    """
    if not k:
        return OBSERVE
    source, letter = procpar.text(f"refsource{k}").strip().lower(), _LETTERS.get(procpar.text("axis")[k : k + 1], "")
    in_use = [name for name in _NUCLEI if procpar.parsed(name) > 0]
    named = [name for name in (source, letter) if name in in_use]
    fitting = [name for name in in_use if same_channel(procpar.parsed(f"reffrq{k}"), procpar.parsed(name))]
    if named and named[0] in fitting:
        return named[0]
    if not fitting or (not named and not source):
        found = next(iter(named + fitting), None)
        if not fitting and (source or letter) and found != (source or letter):
            fault = f"procpar names {source or letter} as its channel (refsource{k}, axis), which is not one in use"
            procpar.doubt(k, "", f"{fault}. The frequency {found or OBSERVE} is used; check the ppm scale.")
        return found
    agreeing = [name for name in named if name in fitting]
    is_homonuclear = procpar.parsed(f"sw{k}") == procpar.parsed("sw")
    is_outvoted = len(named) == 2 and named[0] == named[1] and (named[0] != OBSERVE or is_homonuclear)
    found = named[0] if named and not agreeing and (is_outvoted or fitting == [OBSERVE]) else (agreeing + fitting)[0]
    procpar.doubt(
        k,
        "",
        f"reffrq{k} in procpar is the frequency of {fitting[0]}, but refsource{k} is {source!r} and axis is "
        f"{procpar.text('axis')!r}. The channel {found} is used; check the nucleus and the ppm scale.",
    )
    return found


def scale(procpar: Procpar, k: int) -> Axis:
    """Return an axis with its label and its ppm scale."""
    n, name, sw = str(k or ""), channel(procpar, k), _width(procpar, k)
    frequency = procpar.number(name or OBSERVE)
    if frequency <= 0:
        raise InputError(f"procpar: sfrq is {frequency:g}; expected the spectrometer's frequency in MHz.")
    zero = procpar.setting(f"reffrq{n}", k, "center")
    if zero and not same_channel(zero, frequency):
        fault = f"reffrq{n} in procpar is {zero:.3f} MHz, far from the channel's {frequency:.3f}, and is not used"
        procpar.doubt(k, "center", f"{fault}. The rest of the referencing may be left over too.")
        zero = None
    # The line that lies rfl from the right edge has the frequency rfp, both in Hz.
    place, shift = (procpar.setting(f"{key}{n}", k, "center") for key in ("rfl", "rfp"))
    if place is None or (shift is None and procpar.text(f"rfp{n}")):
        center = shift_of(frequency, zero) if zero else (shift or 0.0) / frequency
    else:
        center = (sw / 2 - place + (shift or 0.0)) / (zero or frequency)
    if not k and zero:
        _check_protons(procpar, center, shift_of(frequency, zero))
    # An axis in Hz does not say whose it is, though one as wide as the direct one is homonuclear.
    label = _label(procpar, name or OBSERVE) if name or sw == procpar.parsed("sw") else ""
    return Axis(label=label, sw=sw, obs=zero or frequency, center=center)


def _label(procpar: Procpar, name: str) -> str:
    return mass_first(procpar.text(_NUCLEI[name]))


def _width(procpar: Procpar, k: int) -> float:
    """Return the spectral width in Hz. The direct one also follows from the points and the acquisition time."""
    name = f"sw{k or ''}"
    sw, seconds = procpar.parsed(name), procpar.parsed("at")
    by_time = procpar.parsed("np") / 2 / seconds if not k and seconds > 0 else math.nan
    if by_time > 0 and not math.isclose(sw, by_time, rel_tol=WIDTH_BY_TIME_TOLERANCE):
        used = sw if sw > 0 else by_time
        fault = f"sw in procpar is {procpar.text(name)!r}, but np and at make {by_time:g} Hz"
        procpar.doubt(k, "", f"{fault}. {used:g} Hz is used; check the ppm scale.")
        return used
    if procpar.number(name) <= 0:
        raise InputError(f"procpar: {name} is {sw:g}; expected the spectral width in Hz.")
    return sw


def _proton_carrier(procpar: Procpar) -> float:
    """Return the shift of a 1H carrier before any referencing, or NaN."""
    is_proton = nucleus_of(_label(procpar, OBSERVE)) == PROTON
    return _PROTON_PPM_AT_TOF_0 + procpar.parsed("tof") / procpar.number("sfrq") if is_proton else math.nan


def _check_protons(procpar: Procpar, by_line: float, by_frequency: float) -> None:
    """rfl is left behind where the width or the carrier is changed. That can be too little to look impossible."""
    by_offset = _proton_carrier(procpar)
    is_outvoted = abs(by_frequency - by_offset) < _SAME_PROTON_SCALE < abs(by_line - by_frequency)
    if is_outvoted and (PROTON.is_usual(by_line) or abs(by_line - by_frequency) <= REFERENCING_PPM):
        fault = f"the referencing by rfl and rfp puts the centre at {by_line:.2f} ppm, which is used"
        procpar.doubt(0, "center", f"{fault}, but reffrq and tof put it at {by_frequency:.2f} ppm.")


def frequencies(procpar: Procpar, k: int) -> tuple[float | None, float | None]:
    """Return `Stored.carrier` and `Stored.base`. Only a 1H observe channel tells its scale before referencing."""
    name = channel(procpar, k)
    if name is None:
        return None, None
    carrier, zero = procpar.number(name), procpar.parsed(f"reffrq{k or ''}")
    nucleus = nucleus_of(_label(procpar, name))
    if k:  # triple-resonance sequences move the 13C carrier away from the channel's frequency
        return None if nucleus == CARBON and procpar.text("dn2") else carrier, None
    by_frequency, by_offset = shift_of(carrier, zero) if zero > 0 else math.nan, _proton_carrier(procpar)
    if not math.isnan(by_offset):  # reffrq is the more exact of the two, unless it is left over
        return carrier, zero if abs(by_frequency - by_offset) < _SAME_PROTON_SCALE else zero_of(carrier, by_offset)
    return carrier, zero if nucleus and nucleus.is_usual(by_frequency) else None
