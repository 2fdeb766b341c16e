"""The steps by which `nusecho.testing.check` judges readers and writers, on data whose faults are known."""

import hashlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from nusecho import Axis, InputError, Schedule
from nusecho.formats import Experiment, Spectrum, Writer
from nusecho.testing import _writers
from nusecho.testing._examples import DISTINCT_AXES
from nusecho.testing._readers import (
    _doubtful_fids,
    _doubtful_scales,
    _ignored_schedule,
    _oscillates,
    _power_spectrum,
    check_reader,
    highest_point,
)
from nusecho.testing._writers import _HEIGHT, _as_spectrum, _misread, _uniform, _wrong_numbers, check_writer
from support import analytic

# With 16 and 8 points, the shifts run from 13 ppm in steps of 1, and from 132 in steps of 3.
AXES = (Axis(sw=1600.0, obs=100.0, center=5.0), Axis(sw=240.0, obs=10.0, center=120.0))


def outcome(trial, *arguments):
    """Return the fault that a check finds, or else its doubts, as one text."""
    try:
        return "".join(trial(*arguments))
    except AssertionError as fault:
        return str(fault)


def says(text, words):
    return words in text if words else not text


def with_peak(height=_HEIGHT, axes=AXES):
    values = np.ones((8, 16))
    values[6, 3] = height
    return Spectrum(values, axes)


def test_the_highest_point_is_the_furthest_from_zero_in_any_plane():
    series = Spectrum(np.stack([np.ones((8, 16)), with_peak(-5).data]), AXES)
    for spectrum in (with_peak(-5), series):
        assert np.transpose(highest_point(spectrum)).tolist() == [[10, 1], [114, 3]]


def experiment_of(direct=0.25, indirect=0.75, decay=1.0, **more):
    """Return one peak at 9 and 114 ppm, by default."""
    fid = analytic((16,), [[direct]], [1], decay)[0].view(np.complex64)
    fids = analytic((8,), [[indirect]], [1]).reshape(8, 2, 1) * fid
    return Experiment.from_array(fids, Schedule.full(8), AXES[0], AXES[1:], **more)


def fids_of(experiment):
    return experiment.components(experiment.rows[0])


@pytest.mark.parametrize("phase", [1j, np.exp(0.7j)])
def test_the_power_spectrum_needs_no_phase_and_is_square_in_the_data(phase):
    experiment = experiment_of()
    power = _power_spectrum(experiment, fids_of(experiment))
    assert highest_point(power)[0].tolist() == [9, 114]
    assert power.data[6, 12] < 0.01 * power.data.max()
    assert _power_spectrum(experiment, 3 * phase * fids_of(experiment)).data == pytest.approx(9 * power.data, rel=1e-3)


def test_the_power_spectrum_of_transformed_data_keeps_their_direct_points():
    experiment = experiment_of(transformed=True)
    spectra = fids_of(experiment)[..., :1].real * np.eye(16)[5]
    assert highest_point(_power_spectrum(experiment, spectra))[0].tolist() == [8, 114]


@pytest.mark.parametrize("ndim", [1, 2])
def test_magnitude_data_with_one_fid_for_each_sample_have_no_mirror_image(ndim):
    schedule = Schedule.full((8,) * ndim)
    fids = np.exp(2j * np.pi * (np.arange(16) - schedule.points.sum(axis=1)[:, None, None]) / 4)
    experiment = Experiment.from_array(fids, schedule, AXES[0], AXES[1:] * ndim, quadrature=("qf",) * ndim)
    power = _power_spectrum(experiment, fids)
    assert highest_point(power)[0].tolist() == [9, *[114] * ndim]
    assert max(power.data[2].max(), power.data[..., 2, :].max()) < 0.01 * power.data.max()


@pytest.mark.parametrize(
    ("signal", "oscillates"),
    [
        ([2, 1, 0.1, 0], False),
        ([-2, -1, -0.1], False),
        ([1j, 0.5j], False),
        ([2, 1, -0.1], True),
        ([1j, 1, -0.2j], True),
        ([0, 1, -1], False),
    ],
)
def test_a_signal_oscillates_if_it_ever_opposes_its_start(signal, oscillates):
    assert _oscillates(np.array([np.ones(len(signal)), signal])) is oscillates


@pytest.mark.parametrize(("sw", "words"), [(5.0, "is 0.05 ppm wide"), (20.0, "")])
def test_only_a_direct_axis_of_next_to_no_width_has_a_wrong_unit(sw, words):
    assert says(outcome(_doubtful_scales, [replace(AXES[0], sw=sw), replace(AXES[1], sw=0.1)]), words)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({}, ""),
        ({"direct": 0.5, "indirect": 0.5, "decay": 0}, ""),
        ({"decay": -0.85}, ""),
        ({"decay": -1.0}, "grow"),
        ({"decay": -1.0, "delay": 4.5}, ""),
        ({"decay": -3, "transformed": True}, ""),
    ],
    ids=str,
)
def test_fids_may_lie_on_the_carrier_and_may_grow_by_less_than_twofold(how, words):
    experiment = experiment_of(**how)
    assert says(outcome(_doubtful_fids, experiment, fids_of(experiment)), words)


