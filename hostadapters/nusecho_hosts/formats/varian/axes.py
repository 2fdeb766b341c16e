"""What procpar says of one dimension: its scale, its quadrature and its stored processing.

Dimension 0 is the direct one, and 1 to 3 are those of ni, ni2 and ni3.
"""

from dataclasses import replace

import numpy as np

from nusecho import Array, Axis, InputError
from nusecho.formats import Stored
from nusecho.processing import Window

from ..common.parameters import steps_to_warn_of, vnmr_window
from ..common.quadrature import ECHO_ANTIECHO, QF, STATES, STATES_TPPI, TPPI
from .procpar import Procpar
from .scale import OBSERVE, channel, frequencies, scale

_COEFFICIENTS = {STATES: "1 0 0 0 0 0 -1 0", ECHO_ANTIECHO: "1 0 1 0 0 -1 0 1"}
# The values of dmg: phased, absolute value, power, phase angle and decibel.
_DISPLAYS = ("ph", "av", "pwr", "pa", "dbm")
# The values of proc: the complex and the real Fourier transform, linear prediction, and the Hadamard transform.
_TRANSFORMS = ("ft", "rft", "lp", "ht")


def axis(procpar: Procpar, k: int, quadrature: str | None) -> Axis:
    """Return an axis with its stored phases. The direct one has no `quadrature`."""
    n = str(k or "")
    # Varian's direct dimension runs the other way round from Bruker's and NMRPipe's.
    negate = not k or (quadrature == QF and not _is_p_type(procpar, k))
    found = replace(scale(procpar, k), p0=None, p1=None, negate=negate)
    if quadrature == TPPI:  # sw1 is then the rate of sampling, twice the width of the spectrum
        is_homonuclear = channel(procpar, k) in (OBSERVE, None)
        if not is_homonuclear:
            procpar.doubt(k, "center", "the referencing of a TPPI axis is uncertain.")
        center = scale(procpar, 0).center if is_homonuclear else found.center
        return replace(found, sw=found.sw and found.sw / 2, center=center)
    if quadrature != QF and (rp := procpar.setting(f"rp{n}", k, "p0")) is not None:
        lp = procpar.setting(f"lp{n}", k, "p0") if procpar.text(f"lp{n}") else 0.0
        if lp is not None:  # VnmrJ's phase is rp at the right edge, and rp + lp at the left
            found = replace(found, p0=rp + lp, p1=0.0 - lp)
    return replace(found, alternate=quadrature == STATES_TPPI)


def _coefficients(procpar: Procpar, k: int) -> Array:
    try:
        return np.array(procpar.text(f"f{k}coef").split(), float)
    except ValueError:
        return np.full(1, np.nan)


def _is_p_type(procpar: Procpar, k: int) -> bool:
    """Tell whether the four coefficients of magnitude data conjugate them."""
    weights = _coefficients(procpar, k)
    return len(weights) == 4 and bool(weights[0] * weights[3] < weights[1] * weights[2])


def mixing(procpar: Procpar, k: int, fids: int, told: str | None) -> Array:
    """Return the matrix from the `fids` of an increment to cosine and sine, for the quadrature `told` or stored.

    The coefficients weigh the real and the imaginary part of each FID: first for the cosine, then for the sine.
    """
    weights = _coefficients(procpar, k)
    if told or not len(weights):
        weights = np.array(_COEFFICIENTS.get(told or STATES, _COEFFICIENTS[STATES]).split(), float)
    pairs = weights.reshape(2, -1, 2) if len(weights) % 4 == 0 else np.zeros((2, 2, 2))
    matrix = pairs[..., 0] - 1j * pairs[..., 1]
    if matrix.shape[1] > fids:  # they were meant for a longer array
        matrix = matrix[:, matrix.any(axis=0)]
    if matrix.shape[1] != fids or not abs(np.linalg.det(matrix @ matrix.conj().T)) > 1e-12:
        raise InputError(
            f"procpar: f{k}coef is {procpar.text(f'f{k}coef')!r}; expected {4 * fids} coefficients for the {fids} FIDs "
            f"of an increment, such as {_COEFFICIENTS[STATES]} for two. Or give --quadrature {k}=NAME."
        )
    return matrix


