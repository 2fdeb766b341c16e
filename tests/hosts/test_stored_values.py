"""A stored value that cannot be right or cannot be understood gives way with a warning. A typed one is refused."""

import shutil
from collections import namedtuple
from dataclasses import replace
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from folders import assert_one_peak, bruker, set_parameters, varian_fids, write_varian
from nusecho import Axis, Schedule
from nusecho.formats import Experiment, Sampling, Stored
from nusecho_hosts.opening.finding import read_experiment
from nusecho_hosts.pipeline.recipe import Recipe
from nusecho_hosts.pipeline.sizes import Room
from nusecho_hosts.pipeline.stored_values import with_usable_values
from support import analytic, expanded, opened, record

# The test's Varian data have one frequency on both channels, so their nuclei stay unnamed.
VARIAN = {"ni": 24, "array": "phase", "phase": [1, 2], "rp": 0, "rp1": 0, "tn": None, "dn": None}
FIDS = varian_fids(np.arange(24)[:, None])


def warnings_of(ok, data, *flags):
    ok("process", data, "-o", "out.ft", "--no-check", "--overwrite", *flags)
    return record("out.ft")["warnings"]


def read(path):
    return with_usable_values(read_experiment(Path(path), Sampling()), Recipe())


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("procs", {"SI": 2**23}, "stored size"),
        ("procs", {"SI": 1}, "stored size"),
        ("proc2s", {"SI": 2**40}, "SI in proc2s"),
        ("procs", {"SI": "1 024"}, "SI in procs"),
        ("procs", {"SI": ""}, "SI in procs"),
        ("procs", {"STSI": 128, "FTSIZE": 65536, "SW_p": 4000}, "FTSIZE in procs"),
        ("procs", {"STSR": 500, "STSI": 64}, "strip"),
        ("procs", {"TDoff": 100000}, "shift"),
        ("proc2s", {"TDoff": 48}, "shift"),
        ("proc2s", {"TDoff": -2000000}, "shift"),
        ("procs", {"TDeff": 2}, "TDeff"),
        ("procs", {"WDW": 1, "LB": -5000}, "window"),
        ("proc2s", {"WDW": 1, "LB": 1e6}, "window"),
        ("procs", {"WDW": 1, "LB": "0,3"}, "LB in procs"),
        ("proc2s", {"WDW": 17}, "WDW in proc2s"),
        ("proc2s", {"WDW": 3.5}, "WDW in proc2s"),
        ("procs", {"BC_mod": 6, "BCFW": 90}, "solvent filter"),
        ("procs", {"BC_mod": 6, "COROFFS": 2500}, "COROFFS"),
        ("procs", {"BC_mod": 9}, "BC_mod in procs"),
        ("procs", {"PH_mod": 7}, "PH_mod in procs"),
        ("procs", {"PHC0": "nan"}, "PHC0 in procs"),
        ("proc2s", {"REVERSE": "maybe"}, "--neg 1"),
        ("proc2s", {"SF": 0}, "--center 1=PPM"),
    ],
)
def test_a_bruker_value_gives_way(ok, name, values, words):
    bruker((6,), (24,), nus=False)
    set_parameters(f"1/pdata/1/{name}", **values)
    (warning,) = warnings_of(ok, "1")
    assert words in warning
    assert_one_peak()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"fn": 2**20}, "stored size"),
        ({"fn1": 1e11}, "stored size"),
        ({"fn": "auto"}, "fn in procpar"),
        ({"lsfid": 100}, "shift"),
        ({"lsfid1": 23}, "shift"),
        ({"lb": -9000}, "window"),
        ({"sb1": 0.01, "sbs1": 5}, "window"),
        ({"gf": 1e-9}, "window"),
        ({"ssfilter": 9000}, "solvent filter"),
        ({"fpmult": 1e4}, "first point"),
        ({"dmg1": "abs"}, "dmg1 in procpar"),
        ({"dcrmv": "sure"}, "dcrmv in procpar"),
        ({"lp": "?"}, "lp in procpar"),
        ({"sw": 0, "at": 0.025}, "np and at"),
    ],
)
def test_a_varian_value_gives_way(ok, values, words):
    write_varian(FIDS, **VARIAN | values)
    (warning,) = warnings_of(ok, "v.fid")
    assert words in warning
    assert_one_peak(center=0)


def test_a_flag_in_its_place_needs_no_warning_and_can_be_refused(ok, refused):
    bruker((6,), (24,), nus=False)
    set_parameters("1/pdata/1/proc2s", SI=2**23, WDW=17)
    assert not warnings_of(ok, "1", "--size", "1=64", "--window", "1=cos")
    refused("--size", "process", "1", "-o", "typed.ft", "--size", "1=1000000")


def test_raw_output_is_made_in_spite_of_such_values(ok):
    bruker((6,), (24,))
    set_parameters("1/pdata/1/procs", SI=2**22, WDW=1, LB=-5000, TDoff=9000)
    ok("process", "1", "-o", "2", "--method", "ist", "--no-check")
    assert not warnings_of(ok, "2")
    assert_one_peak()


