"""No command loses a file, and what it writes suits the next program."""

import json
from dataclasses import dataclass
from pathlib import Path

import nmrglue as ng
import pytest

from folders import copied
from nusecho import Entry, Job, Solver, option, registry
from support import opened

IST = ("--method", "ist", "--no-check", "--set", "iterations=5")


@pytest.mark.parametrize(
    "name", ["acqu2s", "acqu", "nuslist", "pdata/1/procs", "pdata/1/title", "vdlist", "audita.txt"]
)
def test_no_file_of_a_data_set_is_replaced(refused, hsqc, name):
    (hsqc / name).touch()
    Path("link").symlink_to(hsqc / name)
    for path in (hsqc / name, "link"):
        refused("is an input", "process", hsqc, "-o", "out.ft2", "--report", path, "--overwrite")
        refused("is an input", "extend", hsqc, "--points", 2, "-o", path, "--overwrite")


def test_nothing_else_that_was_read_is_replaced(refused, hsqc):
    Path("my.list").write_text((hsqc / "nuslist").read_text())
    refused("is an input", "extend", hsqc, "--schedule", "my.list", "--points", 2, "-o", "my.list", "--overwrite")
    line = ("process", hsqc, "-o", "out.ft2", "--peaks", "hsqc.tab", "--overwrite")
    refused("is an input", *line, "--reference", "hsqc.tab")
    refused("is an input", *line, "--method", "sift", "--set", "peaks=hsqc.tab")


def test_results_inside_a_data_set_can_be_replaced(ok, hsqc):
    for _ in range(2):
        ok("process", hsqc, "-o", hsqc / "out.ft2", "--report", hsqc / "r.html", "--overwrite", *IST)
    assert opened(hsqc / "out.ft2")[0].any()


def test_overwriting_an_expno_keeps_what_the_user_made_there(ok, hsqc):
    ok("process", hsqc, "-o", "2", *IST)
    before, mine = Path("2/ser").read_bytes(), ["pdata/1/2rr", "pdata/1/procs", "pdata/7/procs", "notes.txt"]
    Path("2/pdata/7").mkdir()
    for name in mine:
        Path("2", name).write_text("mine")
    assert "It is kept" in ok("process", hsqc, "-o", "2", "--overwrite", "--first", 12, *IST)
    assert [Path("2", name).read_text() for name in mine] == ["mine"] * 4
    assert Path("2/ser").read_bytes() != before


def test_overwriting_a_procno_leaves_no_stale_part(ok, hsqc):
    ok("process", hsqc, "-o", hsqc / "pdata/2", *IST)
    (hsqc / "pdata/2/peaklist.xml").touch()
    ok("process", hsqc, "-o", hsqc / "pdata/2", "--overwrite", "--magnitude", *IST)
    names = {path.name for path in (hsqc / "pdata/2").iterdir()}
    assert names & {"2rr", "2ri", "2ir", "2ii", "peaklist.xml"} == {"2rr", "peaklist.xml"}


def test_a_percent_sign_in_a_folders_name(ok, hsqc):
    ok("process", hsqc, "-o", "5%dmso", *IST)
    ok("process", "5%dmso", "-o", "10%d2o/a.ft2")
    assert sorted(path.name for path in Path("10%d2o").iterdir()) == ["a.ft2", "a.ft2.json"]


@pytest.mark.parametrize(
    ("words", "flags"),
    [
        ("Not a directory", ("--report", "hsqc.tab/r.html")),
        ("cannot be written", ("--report", "/proc/r.html")),
        ("cannot be written", ("--peaks", "p" * 300)),
        ("same name", ("--report", "out.ft2.json")),
        ("inside another output", ("--report", "out.ft2/r.html")),
    ],
)
def test_what_would_fail_afterwards_fails_first(refused, hsqc, monkeypatch, words, flags):
    monkeypatch.setattr(Job, "__init__", lambda *_: pytest.fail("the work was begun"))
    refused(words, "process", hsqc, "-o", "out.ft2", *flags)


def test_a_record_that_cannot_be_written_stops_the_run_first(run, hsqc, monkeypatch):
    @dataclass(frozen=True)
    class Odd(Solver):
        name = "odd"
        level: float = option(1.0, "A number.")

        def values(self):
            return {"level": float("nan")}

        def solve(self, problem):
            pytest.fail("the work was begun")

    monkeypatch.setattr(registry(), "entries", [*registry().entries, Entry(Odd, "solver", "test", "")])
    status, _, messages = run("process", hsqc, "-o", "out.ft2", "--method", "odd", "--no-check")
    assert (status, "the record" in messages) == (1, True)


@pytest.mark.parametrize("name", ["full-half-dwell-hmqc", "full-trosy"])
def test_a_new_procno_is_as_topspin_writes_it(ok, name):
    folder = copied(f"bruker/{name}")
    for file in ("title", "outd"):
        (folder / "pdata/1" / file).write_bytes(b"25 \xb0C")
    ok("process", folder, "-o", folder / "pdata/2", *IST)
    for file, keys in {"proc": "STSR XDIM FT_mod SI", "proc2": "STSI XDIM FT_mod SI", "proc2s": "STSI FT_mod"}.items():
        theirs, ours = (ng.bruker.read_jcamp(str(folder / "pdata" / procno / file)) for procno in "12")
        assert [ours[key] for key in keys.split()] == [theirs[key] for key in keys.split()]
    assert all((folder / "pdata/2" / file).read_bytes() == b"25 \xb0C" for file in ("title", "outd"))
    assert json.loads((folder / "pdata/2/nusecho.json").read_text())["title"] == "25 \u00b0C"


def test_a_new_ser_keeps_the_referencing_that_was_given(ok, hsqc):
    ok("process", hsqc, "-o", "2", "--center", "1=100", *IST)
    ok("process", "2", "-o", "out.ft2")
    scale = opened("out.ft2")[1][0]
    assert scale[len(scale) // 2] == pytest.approx(100, abs=1e-3)
