"""What many tests need: the measured data, and the command as users run it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("NUSECHO_SHARED", ROOT.parent / "shared"))
NUSECHO = str(Path(sys.executable).with_name("nusecho"))


def require(present, reason):
    """Skip the test where something outside the project is absent. In CI that is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def measured(name):
    """Return the path of a measured data set."""
    path = SHARED / "data" / name
    require(path.exists(), f"the measured data set {name} is not beside the checkout")
    return path


def nusecho(*arguments, stdin=b"", **kwargs):
    """Run the installed command in a process of its own."""
    return subprocess.run([NUSECHO, *map(str, arguments)], input=stdin, capture_output=True, **kwargs)
