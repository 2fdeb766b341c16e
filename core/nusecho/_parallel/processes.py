"""Running tasks in copies of this process, which do not wait for each other as Python's threads do.

The copies are made by `fork`. So they share the memory of the data, a task need not be pickled, and a script needs no
main guard. They take the numbers of tasks from one pipe, and hand each result back in a file that lies in memory.
`multiprocessing` would copy a result three times, cannot stop a running task, and leaves its workers behind after a
kill.
"""

import ctypes
import gc
import logging.handlers
import os
import pickle
import selectors
import signal
import socket
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, suppress
from typing import NoReturn, TypeVar

T = TypeVar("T")

log = logging.getLogger("nusecho")

_NUMBER_BYTES = 4  # of a task's number in the pipe
# The request of prctl(2) for a signal when the parent dies.
_PR_SET_PDEATHSIG = 1


def can_fork() -> bool:
    """Tell whether a copy of this process would be sound.

    A copy has only the thread that made it, and would wait for ever for a lock that another thread held. So there must
    be no others but background threads, such as a notebook's, and none of them may be at work in nusecho. On macOS the
    system's libraries do not survive a fork, and Windows has none.
    """
    main = threading.main_thread()
    if sys.platform != "linux" or not hasattr(os, "memfd_create") or threading.current_thread() is not main:
        return False
    others = [frame for thread, frame in sys._current_frames().items() if thread != main.ident]
    modules = [str(frame.f_globals.get("__name__")) for top in others for frame, _ in traceback.walk_stack(top)]
    is_alone = all(thread.daemon or thread is main for thread in threading.enumerate())
    return is_alone and not any(name.startswith("nusecho.") for name in modules)


def in_processes(tasks: Sequence[Callable[[], T]], workers: int) -> Generator[T, None, None]:
    """Yield the results of the tasks in order. Two for each of the `workers` are under way.

    This ends early if a worker cannot start or is killed, or if a task raises an exception. The caller then runs the
    remaining tasks itself, and so meets that exception with its whole traceback.
    """
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        try:
            queue, orders = os.pipe()
            stack.callback(os.close, queue)
            stack.callback(os.close, orders)
            for _ in range(min(workers, len(tasks))):
                selector.register(_started(tasks, queue, stack), selectors.EVENT_READ)
        except OSError:
            return
        finished: dict[int, int] = {}
        stack.callback(lambda: list(map(os.close, finished.values())))
        ordered = 0
        for number in range(len(tasks)):
            while ordered < min(number + 2 * workers, len(tasks)):
                os.write(orders, ordered.to_bytes(_NUMBER_BYTES))
                ordered += 1
            while number not in finished:
                for ready, _ in selector.select():
                    assert isinstance(ready.fileobj, socket.socket)
                    message, files, *_ = socket.recv_fds(ready.fileobj, _NUMBER_BYTES, 1)
                    if not files:
                        return
                    finished[int.from_bytes(message)] = files[0]
            yield _result(finished.pop(number))  # type: ignore[misc]


def _result(descriptor: int) -> object:
    """Return the result in a worker's file, and pass on what its task has logged."""
    with open(descriptor, "rb") as file:
        file.seek(0)
        result, messages = pickle.load(file), pickle.load(file)
    for level, text in messages:
        log.log(level, text)
    return result


def _started(tasks: Sequence[Callable[[], object]], queue: int, stack: ExitStack) -> socket.socket:
    """Start a worker, which the stack will end. Return the socket through which it sends its results."""
    ours, theirs = socket.socketpair()
    stack.enter_context(ours)
    parent, prctl = os.getpid(), ctypes.CDLL(None).prctl
    # The signals with which a person or a queueing system stops a run stay blocked in the worker. The parent answers.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
    try:
        with theirs, warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)  # of the threads that `can_fork` allows
            worker = os.fork()
            if not worker:
                prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
                _work(tasks, queue, theirs, parent)
        stack.callback(_end, worker)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
    return ours


def _end(worker: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(worker, signal.SIGKILL)
        os.waitpid(worker, 0)


def _work(tasks: Sequence[Callable[[], object]], queue: int, results: socket.socket, parent: int) -> NoReturn:
    """Be a worker. It never returns into the parent's code, whatever happens."""
    try:
        gc.freeze()  # the parent's garbage, such as a temporary folder, is not ours to clear away
        logged = logging.handlers.BufferingHandler(sys.maxsize)  # it keeps the messages for the parent
        log.filters, log.handlers, log.propagate = [], [logged], False
        while os.getppid() == parent:
            number = os.read(queue, _NUMBER_BYTES)
            with open(os.memfd_create("nusecho"), "wb") as file:
                pickle.dump(tasks[int.from_bytes(number)](), file, protocol=5)
                pickle.dump([(message.levelno, message.getMessage()) for message in logged.buffer], file)
                file.flush()
                socket.send_fds(results, [number], [file.fileno()])
            logged.flush()
    finally:
        os._exit(1)
