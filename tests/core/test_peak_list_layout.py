"""Which cell of a peak list belongs to which column, and what is said of rows that are in doubt."""

from pathlib import Path

import numpy as np
import pytest

from nusecho import InputError
from nusecho.files import read_peaks
from nusecho.files._peak_columns import Columns


def read(text, **how):
    Path("peaks").unlink(missing_ok=True)
    Path("peaks").write_text(text)
    return read_peaks("peaks", **how)


@pytest.mark.parametrize(("gap", "align"), [(2, ">"), (1, "<"), (2, "<")])
def test_the_cells_of_a_table_from_printf_are_found_although_some_are_empty_or_too_wide(gap, align):
    rng, headings = np.random.default_rng(gap), ["Assignment", "w1", "w2", "S/N", "Data Height", "lw1", "lw2 (hz)"]
    widths = [12, 9, 9, 8, 13, 8, 10]

    def printed(cells):
        return (" " * gap).join(f"{cell:{align}{width}}" for cell, width in zip(cells, widths, strict=True)).rstrip()

    columns = Columns.of(printed(headings))
    for _ in range(150):
        # Only cells that are flush right can be told to have pushed the others on.
        lengths = [rng.integers(1, width + (9 if align == ">" and rng.random() < 0.4 else 1)) for width in widths]
        cells = [str(k + 1) * length for k, length in enumerate(lengths)]
        for empty in rng.choice([0, 3, 4, 5], rng.integers(1, 3)):
            cells[empty] = ""
        assert columns.cells(printed(cells)) == cells


HEADER = "  Assignment        w1        w2       S/N    Height      User"


@pytest.mark.parametrize(
    ("row", "cells"),
    [
        ("          A1     120.5      8.25                 2e5", ["A1", "120.5", "8.25", "", "2e5", ""]),
        ("          A1  120.5      8.25                 2e5   ", ["A1", "120.5", "8.25", "", "2e5", ""]),
        ("          A1        120.5      8.25                 2e5", ["A1", "120.5", "8.25", "", "2e5", ""]),
        ("A1               120.5      8.25                      me", ["A1", "120.5", "8.25", "", "", "me"]),
        ("          A1     120.5      8.25            2e5", ["A1", "120.5", "8.25", "2e5"]),
        ("          A1     120.5      8.25       1234567890", ["A1", "120.5", "8.25", "1234567890", "", ""]),
        ("          A1     120.5      8.25     1234567890", ["A1", "120.5", "8.25", "1234567890"]),
        ("          A1     120.5      8.25   123456789012", ["A1", "120.5", "8.25", "123456789012"]),
        ("          A1     120.5      8.25 41", ["A1", "120.5", "8.25", "41"]),
        ("          A1     120.5                  41", ["A1", "120.5", "41"]),
        ("          A1     120.5      8.25" + " " * 40 + "7", ["A1", "120.5", "8.25", "7"]),
        ("A1 120.5 8.25 2e5", ["A1", "120.5", "8.25", "2e5"]),
        ("A1 120.5 8.25 41 2e5 me # 3 # 4", ["A1", "120.5", "8.25", "41", "2e5", "me"]),
        ("A1\t120.5\t8.25\t\t2e5", ["A1", "120.5", "8.25", "", "2e5"]),
        ("A1\t120.5\t8.25\t\t2e5\t", ["A1", "120.5", "8.25", "", "2e5", ""]),
        ("A1\t120.5\t8.25\t\t\t2e5\t", ["A1", "120.5", "8.25", "2e5"]),
        ("A1\t120.5  8.25\t2e5", ["A1", "120.5", "8.25", "2e5"]),
        ('"A 1" 120.5 8.25 41 2e5 me 7', ["A 1", "120.5", "8.25", "41", "2e5", "me", "7"]),
    ],
)
def test_a_row_is_placed_by_position_only_if_it_lines_up_with_the_header(row, cells):
    assert Columns.of(HEADER).cells(row) == cells


