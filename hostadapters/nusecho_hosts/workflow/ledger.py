"""What a batch has done, kept in its output folder so that the next run can pass over it."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from nusecho import InputError

from ..disk.staging import write_text

NAME = "batch.json"
_FORMAT_VERSION = 1

# The size and the time of change of some files, by name. A file that is not there has None.
Stamps = dict[str, list[int] | None]


@dataclass(kw_only=True)
class Entry:
    """One experiment. `outputs` are relative to the output folder, and `flags` are those of `process` that it got."""

    name: str
    status: Literal["done", "failed", "not NUS", "passed over", "unfinished"]
    messages: list[str] = field(default_factory=list)
    title: str = ""
    nuclei: str = ""
    samples: str = ""
    verdict: str = ""
    error: float | None = None
    limit: float | None = None
    seconds: float | None = None
    flags: list[str] = field(default_factory=list)
    inputs: Stamps = field(default_factory=dict)
    outputs: Stamps = field(default_factory=dict)


def stamps(folder: Path, names: Iterable[str]) -> Stamps:
    found = {name: (folder / name).stat() if (folder / name).is_file() else None for name in names}
    return {name: [status.st_size, status.st_mtime_ns] if status else None for name, status in found.items()}


def read_ledger(folder: Path, source: Path) -> dict[str, Entry]:
    """Return the entries by name. Refuse a folder that holds the results of other data."""
    path = folder / NAME
    if not path.is_file():
        return {}
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format_version"] > _FORMAT_VERSION:
            raise InputError(f"{path} was written by a later release of nusecho. Choose another output folder.")
        earlier, entries = content["source"], [Entry(**entry) for entry in content["experiments"]]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not the list of a batch. Move it away, or choose another output folder.") from None
    if earlier != os.path.realpath(source):
        raise InputError(f"{folder} holds the results of {earlier}. Choose another output folder.")
    return {entry.name: entry for entry in entries}


def write_ledger(folder: Path, source: Path, entries: Iterable[Entry]) -> None:
    listed = [asdict(entry) for entry in entries]
    content = {"format_version": _FORMAT_VERSION, "source": os.path.realpath(source), "experiments": listed}
    write_text(folder / NAME, json.dumps(content, indent=1) + "\n")
