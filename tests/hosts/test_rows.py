"""Rows that are not one uniform spectrum: hidden schedules, spectra in turns, NOAH, and series."""

import logging
import shutil
import subprocess
import sys
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

import nusecho_hosts
from folders import copied, jcamp, modulation, set_parameters, write_varian
from nusecho import InputError
from nusecho.formats import Sampling
from nusecho_hosts import glue
from nusecho_hosts.opening.finding import read_experiment
from support import distance, measured, opened, stream

IST = ("--method", "ist", "--no-check")
# Hz from the carrier: the direct dimension, and two indirect ones.
PEAKS = np.array([[-1500, 810, 150], [-900, -330, -720], [-400, 130, 610], [300, 700, -240], [900, -880, 380],
                  [1500, 260, -90], [-1200, -190, 840], [600, -760, -660]])  # fmt: skip
SHAPES = np.exp((2j * np.pi * PEAKS[:, :1] - 60) * np.arange(128) / 4000)
HEIGHTS = np.array([np.ones(8), [0.8, 0.7, -0.4, 0.8, 0.3, 0.75, 0.6, 0.8]])
SHUFFLED = np.r_[0, np.random.default_rng(1).permutation(np.arange(1, 63))[:22], 63]


def fids_of(keys, mode=6, noise=0.01):
    """Return a FID for each key: the spectrum, and then (increment, part) for each indirect dimension."""
    factors = [
        HEIGHTS[turn] * np.prod([modulation(mode, PEAKS[:, k], *at) for k, at in enumerate(places, 1)], axis=0)
        for turn, *places in keys
    ]
    return np.array(factors) @ SHAPES + np.random.default_rng(0).normal(0, noise, (len(keys), 256)).view(complex)


def one(increments, turn=0, parts=2):
    return [(turn, (n, part)) for n in increments for part in range(parts)]


def in_turns(increments, length=1):
    pairs = [(t, p) for p in (0, 1) for t in (0, 1)] if length == 1 else [(t, p) for t in (0, 1) for p in (0, 1)]
    return [(turn, (n, part)) for n in increments for turn, part in pairs]


def write(fids, modes=(6,), totals=None, nuslist=None, files=(), **acqus):
    """Write the Bruker folder 1 anew."""
    shutil.rmtree("1", ignore_errors=True)
    common = {"SFO1": 100.005, "BF1": 100, "NUC1": "<off>"}
    jcamp(
        "1/acqus", TD=256, AQ_mod=3, BYTORDA=0, DTYPA=0, SW_h=4000, FnTYPE=2 * (nuslist is not None), **common, **acqus
    )
    for k, (mode, total) in enumerate(zip(modes, totals or [len(fids)], strict=True), 2):
        jcamp(f"1/acqu{k}s", TD=total, FnMODE=mode, SW_h=2000, **common)
    for name in ("procs", "proc2s", "proc3s")[: len(modes) + 1]:
        jcamp(f"1/pdata/1/{name}", PH_mod=1, PHC0=0, PHC1=0, SI=128, SF=100)
    (1e6 * np.ascontiguousarray(fids).view(float)).astype("<i4").tofile("1/ser")
    for name, content in (dict(files) | ({} if nuslist is None else {"nuslist": nuslist})).items():
        Path("1", name).write_text(content if isinstance(content, str) else "".join(f"{n}\n" for n in content))


@pytest.fixture
def read(caplog):
    """Return a function that reads a data set, and gives the experiment and its warnings."""

    def read(path="1", **sampling):
        caplog.clear()
        experiment = read_experiment(Path(path), Sampling(**sampling))
        return experiment, " ".join(r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING)

    return read


def assert_planes(experiment, increments, turns=(0, 1), scale=1e6):
    """Hold the FIDs of each plane to the analytic ones."""
    assert experiment.schedule.points[:, 0].tolist() == list(increments)
    for rows, turn in zip(experiment.rows, turns, strict=True):
        assert distance(experiment.fids(rows.ravel()) / scale, fids_of(one(increments, turn), noise=0)) < 0.15


