"""A stored ppm scale is held against the channels and against chemistry, and an odd one that is right stays."""

from pathlib import Path

import numpy as np
import pytest

from folders import bruker, set_parameters, varian_fids, write_varian
from nusecho.formats import Sampling
from nusecho_hosts.opening.finding import read_experiment
from nusecho_hosts.pipeline.recipe import Recipe
from nusecho_hosts.pipeline.stored_values import with_usable_values
from support import analytic, expanded

# The frequencies of 0 ppm in one magnet, from Bruker's table.
BASE = {"1H": 600.13, "13C": 150.902809, "15N": 60.810645, "19F": 564.686388, "27Al": 156.375}
PROTON, NITROGEN = BASE["1H"], BASE["15N"]


def at(frequency, ppm):
    return frequency * (1 + ppm / 1e6)


@pytest.fixture
def scales(caplog):
    """Return the centres of the axes of a data set, and the warnings."""

    def scales(path, **flags):
        caplog.clear()
        experiment = with_usable_values(read_experiment(Path(path), Sampling()), Recipe(**flags))
        scales.axes = (experiment.direct, *experiment.axes)
        warnings = [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
        return [round(axis.center, 1) for axis in scales.axes], warnings

    return scales


def spectrometer(direct=("1H", 4.7), indirect=("15N", 118), corrections=(0, 0)):
    """Write a folder with these carriers, whose referencing adds the corrections in ppm."""
    bruker((6,), (8,), nus=False)
    for suffix, (name, ppm), correction in zip(("s", "2s"), (direct, indirect), corrections, strict=True):
        base = BASE[name]
        set_parameters(f"1/acqu{suffix}", NUC1=f"<{name}>", BF1=base, SFO1=at(base, ppm), O1=base * ppm)
        set_parameters(f"1/pdata/1/proc{suffix}", SF=at(base, -correction))
    if indirect[0] != direct[0]:
        set_parameters("1/acqus", NUC2=f"<{name}>", BF2=base, SFO2=at(base, ppm))


@pytest.mark.parametrize(
    ("setup", "centers"),
    [
        ({}, [4.7, 118]),
        ({"corrections": (0.1, 0)}, [4.8, 118]),
        ({"direct": ("1H", 80)}, [80, 118]),  # paramagnetic
        ({"direct": ("1H", -20), "corrections": (0.3, 0.3)}, [-19.7, 118.3]),  # a hydride
        ({"direct": ("1H", 40), "corrections": (-35, -35)}, [5, 83]),  # a solid, without a lock
        ({"direct": ("13C", 130), "corrections": (-30, 0)}, [100, 118]),  # and its indirect axis not referenced
        ({"direct": ("19F", -120), "indirect": ("13C", 100), "corrections": (2, 2.7)}, [-118, 102.7]),
        ({"corrections": (0, -380.2)}, [4.7, -262.1]),  # nitromethane
        ({"corrections": (0, -32.89)}, [4.7, 85.1]),  # folded once
        ({"direct": ("1H", 9), "indirect": ("1H", 9), "corrections": (0, 9)}, [9, 18]),  # double quantum
        ({"direct": ("13C", 90), "indirect": ("13C", 90), "corrections": (0, -90)}, [90, 0]),  # couplings
        ({"direct": ("27Al", 30), "indirect": ("27Al", 30), "corrections": (0, 55)}, [30, 85]),
    ],
)
def test_a_scale_that_can_be_right_stands(scales, setup, centers):
    spectrometer(**setup)
    assert scales("1") == (centers, [])


@pytest.mark.parametrize(
    ("corrections", "centers", "count"),
    [
        ((78, 0), [4.7, 118], 1),
        ((-12, 0), [4.7, 118], 1),
        ((78, 78), [4.7, 118], 2),
        ((0, 900), [4.7, 118], 1),
        ((0, 78), [4.7, 196], 1),
        ((166000, 166000), [4.7, 118], 2),
    ],
)
def test_a_left_over_sf_is_named(scales, corrections, centers, count):
    spectrometer(corrections=corrections)
    found, warnings = scales("1")
    assert (found, len(warnings)) == (centers, count)
    assert all("--center" in warning for warning in warnings)
    assert scales.axes[0].obs == pytest.approx(PROTON, abs=1e-6)
    assert not scales("1", center={0: 4.77, 1: 119})[1]


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("acqu2s", {"BF1": 50.677733, "SFO1": at(50.677733, 110), "O1": 5574.6}, "channel 2"),
        ("acqu2s", {"SFO1": NITROGEN, "O1": 0}, "channel 2"),
        ("acqu2s", {"SFO1": at(NITROGEN, 112)}, "channel 2"),
        ("acqus", {"O1": 6000}, "O1"),
        ("acqus", {"SW": 12}, "SW_h"),
        ("acqu2s", {"NUC1": "<13C>"}, "misnamed"),
    ],
)
def test_the_acquisition_is_held_against_itself(scales, name, values, words):
    spectrometer()
    set_parameters(f"1/{name}", **values)
    centers, (warning,) = scales("1")
    assert (centers, words in warning) == ([4.7, 118], True)


