"""The index page of a batch: a row for each experiment, with a thumbnail and links to its report and its files."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

from .templates import write_page
from .thumbnails import thumbnail

# A thumbnail as index.html has it: the key of its report, and the picture.
_THUMBNAIL = re.compile(r'data-report="(\w+)" src="data:image/png;base64,([\w+/=]+)"')


class Index:
    """The page holds its thumbnails itself, and a later run takes over those whose reports have not changed."""

    def __init__(self, path: Path, source: str) -> None:
        self._path, self._source = path, source
        self._thumbnails: dict[str, str] = {}
        with suppress(OSError):
            self._thumbnails = dict(_THUMBNAIL.findall(path.read_text(encoding="utf-8", errors="replace")))

    def write(self, entries: Sequence[Mapping[str, Any]]) -> None:
        """Write the page for the entries of a batch's ledger."""
        rows = [self._row(entry) for entry in entries if entry["status"] != "not NUS"]
        others = [entry["name"] for entry in entries if entry["status"] == "not NUS"]
        counts = Counter(row["result"] for row in rows)
        write_page(self._path, "index.html", source=self._source, rows=rows, others=others, counts=counts)

    def _row(self, entry: Mapping[str, Any]) -> dict[str, Any]:
        files = {PurePosixPath(name).suffix: name for name in entry["outputs"] if entry["status"] == "done"}
        key = self._drawn(files[".html"]) if ".html" in files else ""
        return {
            **entry,
            "result": entry["verdict"] or entry["status"],
            "links": {suffix: quote(os.fsencode(name)) for suffix, name in files.items()},
            "key": key,
            "thumbnail": self._thumbnails.get(key),
        }

    def _drawn(self, name: str) -> str:
        """See to the thumbnail of a report. Return its key, which changes with the report."""
        report = self._path.parent / name
        try:
            status = report.stat()
        except OSError:
            return ""
        key = hashlib.sha256(repr((name, status.st_size, status.st_mtime_ns)).encode()).hexdigest()
        if key not in self._thumbnails:
            self._thumbnails[key] = thumbnail(report)
        return key
