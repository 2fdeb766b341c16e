"""What Bruker's parameters say of one dimension: its scale, its quadrature and its digital filter."""

import ast
import importlib.util
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from nusecho import Axis, InputError

from ...messages import log
from ..common.nuclei import CARBON, PROTON, REFERENCING_PPM, is_multiple_quantum, nucleus_of, same_channel, shift_of
from ..common.quadrature import ECHO_ANTIECHO, NAMES, QF, SERIES, STATES, STATES_TPPI, TPPI
from .jcamp import Parameters

# The values of FnMODE. 7 is QF without frequency, and 2 is QSEQ, which is not read.
FNMODE = {QF: 1, TPPI: 3, STATES: 4, STATES_TPPI: 5, ECHO_ANTIECHO: 6, SERIES: 7}
# Two widths are the same if they agree to this share. People type them with four digits.
SAME_WIDTH = 1e-3
# Two frequencies are the same if they agree to so many ppm, which is a narrow 13C or 15N line.
_SAME_SHIFT_PPM = 0.05
# A spectrometer has up to eight channels.
CHANNELS = range(1, 9)


def quadrature(acqu: Parameters, proc: Parameters, k: int) -> str:
    """Return the quadrature of indirect dimension k. Old data leave FnMODE undefined, and keep it in MC2."""
    mode = acqu.whole("FnMODE", 0, 0, 7)
    if not mode and "MC2" not in proc.values:
        raise InputError(
            f"{acqu.name} has FnMODE 0, and there is no {proc.name} with MC2, so the quadrature is unknown. "
            f"Give --quadrature {k}=NAME, one of {', '.join(NAMES)}."
        )
    names = {number: name for name, number in FNMODE.items()}
    mode = mode or proc.whole("MC2", None, 0, 6) + 1
    if mode not in names:
        raise InputError(f"{acqu.name}: QSEQ is not supported; expected QF, TPPI, States(-TPPI) or Echo-Antiecho.")
    return names[mode]


def axis(acqu: Parameters, proc: Parameters, mode: str | None) -> Axis:
    """Return an indirect axis, or the direct one where `mode` is None, without its phases."""
    (carrier, base), sw = frequencies(acqu), width(acqu)
    reference = proc.number("SF", base or carrier)
    if not same_channel(reference, base or carrier):
        proc.doubt("center", f"SF is {reference} MHz, far from BF1. The axis is referenced to BF1 instead.")
        reference = base or carrier
    if sw is None:
        raise InputError(f"{acqu.name} has no spectral width (SW or SW_h). Is the file complete?")
    other = acqu.number("SW_h", 0.0)
    if mode and not _same_width(sw, other) and _same_width(other, proc.parsed("SW_p")):
        proc.doubt("", f"SW in {acqu.name} makes {sw:g} Hz, which is used, but SW_h and SW_p say {other:g}. Check it.")
    return Axis(
        label=_label(acqu),
        sw=sw,
        obs=reference,
        center=shift_of(carrier, reference),
        p0=None,
        p1=None,
        alternate=mode == STATES_TPPI,
        negate=(mode == QF) != bool(proc.setting("REVERSE")),
    )


def _label(acqu: Parameters, channel: int = 1) -> str:
    label = str(acqu.values.get(f"NUC{channel}", "off"))
    return "" if label.lower() == "off" else label


def _same_width(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=SAME_WIDTH)


def width(acqu: Parameters) -> float | None:
    """Return the spectral width in Hz, which is stored twice: as such in SW_h, and in ppm of SFO1 in SW."""
    hertz, ppm = acqu.number("SW_h", 0.0), acqu.number("SW", 0.0)
    by_ppm = ppm * acqu.parsed("SFO1") if 0 < acqu.parsed("SFO1") < math.inf else 0.0
    if not (hertz and by_ppm) or _same_width(hertz, by_ppm) or _same_width(hertz, ppm * frequencies(acqu)[0]):
        return hertz or by_ppm or None
    if acqu.name != "acqus":  # SW_h is often left over from another experiment there, and TopSpin goes by SW
        return by_ppm
    acqu.doubt("", f"SW_h in acqus is {hertz:g} Hz, which is used, but SW makes {by_ppm:g}. Check the ppm scale.")
    return hertz


