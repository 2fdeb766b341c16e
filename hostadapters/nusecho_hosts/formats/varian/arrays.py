"""The values that the planes of a Varian series have in its arrayed parameter."""

import math
import re

from nusecho.formats import PlaneValues

from .order import Loops
from .procpar import Procpar

# VnmrJ's subtype of a parameter that is a delay in seconds.
_DELAY = "3"


def arrayed_values(procpar: Procpar, loops: Loops, planes: int) -> PlaneValues | None:
    """Return the values of the one array that is no phase cycle, if there is one with a number for each plane."""
    names = [name for name in loops.arrays if not re.fullmatch(r"phase\d?", name)]
    # An array of pad holds the waits between the spectra of a kinetic run, and not their times.
    if len(names) != 1 or names[0] == "pad" or loops.arrays[names[0]] != planes:
        return None
    (name,) = names
    try:
        values = tuple(map(float, procpar.all(name)))
    except ValueError:
        return None
    if not all(map(math.isfinite, values)):
        return None
    if name.startswith("gzlvl"):
        return PlaneValues(values, "gradient", "DAC", name)
    if procpar.subtype(name) == _DELAY:
        return PlaneValues(values, "delay", "s", name)
    return PlaneValues(values, "count" if name.startswith("ncyc") else "value", "", name)
