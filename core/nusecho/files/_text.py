"""Text files as people keep them: any common encoding and line ending."""

import codecs
import os
from pathlib import Path

from .._arguments import refusal
from .._model.errors import InputError

# A comment begins with #, but so does a spreadsheet's error, which stands where a number should.
COMMENT = r"#(?![A-Z/0]+[!?]|N/A)"
MAX_BYTES = 64 * 2**20  # it keeps a data file that is named by mistake from being read as text
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_lines(path: str | os.PathLike[str]) -> list[str]:
    """Return the lines of a text file in UTF-8, UTF-16, UTF-32 or Latin-1, with or without a byte-order mark."""
    if not isinstance(path, str | os.PathLike):
        raise refusal("path", path, "the name of a file")
    try:
        with Path(path).open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES >> 20} MB; expected a short text file.")
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if not encoding and raw.count(0) >= len(raw) / 3 > 0:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path} holds binary data; expected text. Is it the right file?")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").split("\n")