def spoiled(fids, index, factor):
    fids = fids.copy()
    fids[index] *= factor
    return fids


@pytest.mark.parametrize("scale", [1e-3, 1e6])
@pytest.mark.parametrize(
    ("index", "factor", "words"), [(-1, 1 + 1e-6, ""), (-1, 1.001, "read alone"), (-2, 2, ""), (np.s_[:-1, 1], 0, "")]
)
def test_the_last_fids_must_be_the_same_alone_but_for_rounding(scale, index, factor, words):
    fids = scale * fids_of(experiment_of())
    experiment = Experiment.from_array(fids, Schedule.full(8), AXES[0], AXES[1:])
    assert says(outcome(_doubtful_fids, experiment, spoiled(fids, index, factor)), words)


@pytest.mark.parametrize(
    ("samples", "sine", "is_measured", "words"),
    [([0], 1, True, ""), ([1, 1], 1, True, "same FIDs"), ([0, 1, 2], 0, True, "is empty"), ([0, 1, 2], 0, False, "")],
)
def test_samples_must_differ_and_a_measured_component_must_hold_something(samples, sine, is_measured, words):
    fids = fids_of(experiment_of(indirect=0.8))[samples] * [[1], [sine]]
    schedule = Schedule(range(len(samples)), 8, [[True, is_measured]] * len(samples))
    assert says(outcome(_doubtful_fids, Experiment.from_array(fids, schedule, AXES[0], AXES[1:]), fids), words)


@pytest.mark.parametrize(("recorded", "given"), [([0, 5, 1, 3, 5], [[0, 2, 1, 3, 2]]), (range(6), [])])
def test_a_reader_is_given_its_schedule_with_the_last_increment_moved_into_a_gap(recorded, given):
    asked = []
    reader = SimpleNamespace(read=lambda _, sampling: asked.append(sampling.schedule) or sampling)
    assert not outcome(_ignored_schedule, reader, None, Schedule(list(recorded), 6))
    assert asked == [Schedule(points, 6) for points in given]


def refuse(*_):
    raise InputError("this is no raw data set")


@pytest.mark.parametrize("is_finished", [False, True])
@pytest.mark.parametrize(
    ("peak", "words"),
    [
        (None, ""),
        ((1.9, -5.7), ""),
        ((-1.9, 5.7), ""),
        ((2.1, 0), "highest peak lies at"),
        ((0, -6.3), "highest peak lies at"),
        ((0,), "gave 2 axes, but the peak has 1"),
        ((0, 0, 0), "gave 2 axes, but the peak has 3"),
    ],
)
def test_a_readers_peak_must_lie_within_two_points_of_the_given_shifts(is_finished, peak, words):
    (path := Path("example")).touch()
    reader = SimpleNamespace(
        name="mine",
        recognizes=path.__eq__,
        read=refuse if is_finished else lambda *_: experiment_of(direct=3 / 16),
        read_spectrum=lambda _: with_peak(),
    )
    assert says(outcome(check_reader, reader, path, peak and np.resize([10, 114], len(peak)) + peak), words)


def test_a_readers_refusal_is_passed_on_where_it_has_no_spectrum_either():
    (path := Path("example")).touch()
    for read_spectrum in (refuse, lambda _: None):
        with pytest.raises(InputError, match="no raw data"):
            check_reader(
                SimpleNamespace(name="", recognizes=path.__eq__, read=refuse, read_spectrum=read_spectrum), path, None
            )


def moved(direct=0.0, indirect=0.0):
    return [replace(axis, center=axis.center + by) for axis, by in zip(AXES, (direct, indirect), strict=True)]


