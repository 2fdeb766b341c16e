"""A table as a file: CSV, an NMRPipe table or a Sparky list."""

import csv
import io
import re
from pathlib import Path

from nusecho import Array

from ..disk.staging import write_text
from .columns import Table

_WHOLE = ("INDEX", "PLANE", "SIGNAL", "LISTED", "LINES")
_PLANE_VALUES = ("DELAY", "COUNT", "GRADIENT", "TIME", "VALUE")
_FORMATS = (
    dict.fromkeys(_WHOLE, "%5d")
    | {"FAINT": "%1d", "CHI2": "%8.2f"}
    | dict.fromkeys(("HEIGHT", "DHEIGHT", "DSERIES", "VOL", "START", "END", "RATE", "DRATE", "TAU", "DTAU"), "%+e")
    | dict.fromkeys(_PLANE_VALUES, "%.9e")
)


def write_peaks(path: Path, table: Table, plane_shifts: Array | None = None) -> None:
    """Write CSV if the name ends in .csv, a Sparky list if in .list, and an NMRPipe table otherwise.

    `plane_shifts` are the places of the planes of a series on the axis that a Sparky spectrum has for them.
    """
    if path.suffix.lower() == ".csv":
        write_text(path, _csv_text(table))
    else:
        lines = _sparky_lines(table, plane_shifts) if path.suffix.lower() == ".list" else _pipe_lines(table)
        write_text(path, "\n".join(lines) + "\n")


def _word(text: str) -> str:
    """Return text as one cell of a table that is split at blanks. NMRPipe's sign for no value is a star."""
    return re.sub(r"[\s#]+", "_", text) or "*"


def _pipe_lines(table: Table) -> list[str]:
    formats = ["%s" if cells.dtype.kind == "U" else _FORMATS.get(name, "%9.4f") for name, cells in table.items()]
    columns = [map(_word, cells) if cells.dtype.kind == "U" else cells for cells in table.values()]
    rows = (" ".join(formats) % row for row in zip(*columns, strict=True))
    return ["VARS   " + " ".join(table), "FORMAT " + " ".join(formats), "", *rows]


def _csv_text(table: Table) -> str:
    def written(name: str, value: object) -> str:
        form = "%.9g" if name in _PLANE_VALUES else _FORMATS.get(name, "%.4f")  # nmrglue knows no %g in a .tab
        return value if isinstance(value, str) else (form % value).lstrip(" +")

    text, rows = io.StringIO(), (map(written, table, row) for row in zip(*table.values(), strict=True))
    csv.writer(text, lineterminator="\n").writerows([table, *rows])
    return text.getvalue()


def _sparky_lines(table: Table, plane_shifts: Array | None) -> list[str]:
    """Return the peaks with the axes in the order of a .ucsf file: the direct one is the last."""
    axes = [(table[f"{axis}_PPM"], table[f"{axis}W_HZ"]) for axis in "AZYX" if f"{axis}_PPM" in table]
    ndim, names = len(axes), [_word(name) for name in table["ASS"]]
    if plane_shifts is not None:
        axes.insert(0, (plane_shifts[table["PLANE"] - 1], 0 * table["PLANE"]))
    # Sparky takes only an assignment with a part for each axis. Any other name stays in the note.
    labels = [name if name.count("-") == ndim - 1 > 0 else "-".join("?" * ndim) for name in names]
    columns = {"Assignment": ["?-" * (len(axes) - ndim) + label for label in labels]}
    columns |= {f"w{k}": [f"{ppm:.4f}" for ppm in shifts] for k, (shifts, _) in enumerate(axes, 1)}
    columns["Data Height"] = [f"{height:e}" for height in table["HEIGHT"]]
    columns["Volume"] = [f"{volume:e}" for volume in table["VOL"]]
    columns |= {f"lw{k} (hz)": [f"{hz:.4f}" for hz in widths] for k, (_, widths) in enumerate(axes, 1)}
    header, *rows = (
        "".join(f" {cell:>14}" for cell in cells) + f"  {note}"
        for cells, note in zip([columns, *zip(*columns.values(), strict=True)], ["Note", *_notes(table)], strict=True)
    )
    return [header, "", *rows]


def _notes(table: Table) -> list[str]:
    """Return what Sparky has no column for."""
    notes = []
    for row in (dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)):
        words = [_word(row["ASS"]), f"sd {row['DHEIGHT']:.3e}", *["faint"] * int(row["FAINT"])]
        words += [f"plane {row['PLANE']}"] if "PLANE" in row else []
        words += [f"{name.lower()} {row[name]:.9g}" for name in _PLANE_VALUES if name in row]
        words += [f"{row['KIND']} {row['SIGNAL']}" if row["SIGNAL"] else row["KIND"]]
        notes.append(" ".join(words).replace("line ", "line of signal "))
    return notes
