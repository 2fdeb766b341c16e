"""A bad argument gets an InputError that names it, and what has always worked still does."""

import numpy as np
import pytest

from nusecho import Axis, InputError, Interferogram, Job, Schedule, Settings, fill, reconstruct
from nusecho.heights import heights_at
from nusecho.schedules import generate, inspect, propose
from nusecho.series import frames
from nusecho.simulation import simulate

SCHEDULE = generate(24, 12, shuffle=True)
PROTON, NITROGEN = Axis(sw=2000, obs=500, center=8), Axis(sw=1500, obs=50, center=118)
DATA = Interferogram(simulate(SCHEDULE, [0.25], 0.02, np.ones((6, 1)), noise=0.01).data, SCHEDULE, (NITROGEN,), PROTON)
FAST = {"method": "ist", "check": False}
JOB = Job(DATA, Settings(**FAST))
# A function, good arguments, and bad values for some of its arguments.
CALLS = [
    (Settings, {}, {"noise": ["0.1", np.nan, True], "workers": ["2", 0.5], "memory": ["4G"], "method": [None]}),
    (Settings, {}, {"options": [None, ("p", 1), {1: 2}], "preprocessors": ["narrow", None], "check": ["no"]}),
    (Settings, {}, {"size": ["64", {1: 64}, [np.nan], [], -4], "phases": [{1: "keep"}, [["keep"]]], "registry": ["x"]}),
    (reconstruct, {"data": DATA}, {"data": [None, [], DATA.data, "ser"], "iterations": [10]}),
    (Job, {"data": DATA}, {"settings": [FAST, "ist"]}),
    (JOB.blocks, {}, {"start": [-1, "0", None], "stop": [-1, 2.5], "transform": ["real"], "executor": [4]}),
    (Schedule, {"points": [0, 1]}, {"points": [None, "nuslist", [[0], [1, 2]], []], "grid": ["64", np.inf]}),
    (Axis, {}, {"sw": ["2000", np.nan, -1], "p0": [(0, 0), 1j], "negate": ["no"], "label": [["15N"]]}),
    (PROTON.ppm, {}, {"size": [-1, "8", None]}),
    (fill, {"data": np.ones(12, complex), "schedule": SCHEDULE}, {"data": [None, [], ["1"]], "axes": [NITROGEN]}),
    (fill, {"data": np.ones(12, complex)}, {"schedule": [None, "nuslist", [[0], [1, 2]]]}),
    (heights_at, {"job": JOB, "ppm": [8, 125]}, {"job": [DATA], "ppm": ["a.tab", [], [8, np.nan]], "transform": [1]}),
    (generate, {"grid": 24, "points": 8}, {"grid": ["64", None], "seed": [None, "1", 0.5], "best_of": [np.nan]}),
    (generate, {"grid": 24, "points": 8}, {"generator": [None], "options": [[1]], "shuffle": ["no"], "points": [0.25]}),
    (inspect, {"schedule": SCHEDULE}, {"schedule": [[0, 1]], "decay": [0.1, ["1"]], "peaks": ["3", np.nan]}),
    (propose, {"data": DATA, "count": 2}, {"data": [JOB], "count": ["2", 2.5], "settings": [FAST]}),
    (frames, {"data": DATA, "samples": 6, "step": 2}, {"data": [None], "samples": ["6"], "step": [0.5]}),
    (simulate, {"schedule": SCHEDULE, "place": [0.2]}, {"place": [None, np.nan], "decay": [[1, 2]], "seed": [-1]}),
    (simulate, {"schedule": SCHEDULE, "place": [0.2]}, {"amplitude": [1j], "noise": [-1, None], "axes": [PROTON]}),
    (simulate, {"schedule": Schedule.full((4, 4))}, {"place": [[0.1], np.full((2, 3), 0.1)]}),
]


@pytest.mark.parametrize(("function", "good", "bad"), CALLS, ids=[call[0].__name__ for call in CALLS])
def test_the_argument_is_named(function, good, bad):
    for name, values in bad.items():
        for value in values:
            with pytest.raises(InputError, match=name):
                function(**good | {name: value})


def test_numbers_of_any_type_still_work():
    plain = reconstruct(DATA, size=(30,), noise=0.01, **FAST).fid
    loose = {"size": np.array([30.0]), "noise": np.array(0.01), "workers": 2.0, "memory": 4e9, "check": 0}
    assert np.allclose(reconstruct(DATA, method="IST", **loose).fid, plain, atol=1e-4)
    assert generate(np.int64(24), np.int64(12), seed=np.int64(0), shuffle=np.True_) == SCHEDULE
    assert np.isnan(heights_at(JOB, [[8, 125], [np.nan, np.nan]]).height[:, 0]).tolist() == [False, True]


def test_a_fraction_is_not_dropped_in_silence(caplog):
    assert Schedule.full(1.5 * 43).grid == (64,)
    assert "rounded down to 64" in caplog.text


@pytest.mark.parametrize("wrong", [{"seed": -1}, {"best_of": 0}, {"components": 3}])
def test_each_impossible_count_of_a_schedule_is_refused_by_itself(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} is .*(at least [01]|1 to 2)"):
        generate(24, 12, **wrong)
