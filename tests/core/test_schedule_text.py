"""The edges of reading a schedule file: what is just accepted, what is just refused, and what the message says."""

import re
from pathlib import Path

import numpy as np
import pytest

from nusecho import InputError, Schedule
from nusecho.files import format_schedule, read_schedule
from nusecho.files._text import read_lines


def read(text, grid=None, **how):
    Path("list").unlink(missing_ok=True)
    Path("list").write_text(text)
    return read_schedule("list", grid, **how)


def refusal(text, grid=None, **how):
    with pytest.raises(InputError) as raised:
        read(text, grid, **how)
    return str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"])
@pytest.mark.parametrize("text", ["7", "0 é\n1", "# Jürgen\n0 0\n3 1\n"])
def test_text_is_read_in_any_common_encoding(text, encoding):
    Path("text").write_bytes(text.encode(encoding))
    assert read_lines("text") == text.split("\n")


@pytest.mark.parametrize(
    ("raw", "lines"),
    [
        (b"", [""]),
        (b"0 1\n2 3\0", ["0 1", "2 3"]),
        (b"10 11\0\0\x1a", ["10 11"]),
        ("#αβ 0 1".encode("utf-16-le"), ["#αβ 0 1"]),
    ],
)
def test_a_few_zero_bytes_are_padding_and_many_are_utf_16(raw, lines):
    Path("text").write_bytes(raw)
    assert read_lines("text") == lines


def test_a_file_is_refused_from_the_size_on_that_the_message_names(monkeypatch):
    with Path("large").open("wb") as file:
        file.truncate(2**27)
    with pytest.raises(InputError, match="larger than") as raised:
        read_lines("large")
    limit = int(re.search(r"(\d+) MB", str(raised.value))[1])
    assert 10 < limit < 128
    monkeypatch.setattr("nusecho.files._text.MAX_BYTES", 2**20)
    Path("large").write_bytes(b"1" * 2**20)
    assert read_lines("large") == ["1" * 2**20]
    Path("large").write_bytes(b"1" * (2**20 + 1))
    with pytest.raises(InputError, match="larger than 1 MB"):
        read_lines("large")


def test_a_missing_file_is_named():
    with pytest.raises(InputError, match="absent: No such file"):
        read_lines("absent")


@pytest.mark.parametrize("count", [-1, 0, 1, 2, 3, 4])
def test_any_number_of_the_first_samples_can_be_taken(count):
    if count in (1, 2, 3):
        schedule = read("0 R\n5 I\n2\n", count=count)
        assert schedule == Schedule([0, 5, 2], 6, [[1, 0], [0, 1], [1, 1]])[:count]
    else:
        assert "count" in (said := refusal("0\n5\n2\n", count=count)) or "has 3 samples" in said


@pytest.mark.parametrize(("columns", "axes"), [(1, 2), (1, 3), (2, 1), (2, 3), (3, 1), (3, 2)])
def test_one_column_too_many_may_count_the_lines(columns, axes):
    said = refusal("0 " * columns + "\n" + "2 " * columns, (8,) * axes)
    assert f"has {columns} columns, but the data have {axes}" in said
    assert said.count("counts the lines") == (columns - axes == 1)


def test_each_column_may_have_its_own_offset():
    assert read("1 0\n4 3\n", offset=[1, 0]) == Schedule([[0, 0], [3, 3]], (4, 4))
    assert read("-2 -2\n1 3\n", offset=-2) == Schedule([[0, 0], [3, 5]], (4, 6))
    assert read("0 0\n") == Schedule([[0, 0]], (1, 1))
    assert "found 3 offsets for the 2 columns" in refusal("1 1\n", offset=[1, 1, 1])
    assert "found 2 offsets for the 3 columns" in refusal("1 1 1\n", offset=[1, 1])
    assert "found the offset" in refusal("1 1\n", offset=-3 * 10**9)


@pytest.mark.parametrize("offset", [0.5, -0.5, [[1]], [], 1j], ids=str)
def test_an_offset_is_a_whole_number(offset):
    assert "whole number from which" in refusal("1\n2\n", offset=offset)
    with pytest.raises(InputError, match="offset"):
        format_schedule(Schedule([0, 1]), offset=offset)


