"""What a job leaves out, replaces or warns of, depending on its data and its settings."""

import logging
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pytest

from nusecho import Axis, InputError, Interferogram, Job, Schedule, Settings
from nusecho._engine import job as job_module
from nusecho._engine import steps
from nusecho._estimate.indirect_phases import Settled
from nusecho._parallel.threads import in_order
from nusecho._plugins.problem import Related
from nusecho.formats import Spectrum
from stand_ins import NITROGEN, PROTON, answering, noisy, posed

FULL = noisy(np.zeros((6, 16))).astype(np.float32)
UNIFORM, SAMPLED = (
    Interferogram.from_grid(FULL, Schedule(points, 8), [NITROGEN], PROTON) for points in (range(8), [0, 1, 3, 6])
)
QUICK = {"check": False, "phases": "keep", "noise": 2, "workers": 1}
COMPANION = Spectrum(np.zeros((2, 2)), (PROTON, NITROGEN))


@pytest.mark.parametrize(
    ("data", "size", "checked"),
    [
        (UNIFORM, None, []),
        (UNIFORM, [5], []),
        (UNIFORM, [12], [True]),
        (SAMPLED, None, [False]),
        (SAMPLED, [12], [False]),
        ([UNIFORM, SAMPLED], None, [False]),
    ],
)
def test_the_self_check_judges_the_gaps_or_the_extension_if_there_is_any(monkeypatch, data, size, checked):
    calls = []
    monkeypatch.setattr(job_module, "run_trials", lambda *_: None)
    monkeypatch.setattr(job_module, "self_check", lambda trials, is_uniform: calls.append(is_uniform))
    job = Job(data, Settings(**QUICK | {"check": True}, size=size, method="ist"))
    assert calls == checked
    assert (job.record()["method"] is None) == job.has_error_bars() == (not checked)
    assert job.keeps_data


@pytest.mark.parametrize(
    ("settings", "warnings"),
    [({}, 0), ({"method": "ist"}, 1), ({"representation": "plain"}, 1), ({"companion": COMPANION}, 1)],
)
def test_a_choice_that_complete_data_do_not_need_is_named(caplog, settings, warnings):
    assert np.array_equal(Job(UNIFORM, Settings(**QUICK, **settings)).run(), FULL)
    assert caplog.text.count("no effect: no point is missing") == warnings


@pytest.mark.parametrize(
    ("representation", "phases", "magnitude", "policies"),
    [
        ("echo", "warn", False, ["warn"]),
        ("plain", "warn", False, ["keep"]),
        ("plain", "correct", False, ["correct"]),
        ("plain", ["warn"], False, ["warn"]),
        ("echo", "correct", True, ["keep"]),
    ],
)
def test_the_phases_are_tested_only_where_the_echo_or_the_user_needs_them(
    monkeypatch, representation, phases, magnitude, policies
):
    asked = []
    monkeypatch.setattr(
        steps, "settle_phases", lambda one, _, given: asked.extend(given) or Settled(one.axes, one.axes)
    )
    Job(
        replace(SAMPLED, magnitude=magnitude),
        Settings(**QUICK | {"phases": phases}, method="ist", representation=representation),
    )
    assert asked == policies


def test_a_policy_for_an_axis_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="found 2 values of phases for 1"):
        Job(SAMPLED, Settings(**QUICK | {"phases": ["keep"] * 2}))


@pytest.mark.parametrize(
    ("data", "echo", "is_expected", "name", "rows", "levels"),
    [
        (SAMPLED, (Axis(p0=3, p1=10),), False, "echo", 7, []),
        (SAMPLED, None, False, "plain", 8, [logging.WARNING]),
        (SAMPLED, None, True, "plain", 8, [logging.INFO]),
        (UNIFORM, None, False, "echo", 15, []),
    ],
)
def test_the_solver_gets_the_phases_of_the_echo_or_else_the_plain_representation(
    monkeypatch, caplog, data, echo, is_expected, name, rows, levels
):
    applied = (Axis(p1=10),)
    monkeypatch.setattr(steps, "settle_phases", lambda *_: Settled(applied, echo, "it is so", is_expected))
    job = Job(data, Settings(**QUICK, method="ist"))
    assert (job.axes, job._lead.axes, job.representation.name) == (applied, echo or applied, name)
    assert job._lead.data.shape[1] == rows
    assert [record.levelno for record in caplog.records if "but it is so" in record.message] == levels


@pytest.mark.parametrize(
    ("name", "samples", "kept"), [("bayes", 200, 100), ("bayes", 190, 190), ("a", 200, 200), ("z", 200, 200)]
)
def test_only_the_default_method_extends_from_a_part_of_uniform_data(name, samples, kept):
    problem, solver = posed(np.ones((1, 400)), samples), answering(None).solver
    type(solver).name = name
    measurements = steps.preprocess([Interferogram.from_grid(np.ones((1, 400)), problem.schedule)], [])
    assert len(steps.for_extension(measurements, [problem], solver)[0].schedule) == kept


@pytest.mark.parametrize("name", ["a", "bayes", "z"])
def test_any_other_method_is_checked_against_the_default_one(name):
    method = answering(None)
    type(method.solver).name = name
    found = steps.default_method(method, posed(FULL, 4), Settings())
    assert (found.solver.name, found is method) == ("bayes", name == "bayes")


@pytest.mark.parametrize(("stripes", "solvent"), [(((1, 3),), [1, 2]), (((0, 6),), [])])
@pytest.mark.parametrize("used", [True, False])
def test_a_companion_is_judged_outside_the_solvent_and_handed_back_only_if_it_is_used(
    monkeypatch, caplog, stripes, solvent, used
):
    def use_companion(companion, problem, method, is_solvent, magnitude):
        assert np.flatnonzero(is_solvent).tolist() == solvent
        use = steps.CompanionUse(used=used, symmetry=False, miss=0.5, offsets=(), ranges=(), checksum=0)
        return use, Related(FULL, np.ones(6), np.ones(6))

    monkeypatch.setattr(steps, "use_companion", use_companion)
    job = Job(replace(SAMPLED, stripes=stripes), Settings(**QUICK, method="ist", companion=COMPANION, size=[5]))
    assert [record.levelno for record in caplog.records] == [logging.INFO if used else logging.WARNING]
    assert np.array_equal(job.companion_signal(1, 4), 2 * FULL[1:4, :10] if used else None)


class Counting(Executor):
    """Runs each task at once, and counts them."""

    submitted = 0

    def submit(self, task):
        self.submitted += 1
        future = Future()
        future.set_result(task())
        return future


@pytest.mark.parametrize("workers", [1, 3, 4])
def test_two_tasks_for_each_worker_are_under_way(workers):
    executor = Counting()
    results = in_order([lambda k=k: k for k in range(10)], executor, workers)
    assert [(result, executor.submitted) for result in results] == [(k, min(k + 2 * workers, 10)) for k in range(10)]
