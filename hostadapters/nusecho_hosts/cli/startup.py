"""Settings for the process as a whole, which a program may make and a library must not."""

import contextlib
import ctypes
import gc
import os
import sys
from enum import IntEnum


class _Mallopt(IntEnum):
    """The parameters of mallopt, from glibc's malloc.h."""

    TRIM_THRESHOLD = -1
    TOP_PAD = -2
    MMAP_THRESHOLD = -3


def tune_process() -> None:
    """Call this before numpy is imported."""
    # The engine runs one block per core, so the BLAS library need not start threads of its own.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage.
    gc.set_threshold(100_000)
    if sys.platform == "linux":
        # By default glibc hands freed arrays back to the kernel, and every iteration pays for fresh pages.
        with contextlib.suppress(OSError, AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_Mallopt.MMAP_THRESHOLD, 2**25)  # the most that glibc takes: arrays up to 32 MB come from the heap
            mallopt(_Mallopt.TOP_PAD, 2**26)  # the heap grows by two such arrays at a time,
            mallopt(_Mallopt.TRIM_THRESHOLD, 2**27)  # and shrinks only when four are free
