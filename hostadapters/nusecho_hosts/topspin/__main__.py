"""The program that TopSpin's scripts start. It reads one request from standard input, a word on each line.

    process PROCNO_PATH FLAGS...      answers with EXPNO, PROCNO and path of the result
    form [--method=NAME]              answers with the flag, label, default and comment of each field of a dialog
    schedule HOME AXES FLAGS...       answers with each parameter to set, its value, and how it reads back.
                                      AXES is TD, FnMODE and SWH of each dimension, and then PULPROG
    watch PROCNO_PATH WORDS...        answers with halt, if that is among the words and its time has come

Answers are lines that begin with a tab. Lines that begin with "status" or "progress" are for the status line, and all
others are messages for the user.
"""

import hashlib
import io
import itertools
import json
import math
import sys
import tempfile
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from nusecho import DEFAULT_METHOD, InputError, Representation, Solver, registry

from ..cli import main
from ..disk.staging import write_text
from .plan import Plan


def _answer(*words: object) -> None:
    print("".join(f"\t{word}" for word in words), flush=True)


def _unused(folder: Path, first: int) -> Path:
    return next(folder / str(n) for n in itertools.count(first) if not (folder / str(n)).exists())


def _process(path: str, *words: str) -> int:
    procno = Path(path)
    expno = procno.parent.parent
    flags = [word for word in words if word not in ("ser", "--output=ser", "--output=spectrum")]
    flags = [part for flag in flags for part in (flag.split("=", 1) if flag.startswith("--companion=") else [flag])]
    for k, flag in enumerate(flags[:-1]):
        if flag == "--companion" and flags[k + 1].isdecimal():  # an EXPNO of the same data set
            flags[k + 1] = str(expno.parent / flags[k + 1])
    raw = "ser" in words or "--output=ser" in words
    # A new EXPNO is 1000 above its source, clear of the numbers that the next acquisitions will take.
    out = _unused(expno.parent, 1000 + int(expno.name)) if raw else _unused(procno.parent, int(procno.name) + 1)
    status = main(["process", path, "-o", str(out), "--progress", *flags])
    if not status:
        _answer(*((out.name, 1, out / "pdata" / "1") if raw else (expno.name, out.name, out)))
    return status


def _form(method: str = "") -> int:
    known = registry()
    if not method:
        _answer("--method=", "Method", DEFAULT_METHOD, ", ".join(known.names(Solver)))
        _answer("--representation=", "Representation", "echo", ", ".join(known.names(Representation)))
        _answer("--output=", "Output", "spectrum", "spectrum (new PROCNO) or ser (new EXPNO)")
    else:
        for option in known.find(Solver, method.partition("=")[2]).options():  # type: ignore[type-abstract]
            label = option.name + f" ({option.unit})" * bool(option.unit)
            _answer(f"--set={option.name}=", label, option.text(option.default), option.help)
    return 0


def _schedule(home: str, axes: str, *words: str) -> int:
    plan = Plan(axes, words)
    flags = [flag for flag in plan.flags if flag != "--sorted"]
    if not {"--sorted", "--shuffle"} & set(plan.flags):
        flags.append("--progressive")
    with tempfile.TemporaryDirectory() as folder:
        made = Path(folder) / "nuslist"
        if status := main(["schedule", *flags, "--format", "bruker", "-o", str(made), "--grid", *map(str, plan.grid)]):
            return status
        samples = made.read_text().splitlines()
    lines = plan.lines(samples)
    text = "\n".join(lines) + "\n"
    # The name follows from the contents, so a list that another experiment uses is never changed.
    name = f"nusecho_{hashlib.sha256(text.encode()).hexdigest()[:8]}"
    write_text(Path(home, "exp", "stan", "nmr", "lists", "vc", name), text)
    _answer("FnTYPE", "non-uniform_sampling", 2)
    _answer("NusAMOUNT", f"{100 * len(samples) / math.prod(plan.grid):.4f}", "")
    _answer("NusPOINTS", len(lines), len(lines))
    _answer("NUSLIST", name, name)
    for doubt in plan.doubts:
        print(f"nusecho: warning: {doubt}")
    planes = f", the same in each of {plan.planes} planes" * (plan.planes > 1)
    print(f"nusecho: {len(samples)} of {math.prod(plan.grid)} increments are in the list {name}{planes}.")
    return 0


class _StatusLines(io.StringIO):
    """The standard output of `watch --json`. It passes each look on to TopSpin's status line."""

    def __init__(self) -> None:
        super().__init__()
        self.last: dict[str, Any] = {}
        self._out = sys.stdout

    def write(self, text: str) -> int:
        for line in str.splitlines(text):
            self.last = json.loads(line)
            print(f"status {self.last['text']}", file=self._out, flush=True)
        return len(text)


def _watch(path: str, *words: str) -> int:
    flags, halts, lines = [word for word in words if word != "halt"], "halt" in words, _StatusLines()
    if flags and not flags[0].startswith("-"):
        flags.insert(0, "--until")
    if halts and not any(flag.partition("=")[0] == "--until" for flag in flags):
        raise InputError("halt needs the error at which to halt, as in: nusecho_watch 5% halt")
    with redirect_stdout(lines):
        # TopSpin halts whichever acquisition is running, so it must be seen to be this one.
        status = main(["watch", path, "--json", *["--while-running"] * halts, *flags])
    if status in (1, 2) or not lines.last:
        return status
    outcome = " The acquisition is over or has stalled." if status else " Halting the acquisition." * halts
    if halts and not status:
        _answer("halt")
    print(f"nusecho: {lines.last['text']}{outcome}")
    return 0


def _serve() -> int:
    task, *words = sys.stdin.buffer.read().decode().split("\n")
    tasks: dict[str, Callable[..., int]] = {"process": _process, "form": _form, "schedule": _schedule, "watch": _watch}
    try:
        return tasks[task](*words)
    except (InputError, OSError) as error:
        print(f"nusecho: error: {error}")
        return 2


if __name__ == "__main__":
    sys.exit(_serve())
