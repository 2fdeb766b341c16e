"""Every flag of the tools has its effect, or the command says that it has none. None replaces an input."""

import contextlib
import csv
import hashlib
import json
import shlex
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
import pytest

from nusecho import Entry, Generator, option, reconstruct, registry
from nusecho.files import read_schedule
from nusecho_hosts.cli import _nusecho, main
from nusecho_hosts.cli import reading_flags as _reading
from nusecho_hosts.formats.bruker.jcamp import read_parameters
from nusecho_hosts.trials import compare as _compare

TOOLS = ["schedule", "inspect", "simulate", "undersample", "compare", "plugins", "demo", "topspin install"]
SCHEDULE = "schedule --grid 16 12 --points 20"
INSPECT = "inspect plane.list"
SIMULATE = "simulate hsqc.tab -o out --grid 24"
UNDERSAMPLE = "undersample full -o out"
COMPARE = "compare full --ppm 8.63 8.57 --csv t.csv"
QUICK = f"{COMPARE} --method ist --points 10 --trials 1"
FILES = {
    "hsqc.tab": "X_PPM Y_PPM HEIGHT\n8.6 121 1\n7.9 109.5 0.7\n",
    "hnco.tab": "X_PPM Y_PPM Z_PPM\n8.6 121 176\n7.9 109.5 172\n",
    "line.list": "0\n2\n7\n11\n",
    "from1.list": "1\n3\n8\n12\n",
    "plane.list": "0 0\n1 3\n5 2\n",
    "taken": "mine",
    "taken.png": "mine",
}


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    with contextlib.chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text)
        Path("home/exp/stan/nmr").mkdir(parents=True)
        for line in (
            "simulate hsqc.tab -o full --grid 24 --points 100% --field 800",
            "simulate hnco.tab -o cube --grid 6 6 --points 100%",
            "simulate hsqc.tab -o old --grid 24 --points 5",
        ):
            assert main(line.split()) == 0
    return folder


@pytest.fixture(autouse=True)
def _inputs(_in_scratch, prepared):
    shutil.copytree(prepared, ".", dirs_exist_ok=True)


@pytest.fixture
def printed(run):
    """Run a line that must succeed and use all its flags, and return what it prints."""

    def printed(line):
        status, out, messages = run(*shlex.split(line))
        assert status == 0, messages
        assert "no effect" not in messages
        return out.decode()

    return printed


def points(text):
    return np.array([line.split() for line in text.splitlines()], int)


def sampled(folder="out"):
    return read_schedule(Path(folder, "nuslist")).points.tolist()


def parameter(name, file="acqus"):
    return read_parameters(Path("out", file))[name]


def column(name):
    return [row[name] for row in csv.DictReader(Path("t.csv").read_text().splitlines())]


def ser():
    return np.fromfile("out/ser")


def made(look, line):
    """Return a function that runs the line, and then looks at what it has written."""

    def result(printed):
        shutil.rmtree("out", ignore_errors=True)
        Path("t.csv").unlink(missing_ok=True)
        printed(line)
        return look()

    return result


def equals(look, line, expected):
    return lambda printed: made(look, line)(printed) == expected


def changes(look, line, flag):
    """The line gives the same twice, and something else with the flag."""

    def check(printed):
        first, again, other = (made(look, words)(printed) for words in (line, line, f"{line} {flag}"))
        return np.array_equal(first, again) and not np.array_equal(first, other)

    return check


def prints(line, words):
    return lambda printed: words in printed(line)


def choosing(line, cube):
    """The cases of the flags with which `simulate` and `undersample` get their schedule."""
    return {
        "schedule": equals(sampled, f"{line} --schedule line.list", [[0], [2], [7], [11]]),
        "offset": equals(sampled, f"{line} --schedule from1.list --offset 1", [[0], [2], [7], [11]]),
        "reverse": equals(sampled, f"{cube} --schedule plane.list --reverse", [[0, 0], [3, 1], [2, 5]]),
        "points": equals(lambda: len(sampled()), f"{line} --points 25%", 6),
        "generator": changes(sampled, f"{line} --points 8", "--generator random"),
        "options": changes(sampled, f"{line} --points 8", "--set sine=0"),
        "seed": changes(sampled, f"{line} --points 8", "--seed 1"),
        "out": equals(lambda: len(sampled("other")), f"{line} --points 8 -o other", 8),
        "overwrite": equals(lambda: len(sampled("old")), f"{line} --points 8 -o old --overwrite", 8),
    }


def ratio(printed, flags):
    printed(f"{SCHEDULE} {flags} -o made --overwrite")
    return json.loads(printed("inspect made --grid 16 12 --json"))["psr"]


