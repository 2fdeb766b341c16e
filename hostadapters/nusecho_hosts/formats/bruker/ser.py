"""A reconstruction as a full, uniform ser in a new EXPNO."""

import math
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nusecho import Array, Schedule
from nusecho.formats import Experiment, Sampling, Writer

from ..common.loops import in_pieces, taken_apart, uniform_rows
from ..common.quadrature import STATES, TPPI
from .axes import FNMODE
from .folder import expno_of
from .new_folder import our_files, staged_folder, write_fids, write_parameters
from .processing import applied_parameters, copy_descriptions, strip_points, write_processing
from .program import NUS_OPTION, SERIES_LISTS
from .reader import origin_of, source_folder


@dataclass(frozen=True)
class SerWriter(Writer):
    """A new EXPNO that TopSpin takes for a uniform experiment, encoded like the recorded one. It needs Bruker data."""

    name = "bruker-ser"
    folder = True
    raw = True

    def accepts(self, path: Path) -> bool:
        return not path.suffix and expno_of(path) is None

    def files(self, path: Path, sizes: Sequence[int], experiment: Experiment) -> list[Path]:
        source_folder(experiment, path, f".ft{len(sizes)}")
        return our_files(path)

    def write(self, path: Path, result: Experiment) -> None:
        origin, source = origin_of(result), source_folder(result, path, f".ft{1 + len(result.axes)}")
        changes, processing = uniform_parameters(result), applied_parameters(result)
        processing[0] |= dict(zip(("STSR", "STSI"), strip_points(result), strict=True))
        with staged_folder(path) as folder:
            procno = folder / "pdata" / "1"
            changes[0]["NC"] = write_fids(folder, origin.files.acqu(), lambda: uniform_ser(result))
            for k, number in enumerate(origin.numbers):
                values = processing[k] | {"FTSIZE": processing[k]["SI"]} if k < len(processing) else {}
                values |= {"MC2": changes[k]["FnMODE"] - 1, "TDoff": 0} if "FnMODE" in changes[k] else {}
                write_parameters(folder, source.expno, "acqu", number, changes[k])
                write_processing(procno, source.procno, number, {"STSR": 0, "STSI": 0} | values, {})
            copy_descriptions(source.procno, procno)
            for number in set(origin.files.indirect_dimensions()) - set(origin.numbers):
                write_parameters(folder, source.expno, "acqu", number, {"TD": 1, "NusTD": 1})
            for name in ("pulseprogram", *SERIES_LISTS):
                if (source.expno / name).is_file() and not (name == "vclist" and origin.by_vclist):
                    shutil.copyfile(source.expno / name, folder / name)


def uniform_parameters(uniform: Experiment) -> list[dict[str, Any]]:
    """Return the changes that make the acquisition parameters of each dimension those of this uniform experiment."""
    origin, each = origin_of(uniform), 1 if uniform.magnitude else 2
    direct: dict[str, Any] = {"FnTYPE": 0}
    if NUS_OPTION.search(options := str(origin.files.acqu().values.get("ZGOPTNS", ""))):
        direct["ZGOPTNS"] = NUS_OPTION.sub("", options).strip()
    sampled = [
        {"TD": each * n, "NusTD": each * n, "FnMODE": FNMODE[STATES if name == TPPI else name]}
        for n, name in zip(origin.turns.recorded(uniform.schedule.grid), uniform.quadrature, strict=True)
    ]
    planes = dict.fromkeys(("TD", "NusTD"), len(uniform.rows) // origin.turns.spectra)
    return [direct, *sampled, planes][: len(origin.numbers)]


def uniform_ser(uniform: Experiment) -> Iterator[tuple[Array, Array]]:
    """Yield the numbers of some FIDs in a uniform ser, and those FIDs. Spectra that took turns do so again."""
    origin, each = origin_of(uniform), 1 if uniform.magnitude else 2
    grid, (spectra, axis, fids) = origin.turns.recorded(uniform.schedule.grid), origin.turns
    places = uniform_rows(grid, len(uniform.rows) // spectra, each, origin.loops)
    if spectra > 1:
        inner = math.prod(each * grid[k] for k in origin.loops[: origin.loops.index(axis)] if k < len(grid))
        sampling = Sampling(turns=spectra, turn_length=fids * inner)
        places = taken_apart(places, Schedule.full(grid), sampling, uniform=True)[0]
    return in_pieces(uniform, places)
