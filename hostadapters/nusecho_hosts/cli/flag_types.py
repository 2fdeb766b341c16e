"""A row of the table of other programs' flags: how it becomes click options, and what is said when it is used."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import click

from nusecho import InputError

from ..messages import log
from .checking import LARGEST_NUMBER, NumberRange
from .common_flags import Decorator, joined


def integer(text: str) -> int | None:
    """Return a whole number that is not negative. Auto is the same as no value. The help shows this function's name."""
    return None if text.lower() == "auto" else click.IntRange(0, LARGEST_NUMBER)(text)


class Numbers(click.ParamType):  # type: ignore[type-arg]
    """Whole numbers, which `Filter` has joined with commas. None is the same as no value."""

    name = "numbers"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> list[int] | None:
        if value.lower() in ("", "none"):
            return None
        number = click.IntRange(-LARGEST_NUMBER, LARGEST_NUMBER)
        return [number.convert(word, param, ctx) for word in value.split(",")]


# The kinds of value that a flag takes, as click's keywords.
SWITCH: dict[str, Any] = {"is_flag": True}
OPTIONAL: dict[str, Any] = {"is_flag": False, "flag_value": "1"}
ZERO_OR_ONE: dict[str, Any] = {**OPTIONAL, "type": click.IntRange(0, 1), "metavar": "0|1"}
COUNT: dict[str, Any] = {"type": integer}
FINITE: dict[str, Any] = {"type": NumberRange(-LARGEST_NUMBER, LARGEST_NUMBER)}
NUMBERS: dict[str, Any] = {"type": Numbers(), "metavar": "N..."}


def one_of(words: str) -> dict[str, Any]:
    """Return the keywords of a flag that takes one of these words, in upper or lower case."""
    return {"type": click.Choice(words.split(), case_sensitive=False)}


@dataclass(frozen=True)
class Row:
    """Flags of other programs with one treatment. A refused flag passes with the value `unless`, its default."""

    spelling: str
    programs: Sequence[str]
    treatment: Literal["honoured", "ignored", "refused"]
    meaning: str
    keywords: Mapping[str, Any]
    key: str | None = None
    unless: str | None = None

    @property
    def names(self) -> list[str]:
        """The flags, with those of each axis written out."""
        names: list[str] = []
        for word in self.spelling.split():
            per_axis = re.fullmatch(r"(.*)\{(\w+)\}(.*)", word)
            names += [per_axis[1] + axis + per_axis[3] for axis in per_axis[2]] if per_axis else [word]
        return names

    def options(self) -> Iterator[Decorator]:
        """Yield the click options. The help shows at most the first."""
        are_aliases = self.treatment == "honoured" and "{" not in self.spelling
        for index, names in enumerate([self.names] if are_aliases else [[name] for name in self.names]):
            keywords = {**self.keywords, "hidden": index > 0 or self.keywords.get("hidden", True)}
            yield click.option(*names, self.key or names[0][1:], help=self.meaning, **keywords)


def honoured(spelling: str, programs: Sequence[str], meaning: str, key: str | None = None, **keywords: Any) -> Row:
    return Row(spelling, programs, "honoured", meaning, keywords, key=key)


def ignored(spelling: str, programs: Sequence[str], reason: str, **keywords: Any) -> Row:
    return Row(spelling, programs, "ignored", reason, keywords)


def refused(spelling: str, programs: Sequence[str], reason: str, unless: str | None = None, **keywords: Any) -> Row:
    return Row(spelling, programs, "refused", reason, keywords, unless=unless)


def options(rows: Iterable[Row]) -> Decorator:
    """Declare the options of these rows."""
    return joined(*(option for row in rows for option in row.options()))


def is_given(value: Any) -> bool:
    """Tell whether click found a flag on the command line. A value of 0 counts."""
    return value is not None and value is not False and value != ()


def refuse_or_ignore(rows: Iterable[Row], given: Mapping[str, Any]) -> None:
    """Stop at a refused flag, and name the ignored ones in one notice."""
    unused = []
    for row in rows:
        names = [] if row.treatment == "honoured" else [name for name in row.names if is_given(given[name[1:]])]
        for name in names:
            if row.treatment == "ignored":
                unused.append(name)
            elif row.unless is None or given[name[1:]].lower() != row.unless.lower():
                raise InputError(f"{name} cannot be honoured. {row.meaning}")
    if unused:
        log.info(f"ignored {', '.join(unused)}: they tune another program's algorithm or its reports.")
