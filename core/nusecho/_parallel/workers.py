"""Who runs a job's tasks: processes where that is safe, and otherwise threads."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

from .processes import can_fork, in_processes
from .threads import in_order

T = TypeVar("T")


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def allow_processes(*parts: object) -> bool:
    """Tell whether the class of each of these plugins or transforms says itself that it may run in other processes."""
    return all(vars(type(part)).get("in_processes") for part in parts if part)


@dataclass(frozen=True)
class Workers:
    """So many tasks run at once, if `as_processes` then perhaps outside this process."""

    count: int = 1
    as_processes: bool = False

    def results(self, tasks: Sequence[Callable[[], T]]) -> Iterator[T]:
        """Yield the results in order, with few in memory at a time. Leaving early stops the tasks that still run."""
        done = 0
        if self.as_processes and min(self.count, len(tasks)) > 1 and can_fork():
            with closing(in_processes(tasks, self.count)) as results:
                for result in results:
                    yield result
                    done += 1
        yield from in_order(tasks[done:], None, self.count)

    def each(self, tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
        """Do the same for short tasks, which the caller runs itself unless several can run at once."""
        rest = iter(tasks)
        first = list(itertools.islice(rest, min(self.count, 2)))
        tasks = itertools.chain(first, rest)
        if len(first) < 2:
            return (task() for task in tasks)
        return self.results(list(tasks)) if self.as_processes else in_order(tasks, None, self.count)
