"""The record of a run: how its result was made, and what was said on the way."""

import json
import platform
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

from nusecho import PluginError

from ..pipeline.prepared import Prepared
from .request import Request
from .tables import plane_values

_FORMAT_VERSION = 1


def make_record(
    request: Request, prepared: Prepared, warnings: list[str], changes: list[dict[str, Any]] | None = None
) -> dict[str, Any]:
    """Return the record as JSON gives it back. `changes` are the places at which the companion is contradicted."""
    processing = prepared.record()
    if request.seconds:
        processing["frame_seconds"] = [request.seconds * time for time in prepared.times]
    if planes := plane_values(request, prepared):
        processing["plane_values"] = asdict(planes)
    record = {
        "format_version": _FORMAT_VERSION,
        "command": request.command,
        "input": str(request.data) if isinstance(request.data, Path) else "",
        "title": prepared.direct.experiment.title,
        "output": str(request.out or ""),
        "versions": {name: version(name) for name in ("nusecho", "numpy")} | {"python": platform.python_version()},
        **prepared.engine_record(),
        "processing": processing,
        "warnings": warnings,
    }
    if record["companion"]:
        record["companion"] |= {"input": str(request.companion or ""), "changes": changes}
    try:
        return json.loads(json.dumps(record, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise PluginError(f"the record of this run cannot be written, for an option of a plugin: {error}.") from None
