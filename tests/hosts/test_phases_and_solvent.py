"""Neither the carrier nor a chemical shift makes a line the solvent, and the cut changes neither noise nor phase."""

from pathlib import Path

import numpy as np
import pytest

from folders import copied, jcamp, set_parameters
from support import likeness, measured, opened, record

ACQUIRED = {"AQ_mod": 3, "DTYPA": 2, "BYTORDA": 0, "DIGMOD": 0, "PARMODE": 1}
QUICK = ("--method", "ist", "--workers", 1)


def complex_noise(rng, deviation, shape):
    return deviation * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def write_hmqc(peaks, carrier, p0, water=0.0, increments=None, noise=0.05, unsteadiness=0.5):
    """Write the folder `set` from (1H ppm, 13C Hz, height). It needs the direct phase p0."""
    rng = np.random.default_rng(0)
    t1 = (np.arange(48) if increments is None else increments)[:, None, None] / 1500
    t2 = np.arange(512) / 7200
    fids = complex_noise(rng, noise, (len(t1), 2, 512))
    for proton, carbon, height in peaks:
        along_t1 = np.cos(2 * np.pi * carbon * t1 - np.array([[0], [np.pi / 2]])) * np.exp(-20 * t1)
        fids += height * along_t1 * np.exp((2j * np.pi * (proton - carrier) * 600 - 55) * t2)
    unsteady = 1 + rng.normal(0, unsteadiness, (len(t1), 2, 1))
    fids += water * unsteady * np.exp(1j + (2j * np.pi * (4.7 - carrier) * 600 - 40) * t2)
    is_nus = increments is not None
    direct = {"TD": 1024, "SW_h": 7200, "BF1": 600, "SFO1": 600 * (1 + carrier * 1e-6), "NUC1": "<1H>"}
    jcamp("set/acqus", FnTYPE=2 * is_nus, **direct, **ACQUIRED)
    jcamp("set/acqu2s", TD=2 * len(t1), NusTD=96, SW_h=1500, BF1=150.87, SFO1=150.873, NUC1="<13C>", FnMODE=4)
    (fids * np.exp(-1j * np.radians(p0))).astype("<c16").tofile("set/ser")
    if is_nus:
        np.savetxt("set/nuslist", increments, "%d")


METHYLS = [(0.75, -300, 0.6), (0.86, 110, 1), (0.9, -420, 0.8), (0.95, 330, 0.7), (1.04, 40, 0.5)]
SPARSE = np.array([0, 1, 2, 3, 5, 7, 8, 11, 14, 16, 19, 23, 26, 31, 35, 40, 44, 47])


def test_methyls_at_the_carrier_decide_the_phase_and_water_does_not(ok):
    write_hmqc(METHYLS, carrier=0.9, p0=55, water=6)
    assert "warning" not in ok("process", "set", "-o", "out.ft2")
    assert record()["processing"]["direct"]["p0"] == pytest.approx(55, abs=4)


def test_a_line_on_resonance_is_phased_in_a_series(ok):
    t, rng = np.arange(1024) / 7200, np.random.default_rng(0)
    fids = np.exp(-np.arange(6)[:, None] / 3) * (np.exp(30j * t) + 0.01j * np.exp(-9000j * t)) * np.exp(-40 * t)
    ((fids + complex_noise(rng, 0.002, fids.shape)) * np.exp(1j)).astype("<c16").tofile(Path("ser"))
    common = {"SW_h": 7200, "BF1": 564.6, "SFO1": 564.565, "NUC1": "<19F>"}
    jcamp("acqus", TD=2048, PULPROG="<cpmg>", **common, **ACQUIRED)
    jcamp("acqu2s", TD=6, FnMODE=1, **common)
    Path("vdlist").write_text("1\n2\n3\n4\n5\n6\n")
    ok("process", ".", "-o", "out.ft2")
    assert record()["processing"]["direct"]["p0"] == pytest.approx(-np.degrees(1), abs=3)


