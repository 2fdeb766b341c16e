"""JEOL files: a measured one, and others written from the format's description and read by nmrglue too."""

import json
import shutil
import struct
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from nusecho.formats import Sampling
from nusecho_hosts.opening.finding import read_experiment
from support import measured, opened, record, tops

EUCALYPTOL = "jeol/nus-eucalyptol-hsqc.jdf"
# (1H, 13C), highest first
PEAKS = np.array([[7.2, 128.0], [3.6, 62.0], [1.2, 21.0]])
HERTZ, KILOHERTZ, PPM, SECOND, MILLISECOND = b"\x01\x0d", b"\xf1\x0d", b"\x01\x1a", b"\x01\x1c", b"\x11\x1c"
X_SWEEP, Y_SWEEP, DELAY = 5000.0, 17000.0, 19.65625
PARAMETERS = {
    "X_DOMAIN": "Proton",
    "X_FREQ": (400e6, HERTZ),
    "X_SWEEP": (X_SWEEP / 1000, KILOHERTZ),
    "X_OFFSET": (5.0, PPM),
    "Y_DOMAIN": "Carbon13",
    "Y_FREQ": (100.58e6, HERTZ),
    "Y_SWEEP": (Y_SWEEP, HERTZ),
    "Y_OFFSET": (85.0, PPM),
    "orders": "2 54 73",
    "factors": "8  2",
}
SAMPLES = np.array([0, 1, 2, 4, 5, 7, 9, 12, 15, 17, 21, 26, 30, 35, 39, 44, 50, 55, 58, 61])


def signals(increments, kind="states"):
    """Return Delta's complex matrices for the PEAKS: real + i imaginary, with frequencies of the other sign."""
    t2, t1 = (np.arange(250) - DELAY) / X_SWEEP, np.asarray(increments)[:, None] / Y_SWEEP
    direct = np.exp(-2j * np.pi * 400 * np.outer(PEAKS[:, 0] - 5, t2) - 60 * t2 + 0.7j) * np.clip(
        t2 * X_SWEEP + 0.5, 0, 1
    )
    turning = np.exp(2j * np.pi * 100.58 * (PEAKS[:, 1] - 85) * t1 - 100 * t1) * [3, 2, 1]
    along = {
        "states": [turning.real, -turning.imag],
        "p and n": [turning.conj(), turning],
        "magnitude": [turning],
        "series": [np.exp(-3000 * t1) * [3, 2, 1]],
    }
    matrices = np.array(along[kind]) @ direct
    return matrices + 0.01 * np.random.default_rng(0).standard_normal((*matrices.shape, 2)).view(complex)[..., 0]


