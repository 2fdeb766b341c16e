"""Blocks and workers within a memory budget, against a count of what they hold."""

import itertools
import math
import re
import resource
from dataclasses import replace

import numpy as np
import pytest

from nusecho import InputError, Interferogram, Needs, Schedule, Settings
from nusecho._engine import memory, steps
from nusecho._engine.memory import BASE_MEMORY, MemoryPlan, machine_memory, plan_memory
from nusecho.formats import Spectrum
from stand_ins import NITROGEN, PROTON, posed

MB = 10**6


def planned(room, total=1000, workers=8, output=0, **needs):
    needs = Needs(**{"points": 100, "memory": MB} | needs)
    return plan_memory(needs, total, 70 * MB, output, workers, BASE_MEMORY + 70 * MB + room * MB)


@pytest.mark.parametrize(
    ("needs", "block"),
    [
        ({}, 100),
        ({"halo": 15}, 130),
        ({"halo": 900}, 1000),
        ({"fixed": 25 * MB}, 125),
        ({"memory": 4 * MB}, 400),
        # The result is there in the worker, while it waits, and while it is written.
        ({"output": 2 * MB}, 700),
    ],
)
def test_as_many_workers_run_as_there_is_room_for_their_blocks(needs, block):
    assert planned(3 * block, **needs) == MemoryPlan(100, needs.get("halo", 0), 3)
    assert planned(3 * block - 1, **needs).workers == 2
    assert planned(block, **needs).points == 100
    assert planned(99 * block, **needs).workers == 8


@pytest.mark.parametrize("room", [1, 2, 7, 20, 55, 99])
def test_a_block_shrinks_little_more_than_it_must_and_whatever_the_workers(room):
    plans = {planned(room, 100_000, workers) for workers in (1, 4)}
    (plan,) = plans
    assert 0.85 * room <= plan.points <= room


def test_the_blocks_are_even_and_come_in_pairs_unless_one_will_do():
    for total, points in itertools.product([1, 2, 3, 7, 100, 101], [0, 1, 2, 34, 60, 500]):
        plan = planned(1e4, total, 200, points=points)
        fewest = math.ceil(total / max(points, 1))
        wanted = min(count for count in range(fewest, total + 1) if count in (1, total) or count % 2 == 0)
        assert (plan.points - 1) * wanted < total <= plan.points * wanted
        assert plan.workers == wanted


def test_a_refusal_names_the_least_budget_that_works(monkeypatch):
    needs = Needs(points=9, memory=300 * MB, halo=1, fixed=50 * MB)
    with pytest.raises(InputError, match=r"the budget is 0\.75 GB") as error:
        plan_memory(needs, 20, 400 * MB, 10 * MB, 1, 750 * MB)
    least = 1e9 * float(re.search(r"needs (\S+) GB", str(error.value))[1])
    assert plan_memory(needs, 20, 400 * MB, 10 * MB, 1, least + 5 * MB).points == 1
    monkeypatch.setattr(memory, "machine_memory", lambda: least - 5 * MB)
    with pytest.raises(InputError, match="the machine has"):
        plan_memory(needs, 20, 400 * MB, 10 * MB, 1, None)


@pytest.mark.parametrize(
    ("limit", "container", "want"),
    [(-1, "max", 4096 * 1000), (5000, "max", 5000), (10**9, "7000\n", 7000), (-1, None, 4096 * 1000)],
)
def test_the_memory_is_the_least_of_the_machine_the_process_and_the_container(
    monkeypatch, tmp_path, limit, container, want
):
    if container:
        (tmp_path / "memory.max").write_text(container)
    monkeypatch.setattr(memory.os, "sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 1000}.get)
    monkeypatch.setattr(resource, "getrlimit", lambda which: (limit, -1))
    monkeypatch.setattr(memory, "Path", lambda path: tmp_path / "memory.max")
    assert machine_memory() == want
    monkeypatch.delattr(memory.os, "sysconf")
    assert machine_memory() == math.inf


def test_a_series_needs_the_memory_of_all_its_planes_and_a_companion_a_few_results_more(monkeypatch):
    monkeypatch.setattr(steps, "plan_memory", lambda *arguments: arguments)
    full = np.zeros((7, 10, 12), np.float32)
    plane, needs = Interferogram.from_grid(full, Schedule.full((6, 5))[:9]), Needs(points=2, memory=1000)
    measurements, settings = steps.preprocess([plane] * 3, []), Settings(workers=2, memory=10**9)
    found = steps.plan_blocks(measurements, posed(full), needs, settings)
    assert found == (replace(needs, memory=3000), 7, 6 * plane.data.nbytes, 3 * full[0].nbytes, 2, 10**9)
    settings = Settings(companion=Spectrum(np.zeros((2, 2)), (PROTON, NITROGEN)))
    more = steps.plan_blocks(measurements, posed(full), needs, settings)[0].memory - 3000
    assert more / (3 * full[0].nbytes) in (3, 4, 5)
