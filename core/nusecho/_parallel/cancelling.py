"""Stopping the solvers of a run that nobody waits for any more, and no others.

The signal belongs to one pass through a job's blocks, not to the job. It reaches the solver in its thread's context.
"""

import threading
from concurrent.futures import CancelledError
from contextvars import ContextVar

# Set for the tasks of one pass. Work outside any pass has none, and is never cancelled.
cancellation: ContextVar[threading.Event | None] = ContextVar("cancellation", default=None)


def raise_if_cancelled() -> None:
    cancelled = cancellation.get()
    if cancelled is not None and cancelled.is_set():
        raise CancelledError
