"""What a newcomer gets wrong at the command line costs no result, and is answered with the way to put it right."""

import os
import subprocess
from pathlib import Path

import pytest

from support import NUSECHO, likeness

QUICK = ("--method", "ist", "--no-check", "--ppm", "9", "7")


def unread(*arguments):
    """Return the status of a command whose two streams go to a pipe that has lost its reader."""
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as pipe:
        return subprocess.run([NUSECHO, *map(str, arguments)], stdout=pipe, stderr=pipe).returncode


def test_the_work_goes_on_when_nobody_reads_its_messages(ok, hsqc):
    ok("process", hsqc, "-o", "read.ft2", *QUICK)
    assert unread("process", hsqc, "-o", "out.ft2", "--progress", "--workers", 2, *QUICK) == 0
    assert unread("batch", "data", "-o", "results", *QUICK) == 0
    assert [likeness("read.ft2", name) for name in ("out.ft2", "results/1.ft2")] == pytest.approx([1, 1])
    assert unread("process", hsqc, "-o", "out.ft2") == unread("process", "--no-such-flag") == 2


@pytest.mark.skipif(os.name != "posix", reason="it needs a shell that closes streams")
def test_the_work_goes_on_with_closed_streams(hsqc):
    subprocess.run(["sh", "-c", '"$@" >&- 2>&-', "sh", NUSECHO, "process", hsqc, "-o", "out.ft2", *QUICK], check=True)
    assert Path("out.ft2").exists()
