"""Separate experiments as the planes of one series."""

import csv
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from folders import set_parameters
from nusecho import Axis, InputError, Schedule
from nusecho.formats import Experiment, Sampling
from nusecho.schedules import generate
from nusecho_hosts import process
from nusecho_hosts.opening.finding import read_experiment
from support import distance, measured, opened, record

SHIFTS = np.array([(8.6, 121.0, 55), (7.9, 112.5, 60), (7.2, 127.0, 52), (8.2, 115.0, 48), (9.1, 118.0, 57)])
AXES = (
    Axis(label="1H", sw=3000.0, obs=600.0, center=8.0, p0=20.0, p1=40.0),
    Axis(label="15N", sw=1800.0, obs=60.8, center=118.0, p0=-90.0, p1=180.0),
    Axis(label="13C", sw=4000.0, obs=150.9, center=54.0, negate=True),
)


def recorded(seed, points=24, grid=(48,), scans=4, gain=1.0, height=1.0, turn=0.0, offsets=(0, 0, 0), delay=0):
    """Return an experiment by the textbook: the signal grows with the scans, and the noise with their root."""
    schedule = generate(grid, points, seed=seed) if points else Schedule.full(grid)
    axes = [replace(axis, center=axis.center + by) for axis, by in zip(AXES[: 1 + len(grid)], offsets, strict=False)]
    fids = 0
    for peak in SHIFTS:
        parts = np.ones((len(schedule), 1))
        for k, axis in enumerate(axes):
            frequency = (peak[k] - axis.center) * axis.obs / axis.sw
            t = schedule.points[:, k - 1] if k else np.arange(256) - delay
            phase = np.radians(axis.p0 + axis.p1 * (0.5 - frequency) + turn * (not k))
            line = np.exp(2j * np.pi * frequency * t - 1j * phase - t / 50 + 1j * np.pi * delay * (not k)) * (t >= 0)
            line = line.conj() if axis.negate else line
            if k:
                parts = np.hstack([parts * line.real[:, None], parts * line.imag[:, None]])
            else:
                direct = line
        fids = fids + parts[..., None] * direct
    noise = np.random.default_rng(seed).standard_normal((*fids.shape, 2)) @ [1, 1j]
    fids = gain * (scans * height * fids + 0.2 * np.sqrt(scans) * noise)
    return Experiment.from_array(fids, schedule, axes[0], axes[1:], scans=scans, gain=gain, delay=delay)


def peak_error(got, want):
    return distance(got[abs(want) > 0.1 * abs(want).max()], want[abs(want) > 0.1 * abs(want).max()])


def test_heights_compare_whatever_the_scans_gain_and_schedule_and_each_plane_has_its_own_error_bars():
    planes = [recorded(1), recorded(2, 16, scans=64, gain=0.5, height=0.5), recorded(3, None, gain=8, height=-1)]
    series, full = process(planes, at=SHIFTS[:, :2], uncertainty=True), process(recorded(4, None)).data
    for plane, height in zip(series.data, (1, 0.5, -1), strict=True):
        assert peak_error(plane, height * full) < 0.06
    assert series.heights.height / series.heights.height[:, :1] == pytest.approx(
        np.tile([1, 0.5, -1], (5, 1)), rel=0.05
    )
    listed = series.record["processing"]["experiments"]
    assert [one["factor"] for one in listed] == [1, 0.125, 0.125]
    assert [one["noise"] for one in listed] == pytest.approx([1, 0.25, 1], rel=0.1)
    quiet = np.median(series.deviation.data, axis=(1, 2))
    assert quiet[1] / quiet[0] == pytest.approx(0.25, rel=0.3)


def test_the_verdict_is_that_of_the_plane_with_the_fewest_samples():
    assert process([recorded(1, None, height=2), recorded(2, 3)]).record["check"]["verdict"] != "sound"


@pytest.mark.parametrize(("grid", "delay"), [((48,), 0), ((48,), 6), ((12, 10), 0)])
def test_other_carriers_are_brought_to_the_axes_of_the_first(grid, delay):
    first, other = (
        recorded(k, None, grid, offsets=by, delay=delay) for k, by in enumerate([(0, 0, 0), (0.31, -2.2, 1.7)])
    )
    series = process([first, other], p0={0: 20 + 360 * delay})
    assert peak_error(series.data[1], series.data[0]) < 0.03
    assert series.record["processing"]["experiments"][1]["offsets"] == pytest.approx([0.31, -2.2, 1.7][: 1 + len(grid)])


@pytest.mark.parametrize(("turn", "is_guess"), [(35, False), (-100, True), (100, True)])
def test_another_direct_phase_is_found(turn, is_guess):
    series = process([recorded(1), recorded(2, turn=turn)])
    assert peak_error(series.data[1], series.data[0]) < 0.1
    assert any("in experiment 2, the direct phase is far" in text for text in series.record["warnings"]) == is_guess


