"""From a series to rates: the values of its planes, the user's list, the deviations and the fit."""

import csv
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest
from scipy.optimize import curve_fit

from folders import set_parameters, varian_fids, write_varian
from nusecho import InputError
from nusecho.formats import PlaneValues
from nusecho_hosts import process
from nusecho_hosts.formats.common.plane_values import given_plane_values
from nusecho_hosts.peaks.rates import rate_table
from support import measured, record, topspins

DELAYS = [0.01, 0.2, 0.05, 0.1]
LIST = 'Number,Name,X_PPM,Y_PPM\n12,T12N-H,8.6,121\n40,"Gln 40, side",7.9,109.5\n57,,7.2,127\n'
QUICK = ("--method", "ist", "--no-check")


def rows(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def column(name, heading):
    return [float(row[heading]) for row in rows(name)]


@pytest.fixture
def series(ok):
    Path("mine.csv").write_text(LIST)
    delays = ",".join(map(str, DELAYS))
    ok("simulate", "mine.csv", "-o", "t2", "--grid", 32, "--points", 12, "--delays", delays, "--rates", "4,8,12")
    return Path("t2")


def test_names_numbers_and_delays_reach_every_table(ok, series):
    tables = ("--peaks", "p.csv", "--peaks", "p.tab", "--signals", "s.csv", "--heights", "h.csv", "--rates", "r.csv")
    assert "warning" not in ok("process", series, "-o", "out.ft3", "--at", "mine.csv", "--fit", "decay", *tables)
    labels = [("12", "T12N-H"), ("40", "Gln 40, side"), ("57", "")]
    assert [(row["INDEX"], row["ASS"]) for row in rows("r.csv")] == labels
    assert [(row["INDEX"], row["ASS"]) for row in rows("h.csv")[::4]] == labels
    for listed in (rows("p.csv")[:12:4], rows("s.csv")[:3]):
        assert [(row["LISTED"], row["ASS"]) for row in listed] == [*labels[:2], ("57", "peak3")]
    assert column("s.csv", "DELAY")[:3] == [0.01] * 3
    for name in ("p.csv", "h.csv"):
        assert column(name, "DELAY")[:8] == 2 * DELAYS
    assert ng.pipe.read_table("p.tab")[2]["ASS"][4] in ("Gln_40,_side", b"Gln_40,_side")
    assert column("r.csv", "RATE") == pytest.approx([4, 8, 12], rel=0.05)
    assert record("out.ft3")["processing"]["plane_values"]["values"] == DELAYS


def test_a_sparky_list_has_the_axes_of_its_spectrum_and_serves_as_a_list(ok, series):
    ok("process", series, "-o", "out.ucsf", "--at", "mine.csv", "--peaks", "p.list", "--threshold", 20)
    dic, values = ng.sparky.read("out.ucsf")
    for name, *cells in (line.split() for line in Path("p.list").read_text().splitlines()[2:6]):
        place = tuple(ng.sparky.make_uc(dic, values, k)(float(cells[k]), "ppm") for k in range(3))
        assert (name, values[place]) == ("?-T12N-H", pytest.approx(float(cells[3]), rel=1e-3))
    ok("process", series, "-o", "again.ft3", "--at", "p.list", "--fit", "decay", *QUICK)
    assert [row["ASS"] for row in rows("again.ft3.rates.csv")] == ["T12N-H", "", ""]


def test_rates_at_a_quarter_of_the_samples_are_unbiased_and_within_their_errors(ok):
    rng = np.random.default_rng(0)
    peaks, truth = (
        np.column_stack([np.linspace(9.5, 7, 40), rng.uniform(108, 130, 40)]),
        rng.uniform(4, 16, 40).round(2),
    )
    np.savetxt("peaks.tab", peaks, header="X_PPM Y_PPM", comments="")
    series = ("--delays", "10ms,30ms,60ms,90ms,130ms,200ms", "--rates", ",".join(map(str, truth)))
    ok("simulate", "peaks.tab", "-o", "t2", "--grid", 64, "--points", "25%", "--noise", 0.1, *series)
    spectrum = process("t2", at=peaks, fit="decay", method="ist", check=False)
    misses = (spectrum.rates["RATE"] - truth) / spectrum.rates["DRATE"]
    assert abs(np.mean(spectrum.rates["RATE"] / truth) - 1) < 0.02
    assert np.mean(abs(misses) < 2) >= 0.9
    assert misses.std() > 0.6
    assert 0.6 < np.mean(spectrum.rates["CHI2"]) < 1.3


def test_the_errors_of_strong_crowded_peaks_allow_for_their_neighbours(ok):
    rng = np.random.default_rng(5)
    peaks, truth = rng.uniform((8, 110), (8.6, 128), (40, 2)), rng.uniform(4, 16, 40).round(2)
    np.savetxt("peaks.tab", peaks, header="X_PPM Y_PPM", comments="")
    series = ("--delays", "10ms,40ms,90ms,200ms", "--rates", ",".join(map(str, truth)))
    ok("simulate", "peaks.tab", "-o", "t2", "--grid", 128, "--points", "25%", "--noise", 0.005, *series)
    rates = process("t2", at=peaks, fit="decay", method="ist", check=False, size={0: 512}).rates
    assert np.mean(abs(rates["RATE"] - truth) < 2 * rates["DRATE"]) >= 0.85
    assert np.median(rates["DRATE"] / truth) < 0.04


def test_the_deviation_for_a_series_is_the_scatter_between_equal_planes(ok):
    peaks = np.column_stack([np.linspace(9.5, 7, 12), np.random.default_rng(0).uniform(108, 130, 12)])
    np.savetxt("peaks.tab", peaks, header="X_PPM Y_PPM", comments="")
    ok("simulate", "peaks.tab", "-o", "same", "--grid", 48, "--points", 16, "--delays", "1,2,3,4,5,6", "--rates", 0)
    ok("process", "same", "-o", "out.ft3", "--fit", "decay", "--threshold", 20, "--peaks", "p.csv")
    for name in ("out.ft3.heights.csv", "p.csv"):
        scatter = np.reshape(column(name, "HEIGHT"), (12, 6)).var(axis=1, ddof=1).mean() ** 0.5
        assert np.mean(column(name, "DSERIES")) == pytest.approx(scatter, rel=0.3)
    assert {row["NOTE"] for row in rows("out.ft3.rates.csv")} <= {"undetermined", ""}


def heights_table(heights, deviation):
    peaks, planes = heights.shape
    deviations = np.full(heights.size, deviation)
    columns = {"INDEX": np.repeat(np.arange(peaks), planes), "PLANE": np.tile(np.arange(1, planes + 1), peaks)}
    return columns | {"HEIGHT": heights.ravel(), "DHEIGHT": deviations, "DSERIES": deviations}


@pytest.mark.parametrize(("model", "name"), [("decay", "delay"), ("recovery", "delay"), ("decay", "gradient")])
def test_the_fit_and_its_error_are_those_of_scipy(model, name):
    values = np.array([0.3, 2, 0.1, 1, 0.6, 1.5, 0.1])
    x, first = values ** (1 + (name == "gradient")), (-900, 1.3, 1000)[: 2 + (model == "recovery")]

    def curve(x, start, rate, end=0):
        return end + (start - end) * np.exp(-rate * x)

    heights = curve(x, *first) + np.random.default_rng(0).normal(0, 5, len(x))
    for claimed in (20.0, 0.5):  # too small a deviation gives way to the scatter
        found = rate_table(heights_table(heights[None], claimed), PlaneValues(values, name), model)
        best, covariance = curve_fit(curve, x, heights, first, np.full(len(x), claimed), absolute_sigma=claimed > 5)
        expected = [best[0], best[1], covariance[1, 1] ** 0.5]
        assert [found[key][0] for key in ("START", "RATE", "DRATE")] == pytest.approx(expected, rel=1e-3)


def test_what_cannot_be_fitted_says_so(caplog):
    x = np.linspace(0, 3, 7)
    heights = np.array([1000 - 2000 * np.exp(-x), (-1) ** np.arange(7), np.nan * x, 0 * x, 100 * np.exp(-x)])
    found = rate_table(heights_table(heights, 1.0), PlaneValues(x), "decay")
    assert found["NOTE"].tolist() == ["poor fit", *["undetermined"] * 3, ""]
    assert "Check the model" in caplog.text
    assert "fits 1 of the 4 peaks" in caplog.text  # one has no heights
    assert "--fit recovery" in caplog.text
    caplog.clear()
    rate_table(heights_table(np.array([1000 + 900 * np.cos(3 * x)]), 1.0), PlaneValues(x), "decay")
    assert caplog.messages[0].endswith("the values of the planes.")


def test_listed_peaks_outside_the_range_are_named(ok, series):
    messages = ok("process", series, "-o", "out.ft3", "--at", "mine.csv", "--ppm", 8.2, 7.5, *QUICK)
    assert "get no height: T12N-H, peak 57." in messages


def test_the_measured_inversion_recovery_gives_the_t1_of_its_2rr(ok):
    folder, delays = measured("bruker/series-inversion-recovery"), [10, 5, 4, 3, 2, 1, 0.5, 0.25, 0.1, 0.01]
    Path("methyls.tab").write_text("ASS X_PPM\nMe-7 0.857\nMe-9 0.718\nH-1 4.338\n")
    ok("process", folder, "-o", "out.ft2", "--at", "methyls.tab", "--fit", "recovery")
    values, (_, shifts) = topspins(folder / "pdata/1")
    for row in rows("out.ft2.rates.csv"):
        near = values[:10, abs(shifts - float(row["X_PPM"])) < 0.002]
        heights = near[:, near[0].argmax()] / near.max()
        (*_, t1), _ = curve_fit(lambda t, a, b, t1: a - b * np.exp(-t / t1), delays, heights, (1, 2, 1))
        assert float(row["TAU"]) == pytest.approx(t1, rel=0.01)


def test_a_measured_diffusion_series_decays_with_the_square_of_the_gradient():
    rates = process(measured("bruker/series-diffusion"), fit="decay", threshold=50).rates
    assert (rates["UNIT"][0], "TAU" in rates) == ("1/(G/cm)^2", False)
    assert np.median(rates["CHI2"]) < 2


@pytest.mark.parametrize(
    ("files", "acqus", "expected"),
    [
        ({"vdlist": "10m\r\n0.2s\r\n50000u\r\n.1\r\n\r\n"}, {}, ("delay", DELAYS)),
        ({"vdlist": "1\n2\n3\n4\n5\n"}, {}, ("delay", [1, 2, 3, 4])),
        ({"vdlist": "1\n2\n3\n4\n5\n"}, {"VDLIST": "<DDDDDDDDDDDDDDD>"}, None),
        ({"vdlist": "1\n2\n3\n"}, {}, None),
        ({"vdlist": "one\ntwo\n"}, {}, None),
        ({"vclist": "2\n4\n6\n8\n"}, {"VDLIST": "<>", "VCLIST": "<t2>"}, ("count", [2, 4, 6, 8])),
        ({"vclist": "2\n4\n6\n8\n"}, {"VCLIST": "<t2>"}, None),
        ({"vclist": "2\n4\n6\n8\n", "pulseprogram": "; vd is unused\nlo to 3 times c\n"}, {}, ("count", [2, 4, 6, 8])),
        ({"difflist": "2\n10\n20\n40\n"}, {}, ("gradient", [2, 10, 20, 40])),
    ],
)
def test_the_list_that_a_bruker_series_stepped_through(series, files, acqus, expected):
    set_parameters(series / "acqus", **acqus)
    for name, text in files.items():
        (series / name).write_text(text)
    found = process(series, method="ist", check=False, ppm=(8.7, 8.5)).plane_values
    assert (found and (found.name, list(found.values))) == expected


@pytest.mark.parametrize(
    ("name", "subtype", "expected"), [("relaxT", 3, "delay"), ("ncyc", 7, "count"), ("pad", 3, None)]
)
def test_the_array_of_a_varian_series(name, subtype, expected):
    fids = np.reshape(varian_fids([(k,) for k in range(16)]), (16, 1, 2, -1)) * np.exp(-np.arange(3))[:, None, None]
    fids = fids + np.random.default_rng(0).normal(0, 0.001, fids.shape)
    write_varian(fids.reshape(96, -1), ni=16, array=f"{name},phase", phase=[1, 2], **{name: [0, 2, 4]})
    procpar = Path("v.fid/procpar")
    lines = [line.split(" ") for line in procpar.read_text().split("\n")]
    procpar.write_text("\n".join(" ".join([name, str(subtype), *w[2:]] if w[0] == name else w) for w in lines))
    spectrum = process("v.fid", fit=expected and "decay")
    assert (spectrum.plane_values and spectrum.plane_values.name) == expected
    if expected:
        assert spectrum.rates["RATE"][0] == pytest.approx(0.5, rel=0.02)


@pytest.mark.parametrize(
    "text",
    ["10ms,200ms,50ms,0.1s", "10 ms, 0.2 s, 50 ms, 1e5 us", "0,01;0,2;0,05;0,1", "# s\n0,01\n0,2\n\n0,05\n0,1\n"],
)
def test_values_as_people_write_them(text):
    Path("values.txt").write_text(text, encoding="utf-16")
    for given in ["values.txt", text][: 1 if "\n" in text else 2]:
        assert list(given_plane_values(given, "--plane-values").values) == DELAYS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("delay (ms)\n10\n20\n", "line 1"),
        ("1 10\n2 20\n", "one number"),
        ("1,000\n2,000\n", "thousands"),
        ("", "no numbers"),
    ],
)
def test_values_that_could_be_misread_are_refused(text, words):
    Path("values.txt").write_text(text)
    with pytest.raises(InputError, match=words):
        given_plane_values("values.txt", "--plane-values")


def test_flags_give_the_values_or_are_refused_before_the_work(ok, refused, series, hsqc):
    line = ("process", series, "-o", "out.ft3", "--at", "mine.csv", "--fit", "decay", *QUICK)
    refused("has 3 values, but the series has 4 planes", *line, "--plane-values", "1,2,3")
    refused("only some of", *line, "--plane-values", "10,20,30,40ms")
    refused("1 different values", *line, "--plane-values", "1,1,1,1")
    refused("--loop-time needs a count", *line, "--loop-time", 0.01)
    refused("needs a series", "process", hsqc, "-o", "out.ft2", "--fit", "decay")
    (series / "vdlist").unlink()
    refused("Give --plane-values", *line)
    assert not list(Path().glob("out*"))
    ok(*line, "--plane-values", "1,20,5,10", "--loop-time", 0.02)
    assert column("out.ft3.rates.csv", "RATE") == pytest.approx([2, 4, 6], rel=0.05)
    for keywords in ({"fit": "t1"}, {"rates": "r.csv"}, {"threshold": -1}, {"plane_values": [[1]]}, {"loop_time": 0}):
        with pytest.raises(InputError, match=next(iter(keywords))):
            process(series, **keywords)
