"""What the eye gets from a report and from a batch: the first screen, projections, saved figures and thumbnails."""

import base64
import io
import re
import shutil
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from nusecho_hosts.report import index, layers, thinning, thumbnails
from nusecho_hosts.report.marks import with_error
from nusecho_hosts.report.thinning import Projections

HNCACB = "X_PPM Y_PPM Z_PPM HEIGHT\n8.6 121 176 1\n7.9 109.5 172 -0.8\n8.2 115 174 0.5\n"


def middles(picture, frame, ranges):
    """Return the shifts at the middle of the blue and of the red in a picture. `frame` has the pixels of its axes."""
    red, _, blue = np.moveaxis(np.asarray(Image.open(io.BytesIO(picture)).convert("RGB"), int), -1, 0)
    (left, right), (bottom, top) = frame
    found = []
    for has_colour in (blue - red > 40, red - blue > 40):
        y, x = np.argwhere(has_colour).mean(axis=0) + 0.5
        shares = (x - left) / (right - left), (y - bottom) / (top - bottom)
        found.append([first + share * (last - first) for share, (first, last) in zip(shares, ranges, strict=True)])
    return np.array(found)


def frame_of(picture):
    """Return the pixels of the left, right, lower and upper axis, which are the long black lines."""
    is_dark = np.asarray(Image.open(io.BytesIO(picture)).convert("RGB")).max(axis=2) < 100
    columns, rows = (np.flatnonzero(is_dark.mean(axis=k) > 0.6) for k in (0, 1))
    return (columns[0], columns[-1] + 1), (rows[-1] + 1, rows[0])


def test_the_verdict_the_warnings_and_the_spectrum_share_the_first_screen(ok, viewer):
    Path("peaks.tab").write_text(HNCACB)
    ok("simulate", "peaks.tab", "-o", "set", "--grid", 12, 12, "--points", 40)
    Path("set/pdata/1/title").write_text("A long title of many lines, as people write them.\n" * 12)
    flags = ("--turn-length", 2, "--p0", "direct=60", "--uncertainty", "sd.ft3", "--size", "direct=256")
    ok("process", "set", "-o", "out.ft3", "--ppm", 9, 7.5, "--report", "r.html", *flags)
    page = viewer.open("r.html").page
    assert page.locator("#warnings li").count() >= 2
    for width, height in ((1366, 650), (1280, 600)):
        page.set_viewport_size({"width": width, "height": height})
        page.reload()
        for part in (".verdict", "#warnings li >> nth=-1", "#main .xtitle", "#projection12 .xtitle", "#caption"):
            box = viewer.settled().page.locator(part).bounding_box()
            assert 0 < box["y"] < box["y"] + box["height"] <= height, part
        assert viewer.value("(box => box.scrollHeight <= box.clientHeight)(document.getElementById('warnings'))")
        assert page.locator("#main .nsewdrag").bounding_box()["height"] > 0.4 * height
    page.set_viewport_size({"width": 400, "height": 800})
    page.reload()
    assert viewer.value("document.documentElement.scrollWidth") == 400
    assert page.locator("#main .nsewdrag").bounding_box()["width"] > 200


@pytest.mark.parametrize("recorded", [(9, 3, 4), (9, 3, 4, 5), (9, None, 4), (9, None, 4, 5)])
def test_projections_from_pieces_are_those_of_the_whole(monkeypatch, recorded):
    monkeypatch.setattr(thinning, "NUMBERS_PER_CHUNK", 150)
    values = np.random.default_rng(0).standard_normal((11, 5, 6, 7)[: len(recorded)], np.float32)
    grid, lengths = thinning.Grid(values.shape, recorded), []
    projections = Projections(grid, lambda a, b: lengths.append(b - a) or values[a:b])
    grid.read(projections.read, (2,) * values.ndim)
    assert max(lengths) <= 4
    assert list(projections.values) == list(combinations([k for k, count in enumerate(recorded) if count], 2))
    for pair, found in projections.values.items():
        behind = np.moveaxis(values, pair, (0, 1)).reshape(*found.squeeze().shape, -1)
        expected = np.take_along_axis(behind, abs(behind).argmax(axis=2, keepdims=True), axis=2)
        assert np.array_equal(found.squeeze(), expected.squeeze())


