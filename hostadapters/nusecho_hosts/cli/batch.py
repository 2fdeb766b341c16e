"""`nusecho batch`: every NUS experiment in a folder."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from ..disk.staging import printable
from ..workflow.batch import INDEX, Batch
from ..workflow.ledger import Entry
from ..workflow.request import Request
from . import common_flags, reading_flags
from .checking import is_given
from .common_flags import PATH
from .console import print_aside

# These do not change a spectrum, so a result is not made again for them.
_NOT_IN_THE_RESULT = ("folder", "out", "suffix", "peaks", "overwrite", "workers", "memory")


@click.command()
@click.argument("folder", type=PATH)
@click.option("-o", "--out", required=True, type=PATH, help="The folder for the spectra, their reports and index.html.")
@click.option("--format", "suffix", metavar="SUFFIX", help="Such as .ucsf; by default NMRPipe's .ft2, .ft3 or .ft4.")
@click.option("--peaks", is_flag=True, help="Write a peak table with error bars for each, and a table of its signals.")
@common_flags.threshold
@reading_flags.method_flags
@reading_flags.companion_flags
@reading_flags.recipe_flags
@reading_flags.extend_flag
@click.option("--overwrite", is_flag=True, help="Do all again, and replace files that were changed since.")
def command(folder: Path, out: Path, suffix: str | None, peaks: bool, **given: Any) -> int:
    """Process every NUS experiment in FOLDER and below it, each with a report.

    An experiment is a folder, an archive, or a file; an NMRPipe file needs its schedule beside it, as FILE.nuslist.
    One that fails does not stop the others. One that is done is passed over, unless its data or the flags have changed.
    """
    formats, settings = reading_flags.formats_and_settings(given)
    request = Request(
        data=folder,
        out=out,
        recipe=reading_flags.recipe(given),
        settings=settings,
        formats=formats,
        companion=given["companion"],
        inputs=tuple(common_flags.set_files(given)),
        threshold=given["threshold"] or 0.0,
        overwrite=given["overwrite"],
    )
    suffix = suffix and f".{suffix.lstrip('.')}"
    results = Batch(
        request=request,
        source=folder,
        out=out,
        flags=list(_typed_flags()),
        command=common_flags.command_line,
        offered=[name for flag in click.get_current_context().command.params for name in flag.opts],
        suffix=suffix,
        with_peaks=peaks,
    ).run()
    _print_table([_cells(*result) for result in results if result[0].status != "not NUS"])
    counts = Counter(entry.status for entry, _ in results)
    summary = f"{counts['done']} done, {counts['failed']} failed, {counts['not NUS']} not NUS"
    summary += f", {counts['passed over']} passed over" if counts["passed over"] else ""
    print_aside(f"{summary}. The index is {printable(str(out / INDEX))}")
    return int(counts["failed"] > 0)


def _typed_flags() -> Iterator[str]:
    """Yield the flags that were typed for the processing, as words for `process`."""
    context = click.get_current_context()
    for flag in context.command.params:
        if flag.name and flag.name not in _NOT_IN_THE_RESULT and is_given(flag.name):
            for value in context.params[flag.name] if flag.multiple else [context.params[flag.name]]:
                yield flag.opts[-1]
                yield from map(str, () if value is True else value if flag.nargs > 1 else [value])


def _cells(entry: Entry, was_done: bool) -> list[str]:
    error = "" if entry.error is None else f"{entry.error:.1%}"
    limit = "" if entry.limit is None else f"{100 * min(entry.limit, 0.99):.2g}%"
    count = len(entry.messages)
    notes = ["done before"] * was_done + [f"{count} warning{'s' * (count > 1)}"] * bool(count)
    note = entry.messages[0].partition("\n")[0] if entry.status in ("failed", "passed over") else ", ".join(notes)
    return [printable(entry.name), entry.nuclei, entry.samples, entry.verdict or entry.status, error, limit, note]


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    rows = [["experiment", "nuclei", "samples", "result", "error", "limit", "note"], *rows] if rows else []
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print_aside("  ".join(map(str.ljust, row, widths)).rstrip())
