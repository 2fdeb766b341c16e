import hashlib
import json
import re
from html.parser import HTMLParser
from pathlib import Path

import nmrglue as ng
import pytest

from nusecho.files import read_peaks
from support import distance, opened, tops

IST = ("--method", "ist", "--no-check")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.sources += [value for name, value in attrs if name in ("src", "href")]


def test_the_record_says_how_it_was_made(ok, hsqc):
    ok("process", hsqc, "-o", "out.ft2", "--set", "iterations=5")
    record = json.loads(Path("out.ft2.json").read_text())
    assert (record["format_version"], record["method"]["name"], record["check"]["verdict"]) == (
        1,
        "bayes",
        "sound",
    )
    assert record["method"]["options"]["iterations"] == 5
    assert record["method"]["options"]["decay"][0] > 0
    assert len(record["schedule"]["sha256"][0]) == 64
    assert record["command"] == f"nusecho process {hsqc} -o out.ft2 --set iterations=5"


@pytest.mark.parametrize("name", ["procs", "proc2s"])
def test_a_stale_phase_is_replaced_and_said(ok, hsqc, name):
    ok("process", hsqc, "-o", "right.ft2", *IST)
    path = hsqc / "pdata/1" / name
    path.write_text(path.read_text().replace("PHC0= 0", "PHC0= 50"))
    assert "which is used" in ok("process", hsqc, "-o", "mended.ft2", "--method", "ist")
    assert distance(opened("mended.ft2")[0], opened("right.ft2")[0]) < 0.1


def test_overrides(ok, hsqc):
    ok(
        "process",
        hsqc,
        "-o",
        "out.ft2",
        "--neg",
        1,
        "--size",
        "1=100",
        "--extend",
        60,
        "--center",
        "1=100",
        "--magnitude",
        "--window",
        "em:5",
        *IST,
    )
    data, scales = opened("out.ft2")
    assert data.min() >= 0
    assert len(data) == 100
    assert tops(data, scales, 1)[0][0] == pytest.approx([100 - (121 - 118.25), 8.6], abs=0.15)


def test_report_peaks_and_uncertainty(ok, hsqc):
    acqu = hsqc / "acqu2s"
    acqu.write_text(acqu.read_text().replace("<15N>", "<=1+<script>$\\x$>"))
    folder = hsqc.rename("<blink>")
    ok(
        "process",
        folder,
        "-o",
        "out.ft2",
        "--report",
        "r.html",
        "--peaks",
        "p.tab",
        "--peaks",
        "p.csv",
        "--uncertainty",
        "sd.ft2",
    )
    text = Path("r.html").read_text()
    page = Page(text)
    assert not page.tags & {"blink", "link"}
    assert text.count("<script") == 3
    assert [source[:10] for source in page.sources] == ["data:image"]
    assert all(words in text for words in ("Self-check: sound", "--report r.html", "&lt;script&gt;"))
    assert re.fullmatch(r"[\w,\n.+-]*", Path("p.csv").read_text())
    table, listed, truth = ng.pipe.read_table("p.tab")[2], read_peaks("p.csv"), read_peaks("hsqc.tab")
    assert listed.ppm[:4] == pytest.approx(truth.ppm[[0, 1, 3, 2]], abs=0.03)
    assert listed.height[:4] / listed.height[0] == pytest.approx([1, 0.7, 0.6, -0.5], abs=0.04)
    at = round(table["Y_AXIS"][0]) - 1, round(table["X_AXIS"][0]) - 1
    assert (opened("out.ft2")[0][at], opened("sd.ft2")[0][at]) == pytest.approx(
        (table["HEIGHT"][0], table["DHEIGHT"][0]), rel=1e-5
    )


def test_preview_draws_a_part_only(ok, hsqc):
    assert "97 of 1024 direct points" in ok("process", hsqc, "-o", "look.png", "--preview", 8.1)
    assert Path("look.png").read_bytes().startswith(b"\x89PNG")


def test_time_resolved_frames(ok, hsqc):
    ok("schedule", "--grid", 48, "--points", 40, "--shuffle", "-o", "long")
    ok("simulate", "hsqc.tab", "-o", "2", "--grid", 48, "--schedule", "long")
    ok("process", "2", "-o", "out.ft3", "--frames", 20, 10, "--sample-time", 6, "--ppm", 8.8, 8.4)
    assert json.loads(Path("out.ft3.json").read_text())["processing"]["frame_seconds"] == [60, 120, 180]
    heights = opened("out.ft3")[0].max(axis=(1, 2))
    assert heights / heights[0] == pytest.approx([1, 1, 1], abs=0.03)


@pytest.mark.parametrize(
    ("words", "flags"),
    [
        ("cannot tell the format", ("-o", "out.txt")),
        ("the data are 2D", ("-o", "out.ft3")),
        ("holds the input", ("-o", "data/1", "--overwrite")),
        ("holds the input", ("-o", "data/1/pdata/1", "--overwrite")),
        ("holds the input", ("-o", "data", "--overwrite")),
        ("is an input", ("-o", "out.ft2", "--report", "data/1/ser", "--overwrite")),
        ("no point lies between", ("-o", "out.ft2", "--ppm", 50, 40)),
        ("indirect dimension 2", ("-o", "out.ft2", "--p0", "2=10")),
        ("gives no error bars", ("-o", "out.ft2", "--method", "ist", "--peaks", "p.tab")),
        ("on disk", ("-o", "out.ft2", "--size", 2**22)),
    ],
)
def test_orders_that_cannot_work_leave_nothing_behind(refused, hsqc, words, flags):
    def state():
        return {path: hashlib.md5(path.read_bytes()).digest() for path in Path().rglob("*") if path.is_file()}

    before = state()
    refused(words, "process", hsqc, *flags)
    assert state() == before


def test_outputs_are_replaced_only_on_request(ok, refused, hsqc):
    for out in ("out.ft2", "data/2", hsqc / "pdata/2"):
        ok("process", hsqc, "-o", out, *IST)
        refused("--overwrite", "process", hsqc, "-o", out)
        ok("process", hsqc, "-o", out, "--overwrite", *IST)
    Path("data/2/nusecho.json").unlink()
    refused("never replaced", "process", hsqc, "-o", "data/2", "--overwrite")
