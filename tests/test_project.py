"""The manual is true."""

import json
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest

from nusecho_hosts.cli import _nusecho
from support import ROOT, opened

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
WALK_THROUGHS = ("tutorial", "relaxation")


def blocks(page, *languages):
    found = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"))
    return [(language, code) for language, code in found if language in languages]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "sh", "python") and page.stem not in WALK_THROUGHS],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, demo):
    """Blocks marked sh and python run in order; py, csh and console ones need more than is here."""
    env, names = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}, {}
    for language, code in blocks(page, "sh", "python"):
        if language == "python":
            exec(code, names)
        else:
            done = subprocess.run(["sh", "-ec", code], env=env, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
    if page.stem == "night":
        assert_the_night_went_as_told(page.read_text(encoding="utf-8"))


def assert_the_night_went_as_told(text):
    entries = json.loads(Path("morning/batch.json").read_text())["experiments"]
    assert len(entries) == 3
    for entry in entries:
        assert re.search(rf"(?m)^\| .*`{entry['name']}`.* \| {entry['verdict']} \|", text)
    data, (carbon, proton) = opened("morning/crotonate/11.ft2")
    for direct, indirect, *_, height in np.loadtxt("hsqc.tab", skiprows=1):
        assert data[abs(carbon - indirect).argmin(), abs(proton - direct).argmin()] / height > 0.2 * data.max()
    assert Path("morning/crotonate/11.tab").is_file()
    assert Path("night/crotonate/12/pdata/2/2rr").is_file()


@pytest.mark.parametrize("name", WALK_THROUGHS)
def test_a_walk_through_shows_what_its_commands_print(name):
    """The numbers may differ between machines, but not the words."""
    written = (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")
    printed = runpy.run_path(ROOT / "docs/examples.py")["with_output"](written)
    without_numbers = [re.sub(r"-?[\d.]+|Do not trust.*?ppm\.|come back.*", "#", page) for page in (written, printed)]
    assert without_numbers[0] == without_numbers[1], "run: python docs/examples.py"


def test_the_scripts_use_flags_that_exist():
    code = "\n".join(code for page in PAGES for _, code in blocks(page, "csh"))
    lines = re.findall(r"nusecho ([^|\\\n]*)", code)
    assert len(lines) >= 6
    for name, *words in map(shlex.split, lines):
        assert _nusecho.get_command(click.Context(_nusecho), name).make_context(name, words).params


def test_the_reference_is_current():
    written = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert written == runpy.run_path(ROOT / "docs/reference.py")["text"](), "run: python docs/reference.py"


def test_the_page_on_plugins_shows_the_real_example():
    page = (ROOT / "docs/plugins.md").read_text(encoding="utf-8")
    for name in ("nusecho_example/solver.py", "nusecho_example/formats.py", "pyproject.toml"):
        assert (ROOT / "docs/example-plugin" / name).read_text() in page


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
