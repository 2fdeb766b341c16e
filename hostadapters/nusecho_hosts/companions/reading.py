"""From the path of a companion to its spectrum. Raw data are processed, and reconstructed if need be."""

import glob
import logging
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from uuid import uuid4

from nusecho import Axis, InputError, Settings
from nusecho.formats import Experiment, Sampling, Spectrum
from nusecho.processing import Window

from ..disk.scratch import Scratch
from ..formats.bruker.folder import SPECTRA
from ..formats.common.nuclei import nucleus_of
from ..formats.common.spectra import DamagedSpectrum
from ..messages import listening, log
from ..opening.archive import archive_of
from ..opening.choosing import Formats
from ..opening.finding import open_experiment, read_spectrum
from ..pipeline.prepare import prepare
from ..pipeline.recipe import Recipe
from ..running import run_to_disk

# The companion is kept so many ppm beyond the range of the data, which leaves room for an offset in the referencing.
_MARGIN_PPM = 0.3
# Where the data reach further in time, its signal is extended, but as with linear prediction only up to this factor.
_MOST_EXTENSION = 2.0


@contextmanager
def companion_spectrum(
    path: Path,
    direct: Axis,
    axes: Sequence[Axis],
    grid: Sequence[int],
    ppm: tuple[float, float] | None,
    settings: Settings,
    formats: Formats,
) -> Iterator[tuple[Spectrum, tuple[Path, ...]]]:
    """Give the spectrum at a path and its files, for data with these axes and this grid."""
    with ExitStack() as stack:
        try:
            with listening(_as_notice):
                found, files = _read(stack, path, len(axes), formats)
                if isinstance(found, Experiment):
                    found = _processed(stack, found, _recipe(found, axes, grid, ppm), settings)
        except InputError as error:
            raise InputError(f"the companion cannot be used: {error}") from None
        yield _with_direct_first(found, direct), files


def _as_notice(message: logging.LogRecord) -> bool:
    """Pass on only the warnings, and as notices. If they matter, held-out samples will not bear the companion out."""
    is_warning = message.levelno >= logging.WARNING
    without_advice = message.getMessage().partition(". ")[0].rstrip(".")  # a companion takes no flags
    message.msg, message.args = f"in the companion, {without_advice}.", ()
    message.levelno, message.levelname = logging.INFO, "INFO"
    return is_warning and log.isEnabledFor(logging.INFO)


def _read(stack: ExitStack, path: Path, ndim: int, formats: Formats) -> tuple[Experiment | Spectrum, tuple[Path, ...]]:
    # Raw data come first where there are both, since their signal has not been cut short by a window.
    schedule = path.with_name(f"{path.name}.nuslist")
    sampling = Sampling(schedule=schedule if schedule.is_file() else None)
    procno = path.parent if path.name in SPECTRA else path
    if procno.absolute().parent.name == "pdata" and (finished := _finished(path, formats)):
        return finished, tuple(file for file in procno.iterdir() if file.is_file())
    try:
        experiment = stack.enter_context(open_experiment(path, sampling, formats))
    except InputError:
        if finished := _finished(path, formats):
            return finished, files_at(path)
        raise
    if experiment.series or len(experiment.axes) != ndim:
        kind = "a series" if experiment.series else f"{len(experiment.axes) + 1}D"
        raise InputError(f"{path} is {kind}, but it must be one {ndim + 1}D experiment like the data.")
    return experiment, experiment.files


def _processed(stack: ExitStack, experiment: Experiment, recipe: Recipe, settings: Settings) -> Spectrum:
    own = Settings(check=False, workers=settings.workers, memory=settings.memory, registry=settings.registry)
    place = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nusecho-")), "companion")
    prepared = prepare(experiment, recipe, own, out=place)
    scratch = Scratch(place, (prepared.sizes[0], 1, *prepared.sizes[:0:-1], 1), uuid4().hex, 0)
    run_to_disk(prepared, scratch)
    spectrum = prepared.spectrum_in(scratch)
    spectrum.record = prepared.engine_record()
    return spectrum


def _finished(path: Path, formats: Formats) -> Spectrum | None:
    try:
        return read_spectrum(path, formats)
    except DamagedSpectrum:
        raise
    except InputError:
        return None


def files_at(path: Path) -> tuple[Path, ...]:
    """Return the file of that name, the archive that it lies in, the files in that folder, or those of a series."""
    path = archive_of(path) or path
    if path.exists():
        return (path,) if path.is_file() else tuple(file for file in path.rglob("*") if file.is_file())
    whole = path.absolute()
    return tuple(Path(whole.anchor).glob(re.sub(r"%\d*d", "[0-9]*", glob.escape(str(whole.relative_to(whole.anchor))))))


def _with_direct_first(spectrum: Spectrum, direct: Axis) -> Spectrum:
    """Return the spectrum with an axis of the data's direct nucleus first. A Sparky file has its axes in any order."""
    wanted, nuclei = nucleus_of(direct.label), [nucleus_of(axis.label) for axis in spectrum.axes]
    if spectrum.series or wanted is None or nuclei[0] in (wanted, None) or wanted not in nuclei:
        return spectrum
    # Of two such axes, the direct one of the data is the more finely digitized.
    first = max((k for k, nucleus in enumerate(nuclei) if nucleus == wanted), key=lambda k: spectrum.sizes[k])
    order = [first, *(k for k in range(len(nuclei)) if k != first)]
    turned = Spectrum(spectrum.data.T.transpose(order).T, [spectrum.axes[k] for k in order])
    turned.magnitude = spectrum.magnitude
    return turned


def _recipe(
    experiment: Experiment, axes: Sequence[Axis], grid: Sequence[int], ppm: tuple[float, float] | None
) -> Recipe:
    """Return the processing that keeps the companion's signal for as long as the data have one."""
    wider = ppm and (max(ppm) + _MARGIN_PPM, min(ppm) - _MARGIN_PPM)
    extend = {}
    for k, (own, n, axis, needed) in enumerate(
        zip(experiment.axes, experiment.schedule.grid, axes, grid, strict=True), 1
    ):
        # The resolution in ppm counts, since that is the scale on which the two are matched.
        ratio = own.sw * axis.obs / (own.obs * axis.sw) if own.sw and own.obs and axis.sw and axis.obs else 1.0
        extend[k] = max(n, round(min(needed * ratio, _MOST_EXTENSION * n)))
    windows, sizes = dict.fromkeys(extend, Window("cos")), {k: 2 * n + 2 for k, n in extend.items()}
    return Recipe(ppm=wider, extend=extend, window=windows, size=sizes)
