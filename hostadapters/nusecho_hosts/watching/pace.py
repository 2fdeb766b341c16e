"""How fast the FIDs come, and whether they have stopped coming.

Only our own clock is used. A file's time may be that of another computer, and Windows renews it late.
"""

import itertools
from dataclasses import dataclass, field

# A run has stalled after this many times the longest wait so far, which allows for mixing times and dummy scans.
_STALL_FACTOR = 5.0
# It is given at least so many seconds, since the disk may be written in batches.
_LEAST_STALL_SECONDS = 30.0


@dataclass
class Pace:
    """`expected` is the time of a FID by the parameters, which counts until FIDs have been seen to come."""

    expected: float = 0.0
    # The times at which a new count of FIDs was seen, with that count. The first was there already, for all we know.
    _changes: list[tuple[float, int]] = field(default_factory=list)

    def note(self, now: float, fids: int) -> None:
        if self._changes and fids < self._changes[-1][1]:  # the run was started again
            self._changes.clear()
        if not self._changes or fids > self._changes[-1][1]:
            self._changes.append((now, fids))

    @property
    def seconds_per_fid(self) -> float:
        # Before its first FID a run may not have begun, so that wait says nothing of its pace.
        running = [change for change in self._changes if change[1]]
        if len(running) < 2:
            return self.expected
        (start, before), (end, after) = running[0], running[-1]
        return (end - start) / (after - before)

    def idle(self, now: float) -> float:
        """Return the seconds for which no new FID has come. A count must have been noted."""
        return now - self._changes[-1][0]

    @property
    def patience(self) -> float:
        """The seconds without a new FID after which the acquisition is taken to have stalled."""
        # The first wait may have been seen only in part.
        times = [time for time, _ in self._changes[1:]]
        waits = [later - earlier for earlier, later in itertools.pairwise(times)]
        return max(_LEAST_STALL_SECONDS, _STALL_FACTOR * max(waits, default=self.expected))
