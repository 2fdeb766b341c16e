import numpy as np
import pytest
from nusecho_example import Drift, Early, Firm, FirstAxisEcho, NpzReader, TableWriter

import nusecho.testing
from nusecho_hosts import process

# The check warns of what looks wrong but could be meant. Here nothing of that kind is meant.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("plugin", [Firm(), FirstAxisEcho(), Drift(left=0.8), Early(), TableWriter()])
def test_plugin(plugin):
    nusecho.testing.check(plugin)


@pytest.fixture
def example(tmp_path):
    """One peak, 600 Hz above the carrier in the direct dimension and 300 Hz below it in the other: 5.7 and 113 ppm."""
    increments = np.array([0, 1, 2, 3, 5, 7, 10, 13, 17, 22, 26, 31])
    direct = np.exp((2j * np.pi * 600 - 60) * np.arange(256) / 6000)
    indirect = np.exp((-2j * np.pi * 300 - 40) * increments / 2000)
    fids = np.stack([indirect.real, indirect.imag], axis=1)[..., None] * direct
    scales = [(6000, 600, 4.7), (2000, 60, 118)]
    np.savez(tmp_path / "hsqc.npz", fids=fids, increments=increments, grid=[32], scales=scales)
    return tmp_path / "hsqc.npz"


def test_the_reader(example):
    nusecho.testing.check(NpzReader(), example=example, peak=(5.7, 113))


def test_from_the_reader_to_the_writer(example, tmp_path):
    process(example, tmp_path / "hsqc.xyz", options={"table.above": 1})
    assert np.loadtxt(tmp_path / "hsqc.xyz")[:2] == pytest.approx([5.7, 113], rel=3e-3)
