"""What the tools check of their flags: that each has an effect, is of a sane size, and has taken no path by mistake."""

import math
import os
from collections.abc import Iterable, Iterator
from typing import Any

import click
from click.core import ParameterSource

from ..messages import log

# No count, offset, phase or time on a command line is larger. The limit keeps a slip from overflowing later on.
LARGEST_NUMBER = 2**31


class NumberRange(click.FloatRange):
    """A range of numbers that refuses nan, which passes every comparison with a bound."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value} is not a number.", param, ctx)
        return number


def is_given(name: str) -> bool:
    """Whether the user typed the flag of this parameter of the running command."""
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def warn_unused(names: Iterable[str], reason: str) -> None:
    """Warn of each of these parameters whose flag was typed. `reason` goes on from "has no effect"."""
    flags = {parameter.name: parameter.opts[-1] for parameter in click.get_current_context().command.params}
    for name in filter(is_given, names):
        log.warning(f"{flags[name]} has no effect {reason}.")


def paths_as_values(context: click.Context) -> Iterator[tuple[str, str, str]]:
    """Yield each flag with an optional value that has taken an existing path for it, that path, and the next word."""
    options = [one for one in context.command.params if isinstance(one, click.Option) and not one.is_flag]
    flags = {name for one in options if isinstance(one.flag_value, str) for name in one.opts}
    for flag, word, following in zip(context.obj, context.obj[1:], [*context.obj[2:], ""], strict=False):
        if flag in flags and os.path.exists(word):
            yield flag, word, following
