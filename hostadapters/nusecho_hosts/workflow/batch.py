"""`process` for every NUS experiment in a folder. One that fails does not stop the others."""

import math
import os
import re
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from nusecho import InputError, PluginError
from nusecho.formats import Experiment

from ..companions.reading import files_at
from ..disk.gate import check_free
from ..disk.locks import holding_outputs, is_lock_file
from ..disk.staging import printable
from ..formats.common.dataset import OneDimension
from ..messages import log, quiet
from ..report.index import Index
from . import ledger
from .candidates import Candidate, candidates_in
from .ledger import Entry, Stamps, stamps
from .request import Request
from .run import opened, run

INDEX = "index.html"


@dataclass(frozen=True, kw_only=True)
class Batch:
    """The experiments in the folder `source` get the settings of `request`, and their results go to the folder `out`.

    `flags` are those settings as `process` takes them, and `command` makes a line for the shell of some words.
    `offered` are all flags that a batch takes. `suffix` names the format of the spectra, if it is not NMRPipe's.
    """

    request: Request
    source: Path
    out: Path
    flags: Sequence[str]
    command: Callable[[Sequence[str]], str]
    offered: Collection[str]
    suffix: str | None = None
    with_peaks: bool = False

    def run(self) -> list[tuple[Entry, bool]]:
        """Return the entry of each experiment, and whether it was done before."""
        candidates, results = self._found(), []
        own_files = [self.out / INDEX, self.out / ledger.NAME]
        with holding_outputs():
            check_free(own_files, overwrite=True)  # the ledger is read only when no other batch can change it
            entries = ledger.read_ledger(self.out, self.source)
            check_free(own_files, self.request.overwrite or (self.out / ledger.NAME).exists())
            names = [self._name(candidate.path) for candidate in candidates]
            index = Index(self.out / INDEX, str(self.source))

            def note(entry: Entry) -> None:
                entries[entry.name] = entry
                ordered = [entries[name] for name in dict.fromkeys([*names, *entries]) if name in entries]
                ledger.write_ledger(self.out, self.source, ordered)
                index.write([vars(one) for one in ordered])

            for number, (name, candidate) in enumerate(zip(names, candidates, strict=True), 1):
                earlier = entries.get(name)
                with holding_outputs():
                    entry = self._tried(candidate, earlier, note, f"[{number}/{len(names)}] {printable(name)}")
                results.append((entry, entry is earlier))
                entries[name] = entry
            note(entry)
        return results

    def _found(self) -> list[Candidate]:
        if not self.source.is_dir():
            raise InputError(f"{self.source} is no folder; expected one that holds experiments.")
        if self.request.companion and not files_at(self.request.companion):
            raise InputError(f"the companion cannot be used: found no file at {self.request.companion}.")
        if self.suffix:
            writer = self.request.formats.writer_for(self.out / f"spectrum{self.suffix}")
            if writer.folder or writer.raw:
                raise InputError(f"found the format {self.suffix}; expected that of a spectrum's file, such as .ucsf.")
        candidates = list(candidates_in(self.source, self.request.formats, self.out))
        if not candidates:
            raise InputError(f"found no experiment in {self.source} or below it.")
        return candidates

    def _name(self, path: Path) -> str:
        return path.resolve().name if path == self.source else path.relative_to(self.source).as_posix()

    def _tried(self, candidate: Candidate, earlier: Entry | None, note: Callable[[Entry], None], head: str) -> Entry:
        """Return the entry of one experiment, whatever happens to it: the earlier one if that still holds."""
        entry = Entry(name=self._name(candidate.path), status="failed", outputs=earlier.outputs if earlier else {})
        if candidate.obstacle:
            return replace(entry, status="passed over", messages=[self._advised(candidate.obstacle)])
        try:
            with quiet(), opened(self._reading(candidate)) as (_, experiment, _):
                entry = _described(entry, experiment)
                if experiment.schedule.coverage == 1:
                    return replace(entry, status="not NUS")
                request = self._request(candidate, experiment)
            names, related = self._outputs(request), files_at(request.companion) if request.companion else ()
            entry.flags, entry.inputs = list(self.flags), _input_stamps([*experiment.files, *request.inputs, *related])
            if earlier and not request.overwrite and _still_holds(earlier, entry, stamps(self.out, names)):
                return earlier
            log.info(head)
            check_free([self.out / one for one in names], overwrite=True)  # from here on no other run changes them
            check_free([self.out / one for one in _not_ours(earlier, stamps(self.out, names))], request.overwrite)
            note(replace(entry, status="unfinished", outputs=dict.fromkeys(names)))
            try:
                entry = _finished(entry, replace(request, overwrite=True))
            finally:
                entry.outputs = stamps(self.out, names)
            if advice := self._advice(" ".join(entry.messages)):
                log.info(advice)
                entry.messages = list(map(self._advised, entry.messages))
        except OneDimension:
            entry.status, entry.nuclei = "not NUS", "1D"
        except Exception as error:  # a fault of ours in one data set is no reason to leave the others undone
            is_expected = isinstance(error, InputError | PluginError | OSError)
            entry.messages = [self._advised(str(error) if is_expected else repr(error))]
            log.warning(f"{printable(entry.name)} failed: {entry.messages[0]}")
        return entry

    def _advice(self, message: str) -> str:
        """Return where to give the flags that a message advises, if they are not a batch's."""
        lacking = sorted(set(re.findall(r"(?<![\w/-])--[a-z][a-z\d-]*", message)) - set(self.offered))
        if not lacking:
            return ""
        return f"A batch takes no {' or '.join(lacking)}. For that, give this experiment to `nusecho process`."

    def _advised(self, message: str) -> str:
        """Return a message with that advice on its first line, which is the one that the table shows."""
        first, newline, rest = message.partition("\n")
        return printable(f"{first} {self._advice(message)}".rstrip() + newline + rest)

    def _outputs(self, request: Request) -> list[str]:
        assert request.out is not None
        written = [request.out, request.out.with_name(f"{request.out.name}.json"), *request.extras]
        return [file.relative_to(self.out).as_posix() for file in written]

    def _reading(self, candidate: Candidate) -> Request:
        sampling = replace(self.request.sampling, schedule=candidate.schedule)
        return replace(self.request, data=candidate.path, sampling=sampling)

    def _request(self, candidate: Candidate, experiment: Experiment) -> Request:
        path, archive = candidate.path, candidate.archive
        # The results of an archive's data sets get a folder, which must not have the name of the archive itself.
        place = archive.with_name(archive.name.replace(".", "_")) / path.relative_to(archive) if archive else path
        # A % would make the name that of a series of planes.
        stem = self.out / self._name(place).replace("%", "_")
        suffix = self.suffix or f".ft{min(1 + len(experiment.axes) + experiment.series, 4)}"
        out, report, table = (stem.with_name(stem.name + ending) for ending in (suffix, ".html", ".tab"))
        if report == self.out / INDEX:
            report = report.with_name(f"_{INDEX}")
        data = [path, "--schedule", candidate.schedule] if candidate.schedule else [path]
        signals = stem.with_name(f"{stem.name}.signals.csv") if self.with_peaks else None
        tables = ["--peaks", table, "--signals", signals] * self.with_peaks
        words = ["process", *data, "-o", out, "--report", report, *tables, *self.flags]
        command = self.command(list(map(str, words)))
        peaks = (table,) * self.with_peaks
        return replace(self._reading(candidate), out=out, report=report, peaks=peaks, signals=signals, command=command)


def _input_stamps(files: Iterable[Path]) -> Stamps:
    """Stamp the files that last. Those that were unpacked are gone by now, and their archive stands for them."""
    names = sorted(os.path.realpath(file) for file in files if not is_lock_file(file))
    return {name: stamp for name, stamp in stamps(Path(), names).items() if stamp}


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
