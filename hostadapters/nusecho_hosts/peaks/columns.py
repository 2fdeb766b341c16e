"""A table as its columns by name. That of a series has a row for each peak and plane, the planes changing fastest."""

from dataclasses import dataclass

import numpy as np

from nusecho import Array
from nusecho.formats import Spectrum

Table = dict[str, Array]


@dataclass(frozen=True)
class Tables:
    """Those of one run. `rates` has a row for each peak of `heights`."""

    peaks: Table | None = None
    heights: Table | None = None
    rates: Table | None = None


def for_each_plane(spectrum: Spectrum, first: Table, last: Table) -> Table:
    """Join columns of (peaks) or (peaks, planes). A series gets PLANE between them, and the planes' values last."""
    peaks, planes = len(first["INDEX"]), spectrum.sizes[-1] if spectrum.series else 1
    columns = first | ({"PLANE": np.tile(np.arange(1, planes + 1), (peaks, 1))} if spectrum.series else {}) | last
    if spectrum.plane_values:
        columns[spectrum.plane_values.name.upper()] = np.tile(spectrum.plane_values.values, (peaks, 1))
    return {name: np.repeat(cells, planes) if cells.ndim == 1 else cells.ravel() for name, cells in columns.items()}


def by_peak(table: Table) -> Table:
    """Return the columns as (peaks, planes)."""
    planes = int(table["PLANE"].max(initial=1)) if "PLANE" in table else 1
    return {name: cells.reshape(-1, planes) for name, cells in table.items()}


def per_peak(table: Table) -> Table:
    """Return the first row of each peak."""
    return {name: cells[:, 0] for name, cells in by_peak(table).items()}