@pytest.mark.parametrize(
    ("text", "grid", "ending"),
    [
        ("0 0\n\n3 -1\n-5 0", (8, 4), "line 3: increment -1 is outside the grid 0-3. Is the offset right?"),
        ("-1\n-3", None, "line 1: increment -1 is outside the grid 0-0. Is the offset right?"),
        ("0 0\n3 5\n9 9", (8, 4), "line 2: increment 5 is outside the grid 0-3. Is it the right schedule and grid?"),
        ("0 0\n3 5\n0 -1", (8, 4), "line 2: increment 5 is outside the grid 0-3. Is it the right schedule and grid?"),
        ("0 0\n4 8", (8, 4), "line 2: increment 8 is outside the grid 0-3. The columns fit in reverse"),
        ("0 0 0\n0 1 6", (7, 3, 2), "line 2: increment 6 is outside the grid 0-1. The columns fit in reverse"),
        ("0\n9", 8, "line 2: increment 9 is outside the grid 0-7. Is it the right schedule and grid?"),
    ],
)
def test_the_first_increment_outside_the_grid_is_named_with_its_likely_cause(text, grid, ending):
    assert ending in refusal(text, grid)


def test_only_the_axis_that_runs_one_past_the_grid_grows(caplog):
    assert read("0 0\n7 3", (8, 4)).grid == (8, 4)
    assert not caplog.text
    assert read("0 0\n6 4", (8, 4)).grid == (8, 5)
    assert "taken as 8 x 5" in caplog.text


@pytest.mark.parametrize(
    ("last", "reverse", "is_certain"),
    [("8 2", False, True), ("2 4", False, True), ("2 8", True, True), ("4 2", False, False), ("9 2", False, False)],
)
def test_a_list_surely_counts_from_one_only_if_it_ends_at_the_size_of_its_grid(last, reverse, is_certain):
    if is_certain:
        assert read(f"1 1\n{last}", (8, 4), reverse=reverse).points[0].tolist() == [0, 0]
    else:
        assert "Give --offset 1 (-sampleOffset 1" in refusal(f"1 1\n{last}", (8, 4), reverse=reverse)


@pytest.mark.parametrize(("text", "is_doubted"), [("1 2\n2 1", True), ("2 2\n3 4", True), ("1 1\n0 3", False)])
def test_a_list_without_the_first_increment_counts_from_zero(text, is_doubted, caplog):
    assert format_schedule(read(text)) == text + "\n"
    assert ("give --offset 1 " in caplog.text) is is_doubted


def test_the_version_of_a_list_with_components_stands_first():
    schedule = Schedule([[0, 0], [2, 1]], None, [[1, 1, 1, 1], [0, 1, 0, 0]])
    assert format_schedule(schedule, offset=1) == "# nusecho schedule 1\n1 1 RR IR RI II\n3 2 IR\n"
    assert read("# nusecho schedule 0\n0 0 0 rri\n").components.tolist() == [[c == 4 for c in range(8)]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("title\n\nwords only\nthe end of it", "Line 4 is 'the end of it'."),
        ("\n0 0\n1 2\n1 2 3", "line 4: found 3 columns, but line 2 has 2."),
        ("0 0\n1 2\n3.5 2\n4.5 1", "line 3: found '3.5 2', expected whole"),
        ("0 0\n2.4 2\n3 1", "line 2: found '2.4 2', expected whole"),
        ("0 0\n2.6 2\n3 1", "line 2: found '2.6 2', expected whole"),
        ("0 0\n1 inf", "line 2: found '1 inf', expected whole"),
        ("0 0\n-3e9 1\n4e9 1", "line 2: found '-3e9 1', expected one sample"),
        ("0 0 0 0\n1 2 3 4", "line 1: found '0 0 0 0', expected one sample: 1 to 3"),
        ("0 0\n1 2 RRI", "line 2: a component needs one letter"),
        ("# nusecho schedule 12\n0 0", "has format version 12; this"),
        ("0 0\nRR", "line 2: found 'RR'"),
        ("0 origin\n1 2", "line 1"),
        ("0 origin\n1 2 3", "line 1"),
        ("0 a b c\n1 2", "line 1"),
        ("0 nan nan x\n1 2", "line 1"),
        ("0 1 the origin\n1 2", "line 1"),
    ],
)
def test_a_bad_line_is_named(text, words):
    assert words in refusal(text)


