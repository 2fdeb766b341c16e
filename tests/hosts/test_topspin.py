import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nmrglue as ng
import numpy as np
import pytest

from nusecho.schedules import generate
from spectrometer import recording, set_up
from support import distance, require

STANDIN = Path(__file__).with_name("topspin_standin")
# A script ends before Java's optimising compiler would pay.
QUICK_JAVA = {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
AWKWARD = 'Jürgen\'s "best" data é'


@pytest.fixture
def topspin(ok, hsqc, monkeypatch):
    """Install the scripts, and return a function that types a command into TopSpin."""
    require(shutil.which("jython"), "Jython is not installed")
    folder, home = Path(AWKWARD).absolute(), Path(AWKWARD, "Top Spin").absolute()
    (home / "exp/stan/nmr").mkdir(parents=True)
    shutil.copytree(hsqc, folder / "my hsqc/1")
    (folder / "env").symlink_to(sys.prefix)
    monkeypatch.setattr(sys, "executable", str(folder / "env" / Path(sys.executable).relative_to(sys.prefix)))
    ok("topspin", "install", "--home", home)

    def typed(command, *arguments, **state):
        shutil.copy(home / f"exp/stan/nmr/py/user/{command}.py", "script.py")
        shutil.copy(STANDIN / "TopCmds.py", ".")
        known = {"current": ["my hsqc", "1", "1", str(folder)], "parameters": {}, "arguments": arguments}
        Path("state.json").write_text(json.dumps(known | state))
        hostile = {"PYTHONHOME": "/nowhere", "PYTHONPATH": "/nowhere", "LC_ALL": "C.UTF-8"}
        subprocess.run(
            ["jython", "TopCmds.py", "script.py", "state.json"],
            env=os.environ | hostile | QUICK_JAVA,
            check=True,
            timeout=120,
        )
        return json.loads(Path("state.json").read_text())

    typed.data, typed.home = folder / "my hsqc", home
    return typed


def calls(state, kind):
    return [call[1] for call in state["calls"] if call[0] == kind]


def test_typing_nusecho_reconstructs_and_shows(topspin, ok, hsqc):
    state = topspin("nusecho")
    assert calls(state, "RE") == [["my hsqc", "1", "2", str(topspin.data.parent)]]
    assert {call[0] for call in state["calls"]} == {"STATUS", "RE"}
    assert any("direct points" in text for text in calls(state, "STATUS"))
    ok("process", hsqc, "-o", "direct.ft2")
    assert distance(ng.bruker.read_pdata(str(topspin.data / "1/pdata/2"))[1], ng.pipe.read("direct.ft2")[1]) < 1e-5


def test_arguments_choose_a_ser_and_a_strangers_solver(topspin):
    state = topspin("nusecho", "ser", "--method", "firm")
    assert calls(state, "RE")[0][1:3] == ["1001", "1"]
    assert json.loads((topspin.data / "1001/nusecho.json").read_text())["method"]["name"] == "firm"


@pytest.mark.parametrize("words", [("--companion", "11"), ("--companion=11",)])
def test_a_companion_is_named_by_its_expno(topspin, ok, words):
    ok("simulate", "hsqc.tab", "-o", topspin.data / "11", "--grid", 48, "--points", "100%", "--seed", 1)
    state = topspin("nusecho", *words, "--first", "5", "--ppm", "8.7", "7.8")
    assert calls(state, "RE")[0][1:3] == ["1", "2"]
    companion = json.loads((topspin.data / "1/pdata/2/nusecho.json").read_text())["companion"]
    assert Path(companion["input"]) == topspin.data / "11"
    assert companion["miss"] < 1


def test_a_failure_shows_our_message_without_blocking(topspin):
    (topspin.data / "1/nuslist").unlink()
    state = topspin("nusecho", "--method", "ist")
    assert "there is no nuslist" in calls(state, "ERRMSG")[0]
    assert not calls(state, "RE") + calls(state, "BLOCKED")


def test_the_dialog_is_built_from_the_declared_options(topspin):
    state = topspin("nusecho", "dialog", answers={"Method": "firm", "iterations": "77"})
    assert calls(state, "DIALOG")[1] == ["iterations", "threshold (noise)"]
    assert json.loads((topspin.data / "1/pdata/2/nusecho.json").read_text())["method"]["options"]["iterations"] == 77


def test_the_schedule_script_writes_a_list_and_sets_the_parameters(topspin):
    parameters = {"1 TD": "256", "1 FnMODE": "6", "1 SWH": "2000"}
    state = topspin(
        "nusecho_schedule",
        "25%",
        "exponential",
        "--set",
        "t2=0.05",
        parameters=parameters,
        locked=["NusPOINTS"],
    )
    listed = np.loadtxt(topspin.home / "exp/stan/nmr/lists/vc" / state["parameters"]["NUSLIST"])
    assert (len(listed), listed[0], state["parameters"]["FnTYPE"]) == (32, 0, "2")
    assert listed.max() < 128
    expected = generate(128, 32, "exponential", options={"t2": 0.05, "sw": 2000}, progressive=True)
    assert listed.tolist() == expected.points.ravel().tolist()
    assert "did not take NusPOINTS" in calls(state, "ERRMSG")[0]


@pytest.mark.parametrize("halt", [[], ["halt"]])
def test_watching_fills_the_status_line_and_halts_only_if_asked(topspin, ok, halt):
    set_up(ok)
    with recording(preallocated=True):
        state = topspin("nusecho_watch", "5%", *halt, "--every", "0.2", current=["live", "1", "1", str(Path.cwd())])
    assert calls(state, "XCMD") == halt
    assert all("of 200 samples" in text for text in calls(state, "STATUS")[1:])
    assert "the goal of 5% is reached" in calls(state, "STATUS")[-1]


def test_watching_a_finished_data_set_halts_no_other_run(topspin):
    state = topspin("nusecho_watch", "30%", "halt")
    assert "is reached. The acquisition is over" in calls(state, "STATUS")[-1]
    assert not calls(state, "XCMD") + calls(state, "ERRMSG")
    assert "halt needs the error" in calls(topspin("nusecho_watch", "halt"), "ERRMSG")[0]


@pytest.mark.parametrize("folder", ["python/examples", "exp/stan/nmr/py/user"])
def test_the_python_3_script(ok, hsqc, folder):
    Path("home/exp/stan/nmr").mkdir(parents=True)
    ok("topspin", "install", "--home", "home")
    env = os.environ | {"PYTHONPATH": str(STANDIN), "CURRENT_DATASET": str(hsqc.absolute() / "pdata/1")}
    done = subprocess.run([sys.executable, f"home/{folder}/nusecho3.py"], env=env, capture_output=True, text=True)
    assert f"SHOW {hsqc.absolute() / 'pdata/2'}" in done.stdout
    assert (hsqc / "pdata/2/2rr").exists()


def test_install_keeps_a_strangers_script(refused, ok):
    refused("no exp/stan/nmr", "topspin", "install", "--home", ".")
    Path("exp/stan/nmr/py/user").mkdir(parents=True)
    ok("topspin", "install", "--home", ".")
    ok("topspin", "install", "--home", ".")
    Path("exp/stan/nmr/py/user/nusecho.py").write_text("print('mine')")
    refused("not one of nusecho's", "topspin", "install", "--home", ".")


def test_install_replaces_the_scripts_of_an_earlier_version(ok):
    scripts = [Path("exp/stan/nmr/py/user/nusecho3.py"), Path("python/examples/nusecho3.py")]
    for path in scripts:
        path.parent.mkdir(parents=True)
        path.write_text('"""nusecho in TopSpin. Written by `nusecho topspin install`."""')
    ok("topspin", "install", "--home", ".")
    assert all(sys.executable in path.read_text() for path in scripts)


@pytest.mark.parametrize("obstacle", ["python", "python/examples/nusecho3.py"])
def test_where_xpy3_cannot_be_served_the_whole_path_is_given(ok, obstacle):
    Path("exp/stan/nmr").mkdir(parents=True)
    Path(obstacle).parent.mkdir(parents=True, exist_ok=True)
    Path(obstacle).write_text("mine")
    assert f"xpy3 {Path('exp/stan/nmr/py/user/nusecho3.py').absolute()}" in ok("topspin", "install", "--home", ".")
    assert Path(obstacle).read_text() == "mine"
