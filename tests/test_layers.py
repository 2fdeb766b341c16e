"""The packages and their folders form layers, with no way back up."""

import ast
import graphlib
import importlib
import importlib.util

import pytest

from support import ROOT

ROOTS = {"nusecho": "core", "nusecho_plugins": "plugins", "nusecho_hosts": "hostadapters"}
# A folder, or a module beside the folders, may import only from the layers before its own.
LAYERS = {
    "nusecho": [
        "_model.errors _model.arrays",
        "_arguments _parallel",
        "parallel formulas",
        "_model",
        "_operator _phase hypercomplex simulation series echo files _conjugate_gradients _filters",
        "descent processing",
        "_plugins",
        "decay formats scores",
        "lines",
        "_registry",
        "_trust",
        "_estimate _companion",
        "_engine",
        "schedules heights",
        "testing",
    ],
    "nusecho_plugins": [
        "common",
        "solvers.common",
        "solvers.bayes solvers.sift",
        "solvers representations preprocessors schedules",
    ],
    "nusecho_hosts": [
        "messages",
        "disk",
        "running plots formats.common",
        "peaks",
        "formats.bruker formats.varian formats.jeol formats.nmrpipe formats.sparky",
        "formats filters opening",
        "pipeline",
        "report trials companions joining",
        "workflow",
        "glue topspin_scripts watching",
        "cli",
        "topspin",  # a program of its own, which TopSpin's scripts start
    ],
}
# These get their formats from the registry.
WITHOUT_FORMATS = ("opening", "pipeline", "workflow", "report", "peaks")


def imports(package):
    """Yield (importing module, imported module, names)."""
    for path in (ROOT / ROOTS[package] / package).rglob("*.py"):
        parts = path.relative_to(ROOT / ROOTS[package]).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((".".join(parts), a.name, "") for a in node.names if a.name.startswith("nusecho"))
            elif isinstance(node, ast.ImportFrom):
                source = importlib.util.resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                for alias in node.names if source.startswith("nusecho") else ():
                    named = ROOT / ROOTS[package] / source.replace(".", "/") / alias.name
                    is_module = named.with_suffix(".py").is_file() or (named / "__init__.py").is_file()
                    yield ".".join(parts), f"{source}.{alias.name}" if is_module else source, alias.name


def place(package, module):
    """Return the layer of a module, and its folder. The package's own __init__ is above all."""
    found = [
        (layer, folder)
        for layer, folders in enumerate(LAYERS[package])
        for folder in folders.split()
        if f"{module}.".startswith(f"{package}.{folder}.")
    ]
    assert found or module == f"{package}.__init__", f"{module} is in no layer"
    return max(found, key=lambda pair: len(pair[1]), default=(len(LAYERS[package]), ""))


@pytest.mark.parametrize("package", ["nusecho_plugins", "nusecho_hosts"])
def test_plugins_and_hosts_import_only_the_public_core(package):
    for module, source, name in imports(package):
        if source.split(".")[0] != package:
            assert source.split(".")[0] == "nusecho", module
            assert "._" not in source, module
            assert not name or name in importlib.import_module(source).__all__, module


@pytest.mark.parametrize("package", ROOTS)
def test_folders_import_only_what_lower_layers_offer(package):
    for module, source, _ in imports(package):
        assert package != "nusecho" or source.split(".")[0] == package, module
        if source.split(".")[0] == package:
            (upper, here), (lower, there) = place(package, module), place(package, source)
            if here != there:
                assert lower < upper, f"{module} imports {source}"
                folder = importlib.import_module(f"{package}.{there}")
                # In a public folder, __all__ holds the public names. A folder without one offers all its modules.
                offered = vars(folder).get("_OFFERED") or vars(folder).get("__all__")
                if offered is not None and source != folder.__name__:
                    assert source.rpartition(".")[2] in offered, f"{module}: {source}"
                assert here not in WITHOUT_FORMATS or there == "formats.common" or "formats." not in there, module


@pytest.mark.parametrize("package", ROOTS)
def test_no_modules_import_each_other_in_a_circle(package):
    """Imports inside a function, and those for type checking alone, count too."""
    graph = graphlib.TopologicalSorter()
    for module, source, _ in imports(package):
        graph.add(module.removesuffix(".__init__"), source)
    try:
        graph.prepare()
    except graphlib.CycleError as error:
        pytest.fail(" imports ".join(reversed(error.args[1])))


@pytest.mark.parametrize("package", ROOTS)
def test_every_folder_says_what_it_holds_and_is_in_the_architecture(package):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    for path in (ROOT / ROOTS[package] / package).rglob("__init__.py"):
        assert ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))), path
        assert f"{path.parent.name}/" in page, path
        assert len(list(path.parent.glob("*.py"))) <= 16 or path.parent.name == "cli", path
