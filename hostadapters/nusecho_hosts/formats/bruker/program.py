"""What the pulse program and its lists say of the rows. These are claims: a data set that was split keeps them all."""

import math
import re
from collections.abc import Collection
from pathlib import Path

from nusecho import InputError
from nusecho.formats import PlaneValues

from ...messages import log
from ..common.dataset import decoded
from ..common.plane_values import LISTS, read_plane_values
from .folder import ParameterFiles

# Lists of delays, counts, gradients, frequencies and powers, one of which a series steps through.
SERIES_LISTS = ("vdlist", "vclist", "vplist", "valist", "vtlist", "difflist", "fq1list", "fq2list", "fq3list")
# Names of programs that record two spectra in turns: hsqcnoef3gpsi, trnoeetf3gpsi, hsqcf3gpiaphwg, c_con_iasq, ...
_IN_PAIRS = re.compile(r"noe(et)?f3gp(?!.*3d)|het_?noe|ipap|iaph|^c_\w+_(ia|s3)")
# The words with which a program reads a list, or steps on in it.
_LIST_WORDS = {"vdlist": r"\bi?vd\b|list<delay>", "vclist": r"\bi?vc\b|times\s+c\b|list<loopcounter>"}
# The option with which a program steps through a schedule by itself.
NUS_OPTION = re.compile(r"-DNUS\b")


def records_pairs(name: str) -> bool:
    """Tell whether the pulse program of this name is known to record two spectra in turns."""
    return bool(_IN_PAIRS.search(name.lower()))


class Program:
    """The pulse program of the data set with these parameter files. Without its folder, only they are known."""

    def __init__(self, files: ParameterFiles, expno: Path | None) -> None:
        self.files, self.expno, self._acqus = files, expno, files.acqu().values
        self.name = str(self._acqus.get("PULPROG", "")).lower()
        self.samples_by_itself = bool(NUS_OPTION.search(str(self._acqus.get("ZGOPTNS")))) or ".nus" in self.name

    def file(self, name: str) -> Path | None:
        """Return a file of the data set, if it is there."""
        return self.expno / name if self.expno and (self.expno / name).is_file() else None

    def list_lengths(self) -> dict[str, int]:
        """Return the number of values in each list that a series may have stepped through."""
        names = [name for name in SERIES_LISTS if self.file(name)]
        return {name: len(re.findall(r"(?m)^\s*[-+]?\.?\d", self._text(name))) for name in names}

    def names_list(self, name: str) -> bool:
        """Tell whether acqus names a list of this kind. Without one, the parameter is empty or one letter repeated."""
        return not re.fullmatch(r"(.)\1{7,}|", str(self._acqus.get(name.upper(), "")).strip("<> "))

    def uses_list(self, name: str) -> bool | None:
        """Tell whether the program reads its vdlist or vclist. It is None for other lists, or without its text."""
        code = re.sub(r";.*", "", self._text("pulseprogram"))
        if name not in _LIST_WORDS or not code.strip():
            return None
        return bool(re.search(_LIST_WORDS[name], code))

    def inner_loops(self) -> dict[int, int | None]:
        """Return by dimension, 1 being that of acqu2s, how often its F1I or F2I loop runs; None if that is unknown."""
        code = re.sub(r";.*", "", self._text("pulseprogram"))
        # TopSpin keeps either the `mc` line itself, or the loops that it has made of it.
        loops = re.findall(r"lo\s+to\s+LBLF(\d)I\d+\s+times\s+(\w+)", code) or [
            (axis, times)
            for axis, clause in re.findall(r"\bF(\d)I\s*\(((?:[^()]|\([^()]*\))*)\)", code)
            for times in re.sub(r"\([^()]*\)", "", clause).split(",")[1::2]
        ]
        counts: dict[int, list[int | None]] = {}
        for axis, times in loops:
            k = len(self.files.indirect_dimensions()) + 1 - int(axis)
            counts.setdefault(k, []).append(self._count(times.strip(), code))
        return {k: None if None in some else math.prod(filter(None, some)) for k, some in counts.items()}

    def _count(self, word: str, code: str) -> int | None:
        """Return the value of a number, of a loop counter such as l3, or of a name that the program sets to one."""
        if defined := re.search(rf'"\s*{re.escape(word)}\s*=\s*(\w+)\s*"', code):
            word = defined[1]
        counter = re.fullmatch(r"l(\d+)", word)
        if counter and (array := re.search(r"(?m)^##\$L=\s*\(.*\)([\d\s]*)", self._text("acqus"))):
            word = "".join(array[1].split()[int(counter[1]) :][:1])
        return int(word) if word.isdecimal() else None

    def _text(self, name: str) -> str:
        path = self.file(name)
        return decoded(path.read_bytes()) if path else ""


def stepped_through(program: Program, planes: int, planned: int, others: Collection[str]) -> PlaneValues | None:
    """Return the values of the list that a series stepped through, if one fits. It is none of the `others`.

    A list is often left over from another experiment, and a series that was stopped has fewer planes than planned.
    """
    fitting = {}
    for name in LISTS:
        path = program.file(name)
        if path is None or name in others or program.uses_list(name) is False:
            continue
        try:
            found = read_plane_values(path)
        except InputError as error:
            log.info(f"{error} The planes get no values from it.")
            continue
        # A series that is shorter than its list uses the beginning of it.
        if len(found.values) in (planes, planned) or (len(found.values) > planes and program.names_list(name)):
            fitting[name] = found
        else:
            log.info(f"{name} has {len(found.values)} values for {planes} planes, and is not used.")
    # Only the program that runs a diffusion series writes a difflist.
    chosen = [name for name in fitting if name == "difflist"] or [name for name in fitting if program.names_list(name)]
    names = chosen or list(fitting)
    if len(names) > 1:
        log.info(f"both {' and '.join(names)} fit the planes. Give the right one with --plane-values.")
    return fitting[names[0]] if len(names) == 1 else None
