"""Workers that are processes: the same results as threads give, and nothing left behind however a run ends."""

import functools
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import nusecho
from nusecho._parallel.workers import Workers
from nusecho.parallel import side_by_side, using
from nusecho.schedules import generate
from nusecho.simulation import simulate
from nusecho_plugins.solvers.ist import Ist

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are processes only on Linux")
TWO = Workers(2, as_processes=True)


@pytest.fixture(autouse=True)
def threads_of_other_tests_have_ended():
    for thread in threading.enumerate():
        if not thread.daemon and thread is not threading.main_thread():
            thread.join(10)


def run_all(tasks):
    return list(TWO.each(tasks))


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_results_come_in_order_from_other_processes_and_can_be_changed():
    def task(k):
        time.sleep(0.02 * (k % 3))
        return os.getpid(), np.full(100_000, k)

    files = len(os.listdir("/proc/self/fd"))
    processes, arrays = zip(*run_all([functools.partial(task, k) for k in range(9)]), strict=True)
    assert [array[-1] for array in arrays] == list(range(9))
    assert all(array.flags.writeable for array in arrays)
    assert len(set(processes) - {os.getpid()}) == 2
    assert not any(map(is_running, processes))
    assert len(os.listdir("/proc/self/fd")) <= files


def test_only_two_results_for_each_worker_wait_for_a_slow_caller(tmp_path):
    results = TWO.results([(tmp_path / str(k)).touch for k in range(20)])
    next(results)
    time.sleep(0.3)
    assert len(list(tmp_path.iterdir())) <= 4
    results.close()


def test_leaving_early_ends_the_workers_at_once():
    results = TWO.results([os.getpid, *[lambda: time.sleep(60)] * 3])
    worker, began = next(results), time.monotonic()
    results.close()
    assert not is_running(worker)
    assert time.monotonic() - began < 10


def test_an_exception_keeps_its_cause():
    def failing():
        raise nusecho.PluginError("it broke") from KeyError("this")

    with pytest.raises(nusecho.PluginError, match="it broke") as caught:
        run_all([os.getpid, failing, os.getpid])
    assert isinstance(caught.value.__cause__, KeyError)


def test_the_work_of_a_killed_worker_is_still_done():
    parent = os.getpid()

    def task(k):
        if k == 3 and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return k

    assert run_all([functools.partial(task, k) for k in range(8)]) == list(range(8))


def test_threads_take_over_where_no_process_can_start(monkeypatch):
    def refusing():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refusing)
    assert run_all([os.getpid] * 3) == [os.getpid()] * 3


def test_a_warning_of_a_worker_is_logged_once(caplog):
    run_all([functools.partial(logging.getLogger("nusecho").warning, "%d is 100%% odd", k) for k in (1, 3)])
    assert caplog.messages == ["1 is 100% odd", "3 is 100% odd"]


@pytest.mark.parametrize("is_background", [True, False])
def test_only_background_threads_such_as_a_notebooks_leave_processes_allowed(is_background):
    ended = threading.Event()
    thread = threading.Thread(target=ended.wait, daemon=is_background)
    thread.start()
    processes = run_all([os.getpid] * 2)
    ended.set()
    assert (os.getpid() not in processes) == is_background


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_no_worker_outlives_a_script_which_has_no_main_guard(stop):
    script = """
import os, time
from nusecho._parallel.workers import Workers
list(Workers(2, True).each([lambda: (os.write(1, b"%d\\n" % os.getpid()), time.sleep(60))] * 2))
"""
    # A run in the background inherits that Ctrl-C is ignored.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + script
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], start_new_session=True, **pipes) as run:
        workers = [int(run.stdout.readline()) for _ in range(2)]
        (os.killpg if stop == signal.SIGINT else os.kill)(run.pid, stop)  # Ctrl-C reaches the whole group
        errors = run.communicate(timeout=20)[1]
    assert run.pid not in workers
    assert errors.count(b"KeyboardInterrupt") == (stop == signal.SIGINT)
    time.sleep(0.2)
    assert not any(map(is_running, workers))


@pytest.fixture(scope="module")
def planes():
    rng = np.random.default_rng(0)
    along = np.exp(-0.5 * (np.arange(150)[:, None] - rng.uniform(0, 150, 40)) ** 2)
    return simulate(generate((16, 16), 50), rng.uniform(0.1, 0.9, (40, 2)), 0.05, along, noise=0.02)


def test_processes_give_the_bytes_and_the_verdict_of_one_worker(planes, monkeypatch):
    forks, fork = [], os.fork
    monkeypatch.setattr(os, "fork", lambda: forks.append(1) or fork())
    one = nusecho.reconstruct(planes, workers=1)
    assert not forks
    three = nusecho.reconstruct(planes, workers=3)
    assert forks
    assert one.fid.tobytes() == three.fid.tobytes()
    assert one.job.check == three.job.check


def test_what_a_strangers_solver_or_transform_notes_down_is_not_lost(planes):
    solved, transformed = [], []

    @dataclass(frozen=True)
    class Noting(Ist):
        def solve(self, problem):
            solved.extend(problem.points)
            return super().solve(problem)

    job = nusecho.Job(planes, nusecho.Settings(workers=2, check=False))
    blocks = list(job.blocks(transform=lambda fid: transformed.append(len(fid)) or fid))
    assert len(blocks) > 1
    assert sum(transformed) == 150
    job.solver = Noting().prepare(job._lead)
    job.run()
    assert set(solved) == set(range(150))


def test_pieces_are_made_in_the_callers_thread_and_worked_on_in_others():
    def pieces():
        for k in range(6):
            yield k, threading.get_ident()

    def work(piece):
        return *piece, threading.get_ident()

    with using(3):
        numbers, makers, workers = zip(*side_by_side(work, pieces()), strict=True)
    assert numbers == tuple(range(6))
    assert set(makers) == {threading.get_ident()}
    assert threading.get_ident() not in workers
    with using(3, memory=4e8):
        assert {worker for *_, worker in side_by_side(work, pieces())} == {threading.get_ident()}


def test_the_strips_of_a_large_self_check_are_judged_alike_by_any_number_of_workers():
    rng = np.random.default_rng(1)
    along = np.exp(-0.5 * (np.arange(120)[:, None] - rng.uniform(0, 120, 30)) ** 2)
    data = simulate(generate((32, 32), 320), rng.uniform(0.1, 0.9, (30, 2)), 0.03, along, noise=0.1)
    one, two = (nusecho.Job(data, nusecho.Settings(workers=n)).check for n in (1, 2))
    assert one == two
    assert one.verdict == "sound"
    assert len({each.error for each in one.ranges}) > 1
