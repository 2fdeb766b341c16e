"""Faults that no parameter tells are named with the flag that mends them, and right spectra pass."""

import re

import numpy as np
import pytest

from nusecho import Interferogram, Schedule
from nusecho.schedules import column_order, generate
from support import SHARED, likeness, measured, protein, unstream

QUICK = ("--method", "ist", "--set", "iterations=1", "--no-check")
ALARMS = r"--neg|--alt|--quadrature|--reverse|mirror"
FOLDERS = [
    f"{p.parent.parent.name}/{p.parent.name}" for p in sorted(SHARED.glob("data/*/*/*")) if p.name in ("ser", "fid")
]


@pytest.mark.parametrize("name", FOLDERS or ["bruker/full-trosy"])
def test_no_alarm_on_a_right_spectrum(ok, name):
    assert not re.search(ALARMS, ok("process", measured(name), "-o", "out.ft2", "--size", 256, *QUICK))


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("bruker/full-magnitude-cosy", "--neg 1", "runs the wrong way"),
        ("bruker/full-tppi-noesy", "--alt 1", "off by half"),
        ("varian/full-azithromycin-tocsy", "--neg 1 --alt 1", "runs the wrong way"),
        ("bruker/nus-edited-hsqc", "--neg 1", "13C shifts fall"),
        ("varian/nus-orcinol-hsqc", "--neg 1", "13C shifts fall"),
        ("varian/nus-olivetol-hsqc", "--neg 1", "13C shifts fall"),
    ],
)
def test_a_wrong_direction_is_named(ok, name, flags, words):
    messages = ok("process", measured(name), "-o", "out.ft2", "--size", 256, *flags.split(), *QUICK)
    assert re.search(f"{words}.*Leave out {flags}\\.", messages)


@pytest.mark.parametrize(("name", "wrong"), [("nus-ubiquitin-hsqc", "states"), ("full-sofast-hmqc", "echo-antiecho")])
def test_mirror_images_are_named(ok, name, wrong):
    messages = ok("process", measured(f"bruker/{name}"), "-o", "out.ft2", "--quadrature", wrong, *QUICK)
    assert "mirror image" in messages


@pytest.mark.parametrize("grid", [(32, 32), (12, 12, 12)])
def test_the_order_of_the_columns_is_found(grid):
    schedule = generate(grid, "15%")
    data = Interferogram.from_grid(protein(grid, peaks=24, noise=0.1), schedule)
    assert column_order(data) == tuple(range(len(grid)))
    for order in [(1, 0)] if len(grid) == 2 else [(2, 1, 0), (1, 2, 0)]:
        shuffled = Interferogram(data.data, Schedule(schedule.points[:, order], grid))
        assert column_order(shuffled) == tuple(np.argsort(order))


def test_swapped_columns_on_the_measured_hnco(ok):
    fid = unstream(measured("reference/ubiquitin-hnco.ft1").read_bytes())[1][:, :78]
    for points in ("5%", "25%"):
        schedule = generate((39, 39), points)
        data = Interferogram.from_grid(fid, schedule)
        assert column_order(data) == (0, 1)
        assert column_order(Interferogram(data.data, Schedule(schedule.points[:, ::-1], (39, 39)))) == (1, 0)


@pytest.fixture
def hnco(ok):
    shifts = np.random.default_rng(0).normal([8.2, 119, 176], [0.6, 5, 2], (30, 3))
    np.savetxt("hnco.tab", shifts, header="X_PPM Y_PPM Z_PPM")
    ok("simulate", "hnco.tab", "-o", "1", "--grid", 32, 32, "--points", "15%")
    return shifts


def test_swapped_columns_are_named_and_the_flag_mends_them(ok, hnco):
    flags = ("--method", "ist", "--ppm", 8.3, 8.1)
    assert "--reverse" not in ok("process", "1", "-o", "right.ft3", *flags)
    np.savetxt("1/nuslist", np.loadtxt("1/nuslist")[:, ::-1], "%d")
    messages = ok("process", "1", "-o", "wrong.ft3", *flags)
    assert "clearly better in the order 2, 1." in messages
    assert "Give --reverse" in messages
    ok("process", "1", "-o", "mended.ft3", "--reverse", *flags)
    assert likeness("mended.ft3", "right.ft3") == pytest.approx(1)


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("", "agree with"),
        ("--neg 1", "leave out --neg 1\\."),
        ("--alt 1", "leave out --alt 1\\."),
        ("--neg 1 --alt 1", "leave out --neg 1 --alt 1\\."),
    ],
)
def test_a_3d_is_held_to_the_peaks_of_an_hsqc(ok, hnco, flags, advice):
    np.savetxt("hsqc.tab", hnco[:, :2], header="X_PPM Y_PPM")
    messages = ok(
        "process", "1", "-o", "out.ft3", "--ppm", 8.3, 8.29, "--reference", "hsqc.tab", *flags.split(), *QUICK
    )
    assert re.search(advice, messages)


def test_an_offset_and_another_sample_are_told(ok, hnco):
    line = ("process", "1", "-o", "out.ft3", "--ppm", 8.3, 8.29, "--reference", "hsqc.tab", "--overwrite", *QUICK)
    np.savetxt("hsqc.tab", hnco[:, :2] + [0.07, -2.6], header="X_PPM Y_PPM")
    found = re.search(r"an offset of (\S+) ppm and a direct offset of (\S+) ppm", ok(*line))
    assert (float(found[1]), float(found[2])) == (pytest.approx(-2.6, abs=0.1), pytest.approx(0.07, abs=0.005))
    np.savetxt("hsqc.tab", np.random.default_rng(1).normal([8.2, 119], [0.6, 5], (30, 2)), header="X_PPM Y_PPM")
    assert "Is it the same sample?" in ok(*line)


@pytest.mark.parametrize("reference", ["hsqc.ft2", "hsqc.ucsf", "1/pdata/1"])
def test_measured_data_are_held_to_a_spectrum(ok, reference):
    ok("process", measured("bruker/full-ubiquitin-hsqc"), "-o", reference)
    line = ("process", measured("bruker/nus-ubiquitin-hsqc"), "-o", "out.ft2", "--reference", reference, "--overwrite")
    assert "agree with" in ok(*line, *QUICK).replace("disagree", "")
    assert "leave out --neg 1." in ok(*line, "--neg", 1, *QUICK)
