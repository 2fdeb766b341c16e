"""Run the walk-throughs, put what their commands print into the pages, and renew the pictures.

Usage: python docs/examples.py
"""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent
# A block of code, and the block with its output if one follows.
BLOCK = re.compile(r"(?ms)^```(sh|python)\n(.*?)^```\n(\n```text\n.*?^```\n)?")


def shell(code):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.check_output(["sh", "-ec", code], env=env, stderr=subprocess.STDOUT, text=True)


def with_output(page):
    """Run the blocks of a page in the current folder, and return the page with their output."""

    def run(block):
        language, code, shown = block.groups()
        printed = exec(code, {}) if language == "python" else shell(code)
        return f"```{language}\n{code}```\n" + (f"\n```text\n{printed}```\n" if shown else "")

    return BLOCK.sub(run, page)


def keep(name):
    Image.open(name).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
        DOCS / "pictures" / name, optimize=True
    )


def photograph(report, name):
    """Keep what the window of a laptop shows of a page, with the pointer on a peak if it has a viewer."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 650})
        page.goto(Path(report).absolute().as_uri())
        if page.locator("#viewer").count():
            page.wait_for_selector("body[aria-busy=false]")
            page.locator("#main .point").first.hover(force=True)
            page.wait_for_selector("#main .hovertext")
        page.screenshot(path=name)
    keep(name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        tutorial = DOCS / "tutorial.md"
        tutorial.write_text(with_output(tutorial.read_text(encoding="utf-8")), encoding="utf-8")
        keep("plane.png")
        photograph("hnco.html", "viewer-3d.png")
        relaxation = DOCS / "relaxation.md"
        relaxation.write_text(with_output(relaxation.read_text(encoding="utf-8")), encoding="utf-8")
        photograph("t2.html", "viewer-series.png")
        shell("nusecho demo; nusecho process nusecho-demo/nus -o hsqc.ft2 --ppm 10 6.5 --report report.html")
        shutil.copy("nusecho-demo/demo.png", DOCS / "pictures")
        photograph("report.html", "viewer.png")
        with_output((DOCS / "night.md").read_text(encoding="utf-8"))
        photograph("morning/index.html", "index.png")
