"""`nusecho watch`, on folders that are written as a spectrometer is thought to write them."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from folders import bruker, copied, jcamp, set_parameters, varian
from nusecho import Check, Schedule
from nusecho.formats import Sampling
from nusecho_hosts.opening.finding import read_experiment
from nusecho_hosts.pipeline.recipe import Recipe
from nusecho_hosts.watching import judge
from nusecho_hosts.watching.follow import Ending, Watch
from nusecho_hosts.watching.looks import Look
from nusecho_hosts.watching.pace import Pace
from spectrometer import STRIDE, recording, set_up

QUICK = ("--every", 0.05, "--stall", 0.1)
# This suffices where only the reading of a measured folder is tested.
SMALL = Recipe(size={0: 128}, extend={1: None})


def watching(path="1", **keywords):
    """Return a watch, and a list that gets the experiment of each of its looks."""
    seen = []
    return Watch(path=Path(path), tell=lambda _, prepared: seen.append(prepared.direct.experiment), **keywords), seen


def assert_begins(whole, seen, samples):
    """The experiment that was seen has the first samples of the finished one, on its grid and with its axes."""
    assert seen.schedule == whole.schedule[:samples]
    assert [axis.sw for axis in seen.axes] == pytest.approx([axis.sw for axis in whole.axes], rel=0.003)
    assert seen.delay == pytest.approx(whole.delay, abs=0.01)
    got, want = seen.fids(seen.rows.ravel()), whole.fids(whole.rows[:, :samples].ravel())
    np.testing.assert_allclose(got / abs(got).max(), want / abs(want).max())


def finished(folder="1"):
    shutil.copytree(folder, "finished")
    return read_experiment(Path("finished"), Sampling())


def cut(path, size, preallocated):
    whole = Path(path).read_bytes()
    Path(path).write_bytes(whole[:size].ljust(len(whole) * preallocated, b"\0"))


def looks(out):
    return [json.loads(line) for line in out.splitlines()]


@pytest.mark.parametrize(("modes", "grid"), [([6], [48]), ([1], [48]), ([5, 6], [8, 6])])
@pytest.mark.parametrize(("status", "preallocated"), [(0, True), (1, False), (3, True), (4096, False)])
def test_a_half_written_fid_waits_and_the_status_td_is_ignored(modes, grid, preallocated, status):
    each = bruker(modes, grid) // 24
    whole = finished()
    set_parameters("1/acqu2s", TD=status)
    cut("1/ser", (12 * each - 1) * 1024 + 401, preallocated)
    watch, seen = watching()
    assert watch.poll() is None
    assert_begins(whole, seen[0], 11)
    assert (watch.looks[0].samples, watch.looks[0].planned) == (11, 24)
    assert watch.poll() is None
    assert len(seen) == 1
    shutil.copyfile("finished/ser", "1/ser")
    assert watch.poll() == Ending.COMPLETE
    assert_begins(whole, seen[1], 24)


@pytest.mark.parametrize("name", ["nus-ubiquitin-hsqc", "nus-magnitude-hmbc"])
@pytest.mark.parametrize("status", ["missing", "half written", "stale"])
def test_the_set_up_stands_in_for_the_status(name, status):
    whole = finished(folder := copied(f"bruker/{name}"))
    for path in (folder / "acqus", folder / "acqu2s"):
        if status == "stale":
            set_parameters(path, TD=256, FnTYPE=0, NusTD=64, PULPROG="<cosygpqf>")
            os.utime(path, (0, 0))
        else:
            path.unlink() if status == "missing" else cut(path, 300, False)
    cut(folder / "ser", (folder / "ser").stat().st_size // 2, True)
    watch, seen = watching(folder, recipe=SMALL)
    watch.poll()
    assert_begins(whole, seen[0], len(whole.schedule) // 2)
    assert ("earlier run" in " ".join(watch.looks[0].warnings)) == (status == "stale")


@pytest.mark.parametrize(("flags", "increments"), [((), 96), (("--extend", "off"), 48), (("--extend", 60), 60)])
def test_stored_prediction_counts_unless_it_is_turned_off(ok, monkeypatch, flags, increments):
    bruker([6], [48])
    set_parameters("1/pdata/1/proc2s", LPBIN=192, ME_mod=2, NCOEF=32, FT_mod=6)
    judged, prepare = [], judge.prepare
    monkeypatch.setattr(judge, "prepare", lambda *given: judged.append(prepare(*given)) or judged[-1])
    ok("watch", "1", *QUICK, *flags)
    assert judged[-1].job.size == (increments,)


def test_a_grid_that_is_too_small_or_missing_is_refused_with_its_source(refused):
    bruker([6], [48])
    set_parameters("1/acqu2s", NusTD=20)
    refused("The grid comes from NusTD 20 in acqu2s.", "watch", "1", *QUICK)
    Path("1/acqu2s").rename("1/acqu2")
    set_parameters("1/acqu2", TD=48)
    refused("The grid comes from TD 48 in acqu2.", "watch", "1", *QUICK)
    Path("1/acqu2").unlink()
    refused("no complete acqu2 or acqu2s, from whose TD the grid comes", "watch", "1", *QUICK)


def test_a_set_up_that_was_edited_after_the_run_is_not_believed():
    bruker([6], [48])
    whole = finished()
    jcamp("1/acqu", TD=512, FnTYPE=0)
    os.utime("1/acqu", (time.time() + 60,) * 2)
    watch, seen = watching()
    watch.poll()
    assert_begins(whole, seen[0], 24)


@pytest.mark.parametrize("dtype", ["<i4", ">i4", "<f8", ">f8"])
def test_without_a_status_the_numbers_show_their_type(dtype):
    bruker([4], [48], dtype=dtype)
    whole = finished()
    Path("1/acqus").rename("1/acqu")
    set_parameters("1/acqu", DTYPA=0, BYTORDA=0)
    watch, seen = watching()
    watch.poll()
    assert_begins(whole, seen[0], 24)


def test_fids_without_padding():
    count = bruker([4], [48])
    whole = finished()
    np.fromfile("1/ser", "<i4").reshape(count, -1)[:, :200].tofile("1/ser")
    watch, seen = watching()
    assert watch.poll() == Ending.COMPLETE
    assert_begins(whole, seen[0], 24)


def test_a_sample_of_a_series_needs_all_its_planes():
    bruker([4], [48], aqseq=1, planes=(1, 0.5, 0.2))
    whole = finished()
    cut("1/ser", (10 * 6 + 4) * 1024, False)
    watch, seen = watching()
    watch.poll()
    assert_begins(whole, seen[0], 10)


def test_planes_that_the_schedule_lists_keep_the_order_of_the_recording():
    bruker([4], [48], planes=(1, 0.5))
    set_parameters("1/acqu3s", NusTD=2)
    points = np.loadtxt("1/nuslist", int)
    np.savetxt("1/nuslist", [(point, plane) for point in points for plane in (0, 1)], "%d")
    ser, (watch, seen) = np.fromfile("1/ser", "<i4").reshape(2, 24, -1).swapaxes(0, 1), watching()
    for samples in (10, 14):
        ser[:samples].tofile("1/ser")
        watch.poll()
    assert [look.samples for look in watch.looks] == [10, 14]
    assert (len(seen[1].rows), seen[1].schedule) == (2, Schedule(points[:14], 48))


def test_spectra_in_turns_are_not_complete_at_half_of_the_run():
    count = bruker([4], [48])
    np.repeat(np.fromfile("1/ser", "<i4").reshape(count, -1), 2, axis=0).tofile("1/ser")
    set_parameters("1/acqus", PULPROG="<hsqcnoef3gpsi>")
    cut("1/ser", count * 1024, False)
    watch, seen = watching()
    assert watch.poll() is None
    assert seen[0].rows.shape == (2, 12, 2)


def test_a_uniform_run_is_judged_on_the_grid_that_is_planned():
    bruker([4], [32], nus=False)
    jcamp("1/acqu2", TD=64)
    ser = Path("1/ser").read_bytes()
    set_parameters("1/acqu2s", TD=2)
    cut("1/ser", 24 * 1024, False)
    watch, seen = watching()
    watch.poll()
    assert seen[0].schedule == Schedule(range(12), 32)
    Path("1/ser").write_bytes(ser)
    assert watch.poll() == Ending.COMPLETE
    assert "nothing is missing" in str(watch.looks[-1])


@pytest.mark.parametrize("preallocated", [False, True])
@pytest.mark.parametrize("generation", ["sampling", "SPARSE"])
def test_varian_in_an_experiment_of_vnmrj(generation, preallocated):
    varian([8, 6], "phase,phase2", generation)
    whole = finished("v.fid")
    cut("v.fid/fid", 32 + 47 * 828 + 500, preallocated)
    Path("exp2").mkdir()
    Path("v.fid").rename("exp2/acqfil")
    Path("exp2/acqfil/procpar").rename("exp2/curpar")
    for path in ("exp2", "exp2/acqfil/fid"):
        watch, seen = watching(path)
        assert watch.poll() is None
        assert_begins(whole, seen[0], 11)


def test_a_varian_block_that_lacks_scans_waits():
    whole = finished(folder := copied("varian/nus-orcinol-hsqc"))
    fid = bytearray((folder / "fid").read_bytes()[: 32 + 40 * 6692])
    fid[32 + 39 * 6692 + 11] = 1  # of 2 scans
    (folder / "fid").write_bytes(fid)
    watch, seen = watching(folder, recipe=SMALL)
    watch.poll()
    assert_begins(whole, seen[0], 19)


def test_a_run_that_starts_again_is_watched_afresh():
    bruker([6], [48])
    cut("1/ser", 40 * 1024, False)
    watch, _ = watching()
    watch.poll()
    cut("1/ser", 20 * 1024, False)
    watch.poll()
    assert [look.samples for look in watch.looks] == [10]


@pytest.mark.parametrize("preallocated", [False, True])
def test_a_second_process_writes_the_ser_meanwhile(ok, preallocated):
    set_up(ok)
    command = [
        Path(sys.executable).with_name("nusecho"),
        "watch",
        "live/1",
        "--every",
        "0.2",
        "--until",
        "5%",
        "--json",
    ]
    watcher = subprocess.Popen([*command, "--while-running"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    try:
        assert "waiting" in watcher.stderr.readline()
        with recording(preallocated) as spectrometer:
            out, messages = watcher.communicate(timeout=100)
            assert spectrometer.poll() is None
    finally:
        watcher.kill()
    assert watcher.returncode == 0, messages
    found = looks(out)
    assert len(found) > 1
    assert np.all(np.diff([look["samples"] for look in found]) > 0)
    assert [look["reached"] for look in found] == [False] * (len(found) - 1) + [True]
    assert found[0]["error"] > 0.05 >= found[-1]["error"]
    # The samples that it stopped at do give the spectrum. Their number varies with the load of the machine.
    flags = ("--p0", 0, "--p1", 0, "--no-check")
    ok("process", "whole/1", "-o", "all.ft2", *flags)
    ok("process", "whole/1", "-o", "some.ft2", *flags, "--first", found[-1]["samples"])
    want, got = (np.fromfile(name, "<f4")[512:] for name in ("all.ft2", "some.ft2"))
    peaks = abs(want) > 0.05 * abs(want).max()
    assert np.linalg.norm((got - want)[peaks]) < 0.1 * np.linalg.norm(want[peaks])


def test_the_exit_statuses_and_that_nothing_is_written(run, hsqc):
    def contents():
        return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in Path().rglob("*")}

    before = contents()
    assert run("watch", hsqc, *QUICK)[0] == 0
    assert run("watch", hsqc / "pdata/1", *QUICK, "--until", 0.3)[0] == 0
    assert run("watch", hsqc, *QUICK, "--until", 0.3, "--while-running")[0] == 3
    status, out, messages = run("watch", hsqc, *QUICK, "--until", "0.01%")
    assert (status, out.count(b"\n")) == (3, 1)
    assert "come to its end before the goal" in messages
    assert contents() == before
    cut(hsqc / "ser", 28 * STRIDE, True)
    assert run("watch", hsqc, *QUICK, "--until", 1e-4)[0] == 4


def test_a_run_that_was_stopped_beyond_the_goal_is_not_running(run):
    bruker([4], [64])
    cut("1/ser", 56 * 1024, True)
    assert run("watch", "1", *QUICK, "--until", 0.2)[0] == 0
    assert run("watch", "1", *QUICK, "--until", 0.2, "--while-running")[0] == 4


def test_noise_that_limits_is_named_and_a_forecast_is_made_where_it_does_not(run, ok):
    set_up(ok)
    ok("simulate", "crowded.tab", "-o", "noisy/1", "--grid", 256, "--schedule", "list", "--noise", 3)
    (noisy,) = looks(run("watch", "noisy/1", "--json", "--until", "2%", "--first", 100)[1])
    assert (noisy["limited_by"], noisy["more_samples"], noisy["more_minutes"]) == ("noise", None, None)
    set_parameters("whole/1/acqus", NS=8, D="(0..2)\n0 1.5 0")
    (early,) = looks(run("watch", "whole/1", "--json", "--until", "5%", "--first", 16)[1])
    assert early["limited_by"] == "samples"
    # Two FIDs of eight scans, each of 1.5 s and the acquisition time
    seconds = 2 * 8 * (1.5 + 512 / read_experiment(Path("whole/1"), Sampling()).direct.sw)
    assert early["more_minutes"] == pytest.approx(early["more_samples"] * seconds / 60, rel=0.01)
    assert early["more_samples"] > 4


def test_the_reading_flags_give_the_check_of_process(run, ok, hsqc):
    flags = ("--ppm", 8.3, 7.0, "--first", 13, "--method", "irls")
    ok("process", hsqc, "-o", "out.ft2", *flags)
    check, (look,) = (
        json.loads(Path("out.ft2.json").read_text())["check"],
        looks(run("watch", hsqc, "--json", *flags)[1]),
    )
    assert (look["samples"], look["error"], look["verdict"]) == (13, check["error"], check["verdict"])
    assert look["detection_limit"] == check["detection"]["limit"]


@pytest.mark.parametrize(
    ("words", "flags"),
    [
        ("expected a fraction", "--until 5"),
        ("expected a fraction", "--until nan"),
        ("nothing to watch", "--no-check"),
        ("no point lies between", "--ppm 90 80"),
        ("ends in .html", "--report data/1/ser"),
    ],
)
def test_flags_that_cannot_work_are_refused_at_once(refused, hsqc, words, flags):
    refused(words, "watch", hsqc, *flags.split())


def test_what_never_becomes_readable_is_refused(refused, hsqc):
    refused("does not exist", "watch", "nowhere")
    refused("no acquisition that can be watched", "watch", "data")
    (hsqc / "nuslist").unlink()
    refused("there is no nuslist", "watch", hsqc, *QUICK)
    cut(hsqc / "ser", 0, True)
    refused("no whole FID", "watch", hsqc, *QUICK)


@pytest.mark.parametrize("grid", [[48], [8, 6]])
def test_the_report(ok, refused, grid):
    bruker([4] * len(grid), grid)
    Path("1/pdata/1/title").write_text("<b>mine</b>")
    ok("watch", "1", "--report", "now.html")
    page = Path("now.html").read_text()
    assert all(part in page for part in ("24 of 24 samples: sound", 'http-equiv="refresh"', "image/png", "&lt;b&gt;"))
    refused("--overwrite", "watch", "1", "--report", "now.html")


@pytest.mark.parametrize(
    ("errors", "counts", "stop"),
    [
        ({20: 0.04}, range(18, 25), None),
        ({20: 0.04, 21: 0.04, 22: 0.04, 23: 0.04}, range(18, 25), 23),
        ({20: 0.04, 21: 0.04, 23: 0.04}, range(18, 24), None),
        ({22: 0.04}, [22], None),
        ({19: 0.04, 22: 0.04}, [22], 22),
    ],
)
def test_one_lucky_estimate_does_not_end_the_watch(monkeypatch, errors, counts, stop):
    def with_error(experiment, recipe, settings):
        prepared, error = prepare(experiment, recipe, settings), errors.get(len(experiment.schedule), 0.06)
        object.__setattr__(prepared.job.check, "error", error)
        return prepared

    prepare = judge.prepare
    monkeypatch.setattr(judge, "prepare", with_error)
    bruker([4], [64])
    ser, (watch, _) = Path("1/ser").read_bytes(), watching(until=0.05)
    endings = {}
    for count in counts:
        Path("1/ser").write_bytes(ser[: count * 2048])
        endings[count] = watch.poll()
    assert next((count for count, ending in endings.items() if ending), None) == stop


@pytest.mark.parametrize(
    ("needed", "cause", "floor", "words"),
    [
        (30, "samples", 0.01, "5% needs about 10 more samples (15 min)."),
        (50, "samples", 0.01, "which is more than the schedule has."),
        (30, "method", 0.01, "the chosen method limits it"),
        (None, "samples", 0.06, "more samples will help, but noise may set the limit before 5%."),
        (None, "noise", 0.19, "; noise, not sampling, is what limits, so there is no forecast for 5%."),
        (None, "t1 noise", 0.19, "t1 noise, not sampling"),
    ],
)
def test_a_look_says_what_the_goal_needs(needed, cause, floor, words):
    check = Check(verdict="doubtful", miss=2.0, error=0.2, held_out=3, cause=cause, floor=floor)
    look = Look(samples=20, planned=40, grid=64, check=check, goal=0.05, needed=needed, seconds=90, is_reached=False)
    assert words in str(look)


def test_the_pace_is_that_of_the_parameters_until_fids_are_seen_to_come():
    pace = Pace(expected=20.0)
    pace.note(0.0, 0)
    pace.note(600.0, 2)
    assert (pace.seconds_per_fid, pace.patience) == (20.0, 100.0)
    for now, fids in (660.0, 4), (720.0, 4), (780.0, 8):
        pace.note(now, fids)
    assert (pace.seconds_per_fid, pace.patience, pace.idle(800.0)) == (30.0, 600.0, 20.0)
