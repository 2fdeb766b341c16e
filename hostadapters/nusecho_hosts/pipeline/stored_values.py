"""Holding the stored values of any vendor against what is possible. One that cannot be used gives way."""

import logging
from dataclasses import replace

from nusecho.formats import Experiment

from .recipe import Recipe, pick
from .sizes import largest_size

log = logging.getLogger("nusecho")


def with_usable_values(experiment: Experiment, recipe: Recipe) -> Experiment:
    """Return the experiment without the stored sizes that are past our limits. Only a typed size is refused."""
    checked = list(experiment.stored)
    for k, (stored, measured) in enumerate(
        zip(experiment.stored, (experiment.points, *experiment.schedule.grid), strict=False)
    ):
        if stored.size and stored.size > largest_size(measured) and not pick(recipe.size, k, 0):
            name = f"indirect dimension {k}" if k else "the direct dimension"
            log.warning(
                f"the stored size {stored.size:,} of {name} is far more than its {measured:,} points need. "
                "The usual size is used."
            )
            checked[k] = replace(stored, size=None)
    return replace(experiment, stored=tuple(checked))