def test_real_peaks_at_the_shift_of_water_are_judged(ok):
    rng = np.random.default_rng(1)
    crowd = [(4.7 + rng.uniform(-0.03, 0.03), rng.uniform(-650, 650), rng.uniform(0.5, 1)) for _ in range(30)]
    write_hmqc(METHYLS + crowd, carrier=3.0, p0=0, increments=SPARSE)
    ok("process", "set", "-o", "out.ft2", "--p0", "direct=0", "--p0", "1=0", "--p1", 0, *QUICK)
    check = record()["check"]
    assert check["solvent"] is None
    assert any(one["cause"] and one["ppm"][1] < 4.75 and one["ppm"][0] > 4.65 for one in check["ranges"])


@pytest.mark.parametrize(("carrier", "cut"), [(3.0, (6, 0)), (6.0, (5.5, 0.5))])
def test_the_solvent_is_passed_over_at_its_own_shift_whatever_the_carrier_and_the_cut(ok, carrier, cut):
    write_hmqc(METHYLS, carrier=carrier, p0=0, water=0.02, increments=np.arange(0, 48, 1.5).astype(int), unsteadiness=3)
    ok("process", "set", "-o", "out.ft2", "--ppm", *cut, "--p0", 0, "--p1", 0, *QUICK)
    left, right = record()["check"]["solvent"]
    assert (left + right) / 2 == pytest.approx(4.7, abs=0.04)
    assert 0.05 < left - right < 1


def test_the_noise_is_that_of_the_fids_whatever_is_cut_or_filtered(ok):
    write_hmqc(METHYLS, carrier=4.7, p0=0, water=20, increments=SPARSE)
    for flags in (["--ppm", 1.0, 0.8], ["--ppm", 5, 4], ["--ppm", 9, 8, "--solvent", 1]):
        ok("process", "set", "-o", "out.ft2", "--overwrite", "--window", "direct=none", "--no-check", *QUICK, *flags)
        assert record()["noise"] == pytest.approx(0.05 * np.sqrt(512), rel=0.1)


def test_the_finished_spectrum_has_the_phase_that_the_record_states(ok):
    """Few samples leave the first reading some degrees off. The spectrum is then turned after the reconstruction."""
    rng = np.random.default_rng(3)
    peaks = [(rng.uniform(0.3, 1.5), rng.uniform(-650, 650), rng.uniform(0.5, 1)) for _ in range(45)]
    write_hmqc(peaks, carrier=3.0, p0=40, increments=SPARSE, noise=0.02)
    flags = ("--p0", "1=0", "--p1", "1=0", "--ppm", 2.2, -0.4, "--no-check")
    ok("process", "set", "-o", "out.ft2", *flags)
    direct = record()["processing"]["direct"]
    assert direct["p0"] + direct["p1"] * 0.67 == pytest.approx(40, abs=2)
    ok("process", "set", "-o", "given.ft2", *flags, "--p0", f"direct={direct['p0']}", "--p1", f"direct={direct['p1']}")
    assert likeness("out.ft2", "given.ft2") > 0.995


def test_a_direct_phase_that_is_a_dozen_degrees_off_is_named(ok):
    folder = measured("bruker/nus-ubiquitin-hsqc")
    messages = ok("process", folder, "-o", "out.ft2", "--ppm", 10, 6.5, "--p0", "direct=168", "--no-check")
    assert "the phase of the direct axis (p0 168.0" in messages


def test_an_axis_that_is_transformed_already_is_tested_and_can_be_rephased(ok):
    planes = measured("nmrpipe/full-ubiquitin-hnco") / "spec%03d.ft1"
    flags = ("--p0", "1=-90", "--alt", 2)
    assert "the phase of the direct axis" in ok("process", planes, "-o", "off.ft3", *flags)
    advised = " ".join(record("off.ft3")["warnings"]).split("the data say p0 ")[1].split(",")[0]
    assert "direct axis" not in ok("process", planes, "-o", "right.ft3", *flags, "--p0", f"direct={advised}")
    off, right = (opened(name)[0] for name in ("off.ft3", "right.ft3"))
    assert -right.min() / right.max() < 0.5 * -off.min() / off.max()


