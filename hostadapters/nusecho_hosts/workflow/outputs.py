"""The outputs of a run: each with its writer, and all refused before the long part begins."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from nusecho import InputError, PluginError
from nusecho.formats import Experiment, Spectrum, Writer

from ..disk.gate import RECORD, check_folder, check_free, warn_of_suffix
from ..disk.staging import staged
from ..opening.choosing import warn_of_unused_options
from ..pipeline.prepared import Prepared
from .request import Request


@dataclass(frozen=True)
class Output:
    """A name, and the writer that it asks for. `single` says that it is one file of that very name."""

    path: Path
    writer: Writer
    single: bool

    @classmethod
    def named(cls, path: Path, request: Request, experiment: Experiment) -> "Output":
        writer = request.formats.writer_for(path)
        return cls(path, writer, _files(writer, path, _placeholder_sizes(request, experiment), experiment) == [path])

    @property
    def record(self) -> Path:
        """Where the JSON record goes."""
        if self.writer.folder:
            return self.path / RECORD
        return self.path.with_name((self.path.name if self.single else self.path.name.replace("%", "")) + ".json")

    def write(self, result: Spectrum | Experiment) -> None:
        writer = self.writer
        if writer.folder or writer.atomic or not self.single:
            with writer.blamed():
                writer.write(self.path, result)
            return
        with staged(self.path) as (name,), writer.blamed():
            writer.write(name, result)
            if not name.exists():
                raise PluginError(f"the writer {writer.name} wrote no file under the name that it was given.")


@dataclass(frozen=True)
class Outputs:
    """Where the result goes, if anywhere, and its standard deviation."""

    result: Output | None
    deviation: Output | None

    @property
    def raw(self) -> bool:
        """Whether the result is the uniform experiment rather than its spectrum."""
        return self.result is not None and self.result.writer.raw

    def write(self, spectrum: Spectrum) -> None:
        for output, values in ((self.result, spectrum), (self.deviation, spectrum.deviation)):
            if output and values:
                output.write(values)


def plan_outputs(request: Request, experiment: Experiment) -> Outputs:
    """Find the writers, and refuse all that can be refused before the data are looked at."""
    sizes = _placeholder_sizes(request, experiment)
    if len(sizes) > 4 and request.out:
        raise InputError("a series of 4D spectra has five dimensions, which no output format holds.")
    if request.uncertainty:
        writer = request.formats.writer_for(request.uncertainty)
        if writer.folder or writer.raw:
            suffixes = [s for other in request.formats.writers if not other.raw for s in other.suffixes]
            raise InputError(f"{request.uncertainty}: the uncertainty is written as {', '.join(suffixes)}.")
    _check_formats_of_extras(request)
    paths = (request.out, request.uncertainty)
    outputs = Outputs(*(Output.named(path, request, experiment) if path else None for path in paths))
    if request.further and outputs.result and (outputs.raw or outputs.result.writer.name == "bruker"):
        raise InputError(
            f"{request.out} names a data set of one experiment, which cannot hold several. "
            f"Write .ft{len(sizes)} or .ucsf."
        )
    if outputs.raw and (request.extras or request.recipe.frames or request.recipe.ppm):
        raise InputError(
            f"{request.out} names a new data set with raw data, which has no spectrum to cut or to report on. "
            "For a spectrum, give the output another name, such as .ft2."
        )
    result, inputs = outputs.result, [*experiment.files, *request.inputs]
    single_files = request.extras
    if result and result.writer.folder:
        check_folder(result.path, request.overwrite, inputs)
        taken = {file.absolute() for file in (*_files(result.writer, result.path, sizes, experiment), result.record)}
        if taken.intersection(path.absolute() for path in request.extras):
            raise InputError(f"two outputs have the same name in {result.path}. Give each its own.")
    elif result:
        single_files += [result.path, result.record]
    check_free(single_files, request.overwrite, inputs)
    used = [output.writer for output in (result, outputs.deviation) if output]
    warn_of_unused_options(request.formats.writers, used, "no output has that format")
    return outputs


def check_prepared(request: Request, outputs: Outputs, prepared: Prepared) -> None:
    """Try, now that the sizes are known, what would otherwise fail only after the reconstruction."""
    experiment = prepared.direct.experiment
    spectra = [output for output in (outputs.result, outputs.deviation) if output and not output.writer.folder]
    files = [file for output in spectra for file in _files(output.writer, output.path, prepared.sizes, experiment)]
    check_free(files, request.overwrite, [*experiment.files, *request.inputs])
    for axis in prepared.axes if request.picks_peaks else ():
        axis.ppm(1)
    if request.report:
        importlib.import_module("..report.page", __package__)


def _check_formats_of_extras(request: Request) -> None:
    for path in request.peaks:
        warn_of_suffix(path, [".tab", ".csv", ".list"], "an NMRPipe table")
    for table, what in ((request.heights, "--at"), (request.signals, "--signals"), (request.rates, "--fit")):
        if table:
            if table.suffix.lower() == ".list":
                raise InputError(f"{table}: the table of {what} is written as .tab or .csv.")
            warn_of_suffix(table, [".tab", ".csv"], "an NMRPipe table")
    if request.report:
        warn_of_suffix(request.report, [".html", ".htm"], "a web page")


def _placeholder_sizes(request: Request, experiment: Experiment) -> list[int]:
    return [1] * (1 + len(experiment.axes) + (experiment.series or bool(request.recipe.frames or request.further)))


def _files(writer: Writer, path: Path, sizes: Sequence[int], experiment: Experiment) -> list[Path]:
    with writer.blamed():
        return list(writer.files(path, sizes, experiment))
