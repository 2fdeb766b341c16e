"""Checks of the arguments of public functions. Each refuses with an InputError that names the argument."""

import math
import reprlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from ._model.arrays import Array
from ._model.errors import InputError

T = TypeVar("T")


def refusal(name: str, value: Any, expected: str) -> InputError:
    """Return the error for an argument that has the wrong type or value."""
    if isinstance(value, np.ndarray) and value.ndim:
        found = f"an array of shape {value.shape}"
    else:
        found = reprlib.repr(value.item() if isinstance(value, np.generic | np.ndarray) else value)
    if found.startswith(f"{type(value).__name__}("[:10]) and "..." in found:
        found = f"of the type {type(value).__name__}"
    return InputError(f"{name} is {found}; expected {expected}.")


def is_number(value: Any) -> bool:
    """Tell whether a value is one finite real number. Text is none, even if it spells one."""
    try:
        return np.ndim(value) == 0 and not np.iscomplexobj(value) and math.isfinite(value)
    except (TypeError, ValueError, OverflowError):
        return False


def check_positive(name: str, value: Any) -> None:
    if not is_number(value) or value <= 0:
        raise refusal(name, value, "a positive number")


def whole_number(name: str, value: Any, least: int = 0) -> int:
    """Return a count or an index, which may be given as 64 or as 64.0."""
    if not is_number(value) or value != int(value) or value < least:
        raise refusal(name, value, f"a whole number of at least {least}")
    return int(value)


def check_switch(name: str, value: Any) -> None:
    """Refuse what Python would take for the opposite of its meaning, such as "no", and what is neither yes nor no."""
    says_yes = isinstance(value, str) and value.lower() in ("true", "yes", "on", "1")
    if not (value is None or says_yes or is_number(value)):
        raise refusal(name, value, "True or False")


def check_type(name: str, value: Any, kind: type, expected: str = "") -> None:
    if not isinstance(value, kind):
        raise refusal(name, value, expected or f"{'an' if kind.__name__[0] in 'AEIOU' else 'a'} {kind.__name__}")


def several(name: str, values: Any, kind: type[T], expected: str) -> list[T]:
    """Return the members of a list, a tuple or any other iterable, which must all be of one type."""
    if isinstance(values, str | bytes | Mapping) or not np.iterable(values):
        raise refusal(name, values, expected)
    members = list(values)
    if not all(isinstance(member, kind) for member in members):
        raise refusal(name, values, expected)
    return members


def number_array(name: str, values: Any, expected: str = "an array of numbers") -> Array:
    """Return real, complex or boolean numbers as an array of their own type. Its rows must be of one length."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise refusal(name, values, f"{expected}, with rows of one length") from None
    if array.dtype.kind not in "biufc":
        raise refusal(name, values, expected)
    return array


def real_array(name: str, values: Any, expected: str = "real numbers") -> Array:
    """Return an array of floats. Complex numbers are refused, since they would lose their imaginary part."""
    with suppress(TypeError, ValueError, OverflowError):
        if values is not None and not np.iscomplexobj(values):
            return np.asarray(values, float)
    raise refusal(name, values, expected)


def finite_array(name: str, values: Any) -> Array:
    array = real_array(name, values)
    if not np.isfinite(array).all():
        raise refusal(name, values, "numbers without NaN or infinity")
    return array


def random_numbers(seed: Any) -> "np.random.Generator":
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise refusal("seed", seed, "a whole number of at least 0") from None
