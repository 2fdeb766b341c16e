"""A Bruker acquisition that is running.

TopSpin keeps two sets of parameters: the set-up (acqu, acqu2, ...) and the status (acqus, acqu2s, ...), which says
what was recorded. During a run the status may be missing, half written, or that of an earlier experiment, and its TD
does not count the FIDs. So the reader is given the status that the run will have at its end.
"""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from nusecho import InputError
from nusecho.formats import Experiment, Sampling

from ..formats.bruker.acquisition import FnType
from ..formats.bruker.axes import FNMODE
from ..formats.bruker.folder import Folder, ParameterFiles, expno_of
from ..formats.bruker.jcamp import file_name, is_readable, read_parameters
from ..formats.bruker.reader import SER_BLOCK, bruker_experiment, ser_fids
from ..formats.common.dataset import whole_paths
from ..formats.common.quadrature import QF, SERIES
from ..messages import log
from .recording import IN_PASSES, Recording, Written

# The parameters in which a status agrees with the set-up that it came from, for the direct and an indirect dimension.
_SAME_IN_ONE_RUN = ("PULPROG", "PARMODE", "FnTYPE", "NUSLIST", "TD", "NUC1"), ("FnMODE", "NUC1")
# Files that are written together have times within so many seconds, the coarsest step of a file system (FAT).
_SAME_TIME_SECONDS = 2.0
# The digital filter's delay in points by DIGMOD (digital, baseopt), as in all measured data of DSPFVS 20 and 21.
_USUAL_DELAY = {1: 67.986, 3: 76.0}
# Integers that are read as float64 are larger than this or smaller than its inverse, and no receiver's numbers are.
_LARGEST_FLOAT = 1e30


class BrukerRecording(Recording):
    """An EXPNO. The processing is that of the PROCNO in the path, or else of the lowest."""

    name = "bruker"

    def __init__(self, expno: Path, procno: Path | None) -> None:
        self.folder, self._procno, self._ser = expno, procno, expno / "ser"

    @classmethod
    def at(cls, path: Path) -> "BrukerRecording | None":
        folder = path.parent if path.name in ("ser", "acqu", "acqus", "pdata") else path
        expno = expno_of(folder)
        if not any(((expno or folder) / name).exists() for name in ("acqu", "acqus", "ser")):
            return None
        return cls(expno, whole_paths(folder)[0]) if expno else cls(folder, None)

    def written(self) -> Written:
        return Written.of(ser_fids(self._parameters(), self._ser, may_grow=True))

    def planned(self, written: Written, sampling: Sampling) -> Experiment:
        folder, nuslist = Folder(self.folder, self._procno or self._lowest_procno()), self.folder / "nuslist"
        listed = nuslist if nuslist.is_file() else None
        files = self._parameters()
        files |= _final_sizes(files, listed, sampling) | folder.processing()
        for key in ("TD0", "TDav"):
            if files.acqu().whole(key, 1) > 1:
                log.warning(IN_PASSES.format(key))
        return bruker_experiment(files, written.fids, len(written), listed, sampling, folder, written.filled)

    def seconds_per_fid(self) -> float:
        acqus = self._parameters().acqu()
        width = acqus.number("SW_h", 0.0)
        text = next(path for path in (self.folder / "acqus", self.folder / "acqu") if _is_whole(path)).read_bytes()
        delay = re.search(rb"(?m)^##\$D=\s*\(.*\)\s+\S+\s+(\d+\.?\d*)\s", text)
        return acqus.whole("NS", 0) * (float(delay[1]) + acqus.whole("TD") / 2 / width) if delay and width else 0.0

    def _lowest_procno(self) -> Path | None:
        procnos = {file.parent for file in self.folder.glob("pdata/*/proc*") if file.parent.name.isdecimal()}
        return min(procnos, key=lambda procno: int(procno.name), default=None)

    def _parameters(self) -> ParameterFiles:
        """Return the acquisition parameters, with the set-up in place of a status that is not this run's."""
        paths = [self.folder / file_name("acqu", k, status) for k in range(4) for status in (True, False)]
        files = {path.name: read_parameters(path) for path in filter(_is_whole, paths)}
        if not {"acqu", "acqus"} & files.keys():
            raise InputError(f"{self.folder} has no complete acqu or acqus.")
        if stale := self._stale_parameter(files):
            log.warning(f"{stale}, so the status is taken for that of an earlier run, and the set-up is used.")
        for k in range(4):
            status, setup = file_name("acqu", k), file_name("acqu", k, status=False)
            if setup in files and (stale or status not in files):
                # The grid is then the TD of the set-up, whose NusTD may be left over.
                files[status] = files[setup] | ({"NusTD": 0} if k else self._number_type())
        return ParameterFiles(files, acqus=_with_delay(files["acqus"]))

    def _stale_parameter(self, files: dict[str, Any]) -> str:
        """Name a difference between the status and a later set-up, if FIDs were recorded after that set-up."""
        for k in range(4):
            names = file_name("acqu", k), file_name("acqu", k, status=False)
            if not set(names) <= files.keys() or not self._ser.exists():
                continue
            then, set_up, recorded = ((self.folder / name).stat().st_mtime for name in (*names, "ser"))
            status, setup = (files[name] for name in names)
            pairs = [(key, key) for key in _SAME_IN_ONE_RUN[k > 0]]
            if k and status.get("NusTD") and files.get("acqu", {}).get("FnTYPE") == FnType.NON_UNIFORM:
                pairs.append(("NusTD", "TD"))
            for old, new in pairs if then - _SAME_TIME_SECONDS < set_up <= recorded else ():
                if old in status and new in setup and status[old] != setup[new]:
                    return f"{names[0]} has {old} {status[old]}, but {names[1]} has {new} {setup[new]}"
        return ""

    def _number_type(self) -> dict[str, int]:
        """Return DTYPA and BYTORDA as the first numbers of ser show them. The set-up does not know them."""
        with self._ser.open("rb") as file:
            raw = file.read(SER_BLOCK).ljust(SER_BLOCK, b"\0")
        for order, sign in enumerate("<>"):
            sizes = abs(np.frombuffer(raw, f"{sign}f8"))
            with np.errstate(invalid="ignore"):
                if np.all((sizes == 0) | ((sizes > 1 / _LARGEST_FLOAT) & (sizes < _LARGEST_FLOAT))):
                    return {"DTYPA": 2, "BYTORDA": order}
        # With their bytes the wrong way round, small integers become large ones.
        return {"DTYPA": 0, "BYTORDA": int(np.argmin([np.frombuffer(raw, f"{sign}i4").std() for sign in "<>"]))}


