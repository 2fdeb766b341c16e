"""What the stored parameters of all vendors have in common."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from nusecho.processing import Window

from ...messages import log

# No parameter is larger than this, which keeps all arithmetic on them finite.
LARGEST_PARAMETER = 1e12
# A spectral width may miss the one that follows from the acquisition time by this share. That time is rounded, or
# counts one point more or less.
WIDTH_BY_TIME_TOLERANCE = 0.01
# The width in ppm of a solvent filter for which none is given. A wider one takes away more of the peaks beside it.
SOLVENT_PPM = 0.2


def number_or_nan(text: Any) -> float:
    """Return the number that a text spells. Any other gives NaN, which lies in no range."""
    try:
        return float(text)
    except (TypeError, ValueError):
        return math.nan


def positive(value: float) -> float | None:
    """Return a parameter that must be a positive number, or None if it is not."""
    return value if 0 < value < math.inf else None


def a_number_from(low: float) -> str:
    """Return the words for what a parameter with this least value should be."""
    return "a number" if low <= -LARGEST_PARAMETER else f"a number from {low:g} up"


def vnmr_window(numbers: Sequence[float], share: float) -> Window:
    """Return VnmrJ's window of (lb, sb, sbs, gf, gfs, awc), with its four times shortened to a share of them."""
    lb, *times, awc = numbers
    return Window("vnmr:" + ",".join(f"{number:.6g}" for number in (lb, *(share * time for time in times), awc)))


def steps_to_warn_of(source: str, harmless: Mapping[str, bool], serious: Mapping[str, bool]) -> tuple[str, ...]:
    """Return `Stored.skipped`, from whether each step that is not applied is stored in `source`.

    The spectrum is right without the harmless steps, so they get only a notice. A serious one leaves the user to
    finish the spectrum in another program, and the warning then names all that is left to do.
    """
    steps = tuple(step for step, is_stored in {**serious, **harmless}.items() if is_stored)
    if any(serious.values()):
        return steps
    if steps:
        log.info(f"stored in {source}, and left out: {'; '.join(steps)}.")
    return ()
