"""Where a command's words go: its messages to standard error, and any letter to a stream of any encoding."""

import codecs
import io
import logging
import os
import sys
import threading
from contextlib import ContextDecorator, ExitStack, suppress

import click

from ..messages import log


def say(message: str) -> None:
    print_aside(f"nusecho: {message}", err=True)


def print_aside(line: str, err: bool = False) -> None:
    """Print a line that only accompanies the work. If nobody reads it any more, as after `| head`, the work goes on."""
    try:
        click.echo(line, err=err)
    except OSError:
        # The line stays in the stream's buffer, and would make every later flush fail too.
        with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), (sys.stderr if err else sys.stdout).fileno())


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


class _Console(ContextDecorator):
    """A context that sets up the logger and the standard streams, and afterwards leaves them as they were.

    They are the whole process's. So of commands in several threads, the first sets them up and the last restores them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._restore = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._show_messages()
                self._escape_missing_letters()

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._restore.close()

    def _show_messages(self) -> None:
        handler = _Messages()
        self._restore.callback(log.setLevel, log.level)
        self._restore.callback(log.removeHandler, handler)
        log.addHandler(handler)
        log.setLevel(logging.INFO)

    def _escape_missing_letters(self) -> None:
        """Write a letter that the encoding lacks as its code. On Windows a redirected stream has no Greek, say."""
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper) and not _takes_any_name(stream):
                self._restore.callback(_set_errors, stream, stream.errors)
                _set_errors(stream, "backslashreplace")


def _takes_any_name(stream: io.TextIOWrapper) -> bool:
    if stream.errors == "surrogateescape":
        return codecs.lookup(stream.encoding).name == "utf-8"
    return stream.errors in ("backslashreplace", "replace")


def _set_errors(stream: io.TextIOWrapper, errors: str | None) -> None:
    # This flushes the stream, which may be closed or have lost its reader. The command has then said so already.
    with suppress(OSError, ValueError):
        stream.reconfigure(errors=errors)


console = _Console()
