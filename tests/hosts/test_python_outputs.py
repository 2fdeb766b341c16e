"""Python's `process` writes what the command writes, and names a bad argument."""

from pathlib import Path

import numpy as np
import pytest

from nusecho import InputError
from nusecho_hosts import process
from support import opened, record

FAST = {"ppm": (8.8, 8.4), "check": False}
FLAGS = ("--ppm", 8.8, 8.4, "--no-check")
BAD = {
    "data": [None, np.ones((2, 2))],
    "out": [True],
    "at": [{"G12": (8.6, 121)}, []],
    "peaks": [True, [[8.6, 121]]],
    "report": [True],
    "heights": ["heights.csv"],
    "overwrite": ["no"],
    "invert": ["False"],
    "reverse": ["no"],
    "schedule": [["a"], 1.5],
    "offset": ["1", 0.5],
    "count": ["8", -1],
    "quadrature": [("states",)],
    "p0": [(0, 90), np.nan, {1: "x"}],
    "size": [(512, 256), np.inf],
    "window": [5],
    "neg": [True, np.array([1, 2])],
    "ppm": [8.6, ("a", "b"), (np.nan, 8)],
    "frames": [(8, None)],
    "reference": [5],
    "options": [["p=1"]],
    "registry": ["x"],
    "sample_time": [-1],
    "progress": [True],
    "cluster": [4],
}


def test_the_other_outputs_are_those_of_the_command(ok, hsqc):
    names = {"peaks": "peaks.csv", "heights": "heights.tab", "uncertainty": "error.ft2"}
    flags = [word for flag, name in names.items() for word in (f"--{flag}", f"command/{name}")]
    ok("process", hsqc, "-o", "out.ft2", "--at", "hsqc.tab", *flags, *FLAGS)
    spectrum = process(hsqc, at="hsqc.tab", report="report.html", **names, **FAST)
    for name in names.values():
        assert Path(name).read_bytes() == Path("command", name).read_bytes()
    assert np.array_equal(opened("error.ft2")[0], spectrum.deviation.data)
    top = np.genfromtxt("peaks.csv", delimiter=",", names=True, ndmin=1)[0]
    assert (top["X_PPM"], top["Y_PPM"]) == pytest.approx((8.6, 121.0), abs=0.05)
    assert "<html" in Path("report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="is an input"):
        process(hsqc, at="hsqc.tab", peaks=["other.list", "hsqc.tab"], overwrite=True, **FAST)


def test_a_name_that_promises_another_format_gets_a_warning(ok, hsqc):
    tables = [word for name in ("a.xlsx", "a.TAB", "a.list", "a.txt") for word in ("--peaks", name)]
    ok("process", hsqc, "-o", "out.ft2", *tables, "--report", "a.pdf", *FLAGS)
    assert [text.split()[0] for text in record()["warnings"] if "is written as" in text] == ["a.xlsx", "a.pdf"]


def test_a_bad_argument_is_named(hsqc):
    for name, values in BAD.items():
        for value in values:
            with pytest.raises(InputError, match=name):
                process(**{"data": hsqc} | FAST | {name: value})
