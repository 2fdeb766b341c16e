"""What Bruker's parameters say of one dimension: its scale, its quadrature and its stored processing."""

import logging

import numpy as np

from nusecho import Array, Axis, InputError
from nusecho.processing import Window

from ._experiment import Stored
from ._jcamp import Parameters

log = logging.getLogger("nusecho")

QF, QSEQ, TPPI, STATES, STATES_TPPI, ECHO_ANTIECHO = range(1, 7)
SOLVENT_PPM = 0.2


def quadrature(acqu: Parameters, proc: Parameters) -> int:
    """Return FnMODE. Old data leave it undefined and keep the mode in MC2."""
    mode = acqu.whole("FnMODE", 0, 0, 7)
    if not mode and "MC2" not in proc.values:
        raise InputError(
            f"{acqu.name} has FnMODE 0, and there is no {proc.name} with MC2, so the quadrature is unknown. "
            "Set FnMODE in a copy of the data."
        )
    mode = mode or proc.whole("MC2", None, 0, 6) + 1
    if mode == QSEQ:
        raise InputError(f"{acqu.name}: QSEQ is not supported; expected QF, TPPI, States(-TPPI) or Echo-Antiecho.")
    return QF if mode == 7 else mode  # 7 is QF without frequency, the axis of a series


def mixing(mode: int) -> Array:
    """Return the matrix from an increment's two FIDs to cosine and sine, for which TopSpin's phases hold."""
    return np.array([[1j, 1j], [-1, 1]]) if mode == ECHO_ANTIECHO else np.eye(2)


def axis(acqu: Parameters, proc: Parameters, mode: int | None) -> Axis:
    """Return an indirect axis, or the direct one where `mode` is None."""
    carrier = acqu.number("SFO1", None, 1e-3, 1e4)
    base = acqu.number("BF1", carrier, 1e-3, 1e4)
    reference = proc.number("SF", base)
    if abs(reference / base - 1) > 0.01:
        log.warning(f"{proc.name}: SF is {reference} MHz, far from BF1. The axis is referenced to BF1 instead.")
        reference = base
    width = acqu.number("SW_h", 0.0)
    by_ppm = acqu.number("SW", 0.0) * carrier
    # On an indirect axis SW_h can be left over from another experiment; TopSpin goes by SW.
    if by_ppm > 0 and (width <= 0 or (mode and abs(width / by_ppm - 1) > 1e-3)):
        width = by_ppm
    if width <= 0:
        raise InputError(f"{acqu.name} has no spectral width (SW or SW_h). Is the file complete?")
    label = str(acqu.values.get("NUC1", "off"))
    phased = proc.whole("PH_mod", 0) == 1 and mode != QF
    return Axis(
        label="" if label.lower() == "off" else label,
        sw=width,
        obs=reference,
        center=(carrier / reference - 1) * 1e6,
        p0=0.0 - proc.number("PHC0", 0.0) if phased else None,
        p1=0.0 - proc.number("PHC1", 0.0) if phased else None,
        alternate=mode == STATES_TPPI,
        negate=(mode == QF) != (proc.values.get("REVERSE") in (True, "yes", 1)),
    )


def stored(proc: Parameters) -> Stored:
    """Return the stored processing of a dimension."""
    if not proc.values:
        return Stored()
    size = proc.whole("SI", 0, 0, 2**22)
    start, count = proc.whole("STSR", 0), proc.whole("STSI", 0)
    if count == size:  # after a strip, the status SI is the strip's size
        size = max(size, proc.whole("FTSIZE", 0, 0, 2**22))
    baseline = proc.whole("BC_mod", 0)
    return Stored(
        window=_window(proc),
        size=size or None,
        strip=(start / size, (start + count) / size) if 0 < count < size and 0 <= start <= size - count else None,
        points=proc.whole("TDeff", 0) // 2 or None,
        solvent=(proc.number("BCFW", 0.0) * (baseline > 4) or SOLVENT_PPM) if 3 <= baseline <= 6 else None,
        magnitude=proc.whole("PH_mod", 0) in (2, 3),
        hint=-proc.number("PHC0", 0.0),
    )


def _window(proc: Parameters) -> Window | None:
    kind, shift = proc.whole("WDW", -1), proc.number("SSB", 0.0)
    broadening, top = proc.number("LB", 0.0), proc.number("GB", 0.0)
    if kind in (3, 4):
        return Window(f"sp:{1 / shift if shift >= 2 else 0:g},1,{kind - 2}")
    if kind == 2 and top > 0:
        return Window(f"gm:{broadening:g},{top:g}")
    if kind in (0, 1):
        return Window(f"em:{broadening:g}" if kind else "none")
    if kind > 0:
        log.warning(f"{proc.name}: the stored window (WDW {kind}) is not built in; a squared cosine is used.")
    return None


def filter_delay(acqus: Parameters) -> float:
    """Return the digital filter's delay in points. Old data give only the firmware and the decimation."""
    if acqus.number("GRPDLY", -1.0) > 0:
        return acqus.number("GRPDLY", None, 0, 1e4)
    firmware, decimation = acqus.whole("DSPFVS", 0), acqus.number("DECIM", 1.0)
    if acqus.whole("DIGMOD", 1) == 0 or decimation <= 1 or not 10 <= firmware <= 13:
        if firmware >= 20 and acqus.values.get("GRPDLY") != 0:
            raise InputError(f"{acqus.name} has DSPFVS {firmware} but no GRPDLY, so the filter's delay is unknown.")
        return 0.0
    from nmrglue.fileio.bruker import bruker_dsp_table

    if decimation not in bruker_dsp_table[firmware]:
        raise InputError(f"{acqus.name}: no filter delay is known for DSPFVS {firmware} with DECIM {decimation:g}.")
    return float(bruker_dsp_table[firmware][decimation])
