"""Putting the scripts where TopSpin looks for them."""

import json
import os
import re
import sys
from importlib.resources import files
from pathlib import Path

from nusecho import InputError

from ..disk.staging import write_text
from ..messages import log

_SCRIPTS = {
    "nusecho.py": "process",
    "nusecho_schedule.py": "schedule",
    "nusecho_watch.py": "watch",
    "nusecho3.py": "python3",
}
_USER_FOLDER = Path("exp", "stan", "nmr", "py", "user")
# xpy3 does not search the user folder.
_XPY3_SCRIPT = Path("python", "examples", "nusecho3.py")
# Every version of the scripts begins so.
_MARK = b'"""nusecho in TopSpin.'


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
    paths = [home / _USER_FOLDER / name for name in _SCRIPTS]
    for path in paths:
        _check_ours(path)
    for path in paths:
        _write(path, home)
    try:
        _check_ours(home / _XPY3_SCRIPT)
        _write(home / _XPY3_SCRIPT, home)
    except (InputError, OSError) as error:  # that folder often belongs to the administrator
        cause = error if isinstance(error, InputError) else f"{home / _XPY3_SCRIPT} cannot be written. Ask its owner."
        log.warning(f"{cause} Until then xpy3 needs the whole path: xpy3 {paths[-1].absolute()}")
        return paths
    return [*paths, home / _XPY3_SCRIPT]


def _check_ours(path: Path) -> None:
    if path.exists() and _MARK not in path.read_bytes():
        raise InputError(f"{path} exists and is not one of nusecho's scripts. Move it away first.")


def _write(path: Path, home: Path) -> None:
    values = (sys.executable, str(home.absolute()), _SCRIPTS[path.name], os.environ.get("LD_LIBRARY_PATH", ""))
    # Escaped text is ASCII, so the script needs no encoding, and Python 2 and 3 read it alike.
    literals = ", ".join("u" + json.dumps(value) for value in values)
    template = files(__package__).joinpath("script.py").read_text()
    write_text(path, template.replace('= "", "", "", ""', f"= {literals}"))
