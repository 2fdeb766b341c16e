"""Which dimensions of an experiment that is being set up are sampled, and which are the planes of a series."""

import itertools
import math
from collections.abc import Sequence

from nusecho import InputError

from ..formats.bruker.axes import FNMODE
from ..formats.bruker.program import records_pairs
from ..formats.common.quadrature import QF, SERIES


class Plan:
    """The plan for TopSpin's parameters of the `axes`, and for the `words` that were typed.

    `sizes` are the increments of all indirect dimensions, from that of acqu2s on. `sampled` tells which to thin, and
    these make the `grid`; the others make the `planes`. `flags` are those of `schedule`.
    """

    def __init__(self, axes: str, words: Sequence[str]) -> None:
        values = axes.split()
        program = values.pop().lower() if len(values) % 3 else ""
        try:
            totals, modes, widths = ([float(word) for word in values[k::3]] for k in range(3))
        except ValueError:
            raise InputError(f"found {axes!r} for TD, FnMODE and SWH; expected numbers.") from None
        if not totals:
            raise InputError("the current data set is one-dimensional, so it has nothing to sample.")
        # As `process` reads it, QF beside a phase-sensitive dimension is a series.
        single = [mode in (FNMODE[QF], FNMODE[SERIES]) for mode in modes]
        is_magnitude = all(one or total == 1 for one, total in zip(single, totals, strict=True))
        sampled = [
            total > 1 and (not one or (is_magnitude and mode == FNMODE[QF]))
            for total, mode, one in zip(totals, modes, single, strict=True)
        ]
        if not any(sampled):
            raise InputError("the current data set is a series of 1D spectra, so it has no increments to sample.")
        sizes = [max(1, int(total) // (1 if one else 2)) for total, one in zip(totals, single, strict=True)]
        turns, flags = _turns(words, 2 if records_pairs(program) and len(sizes) == 1 else 1)
        sizes[sampled.index(True)] //= turns
        doubts = []
        if is_magnitude and program and "qf" not in program:
            doubts.append("FnMODE QF is taken for magnitude data. A series must keep all its rows: set FnTYPE back.")
        if any(total > 1 and not is_sampled for total, is_sampled in zip(totals, sampled, strict=True)):
            doubts.append(
                "the list has a column for the planes of the series, in the order of acqu2s, acqu3s. No spectrometer "
                "has confirmed such a list, so check in a short run that the planes step through their values."
            )
        if turns > 1:
            doubts.append(
                f"TD is taken to count {turns} spectra in turns, which share the list; if not, give --turns 1. No "
                "spectrometer has confirmed such a list, so check the duration of the experiment."
            )
        points, *flags = flags if flags and not flags[0].startswith("-") else ["25%", *flags]
        if any("t2=" in flag or flag == "j-modulated" for flag in flags):
            flags = ["--set", "sw=" + ",".join(map(str, itertools.compress(widths, sampled))), *flags]
        self.sizes, self.sampled, self.doubts, self.flags = sizes, sampled, doubts, [*flags, "--points", points]
        self.grid = list(itertools.compress(sizes, sampled))
        self.planes = math.prod(n for n, is_sampled in zip(sizes, sampled, strict=True) if not is_sampled)

    def lines(self, samples: Sequence[str]) -> list[str]:
        """Return the lines of the list, with a column for every dimension. All planes of a sample follow each other."""
        lines: list[str] = []
        for sample in samples:
            own = iter(sample.split())
            columns = [
                [next(own)] if is_sampled else list(map(str, range(n)))
                for n, is_sampled in zip(self.sizes, self.sampled, strict=True)
            ]
            lines += map(" ".join, itertools.product(*columns))
        return lines


def _turns(words: Sequence[str], usual: int) -> tuple[int, list[str]]:
    """Return the value of --turns, and the other words."""
    flags = [part for word in words for part in (word.split("=", 1) if word.startswith("--turns=") else [word])]
    if "--turns" not in flags:
        return usual, flags
    at = flags.index("--turns")
    value = "".join(flags[at + 1 : at + 2])
    if not value.isdecimal() or not int(value):
        raise InputError(f"--turns: found {value!r}, expected the number of spectra that are recorded in turns.")
    return int(value), flags[:at] + flags[at + 2 :]
