"""What readers and writers share: an experiment, a spectrum, and the user's word on the sampling."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from nusecho import Axis, InputError, Schedule
from nusecho.formats import Experiment, PlaneValues, Reader, Sampling, Spectrum, Stored, Writer

SCHEDULE = Schedule([[0, 0], [2, 1], [1, 3]], (4, 5))
AXES = (Axis(alternate=True), Axis())


def fids_of(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("planes", [(), (1,), (2,)])
def test_an_array_becomes_the_fids_of_each_plane_and_sample(planes):
    fids = fids_of(*planes, 3, 4, 7)
    experiment = Experiment.from_array(fids, SCHEDULE, Axis(), AXES)
    assert np.array_equal([experiment.components(rows) for rows in experiment.rows], fids.reshape(-1, 3, 4, 7))
    assert (experiment.points, experiment.series, experiment.delay) == (7, planes == (2,), 0)
    assert (experiment.quadrature, experiment.stored) == (("states-tppi", "states"), (Stored(),) * 3)
    assert not (experiment.magnitude or experiment.transformed or experiment.columns_in_doubt)
    assert replace(experiment, series=True).series
    assert replace(experiment, quadrature=("states", "qf")).magnitude


def test_an_experiment_without_sampled_axes_is_a_series():
    assert Experiment.from_array(fids_of(1, 1, 7), Schedule([0]), Axis(), ()).series


@pytest.mark.parametrize("shape", [(12, 7), (1, 1, 3, 4, 7), (3, 4, 0), (2, 4, 7), (4, 4, 7)])
def test_fids_of_another_shape_than_the_schedules_are_refused(shape):
    with pytest.raises(InputError, match="of shape"):
        Experiment.from_array(fids_of(*shape), SCHEDULE, Axis(), AXES)


@pytest.mark.parametrize(
    "wrong",
    [
        {"axes": AXES[:1], "quadrature": (), "stored": ()},
        {"quadrature": ("states",)},
        {"stored": (Stored(),) * 2},
        {"stored": (Stored(),) * 4},
        {"rows": np.zeros((1, 3), int)},
        {"rows": np.zeros((1, 3, 2, 2), int)},
    ],
    ids=range(6),
)
def test_an_experiment_needs_one_of_everything_for_each_axis(wrong):
    with pytest.raises(InputError, match="an axis for each column"):
        replace(Experiment.from_array(fids_of(3, 4, 7), SCHEDULE, Axis(), AXES), **wrong)


@pytest.mark.parametrize("plain", [None, 0, 1, 2])
def test_mixing_is_the_kronecker_product_of_the_matrices_of_the_axes(plain):
    mixing, fids = fids_of(3, 2, 2), fids_of(2, 8, 5)
    if plain is not None:
        mixing[plain] = np.eye(2)
    experiment = Experiment.from_array(
        fids, Schedule([[0, 0, 0], [1, 1, 1]]), Axis(), [Axis()] * 3, mixing=tuple(mixing)
    )
    components = experiment.components(experiment.rows[0])
    assert components == pytest.approx(np.kron(mixing[2], np.kron(mixing[1], mixing[0])) @ fids)
    assert experiment.recorded(components) == pytest.approx(fids)


def test_one_fid_of_an_increment_can_be_mixed_into_two_components():
    mixing, fids = (np.array([[1], [1j]]), np.array([[1, 1], [1j, -1j]])), fids_of(3, 2, 5)
    experiment = Experiment.from_array(fids, SCHEDULE, Axis(), AXES, mixing=mixing)
    assert experiment.components(experiment.rows[0]) == pytest.approx(np.kron(*mixing[::-1]) @ fids)


def test_the_first_fid_that_is_not_finite_is_named_counting_from_one():
    fids = fids_of(3, 4, 7)
    fids[1, 2, 5], fids[2, 0, 0] = np.nan, np.inf
    experiment = Experiment.from_array(fids, SCHEDULE, Axis(), AXES)
    for samples, number in ((slice(None), 7), (slice(2, 3), 9)):
        with pytest.raises(InputError, match=f"FID {number} holds"):
            experiment.components(experiment.rows[0, samples])


SCALES = (Axis(label="1H", sw=600.0, obs=100.0, center=5.0), Axis(sw=80.0, obs=10.0, center=100.0))


@pytest.mark.parametrize(
    ("planes", "text"), [((), "<Spectrum: 6 1H x 4 ?>"), ((3,), "<Spectrum: 6 1H x 4 ? x 3 planes>")]
)
def test_a_spectrum_has_the_direct_dimension_last_and_its_axis_first(planes, text):
    data = np.random.default_rng(0).standard_normal((*planes, 4, 6))
    spectrum = Spectrum(data, SCALES)
    assert (repr(spectrum), spectrum.series, spectrum.magnitude) == (text, bool(planes), False)
    assert spectrum.ppm().tolist() == [8, 7, 6, 5, 4, 3]
    assert spectrum.ppm(1).tolist() == [104, 102, 100, 98]
    assert np.array_equal(spectrum.planes(1, 3), [data[..., 1], data[..., 2]])


@pytest.mark.parametrize("shape", [(6,), (2, 3, 4, 6)])
def test_a_spectrum_has_an_axis_for_each_dimension_but_that_of_a_series(shape):
    with pytest.raises(InputError, match="found 2 axes"):
        Spectrum(np.zeros(shape), SCALES)


@pytest.mark.parametrize(
    ("most", "unit", "lengths", "slabs"),
    [
        (50, (), [8, 8, 4], [0, 2, 4, 6]),
        (50, (3,), [6, 6, 6, 2], [0, 2, 4, 6]),
        (45, (), [7, 7, 6], [0, 2, 4, 6]),
        (5, (4,), [4] * 5, range(7)),
    ],
)
def test_a_large_spectrum_comes_in_the_largest_pieces_that_fit(most, unit, lengths, slabs, monkeypatch):
    monkeypatch.setattr("nusecho.formats._spectrum.PIECE_SIZE", most)
    spectrum = Spectrum(np.arange(120).reshape(5, 4, 6), SCALES)
    pieces = list(spectrum.vectors(*unit))
    assert [len(piece) for piece in pieces] == lengths
    assert np.array_equal(np.vstack(pieces), np.arange(120).reshape(20, 6))
    assert list(spectrum.slabs()) == list(pairwise(slabs))


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_schedule_has_each_sample_once_for_every_turn_whether_or_not_the_list_does(turns):
    repeated = Schedule(np.repeat(SCHEDULE.points, turns, axis=0), SCHEDULE.grid)
    assert Sampling(turns=turns).read(SCHEDULE, None) == Sampling(turns=turns).read(repeated, None) == repeated
    assert Sampling().read(SCHEDULE, None) == SCHEDULE
    assert Sampling(turns=turns).read(None, None) is None


@pytest.mark.parametrize("wrong", [{"turns": 0}, {"turns": 10**5}, {"turn_length": 0}], ids=str)
def test_turns_are_counted_from_one_to_a_sane_number(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Sampling(**wrong)
    assert (Sampling().turn_length, Sampling(turns=1000, turn_length=1).turns) == (1, 1000)


def test_the_grid_of_the_data_replaces_that_of_a_schedule_as_far_as_its_samples_fit():
    assert Sampling().read(SCHEDULE, (9, 2)).grid == (9, 4)
    for grid in ((9,), (9, 9, 9)):
        with pytest.raises(InputError, match=f"2 columns, but the data have {len(grid)}"):
            Sampling().read(SCHEDULE, grid)


def test_a_recorded_list_counts_from_zero_but_the_users_may_not():
    (path := Path("list")).write_text("1\n3\n")
    assert Sampling().read(path, (8,)) == Schedule([1, 3], 8)
    assert (
        Sampling(offset=1).read(path, (8,))
        == Sampling(schedule=path, offset=1).read(SCHEDULE, (8,))
        == Schedule([0, 2], 8)
    )
    with pytest.raises(InputError, match="may count from 1"):
        Sampling(schedule=path).read(None, (8,))
    assert Sampling(schedule=path).look(None) == Schedule([1, 3])
    assert Sampling(schedule=path, offset=1).look(None) == Schedule([0, 2])


@pytest.mark.parametrize("values", [3.0, [], [[1, 2]]], ids=str)
def test_the_values_of_planes_are_one_row_of_numbers(values):
    assert PlaneValues(np.arange(2)).values == (0.0, 1.0)
    with pytest.raises(InputError, match="a number for each plane"):
        PlaneValues(values)


@pytest.mark.parametrize(("kind", "methods"), [(Reader, "read.*recognizes"), (Writer, "write")])
def test_a_format_that_lacks_a_method_is_refused_with_its_name(kind, methods):
    with pytest.raises(TypeError, match=methods):
        type("Mine", (kind,), {"name": "mine"})()


def test_nothing_is_stored_by_default_that_would_change_the_data():
    stored = Stored()
    assert not (stored.shift or stored.offset or stored.solvent_offset or stored.magnitude or stored.phased)
    assert stored.prediction == 1