def assert_heights(path):
    data, scales = opened(path)
    y, x = (abs(scales[-1 - k][:, None] - 50 - PEAKS[:, k] / 100).argmin(axis=0) for k in (1, 0))
    assert data[0, y, x].min() > 0.5 * data.max()
    assert data[1, y, x] / data[0, y, x] == pytest.approx(HEIGHTS[1], abs=0.06)


@pytest.mark.parametrize("mode", [1, 4, 5, 6])
@pytest.mark.parametrize("order", [SHUFFLED, np.sort(SHUFFLED)])
def test_a_schedule_that_nothing_names_gets_a_warning(read, mode, order):
    parts = 1 if mode == 1 else 2
    write(fids_of(one(range(24), parts=parts), mode), [mode])
    assert not read()[1]
    write(fids_of(one(order, parts=parts), mode), [mode])
    assert "--schedule" in read()[1]


def test_a_hidden_schedule_in_3d(read):
    grid = [(i, j) for j in range(32) for i in range(32)]
    for points, warned in ([p for p in grid if max(p) < 16], False), (np.random.default_rng(0).permutation(grid), True):
        lines = np.reshape(points[:256], (16, 16, 2))
        write(
            fids_of([(0, (i, p), (j, q)) for line in lines for q in (0, 1) for i, j in line for p in (0, 1)], 5),
            (5, 5),
            (32, 32),
        )
        assert ("--schedule" in read()[1]) == warned


@pytest.mark.parametrize("noise", [0.01, 1, 30])
def test_neither_noise_nor_an_erratic_solvent_raises_a_doubt(read, noise):
    erratic = np.random.default_rng(1).normal(0, 100, (96, 2)).view(complex) * np.exp(-np.arange(128) / 30)
    write(fids_of(one(range(48)), noise=noise) + erratic)
    assert not read()[1]


@pytest.mark.parametrize("name", ["bruker/full-dqf-cosy", "bruker/full-mqmas", "bruker/full-j-resolved",
                                  "bruker/full-tppi-noesy", "bruker/series-diffusion", "varian/full-hmbc"])  # fmt: skip
def test_measured_rows_raise_no_doubt(read, name):
    assert "rows" not in read(measured(name))[1]


@pytest.mark.parametrize("said", [{}, {"ZGOPTNS": "<-DNUS>"}, {"PULPROG": "<hsqc.nus>"}])
@pytest.mark.parametrize("order", [SHUFFLED, np.sort(SHUFFLED)])
def test_a_vclist_is_the_schedule(read, said, order):
    write(fids_of(one(order)), files={"vclist": order}, NusAMOUNT=100 * 24 / 66, **said)
    experiment, warnings = read()
    assert_planes(experiment, order, [0])
    assert (experiment.schedule.grid, experiment.schedule_file.name, warnings) == ((66,), "vclist", "")


def test_a_vclist_of_magnitude_data_and_one_that_counts_from_1(read):
    write(fids_of(one(SHUFFLED, parts=1), 1), [1], files={"vclist": SHUFFLED}, PULPROG="<hmbcqf>")
    experiment, warnings = read()
    assert (experiment.quadrature, experiment.schedule.grid, warnings) == (("qf",), (64,), "")
    write(fids_of(one(SHUFFLED)), files={"vclist": SHUFFLED + 1})
    assert "--offset 1" in read()[1]
    assert_planes(read(offset=1)[0], SHUFFLED, [0])


@pytest.mark.parametrize("said", [{}, {"ZGOPTNS": "<-DNUS>"}])
@pytest.mark.parametrize("vclist", [SHUFFLED, [2, 4, 8], np.arange(24) ** 2, "some words"])
def test_a_left_over_vclist_is_not(read, said, vclist):
    write(fids_of(one(range(24))), files={"vclist": vclist}, **said)
    experiment, warnings = read()
    assert_planes(experiment, range(24), [0])
    assert not warnings