def workers_used(printed):
    with pytest.MonkeyPatch.context() as patch:
        seen = []
        patch.setattr(_compare, "reconstruct", lambda data, **how: seen.append(how) or reconstruct(data, **how))
        printed(f"{QUICK} --workers 7")
    return [how["workers"] for how in seen] == [7]


def refuses_components(printed):
    return printed(f"{SCHEDULE} --format bruker") == printed(SCHEDULE) and main(
        f"{SCHEDULE} --format bruker --components 1".split()
    )


def is_picture(path):
    return Path(path).read_bytes().startswith(b"\x89PNG")


def looks_at_the_folder_of_the_demo(printed):
    """test_commands.py has the whole run into another folder."""
    shutil.copy("taken", "old/demo.png")
    return main(["demo", "-o", "old"]) == 2


def replaces_the_demo(printed):
    Path("nusecho-demo").mkdir()
    shutil.copy("taken", "nusecho-demo/demo.png")
    return main(["demo"]) == 2 and printed("demo --overwrite") and is_picture("nusecho-demo/demo.png")


def errors():
    return column("error")


# For each parameter of each tool, a function that runs the tool and tells whether the parameter had its effect.
EFFECTS = {
    "schedule": {
        "generator": lambda p: np.diff(points(p("schedule burst --grid 99 --points 9"))[:3, 0]).tolist() == [1, 1],
        "grid": lambda p: points(p("schedule --grid 5 3 --points 100%")).max(axis=0).tolist() == [4, 2],
        "points": lambda p: len(points(p(SCHEDULE))) == 20,
        "seed": lambda p: p(SCHEDULE) == p(f"{SCHEDULE} --seed 0") != p(f"{SCHEDULE} --seed 1"),
        "options": lambda p: points(p(f"{SCHEDULE} --set sine=0")).mean() > points(p(SCHEDULE)).mean(),
        "shuffle": lambda p: (
            (mixed := p(f"{SCHEDULE} --shuffle").split("\n")) != (plain := p(SCHEDULE).split("\n"))
            and sorted(mixed) == sorted(plain)
        ),
        "progressive": lambda p: (
            (mixed := p(f"{SCHEDULE} --progressive").split("\n")) != (plain := p(SCHEDULE).split("\n"))
            and sorted(mixed) == sorted(plain)
        ),
        "best_of": lambda p: ratio(p, "--best-of 20") > ratio(p, ""),
        "components": prints(f"{SCHEDULE} --components 1", "\n0 0 RR\n"),
        "form": refuses_components,
        "offset": lambda p: np.array_equal(points(p(f"{SCHEDULE} --offset 1")), points(p(SCHEDULE)) + 1),
        "out": lambda p: not p(f"{SCHEDULE} -o made") and Path("made").read_text() == p(SCHEDULE),
        "overwrite": lambda p: not p(f"{SCHEDULE} -o taken --overwrite") and Path("taken").read_text() == p(SCHEDULE),
    },
    "inspect": {
        "schedule": prints(INSPECT, "3 on 6 x 4"),
        "grid": prints(f"{INSPECT} --grid 8 9", "3 on 8 x 9"),
        "offset": prints("inspect from1.list --offset 1", "4 on 12"),
        "reverse": prints(f"{INSPECT} --reverse", "3 on 4 x 6"),
        "t2": prints(f"{INSPECT} --t2 0 0 --sw 100 100", "sensitivity    1.00"),
        "sw": prints(f"{INSPECT} --t2 1 1 --sw 1e-3 1e-3", "sensitivity    8.00"),
        "peaks": prints(f"{INSPECT} --peaks 2", "roughly 5"),
        "as_json": lambda p: json.loads(p(f"{INSPECT} --json"))["samples"] == 3,
        "plot": equals(lambda: is_picture("psf.png"), f"{INSPECT} --plot psf.png", True),
        "overwrite": equals(lambda: is_picture("taken.png"), f"{INSPECT} --plot taken.png --overwrite", True),
    },
    "simulate": choosing(SIMULATE, "simulate hnco.tab -o out --grid 6 6")
    | {
        "peaks": equals(lambda: parameter("NUC1", "acqu3s"), "simulate hnco.tab -o out --grid 4 4 --points 4", "13C"),
        "grid": equals(lambda: parameter("NusTD", "acqu2s"), f"{SIMULATE} --points 4", 48),
        "nuclei": equals(lambda: parameter("NUC1", "acqu2s"), f"{SIMULATE} --points 4 --nuclei 1H,31P", "31P"),
        "field": equals(lambda: parameter("BF1"), f"{SIMULATE} --points 4 --field 950", 950),
        "like": equals(lambda: parameter("BF1"), f"{SIMULATE} --points 4 --like full", 800),
        "noise": equals(lambda: round(ser().std() / 1e6 / 100), f"{SIMULATE} --points 4 --noise 100", 1),
        "delays": equals(lambda: parameter("TD", "acqu3s"), f"{SIMULATE} --points 4 --delays 0,0.1,0.2", 3),
        "rates": changes(ser, f"{SIMULATE} --points 4 --delays 0,0.1", "--rates 3"),
        "seed": changes(ser, f"{SIMULATE} --schedule line.list", "--seed 1"),
    },
    "undersample": choosing(UNDERSAMPLE, "undersample cube -o out")
    | {"data": equals(lambda: len(sampled()[0]), "undersample cube -o out --points 5", 2)},
    "compare": {
        "data": prints(f"{QUICK} --goal 9", "10 of 24 points"),
        "methods": equals(lambda: column("method"), f"{QUICK} --method iht", ["ist", "iht"]),
        "representations": equals(lambda: column("representation"), f"{QUICK} --representation plain", ["plain"]),
        "generators": changes(errors, QUICK, "--generator random"),
        "levels": equals(lambda: column("points"), f"{QUICK} --points 50%,75%", ["10", "12", "18"]),
        "trials": changes(errors, QUICK, "--trials 2"),
        "options": changes(errors, QUICK, "--set iterations=3"),
        "goal": prints(f"{QUICK} --goal 1e-9", "No level kept the error below 1e-09"),
        "workers": workers_used,
        "plot": equals(lambda: is_picture("t.png"), f"{QUICK} --plot t.png", True),
        "csv": equals(lambda: column("points"), QUICK, ["10"]),
        "overwrite": equals(lambda: Path("taken").read_text()[:7], f"{QUICK} --csv taken --overwrite", "method,"),
    },
    "plugins": {
        "name": lambda p: "sparky" in p("plugins writer") and "bayes" not in p("plugins writer"),
        "as_json": lambda p: json.loads(p("plugins --json"))["default"] == "bayes",
    },
    "demo": {"out": looks_at_the_folder_of_the_demo, "overwrite": replaces_the_demo},
    "topspin install": {"home": prints("topspin install --home home", "wrote home/python/examples/nusecho3.py")},
}


