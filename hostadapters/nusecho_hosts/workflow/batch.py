"""`process` for every NUS experiment in a folder. One that fails does not stop the others."""

import logging
import math
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from nusecho import InputError, PluginError
from nusecho.formats import Experiment

from ..disk.gate import check_free
from ..disk.staging import printable
from ..formats.common.dataset import OneDimension
from ..opening.searching import experiments_in
from ..report.index import write_index
from ..running.messages import quiet
from . import ledger
from .ledger import Entry, Stamps, stamps
from .request import Request
from .run import opened, run

log = logging.getLogger("nusecho")

INDEX = "index.html"


@dataclass(frozen=True, kw_only=True)
class Batch:
    """`request` has the folder as its data, the folder for the results as its output, and all settings.

    `flags` are those settings as `process` takes them, and `command` makes a line for the shell of some words.
    `suffix` names the format of the spectra, if it is not NMRPipe's.
    """

    request: Request
    flags: Sequence[str]
    command: Callable[[Sequence[str]], str]
    suffix: str | None = None
    with_peaks: bool = False

    @property
    def source(self) -> Path:
        assert isinstance(self.request.data, Path)
        return self.request.data

    @property
    def out(self) -> Path:
        assert self.request.out is not None
        return self.request.out

    def run(self) -> list[tuple[Entry, bool]]:
        """Return the entry of each experiment, and whether it was done before."""
        paths, entries, results = self._found(), ledger.read_ledger(self.out, self.source), []
        check_free(
            [self.out / INDEX, self.out / ledger.NAME], self.request.overwrite or (self.out / ledger.NAME).exists()
        )
        names = [self._name(path) for path in paths]

        def note(entry: Entry) -> None:
            entries[entry.name] = entry
            ordered = [entries[name] for name in dict.fromkeys([*names, *entries]) if name in entries]
            ledger.write_ledger(self.out, self.source, ordered)
            write_index(self.out / INDEX, str(self.source), [vars(one) for one in ordered])

        for number, (name, path) in enumerate(zip(names, paths, strict=True), 1):
            earlier = entries.get(name)
            entry = self._tried(path, name, earlier, note, f"[{number}/{len(paths)}] {printable(name)}")
            results.append((entry, entry is earlier))
            entries[name] = entry
        note(entry)
        return results

    def _found(self) -> list[Path]:
        if not self.source.is_dir():
            raise InputError(f"{self.source} is no folder; expected one that holds experiments.")
        if self.suffix:
            writer = self.request.formats.writer_for(self.out / f"spectrum{self.suffix}")
            if writer.folder or writer.raw:
                raise InputError(f"found the format {self.suffix}; expected that of a spectrum's file, such as .ucsf.")
        paths = list(experiments_in(self.source, self.request.formats, self.out))
        if not paths:
            raise InputError(f"found no experiment in {self.source} or below it.")
        return paths

    def _name(self, path: Path) -> str:
        return path.resolve().name if path == self.source else path.relative_to(self.source).as_posix()

    def _tried(self, path: Path, name: str, earlier: Entry | None, note: Callable[[Entry], None], head: str) -> Entry:
        """Return the entry of one experiment, whatever happens to it: the earlier one if that still holds."""
        entry = Entry(name=name, status="failed", outputs=earlier.outputs if earlier else {})
        try:
            with quiet(), opened(replace(self.request, data=path)) as experiment:
                entry = _described(entry, experiment)
                if experiment.schedule.coverage == 1:
                    return replace(entry, status="not NUS")
                request = self._request(path, name, experiment)
                files = sorted(os.path.realpath(file) for file in (*experiment.files, *request.inputs))
            names = self._outputs(request)
            entry.flags, entry.inputs = list(self.flags), stamps(Path(), files)
            if earlier and not request.overwrite and _still_holds(earlier, entry, stamps(self.out, names)):
                return earlier
            log.info(head)
            check_free([self.out / one for one in _not_ours(earlier, stamps(self.out, names))], request.overwrite)
            note(replace(entry, status="unfinished", outputs=dict.fromkeys(names)))
            try:
                entry = _finished(entry, replace(request, overwrite=True))
            finally:
                entry.outputs = stamps(self.out, names)
        except OneDimension:
            entry.status, entry.nuclei = "not NUS", "1D"
        except Exception as error:  # a fault of ours in one data set is no reason to leave the others undone
            is_expected = isinstance(error, InputError | PluginError | OSError)
            entry.messages = [printable(str(error) if is_expected else repr(error))]
            log.warning(f"{printable(name)} failed: {entry.messages[0]}")
        return entry

    def _outputs(self, request: Request) -> list[str]:
        assert request.out is not None
        written = [request.out, request.out.with_name(f"{request.out.name}.json"), *request.extras]
        return [file.relative_to(self.out).as_posix() for file in written]

    def _request(self, path: Path, name: str, experiment: Experiment) -> Request:
        # A % would make the name that of a series of planes.
        stem = self.out / name.replace("%", "_")
        suffix = self.suffix or f".ft{min(1 + len(experiment.axes) + experiment.series, 4)}"
        out, report, table = (stem.with_name(stem.name + ending) for ending in (suffix, ".html", ".tab"))
        if report == self.out / INDEX:
            report = report.with_name(f"_{INDEX}")
        words = ["process", path, "-o", out, "--report", report, *["--peaks", table] * self.with_peaks, *self.flags]
        command = self.command(list(map(str, words)))
        return replace(
            self.request, data=path, out=out, report=report, peaks=(table,) * self.with_peaks, command=command
        )


def _still_holds(earlier: Entry, entry: Entry, present: Stamps) -> bool:
    is_same = (earlier.status, earlier.flags, earlier.inputs) == ("done", entry.flags, entry.inputs)
    return is_same and all(stamp and name in earlier.outputs for name, stamp in present.items())


def _not_ours(earlier: Entry | None, present: Stamps) -> list[str]:
    """Return the outputs but those that the batch wrote and nobody has changed since, which are its own to renew."""
    if earlier is None:
        return list(present)
    if earlier.status == "unfinished":
        return [name for name in present if name not in earlier.outputs]
    return [name for name, stamp in present.items() if stamp != earlier.outputs.get(name)]


def _described(entry: Entry, experiment: Experiment) -> Entry:
    schedule, labels = experiment.schedule, [axis.label or "?" for axis in (experiment.direct, *experiment.axes)]
    return replace(
        entry,
        title=printable(experiment.title.partition("\n")[0].strip()[:120]),
        nuclei=printable("-".join(labels)) + " series" * experiment.series,
        samples=f"{len(schedule)} of {math.prod(schedule.grid)}" if experiment.axes else "",
    )


def _finished(entry: Entry, request: Request) -> Entry:
    began = time.perf_counter()
    record = run(request)
    check = record["check"] or {}
    return replace(
        entry,
        status="done",
        messages=record["warnings"],
        verdict=check.get("verdict", ""),
        error=check.get("error"),
        limit=(check.get("detection") or {}).get("limit"),
        seconds=round(time.perf_counter() - began, 1),
    )