def test_a_click_on_a_projection_leads_to_the_plane_of_that_peak(ok, viewer, monkeypatch):
    monkeypatch.setattr(layers, "_SPECTRUM", (100_000, 5_000_000))
    Path("peaks.tab").write_text(HNCACB)
    ok("simulate", "peaks.tab", "-o", "set", "--grid", 20, 24, "--points", 80)
    ok("process", "set", "-o", "out.ft3", "--ppm", 9, 7.5, "--report", "r.html")
    page = viewer.open("r.html").page
    assert "projections" not in viewer.text("#thinned")
    positive, negative = np.array([8.6, 121, 176]), np.array([7.9, 109.5, 172])
    for pair in map(list, combinations(range(3), 2)):
        plot = "projection{}{}".format(*pair)
        assert len(viewer.trace("'peaks'", plot)["x"]) == 3
        for sign, peak in (("negative", negative), ("positive", positive)):
            assert viewer.top(sign, plot) == pytest.approx(peak[pair], abs=0.5)
            x, y = viewer.pixel(*peak[pair], plot=plot)
            page.mouse.click(x + 3, y - 3)
            assert float(viewer.text("#step2 + output").split()[0]) == pytest.approx(peak[2], abs=0.3)
            assert viewer.top(sign) == pytest.approx(peak[:2], abs=0.7)
    page.check("#project")
    assert len(viewer.trace("'positive'")["y"]) == 40  # the planes are thinned, but not their projection
    page.mouse.click(*viewer.pixel(8.9, 110))
    assert "projection along 13C" in viewer.text("#caption")
    page.mouse.click(*viewer.pixel(8.2, 115))
    assert float(re.search(r"13C ([\d.]+) ppm", viewer.text("#caption"))[1]) == pytest.approx(174, abs=0.3)
    # A zoom that does not hold the peak moves to it.
    viewer.drag((8.3, 117), (8.1, 113))
    page.mouse.click(*viewer.pixel(8.6, 176, plot="projection02"))
    assert viewer.top() == pytest.approx(positive[:2], abs=0.7)


def test_a_saved_figure_is_the_present_view(hsqc_with_report, viewer):
    page = viewer.open("r.html").page
    viewer.drag((8.8, 128), (7.1, 118))  # the peaks at 8.6 and, negative, at 7.2 ppm
    page.uncheck("#marks")
    page.uncheck("#limit")
    ranges, low = viewer.ranges(), viewer.saved("SVG").read_text()
    page.fill("#percent", "30")
    page.press("#percent", "Enter")
    png, svg = viewer.saved("PNG"), viewer.saved("SVG")
    assert (png.name, svg.name) == ("r.png", "r.svg")
    with Image.open(png) as image:
        assert image.size == (4000, 3000)
        assert image.info["dpi"] == pytest.approx((600, 600), abs=0.1)
    text = svg.read_text()
    assert 0 < text.count("closedline") < low.count("closedline")
    assert "<image" not in text
    assert "dasharray" not in text  # the cursor
    labels = ElementTree.fromstring(text).findall(".//{*}text[@transform]")
    places = {label.text: np.array(re.findall(r"[\d.]+", label.get("transform")), float) for label in labels}
    assert places["8.6"][0] < places["8.0"][0] < places["7.4"][0]
    assert places["120"][1] < places["126"][1]
    page.goto(svg.absolute().as_uri())
    for picture in (png.read_bytes(), page.locator("svg").screenshot()):
        missed = middles(picture, frame_of(picture), ranges) - [[8.6, 121], [7.2, 127]]
        assert (abs(missed) < (0.02, 0.2)).all()


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.094134, 0.150988, "1.09 ± 0.15"),
        (1.150419, 0.008547, "1.1504 ± 0.0085"),
        (-19.455, 40.6, "-19 ± 41"),
        (7.0, 0.0999, "7.00 ± 0.10"),
        (12345.0, 678.0, "(1.234 ± 0.068)e4"),
        (3.21e-9, 4.4e-11, "(3.210 ± 0.044)e-9"),
    ],
)
def test_a_rate_has_the_digits_of_its_error(value, error, text):
    assert with_error(value, error) == text


