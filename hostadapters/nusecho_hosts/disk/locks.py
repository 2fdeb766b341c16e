"""One run at a time for each output, whether the runs are processes or threads.

A run holds the operating system's lock on a hidden file beside the output, `.NAME.lock`, and removes that file at its
end. The lock dies with the process, so the file that a killed run leaves stops nobody: the next run takes it over.
It also covers the output's temporary name and its blocks on disk, whose names follow from the output's.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from nusecho import InputError

from ..messages import log

SUFFIX = ".lock"
# More files than this that differ only in their numbers are a series of planes, for which the first file stands.
# Each lock keeps a file open, and macOS lets a process have only 256.
_MOST_LOCKS_PER_SERIES = 8
# A lock file may vanish between being opened and being locked, when its run ends just then. That cannot go on for long.
_ATTEMPTS = 20
# Seconds for a lock by process number: filelock clears away a dead process's at one try, and takes it at the next.
_PID_LOCK_SECONDS = 0.5


@dataclass
class _Run:
    """The lock files that a run and the runs around it hold, and how to release its own."""

    held: set[Path]
    releases: ExitStack = field(default_factory=ExitStack)


_run: ContextVar[_Run] = ContextVar("run")


@contextmanager
def holding_outputs() -> Iterator[None]:
    """Keep all that is claimed meanwhile until the end. A run within another may use what that one holds."""
    outer = _run.get(None)
    run = _Run(set(outer.held) if outer else set())
    token = _run.set(run)
    try:
        with run.releases:
            yield
    finally:
        _run.reset(token)


def claim(paths: Iterable[Path]) -> None:
    """Keep other runs from these files or folders until `holding_outputs` ends, or refuse one that another has."""
    run = _run.get()
    for path in _representatives(paths):
        file = _lock_file(path)
        if file and file not in run.held:
            if not _acquire(file, run.releases):
                raise InputError(f"another run is writing {path}. Wait for it to end, or choose another name.")
            run.held.add(file)


def is_lock_file(path: Path) -> bool:
    return path.name.startswith(".") and path.suffix == SUFFIX


def _representatives(paths: Iterable[Path]) -> list[Path]:
    alike: dict[str, list[Path]] = {}
    for path in paths:
        alike.setdefault(re.sub(r"\d+", "0", str(path)), []).append(path)
    return [path for group in alike.values() for path in (group if len(group) <= _MOST_LOCKS_PER_SERIES else group[:1])]


def _lock_file(path: Path) -> Path | None:
    """Return the same lock file for every way to spell an output. A device, such as /dev/null, is for all to use."""
    if path.is_dir():
        real = Path(os.path.realpath(path))
    elif path.is_file() or not path.exists():
        real = Path(os.path.realpath(path.parent), path.name)  # a link to a file is replaced, not followed
    else:
        return None
    return real.parent / f".{real.name}{SUFFIX}"


def _acquire(file: Path, releases: ExitStack) -> bool:
    """Take a lock, and add its release to the stack. Return False if another run has it."""
    from filelock import lock_descriptor  # a filter that writes no file does not wait for this import

    for _ in range(_ATTEMPTS):
        try:
            _make_folder(file.parent, releases)
            descriptor = _open(file)
        except FileNotFoundError:
            continue
        except OSError:
            break
        with ExitStack() as closing:
            closing.callback(os.close, descriptor)
            try:
                if not lock_descriptor(descriptor, blocking=False):
                    return False
            except OSError:  # this file system has no locks
                closing.pop_all()
                _release(file, descriptor)
                break
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), file.stat()):
                    closing.pop_all()
                    releases.callback(_release, file, descriptor)
                    return True
    return _acquire_on_this_computer(file, releases)


def _open(file: Path) -> int:
    try:
        return os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError:
        if not file.exists():
            raise
        return os.open(file, os.O_RDONLY)  # a colleague's run made it


def _release(file: Path, descriptor: int) -> None:
    """Remove the file while it is still locked, so that it is nobody else's. Windows removes only a closed file."""
    if os.name == "nt":
        os.close(descriptor)
    with suppress(OSError):
        file.unlink()
    if os.name != "nt":
        os.close(descriptor)


def _make_folder(folder: Path, releases: ExitStack) -> None:
    """Make the folders that are missing. Those that are still empty at the end of the run are removed again."""
    for missing in reversed([one for one in (folder, *folder.parents) if not one.exists()]):
        missing.mkdir(exist_ok=True)
        releases.callback(_remove_if_empty, missing)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _acquire_on_this_computer(file: Path, releases: ExitStack) -> bool:
    """Where the output's own disk has no locks, as on some network disks, lock by process number in the local one."""
    from filelock import SoftFileLock, Timeout

    # With the home folder in it, the name is one that no other user's run has left in a shared temporary folder.
    name = hashlib.sha256(os.fsencode(f"{os.path.expanduser('~')}\n{file}")).hexdigest()
    try:
        lock = SoftFileLock(Path(tempfile.gettempdir(), f"nusecho-{name}{SUFFIX}"))
        lock.acquire(timeout=_PID_LOCK_SECONDS)
    except Timeout:
        return False
    except OSError:
        log.info(f"no lock can be had in {file.parent}, so see to it that no other run writes the same output.")
    else:
        releases.callback(lock.release)
    return True
