import logging
import warnings
from pathlib import Path

import pytest
from nusecho_example import Drift, Early, Firm, FirstAxisEcho, TableWriter

import nusecho.testing
from nusecho import registry
from nusecho.formats import Reader, Writer
from support import measured

BUILT_IN = {
    entry.plugin.name: entry.plugin
    for entry in registry().entries
    if entry.origin == "nusecho" and entry.kind not in ("reader", "writer")
}


@pytest.fixture
def check(caplog, capfdbinary):
    """Check a plugin that is right, which must give no warning, no log line and no output."""

    def check(plugin, **how):
        caplog.set_level(logging.DEBUG, "nusecho")
        caplog.clear()
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            nusecho.testing.check(plugin, **how)
        assert ([str(warning.message) for warning in said], caplog.messages) == ([], [])
        assert capfdbinary.readouterr() == (b"", b"")

    return check


def test_the_promised_methods_are_there():
    assert {"bayes", "ist", "irls", "sift", "ml1r", "maxent", "iht", "omp", "clean", "lowrank"} <= set(BUILT_IN)
    assert not registry().failures


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_plugin_passes_the_authors_checks(check, name):
    options = {"sw": 2000} if name == "j-modulated" else {}
    check(BUILT_IN[name](**options), dimensions=[1] if name == "lowrank" else [1, 2, 3])


@pytest.mark.parametrize("plugin", [Firm(), FirstAxisEcho(), Drift(left=0.8), Early(), TableWriter()], ids=repr)
def test_the_example_plugins_pass_the_authors_checks(check, plugin):
    check(plugin)


@pytest.fixture
def simulated(ok):
    Path("peaks.tab").write_text("X_PPM Y_PPM\n8.2 112\n")
    ok("simulate", "peaks.tab", "-o", "1", "--grid", 32, "--points", "100%")
    ok("undersample", "1", "-o", "a.fid", "--points", "100%")


@pytest.mark.parametrize(("name", "example"), [("bruker", "1"), ("nmrpipe", "a.fid")])
def test_the_built_in_readers_pass_the_authors_checks(check, simulated, name, example):
    check(registry().find(Reader, name)(), example=example, peak=(8.2, 112))


def test_a_reader_of_finished_spectra_passes_the_authors_checks(check, simulated, ok):
    ok("process", "1", "-o", "a.ucsf")
    check(registry().find(Reader, "sparky")(), example="a.ucsf", peak=(8.2, 112))


@pytest.mark.parametrize("example", ["varian/nus-orcinol-hsqc", "jeol/nus-eucalyptol-hsqc.jdf"])
def test_the_readers_pass_the_authors_checks_on_measured_data(check, example):
    check(registry().find(Reader, example.partition("/")[0])(), example=measured(example))


@pytest.mark.parametrize("name", ["nmrpipe", "sparky", "bruker", "bruker-ser"])
def test_the_built_in_writers_pass_the_authors_checks(check, simulated, name):
    check(registry().find(Writer, name)(), example="1" if "bruker" in name else None)
