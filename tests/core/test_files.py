import contextlib
import time
from pathlib import Path

import numpy as np
import pytest

from nusecho import InputError
from nusecho.files import format_schedule, read_peaks, read_schedule
from nusecho.formats import Sampling
from nusecho.schedules import generate

POINTS = [[0, 0], [3, 1], [7, 12], [3, 1]]
PLAIN = "0 0\n3 1\n7 12\n3 1\n"


def written(content, name="list"):
    Path(name).unlink(missing_ok=True)  # some file systems wait for the disk when a file is written over
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace(" ", "\t"),
        PLAIN.replace(" ", ","),
        PLAIN.replace(" ", ";") + ";\n",
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", " # note\n\n"),
        "My list of 12.3.\nt1,t2\n" + PLAIN,
        '"0","0"\n3.0,1.0\n7e0,1.2e+01\n3,1',
        "0,00;0,00\n3,00;1,00\n7,00;12,00\n3,00;1,00",
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        ("# Jürgen\n" + PLAIN).encode("latin-1"),
    ],
)
def test_schedules_as_people_keep_them(content):
    assert read_schedule(written(content), (8, 16)).points.tolist() == POINTS


def test_offsets_reversal_and_count(caplog):
    assert read_schedule(written("1\n4\n8"), 8).points.ravel().tolist() == [0, 3, 7]
    assert "count from 1" in caplog.text
    assert read_schedule(written("1\n4\n7"), 8, offset=0).points.ravel().tolist() == [1, 4, 7]
    assert read_schedule(written("2\n4\n7"), 8).points.ravel().tolist() == [2, 4, 7]
    assert "no origin" in caplog.text
    assert read_schedule(written("0\n4\n8"), 8).grid == (9,)
    assert "one past" in caplog.text
    assert read_schedule(written(PLAIN), (16, 8), reverse=True, count=2).points.tolist() == [[0, 0], [1, 3]]
    assert read_schedule(written("0 0 RI"), reverse=True).components.tolist() == [[False, True, False, False]]


@pytest.mark.parametrize(
    ("content", "grid", "words"),
    [
        ("1\n4\n7", 8, "--offset 1"),
        (PLAIN, (16, 8), "--reverse"),
        ("0\n4\n30", 8, "line 3: increment 30 is outside the grid 0-7"),
        ("0\n-4", 8, "line 2"),
        ("0 0\n1", None, "line 2: found 1 columns"),
        ("0\n0.5", None, "whole increment"),
        ("0\nabc\n2", None, "line 2"),
        ("0\n#DIV/0!\n2", None, "line 2"),
        ("0\n99999999", None, "cannot work"),
        ("0 0 0\n1000 1000 1000", None, "cannot work"),
        ("0\n1e30", None, "ordinary size"),
        ("", None, "no samples"),
        (b"\0\1\2\3\4\5\6\7" * 9, None, "binary"),
        ("# nusecho schedule 2\n0 R", None, "version 2"),
        ("0 0 R", None, "one letter"),
        (PLAIN, 8, "2 columns"),
    ],
)
def test_bad_schedules_name_the_cause_at_once(content, grid, words):
    began = time.perf_counter()
    with pytest.raises(InputError, match=words):
        read_schedule(written(content), grid)
    assert time.perf_counter() - began < 1


def test_version_1_of_the_component_form():
    schedule = read_schedule(written("# nusecho schedule 1\n0 0 RR\n3 1 IR II\n2 2\n"))
    assert schedule.components.astype(int).tolist() == [[1, 0, 0, 0], [0, 1, 0, 1], [1, 1, 1, 1]]


@pytest.mark.parametrize("seed", range(12))
def test_schedules_round_trip(seed):
    grid = (9, 7, 5)[: 1 + seed % 3]
    schedule = generate(grid, "40%", seed=seed, shuffle=True, components=1 + seed % 2)
    assert read_schedule(written(format_schedule(schedule, offset=seed % 2)), grid, offset=seed % 2) == schedule


@pytest.mark.parametrize("grid", [(9, 7), (9, 7, 5)])
def test_a_schedule_is_reversed_like_its_file(grid):
    schedule = generate(grid, "40%", components=1)
    from_file = read_schedule(written(format_schedule(schedule)), grid[::-1], reverse=True)
    assert Sampling(schedule=schedule, reverse=True).read(None, None) == from_file


TAB = """REMARK made by hand, X_PPM and Y_PPM
VARS   INDEX X_PPM Y_PPM XW_HZ YW_HZ HEIGHT ASS
FORMAT %5d %8.3f %8.3f %7.3f %7.3f %+e %s

    1    8.250  120.500  20.000  12.500 +2.000000e+05 A1
    2    7.125  110.000  22.000  14.000 -1.000000e+05 None
"""
SPARKY = """      Assignment         w1         w2     Data Height   lw1 (hz)   lw2 (hz)

           A1N-H    120.500      8.250       200000      12.5      20.0
             ?-?    110.000      7.125      -100000      14.0      22.0
"""
CSV = "x_ppm,y_ppm,xw_hz,yw_hz,height\n8.25,120.5,20,12.5,2e5\n7.125,110,22,14,-1e5\n"


