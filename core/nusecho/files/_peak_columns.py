"""The columns of a peak list: what its header line names, and which cell of a row belongs to which column.

Sparky's headings have blanks in them, its volumes are followed by a word, and it leaves a cell blank where it has
no value. So the words of a row cannot simply be counted off against the words of the header.
"""

import csv
import re
from dataclasses import dataclass, replace

# The first words of Sparky's headings, and what follows each: "Data Height", "Fit RMS %", "Dev w1".
_TWO_WORDS = re.compile(
    r"(data|fit) (height|volume|rms|residual)|(dev|freq) w\d|(vol|volume) err(or)?|transposed vol(ume)?|[xyza] ppm"
)
_UNIT = re.compile(r"[(\[](hz|ppm|%)[)\]]|%")
# How a volume was found: Gaussian, Lorentzian or pseudo-Voigt fit, box, ellipse, or by hand.
_METHOD = re.compile(r"ga|lo|pv|bx|el|ma|--")
_INTEGRALS = ("volume", "intensity", "transposedvol", "transposedvolume")
_TEXT = ("assignment", "ass", "user", "spectrum")
_NOTES = ("note", "notes", "comment", "details")
_OTHER_NAMES = {"datavolume": "volume"} | {
    heading: name for k in "1234" for heading, name in ((f"w{k}ppm", f"w{k}"), (f"lw{k}hz", f"lw{k}"))
}
# A heading that names a shift by its nucleus, in lower-case letters and digits: H, HN, 1H (ppm), N15, 13C shift.
_NUCLEI = {
    nucleus: re.compile(rf"(?:delta|shift|ppm)?(?:{names})(?:shift)?(?:ppm)?")
    for nucleus, names in {
        "1H": "1?hn?|h1",
        "15N": "(?:15)?n|n15",
        "13C": "(?:13)?c|c13",
        "19F": "19f",
        "31P": "31p",
    }.items()
}
# One that names a shift, but not its nucleus.
_ANY_SHIFT = re.compile(r"ppm|(?:chemical)?shift(?:ppm)?")
# The characters by which a cell may miss the edge of its heading and still stand under it.
_SLACK = 3


@dataclass(frozen=True)
class Word:
    """Some text, and where it starts and ends in its line."""

    text: str
    start: int
    end: int


