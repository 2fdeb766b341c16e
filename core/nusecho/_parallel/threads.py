"""Running tasks on threads or on any executor, in order and with few results in memory at a time."""

import contextvars
import functools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, Generic, TypeVar

from threadpoolctl import threadpool_limits

from .cancelling import cancellation

T = TypeVar("T")


def in_order(tasks: Iterable[Callable[[], T]], executor: Executor | None, workers: int) -> Iterator[T]:
    """Yield the results of the tasks. Two for each of the `workers` are under way; without an executor, on threads.

    When the caller stops early, the tasks that are still running are cancelled at their solver's next iteration.
    """
    pending: deque[Future[T]] = deque()
    cancelled, is_complete = threading.Event(), False
    pool = executor or ThreadPoolExecutor(workers)
    try:
        for task in tasks:
            pending.append(pool.submit(_InCallersContext(task, cancelled)))
            if len(pending) >= 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
        is_complete = True
    finally:
        for future in pending:
            future.cancel()
        cancelled.set()
        if pool is not executor:
            pool.shutdown(wait=is_complete)  # an interrupt must not wait for a task


class _InCallersContext(Generic[T]):
    """A task that sees the context variables of the thread that made it, so that its warnings go to the right run."""

    def __init__(self, task: Callable[[], T], cancelled: threading.Event) -> None:
        self._task, self._context = task, contextvars.copy_context()
        self._context.run(cancellation.set, cancelled)

    def __call__(self) -> T:
        return self._context.run(self._task)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial, (self._task,)  # another process gets the bare task


class _OneBlasThread:
    """A context that holds BLAS to one thread, because the blocks are what runs in parallel.

    The limit is the whole process's. So the first job to enter sets it, and only the last to leave gives it back.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()  # the garbage collector may close a job's iterator in the midst of this
        self._users = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._limit.enter_context(threadpool_limits(1))

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


one_blas_thread = _OneBlasThread()
