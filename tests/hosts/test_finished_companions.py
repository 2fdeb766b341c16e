"""Finished spectra of 2 to 4 dimensions, in the formats of other programs, as companions."""

from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from folders import set_parameters
from nusecho import Axis
from nusecho.formats import Spectrum
from nusecho_hosts.formats.nmrpipe.writer import PipeWriter
from nusecho_hosts.formats.sparky import SparkyWriter
from nusecho_hosts.opening.finding import read_spectrum
from support import distance, measured, opened, record, stream, topspins

AXES = [
    Axis(label="1H", sw=3000.0, obs=600.1, center=8.0),
    Axis(label="15N", sw=1800.0, obs=60.8, center=118.0),
    Axis(label="13C", sw=4000.0, obs=150.9, center=54.0),
    Axis(label="13C", sw=2000.0, obs=150.9, center=175.0),
]
FLAGS = ("--ppm", 8.4, 7.7, "--size", "direct=128", "--workers", 1, "--no-check")


@pytest.mark.parametrize("shape", [(70, 131), (9, 34, 37), (3, 18, 5, 33)])
@pytest.mark.parametrize("series", [False, True])
def test_what_is_written_comes_back_with_its_nuclei_and_frequencies(shape, series):
    written = Spectrum(np.random.default_rng(0).standard_normal(shape, np.float32), AXES[: len(shape) - series])
    SparkyWriter().write(Path("a.ucsf"), written)
    names = ["a.ft", *["p%03d.ft"] * (len(shape) > 2)] if len(written.axes) > 1 else []
    for name in names:
        PipeWriter().write(Path(name), written)
    for name in ("a.ucsf", *names):
        read = read_spectrum(Path(name))
        assert np.array_equal(read.data, written.data)
        assert (read.series, read.magnitude) == (series, False)
        assert [(axis.label, round(axis.obs, 1)) for axis in read.axes] == [
            (one.label, one.obs) for one in written.axes
        ]
        for k in range(len(read.axes)):
            assert read.ppm(k) == pytest.approx(written.ppm(k), abs=1e-4)


def test_a_transposed_nmrpipe_spectrum_with_its_imaginary_part():
    values = np.random.default_rng(0).standard_normal((4, 5, 12), np.float32)
    Path("a.ft3").write_bytes(stream(values, [3, 2, 1], [True, False, False], [True] * 3))
    assert np.array_equal(read_spectrum(Path("a.ft3")).data, values[..., ::2].transpose(2, 0, 1))


@pytest.mark.parametrize(("name", "nuclei"), [("full-trosy", ["1H", "15N"]), ("full-magnitude-cosy", ["1H", "1H"])])
def test_the_2rr_of_topspin_is_read_as_nmrglue_reads_it(name, nuclei):
    procno = measured(f"bruker/{name}") / "pdata/1"
    read, (values, scales) = read_spectrum(procno), topspins(procno)
    assert distance(read.data, values) < 1e-6
    assert np.concatenate([read.ppm(1), read.ppm(0)]) == pytest.approx(np.concatenate(scales))
    assert [axis.label for axis in read.axes] == nuclei


@pytest.fixture
def hnco(ok):
    """Write `full` and `few`, the 3D data of one list of peaks."""
    peaks = np.random.default_rng(0).uniform((7.8, 106, 171, 0.6), (8.3, 130, 180, 1), (40, 4))
    np.savetxt("list.tab", peaks, "%.3f", header="X_PPM Y_PPM Z_PPM HEIGHT", comments="")
    for name, points in (("full", "100%"), ("few", 10)):
        line = ("--grid", 12, 12, "--points", points, "--seed", len(name), "--nuclei", "1H,15N,13C")
        ok("simulate", "list.tab", "-o", name, *line)


def test_a_3d_companion_helps_alike_in_every_format(ok, refused, hnco):
    names = ("full.ft3", "ft/p%03d.ft3", "full.ucsf", "full/pdata/5")
    for name in names:
        ok("process", "full", "-o", name, *FLAGS)
    # TopSpin stores a 3rrr in tiles, and the axes of a Sparky file may be in any order.
    values = ng.bruker.read_pdata(names[3], scale_data=False)[1]
    tiles = (8, 4, values.shape[2])
    ng.bruker.reorder_submatrix(values, values.shape, tiles, reverse=True).astype("<i4").tofile("full/pdata/5/3rrr")
    for file, tile in zip(("proc3s", "proc2s"), tiles, strict=False):
        set_parameters(f"full/pdata/5/{file}", XDIM=tile)
    Path("full/ser").unlink()
    plain = read_spectrum(Path("full.ucsf"))
    SparkyWriter().write(Path("turned.ucsf"), Spectrum(plain.data.T, plain.axes[::-1]))
    assert distance(ng.sparky.read("full.ucsf")[1], plain.data) == 0

    want = opened("full.ft3")[0]
    ok("process", "few", "-o", "alone.ft3", *FLAGS)
    errors = []
    for name in (*names, "full/pdata/5/3rrr", "turned.ucsf"):
        ok("process", "few", "-o", "out.ft3", "--overwrite", "--companion", name, *FLAGS)
        assert record("out.ft3")["companion"]["miss"] < 0.7
        errors.append(distance(opened("out.ft3")[0], want))
    assert max(errors) < min(1.1 * min(errors), 0.6 * distance(opened("alone.ft3")[0], want))
    refused("is an input", "process", "few", "-o", names[1], "--overwrite", "--companion", names[1], *FLAGS)
    refused("expected a 2D spectrum", "process", "few", "-o", "new.ft3", "--reference", "full.ucsf", *FLAGS)


def test_other_nuclei_and_damage_are_named(ok, refused, hsqc):
    ok("simulate", "hsqc.tab", "-o", "carbon", "--grid", 16, "--points", "100%", "--nuclei", "1H,13C")
    line = ("process", hsqc, "-o", "out.ft2", "--companion")
    for name, file in (("c.ft2", "c.ft2"), ("c.ucsf", "c.ucsf"), ("carbon/pdata/5", "carbon/pdata/5/2rr")):
        ok("process", "carbon", "-o", name)
        refused("other nuclei: it has 1H at 600.0 MHz, 13C at 150.9 MHz", *line, name)
        Path(file).write_bytes(Path(file).read_bytes()[:3000])
        refused(" bytes", *line, name)