def written(matrices, types=(3, 3), *, name="a.jdf", order="<", code="f8", edge=32, times=None, first=0, **more):
    """Write a file whose data begin at the point `first` of both axes, with NaN as the padding."""
    rows, points = matrices.shape[1:]
    stored = [-(-(first + n) // edge) * edge for n in (points, rows)]
    sections = np.full((len(matrices), 2, stored[1], stored[0]), np.nan)
    sections[..., first : first + rows, first : first + points] = np.stack([matrices.real, matrices.imag], axis=1)
    tiles = sections.reshape(-1, stored[1] // edge, edge, stored[0] // edge, edge).swapaxes(2, 3)
    values = {key: value for key, value in (PARAMETERS | more).items() if value is not None}
    table = struct.pack(f"{order}4I", 64, 0, len(values) - 1, 64 * len(values))
    for key, value in values.items():
        number, unit = value if isinstance(value, tuple) else (value, b"")
        kind = [str, int, float].index(type(number))
        raw = struct.pack(order + "?id"[kind], number) if kind else number.encode().ljust(16)
        table += struct.pack(f"{order}6x10s16si28s", unit, raw, kind, key.encode().ljust(28))
    listed = b"" if times is None else np.pad(1000 * times, (first, stored[1] - rows - first)).astype(">f8").tobytes()
    header = bytearray(1360)
    header[:15] = b"JEOL.NMR" + bytes([order == "<", 1, 0, 2, 2, 0xC0, (code == "f4") << 6 | (2 if edge == 32 else 12)])
    header[16:26] = bytes([*range(1, 9), *types])
    header[32:36] = SECOND + (MILLISECOND if listed else SECOND)
    header[48:55], header[172] = b"a title", 3 * bool(listed)
    struct.pack_into(">8I", header, 176, *stored, *[1] * 6)
    struct.pack_into(">2I24x2I", header, 208, first, first, first + points - 1, first + rows - 1)
    struct.pack_into(">2d", header, 336, (points - 1) / X_SWEEP, (rows - 1) / Y_SWEEP)
    struct.pack_into(">2I4xI28xI", header, 1212, 1360, len(table), 1360 + len(table), len(listed))
    struct.pack_into(">I", header, 1284, 1360 + len(table) + len(listed))
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(header + table + listed + tiles.astype(order + code).tobytes())
    return Path(name)


def nus(kind="states", types=(3, 3), samples=SAMPLES, **how):
    return written(signals(samples, kind), types, times=samples / Y_SWEEP, **{"Y_ORIG_POINTS": 64} | how)


def patched(path, place, raw):
    content = path.read_bytes()
    Path("patched.jdf").write_bytes(content[:place] + raw + content[place + len(raw) :])
    return Path("patched.jdf")


def all_fids(path):
    experiment = read_experiment(path, Sampling())
    return experiment.fids(experiment.rows.ravel())


def assert_peaks():
    data, scales = opened("out.ft2")
    places, heights = tops(data, scales, 4)
    assert (abs(places[:3, ::-1] - PEAKS) < [0.03, 1.0]).all()
    assert heights[:3] / heights[0] == pytest.approx([1, 2 / 3, 1 / 3], abs=0.1)
    assert heights[0] > 10 * max(abs(heights[3]), -data.min())


def test_the_measured_hsqc_has_the_shifts_and_signs_of_eucalyptol(ok):
    ok("process", measured(EUCALYPTOL), "-o", "out.ft2", "--no-check")
    data, (y, x) = opened("out.ft2")
    for proton, carbon, sign in [(1.21, 28.9, 1), (1.03, 27.6, 1), (1.38, 32.9, 1), (1.99, 22.8, -1), (1.64, 31.5, -1)]:
        box = sign * data[abs(y - carbon) < 0.7][:, abs(x - proton) < 0.03]
        assert box.max() > 0.03 * data.max()
        assert box.min() > -0.1 * box.max()
    assert (x[0], x[-1]) == pytest.approx((12.5, -2.5), abs=0.02)  # the 15 ppm that the operator asked for
    assert abs(record()["processing"]["direct"]["p1"]) < 30  # a wrong filter delay would need 360 for each point


def test_the_measured_file_is_read_as_nmrglue_reads_it_and_its_two_schedules_agree():
    path = measured(EUCALYPTOL)
    assert np.array_equal(all_fids(path), ng.jeol.read(path)[1])
    by_times, by_list = (read_experiment(file, Sampling()).schedule for file in (path, patched(path, 172, b"\0")))
    assert by_times == by_list
    assert (by_times.grid, by_times.points[:4, 0].tolist()) == ((128,), [0, 2, 4, 7])


@pytest.mark.parametrize(("order", "code"), [("<", "f8"), (">", "f8"), ("<", "f4")])
@pytest.mark.parametrize(("kind", "types"), [("states", (3, 3)), ("magnitude", (4, 4)), ("series", (3, 1))])
def test_each_layout_is_read_as_nmrglue_reads_it(kind, types, order, code):
    path = written(signals(range(40), kind), types, order=order, code=code)
    assert np.array_equal(all_fids(path), ng.jeol.read(path)[1])


@pytest.mark.parametrize("how", [{"edge": 4}, {"first": 5}])
def test_small_tiles_and_padding_in_front_change_nothing(how):
    plain, other = nus(), nus(name="b.jdf", **how)
    assert np.array_equal(all_fids(plain), all_fids(other))
    assert read_experiment(other, Sampling()).schedule.points[:, 0].tolist() == SAMPLES.tolist()


@pytest.mark.parametrize("is_nus", [False, True])
@pytest.mark.parametrize(
    ("kind", "types", "more"),
    [("states", (3, 3), {}), ("p and n", (3, 3), {"pn_type": "y"}), ("magnitude", (4, 4), {})],
)
def test_the_peaks_lie_at_their_shifts(ok, kind, types, more, is_nus):
    shuffled = np.random.default_rng(0).permutation(SAMPLES)
    path = nus(kind, types, shuffled, **more) if is_nus else written(signals(range(64), kind), types, **more)
    said = ok("process", path, "-o", "out.ft2", "--no-check")
    assert "warning" not in said
    assert ("not confirmed" in said) == (kind != "states")
    assert "13C" in said
    assert_peaks()


def test_a_real_axis_is_a_series(ok):
    ok("process", written(signals(range(8), "series"), (3, 1), edge=4, Y_SWEEP=None), "-o", "out.ft2")
    heights = opened("out.ft2")[0].max(axis=1)
    assert heights / heights[0] == pytest.approx(np.exp(-3000 * np.arange(8) / Y_SWEEP), abs=0.01)


def test_the_listed_delays_of_a_series_give_its_rates(ok, refused):
    delays = np.array([0.4, 0.01, 0.05, 0.1, 0.2, 0.8])
    matrices = signals(5 * delays * Y_SWEEP / 3000, "series")  # they decay at 5 /s
    ok("process", written(matrices, (3, 1), times=delays, first=3, Y_SWEEP=None), "-o", "out.ft2", "--fit", "decay")
    assert record()["processing"]["plane_values"]["values"] == delays.tolist()
    rates = np.genfromtxt("out.ft2.rates.csv", delimiter=",", names=True)["RATE"]
    assert rates[:3] == pytest.approx(5, rel=0.02)
    for path in (patched(Path("a.jdf"), 34, HERTZ), written(matrices, (3, 1), Y_SWEEP=None)):
        assert "--plane-values" in ok("process", path, "-o", "plain.ft2", "--overwrite")
        refused("Give --plane-values", "process", path, "-o", "fitted.ft2", "--fit", "decay")


def test_files_in_an_archive(ok, refused):
    path = nus(name="packed/hsqc-1-1.JDF")
    Path("packed/._hsqc-1-1.JDF").write_text("what macOS adds")
    ok("process", shutil.make_archive("data/one", "gztar", ".", "packed"), "-o", "out.ft2", "--no-check")
    assert_peaks()
    patched(path, 32, PPM).rename("packed/hsqc-1-2.jdf")
    patched(path, 12, b"\1").rename("packed/proton-1-1.jdf")
    shutil.make_archive("data/all", "zip", "packed")
    refused("data/all.zip/hsqc-1-1.JDF, ", "process", "data/all.zip", "-o", "other.ft2")
    refused("no .jdf file", "process", "data/all.zip/cosy.jdf", "-o", "other.ft2")
    for _ in range(2):
        said = ok("batch", "data", "-o", "results", "--no-check")
    assert "[1/" not in said
    entries = json.loads(Path("results/batch.json").read_text())["experiments"]
    assert [entry["status"] for entry in entries] == ["done", "passed over", "not NUS", "done"]
    assert entries[1]["messages"][0].startswith("data/all.zip/hsqc-1-2.jdf is a processed JEOL spectrum")
    assert np.array_equal(opened("results/all_zip/hsqc-1-1.JDF.ft2")[0], opened("out.ft2")[0])


def test_the_stored_display_mode_and_an_offset_in_hertz_count(ok):
    ok("process", nus(x_display_mode="av", y_display_mode="ph1", X_OFFSET=(2000.0, HERTZ)), "-o", "out.ft2")
    steps = record()["processing"]
    assert (steps["direct"]["magnitude"], steps["indirect"][0]["magnitude"]) == (True, False)
    assert_peaks()


def test_a_stopped_run_keeps_its_samples(ok):
    matrices = signals(SAMPLES)
    matrices[:, 17:] = 0
    assert "only 17 of 20 samples" in ok("process", written(matrices, times=SAMPLES / Y_SWEEP), "-o", "out.ft2")
    assert_peaks()


def test_nus_without_a_list_needs_a_schedule(ok, refused):
    for how in ({"sampling": "Non Uniform"}, {"Y_ORIG_POINTS": 64}, {"times": 1.3 * SAMPLES / Y_SWEEP}):
        refused("--schedule", "process", written(signals(SAMPLES), **how), "-o", "out.ft2")
    np.savetxt("list", SAMPLES, "%d")
    ok("process", "a.jdf", "-o", "out.ft2", "--schedule", "list")
    assert_peaks()


@pytest.mark.parametrize(
    ("words", "more"),
    [
        ("no filter delay is known", {"orders": "3 54 73"}),
        ("by the times in the header", {"X_SWEEP": (4000.0, HERTZ)}),
        ("no usable spectral width or frequency", {"Y_FREQ": None}),
    ],
)
def test_doubtful_parameters_are_named(ok, words, more):
    assert words in ok("process", nus(**more), "-o", "out.ft2", "--no-check")


@pytest.mark.parametrize(
    ("words", "place", "raw"),
    [
        ("1D data", 12, b"\1"),
        ("3D data", 12, b"\3"),
        ("Y axis tppi", 25, b"\2"),
        ("X axis is real", 24, b"\1"),
        ("processed JEOL spectrum", 32, PPM),
        ("Y is not a time", 34, PPM),
        ("transposed", 16, b"\2\1"),
        ("the layout 9", 14, b"\x09"),
        ("has not closed", 0, b"RMN.LOEJ"),
        ("copied in full", 176, b"\1"),
        ("damaged", 240, b"\1"),
    ],
)
def test_other_kinds_are_refused_by_name(refused, words, place, raw):
    refused(words, "process", patched(nus(), place, raw), "-o", "out.ft2")


def test_a_batch_does_the_nus_files_and_passes_over_the_others(ok, refused):
    path = nus(name="data/hsqc-1-1.jdf")
    patched(path, 32, PPM).rename("data/hsqc-1-2.jdf")
    patched(path, 12, b"\1").rename("data/proton-1-1.jdf")
    written(signals(range(32)), name="data/uniform-1-1.jdf")
    ok("batch", "data", "-o", "results")
    assert [found.name for found in Path("results").glob("*.ft2")] == ["hsqc-1-1.jdf.ft2"]
    assert json.loads(Path("results/hsqc-1-1.jdf.ft2.json").read_text())["processing"]["direct"]["delay"] == DELAY
    assert "hsqc-1-2.jdf" in Path("results/index.html").read_text()
    refused("hsqc-1-1.jdf", "process", "data", "-o", "out.ft2")