@pytest.mark.parametrize(
    "content",
    [
        TAB,
        TAB.lower(),
        SPARKY,
        SPARKY.upper().encode("utf-16"),
        CSV,
        "Peaks of ubiquitin\n\n" + CSV.upper().replace(",", ";").replace(".", ",") + ";;;;\n",
        CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-8-sig"),
        CSV.replace("8.25", '"8,25"'),
    ],
)
def test_peak_lists_as_people_keep_them(content):
    peaks = read_peaks(written(content))
    assert peaks.ppm.tolist() == [[8.25, 120.5], [7.125, 110]]
    assert peaks.width.tolist() == [[20, 12.5], [22, 14]]
    assert peaks.height.tolist() == [2e5, -1e5]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("8.2 120\n", "names its columns"),
        (CSV.replace("110", "x"), "line 3"),
        (CSV.replace("8.25", "#VALUE!"), "line 2"),
        (CSV.replace("8.25", "8,25"), "Decimal commas"),
    ],
)
def test_bad_peak_lists_name_the_cause(content, words):
    with pytest.raises(InputError, match=words):
        read_peaks(written(content))


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_schedule, PLAIN),
        (read_schedule, "0 0 RR\n1 2 IR\n"),
        *((read_peaks, t) for t in (TAB, SPARKY, CSV)),
    ],
)
def test_damaged_text_is_read_or_refused(read, text):
    rng, raw, opened = np.random.default_rng(0), np.frombuffer(text.encode(), np.uint8), 0
    for _ in range(300):
        damaged = raw[: rng.integers(1, 2 * len(raw))].copy()
        damaged[rng.integers(len(damaged), size=2)] = rng.choice([*b'019-.,;"e \n\0', 200, 255], 2)
        with contextlib.suppress(InputError):
            read(written(damaged.tobytes()))
            opened += 1
    assert 0 < opened < 300


@pytest.mark.parametrize("title", ["15N 13C", "13CA,15N", "3D HNCO", "2024-03-01", "t1 t2\n-- --", "1st 2nd"])
def test_a_title_may_begin_with_a_digit(title, caplog):
    assert read_schedule(written(f"{title}\n{PLAIN}")).points.tolist() == POINTS
    assert not caplog.text


@pytest.mark.parametrize(
    ("title", "table"),
    [
        ("O 0", PLAIN),
        ("origin 0 0", PLAIN),
        ("NA NA", PLAIN),
        ("600 MHz HNCO", PLAIN),
        ("O", "0\n3\n7\n3\n"),
        ("25% Poisson gap", "0\n3\n7\n3\n"),
    ],
)
def test_a_title_that_may_be_a_sample_is_named(title, table, caplog):
    assert read_schedule(written(f"{title}\n{table}")).points[:, 0].tolist() == [0, 3, 7, 3]
    assert f"line 1: {title!r} is taken as a title" in caplog.text


def test_a_title_with_the_columns_in_another_order_is_named(caplog):
    assert read_schedule(written(f"t2 t1\n{PLAIN}")).points.tolist() == POINTS
    assert "the title has t2 t1" in caplog.text


@pytest.mark.parametrize("first", ["0 O", "0 0 origin", "0x 0", "#REF! 0", "nan 0"])
def test_a_damaged_first_sample_is_refused(first):
    with pytest.raises(InputError, match="line 1"):
        read_schedule(written(f"{first}\n{PLAIN}"))


@pytest.mark.parametrize("grid_is_known", [True, False])
@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("offset", [0, 1])
@pytest.mark.parametrize("weights", ["1.0 1.0 1.0", "1 1 1", "1 0.61 0.000", "4.0 2.0 1.0", "1,0 0,5 0,25"])
def test_weights_are_no_axis(weights, offset, ndim, grid_is_known, caplog):
    points = np.array([[0, 0, 0], [3, 1, 2], [7, 12, 5]])[:, :ndim]
    rows = [" ".join([*map(str, point + offset), w]) for point, w in zip(points, weights.split(), strict=True)]
    grid = (8, 13, 6)[:ndim]
    schedule = read_schedule(written("\n".join(rows)), grid if grid_is_known else None, offset=offset)
    assert (schedule.points.tolist(), schedule.grid) == (points.tolist(), grid)
    assert ("not applied" if len(set(weights.split())) > 1 else "all the same") in caplog.text


def test_an_axis_is_not_taken_for_weights():
    assert read_schedule(written("0 0.0\n3 1.0\n7 2.0")).grid == (8, 3)
    assert read_schedule(written("1 1\n4 1\n8 1"), (8, 1), offset=1).grid == (8, 1)
    with pytest.raises(InputError, match="2 columns, but the data have 1"):
        read_schedule(written("1 1\n4 2\n8 5"), 8)
    with pytest.raises(InputError, match="1 columns, but the data have 2"):
        read_schedule(written("0 1.0\n3 1.0\n7 1.0"), (8, 8))
    with pytest.raises(InputError, match="line 2"):
        read_schedule(written("0 0\n3 1.5"))
