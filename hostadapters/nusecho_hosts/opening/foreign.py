"""Formats that are not read, and the way in for each."""

from pathlib import Path

from nusecho import InputError

_CONVERT = "Convert the time-domain data to NMRPipe format{}, and give that file, with --schedule if it is NUS."
_RAW = "Give the spectrometer's own folder, or the time-domain data in NMRPipe format."
# What a file is by its first bytes or else by its suffix, and what to do.
_FILES = (
    ((b"JEOL.NMR",), (), "a processed JEOL spectrum", "Give the .jdf file with the raw data."),
    ((b"RMN.LOEJ",), (), "a JEOL file that Delta has not closed", "Copy it again once the run has ended."),
    ((), (".jdf",), "a .jdf file without JEOL's header", "Is it damaged?"),
    ((b"##TITLE", b"##JCAMP"), (".jdx", ".dx", ".jcamp", ".jcm"), "a JCAMP-DX file", _RAW),
    ((b"Mestrelab",), (".mnova",), "an Mnova document", _RAW),
    ((b"TNT1",), (".tnt",), "Tecmag data", _CONVERT.format(" (nmrglue)")),
    ((b"SORP",), (".1d", ".2d"), "Magritek Spinsolve data", _CONVERT.format(" (nmrglue)")),
    ((), (".nv",), "a data set of NMRFx or NMRView", _RAW),
    ((), (".nmrml",), "an nmrML file", _RAW),
    ((b"\x89HDF",), (), "an HDF5 file", _RAW),
    (
        (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ"),
        (),
        "compressed, and not zip or tar",
        "Unpack it first.",
    ),
)
_FOLDERS = {"acqu.par": "Magritek Spinsolve data", "header.xml": "RS2D data"}


def refuse_foreign(path: Path) -> None:
    """Refuse a file or folder that is known to be of another format, by its name."""
    if path.is_dir():
        for what in (what for name, what in _FOLDERS.items() if (path / name).is_file()):
            raise InputError(f"{path} holds {what}, which nusecho does not read. {_CONVERT.format('')}")
        return
    with path.open("rb") as stream:
        start = stream.read(64).removeprefix(b"\xef\xbb\xbf").lstrip()
    for marks, suffixes, what, advice in _FILES:
        if start.startswith(marks) or path.suffix.lower() in suffixes:
            raise InputError(f"{path} is {what}, which nusecho does not read as an experiment. {advice}")
