import json
import os
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

import support
from nusecho import Interferogram, PluginError, Registry, Solution, Solver, hookimpl, option, reconstruct
from nusecho.schedules import generate
from nusecho.testing import check
from support import protein


@dataclass(frozen=True)
class Constant(Solver):
    name = "constant"
    value: float = option(0.0, "What to fill in.")

    def solve(self, problem):
        return Solution(np.full((len(problem.data), 2 * problem.size[0]), self.value or np.nan))


def module(**functions):
    made = ModuleType("stranger")
    vars(made).update(functions)
    return made


def offering(hook, *classes):
    return module(**{hook: hookimpl(lambda: list(classes))})


@pytest.mark.parametrize(
    ("broken", "words"),
    [
        (offering("nusecho_solver", Constant), "Did you mean nusecho_solvers"),
        (
            offering("nusecho_solvers", type("Again", (Constant,), {"name": "ist"})),
            "already taken by nusecho",
        ),
        (offering("nusecho_generators", Constant), "not a subclass of nusecho.Generator"),
        (offering("nusecho_solvers", type("Lazy", (Solver,), {"name": "lazy"})), "lacks the method solve"),
        (
            offering("nusecho_solvers", type("Bare", (Constant,), {"name": "bare", "k": option(1, "k")})),
            "@dataclass",
        ),
        (module(nusecho_solvers=hookimpl(lambda: 1 / 0)), "ZeroDivisionError"),
        (module(nusecho_solvers=lambda: [Constant]), "implements no hook"),
    ],
)
def test_a_broken_plugin_is_named_and_the_others_work(broken, words):
    known = Registry()
    known.register(broken, "stranger")
    (failure,) = known.failures
    assert "stranger" in failure
    assert words in failure
    assert known.find(Solver, "ist").__module__.startswith("nusecho_plugins")


def test_nan_from_a_solver_is_named():
    known = Registry()
    known.register(offering("nusecho_solvers", Constant))
    with pytest.raises(PluginError, match="the solver constant returned NaN"):
        reconstruct(Interferogram.from_grid(protein((32,)), generate(32, 12)), method="constant", registry=known)


def test_the_checks_catch_a_useless_solver():
    with pytest.raises(AssertionError, match="known spectrum came back"):
        check(Constant(value=1e-9), dimensions=[1])


def test_a_plugin_that_fails_to_import_is_listed():
    Path("site/rotten-1.0.dist-info").mkdir(parents=True)
    Path("site/rotten-1.0.dist-info/METADATA").write_text("Name: rotten\nVersion: 1.0\n")
    Path("site/rotten-1.0.dist-info/entry_points.txt").write_text("[nusecho]\nrotten = rotten\n")
    Path("site/rotten.py").write_text("import something_absent\n")
    listing = json.loads(support.nusecho("plugins", "--json", env=os.environ | {"PYTHONPATH": "site"}).stdout)
    assert "rotten" in listing["failures"][0]
    assert "something_absent" in listing["failures"][0]
    assert {"bayes", "echo", "poisson-gap"} <= {plugin["name"] for plugin in listing["plugins"]}
