"""What the benchmarks share: the reference cases, NMRPipe streams, and tables."""

import csv
import logging
import os
import resource
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

import nusecho
from nusecho.files import read_schedule
from nusecho.processing import Transform
from nusecho.scores import score
from nusecho_hosts.formats.nmrpipe.header import INDIRECT, Dimension, Header, Word
from nusecho_hosts.formats.nmrpipe.stream import PipeStream, encode

SHARED = Path(os.environ.get("NUSECHO_SHARED", Path(__file__).resolve().parents[2] / "shared"))
REFERENCE = SHARED / "data" / "reference"
NUSECHO = str(Path(sys.executable).with_name("nusecho"))
QUICK = {"check": False, "phases": "keep"}
_COMPILED = tempfile.TemporaryDirectory()
# The baseline of the papers transforms the increments alone.
VARIANTS = {
    "baseline": {"representation": "plain", "options": {"oversampling": 1}},
    "plain": {"representation": "plain"},
    "echo": {},
}


def spectrum(fid):
    """Squared cosine window, first point halved, four times the size (twice in 4D), real part."""
    increments = [n // 2 for n in fid.shape[:0:-1]]
    sizes = tuple((4 if len(increments) < 3 else 2) * n for n in increments)
    return Transform((nusecho.Axis(),) * len(sizes), None, sizes)(fid)


@dataclass
class Case:
    """Full data, a schedule, and the lowest error that another program reached with it."""

    name: str
    full: np.ndarray
    schedule: nusecho.Schedule
    peer: float = np.nan
    direct: nusecho.Axis = nusecho.Axis()  # noqa: RUF009
    axes: tuple = ()

    @property
    def data(self):
        return nusecho.Interferogram.from_grid(self.full, self.schedule, self.axes, self.direct)

    def spectrum(self, fid):
        return spectrum(fid)

    @cached_property
    def truth(self):
        return self.spectrum(self.full)

    def error(self, fid):
        return score(self.spectrum(fid), self.truth).error


def peer_errors():
    """Return, for the name of each reference case, the recorded error of each other program that ran on it."""
    if not REFERENCE.is_dir():
        sys.exit(f"the reference data are not in {REFERENCE}; set NUSECHO_SHARED")
    with (REFERENCE / "peers.tsv").open() as file:
        rows = {row.pop("case"): row for row in csv.DictReader(file, delimiter="\t")}
    return {name: {peer: float(error) for peer, error in row.items() if error} for name, row in rows.items()}


def cases(only=""):
    """Return the reference cases whose name contains `only`."""
    found = []
    for name, errors in peer_errors().items():
        if only in name:
            reader = PipeStream(REFERENCE / f"{name.split('.')[0]}.ft1")
            *axes, direct = map(reader.header.axis, reader.dimensions)
            full = reader.read()
            schedule = read_schedule(REFERENCE / f"{name}.nuslist", [n // 2 for n in full.shape[:0:-1]])
            found.append(Case(name, full, schedule, min(errors.values()), direct, tuple(axes)))
    return found


def compact_stream(data):
    """Return an interferogram as hmsIST reads it."""
    points, samples, parts = data.data.shape
    indirect = [Dimension(1, samples, True, False)]
    if parts > 2:
        indirect = [Dimension(code, n, False, False) for code, n in zip(INDIRECT, (parts, samples), strict=False)]
    header = Header.blank()
    header.arrange([*indirect, Dimension(2, points, False, True)])
    for dimension in header.dimensions:
        header.describe(dimension, nusecho.Axis(sw=1000.0, obs=100.0, center=0.0), "X")
    header.words[[Word.PIPEFLAG, 257, 258]] = parts > 2, 1, points  # CAMERA counts the direct points by their range
    return header.tobytes() + encode(header, data.data).tobytes()


def timed(command, stream=b""):
    """Run a command on one core, and return its output and its processor seconds.

    Python may keep its compiled modules, as it does in any installation. The first run has to make them.
    """
    core, before = {min(os.sched_getaffinity(0))}, resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(
        command,
        input=stream,
        capture_output=True,
        check=True,
        env={"PYTHONPYCACHEPREFIX": _COMPILED.name, **os.environ, "PYTHONDONTWRITEBYTECODE": ""},
        preexec_fn=lambda: os.sched_setaffinity(0, core),
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return done.stdout, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def sizes(case):
    """Return the flags that give a filter the grid."""
    return [word for axis, n in zip("xyz", case.schedule.grid, strict=False) for word in (f"-{axis}N", str(n))]


def run_parts(*parts):
    """Run those of the functions that the command line names, or all of them."""
    logging.disable(logging.WARNING)
    for part in parts:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()


def geometric_mean(values):
    return float(np.exp(np.mean(np.log(values))))


def table(head, rows):
    """Print a Markdown table, each row as it comes."""
    print("| " + " | ".join(head) + " |\n|" + " --- |" * len(head))
    for row in rows:
        print("| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in row) + " |", flush=True)
    print()
