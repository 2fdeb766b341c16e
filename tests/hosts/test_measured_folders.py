"""Measured folders give the spectrum that their owners saw. The shifts and signs are those of their assignments."""

import shutil

import nmrglue as ng
import numpy as np
import pytest

from folders import copied, set_parameters
from support import likeness, measured, opened, record

IST = ("--method", "ist", "--no-check")
# Most folders ask for linear prediction, which takes nearly all of the time and has tests of its own.
AS_RECORDED = ("--extend", "off")
# (1H, 13C, sign), with CH and CH3 positive
EDITED = {
    "bruker/full-edited-hsqc": [(0.8, 23.1, 1), (7.26, 129.9, 1), (4.31, 60.3, 1), (2.98, 36.1, -1), (3.59, 46.5, -1)],
    "varian/nus-olivetol-hsqc": [(5.99, 106.2, 1), (2.33, 35.1, -1), (1.46, 30.3, -1), (0.82, 13.8, 1)],
    "varian/nus-orcinol-hsqc": [(6.0, 99.8, 1), (2.1, 21.1, 1)],
    "varian/full-edited-hsqc": [(3.84, 79.0, 1), (3.53, 63.0, -1), (1.27, 27.3, 1)],
}


def peak(direct, indirect, within=1.2):
    """Return the trace along the direct axis through the extreme near two shifts, relative to the highest point."""
    data, (y, x) = opened("out.ft2")
    box = np.outer(abs(y - indirect) < within, abs(x - direct) < 0.04)
    row, column = np.unravel_index(abs(data * box).argmax(), data.shape)
    return data[row, abs(x - x[column]) < 0.1] / abs(data).max()


def assert_signs(peaks):
    for direct, indirect, sign in peaks:
        trace = sign * peak(direct, indirect)
        assert trace.max() > 0.01
        assert trace.min() > -0.15 * trace.max()


@pytest.mark.parametrize("name", EDITED)
def test_edited_hsqcs_keep_their_stored_phases(ok, name):
    assert ok("process", measured(name), "-o", "out.ft2", *IST, *AS_RECORDED).count("(stored)") == 2
    assert_signs(EDITED[name])


@pytest.mark.parametrize("cut", [(), ("--ppm", 3.1, 2.8)])
def test_without_pdata_the_sign_is_a_named_guess_whatever_is_cut_out(ok, cut):
    folder = copied("bruker/full-edited-hsqc")
    shutil.rmtree(folder / "pdata")
    assert "--invert" in ok("process", folder, "-o", "out.ft2", *cut)
    assert_signs([(2.98, 36.1, -1)] if cut else EDITED["bruker/full-edited-hsqc"])
    ok("process", folder, "-o", "turned.ft2", "--invert", *cut)
    assert likeness("out.ft2", "turned.ft2") == pytest.approx(-1)


@pytest.mark.parametrize(("name", "phases"), [("sofast-hmqc", [109.3999, 180]), ("trosy", [0, 0])])
def test_the_phases_of_a_2rr_stay_and_better_ones_are_suggested(ok, name, phases):
    assert "the data say" in ok("process", measured(f"bruker/full-{name}"), "-o", "out.ft2", *AS_RECORDED)
    axis = record()["processing"]["indirect"][0]
    assert [axis["p0"], axis["p1"], axis["phases"]] == [*phases, "stored"]


def test_without_its_2rr_a_wrong_phase_gives_way_and_keeps_its_sign(ok):
    folder = copied("bruker/full-sofast-hmqc")
    ok("process", folder, "-o", "stored.ft2", *AS_RECORDED)
    (folder / "pdata/1/2rr").unlink()
    assert "which is used" in ok("process", folder, "-o", "out.ft2", *AS_RECORDED)
    assert record()["processing"]["indirect"][0]["p0"] == pytest.approx(90, abs=6)
    assert likeness("out.ft2", "stored.ft2") > 0.8


def test_a_dqf_cosy_keeps_its_phases_or_gets_a_warning(ok):
    folder = copied("bruker/full-dqf-cosy")
    set_parameters(folder / "acqus", PULPROG="<mine>")
    assert ok("process", folder, "-o", "out.ft2", *AS_RECORDED).count("(stored)") == 2
    shutil.rmtree(folder / "pdata")
    messages = ok("process", folder, "-o", "bare.ft2")
    assert "--p0 direct=DEG" in messages
    assert "--p0 1=DEG" in messages


@pytest.mark.parametrize("name", ["inversion-recovery", "diffusion"])
def test_a_pseudo_2d_series_has_topspins_rows(ok, name):
    folder = measured(f"bruker/series-{name}")
    assert "1D spectra" in ok("process", folder, "-o", "out.ft2", "--report", "r.html", "--peaks", "p.csv")
    ours, (_, x) = opened("out.ft2")
    theirs, dry = ng.bruker.read_pdata(str(folder / "pdata/1"))[1][: len(ours)], abs(x - 4.7) > 0.6
    assert np.corrcoef(ours[:, dry].ravel(), theirs[:, dry].ravel())[0, 1] > 0.98


@pytest.mark.parametrize(
    ("name", "words"), [("series-inversion-recovery", "1D spectra"), ("full-magnitude-cosy", "QF")]
)
def test_rows_tell_a_series_from_magnitude_data_where_no_parameter_does(ok, name, words):
    folder = copied(f"bruker/{name}")
    shutil.rmtree(folder / "pdata")
    (folder / "vdlist").unlink(missing_ok=True)
    set_parameters(folder / "acqus", PULPROG="<mine>")
    messages = ok("process", folder, "-o", "out.ft2")
    assert words in next(line for line in messages.splitlines() if "read as" in line)
    assert "--quadrature" not in messages


@pytest.mark.parametrize(
    ("name", "shifts"), [("varian/full-magnitude-cosy", (1.27, 5.07, 4.46)), ("bruker/full-tppi-noesy", (1.47, 0.88))]
)
def test_diagonals_run_the_right_way(ok, name, shifts):
    ok("process", measured(name), "-o", "out.ft2", *AS_RECORDED)
    assert all(peak(shift, shift, 0.05).max() > 0.02 for shift in shifts)


def test_neighbouring_direct_points_of_a_magnitude_spectrum_help_each_other(ok):
    full, flags = measured("bruker/full-magnitude-cosy"), ("--extend", "off", "--ppm", 4.5, 3)
    ok("undersample", full, "-o", "thin", "--points", 32)
    ok("process", full, "-o", "full.ft2", *flags)
    ok("process", "thin", "-o", "out.ft2", "--no-symmetry", *flags)
    assert record()["method"]["options"]["width"] > 0.3
    assert likeness("out.ft2", "full.ft2") > 0.999


def test_a_varian_hmbc_is_magnitude_in_f2_alone(ok):
    assert "--p0" not in ok("process", measured("varian/full-hmbc"), "-o", "out.ft2")
    processing = record()["processing"]
    assert (processing["direct"]["magnitude"], processing["indirect"][0]["magnitude"]) == (True, False)
    assert all(peak(*shifts).max() > 0.02 for shifts in [(4.05, 165.8), (6.98, 156.0), (6.64, 114.9), (2.79, 130.1)])


def test_the_steps_that_are_not_applied_are_named(ok):
    ok("process", measured("bruker/full-j-resolved"), "-o", "out.ft2", "--size", "1=64")
    assert all(step in record()["warnings"][0] for step in ("TILT", "SYMM"))
