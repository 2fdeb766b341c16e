import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from nusecho.files import format_schedule
from nusecho.schedules import generate
from nusecho_hosts.cli import main
from support import NUSECHO, expanded, protein

PIPE = ["pipe", "-sample", "nuslist", "-in", "in.ft1", "-method", "ist", "-noCheck"]
SLOW = ["-set", "iterations=400", "-set", "tolerance=0", "-nThread", "1"]


def write_input():
    schedule = generate((24, 24), "15%")
    Path("nuslist").write_text(format_schedule(schedule))
    Path("in.ft1").write_bytes(expanded(protein((24, 24), points=800, peaks=300) * schedule.mask()))


@pytest.fixture(autouse=True)
def _data(_in_scratch):
    write_input()


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The bytes that the slow run writes if nothing happens to it."""
    with contextlib.chdir(tmp_path_factory.mktemp("undisturbed")):
        write_input()
        assert main([*PIPE, *SLOW[:4], "-out", "out.ft1"]) == 0
        return Path("out.ft1").read_bytes()


def started(*words, **how):
    return subprocess.Popen([NUSECHO, *PIPE, *words], stderr=subprocess.PIPE, text=True, **how)


def wait_for(path):
    deadline = time.monotonic() + 60
    while not Path(path).exists():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_killed_run_goes_on_and_gives_the_same_bytes(ok, undisturbed):
    with started(*SLOW, "-out", "out.ft1") as child:
        wait_for(".out.ft1.blocks/state.json")
        child.kill()
    assert not Path("out.ft1").exists()
    assert "going on from" in ok(*PIPE, *SLOW[:4], "-out", "out.ft1")
    assert Path("out.ft1").read_bytes() == undisturbed
    assert sorted(os.listdir()) == ["in.ft1", "nuslist", "out.ft1"]


def test_ctrl_c_stops_in_the_middle_of_a_block():
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with started("-set", "iterations=1000000", "-set", "tolerance=0", "-out", "out.ft1", preexec_fn=restore) as child:
        wait_for(".out.ft1.blocks/data")
        time.sleep(0.5)
        child.send_signal(signal.SIGINT)
        assert child.wait(timeout=3) == 1
        assert child.stderr.read().strip() == "nusecho: interrupted."


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = os.openpty()
    import termios

    termios.tcsetwinsize(theirs, (24, 80))
    subprocess.run([NUSECHO, *PIPE, *SLOW, "-out", "out.ft1"], stderr=theirs, check=True)
    assert " left" in os.read(ours, 10000).decode(errors="replace")


def test_a_cluster_gives_the_same_bytes_also_when_a_worker_dies(undisturbed):
    import distributed

    how = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with distributed.LocalCluster(**how) as cluster, distributed.Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))
        with started(*SLOW[:4], "-cluster", cluster.scheduler_address, "-out", "cluster.ft1") as child:
            wait_for(".cluster.ft1.blocks/state.json")
            assert child.poll() is None
            os.kill(victim, signal.SIGKILL)
            assert child.wait(timeout=90) == 0, child.stderr.read()
    assert Path("cluster.ft1").read_bytes() == undisturbed


def test_a_scheduler_without_workers_is_reported_while_we_wait():
    import distributed

    how = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, silence_logs=50, **how) as cluster,
        started(*SLOW[:4], "-cluster", cluster.scheduler_address, "-out", "out.ft1") as child,
    ):
        deadline = threading.Timer(90, child.kill)
        deadline.start()
        try:
            for workers, words in ((0, "has no workers"), (1, "has joined"), (0, "has no workers")):
                cluster.scale(workers)
                assert any(words in line for line in child.stderr)
            assert not Path("out.ft1").exists()
            cluster.scale(1)
            assert child.wait() == 0
        finally:
            deadline.cancel()
            child.kill()


def test_a_cluster_without_dask_names_the_extra(refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    refused("nusecho[cluster]", *PIPE, "-cluster", "tcp://127.0.0.1:8786")
