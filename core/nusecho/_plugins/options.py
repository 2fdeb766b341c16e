"""Options, declared once on a plugin. Flags, help, dialogs and the reference all follow from them."""

import dataclasses
import functools
import math
import numbers
import types
import typing
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from .._model.errors import InputError, PluginError

T = TypeVar("T")

_KINDS = {bool: "yes or no", int: "a whole number", float: "a number", str: "text", Path: "a file name"}
_TRUTH = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)


def option(
    default: T,
    help: str,
    *,
    unit: str = "",
    least: float | None = None,
    most: float | None = None,
    choices: tuple[str, ...] = (),
) -> T:
    """Declare a field of a plugin's dataclass as an option.

    The field's type is bool, int, float, str, Path, or a tuple of one of these (one value per axis, say),
    each with `| None` where the plugin can find the value by itself. The bounds are inclusive.
    """
    details = {"help": help, "unit": unit, "least": least, "most": most, "choices": choices}
    return dataclasses.field(default=default, metadata={"nusecho": details})


def nearest(name: str, known: Iterable[str]) -> str:
    """Return a sentence with the known names that are most like a mistyped one, and then all of them."""
    import difflib

    names = sorted(set(known))
    close = difflib.get_close_matches(name.lower(), names, cutoff=0.5)
    return (f"Did you mean {' or '.join(close)}? " if close else "") + f"Known: {', '.join(names) or 'none'}."


@dataclass(frozen=True, kw_only=True)
class Option:
    """One declared option. `many` options take comma-separated values; `optional` ones take "auto"."""

    name: str
    kind: type
    default: Any
    help: str
    unit: str
    least: float | None
    most: float | None
    choices: tuple[str, ...]
    many: bool
    optional: bool

    @property
    def expects(self) -> str:
        """The values that the option takes, in words."""
        words = f"one of {', '.join(self.choices)}" if self.choices else _KINDS[self.kind]
        if self.least is not None and self.most is not None:
            words += f" from {self.least:g} to {self.most:g}"
        elif self.least is not None:
            words += f" of at least {self.least:g}"
        elif self.most is not None:
            words += f" of at most {self.most:g}"
        return words + (", or several with commas" if self.many else "")

    def text(self, value: Any) -> str:
        """Return a value as `parse` reads it."""
        if value is None:
            return "auto"
        if isinstance(value, tuple | list):
            return ",".join(self.text(one) for one in value)
        return ("yes" if value else "no") if isinstance(value, bool) else str(value)

    def parse(self, value: Any) -> Any:
        """Return the checked value of text from a command line, or of a Python value."""
        if self.optional and (value is None or (isinstance(value, str) and value.lower() in ("auto", "none"))):
            return None
        try:
            if not self.many:
                return self._one(value)
            if isinstance(value, str):
                value = value.split(",") if value.strip() else []
            return tuple(self._one(one) for one in (value if isinstance(value, Iterable) else [value]))
        except (ValueError, KeyError, TypeError, OverflowError):
            raise InputError(f"option {self.name}: found {value!r}, expected {self.expects}.") from None

    def _one(self, value: Any) -> Any:
        if self.kind is bool:
            return _TRUTH[str(value).strip().lower()]
        if self.kind is Path:
            return Path(value)
        if self.kind is str:
            if self.choices:
                return {choice.lower(): choice for choice in self.choices}[str(value).strip().lower()]
            return str(value)
        number = value if isinstance(value, numbers.Integral) else float(value)
        low = -math.inf if self.least is None else self.least
        high = math.inf if self.most is None else self.most
        if not (math.isfinite(number) and low <= float(number) <= high and self.kind(number) == number):
            raise ValueError(value)
        return self.kind(number)


@functools.cache
def declared(cls: type[Any]) -> tuple[Option, ...]:
    """Return the options of a plugin class."""
    fields = [field for field in dataclasses.fields(cls) if "nusecho" in field.metadata]
    hints = typing.get_type_hints(cls) if any(isinstance(field.type, str) for field in fields) else {}
    options = []
    for field in fields:
        kind = hints.get(field.name, field.type)
        optional = typing.get_origin(kind) in (types.UnionType, typing.Union)
        if optional:
            kind = next(one for one in typing.get_args(kind) if one is not types.NoneType)
        many = typing.get_origin(kind) is tuple
        kind = typing.get_args(kind)[0] if many else kind
        if kind not in _KINDS:
            raise PluginError(f"{cls.__name__}: option {field.name} has the unsupported type {field.type}.")
        details = field.metadata["nusecho"]
        options.append(
            Option(name=field.name, kind=kind, default=field.default, many=many, optional=optional, **details)
        )
    return tuple(options)
