"""What the user has typed in TopSpin since the last processing counts, and nothing else in proc does."""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import nmrglue as ng
import pytest

from folders import assert_one_peak, bruker, copied, set_parameters
from nusecho.formats import Sampling
from nusecho_hosts.opening.finding import read_experiment
from support import record

EARLY, LATE = "2024-03-01 12:30:00.000 +0100", "2024-03-01 12:00:00.000 +0000"
PROCNO = Path("1/pdata/1")


def date(path, text):
    lines = re.sub(r"(?m)^\$\$ \d{4}-.*\n", "", path.read_text("latin-1")).split("\n")
    path.write_text("\n".join([lines[0], f"$$ {text}  nmr@spect", *lines[1:]]), "latin-1")


def typed(name, dates=(EARLY, LATE), **values):
    """Write an editable file with some changes. The dates are the status file's and its own."""
    shutil.copyfile(PROCNO / f"{name}s", PROCNO / name)
    set_parameters(PROCNO / name, **values)
    for path, text in zip((PROCNO / f"{name}s", PROCNO / name), dates, strict=False):
        date(path, text)


def read(path="1"):
    return read_experiment(Path(path), Sampling())


@pytest.fixture(autouse=True)
def _folder(_in_scratch):
    bruker((6,), (24,), nus=False)


def test_typed_values_are_used_named_and_written_back(ok):
    typed("proc", SF=99.9999, WDW=1, LB=20, TDeff=180, STSR=16, STSI=64, GB=0.1)
    typed("proc2", SF=99.9999, SI=64, FT_mod=0)
    messages = ok("process", "1", "-o", "out.ft", "--no-check")
    assert re.findall(r"taken from (\w+).*: (.*)\.", messages) == [
        ("proc", "SF 99.9999, STSR 16, STSI 64, WDW 1, LB 20, TDeff 180"),
        ("proc2", "SF 99.9999, SI 64"),
    ]
    assert (assert_one_peak(center=51).shape, record("out.ft")["warnings"]) == ((64, 64), [])
    ok("process", "1", "-o", "1/pdata/2", "--no-check")
    written = ng.bruker.read_jcamp("1/pdata/2/procs")
    assert [written[key] for key in ("WDW", "LB", "TDeff", "STSR")] == [1, 20, 180, 16]
    assert "taken from" not in ok("process", "1/pdata/2", "-o", "again.ft", "--no-check")


@pytest.mark.parametrize(
    ("dates", "later", "size", "is_open"),
    [
        ((EARLY, LATE), -1000, 64, False),
        ((LATE, EARLY), 2, 128, False),
        ((LATE, EARLY), 1000, 128, True),
        (("Tue Sep 18 11:19:39 2007 CEST (UT+2h)", "Mon Oct  1 09:00:00 2007 CEST (UT+2h)"), 0, 64, False),
        ((), 1000, 64, False),
        ((), 2, 128, True),
        ((), -2, 128, False),
    ],
)
def test_the_later_file_counts(dates, later, size, is_open):
    typed("proc2", dates, SI=64)
    os.utime(PROCNO / "proc2s", (1.7e9, 1.7e9))
    os.utime(PROCNO / "proc2", (1.7e9, 1.7e9 + later))
    stored = read().stored[1]
    assert (stored.size, bool(stored.doubts)) == (size, is_open)


def test_editable_files_alone_count(ok):
    for name in ("proc", "proc2"):
        typed(name, SI=256, SF=99.9999, ABSG=5, FT_mod=4 * (name == "proc"))
        (PROCNO / f"{name}s").unlink()
    assert "ABSG" not in ok("process", "1", "-o", "out.ft", "--no-check")
    assert assert_one_peak(center=51).shape == (256, 256)


def test_no_spectrum_was_made_with_a_typed_phase():
    (PROCNO / "2rr").touch()
    typed("proc", SI=256)
    typed("proc2", PHC0=30)
    assert ([stored.phased for stored in read().stored], read().axes[0].p0) == ([True, False], -30)


def test_a_typed_value_that_cannot_be_read_leaves_the_last_one():
    typed("proc2", SI="2k")
    assert (read().stored[1].size, "SI in proc2 " in read().stored[1].doubts[0][1]) == (128, True)


@pytest.mark.parametrize(
    "name",
    [
        "full-half-dwell-hmqc",
        "full-magnitude-cosy",
        "full-ubiquitin-hsqc",
        "nus-edited-hsqc",
        "nus-magnitude-hmbc",
        "nus-ubiquitin-hsqc",
    ],
)
def test_what_differs_without_an_edit_changes_nothing(name, caplog):
    folder = copied(f"bruker/{name}")
    before = read(folder)
    for path in (*folder.glob("pdata/*/proc"), *folder.glob("pdata/*/proc2")):
        date(path, "2030-01-01 00:00:00.000 +0000")
    after = read(folder)
    assert (after.direct, after.axes, after.quadrature) == (before.direct, before.axes, before.quadrature)
    for old, new in zip(before.stored, after.stored, strict=True):
        assert replace(new, points=None, prediction=1) == replace(old, points=None, prediction=1)
        # The ubiquitin spectra were last processed before their runs ended, and without prediction under NUS.
        assert new.prediction == old.prediction or "ubiquitin" in name
    assert "taken from" not in caplog.text