def vnmrj(**changes):
    """Write a 15N HSQC with its carriers at 4.7 and 118 ppm."""
    nitrogen = PROTON * 0.10132912
    values = {"ni": 8, "array": "phase", "phase": [1, 2], "axis": "p2", "refsource1": "dfrq2", "tof": -0.3 * PROTON}
    values |= {"sfrq": at(PROTON, 4.7), "dn": "C13", "dfrq": 150.92, "dn2": "N15", "dfrq2": at(nitrogen, 118)}
    values |= {"reffrq": PROTON, "rfl": 2000, "rfp": 4.7 * PROTON, "reffrq1": nitrogen, "rfl1": 1000}
    write_varian(varian_fids(np.arange(8)[:, None]), **values | {"rfp1": 118 * nitrogen} | changes)


@pytest.mark.parametrize(
    ("changes", "centers", "words"),
    [
        ({}, [4.7, 118], None),
        ({"axis": "pp"}, [4.7, 118], None),
        ({"axis": "ph", "refsource1": None}, [4.7, 118], None),
        ({"rfl1": None, "rfp1": None}, [4.7, 118], None),
        ({"tof": 75 * PROTON, "sfrq": at(PROTON, 80), "rfp": 80 * PROTON}, [80, 118], None),
        ({"axis": "pp", "refsource1": None}, [4.7, 118], "reffrq1"),
        ({"refsource1": "dfrq"}, [4.7, 118], "reffrq1"),
        ({"refsource1": "dfrq3", "reffrq1": None}, [4.7, 118], "dfrq3"),
        ({"reffrq1": PROTON}, [4.7, 118], "reffrq1"),
        ({"reffrq": 499.7, "rfl": -100e6}, [4.7, 118], "--center direct"),
        ({"reffrq": at(PROTON, -78), "rfp": 82.7 * PROTON}, [4.7, 118], "--center direct"),
        ({"reffrq": 499.7, "rfl": -100e6, "tof": None}, [4.7, 118], "as a guess"),
        ({"rfl": 1000}, [6.4, 118], "rfl"),
        ({"rfl1": -5e6}, [4.7, 118], "--center 1"),
        ({"rfl1": 0, "rfp1": 0}, [4.7, 16.4], "118.00"),
    ],
)
def test_vnmrjs_three_claims_are_held_against_each_other(scales, changes, centers, words):
    vnmrj(**changes)
    found, warnings = scales("v.fid")
    assert found == centers
    assert words in warnings[-1] if words else not warnings
    assert (scales.axes[1].label, scales.axes[1].sw / scales.axes[1].obs) == ("15N", pytest.approx(32.89, abs=0.01))


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        ({}, None),
        ({218: 60}, None),
        ({218: 64.2}, "misnamed"),
        ({218: 150.9}, "misnamed"),
        ({218: 60.8e6}, "no spectrometer"),
        ({101: 48000}, "diamagnetic"),
    ],
)
def test_an_nmrpipe_scale_is_held_against_its_label(scales, words, fault):
    header = {119: 600.13, 218: 60.8, 67: 118, 101: 3800} | words
    Path("in.ft1").write_bytes(expanded(analytic([16], [[0.3]], np.hanning(16)[:, None]), more=header))
    warnings = scales("in.ft1")[1]
    assert [fault in warning for warning in warnings] == [True] * bool(fault)