def parameters(tool):
    command = _nusecho
    for word in tool.split():
        command = command.get_command(click.Context(command), word)
    # These are tried in test_process_flags.py.
    shared = click.command()(_reading.recipe_flags(lambda: None)).params if tool == "compare" else []
    return [found.name for found in command.params if found.name not in [other.name for other in shared]]


@pytest.mark.parametrize(("tool", "name"), [(tool, name) for tool in TOOLS for name in parameters(tool)])
def test_a_flag_has_its_effect(tool, name, printed):
    assert name in EFFECTS[tool], "a new flag needs a case in EFFECTS"
    assert EFFECTS[tool][name](printed)


@pytest.mark.parametrize("key", ["sine", "poisson-gap.sine"])
def test_compare_passes_options_to_a_generator(key, printed):
    line = f"{QUICK} --generator poisson-gap,random"
    before, after = (made(errors, words)(printed) for words in (line, f"{line} --set {key}=0"))
    assert before[0] != after[0]
    assert before[1] == after[1]


def test_compare_gives_a_key_that_both_have_to_the_solver(ok, refused, printed):
    line = f"{QUICK} --generator exponential"
    assert "write exponential.decay" in ok(*f"{line} --set decay=0".split())
    bare = errors()
    assert bare == made(errors, f"{line} --set ist.decay=0")(printed)
    assert bare != made(errors, f"{line} --set exponential.decay=0")(printed)
    refused("Give --generator burst", *f"{line} --overwrite --set burst.length=2".split())
    refused("Did you mean exponential.decay", *f"{line} --overwrite --set exponential.dekay=2".split())


@pytest.mark.parametrize(
    ("line", "flags", "subject"),
    [
        (SCHEDULE, "--overwrite", "--overwrite"),
        (f"{SCHEDULE} quantile", "--seed 3", "the seed"),
        (f"{SCHEDULE} quantile", "--best-of 3", "the best of several"),
        (f"{SCHEDULE} exponential", "--set sw=2000", "sw"),
        ("schedule --grid 8 --points 100%", "--set sine=0", "its options"),
        ("schedule --grid 8 --points 100%", "random", "its options"),
        ("schedule --grid 8 --points 100%", "--seed 3", "the seed"),
        (INSPECT, "--sw 100 100", "--sw"),
        (INSPECT, "--overwrite", "--overwrite"),
        ("inspect line.list", "--reverse", "--reverse"),
        *(
            (f"{line} --overwrite {source}", flags, flags.split()[0])
            for line in (f"{SIMULATE} --noise 0", UNDERSAMPLE)
            for source, unused in (
                ("--schedule line.list", ("--generator poisson-gap", "--set sine=0", "--seed 3", "--reverse")),
                ("--points 5", ("--offset 1", "--reverse")),
            )
            for flags in unused
        ),
        (f"{SIMULATE} --overwrite --points 5 --like full", "--nuclei 1H,13C", "--nuclei"),
        (f"{SIMULATE} --overwrite --points 5 --like full", "--field 600", "--field"),
        (f"{SIMULATE} --overwrite --points 5", "--nuclei 1H,15N,13C", "--nuclei"),
    ],
)
def test_a_flag_without_effect_is_named(line, flags, subject, run, printed):
    before = printed(line), state()
    status, out, messages = run(*f"{line} {flags}".split())
    assert (status, (out.decode(), state())) == (0, before)
    assert f"{subject} has no effect" in messages.replace("have no", "has no")


