"""The keywords of `nusecho_hosts.process`, checked and turned into the values that a request holds."""

import dataclasses
import difflib
import math
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import InputError, Schedule
from nusecho.formats import Sampling
from nusecho.processing import Window

from ..formats.common.quadrature import checked_quadrature
from ..messages import log
from ..pipeline.recipe import EVERY, Recipe, baseline_degree, is_off, solvent_width


def refusal(keyword: str, value: Any, expected: str) -> InputError:
    found = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else reprlib.repr(value)
    return InputError(f"{keyword}: found {found}, expected {expected}.")


def converted(keyword: str, value: Any, convert: Callable[[Any], Any], expected: str) -> Any:
    """Return what `convert` makes of a value. Whatever it fails with becomes a refusal that names the keyword."""
    try:
        return convert(value)
    except InputError as error:
        raise (error if keyword in str(error) else InputError(f"{keyword}: {error}")) from None
    except (TypeError, ValueError, AttributeError, OverflowError):
        raise refusal(keyword, value, expected) from None


def path_of(keyword: str, value: Any, expected: str = "the name of a file") -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        raise refusal(keyword, value, expected)
    return Path(value)


def switch(keyword: str, value: Any) -> bool:
    """Return yes or no. To Python any text means yes, so text is taken only where it says so."""
    says_yes = isinstance(value, str) and value.lower() in ("true", "yes", "on", "1")
    is_number = isinstance(value, int | float | np.number | np.bool_) and value == value
    if not (value is None or says_yes or is_number):
        raise refusal(keyword, value, "True or False")
    return bool(value)


def finite(value: Any) -> float:
    if value is True or not math.isfinite(float(value)):
        raise ValueError(value)
    return float(value)


def phase(value: Any) -> float | None:
    return None if value is None or (isinstance(value, str) and value == "auto") else finite(value)


def grouped(
    keywords: Mapping[str, Any], classes: Iterable[type[Any]], others: Iterable[str], function: str = "process"
) -> list[dict[str, Any]]:
    """Give each keyword to the first of the dataclasses that has such a field. `others` may have been meant too."""
    remaining, known = dict(keywords), [[field.name for field in dataclasses.fields(cls)] for cls in classes]
    groups = [{name: remaining.pop(name) for name in names if name in remaining} for names in known]
    for name in remaining:
        close = difflib.get_close_matches(name, [other for names in (*known, others) for other in names])
        raise InputError(f"{function} has no keyword {name!r}." + f" Did you mean {' or '.join(close)}?" * bool(close))
    return groups


def sampling_from(given: dict[str, Any]) -> Sampling:
    for name in ("offset", "count"):
        if given.get(name) is not None:
            given[name] = converted(name, given[name], whole, "a whole number")
    if (given.get("count") or 0) < 0:
        raise refusal("count", given["count"], "a positive number of samples")
    given["reverse"] = switch("reverse", given.get("reverse"))
    schedule = given.get("schedule")
    if isinstance(schedule, str | os.PathLike):
        given["schedule"] = path_of("schedule", schedule)
    elif schedule is not None and not isinstance(schedule, Schedule):
        offset, expected = given.pop("offset", None) or 0, "a file, a Schedule or a table of increments"
        given["schedule"] = converted("schedule", schedule, lambda rows: Schedule(np.asarray(rows) - offset), expected)
    if (quadrature := given.pop("quadrature", None)) is not None:
        given["quadrature"] = _by_dimension("quadrature", quadrature, checked_quadrature, "a name", every=0)
    return Sampling(**given)


def recipe_from(given: dict[str, Any]) -> Recipe:
    values = {name: value for name, value in given.items() if value is not None or name in ("p0", "p1")}
    for name, value in values.items():
        if name in _BY_DIMENSION:
            values[name] = _by_dimension(name, value, *_BY_DIMENSION[name])
        elif name in ("neg", "alt", "magnitude_along"):
            several = value if isinstance(value, list | tuple | set | frozenset) else [value]
            if any(isinstance(one, bool | np.bool_) for one in several):
                raise refusal(name, value, "the number of a dimension, or several")
            values[name] = frozenset(_dimension(name, one) for one in several)
        elif name == "ppm":
            values[name] = converted(name, value, lambda both: _pair(both, _shift), "two numbers: shifts in ppm")
        elif name == "frames":
            values[name] = converted(name, value, lambda both: _pair(both, int), "two numbers: samples and step")
        elif name == "solvent":
            values[name] = solvent_width(value)
        elif name == "reference":
            values[name] = path_of(name, value)
        elif name in ("magnitude", "invert"):
            values[name] = switch(name, value)
    return Recipe(**values)


def whole(value: Any) -> int:
    if isinstance(value, str) or value != int(value):
        raise ValueError(value)
    return int(value)


def _size(value: Any) -> int:
    number = finite(value)
    if number % 1:
        log.warning(f"a size of {value} is rounded down to {int(number)}. Give a whole number.")
    return int(number)


def _shift(value: Any) -> float:
    """Return an end of a range, which may lie at infinity."""
    if math.isnan(float(value)):
        raise ValueError(value)
    return float(value)


# How to read the keywords that have a value for each dimension, and what such a value is.
_BY_DIMENSION: dict[str, tuple[Callable[[Any], Any], str]] = {
    "p0": (phase, "a phase in degrees"),
    "p1": (phase, "a phase in degrees"),
    "window": (lambda value: value if isinstance(value, Window) else Window(value), "the name of a window"),
    "center": (finite, "a chemical shift"),
    "size": (_size, "a number of points"),
    "extend": (lambda value: None if is_off(value) else _size(value), "a number of increments, or 'off'"),
    "baseline": (baseline_degree, "a degree, True or False"),
}


def _pair(value: Any, convert: Callable[[Any], Any]) -> tuple[Any, ...]:
    if np.shape(value) != (2,):
        raise ValueError(value)
    return tuple(map(convert, value))


def _dimension(keyword: str, name: Any) -> int:
    if np.ndim(name) or (name != "direct" and name not in range(4)):
        raise InputError(f"{keyword}: found the dimension {name!r}, expected 0 or 'direct', or 1, 2, 3.")
    return 0 if name == "direct" else int(name)


def _by_dimension(
    keyword: str, value: Any, convert: Callable[[Any], Any], what: str, every: int = EVERY
) -> dict[int, Any]:
    expected = f"one value, or a dict of them by dimension. A value is {what}"
    if isinstance(value, Mapping):
        return {_dimension(keyword, name): converted(keyword, one, convert, expected) for name, one in value.items()}
    return {every: converted(keyword, value, convert, expected)}
