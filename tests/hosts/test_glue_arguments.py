"""Bad arguments of the nmrglue functions, and of the data model and the files beneath them."""

import nmrglue as ng
import numpy as np
import pytest

from nusecho import Axis, InputError, Interferogram, Job, Schedule
from nusecho.files import format_schedule, read_peaks, read_schedule
from nusecho.formats import Experiment
from nusecho.processing import Transform, Window
from nusecho_hosts import glue

SCHEDULE, DATA = Schedule([0, 1, 3]), np.ones((1, 3, 2))


@pytest.mark.parametrize(
    "wrong", [{"dic": {}}, {"data": None}, {"schedule": 5}, {"p0": "x"}, {"alt": "no"}, {"size": {1: 9}}, {"metod": 1}]
)
def test_glue_names_the_argument(hsqc, wrong):
    dic, data = ng.bruker.read(str(hsqc), read_pulseprogram=False)
    with pytest.raises(InputError, match=next(iter(wrong))):
        glue.bruker(**{"dic": dic, "data": data} | wrong)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("dic", lambda: glue.pipe(DATA, {}, SCHEDULE)),
        ("dic", lambda: glue.varian({}, DATA, SCHEDULE)),
        ("udic", lambda: glue.universal(None, DATA, SCHEDULE)),
        ("schedule", lambda: Interferogram(DATA, [0, 1, 3])),
        ("axes", lambda: Interferogram(DATA, SCHEDULE, Axis())),
        ("magnitude", lambda: Interferogram(DATA, SCHEDULE, magnitude="no")),
        ("fid", lambda: Interferogram.from_grid(None, SCHEDULE)),
        ("settings", lambda: Job(Interferogram(DATA, SCHEDULE), DATA)),
        ("direct", lambda: Experiment.from_array(DATA, SCHEDULE, "1H", [Axis()])),
        ("window", lambda: Window(None)),
        ("windows", lambda: Transform((Axis(),), windows=("cos",))),
        ("part", lambda: Transform((Axis(),), part="abs")),
        ("path", lambda: read_peaks(None)),
        ("reverse", lambda: read_schedule("nuslist", reverse="no")),
        ("offset", lambda: format_schedule(SCHEDULE, offset=0.5)),
    ],
)
def test_the_argument_is_named(name, call):
    with pytest.raises(InputError, match=name):
        call()
