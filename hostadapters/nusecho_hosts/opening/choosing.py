"""Choosing, among the installed readers and writers, the one for a path."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nusecho import InputError, Plugin, Registry, registry
from nusecho.formats import Reader, Writer

from ..messages import log


@dataclass(frozen=True)
class Formats:
    """The readers and the writers, with the options that the user gave them."""

    readers: tuple[Reader, ...]
    writers: tuple[Writer, ...]

    def reader_for(self, path: Path) -> Reader | None:
        for reader in self.readers:
            with reader.blamed():
                if reader.recognizes(path):
                    return reader
        return None

    def writer_for(self, path: Path) -> Writer:
        """Return the writer that a name asks for. One that lists its suffix comes first."""
        for writer in sorted(self.writers, key=lambda writer: path.suffix.lower() not in writer.suffixes):
            with writer.blamed():
                if writer.accepts(path):
                    return writer
        suffixes = ", ".join(suffix for writer in self.writers for suffix in writer.suffixes)
        raise InputError(
            f"cannot tell the format of {path}: expected {suffixes}, a series of planes or a new folder. "
            "`nusecho plugins` lists the writers."
        )


def installed_formats(
    options: Mapping[str, Any] | None = None, known: Registry | None = None
) -> tuple[Formats, dict[str, Any]]:
    """Return the formats with those options whose key is "format.option", and the options that are not theirs."""
    known, others = known or registry(), dict(options or {})
    classes: list[Any] = [known.find(kind, name) for kind in (Reader, Writer) for name in known.names(kind)]
    values: dict[type, dict[str, Any]] = {cls: {} for cls in classes}
    for key, value in (options or {}).items():
        owner, _, name = key.rpartition(".")
        named = [cls for cls in classes if cls.name.lower() == owner.lower()]
        offered = [(cls, option.name) for cls in named for option in cls.options()]
        for cls, option in (pair for pair in offered if pair[1] == name.replace("-", "_")):
            values[cls][option] = value
            others.pop(key, None)
        if named and key in others:
            names = ", ".join(sorted({option for _, option in offered})) or "none"
            raise InputError(f"{key!r} is not an option of the format {owner}. Known: {names}.")
    made = [cls(**values[cls]) for cls in classes]
    readers, writers = ([plugin for plugin in made if isinstance(plugin, kind)] for kind in (Reader, Writer))
    return Formats(tuple(readers), tuple(writers)), others  # type: ignore[arg-type]


def warn_of_unused_options(plugins: Iterable[Plugin], used: Iterable[Plugin], reason: str) -> None:
    """Name the formats that were given options and are not among the `used`."""
    names = {plugin.name for plugin in used}
    for plugin in plugins:
        if plugin.name not in names and plugin != type(plugin)():
            log.warning(f"the options of {plugin.name} have no effect: {reason}.")
