"""Runs at the same time keep their outputs and their messages apart."""

import errno
import io
import logging
import os
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import filelock
import numpy as np
import pytest

from nusecho import InputError
from nusecho_hosts import process
from nusecho_hosts.cli import main
from nusecho_hosts.disk.gate import check_free
from nusecho_hosts.disk.locks import holding_outputs
from nusecho_hosts.disk.staging import write_text
from nusecho_hosts.messages import collected_warnings, quiet
from support import expanded, opened, protein

log = logging.getLogger("nusecho")
FAST = {"method": "ist", "check": False, "ppm": (8.8, 8.4)}
FLAGS = ("--method", "ist", "--no-check", "--ppm", 8.8, 8.4)
HOLDER = """
import errno, sys, pathlib, filelock
from nusecho_hosts.disk import locks

def no_locks(*arguments, **keywords):
    raise OSError(errno.ENOLCK, "No locks available")

if sys.argv[1] == "False":
    filelock.lock_descriptor = no_locks
with locks.holding_outputs():
    locks.claim([pathlib.Path("out.ft2")])
    print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def meanwhile(work):
    """Run `work(pause)` in a thread, and hold it at its call of `pause` until the end. Give its future."""
    paused, go_on = threading.Event(), threading.Event()

    def pause(*_):
        paused.set()
        assert go_on.wait(60)

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work, pause)
        future.add_done_callback(lambda _: paused.set())
        try:
            paused.wait()
            yield future
        finally:
            go_on.set()
        future.result()


def writing(*names):
    def work(pause):
        with holding_outputs():
            check_free(map(Path, names), overwrite=True)
            pause()

    return meanwhile(work)


def hidden():
    return sorted(map(str, Path().rglob(".*")))


def test_the_second_run_is_refused_and_the_first_is_whole(hsqc):
    alone = process(hsqc, **FAST).data
    Path("link").symlink_to("new")
    with meanwhile(lambda pause: process(hsqc, "new/out.ft2", progress=pause, **FAST)):
        for name in ("new/out.ft2", "link/out.ft2", Path("new/../new/out.ft2").absolute()):
            with pytest.raises(InputError, match=r"another run is writing .*out\.ft2"):
                process(hsqc, name, overwrite=True, invert=True, **FAST)
        process(hsqc, "new/other.ft2", **FAST)
    assert np.array_equal(opened("new/out.ft2")[0], alone)
    assert hidden() == []


def test_every_kind_of_output_is_locked(refused, hsqc):
    Path("in.ft1").write_bytes(expanded(protein([8], points=4)))
    Path("all").write_text("\n".join(map(str, range(8))))
    spectrum = ("process", hsqc, *FLAGS, "-o")
    for name, words in {
        "a.ft2.json": (*spectrum, "a.ft2"),
        "a.html": (*spectrum, "a.ft2", "--report", "a.html"),
        "data/1/pdata/2": (*spectrum, "data/1/pdata/2"),
        "out/batch.json": ("batch", "data", "-o", "out"),
        "a.ft1": ("pipe", "-in", "in.ft1", "-sample", "all", "-out", "a.ft1"),
        "list": ("schedule", "--grid", 8, "--points", 4, "-o", "list"),
    }.items():
        with writing(name):
            refused(f"another run is writing {name}", *words)
    with writing("notes"), pytest.raises(InputError, match="another run"):
        write_text(Path("notes"), "")
    assert sorted(os.listdir()) == ["all", "data", "hsqc.tab", "in.ft1"]
    assert hidden() == []


def test_a_series_of_planes_takes_one_lock():
    with writing(*(f"ft/{plane:03d}.ft3" for plane in range(1, 2000))):
        assert hidden() == ["ft/.001.ft3.lock"]


@pytest.mark.parametrize("disk_has_locks", [True, False])
def test_a_killed_run_stops_nobody(ok, refused, hsqc, monkeypatch, disk_has_locks):
    def no_locks(*arguments, **keywords):
        raise OSError(errno.ENOLCK, "No locks available")

    Path("tmp").mkdir()
    monkeypatch.setenv("TMPDIR", os.path.abspath("tmp"))
    monkeypatch.setattr(tempfile, "tempdir", os.path.abspath("tmp"))
    if not disk_has_locks:
        monkeypatch.setattr(filelock, "lock_descriptor", no_locks)
    words = [sys.executable, "-c", HOLDER, str(disk_has_locks)]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        refused("another run", "process", hsqc, "-o", "out.ft2", *FLAGS)
        holder.kill()
    ok("process", hsqc, "-o", "out.ft2", *FLAGS)
    assert hidden() + os.listdir("tmp") == []


def test_a_report_may_lie_in_the_new_folder(ok, hsqc):
    (hsqc / "pdata/2").mkdir()
    (hsqc / "pdata/2/.peaks.csv.lock").touch()  # a killed run left it
    ok("process", hsqc, "-o", hsqc / "pdata/2", "--peaks", hsqc / "pdata/2/peaks.csv", *FLAGS[2:])
    assert hidden() == []


def test_a_denied_folder_is_tried_once(refused, monkeypatch):
    tried, real_open = [], os.open

    def denying(path, flags, *more, **keywords):
        if "denied" in Path(path).parts:
            tried.append(path)
            raise PermissionError(errno.EACCES, "Access is denied")
        return real_open(path, flags, *more, **keywords)

    Path("denied").mkdir()
    monkeypatch.setattr(os, "open", denying)
    refused("cannot be written", "schedule", "--grid", 8, "--points", 4, "-o", "denied/list")
    assert len(tried) == 1


def test_each_record_has_its_own_warnings(hsqc):
    with meanwhile(lambda pause: process(hsqc, progress=pause, **FAST)) as first:
        assert process(hsqc, size={1: 16}, **FAST).record["warnings"]
    assert first.result().record["warnings"] == process(hsqc, **FAST).record["warnings"]


def test_a_quiet_thread_silences_no_other():
    def work(pause):
        with collected_warnings() as warnings, quiet():
            log.warning("theirs")
            pause()
        return warnings

    with meanwhile(work) as other, collected_warnings() as warnings:
        log.warning("ours")
    assert (warnings, other.result()) == (["ours"], [])


@pytest.mark.parametrize(("encoding", "errors"), [("cp1252", "strict"), ("latin-1", "surrogateescape")])
def test_any_name_can_be_printed(hsqc, monkeypatch, encoding, errors):
    name = "\N{GREEK SMALL LETTER ALPHA}"
    hsqc.rename(f"data/{name}")
    streams = {key: io.TextIOWrapper(io.BytesIO(), encoding, errors) for key in ("stdout", "stderr")}
    with monkeypatch.context() as patch:
        for key, stream in streams.items():
            patch.setattr(sys, key, stream)
        assert main(["batch", "data", "-o", name, *map(str, FLAGS)]) == 0
    assert all(rb"\u03b1" in stream.buffer.getvalue() and stream.errors == errors for stream in streams.values())
