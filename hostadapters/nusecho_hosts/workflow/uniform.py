"""A reconstruction as a raw, uniform experiment: the recorded FIDs as they are, and the others from the model."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nusecho import Array, InputError, Schedule
from nusecho.formats import Experiment

from ..disk.pieces import NUMBERS_PER_CHUNK
from ..pipeline.prepared import Reconstruction

Vectors = Callable[[int, int], Array]


def uniform_experiment(prepared: Reconstruction, vectors: Vectors) -> Experiment:
    """Return the experiment on its full grid. Its FIDs are made when they are read, best in their order.

    `vectors` returns the flattened positions from start to stop of the job's result, as (positions, direct points).
    """
    recorded, job = prepared.direct.experiment, prepared.job
    if len(job.planes) != prepared.direct.parts * len(recorded.rows):
        raise InputError("data that were cut into frames cannot be written as one uniform experiment.")
    full = Schedule.full(job.size)
    rows = np.arange(len(recorded.rows) * len(full) * recorded.rows.shape[2]).reshape(len(recorded.rows), len(full), -1)
    # A stored prediction that has not been made, and the baselines, are left to the processing of the new data.
    applied = prepared.applied
    left = (False, *(n == size for n, size in zip(recorded.schedule.grid, job.size, strict=True)))
    steps = tuple(
        replace(step, prediction=stored.prediction if is_left else 1.0, baseline=stored.baseline)
        for step, stored, is_left in zip(applied.stored, recorded.stored, left, strict=True)
    )
    return replace(applied, stored=steps, fids=_Fids(prepared, vectors), rows=rows, schedule=full, schedule_file=None)


class _Fids:
    """The FIDs by their numbers, made for a run of whole increments of the slowest axis at a time."""

    def __init__(self, prepared: Reconstruction, vectors: Vectors) -> None:
        self._direct, self._job, self._vectors = prepared.direct, prepared.job, vectors
        self._positions = Schedule.full(self._job.size).positions()
        increment = len(self._positions) // self._job.size[-1]
        numbers = 2 * increment * self._positions.shape[1] * self._direct.size
        self._run = max(1, NUMBERS_PER_CHUNK // numbers) * increment
        self._cached_run = functools.lru_cache(maxsize=1)(self._fids_of_run)

    def __call__(self, numbers: Array) -> Array:
        planes, _, each = self._direct.experiment.rows.shape
        plane, sample, part = np.unravel_index(numbers, (planes, len(self._positions), each))
        run, inside = np.divmod(sample, self._run)
        # Neighbours in the request that lie in one run are fetched together.
        groups = np.split(np.arange(len(numbers)), 1 + np.flatnonzero(np.diff(plane) | np.diff(run)))
        return np.concatenate([self._cached_run(int(plane[g[0]]), int(run[g[0]]))[inside[g], part[g]] for g in groups])

    def _fids_of_run(self, plane: int, run: int) -> Array:
        """Return (samples, FIDs per sample, points)."""
        direct, start = self._direct, run * self._run
        positions = self._positions[start : start + self._run]
        first = positions.min()
        starts = (direct.parts * plane + np.arange(direct.parts)) * self._positions.size + first
        parts = [self._vectors(low, low + positions.size)[positions - first] for low in starts.tolist()]
        return self._with_recorded(direct.fids(np.array(parts)), plane, start)

    def _with_recorded(self, fids: Array, plane: int, start: int) -> Array:
        """Put the recorded FIDs, with repeats averaged, in the place of the model's from sample `start` on."""
        experiment, job = self._direct.experiment, self._job
        measured = experiment.schedule
        sample = measured.numbers(job.size) - start
        usable = (measured.points < job.size).all(axis=1) & measured.components.all(axis=1) & job.keeps_data
        usable &= (sample >= 0) & (sample < len(fids))
        at, repeats = sample[usable], np.bincount(sample[usable], minlength=len(fids))
        recorded = experiment.fids(experiment.rows[plane, usable].ravel()).reshape(-1, *fids.shape[1:])
        fids[at] = 0
        np.add.at(fids, at, recorded / repeats[at, None, None])
        return fids
