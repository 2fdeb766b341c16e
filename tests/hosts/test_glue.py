import copy
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

import nusecho
from nusecho.files import format_schedule
from nusecho.processing import Transform
from nusecho.schedules import generate
from nusecho_hosts import glue
from support import distance, error, expanded, measured, protein, stream, unstream

QUICK = {"method": "ist", "check": False}


@pytest.mark.parametrize("method", ["bayes", "firm"])
def test_all_hosts_give_the_same_numbers(run, ok, method):
    full, schedule = protein((48,)), generate(48, 16)
    blanked = full * schedule.mask()
    Path("nuslist").write_text(format_schedule(schedule))
    Path("in.ft1").write_bytes(expanded(blanked))
    want = unstream(run("pipe", "-sample", "nuslist", "-in", "in.ft1", "-method", method)[1])[1]
    assert np.array_equal(nusecho.fill(blanked, schedule, method=method), want)
    assert np.array_equal(glue.pipe(*ng.pipe.read("in.ft1"), "nuslist", method=method)[1].view(np.float32), want)
    udic = ng.fileiobase.create_blank_udic(2)
    udic[1].update(freq=True, time=False, complex=False)
    assert np.array_equal(glue.universal(udic, blanked.T, schedule, method=method, p0=0)[1].T, want)
    ok(
        "process",
        "in.ft1",
        "--schedule",
        "nuslist",
        "-o",
        "out.ft2",
        "--method",
        method,
        "--p0",
        "1=0",
        "--size",
        "1=96",
    )
    assert np.array_equal(ng.pipe.read("out.ft2")[1].T, Transform((nusecho.Axis(),))(want))


def test_3d_data_in_nmrglues_own_axis_order_and_inputs_stay_unchanged():
    full, schedule = protein((12, 10), points=8, peaks=3), generate((12, 10), 40)
    dic, data = ng.pipe.read(
        stream(np.moveaxis(full * schedule.mask(), 0, -1), [2, 1, 3], [False, True, True], [True, False, False])
    )
    before = copy.deepcopy((dic, data))
    new, filled = glue.pipe(dic, data, schedule.points.tolist(), size=[14, 10])
    assert (filled.shape, new["FDF1APOD"]) == ((20, 28, 8), 14)
    assert error(np.moveaxis(filled[:, :24], -1, 0), full) < 0.1
    assert dic == before[0]
    assert np.array_equal(data, before[1])


def test_bruker_data_are_those_of_the_ser_that_process_writes(ok):
    folder = str(measured("bruker/nus-ubiquitin-hsqc"))
    dic, data = ng.bruker.read(folder, read_pulseprogram=False)
    before = copy.deepcopy(dic)
    new, filled = glue.bruker(dic, data, phases="keep", **QUICK)
    ok("process", folder, "-o", "2", "--method", "ist", "--no-check")
    assert (new["acqus"]["FnTYPE"], new["acqu2s"]["TD"], filled.shape) == (0, 364, (364, 512))
    assert distance(filled, ng.bruker.read("2", read_pulseprogram=False)[1]) < 1e-4
    assert dic == before


def test_varian_data():
    dic, data = ng.varian.read(str(measured("varian/full-azithromycin-tocsy")), as_2d=True)
    schedule = generate(len(data) // 2, "30%")
    new, filled = glue.varian(dic, data[schedule.positions().ravel()], schedule, **QUICK)
    assert new["procpar"]["ni"]["values"] == [str(len(data) // 2)]
    assert distance(filled[:150, :200], data[:150, :200]) < 0.05


@pytest.mark.parametrize(
    ("ndim", "shape", "grid", "change"),
    [
        (2, (24, 8), (6, 6), {}),
        (3, (24, 8), (12,), {}),
        (3, (26, 8), (6, 6), {}),
        (2, (8,), (12,), {}),
        (2, (23, 8), (12,), {}),
        (2, (10, 8), (24,), {}),
        (2, (24, 8), (12,), {"ndim": 3}),
        (2, (24, 8), (12,), {0: {}}),
    ],
)
def test_a_universal_dictionary_that_does_not_fit(ndim, shape, grid, change):
    with pytest.raises(nusecho.InputError):
        glue.universal(ng.fileiobase.create_blank_udic(ndim) | change, np.ones(shape, complex), generate(grid, 6))


def test_raw_data_under_a_universal_dictionary():
    t, schedule = np.arange(64), generate(32, 12)
    indirect = np.exp((1j - 0.03) * np.arange(32)).view(float)
    full = np.outer(indirect, np.exp((-0.8j - 0.08) * t + 0.5j))
    udic, filled = glue.universal(ng.fileiobase.create_blank_udic(2), full[schedule.positions().ravel()], schedule)
    assert udic[0]["size"] == 64
    assert distance(filled[:40, :30], full[:40, :30]) < 0.05
