"""Peak lists as Sparky and NMRPipe write them."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from nusecho import InputError
from nusecho.files import read_peaks

NAN = np.nan
# Sparky's optional columns, as the heading and the cells of three peaks. The second has not been integrated.
OPTIONAL = {
    "hertz": ("    w1 (Hz)    w2 (Hz)", "     7326.4     4950.0", "     6688.0     4275.0", "     7782.4     5400.0"),
    "volume": ("        Volume", "   2.10e+07 ga", " " * 14, "  -3.00e+06 bx"),
    "residual": ("  Fit RMS %", "       12.1", " " * 11, " " * 11),
    "fit": ("   Fit Height", "       210000", " " * 13, " " * 13),
    "noise": ("        S/N", "         41", "          5", "         -9"),
    "widths": ("   lw1 (hz)   lw2 (hz)", "       12.5       20.0", " " * 22, "       14.0       22.0"),
    "deviation": ("   Dev w1   Dev w2", "    0.010   -0.002", " " * 18, "    0.000    0.000"),
    "note": ("  Note", "  w1 w2 swapped?", "  3 peaks, 2 weak", ""),
}
REQUIRED = (
    "      Assignment         w1         w2",
    "           A1N-H    120.500      8.250",
    "             ?-?    110.000      7.125",
    "TRP104NE1-TRP104HE1    128.000      9.000",
)
HEIGHT = ("   Data Height", "        200000", "         25000", "        -45000")


def read(text):
    Path("peaks").write_text(text)
    return read_peaks("peaks")


@pytest.mark.parametrize("height_at", [0, 4])
def test_every_choice_of_sparkys_columns(height_at, caplog):
    for chosen in itertools.product([False, True], repeat=len(OPTIONAL)):
        names = list(itertools.compress(OPTIONAL, chosen))
        columns = [OPTIONAL[name] for name in names]
        columns.insert(sum(chosen[:height_at]), HEIGHT)
        header, *rows = ("".join(cells).rstrip() for cells in zip(REQUIRED, *columns, strict=True))
        peaks = read("\n".join([header, "", *rows]))
        assert peaks.ppm.tolist() == [[8.25, 120.5], [7.125, 110], [9, 128]], names
        assert peaks.height.tolist() == [200000, 25000, -45000], names
        widths = [[20, 12.5], [NAN, NAN], [22, 14]] if "widths" in names else np.full((3, 2), NAN)
        np.testing.assert_array_equal(peaks.width, widths, str(names))
    assert not caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Assignment w1 w2 w1 (Hz) w2 (Hz) Data Height lw1 (hz) lw2 (hz)\n?-? 120.5 8.25 7326 4950 2e5 12.5 20",
        "Assignment w1 w2 Volume Fit Height lw1 (hz) lw2 (hz) Note\n?-? 120.5 8.25 2e7 lo 2e5 12.5 20 two words",
        "Assignment w1 w2 Volume Data Height lw1 (hz) lw2 (hz)\nA\t120.5\t8.25\t\t2e5\t12.5\t20",
        "Assignment,w1,w2,Volume,Data Height,lw1 (hz),lw2 (hz)\n,120.5,8.25,2e7 ga,2e5,12.5,20",
        "Assignment;w1;w2;Volume;Data;Height;lw1;(hz);lw2;(hz)\nA;120,5;8,25;2e7;ga;200.000;12,5;20",
        'w1 (ppm),w2 (ppm),Height,lw1,lw2\n120.5,8.25,"200,000",12.5,20',
        "Assignment  w1     w2    Volume  Height  lw1   lw2\n            120.5  8.25          2e5     12.5  20",
        "VARS,INDEX,X_PPM,Y_PPM,XW_HZ,YW_HZ,HEIGHT\n1,8.25,120.5,20,12.5,2e5",
        "VARS\tINDEX\tX_PPM\tY_PPM\tXW_HZ\tYW_HZ\tHEIGHT\n\t1\t8.25\t120.5\t20\t12.5\t2e5",
        "# w1 is N and w2 is H\n# Assignment w1 w2 Height lw1 lw2\nDATA 120.5 8.25 2e5 12.5 20\n# w2 w1",
    ],
)
def test_lists_after_other_programs(text, caplog):
    peaks = read(text)
    assert (peaks.ppm.tolist(), peaks.width.tolist(), peaks.height.tolist()) == ([[8.25, 120.5]], [[20, 12.5]], [2e5])
    assert not caplog.text


def test_joined_lists_each_have_their_own_header():
    peaks = read("Assignment w1 w2 Data Height\nA 120 8 5\nw1 w2 S/N Data Height\n110 7 41 6\n")
    assert (peaks.ppm.tolist(), peaks.height.tolist()) == ([[8, 120], [7, 110]], [5, 6])


@pytest.mark.parametrize(("value", "string"), [("-666", "*"), ("9999", "void")])
def test_nmrpipes_null_values_are_no_numbers(value, string, caplog):
    peaks = read(
        "VARS INDEX X_PPM Y_PPM XW_HZ YW_HZ HEIGHT ASS\nFORMAT %5d %8.3f %8.3f %7.3f %7.3f %+e %s\n"
        f"NULLVALUE {value}\nNULLSTRING {string}\n\n"
        f"1 8.25 120.5 {value}.000 12.5 +2e5 {string}\n"
        f"2 7.125 110 22 {string} {float(value):+e} A\n"
        f"3 {value}.000 115 22 14 1e5 B\n"
    )
    assert (peaks.ppm.tolist(), peaks.height.tolist()) == ([[8.25, 120.5], [7.125, 110]], [2e5, 1])
    np.testing.assert_array_equal(peaks.width, [[NAN, 12.5], [22, NAN]])
    assert "line 7: a peak without a height" in caplog.text
    assert "line 8: a peak without a position" in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("B 110 7\nAssignment w1 w2\nA 120 8", "line 1: what looks like a peak above the header"),
        ("Assignment w1 w2 Volume Data Height\nA 120 8 2e5", "line 2: there are fewer cells"),
        ("Assignment w1 w2 Data Height\nA 120 8 200 000", "line 2: there are more numbers"),
    ],
)
def test_a_doubtful_row_is_named(text, words, caplog):
    assert read(text).ppm.tolist() == [[8, 120]]
    assert words in caplog.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Assignment w1 (Hz) w2 (Hz)\nA 7326 4950", "in Hz only"),
        ("Assignment w1 w2 Data Height\n120.5 8.25 2e5", "line 2: found 3 fields for 4 columns"),
        ("# w1 w2\n1 120.5 8.25", "counts the peaks"),
        ("Assignment w1 w2\nA 120 8\nsee the notebook", "line 3"),
        ("w1 w2\n120 8\nw1 w2 w3\n176 120 8", "line 4: the peaks above have other dimensions"),
        ("w1 w2 lw1 lw2\n120 8 -5 20", "a width of at least 0"),
    ],
)
def test_an_ambiguous_list_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "names", "numbers"),
    [
        ("Assignment w1 w2\n\nT12N-H 120 8\n?-? 110 7\n", ("T12N-H", ""), (1, 2)),
        ("VARS INDEX X_PPM Y_PPM ASS\nNULLSTRING *\n12 8 120 None\n40 7 110 Q40\n", ("", "Q40"), (12, 40)),
        ("Peak;X_PPM;Y_PPM\nGly 7;8,1;120\nNA;7,2;110\n", ("Gly 7", ""), (1, 2)),
        ("X_PPM Y_PPM\n8 120\n* 115\n7 110\n", ("", ""), (1, 3)),
    ],
)
def test_assignments_and_numbers(text, names, numbers):
    Path("list").write_text(text)
    peaks = read_peaks("list")
    assert (peaks.names, peaks.numbers) == (names, numbers)


@pytest.mark.parametrize(
    ("text", "shifts"),
    [
        ("Residue,H,N\nT12,8.63,120.75\n", [8.63, 120.75]),
        ("Residue;15N (ppm);1H (ppm);Note\nT12;120,75;8,63\n", [8.63, 120.75]),
        ("1H 15N HSQC\n\nRes N15 HN\n-----------\nT12 120.75 8.63\n", [8.63, 120.75]),
        ("name\t13C shift\t1H shift\t15N shift\nT12\t175\t8.63\t120.75\n", [8.63, 175, 120.75]),
        ("1H 15N HSQC\nAssignment w1 w2\nT12 120.75 8.63\n", [8.63, 120.75]),
        ("name,ppm\nT12,8.63\n", [8.63]),
    ],
)
def test_a_spreadsheet_may_name_its_shifts_by_their_nuclei(text, shifts):
    Path("mine.csv").write_text(text)
    peaks = read_peaks("mine.csv", allow_1d=True)
    assert (peaks.ppm.tolist(), peaks.names) == ([shifts], ("T12",))


@pytest.mark.parametrize(
    "text", ["H,HN\n4.2,8.6\n", "C,N\n175,120\n", "1H ppm 15N ppm\n8.6 120 5e5 1\n", "1H data 15N data\n8.6 120 5e5\n"]
)
def test_nuclei_that_leave_the_axes_open_are_refused(text):
    Path("mine.csv").write_text(text)
    with pytest.raises(InputError, match="names its columns of shifts"):
        read_peaks("mine.csv", allow_1d=True)


def test_a_gap_in_the_first_row_does_not_hide_a_header_of_nuclei(tmp_path, caplog):
    (tmp_path / "gap.csv").write_text("name,1H,15N\nA1,8.21,n/a\nG2,7.95,110.25\n")
    assert read_peaks(tmp_path / "gap.csv").ppm.tolist() == [[7.95, 110.25]]
    assert "line 2: a peak without a position is left out" in caplog.text
