"""Stored linear prediction and baseline correction, against the signal that a longer or a cleaner run would give."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from folders import bruker, jcamp, set_parameters, varian_fids, write_varian
from nusecho import Axis, InputError, Schedule
from nusecho.formats import Experiment, Sampling, Stored
from nusecho.processing import Baseline
from nusecho_hosts import process
from nusecho_hosts.opening.finding import read_experiment
from support import distance, opened, record

PREDICTION = {"ME_mod": 2, "NCOEF": 8}
STATES = {"array": "phase", "phase": [1, 2], "rp": 0, "rp1": 0, "fn1": 256}


def stored(path="1"):
    return read_experiment(Path(path), Sampling()).stored


def change_ser(change):
    fids = np.fromfile("1/ser", "<i4").reshape(-1, 256).astype(float).view(complex)
    change(fids)
    fids.view(float).astype("<i4").tofile("1/ser")


@pytest.mark.parametrize(("mode", "nus"), [(6, False), (5, True), (3, False), (1, False)])
def test_stored_prediction_gives_the_spectrum_of_a_longer_run(ok, mode, nus):
    bruker((mode,), (40,), nus=False)
    long = process("1").data
    bruker((mode,), (20,), nus)
    set_parameters("1/pdata/1/proc2s", LPBIN=40 if mode == 1 else 80, **PREDICTION)
    assert "extended from 20 to 40" in ok("process", "1", "-o", "out.ft2")
    assert distance(opened("out.ft2")[0], long) < 0.08
    assert "extended" not in ok("process", "1", "-o", "off.ft2", "--extend", "off")
    assert distance(opened("off.ft2")[0], long) > 0.2
    assert np.array_equal(process("1", extend=False).data, opened("off.ft2")[0])


def test_the_error_bars_cover_the_extension():
    bruker((6,), (48,), nus=False)
    long = process("1", window="none").data
    bruker((6,), (12,), nus=False)
    set_parameters("1/pdata/1/proc2s", LPBIN=96, **PREDICTION)
    ours = process("1", window="none", uncertainty=True)
    peak = abs(long) > 0.05 * long.max()
    assert np.mean(abs(ours.data - long)[peak] < 2 * ours.deviation.data[peak]) > 0.85
    assert ours.deviation.data[peak].mean() > 1.2 * np.median(ours.deviation.data)


@pytest.mark.parametrize(
    ("values", "flags", "increments"),
    [
        ({"LPBIN": 0}, {}, 48),
        ({"LPBIN": 72}, {}, 36),
        ({"LPBIN": 48, "TDeff": 48}, {}, 24),  # predicted from fewer increments than there are
        ({"LPBIN": 96, "NCOEF": 0}, {}, 24),
        ({"LPBIN": 96, "SI": 32}, {}, 32),
        ({"LPBIN": 96}, {"size": {1: 24}}, 24),
        ({"LPBIN": 96}, {"count": 10}, 20),
        ({"LPBIN": 96}, {"extend": 30}, 30),
        ({"LPBIN": 96}, {"extend": {1: "off"}}, 24),
    ],
)
def test_the_length_of_the_prediction(values, flags, increments):
    bruker((6,), (24,), nus=False)
    set_parameters("1/pdata/1/proc2s", **PREDICTION | values)
    made = process("1", **flags).record
    assert (list(made["size"]), made["warnings"]) == ([increments], [])


@pytest.mark.parametrize(("typed", "factor"), [({"LPBIN": 48}, 2), ({"LPBIN": 144}, 3), ({"ME_mod": 0}, 1)])
def test_a_prediction_that_is_only_typed_counts(typed, factor):
    bruker((6,), (24,))
    Path("1/pdata/1/proc2s").unlink()
    jcamp("1/pdata/1/proc2", **PREDICTION | typed, FT_mod=4, ABSG=5, ABSF1=1000, ABSF2=-1000)
    assert (stored()[1].prediction, stored()[1].baseline) == (factor, None)


def test_values_that_cannot_be_right_give_way(ok):
    bruker((6,), (24,))
    set_parameters("1/pdata/1/proc2s", LPBIN=5000, FT_mod=6, ABSG=9, **PREDICTION)
    said = ok("process", "1", "-o", "out.ft2")
    assert "ends at 96 increments" in said
    assert "the degree 9" in said
    assert "warning" not in ok("process", "1", "-o", "given.ft2", "--extend", 48, "--baseline", "off")


def test_varians_prediction_and_its_window():
    write_varian(varian_fids(np.arange(40)[:, None]), ni=40, sb1=-0.02, sbs1=-0.02, **STATES)
    long = process("v.fid").data
    write_varian(varian_fids(np.arange(20)[:, None]), ni=20, sb1=-0.01, sbs1=-0.01, **STATES)
    short, prediction = process("v.fid").data, {"proc1": "lp", "lpopt1": "f", "lpext1": 20, "sb1": -0.02, "sbs1": -0.02}
    write_varian(varian_fids(np.arange(20)[:, None]), ni=20, strtext1=21, **prediction, **STATES)
    assert distance(process("v.fid").data, long) < 0.03
    assert distance(process("v.fid", extend="off").data, short) < 1e-5
    write_varian(varian_fids(np.arange(40)[:, None]), ni=40, strtext1=21, **prediction, **STATES)
    assert distance(process("v.fid").data, long) < 1e-5  # it would only replace measured increments


def test_brukers_outputs_keep_both_steps(ok):
    bruker((6,), (24,))
    set_parameters("1/pdata/1/proc2s", LPBIN=96, **PREDICTION)
    set_parameters("1/pdata/1/procs", FT_mod=6, ABSG=3, ABSF1=65, ABSF2=40)
    ok("process", "1", "-o", "2")
    ok("process", "1", "-o", "1/pdata/2")
    assert read_experiment(Path("2"), Sampling()).schedule == Schedule.full(24)
    for path in ("2", "1/pdata/2"):
        assert (stored(path)[1].prediction, stored(path)[0].baseline, stored(path)[0].baseline_range) == (
            2,
            3,
            (65, 40),
        )
    ok("process", "1", "-o", "1/pdata/3", "--extend", "off", "--baseline", "off")
    ok("process", "1", "-o", "3", "--extend", 48)
    assert [stored("1/pdata/3")[1].prediction, stored("1/pdata/3")[0].baseline, stored("3")[1].prediction] == [
        1,
        None,
        1,
    ]


def rolling(nus=True):
    """Write the folder 1 with wrong first points in each FID, and return the spectrum that right ones give."""
    bruker((6,), (24,), nus)
    clean = process("1").data
    change_ser(lambda fids: np.multiply(fids[:, :2], [5, 1.5], out=fids[:, :2]))
    return clean


def test_a_rolling_baseline_goes_where_that_is_stored_or_asked_for(ok):
    clean = rolling()
    rolled, asked = (process("1", **flags).data for flags in ({}, {"baseline": {"direct": True}}))
    assert distance(asked, clean) < 0.15 < 0.5 < distance(rolled, clean)
    set_parameters("1/pdata/1/procs", FT_mod=6, ABSG=5)
    assert "baseline of degree 5" in ok("process", "1", "-o", "out.ft2")
    assert np.array_equal(opened("out.ft2")[0], asked)
    assert record()["processing"]["direct"]["baseline"] == 5
    assert np.array_equal(process("1", baseline=False).data, rolled)
    cut = process("1", ppm=(60, 54))
    first = abs(opened("out.ft2")[1][1] - cut.ppm(0)[0]).argmin()
    assert distance(cut.data, asked[:, first : first + cut.sizes[0]]) < 0.02


def test_only_the_stored_range_is_corrected(ok):
    rolling(nus=False)
    rolled = process("1")
    set_parameters("1/pdata/1/procs", FT_mod=6, ABSG=0, ABSF1=48, ABSF2=35)
    changed = abs(process("1").data - rolled.data).max(axis=0) > 1e-4 * rolled.data.max()
    assert rolled.ppm(0)[changed][[0, -1]] == pytest.approx([48, 35], abs=0.35)
    set_parameters("1/pdata/1/procs", ABSF1=10, ABSF2=0)
    assert "lies outside the direct axis" in ok("process", "1", "-o", "out.ft2")


@pytest.mark.parametrize("out", ["out.ft2", "1/pdata/2"])
def test_an_indirect_offset_goes(ok, out):
    bruker((4,), (48,), nus=False)
    clean = process("1").data
    change_ser(lambda fids: np.multiply(fids[:2], 3, out=fids[:2]))
    assert distance(process("1").data, clean) > 0.3
    ok("process", "1", "-o", out, "--baseline")
    if out == "out.ft2":
        assert distance(opened(out)[0], clean) < 0.12
    else:
        assert np.corrcoef(np.fromfile(f"{out}/2rr", "<i4"), clean.ravel())[0, 1] > 0.99


def test_each_baseline_is_announced_once_with_the_flag_that_leaves_it_out(ok):
    bruker((4,), (48,), nus=False)
    shutil.copytree("1", "2")

    def announced(*words):
        messages = ok("process", *words, "-o", "out.ft2", "--overwrite")
        return re.findall(r"a baseline of degree (\d) is subtracted .* --baseline (\S+) leaves", messages)

    assert announced("1") == []
    assert announced("1", "--baseline") == announced("1", "2", "--baseline") == [("5", "direct=off"), ("1", "1=off")]
    assert announced("1", "--baseline", "2", "--baseline", "direct=off") == [("2", "1=off")]
    assert "1=off" not in dict(announced("1", "--baseline", "--magnitude")).values()


def test_a_batch_takes_both_flags(ok):
    rolling()
    set_parameters("1/pdata/1/proc2s", **PREDICTION)
    shutil.move("1", "data/1")
    ok("batch", "data", "-o", "results", "--extend", "off", "--baseline")
    made = record("results/1.ft2")
    assert (made["size"], made["processing"]["direct"]["baseline"]) == ([24], 5)


def test_a_series_of_1d_spectra_is_corrected_too():
    fids = np.outer([-1, -0.3, 0.5, 1], np.exp((0.8j - 0.02) * np.arange(256)))[:, None, None]
    direct = Axis(label="1H", sw=4000.0, obs=400.0, center=5.0)

    def spectra(first, degree):
        wrong = fids * np.r_[first, np.ones(255)]
        experiment = Experiment.from_array(wrong, Schedule.full(1), direct, [], stored=(Stored(baseline=degree),))
        return process(experiment, p0=0, p1=0).data

    assert distance(spectra(9, 0), spectra(1, None)) < 0.05 < 0.5 < distance(spectra(9, None), spectra(1, None))


@pytest.mark.parametrize("value", ["7", "2.5", "flat", "4=1"])
def test_a_wrong_degree_is_refused(refused, value):
    bruker((6,), (24,))
    refused("--baseline", "process", "1", "-o", "out.ft2", f"--baseline={value}")


def test_the_fit_passes_under_the_peaks_and_is_one_linear_map():
    rng, x = np.random.default_rng(0), np.linspace(-1, 1, 512)
    peaks = rng.uniform(0, 100, (20, 8)) @ np.exp(-(((x - rng.uniform(-0.9, 0.9, (8, 1))) / 0.01) ** 2))
    curves = rng.normal(0, 5, (20, 4)) @ np.vander(x, 4).T
    spectra = peaks + curves + rng.normal(0, 0.1, peaks.shape)
    fit = Baseline.of(spectra, 3)
    assert abs(fit(spectra) - curves).max() < 0.1
    assert np.allclose(fit(spectra[0] - 2 * spectra[1]), fit(spectra[0]) - 2 * fit(spectra[1]))
    assert abs(Baseline.of(spectra[:, None], 3)(spectra[:, None])[:, 0] - curves).max() < 0.1
    assert not Baseline.of(np.zeros((2, 64)), 3)(np.zeros(64)).any()
    with pytest.raises(InputError, match="over 3 points"):
        Baseline.of(np.ones((2, 3)), 3)
