"""The report in a real browser: no script error, no request, and each control changes what is drawn."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from nusecho_hosts.report import layers
from nusecho_hosts.report.thinning import Grid
from support import measured, opened, record


@pytest.fixture
def report(hsqc_with_report, viewer):
    return viewer.open("r.html")


def test_the_contours_are_the_spectrum_with_its_signs_and_directions(report):
    assert np.all(report.ranges()[:, 0] > report.ranges()[:, 1])
    assert report.top() == pytest.approx((8.6, 121), abs=0.2)
    assert report.top("negative") == pytest.approx((7.2, 127), abs=0.2)
    assert float(report.text("#readout").split()[-1]) == pytest.approx(opened("out.ft2")[0].max(), rel=0.02)
    assert np.mean(np.array(report.trace("'positive'")["z"]) > 0) < 0.05
    colours = report.trace("'peaks'")["marker"]["color"]
    assert colours[0] == colours[1] != colours[3]  # the fourth peak is negative
    facts = report.text("#facts")
    assert "linewidth=0 " in facts
    assert "oversampling=auto" in facts
    assert not any(word in facts for word in ("None", "(0", "True", "["))


def test_noise_alone_has_no_contours(ok, viewer):
    Path("far.tab").write_text("X_PPM Y_PPM HEIGHT\n9 120 0.05\n6 110 0.05\n")
    ok("simulate", "far.tab", "-o", "set", "--grid", 48, "--points", 16)
    ok("process", "set", "-o", "out.ft2", "--ppm", 8, 7, "--report", "r.html")
    assert viewer.open("r.html").trace("'positive'") is None
    assert "Nothing is that high" in viewer.text("#caption")


def test_the_view_stays_while_the_layer_and_the_level_change(report):
    page, whole = report.page, report.ranges()
    report.drag((8.8, 125), (7.8, 112))
    assert report.ranges() == pytest.approx(np.array([[8.8, 7.8], [125, 112]]), abs=0.1)
    page.click("text=Pan")
    report.drag((8.5, 120), (8.3, 120))
    assert report.ranges()[0] == pytest.approx([9.0, 8.0], abs=0.05)
    zoomed, pictures = report.ranges(), [report.drawn()]
    for act in (
        lambda: page.uncheck("#limit"),
        lambda: page.locator("#level").fill("1"),
        lambda: (page.fill("#percent", "40"), page.press("#percent", "Enter")),
        lambda: page.locator("#level").fill("0") or page.click("#layers >> text=Zero-filled"),
        lambda: page.click("#layers >> text=Uncertainty"),
    ):
        act()
        assert report.drawn() not in ("", *pictures)
        assert report.ranges() == pytest.approx(zoomed)
        pictures.append(report.drawn())
    page.click("#whole")
    assert report.ranges() == pytest.approx(whole)


def test_peaks_and_traces(report):
    page, before = report.page, (report.drawn("top"), report.drawn("side"))
    page.click("#peaks tbody tr:nth-child(2)")
    assert report.ranges().mean(axis=1)[0] == pytest.approx(7.9, abs=0.05)
    assert report.drawn("top") != before[0]
    assert report.drawn("side") != before[1]
    marks = report.trace("'peaks'")
    page.mouse.move(*report.pixel(marks["x"][1], marks["y"][1]))
    hover = page.text_content("#main .hovertext")
    assert all(words in hover for words in ("Peak 2", f"1H {marks['x'][1]:.3f} ppm", "15N 109.", "height", "±"))
    page.mouse.dblclick(*report.pixel(7.9, 111))
    assert report.ranges()[0, 0] > 8.6
    page.mouse.click(*report.pixel(8.1, 115))
    page.mouse.move(0, 0)
    assert "15N 11" in report.text("#readout")
    side = report.trace("undefined", "side")
    assert side["y"][np.argmax(side["x"])] == pytest.approx(115, abs=0.4)
    for plot, k, tip in (("top", 0, "(a, b) => a.y - b.y"), ("side", 1, "(a, b) => b.x - a.x")):
        # On the screen, the tip of each trace is in line with its peak.
        found = report.value(f"""(path => Array.from({{length: 2000}}, (_, k) => path
            .getPointAtLength(k / 2000 * path.getTotalLength()).matrixTransform(path.getScreenCTM()))
            .map(({{x, y}}) => ({{x, y}})).sort({tip})[0])(document.querySelector('#{plot} .js-line'))""")
        assert found["xy"[k]] == pytest.approx(report.pixel(8.1, 115)[k], abs=8)
    page.uncheck("#marks")
    assert not report.trace("'peaks'")["x"]


def test_on_paper_the_plot_fits_and_the_controls_are_gone(report):
    report.page.emulate_media(media="print")
    assert not report.page.is_visible("#controls")
    assert 600 < report.page.locator("#plots").bounding_box()["width"] < 700
    assert report.page.pdf(format="A4").count(b"/Type /Page\n") <= 3


@pytest.mark.parametrize("thinned", [False, True])
def test_the_planes_of_a_3d(ok, viewer, monkeypatch, thinned):
    if thinned:
        monkeypatch.setattr(layers, "_SPECTRUM", (60_000, 3000))
    Path("hnco.tab").write_text("X_PPM Y_PPM Z_PPM HEIGHT\n8.6 121 176 1\n7.9 109.5 172 0.8\n")
    ok("simulate", "hnco.tab", "-o", "hnco", "--grid", 20, 24, "--points", 80)
    ok("process", "hnco", "-o", "out.ft3", "--ppm", 9, 7.5, "--size", "direct=256", "--report", "r.html")
    page = viewer.open("r.html").page
    assert page.is_visible("#thinned") == thinned
    assert viewer.top() == pytest.approx((8.6, 121), abs=0.8)
    assert len(viewer.trace("'peaks'")["x"]) == 1
    assert all(viewer.drawn(f"projection{pair}") for pair in ("01", "02", "12"))
    page.click("#peaks tbody tr:nth-child(2)")
    assert viewer.top() == pytest.approx((7.9, 109.5), abs=0.8)
    assert float(viewer.text("#step2 + output").split()[0]) == pytest.approx(172, abs=0.3)
    page.click("#whole")
    second = viewer.drawn()
    page.locator("#step2").press("ArrowRight")
    assert viewer.drawn() != second
    page.check("#project")
    assert len(viewer.trace("'peaks'")["x"]) == 2
    page.mouse.click(*viewer.pixel(8.2, 174, plot="projection02"))
    assert not page.is_checked("#project")
    assert float(viewer.text("#step2 + output").split()[0]) == pytest.approx(174, abs=0.4)
    page.select_option("#pair", label="15N and 13C")
    page.click("#peaks tbody tr:nth-child(1)")
    assert viewer.top() == pytest.approx((121, 176), abs=0.8)


def test_the_planes_of_a_4d(ok, viewer):
    Path("four.tab").write_text("X_PPM Y_PPM Z_PPM A_PPM HEIGHT\n8.6 121 176 7 1\n8.5 109.5 172 2 0.8\n")
    ok("simulate", "four.tab", "-o", "four", "--grid", 8, 10, 12, "--points", 100)
    ok("process", "four", "-o", "out.ft4", "--ppm", 8.7, 8.4, "--size", "direct=128", "--report", "r.html")
    viewer.open("r.html").page.click("#peaks tbody tr:nth-child(2)")
    assert viewer.top() == pytest.approx((8.5, 109.5), abs=1)
    shown = [float(viewer.text(f"#step{k} + output").split()[0]) for k in (2, 3)]
    assert shown == pytest.approx([172, 2], abs=0.4)
    assert len({viewer.drawn(f"projection{pair}") for pair in ("01", "02", "03", "12", "13", "23")}) == 6


def test_a_series_has_the_height_in_every_plane(ok, hsqc, viewer):
    ok("schedule", "--grid", 48, "--points", 16, "--shuffle", "-o", "list")
    ok("simulate", "hsqc.tab", "-o", "timed", "--grid", 48, "--schedule", "list")
    ok("process", "timed", "-o", "out.ft3", "--frames", 12, 2, "--report", "r.html", "--method", "ist")
    page, values = viewer.open("r.html").page, opened("out.ft3")[0]
    assert viewer.trace("undefined", "heights")["y"] == pytest.approx(values.max(axis=(1, 2)), rel=0.03)
    pictures = {page.locator("#step2").fill(str(plane)) or viewer.drawn() for plane in range(3)}
    assert len(pictures) == 3
    assert page.locator("#layers input").count() == 2  # ist has no error bars


def test_a_relaxation_series_shows_names_delays_and_curves(ok, viewer):
    Path("mine.tab").write_text("ASS X_PPM Y_PPM\nT12 8.6 121\n<b>Q40 7.9 109.5\n")
    delays = ("--delays", "10ms,200ms,50ms,100ms", "--rates", "4,12")
    ok("simulate", "mine.tab", "-o", "t2", "--grid", 32, "--points", 12, *delays)
    ok("process", "t2", "-o", "out.ft3", "--at", "mine.tab", "--fit", "decay", "--report", "r.html")
    page = viewer.open("r.html").page
    assert page.locator("#main .textpoint").all_text_contents()[:2] == ["T12", "<b>Q40"]
    page.click("#peaks tbody tr:nth-child(2)")
    heights, curve = viewer.trace("undefined", "heights"), viewer.trace("'fit'", "heights")
    assert heights["x"] == [0.01, 0.05, 0.1, 0.2]
    assert heights["y"] == pytest.approx(np.interp(heights["x"], curve["x"], curve["y"]), rel=0.1)
    assert curve["y"][-1] / curve["y"][0] == pytest.approx(np.exp(-12 * 0.19), rel=0.1)
    assert "<b>Q40" in page.text_content("#heights .annotation")
    page.locator("#heights").click(position={"x": 400, "y": 60})
    assert "plane 2, delay 0.2 s" in viewer.text("#caption")
    page.uncheck("#marks")
    texts = list(ElementTree.parse(viewer.saved("SVG")).getroot().itertext())
    assert "<b>Q40" in texts
    assert any("plane 2, delay 0.2 s" in text for text in texts)
    assert all(words in viewer.saved("SVG", "save-heights").read_text() for words in ("delay (s)", "rate 1"))
    page.check("#project")
    page.mouse.click(*viewer.pixel(7.9, 109.5))
    assert "plane 1, delay 0.01 s" in viewer.text("#caption")


def test_the_signals_come_before_a_higher_sideband(ok, viewer):
    Path("bands.tab").write_text("X_PPM Y_PPM HEIGHT\n8 120 1\n8.5 120 0.06\n7.5 120 0.06\n7.2 110 0.03\n")
    ok("simulate", "bands.tab", "-o", "set", "--grid", 32, "--points", 16, "--noise", 0.003)
    ok("process", "set", "-o", "out.ft2", "--report", "r.html", "--threshold", 2)
    remarks = viewer.open("r.html").page.locator("#peaks tbody td:last-child").all_text_contents()
    assert remarks == ["", "", "sideband", "sideband"]
    assert "2 signals, 2 artefacts" in viewer.text("#peaks caption")


def test_a_series_of_1d_spectra(ok, viewer):
    ok("process", measured("bruker/series-inversion-recovery"), "-o", "out.ft2", "--report", "r.html")
    page = viewer.open("r.html").page
    assert len({page.locator("#step1").fill(plane) or viewer.drawn() for plane in "09"}) == 2
    heights = viewer.trace("undefined", "heights")["y"]
    assert heights[0] * heights[-1] < 0


def test_doubtful_ranges_are_shaded_and_text_stays_text(ok, hsqc, viewer):
    crowd = "".join(f"8.3 {shift} 25 20 0.8\n" for shift in np.random.default_rng(0).uniform(108, 128, 20))
    Path("hsqc.tab").write_text(Path("hsqc.tab").read_text() + crowd)
    ok("simulate", "hsqc.tab", "-o", hsqc, "--grid", 48, "--points", 12, "--overwrite")
    acqu, text = hsqc / "acqu2s", "</script><img src=x onerror=alert(1)><b>{{ 7 * 7 }}"
    acqu.write_text(acqu.read_text().replace("<15N>", "<N<b>&amp;>"))
    (hsqc / "pdata/1/title").write_text(text)
    assert "Do not trust" in ok("process", hsqc, "-o", "out.ft2", "--report", "r.html")
    shapes = viewer.open("r.html").value("document.getElementById('main').layout.shapes")
    assert (
        sum(shape["type"] == "rect" for shape in shapes)
        == viewer.page.locator("#ranges :is(.too, .doubtful)").count()
        > 0
    )
    assert viewer.text("pre >> nth=0") == text
    assert "N<b>&amp;" in viewer.page.text_content("#main .ytitle")


def test_changes_from_a_companion_are_marked_and_its_gain_is_told_by_range(ok, viewer):
    peaks = np.column_stack(
        [np.random.default_rng(0).uniform((7.2, 106, 0.6), (9, 130, 1), (110, 3)), np.full(110, 30)]
    )
    gone, come, corners = (9.1, 112, 1.5, 30), (7.1, 124, 1.5, 30), [(7.0, 104, 0.01, 30), (9.2, 132, 0.01, 30)]
    for name, own, points in (("before", gone, "100%"), ("after", come, 10)):
        np.savetxt("list.tab", [*peaks, own, *corners], "%.3f", header="X_PPM Y_PPM HEIGHT XW_HZ", comments="")
        ok("simulate", "list.tab", "-o", name, "--grid", 64, "--points", points, "--seed", len(name))
    line = ("process", "after", "--ppm", 9.2, 7, "--size", "direct=512")
    ok(*line, "-o", "out.ft2", "--companion", "before", "--report", "r.html")
    viewer.open("r.html")
    companion = record()["companion"]
    assert f"{1 - companion['miss']:.0%} smaller" in viewer.text("#related")
    rows = viewer.text("#beliefs").splitlines()[1:]
    assert [row.split()[-1] for row in rows] == [f"{1 - one['miss']:.1%}" for one in companion["ranges"]]
    marks = viewer.trace("'changes'")
    for peak, symbol in ((gone, "triangle-down-open"), (come, "triangle-up-open")):
        nearest = np.hypot(10 * (np.array(marks["x"]) - peak[0]), np.array(marks["y"]) - peak[1]).argmin()
        assert (marks["x"][nearest], marks["y"][nearest]) == pytest.approx(peak[:2], abs=0.3)
        assert marks["marker"]["symbol"][nearest] == symbol
    viewer.page.click("#changes tbody tr:has(.lower) >> nth=0")
    viewer.page.check("#layers label:has-text('Companion')")
    assert viewer.top() == pytest.approx(gone[:2], abs=0.3)
    assert abs(np.diff(viewer.ranges()[0])) < 1.5
    viewer.page.uncheck("#contradict")
    assert viewer.trace("'changes'") is None

    ok(*line, "-o", "alone.ft2", "--report", "alone.html")
    assert f"About {record('alone.ft2')['check']['more_samples']} more samples" in viewer.open("alone.html").text(
        "#more"
    )
    assert viewer.page.locator("#related, #changes").count() == 0


def test_thinning_keeps_every_peak_with_its_sign_and_takes_the_zero_filling_first():
    grid, values = Grid((41, 5, 64), (40, None, 16)), np.zeros((41, 5, 64), np.float32)
    values[40, 0, 63], values[3, 4, 8], values[3, 4, 9] = 2, -3, 1
    assert grid.steps_for(41 * 5 * 22) == (1, 1, 3)
    thinned = grid.read(lambda start, stop: values[start:stop], (2, 2, 3))
    assert thinned.shape == (21, 3, 22)
    assert (thinned[20, 0, 21], thinned[1, 2, 2]) == (2, -3)


def test_a_page_of_pure_noise_stays_below_15_mb():
    """Nothing packs worse, and the three layers may each take their share."""
    values = np.random.default_rng(0).standard_normal((200, 128, 128), np.float32)
    grid, most = Grid(values.shape, (100, 64, 64)), layers._UNCERTAINTY[1]
    packed = layers.Layer("noise", values, (1, 1, 1), 0.01, 5.0).within(most, grid)
    assert len(packed.packed) <= most
    assert abs(packed.values).max() == abs(values).max()
    assert 4 / 3 * sum(size for _, size in (layers._SPECTRUM, layers._ZERO_FILLED, layers._UNCERTAINTY)) < 11e6
