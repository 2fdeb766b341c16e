import logging
import shutil

import pytest

from nusecho_hosts.cli import main
from nusecho_hosts.cli.startup import tune_process

tune_process()  # as the command does, before numpy is imported


@pytest.fixture
def run(capfdbinary):
    """Run a command line in this process. Return its status, standard output and messages."""

    def run(*arguments):
        capfdbinary.readouterr()
        status = main([str(word) for word in arguments])
        out, err = capfdbinary.readouterr()
        return status, out, err.decode()

    return run


@pytest.fixture
def ok(run):
    """Run a command line that must succeed, and return its messages."""

    def ok(*arguments):
        status, _, messages = run(*arguments)
        assert status == 0, messages
        return messages

    return ok


@pytest.fixture
def refused(run):
    """Run a command line that must be refused with one message that has the given words, and no output."""

    def refused(words, *arguments):
        status, out, messages = run(*arguments)
        assert (status, out) == (2, b""), messages
        assert words in messages
        assert messages.lower().count("error:") == 1

    return refused


@pytest.fixture(scope="session")
def _demo_made_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "nusecho-demo"
    assert main(["demo", "-o", str(folder)]) == 0
    return folder


@pytest.fixture
def demo(_demo_made_once, _in_scratch):
    """Put what `nusecho demo` writes into the working folder."""
    shutil.copytree(_demo_made_once, "nusecho-demo")


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "nusecho")