def _is_whole(path: Path) -> bool:
    return is_readable(path) and b"##END" in path.read_bytes().replace(b"\0", b"")


def _with_delay(acqus: dict[str, Any]) -> dict[str, Any]:
    """Return the parameters with the usual delay of the digital filter, where the spectrometer has not set it yet."""
    delay = _USUAL_DELAY.get(acqus.get("DIGMOD", 0))
    if delay is None or acqus.get("GRPDLY") != -1 or acqus.get("DSPFVS") in range(10, 14) or acqus.get("DECIM") == 1:
        return acqus
    log.warning(
        f"the parameters do not give the digital filter's delay yet, so {delay:g} points are assumed. On an older "
        "console the spectrum of the report is then out of phase."
    )
    return acqus | {"GRPDLY": delay}


def _final_sizes(files: ParameterFiles, nuslist: Path | None, sampling: Sampling) -> dict[str, Any]:
    """Return the status files of the indirect dimensions, with the TD of the finished run."""
    is_listed = files.acqu().whole("FnTYPE", 0) == FnType.NON_UNIFORM
    sizes, is_single = {}, {}
    for k in files.indirect_dimensions() or [1]:  # where there is a ser, at least acqu2 belongs to it
        status, setup = files.acqu(k), files.acqu(k, status=False)
        if not status.values:
            raise InputError(f"there is no complete {setup.name} or {status.name}, from whose TD the grid comes.")
        full = status.whole("NusTD", 0) if is_listed else 0
        sizes[k] = max(full or setup.whole("TD", 0) or max(status.whole("TD", 0), status.whole("NusTD", 0)), 1)
        is_single[k] = status.whole("FnMODE", 0) in (FNMODE[QF], FNMODE[SERIES])
    if is_listed and (schedule := sampling.look(nuslist)):
        # The first sampled dimension counts all FIDs. The planes of a series keep their count, if they are not listed.
        sampled = [k for k in sizes if not is_single[k]] or list(sizes)
        fids = len(schedule) * math.prod(1 if is_single[k] or sizes[k] == 1 else 2 for k in sampled)
        sizes |= dict.fromkeys(sizes if schedule.ndim == len(sizes) else sampled, 1) | {sampled[0]: fids}
    return {file_name("acqu", k): files[file_name("acqu", k)] | {"TD": size} for k, size in sizes.items()}