def test_choices_may_be_spelt_out():
    bruker((5,), (24,), nus=False)
    set_parameters("1/pdata/1/proc2s", WDW=4, SSB=2, PH_mod=2, REVERSE="yes")
    numbered = read("1")
    set_parameters("1/pdata/1/proc2s", WDW="QSINE", SSB="<2>", PH_mod="<mc>", REVERSE="TRUE")
    set_parameters("1/acqu2s", FnMODE="States-TPPI")
    spelt = read("1")
    assert (spelt.axes, spelt.stored) == (numbered.axes, numbered.stored)
    assert (spelt.axes[0].negate, spelt.stored[1].magnitude, spelt.stored[1].window.text) == (True, True, "sp:0.5,1,2")
    write_varian(FIDS, **VARIAN, dmg1="AV1", dcrmv="Yes")
    assert (read("v.fid").stored[0].offset, read("v.fid").stored[1].magnitude) == (True, True)


def test_a_damaged_processing_file_is_left_out(ok):
    bruker((6,), (24,), nus=False)
    Path("1/pdata/1/proc2").write_bytes(b"\0\1\2 and more")
    assert "damaged" in ok("process", "1", "-o", "1/pdata/2", "--no-check")


def test_the_size_of_the_transform_follows_from_the_width_of_a_strip():
    bruker((6,), (24,), nus=False)
    set_parameters("1/pdata/1/procs", SI=64, STSI=64, STSR=32, SW_p=1000)  # XWIN-NMR has no FTSIZE
    assert (read("1").stored[0].size, read("1").stored[0].strip) == (256, (0.125, 0.375))


def test_the_place_of_the_solvent_filter_is_read_and_written(ok):
    write_varian(FIDS, **VARIAN, ssfilter=100, sslsfrq=-900)
    assert (read("v.fid").stored[0].solvent, read("v.fid").stored[0].solvent_offset) == (1, -900)
    bruker((6,), (24,), nus=False)
    set_parameters("1/pdata/1/procs", BC_mod=5, BCFW=0.3, COROFFS=-1200, TDeff=160)
    assert read("1").stored[0].solvent_offset == -1200
    for number, flags, expected in (
        (2, (), [5, 0.3, -1200, 160]),
        (3, ("--solvent", 0.5), [6, 0.5, -1200, 160]),
        (4, ("--solvent", "off"), [0]),
    ):
        ok("process", "1/pdata/1", "-o", f"1/pdata/{number}", "--no-check", *flags)
        for name in ("procs", "proc"):
            written = ng.bruker.read_jcamp(f"1/pdata/{number}/{name}")
            assert [written[key] for key in ("BC_mod", "BCFW", "COROFFS", "TDeff")][: len(expected)] == expected


@pytest.mark.parametrize(("values", "is_warning"), [({"ME_mod": 2, "NCOEF": 8}, False), ({"ME_mod": 4}, True)])
def test_only_a_step_that_is_missed_draws_a_warning(ok, values, is_warning):
    bruker((6,), (24,), nus=False)
    set_parameters("1/pdata/1/proc2s", **values)
    assert "linear prediction" in ok("process", "1", "-o", "out.ft", "--no-check")
    assert bool(record("out.ft")["warnings"]) == is_warning


def cube(*sizes):
    axes = [Axis(sw=2000, obs=100, center=0)] * 3
    experiment = Experiment.from_array(np.ones((1024, 4, 512), complex), Schedule.full([32, 32]), axes[0], axes[1:])
    return replace(experiment, stored=tuple(Stored(size=size) for size in sizes))


def sizes_of(experiment, recipe=None, **room):
    return [stored.size for stored in with_usable_values(experiment, recipe or Recipe(), Room(**room)).stored]


def test_sizes_that_are_too_large_together_give_way(monkeypatch, caplog):
    assert sizes_of(cube(1024, 256, 256)) == [1024, 256, 256]
    assert not caplog.text
    assert sizes_of(cube(1024, 4096, 256)) == [1024, None, 256]
    assert sizes_of(cube(1024, 4096, 256), Recipe(ppm=(1, 0.9))) == [1024, 4096, 256]
    assert sizes_of(cube(16384, 64, 64), memory=2**28) == [None, 64, 64]
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("usage", "free")(2**27 + 2**26))
    assert sizes_of(cube(1024, 512, 128), out=Path("out.ft3")) == [1024, None, 128]
    assert sizes_of(cube(8192, 512, 128), out=Path("2"), reversible=True) == [None, 512, 128]


def test_a_stored_size_is_no_reason_to_refuse_a_small_disk(ok, monkeypatch):
    bruker((6,), (24,), nus=False)
    set_parameters("1/pdata/1/proc2s", SI=8192)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("usage", "free")(2**20))
    (warning,) = warnings_of(ok, "1")
    assert "would not fit on the disk" in warning
    assert len(assert_one_peak()) == 64


@pytest.mark.parametrize(
    ("words", "name"),
    [({475: 5}, "FDF1AQSIGN"), ({55: 7}, "FDF1QUADFLAG"), ({256: 9}, "FD2DPHASE"), ({229: 0}, "width")],
)
def test_an_nmrpipe_word_that_is_not_understood_is_named(ok, words, name):
    scales = {119: 600, 218: 60.8, 66: 8, 67: 118, 101: 3800}
    Path("in.ft1").write_bytes(expanded(analytic([16], [[0.3]], np.hanning(16)[:, None]), more=scales | words))
    assert [warning for warning in warnings_of(ok, "in.ft1") if name in warning]
    assert opened("out.ft")[0].any()
