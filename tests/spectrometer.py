"""A stand-in for a spectrometer: a process that copies whole/1/ser to live/1/ser, a part of a FID at a time."""

import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

# The bytes of a FID that `nusecho simulate` writes.
STRIDE = 8192


def set_up(ok):
    """Simulate a crowded HSQC as whole/1, and make live/1 of it, which has neither a ser nor a status yet."""
    lines = [f"{8 + 0.01 * (k % 5):.2f} {106 + 2.3 * k:.1f} 25 20 {1 - 0.04 * k:.2f}\n" for k in range(12)]
    Path("crowded.tab").write_text("X_PPM Y_PPM XW_HZ YW_HZ HEIGHT\n" + "".join(lines))
    ok("schedule", "--grid", 256, "--points", 200, "--progressive", "-o", "list")
    ok("simulate", "crowded.tab", "-o", "whole/1", "--grid", 256, "--schedule", "list", "--noise", 0.005)
    shutil.copytree("whole/1", "live/1", ignore=shutil.ignore_patterns("ser", "acqus", "acqu2s"))


@contextmanager
def recording(preallocated):
    process = subprocess.Popen([sys.executable, __file__, str(int(preallocated))])
    try:
        yield process
    finally:
        process.kill()
        process.wait()


if __name__ == "__main__":
    whole, piece = Path("whole/1/ser").read_bytes(), 3001
    with Path("live/1/ser").open("wb", buffering=0) as ser:
        ser.truncate(len(whole) * int(sys.argv[1]))
        for start in range(0, len(whole), piece):
            ser.write(whole[start : start + piece])
            time.sleep(0.03)
