"""The one function that tries a plugin of any kind."""

import os
import pickle
import warnings
from collections.abc import Sequence
from pathlib import Path

from .._model.errors import PluginError, log
from .._plugins.kinds import Generator, Plugin, Preprocessor
from ..formats import Reader, Writer
from ._examples import require
from ._generators import check_generator
from ._preprocessors import check_preprocessor
from ._readers import check_reader
from ._solvers import check_reconstruction
from ._writers import check_writer


def check(
    plugin: Plugin,
    *,
    dimensions: Sequence[int] = (1, 2, 3),
    error: float = 0.15,
    example: str | os.PathLike[str] | None = None,
    peak: Sequence[float] | None = None,
) -> None:
    """Check a plugin of any kind in each of these numbers of indirect dimensions.

    A fault raises AssertionError. What looks wrong, but could be meant, gives a warning with the plugin's name.

    every kind        it survives pickling, and gives the same twice
    solver            it recovers a known spectrum to within a relative `error`: on any scale, in several blocks, as a
                      series and with any phases. If it draws errors, these have about the size of the true ones
    representation    the same spectrum, and its operator's adjoint, columns and signal fit its forward product
    generator         it gives the count, the origin and no repeats, up to the full grid, and spreads the samples
    preprocessor      it leaves its input alone, and a peak keeps its shifts, phase, sign and height
    reader            it reads the `example` data set, and leaves it alone. If the shifts of its highest `peak` are
                      given, the direct one first, the peak lies there and not at its mirror image
    writer            it writes the files that it names, and these keep the values and the scale of every axis. One
                      that needs an experiment of its own format is given that at the path `example`
    """
    require(isinstance(plugin, Plugin), f"found {plugin!r}; expected an instance of a plugin, as in check(Mine())")
    require(pickle.loads(pickle.dumps(plugin)) == plugin, f"{plugin.name} is not the same after pickling")
    # What nusecho logs meanwhile is about the made-up data, and says nothing of the plugin.
    log.addFilter(drop_all := lambda message: False)
    try:
        if isinstance(plugin, Reader):
            require(example, f"the reader {plugin.name} needs an example: check(reader, example=path)")
            doubts = check_reader(plugin, Path(example or ""), peak)
        elif isinstance(plugin, Writer):
            doubts = check_writer(plugin, dimensions, Path(example) if example else None)
        else:
            # A fault of all dimensions is told once, with the first in which it shows.
            doubts = next(filter(None, [_check_method(plugin, ndim, error) for ndim in dimensions]), [])
    except PluginError as broken:
        raise _BrokenContractError(str(broken)) from broken
    finally:
        log.removeFilter(drop_all)
    for doubt in (*plugin.notes(), *doubts):
        warnings.warn(f"{plugin.name}: {doubt}", stacklevel=2)


def _check_method(plugin: Plugin, ndim: int, error: float) -> list[str]:
    if isinstance(plugin, Generator):
        return check_generator(plugin, ndim)
    if isinstance(plugin, Preprocessor):
        return check_preprocessor(plugin, ndim)
    return check_reconstruction(plugin, ndim, error)


class _BrokenContractError(AssertionError, PluginError):
    """What the engine itself finds is a failed check too."""
