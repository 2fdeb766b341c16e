"""The arguments of the functions of `glue`, checked before nmrglue or a reader stumbles over them."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import Array, InputError, Schedule, Settings

from .keywords import converted, grouped, path_of, refusal, whole


def check_dictionary(name: str, dic: Any, keys: Sequence[str], reader: str) -> None:
    if not isinstance(dic, Mapping) or any(key not in dic for key in keys):
        raise refusal(name, dic, f"the dictionary of nmrglue.{reader}, with {' and '.join(keys)}")


def data_array(data: Any) -> Array:
    expected = "an array of numbers, as nmrglue reads it"
    values = converted("data", data, np.asarray, expected)
    if values.dtype.kind not in "iufc" or not values.ndim or not values.size:
        raise refusal("data", data, expected)
    return values


def schedule_source(schedule: Any) -> Schedule | Path:
    if isinstance(schedule, str | os.PathLike):
        return path_of("schedule", schedule)
    if isinstance(schedule, Schedule):
        return schedule
    expected = "a file, a Schedule or a table of increments"
    if isinstance(schedule, Mapping):
        raise refusal("schedule", schedule, expected)
    # nmrglue reads a blank line of a nuslist as an empty tuple.
    return converted("schedule", schedule, lambda rows: Schedule([row for row in rows if np.size(row)]), expected)


def for_each_axis(name: str, value: Any, ndim: int, convert: Callable[[Any], Any]) -> list[Any]:
    """Return a value for each sampled axis, given so or as one for all."""
    expected = "one value, or a list with one for each sampled axis"
    values = list(value) if converted(name, value, np.ndim, expected) else [value] * ndim
    if len(values) != ndim:
        raise InputError(f"{name}: found {len(values)} values, {values}, for {ndim} sampled axes.")
    return [converted(name, one, convert, expected) for one in values]


def grid_by_column(grid: Any) -> dict[int, int]:
    expected = "a list with the increments of each sampled axis"
    if grid is None or (not np.iterable(grid) and not grid):
        return {}
    if isinstance(grid, Mapping | str):
        raise refusal("grid", grid, expected)
    return converted("grid", grid, lambda sizes: dict(enumerate(map(whole, sizes))), expected)


def settings_from(keywords: Mapping[str, Any]) -> Settings:
    (known,) = grouped(keywords, [Settings], ["p0", "p1", "alt", "neg"], "this function")
    return Settings(**known)