@dataclass(frozen=True)
class Columns:
    """A header line. `names` are its `headings` in lower-case letters and digits, such as xppm or dataheight."""

    names: list[str]
    headings: list[Word]
    separator: str | None
    after_vars: bool

    @classmethod
    def of(cls, line: str) -> "Columns":
        """Return the columns that a line would name, if it were a header."""
        after_vars = line.lower().lstrip().startswith("vars")
        line = re.sub(r"^\s*(vars[\s,;]|#+)", lambda found: " " * len(found[0]), line.lower())
        separator = next((mark for mark in ";\t,|" if mark in line.strip()), None)
        headings: list[Word] = []
        for word in _words(line, separator):
            joined = f"{headings[-1].text} {word.text}" if headings else ""
            if joined and (_TWO_WORDS.fullmatch(joined) or _UNIT.fullmatch(word.text)):
                headings[-1] = Word(joined, headings[-1].start, word.end)
            else:
                headings.append(word)
        names = [re.sub(r"[^a-z0-9]", "", heading.text) for heading in headings]
        return cls([_OTHER_NAMES.get(name, name) for name in names], headings, separator, after_vars)

    def by_nucleus(self) -> "Columns | None":
        """Take the columns that name a nucleus for the shifts: 1H is direct, and the others keep their order.

        There is no answer where that leaves the axes open, as with two columns of 1H.
        """
        found = {
            k: nucleus for k, name in enumerate(self.names) for nucleus in _NUCLEI if _NUCLEI[nucleus].fullmatch(name)
        }
        found |= {k: "" for k, name in enumerate(self.names) if _ANY_SHIFT.fullmatch(name)}
        nuclei = set(found.values())
        is_clear = len(found) == 1 or (len(found) == len(nuclei) <= len("xyza") and "1H" in nuclei and "" not in nuclei)
        if self.shifts or not is_clear:
            return None
        axes = dict(zip(sorted(found, key=lambda k: found[k] != "1H"), "xyza", strict=False))
        return replace(self, names=[f"{axes[k]}ppm" if k in axes else name for k, name in enumerate(self.names)])

    @property
    def shifts(self) -> list[str]:
        """The names of the chemical shifts, the direct dimension first."""
        nmrpipe = [f"{axis}ppm" for axis in "xyza" if f"{axis}ppm" in self.names]
        return nmrpipe or [f"w{k}" for k in "4321" if f"w{k}" in self.names]

    @property
    def widths(self) -> list[str]:
        """The names that the line widths in Hz have, if they are there, in the order of `shifts`."""
        return [f"{shift[0]}whz" if shift.endswith("ppm") else f"l{shift}" for shift in self.shifts]

    @property
    def has_note(self) -> bool:
        """Whether the last column is free text, which takes the rest of a row."""
        return self.names[-1] in _NOTES

    @property
    def filled(self) -> int:
        """The number of cells in a row that lacks no number. Columns of text at its end may be empty."""
        return max(k for k, name in enumerate(self.names, 1) if name not in _TEXT + _NOTES)

    def cells(self, line: str) -> list[str]:
        """Return the cells of a row. Where their number is not that of the columns, they are as they came."""
        if self.separator:
            cells = [word.text for word in self._without_methods(_words(line, self.separator))]
            # A spreadsheet may or may not keep an empty cell below NMRPipe's VARS.
            return cells[1:] if self.after_vars and len(cells) > len(self.names) and not cells[0] else cells
        line = re.split(r"\s#\s", line, maxsplit=1)[0]
        words = self._without_methods(_words(line, None))
        if self.has_note or len(words) < len(self.names):
            between_tabs = self._without_methods(_words(line, "\t"))
            if "\t" in line and self.filled <= len(between_tabs) <= len(self.names):
                return [word.text for word in between_tabs]
            if placed := self._by_position(words, line):
                return placed
        return [word.text for word in words][: len(self.names) if self.has_note else None]

    def _without_methods(self, words: list[Word]) -> list[Word]:
        """Make the word after a volume a part of that cell's extent, and drop its text."""
        if not set(self.names) & set(_INTEGRALS):
            return words
        kept: list[Word] = []
        method = ""
        for word in words:
            # A volume has one method, so two dashes after that are the next cell.
            follows_method = _METHOD.fullmatch(method) and word.text == "--"
            number, _, method = word.text.lower().rpartition(" ")
            if follows_method or not _METHOD.fullmatch(method):
                kept.append(word)
            elif number:
                kept.append(Word(number, word.start, word.end))
            elif kept and re.fullmatch(r"[-+\d.,]+(e[-+]?\d+)?", kept[-1].text.lower()) and self._follows(kept, word):
                kept[-1] = Word(kept[-1].text, kept[-1].start, word.end)
            else:
                kept.append(word)
        return kept

    def _follows(self, before: list[Word], word: Word) -> bool:
        """Whether a word is the method of the cell before it. Two dashes elsewhere stand for a missing value."""
        return word.text != "--" or (len(before) <= len(self.names) and self.names[len(before) - 1] in _INTEGRALS)

    def _by_position(self, words: list[Word], line: str) -> list[str] | None:
        """Return the cells by the headings above them, or None where the row is not lined up with the header."""
        if "  " not in line.strip() or "\t" in line:
            return None
        cells, column = [""] * len(self.names), 0
        drift = 0  # a cell that is too wide for its column pushes the rest of the row to the right
        for word in words:
            column = next((k for k in range(column, len(cells)) if self.headings[k].end + drift > word.start), -1)
            if self.has_note and column in (-1, len(cells) - 1):
                break
            if column < 0:
                return None
            heading = self.headings[column]
            miss = word.end - heading.end - drift
            if word.start != heading.start + drift:
                is_text = self.names[column] in _TEXT
                overflows = miss > 0 and word.start <= (self.headings[column - 1].end + drift + 2 if column else 1)
                if abs(miss) <= _SLACK or overflows:
                    drift += miss
                elif not is_text:
                    return None
            cells[column] = word.text
            column += 1
        return cells if all(cells[self.names.index(shift)] for shift in self.shifts) else None


def _words(line: str, separator: str | None) -> list[Word]:
    """Split a line at blanks, or at a separator, in which case the positions mean nothing."""
    if not separator:
        return [Word(found[0].strip("\"'"), *found.span()) for found in re.finditer(r'"[^"]*"(?!\S)|\S+', line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [Word(cell.strip(), 0, 0) for cell in cells]