def test_the_report_of_several_experiments_names_all_and_says_that_it_is_loading(ok, hsqc, viewer):
    shutil.copytree(hsqc, "second")
    ok("process", hsqc, "second", "-o", "out.ft3", "--ppm", 9, 8, "--report", "r.html")
    assert "is loading" in Path("r.html").read_text(encoding="utf-8")
    assert viewer.open("r.html").text("h1") == f"nusecho: {hsqc}, second"
    assert "is loading" not in viewer.text("#caption")


def pictures():
    found = re.findall(r'(?s)spectrum of (\w+)".*?base64,([^"]+)"', Path("out/index.html").read_text())
    return {name: base64.b64decode(picture) for name, picture in found}


def test_the_thumbnails_of_a_batch_show_each_peak_at_its_shifts_with_its_sign(ok, run, viewer):
    Path("two.tab").write_text("X_PPM Y_PPM HEIGHT\n8.6 121 1\n7.9 109.5 -0.8\n")
    Path("three.tab").write_text("X_PPM Y_PPM Z_PPM HEIGHT\n8.6 121 176 1\n7.9 109.5 172 -0.8\n")
    ok("simulate", "two.tab", "-o", "data/plane", "--grid", 32, "--points", 16)
    ok("simulate", "two.tab", "-o", "data/series", "--grid", 32, "--points", 16, "--delays", "1,0.01", "--rates", "9")
    ok("simulate", "three.tab", "-o", "data/cube", "--grid", 32, 8, "--points", 80)
    shutil.copytree("data/plane", "data/#1 <b>?")
    shutil.copytree("data/plane", "data/broken")
    Path("data/broken/nuslist").write_text("x\n")
    assert run("batch", "data", "-o", "out", "--ppm", 9, 7.5, "--size", "direct=256", "--format", "ucsf")[0] == 1
    assert set(pictures()) == {"plane", "series", "cube"}
    for name, picture in pictures().items():
        ranges = viewer.open(f"out/{name}.html").ranges()
        missed = middles(picture, frame_of(picture), ranges) - [[8.6, 121], [7.9, 109.5]]
        assert (abs(missed) < (0.03, 1)).all(), name
    viewer.page.goto(Path("out/index.html").absolute().as_uri())
    assert viewer.page.inner_text("tr:has-text('broken') .thumbnail") == "No spectrum: failed"
    assert viewer.page.evaluate("[...document.images].map(image => image.naturalWidth)") == [480] * 4
    viewer.page.click("tr:has-text('#1 <b>?') img")
    assert viewer.top() == pytest.approx((8.6, 121), abs=0.3)


def test_a_later_batch_draws_only_the_thumbnails_that_it_lacks(ok, hsqc, monkeypatch):
    drawn = []
    monkeypatch.setattr(index, "thumbnail", lambda report: drawn.append(report.stem) or thumbnails.thumbnail(report))
    shutil.copytree(hsqc, "data/2")
    line = ("batch", "data", "-o", "out", "--method", "ist", "--no-check", "--ppm", 8.8)
    ok(*line, 8.4)
    first = pictures()
    ok(*line, 8.4)
    assert (drawn, pictures()) == (["1", "2"], first)
    Path("out/index.html").write_text("an index without pictures")
    ok(*line, 8.4)
    assert pictures() == first
    ok(*line, 7.8)
    assert pictures()["1"] != first["1"]
    Path("out/1.html").write_text("mine")
    ok(*line, 7.8)
    assert list(pictures()) == ["2"]
    assert "was changed" in Path("out/index.html").read_text()
