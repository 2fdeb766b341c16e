"""What a .jdf file says of one axis: its scale, its digital filter and its stored processing.

Axis 0 is X, the direct one, and axis 1 is Y.
"""

import math
import re

from nusecho import Axis
from nusecho.formats import Stored

from ..common.nuclei import frequency_of
from ..common.parameters import WIDTH_BY_TIME_TOLERANCE, positive
from .container import BaseUnit, Ruler
from .parameters import Parameters

# Delta spells a nucleus out, as in Carbon13. An element that is not here keeps that name.
_SYMBOLS = {
    "lithium": "Li",
    "boron": "B",
    "carbon": "C",
    "nitrogen": "N",
    "oxygen": "O",
    "fluorine": "F",
    "sodium": "Na",
    "aluminum": "Al",
    "silicon": "Si",
    "phosphorus": "P",
    "selenium": "Se",
    "tin": "Sn",
    "platinum": "Pt",
}
_HYDROGENS = {"proton": "1H", "deuterium": "2H", "tritium": "3H"}


def axis(parameters: Parameters, ruler: Ruler, k: int) -> Axis:
    """Return an axis. Delta stores no phases with the FIDs, so they are to be estimated."""
    name, sw = "xy"[k], sweep(parameters, ruler, k)
    hertz = parameters.positive(f"{name}_freq")
    obs = hertz / 1e6 if hertz else positive(ruler.frequency)
    center = parameters.number(f"{name}_offset", BaseUnit.PPM)
    if center is None and obs:
        offset = parameters.number(f"{name}_offset", BaseUnit.HERTZ)
        if offset is None and sw and math.isfinite(ruler.zero_point):
            offset = ruler.zero_point * sw
        center = None if offset is None else offset / obs
    label = _label(parameters.texts.get(f"{name}_domain") or ruler.title)
    return Axis(label=label, sw=sw, obs=obs, center=center, p0=None, p1=None)


def sweep(parameters: Parameters, ruler: Ruler, k: int) -> float | None:
    """Return the spectral width in Hz."""
    stated = parameters.number(f"{'xy'[k]}_sweep", BaseUnit.HERTZ)
    return stated if stated and stated > 0 else _rate(ruler)


def _rate(ruler: Ruler) -> float | None:
    """Return the points in a second, by the times in the header."""
    duration = (ruler.stop - ruler.start) * ruler.unit.factor
    is_timed = ruler.unit.base == BaseUnit.SECOND and ruler.listed is None and ruler.points > 1
    return (ruler.points - 1) / duration if is_timed and 0 < duration < math.inf else None


def _label(domain: str) -> str:
    spelt = re.fullmatch(r"([a-z]+)(\d+)", domain.lower())
    if spelt and spelt[1] in _SYMBOLS:
        return spelt[2] + _SYMBOLS[spelt[1]]
    return _HYDROGENS.get(domain.lower(), domain)


def filter_delay(parameters: Parameters) -> float | None:
    """Return the delay of the digital filter in points, or None if the parameters do not tell it.

    The filter is a chain of symmetric ones. `orders` has their number and then the length of each, and `factors` has
    the factor by which each lowers the rate. A stage of length n delays by (n - 1) / 2 of the points that enter it.
    """
    if parameters.text("digital_filter") == "false":
        return 0.0
    try:
        stages, *lengths = map(int, parameters.text("orders").split())
        factors = [int(word) for word in parameters.text("factors").split()]
    except ValueError:
        return None
    if not 0 < stages == len(lengths) == len(factors) or min(lengths + factors) < 1:
        return None
    return sum((length - 1) / 2 / math.prod(factors[stage:]) for stage, length in enumerate(lengths))


def stored(parameters: Parameters, ruler: Ruler, k: int, is_nus: bool = False) -> Stored:
    """Return the stored processing of an axis, with the doubts about it."""
    name, found = "xy"[k], axis(parameters, ruler, k)
    doubts = []
    rate = None if is_nus else _rate(ruler)
    if found.sw and rate and abs(rate / found.sw - 1) > WIDTH_BY_TIME_TOLERANCE:
        doubts.append(("", f"{name}_sweep is {found.sw:g} Hz, but by the times in the header it is {rate:g} Hz."))
    if ruler.is_reversed:
        doubts.append(("neg", "the header marks the axis as reversed, which is not applied. Check its direction."))
    if not k and filter_delay(parameters) is None:
        doubts.append(("", "no filter delay is known, since the parameters orders and factors do not give it."))
    # Beyond the clipped sweep the digital filter has taken the signal away, and Delta does not show those edges.
    clipped = parameters.positive(f"{name}_sweep_clipped")
    edge = (1 - clipped / found.sw) / 2 if clipped and found.sw and not k else 0.0
    display = parameters.text(f"{name}_display_mode")
    return Stored(
        strip=(edge, 1 - edge) if edge > 0 else None,
        magnitude=display.startswith("av") if display else "abs" in parameters.steps(),
        carrier=frequency_of(found.center, found.obs) if found.obs and found.center is not None else None,
        base=found.obs,
        doubts=tuple(doubts),
    )