def test_a_phase_that_few_samples_leave_in_doubt_is_taken_from_the_first_experiment(ok):
    first, mutant = (measured(f"companions/sod1-{name}-600.fid") for name in ("wild", "d90a"))
    ok("undersample", mutant, "-o", "few.fid", "--points", 16)
    apart = process([first, mutant], ppm=(9.8, 8.6)).record["processing"]["experiments"][1]["phase"][0]
    series = process([first, "few.fid"], ppm=(9.8, 8.6))
    assert series.record["processing"]["experiments"][1]["phase"][0] == pytest.approx(apart, abs=8)
    assert series.data[1].min() > -0.2 * series.data[1].max()


def test_stored_phases_with_which_spectra_were_made_are_followed():
    def phased(experiment, p0, indirect=-90.0):
        stored = [replace(one, phased=True) for one in experiment.stored]
        axes = (replace(experiment.axes[0], p0=indirect),)
        return replace(experiment, direct=replace(experiment.direct, p0=p0), axes=axes, stored=stored)

    first, other = phased(recorded(1), 20.0), recorded(2, turn=150)
    for second in (phased(other, 170.0), phased(other, -10.0, 90.0)):
        series = process([first, second])
        assert peak_error(series.data[1], series.data[0]) < 0.06
    with pytest.raises(InputError, match="differ in the stored phases of indirect 1 15N"):
        process([first, phased(other, 170.0, 0.0)])


def test_what_does_not_match_is_named():
    first = recorded(1)
    for words, other in {
        "their nuclei: 15N and 13C": replace(first, axes=(replace(AXES[1], label="13C"),)),
        "the width of indirect 1 15N: 1800 Hz and 1900 Hz": replace(first, axes=(replace(AXES[1], sw=1900.0),)),
        "the frequency of direct 1H": replace(first, direct=replace(AXES[0], obs=800.0)),
        "their grids: 48 and 40": recorded(2, grid=(40,)),
        "their dimensions: 2D and 3D": recorded(2, grid=(8, 8)),
        "the centres of indirect 1 15N are 9.00 ppm apart": recorded(2, offsets=(0, 9)),
        "experiment 2 is a series already": replace(first, series=True),
    }.items():
        with pytest.raises(InputError, match=words):
            process([first, other])
    assert (
        "number of scans of experiment 2 is not known"
        in process([first, replace(first, scans=None)]).record["warnings"][0]
    )


def test_the_command_with_its_tables_report_and_gate(ok, refused, hsqc):
    shutil.copytree(hsqc, "data/2")
    set_parameters("data/2/acqus", NS=2, RG=4, NC=1)  # twice the numbers, from eight times the scans and gain
    line = ("process", hsqc, "data/2", "--ppm", 9, 7, "--size", "direct=512")
    extras = ("--peaks", "peaks.csv", "--at", "hsqc.tab", "--plane-values", "0s,1s", "--report", "r.html")
    assert "data/2 by 0.125 (scans 2, gain 4)" in ok(*line, "-o", "out.ft3", *extras, "--fit", "decay")
    data = opened("out.ft3")[0]
    assert distance(data[1], data[0] / 4) < 0.02
    for table in ("peaks.csv", "out.ft3.heights.csv"):
        first, second = list(csv.DictReader(Path(table).read_text().splitlines()))[:2]
        assert float(second["DELAY"]) == 1
        for column in ("HEIGHT", "DSERIES"):
            assert float(second[column]) == pytest.approx(float(first[column]) / 4, rel=0.3)
    assert [one["input"] for one in record("out.ft3")["processing"]["experiments"]] == [str(hsqc), str(Path("data/2"))]
    assert "multiplied by 0.125" in Path("r.html").read_text(encoding="utf-8")
    refused("is an input", *line, "-o", "new.ft3", "--peaks", "data/2/nuslist", "--overwrite")
    refused("cannot hold several", *line, "-o", "data/1/pdata/7")
    refused("cannot hold several", "process", hsqc, "data/2", "-o", "data/9")
    refused("nowhere does not exist", "process", hsqc, "nowhere", "-o", "new.ft3")


def test_referencing_that_differs_at_one_carrier_is_followed_unless_the_centre_is_given():
    def at_carrier(experiment):
        return replace(experiment, stored=(replace(experiment.stored[0], carrier=600.0048), experiment.stored[1]))

    first = at_carrier(recorded(1, None))
    other = replace(first, direct=replace(first.direct, center=8.1))
    moved = process([first, other])
    tops = moved.ppm(0)[moved.data[:, :, moved.ppm(0) > 8.9].max(axis=1).argmax(axis=1)]
    assert tops == pytest.approx([9.1, 9.2], abs=0.01)
    assert "give --center direct=8.0000" in moved.record["warnings"][0]
    assert distance(*process([first, other], center={0: 8.0}).data) < 1e-5


def test_scans_and_gains_of_the_vendors():
    bruker = read_experiment(measured("companions/titration-8"), Sampling())
    assert (bruker.scans, bruker.gain) == (16, 362)
    varian = read_experiment(measured("varian/full-azithromycin-tocsy"), Sampling())
    assert (varian.scans, varian.gain) == pytest.approx((2, 10 ** (20 / 20)))
