"""Running a job for a person: here or on a cluster, with a progress bar where someone is watching."""

import contextvars
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any, Protocol

import numpy as np

from nusecho import Array, Block, InputError, Job, PluginError

from .disk.scratch import Scratch
from .messages import log

# Seconds between two questions to a cluster's scheduler about its workers.
_POLL_SECONDS = 1.0
# A rough guess at the time for a direct point of noise, on a scale where each factor of ten in the power adds 1. It
# only makes the progress bar move evenly.
_COST_OF_NOISE = 0.3


class Work(Protocol):
    """A `Job`, or what finishes its blocks."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def blocks(self) -> Callable[..., Any]: ...


def run_blocks(
    job: Work,
    start: int = 0,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    **how: Any,
) -> Iterator[Block]:
    """Yield the job's blocks. `progress` gets (direct points done, all); without it a terminal gets a bar.

    The other keywords are those of `Job.blocks`.
    """
    total = job.shape[0]
    with ExitStack() as stack:
        executor, slots = stack.enter_context(_connected(cluster)) if cluster else (None, None)
        bar = None
        if progress is None and sys.stderr.isatty():
            from tqdm import tqdm

            done = np.cumsum(np.append(0, _costs(job)))
            form = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
            bar = tqdm(total=done[-1], initial=done[start], bar_format=form, smoothing=0, leave=False, delay=0.5)
            stack.enter_context(bar)
        blocks = job.blocks(start=start, executor=executor, slots=slots, **how)
        for block in stack.enter_context(closing(blocks)):
            yield block
            if bar is not None:
                bar.update(done[block.start + len(block.data)] - bar.n)
            if progress:
                progress(block.start + len(block.data), total)


def _costs(work: Work) -> Array:
    """Return a guess at the time that each direct point takes, which grows with its signal."""
    job = getattr(work, "job", work)
    if not isinstance(job, Job):
        return np.ones(work.shape[0])
    power = np.max([np.mean(np.square(plane.data / job.noise), axis=(1, 2)) for plane in job.planes], axis=0)
    return _COST_OF_NOISE + np.log10(np.clip(power, 1, 1000))


def run_to_disk(job: Work, scratch: Scratch, **how: Any) -> tuple[float, ...]:
    """Add the blocks that the scratch lacks, and return the median of their residuals at each iteration.

    The keywords are those of `run_blocks`. With `uncertainty`, an entry is the data and then their deviation.
    """
    histories = []
    try:
        for block in run_blocks(job, start=scratch.done, **how) if scratch.done < job.shape[0] else ():
            scratch.append(block.data if block.deviation is None else np.stack([block.data, block.deviation], 1))
            histories += [block.history] * bool(block.history)
    except (InputError, PluginError):
        scratch.remove()  # running it again would end the same way
        raise
    except BaseException:
        with suppress(OSError):
            scratch.save()
        raise
    scratch.save()
    steps = range(max(map(len, histories), default=0))
    return tuple(float(np.median([history[min(step, len(history) - 1)] for history in histories])) for step in steps)


@contextmanager
def _connected(address: str) -> Iterator[tuple[Executor, int]]:
    """Give the executor of a Dask cluster, and the number of its threads."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs dask.distributed: pip install 'nusecho[cluster]'.") from None
    try:
        client: Any = Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"found no Dask scheduler at {address}: {error}") from None
    with client:
        threads, finished = sum(client.nthreads().values()), threading.Event()
        if not threads:
            _report_workers(address, present=False)
        # The blocks are sent even so: a cluster that grows on demand starts its workers only then.
        watch = (_watch_workers, client, address, threads > 0, finished)
        watcher = threading.Thread(target=contextvars.copy_context().run, args=watch, daemon=True)
        watcher.start()
        try:
            yield client.get_executor(pure=False), threads
        finally:
            finished.set()
            watcher.join(_POLL_SECONDS)


def _watch_workers(client: Any, address: str, present: bool, finished: threading.Event) -> None:
    """Say when the last worker has left and when the first has come, until the job has finished."""
    with suppress(OSError, RuntimeError):  # the blocks themselves report a scheduler that is gone
        while not finished.wait(_POLL_SECONDS):
            if bool(client.nthreads()) != present:
                present = not present
                _report_workers(address, present)


def _report_workers(address: str, present: bool) -> None:
    if present:
        log.info(f"a worker has joined {address}; going on.")
    else:
        log.warning(
            f"the Dask scheduler at {address} has no workers; waiting for one. "
            f"Start it with `dask worker {address}`, or stop with Ctrl-C."
        )
