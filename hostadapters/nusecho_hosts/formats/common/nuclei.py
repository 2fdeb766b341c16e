"""The common nuclei: their frequencies, and where spectroscopists put the carrier."""

import re
from dataclasses import dataclass

# Two frequencies that differ by less than this share belong to one nucleus in one magnet. The shifts of the common
# nuclei span a tenth of it, and the closest two of them, 1H and 19F, are six times as far apart.
_SAME_CHANNEL = 0.01
# Referencing moves a scale by at most so many ppm. A lock on the wrong solvent does the most, with 5.2 from acetone to
# chloroform; for 13C, the standards TMS and DSS are 2.7 apart.
REFERENCING_PPM = 5.5


@dataclass(frozen=True)
class Nucleus:
    """`ratio` is the frequency of 0 ppm over that of 1H. The carrier for a diamagnetic sample lies from `low` to
    `high` ppm, and at about `typical`. `standards` are the shifts at which the scales in use have their zero.
    """

    name: str
    ratio: float
    low: float
    high: float
    typical: float
    standards: tuple[float, ...] = (0.0,)

    def is_usual(self, shift: float, margin: float = 0.0) -> bool:
        return self.low - margin <= shift <= self.high + margin


# The ratios are IUPAC's (Harris et al., Pure Appl. Chem. 73, 1795 (2001)), with liquid ammonia for 15N. The ranges are
# those of the textbooks' charts, rounded outwards.
PROTON = Nucleus("1H", 1.0, low=-2, high=16, typical=4.7)
CARBON = Nucleus("13C", 0.25145020, low=-20, high=250, typical=100)
_NUCLEI = (
    PROTON,
    CARBON,
    Nucleus("2H", 0.15350609, low=-2, high=16, typical=4.7),
    # The other standards are solid ammonium chloride and nitromethane.
    Nucleus("15N", 0.10132912, low=-400, high=600, typical=118, standards=(0.0, 39.3, 380.2)),
    Nucleus("19F", 0.94094011, low=-300, high=100, typical=-100),
    Nucleus("31P", 0.40480742, low=-250, high=300, typical=0),
)
# What users of NMRPipe call the axes of proteins.
_ATOMS = {"H": "1H", "HN": "1H", "HA": "1H", "N": "15N", "C": "13C", "CO": "13C", "CA": "13C", "CACB": "13C"}


def nucleus_of(label: str) -> Nucleus | None:
    """Return the nucleus that a label such as 15N, N15, 1Hx, 13Ca or HN names, if it is a common one."""
    name = re.sub(r"[xyz]$|(?<=\d[A-Z])a$", "", label).upper()
    name = _ATOMS.get(name) or mass_first(name)
    return next((nucleus for nucleus in _NUCLEI if nucleus.name == name), None)


def mass_first(name: str) -> str:
    """Return a name such as N15 as 15N."""
    return re.sub(r"^([A-Za-z]+)(\d+)$", r"\2\1", name)


def same_channel(first: float, second: float) -> bool:
    """Tell whether two frequencies are those of one nucleus in one magnet."""
    return abs(first - second) < _SAME_CHANNEL * second


def is_multiple_quantum(frequency: float, single: float) -> bool:
    """Tell whether a frequency is twice or three times another, as people scale a multiple-quantum axis."""
    return any(same_channel(frequency, order * single) for order in (2, 3))


def shift_of(frequency: float, zero: float) -> float:
    """Return the shift in ppm of a frequency, on the scale that has 0 ppm at the frequency `zero`."""
    return (frequency / zero - 1) * 1e6


def frequency_of(shift: float, zero: float) -> float:
    """Undo `shift_of`."""
    return zero * (1 + shift / 1e6)


def zero_of(frequency: float, shift: float) -> float:
    """Return the frequency of 0 ppm on the scale that gives a frequency this shift."""
    return frequency / (1 + shift / 1e6)
