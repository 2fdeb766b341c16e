"""A batch finds the experiments that are files, and gives advice that can be followed."""

import json
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from nusecho import Axis, Entry, InputError, registry
from nusecho.formats import Experiment, Reader, Spectrum
from nusecho.schedules import generate
from nusecho_hosts.filters.files import time_domain_data
from support import opened, record, stream

FAST = ("--ppm", 8.8, 8.4, "--method", "ist", "--no-check")


def batch(run, out="out", status=0):
    """Return the entries of the ledger by name, and all that was printed."""
    found, table, messages = run("batch", "data", "-o", out, *FAST)
    assert found == status, messages
    entries = json.loads(Path(out, "batch.json").read_text())["experiments"]
    return {entry["name"]: entry for entry in entries}, table.decode() + messages


def statuses(entries):
    return {name: entry["status"] for name, entry in entries.items()}


def test_nmrpipe_files_are_processed_or_named(run, ok, hsqc):
    ok("simulate", "hsqc.tab", "-o", "full", "--grid", 32, "--points", "100%")
    for name in ("a.fid", "b.fid", "own/test.fid"):
        ok("undersample", "full", "-o", f"data/{name}", "--points", 16)
    Path("data/b.fid.nuslist").rename("data/nuslist")  # which may be that of either file
    Path("data/own/test.fid.nuslist").rename("data/own/nuslist")
    for name in ("spectrum.ft2", "spectrum.ucsf"):
        ok("process", hsqc, "-o", f"data/{name}", *FAST)
        Path(f"data/{name}.json").unlink()
    Path("data/c.jdf").write_bytes(b"RMN.LOEJ")
    Path("data/notes.txt").write_text("nothing")
    for _ in range(2):  # the results lie among the data
        entries, said = batch(run, "data")
        done = dict.fromkeys(["1", "a.fid", "own/test.fid"], "done")
        assert statuses(entries) == done | dict.fromkeys(["b.fid", "c.jdf"], "passed over")
    assert said.count("done before") == 3
    assert "b.fid.nuslist" in said
    assert "b.fid" in Path("data/index.html").read_text()
    values, (nitrogen, proton) = opened("data/a.fid.ft2")
    top = np.unravel_index(abs(values).argmax(), values.shape)
    assert (nitrogen[top[0]], proton[top[1]]) == pytest.approx((121.0, 8.6), abs=0.3)
    ok(*shlex.split(record("data/a.fid.ft2")["command"])[1:], "--overwrite")
    assert np.array_equal(opened("data/a.fid.ft2")[0], values)


@pytest.mark.parametrize(("shape", "name"), [((4, 4, 8), "a2%03d.ft1"), ((2, 4, 4, 8), "a%02d%03d.fid")])
def test_a_series_of_planes_is_one_experiment(shape, name):
    d = len(shape)
    Path("whole").write_bytes(
        stream(np.ones(shape), [2, 1, 3, 4][:d], [False] + [True] * (d - 1), [True] + [False] * 3)
    )
    dic, data = ng.pipe.read("whole")
    ng.pipe.write(f"planes/{name}", dic | {"FDPIPEFLAG": 0.0}, data)
    assert list(time_domain_data(sorted(Path("planes").iterdir()))) == [Path("planes", name)]


def test_archives(run, hsqc):
    shutil.copytree(hsqc, "week/2")
    shutil.make_archive("data/one", "gztar", "week")
    shutil.copytree(hsqc, "week/10")
    shutil.make_archive("data/week", "zip", "week")
    shutil.copy("data/week.zip", "data/letter.docx")
    Path("data/cut.zip").write_bytes(Path("data/week.zip").read_bytes()[:999])
    done = dict.fromkeys(["1", "one.tar.gz", "week.zip/2", "week.zip/10"], "done")
    assert statuses(batch(run)[0]) == done | {"cut.zip": "passed over"}
    for name in ("one.tar.gz", "week_zip/10"):
        assert np.array_equal(opened(f"out/{name}.ft2")[0], opened("out/1.ft2")[0])
    assert batch(run)[1].count("done before") == 4


def test_the_files_of_a_reader_plugin(run, monkeypatch):
    schedule, proton = generate(32, 16), Axis(sw=2000, obs=500, center=8.6)

    @dataclass(frozen=True)
    class Arrays(Reader):
        name = "arrays"

        def recognizes(self, path):
            return path.suffix == ".npy"

        def read(self, path, sampling):
            if np.load(path).ndim != 3:
                raise InputError("found no FIDs.")
            return Experiment.from_array(np.load(path), schedule, proton, [Axis(sw=1500, obs=50, center=118)])

        def read_spectrum(self, path):
            return Spectrum(np.load(path), [proton] * 2) if np.load(path).ndim == 2 else None

    monkeypatch.setattr(registry(), "entries", [*registry().entries, Entry(Arrays, "reader", "test", "")])
    fids = np.cos(0.9 * schedule.points[:, :, None] - [[0], [np.pi / 2]]) * np.exp((0.1j - 0.03) * np.arange(128))
    fids += 0.01 * np.random.default_rng(0).standard_normal((16, 2, 256)).view(complex)
    Path("data").mkdir()
    for name, values in {"fids": fids, "spectrum": np.ones((4, 4)), "damaged": np.ones(4)}.items():
        np.save(f"data/{name}", values)
    assert statuses(batch(run, status=1)[0]) == {"damaged.npy": "failed", "fids.npy": "done"}


def test_a_flag_that_a_batch_lacks_comes_with_the_way_to_give_it(run, hsqc):
    (hsqc / "nuslist").unlink()
    entries, said = batch(run, status=1)
    advice = "A batch takes no --schedule. For that, give this experiment to `nusecho process`."
    assert entries["1"]["messages"][0].endswith(advice)
    assert said.count(advice) == 2  # as it happens, and in the table
