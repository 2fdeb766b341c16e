"""Sharing large array operations among threads, for the steps before and after the solver."""

import functools
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from ._parallel.workers import Workers, cores

__all__ = ["side_by_side", "using"]

Piece = TypeVar("Piece")
T = TypeVar("T")

# Such steps wait for the memory or the disk, of which a workstation has no more channels than this.
_MOST_THREADS = 8
# The bytes of a memory budget that allow one thread. Its two pieces of a spectrum, with their copies, take a tenth.
_BUDGET_OF_A_THREAD = 5e8

_threads = ContextVar("threads", default=1)


@contextmanager
def using(workers: int | None, memory: float | None = None) -> Iterator[None]:
    """Within this context `side_by_side` may use so many cores, by default all, as far as a memory budget allows."""
    allowed = max(1, int(memory // _BUDGET_OF_A_THREAD)) if memory and memory < float("inf") else _MOST_THREADS
    token = _threads.set(min(workers or cores(), allowed, _MOST_THREADS))
    try:
        yield
    finally:
        _threads.reset(token)


def side_by_side(function: Callable[[Piece], T], pieces: Iterable[Piece]) -> Iterator[T]:
    """Do what `map` does, with few results in memory at a time. Outside `using`, one piece is done after the other.

    Only the function runs on other threads. The pieces are made in the caller's, as they are needed.
    """

    def alone(piece: Piece) -> T:
        with using(1):
            return function(piece)

    return Workers(_threads.get()).each(functools.partial(alone, piece) for piece in pieces)
