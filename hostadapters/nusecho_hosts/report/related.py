"""What the page says of a companion or of the symmetry: how much it helped, and where the data contradict it."""

from typing import Any

from nusecho import CompanionUse
from nusecho.formats import Spectrum

_BELIEFS = {"none": "nothing", "positions": "the positions of its peaks", "heights": "positions and heights"}


def describe_related(use: CompanionUse, spectrum: Spectrum) -> dict[str, Any]:
    """`text` sums it up, and `ranges` are the rows of a table. `changes` is None where none can be listed."""
    record, text = spectrum.record["companion"], str(use)
    ranges = [
        [
            "{:.2f} to {:.2f} ppm".format(*one.ppm),
            _BELIEFS[one.belief],
            "none" if one.belief == "none" else f"{max(1 - one.miss, 0):.1%}",
        ]
        for one in use.ranges
    ]
    if use.symmetry:  # it is judged as a whole, so all ranges say the same
        ranges = [["the whole axis", *ranges[0][1:]]]
    return {
        "name": "The symmetry" if use.symmetry else f"The companion {record['input']}".strip(),
        "text": f"{text[0].upper()}{text[1:]}.",
        "ranges": ranges,
        "changes": None if record["changes"] is None else [_marked(one, spectrum) for one in record["changes"]],
    }


def _marked(change: dict[str, Any], spectrum: Spectrum) -> dict[str, Any]:
    """Return a change of the record with its place in points, and whether the data are higher or lower there."""
    points = [int(abs(spectrum.ppm(k) - shift).argmin()) for k, shift in enumerate(change["ppm"])]
    is_higher = abs(change["height"]) > abs(change["companion"])
    return change | {"points": points, "kind": "higher" if is_higher else "lower"}