@pytest.mark.parametrize(
    ("flags", "subject"),
    [
        ("--overwrite", "--overwrite"),
        ("--generator quantile --trials 3", "--trials"),
        ("--method maxent --set maxent.aim=2 --set maxent.lam=3 --set maxent.iterations=5 --trials 3", "lam"),
    ],
)
def test_compare_names_a_flag_without_effect_once(flags, subject, ok):
    messages = ok(*f"compare full --ppm 8.7 8.5 --method ist --points 10 {flags}".split())
    assert messages.count(f"{subject} has no effect") == 1


HUGE = "9" * 400


@pytest.mark.parametrize(
    "line",
    [
        *(f"schedule --points 1 --grid {grid}" for grid in (HUGE, "5000 5000", "0", "2 2 2 2")),
        *(f"schedule --grid 4000 4000 --points {count}" for count in (HUGE, "100%", "1e999%", "nan%")),
        *(f"{SCHEDULE} {flag} {HUGE}" for flag in ("--best-of", "--components", "--offset")),
        "schedule --grid 4000 4000 --points 9 --best-of 1000",
        f"{SCHEDULE} burst --set length={HUGE}",
        *(f"{INSPECT} {flag} {HUGE}" for flag in ("--grid 9", "--offset", "--peaks")),
        f"{INSPECT} --grid 11000 11000",
        f"{INSPECT} --sw 1 1 --t2 nan --t2 1",
        *(f"{SIMULATE} --points 5 {flags}" for flags in ("--noise 1e300", "--noise nan", "--field nan", HUGE)),
        f"{SIMULATE} --schedule line.list --seed -1",
        "simulate hsqc.tab -o out --grid 1000000 --points 90%",
        "simulate hnco.tab -o out --grid 1000 1000 --points 500000",
        f"{UNDERSAMPLE} --points {HUGE}",
        f"{UNDERSAMPLE} --schedule line.list --offset {HUGE}",
        *(f"{COMPARE} {flags}" for flags in ("--trials 1000000", "--goal nan", "--set iterations=1e9", "--method ,")),
        f"{COMPARE} --trials 1000 --points 9,{HUGE}",
    ],
    ids=lambda line: line.replace(HUGE, "HUGE"),
)
def test_an_absurd_size_is_refused_at_once(line, refused):
    began = time.process_time()
    refused("rror:", *line.split())
    assert time.process_time() - began < 1


@dataclass(frozen=True)
class FromFile(Generator):
    """A generator that reads a file."""

    name = "from-file"

    source: Path | None = option(None, "The schedule to take.")

    def points(self, grid, count, rng):
        return read_schedule(self.source, grid).points[:count]


def state():
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "schedule from-file --grid 24 --points 3 --set source=line.list -o line.list",
        "inspect taken.png --plot taken.png",
        "simulate old/peaks.tab -o old --grid 24 --points 4",
        "simulate hsqc.tab -o old --grid 24 --schedule old/nuslist",
        "simulate hsqc.tab -o old --grid 24 --points 4 --like old",
        "simulate hsqc.tab -o old --grid 24 --points 4 --generator from-file --set from-file.source=old/nuslist",
        "undersample full -o old --schedule old/nuslist",
        "undersample full -o full --points 4",
        "undersample full -o line.list --schedule line.list",
        "undersample full -o few.fid --schedule few.fid.nuslist",
        "undersample cube%03d.fid -o cube0%02d.fid --points 4",
        "compare full --method sift --set peaks=hsqc.tab --csv hsqc.tab",
        "compare full --generator from-file --set source=line.list --csv line.list",
        "compare full --csv full/ser",
    ],
)
def test_no_input_is_replaced(line, ok, refused, monkeypatch):
    monkeypatch.setattr(registry(), "entries", [*registry().entries, Entry(FromFile, "generator", "test", "")])
    shutil.copy("hsqc.tab", "old/peaks.tab")
    shutil.copy("line.list", "few.fid.nuslist")
    shutil.copy("line.list", "taken.png")
    if "cube" in line:
        ok("undersample", "cube", "-o", "cube%03d.fid", "--points", "100%")
    before = state()
    refused("input", *line.split(), "--overwrite")
    assert state() == before
