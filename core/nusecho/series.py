"""Time-resolved sampling: a sliding window over one long, shuffled schedule."""

from dataclasses import replace

import numpy as np

from ._arguments import check_type, whole_number
from ._model.arrays import Array
from ._model.errors import InputError
from ._model.interferogram import Interferogram

__all__ = ["frames"]


def frames(data: Interferogram, samples: int, step: int) -> tuple[list[Interferogram], Array]:
    """Cut the samples, in their order of acquisition, into frames of `samples` that begin `step` apart.

    Return the frames, which `reconstruct` takes as a series, and the middle of each in units of one sample's time.
    """
    check_type("data", data, Interferogram)
    samples, step = whole_number("samples", samples), whole_number("step", step)
    total = len(data.schedule)
    if not 2 <= samples <= total or step < 1:
        raise InputError(
            f"found frames of {samples} samples with a step of {step}; expected 2 to the {total} samples of the "
            "data, and a step of at least 1."
        )
    order = data.schedule.numbers()
    if any(np.all(np.diff(column) >= 0) for column in (order, data.schedule.points[:, 0])) and samples < total:
        raise InputError(
            "the schedule is sorted, so a frame would hold only neighbouring increments. It must be shuffled."
        )
    starts = np.arange(0, total - samples + 1, step)
    cuts = [slice(start, start + samples) for start in starts]
    return [replace(data, data=data.data[:, cut], schedule=data.schedule[cut]) for cut in cuts], starts + samples / 2
