from pathlib import Path

import pytest

from nusecho_hosts.cli import main

PEAKS = """X_PPM Y_PPM XW_HZ YW_HZ HEIGHT
8.6 121.0 25 20 1
7.9 109.5 25 20 0.7
7.2 127.0 25 20 -0.5
8.1 115.0 25 20 0.6
"""


@pytest.fixture
def hsqc():
    """A small simulated NUS Bruker folder."""
    Path("hsqc.tab").write_text(PEAKS)
    assert main(["simulate", "hsqc.tab", "-o", "data/1", "--grid", "48", "--points", "16"]) == 0
    return Path("data/1")