def test_where_the_rows_cannot_tell_a_vclist_is_used_if_declared_and_else_named(read):
    write(fids_of(one(SHUFFLED), noise=100), files={"vclist": SHUFFLED})
    assert "vclist" in read()[1]
    set_parameters("1/acqus", ZGOPTNS="<-DLABEL_CN -DNUS>")
    assert read()[0].schedule.points[:, 0].tolist() == SHUFFLED.tolist()


def test_a_new_expno_from_a_vclist_is_plainly_uniform(ok, read):
    write(fids_of(one(SHUFFLED)), files={"vclist": SHUFFLED}, ZGOPTNS="<-DNUS>")
    ok("process", "1", "-o", "2", *IST)
    assert not Path("2/vclist").exists()
    assert distance(ng.bruker.read("2", read_pulseprogram=False)[1] / 1e6, fids_of(one(range(64)), noise=0)) < 0.25
    assert not read("2")[1]


@pytest.mark.parametrize(
    ("name", "program"),
    [
        ("hsqcnoef3gpsi", ""),
        ("hsqcf3gpiaphwg.2", ""),
        ("mine", "d11 mc #0 to 2\n F1I(iu0, 2)\n F1EA(calgrad(EA), caldel(d0, +in0))"),
        ("mine", "; F1I(iu0, 3)\n wr #0 if #0 zd iu0\n lo to LBLF1I1 times 2\n lo to LBLF1 times 2"),
        ("mine", "mc #0 to 2 F1I(calph(ph4, +90) & iu0, l3) F1EA(igrad EA, id0)"),
        ("mine", "mc #0 to 2 F1I(iu0, unknown) F1EA(igrad EA, id0)"),
    ],
)
@pytest.mark.parametrize("nus", [False, True])
def test_the_pulse_program_shows_turns_unless_they_are_split(read, name, program, nus):
    increments = SHUFFLED if nus else range(32)
    for keys, turns in (in_turns(increments), [0, 1]), (one(increments), [0]):
        files = {"pulseprogram": program} if program else {}
        write(fids_of(keys), nuslist=SHUFFLED if nus else None, files=files, PULPROG=f"<{name}>", L="(0..3)\n1 1 1 2")
        experiment, warnings = read()
        assert_planes(experiment, increments, turns)
        assert not warnings or ("unknown" in program and not nus and turns == [0])


@pytest.mark.parametrize("length", [1, 2])
def test_turns_that_nothing_shows_are_named_and_the_flag_parts_them(ok, read, length):
    write(fids_of(in_turns(range(32), length)))
    assert "--turns 2" in read()[1]
    assert not read(turns=1)[1]
    assert "warning" not in ok("process", "1", "-o", "out.ft3", "--turns", 2, "--turn-length", length)
    assert_heights("out.ft3")


@pytest.mark.parametrize("nus", [False, True])
def test_a_wrong_length_of_the_turns_is_named(read, nus):
    increments, nuslist = (SHUFFLED, SHUFFLED) if nus else (range(32), None)
    write(fids_of(in_turns(increments, 2)), nuslist=nuslist, PULPROG="<hetnoe.ab>")
    assert "--turns 2 --turn-length 2." in read()[1]
    assert not read(turns=2, turn_length=2)[1]
    write(fids_of(in_turns(increments)), nuslist=nuslist)
    assert "--turns 2 --turn-length 1." in read(turns=2, turn_length=2)[1]


def test_one_line_does_not_prove_that_turns_have_been_split(read):
    one_line = np.array([modulation(6, PEAKS[:1, 1], n, part) for n in range(32) for part in (0, 1)]) @ SHAPES[:1]
    write(one_line + np.random.default_rng(0).normal(0, 0.01, (64, 256)).view(complex), PULPROG="<hsqcnoef3gpsi>")
    experiment, warnings = read()
    assert (experiment.series, "--turns" in warnings) == (False, True)


