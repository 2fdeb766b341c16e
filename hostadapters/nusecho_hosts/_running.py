"""Running a job for a person: on threads or on a cluster, with a progress bar where someone is watching."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

import numpy as np

from nusecho import Array, Block, InputError, Job, PluginError

from ._scratch import Scratch


def run_blocks(
    job: Job,
    *,
    start: int = 0,
    transform: Callable[[Array], Array] | None = None,
    uncertainty: bool = False,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[Block]:
    """Yield the job's blocks. `progress` gets (direct points done, all); without it a terminal gets a bar."""
    total = job.shape[0]
    with ExitStack() as stack:
        executor, slots = stack.enter_context(_connected(cluster)) if cluster else (None, None)
        bar = None
        if progress is None and sys.stderr.isatty():
            from tqdm import tqdm

            bar = stack.enter_context(tqdm(total=total, initial=start, unit=" points", leave=False, delay=0.5))
        blocks: Any = job.blocks(
            start=start, transform=transform, uncertainty=uncertainty, executor=executor, slots=slots
        )
        for block in stack.enter_context(closing(blocks)):
            yield block
            if bar is not None:
                bar.update(len(block.data))
            if progress:
                progress(block.start + len(block.data), total)


def run_to_disk(job: Job, scratch: Scratch, **how: Any) -> tuple[float, ...]:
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
    return tuple(float(np.median([own[min(step, len(own) - 1)] for own in histories])) for step in steps)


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
        yield client.get_executor(pure=False), sum(client.nthreads().values())