def frequencies(acqu: Parameters) -> tuple[float, float | None]:
    """Return the frequencies in MHz of the carrier, and of 0 ppm before referencing if that is known.

    SFO1 is BF1 plus the offset O1. The file of an indirect dimension only repeats these from the channel of its
    nucleus in acqus, so they can be left over from another experiment; but they can also be set apart on purpose.
    """
    carrier, base = acqu.number("SFO1", None, 1e-3, 1e4), acqu.setting("BF1")
    if base is None:
        return carrier, None
    by_offset = base + acqu.number("O1", (carrier - base) * 1e6) / 1e6
    channel = _channel(acqu, base)
    if channel is None:
        if not same_channel(carrier, base) and not same_channel(carrier, by_offset):
            acqu.doubt("center", f"BF1 in {acqu.name} is {base} MHz, far from SFO1, and is not used.")
            return carrier, None
        if abs(shift_of(by_offset, carrier)) > _SAME_SHIFT_PPM:
            shifts = f"{shift_of(carrier, base):.2f} ppm, which is used, but O1 at {shift_of(by_offset, base):.2f}"
            acqu.doubt("center", f"SFO1 in {acqu.name} puts the carrier at {shifts}.")
        return carrier, base
    number, its_carrier, its_base = channel
    ours, theirs = shift_of(carrier, base), shift_of(its_carrier, its_base)
    half_width = (acqu.number("SW", 0.0) or acqu.number("SW_h", 0.0) / base) / 2
    is_outside = abs(ours - theirs) > half_width > REFERENCING_PPM / 2  # a narrower axis may be one of couplings
    fault = f"{acqu.name} has its carrier at {ours:,.2f} ppm of {base} MHz, but channel {number} in acqus at "
    fault += f"{theirs:,.2f} ppm of {its_base} MHz"
    is_other_magnet = abs(shift_of(base, its_base)) > REFERENCING_PPM
    is_outvoted = abs(ours - theirs) > _SAME_SHIFT_PPM > abs(shift_of(by_offset, its_carrier))
    is_unset = carrier == base and is_outside and number > 1
    if is_other_magnet or is_outvoted or is_unset or not same_channel(carrier, base):
        acqu.doubt("center", f"{fault}, which is used.")
        return its_carrier, its_base
    # Pulse programs move the carriers of 1H and 13C from one group of atoms to another.
    if is_outside and number > 1 and nucleus_of(_label(acqu)) not in (PROTON, CARBON):
        acqu.doubt("center", f"{fault}. The first is used.")
    return carrier, base


def _channel(acqu: Parameters, base: float) -> tuple[int, float, float] | None:
    """Return the number, the carrier and the base frequency of the channel that an indirect dimension repeats."""
    acqus, label = Parameters("acqus", acqu.files.get("acqus", {})), _label(acqu)
    channels = [(n, acqus.parsed(f"SFO{n}"), acqus.parsed(f"BF{n}")) for n in CHANNELS if _label(acqus, n)]
    channels = [(n, carrier, its_base) for n, carrier, its_base in channels if same_channel(carrier, its_base)]
    named = [channel for channel in channels if _label(acqus, channel[0]) == label]
    if acqu.name == "acqus" or not named:
        return None
    nearest = min(named, key=lambda channel: abs(channel[1] - acqu.parsed("SFO1")))
    if same_channel(base, nearest[2]):
        return nearest
    # The frequency of a multiple-quantum axis is scaled, for a quadrupolar nucleus by any of many factors. And where
    # it is that of another channel, either it or the name of the nucleus may be the wrong one.
    is_scaled = nearest[0] == 1 and (not nucleus_of(label) or is_multiple_quantum(base, nearest[2]))
    return None if is_scaled or any(same_channel(base, channel[2]) for channel in channels) else nearest


def filter_delay(acqus: Parameters) -> float:
    """Return the digital filter's delay in points.

    Firmware (DSPFVS) from 20 on stores it as GRPDLY. For 10 to 13 a table gives it, by the decimation.
    """
    if acqus.number("GRPDLY", -1.0) > 0:
        return acqus.number("GRPDLY", None, 0, 1e4)
    firmware, decimation = acqus.whole("DSPFVS", 0), acqus.number("DECIM", 1.0)
    if acqus.whole("DIGMOD", 1) == 0 or decimation <= 1 or not 10 <= firmware <= 13:
        if firmware >= 20 and acqus.values.get("GRPDLY") != 0:
            raise InputError(f"{acqus.name} has DSPFVS {firmware} but no GRPDLY, so the filter's delay is unknown.")
        if acqus.whole("DIGMOD", 1) and decimation > 1 and firmware > 0 and acqus.values.get("GRPDLY") != 0:
            log.warning(
                f"{acqus.name}: no filter delay is known for DSPFVS {firmware}, so none is removed. If the baseline "
                "rolls, set GRPDLY in a copy of the data."
            )
        return 0.0
    delays = _known_delays()[firmware]
    if decimation not in delays:
        raise InputError(f"{acqus.name}: no filter delay is known for DSPFVS {firmware} with DECIM {decimation:g}.")
    return float(delays[decimation])


def _known_delays() -> Any:
    """Return nmrglue's table of the delays. It is read from the source if possible, since the import takes a second."""
    package = importlib.util.find_spec("nmrglue")
    with suppress(OSError, ValueError, SyntaxError):
        source = Path((package and package.origin) or "").with_name("fileio") / "bruker.py"
        if table := re.search(r"(?ms)^bruker_dsp_table = (\{.*?^\})", source.read_text("utf-8")):
            return ast.literal_eval(table[1])
    from nmrglue.fileio.bruker import bruker_dsp_table

    return bruker_dsp_table
