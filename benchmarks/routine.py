"""`speed.py folders`: routine experiments from the raw folder to the spectrum."""

import math
import os
import re
import tempfile
from pathlib import Path

import numpy as np

from common import NUSECHO, SHARED, compact_stream, sizes, table, timed
from nusecho.files import format_schedule
from nusecho.formats import Sampling
from nusecho.schedules import generate
from nusecho_hosts.opening.finding import read_experiment
from nusecho_hosts.pipeline.prepare import strongest_plane
from nusecho_hosts.pipeline.recipe import Recipe

# Neither hmsIST nor release 0.2.0 extends by the stored prediction, or corrects a baseline.
ALIKE = ("--extend", "off", "--baseline", "off")
# The programs take turns so often, and the least time of each counts.
ROUNDS = 3
# The bytes of the header of a Varian file. Its first four count the FIDs.
HEADER = 32


def thinned_cosy(folder):
    """Write 64 of the 256 increments of the measured Varian COSY as a sparse acquisition."""
    source, schedule = SHARED / "data/varian/full-magnitude-cosy", generate(256, 64)
    raw = (source / "fid").read_bytes()
    fids = np.frombuffer(raw, np.uint8, offset=HEADER).reshape(256, -1)[schedule.points[:, 0]]
    procpar = re.sub(r"(?m)^(arraydim .*\n1) 256", rf"\1 {len(fids)}", (source / "procpar").read_text())
    folder.mkdir()
    (folder / "fid").write_bytes(len(fids).to_bytes(4, "big") + raw[4:HEADER] + fids.tobytes())
    (folder / "procpar").write_text(procpar + 'sampling 2 2 8 0 0 2 1 0 1 64\n1 "sparse"\n0\n')
    (folder / "sampling.sch").write_text(format_schedule(schedule))
    return folder


def hmsist_seconds(path, listed):
    """Return the time of hmsIST's reconstruction alone, which has no magnitude mode."""
    binary, data = os.environ.get("NUSECHO_HMSIST"), strongest_plane(read_experiment(path, Sampling()), Recipe())
    if not binary or data.magnitude:
        return math.nan
    listed.write_text(format_schedule(data.schedule))
    return timed([binary, "-dim", "1", "-sched", listed, *sizes(data)], compact_stream(data))[1]


def seconds(path, folder):
    """Return the times of the default, of the processing of the others, of the other release and of hmsIST."""
    words = ["process", path, "-o", folder / "out.ft2", "--overwrite"]
    commands = [[NUSECHO, *words], [NUSECHO, *words, *ALIKE]]
    if release := os.environ.get("NUSECHO_RELEASE"):
        commands.append([release, *words])
    least = np.min([[timed(command)[1] for command in commands] for _ in range(ROUNDS)], axis=0).tolist()
    return [*least, *[math.nan] * (not release), hmsist_seconds(path, folder / "nuslist")]


def folders():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        times = {path.name: seconds(path, folder) for path in sorted((SHARED / "data").glob("*/nus-*-hsqc"))}
        times["these four"] = np.sum(list(times.values()), axis=0).tolist()
        for path in (thinned_cosy(folder / "magnitude-cosy"), SHARED / "data/bruker/nus-magnitude-hmbc"):
            times[path.name] = seconds(path, folder)
    head = [
        "folder",
        "default (s)",
        "alike (s)",
        "other release (s)",
        "hmsIST (s)",
        "release / alike",
        "hmsIST / alike",
    ]
    rows = ([*row, row[2] / row[1], row[3] / row[1]] for row in times.values())
    table(head, ([name, *("" if math.isnan(c) else c for c in row)] for name, row in zip(times, rows, strict=True)))
