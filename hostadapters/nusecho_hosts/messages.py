"""The one logger, and listening to the messages of one run while other threads log theirs to it.

The listeners are kept in a context variable. The engine hands its context on to the threads that solve the blocks.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

# A filter sees only what is logged to its own logger, so no module has one of its own.
log = logging.getLogger("nusecho")

# It sees a message, and tells whether to let it pass.
Listener = Callable[[logging.LogRecord], bool]
_listeners: ContextVar[tuple[Listener, ...]] = ContextVar("listeners", default=())


def _passes(message: logging.LogRecord) -> bool:
    return all(listener(message) for listener in _listeners.get())


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Show the listener each message of this thread and its workers, before any listener that is there already."""
    log.addFilter(_passes)  # it is added once and stays: to remove it would disturb a thread that is logging
    token = _listeners.set((listener, *_listeners.get()))
    try:
        yield
    finally:
        _listeners.reset(token)


def quiet() -> AbstractContextManager[None]:
    """Drop the notices and warnings of this thread and its workers."""
    return listening(lambda message: False)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Keep the warnings that this thread and its workers log meanwhile."""
    warnings: list[str] = []

    def keep(message: logging.LogRecord) -> bool:
        if message.levelno >= logging.WARNING:
            warnings.append(message.getMessage())
        return True

    with listening(keep):
        yield warnings
