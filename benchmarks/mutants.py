"""Put deliberate errors into the core and the default method, one at a time, and count those that the tests catch.

Usage, in .venv with the extra `mutants`:

    pytest --cov --cov-context=test --junitxml=build/junit.xml
    python benchmarks/mutants.py [--seed 0] [--count 150] [--seconds 25] [--before COMMIT]

The first command notes which tests run each line, and how long each test takes. The second draws a random sample of
cosmic-ray's mutants, and tries each in a copy of the project. It needs Linux. A test that fails counts only if it
passes without the mutant. Since a mutant gets only the quickest of its tests, the share caught is a lower bound.
"""

import argparse
import ast
import collections
import functools
import multiprocessing
import os
import random
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import coverage
import pytest
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

ROOT = Path(__file__).resolve().parents[1]
MUTATED = ("core", "plugins/nusecho_plugins/solvers/bayes")
SOURCE_ROOTS = ("core", "plugins", "hostadapters", "docs/example-plugin")
# These replacements are left out. A bitwise operator in place of an arithmetic one, or the reverse, nearly always
# raises a TypeError, and so does `is` on arrays. They would flatter the tests.
ARITHMETIC = "(Add|Sub|Mul|Div|FloorDiv|Mod|Pow)"
BITWISE = "(RShift|LShift|BitOr|BitAnd|BitXor)"
CRUDE = re.compile(f"BinaryOperator_({ARITHMETIC}_{BITWISE}|{BITWISE}_{ARITHMETIC})$|_(Eq|NotEq|LtE?|GtE?)_Is")
# A mutant may loop or allocate without end. It is stopped at so many times the tests' usual time, and at these bytes.
PATIENCE = 5
MEMORY = 8 * 10**9


@dataclass(frozen=True)
class Mutant:
    """The `occurrence` of a cosmic-ray operator in a file. It changes a `line` of the statement that has `lines`."""

    path: Path
    operator: str
    occurrence: int
    line: int
    lines: range


def mutants_of(path):
    """Yield the mutants of one file, but for those in type annotations, which never run."""
    source = (ROOT / path).read_text()
    nodes, syntax = list(ast_nodes(get_ast(source))), list(ast.walk(ast.parse(source)))
    annotations = [getattr(node, name, None) for node in syntax for name in ("annotation", "returns")]
    spans = [((a.lineno, a.col_offset), (a.end_lineno, a.end_col_offset)) for a in annotations if a]
    simple = [node for node in syntax if isinstance(node, ast.stmt) and not hasattr(node, "body")]
    statements = {
        line: lines for node in simple for lines in [range(node.lineno, node.end_lineno + 1)] for line in lines
    }
    for name in sorted(operator_names()):
        if CRUDE.search(name) or get_operator(name).arguments():
            continue
        operator = get_operator(name)()
        starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
        for occurrence, (line, column) in enumerate(starts):
            if not any(first <= (line, column) < last for first, last in spans):
                yield Mutant(path, name, occurrence, line, statements.get(line, range(line, line + 1)))


def durations():
    """Return the seconds of each test, by its node id."""
    cases = ElementTree.parse(ROOT / "build/junit.xml").iter("testcase")
    return {
        f"{case.get('classname').replace('.', '/')}.py::{case.get('name')}": float(case.get("time"))
        for case in cases
        if not len(case)  # it has neither failed nor been skipped
    }


def covering_tests(mutant, data):
    """Return the tests that run the mutant's statement. For a constant, those that run a line with its name."""
    contexts, text = data.contexts_by_lineno(str(ROOT / mutant.path)), (ROOT / mutant.path).read_text().splitlines()
    lines = mutant.lines
    if assigned := re.match(r"([\w, ]+)(:.*)? = ", text[lines[0] - 1] * (text[lines[0] - 1][0] != " ")):
        names = "|".join(assigned[1].replace(",", " ").split())
        lines = [k for k, line in enumerate(text, 1) if re.search(rf"\b({names})\b", line) and k not in lines]
    found = {context for line in lines for context in contexts.get(line, ())}
    if not found - {""} and (found or lines is not mutant.lines):  # it runs on import, or serves another file
        found = {context for some in contexts.values() for context in some}
    return {context.rpartition("|")[0] for context in found}


def affordable(tests, seconds, budget):
    """Return the tests that fit the budget, the quickest first. Each further case of one test counts as slower."""
    cases, costs = collections.Counter(), {}
    for test in sorted(tests & seconds.keys(), key=lambda test: (seconds[test], test)):
        function = test.partition("[")[0]
        cases[function] += 1
        costs[test] = seconds[test] * cases[function] * (3 if test.startswith("tests/hosts") else 1)
    chosen = []
    for test in sorted(costs, key=costs.get):
        if (budget := budget - seconds[test]) < 0 and chosen:
            break
        chosen.append(test)
    return chosen