@pytest.mark.parametrize(
    ("header", "row", "cells"),
    [
        ("w1 w2 Volume Height", "120 8 2e7 -- 5", ["120", "8", "2e7", "5"]),
        ("w1 w2 Volume Height", "120 8 -- 5", ["120", "8", "--", "5"]),
        ("w1 w2 Volume Height lw1", "120 8 2e7 ga 5 --", ["120", "8", "2e7", "5", "--"]),
        ("w1 w2 Volume Height lw1", "120 8 2e7 ga -- 21", ["120", "8", "2e7", "--", "21"]),
        ("w1 w2 Volume Height lw1", "120 8 2e7 -- -- 21", ["120", "8", "2e7", "--", "21"]),
        ("w1 w2 Height Volume", "120 8 -- 2e7 --", ["120", "8", "--", "2e7"]),
        ("w1 w2 Volume", "120 8 2e7 9 --", ["120", "8", "2e7", "9", "--"]),
        ("Ass w1 w2 Volume User", "ga 120 8 * lo", ["ga", "120", "8", "*", "lo"]),
        ("w1 w2 Height User", "120 8 5 ga", ["120", "8", "5", "ga"]),
        ("w1 w2 Note", "120 8 a b c", ["120", "8", "a"]),
        ("   w1     w2   Height   Note", "  120      8           7 peaks", ["120", "8", "", ""]),
        ("   w1     w2   Height   Note", "  120      8" + " " * 30 + "7 peaks", ["120", "8", "", ""]),
        ("VARS,X_PPM,Y_PPM", ",8,120", ["8", "120"]),
        ("VARS,ASS,X_PPM,Y_PPM", ",8,120", ["", "8", "120"]),
        ("VARS,ASS,X_PPM,Y_PPM,HEIGHT", ",8,120", ["", "8", "120"]),
        ("VARS,X_PPM,Y_PPM", "8,120,", ["8", "120", ""]),
        ("X_PPM,Y_PPM", ",8,120", ["", "8", "120"]),
        ("X_PPM,Y_PPM,ASS", '8, 120, "A, B"', ["8", "120", "A, B"]),
    ],
)
def test_methods_notes_and_the_cell_below_vars_are_no_columns(header, row, cells):
    assert Columns.of(header).cells(row) == cells


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("N,H,C,F19,19F", ["yppm", "xppm", "zppm", "f19", "appm"]),
        ("N,H,C,19F,31P", None),
        ("N,C", None),
        ("H,shift", None),
        ("name,15N", ["name", "xppm"]),
        ("name,height", None),
        ("w1,H", None),
    ],
)
def test_nuclei_name_the_axes_only_if_that_is_unambiguous(header, names):
    columns = Columns.of(header).by_nucleus()
    assert (columns and columns.names) == names


@pytest.mark.parametrize(
    ("missing", "words"),
    [([], ""), ([1], "line 3: a"), ([0, 2], "line 2 and 1 more: a"), ([1, 2, 3], "line 3 and 2 more: a")],
)
def test_a_doubt_is_told_once_with_its_first_line_and_a_count(missing, words, caplog):
    peaks = read("w1 w2 Height\n" + "".join(f"120 8 {'*' if k in missing else 5}\n" for k in range(4)))
    assert peaks.height.tolist() == [1 if k in missing else 5 for k in range(4)]
    assert caplog.messages == [f"peaks, {words} peak without a height gets the height 1."] * bool(missing)


@pytest.mark.parametrize(
    "text",
    [
        "w1 w2 Height\n120 8 *",
        "w1 w2 S/N\n120 8",
        "w1,w2,Height\n120,8",
        "w1 w2 Height User\n120 8 1",
        "w1 w2\n120 8 some words",
        "w1;w2\n120;8;;",
        "a title\nFORMAT 120 8\n# 110 7\n\nw1 w2\n----------\nREMARK none\n120 8",
        "# w1 w2\n# more\n120 8",
    ],
)
def test_a_list_whose_shifts_and_heights_are_plain_draws_no_word(text, caplog):
    peaks = read(text)
    assert (peaks.ppm.tolist(), peaks.height.tolist(), caplog.text) == ([[8, 120]], [1], "")


@pytest.mark.parametrize("text", ["w1 w2 Height\n120.5 8 5 7", "Index w1 w2\n1 120.5 8 5", "w1 w2 lw1\n120.5 8"])
def test_a_row_with_a_number_too_many_or_too_few_keeps_its_shifts(text, caplog):
    assert read(text).ppm.tolist() == [[8, 120.5]]
    assert "line 2: there are" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("w1 w2 Height\n1 120.5 8.25 3.5", "counts the peaks"),
        ("w1 w2 w3\n176 120 8\nw1 w2\n120 8", "other dimensions"),
        ("w1,w2\n120,8\n,7", "line 3: found '' in column w1"),
        ("w1 w2 lw1\n120 8 -0.5", "a width of at least 0"),
        ("w1 w2\n120 8\n110 inf", "expected a number"),
        ("w1 w2\n* 8", "has no peaks"),
        ("w1\n8", "no line that names"),
        ("name,1H\nA,8", "no line that names"),
        ("1H 15N\n8 n/a", "no line that names"),
        ("w1 (Hz) other\n4950 1", "no line that names"),
    ],
)
def test_a_list_that_cannot_be_read_says_why(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_one_shift_suffices_only_where_it_is_allowed_and_no_header_has_two():
    assert read("w1 Height lw1\n-0.5 -3 0", allow_1d=True).ppm.tolist() == [[-0.5]]
    assert read("title with w1\nw1 w2\n120 8", allow_1d=True).ppm.tolist() == [[8, 120]]


@pytest.mark.parametrize(
    ("first", "numbers"), [("7", (7, 9)), ("-7", (-7, 9)), ("7.5", (1, 2)), ("2e9", (2 * 10**9, 9)), ("3e9", (1, 2))]
)
def test_peaks_keep_their_numbers_only_if_all_are_whole_and_of_ordinary_size(first, numbers):
    assert read(f"Index w1 w2\n{first} 120 8\n9 110 7").numbers == numbers


@pytest.mark.parametrize(
    ("row", "height"),
    [("120.5;8.2;1,234", 1234), ("120,5;8,2;1,234", 1.234), ("120;8;1,234", 1.234), ("120,5;8.2;1.234", 1.234)],
)
def test_a_mark_groups_thousands_only_if_the_shifts_show_the_other_as_decimal(row, height):
    assert read(f"w1;w2;Height\n{row}").height.tolist() == [height]