def stored(procpar: Procpar, k: int, increments: int) -> Stored:
    """Return the stored processing of a dimension with so many complex points.

    Call it after the axis is read, for the doubts that this has raised.
    """
    n = str(k or "")
    display = procpar.choice(f"dmg{n}" if procpar.text(f"dmg{n}") else "dmg", k, _DISPLAYS)
    transform = procpar.choice(f"proc{n}", k, _TRANSFORMS)
    # Several predictions can follow each other, each with its own direction.
    directions = [word.strip().lower() for word in procpar.all(f"lpopt{n}")] * (transform == "lp")
    solvent = procpar.setting(f"ssfilter{n}", k, "solvent", low=0)
    solvent_offset = procpar.setting("sslsfrq", k, "solvent") if solvent and not k else 0.0
    if solvent_offset is None and procpar.text("sslsfrq"):
        solvent = None  # where its place is unknown, the filter is better left out than put on the peaks at the carrier
    shift = procpar.setting(f"lsfid{n}", k) or 0.0
    harmless = {
        "linear prediction of the direct dimension (proc)": not k and "f" in directions,
        f"linear prediction (proc{n})": transform == "lp" and not directions,
        f"the solvent filter (ssfilter{n})": bool(k and solvent),
    }
    serious = {
        f"linear prediction that is not forward (proc{n}, lpopt{n})": bool(set(directions) - {"f"}),
        f"the Hadamard transform (proc{n})": transform == "ht",
        f"the window of wtfile{n}": procpar.text(f"wtfile{n}") not in ("", "noCtScaling"),
        f"the display mode {display}": display not in ("", "ph", "av"),
        f"the fraction of a point in lsfid{n}": not shift.is_integer(),
    } | {name: bool(procpar.setting(name, k)) for name in (f"phfid{n}", f"lsfrq{n}", f"sa{n}", *["daslp"] * (k == 1))}
    carrier, base = frequencies(procpar, k)
    prediction = _prediction(procpar, k, directions, increments)
    found = Stored(
        # The direct window was set for a predicted length, and would cut the measured signal off.
        window=_window(procpar, k, 1.0 if k else 1 / prediction),
        prediction=prediction if k else 1.0,
        size=int(procpar.setting(f"fn{n}", k, "size", low=0) or 0) // 2 or None,
        shift=int(shift),
        offset=not k and procpar.choice("dcrmv", k, ("y", "n")) == "y",
        solvent=solvent / procpar.number("sfrq") if solvent and not k else None,
        solvent_offset=solvent_offset or 0.0,
        first_point=procpar.setting(f"fpmult{n}", k),
        magnitude=display in ("av", "pwr"),
        phased="cosy" in procpar.text("seqfil").lower(),  # its peaks have no one phase to judge the stored one by
        skipped=steps_to_warn_of("procpar", harmless, serious),
        carrier=carrier,
        base=base,
    )
    return replace(found, doubts=tuple(procpar.doubts[k]))


def _prediction(procpar: Procpar, k: int, directions: list[str], increments: int) -> float:
    """Return the factor by which the forward predictions lengthen a dimension.

    Each makes lpext points from the point strtext on, which counts from 1 and may lie among the measured ones.
    """
    n, length = str(k or ""), increments
    for step in (step for step, direction in enumerate(directions) if direction == "f"):
        start, added = ("".join(procpar.all(f"{name}{n}")[step : step + 1]) for name in ("strtext", "lpext"))
        try:
            length = max(length, int(float(start or length + 1)) - 1 + int(float(added or 0)))
        except (ValueError, OverflowError):
            fault = (
                f"strtext{n} and lpext{n} in procpar are {start!r} and {added!r}, and are not used; expected numbers."
            )
            procpar.doubt(k, "extend" if k else "window", fault)
    return length / increments


def _window(procpar: Procpar, k: int, share: float) -> Window | None:
    """Return the stored window, with its times shortened to a share of them."""
    names = [f"{name}{k or ''}" for name in ("lb", "sb", "sbs", "gf", "gfs", "awc")]
    if any(procpar.text(name) and procpar.setting(name, k, "window") is None for name in names):
        return None
    numbers = [procpar.number(name, 0) for name in names]
    lb, sb, _, gf, _, _ = numbers
    return vnmr_window(numbers, share) if lb or sb or gf else None
