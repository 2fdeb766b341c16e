"""What the next program gets: the peak table's columns, Sparky lists, and the labels of the axes."""

from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from nusecho import Axis
from nusecho.files import read_peaks
from nusecho_hosts.disk.scratch import Scratch, ScratchSpectrum
from nusecho_hosts.formats.nmrpipe.writer import PipeWriter
from nusecho_hosts.formats.sparky import SparkyWriter
from nusecho_hosts.peaks.table import peak_table
from nusecho_hosts.peaks.writing import write_peaks
from support import record

AXES = (
    Axis(label="1H", sw=2400.0, obs=600.0, center=8.0),
    Axis(label="15N", sw=2000.0, obs=60.0, center=118.0),
    Axis(sw=1500.0, obs=150.0, center=175.0),
)


def gaussian(size, center, width):
    return np.exp(-4 * np.log(2) * ((np.arange(size) - center) / width) ** 2)


def layers(values, axes):
    """Return a spectrum (direct points, [planes,] s_d, ..., s_1), and a deviation of 0.01 everywhere."""
    rows = np.stack([values, np.full_like(values, 0.01)], axis=1)[..., None].astype(np.float32)
    scratch = Scratch(Path("spectrum"), rows.shape, "key", 0)
    scratch.append(rows)
    scratch.save()
    return [ScratchSpectrum(scratch, axes, layer) for layer in (0, 1)]


@pytest.mark.parametrize("width", [0.7, 1.5, 2.0, 6.0])
def test_the_volume_is_the_sum_of_a_gaussian_peak(width):
    values = -7 * np.outer(gaussian(40, 20.3, width), gaussian(32, 12.6, 3))
    assert peak_table(*layers(values, AXES[:2]))["VOL"] == pytest.approx([values.sum()], rel=1e-3)


def test_the_volume_of_a_broad_line_bears_noise_a_neighbour_and_slabs(monkeypatch):
    monkeypatch.setattr(ScratchSpectrum, "slabs", lambda _: ((start, start + 10) for start in range(0, 200, 10)))
    line = gaussian(200, 70, 20)
    along = line + 0.7 * gaussian(200, 96, 20) + np.random.default_rng(0).normal(0, 0.003, 200)
    table = peak_table(*layers(np.outer(along, [0, 1, 0]), AXES[:2]))
    assert table["VOL"][0] == pytest.approx(line.sum(), rel=0.2)


@pytest.mark.parametrize(("far_flank", "tops"), [([0.29, 0.3, 0.35], [5]), ([0.01, 0.1, 0.35], [5, 8])])
def test_a_top_behind_a_shallow_valley_is_a_peak_only_if_the_far_flank_is_lower(far_flank, tops):
    along = [0, 0, *far_flank, 0.5, 0.35, 0.28, 0.3, 0.1, 0]
    table = peak_table(*layers(np.outer(along, [0, 1, 0]), AXES[:2]))
    assert table["X_AXIS"] - 1 == pytest.approx(tops, abs=0.5)


def test_a_top_just_between_two_points_is_one_peak():
    table = peak_table(*layers(np.outer(gaussian(40, 20.5, 3), gaussian(32, 12.5, 3)), AXES[:2]))
    assert (*table["X_AXIS"], *table["Y_AXIS"]) == pytest.approx((21.5, 13.5))


def test_t1_noise_in_a_magnitude_spectrum_is_no_row_of_peaks():
    noise = np.random.default_rng(0).normal(size=(2, 256))
    trace = abs(100 * gaussian(256, 60, 3) + 9 * gaussian(256, 200, 3) + noise[0] + 1j * noise[1])
    values = np.outer(gaussian(40, 10, 3), trace) + np.outer(gaussian(40, 30, 3), 0.2 * gaussian(256, 90, 3))
    spectrum, deviation = layers(values, AXES[:2])
    spectrum.magnitude = True
    assert peak_table(spectrum, deviation)["Y_AXIS"] - 1 == pytest.approx([60, 200, 90], abs=0.6)


def test_a_spectrum_without_peaks_gives_a_header():
    write_peaks(Path("p.list"), peak_table(*layers(np.zeros((8, 8)), AXES[:2])))
    assert Path("p.list").read_text().split()[-1] == "Note"