def test_turns_of_states_tppi_data_whose_peaks_lie_near_the_carrier(read):
    folder = copied("bruker/full-sofast-hmqc")
    fids = np.fromfile(folder / "ser", ">i4").reshape(256, -1)
    np.stack([fids, fids // 4 * 3], axis=1).astype(">i4").tofile(folder / "ser")
    set_parameters(folder / "acqu2s", TD=512)
    assert "--turns 2" in read(folder)[1]


@pytest.mark.parametrize("total", [128, 256])
def test_nus_in_turns_whether_or_not_the_grid_counts_both(ok, refused, total):
    write(fids_of(in_turns(SHUFFLED)), nuslist=SHUFFLED)
    set_parameters("1/acqu2s", NusTD=total)
    refused("--turns 2", "process", "1", "-o", "out.ft3")
    spectrum = nusecho_hosts.process("1", "out.ft3", turns=2, check=False)
    assert spectrum.experiment.schedule.grid == (64,)
    assert_heights("out.ft3")


def test_turns_with_a_vclist_and_in_a_run_that_was_stopped(read):
    write(fids_of(in_turns(SHUFFLED)), files={"vclist": SHUFFLED}, PULPROG="<hsqcnoef3gpsi>")
    assert_planes(read()[0], SHUFFLED)
    for increments, nuslist in (range(24), None), (SHUFFLED, SHUFFLED):
        write(fids_of(in_turns(increments)) * (np.arange(96) < 83)[:, None], nuslist=nuslist, PULPROG="<hsqcnoef3gpsi>")
        assert_planes(read()[0], increments[:20])
        assert_planes(read(count=7)[0], increments[:7])


@pytest.mark.parametrize("length", [1, 2])
def test_a_new_expno_has_the_turns_of_the_recording(ok, length):
    write(fids_of(in_turns(SHUFFLED, length)), nuslist=SHUFFLED)
    ok("process", "1", "-o", "2", "--turns", 2, "--turn-length", length, *IST)
    dic, data = ng.bruker.read("2", read_pulseprogram=False)
    assert dic["acqu2s"]["TD"] == 256
    assert distance(data / 1e6, fids_of(in_turns(range(64), length), noise=0)) < 0.25
    recorded = ng.bruker.read("1", read_pulseprogram=False)
    assert distance(glue.bruker(*recorded, turns=2, turn_length=length, method="ist", check=False)[1], data) < 0.05


def test_a_procno_holds_both_planes(ok):
    write(fids_of(in_turns(range(32))), PULPROG="<hsqcnoef3gpsi>")
    for out in ("1/pdata/2", "out.ft2"):
        ok("process", "1", "-o", out)
    assert_heights("out.ft2")
    assert distance(ng.bruker.read_pdata("1/pdata/2")[1], opened("out.ft2")[0]) < 1e-5


@pytest.mark.parametrize("outer", [False, True])
def test_turns_in_3d(ok, read, outer):
    slow, fast = ([(n, part) for n in range(size) for part in (0, 1)] for size in (14, 16))
    by_plane = [(t, i, j) for j in slow for t in (0, 1) for i in fast]
    fids = fids_of(by_plane if outer else [(t, i, j) for j in slow for i in fast for t in (0, 1)])
    write(fids, (6, 6), (32, 56) if outer else (64, 28))
    assert ("--turns 2 --turn-length 32 " if outer else "--turns 2 (") in read()[1]
    Path("1/pulseprogram").write_text(f"mc #0 to 2 F{1 if outer else 2}I(iu0, 2)")
    experiment, warnings = read()
    keys = [(1, (i, p), (j, q)) for i, j in experiment.schedule.points for q in (0, 1) for p in (0, 1)]
    assert (experiment.schedule.grid, warnings) == ((16, 14), "")
    assert distance(experiment.fids(experiment.rows[1].ravel()) / 1e6, fids_of(keys, noise=0)) < 0.3
    ok("process", "1", "-o", "2")
    assert Path("2/ser").read_bytes() == Path("1/ser").read_bytes()


@pytest.mark.parametrize("nus", [False, True])
@pytest.mark.parametrize("path", ["v.fid", "in.fid"])
def test_turns_in_other_formats(read, path, nus):
    increments = SHUFFLED if nus else range(32)
    fids = fids_of(in_turns(increments))
    Path("in.fid").write_bytes(stream(1e4 * fids.view(float), [2, 1], [True, True], [False, False]))
    write_varian(fids[:, :100], array="phase", phase=[1, 2], ni=64, sampling="sparse" if nus else "standard")
    np.savetxt("list", SHUFFLED, "%d")
    given = {"schedule": Path("list")} if nus else {}
    if nus:
        with pytest.raises(InputError, match="--turns 2"):
            read(path, **given)
    else:
        assert "--turns 2" in read(path)[1]
    experiment, warnings = read(path, turns=2, **given)
    assert (experiment.schedule.points[:, 0].tolist(), warnings) == (list(increments), "")
    assert distance(experiment.fids(experiment.rows[1].ravel())[:, :100], 1e4 * fids[1::2, :100]) < 1e-5


def test_a_doubled_schedule_stays_one_spectrum_for_the_ipap_preprocessor(read):
    write(fids_of(in_turns(SHUFFLED)), nuslist=np.repeat(SHUFFLED, 2), PULPROG="<hsqcf3gpiaphwg>")
    assert "--turns 2" in read()[1]
    experiment, warnings = read(schedule=Path("1/nuslist"))
    assert (experiment.rows.shape, warnings) == ((1, 48, 2), "")
    assert_planes(read(turns=2)[0], SHUFFLED)


@pytest.mark.parametrize("bad", [{"turns": 0}, {"turns": "two"}, {"turns": 50}, {"turns": 2, "turn_length": 7}])
def test_turns_that_cannot_be(read, bad):
    write(fids_of(one(range(24))))
    with pytest.raises(InputError, match="turn"):
        read(**bad)


@pytest.mark.parametrize("name", ["noah2_SC", "mine"])
@pytest.mark.parametrize("listed", [None, "vclist", "nuslist"])
def test_an_unsplit_noah_run_is_refused_and_a_module_runs(read, name, listed):
    increments = SHUFFLED if listed else range(32)
    how = {"nuslist": SHUFFLED} if listed == "nuslist" else {"files": {"vclist": SHUFFLED} if listed else {}}
    write(fids_of(in_turns(increments)), NBL=2, PULPROG=f"<{name}>", **how)
    with pytest.raises(InputError, match="splitx_au"):
        read()
    for modules in (1, 2):
        write(fids_of(one(increments)), NBL=modules, PULPROG=f"<{name}>", **how)
        experiment, warnings = read()
        assert_planes(experiment, increments, [0])
        assert not warnings


def test_noah_is_refused_where_the_rows_show_fewer_modules_than_nbl(read):
    write(fids_of(in_turns(range(48))), NBL=3, PULPROG="<noah3_BSC>")
    with pytest.raises(InputError, match="splitx_au"):
        read()


def test_nbl_and_vclist_of_a_relaxation_series_are_its_planes(read):
    keys = in_turns(range(24))
    write(fids_of(keys), (6, 1), (48, 2), files={"vclist": [0, 8]}, NBL=2, AQSEQ=1, PULPROG="<hsqcnoef3gpsi3d>")
    experiment, warnings = read()
    assert_planes(experiment, range(24))
    assert not warnings


SOLVENT = 300 * np.exp((2j * np.pi * 1200 - 100) * np.arange(128) / 4000)
RECOVERY = 1 - 2 * np.exp(-np.arange(24)[:, None] / 5)
NOISE = np.random.default_rng(2).normal(0, 0.01, (24, 256)).view(complex)
ROWS = {
    "magnitude": lambda: fids_of(one(range(24), parts=1), 1) + SOLVENT,
    "series": lambda: RECOVERY * np.exp(0.7j - np.arange(128) / 30) + NOISE,  # its one line is on resonance
    "noise": lambda: NOISE,
}


@pytest.mark.parametrize(
    ("rows", "program", "transforms", "files", "is_series", "warned"),
    [
        ("magnitude", "mine", (0, 0), {}, False, False),
        ("magnitude", "cosygpqf", (6, 0), {}, False, False),
        ("magnitude", "mine", (0, 0), {"fq1list": "O 500.13\n2350"}, False, False),
        ("magnitude", "mine", (6, 0), {}, False, True),
        ("series", "mine", (0, 0), {}, True, False),
        ("series", "mine", (0, 0), {"vclist": SHUFFLED}, True, False),
        ("series", "mine", (6, 6), {"vdlist": range(24)}, True, False),
        ("series", "mine", (6, 6), {}, True, True),
        ("noise", "mine", (0, 0), {"vdlist": range(24)}, True, False),
        ("noise", "hmbcqf", (0, 0), {}, False, False),
        ("noise", "mine", (0, 0), {}, True, True),
    ],
)
def test_series_or_magnitude_data(read, rows, program, transforms, files, is_series, warned):
    write(ROWS[rows](), [1], files=files, PULPROG=f"<{program}>")
    for name, transform in zip(("procs", "proc2s"), transforms, strict=True):
        set_parameters(f"1/pdata/1/{name}", FT_mod=transform)
    experiment, warnings = read()
    assert (experiment.series, "--quadrature" in warnings) == (is_series, warned)


def test_rows_without_a_frequency_stay_magnitude_data_if_topspin_processed_them_so(read):
    write(ROWS["series"](), [1], PULPROG="<jres.ab>")
    for name in ("procs", "proc2s"):
        set_parameters(f"1/pdata/1/{name}", FT_mod=6, PH_mod=2)
    experiment, warnings = read()
    assert (experiment.quadrature, "--quadrature series" in warnings) == (("qf",), True)


def test_old_phase_sensitive_data_after_xf2_are_no_series(read):
    folder = copied("bruker/full-tppi-noesy")
    set_parameters(folder / "pdata/1/proc2s", FT_mod=0)
    assert read(folder)[0].quadrature == ("tppi",)


def test_the_many_singlets_of_a_j_resolved_spectrum_make_no_series(read):
    folder = copied("bruker/full-j-resolved")
    set_parameters(folder / "pdata/1/proc2s", FT_mod=0)
    assert read(folder)[0].quadrature == ("qf",)


def schedule_in_topspin(axes, *words):
    request = "\n".join(["schedule", "home", axes, *words])
    done = subprocess.run(
        [sys.executable, "-m", "nusecho_hosts.topspin"], input=request, capture_output=True, text=True
    )
    return done.stdout, next(Path("home/exp/stan/nmr/lists/vc").glob("*"), None)


@pytest.mark.parametrize("mode", [1, 7])
def test_topspins_schedule_gives_all_planes_the_same_increments(read, mode):
    said, path = schedule_in_topspin(f"128 6 2000 2 {mode} 1 hsqct1etf3gpsi3d", "25%")
    lines = np.loadtxt(path, int)
    assert "NusPOINTS\t32" in said
    assert "warning: the list has a column for the planes" in said
    write(fids_of([key for n, plane in lines for key in one([n], plane)]), (6, mode), (64, 1), nuslist=path.read_text())
    set_parameters("1/acqu2s", NusTD=128)
    set_parameters("1/acqu3s", NusTD=2)
    assert_planes(read()[0], sorted(set(lines[:, 0])))


def test_topspins_schedule_for_turns_and_for_a_series_of_1d_spectra():
    assert "series of 1D spectra" in schedule_in_topspin("16 7 1 t1ir")[0]
    assert np.loadtxt(schedule_in_topspin("256 6 2000 hsqcnoef3gpsi", "50%")[1]).max() < 64
