"""A relative path, or one through symbolic links, names the same data set or PROCNO as the whole path."""

import shutil
from pathlib import Path

import pytest

from folders import bruker, set_parameters
from nusecho_hosts.formats.bruker.folder import Folder, expno_of
from support import topspins


@pytest.fixture
def expno():
    bruker((6,), (24,), nus=False)
    shutil.copytree("1/pdata/1", "1/pdata/2")
    set_parameters("1/pdata/2/proc2s", SI=64)
    return Path("1").resolve()


def found(path):
    folder = Folder.around(Path(path))
    return folder.expno.resolve(), folder.procno.name


@pytest.mark.parametrize(
    ("inside", "typed", "procno"),
    [
        ("pdata/1", "../2", "2"),
        ("pdata/1", "../2/procs", "2"),
        ("pdata/2", ".", "2"),
        ("pdata/2", "..", "1"),
        ("pdata/2", "../..", "1"),
        ("pdata/2", "../../ser", "1"),
        ("pdata", "..", "1"),
        (".", "pdata/1/../2", "2"),
    ],
)
def test_dots_are_followed(expno, monkeypatch, inside, typed, procno):
    monkeypatch.chdir(expno / inside)
    assert found(typed) == (expno, procno)


def test_a_link_to_a_procno_is_that_procno(expno):
    Path("latest").symlink_to(expno / "pdata/2")
    assert (found("latest"), found("latest/../1")) == ((expno, "2"), (expno, "1"))
    assert [expno_of(Path(path)) for path in ("latest", "latest/../3", "latest/../../../2")] == [expno, expno, None]


def test_pdata_may_be_a_link_to_another_place(expno, monkeypatch):
    (expno / "pdata").rename("elsewhere")
    (expno / "pdata").symlink_to(Path("elsewhere").resolve())
    assert found("1/pdata/2") == found("1/pdata/1/../2") == (expno, "2")
    monkeypatch.chdir(expno / "pdata/1")
    monkeypatch.setenv("PWD", str(expno / "pdata/1"))
    assert found("../2") == (expno, "2")
    assert expno_of(Path("../3"))


def test_a_neighbouring_procno_gets_a_spectrum(ok, expno, monkeypatch):
    monkeypatch.chdir(expno / "pdata/1")
    ok("process", "../2", "-o", "../3", "--no-check")
    assert topspins(expno / "pdata/3")[0].shape == (64, 128)
    assert sorted(path.name for path in (expno / "pdata").iterdir()) == ["1", "2", "3"]
    assert not list((expno / "pdata/1").glob("acqu*"))