def test_a_zero_beside_the_top_does_not_blow_up_the_volume():
    values = np.outer([0, 0, 1, 0.8, 0, 0], [0, 0, 1, 0, 0])
    assert peak_table(*layers(values, AXES[:2]))["VOL"] == pytest.approx([1.8], rel=1e-3)


@pytest.mark.parametrize("series", [False, True])
@pytest.mark.parametrize("name", ["p.tab", "p.csv", "p.list"])
def test_every_form_is_read_back(name, series, caplog):
    slowest = np.array([1, 0.5]) if series else gaussian(16, 4, 2)
    values = 3 * np.einsum("i,j,k", gaussian(40, 10, 3), slowest, gaussian(32, 24, 4))
    write_peaks(Path(name), peak_table(*layers(values, AXES[: 2 if series else 3])))
    peaks, ndim = read_peaks(name), 2 if series else 3
    assert peaks.ppm[0] == pytest.approx([9, 118 - 2000 / 60 / 4, 177.5][:ndim], abs=1e-3)
    assert peaks.width[0] == pytest.approx([180, 250, 187.5][:ndim], abs=0.01)
    assert peaks.height == pytest.approx([3, 1.5] if series else [3])
    assert not caplog.text


def test_the_columns_that_peakipy_and_sparky_need(ok, hsqc):
    ok("process", hsqc, "-o", "out.ft2", "--peaks", "p.tab", "--peaks", "p.list")
    table = ng.pipe.read_table("p.tab")[2]
    names = "INDEX X_AXIS X_PPM XW XW_HZ Y_AXIS Y_PPM YW YW_HZ HEIGHT DHEIGHT VOL ASS FAINT SIGNAL KIND"
    assert " ".join(table.dtype.names) == names
    assert len(set(table["ASS"])) == len(table)
    assert table["VOL"][:4] / table["VOL"][0] == pytest.approx([1, 0.7, 0.6, -0.5], abs=0.05)
    header, _, first, *_ = (line.split() for line in Path("p.list").read_text().splitlines())
    assert (header[:3], first[0]) == (["Assignment", "w1", "w2"], "?-?")
    assert np.array(first[1:3], float) == pytest.approx([121, 8.6], abs=0.03)


def test_the_peaks_below_the_detection_limit_are_marked_as_faint(ok):
    """Few samples of a crowd raise the limit far above the noise. The lone peaks beside it are found all the same."""
    rng, lone = np.random.default_rng(0), np.geomspace(0.005, 1, 12)
    crowd = np.column_stack([rng.uniform(8.5, 8.7, 50), rng.uniform(106, 130, 50), rng.uniform(0.3, 0.5, 50)])
    peaks = [*crowd, *((7 + k / 10, 110 + k, height) for k, height in enumerate(lone))]
    np.savetxt("peaks.tab", peaks, header="X_PPM Y_PPM HEIGHT", comments="")
    ok("simulate", "peaks.tab", "-o", "1", "--grid", 64, "--points", 20, "--noise", 0.002)
    ok("process", "1", "-o", "out.ft2", "--peaks", "p.tab", "--peaks", "p.list")
    table, limit = ng.pipe.read_table("p.tab")[2], record()["check"]["detection"]["limit"]
    is_faint = abs(table["HEIGHT"]) < limit * abs(table["HEIGHT"]).max()
    assert 2 <= is_faint.sum() < len(table) - 10
    assert table["FAINT"].tolist() == is_faint.tolist()
    assert "faint" in Path("p.list").read_text()


@pytest.mark.parametrize(("axes", "ucsf", "nmrpipe"), [(AXES, "X", "z"), (AXES[:2], "ID", "ID")])
def test_an_unknown_nucleus_and_the_planes_of_a_series_are_not_protons(axes, ucsf, nmrpipe):
    spectrum, _ = layers(np.ones((8, 4, 6)), axes)
    SparkyWriter().write(Path("out.ucsf"), spectrum)
    PipeWriter().write(Path("out.ft3"), spectrum)
    assert [ng.sparky.read("out.ucsf")[0][f"w{k}"]["nucleus"] for k in (1, 2, 3)] == [ucsf, "15N", "1H"]
    assert [ng.pipe.read("out.ft3")[0][f"FDF{k}LABEL"] for k in (3, 1, 2)] == [nmrpipe, "15N", "1H"]
