"""Passes through the blocks of a job do not disturb each other."""

import contextvars
import threading
import time
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from nusecho import Entry, Job, Needs, Registry, Settings, Solution, Solver, signal_shape
from nusecho._parallel.threads import one_blas_thread
from support import protein, sampled

DATA = sampled(protein([24], points=8), 12)


def job_of(work):
    """Return a job of one direct point a block, whose solver calls `work` with each problem."""

    @dataclass(frozen=True)
    class Working(Solver):
        name = "working"

        def needs(self, problem):
            return Needs(points=1, memory=1)

        def solve(self, problem):
            work(problem)
            return Solution(np.zeros((1, *signal_shape(problem.size)), np.float32))

    known = Registry()
    known.entries = [*known.entries, Entry(Working, "solver", "test", "")]
    return Job(DATA, Settings(method="working", registry=known, check=False, workers=2))


def iterate(problem):
    problem.operator().forward(problem.operator().adjoint(problem.data))


def test_leaving_one_pass_stops_neither_another_nor_the_job():
    job = job_of(iterate)
    first, second = job.blocks(), job.blocks()
    blocks = [next(second)]
    next(first)
    first.close()
    assert not job.has_error_bars()
    assert np.array_equal(np.concatenate([block.data for block in [*blocks, *second]]), DATA.to_grid())


def test_leaving_a_pass_stops_its_own_solver():
    begun, stopped = threading.Event(), threading.Event()

    def endless_after_the_first(problem):
        deadline = time.monotonic() + 10
        try:
            while problem.points[0] and time.monotonic() < deadline:
                begun.set()
                iterate(problem)
        except CancelledError:
            stopped.set()
            raise

    for _ in job_of(endless_after_the_first).blocks():
        assert begun.wait(10)
        break
    assert stopped.wait(5)


@pytest.mark.parametrize("own_threads", [False, True])
def test_the_workers_see_the_callers_context(own_threads):
    caller, seen = contextvars.ContextVar("caller", default=""), set()
    caller.set("me")
    with ThreadPoolExecutor(2) as pool:
        list(job_of(lambda _: seen.add(caller.get())).blocks(executor=pool if own_threads else None))
    assert seen == {"me"}


def test_blocks_go_to_another_process():
    job = Job(DATA, Settings(method="ist", check=False))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert np.allclose(np.concatenate([block.data for block in job.blocks(executor=pool)]), job.run(), atol=1e-5)


def test_passes_that_overlap_give_the_blas_its_threads_back():
    job = job_of(iterate)
    with threadpool_limits(2):
        before, passes = threadpool_info(), [job.blocks(), job.blocks()]
        for step in (next, list):
            for blocks in passes:
                step(blocks)
        assert threadpool_info() == before


def test_an_empty_range_has_no_block():
    job = Job(DATA, Settings(method="ist", check=False))
    assert [*job.blocks(stop=0), *job.blocks(start=8), *job.blocks(start=5, stop=3)] == []


def test_blas_has_one_thread_while_a_job_is_at_work():
    with threadpool_limits(2), one_blas_thread:
        assert {library["num_threads"] for library in threadpool_info()} == {1}
