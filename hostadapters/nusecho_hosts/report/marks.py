"""The peaks that the report lists and marks: the user's own first, then the signals, their lines and the artefacts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nusecho import Array
from nusecho.formats import Spectrum

from ..peaks.columns import Table, by_peak
from ..peaks.kinds import LINE, RIDGE, SIDEBAND, SIGNAL
from ..peaks.listed import points_of

# The page lists at most so many peaks: more than the HSQC of a large protein has, and few enough to scroll through.
_MOST_PEAKS = 1500
# In a long series it lists fewer, so that their heights and deviations take less than half a megabyte.
_MOST_HEIGHTS = 20_000
_LISTED = "listed"
# The kinds in the order of the table, with what one is called in its caption.
_KINDS = {_LISTED: "listed peak", SIGNAL: "signal", LINE: "further line", SIDEBAND: "artefact", RIDGE: "artefact"}


@dataclass(frozen=True, kw_only=True)
class Mark:
    """One peak. `ppm` and `widths` have a value for each axis, and the heights one for each plane.

    `number` is that in the user's list, or without a list that in the peak table. `rate` is its row of that table.
    """

    number: str
    name: str
    kind: str
    ppm: Array
    widths: Array
    heights: Array
    deviations: Array | None
    remark: str = ""
    faint: bool = False
    rate: dict[str, Any] | None = None

    @property
    def title(self) -> str:
        named = self.name if self.kind == _LISTED or not self.number else ""
        parts = (
            f"Peak {self.number}" * bool(self.number),
            named,
            self.remark,
            "below the detection limit" * self.faint,
        )
        return ", ".join(filter(None, parts))

    @property
    def rate_text(self) -> str:
        if not self.rate or not np.isfinite(self.rate["DRATE"]):
            return ""
        return with_error(self.rate["RATE"], self.rate["DRATE"])


def with_error(value: float, error: float) -> str:
    """Return an error to two digits, and its value to the same decimal place, as a paper has them."""
    place = int(f"{error:.1e}".partition("e")[2]) - 1
    power = int(f"{max(abs(value), error):e}".partition("e")[2])
    if power >= -4 and place <= 0:  # the range in which the format g does without an exponent too
        power = 0
    text = " ± ".join(f"{number / 10**power:.{power - place}f}" for number in (value, error))
    return f"({text})e{power}" if power else text


class Marks:
    """The peaks that are `shown`, what the `caption` says of all, and the height of the `tallest` in the spectrum."""

    def __init__(self, spectrum: Spectrum, peaks: Table, heights: Table | None, rates: Table | None) -> None:
        self.spectrum, self.has_list = spectrum, "LISTED" in peaks
        self.tallest = float(abs(peaks["HEIGHT"]).max(initial=0))
        marks = _found(peaks, spectrum)
        if heights:
            fitted = list(_fitted(heights, rates, marks, len(spectrum.axes)))
            marks = [*fitted, *(one for one in marks if not one.number)] if self.has_list else _updated(marks, fitted)
        marks.sort(key=lambda mark: min(list(_KINDS).index(mark.kind), list(_KINDS).index(SIDEBAND)))
        words = [_KINDS[mark.kind] for mark in marks]
        counts = [f"{words.count(word)} {word}{'s' * (words.count(word) > 1)}" for word in dict.fromkeys(words)]
        most = max(1, min(_MOST_PEAKS, _MOST_HEIGHTS // (spectrum.sizes[-1] if spectrum.series else 1)))
        self.shown = marks[:most]
        self.caption = f"The first {most} of " * (len(marks) > most) + (", ".join(counts) or "No peaks")
        self.rate_unit = str(rates["UNIT"][0]) if rates and len(rates["UNIT"]) else ""
        self.has_deviations = not self.rate_unit and any(mark.deviations is not None for mark in marks)

    def headings(self, axes: Sequence[str]) -> list[str]:
        """Return the headings of the table. A rate takes the place of the deviation."""
        last = [f"Rate ({self.rate_unit})"] * bool(self.rate_unit) + ["Deviation"] * self.has_deviations
        return ["No.", *["Name"] * self.has_list, *axes, "Height", *last, ""]

    def cells(self, mark: Mark) -> list[str]:
        """Return a row of the table. A series shows each peak in the plane where it is highest."""
        plane = abs(mark.heights).argmax()
        deviation = "" if mark.deviations is None else f"{mark.deviations[plane]:.1e}"
        last = [mark.rate_text] * bool(self.rate_unit) + [deviation] * self.has_deviations
        remarks = ", ".join(filter(None, (mark.remark, "faint" * mark.faint, (mark.rate or {}).get("NOTE"))))
        shifts = (f"{shift:z.3f}" for shift in mark.ppm)
        return [mark.number, *[mark.name] * self.has_list, *shifts, f"{mark.heights[plane]:.3e}", *last, remarks]

    def for_the_script(self) -> list[dict[str, Any]]:
        points = points_of(np.reshape([mark.ppm for mark in self.shown], (-1, len(self.spectrum.axes))), self.spectrum)
        return [
            {
                "title": mark.title,
                "assignment": mark.name * (mark.kind == _LISTED),
                "points": place.round(4).tolist(),
                "widths": mark.widths.round(1).tolist(),
                "heights": _short(mark.heights),
                "deviations": None if mark.deviations is None else _short(mark.deviations),
                "faint": mark.faint,
                "artefact": mark.kind in (SIDEBAND, RIDGE),
                "fit": _curve(mark),
            }
            for mark, place in zip(self.shown, points, strict=True)
        ]


def _rows(table: Table) -> Iterator[dict[str, Array]]:
    """Yield for each peak its cells in every plane."""
    return (dict(zip(table, cells, strict=True)) for cells in zip(*by_peak(table).values(), strict=True))


def _along_axes(row: dict[str, Array], suffix: str) -> Array:
    return np.array([row[letter + suffix][0] for letter in "XYZA" if letter + suffix in row])


def _found(table: Table, spectrum: Spectrum) -> list[Mark]:
    """Return the rows of the peak table."""
    rows = list(_rows(table))
    labels = [str(row.get("LISTED", row["INDEX"])[0]) for row in rows]
    highest = {
        row["SIGNAL"][0]: row["ASS"][0] if "LISTED" in row else label
        for row, label in zip(rows, labels, strict=True)
        if row["KIND"][0] == SIGNAL
    }
    return [
        Mark(
            number=label,
            name=str(row["ASS"][0]),
            kind=kind,
            ppm=_along_axes(row, "_PPM"),
            widths=_along_axes(row, "W"),
            heights=row["HEIGHT"],
            deviations=row.get("DSERIES", row["DHEIGHT"]) if spectrum.deviation else None,
            remark=f"line of {highest[row['SIGNAL'][0]]}" if kind == LINE else kind * (kind != SIGNAL),
            faint=bool(row["FAINT"][0]),
        )
        for row, label in zip(rows, labels, strict=True)
        for kind in [str(row["KIND"][0])]
    ]


def _fitted(heights: Table, rates: Table | None, found: Sequence[Mark], ndim: int) -> Iterator[Mark]:
    """Yield the peaks that have fitted heights. They get the usual widths of those that were found."""
    widths = np.median([mark.widths for mark in found] or [np.ones(ndim)], axis=0)
    for k, row in enumerate(_rows(heights)):
        if np.isfinite(row["HEIGHT"]).all():
            yield Mark(
                number=str(row["INDEX"][0]),
                name=str(row["ASS"][0]),
                kind=_LISTED,
                ppm=_along_axes(row, "_PPM"),
                widths=widths,
                heights=row["HEIGHT"],
                deviations=row.get("DSERIES", row["DHEIGHT"]),
                rate=rates and {name: cells[k] for name, cells in rates.items()},
            )


def _updated(found: Sequence[Mark], fitted: Sequence[Mark]) -> list[Mark]:
    """Give the peaks that were found the heights and the rates that were fitted to them."""
    fits = {fit.number: fit for fit in fitted}
    return [
        replace(mark, heights=fit.heights, deviations=fit.deviations, rate=fit.rate)
        if (fit := fits.get(mark.number))
        else mark
        for mark in found
    ]


def _curve(mark: Mark) -> dict[str, Any] | None:
    if not mark.rate or not mark.rate_text or not np.isfinite(mark.rate["START"]):
        return None
    text = ", ".join(filter(None, (f"rate {mark.rate_text} {mark.rate['UNIT'].removeprefix('1')}", mark.rate["NOTE"])))
    return {name.lower(): float(mark.rate[name]) for name in ("START", "END", "RATE")} | {"text": text}


def _short(values: Array) -> list[float]:
    return [float(f"{value:.4g}") for value in values]
