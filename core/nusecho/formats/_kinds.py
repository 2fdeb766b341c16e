"""The two kinds of plugin that know a file format."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from .._plugins.kinds import Plugin
from ._experiment import Experiment
from ._sampling import Sampling
from ._spectrum import Spectrum


@dataclass(frozen=True)
class Reader(Plugin):
    """Reads recorded experiments. The first reader that recognizes a path gets it, the built-in ones first.

    `marks` are the names of the files that a data set's folder has, first the one by which it is known. With them
    it is also found in an archive. A data set that is a single file is found there by one of the `suffixes`.
    """

    _kind = "reader"
    marks: ClassVar[tuple[str, ...]] = ()
    suffixes: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def recognizes(self, path: Path) -> bool:
        """Tell, at little cost, whether a path is of this format. It may be a folder, or not exist."""

    @abstractmethod
    def read(self, path: Path, sampling: Sampling) -> Experiment:
        """Return the experiment, or refuse it with InputError."""

    def read_spectrum(self, path: Path) -> Spectrum | None:
        """Return the finished spectrum at a recognized path, for `--companion` and `--reference`, or None."""
        return None


@dataclass(frozen=True)
class Writer(Plugin):
    """Writes results. The first writer that accepts the name of the output gets it, the built-in ones first.

    suffixes     the endings of the names that it accepts
    folder       whether the output is a folder, which then also gets the record of the run
    imaginary    whether it wants `Spectrum.imaginary`
    raw          whether it takes the FIDs of the uniform `Experiment`, instead of a `Spectrum`
    atomic       whether it sees to it that nothing half-written gets the final name. If not, and the output is a
                 single file, `write` is given a temporary name
    """

    _kind = "writer"
    suffixes: ClassVar[tuple[str, ...]] = ()
    folder: ClassVar[bool] = False
    imaginary: ClassVar[bool] = False
    raw: ClassVar[bool] = False
    atomic: ClassVar[bool] = False

    def accepts(self, path: Path) -> bool:
        """Tell whether a name asks for this format."""
        return path.suffix.lower() in self.suffixes

    def files(self, path: Path, sizes: Sequence[int], experiment: Experiment) -> list[Path]:
        """Return the files that a spectrum of these `Spectrum.sizes` takes. The place to refuse with InputError.

        It is called before the reconstruction, at first with sizes of 1.
        """
        return [path]

    @abstractmethod
    def write(self, path: Path, result: Any) -> None:
        """Write a `Spectrum`, or if `raw` an `Experiment`."""
