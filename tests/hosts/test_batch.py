"""Many experiments at once."""

import json
import os
import shlex
import shutil
from pathlib import Path

import pytest

from nusecho_hosts.workflow import batch
from support import opened

FAST = ("--ppm", 8.8, 8.4, "--method", "ist")


@pytest.fixture
def facility(ok, hsqc):
    """NUS sets 1, 10 and deeper/5, a damaged 2, a uniform 3 and a 1D 4."""
    for name in ("2", "10", "deeper/5"):
        shutil.copytree(hsqc, f"data/{name}")
    Path("data/2/nuslist").write_text("0\nx\n")
    ok("simulate", "hsqc.tab", "-o", "data/3", "--grid", 8, "--points", "100%")
    Path("data/4").mkdir()
    shutil.copy(hsqc / "acqus", "data/4")
    Path("data/4/fid").touch()
    Path("data/loop").symlink_to(".")


def table(run, *flags, status=0):
    """Return the rows of the table by name."""
    found, out, messages = run("batch", "data", "-o", "out", *FAST, *flags)
    assert found == status, messages
    return {line.split()[0]: line for line in out.decode().splitlines()[1:-1]}


def test_it_goes_on_past_a_failure_and_passes_over_what_is_done(run, facility):
    rows = table(run, status=1)
    assert list(rows) == ["1", "2", "10", "deeper/5"]
    assert "failed" in rows["2"]
    assert "nuslist" in rows["2"]
    assert all("16 of 48" in rows[name] and Path(f"out/{name}.html").exists() for name in ("1", "10", "deeper/5"))
    assert "passed over: 3, 4." in Path("out/index.html").read_text()
    before = Path("out/1.ft2").stat().st_mtime_ns
    shutil.copy("data/1/nuslist", "data/2")
    os.utime("data/10/ser", (1, 1))
    Path("out/deeper/5.html").unlink()
    assert ["done before" in row for row in table(run).values()] == [True, False, False, False]
    assert Path("out/1.ft2").stat().st_mtime_ns == before
    ledger = json.loads(Path("out/batch.json").read_text())
    assert (ledger["format_version"], len(ledger["experiments"])) == (1, 6)


def test_the_recorded_command_makes_the_same_spectrum(run, ok, hsqc):
    table(run, "--no-echo", "--p0", "1=10", "--window", "cos", "--set", "iterations=9", "--workers", 1)
    command, spectrum = json.loads(Path("out/1.ft2.json").read_text())["command"], opened("out/1.ft2")[0]
    assert all(words in command for words in ("--no-echo", "--p0 1=10", "--ppm 8.8 8.4", "--set iterations=9"))
    shutil.rmtree("out")
    ok(*shlex.split(command)[1:])
    assert (opened("out/1.ft2")[0] == spectrum).all()


def test_other_flags_renew_a_result_but_not_one_that_somebody_changed(run, hsqc):
    table(run)
    assert "done before" in table(run, "--workers", 1)["1"]
    assert "done before" not in table(run, "--window", "cos")["1"]
    Path("out/1.ft2").write_text("mine")
    assert "done before" in table(run, "--window", "cos")["1"]
    for _ in range(2):
        assert "--overwrite" in table(run, status=1)["1"]
    assert Path("out/1.ft2").read_text() == "mine"
    table(run, "--overwrite")
    assert opened("out/1.ft2")[0].any()


def test_a_file_made_by_hand_after_a_failure_is_kept(run, hsqc):
    table(run, "--peaks", status=1)  # ist has no error bars
    Path("out/1.ft2").write_text("mine")
    assert "--overwrite" in table(run, status=1)["1"]


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_a_run_that_broke_off_is_taken_up_again(run, hsqc, monkeypatch, error):
    def breaks(request):
        request.out.write_text("half")
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(batch, "run", breaks)
        assert run("batch", "data", "-o", "out", *FAST)[0] == 1
    assert "done before" not in table(run)["1"]


def test_formats_peaks_and_results_inside_the_folder(ok, hsqc):
    hsqc.rename("data/50% D2O")
    for _ in range(2):
        ok("batch", "data", "-o", "data/results", "--ppm", 8.8, 8.4, "--format", "ucsf", "--peaks")
    names = {path.name.removeprefix("50_ D2O") for path in Path("data/results").iterdir()}
    assert names == {".ucsf", ".ucsf.json", ".html", ".tab", ".signals.csv", "batch.json", "index.html"}


def test_what_cannot_work_is_refused(ok, refused, hsqc):
    Path("empty").mkdir()
    refused("found no experiment", "batch", "empty", "-o", "out")
    refused("is no folder", "batch", "hsqc.tab", "-o", "out")
    refused("cannot tell the format", "batch", "data", "-o", "out", "--format", "doc")
    refused("not an option", "batch", "data", "-o", "out", "--set", "nothing=1")
    Path("empty/index.html").write_text("mine")
    refused("exists", "batch", "data", "-o", "empty")
    ok("batch", hsqc, "-o", "out", *FAST)
    refused("holds the results of", "batch", "data", "-o", "out")
    Path("out/batch.json").write_text("[]")
    refused("is not the list of a batch", "batch", hsqc, "-o", "out")
