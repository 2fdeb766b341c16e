"""A Varian or Agilent acquisition that is running.

It lies in one of VnmrJ's experiments (exp1, exp2, ...), with the fid and the schedule in acqfil, or in a .fid folder.
Neither the count of blocks in the file's header nor celem is relied on.
"""

from dataclasses import replace
from pathlib import Path

from nusecho.formats import Experiment, Sampling

from ..formats.common.binary import FidFile
from ..formats.common.dataset import files_of, read_title
from ..formats.varian.procpar import Procpar, read_procpar
from ..formats.varian.reader import FILE_HEADER, fid_file, schedule_in, varian_experiment
from ..messages import log
from .recording import IN_PASSES, Recording, Written

# A block's header has the count of its scans at this byte.
_SCANS = 8


class VarianRecording(Recording):
    name = "varian"

    def __init__(self, folder: Path) -> None:
        self.folder, self._data = folder, folder / "acqfil" if (folder / "acqfil").is_dir() else folder
        # procpar has the parameters of the data, and curpar those that the user sees.
        procpar, curpar = folder / "procpar", folder / "curpar"
        self._parameter_file = curpar if curpar.is_file() and not procpar.is_file() else procpar

    @classmethod
    def at(cls, path: Path) -> "VarianRecording | None":
        folder = path.parent if path.name in ("fid", "procpar") and path.is_file() else path
        folder = folder.absolute().parent if folder.absolute().name == "acqfil" else folder
        is_varian = any((folder / name).exists() for name in ("procpar", "curpar", "acqfil", "fid"))
        return cls(folder) if is_varian else None

    def written(self) -> Written:
        written = Written.of(fid_file(self._data / "fid"))
        # VnmrJ writes a block again after every `bs` scans, so the newest can be whole and yet lack scans.
        if len(written) and len(Procpar(read_procpar(self._parameter_file)).all("nt")) <= 1:  # nt is not arrayed
            first, newest = (_scans(written.fids, number) for number in (0, len(written) - 1))
            return replace(written, filled=written.filled[: -1 if newest < first else None])
        return written

    def planned(self, written: Written, sampling: Sampling) -> Experiment:
        parameters, listed = read_procpar(self._parameter_file), schedule_in(self._data) or schedule_in(self.folder)
        if Procpar(parameters).text("il") == "y":
            log.warning(IN_PASSES.format("il='y'"))
        shape = len(written), written.fids.points
        experiment = varian_experiment(parameters, written.fids, shape, listed, sampling, written.filled)
        files = (*files_of(self.folder), *files_of(self._data))
        return replace(experiment, title=read_title(self.folder / "text"), files=files)

    def seconds_per_fid(self) -> float:
        procpar = Procpar(read_procpar(self._parameter_file))
        return procpar.number("nt", 0) * (procpar.number("d1", 0) + procpar.number("at", 0))


def _scans(fids: FidFile, number: int) -> int:
    if fids.start == FILE_HEADER.size:  # its blocks have no headers
        return 0
    with fids.path.open("rb") as file:
        file.seek(FILE_HEADER.size + number * fids.stride + _SCANS)
        return int.from_bytes(file.read(4), "big")
