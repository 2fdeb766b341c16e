import contextlib
import shutil
from pathlib import Path

import pytest

from browsing import Viewer
from nusecho_hosts.cli import main
from support import require

PEAKS = """X_PPM Y_PPM XW_HZ YW_HZ HEIGHT
8.6 121.0 25 20 1
7.9 109.5 25 20 0.7
7.2 127.0 25 20 -0.5
8.1 115.0 25 20 0.6
"""


def simulated_hsqc():
    Path("hsqc.tab").write_text(PEAKS)
    assert main(["simulate", "hsqc.tab", "-o", "data/1", "--grid", "48", "--points", "16"]) == 0
    return Path("data/1")


@pytest.fixture
def hsqc():
    """A small simulated NUS Bruker folder."""
    return simulated_hsqc()


@pytest.fixture(scope="session")
def _report_made_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    with contextlib.chdir(folder):
        assert main(["process", simulated_hsqc(), "-o", "out.ft2", "--report", "r.html"]) == 0
    return folder


@pytest.fixture
def hsqc_with_report(_report_made_once):
    """Put that folder, its spectrum out.ft2 and its report r.html into the working folder."""
    shutil.copytree(_report_made_once, ".", dirs_exist_ok=True)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    require(program, "chromium is not installed")
    with sync_playwright() as playwright:
        # Without a graphics card, Chromium would emulate one, at a cost.
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def viewer(browser):
    page, faults = browser.new_page(viewport={"width": 1400, "height": 1100}), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda one: one.is_navigation_request() or one.url.startswith("blob:") or faults.append(one.url))
    page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
    yield Viewer(page)
    page.close()
    assert not faults
