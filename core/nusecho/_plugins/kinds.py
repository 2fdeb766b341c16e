"""The base of all plugins, and three of its kinds. solver.py has the fourth, and `nusecho.formats` the two for files.

Each is a frozen dataclass whose fields are its options.
"""

import dataclasses
import traceback
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._model.arrays import Array
from .._model.errors import InputError, PluginError
from .._model.interferogram import Interferogram
from .._operator.operator import Frame, Operator
from .options import Option, declared


@dataclass(frozen=True)
class Plugin(ABC):
    """The base of all plugins. `name` selects it, and the first line of its docstring describes it.

    A solver or a representation that sets `in_processes` may be run in copies of this process, which use many cores
    better than threads do. It must then leave no trace but its result and its log. A subclass has to say so again.
    """

    name: ClassVar[str]
    citation: ClassVar[str] = ""
    in_processes: ClassVar[bool] = False
    _kind: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for option in self.options():
            try:
                object.__setattr__(self, option.name, option.parse(getattr(self, option.name)))
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None

    @classmethod
    def options(cls) -> tuple[Option, ...]:
        """Return the declared options."""
        return declared(cls)

    @classmethod
    def notes(cls) -> list[str]:
        """Return a sentence for each field that looks as if it was meant to be an option, but is none."""
        options = {option.name for option in cls.options()}
        return [
            f"the field {field.name} is no option. Declare it with option(), or as state with field(repr=False)."
            for field in dataclasses.fields(cls)
            if field.name not in options and field.init and field.repr and not field.name.startswith("_")
        ]

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Return a context in which an unforeseen exception becomes a PluginError with this plugin's file and line."""
        try:
            yield
        except (InputError, PluginError, CancelledError, MemoryError, OSError):
            raise
        except Exception as error:
            package, frames = type(self).__module__.partition(".")[0], list(traceback.walk_tb(error.__traceback__))
            # The last line of the plugin's own package says more than one deep inside numpy.
            inside = [place for place in frames if place[0].f_globals.get("__name__", "").partition(".")[0] == package]
            frame, line = (inside or frames)[-1]
            where = f"{frame.f_code.co_name} ({frame.f_code.co_filename}, line {line})"
            raise PluginError(f"the {self._kind} {self.name} failed in {where}: {error!r}") from error

    def values(self) -> dict[str, Any]:
        """Return the value of each option."""
        return {option.name: getattr(self, option.name) for option in self.options()}

    def per_axis(self, name: str, ndim: int) -> tuple[Any, ...]:
        """Return a tuple option with one value for each of `ndim` axes. A single value serves them all."""
        values = getattr(self, name)
        if len(values) not in (1, ndim):
            raise InputError(
                f"{self.name}: option {name} has {len(values)} values; expected one, or one for each of the "
                f"{ndim} indirect dimensions."
            )
        return tuple(values) * (ndim // len(values))


@dataclass(frozen=True)
class Representation(Plugin):
    """Says what the unknown spectrum is. `phased` ones rely on the phases of the axes."""

    _kind = "representation"
    phased: ClassVar[bool] = False

    @abstractmethod
    def operator(self, frame: Frame) -> Operator:
        """Return the map from that spectrum to the measured numbers."""


@dataclass(frozen=True)
class Preprocessor(Plugin):
    """Changes the measured data before the reconstruction, and before repeated points are averaged."""

    _kind = "preprocessor"

    @abstractmethod
    def apply(self, data: Interferogram) -> Interferogram:
        """Return new data, and leave the given ones unchanged."""


@dataclass(frozen=True)
class Generator(Plugin):
    """Chooses the increments to measure."""

    _kind = "generator"

    @abstractmethod
    def points(self, grid: tuple[int, ...], count: int, rng: "np.random.Generator") -> Array:
        """Return (count, d) different increments on the grid, the origin among them."""
