"""A companion by its path, in every host."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from nusecho_hosts import process
from support import distance, measured, nusecho, opened, record

HEADER = "X_PPM Y_PPM HEIGHT XW_HZ"
FLAGS = ("--ppm", 9.2, 7, "--size", "direct=512", "--workers", 1)


@pytest.fixture
def titration(ok):
    """Write `before` and `after` in full, and `few` with 8 samples of the latter. Return the peak that has gone."""
    rng = np.random.default_rng(0)
    peaks = np.column_stack([rng.uniform((7.2, 106, 0.6), (9, 130, 1), (110, 3)), np.full(110, 30)])
    for name, rows, points in (("before", peaks, "100%"), ("after", peaks[1:], "100%"), ("few", peaks[1:], 8)):
        np.savetxt(
            f"{name}.tab", [*rows, (7.0, 104, 0.01, 30), (9.2, 132, 0.01, 30)], "%.3f", header=HEADER, comments=""
        )
        ok("simulate", f"{name}.tab", "-o", name, "--grid", 64, "--points", points, "--seed", len(name))
    ok("process", "after", "-o", "after.ft2", *FLAGS)
    return peaks[0, :2]


def error(name):
    got, want = opened(name)[0], opened("after.ft2")[0]
    return distance(got[want > 0.05 * want.max()], want[want > 0.05 * want.max()])


def test_raw_data_or_a_spectrum_help_and_the_peak_that_has_gone_is_named(ok, titration):
    ok("process", "few", "-o", "alone.ft2", *FLAGS)
    ok("process", "before", "-o", "before.ft2")
    for companion in ("before", "before.ft2"):
        messages = ok("process", "few", "-o", "out.ft2", "--overwrite", "--companion", companion, *FLAGS)
        assert error("out.ft2") < 0.5 * error("alone.ft2")
        assert "the data contradict the companion at" in messages
        clearest = record()["companion"]["changes"][0]
        assert clearest["ppm"] == pytest.approx(titration, abs=0.3)
        assert clearest["height"] < 0.6 * clearest["companion"]


def test_python_and_batch_take_it_too(ok, titration):
    spectrum = process("few", companion="before", ppm=(9.2, 7), size={0: 512})
    assert spectrum.record["companion"]["miss"] < 0.7
    finished = process("before", size={0: 512})
    assert process("few", companion=finished, ppm=(9.2, 7), size={0: 512}).record["companion"]["miss"] < 0.7
    ok("batch", "few", "-o", "all", "--companion", "before", *FLAGS)
    (written,) = Path("all").glob("*.ft2.json")
    assert json.loads(written.read_text())["companion"]["input"] == "before"


def test_a_batch_is_done_again_for_a_companion_that_has_changed(ok, refused, titration):
    words = ("batch", "few", "-o", "all", "--companion", "related.ft2", "--ppm", 8.4, 8)
    refused("found no file at related.ft2", *words)
    shutil.copy("after.ft2", "related.ft2")
    assert ["self-check" in ok(*words) for _ in range(2)] == [True, False]
    ok("process", "before", "-o", "related.ft2", "--overwrite")
    assert "self-check" in ok(*words)


def test_a_companion_is_never_overwritten_and_a_wrong_one_is_named(ok, refused, titration):
    ok("process", "before", "-o", "before.ft2")
    refused("input", "process", "few", "-o", "before.ft2", "--overwrite", "--companion", "before.ft2")
    refused("the companion cannot be used", "process", "few", "-o", "out.ft2", "--companion", "nowhere")
    ok("simulate", "few.tab", "-o", "carbon", "--grid", 16, "--points", "100%", "--nuclei", "1H,13C")
    refused("other nuclei", "process", "few", "-o", "out.ft2", "--companion", "carbon")


def test_symmetry_is_on_unless_it_is_turned_off(ok):
    ok("undersample", measured("varian/full-azithromycin-tocsy"), "-o", "few.fid", "--points", 12, "--seed", 1)
    line = ("process", "few.fid", "--schedule", "few.fid.nuslist", "--ppm", 2.2, 0.7, "--no-check")
    assert "with the other side of the diagonal" in ok(*line, "-o", "out.ft2")
    ok(*line, "-o", "plain.ft2", "--no-symmetry")
    assert (record()["companion"]["symmetry"], record("plain.ft2")["companion"]) == (True, None)


def test_a_pipe_takes_the_spectrum_of_another_stream(ok):
    source = measured("reference/sod1-hsqc.ft1")
    ok("process", source, "-o", "full.ft2")
    ok("undersample", source, "-o", "few.ft1", "--points", 8)
    for name, flags in (("alone", []), ("helped", ["-companion", "full.ft2"])):
        done = nusecho("pipe", "-in", "few.ft1", "-out", f"{name}.ft1", "-sample", "few.ft1.nuslist", *flags)
        assert done.returncode == 0, done.stderr
        ok("process", f"{name}.ft1", "-o", f"{name}.ft2")
    alone, helped, full = (opened(f"{name}.ft2")[0] for name in ("alone", "helped", "full"))
    assert distance(helped, full) < 0.5 * distance(alone, full)
