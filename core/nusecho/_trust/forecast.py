"""How many samples an error needs, from the error that the present ones give.

A squared error has two parts. Thermal noise and t1 noise stay in every gap, and so fall only as the gaps do. The rest
is what the samples leave open, and falls as a power of their number besides.
"""

import numpy as np

# That power, while peaks are still being told apart. It is the median for twice the samples on the 2D references.
_UNRESOLVED_POWER = 1.7
# Likewise once they are known, and only their heights improve.
_RESOLVED_POWER = 1.0
# The error at which the one gives way to the other.
_RESOLVED_ERROR = 0.1
# The error is that against the spectrum of all increments, so it vanishes with the gaps even in pure noise. A goal
# below the floor that takes more than this share of the grid would be met only in that empty sense.
_MOST_OF_THE_GRID = 0.5


def samples_needed(goal: float, error: float, floor: float, samples: int, increments: int) -> int | None:
    """Return the samples at which `error` falls to `goal`, or None if the `floor` of the noise is what limits."""
    if error <= goal:
        return samples
    if samples >= increments:
        return None
    counts = np.unique(np.ceil(np.geomspace(samples, increments, 200)).clip(max=increments))
    gaps, growth = 1 - counts / increments, counts / samples
    sampling = np.sqrt(max(error**2 / gaps[0] - floor**2, 0.0))
    resolved_at = max(sampling / _RESOLVED_ERROR, 1.0) ** (1 / _UNRESOLVED_POWER)
    before, after = np.minimum(growth, resolved_at), np.maximum(growth / resolved_at, 1)
    falling = before**-_UNRESOLVED_POWER * after**-_RESOLVED_POWER
    needed = int(counts[np.argmax(gaps * ((sampling * falling) ** 2 + floor**2) <= goal**2)])
    return None if floor > goal and needed > _MOST_OF_THE_GRID * increments else needed
