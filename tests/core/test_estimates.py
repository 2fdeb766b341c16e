"""The noise and the indirect phases, as the data tell them."""

import numpy as np
import pytest

from nusecho import Axis, Job, Settings, reconstruct
from support import distance, protein, sampled

AUTO = Axis(p0=None, p1=None)


@pytest.mark.parametrize("points", [32, 1])
def test_noise_is_estimated_with_and_without_empty_direct_points(points):
    full = protein((128,), noise=0.05, peaks=3)
    full = full if points > 1 else full[[np.abs(full).max(axis=1).argmax()]]
    assert Job(sampled(full, "40%"), Settings(check=False)).noise == pytest.approx(0.05, rel=0.3)


@pytest.mark.parametrize(("start", "phase"), [(0, 0), (0, 30), (0, 90), (0.5, 0), (0.5, -50)])
@pytest.mark.parametrize("grid", [(64,), (20, 24)])
def test_phases_and_half_dwell_are_estimated(grid, start, phase):
    data = sampled(protein(grid, peaks=16, start=start, phase=phase), axes=[AUTO] * len(grid))
    job = Job(data, Settings(method="ist", check=False))
    assert job.representation.name == "echo"
    for axis in job.axes:
        assert axis.p1 == 360 * start
        assert abs((axis.p0 + 180 * start + phase + 90) % 180 - 90) < 5


def test_a_wrong_phase_is_named_or_corrected(caplog):
    full = protein((64,), phase=40)
    kept = reconstruct(sampled(full, "20%"), check=False)
    assert "degrees off" in caplog.text
    corrected = reconstruct(sampled(full, "20%"), phases="correct")
    assert kept.job.axes[0].p0 == 0
    assert corrected.job.axes[0].p0 == pytest.approx(-40, abs=3)
    assert np.array_equal(corrected.fid, kept.fid)
    assert distance(kept.fid, full) < distance(reconstruct(sampled(full, "20%"), phases="keep").fid, full)


def test_a_slightly_wrong_phase_is_refined_for_the_echo_alone(caplog):
    job = Job(sampled(protein((64,), phase=7)))
    assert (job.axes[0].p0, caplog.text) == (0, "")
    assert job.record()["echo_phases"] == [[pytest.approx(-7, abs=2), 0]]


def test_a_right_phase_passes_in_silence(caplog):
    reconstruct(sampled(protein((64,), start=0.5), axes=[Axis(p0=-90, p1=180)]))
    assert not caplog.text


def test_mixed_phases_fall_back_to_plain(caplog):
    full = sum(protein((64,), points=64, peaks=6, seed=k, phase=phase) for k, phase in enumerate((0, 90, 45, 135)))
    result = reconstruct(sampled(full, "40%"))
    assert result.job.representation.name == "plain"
    assert "plain representation is used" in caplog.text
    assert distance(result.fid, full) < 0.15


def test_a_cosy_pattern_falls_back_to_plain(caplog):
    caplog.set_level("INFO", "nusecho")
    full = protein((64,), noise=0.002) * np.repeat(np.sin(np.pi * np.arange(64) / 64), 2)
    assert reconstruct(sampled(full), phases="correct").job.representation.name == "plain"
    assert "COSY" in caplog.text


def test_two_degrees_are_taken_out_for_the_echo_where_the_first_increment_shows_them():
    job = Job(sampled(protein((64,), noise=0.001, phase=2)), Settings(check=False))
    assert job.axes[0].p0 == 0
    assert job.record()["echo_phases"][0][0] == pytest.approx(-2, abs=0.1)


def test_the_width_of_lines_is_found_in_a_crowd():
    full = protein((16, 16), points=64, peaks=400)
    assert Job(sampled(full, 60), Settings(check=False, phases="keep")).solver.width == pytest.approx(1.3, rel=0.2)
