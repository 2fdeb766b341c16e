"""Putting the scripts into TopSpin's user folder."""

import json
import os
import re
import sys
from importlib.resources import files
from pathlib import Path

from nusecho import InputError

from .._output import write_text

_SCRIPTS = {"nusecho.py": "process", "nusecho_schedule.py": "schedule", "nusecho3.py": "python3"}


def find_home() -> Path:
    """Return the newest TopSpin in the usual places."""
    if named := os.environ.get("XWINNMRHOME"):
        return Path(named)
    found = [
        home
        for root in (Path("/opt"), Path("C:/Bruker"))
        for home in root.glob("[Tt]op[Ss]pin*")
        if (home / "exp").is_dir()
    ]
    if not found:
        raise InputError("found no TopSpin in /opt or C:\\Bruker. Give its folder with --home.")
    return max(found, key=lambda home: [int(number) for number in re.findall(r"\d+", home.name)])


def install(home: Path) -> list[Path]:
    """Write the scripts, with the path of this interpreter in them. Earlier ones of ours are replaced."""
    if not (home / "exp" / "stan" / "nmr").is_dir():
        raise InputError(f"{home} has no exp/stan/nmr; expected the folder in which TopSpin is installed.")
    template = files(__package__).joinpath("script.py").read_text()
    paths = [home / "exp" / "stan" / "nmr" / "py" / "user" / name for name in _SCRIPTS]
    for path in paths:
        if path.exists() and template.splitlines()[0].encode()[:22] not in path.read_bytes():
            raise InputError(f"{path} exists and is not one of nusecho's scripts. Move it away first.")
    for path, task in zip(paths, _SCRIPTS.values(), strict=True):
        values = (sys.executable, str(home.absolute()), task, os.environ.get("LD_LIBRARY_PATH", ""))
        # Escaped text is ASCII, so the script needs no encoding, and Python 2 and 3 read it alike.
        literals = ", ".join("u" + json.dumps(value) for value in values)
        write_text(path, template.replace('= "", "", "", ""', f"= {literals}"))
    return paths