@pytest.mark.parametrize(
    ("found", "is_wrong"),
    [
        (None, False),
        (with_peak(1.008 * _HEIGHT, moved(0.45, -1.4)), False),
        (with_peak(axes=moved(-0.55)), True),
        (with_peak(axes=moved(0, 1.6)), True),
        (with_peak(0.985 * _HEIGHT), True),
        (with_peak(-_HEIGHT), True),
        (with_peak(axes=AXES[:1]), True),
        (Spectrum(with_peak().data[None], [*AXES, AXES[1]]), True),
    ],
    ids=range(8),
)
def test_a_written_peak_must_be_read_back_within_half_a_point_and_a_percent(found, is_wrong, monkeypatch):
    monkeypatch.setattr(_writers, "_reader_for", lambda _: SimpleNamespace(read_spectrum=lambda _: found))
    assert says(_misread(None, with_peak()), "is read back with" * is_wrong)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (np.array([0, _HEIGHT], ">f8").tobytes(), ""),
        (np.array([-_HEIGHT, _HEIGHT], "<f4").tobytes(), ""),
        (np.array([0, -_HEIGHT], ">f4").tobytes(), "other sign"),
        (b"5 120 1\n10 114 7.65e5", ""),
        (b"5 120 1\n7.65e5 115.4 9.55", ""),
        (b"5 120 1\n10.6 114 7.65e5", "The highest is [10.6, 114.0, 765000.0]"),
        (b"10 112.4 7.65e5", "no row"),
        (b"10 114 -7.65e5\n5 120 1", "The highest is [10.0, 114.0, -765000.0]"),
        (b"13.4 106.6 500", "no row"),
        (b"-3.4 133.4 500", "no row"),
        (b"13.6 120 500", ""),
        (b"5 106.4 500", ""),
        (b"5 120", ""),
        (b"5 120 1 1", ""),
        (b"5 120 1\n\0", ""),
    ],
    ids=range(15),
)
def test_a_table_whose_rows_lie_on_the_axes_must_have_the_peak_among_them(content, words):
    Path("out").write_bytes(content)
    assert says(_wrong_numbers(Path(), with_peak()), words)


@dataclass(frozen=True)
class Seeing(Writer):
    """It writes a binary hash of what `view` sees of the result."""

    name, suffixes = "seeing", (".seen",)
    view: object = field(default=None, repr=False)

    def write(self, path, result):
        seen = b"".join(np.asarray(part).tobytes() for part in self.view(result))
        path.write_bytes(b"\0" + hashlib.sha256(seen).digest())


class Raw(Seeing):
    raw = True


def scales(axes, names=("sw", "center")):
    return [getattr(axis, name) for axis in axes for name in names]


def planes(spectrum, kept):
    return spectrum.data[kept] if spectrum.series else spectrum.data


WRITERS = {
    "right": (Seeing(lambda s: [s.data, scales(s.axes)]), ""),
    "no sign": (Seeing(lambda s: [abs(s.data), scales(s.axes)]), "the same for other values"),
    "no direct centre": (Seeing(lambda s: [s.data, scales(s.axes[1:])]), "does not keep the ppm scale"),
    "no widths": (
        Seeing(lambda s: [s.data, scales(s.axes, ["center"])]),
        "sw of the direct axis, sw of indirect axis 1",
    ),
    "no third axis": (Seeing(lambda s: [s.data, scales(s.axes[:2])]), "another center of indirect axis 2, sw of"),
    "signs only": (Seeing(lambda s: [np.sign(s.data), scales(s.axes)]), "heights are lost"),
    "first plane": (Seeing(lambda s: [planes(s, 0), scales(s.axes)]), "leaves out a plane"),
    "last plane": (Seeing(lambda s: [planes(s, 1), scales(s.axes)]), "leaves out a plane"),
    "last point lost": (Seeing(lambda s: [s.data[..., :-1], scales(s.axes)]), ""),
    "last points lost": (Seeing(lambda s: [s.data[..., :-2], scales(s.axes)]), "near the end"),
    "raw without widths": (Raw(lambda e: [fids_of(e), scales([e.direct, *e.axes], ["center"])]), ""),
    "raw without centres": (Raw(lambda e: [fids_of(e), e.direct.center]), "center of indirect axis 1"),
}


@pytest.mark.parametrize(("writer", "words"), WRITERS.values(), ids=WRITERS)
def test_a_writer_must_let_every_value_and_scale_change_its_files(writer, words):
    assert says(outcome(check_writer, writer, [1, 2], None), words)


def test_a_writer_sees_one_peak_far_above_its_background_and_sizes_that_fit():
    seen = []
    assert not outcome(check_writer, Seeing(lambda s: seen.append(s) or [s.data, scales(s.axes)]), [2], None)
    (values,) = (spectrum.data for spectrum in seen if spectrum.data.max() == _HEIGHT)
    assert 1e-4 < np.sort(abs(values), axis=None)[-2] / _HEIGHT < 1e-2
    assert all(tuple(stored.size for stored in one.experiment.stored) == one.sizes for one in seen)


def test_the_made_up_spectrum_has_the_sizes_of_its_experiment_and_the_values_of_its_first_fids():
    experiment = _uniform(*DISTINCT_AXES[:3])
    values = _as_spectrum(experiment)
    assert values.shape[::-1] == (experiment.points, *experiment.schedule.grid)
    assert values.reshape(len(experiment.schedule), -1) == pytest.approx(fids_of(experiment)[:, 0].real)
    assert experiment.rows.shape == (1, len(experiment.schedule), 4)