def run_tests(copy, tests, budget):
    """Be a process that runs these tests in the copy, up to the first failure."""
    os.chdir(copy)
    sys.path[:0] = roots = [str(copy / root) for root in SOURCE_ROOTS]
    os.environ["PYTHONPATH"] = os.pathsep.join(roots)
    os.environ.setdefault("NUSECHO_SHARED", str(ROOT.parent / "shared"))
    resource.setrlimit(resource.RLIMIT_CPU, (PATIENCE * budget,) * 2)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY,) * 2)
    with (copy / "log").open("w") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)

    class InOrder:
        def pytest_collection_modifyitems(self, items):
            by_id = {item.nodeid: item for item in items}
            items[:] = [by_id[test] for test in tests if test in by_id]

    files = {test.partition("::")[0] for test in tests}
    sys.exit(pytest.main(["-qx", "--tb=no", f"--basetemp={copy / 'tmp'}", *sorted(files)], [InOrder()]))


def first_failure(copy, tests, budget):
    """Return the first of these tests that fails in the copy, or what else stopped the run, or an empty text."""
    process = multiprocessing.get_context("fork").Process(target=run_tests, args=(copy, tests, budget))
    process.start()
    process.join(4 * PATIENCE * budget)
    process.kill()
    process.join()
    failed = re.search(r"(?m)^(?:FAILED|ERROR) (.+?)(?: - .*)?$", (copy / "log").read_text())
    return failed[1] if failed else f"status {process.exitcode}" if process.exitcode else ""


@functools.cache
def fails_anyway(copy, test, budget):
    return bool(first_failure(copy, [test], budget))


def mutated(mutant):
    return mutate_code((ROOT / mutant.path).read_text(), get_operator(mutant.operator)(), mutant.occurrence)


def what_catches(mutant, copy, tests, budget):
    """Return the test that fails on the mutant, or what else stopped the run. It is empty if the mutant survives."""

    def write(source):
        (copy / mutant.path).write_text(source)
        for compiled in (copy / mutant.path).parent.glob(f"__pycache__/{mutant.path.stem}.*"):
            compiled.unlink()

    while tests:
        write(mutated(mutant))
        catcher = first_failure(copy, tests, budget)
        write((ROOT / mutant.path).read_text())
        if catcher not in tests or not fails_anyway(copy, catcher, budget):
            return catcher
        tests = tests[tests.index(catcher) + 1 :]
    return ""


def older_tests(commit, tests):
    """Return those of the tests whose functions a commit had already."""
    command = ["git", "grep", "-h", "^def test_", commit, "--", "tests"]
    names = set(re.findall(r"def (\w+)", subprocess.check_output(command, cwd=ROOT, text=True)))
    return {test for test in tests if re.search(r"::(\w+)", test)[1] in names}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=150, help="the size of the sample")
    parser.add_argument("--seconds", type=int, default=25, help="the time of the tests that are tried on one mutant")
    parser.add_argument("--before", help="try the tests that this commit had first, and give their share too")
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of the mutants to try, such as the survivors")
    given = parser.parse_args()

    paths = sorted(path.relative_to(ROOT) for folder in MUTATED for path in (ROOT / folder).rglob("*.py"))
    population = [mutant for path in paths for mutant in mutants_of(path)]
    sample = dict(enumerate(random.Random(given.seed).sample(population, given.count)))
    data, seconds = coverage.CoverageData(ROOT / ".coverage"), durations()
    older, tried, caught, caught_before = older_tests(given.before, seconds) if given.before else set(), 0, 0, 0
    data.read()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for library in ("nmrglue", "scipy.stats", "scipy.ndimage", "matplotlib.figure"):  # each run starts with them
        __import__(library)
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(ROOT, Path(scratch, "project"), ignore=shutil.ignore_patterns(".*")))
        for number in given.only or sample:
            mutant = sample[number]
            covering, count = covering_tests(mutant, data), 0
            for some in (covering & older, covering - older):
                tests = affordable(some, seconds, given.seconds)
                count += len(tests)
                if catcher := what_catches(mutant, copy, tests, given.seconds):
                    break
            is_older = bool(catcher) and some <= older
            tried, caught, caught_before = tried + 1, caught + bool(catcher), caught_before + is_older
            verdict = f"caught by {'the older ' * is_older}{catcher}" if catcher else f"SURVIVED {count} tests"
            changed = mutated(mutant).splitlines()[mutant.line - 1].strip()
            print(f"{number} {mutant.path}:{mutant.line} {mutant.operator}: {verdict}\n    {changed}", flush=True)
    print(f"The tests caught {caught} of {tried} mutants, drawn from {len(population):,}.")
    if given.before:
        print(f"Those that {given.before} had caught {caught_before}.")


if __name__ == "__main__":
    main()
