import logging
import os

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture
def run(capfdbinary):
    """Run a command line in this process. Return its status, standard output and messages."""
    from nusecho_hosts.cli import main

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


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "nusecho")