@pytest.mark.parametrize("text", ["x" * 500, "0\n" + "x" * 500, "1 " + "x" * 500 + " y\n0 0"], ids=range(3))
def test_only_the_start_of_a_long_line_is_quoted(text, caplog):
    try:
        said = read(text) and caplog.text
    except InputError as error:
        said = str(error)
    assert 20 < len(re.search("xx+", said)[0]) < 60


@pytest.mark.parametrize(
    ("title", "is_named"),
    [
        ("first second", False),
        ("list 7 of us", False),
        ("list 1 2 3", False),
        ("O o l", False),
        ("t1 t3", False),
        ("list 7", True),
        ("from 1 to 64", True),
        ("10 20 30 are the shares", True),
        ("40%", True),
    ],
)
def test_a_title_is_named_only_if_it_has_the_form_of_a_sample(title, is_named, caplog):
    assert read(f"{title}\n0 0\n3 1").points.tolist() == [[0, 0], [3, 1]]
    assert ("taken as a title" in caplog.text) is is_named


def test_comments_and_decimal_commas_are_told_from_numbers():
    assert read("5 6% first\n3 1 ! 4 5 // 6\n2 2 // 7 % 8", offset=0).points.tolist() == [[5, 6], [3, 1], [2, 2]]
    assert read("0,0;\n12,00;").points.tolist() == [[0], [12]]


@pytest.mark.parametrize(
    ("rows", "axes", "ndim"),
    [
        (["0 1", "3 1", "5 1"], None, 1),
        (["0 1", "3 1", "5 1", "6 1"], None, 1),
        (["0 1", "3 1"], None, 2),
        (["0 2", "3 2", "5 2"], None, 2),
        (["0 1", "3 2", "5 1"], None, 2),
        (["0 2", "3 2"], 1, 1),
        (["0 2", "3 2"], 2, 2),
        (["0 0 0 2", "3 1 1 2"], None, 3),
        (["0 0 2", "3 1 2"], None, 3),
        (["0 2.0", "3 1.0"], None, 1),
        (["0 2.0", "3 1.0"], 1, 1),
        (["0 2.0", "3 1.0"], 2, 2),
        (["0 2.0", "3 1"], None, 2),
        (["0.0 2.0", "3.0 1.0"], None, 2),
        (["0 0.0 2.0", "3 1 1.0"], None, 3),
        (["0 0 2.0", "3.0 1 1.0"], None, 3),
        (["0.0 1", "3.0 0.4"], None, 1),
        (["0.0 1", "3.0 0.6"], None, 1),
        (["0 0.5", "3 0"], None, 1),
        (["2.0", "2.0"], None, 1),
    ],
    ids=str,
)
def test_a_last_column_is_one_of_weights_only_if_it_shows_that(rows, axes, ndim):
    schedule = read("\n".join(rows), axes and (8,) * axes, offset=0)
    assert np.array_equal(schedule.points, np.loadtxt(rows, ndmin=2)[:, :ndim])


@pytest.mark.parametrize("text", ["0 1\n3 -0.5", "0 0\n3 0.5", "0 1\n3 nan", "1\n0.5"])
def test_weights_are_finite_not_negative_and_begin_above_zero(text):
    assert "line 2" in refusal(text, offset=0)


@pytest.mark.parametrize(
    ("points", "words"),
    [([0, 1.5], "whole increment"), ([0, 1e18], "whole increment"), ([0, 8], "increment 8 is outside the grid 0-7")],
)
def test_points_that_are_no_increments_of_the_grid_are_refused(points, words):
    with pytest.raises(InputError, match=words):
        Schedule(points, (8,))