@pytest.mark.parametrize("side", [1, -1])
def test_a_stored_solvent_filter_goes_to_its_offset(ok, side):
    write_hmqc([(4.7 + 2 * side, 100, 1)], carrier=4.7 + 2 * side, p0=0, water=10)
    jcamp("set/pdata/1/procs", PPARMOD=1, PH_mod=1, PHC0=0, PHC1=0, BC_mod=0)
    jcamp("set/pdata/1/proc2s", PH_mod=1, PHC0=0, PHC1=0)
    ok("process", "set", "-o", "plain.ft2")
    set_parameters("set/pdata/1/procs", BC_mod=6, BCFW=0.5, COROFFS=1200)
    assert "applied at 4.70 ppm" in ok("process", "set", "-o", "out.ft2")
    (plain, (_, ppm)), (filtered, _) = opened("plain.ft2"), opened("out.ft2")
    at_water, at_peak = (
        abs(filtered[:, abs(ppm - shift) < 0.05]).max() / abs(plain[:, abs(ppm - shift) < 0.05]).max()
        for shift in (4.7, 4.7 + 2 * side)
    )
    assert at_water < 0.2
    assert at_peak == pytest.approx(1, abs=0.1)


def test_ca_is_positive_in_an_hncacb_whose_cb_are_stronger(ok):
    residues = np.random.default_rng(2).uniform((7.5, 108, 52, 18), (9, 130, 61, 42), (10, 4))
    peaks = [(h, n, c, height) for h, n, ca, cb in residues for c, height in ((ca, 1), (cb, -1.2))]
    np.savetxt("peaks.tab", peaks, "%.3f", header="X_PPM Y_PPM Z_PPM HEIGHT", comments="")
    ok("simulate", "peaks.tab", "-o", "set", "--grid", 16, 32, "--nuclei", "1H,15N,13C", "--points", 150)
    for stored in Path("set/pdata/1").iterdir():
        stored.unlink()
    messages = ok("process", "set", "-o", "out.ft3", "--size", "direct=256", *QUICK)
    assert "COSY" not in messages
    assert "what looks like CA is made positive" in messages
    values, (z, y, x) = opened("out.ft3")
    assert all(values[abs(z - ca).argmin(), abs(y - n).argmin(), abs(x - h).argmin()] > 0 for h, n, ca, _ in residues)


@pytest.mark.parametrize("carrier", [0.9, 4.7])
def test_steady_water_decides_no_sign(ok, carrier):
    write_hmqc(METHYLS, carrier=carrier, p0=150, water=-20, unsteadiness=0.05)
    ok("process", "set", "-o", "out.ft2", "--ppm", 1.2, 0.6)
    values = opened("out.ft2")[0]
    assert values.max() > -2 * values.min()


def test_a_wrong_first_order_phase_that_is_given_alone_is_named(ok):
    write_hmqc(METHYLS, carrier=3.0, p0=0, increments=SPARSE)
    messages = ok("process", "set", "-o", "out.ft2", "--p1", "1=180", "--ppm", 1.2, 0.6)
    assert "p1 0.0. To use that" in messages
    assert record()["echo_phases"][0][1] == 0
    assert record()["processing"]["indirect"][0]["p1"] == 180


def test_a_stale_shift_of_the_fid_gives_way(ok):
    folder = copied("bruker/nus-ubiquitin-hsqc")
    flags = ("--ppm", 9, 8, "--no-check", *QUICK)
    ok("process", folder, "-o", "right.ft2", *flags)
    for name in ("procs", "proc"):
        set_parameters(folder / "pdata/1" / name, TDoff=40)
    assert "stored shift of the FID by 20 points" in ok("process", folder, "-o", "out.ft2", *flags)
    assert likeness("out.ft2", "right.ft2") > 0.999


def test_raw_output_gets_no_baseline_correction_when_a_stale_shift_gives_way(ok):
    folder = copied("bruker/nus-ubiquitin-hsqc")
    flags = ("--no-check", "--baseline", "direct=3", *QUICK)
    ok("process", folder, "-o", "11", *flags)
    for name in ("procs", "proc"):
        set_parameters(folder / "pdata/1" / name, TDoff=40)
    assert "stored shift of the FID" in ok("process", folder, "-o", "12", *flags)
    assert Path("12/ser").read_bytes() == Path("11/ser").read_bytes()
